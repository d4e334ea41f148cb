"""Carriers' wavelengths, and linear combinations of two bands."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.signals import CHANNEL_STEP, GLONASS, UNKNOWN_CHANNEL, WAVELENGTH_M


@kernel
def is_channelled(satellite: int, band: int) -> bool:
    """Whether a carrier's frequency depends on the satellite's channel."""
    return satellite // 100 == GLONASS and band <= 2


@kernel
def wavelength_m(satellite: int, band: int, channel: int) -> float:
    """A carrier's wavelength. It is NaN if it depends on the channel, and that is `UNKNOWN_CHANNEL`."""
    nominal_m = WAVELENGTH_M[satellite // 100, band]
    if not is_channelled(satellite, band):
        return nominal_m
    return nominal_m / (1 + channel * CHANNEL_STEP) if channel != UNKNOWN_CHANNEL else math.nan


@kernel
def wavelengths_m(satellite: int, first_band: int, second_band: int) -> tuple[float, float]:
    """The two carrier wavelengths."""
    return WAVELENGTH_M[satellite // 100, first_band], WAVELENGTH_M[satellite // 100, second_band]


@kernel
def widelane_wavelength_m(first_m: float, second_m: float) -> float:
    """The wavelength of the beat between two carriers."""
    return first_m * second_m / (second_m - first_m)


@kernel
def widelane_code_gains(first_m: float, second_m: float) -> tuple[float, float]:
    """Cycles that a metre of each code takes from the geometry-free widelane (Heo and Pervan, eq. 27)."""
    ratio = (second_m - first_m) / (first_m + second_m)
    return ratio / first_m, ratio / second_m


@kernel
def widelane_variances(
    first_m: float, second_m: float, code_m2: np.ndarray, phase_m2: np.ndarray
) -> tuple[float, float]:
    """The code's and the carrier's shares of that observable's variance (eq. 29), from each band's (2,)."""
    first, second = widelane_code_gains(first_m, second_m)
    return first**2 * code_m2[0] + second**2 * code_m2[1], phase_m2[0] / first_m**2 + phase_m2[
        1
    ] / second_m**2


@kernel
def ionosphere_ratio(first_m: float, second_m: float) -> float:
    """The second band's ionospheric delay over the first's: the paper's beta."""
    return (second_m / first_m) ** 2


@kernel
def ionosphere_free(first: float, second: float, beta: float) -> float:
    """The combination of two ranges that the ionosphere does not delay."""
    return (beta * first - second) / (beta - 1)
