"""The noiseless path of a signal from a satellite to an antenna."""

import math
from typing import NamedTuple

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.atmosphere import ionosphere_mapping, troposphere_mapping, zenith_troposphere_m
from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.frames import local_axes, to_geodetic
from srgps.gnss.orbits import geometric_range, satellite_state
from srgps.gnss.signals import BEIDOU, FREQUENCY_HZ, L1_HZ
from srgps.numerics.matrices import dot

_DAY_S = 86_400.0
_NIGHT_DELAY_M, _NOON_DELAY_M, _PEAK_HOUR = 1.5, 6.0, 14.0  # Vertical, on L1.
_NORTHWARD_FALL = 0.1  # The share by which the delay is less at the northern horizon.
_WEATHER_M, _WEATHER_PERIOD_S = 0.08, 50_000.0  # The zenith delay that a standard atmosphere misses.


class Paths(NamedTuple):
    """Each is (instant, satellite)."""

    range_m: np.ndarray  # With the troposphere, less the satellite's clock.
    ionosphere_m: np.ndarray  # On L1.
    sin_elevation: np.ndarray


def trace(
    orbits: np.ndarray, start_ns: int, seconds: np.ndarray, antenna_m: np.ndarray, ship_m: np.ndarray
) -> Paths:
    """The paths that end at an antenna (n, 3) at true times.

    The ionosphere and the weather are those over the ship, wherever the antenna is. What differs between
    two antennas is left to the error model, so that it is never more than the model says.
    """
    paths = Paths(*np.empty((3, len(seconds), len(orbits))))
    _trace(orbits, start_ns, seconds, antenna_m, ship_m, *paths)
    return paths


def ionosphere_ratios(satellites: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """The ionosphere's delay on each band (satellite, 2), over that on L1."""
    return (L1_HZ / FREQUENCY_HZ[satellites[:, None] // 100, bands]) ** 2


def group_delays_m(orbits: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """The satellites' own delay of each code (satellite, 2). BeiDou's broadcast value is for B1I alone."""
    beidou = orbits["satellite"][:, None] // 100 == BEIDOU
    ratios = np.where(beidou, bands == 2, ionosphere_ratios(orbits["satellite"], bands))
    return LIGHT_M_S * orbits["tgd_s"][:, None] * ratios


@kernel
def _trace(
    orbits: np.ndarray,
    start_ns: int,
    seconds: np.ndarray,
    antenna_m: np.ndarray,
    ship_m: np.ndarray,
    range_m: np.ndarray,
    ionosphere_m: np.ndarray,
    sin_elevation: np.ndarray,
) -> None:
    satellite_m, sight = np.empty(3), np.empty(3)
    for i in range(len(seconds)):
        latitude, longitude, height_m = to_geodetic(antenna_m[i])
        up, zenith_m = local_axes(latitude, longitude)[2], zenith_troposphere_m(height_m)
        latitude, longitude, _ = to_geodetic(ship_m[i])
        ship_axes = local_axes(latitude, longitude)
        ship_north, ship_up = ship_axes[1], ship_axes[2]
        day_s = start_ns * 1e-9 % _DAY_S + seconds[i]
        daylight = (1 + math.cos(2 * math.pi * (day_s / _DAY_S - _PEAK_HOUR / 24) + longitude)) / 2
        vertical_m = _NIGHT_DELAY_M + (_NOON_DELAY_M - _NIGHT_DELAY_M) * daylight**2
        weather_m = _WEATHER_M * math.cos(2 * math.pi * day_s / _WEATHER_PERIOD_S)
        for j in range(len(orbits)):
            distance_m = clock_s = 0.0
            for _ in range(3):  # Each round leaves 3e-6 of the error in the time of flight.
                clock_s = satellite_state(
                    orbits[j], start_ns, seconds[i] - distance_m / LIGHT_M_S, satellite_m
                )
                distance_m = geometric_range(satellite_m, antenna_m[i], sight)
            sine = sin_elevation[i, j] = dot(up, sight)
            geometric_range(satellite_m, ship_m[i], sight)
            ship_sine = dot(ship_up, sight)
            delay_m = zenith_m * troposphere_mapping(sine) + weather_m * troposphere_mapping(ship_sine)
            range_m[i, j] = distance_m + delay_m - LIGHT_M_S * clock_s
            slant = ionosphere_mapping(ship_sine) * (1 - _NORTHWARD_FALL * dot(ship_north, sight))
            ionosphere_m[i, j] = vertical_m * slant
