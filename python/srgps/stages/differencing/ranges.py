"""Modelled ranges at both ends, each at its own instant, and both from the rover's ephemeris.

That way an orbit's errors cancel even when the base holds another set.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.atmosphere import troposphere_mapping, zenith_troposphere_m
from srgps.gnss.constants import EARTH_GM_M3_S2, EARTH_RADIUS_M, EARTH_RATE_RAD_S, LIGHT_M_S
from srgps.gnss.frames import local_axes, to_geodetic
from srgps.gnss.orbits import geometric_range
from srgps.numerics.matrices import dot
from srgps.records import Observed

_OBLATENESS = 1.08263e-3  # The Earth's J2.

Vector = tuple[float, float, float]


@kernel
def _acceleration(position: Vector, velocity: Vector) -> Vector:
    """Of a satellite, in the frame that turns with the Earth."""
    x, y, z = position
    square = x * x + y * y + z * z
    gravity, bulge = (
        -EARTH_GM_M3_S2 / (square * math.sqrt(square)),
        1.5 * _OBLATENESS * EARTH_RADIUS_M**2 / square,
    )
    across = gravity * (1 + bulge * (1 - 5 * z * z / square)) + EARTH_RATE_RAD_S**2
    return (
        across * x + 2 * EARTH_RATE_RAD_S * velocity[1],
        across * y - 2 * EARTH_RATE_RAD_S * velocity[0],
        gravity * (1 + bulge * (3 - 5 * z * z / square)) * z,
    )


@kernel
def _moved(start: Vector, rate: Vector, elapsed_s: float) -> Vector:
    return start[0] + rate[0] * elapsed_s, start[1] + rate[1] * elapsed_s, start[2] + rate[2] * elapsed_s


@kernel
def coast(position_m: np.ndarray, velocity_m_s: np.ndarray, elapsed_s: float, result_m: np.ndarray) -> None:
    """A satellite's Earth-fixed position some time later: to millimetres, for up to a minute."""
    position = position_m[0], position_m[1], position_m[2]
    velocity = velocity_m_s[0], velocity_m_s[1], velocity_m_s[2]
    first = middle = _acceleration(position, velocity)
    for _ in range(2 if abs(elapsed_s) > 1 else 0):
        middle = _acceleration(
            _moved(position, _moved(velocity, first, elapsed_s / 4), elapsed_s / 2),
            _moved(_moved(velocity, first, elapsed_s / 4), middle, elapsed_s / 4),
        )
    mean = _moved(_moved(velocity, first, elapsed_s / 6), middle, elapsed_s / 3)
    result_m[0], result_m[1], result_m[2] = _moved(position, mean, elapsed_s)


@kernel
def base_ranges(rover: Observed, base: Observed, rows: np.ndarray, base_m: np.ndarray) -> np.ndarray:
    """Each range with its troposphere, and the satellite clock's change since the rover's signal left.

    `rows` (n, 2) gives each satellite's index at the rover and at the base.
    """
    ranges_m, sight, satellite_m = np.empty(len(rows)), np.empty(3), np.empty(3)
    latitude, longitude, height_m = to_geodetic(base_m)
    up, zenith_m = local_axes(latitude, longitude)[2], zenith_troposphere_m(height_m)
    for i in range(len(rows)):
        r, b = rows[i, 0], rows[i, 1]
        later_s = (base["time_ns"] - rover["time_ns"]) * 1e-9 - base["flight_s"][b] + rover["flight_s"][r]
        coast(rover["satellite_m"][r], rover["satellite_m_s"][r], later_s, satellite_m)
        ranges_m[i] = (
            geometric_range(satellite_m, base_m, sight) - LIGHT_M_S * rover["satellite_drift"][r] * later_s
        )
        ranges_m[i] += zenith_m * troposphere_mapping(dot(up, sight))
    return ranges_m


@kernel
def rover_ranges(
    rover: Observed, rows: np.ndarray, base_m: np.ndarray, baseline_m: np.ndarray
) -> tuple[np.ndarray, float]:
    """A table (n, 5) of each range's gradient, value and tropospheric mapping; and the rover's height."""
    table, rover_m, sight = np.empty((len(rows), 5)), np.empty(3), np.empty(3)
    for axis in range(3):
        rover_m[axis] = base_m[axis] + baseline_m[axis]
    latitude, longitude, height_m = to_geodetic(rover_m)
    up, zenith_m = local_axes(latitude, longitude)[2], zenith_troposphere_m(height_m)
    lapse = zenith_troposphere_m(height_m + 1) - zenith_m
    for i in range(len(rows)):
        table[i, 3] = geometric_range(rover["satellite_m"][rows[i, 0]], rover_m, sight)
        mapping = table[i, 4] = troposphere_mapping(dot(up, sight))
        table[i, 3] += zenith_m * mapping
        for axis in range(3):
            table[i, axis] = lapse * mapping * up[axis] - sight[axis]
    return table, height_m
