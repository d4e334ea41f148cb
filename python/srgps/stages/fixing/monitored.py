"""Fixing in the paper's architectures: round what the budget allows, test the residuals, exclude a fault."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.numerics.probability import chi_square_tail
from srgps.record import Record
from srgps.records import EXCLUDED, MAX_AMBIGUITIES, Fixed, Float, Reason
from srgps.stages.fixing.bootstrapping import bootstrap
from srgps.stages.monitors.exclusion import Monitor, culprit, exclude, exclusions, may_exclude_another
from srgps.stages.monitors.widening import variance_factor, warning_rate, widen_to_fit

_SEARCH_EVERY_S, _NOTICEABLE_FACTOR = 5.0, 1.1

MEMORY = np.dtype(
    [
        ("searched_ns", "i8"),
        ("count", "i8"),
        ("key", "i8", MAX_AMBIGUITIES),
        ("transform", "f8", MAX_AMBIGUITIES**2),
    ],
    align=True,
)


class _WarmStart(Record):
    """One `MEMORY` record."""


@kernel
def _starting_transform(memory: _WarmStart, record: Float) -> np.ndarray:
    """The last epoch's Z if the ambiguities are the same ones, or else the identity."""
    count = record["n_ambiguities"]
    same, memory["count"] = memory["count"] == count, count
    for a in range(count):
        key = (1000 * record["satellite"][record["owner"][a]] + record["satellite"][record["master"][a]]) * 3
        key += record["lane"][a]
        same, memory["key"][a] = same and memory["key"][a] == key, key
    transform = memory["transform"][: count * count].reshape((count, count))
    for a in range(0 if same else count):
        for b in range(count):
            transform[a, b] = a == b
    return transform


@kernel
def _satellite_statistic(record: Float, combinations: np.ndarray, residuals: np.ndarray) -> float:
    """The most of the fixed statistic that errors in one satellite's two carriers can explain."""
    sums, direction = np.zeros((record["count"], 5)), np.empty((record["count"], 2))
    for row in range(len(residuals)):
        direction[:] = 0.0
        for a in range(record["n_ambiguities"]):
            effect, lane = combinations[row, a] * (1 + record["halved"][a]), record["lane"][a] % 2
            direction[record["owner"][a], lane] += effect
            direction[record["master"][a], lane] -= effect
        for i in range(len(sums)):
            one, two = direction[i, 0], direction[i, 1]
            sums[i, 0] += one * one
            sums[i, 1] += one * two
            sums[i, 2] += two * two
            sums[i, 3] += one * residuals[row]
            sums[i, 4] += two * residuals[row]
    worst = 0.0
    for i in range(len(sums)):
        ridge = 1e-6 * (1 + sums[i, 0] + sums[i, 2])
        a, b, c, one, two = sums[i, 0] + ridge, sums[i, 1], sums[i, 2] + ridge, sums[i, 3], sums[i, 4]
        worst = max(worst, (c * one * one - 2 * b * one * two + a * two * two) / (a * c - b * b))
    return worst


@kernel
def _try(
    record: Float,
    prior: bool,
    transform: np.ndarray,
    factor: float,
    budget: float,
    excluded: np.ndarray,
    result: Fixed,
) -> float:
    """Fix, and return the chance of a worse fit: overall or at one satellite, whichever is less."""
    # An exclusion is a choice among the satellites, and each candidate's risk of a wrong fix is charged.
    candidates = len(excluded) if excluded.any() else 1
    combinations, residuals = bootstrap(
        record, prior, transform, factor, budget / candidates, excluded, result
    )
    result["p_incorrect_fix"] *= candidates
    if not result["fixed_statistic"] >= 0:
        return 0.0
    single = chi_square_tail(_satellite_statistic(record, combinations, residuals), 2) * len(excluded)
    return min(chi_square_tail(result["fixed_statistic"], result["n_fixed"]), single)


@kernel
def _find_fault(
    record: Float,
    prior: bool,
    transform: np.ndarray,
    budget: float,
    false_alarm_rate: float,
    excluded: np.ndarray,
    result: Fixed,
) -> int:
    """The satellite that alone keeps the model as given from fitting, or -1."""
    if _try(record, prior, transform.copy(), 1.0, budget, excluded, result) >= warning_rate(false_alarm_rate):
        return -1
    tails = np.zeros(len(excluded))
    for i in range(len(excluded)):
        if not excluded[i]:
            excluded[i] = True
            tails[i] = _try(record, prior, transform.copy(), 1.0, budget, excluded, result)
            excluded[i] = False
    return culprit(tails, false_alarm_rate)


@kernel
def _fix_epoch(
    record: Float, budget: float, false_alarm_rate: float, memory: _WarmStart, monitor: Monitor, result: Fixed
) -> None:
    factor, excluded = variance_factor(monitor["widening"], record["time_ns"]), exclusions(monitor, record)
    prior, transform = record["geometry_free"], _starting_transform(memory, record)
    tail = _try(record, prior, transform, factor, budget, excluded, result)
    # A widened model hides a fault, so the search goes on now and then under the model as given.
    doubt = tail < warning_rate(false_alarm_rate) or factor > _NOTICEABLE_FACTOR
    due = abs(record["time_ns"] - memory["searched_ns"]) * 1e-9 >= _SEARCH_EVERY_S
    if (
        (tail < false_alarm_rate or (doubt and due))
        and not record["reason"]
        and may_exclude_another(excluded)
    ):
        memory["searched_ns"] = record["time_ns"]
        faulty = _find_fault(record, prior, transform, budget, false_alarm_rate, excluded, result)
        if faulty >= 0:
            exclude(monitor, record, faulty, excluded)
            monitor["widening"]["excess"], factor = 0.0, 1.0
        tail = _try(record, prior, transform, factor, budget, excluded, result)
    if tail < false_alarm_rate and not record["reason"]:
        result["reason"] = Reason.FIXED_RESIDUALS.value
    wider = widen_to_fit(monitor["widening"], result["fixed_statistic"], result["n_fixed"], false_alarm_rate)
    if wider > factor and not result["reason"]:
        _try(record, prior, transform, wider, budget, excluded, result)
    result["widening"] *= math.sqrt(wider)
    for i in range(len(excluded)):
        result["events"][i] |= EXCLUDED if excluded[i] else 0


@kernel
def fix_batch(
    floats: np.ndarray,
    budget: float,
    false_alarm_rate: float,
    memories: np.ndarray,
    monitors: np.ndarray,
    results: np.ndarray,
) -> None:
    """Fill in the `FIXED` record of each `FLOAT` one that has ambiguities."""
    for index, record in enumerate(floats):
        if record["n_ambiguities"] and record["reason"] in (0, Reason.FLOAT_RESIDUALS.value):
            _fix_epoch(record, budget, false_alarm_rate, memories[0], monitors[0], results[index])
