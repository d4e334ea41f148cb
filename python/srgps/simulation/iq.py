"""What a radio would record at each antenna, and the files that describe it."""

import dataclasses
import math
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from srgps.compiled import vector_kernel
from srgps.errors import InputError
from srgps.files.atomic import AtomicFile, StrPath
from srgps.files.folders import make_folder
from srgps.formats.samples import ion, sigmf
from srgps.formats.samples.raw import Samples
from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.signals import FREQUENCY_HZ, GPS, WAVELENGTH_M
from srgps.gnss.time import SECOND_NS
from srgps.simulation.propagation import group_delays_m, ionosphere_ratios
from srgps.simulation.radio import Radio, Tuner, oscillator
from srgps.simulation.receiver import HORIZON, signal_strength_dbhz
from srgps.simulation.simulator import Simulation
from srgps.simulation.transmitter import TICK_RATE_HZ, Transmitter, transmitter

_SHARES = {"rover": 1.0, "base": -0.5}  # Of the radio's tuning and clock offsets.
_STRETCH_SAMPLES = 8192  # Ranges are straight lines over this many samples: 0.01 mm off at 2 m/s^2.
_PIECE = 128  # A stretch's carrier is the product of one that steps with each piece and one within a piece.
_BLOCK_STRETCHES = 64
_NOISE_SAMPLES = 1 << 21  # Each stretch takes its noise from a random place in so many.
_TURN = np.exp(2j * np.pi * (np.arange(1024) + 0.5) / 1024).astype(np.complex64)
_ONE = 2**32  # Of the fixed-point numbers that count chips and cycles.
# A filtered signal's value is looked up by the six chips around the instant, and its place within a chip.
_SPAN, _PLACES = 6, 128
_PATTERNS = 1.0 - 2 * (np.arange(1 << _SPAN)[:, None] >> np.arange(_SPAN)[::-1] & 1).astype(np.complex64)
_ECHO_DELAYS_M, _ECHO_PERIODS_S = (2.0, 20.0), (60.0, 600.0)


def write_recordings(
    simulation: Simulation, folder: StrPath, radio: Radio, progress: Callable[[float], None] | None = None
) -> list[Path]:
    """Write each end's samples, and return the rover's and the base's metadata.

    Beside them go the truth, nav.rnx, and what ordinary receivers on the same antennas measure each second.
    """
    folder, scenario, packed = make_folder(folder), simulation.scenario, radio.bits < 8
    counts = [round(scenario.duration_s * tuner.rate_hz / 4) * 4 for tuner in radio.tuners]
    needed, free = sum(counts) * radio.bits // 2, shutil.disk_usage(folder).free
    if needed > free:
        raise InputError(
            f"the recordings need {needed / 1e9:.1f} GB, but {folder} has {free / 1e9:.1f} GB free. "
            "Shorten the duration, lower the sample rate or write elsewhere."
        )
    suffix = ".bin" if packed else sigmf.DATA
    paths = {role: [folder / f"{role}-l{each.band}{suffix}" for each in radio.tuners] for role in _SHARES}
    with ExitStack() as drafts:
        written = 0
        for role in _SHARES:
            for path, tuner, count in zip(paths[role], radio.tuners, counts, strict=True):
                file = drafts.enter_context(AtomicFile(path))
                for block in _blocks(simulation, role, radio, tuner, count):
                    file.write(data := radio.digitised(block))
                    written += len(data)
                    if progress:
                        progress(written / needed)
        signals = "G1C5Q" if radio.tuners[-1].band == 5 else ""
        Simulation(dataclasses.replace(scenario, rate_hz=1.0, signals=signals)).write(folder)
        simulation.write_truth(folder)
    write, suffix = (ion.write, ion.SUFFIX) if packed else (sigmf.write_collection, sigmf.COLLECTION)
    for role in _SHARES:
        streams = [
            Samples(
                path=path,
                sample_type=radio.sample_type,
                rate_hz=tuner.rate_hz,
                centre_hz=float(FREQUENCY_HZ[GPS, tuner.band]),
            )
            for path, tuner in zip(paths[role], radio.tuners, strict=True)
        ]
        write(folder / (role + suffix), streams, f"{scenario.label}, {role}")
    return [folder / (role + suffix) for role in _SHARES]


def _blocks(
    simulation: Simulation, role: str, radio: Radio, tuner: Tuner, count: int
) -> Iterator[np.ndarray]:
    """Complex samples in units of the noise. The receiver's clock paces them and its synthesizers."""
    scenario, receiver, band = simulation.scenario, getattr(simulation, role), tuner.band
    seed, size = (scenario.seed, role == "rover"), _BLOCK_STRETCHES * _STRETCH_SAMPLES
    duration_s = scenario.duration_s + size / tuner.rate_hz
    clock = oscillator(radio, _SHARES[role], duration_s, np.random.default_rng((*seed, 3)))
    rng = np.random.default_rng((*seed, 2, band))
    orbits = simulation.orbits[np.isfinite(FREQUENCY_HZ[simulation.orbits["satellite"] // 100, band])]
    bands = np.full((len(orbits), 1), band)
    ratios, delays_m = (
        ionosphere_ratios(orbits["satellite"], bands)[:, 0],
        group_delays_m(orbits, bands)[:, 0],
    )
    transmitters = [transmitter(each, band, simulation.ephemerides) for each in orbits["satellite"].tolist()]
    lows, highs = np.array([_ECHO_DELAYS_M, _ECHO_PERIODS_S, (0, 1)]).T
    echoes, synthesizer_cycles = rng.uniform(lows, highs, (len(orbits), 3)), rng.random()
    pulses = {each[:2]: _pulse(each, tuner) for each in {each[:2]: each for each in transmitters}.values()}
    noise, density = _noise(tuner, rng)
    start_tick, start_ns = divmod(scenario.start_ns, SECOND_NS // TICK_RATE_HZ)
    for first in range(0, count, size):
        tags_s = (first + _STRETCH_SAMPLES * np.arange(_BLOCK_STRETCHES + 1)) / tuner.rate_hz
        ahead_s = np.interp(tags_s, *clock)
        paths = receiver.paths(orbits, tags_s - ahead_s)
        starts = rng.integers(_NOISE_SAMPLES - _STRETCH_SAMPLES, size=_BLOCK_STRETCHES)
        samples = np.concatenate([noise[start : start + _STRETCH_SAMPLES] for start in starts])
        for j in np.flatnonzero(paths.sin_elevation[0] > HORIZON):
            source, sine = transmitters[j], paths.sin_elevation[0, j]
            range_m, ionosphere_m = (
                paths.range_m[:, j] + LIGHT_M_S * ahead_s,
                paths.ionosphere_m[:, j] * ratios[j],
            )
            sent_s = start_ns / SECOND_NS + tags_s - (range_m + ionosphere_m + delays_m[j]) / LIGHT_M_S
            sent_s -= (_SPAN // 2 - 1) / source.chip_rate_hz  # To the first chip of the pattern.
            low, high = (math.floor(time_s * TICK_RATE_HZ) for time_s in (sent_s[0], sent_s[-1] + 1e-4))
            delay_m, period_s, turn = echoes[j]
            echo = radio.echo * (1 - sine / 2) * np.exp(2j * np.pi * (turn + tags_s[0] / period_s))
            pulse, lag = pulses[source[:2]], round(delay_m / LIGHT_M_S * source.chip_rate_hz * _PLACES)
            pulse = pulse + echo * np.pad(pulse, (lag, 0))[: len(pulse)]
            pulse *= math.sqrt(density * 10 ** ((signal_strength_dbhz(sine) + source.gain_db) / 10))
            table = (_PATTERNS @ pulse.reshape(_SPAN, _PLACES)[::-1].astype(np.complex64)).ravel()
            _add_signal(
                samples,
                np.array([_words(chips(start_tick + low, high - low + 1)) for _, chips in source.streams]),
                np.array([np.complex64(share) * table for share, _ in source.streams]),
                np.maximum(sent_s - low / TICK_RATE_HZ, 0) * source.chip_rate_hz,
                synthesizer_cycles
                - _SHARES[role] * tuner.offset_hz * tags_s
                - (range_m - ionosphere_m) / WAVELENGTH_M[GPS, band],
            )
        yield samples[: count - first]


def _pulse(source: Transmitter, tuner: Tuner) -> np.ndarray:
    """One chip after the front-end filter, at each place from three chips before its start."""
    size = _SPAN * _PLACES
    response = tuner.response(np.arange(-size // 2, size // 2 + 1) / _PLACES / source.chip_rate_hz)
    chip = np.repeat(source.shape, _PLACES // len(source.shape))
    return np.convolve(chip, response / response.sum())[:size]


def _noise(tuner: Tuner, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """Filtered noise whose I and Q have a sigma of one, and its power in a hertz at the band's centre."""
    taps = tuner.response(np.arange(-512, 513) / tuner.rate_hz)
    taps = taps[np.abs(taps) > 1e-9] / np.linalg.norm(taps)
    white = rng.standard_normal((2, _NOISE_SAMPLES), np.float32)
    parts = [np.convolve(part, taps.astype(np.float32), "same") for part in white]
    return np.stack(parts, axis=1).view(np.complex64)[:, 0], 2 * taps.sum() ** 2 / tuner.rate_hz


def _words(chips: np.ndarray) -> np.ndarray:
    """For every eighth chip, it and the next fifteen as bits."""
    packed = np.packbits(chips < 0).astype(np.uint16)
    return packed[:-1] << 8 | packed[1:]


@vector_kernel
def _add_signal(
    samples: np.ndarray, words: np.ndarray, tables: np.ndarray, chip_at: np.ndarray, cycles_at: np.ndarray
) -> None:
    """Add a modulated carrier whose code and phase are given at the ends of each stretch.

    `words` and `tables` have a row for each of its one or two streams of chips.
    """
    values, fast = np.empty(_STRETCH_SAMPLES, np.complex64), np.empty(_PIECE, np.complex64)
    for k in range(len(chip_at) - 1):
        chip, chip_step = int(chip_at[k] * _ONE), int((chip_at[k + 1] - chip_at[k]) * _ONE / _STRETCH_SAMPLES)
        values[:] = 0
        for stream in range(len(words)):
            row, table = words[stream], tables[stream]
            for i in range(_STRETCH_SAMPLES):
                at = chip + i * chip_step
                pattern = row[np.uint64(at >> 35)] >> 10 - (at >> 32 & 7) & 63
                values[i] += table[np.uint64(pattern << 7 | at >> 25 & 127)]
        step = (cycles_at[k + 1] - cycles_at[k]) / _STRETCH_SAMPLES
        for i in range(_PIECE):
            fast[i] = _TURN[int(i * step % 1 * 1024) & 1023]
        for first in range(0, _STRETCH_SAMPLES, _PIECE):
            slow = _TURN[int((cycles_at[k] + first * step) % 1 * 1024) & 1023]
            target, source = samples[k * _STRETCH_SAMPLES + first :], values[first:]
            for i in range(_PIECE):
                target[i] += source[i] * (slow * fast[i])
