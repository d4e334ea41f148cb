"""One look at the free ambiguities: which can be accepted, with all satellites or without each in turn.

A look costs its risk whether or not it accepts anything. That risk is shared among every shape that
might have guided the candidate, by their weights, and among every count of combinations.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.records import LANES, Singles
from srgps.stages.fixing.bank import NO_CODE, SCATTER, SIZES, WEIGHT, log_density
from srgps.stages.fixing.equations import CODE, Problem, shared_step
from srgps.stages.fixing.ledger import Known, against_datums, enter, settle
from srgps.stages.fixing.normal import add_block, whiten_block
from srgps.stages.fixing.odds import acceptable, add_odds, new_odds, search, walk

_MIXER, _OTHER_MIXER = 6364136223846793005, 2862933555777941757  # Unrelated odd numbers that spread bits.
_PROMISE = 20.0  # The log of the odds that a search, and the other shapes, might add to the quick bound's.
_SEARCHES, _WEAKER = 3, 1.1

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
def walk_without(
    problem: Problem, blocks: np.ndarray, scales: np.ndarray, normal: np.ndarray, left_out: int,
    basis: np.ndarray, guiding: bool, integers: np.ndarray, path: np.ndarray,
) -> tuple[float, int, float]:  # fmt: skip
    """`walk` without one satellite, or with all if that is -1. Returns the statistic, its freedom, and what
    the log determinant gains.
    """
    normal, freedom, lost = normal.copy(), problem["freedom"], 0.0
    if left_out >= 0:
        block = blocks[left_out]
        rows = block["carriers"] if scales[CODE] == NO_CODE else block["rows"]
        lost, freedom = whiten_block(block, scales), max(freedom - rows + block["unknowns"], 0)
        add_block(block, -1.0, normal)
    statistic, log_determinant = walk(normal, basis, guiding, integers, path)
    return statistic, freedom, log_determinant - lost


@kernel
def _follow(
    problem: Problem, blocks: np.ndarray, bank: Bank, h: int, left_out: int, basis: np.ndarray, guiding: bool,
    integers: np.ndarray, path: np.ndarray, densities: np.ndarray,
) -> bool:  # fmt: skip
    """Fill a path under shape `h`, and the log `densities` of its members. False if there is no solution."""
    shapes, normals, log_determinants = bank
    statistic, freedom, gained = walk_without(
        problem, blocks, shapes[h], normals[h], left_out, basis, guiding, integers, path
    )
    for s, size in enumerate(SIZES):
        densities[s] = (
            log_density(statistic, freedom, log_determinants[h] + gained, size) + shapes[h, SCATTER + s]
        )
    return statistic < math.inf


@kernel
def _passes_search(
    paths: np.ndarray, densities: np.ndarray, wrongs: np.ndarray, count: int, allowed: float
) -> bool:
    """Whether each member that the quick bound fails, from the worst on, passes a search."""
    while True:
        worst, shape, size = allowed, -1, 0
        for h in range(len(paths)):
            for s in range(len(SIZES)):
                if wrongs[h, s, count - 1] >= worst:
                    worst, shape, size = wrongs[h, s, count - 1], h, s
        if shape < 0 or not search(paths[shape], count, SIZES[size], allowed - densities[shape, size]):
            return shape < 0
        wrongs[shape, size, count - 1] = -math.inf


@kernel
def _accept(
    problem: Problem, blocks: np.ndarray, bank: Bank, guide: int, left_out: int, log_risk: float,
    basis: np.ndarray, integers: np.ndarray,
) -> int:  # fmt: skip
    """Choose a candidate under one shape. Returns how many of its combinations pass under all."""
    shapes, count = bank[0], len(basis)
    paths, densities = np.empty((len(shapes), 2 + count, count)), np.empty((len(shapes), len(SIZES)))
    wrongs, odds = np.empty((len(shapes), len(SIZES), count)), np.empty((2, 0))
    for turn in range(len(shapes)):
        h = (guide + turn) % len(shapes)
        if not _follow(
            problem, blocks, bank, h, left_out, basis, turn == 0, integers, paths[h], densities[h]
        ):
            return 0
        odds = odds if turn else new_odds(paths[h])
        add_odds(paths[h], densities[h], shapes[h, WEIGHT], odds, wrongs[h])
        if not acceptable(odds, log_risk + _PROMISE):
            return 0
    for q in range(odds.shape[1]):  # Each count's share of the risk is in proportion to it.
        odds[0, q] += math.log(2 * (q + 1) / (odds.shape[1] * (odds.shape[1] + 1)))
    accepted, sigmas, searches = acceptable(odds, log_risk), paths[guide, 1], 0
    for q in range(
        odds.shape[1], accepted, -1
    ):  # Only counts that stop short of weaker ones are worth a search.
        worth = searches < _SEARCHES and odds[1, q - 1] - odds[0, q - 1] < log_risk + _PROMISE
        for before in range(q if q < odds.shape[1] else 0):
            worth = worth and sigmas[q] > _WEAKER * sigmas[before]
        searches += worth
        if worth and _passes_search(paths, densities, wrongs, q, odds[0, q - 1] + log_risk):
            return q
    return accepted


@kernel
def _may_guide(shapes: np.ndarray, h: int) -> bool:
    """Only the shapes with the stated code do, since each one that may adds to the risk."""
    return shapes[h, CODE] == 1 or shapes[0, CODE] == shapes[-1, CODE]


@kernel
def _choose_guide(
    problem: Problem, blocks: np.ndarray, bank: Bank, basis: np.ndarray, integers: np.ndarray
) -> int:
    """The shape whose candidate is likeliest. Leaves that candidate."""
    shapes, guide, best, count = bank[0], -1, -math.inf, len(basis)
    trial_basis, trial = basis.copy(), integers.copy()
    path, densities, wrongs = (
        np.empty((2 + count, count)),
        np.empty(len(SIZES)),
        np.empty((len(SIZES), count)),
    )
    for h in range(len(shapes)):
        if not _may_guide(shapes, h):
            continue
        if not _follow(problem, blocks, bank, h, -1, trial_basis, True, trial, path, densities):
            return -1
        odds = new_odds(path)
        add_odds(path, densities, shapes[h, WEIGHT], odds, wrongs)
        for q in range(odds.shape[1]):
            if odds[0, q] > best:
                guide, best = h, odds[0, q]
        for a in range(count if guide == h else 0):
            integers[a] = trial[a]
            for b in range(count):
                basis[a, b] = trial_basis[a, b]
    return guide


@kernel
def look(
    now: Singles, problem: Problem, blocks: np.ndarray, bank: Bank, risk: float,
    by_subsets: bool, known: Known, proposals: np.ndarray, ledger: np.ndarray, basis: np.ndarray,
) -> bool:  # fmt: skip
    """Enter in the ledger what can be accepted within `risk`. Returns whether that is anything new.

    `by_subsets` accepts only what passes without each satellite in turn, each at that risk. `basis` starts
    as the identity, and `proposals` is room for one `KNOWN` record.
    """
    integers = np.zeros(len(basis))
    guide = _choose_guide(problem, blocks, bank, basis, integers)
    if guide < 0:
        return False
    guides = 0.0
    for h in range(len(bank[0])):
        guides += bank[0][h, WEIGHT] * _may_guide(bank[0], h)
    log_risk = math.log(risk * bank[0][guide, WEIGHT] / guides)
    values, marks = _values(now, known, blocks, basis, integers), np.zeros((now["count"], LANES), np.int64)
    steps = np.zeros(0, np.int64)
    for left_out in range(now["count"]) if by_subsets else range(-1, 0):
        own_basis = basis.copy()
        accepted = _accept(problem, blocks, bank, guide, left_out, log_risk, own_basis, integers)
        misses = _values(now, known, blocks, own_basis, integers)
        for i in range(len(marks)):
            for lane in range(LANES):
                misses[i, lane] -= values[i, lane]
        own = _marks(now, known, blocks, own_basis, accepted, misses)
        against_datums(now, known, left_out, own)
        for i in range(len(marks)):
            for lane in range(LANES):
                marks[i, lane] = marks[i, lane] * _OTHER_MIXER + own[i, lane]
        proposals[0] = known
        steps = settle(now, marks, values, proposals[0])
        if proposals[0]["constraints"] <= known["constraints"]:
            return False
    enter(ledger, now, proposals[0], steps)
    return True
