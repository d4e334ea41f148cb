"""One receiver's own position and clock, from its code alone."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.atmosphere import troposphere_mapping, zenith_troposphere_m
from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.frames import local_axes, to_geodetic
from srgps.gnss.orbits import Ephemeris, geometric_range, satellite_motion
from srgps.numerics.matrices import dot
from srgps.numerics.robust_fit import COLUMNS, GROUP, RESIDUAL, VALUE, WEIGHT, robust_fit
from srgps.record import Record

_CODE_SIGMA_M = 10.0  # Loose, since this position only has to point the lines of sight.
_DELAYED_WEIGHT = 0.1
_OUTLIER_SIGMAS = 5.0
_SETTLED_M = 300.0  # After a step this short, the curvature of the ranges no longer matters.

#: A satellite as one receiver sees it at one epoch.
SIGHTING = np.dtype(
    [
        ("position_m", "f8", 3),  # At transmission.
        ("velocity_m_s", "f8", 3),
        ("sight", "f8", 3),  # Unit vector from the receiver.
        ("clock_s", "f8"),
        ("drift", "f8"),
        ("sent_s", "f8"),  # GPS time of transmission, less the tag.
        ("code_m", "f8"),  # Ionosphere-free, unless it is `delayed`.
        ("modelled_m", "f8"),  # Range and troposphere, less the satellite's clock.
        ("sin_elevation", "f8"),
        ("choice", "i8"),  # Its row in the table of signal choices.
        ("ephemeris", "i8"),
        ("clock_group", "i8"),
        ("delayed", "?"),
        ("sound", "?"),  # Its code is not grossly wrong.
    ],
    align=True,
)


class Sighting(Record):
    """One `SIGHTING` record."""


@kernel
def locate_satellite(ephemeris: Ephemeris, tag_ns: int, code_m: float, sighting: Sighting) -> None:
    """The satellite's state at the instant of transmission, which the pseudorange gives exactly."""
    sent_s = -code_m / LIGHT_M_S
    sent_s -= ephemeris["af0"] + ephemeris["af1"] * ((tag_ns - ephemeris["toc_ns"]) * 1e-9)
    sighting["sent_s"] = sent_s
    sighting["clock_s"], sighting["drift"] = satellite_motion(
        ephemeris, tag_ns, sent_s, sighting["position_m"], sighting["velocity_m_s"]
    )


@kernel
def model_ranges(sightings: np.ndarray, receiver_m: np.ndarray) -> np.ndarray:
    """Fill each line of sight, elevation and modelled range. Returns the receiver's `local_axes`."""
    latitude, longitude, height_m = to_geodetic(receiver_m)
    axes, zenith_m = local_axes(latitude, longitude), zenith_troposphere_m(height_m)
    up = axes[2]
    for sighting in sightings:
        range_m = geometric_range(sighting["position_m"], receiver_m, sighting["sight"])
        sighting["sin_elevation"] = dot(up, sighting["sight"])
        delay_m = zenith_m * troposphere_mapping(sighting["sin_elevation"])
        sighting["modelled_m"] = range_m + delay_m - LIGHT_M_S * sighting["clock_s"]
    return axes


@kernel
def _iterate(sightings: np.ndarray, left_out: int, position_m: np.ndarray) -> float:
    """`solve_position` without one sighting, or with all if that is -1. It starts afresh after a failure."""
    rows, shift = np.empty((len(sightings), COLUMNS)), np.zeros(3)
    for _ in range(20):
        model_ranges(sightings, position_m)
        near = 6.2e6 < math.sqrt(dot(position_m, position_m)) < 7e6
        for i, sighting in enumerate(sightings):
            for axis in range(3):
                rows[i, axis] = -sighting["sight"][axis]
            rows[i, VALUE] = sighting["code_m"] - sighting["modelled_m"]
            rows[i, WEIGHT] = (max(sighting["sin_elevation"], 0.1) if near else 1.0) / _CODE_SIGMA_M**2
            rows[i, WEIGHT] *= 0.0 if i == left_out else _DELAYED_WEIGHT if sighting["delayed"] else 1.0
            rows[i, GROUP] = sighting["clock_group"]
        redundancy = robust_fit(rows, _OUTLIER_SIGMAS if near else math.inf, shift)
        if redundancy < 0:
            break
        for axis in range(3):
            position_m[axis] += shift[axis]
        if near and math.sqrt(dot(shift, shift)) < _SETTLED_M:
            clock_m = total = 0.0
            for i, sighting in enumerate(sightings):
                sighting["sound"] = rows[i, WEIGHT] > 0
                if sighting["sound"]:
                    clock_m += rows[i, WEIGHT] * (rows[i, VALUE] + dot(sighting["sight"], shift))
                    total += rows[i, WEIGHT]
            if redundancy == 0 and (left_out >= 0 or _misfits(rows)):
                break
            return clock_m / total / LIGHT_M_S
    for axis in range(3):
        position_m[axis] = 0.0
    return math.nan


@kernel
def _misfits(rows: np.ndarray) -> bool:
    """Whether a residual is left that no reflection could cause."""
    worst_m = 0.0
    for i in range(len(rows)):
        worst_m = max(worst_m, abs(rows[i, RESIDUAL]) if rows[i, WEIGHT] else 0.0)
    return worst_m > _SETTLED_M


@kernel
def solve_position(sightings: np.ndarray, position_m: np.ndarray) -> float:
    """Improve `position_m` (3,) in place, and return the receiver's clock in seconds, or NaN on failure.

    One wild orbit can keep the fit from coming near enough for outliers to show, so each is then left out.
    """
    for left_out in range(-1, len(sightings)):
        clock_s = _iterate(sightings, left_out, position_m)
        if not math.isnan(clock_s):
            return clock_s
    return math.nan
