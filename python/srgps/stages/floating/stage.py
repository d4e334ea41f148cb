"""Float Solution: the baseline and real-valued ambiguities, in the chosen architecture."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from srgps.gnss.time import SECOND_NS
from srgps.records import FLOAT, Reason, carry_over, for_kernel
from srgps.settings import ARCHITECTURES, L1L2, SEQUENTIAL, Settings
from srgps.stages.floating.backward import BackwardPass, choose
from srgps.stages.floating.float_record import measure_adop
from srgps.stages.floating.sequential import SequentialFilter
from srgps.stages.floating.snapshot import snapshot_batch
from srgps.stages.monitors.exclusion import MONITOR
from srgps.stages.observables.arcs import MAX_GAP_S

_YOUTH_S, _CLEARLY_LESS, _UNFIXED_ADOP_CYCLES = 600, 0.8, 0.065


class FloatSolution:
    """Turns `PAIRED` records into `FLOAT` ones, one for one, but later while the backward pass holds them.

    Call `push`, then `pull` until it gives nothing. After the last push, call `finish` and pull again.
    """

    def __init__(self, settings: Settings) -> None:
        self._model = settings.error_model.packed()
        sequential = ARCHITECTURES.index(settings.architecture) == SEQUENTIAL
        self._architecture = L1L2 if sequential else ARCHITECTURES.index(settings.architecture)
        self._false_alarm_rate = float(settings.false_alarm_rate)
        self._monitor = np.zeros(1, MONITOR)
        self._solved_ns = self._began_ns = 0
        self._filter = SequentialFilter(settings) if sequential else None
        self._backward = BackwardPass(settings) if sequential and not settings.forward_only else None
        self._ready: deque[Iterator[np.ndarray]] = deque()
        self._current = np.zeros(0, FLOAT)

    def push(self, paired: np.ndarray) -> None:
        """Take the next batch."""
        if self._filter is None:
            results = self._snapshots(paired)
        else:
            results = self._filter.process(paired)
            self._stand_in(paired, results)
        self._ready.extend(self._backward.push(paired, results) if self._backward else [iter([results])])

    def finish(self) -> None:
        """Say that no more will be pushed."""
        if self._backward:
            self._ready.append(self._backward.release())

    def pull(self, limit: int) -> np.ndarray:
        """At most `limit` of the records that are ready."""
        while not len(self._current) and self._ready:
            batch = next(self._ready[0], None)
            if batch is None:
                self._ready.popleft()
            else:
                self._current = batch
        taken, self._current = self._current[:limit], self._current[limit:]
        return taken

    def _stand_in(self, paired: np.ndarray, results: np.ndarray) -> None:
        """Let the paper's architectures replace the filter where it did not run, or is young and weaker.

        It does not run beyond the range of redundancy. For its first minutes it may know less than widelanes
        that were averaged before it began, as when an aircraft first hears from the ship.
        """
        far = (results["n_ambiguities"] == 0) & (results["reason"] == 0)
        wanted = np.flatnonzero(far | self._young(results))  # One call keeps them in order of time.
        if not len(wanted):
            return
        own, snapshots, far = results[wanted], self._snapshots(paired[wanted]), far[wanted]
        results[wanted[far]] = snapshots[far]
        measure_adop(snapshots)
        better = _baseline_variance_m2(snapshots) < _CLEARLY_LESS * _baseline_variance_m2(own)
        better &= own["adop_cycles"] > _UNFIXED_ADOP_CYCLES
        better &= snapshots["reason"] != Reason.TOO_FEW_SATELLITES
        results[wanted[better]] = choose(own, snapshots, better)[better]

    def _young(self, results: np.ndarray) -> np.ndarray:
        """True for the epochs that the filter solved in its first minutes, or in those after a gap."""
        solved = results["adop_cycles"] > 0
        young, time_ns = np.zeros(len(results), bool), results["time_ns"][solved]
        if len(time_ns):
            fresh = np.diff(time_ns, prepend=self._solved_ns) > MAX_GAP_S * SECOND_NS
            began_ns = np.maximum.accumulate(np.where(fresh, time_ns, self._began_ns))
            self._solved_ns, self._began_ns = time_ns[-1], began_ns[-1]
            young[solved] = time_ns - began_ns < _YOUTH_S * SECOND_NS
        return young

    def _snapshots(self, paired: np.ndarray) -> np.ndarray:
        paired = for_kernel(paired)
        results = carry_over(paired, FLOAT, "" if self._filter else "covariance")  # A spool needs the zeros.
        snapshot_batch(
            paired, self._model, self._architecture, self._false_alarm_rate, self._monitor, results
        )
        return results


def _baseline_variance_m2(floats: np.ndarray) -> np.ndarray:
    return floats["covariance"][:, [0, 2, 5]].sum(axis=1)
