"""Bootstrap Fixing: whole numbers for the ambiguities that the wrong-fix budget allows, and the baseline."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from srgps.records import FIXED, FLOAT, PAIRED, SINGLES, Reason, carry_over, for_kernel, part_of
from srgps.settings import ARCHITECTURES, L1L2, Settings
from srgps.stages.budget import risks_of
from srgps.stages.fixing.aside import Aside
from srgps.stages.fixing.monitored import MEMORY, fix_batch
from srgps.stages.fixing.passes import Passes
from srgps.stages.fixing.separation import separate_batch
from srgps.stages.fixing.static import StaticMean
from srgps.stages.floating.stage import beyond_redundancy
from srgps.stages.monitors.exclusion import MONITOR

_MOST_QUEUED = 4  # Runs of results. With more, a backward pass is waited for, so that memory stays flat.


class BootstrapFixing:
    """Turns what Float Solution gives into `FIXED` records, one for one, but later while a pass holds them.

    Call `push`, then `pull` until it gives nothing. After the last push, call `finish` and pull again.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings, self._risks = settings, risks_of(settings)
        self._passes = Passes(settings) if settings.architecture == "sequential" else None
        self._architecture = L1L2 if self._passes else ARCHITECTURES.index(settings.architecture)
        self._static = StaticMean(settings) if settings.static else None
        self._memory, self._monitor = np.zeros(1, MEMORY), np.zeros(1, MONITOR)
        self._ready: deque[Iterator[np.ndarray]] = deque()
        self._current, self._finished = np.zeros(0, FIXED), False

    def push(self, records: np.ndarray) -> None:
        """Take the next batch."""
        records = for_kernel(records)
        if self._passes is None:
            self._ready.append(iter([self._snapshots(records)]))
        elif records.dtype == SINGLES:
            self._ready.extend(self._passes.push(records))
        else:
            singles = part_of(records["paired"], "singles")
            results = carry_over(singles, FIXED)
            if len(far := np.flatnonzero(beyond_redundancy(singles, self._settings))):
                results[far], singles["reason"][far] = (
                    self._snapshots(records[far]),
                    Reason.AMBIGUITIES_NOT_FIXED,
                )
            self._ready.extend(self._passes.push(singles, results))

    def finish(self) -> None:
        """Say that no more will be pushed."""
        self._finished = True
        if self._passes:
            self._ready.append(self._passes.release())

    def pull(self, limit: int) -> np.ndarray:
        """At most `limit` of the records that are ready."""
        while not len(self._current) and self._ready:
            first, patient = self._ready[0], self._finished or len(self._ready) > _MOST_QUEUED
            if isinstance(first, Aside) and first.busy and not patient:
                break
            batch = next(first, None)
            if batch is None:
                self._ready.popleft()
            else:
                self._current = self._static.process(batch) if self._static else batch
        taken, self._current = self._current[:limit], self._current[limit:]
        return taken

    def process(self, records: np.ndarray) -> np.ndarray:
        """The results of a batch, for settings under which none is held: forward only, or the paper's."""
        self.push(records)
        batches = [self.pull(len(records))]
        while len(batch := self.pull(len(records))):
            batches.append(batch)
        return np.concatenate(batches, dtype=FIXED) if len(batches) > 1 else batches[0]

    def _snapshots(self, floats: np.ndarray) -> np.ndarray:
        fixed, risks = carry_over(floats, FIXED), self._risks
        fix_batch(floats, risks["fix"], risks["false_alarm"], self._memory, self._monitor, fixed)
        if risks["fault_prior"]:
            model = self._settings.error_model.packed()
            room = np.zeros(1, PAIRED), np.zeros(1, FLOAT), np.zeros(1, FIXED)
            separate_batch(floats, part_of(floats, "paired"), model, self._architecture, risks, room, fixed)
        return fixed
