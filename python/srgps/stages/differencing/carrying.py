"""Carrying the base's measurements to a rover epoch that falls after one of its own.

Geometry and the broadcast clocks are modelled over the gap. What is left is each satellite clock's wander,
taken as a random walk, and a steady drift of the atmosphere. Between two epochs of the base the drift is
interpolated away, and the walk is tied down at both ends.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.gnss.atmosphere import ionosphere_mapping
from srgps.numerics.robust_fit import subtract_medians
from srgps.records import LANES, Observed, Singles
from srgps.stages.differencing.ranges import base_ranges

_TURN_RAD_S = 1.5e-4  # How fast a line of sight turns, and with it the effect of a misplaced base.
_STEADY_S = 120.0  # A drift may have changed wholly over an interval this long.


@kernel
def drift_variances(model: Model, walk_s: float, drift_s: float, sine: float) -> tuple[float, float]:
    """Of a satellite's errors after these times: what is alike on all bands, and the ionosphere at L1."""
    drift_m2 = (model["drift_m_per_s"] * drift_s * ionosphere_mapping(sine)) ** 2
    return model["clock_m_per_root_s"] ** 2 * walk_s + drift_m2, drift_m2


@kernel
def _changes(
    rover: Observed, base: Observed, later: Observed, rows: np.ndarray, lanes: np.ndarray,
    at_base_m: np.ndarray, singles: Singles,
) -> np.ndarray:  # fmt: skip
    """Each carrier's unmodelled change (n, lane) up to the later epoch, less its group's; NaN if it broke."""
    changes_m, groups = np.full(LANES * len(rows), math.nan), np.zeros(LANES * len(rows), np.int64)
    onward = rows.copy()
    for i in range(len(rows)):
        onward[i, 1] = 0
        for k in range(later["tracked"]):
            onward[i, 1] = k if later["satellite"][k] == singles["satellite"][i] else onward[i, 1]
    at_later_m = base_ranges(rover, later, onward, singles["base_m"])
    for i in range(len(rows)):
        b, k = rows[i, 1], onward[i, 1]
        unbroken = (
            later["satellite"][k] == singles["satellite"][i] and later["arc_ns"][k] == base["arc_ns"][b]
        )
        for lane in range(singles["lanes"][i] if unbroken else 0):
            own = lanes[i, lane, 1]
            for other in range(0 if math.isnan(singles["phase_m"][i, lane]) else LANES):
                if (
                    later["band"][k, other] == base["band"][b, own]
                    and later["lock_ns"][k, other] == base["lock_ns"][b, own]
                ):
                    change_m = later["phase_m"][k, other] - base["phase_m"][b, own]
                    changes_m[LANES * i + lane] = change_m - (at_later_m[i] - at_base_m[i])
                    groups[LANES * i + lane] = singles["phase_group"][i, lane]
    subtract_medians(changes_m, groups)
    return changes_m.reshape((len(rows), LANES))


@kernel
def carry_base(
    rover: Observed, base: Observed, later: Observed, rows: np.ndarray, lanes: np.ndarray,
    at_base_m: np.ndarray, model: Model, base_sigma_m: float, singles: Singles,
) -> None:  # fmt: skip
    """Interpolate towards the `later` epoch, unless that is `base` itself, and fill in the variances."""
    age_s, span_s = abs(singles["base_age_s"]), (later["time_ns"] - base["time_ns"]) * 1e-9
    changes_m = np.full((len(rows), LANES), math.nan)
    if span_s > age_s:
        changes_m = _changes(rover, base, later, rows, lanes, at_base_m, singles)
    for i in range(len(rows)):
        walk_s, drift_s, whole = age_s, age_s, span_s > age_s
        for lane in range(singles["lanes"][i]):
            whole = whole and math.isnan(changes_m[i, lane]) == math.isnan(singles["phase_m"][i, lane])
        if whole:
            walk_s = age_s * (1 - age_s / span_s)
            drift_s = walk_s * min(span_s / _STEADY_S, 1.0)
            for lane in range(singles["lanes"][i]):
                if not math.isnan(changes_m[i, lane]):
                    singles["code_m"][i, lane] -= changes_m[i, lane] * age_s / span_s
                    singles["phase_m"][i, lane] -= changes_m[i, lane] * age_s / span_s
        alike_m2, ionosphere_m2 = drift_variances(
            model, walk_s, drift_s, math.sin(singles["elevation_rad"][i])
        )
        singles["age_variance_m2"][i, 0] = alike_m2 + (base_sigma_m * _TURN_RAD_S * drift_s) ** 2
        singles["age_variance_m2"][i, 1] = ionosphere_m2
