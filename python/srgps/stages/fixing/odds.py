"""The odds on a candidate for the integers, under every member of the bank.

The candidate comes from bootstrapping along decorrelated combinations. Let e_i and s_i be the miss and the
sigma of combination i, given those before it, and g the normal density. With E the density of the float
residuals, the first q combinations have the density

    right = E * product over i <= q of g(e_i, s_i)

and all other integers together have at most `wrong`: sum them by the place where they first leave the
candidate's path, and let them fit perfectly from there on. The first q are accepted if the largest `wrong` of
any member is below the risk times the mixture's `right`. Under any member, a wrong candidate then passes with
no more than that risk, since the mixture's `right` has a total of at most 1 over all the ways to pass. This
is integer aperture estimation (Teunissen 2005) against a set of models.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.numerics.decorrelation import decorrelate, factorise
from srgps.numerics.matrices import eliminate
from srgps.numerics.probability import log_sum
from srgps.stages.fixing.bank import LOG_SIZE_WEIGHTS, SIZES, log_density

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2
_SHARP_CYCLES = 0.4  # Up to this sigma, only the nearest integer on either side counts.
_HOPELESS_CYCLES = 0.5


@kernel
def walk(
    normal: np.ndarray, basis: np.ndarray, guiding: bool, integers: np.ndarray, path: np.ndarray
) -> tuple[float, float]:
    """Follow a candidate through normal equations, which are overwritten. Returns their statistic and log
    determinant, or infinity where there is no solution.

    The ambiguities are `integers` (n,) times the rows of the unimodular `basis`, of which the last is fixed
    first. With `guiding`, the basis is improved and the integers are chosen. `path` (2, n) gets each one's
    miss and sigma, in the order of fixing.
    """
    count, first = len(basis), len(normal) - 1 - len(basis)
    if not eliminate(normal, first):
        return math.inf, 0.0
    information, pulls, statistic, log_determinant = (
        np.empty((count, count)),
        np.zeros(count),
        normal[-1, -1] - 1,
        0.0,
    )
    for j in range(first):
        log_determinant += 2 * math.log(normal[j, j])
    for a in range(count):
        for b in range(a + 1):
            information[a, b] = information[b, a] = normal[first + a, first + b]
    lower, weights = decorrelate(basis, information) if guiding else factorise(basis, information)
    for a in range(count):
        for b in range(count):
            pulls[a] += basis[a, b] * normal[-1, first + b]
        for b in range(a):
            pulls[a] -= lower[a, b] * pulls[b]
        statistic, log_determinant = (
            statistic - pulls[a] ** 2 / weights[a],
            log_determinant + math.log(weights[a]),
        )
    for a in range(count - 1, -1, -1):
        value = pulls[a] / weights[a]
        for b in range(a + 1, count):
            value -= lower[b, a] * integers[b]
        if guiding:
            integers[a] = np.rint(value)
        path[0, count - 1 - a], path[1, count - 1 - a] = value - integers[a], 1 / math.sqrt(weights[a])
    return (statistic, log_determinant) if math.isfinite(statistic + log_determinant) else (math.inf, 0.0)


@kernel
def new_odds(path: np.ndarray) -> np.ndarray:
    """Room (2, q) for the logs of `right` and `wrong`, for each count q from 1 that is not hopeless."""
    count = 0
    while count < path.shape[1] and path[1, count] < _HOPELESS_CYCLES:
        count += 1
    return np.full((2, count), -math.inf)


@kernel
def add_odds(
    path: np.ndarray, statistic: float, freedom: int, log_determinant: float, weight: float, odds: np.ndarray
) -> None:
    """Take in the members of one shape, from what `walk` gave for it."""
    if statistic == math.inf:  # Nothing can be said under this shape, so nothing is accepted.
        odds[1] = math.inf
        return
    log_sigmas = np.empty(odds.shape[1])
    for q in range(len(log_sigmas)):
        log_sigmas[q] = math.log(path[1, q])
    for s, size in enumerate(SIZES):
        right, wrong = log_density(statistic, freedom, log_determinant, size), -math.inf
        log_weight, log_size = math.log(weight) + LOG_SIZE_WEIGHTS[s], math.log(size)
        for q in range(len(log_sigmas)):
            miss, sigma = abs(path[0, q]), size * path[1, q]
            peak, sharpness = -log_sigmas[q] - log_size - _LOG_ROOT_2PI, 1 / (2 * sigma * sigma)
            if sigma < _SHARP_CYCLES:
                nearest = 1 - miss if miss < 1 else abs(miss - np.rint(miss))
                best = peak + (2.01 * math.exp(-sharpness) if sharpness < 20 else 0.0)
                elsewhere = peak + math.log(2.2) - nearest**2 * sharpness
            else:
                best = elsewhere = 2.01 * math.exp(-2 * (math.pi * sigma) ** 2) if sigma < 1 else 0.0
            wrong = log_sum(wrong + best, right + min(elsewhere, best))
            right += peak - miss * miss * sharpness
            odds[0, q], odds[1, q] = log_sum(odds[0, q], right + log_weight), max(odds[1, q], wrong)


@kernel
def acceptable(odds: np.ndarray, log_risk: float) -> int:
    """The most combinations that pass."""
    count = odds.shape[1]
    while count and not odds[1, count - 1] - odds[0, count - 1] < log_risk:
        count -= 1
    return count
