"""The difference in atmosphere between two receivers, as smooth fields with travelling waves.

It is not the estimator's model, on purpose. No satellite has an error of its own here: each looks through a
thin layer, and neighbours in the sky see nearly the same. Only the sigmas at the zenith come from the model.
"""

import math
from typing import NamedTuple

import numpy as np

from srgps.error_model import ErrorModel

_EARTH_KM = 6371.0


class _Layer(NamedTuple):
    height_km: float
    speeds_km_s: tuple[float, float]
    wavelengths_km: tuple[tuple[float, float], ...]  # The range of each wave's. The waves are equally strong.


# A wide slope, and a travelling disturbance of medium scale; and water vapour that drifts with the wind.
_IONOSPHERE = _Layer(350.0, (0.1, 0.25), ((2000.0, 6000.0), (100.0, 300.0)))
_TROPOSPHERE = _Layer(2.0, (0.005, 0.015), ((40.0, 120.0), (5.0, 20.0)))


def delays_m(
    model: ErrorModel, apart_km: np.ndarray, seconds: np.ndarray, azimuth_rad: np.ndarray,
    elevation_rad: np.ndarray, rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:  # fmt: skip
    """One draw of the ionosphere at L1 and the troposphere, for lines of sight (epoch, satellite).

    `apart_km` (epoch, 3) is the baseline in east, north and up.
    """
    distance_km = np.linalg.norm(apart_km, axis=1)
    ionosphere_m, troposphere_m = (
        sigma_m * np.minimum(distance_km, distance_km**exponent)
        for sigma_m, exponent in (
            (model.ionosphere_m_per_km, model.ionosphere_exponent),
            (model.troposphere_m_per_km, model.troposphere_exponent),
        )
    )
    troposphere_m = np.hypot(troposphere_m, model.troposphere_m_per_km_height * apart_km[:, 2])
    sights = seconds[:, None], azimuth_rad, elevation_rad
    return (
        ionosphere_m[:, None] * _slant_field(_IONOSPHERE, *sights, rng),
        troposphere_m[:, None] * _slant_field(_TROPOSPHERE, *sights, rng),
    )


def _slant_field(
    layer: _Layer, seconds: np.ndarray, azimuth_rad: np.ndarray, elevation_rad: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:  # fmt: skip
    """A normal field of unit variance where each line of sight meets the layer, times its slant."""
    tilt_rad = np.arcsin(np.cos(elevation_rad) * _EARTH_KM / (_EARTH_KM + layer.height_km))
    away_km, field = _EARTH_KM * (math.pi / 2 - elevation_rad - tilt_rad), np.zeros(azimuth_rad.shape)
    for wavelengths_km in layer.wavelengths_km:
        along_km = away_km * np.cos(azimuth_rad - rng.uniform(0, 2 * math.pi))
        turns = (along_km - rng.uniform(*layer.speeds_km_s) * seconds) / rng.uniform(*wavelengths_km)
        field += rng.rayleigh() * np.cos(2 * math.pi * (turns + rng.random()))
    return field / math.sqrt(len(layer.wavelengths_km)) / np.cos(tilt_rad)
