"""The `sequential` architecture: a Kalman filter over ambiguities and time-correlated errors, with monitors.

The baseline is new at every epoch, and no integer is ever fed back, so each epoch's fix carries its whole
risk. Measurements are kept for good every few seconds. In between, an epoch's carriers are joined with
the filter and then let go, which loses almost nothing, since the errors change slowly.
"""

import math
from typing import Any

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.gnss.signals import SATELLITE_SLOTS
from srgps.numerics.matrices import dot, subtract_gram
from srgps.numerics.probability import fits, normal_quantile
from srgps.records import EXCLUDED, FLOAT, Float, Paired, Reason, carry_over, for_kernel
from srgps.settings import Settings
from srgps.stages.floating.conditioning import condition
from srgps.stages.floating.float_record import differences, measure_adop, scale_covariance
from srgps.stages.floating.sequential_state import (
    CARRIER,
    CODE,
    FILTER,
    KINDS,
    arrange,
    covariance_of,
    forget,
    propagate,
    restart,
    start_arcs,
)
from srgps.stages.floating.sequential_update import measurement_rows, report
from srgps.stages.monitors.exclusion import may_exclude_another, recently
from srgps.stages.monitors.widening import (
    LARGEST_STEP,
    WIDENING,
    Widening,
    probation_factor,
    variance_factor,
    weigh_code,
    weigh_innovations,
    widen,
    widen_to_fit,
)
from srgps.stages.observables.arcs import MAX_GAP_S

_LONGEST_SKIP_S = 5.0
_SUSPECT_VARIANCE_FACTOR = 30.0**2  # An excluded measurement stays in the filter with no weight to speak of.


class SequentialFilter:
    """Turns `PAIRED` records into `FLOAT` ones, one for one, in either direction of time."""

    def __init__(self, settings: Settings) -> None:
        self._model = settings.error_model.packed()
        self._false_alarm_rate = float(settings.false_alarm_rate)
        self._memory, self._widening = np.zeros(1, FILTER), np.zeros(1, WIDENING)
        self._faults_ns = np.zeros(
            (SATELLITE_SLOTS, 2), np.int64
        )  # When a carrier, or a code, was found faulty.

    def process(self, paired: np.ndarray) -> np.ndarray:
        """The next batch."""
        paired = for_kernel(paired)
        results = carry_over(paired, FLOAT)
        _filter_batch(
            paired,
            self._model,
            self._false_alarm_rate,
            self._memory,
            self._widening,
            self._faults_ns,
            results,
        )
        measure_adop(results)
        return results


@kernel
def _start_afresh(memory: Any, slot: int, code: int) -> None:
    """Forget what a satellite's code, or its carriers, have said about its own errors."""
    forget(memory, CODE if code else CARRIER, KINDS if code else CODE, slot)
    if not code:
        memory["arc_ns"][slot] = 0


@kernel
def _apply_exclusions(
    memory: Any, paired: Paired, faults_ns: np.ndarray, widening: Widening
) -> tuple[np.ndarray, np.ndarray]:
    """Readmit what has served its time. Returns who is excluded, and the `scales` of the measurements."""
    excluded, scales = (
        np.zeros(paired["count"], np.bool_),
        np.full((paired["count"], 3), 1 + widening["excess"]),
    )
    for i in range(len(excluded)):
        scales[i, 2] = widening["lasting"]
        for code in range(2):
            if recently(faults_ns[paired["satellite"][i], code], paired["time_ns"]):
                excluded[i] = True
                scales[i, code] *= _SUSPECT_VARIANCE_FACTOR
            elif faults_ns[paired["satellite"][i], code]:
                faults_ns[paired["satellite"][i], code] = 0
                _start_afresh(memory, i, code)
    return excluded, scales


@kernel
def _worst_error(memory: Any, count: int, rows: np.ndarray, step: np.ndarray) -> tuple[float, int, int]:
    """The most unlikely of the estimated errors and of their steps: its sigmas, satellite, and if it is code.

    Under the model an estimate has variance 1 - P, and its step has the variance by which P shrinks. The
    first test gathers evidence over time, and finds ramps; the second finds jumps.
    """
    slots, covariance, shrinkage = memory["slots"], covariance_of(memory), np.zeros(len(step))
    for row in range(len(rows)):
        for k in range(len(step)):
            shrinkage[k] += rows[row, k] ** 2
    worst, suspect, code = 0.0, 0, 0
    for kind in range(CARRIER, KINDS):
        for i in range(count):
            k = kind * slots + i
            known = 1 - covariance[k, k] + shrinkage[k]
            square = max(
                step[k] ** 2 / (shrinkage[k] + 1e-9), (memory["state"][k] + step[k]) ** 2 / (known + 1e-9)
            )
            if (
                square * (1.01 if kind >= CODE else 1.0) > worst
            ):  # A new arc's atmosphere only echoes its code.
                worst, suspect, code = square, i, int(kind >= CODE)
    return math.sqrt(worst), suspect, code


@kernel
def _filter_epoch(
    paired: Paired,
    model: Model,
    false_alarm_rate: float,
    memory: Any,
    widening: Widening,
    faults_ns: np.ndarray,
    result: Float,
) -> None:
    time_ns, pairs, count = paired["time_ns"], differences(paired), paired["count"]
    factor = variance_factor(widening, time_ns)
    if abs(time_ns - memory["time_ns"]) * 1e-9 > MAX_GAP_S:
        restart(memory)
    propagate(memory, model, time_ns)
    arrange(memory, paired)
    skip_s = min(_LONGEST_SKIP_S, model["code_tau_s"] / 4)
    keep, new = abs(time_ns - memory["kept_ns"]) * 1e-9 > 0.99 * skip_s, 0
    while True:
        excluded, scales = _apply_exclusions(memory, paired, faults_ns, widening)
        new = min(new + start_arcs(memory, paired), len(pairs))
        keep = keep or new > 0
        rows, innovation = measurement_rows(memory, paired, pairs, model, scales, keep)
        statistic, step, spread, gain = condition(rows, innovation)
        dof = len(rows) - 3 - 2 * new
        if math.isnan(statistic):
            result["reason"] = Reason.TOO_FEW_SATELLITES.value
            restart(memory)
            return
        fitting = fits(statistic, dof, false_alarm_rate)
        if not keep:
            if fitting:
                break
            keep = True
            continue
        sigmas, suspect, code = _worst_error(memory, count, rows, step)
        limit = normal_quantile(false_alarm_rate / (2 * (KINDS - CARRIER) * count))
        if (fitting and sigmas <= limit) or result["reason"]:
            break
        satellite = paired["satellite"][suspect]
        code = 1 - code if faults_ns[satellite, code] else code  # If that was not the cure, try the other.
        if (
            sigmas > limit
            and not faults_ns[satellite, code]
            and (excluded[suspect] or may_exclude_another(excluded))
        ):
            faults_ns[satellite, code] = time_ns
            _start_afresh(memory, suspect, code)
            continue
        # No one satellite is to blame, so all that the filter has learnt is in doubt.
        result["reason"] = Reason.FLOAT_RESIDUALS.value
        factor = widen(widening, LARGEST_STEP)
        restart(memory)
        arrange(memory, paired)

    report(memory, paired, pairs, rows, step, spread, gain, factor, result)
    result["float_statistic"], result["float_dof"], result["widening"] = (
        statistic * factor,
        dof,
        math.sqrt(factor),
    )
    for i in range(count):
        result["events"][i] |= EXCLUDED if excluded[i] else 0
        if faults_ns[paired["satellite"][i], 0]:
            result["unfixable"][i] = True
    if keep:
        memory["kept_ns"] = time_ns
        subtract_gram(covariance_of(memory), rows)
        for k in range(len(step)):
            memory["state"][k] += step[k]
        weigh_innovations(widening, statistic, dof, false_alarm_rate)
        widen_to_fit(widening, statistic, dof, false_alarm_rate)
        weigh_code(widening, paired, model, excluded, false_alarm_rate)
    scale_covariance(result, probation_factor(widening, false_alarm_rate))


@kernel
def _filter_batch(
    batch: np.ndarray,
    model: Model,
    false_alarm_rate: float,
    memories: np.ndarray,
    widenings: np.ndarray,
    faults_ns: np.ndarray,
    results: np.ndarray,
) -> None:
    for index, paired in enumerate(batch):
        if (
            not paired["reason"]
            and dot(paired["baseline_m"], paired["baseline_m"]) <= model["redundancy_range_m"] ** 2
        ):
            _filter_epoch(
                paired, model, false_alarm_rate, memories[0], widenings[0], faults_ns, results[index]
            )
