"""One look at the free ambiguities: which can be accepted, with all satellites or without each in turn.

A look costs its risk whether or not it accepts anything. That risk is shared among every count of
combinations and every shape that might have guided the candidate.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.numerics.probability import chi_square_tail, fits
from srgps.records import LANES, Singles
from srgps.stages.fixing.bank import WEIGHT, Verdict
from srgps.stages.fixing.equations import (
    CODE,
    Problem,
    add_block,
    normal_equations,
    shared_step,
    whiten_block,
)
from srgps.stages.fixing.ledger import KNOWN, Known, against_datums, enter, settle
from srgps.stages.fixing.odds import acceptable, add_odds, new_odds, walk

_MIXER = 6364136223846793005  # An odd multiplier that spreads bits (Knuth).
_PROMISE = 4.0  # The log of the odds that the other shapes might add to the guide's own.
_STRONG_CYCLES = 0.12  # With a typical sigma above this, a misfit cannot be laid on one satellite.

Bank = tuple[np.ndarray, np.ndarray, np.ndarray]  # The shapes, and their `all_normal_equations`.


@kernel
def _values(
    now: Singles, known: Known, blocks: np.ndarray, basis: np.ndarray, integers: np.ndarray
) -> np.ndarray:
    """Each carrier's half cycles (n, lane) under a candidate."""
    values = np.zeros((now["count"], LANES))
    for i in range(now["count"]):
        for lane in range(now["lanes"][i]):
            unknown, values[i, lane] = known["unknown"][i, lane], known["half_cycles"][i, lane]
            if unknown >= 0 and known["step"][i, lane]:
                step, place = shared_step(known, i, unknown, now), blocks[i]["ambiguity"][unknown]
                for a in range(len(basis)):
                    values[i, lane] += step * basis[a, place] * integers[a]
    return values


@kernel
def _marks(
    now: Singles, known: Known, blocks: np.ndarray, basis: np.ndarray, accepted: int, misses: np.ndarray
) -> np.ndarray:
    """For `against_datums`: a hash of how each carrier depends on the combinations that are still open.

    `misses` (n, lane) says how this candidate differs from the values that would be kept. The hash is linear,
    so differences of marks are marks of differences.
    """
    marks = np.zeros((now["count"], LANES), np.int64)
    for i in range(now["count"]):
        for lane in range(now["lanes"][i]):
            unknown, mark = known["unknown"][i, lane], 0
            if unknown >= 0 and known["step"][i, lane]:
                step, place = shared_step(known, i, unknown, now), blocks[i]["ambiguity"][unknown]
                for a in range(len(basis) - accepted):
                    mark = (mark + step * int(basis[a, place])) * _MIXER
            marks[i, lane] = mark + int(misses[i, lane])
    return marks


@kernel
def _walk_without(
    problem: Problem, blocks: np.ndarray, scales: np.ndarray, normal: np.ndarray, left_out: int,
    basis: np.ndarray, guiding: bool, integers: np.ndarray, path: np.ndarray,
) -> tuple[float, int, float]:  # fmt: skip
    """`walk` without one satellite, or with all if that is -1. Returns the statistic, its freedom, and what
    the log determinant gains.
    """
    normal, freedom, lost = normal.copy(), problem["freedom"], 0.0
    if left_out >= 0:
        block = blocks[left_out]
        lost, freedom = whiten_block(block, scales), max(freedom - block["rows"] + block["unknowns"], 0)
        add_block(block, -1.0, normal)
    statistic, log_determinant = walk(normal, basis, guiding, integers, path)
    return statistic, freedom, log_determinant - lost


@kernel
def _odds(
    problem: Problem, blocks: np.ndarray, bank: Bank, guide: int, left_out: int, hope: float,
    basis: np.ndarray, integers: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """Choose a candidate under one shape, and add the odds of each shape while it passes at `hope`."""
    shapes, normals, log_determinants = bank
    path, odds = np.zeros((2, len(basis))), np.empty((2, 0))
    for turn in range(len(shapes)):
        h = (guide + turn) % len(shapes)
        statistic, freedom, gained = _walk_without(
            problem, blocks, shapes[h], normals[h], left_out, basis, turn == 0, integers, path
        )
        odds = odds if turn else new_odds(path)
        add_odds(path, statistic, freedom, log_determinants[h] + gained, shapes[h, WEIGHT], odds)
        if not acceptable(odds, hope):
            break
    return odds


@kernel
def _choose_guide(
    problem: Problem,
    blocks: np.ndarray,
    bank: Bank,
    verdict: Verdict,
    basis: np.ndarray,
    integers: np.ndarray,
) -> int:
    """Of the shapes with the likeliest code, the one whose candidate is likeliest. Leaves that."""
    shapes, guide, best = bank[0], -1, -math.inf
    trial_basis, trial = basis.copy(), integers.copy()
    for h in range(len(shapes)):
        if abs(shapes[h, CODE] * verdict["likeliest"][1] - verdict["likeliest"][CODE]) > 1e-9:
            continue
        odds = _odds(problem, blocks, bank, h, -1, -math.inf, trial_basis, trial)
        for q in range(odds.shape[1]):
            if odds[0, q] > best:
                guide, best = h, odds[0, q]
        for a in range(len(basis) if guide == h else 0):
            integers[a] = trial[a]
            for b in range(len(basis)):
                basis[a, b] = trial_basis[a, b]
    return guide


@kernel
def look(
    now: Singles, problem: Problem, blocks: np.ndarray, bank: Bank, verdict: Verdict, risk: float,
    by_subsets: bool, known: Known, ledger: np.ndarray, basis: np.ndarray,
) -> bool:  # fmt: skip
    """Enter in the ledger what can be accepted within `risk`. Returns whether that is anything new.

    `by_subsets` accepts only what passes without each satellite in turn, each at that risk. `basis` starts
    as the identity.
    """
    integers = np.zeros(len(basis))
    guide = _choose_guide(problem, blocks, bank, verdict, basis, integers)
    if guide < 0:
        return False
    log_risk = math.log(risk / (len(basis) * len(bank[0])))
    values, marks = _values(now, known, blocks, basis, integers), np.zeros((now["count"], LANES), np.int64)
    proposals, steps = np.empty(1, KNOWN), np.zeros(0, np.int64)
    for left_out in range(now["count"]) if by_subsets else range(-1, 0):
        own_basis = basis.copy()
        odds = _odds(problem, blocks, bank, guide, left_out, log_risk + _PROMISE, own_basis, integers)
        misses = _values(now, known, blocks, own_basis, integers)
        for i in range(len(marks)):
            for lane in range(LANES):
                misses[i, lane] -= values[i, lane]
        own = _marks(now, known, blocks, own_basis, acceptable(odds, log_risk), misses)
        against_datums(now, known, left_out, own)
        for i in range(len(marks)):
            for lane in range(LANES):
                marks[i, lane] = marks[i, lane] * (_MIXER + 2) + own[i, lane]
        proposals[0] = known
        steps = settle(now, marks, values, proposals[0])
        if proposals[0]["constraints"] <= known["constraints"]:
            return False
    enter(ledger, now, proposals[0], steps)
    return True


@kernel
def stands_out(drop: float, dropped_freedom: int, statistic: float, freedom: float, chance: float) -> bool:
    """Whether one satellite's part of a statistic is too large for the model, and beside the rest."""
    others = max((statistic - drop) / max(freedom - dropped_freedom, 1.0), 1.0)
    return drop > others * dropped_freedom and chi_square_tail(drop / others, dropped_freedom) < chance


@kernel
def spoiler(
    problem: Problem, blocks: np.ndarray, scales: np.ndarray, basis: np.ndarray, false_alarm_rate: float
) -> int:
    """The one satellite that keeps the integers from fitting, or -1."""
    normal = np.empty((problem["size"] + 1, problem["size"] + 1))
    normal_equations(problem, blocks, scales, normal)
    path, integers, basis = np.zeros((2, len(basis))), np.zeros(len(basis)), basis.copy()
    whole, freedom, suspect, least = 0.0, 0, -1, math.inf
    for left_out in range(-1, problem["satellites"]):
        if left_out >= 0 and not blocks[left_out]["carriers"]:
            continue
        own_basis = basis.copy() if left_out >= 0 else basis
        statistic, _, _ = _walk_without(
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
        if suspect >= 0 and stands_out(whole - least, blocks[suspect]["rows"], whole, freedom, chance)
        else -1
    )
