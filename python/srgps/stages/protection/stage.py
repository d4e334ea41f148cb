"""Protection Level: what is left of the integrity budget after fixing, turned into bounds on the error."""

import math
from typing import Any

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.frames import local_axes, to_geodetic
from srgps.numerics.matrices import dot
from srgps.numerics.probability import normal_quantile
from srgps.records import SOLUTION, Reason, Solved, Status, carry_over
from srgps.settings import Settings

MAX_WIDENING = 2.0  # A model that is further out than this is not believed again...
_TRUSTED_WIDENING = 1.3  # ... until it is within this, or `_SUSPICION_TAU_S` has passed.
_HOLD_OFF_S = 10.0
_SUSPICION_TAU_S = 900.0
_MAX_SUSPICION = 2.0

_HISTORY = np.dtype(
    [("time_ns", "i8"), ("alert_ns", "i8"), ("suspicion", "f8"), ("too_wide_ns", "i8")], align=True
)


class ProtectionLevel:
    """Turns `FIXED` records into `SOLUTION` ones, one for one."""

    def __init__(self, settings: Settings) -> None:
        self._limits = float(settings.integrity_risk), float(settings.val_m), float(settings.hal_m)
        self._history = np.zeros(1, _HISTORY)

    def process(self, fixed: np.ndarray) -> np.ndarray:
        """The next batch."""
        solutions = carry_over(fixed, SOLUTION)
        _protect_batch(solutions, *self._limits, self._history)
        return solutions


@kernel
def _projected(covariance: np.ndarray, one: np.ndarray, two: np.ndarray) -> float:
    return (
        one[0] * dot(covariance[0], two) + one[1] * dot(covariance[1], two) + one[2] * dot(covariance[2], two)
    )


@kernel
def protection_levels(
    covariance_m2: np.ndarray, axes: np.ndarray, p_incorrect_fix: float, integrity_risk: float
) -> tuple[float, float]:
    """VPL and HPL, each exceeded with a chance of at most `integrity_risk`. `axes` is from `local_axes`.

    Every wrong fix is taken to be misleading. The vertical level is Heo and Pervan's eq. 11. The horizontal
    one is the Rayleigh bound for a circle around the error ellipse.
    """
    risk = (integrity_risk - p_incorrect_fix) / (1 - p_incorrect_fix)
    east, north = _projected(covariance_m2, axes[0], axes[0]), _projected(covariance_m2, axes[1], axes[1])
    major = (east + north) / 2 + math.hypot((east - north) / 2, _projected(covariance_m2, axes[0], axes[1]))
    vertical = _projected(covariance_m2, axes[2], axes[2])
    return normal_quantile(risk) * math.sqrt(vertical), math.sqrt(-2 * math.log(risk) * major)


@kernel
def _distrusted(history: Any, solution: Solved, alert: bool) -> bool:
    """Whether the model has failed too lately, too often or too badly to be believed."""
    time_ns = solution["time_ns"]
    history["suspicion"] *= math.exp(-abs(time_ns - history["time_ns"]) * 1e-9 / _SUSPICION_TAU_S)
    history["time_ns"] = time_ns
    lately = abs(time_ns - history["alert_ns"]) * 1e-9 < _HOLD_OFF_S
    if alert and not lately:
        history["alert_ns"] = time_ns
        history["suspicion"] += 1
    if solution["widening"] > MAX_WIDENING:
        history["too_wide_ns"] = time_ns
    too_wide = abs(time_ns - history["too_wide_ns"]) * 1e-9 < _SUSPICION_TAU_S
    return (
        lately
        or history["suspicion"] > _MAX_SUSPICION
        or (too_wide and solution["widening"] > _TRUSTED_WIDENING)
    )


@kernel
def _protect_batch(
    solutions: np.ndarray, integrity_risk: float, val_m: float, hal_m: float, histories: np.ndarray
) -> None:
    for solution in solutions:
        alert = solution["reason"] in (Reason.FLOAT_RESIDUALS.value, Reason.FIXED_RESIDUALS.value)
        solution["vpl_m"] = solution["hpl_m"] = math.nan
        solution["vpl_fault_free_m"] = solution["hpl_fault_free_m"] = math.nan
        solution["marker_height_m"] = solution["marker_altitude_m"] = math.nan
        if solution["reason"] and not alert:
            for axis in range(3):
                solution["baseline_m"][axis] = solution["enu_m"][axis] = solution["sigma_enu_m"][axis] = (
                    math.nan
                )
            solution["n_fixed"], solution["status"] = 0, Status.NONE.value
            continue
        latitude, longitude, _ = to_geodetic(solution["base_m"])
        axes, covariance = local_axes(latitude, longitude), solution["covariance_m2"]
        for axis in range(3):
            solution["enu_m"][axis] = dot(axes[axis], solution["baseline_m"])
            solution["sigma_enu_m"][axis] = math.sqrt(_projected(covariance, axes[axis], axes[axis]))
        vpl_m, hpl_m = protection_levels(covariance, axes, solution["p_incorrect_fix"], integrity_risk)
        if _distrusted(histories[0], solution, alert) or alert or not 0 < vpl_m + hpl_m < math.inf:
            solution["status"] = Status.ALERT.value
            solution["reason"] = solution["reason"] or Reason.MODEL_MISFIT.value
            continue
        whole = solution["n_fixed"] == solution["n_ambiguities"]
        solution["status"] = (
            Status.FIXED.value
            if whole
            else Status.PARTIAL.value
            if solution["n_fixed"]
            else Status.FLOAT.value
        )
        solution["vpl_m"], solution["hpl_m"] = vpl_m, hpl_m
        solution["vpl_fault_free_m"], solution["hpl_fault_free_m"] = vpl_m, hpl_m
        solution["available"] = vpl_m <= val_m and hpl_m <= hal_m
        if not solution["available"]:
            beyond = Reason.VPL_ABOVE_LIMIT.value if vpl_m > val_m else Reason.HPL_ABOVE_LIMIT.value
            solution["reason"] = beyond if whole else Reason.AMBIGUITIES_NOT_FIXED.value
