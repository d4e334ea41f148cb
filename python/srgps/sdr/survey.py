"""A quick search for the satellites in a recording.

GNSS-SDR's blind search for L2C takes many times longer than tracking does. Told which satellites are there,
it starts them all at once; and a recording with none is refused in seconds.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from srgps.errors import InputError
from srgps.formats.samples.raw import Samples
from srgps.sdr.bands import CARRIERS_HZ, Bands
from srgps.simulation.codes import CHIP_RATE_HZ, PRNS, ca_code, cm_code

MIN_SATELLITES = 5
_SEARCH_HZ = 10_000.0  # 5 kHz of Doppler, and an oscillator that is 3 ppm off.
_L1_STEP_HZ, _L1_PERIODS = 500.0, 20
_L2_STEP_HZ, _L2_REACH_HZ, _L2_PERIODS = 25.0, 300.0, 4
_ENOUGH_HZ = 2e6
_FALSE_ALARM = 1e-3  # For each satellite and band.
_SETTLING_S, _LOOK_S, _LOOK_EVERY_S = 0.1, 0.2, 300.0


class Sky(NamedTuple):
    """The satellites that send both signals."""

    steady: dict[int, float]  # Those found at every look, by PRN, with their largest Doppler shift on L1.
    passing: int  # The most others that were found at one look.
    doppler_hz: float  # The largest shift of any.

    @property
    def channels(self) -> int:
        """How many channels each band needs."""
        return len(self.steady) + self.passing


def survey(bands: Bands) -> Sky:
    """Look near each end of the recording, and every five minutes between."""
    rate_hz = bands.l1.rate_hz
    last_s = bands.length / rate_hz - _LOOK_S
    times_s = np.linspace(_SETTLING_S, last_s, 1 + math.ceil(last_s / _LOOK_EVERY_S))
    on_l1, on_both = zip(*(_look(bands, round(time_s * rate_hz)) for time_s in times_s), strict=True)
    if (most := max(map(len, on_l1))) < MIN_SATELLITES:
        raise InputError(
            f"{bands.l1.path}: {most} GPS satellites were found on L1, and {MIN_SATELLITES} are needed. "
            "Check that L1 comes before L2, and the sample rate, sample type and IF. The carrier must be "
            f"within {_SEARCH_HZ / 1000:g} kHz of the IF, and the antenna needs power and an open sky."
        )
    if (found := max(map(len, on_both))) < MIN_SATELLITES:
        raise InputError(
            f"{bands.l2.path}: L2C was found from {found} of the {most} satellites on L1, and "
            f"{MIN_SATELLITES} are needed. Check the IF, that the antenna passes L2, and that one oscillator "
            "drives both bands."
        )
    steady = {
        prn: max(abs(look[prn]) for look in on_both) for prn in PRNS if all(prn in look for look in on_both)
    }
    return Sky(steady, found - len(steady), max(abs(hz) for look in on_both for hz in look.values()))


def _look(bands: Bands, first: int) -> tuple[dict[int, float], dict[int, float]]:
    """The L1 Doppler shifts of the satellites found on L1, and of those that are on L2C as well."""
    rate_hz = bands.l1.rate_hz / _decimation(bands.l1)
    shifts_hz = np.arange(-_SEARCH_HZ, _SEARCH_HZ + 1, _L1_STEP_HZ)
    spectra = _spectra(bands.l1, first, 1e-3, _L1_PERIODS, 1, shifts_hz)
    peaks = {prn: _peak(spectra, ca_code(prn), rate_hz) for prn in PRNS}
    on_l1, on_both = {prn: float(shifts_hz[row]) for prn, row in peaks.items() if row is not None}, {}
    for prn, doppler_hz in on_l1.items():
        near_hz = doppler_hz * CARRIERS_HZ[1] / CARRIERS_HZ[0] + np.arange(
            -_L2_REACH_HZ, _L2_REACH_HZ + 1, _L2_STEP_HZ
        )
        chips = np.stack([cm_code(prn), 0 * cm_code(prn)], axis=1).ravel()  # CL is left out.
        # Each period has a symbol of its own, so one period is sought within two.
        if _peak(_spectra(bands.l2, first, 20e-3, _L2_PERIODS, 2, near_hz), chips, rate_hz) is not None:
            on_both[prn] = doppler_hz
    return on_l1, on_both


def _decimation(band: Samples) -> int:
    """How many samples may be summed into one."""
    return max(int(band.rate_hz // _ENOUGH_HZ), 1)


def _spectra(
    band: Samples, first: int, period_s: float, count: int, span: int, shifts_hz: np.ndarray
) -> np.ndarray:
    """The spectra (shift, piece, frequency) of pieces that start one code period apart and last `span`."""
    factor = _decimation(band)
    size, starts = round(span * period_s * band.rate_hz / factor), np.arange(count) * period_s * band.rate_hz
    pieces = np.array([band.read(first + round(start), size * factor) for start in starts])
    if not np.isfinite(pieces).all():
        raise InputError(f"{band.path} holds values that are not numbers. Check the sample type.")
    pieces /= max(np.abs(pieces).max(), 1e-30)
    pieces = pieces.reshape(count, size, factor).sum(axis=2)
    angles = (-2 * np.pi * factor / band.rate_hz * np.outer(shifts_hz, np.arange(size))).astype(np.float32)
    return fft.fft(pieces * (np.cos(angles) + 1j * np.sin(angles))[:, None], overwrite_x=True)


def _peak(spectra: np.ndarray, chips: np.ndarray, rate_hz: float) -> int | None:
    """The shift at which the code correlates best, or None when noise could do as well."""
    period = round(len(chips) / CHIP_RATE_HZ * rate_hz)
    replica = chips[(np.arange(period) * (CHIP_RATE_HZ / rate_hz)).astype(int)].astype(np.float32)
    conjugate = fft.fft(replica, spectra.shape[2]).conj()
    power = np.array(
        [
            (np.abs(fft.ifft(row * conjugate, overwrite_x=True)[:, :period]) ** 2).sum(axis=0)
            for row in spectra
        ]
    )
    count = spectra.shape[1]
    threshold = special.gammainccinv(count, _FALSE_ALARM / power.size) / count
    ratios = power.max(axis=1) / np.maximum(power.mean(axis=1), 1e-30)
    return int(ratios.argmax()) if ratios.max() > threshold else None
