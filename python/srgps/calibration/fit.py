"""An error model from a recorded pair: the experiment that Heo and Pervan leave to be done."""

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from srgps.calibration.overbound import Evidence, Process
from srgps.calibration.residuals import measure_errors
from srgps.error_model import ErrorModel
from srgps.errors import InputError, log
from srgps.formats.tables.truth import Truth
from srgps.settings import Settings

KINDS = ("code", "carrier")
WHITE_INTERVAL_S = 5.0  # Between slower samples, a quick correlated error looks white.
_WHITES = np.geomspace(0.1, 3, 70)
_LAGS_PER_TAU, _WINDOW_PER_TAU = 3, 10
_PASSES, _CENSORING = 3, 1.5
_UNKNOWN_BASELINE = "The baseline moves or was not fixed, and no truth was given"
_TOO_SHORT = "The recording, or its unbroken arcs, are too short"


@dataclass(frozen=True)
class Calibration:
    """The fitted model, and the evidence for it."""

    model: ErrorModel
    start: ErrorModel
    #: The fields that keep their starting value, or more where the data demands it, and why.
    unmeasured: dict[str, str]
    evidence: dict[str, tuple[Evidence, Process]]  # For each of `KINDS`.


def calibrate(
    pair: Callable[[Settings], Iterable[np.ndarray]], settings: Settings, truth: Truth | None = None
) -> Calibration:
    """Fit a model, starting from that of the settings. `pair` reads the recording as `PAIRED` batches."""
    start = settings.error_model
    # Unlike signals are told by their larger bias.
    assumed = replace(
        start, code_bias_m=min(start.code_bias_m, 1), unlike_code_bias_m=min(start.code_bias_m, 1) + 0.3
    )
    warn = functools.cache(log.warning)  # Once, however often the pair is read.
    for _ in range(_PASSES):
        reading = replace(settings, model=assumed)
        code, carrier = measure_errors(pair(reading), reading, truth, warn)
        found = _fit(
            Evidence(code, start.code_elevation_weight),
            Evidence(carrier, start.carrier_elevation_weight),
            start,
        )
        # Slip tests that are too tight cut out the largest errors, so a noisier pair is read again.
        if found.model.carrier_sigma_m < _CENSORING * assumed.carrier_sigma_m:
            break
        assumed = replace(
            found.model, code_bias_m=assumed.code_bias_m, unlike_code_bias_m=assumed.unlike_code_bias_m
        )
    return found


def _fit(code: Evidence, carrier: Evidence, start: ErrorModel) -> Calibration:
    if not len(code.lags_s):
        raise InputError(
            "no carrier arc lasts from one epoch to the next. Record at 30 s or faster, with carriers."
        )
    unmeasured: dict[str, str] = {}
    evidence = dict(zip(KINDS, (code, carrier), strict=True))
    starts = {kind: _process_of(start, kind) for kind in KINDS}
    whites = _WHITES.tolist()
    if code.interval_s > WHITE_INTERVAL_S * 1.01 or len(code.lags_s) < 4:
        whites = [start.white_fraction]
        slow = code.interval_s > WHITE_INTERVAL_S * 1.01
        unmeasured["white_fraction"] = (
            f"The epochs are over {WHITE_INTERVAL_S:g} s apart" if slow else _TOO_SHORT
        )
    taus_s = {}
    for kind in KINDS:
        taus_s[kind] = np.geomspace(code.interval_s, code.lags_s[-1], 160).tolist()
        if code.lags_s[-1] < _LAGS_PER_TAU * starts[kind].tau_s or len(code.lags_s) < 4:
            taus_s[kind], unmeasured[f"{kind}_tau_s"] = [starts[kind].tau_s], _TOO_SHORT

    def shapes(white: float) -> dict[str, Process]:
        return {
            kind: min(
                (
                    replace(starts[kind], white=white, weight=each.weight, tau_s=tau_s)
                    for tau_s in taus_s[kind]
                ),
                key=each.misfit,
            )
            for kind, each in evidence.items()
        }

    best = min(map(shapes, whites), key=lambda both: sum(evidence[kind].misfit(both[kind]) for kind in KINDS))
    bounds = {kind: _bound(kind, evidence[kind], best[kind], unmeasured) for kind in KINDS}
    values = {"white_fraction": bounds["code"].white, "unlike_code_bias_m": bounds["code"].biases_m[1]}
    for kind, process in bounds.items():
        values |= {
            f"{kind}_sigma_m": process.sigmas_m[0],
            f"second_{kind}_factor": process.sigmas_m[1] / process.sigmas_m[0],
            f"{kind}_tau_s": process.tau_s,
            f"{kind}_elevation_weight": process.weight,
            f"{kind}_bias_m": process.biases_m[0],
        }
    model = replace(start, **{name: _stored(name, value) for name, value in values.items()})
    return Calibration(
        model, start, unmeasured, {kind: (evidence[kind], _process_of(model, kind)) for kind in KINDS}
    )


def _process_of(model: ErrorModel, kind: str) -> Process:
    sigma_m, factor, tau_s, weight, bias_m = (
        getattr(model, name.format(kind))
        for name in ("{}_sigma_m", "second_{}_factor", "{}_tau_s", "{}_elevation_weight", "{}_bias_m")
    )
    biases_m = np.array([bias_m, max(bias_m, model.unlike_code_bias_m) if kind == "code" else 0.0])
    return Process(sigma_m * np.array([1, factor]), tau_s, model.white_fraction, weight, biases_m)


def _bound(kind: str, evidence: Evidence, shape: Process, unmeasured: dict[str, str]) -> Process:
    """The bound on one kind of measurement. What cannot be told is noted, and not lowered."""
    if not evidence.weight_fitted:
        unmeasured[f"{kind}_elevation_weight"] = "The satellites are at too few elevations"
    names = [f"{kind}_bias_m", *(["unlike_code_bias_m"] if kind == "code" else [])]
    for name, signals, seen in zip(
        names, ("the same code", "different codes"), evidence.classes(), strict=False
    ):
        if not seen.any():
            unmeasured[name] = f"On no band do the receivers track {signals}"
        elif not evidence.absolute:
            unmeasured[name] = _UNKNOWN_BASELINE
        elif evidence.window_s < _WINDOW_PER_TAU * shape.tau_s:
            unmeasured[name] = _TOO_SHORT
    kept = np.array([name in unmeasured for name in (names[0], names[-1])])
    process = evidence.bound(shape, f"{kind}_tau_s" not in unmeasured, shape.biases_m * kept)
    if kind == "carrier" and not evidence.absolute:
        unmeasured["second_carrier_factor"] = _UNKNOWN_BASELINE
        ratios = shape.sigmas_m / math.sqrt((shape.sigmas_m**2).mean())
        process = replace(process, sigmas_m=process.sigmas_m * ratios)
    if f"{kind}_tau_s" in unmeasured:
        unmeasured[f"{kind}_sigma_m"] = unmeasured[f"second_{kind}_factor"] = _TOO_SHORT
        process = replace(process, sigmas_m=np.maximum(process.sigmas_m, shape.sigmas_m))
    return process


def _stored(name: str, value: float) -> float:
    """Rounded up to three digits, and within the field's range."""
    low, high = ErrorModel.__dataclass_fields__[name].metadata["range"]
    if value > high:
        raise InputError(
            f"{name} comes to {value:.3g}, which no receiver has. Check that the files are a pair."
        )
    step = 10.0 ** (math.floor(math.log10(value)) - 2) if value > 0 else 1.0
    return max(float(f"{math.ceil(value / step - 1e-6) * step:.3g}"), low)
