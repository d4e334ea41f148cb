"""Finding the one satellite that keeps the rest from fitting."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.numerics.probability import chi_square_tail, fits
from srgps.stages.fixing.equations import CARRIER, Problem
from srgps.stages.fixing.look import walk_without
from srgps.stages.fixing.normal import normal_equations

_STRONG_CYCLES = 0.12  # With a typical sigma above this, a misfit cannot be laid on one satellite.


@kernel
def stands_out(
    drop: float, dropped_freedom: int, statistic: float, freedom: float, scale: float, chance: float
) -> bool:
    """Whether one satellite's part of a statistic is too large for the model, and beside the rest.

    `scale` is what the carriers' sigmas have been widened by, which may be that satellite's own doing.
    """
    others = max((statistic - drop) / max(freedom - dropped_freedom, 1.0), scale**-2)
    return drop > others * dropped_freedom and chi_square_tail(drop / others, dropped_freedom) < chance


@kernel
def spoiler(
    problem: Problem, blocks: np.ndarray, scales: np.ndarray, basis: np.ndarray, false_alarm_rate: float
) -> int:
    """The one satellite that keeps the integers from fitting, or -1."""
    normal = np.empty((problem["size"] + 1, problem["size"] + 1))
    normal_equations(problem, blocks, scales, normal)
    path, integers, basis = np.zeros((2 + len(basis), len(basis))), np.zeros(len(basis)), basis.copy()
    whole, freedom, suspect, least = 0.0, 0, -1, math.inf
    for left_out in range(-1, problem["satellites"]):
        if left_out >= 0 and not blocks[left_out]["carriers"]:
            continue
        own_basis = basis.copy() if left_out >= 0 else basis
        statistic, _, _ = walk_without(
            problem, blocks, scales, normal, left_out, own_basis, True, integers, path
        )
        strong = 0
        for q in range(len(basis)):
            statistic, strong = (
                statistic + (path[0, q] / path[1, q]) ** 2,
                strong + (path[1, q] < _STRONG_CYCLES),
            )
        if left_out < 0:
            whole, freedom = statistic, problem["freedom"] + strong
            if 2 * strong < len(basis) or fits(whole, freedom, 0.01):
                return -1
        elif statistic < least:
            suspect, least = left_out, statistic
    chance = false_alarm_rate / problem["satellites"]
    return (
        suspect
        if suspect >= 0
        and stands_out(whole - least, blocks[suspect]["rows"], whole, freedom, scales[CARRIER], chance)
        else -1
    )
