"""The `sequential` filter's measurements: two carriers and one mean code for each double difference."""

import math
from typing import Any

import numpy as np

from srgps.compiled import kernel, vector_kernel
from srgps.error_model import Model
from srgps.gnss.combinations import ionosphere_ratio
from srgps.numerics.matrices import subtract_gram
from srgps.records import Float, Paired
from srgps.stages.floating.conditioning import EXTRA_COLUMNS
from srgps.stages.floating.float_record import list_ambiguities, overlap, store_estimate
from srgps.stages.floating.sequential_state import (
    AMBIGUITY,
    CARRIER,
    CODE,
    CODE_BIAS,
    IONOSPHERE,
    TROPOSPHERE,
    covariance_of,
)
from srgps.stages.weighting import carrier_bias_variance

_CODE_LANE, _TERMS = 2, 5
_ROUNDING_M2 = 1e-4**2
_GEOMETRY_SHARE = 0.1**2  # The base's code position jitters, and so does this much of the slow variance.


@kernel
def _second_code_share(model: Model, bias_m2: np.ndarray) -> float:
    """The second code's weight in the mean of the two. It is alike in a group, so receiver biases cancel."""
    first = model["code_sigma_m"] ** 2 + bias_m2[0]
    return first / (first + (model["code_sigma_m"] * model["second_code_factor"]) ** 2 + bias_m2[1])


@kernel
def _single_differences(
    memory: Any, paired: Paired, model: Model, scales: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """By measurement and satellite: the states in it, their weights, its innovation and white variance."""
    count, slots = paired["count"], memory["slots"]
    index, weight = np.empty((3, count, _TERMS), np.int64), np.empty((3, count, _TERMS))
    innovation, white = np.empty((3, count)), np.empty((3, count))
    for i in range(count):
        second = _second_code_share(model, paired["code_bias_variance_m2"][i])
        first = 1 - second
        beta = ionosphere_ratio(paired["wavelength_m"][i, 0], paired["wavelength_m"][i, 1])
        for lane in range(3):
            if lane == _CODE_LANE:
                variances, biases, scale = (
                    paired["code_variance_m2"][i],
                    paired["code_bias_variance_m2"][i],
                    scales[i, 1],
                )
                measured_m = first * paired["code_m"][i, 0] + second * paired["code_m"][i, 1]
                variance, delay = first**2 * variances[0] + second**2 * variances[1], first + second * beta
                constant = math.sqrt(
                    scale * (first**2 * biases[0] + second**2 * biases[1] + scales[i, 2] * variance)
                )
                kinds = CODE_BIAS, CODE, IONOSPHERE, TROPOSPHERE
            else:
                measured_m, scale, constant = paired["phase_m"][i, lane], scales[i, 0], 1.0
                variance, delay = paired["phase_variance_m2"][i, lane], -beta if lane else -1.0
                kinds = AMBIGUITY + lane, CARRIER + lane, IONOSPHERE, TROPOSPHERE
            for term in range(4):
                index[lane, i, term] = kinds[term] * slots + i
            index[lane, i, 4] = len(covariance_of(memory)) - 1
            weight[lane, i, 0], weight[lane, i, 1] = constant, math.sqrt(scale * variance)
            weight[lane, i, 2] = delay * math.sqrt(scales[i, 0] * paired["ionosphere_variance_m2"][i])
            weight[lane, i, 3] = math.sqrt(scales[i, 0] * paired["troposphere_variance_m2"][i])
            weight[lane, i, 4] = math.sqrt(paired["zenith_variance_m2"]) * paired["zenith_mapping"][i]
            for term in range(_TERMS):
                measured_m -= weight[lane, i, term] * memory["state"][index[lane, i, term]]
            innovation[lane, i] = measured_m
            white[lane, i] = scale * variance * model["white_fraction"] ** 2 + _ROUNDING_M2
            white[lane, i] += 0.0 if lane == _CODE_LANE else scale * paired["motion_variance_m2"][i, lane]
            white[lane, i] += _GEOMETRY_SHARE * paired["troposphere_variance_m2"][i]
    return index, weight, innovation, white


@vector_kernel
def measurement_rows(
    memory: Any, paired: Paired, pairs: np.ndarray, model: Model, scales: np.ndarray, whole: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The two arguments of `condition`, with every measurement and state if `whole`.

    Otherwise they are for the carriers and the ambiguities alone.

    `scales` (n, 3) holds factors on each satellite's carrier and code variances, and the share of the code's
    variance that is a bias too.
    """
    index, weight, innovation, white = _single_differences(memory, paired, model, scales)
    covariance, count = covariance_of(memory), len(pairs)
    size, lanes = len(covariance), 3 if whole else 2
    states = size if whole else CARRIER * memory["slots"]
    rows, spread = np.empty((lanes * count, states + EXTRA_COLUMNS)), np.empty((lanes * count, lanes * count))
    masters, own, seen = np.empty(size), np.empty(size), np.empty(paired["count"])
    for lane in range(lanes):
        for i in range(paired["count"]):
            w, at = weight[lane, i], index[lane, i]
            p0, p1, p2, p3, p4 = (
                covariance[at[0]],
                covariance[at[1]],
                covariance[at[2]],
                covariance[at[3]],
                covariance[at[4]],
            )
            w0, w1, w2, w3, w4 = w[0], w[1], w[2], w[3], w[4]
            if i == 0 or paired["group"][i] != paired["group"][i - 1]:
                for k in range(size):
                    masters[k] = w0 * p0[k] + w1 * p1[k] + w2 * p2[k] + w3 * p3[k] + w4 * p4[k]
                continue
            for k in range(size):
                own[k] = w0 * p0[k] + w1 * p1[k] + w2 * p2[k] + w3 * p3[k] + w4 * p4[k] - masters[k]
            a = i - 1 - paired["group"][i]
            row, m = lane * count + a, pairs[a, 1]
            for k in range(states):
                rows[row, k] = own[k]
            for axis in range(3):
                rows[row, states + axis] = paired["geometry"][i, axis] - paired["geometry"][m, axis]
            rows[row, -1] = innovation[lane, i] - innovation[lane, m]
            for other in range(lane + 1):
                for j in range(paired["count"] if other < lane else i + 1):
                    total = 0.0
                    for term in range(_TERMS):
                        total += weight[other, j, term] * own[index[other, j, term]]
                    seen[j] = total
                for b in range(count if other < lane else a + 1):
                    noise = overlap(pairs, a, b, white[lane, i], white[lane, m]) if other == lane else 0.0
                    spread[row, other * count + b] = seen[pairs[b, 0]] - seen[pairs[b, 1]] + noise
    return rows, spread


@kernel
def report(
    memory: Any, paired: Paired, pairs: np.ndarray, rows: np.ndarray, step: np.ndarray, spread: np.ndarray,
    gain: np.ndarray, factor: float, result: Float,
) -> None:  # fmt: skip
    """Fill a `FLOAT` record from the filter and from an update that has not been applied to it."""
    slots, count, prior = memory["slots"], len(pairs), covariance_of(memory)
    size = 2 * count
    own, master, scale = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    cycles, cross, differenced = np.empty(size), np.empty((3, size + 1)), np.empty((len(rows), size))
    for a in range(size):
        lane, pair = a // count, a % count
        i, m = own[a], master[a] = lane * slots + pairs[pair, 0], lane * slots + pairs[pair, 1]
        scale[a] = 1 / paired["wavelength_m"][pairs[pair, 0], lane]
        cycles[a] = scale[a] * (memory["state"][i] - memory["state"][m] + step[i] - step[m])
        for axis in range(3):
            cross[axis, a], cross[axis, size] = scale[a] * (gain[axis, i] - gain[axis, m]), gain[axis, -1]
    for row in range(len(rows)):
        for a in range(size):
            differenced[row, a] = scale[a] * (rows[row, own[a]] - rows[row, master[a]])
    covariance = np.empty((size, size))
    for a in range(size):
        i, m = own[a], master[a]
        # A constant carrier bias cannot be told from an ambiguity, so it needs no state of its own.
        own_bias = factor * carrier_bias_variance(paired, pairs[a % count, 0], a // count)
        masters_bias = factor * carrier_bias_variance(paired, pairs[a % count, 1], a // count)
        for b in range(a + 1):
            j, n = own[b], master[b]
            total = prior[i, j] - prior[i, n] - prior[m, j] + prior[m, n]
            total += (own_bias if i == j else 0.0) + (masters_bias if m == n else 0.0)
            covariance[a, b] = scale[a] * scale[b] * total
    subtract_gram(covariance, differenced)
    list_ambiguities(paired, pairs, False, result)
    store_estimate(paired, spread, cross, cycles, covariance, result)
