"""A simulated radio: the bands that it records, and what it does to them."""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

from srgps.formats.samples.packing import named_packing
from srgps.formats.samples.raw import MAX_RATE_HZ, MIN_RATE_HZ
from srgps.ranges import check_range

_PASSBAND = 0.85  # Of the sample rate.
_FILTER_REACH_S = 2.0 / 1.023e6  # Of the impulse response, on each side; a tenth of it on L5.
#: The noise's sigma in steps of the converter, as a good gain control sets it for each number of bits.
_SIGMA_STEPS = {1: 1.0, 2: 1.0, 4: 3.0, 8: 20.0}
# Allan variance parameters of a good temperature-compensated crystal.
_WHITE_FREQUENCY_H0, _WALKING_FREQUENCY_H2 = 1e-21, 2e-20
_OSCILLATOR_STEP_S = 0.005


class Tuner(NamedTuple):
    """One band of a radio."""

    band: int
    rate_hz: float
    offset_hz: float = 0.0  # By which its synthesizer misses. The base's misses by minus half of it.

    def response(self, times_s: np.ndarray) -> np.ndarray:
        """The front-end filter's impulse response, a windowed sinc, to an arbitrary scale."""
        reach_s = _FILTER_REACH_S / (10 if self.band == 5 else 1)
        window = np.cos(np.pi / 2 * np.clip(times_s / reach_s, -1, 1))
        return np.sinc(_PASSBAND * self.rate_hz * times_s) * window


@dataclasses.dataclass(frozen=True)
class Radio:
    """Both ends have this radio, each with noise of its own."""

    tuners: tuple[Tuner, ...]
    systems: str = "G"
    sample_type: str = "ci8"
    inverted: bool = False
    dc_sigmas: complex = 0j  # In units of the noise.
    clock_ppm: float = 0.0  # By which the rover's oscillator is fast. The base's is slow by half of it.
    oscillator_noise: bool = False
    echo: float = 0.0  # The amplitude of each signal's one reflection at the horizon. It halves overhead.

    def __post_init__(self) -> None:
        for tuner in self.tuners:
            check_range(
                "the sample rate", tuner.rate_hz, 10e6 if tuner.band == 5 else MIN_RATE_HZ, MAX_RATE_HZ
            )

    @property
    def bits(self) -> int:
        """Of I, and of Q."""
        return named_packing(self.sample_type).bits

    def at_rate(self, rate_hz: float) -> "Radio":
        """The same radio with that sample rate on every band."""
        return dataclasses.replace(self, tuners=tuple(each._replace(rate_hz=rate_hz) for each in self.tuners))

    def digitised(self, samples: np.ndarray) -> bytes:
        """What the radio writes for samples whose noise has a sigma of one. They are overwritten."""
        samples += np.complex64(self.dc_sigmas)
        values = (np.conjugate(samples, out=samples) if self.inverted else samples).view(np.float32)
        bits, half = self.bits, 1 << self.bits - 1
        values *= _SIGMA_STEPS[bits]
        values += half + 0.5 * (self.sample_type == "ci8")  # The others have no level at zero.
        counts = np.clip(values, 0, 2 * half - 1, out=values).astype(np.uint8)
        counts ^= 0 if self.sample_type == "cu8" else half
        columns = counts.reshape(-1, 8 // bits)
        packed = columns[:, 0].copy()
        for column in range(1, columns.shape[1]):
            packed <<= bits
            packed |= columns[:, column]
        return packed.tobytes()


def oscillator(
    radio: Radio, share: float, duration_s: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Times, and what the oscillator has added to the receiver's clock by then. `share` is of `clock_ppm`."""
    times_s = _OSCILLATOR_STEP_S * np.arange(math.ceil(duration_s / _OSCILLATOR_STEP_S) + 1)
    white, walk = rng.standard_normal((len(times_s), 2)).T * radio.oscillator_noise
    frequency = white * math.sqrt(_WHITE_FREQUENCY_H0 / 2 / _OSCILLATOR_STEP_S)
    frequency += np.cumsum(walk) * math.sqrt(2 * math.pi**2 * _WALKING_FREQUENCY_H2 * _OSCILLATOR_STEP_S)
    return times_s, np.cumsum(frequency + share * radio.clock_ppm * 1e-6) * _OSCILLATOR_STEP_S


_imperfect = functools.partial(Radio, clock_ppm=0.5, oscillator_noise=True, echo=0.06)
RADIOS = {
    "plain": Radio((Tuner(1, 1.6384e6), Tuner(2, 1.6384e6))),
    "two-bit": _imperfect((Tuner(1, 2e6, -5.8), Tuner(2, 2e6, 1.5)), "G", "ci2", inverted=True),
    "dongle": _imperfect((Tuner(1, 2.4e6, 11.0),), "GE", "cu8", dc_sigmas=0.1 - 0.05j),
    "l1-l5": _imperfect((Tuner(1, 4e6, -5.8), Tuner(5, 12e6, 2.7)), "GE", "ci4"),
}
