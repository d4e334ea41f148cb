"""The code and carrier errors that a recorded pair shows, for calibration.

Where the baseline is known they are the double differences less geometry and integers. Elsewhere they are
code minus carrier, and one carrier minus the other, in which a constant over each arc is lost.
"""

import dataclasses
import math
from collections.abc import Callable, Iterable

import numpy as np

from srgps.calibration.contrasts import Series
from srgps.errors import InputError
from srgps.formats.tables.truth import Truth
from srgps.gnss.time import SECOND_NS, describe
from srgps.records import HALF_CYCLE, SOLUTION, UNFIXABLE, carry_over
from srgps.settings import Settings
from srgps.stages.fixing.stage import BootstrapFixing
from srgps.stages.floating.stage import FloatSolution

MAX_SAMPLES = 1_500_000
MIN_EPOCHS = 30
_PRECISE_M, _SHORT_M = 0.05, 1500.0
# Carriers that fit the baseline are this near their integers: half of them, and all but one in fifty.
_TYPICAL_M, _WORST_M = 0.02, 0.15

_SAMPLE = np.dtype(
    [
        ("time_ns", "i8"),
        ("arc", "i8"),  # Satellite and arc in one number, as is the next.
        ("master_arc", "i8"),
        ("group", "u1"),
        ("unlike", "?", 2),  # The two receivers track different codes on this band.
        ("elevation_rad", "f4"),
        ("step_m", "f8", 2),  # Of the ambiguity.
        ("geometry", "f8", 3),
        ("code_m", "f8", 2),  # With the baseline's share left in, unless the truth was given.
        ("phase_m", "f8", 2),
    ]
)


def measure_errors(
    batches: Iterable[np.ndarray], settings: Settings, truth: Truth | None, warn: Callable[[str], object]
) -> tuple[Series, Series]:
    """The code's and the carrier's errors in `PAIRED` records that were made with these settings."""
    samples, baselines_m = _collect(batches, settings, truth, warn)
    epochs = len(np.unique(samples["time_ns"]))
    if epochs < MIN_EPOCHS:
        raise InputError(
            f"only {epochs} epochs have five satellites at both receivers{' and a truth' if truth else ''}, "
            f"and calibration needs {MIN_EPOCHS}. Record for an hour or more, under an open sky."
        )
    code_m, phase_m = samples["code_m"], samples["phase_m"]
    known = truth is not None or len(baselines_m) > 0
    if known:
        range_m = 0.0 if truth else samples["geometry"] @ np.median(baselines_m, axis=0)[:, None]
        carrier_m = _less_integers(samples, phase_m - range_m)
        known = bool((np.quantile(abs(carrier_m), (0.5, 0.98)) <= (_TYPICAL_M, _WORST_M)).all())
    if known:
        errors_m = code_m - range_m, carrier_m
    elif truth:
        raise InputError(
            f"the carriers do not fit the truth ({truth.name}). It must be rover minus base, antenna to "
            "antenna, in Earth-fixed metres, and good to a centimetre. Correct it, or leave it out."
        )
    else:
        errors_m = code_m - phase_m, np.repeat(np.diff(phase_m) / math.sqrt(2), 2, axis=1)
    shared = samples["time_ns"], samples["arc"], samples["group"], samples["elevation_rad"]
    return (
        Series(*shared, errors_m[0], samples["unlike"], known),
        Series(*shared, errors_m[1], np.zeros_like(samples["unlike"]), known),
    )


def _collect(
    batches: Iterable[np.ndarray], settings: Settings, truth: Truth | None, warn: Callable[[str], object]
) -> tuple[np.ndarray, np.ndarray]:
    """The samples, and the precise ones among the baselines (n, 3) that a lenient solution finds."""
    lenient = dataclasses.replace(
        settings,
        architecture="sequential",
        model=dataclasses.replace(settings.error_model, redundancy_range_m=math.inf),
        forward_only=True,
        false_alarm_rate=0.0,
        integrity_risk=0.1,
        fix_risk=1e-4,
        fault_prior=0.0,
        static=False,
    )
    floats, fixing = FloatSolution(lenient), BootstrapFixing(lenient)
    parts, baselines_m, count = [np.zeros(0, _SAMPLE)], [np.zeros((0, 3))], 0
    longest_m = 0.0
    for paired in batches:
        if count > MAX_SAMPLES:
            end = describe(paired["time_ns"][0])
            warn(f"only the epochs before {end} are used, to limit memory. Choose others with --start.")
            break
        if truth is None:
            fixed = fixing.process(floats.process(paired))
            precise = np.trace(fixed["covariance_m2"], axis1=1, axis2=2) < _PRECISE_M**2
            baselines_m.append(fixed["baseline_m"][precise & (fixed["n_fixed"] > 0)])
        true_m = truth.baselines_m(carry_over(paired, SOLUTION)) if truth else np.zeros((len(paired), 3))
        parts.append(_samples(paired, paired["baseline_m"] - true_m, settings.error_model.code_bias_m))
        count += len(parts[-1])
        longest_m = np.linalg.norm(paired["baseline_m"][paired["reason"] == 0], axis=1).max(initial=longest_m)
    if longest_m > _SHORT_M:
        warn(
            f"the receivers are up to {longest_m / 1000:.1f} km apart, so the atmosphere is measured as "
            "their noise, and the model will be too wide. Record with them closer together."
        )
    return np.concatenate(parts), np.concatenate(baselines_m)


def _samples(paired: np.ndarray, offset_m: np.ndarray, like_bias_m: float) -> np.ndarray:
    """One for each satellite of each epoch. `offset_m` is the records' baseline less the one to refer to."""
    slots = np.arange(paired["group"].shape[1])
    first = np.diff(paired["group"].astype(int), prepend=-1) != 0
    usable = (paired["reason"] == 0) & np.isfinite(offset_m[:, 0])
    steady = (paired["flags"] & UNFIXABLE == 0).all(axis=2)
    # The model treats the multipath of these apart, as a constant.
    steady &= paired["stands_still"] == 0
    own = epoch, _ = np.nonzero(usable[:, None] & (slots < paired["count"][:, None]) & steady)
    master = epoch, np.maximum.accumulate(slots * first, axis=1)[own]
    arcs = paired["arc_ns"] // (SECOND_NS // 1000) * 1000 + paired["satellite"]

    samples = np.zeros(len(epoch), _SAMPLE)
    samples["time_ns"], samples["arc"], samples["master_arc"] = (
        paired["time_ns"][epoch],
        arcs[own],
        arcs[master],
    )
    samples["group"], samples["elevation_rad"] = paired["group"][own], paired["elevation_rad"][own]
    samples["unlike"] = paired["code_bias_variance_m2"][own] > 2.001 * like_bias_m**2
    halved = (paired["flags"][own] | paired["flags"][master]) & HALF_CYCLE != 0
    samples["step_m"] = paired["wavelength_m"][own] / (1 + halved)
    samples["geometry"] = paired["geometry"][own] - paired["geometry"][master]
    range_m = (samples["geometry"] * offset_m[epoch]).sum(axis=1, keepdims=True)
    samples["code_m"], samples["phase_m"] = paired["code_m"][own] + range_m, paired["phase_m"][own] + range_m
    return samples


def _less_integers(samples: np.ndarray, phase_m: np.ndarray) -> np.ndarray:
    """One integer serves a double difference's whole arc, so that large errors are not folded away."""
    own, master = (np.unique(samples[field], return_inverse=True)[1] for field in ("arc", "master_arc"))
    _, span, lengths = np.unique(own * len(samples) + master, return_inverse=True, return_counts=True)
    mean_m = np.column_stack([np.bincount(span, band) / lengths for band in phase_m.T])[span]
    return phase_m - samples["step_m"] * np.rint(mean_m / samples["step_m"])
