"""A receiver's bands as GNSS-SDR needs them: upright, at baseband, and at one whole number of hertz."""

import dataclasses
import functools
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from srgps.errors import InputError
from srgps.sdr.findings import Findings
from srgps.sdr.signals import CARRIERS_HZ

#: A faster recording is slowed by a whole factor, but not below this. Tracking time grows with the rate.
_ENOUGH_HZ = {1: 4e6, 2: 4e6, 5: 12e6}
_LARGEST_TERM = 4000  # Of the ratio of two rates.
_FILTER_REACH = 4  # In samples at the lower rate, on each side.
#: Rates with no whole number of samples in a millisecond, at which GNSS-SDR's transforms are still quick.
_UNEVEN_HZ = sorted(200 * 2**a * 3**b for a in range(17) for b in range(11) if 6000 < 2**a * 3**b < 45_000)
_TOLERATED_HZ = 3e3  # Of the oscillator's error on L1, which is 2 ppm.


class Feed:
    """`bands` are those of one radio, with L1 first.

    An oscillator that is far off would make GNSS-SDR's search long. So it is told the true sample rate, and
    each carrier is moved by just as much, which keeps code and carrier in step.
    """

    def __init__(self, bands: Sequence[Findings]) -> None:
        self.numbers = [each.band.number or 0 for each in bands]
        self.name = " and ".join(dict.fromkeys(str(each.band.samples.path) for each in bands))
        rates_hz = [each.band.samples.rate_hz for each in bands]
        nominal_hz = _tracking_rate_hz(rates_hz, max(_ENOUGH_HZ[number] for number in self.numbers))
        self._ratios = _ratios(nominal_hz, rates_hz)
        if not self._ratios:
            raise InputError(
                f"{self.name} have different sample rates that are in no simple ratio, so one oscillator "
                "cannot have made them. Give the bands of one radio, or L1 alone."
            )
        shifts_hz = [each.doppler_hz - bands[0].band.tuning_hz for each in bands[0].band.sightings]
        middle_hz = (max(shifts_hz) + min(shifts_hz)) / 2
        fast = -middle_hz / CARRIERS_HZ[1] if abs(middle_hz) > _TOLERATED_HZ else 0.0
        self.rate_hz = round(nominal_hz * (1 + fast))
        #: The share by which the oscillator is taken to be fast.
        self.clock_error = self.rate_hz / nominal_hz - 1
        #: For each band, what is taken from its Doppler shifts.
        self.removed_hz = {
            number: each.band.tuning_hz - CARRIERS_HZ[number] * self.clock_error
            for number, each in zip(self.numbers, bands, strict=True)
        }
        self._samples = [
            dataclasses.replace(
                band.samples,
                rate_hz=band.samples.rate_hz * (1 + self.clock_error),
                if_hz=band.samples.if_hz * (1 + self.clock_error) + (-hz if band.samples.inverted else hz),
                dc=levels.dc if levels.has_dc else 0j,
            )
            for (band, levels, _), hz in zip(bands, self.removed_hz.values(), strict=True)
        ]
        self._gains = [np.float32(1 / each.levels.sigma) for each in bands]
        self._lengths = [len(each) for each in self._samples]
        #: The samples that every band has.
        self.length = min(int(size * ratio) for size, ratio in zip(self._lengths, self._ratios, strict=True))

    def read(self, lane: int, first: int, count: int) -> np.ndarray:
        """Samples of the band at that place in `numbers`. Changing their rate does not delay them."""
        samples, (up, down) = self._samples[lane], self._ratios[lane].as_integer_ratio()
        if up == down:
            return samples.read(first, count) * self._gains[lane]
        from scipy.signal import resample_poly

        taps = _low_pass(max(up, down))
        margin = -(-len(taps) // (2 * up * down))  # In whole cycles of `down` samples in and `up` out.
        low, high = max(first // up - margin, 0), (first + count) // up + 1 + margin
        source = samples.read(low * down, min(high * down, self._lengths[lane]) - low * down)
        parts = resample_poly(
            source.view(np.float32).reshape(-1, 2), up, down, window=taps * self._gains[lane]
        )
        return np.ascontiguousarray(parts[first - low * up :][:count], np.float32).view(np.complex64)[:, 0]


@functools.cache
def _low_pass(factor: int) -> np.ndarray:
    """Its band is that much narrower than its sample rate."""
    reach = _FILTER_REACH * factor
    taps = np.sinc(np.arange(-reach, reach + 1) / factor) * np.hamming(2 * reach + 1)
    return (taps / taps.sum()).astype(np.float32)


def _ratios(rate_hz: float, rates_hz: list[float]) -> list[Fraction]:
    """The factors that bring each of the rates to the one; none if they are not all simple."""
    ratios = [Fraction(rate_hz / each).limit_denominator(_LARGEST_TERM) for each in rates_hz]
    exact = all(abs(ratio * hz / rate_hz - 1) < 1e-12 for ratio, hz in zip(ratios, rates_hz, strict=True))
    return ratios if exact else []


def _tracking_rate_hz(rates_hz: list[float], enough_hz: float) -> float:
    """GNSS-SDR's replicas are square and unfiltered. If they meet the samples alike in every millisecond, a
    satellite of low Doppler gets a slow code error, of 3 m at 2 MHz. So such a low rate is raised a little.
    """
    rate_hz = max(rates_hz) / max(max(rates_hz) // enough_hz, 1)
    uneven = (hz for hz in _UNEVEN_HZ if rate_hz < hz < 1.2 * rate_hz and _ratios(hz, rates_hz))
    return rate_hz if rate_hz % 1000 else next(uneven, rate_hz)
