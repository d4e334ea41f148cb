"""The float solution of `sequential`: each code averaged along its carrier, and weighed by its own misfit.

Code less carrier is constant over an arc, but for the code's errors and twice the ionosphere. Its running
mean, added to the carrier, is a code with less noise (Hatch 1982). The mean's variance is propagated for
Gauss-Markov errors at the times sampled. Where two carriers show how the ionosphere changes, the mean follows
that. Elsewhere the earlier ionosphere stays in it, and is described for the next stage.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.gnss.combinations import widelane_code_gains
from srgps.numerics.robust_fit import subtract_medians
from srgps.record import Record
from srgps.records import LANES, Reason, Singles
from srgps.stages.floating.screening import weigh_codes
from srgps.stages.weighting import L1_M, with_white

_LONGEST_MEAN_S = 1800.0
_JUMP_SIGMAS = 5.0  # A code this far from its mean starts a new one.
_LEAST_SPREAD = 0.3  # Between two bands' ionospheric delays, if they are to show it, in units of that on L1.

#: What is remembered of one band of one satellite.
CODE_MEAN = np.dtype(
    [
        ("time_ns", "i8"),
        ("arc_ns", "i8"),
        ("began_ns", "i8"),
        ("mean_m", "f8"),
        ("weight", "f8"),  # The sum of its samples' weights.
        ("variance_m2", "f8"),
        ("cross_m", "f8"),  # The covariance of its error with the unit Gauss-Markov process.
        ("ionosphere_m", "f8"),
        ("memory", "f8"),
        ("phase_m", "f8"),  # At the last record, as is the next.
        ("sigma_m", "f8"),  # Of the ionosphere.
        ("follow_m2", "f8"),  # The carriers' noise that following the ionosphere has put in the mean.
        ("misfit_ns", "i8"),
        ("misfit_m2", "f8"),
    ],
    align=True,
)


class CodeMean(Record):
    """One `CODE_MEAN` record."""


@kernel
def _add_sample(
    mean: CodeMean,
    model: Model,
    elapsed_s: float,
    miss_m: float,
    variance_m2: float,
    ionosphere_m: float,
    followed: bool,
) -> None:
    """Take in a sample that is `miss_m` from the mean, with this Gauss-Markov variance."""
    sigma_m, whole_m2 = math.sqrt(variance_m2), with_white(model, variance_m2)
    mean["weight"] = mean["weight"] * max(1 - elapsed_s / _LONGEST_MEAN_S, 0.0) + 1 / whole_m2
    gain = 1 / (whole_m2 * mean["weight"])
    kept, cross_m = 1 - gain, mean["cross_m"] * math.exp(-elapsed_s / model["code_tau_s"])
    mean["mean_m"] += gain * miss_m
    mean["variance_m2"] = (
        kept * (kept * mean["variance_m2"] + 2 * gain * sigma_m * cross_m) + gain**2 * whole_m2
    )
    mean["cross_m"] = kept * cross_m + gain * sigma_m
    mean["ionosphere_m"] = kept * mean["ionosphere_m"] + gain * ionosphere_m
    mean["memory"] = (
        kept * mean["memory"] * (1.0 if followed else math.exp(-elapsed_s / model["slow_tau_s"])) + gain
    )


@kernel
def _follow_ionosphere(means: np.ndarray, model: Model, singles: Singles) -> np.ndarray:
    """Move the means with the ionosphere, where that adds less error than it removes. Returns where (n,).

    What is common to satellites with the same two signals is left out, for it may be a receiver's own.
    """
    count = singles["count"]
    changes_m, noises_m2, keys = np.zeros(count), np.zeros(count), np.full(count, -1)
    for i in range(count):
        own, high, low = means[singles["satellite"][i]], -1, -1
        for lane in range(np.int64(singles["lanes"][i])):
            if singles["arc_ns"][i, lane] == own[singles["band"][i, lane]]["arc_ns"] != 0:
                cycles_m = singles["wavelength_m"][i]
                high = lane if high < 0 or cycles_m[lane] < cycles_m[high] else high
                low = lane if low < 0 or cycles_m[lane] > cycles_m[low] else low
        spread = (singles["wavelength_m"][i, low] ** 2 - singles["wavelength_m"][i, high] ** 2) / L1_M**2
        if spread > _LEAST_SPREAD:
            noise_m2 = singles["phase_variance_m2"][i, high] + singles["phase_variance_m2"][i, low]
            noises_m2[i] = with_white(model, noise_m2) / spread**2
            if noises_m2[i] < singles["ionosphere_sigma_m"][i] ** 2:
                keys[i] = 256 * singles["phase_group"][i, high] + singles["phase_group"][i, low]
                for lane, sign in ((high, 1), (low, -1)):
                    changes_m[i] += (
                        sign
                        * (singles["phase_m"][i, lane] - own[singles["band"][i, lane]]["phase_m"])
                        / spread
                    )
    for i in range(count):
        total_m, members = 0.0, 0
        for j in range(count if keys[i] >= 0 else 0):
            total_m, members = total_m + changes_m[j] * (keys[j] == keys[i]), members + (keys[j] == keys[i])
        for lane in range(singles["lanes"][i]):
            mean, twice = (
                means[singles["satellite"][i], singles["band"][i, lane]],
                2 * (singles["wavelength_m"][i, lane] / L1_M) ** 2,
            )
            if members:
                mean["mean_m"] += twice * (changes_m[i] - total_m / members)
                mean["ionosphere_m"] += singles["ionosphere_sigma_m"][i] - mean["sigma_m"]
                mean["follow_m2"] = twice**2 * noises_m2[i]
            mean["phase_m"], mean["sigma_m"] = singles["phase_m"][i, lane], singles["ionosphere_sigma_m"][i]
    return keys >= 0


@kernel
def _smooth(means: np.ndarray, model: Model, singles: Singles) -> None:
    """Fill the smoothed codes. What a group's codes and carriers drift apart together is left out of them."""
    count, followed = singles["count"], _follow_ionosphere(means, model, singles)
    misses_m, groups = np.full(LANES * count, math.nan), np.zeros(LANES * count, np.int64)
    for i in range(count):
        for lane in range(singles["lanes"][i]):
            mean = means[singles["satellite"][i], singles["band"][i, lane]]
            groups[LANES * i + lane] = singles["code_group"][i, lane]
            if singles["arc_ns"][i, lane] == mean["arc_ns"] != 0:
                misses_m[LANES * i + lane] = (
                    singles["code_m"][i, lane] - singles["phase_m"][i, lane] - mean["mean_m"]
                )
    own_m, seen = misses_m.copy(), np.zeros(singles["code_groups"], np.bool_)
    singles["scatter_statistic"] = singles["scatter_freedom"] = 0
    subtract_medians(own_m, groups)
    for i in range(count):
        for lane in range(singles["lanes"][i]):
            mean, k = means[singles["satellite"][i], singles["band"][i, lane]], LANES * i + lane
            elapsed_s = abs(singles["time_ns"] - mean["time_ns"]) * 1e-9
            variance_m2, ionosphere_m = singles["code_variance_m2"][i, lane], singles["ionosphere_sigma_m"][i]
            divergence_m2 = 8 * (singles["wavelength_m"][i, lane] / L1_M) ** 4 * ionosphere_m**2
            if own_m[k] ** 2 <= _JUMP_SIGMAS**2 * (
                with_white(model, variance_m2) + mean["variance_m2"] + divergence_m2
            ):
                mean["mean_m"] += misses_m[k] - own_m[k]
                sample = singles["fresh"]
                if 2 * abs(singles["time_ns"] - mean["began_ns"]) * 1e-9 >= model["code_tau_s"]:
                    cross_m2 = (
                        math.sqrt(variance_m2) * mean["cross_m"] * math.exp(-elapsed_s / model["code_tau_s"])
                    )
                    miss_m2 = with_white(model, variance_m2) + mean["variance_m2"] - 2 * cross_m2
                    singles["scatter_statistic"] += own_m[k] ** 2 / max(miss_m2, 0.01 * variance_m2)
                    singles["scatter_freedom"] += seen[groups[k]]
                    seen[groups[k]] = True
            else:
                if not math.isnan(own_m[k]):
                    singles["scatter_statistic"] += _JUMP_SIGMAS**2
                mean["began_ns"], mean["follow_m2"] = singles["time_ns"], 0.0
                mean["mean_m"] = singles["code_m"][i, lane] - singles["phase_m"][i, lane]
                mean["arc_ns"], mean["weight"], own_m[k], sample = singles["arc_ns"][i, lane], 0.0, 0.0, True
            if sample:
                _add_sample(mean, model, elapsed_s, own_m[k], variance_m2, ionosphere_m, followed[i])
                mean["time_ns"] = singles["time_ns"]
            singles["smoothed_m"][i, lane] = (
                singles["phase_m"][i, lane] + mean["mean_m"] if mean["arc_ns"] else singles["code_m"][i, lane]
            )
            singles["smoothed_variance_m2"][i, lane] = (
                mean["variance_m2"] + mean["follow_m2"] + singles["code_bias_variance_m2"][i, lane]
            )
            singles["smoothed_ionosphere_m"][i, lane] = mean["ionosphere_m"]
            singles["smoothed_memory"][i, lane] = mean["memory"]


@kernel
def _show_widelanes(singles: Singles) -> None:
    """Fill in the geometry-free widelane of each satellite's first two lanes, for the report."""
    master_cycles = master_cycles2 = 0.0
    for i in range(singles["count"]):
        cycles, cycles2 = math.nan, math.nan
        if singles["lanes"][i] > 1:
            gains, cycles, cycles2 = (
                widelane_code_gains(singles["wavelength_m"][i, 0], singles["wavelength_m"][i, 1]),
                0.0,
                0.0,
            )
            for lane in range(2):
                cycles += (1 - 2 * lane) * singles["phase_m"][i, lane] / singles["wavelength_m"][i, lane]
                cycles -= gains[lane] * singles["smoothed_m"][i, lane]
                cycles2 += gains[lane] ** 2 * singles["smoothed_variance_m2"][i, lane]
        if i == 0 or singles["group"][i] != singles["group"][i - 1]:
            master_cycles, master_cycles2 = cycles, cycles2
        else:
            singles["widelane_cycles"][i] = cycles - master_cycles
            singles["widelane_sigma_cycles"][i] = math.sqrt(cycles2 + master_cycles2)


@kernel
def smooth_batch(batch: np.ndarray, model: Model, monitored: bool, means: np.ndarray) -> None:
    """Complete `SINGLES` records in place, in either direction of time. `means` is by satellite and band."""
    for singles in batch:
        if singles["reason"]:
            continue
        _smooth(means, model, singles)
        if monitored and not weigh_codes(means, singles):
            singles["reason"] = Reason.TOO_FEW_SATELLITES.value
        _show_widelanes(singles)
