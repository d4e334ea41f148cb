"""The search of a fraction of a second of samples for one kind of signal.

The best cell of a grid of delays and Doppler shifts is only a candidate. It is then followed over the whole
look, in which noise does not keep its delay and shift. Another satellite's cross-correlation does, so the
strongest candidate goes first, and each that holds is subtracted from the samples before the next is judged.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from srgps.formats.samples.raw import Samples, tone
from srgps.sdr.signals import Signal

#: The weakest signal that is listed. Satellites that are not sought, such as SBAS, leave ghosts below it.
FLOOR_DBHZ = 33.0
_FALSE_ALARM = 1e-11  # Of one cell. A search has about 1e8.
_TONE_LIMIT = 4.0  # Times the median size of a spectral line. Noise exceeds it once in 65,000.
_CODE_ERROR_HZ = 2000.0  # By which the code's rate may belie the carrier's Doppler shift.
_GLANCE_PERIODS, _GLANCE_POWER = 5, 5.0  # Noise reaches that in one cell of 300 million.
_PARTS = 8  # Of a period, when the Doppler shift is refined.
_LAG_STEP = 0.25  # Of a sample.
_PLAIN_EDGE = 20.0  # The logarithm of how much likelier than any other the edge of a data bit must be.

#: The lowest and the highest Doppler shift to try.
Window = tuple[float, float]


class Sighting(NamedTuple):
    """One satellite's signal in one look."""

    signal: Signal
    prn: int
    doppler_hz: float
    cn0_dbhz: float
    start_s: float  # When a period of the code starts, near the middle of the look.
    code_hz: float  # The Doppler shift that the code's rate implies...
    code_sigma_hz: float  # ... and how well that is known.
    symbol_s: float | None  # When a data bit of C/A starts, if that was plain.

    @property
    def satellite(self) -> int:
        """As in `gnss.signals`."""
        return 100 * self.signal.system + self.prn


class Look:
    """A stretch of samples, at the rate of a signal's search, with tones cut down to the noise."""

    def __init__(self, samples: Samples, signal: Signal, start_s: float, program: str = "gnss-sdr") -> None:
        self._program, self._period_s, self._size = program, signal.period_s, signal.size
        available = int((samples.duration_s - start_s) / signal.period_s + 1e-6)
        self.periods = max(min(signal.look_periods, available), 0)
        if self.periods < 2:
            return
        first, wanted = round(start_s * samples.rate_hz), self.periods * signal.size
        count = min(round(self.periods * signal.period_s * samples.rate_hz), len(samples) - first)
        self._start_s, self._sample_s = first / samples.rate_hz, count / samples.rate_hz / wanted
        spectrum, half = fft.fft(samples.read(first, count), norm="forward"), min(count, wanted) // 2
        kept = np.concatenate([spectrum[:half], spectrum[-half:]])
        sizes = np.abs(kept)
        limit = max(
            _TONE_LIMIT * float(np.median(np.concatenate([sizes[: half // 2], sizes[-half // 2 :]]))), 1e-20
        )
        kept *= 1 / np.maximum(sizes, limit)
        self._samples = fft.ifft(np.insert(kept, half, np.zeros(wanted - 2 * half)), norm="ortho")

    def search(
        self, windows: Mapping[tuple[Signal, int], Sequence[Window]], periods: int = 0
    ) -> list[Sighting]:
        """The signals and PRNs that are there. `periods` shortens the grid."""
        if self.periods < 2 or not windows:
            return []
        periods = periods or next(iter(windows))[0].grid_periods
        found = []
        if periods >= 2 * _GLANCE_PERIODS:  # The strong go first, or their ghosts would hide the weak.
            found = self._sweep(windows, _GLANCE_PERIODS, _GLANCE_POWER)
        seen = {(each.signal, each.prn) for each in found}
        return found + self._sweep(
            {key: each for key, each in windows.items() if key not in seen}, periods, 0
        )

    def _sweep(
        self, windows: Mapping[tuple[Signal, int], Sequence[Window]], periods: int, least: float
    ) -> list[Sighting]:
        """Follow each code's best cell in a grid of so many periods, if its power is above `least`."""
        candidates, spectra = [], {}
        for (signal, prn), spans in windows.items():
            if (code := _code_spectrum(signal, prn, self._program)) is None:
                continue
            # The code slides against the samples, and may cross one of them while the grid is summed.
            slide = np.abs(spans).max() / signal.carrier_hz * self._size
            count = min(periods, self.periods, math.ceil(1 / max(slide, 1e-3)))
            if count not in spectra:
                spectra[count] = self._grid_spectra(signal.grid_steps, count)
            candidates.append((*self._best_cell(spectra[count], code, spans), signal, prn, code))
        candidates.sort(key=lambda each: -each[0])
        return [found for each in candidates if each[0] > least and (found := self._follow(*each[1:]))]

    def _grid_spectra(self, steps: int, count: int) -> np.ndarray:
        """(step, period, frequency), twice over in frequency so that a shift is a slice."""
        length = count * self._size
        mixed = [
            self._samples[:length] * tone(-step / steps / self._size, 0, length) for step in range(steps)
        ]
        return np.tile(fft.fft(np.reshape(mixed, (steps, count, self._size))), 2)

    def _best_cell(
        self, spectra: np.ndarray, code: np.ndarray, spans: Sequence[Window]
    ) -> tuple[float, int, float]:
        """Its power over that of noise, less one; its delay in samples; and its Doppler shift."""
        step_hz, conjugate, best = 1 / self._sample_s / self._size / len(spectra), code.conj(), (-1.0, 0, 0.0)
        for row in sorted(
            {k for low, high in spans for k in range(round(low / step_hz), round(high / step_hz) + 1)}
        ):
            shift, step = divmod(row, len(spectra))
            product = spectra[step, :, shift % self._size :][:, : self._size] * conjugate
            parts = fft.ifft(product, overwrite_x=True).view(np.float32)
            power = np.einsum("ij,ij->j", parts, parts)
            power = power[::2] + power[1::2]
            lag = int(power.argmax())
            best = max(best, (float(power[lag]) / max(float(power.mean()), 1e-30) - 1, lag, row * step_hz))
        return best

    def _follow(
        self, lag: int, doppler_hz: float, signal: Signal, prn: int, code: np.ndarray
    ) -> Sighting | None:
        """Measure a candidate in whole periods of its code, and subtract it if it is there."""
        size, count = self._size, self.periods - 1
        blocks = self._samples[lag : lag + count * size].reshape(count, size)
        doppler_hz += self._doppler_error_hz(blocks * self._carrier(-doppler_hz, count), code)
        carrier = self._carrier(doppler_hz, count)
        cross = fft.fft(blocks * carrier.conj()) * code.conj()
        noise = np.sqrt(np.maximum(_power(cross).sum(axis=1, keepdims=True), 1e-30))
        cross *= 1 / noise  # Noise alone then gives each period a power of one.
        middle = np.arange(count) - (count - 1) / 2
        delay, drift = _best_line(
            cross, middle, (abs(doppler_hz) + _CODE_ERROR_HZ) / signal.carrier_hz * size
        )
        shifts = _delaying(delay + drift * middle, size)
        cross *= shifts.conj()
        prompts = cross.sum(axis=1)
        power = float(_power(prompts).mean())
        least = max(
            special.gammainccinv(count, _FALSE_ALARM) / count, 1 + 10 ** (FLOOR_DBHZ / 10) * self._period_s
        )
        if not power > least:
            return None

        replicas = fft.ifft(code * shifts, overwrite_x=True) * carrier
        blocks -= replicas * (prompts[:, None] * noise / _power(code).sum())
        errors, sigma = _delay_errors(cross, prompts)
        spread = float(middle @ middle)
        delay, drift = delay + errors.mean(), drift + float(middle @ errors) / max(spread, 1e-9)
        period_s = (size + drift) * self._sample_s
        first_s = self._start_s + (lag + delay + drift * middle[0]) * self._sample_s
        edge = _bit_edge(prompts) if signal.name in ("1C", "J1") else None
        return Sighting(
            signal,
            prn,
            doppler_hz,
            10 * math.log10((power - 1) / self._period_s),
            first_s + count // 2 * period_s,
            (self._period_s / period_s - 1) * signal.carrier_hz,
            sigma / math.sqrt(spread) / size * signal.carrier_hz if spread else math.inf,
            None if edge is None else first_s + edge * period_s,
        )

    def _carrier(self, hz: float, count: int) -> np.ndarray:
        return tone(hz * self._sample_s, 0, count * self._size).reshape(count, self._size)

    def _doppler_error_hz(self, blocks: np.ndarray, code: np.ndarray) -> float:
        """The likeliest frequency of a carrier whose sign may change from one period to the next."""
        count = len(blocks)
        sums = (blocks * fft.ifft(code).conj()).reshape(count, _PARTS, -1).sum(axis=2)
        cycles = np.linspace(-1, 1, 32 * count + 1)  # In a period.
        prompts = sums @ np.exp(-2j * np.pi * np.outer(np.arange(_PARTS) / _PARTS, cycles))
        turned = prompts**2 * np.exp(-4j * np.pi * np.outer(np.arange(count), cycles))
        return (
            float(cycles[np.argmax(_power(prompts).sum(axis=0) + abs(turned.sum(axis=0)))]) / self._period_s
        )


@functools.lru_cache(256)
def _code_spectrum(signal: Signal, prn: int, program: str) -> np.ndarray | None:
    """That of the code's square chips, as far as the search's rate holds it."""
    if (chips := signal.chips(prn, program)) is None:
        return None
    lines = fft.fftfreq(signal.size, 1 / signal.size).round().astype(int)
    shape = np.sinc(lines / len(chips)) * np.exp(-1j * np.pi * lines / len(chips))
    return (fft.fft(chips, norm="ortho")[lines % len(chips)] * shape).astype(np.complex64)


def _power(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2


def _delaying(delays: np.ndarray, size: int) -> np.ndarray:
    """The spectra (delay, frequency) that delay a period by so many samples."""
    angles = np.outer(delays.astype(np.float32), (-2 * np.pi * fft.fftfreq(size)).astype(np.float32))
    return np.stack([np.cos(angles), np.sin(angles)], axis=2).view(np.complex64)[..., 0]


def _best_line(cross: np.ndarray, middle: np.ndarray, most_drift: float) -> tuple[float, float]:
    """The delay at the middle period and its change in each, in samples, that collect the most power."""
    count, size = cross.shape
    turns = math.ceil(most_drift * count / _LAG_STEP)
    reach = math.ceil(1.5 / _LAG_STEP) + turns
    power = _power(cross @ _delaying(-_LAG_STEP * np.arange(-reach, reach + 1), size).T)
    drifts, delays = np.arange(-turns, turns + 1) / count, np.arange(-reach, reach + 1)
    columns = np.clip(
        np.rint(drifts[:, None] * middle).astype(int) + delays[:, None, None] + reach, 0, 2 * reach
    )
    best = np.unravel_index(power[np.arange(count), columns].sum(axis=2).argmax(), columns.shape[:2])
    return _LAG_STEP * float(delays[best[0]]), _LAG_STEP * float(drifts[best[1]])


def _delay_errors(cross: np.ndarray, prompts: np.ndarray) -> tuple[np.ndarray, float]:
    """Each period's further delay in samples, by a step of Newton's method on its power, and their sigma."""
    rates = (2 * np.pi * fft.fftfreq(cross.shape[1])).astype(np.float32)
    slopes, bends = 1j * (cross @ rates), -(cross @ rates**2)
    curvature = max(-float(((bends * prompts.conj()).real + _power(slopes)).mean()), 1e-6)
    slope_noise = float(_power(cross).mean(axis=0) @ rates**2)
    sigma = math.sqrt(slope_noise * float(_power(prompts).mean()) / 2) / curvature
    return (slopes * prompts.conj()).real.astype(float) / curvature, sigma


def _bit_edge(prompts: np.ndarray) -> int | None:
    """The period at which a bit of twenty starts, if its neighbours fit clearly worse."""
    values = (prompts * np.exp(-0.5j * np.angle((prompts**2).sum()))).real
    starts = [np.unique([0, *range(edge, len(values), 20)]) for edge in range(20)]
    fits = np.array([np.abs(np.add.reduceat(values, each)).sum() for each in starts])
    best, second = np.argsort(-fits)[:2]
    return int(best) if 2 * np.abs(values).mean() * (fits[best] - fits[second]) > _PLAIN_EDGE else None
