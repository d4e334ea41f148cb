"""Tails of the normal and chi-square distributions, accurate where they are tiny."""

import math

from srgps.compiled import kernel


@kernel
def normal_tail(sigmas: float) -> float:
    """The chance that a normal error is beyond this many sigmas, on either side."""
    return math.erfc(sigmas / math.sqrt(2))


@kernel
def normal_quantile(probability: float) -> float:
    """The inverse of `normal_tail`, by Newton's method on its logarithm."""
    if probability <= 0:
        return math.inf
    sigmas = math.sqrt(-2 * math.log(probability))
    for _ in range(30):
        tail = normal_tail(sigmas)
        step = math.log(tail / probability) * tail / (math.sqrt(2 / math.pi) * math.exp(-sigmas * sigmas / 2))
        sigmas += step
        if abs(step) < 1e-8:
            break
    return sigmas


@kernel
def chi_square_tail(statistic: float, dof: int) -> float:
    """The chance of a larger sum of `dof` squared unit normals (Abramowitz and Stegun, 26.4.4 and 26.4.5)."""
    if dof <= 0:
        return 1.0
    half, order = statistic / 2, dof % 2 / 2
    total = normal_tail(math.sqrt(statistic)) if dof % 2 else 0.0
    term = math.exp(-half) * (math.sqrt(half) * 2 / math.sqrt(math.pi) if dof % 2 else 1.0)
    for _ in range(dof // 2):
        total += term
        order += 1
        term *= half / order
    return total


@kernel
def fits(statistic: float, dof: int, false_alarm_rate: float) -> bool:
    """The chi-square test. A statistic that is not a number fails."""
    return statistic <= dof or chi_square_tail(statistic, dof) >= false_alarm_rate


@kernel
def log_sum(one: float, other: float) -> float:
    """The log of the sum of two numbers, from their logs."""
    high, low = max(one, other), min(one, other)
    return high + math.log1p(math.exp(low - high)) if low > high - 20 else high
