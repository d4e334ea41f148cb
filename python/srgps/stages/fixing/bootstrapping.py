"""Partial integer bootstrapping within a budget of risk, and the baseline that follows from it."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.numerics.decorrelation import combine, decorrelate, factorise
from srgps.numerics.matrices import packed_index, unpack, whiten
from srgps.numerics.probability import normal_tail
from srgps.records import Fixed, Float

_NOT_INTEGER_CYCLES2 = 100.0


@kernel
def affordable(variances: np.ndarray, budget: float) -> tuple[int, float]:
    """How many can be rounded in turn within the budget, and the chance that any of those is wrong."""
    log_right = 0.0
    for count in range(len(variances)):
        longer = log_right + math.log1p(-normal_tail(0.5 / math.sqrt(variances[count])))
        if not -math.expm1(longer) < budget:
            return count, abs(math.expm1(log_right))
        log_right = longer
    return len(variances), abs(math.expm1(log_right))


@kernel
def _misses(
    transform: np.ndarray, lower: np.ndarray, cycles: np.ndarray, integers: np.ndarray, choose: bool
) -> np.ndarray:
    """Each combination's distance from its integer, given those before it. Chooses the integers if asked."""
    misses = np.empty(len(transform))
    for i in range(len(transform)):
        value = 0.0
        for k in range(len(cycles)):
            value += transform[i, k] * cycles[k]
        for j in range(i):
            value -= lower[i, j] * misses[j]
        if choose:
            integers[i] = np.rint(value)
        misses[i] = value - integers[i]
    return misses


@kernel
def _loosened(
    record: Float, triangle: np.ndarray, start: int, factor: float, excluded: np.ndarray
) -> np.ndarray:
    """The ambiguities' covariance, with a free fraction on each carrier that may not be a whole number."""
    count = record["n_ambiguities"]
    covariance = unpack(triangle, start, count)
    for a in range(count):
        i, m, lane = record["owner"][a], record["master"][a], record["lane"][a]
        for b in range(count):
            covariance[a, b] *= factor
        if excluded[i] or record["unfixable"][i, lane]:
            covariance[a, a] += _NOT_INTEGER_CYCLES2
        for b in range(count if excluded[m] or record["unfixable"][m, lane] else 0):
            if record["master"][b] == m and record["lane"][b] == lane:
                covariance[a, b] += (
                    _NOT_INTEGER_CYCLES2 * (1 + record["halved"][a]) * (1 + record["halved"][b])
                )
    return covariance


@kernel
def _standardise(
    combinations: np.ndarray, lower: np.ndarray, variances: np.ndarray, residuals: np.ndarray
) -> float:
    """Make the combinations and their residuals independent and of unit variance. Returns the statistic."""
    whiten(lower, combinations)
    statistic = 0.0
    for i in range(len(residuals)):
        scale = 1 / math.sqrt(variances[i])
        residuals[i] *= scale
        statistic += residuals[i] ** 2
        for a in range(combinations.shape[1]):
            combinations[i, a] *= scale
    return statistic


@kernel
def bootstrap(
    record: Float,
    prior: bool,
    transform: np.ndarray,
    factor: float,
    budget: float,
    excluded: np.ndarray,
    result: Fixed,
) -> tuple[np.ndarray, np.ndarray]:
    """Fix what the budget allows of a `FLOAT` record, with no monitor, and fill in a `FIXED` one.

    With `prior`, the integers are chosen from the record's prior. `transform` is a unimodular matrix to start
    from, and is improved. `factor` multiplies every variance.
    Returns the fixed combinations (k, n) and their residuals (k,), both scaled to unit variance.
    """
    count = record["n_ambiguities"]
    cycles, prior_cycles = record["ambiguity_cycles"][:count].copy(), np.empty(count if prior else 0)
    for a in range(count):  # Whole cycles are taken out first, to keep the precision of the fractions.
        whole = np.rint(cycles[a])
        cycles[a] -= whole
        if prior:
            prior_cycles[a] = record["prior_cycles"][a] - whole
    covariance = _loosened(record, record["covariance"], 3, factor, excluded)
    lower, variances = decorrelate(
        transform, _loosened(record, record["prior_covariance"], 0, factor, excluded) if prior else covariance
    )
    fixed, result["p_incorrect_fix"] = affordable(variances, budget)
    combinations, integers = transform[:fixed].copy(), np.empty(fixed)
    residuals = _misses(combinations, lower, prior_cycles if prior else cycles, integers, True)
    result["n_fixed"], result["fixed_statistic"] = (
        fixed,
        _standardise(combinations, lower, variances, residuals),
    )
    tested = combinations, residuals
    if prior:  # The integers must suit the epoch's own estimate too, and the worse fit is the one tested.
        combinations = transform[:fixed].copy()
        lower, variances = factorise(combinations, covariance)
        residuals = _misses(combinations, lower, cycles, integers, False)
        statistic = _standardise(combinations, lower, variances, residuals)
        if not statistic <= result["fixed_statistic"]:
            tested, result["fixed_statistic"] = (combinations, residuals), statistic

    cross = np.empty((count, 3))
    for a in range(count):
        for axis in range(3):
            cross[a, axis] = factor * record["covariance"][packed_index(3 + a, axis)]
    gains = combine(combinations, cross)
    for axis in range(3):
        result["baseline_m"][axis] = record["baseline_m"][axis]
        for i in range(fixed):
            result["baseline_m"][axis] -= gains[i, axis] * residuals[i]
        for other in range(3):
            variance = factor * record["covariance"][packed_index(axis, other)]
            for i in range(fixed):
                variance -= gains[i, axis] * gains[i, other]
            result["covariance_m2"][axis, other] = variance
    return tested
