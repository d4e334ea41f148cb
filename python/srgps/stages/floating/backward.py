"""The backward pass: epochs at which the forward filter was weak are solved again from the future.

Epochs are held from the first weak one until the forward filter has been strong for long enough that a
backward one will be too. Where the forward filter stays strong, there is no second pass and no delay.
Each epoch takes the pass whose ambiguities have the smaller covariance, never the one that looks better.
"""

from collections.abc import Iterator

import numpy as np

from srgps.files.spool import Spool
from srgps.gnss.time import SECOND_NS
from srgps.records import FLOAT, PAIRED, Reason
from srgps.settings import Settings
from srgps.stages.floating.sequential import SequentialFilter
from srgps.stages.floating.whole_arc import STRONG_ADOP_CYCLES, WholeArc

_LEAST_FUTURE_NS = 60 * SECOND_NS
_LONGEST_HOLD_NS = 6 * 3600 * SECOND_NS


class BackwardPass:
    """Takes the forward filter's input and output, and gives `FLOAT` records from the stronger pass."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._paired, self._forward = Spool(PAIRED), Spool(FLOAT)
        self._first_ns = 0  # The first epoch held; 0 when none is.
        self._spell_ns = self._release_ns = 0  # The start of the latest run of weak epochs; when to let go.

    def push(self, paired: np.ndarray, forward: np.ndarray) -> list[Iterator[np.ndarray]]:
        """Take a batch, and return the runs of batches that have become ready."""
        weak = forward["adop_cycles"] * forward["widening"] > STRONG_ADOP_CYCLES
        ready: list[Iterator[np.ndarray]] = []
        start, previous_weak = 0, self._spell_ns != 0
        for index in range(len(forward)) if self._first_ns or weak.any() else ():
            time_ns = int(forward["time_ns"][index])
            if weak[index]:
                if not self._first_ns:
                    ready.append(iter([forward[start:index]]))
                    start, self._first_ns = index, time_ns
                self._spell_ns = self._spell_ns if previous_weak else time_ns
                future_ns = max(2 * (time_ns - self._spell_ns), _LEAST_FUTURE_NS)
                self._release_ns = min(
                    max(self._release_ns, time_ns + future_ns), self._first_ns + _LONGEST_HOLD_NS
                )
            previous_weak = bool(weak[index])
            self._spell_ns *= previous_weak
            if self._first_ns and time_ns >= self._release_ns:
                self._hold(paired[start : index + 1], forward[start : index + 1])
                ready.append(self.release())
                start = index + 1
        if not self._first_ns:
            ready.append(iter([forward[start:]]))
        elif start < len(forward):
            self._hold(paired[start:], forward[start:])
        return ready

    def release(self) -> Iterator[np.ndarray]:
        """Stop holding. The pass runs when the first batch is asked for."""
        paired, forward = self._paired, self._forward
        self._paired, self._forward, self._first_ns = Spool(PAIRED), Spool(FLOAT), 0
        return self._solve(paired, forward)

    def _hold(self, paired: np.ndarray, forward: np.ndarray) -> None:
        self._paired.append(paired)
        self._forward.append(forward)

    def _solve(self, paired: Spool, forward: Spool) -> Iterator[np.ndarray]:
        backward, whole_arc, chosen = SequentialFilter(self._settings), WholeArc(), Spool(FLOAT)
        for index in reversed(range(len(paired))):
            records, others = forward[index], backward.process(paired[index][::-1])[::-1]
            better = (others["adop_cycles"] > 0) & (others["adop_cycles"] < records["adop_cycles"])
            whole_arc.lend(choose(records, others, better))
            chosen.append(records)
        for index in reversed(range(len(chosen))):
            yield chosen[index]


def choose(records: np.ndarray, others: np.ndarray, better: np.ndarray) -> np.ndarray:
    """Replace `FLOAT` records by others of the same epochs where `better`. What monitors found holds."""
    alert = (records["reason"] == Reason.FLOAT_RESIDUALS) | (others["reason"] == Reason.FLOAT_RESIDUALS)
    events, widening = (
        records["events"] | others["events"],
        np.maximum(records["widening"], others["widening"]),
    )
    for index in np.flatnonzero(better):
        records[index] = others[index]
    for index in np.flatnonzero((records["widening"] > 0) & (widening > records["widening"])):
        records["covariance"][index] *= (widening[index] / records["widening"][index]) ** 2
    records["widening"], records["events"] = widening, events
    records["reason"][alert] = Reason.FLOAT_RESIDUALS
    return records
