"""One baseline for two ends that stand still: a running weighted mean of the epochs' solutions.

Each source's part of an epoch's error is taken for a Gauss-Markov process with that source's correlation
time, and the mean's variance is propagated for it. What the model holds constant never averages out, and
neither does a part of the atmosphere. The solutions without each satellite are averaged with the same
weights.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.errors import log
from srgps.gnss.signals import SATELLITE_SLOTS
from srgps.gnss.time import describe
from srgps.numerics.matrices import dot
from srgps.record import Record
from srgps.records import MAX_PAIRED, SOURCES, Fixed, Source
from srgps.settings import Settings
from srgps.stages.budget import Risks, risks_of
from srgps.stages.levels import all_levels, axes_at_base, local_variances

# The share of the atmosphere's variance that is the same all day: horizontal, where a steady gradient shows,
# and vertical.
_LASTING = 0.5, 0.1
_LASTING_SOURCES = Source.IONOSPHERE.value, Source.TROPOSPHERE.value
_PARTS = SOURCES + 1  # The last is that share.
_UNSPLIT = Source.TROPOSPHERE.value
_ALL = 0  # The row of the solution with all satellites. No satellite has this number.
_SUBSET_WEIGHT = 0.5  # A subset's level takes about this share of the squared sigmas of the others.

_MEAN = np.dtype(
    [
        ("time_ns", "i8"),
        ("weight", "f8"),
        ("baseline_m", "f8", 3),
        (
            "covariance_m2",
            "f8",
            (3, 3),
        ),  # The weighted mean of the epochs', which gives the ellipse its shape.
        ("p_incorrect_fix", "f8"),
        ("p_incorrect_subset", "f8"),
        ("log_choices", "f8"),
        ("seen", "u1", SATELLITE_SLOTS),
        ("separation_m", "f8", (SATELLITE_SLOTS, 3)),
        ("variance_m2", "f8", (SATELLITE_SLOTS, 2, _PARTS)),  # By subset, axis and source.
        ("cross_m", "f8", (SATELLITE_SLOTS, 2, _PARTS)),  # With each source's unit process.
    ],
    align=True,
)


class _Mean(Record):
    """One `_MEAN` record."""


class StaticMean:
    """Replaces each `FIXED` record by the mean so far. If an end moves, it says when, and starts again."""

    def __init__(self, settings: Settings) -> None:
        model, self._risks = settings.error_model, risks_of(settings)
        self._taus_s = np.full(_PARTS, math.inf)  # A smoothed code has been averaged already.
        self._taus_s[list(_LASTING_SOURCES)] = model.slow_tau_s
        self._taus_s[[Source.CARRIER, Source.BASE_AGE]] = model.carrier_tau_s
        self._mean, self._moves = np.zeros(1, _MEAN), 0

    def process(self, fixed: np.ndarray) -> np.ndarray:
        """The next batch, changed in place."""
        done = 0
        while (done := done + _average(fixed[done:], self._taus_s, self._risks, self._mean)) < len(fixed):
            apart_m = np.linalg.norm(fixed["baseline_m"][done] - self._mean["baseline_m"][0])
            self._moves, self._mean = self._moves + 1, np.zeros(1, _MEAN)
            if self._moves <= 3:
                log.warning(
                    "the rover or the base had moved by %.2f m at %s, so the static solution starts again "
                    "there%s. Choose a still span with --start and --end, or leave out --static.",
                    *(
                        apart_m,
                        describe(fixed["time_ns"][done]),
                        ", as after any later move" * (self._moves == 3),
                    ),
                )
        return fixed


@kernel
def _has_moved(mean: _Mean, fixed: Fixed, axes: np.ndarray, risks: Risks) -> bool:
    """Whether an epoch is further from the mean than both their levels allow."""
    vpl_m, hpl_m, free_vpl_m, _ = all_levels(fixed, axes, risks)
    apart_m = [
        dot(axes[axis], fixed["baseline_m"]) - dot(axes[axis], mean["baseline_m"]) for axis in range(3)
    ]
    sigmas = free_vpl_m / math.sqrt(local_variances(fixed["covariance_m2"], axes)[1])
    across_m, up_m = (
        math.sqrt(mean["variance_m2"][_ALL, 0].sum()),
        math.sqrt(mean["variance_m2"][_ALL, 1].sum()),
    )
    return (
        abs(apart_m[2]) > vpl_m + sigmas * up_m
        or math.hypot(apart_m[0], apart_m[1]) > hpl_m + sigmas * across_m
    )


@kernel
def _add(mean: _Mean, fixed: Fixed, axes: np.ndarray, taus_s: np.ndarray) -> None:
    """Take in an epoch. Its weight comes from its variances, and not from its value."""
    own_m2, best = local_variances(fixed["covariance_m2"], axes), 0 if fixed["subsets"] else -1
    for i in range(fixed["subsets"]):
        best = i if fixed["subset_variance_m2"][i, 1] < fixed["subset_variance_m2"][best, 1] else best
    # A satellite that has set may have spoilt the accepted integers, but not those of any subset.
    places, worst_m2 = np.full(SATELLITE_SLOTS, best), own_m2[1]
    places[_ALL] = -1
    for i in range(fixed["subsets"]):
        satellite = fixed["satellite"][i]
        places[satellite], worst_m2 = i, max(worst_m2, _SUBSET_WEIGHT * fixed["subset_variance_m2"][i, 1])
        if not mean["seen"][satellite]:  # Until now, the solution without it was the one with all.
            mean["seen"][satellite] = True
            for axis in range(2):
                for part in range(_PARTS):
                    mean["variance_m2"][satellite, axis, part] = mean["variance_m2"][_ALL, axis, part]
                    mean["cross_m"][satellite, axis, part] = mean["cross_m"][_ALL, axis, part]
    mean["weight"] += (
        worst_m2**-2
    )  # Errors that last do not average, so a poor epoch is worth less than usual.
    gain, shares = worst_m2**-2 / mean["weight"], np.zeros((2, _PARTS))
    kept, elapsed_s = 1 - gain, (fixed["time_ns"] - mean["time_ns"]) * 1e-9
    # What a wider member adds may be of any source, so it is taken to be slow. So is all that has no split.
    split = min(fixed["widening"] ** -2, 1.0) if fixed["banked"] else 0.0
    for axis in range(2):
        for source in range(SOURCES):
            share = split * fixed["variance_shares"][axis, source] + (1 - split) * (source == _UNSPLIT)
            lasting = share * _LASTING[axis if fixed["banked"] else 0] if source in _LASTING_SOURCES else 0.0
            shares[axis, source], shares[axis, -1] = share - lasting, shares[axis, -1] + lasting
    fading, mean["seen"][_ALL] = np.exp(-elapsed_s / taus_s), True
    for row in range(SATELLITE_SLOTS):
        i = places[row]
        for axis in range(3 if mean["seen"][row] else 0):
            mean["separation_m"][row, axis] += gain * (
                (fixed["separation_m"][i, axis] if i >= 0 else 0.0) - mean["separation_m"][row, axis]
            )
            for part in range(_PARTS if axis < 2 else 0):
                sigma_m = math.sqrt(
                    max(shares[axis, part], 0.0)
                    * (fixed["subset_variance_m2"][i, axis] if i >= 0 else own_m2[axis])
                )
                cross_m = kept * fading[part] * mean["cross_m"][row, axis, part]
                mean["variance_m2"][row, axis, part] *= kept**2
                mean["variance_m2"][row, axis, part] += gain * sigma_m * (2 * cross_m + gain * sigma_m)
                mean["cross_m"][row, axis, part] = cross_m + gain * sigma_m
    for j in range(3):
        mean["baseline_m"][j] += gain * (fixed["baseline_m"][j] - mean["baseline_m"][j])
        for k in range(3):
            mean["covariance_m2"][j, k] += gain * (fixed["covariance_m2"][j, k] - mean["covariance_m2"][j, k])
    mean["time_ns"] = fixed["time_ns"]
    mean["log_choices"] += gain * (
        math.log(max(fixed["choices"], fixed["subset_choices"], 1.0)) - mean["log_choices"]
    )
    mean["p_incorrect_fix"] = max(mean["p_incorrect_fix"], fixed["p_incorrect_fix"])
    mean["p_incorrect_subset"] = max(mean["p_incorrect_subset"], fixed["p_incorrect_subset"])


@kernel
def _report(mean: _Mean, axes: np.ndarray, fixed: Fixed) -> None:
    """Put the mean in a record. If there are more subsets than it holds, some places bound several."""
    typical_m2 = local_variances(mean["covariance_m2"], axes)
    scales = [
        math.sqrt(mean["variance_m2"][_ALL, axis // 2].sum() / typical_m2[axis // 2]) for axis in range(3)
    ]
    shrink = np.zeros((3, 3))
    for j in range(3):
        for k in range(3):
            for axis in range(3):
                shrink[j, k] += axes[axis, j] * scales[axis] * axes[axis, k]
    for j in range(3):
        fixed["baseline_m"][j] = mean["baseline_m"][j]
        for k in range(3):
            fixed["covariance_m2"][j, k] = 0.0
            for a in range(3):
                fixed["covariance_m2"][j, k] += shrink[j, a] * dot(mean["covariance_m2"][a], shrink[k])
    for axis in range(2):
        for source in range(SOURCES):
            part_m2 = mean["variance_m2"][_ALL, axis, source] + (
                mean["variance_m2"][_ALL, axis, -1] / 2 if source in _LASTING_SOURCES else 0.0
            )
            fixed["variance_shares"][axis, source] = (
                fixed["banked"] * part_m2 / mean["variance_m2"][_ALL, axis].sum()
            )
    count = 0
    for row in range(_ALL + 1, SATELLITE_SLOTS):
        if mean["seen"][row]:
            i, first, count = count % MAX_PAIRED, count < MAX_PAIRED, count + 1
            for axis in range(3):
                fixed["separation_m"][i, axis] = max(
                    abs(mean["separation_m"][row, axis]), 0.0 if first else fixed["separation_m"][i, axis]
                )
            for axis in range(2):
                fixed["subset_variance_m2"][i, axis] = max(
                    mean["variance_m2"][row, axis].sum(),
                    0.0 if first else fixed["subset_variance_m2"][i, axis],
                )
    fixed["subsets"], fixed["choices"] = (
        min(count, MAX_PAIRED),
        math.exp(mean["log_choices"]) * max(count / MAX_PAIRED, 1.0),
    )
    fixed["subset_choices"] = fixed["choices"]
    fixed["p_incorrect_fix"], fixed["p_incorrect_subset"] = (
        mean["p_incorrect_fix"],
        mean["p_incorrect_subset"],
    )


@kernel
def _average(batch: np.ndarray, taus_s: np.ndarray, risks: Risks, means: np.ndarray) -> int:
    """Go through a batch, until an end has moved. Returns how many records were done."""
    mean = means[0]
    for index, fixed in enumerate(batch):
        if not fixed["reason"]:
            axes = axes_at_base(fixed)
            if all_levels(fixed, axes, risks)[0] < math.inf and (fixed["banked"] or fixed["widening"] <= 2):
                if mean["weight"] and _has_moved(mean, fixed, axes, risks):
                    return index
                _add(mean, fixed, axes, taus_s)
        elif mean["weight"] and dot(fixed["base_m"], fixed["base_m"]):
            fixed["reason"], axes = 0, axes_at_base(fixed)  # An epoch that adds nothing takes nothing away.
        else:
            continue
        if mean["weight"]:
            _report(mean, axes, fixed)
    return len(batch)
