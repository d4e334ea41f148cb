"""The odds on a candidate for the integers, under every member of the bank.

The candidate comes from bootstrapping along decorrelated combinations. Let e_i and s_i be the miss and the
sigma of combination i, given those before it, and g the normal density. With E the density of the float
residuals, the first q combinations have the density

    right = E * product over i <= q of g(e_i, s_i)

and all other integers together have the density `wrong`. The first q are accepted if the largest `wrong` of
any member is below the risk times the mixture's `right`. Under any member, a wrong candidate then passes with
no more than that risk, since the mixture's `right` has a total of at most 1 over all the ways to pass. This
is integer aperture estimation (Teunissen 2005) against a set of models.

A quick bound on `wrong` sums the others by the place where they first leave the candidate's path, and lets
them fit perfectly from there on. Where that falls a little short, a search follows them further.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.numerics.decorrelation import decorrelate, factorise
from srgps.numerics.matrices import eliminate
from srgps.numerics.probability import log_sum
from srgps.stages.fixing.bank import LOG_SIZE_WEIGHTS, SIZES

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2
_SHARP_CYCLES = 0.4  # Up to this sigma, only the nearest integer on either side counts.
_HOPELESS_CYCLES = 0.5
_SEARCH_NODES = 2000


@kernel
def walk(
    normal: np.ndarray, basis: np.ndarray, guiding: bool, integers: np.ndarray, path: np.ndarray
) -> tuple[float, float]:
    """Follow a candidate through normal equations, which are overwritten. Returns their statistic and log
    determinant, or infinity where there is no solution.

    The ambiguities are `integers` (n,) times the rows of the unimodular `basis`, of which the last is fixed
    first. With `guiding`, the basis is improved and the integers are chosen. `path` (2 + n, n) gets, in the
    order of fixing, each one's miss, its sigma, and in the later rows how it leans on each before it.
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
            path[1 + count - a, count - 1 - b] = lower[b, a]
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
def _most(sigma: float, peak: float) -> float:
    """The log of a bound on the sum of a normal density over all integers. `peak` is the log of its top."""
    if sigma < _SHARP_CYCLES:
        return peak + (2.01 * math.exp(-1 / (2 * sigma * sigma)) if sigma > 0.15 else 1e-9)
    return 2.01 * math.exp(-2 * (math.pi * sigma) ** 2) if sigma < 1 else 1e-8


@kernel
def add_odds(
    path: np.ndarray, densities: np.ndarray, weight: float, odds: np.ndarray, wrongs: np.ndarray
) -> None:
    """Take in the members of one shape, whose float residuals have the log `densities` (size,).

    `wrongs` (size, q) gets each member's quick bound.
    """
    log_sigmas = np.empty(odds.shape[1])
    for q in range(len(log_sigmas)):
        log_sigmas[q] = math.log(path[1, q])
    for s, size in enumerate(SIZES):
        right, wrong = densities[s], -math.inf
        log_weight, log_size = math.log(weight) + LOG_SIZE_WEIGHTS[s], math.log(size)
        for q in range(len(log_sigmas)):
            miss, sigma = abs(path[0, q]), size * path[1, q]
            peak, sharpness = -log_sigmas[q] - log_size - _LOG_ROOT_2PI, 1 / (2 * sigma * sigma)
            elsewhere = most = _most(sigma, peak)
            if sigma < _SHARP_CYCLES:
                nearest = 1 - miss if miss < 1 else abs(miss - np.rint(miss))
                elsewhere = min(peak + math.log(2.2) - nearest**2 * sharpness, most)
            wrong = wrongs[s, q] = log_sum(wrong + most, right + elsewhere)
            right += peak - miss * miss * sharpness
            odds[0, q], odds[1, q] = log_sum(odds[0, q], right + log_weight), max(odds[1, q], wrong)


@kernel
def acceptable(odds: np.ndarray, log_risk: float) -> int:
    """The most combinations that pass by the quick bound."""
    count = odds.shape[1]
    while count and not odds[1, count - 1] - odds[0, count - 1] < log_risk:
        count -= 1
    return count


@kernel
def search(path: np.ndarray, count: int, size: float, allowed: float) -> bool:
    """Whether one member's `wrong` for the first combinations, without E, is below the log `allowed`.

    It goes depth first, nearest integer first. A branch that could add little is not followed, and its quick
    bound is added instead. A search that runs too long fails.
    """
    peaks, tails, levels = np.empty(count), np.zeros(count + 1), np.zeros(count)
    for i in range(count - 1, -1, -1):
        peaks[i] = -math.log(size * path[1, i]) - _LOG_ROOT_2PI
        tails[i] = tails[i + 1] + _most(size * path[1, i], peaks[i])
    centres, offsets, turns = np.empty(count), np.empty(count), np.zeros(count)
    total, i, centres[0] = 0.0, 0, path[0, 0]
    for _ in range(_SEARCH_NODES):
        nearest, sigma = np.rint(centres[i]), size * path[1, i]
        reach = np.ceil(turns[i] / 2) * (1 if (turns[i] % 2 == 1) == (centres[i] >= nearest) else -1)
        offsets[i], turns[i] = nearest + reach, turns[i] + 1
        level = levels[i] + peaks[i] - ((centres[i] - offsets[i]) / sigma) ** 2 / 2
        share = math.exp(level + tails[i + 1] - allowed)
        if share * _SEARCH_NODES < 1:  # With all that are further out, on both sides.
            total, i = total + share * (2 + 2.6 * sigma), i - 1
        elif i + 1 < count:
            i += 1
            levels[i], turns[i], centres[i] = level, 0, path[0, i]
            for j in range(i):
                centres[i] -= path[2 + i, j] * offsets[j]
        else:
            strayed = False
            for j in range(count):
                strayed = strayed or offsets[j] != 0
            total += share if strayed else 0.0
        if total >= 1 or i < 0:
            return total < 1
    return False
