"""Float Solution: what can be known before any integer is fixed, in the chosen architecture."""

import numpy as np

from srgps.gnss.signals import SATELLITE_SLOTS
from srgps.records import FLOAT, SINGLES, carry_over, for_kernel, part_of, put_part
from srgps.settings import ARCHITECTURES, L1L2, Settings
from srgps.stages.floating.smoothing import CODE_MEAN, smooth_batch
from srgps.stages.floating.snapshot import snapshot_batch
from srgps.stages.monitors.exclusion import MONITOR


def beyond_redundancy(records: np.ndarray, settings: Settings) -> np.ndarray:
    """The epochs that `sequential` leaves to the widelane filters, since the model allows it no others."""
    return np.linalg.norm(records["baseline_m"], axis=1) > settings.error_model.redundancy_range_m


class FloatSolution:
    """Turns `PAIRED` records into `FLOAT` ones, or completes `SINGLES` records in place. One for one."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._model = settings, settings.error_model.packed()
        self._sequential = settings.architecture == "sequential"
        self._architecture = L1L2 if self._sequential else ARCHITECTURES.index(settings.architecture)
        self._false_alarm_rate = float(settings.false_alarm_rate)
        self._monitor, self._means = np.zeros(1, MONITOR), np.zeros((SATELLITE_SLOTS, 10), CODE_MEAN)

    def process(self, records: np.ndarray) -> np.ndarray:
        """The next batch."""
        records = for_kernel(records)
        if records.dtype == SINGLES:
            smooth_batch(records, self._model, self._false_alarm_rate > 0, self._means)
            return records
        results = carry_over(records, FLOAT, "covariance")
        if self._sequential or self._settings.satellite_fault_prior:
            put_part(results, "paired", records)
        if not self._sequential:
            self._snapshots(records, results)
            return results
        singles = self.process(part_of(records, "singles"))
        put_part(results["paired"], "singles", singles)
        if len(far := np.flatnonzero(beyond_redundancy(singles, self._settings))):
            results[far] = self._snapshots(records[far], results[far])
        return results

    def _snapshots(self, paired: np.ndarray, results: np.ndarray) -> np.ndarray:
        snapshot_batch(
            paired, self._model, self._architecture, self._false_alarm_rate, self._monitor, results
        )
        return results
