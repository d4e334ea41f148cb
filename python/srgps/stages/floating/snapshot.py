"""The paper's three architectures: one epoch's carriers, joined with the filtered widelanes.

    widelane              section IV, eqs. 16 and 17; integers are chosen from the filtered widelanes alone
    widelane-redundancy   section V; the same estimate, with integers chosen after the geometry has spoken
    l1l2                  section VI, eqs. 19 to 22

The code is already in the filtered widelanes, and is not used again.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.gnss.combinations import ionosphere_ratio, widelane_variances, widelane_wavelength_m
from srgps.numerics.matrices import dot, packed_index, subtract_gram
from srgps.numerics.probability import chi_square_tail, fits
from srgps.records import EXCLUDED, Float, Paired, Reason
from srgps.settings import L1L2, WIDELANE
from srgps.stages.floating.conditioning import EXTRA_COLUMNS, condition
from srgps.stages.floating.float_record import (
    differences,
    list_ambiguities,
    overlap,
    scale_covariance,
    store_ambiguities,
    store_estimate,
)
from srgps.stages.monitors.exclusion import Monitor, culprit, exclude, exclusions, may_exclude_another
from srgps.stages.monitors.widening import probation_factor, variance_factor, weigh_code, widen_to_fit
from srgps.stages.weighting import carrier_bias_variance, with_white

_UNKNOWN_CYCLES2 = 1e6  # The variance of an ambiguity of which nothing is known.
_SHARE, _BIAS = 0, 1


@kernel
def _prior(
    paired: Paired, pairs: np.ndarray, lanes: int, extras: np.ndarray, excluded: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The ambiguities and their covariance before this epoch's carriers (eq. 17, or eq. 21)."""
    count, single = len(pairs), paired["widelane_covariance"]
    cycles, covariance = np.empty(lanes * count), np.zeros((lanes * count, lanes * count))
    for a in range(count):
        i, m = pairs[a, 0], pairs[a, 1]
        cycles[a] = paired["widelane_cycles"][i]
        own = extras[i, _BIAS] + _UNKNOWN_CYCLES2 * excluded[i]
        masters = extras[m, _BIAS] + _UNKNOWN_CYCLES2 * excluded[m]
        for b in range(a + 1):
            j, n = pairs[b, 0], pairs[b, 1]
            covariance[a, b] = covariance[b, a] = (
                single[packed_index(i, j)] - single[packed_index(i, n)]
                - single[packed_index(m, j)] + single[packed_index(m, n)]
                + overlap(pairs, a, b, own, masters)
            )  # fmt: skip
        if lanes == 2:  # The second band's ambiguity is unknown, and the first is that plus the widelane.
            cycles[count + a] = paired["phase_m"][i, 1] / paired["wavelength_m"][i, 1]
            cycles[a] += cycles[count + a]
            covariance[a, a] += _UNKNOWN_CYCLES2
            covariance[count + a, a] = covariance[a, count + a] = _UNKNOWN_CYCLES2
            covariance[count + a, count + a] = _UNKNOWN_CYCLES2
    return cycles, covariance


@kernel
def _carrier_mix(paired: Paired, i: int, lanes: int, lane: int) -> tuple[float, float, float]:
    """The shares of the two carriers in a measurement, and its wavelength (eq. 15, or eqs. 13 and 14)."""
    first_m, second_m = paired["wavelength_m"][i, 0], paired["wavelength_m"][i, 1]
    if lanes == 2:
        return (0.0, 1.0, second_m) if lane else (1.0, 0.0, first_m)
    widelane_m = widelane_wavelength_m(first_m, second_m)
    return widelane_m / first_m, -widelane_m / second_m, widelane_m


@kernel
def _carrier_covariance(paired: Paired, model: Model, i: int, lanes: int, lane: int, other: int) -> float:
    """Of two measurements of one satellite, between receivers."""
    one, two = _carrier_mix(paired, i, lanes, lane), _carrier_mix(paired, i, lanes, other)
    beta = ionosphere_ratio(paired["wavelength_m"][i, 0], paired["wavelength_m"][i, 1])
    total = paired["troposphere_variance_m2"][i]
    total += (one[0] + beta * one[1]) * (two[0] + beta * two[1]) * paired["ionosphere_variance_m2"][i]
    for band in range(2):
        variance = with_white(model, paired["phase_variance_m2"][i, band]) + carrier_bias_variance(
            paired, i, band
        )
        total += one[band] * two[band] * (variance + paired["motion_variance_m2"][i, band])
    return total


@kernel
def _shared_carrier(paired: Paired, model: Model, i: int, lanes: int, lane: int) -> float:
    """The covariance of one satellite's measurement, in metres, with its widelane observable, in cycles."""
    first, second, _ = _carrier_mix(paired, i, lanes, lane)
    variance, wavelength_m = paired["phase_variance_m2"][i], paired["wavelength_m"][i]
    return with_white(model, first * variance[0] / wavelength_m[0] - second * variance[1] / wavelength_m[1])


@kernel
def solve_snapshot(
    paired: Paired, model: Model, architecture: int, extras: np.ndarray, excluded: np.ndarray, result: Float
) -> float:
    """Fill the estimate of a `FLOAT` record, with no monitor. Returns its statistic: NaN for no solution.

    `extras` (n, 2) holds what the paper takes as zero: the share of this epoch's carriers in each filtered
    widelane, and the variance of a further bias in it.
    """
    if dot(paired["baseline_m"], paired["baseline_m"]) > model["redundancy_range_m"] ** 2:
        architecture = WIDELANE
    pairs, lanes = differences(paired), 2 if architecture == L1L2 else 1
    count, size, mapping = len(pairs), lanes * len(pairs), paired["zenith_mapping"]
    list_ambiguities(paired, pairs, lanes == 1, result)
    cycles, covariance = _prior(paired, pairs, lanes, extras, excluded)
    result["geometry_free"] = architecture == WIDELANE
    if result["geometry_free"]:
        store_ambiguities(result, cycles, covariance, 0, result["prior_cycles"], result["prior_covariance"])

    rows, innovation = np.empty((size, size + EXTRA_COLUMNS)), np.empty((size, size))
    wavelength_m = np.empty(size)
    for lane in range(lanes):
        for a in range(count):
            row, i, m = lane * count + a, pairs[a, 0], pairs[a, 1]
            first, second, wavelength_m[row] = _carrier_mix(paired, i, lanes, lane)
            for k in range(size):
                rows[row, k] = wavelength_m[row] * covariance[row, k]
            own_shared = extras[i, _SHARE] * _shared_carrier(paired, model, i, lanes, lane)
            masters_shared = extras[m, _SHARE] * _shared_carrier(paired, model, m, lanes, lane)
            for b in range(count):
                rows[row, b] -= overlap(pairs, a, b, own_shared, masters_shared)
            for axis in range(3):
                rows[row, size + axis] = paired["geometry"][i, axis] - paired["geometry"][m, axis]
            measured_m = first * paired["phase_m"][i, 0] + second * paired["phase_m"][i, 1]
            rows[row, -1] = measured_m - wavelength_m[row] * cycles[row]
            zenith = paired["zenith_variance_m2"] * (mapping[i] - mapping[m])
            for other in range(lane + 1):
                own = _carrier_covariance(paired, model, i, lanes, lane, other)
                masters = _carrier_covariance(paired, model, m, lanes, lane, other)
                if lane == 0:  # The prior's error is in this row's own ambiguity too.
                    own -= wavelength_m[row] * own_shared
                    masters -= wavelength_m[row] * masters_shared
                for b in range(count if other < lane else a + 1):
                    column = other * count + b
                    innovation[row, column] = (
                        rows[row, column] * wavelength_m[column]
                        + overlap(pairs, a, b, own, masters)
                        + zenith * (mapping[pairs[b, 0]] - mapping[pairs[b, 1]])
                    )
    statistic, step, spread, gain = condition(rows, innovation)
    subtract_gram(covariance, rows)
    for row in range(size):
        cycles[row] += step[row]
    store_estimate(paired, spread, gain, cycles, covariance, result)
    result["float_statistic"], result["float_dof"] = statistic, count - 3 - excluded.sum()
    result["widening"] = 1.0
    return statistic


@kernel
def beyond_the_paper(paired: Paired, model: Model, lasting: float) -> np.ndarray:
    """The `extras` of `solve_snapshot`, where `lasting` times the code's variance is a bias.

    The share of one sample in a mean is taken as the ratio of their variances. That is exact for independent
    samples, and errs high for correlated ones. Half of a group's best double difference is its master's.
    """
    count, sigma = paired["count"], paired["widelane_sigma_cycles"]
    extras = np.empty((count, 2))
    for i in range(count):
        code, carrier = widelane_variances(
            paired["wavelength_m"][i, 0], paired["wavelength_m"][i, 1],
            paired["code_variance_m2"][i], paired["phase_variance_m2"][i],
        )  # fmt: skip
        masters = math.inf
        for j in range(count):
            if sigma[j] > 0 and paired["group"][j] == paired["group"][i]:
                masters = min(masters, sigma[j] ** 2 / 2)
        mean = sigma[i] ** 2 - masters if sigma[i] > 0 else masters
        extras[i, _SHARE], extras[i, _BIAS] = (
            min(mean / with_white(model, code + carrier), 1.0),
            lasting * code,
        )
    return extras


@kernel
def _exclude_one(
    paired: Paired,
    model: Model,
    architecture: int,
    false_alarm_rate: float,
    monitor: Monitor,
    extras: np.ndarray,
    excluded: np.ndarray,
    result: Float,
) -> None:
    """Look for one satellite whose filtered widelane explains the misfit, and solve again."""
    tails = np.zeros(len(excluded))
    for i in range(len(excluded)):
        if not excluded[i]:
            excluded[i] = True
            statistic = solve_snapshot(paired, model, architecture, extras, excluded, result) / (
                1 + monitor["widening"]["excess"]
            )
            tails[i] = chi_square_tail(statistic, result["float_dof"]) if statistic >= 0 else 0.0
            excluded[i] = False
    faulty = culprit(tails, false_alarm_rate)
    if faulty >= 0:
        exclude(monitor, paired, faulty, excluded)
    solve_snapshot(paired, model, architecture, extras, excluded, result)


@kernel
def snapshot_batch(
    batch: np.ndarray,
    model: Model,
    architecture: int,
    false_alarm_rate: float,
    monitors: np.ndarray,
    results: np.ndarray,
) -> None:
    """Solve and monitor each `PAIRED` record."""
    monitor = monitors[0]
    for index, result in enumerate(results):
        if result["reason"]:
            continue
        paired = batch[index]
        variance_factor(monitor["widening"], paired["time_ns"])
        excluded = exclusions(monitor, paired)
        outlier = weigh_code(monitor["widening"], paired, model, excluded, false_alarm_rate)
        if outlier >= 0 and may_exclude_another(excluded):
            exclude(monitor, paired, outlier, excluded)
        factor = 1 + monitor["widening"]["excess"]
        extras = beyond_the_paper(paired, model, monitor["widening"]["lasting"])
        statistic = solve_snapshot(paired, model, architecture, extras, excluded, result) / factor
        if math.isnan(statistic) or result["float_dof"] < 1:
            result["reason"] = Reason.TOO_FEW_SATELLITES.value
            continue
        if not fits(statistic, result["float_dof"], false_alarm_rate) and may_exclude_another(excluded):
            _exclude_one(paired, model, architecture, false_alarm_rate, monitor, extras, excluded, result)
            statistic = result["float_statistic"] / factor
        if not fits(statistic, result["float_dof"], false_alarm_rate):
            result["reason"] = Reason.FLOAT_RESIDUALS.value
        factor = widen_to_fit(monitor["widening"], statistic, result["float_dof"], false_alarm_rate)
        result["widening"] = math.sqrt(factor)
        result["variance_factor"] = factor * probation_factor(monitor["widening"], false_alarm_rate)
        result["lasting"] = monitor["widening"]["lasting"]
        scale_covariance(result, result["variance_factor"])
        for i in range(len(excluded)):
            if excluded[i]:
                result["events"][i] |= EXCLUDED
                result["unfixable"][i] = True
