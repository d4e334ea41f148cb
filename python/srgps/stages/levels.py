"""Protection levels from a solution's variances: with no fault, and with any one satellite faulty."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.frames import local_axes, to_geodetic
from srgps.numerics.matrices import dot, major_variance
from srgps.numerics.probability import normal_quantile
from srgps.records import Fixed
from srgps.stages.budget import LOOSEST_SUBSET_RISK, MOST_UNEVEN, Risks, fault_free_risk, share_out


@kernel
def projected(covariance: np.ndarray, one: np.ndarray, two: np.ndarray) -> float:
    """The covariance of the errors along two directions."""
    return (
        one[0] * dot(covariance[0], two) + one[1] * dot(covariance[1], two) + one[2] * dot(covariance[2], two)
    )


@kernel
def local_variances(covariance_m2: np.ndarray, axes: np.ndarray) -> tuple[float, float]:
    """Along the horizontal error ellipse's longer axis, and vertical. `axes` is from `local_axes`."""
    east, north = projected(covariance_m2, axes[0], axes[0]), projected(covariance_m2, axes[1], axes[1])
    return major_variance(east, north, projected(covariance_m2, axes[0], axes[1])), projected(
        covariance_m2, axes[2], axes[2]
    )


@kernel
def multipliers(risk: float) -> tuple[float, float]:
    """The sigmas that a vertical error exceeds with this chance, and Rayleigh's bound on a horizontal one."""
    return normal_quantile(risk), math.sqrt(-2 * math.log(risk))


@kernel
def protection_levels(
    covariance_m2: np.ndarray, axes: np.ndarray, p_incorrect_fix: float, integrity_risk: float
) -> tuple[float, float]:
    """The fault-free VPL and HPL, each exceeded with a chance of at most `integrity_risk`.

    Every wrong fix is taken to be misleading. The vertical level is Heo and Pervan's eq. 11.
    """
    major_m2, vertical_m2 = local_variances(covariance_m2, axes)
    up, across = multipliers(fault_free_risk(integrity_risk, p_incorrect_fix))
    return up * math.sqrt(vertical_m2), across * math.sqrt(major_m2)


@kernel
def _subset_level_m(fixed: Fixed, axis: int, mean_risk: float) -> float:
    """The largest horizontal (0) or vertical (1) level of any subset, with its distance from the solution.

    Their variances alone decide how the risk is shared. A share that is exp(-d) times the weakest subset's
    adds at most 2 d to the square of its multiplier.
    """
    count, variances_m2, weakest_m2 = fixed["subsets"], fixed["subset_variance_m2"], 0.0
    for i in range(count):
        if not 0 < variances_m2[i, axis] < math.inf:
            return math.inf
        weakest_m2 = max(weakest_m2, variances_m2[i, axis])
    steepness, total = -math.log(mean_risk) / 2, 0.0
    for i in range(count):
        total += math.exp(-min(steepness * (weakest_m2 / variances_m2[i, axis] - 1), MOST_UNEVEN))
    risk = min(mean_risk * count / total, LOOSEST_SUBSET_RISK)
    square, level_m = normal_quantile(risk) ** 2 if axis else -2 * math.log(risk), 0.0
    for i in range(count):
        apart_m, less = fixed["separation_m"][i], steepness * (weakest_m2 / variances_m2[i, axis] - 1)
        own_m = abs(apart_m[2]) if axis else math.sqrt(apart_m[0] ** 2 + apart_m[1] ** 2)
        own_m += math.sqrt((square + 2 * min(less, MOST_UNEVEN)) * variances_m2[i, axis])
        level_m = max(level_m, own_m if own_m < math.inf else math.inf)
    return level_m


@kernel
def all_levels(fixed: Fixed, axes: np.ndarray, risks: Risks) -> tuple[float, float, float, float]:
    """The VPL and HPL that allow for a faulty satellite, and then the fault-free ones.

    If a satellite is faulty, the solution without it is sound. So the error is at most the
    distance to that solution, plus that solution's own level.
    """
    choices, p_fix, p_subset = (
        max(fixed["choices"], 1.0),
        fixed["p_incorrect_fix"],
        fixed["p_incorrect_subset"],
    )
    if fixed["banked"]:  # Looks that accepted nothing, and those of the other pass, have had their share too.
        p_fix, p_subset = risks["fix"], risks["subset_fix"]
    vpl_m, hpl_m = free_m = protection_levels(
        fixed["covariance_m2"], axes, p_fix, p_fix + (risks["integrity"] - p_fix) / choices
    )
    if fixed["subsets"]:
        together, each, _ = share_out(risks, p_fix + p_subset, fixed["subsets"])
        vpl_m, hpl_m = protection_levels(fixed["covariance_m2"], axes, 0.0, together / choices)
        each /= max(fixed["subset_choices"], 1.0)
        vpl_m, hpl_m = (
            max(vpl_m, _subset_level_m(fixed, 1, each)),
            max(hpl_m, _subset_level_m(fixed, 0, each)),
        )
    return vpl_m, hpl_m, free_m[0], free_m[1]


@kernel
def axes_at_base(fixed: Fixed) -> np.ndarray:
    """The `local_axes` in which a solution's levels are given."""
    latitude, longitude, _ = to_geodetic(fixed["base_m"])
    return local_axes(latitude, longitude)


@kernel
def vertical_level_m(fixed: Fixed, risks: Risks) -> float:
    """The first of `all_levels`."""
    return all_levels(fixed, axes_at_base(fixed), risks)[0]
