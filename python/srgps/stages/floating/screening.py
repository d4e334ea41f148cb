"""Each code's weight from its own misfit, so that a reflected one does not spoil the rest."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.numerics.robust_fit import COLUMNS, GROUP, RESIDUAL, VALUE, WEIGHT, median, robust_fit
from srgps.records import EXCLUDED, LANES, Singles
from srgps.stages.weighting import L1_M

_OUTLIER_SIGMAS = 3.0  # A code that misfits by more gets the variance at which it misfits by this much...
_FORGIVING_S = 30.0  # ... and that variance fades with this time constant.
_MEDIAN_SQUARE = 0.455  # Of a unit normal error.
_PASSES = 4


@kernel
def weigh_codes(means: np.ndarray, singles: Singles) -> bool:
    """Fit the codes alone, and raise the variance of each that misfits now or did lately. False for no fit.

    Misfit is measured against the scatter of all, which the bank of error models deals with.
    """
    rows, shift, count = np.empty((LANES * singles["count"], COLUMNS)), np.zeros(3), 0
    usual_m2, least_m2, raised_m2, squares = np.empty((4, len(rows)))
    for i in range(singles["count"]):
        for lane in range(singles["lanes"][i]):
            mean = means[singles["satellite"][i], singles["band"][i, lane]]
            for axis in range(3):
                rows[count, axis] = singles["geometry"][i, axis]
            rows[count, VALUE], rows[count, GROUP] = (
                singles["smoothed_m"][i, lane],
                singles["code_group"][i, lane],
            )
            slow_m2 = (
                4
                * (singles["wavelength_m"][i, lane] / L1_M) ** 4
                * singles["smoothed_ionosphere_m"][i, lane] ** 2
            )
            usual_m2[count] = (
                singles["smoothed_variance_m2"][i, lane] + slow_m2 + singles["age_variance_m2"][i, 0]
            )
            if mean["misfit_m2"]:
                mean["misfit_m2"] *= math.exp(
                    -abs(singles["time_ns"] - mean["misfit_ns"]) * 1e-9 / _FORGIVING_S
                )
            mean["misfit_ns"] = singles["time_ns"]
            raised_m2[count] = least_m2[count] = max(usual_m2[count], mean["misfit_m2"])
            count += 1
    for _ in range(_PASSES):
        for row in range(count):
            rows[row, WEIGHT] = 1 / raised_m2[row]
        if robust_fit(rows[:count], math.inf, shift) < 0:
            return False
        worst, settled = 0.0, True
        for row in range(count):
            squares[row] = rows[row, RESIDUAL] ** 2 / usual_m2[row]
            worst = max(worst, squares[row])
        scatter = max(median(squares[:count]) / _MEDIAN_SQUARE, 1.0) if worst > _OUTLIER_SIGMAS**2 else 1.0
        for row in range(count):
            variance_m2 = max(least_m2[row], rows[row, RESIDUAL] ** 2 / (_OUTLIER_SIGMAS**2 * scatter))
            settled, raised_m2[row] = settled and variance_m2 < 1.1 * raised_m2[row], variance_m2
        if settled:
            break
    row = 0
    for i in range(singles["count"]):
        for lane in range(singles["lanes"][i]):
            surplus_m2 = raised_m2[row] - usual_m2[row]
            means[singles["satellite"][i], singles["band"][i, lane]]["misfit_m2"] = (
                raised_m2[row] if surplus_m2 else 0.0
            )
            singles["smoothed_variance_m2"][i, lane] += surplus_m2
            singles["events"][i] |= EXCLUDED if surplus_m2 > 3 * usual_m2[row] else 0
            row += 1
    return True
