"""Filling a `FLOAT` record: which ambiguities it holds, in what unit, and with what covariance."""

import numpy as np

from srgps.compiled import kernel
from srgps.numerics.matrices import packed_index
from srgps.records import HALF_CYCLE, UNFIXABLE, Float, Paired

WIDELANE_LANE = 2


@kernel
def differences(paired: Paired) -> np.ndarray:
    """Each double difference (d, 2), as the indices of its satellite and of that satellite's master."""
    pairs, count, master = np.empty((paired["count"], 2), np.int64), 0, 0
    for i in range(1, paired["count"]):
        if paired["group"][i] != paired["group"][master]:
            master = i
        else:
            pairs[count, 0], pairs[count, 1] = i, master
            count += 1
    return pairs[:count]


@kernel
def overlap(pairs: np.ndarray, a: int, b: int, own: float, masters: float) -> float:
    """Covariance of two double differences, from independent errors at a's satellite and at its master."""
    return (own if a == b else 0.0) + (masters if pairs[a, 1] == pairs[b, 1] else 0.0)


@kernel
def _lane_flags(paired: Paired, i: int, lane: int) -> int:
    return (
        paired["flags"][i, 0] | paired["flags"][i, 1] if lane == WIDELANE_LANE else paired["flags"][i, lane]
    )


@kernel
def list_ambiguities(paired: Paired, pairs: np.ndarray, widelanes: bool, result: Float) -> None:
    """Describe the widelane ambiguities, or else all of the first band's and then all of the second's."""
    count = result["n_ambiguities"] = len(pairs) * (1 if widelanes else 2)
    result["n_satellites"] = paired["count"]
    for a in range(count):
        owner, master = pairs[a % len(pairs), 0], pairs[a % len(pairs), 1]
        lane = WIDELANE_LANE if widelanes else a // len(pairs)
        result["owner"][a], result["master"][a], result["lane"][a] = owner, master, lane
        result["halved"][a] = (
            _lane_flags(paired, owner, lane) | _lane_flags(paired, master, lane)
        ) & HALF_CYCLE != 0
    for i in range(paired["count"]):
        for lane in range(3):
            result["unfixable"][i, lane] = _lane_flags(paired, i, lane) & UNFIXABLE != 0


@kernel
def store_ambiguities(
    result: Float,
    cycles: np.ndarray,
    covariance: np.ndarray,
    start: int,
    values: np.ndarray,
    triangle: np.ndarray,
) -> None:
    """Put ambiguities in `values`, and their covariance in `triangle` from row `start`, each in its unit."""
    for a in range(len(cycles)):
        unit, offset = 1 + result["halved"][a], packed_index(start + a, start)
        values[a] = unit * cycles[a]
        for b in range(a + 1):
            triangle[offset + b] = unit * (1 + result["halved"][b]) * covariance[a, b]


@kernel
def store_estimate(
    paired: Paired,
    spread: np.ndarray,
    gain: np.ndarray,
    cycles: np.ndarray,
    covariance: np.ndarray,
    result: Float,
) -> None:
    """Store what `condition` gave for the baseline, and the ambiguities: the gain's first columns."""
    store_ambiguities(result, cycles, covariance, 3, result["ambiguity_cycles"], result["covariance"])
    for axis in range(3):
        result["baseline_m"][axis] = paired["baseline_m"][axis] + gain[axis, -1]
        for other in range(axis + 1):
            timing = paired["timing_variance_m2"] if other == axis else 0.0
            result["covariance"][packed_index(axis, other)] = spread[axis, other] + timing
        for a in range(len(cycles)):
            result["covariance"][packed_index(3 + a, axis)] = -(1 + result["halved"][a]) * gain[axis, a]


@kernel
def scale_covariance(result: Float, factor: float) -> None:
    """Multiply every variance of an estimate."""
    count = result["n_ambiguities"]
    for k in range(packed_index(3 + count, 0)):
        result["covariance"][k] *= factor
    for k in range(packed_index(count, 0) if result["geometry_free"] else 0):
        result["prior_covariance"][k] *= factor
