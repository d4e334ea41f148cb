"""Protection Level: what is left of the integrity budget after fixing, turned into bounds on the error."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.errors import log
from srgps.numerics.matrices import dot
from srgps.record import Record
from srgps.records import SOLUTION, Reason, Solved, Status, carry_over, for_kernel
from srgps.settings import Settings
from srgps.stages.budget import Risks, risks_of, share_out, two_faults
from srgps.stages.levels import all_levels, axes_at_base, projected

_NEARLY_ALL = 0.8

# The paper's architectures have one error model, so their monitors must say when it is not to be believed.
MAX_WIDENING = 2.0  # A model that is further out than this is not believed again...
_TRUSTED_WIDENING = 1.3  # ... until it is within this, or `_SUSPICION_TAU_S` has passed.
_HOLD_OFF_S = 10.0
_SUSPICION_TAU_S = 900.0
_MAX_SUSPICION = 2.0

_HISTORY = np.dtype(
    [("time_ns", "i8"), ("alert_ns", "i8"), ("suspicion", "f8"), ("too_wide_ns", "i8")], align=True
)


class _History(Record):
    """One `_HISTORY` record."""


class ProtectionLevel:
    """Turns `FIXED` records into `SOLUTION` ones, one for one."""

    def __init__(self, settings: Settings) -> None:
        self.limits_m = float(settings.val_m), float(settings.hal_m)
        self._risks, self._warned = risks_of(settings), False
        self._history = np.zeros(1, _HISTORY)

    def process(self, fixed: np.ndarray) -> np.ndarray:
        """The next batch."""
        fixed = for_kernel(fixed)
        solutions = carry_over(fixed, SOLUTION)
        _protect_batch(fixed, self._risks, *self.limits_m, self._history, solutions)
        if not self._warned and (most := int(fixed["subsets"].max(initial=0))):
            self._warn_of_pairs(most)
        return solutions

    def _warn_of_pairs(self, satellites: int) -> None:
        risks = self._risks
        if not share_out(risks, risks["fix"] + risks["subset_fix"], satellites)[2]:
            self._warned = True
            log.warning(
                "two of %d satellites are faulty at once with a chance of %.1e, which an integrity risk "
                "of %g cannot cover. Add that chance to the risk, or lower --fault-prior.",
                *(satellites, two_faults(satellites, risks["fault_prior"]), risks["integrity"]),
            )


@kernel
def _distrusted(history: _History, solution: Solved, alert: bool) -> bool:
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
    batch: np.ndarray, risks: Risks, val_m: float, hal_m: float, histories: np.ndarray, solutions: np.ndarray
) -> None:
    for index, solution in enumerate(solutions):
        alert = solution["reason"] in (Reason.FLOAT_RESIDUALS.value, Reason.FIXED_RESIDUALS.value)
        alert = alert or (solution["banked"] and solution["reason"] == Reason.MODEL_MISFIT.value)
        solution["vpl_m"] = solution["hpl_m"] = math.nan
        solution["vpl_fault_free_m"] = solution["hpl_fault_free_m"] = math.nan
        solution["marker_height_m"] = solution["marker_altitude_m"] = math.nan
        if solution["reason"] and not alert:
            for axis in range(3):
                solution["baseline_m"][axis] = solution["enu_m"][axis] = math.nan
                solution["sigma_enu_m"][axis] = math.nan
            solution["n_fixed"], solution["status"] = 0, Status.NONE.value
            continue
        axes, covariance = axes_at_base(batch[index]), solution["covariance_m2"]
        for axis in range(3):
            solution["enu_m"][axis] = dot(axes[axis], solution["baseline_m"])
            solution["sigma_enu_m"][axis] = math.sqrt(projected(covariance, axes[axis], axes[axis]))
        vpl_m, hpl_m, free_vpl_m, free_hpl_m = all_levels(batch[index], axes, risks)
        distrusted = not solution["banked"] and _distrusted(histories[0], solution, alert)
        if distrusted or alert or not 0 < vpl_m + hpl_m < math.inf:
            solution["status"] = Status.ALERT.value
            unbounded = not distrusted and 0 < free_vpl_m + free_hpl_m < math.inf
            solution["reason"] = solution["reason"] or (
                Reason.SHORT_REDUNDANCY.value if unbounded else Reason.MODEL_MISFIT.value
            )
            continue
        whole = 0 < solution["n_fixed"] == solution["n_ambiguities"]
        solution["status"] = (
            Status.FIXED.value
            if whole
            else Status.PARTIAL.value
            if solution["n_fixed"]
            else Status.FLOAT.value
        )
        solution["vpl_m"], solution["hpl_m"] = vpl_m, hpl_m
        solution["vpl_fault_free_m"], solution["hpl_fault_free_m"] = free_vpl_m, free_hpl_m
        solution["available"] = vpl_m <= val_m and hpl_m <= hal_m
        if not solution["available"]:
            # With nearly all integers fixed, the last few would not have helped.
            fixed = (
                solution["n_fixed"] >= _NEARLY_ALL * solution["n_ambiguities"]
                if solution["banked"]
                else whole
            )
            solution["reason"] = (
                Reason.SHORT_REDUNDANCY.value if free_vpl_m <= val_m and free_hpl_m <= hal_m
                else Reason.AMBIGUITIES_NOT_FIXED.value if not fixed
                else Reason.VPL_ABOVE_LIMIT.value if vpl_m > val_m
                else Reason.HPL_ABOVE_LIMIT.value
            )  # fmt: skip
