"""Geometry-Free Filter: each arc's running mean of the widelane observable (Heo and Pervan, section II)."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.gnss.combinations import wavelengths_m, widelane_code_gains, widelane_variances
from srgps.numerics.matrices import packed_index
from srgps.numerics.probability import normal_quantile
from srgps.records import EXCLUDED, FILTERED, Filtered, carry_over
from srgps.settings import Settings
from srgps.stages.geometry_free.running_mean import MEANS, average
from srgps.stages.weighting import with_white


class GeometryFreeFilter:
    """Turns `OBSERVED` records into `FILTERED` ones, one for one."""

    def __init__(self, settings: Settings) -> None:
        self._model = settings.error_model.packed()
        self._false_alarm_rate = float(settings.false_alarm_rate)
        self._memory = np.zeros(1, MEANS)

    def process(self, observed: np.ndarray) -> np.ndarray:
        """The next batch."""
        filtered = carry_over(observed, FILTERED)
        _filter_batch(filtered, self._model, self._false_alarm_rate, self._memory)
        return filtered


@kernel
def widelane_sample(record: Filtered, i: int) -> tuple[float, float, float]:
    """The observable of eq. 27 in cycles, and the code's and carrier's shares of its variance (eq. 29)."""
    first_m, second_m = wavelengths_m(record["satellite"][i], record["band"][i, 0], record["band"][i, 1])
    first, second = widelane_code_gains(first_m, second_m)
    cycles = record["phase_m"][i, 0] / first_m - record["phase_m"][i, 1] / second_m
    cycles -= first * record["code_m"][i, 0] + second * record["code_m"][i, 1]
    code, carrier = widelane_variances(
        first_m, second_m, record["code_variance_m2"][i], record["phase_variance_m2"][i]
    )
    return cycles, code, carrier


@kernel
def _slower(model: Model, interval_s: float) -> float:
    """How many times more slowly the carrier's error averages out than the code's, and at least once.

    The mean knows only the code's correlation time, so the carrier's small share is enlarged by this.
    """
    half_s = max(interval_s, 1e-6) / 2
    return max(math.tanh(half_s / model["code_tau_s"]) / math.tanh(half_s / model["carrier_tau_s"]), 1.0)


@kernel
def _filter_batch(records: np.ndarray, model: Model, false_alarm_rate: float, memories: np.ndarray) -> None:
    memory, limit = memories[0], normal_quantile(false_alarm_rate)
    for record in records:
        count = record["count"]
        if count == 0:
            continue
        samples, slower = np.empty((3, count)), _slower(model, record["interval_s"])
        for i in range(count):
            samples[0, i], code, carrier = widelane_sample(record, i)
            samples[1, i] = math.sqrt(code + slower * carrier)
            samples[2, i] = with_white(model, code + slower * carrier)
        accepted = average(
            memory, record["time_ns"], model["code_tau_s"], record["satellite"][:count],
            record["arc_ns"][:count], record["group"][:count], samples, limit,
        )  # fmt: skip
        for i in range(count):
            record["widelane_cycles"][i] = memory["mean"][i]
            record["events"][i] |= 0 if accepted[i] else EXCLUDED
            for j in range(i + 1):
                record["widelane_covariance"][packed_index(i, j)] = memory["covariance"][i, j]
            record["widelane_covariance"][packed_index(i, i)] += memory["doubt"][i]
