"""What a two-band radio would record at each antenna: GPS L1 C/A and L2C in white noise."""

import math
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack

import numpy as np

from srgps.compiled import kernel
from srgps.errors import InputError
from srgps.files.atomic import AtomicFile, StrPath
from srgps.files.folders import make_folder
from srgps.formats.rinex.writer import write_navigation
from srgps.formats.samples import sigmf
from srgps.formats.samples.raw import MAX_RATE_HZ, MIN_RATE_HZ
from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.signals import FREQUENCY_HZ, GPS, WAVELENGTH_M
from srgps.gnss.time import SECOND_NS
from srgps.ranges import check_range
from srgps.simulation.codes import CA_CHIPS, CHIP_RATE_HZ, CM_CHIPS, ca_code, cl_code, cm_code
from srgps.simulation.navigation_message import (
    CNAV_MESSAGE_S,
    SUBFRAME_S,
    SYMBOL_RATE_HZ,
    cnav_symbols,
    lnav_symbols,
)
from srgps.simulation.propagation import group_delays_m, ionosphere_ratios
from srgps.simulation.receiver import HORIZON, SimulatedReceiver, signal_strength_dbhz
from srgps.simulation.simulator import Simulation

_BANDS = (1, 2)
_L2C_LOSS_DB = 1.5
_SYMBOL_CHIPS = round(CHIP_RATE_HZ / SYMBOL_RATE_HZ)
_SYMBOL_NS = SECOND_NS // SYMBOL_RATE_HZ
_STRETCH_SAMPLES = 8192  # Ranges are straight lines over this many samples: 0.01 mm off at 2 m/s^2.
_BLOCK_STRETCHES = 64
_NOISE_COUNTS = 20.0  # The sigma of I and of Q.
_TURN = np.exp(2j * np.pi * (np.arange(1024) + 0.5) / 1024).astype(np.complex64)
_ONE = 2**32  # Of the fixed-point numbers that count chips and cycles.


def write_recordings(
    simulation: Simulation, folder: StrPath, rate_hz: float, progress: Callable[[float], None] | None = None
) -> None:
    """Write rover.sigmf-collection and base.sigmf-collection with their files, nav.rnx and the truth."""
    check_range("the sample rate", rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
    folder, scenario = make_folder(folder), simulation.scenario
    count = round(scenario.duration_s * rate_hz)
    needed, free = 8 * count, shutil.disk_usage(folder).free
    if needed > free:
        raise InputError(
            f"the recordings need {needed / 1e9:.1f} GB, but {folder} has {free / 1e9:.1f} GB free. "
            "Shorten the duration, lower the sample rate or write elsewhere."
        )
    receivers = {"rover": simulation.rover, "base": simulation.base}
    paths = {role: [folder / f"{role}-l{band}{sigmf.DATA}" for band in _BANDS] for role in receivers}
    with ExitStack() as drafts:
        written = 0
        for number, (role, receiver) in enumerate(receivers.items()):
            files = [drafts.enter_context(AtomicFile(path)) for path in paths[role]]
            rng = np.random.default_rng((scenario.seed, number, 2))
            for block in _blocks(simulation, receiver, rate_hz, count, rng):
                for file, samples in zip(files, block, strict=True):
                    file.write(samples.tobytes())
                written += block.nbytes
                if progress:
                    progress(written / needed)
        simulation.write_truth(folder)
        write_navigation(folder / "nav.rnx", simulation.ephemerides, [scenario.label])
    for role in receivers:
        streams = dict(zip(paths[role], FREQUENCY_HZ[GPS, _BANDS].tolist(), strict=True))
        sigmf.write_collection(
            folder / (role + sigmf.COLLECTION), streams, rate_hz, f"{scenario.label}, {role}"
        )


class _Transmitter:
    """One satellite's chips, with its messages on them."""

    def __init__(self, prn: int, ephemerides: np.ndarray) -> None:
        self._sets = ephemerides[ephemerides["satellite"] == prn]
        self._ca, self._cm = np.tile(ca_code(prn), _SYMBOL_CHIPS // CA_CHIPS), cm_code(prn)
        self._cl = cl_code(prn).reshape(-1, CM_CHIPS)

    def chips(self, band: int, first: int, count: int) -> np.ndarray:
        """Those of `count` symbols, which are numbered from the start of GPS time."""
        encode, period_s = (lnav_symbols, SUBFRAME_S) if band == 1 else (cnav_symbols, CNAV_MESSAGE_S)
        length = period_s * SYMBOL_RATE_HZ
        messages = range(first // length, (first + count - 1) // length + 1)
        symbols = np.concatenate([encode(self._sets, number) for number in messages])
        signs = 1 - 2 * symbols[first % length :][:count, None].astype(np.int8)
        if band == 1:
            return (signs * self._ca).ravel()
        return np.stack(
            [signs * self._cm, self._cl[(first + np.arange(count)) % len(self._cl)]], axis=2
        ).ravel()


def _blocks(
    simulation: Simulation, receiver: SimulatedReceiver, rate_hz: float, count: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Samples (band, time, I or Q) as signed bytes. The receiver's clock paces them and its oscillators."""
    orbits = simulation.orbits[simulation.orbits["satellite"] // 100 == GPS]
    bands = np.tile(_BANDS, (len(orbits), 1))
    ratios, delays_m = ionosphere_ratios(orbits["satellite"], bands), group_delays_m(orbits, bands)
    transmitters = [_Transmitter(prn, simulation.ephemerides) for prn in orbits["satellite"].tolist()]
    oscillator_cycles = rng.random(len(_BANDS))
    start_symbol, start_ns = divmod(simulation.scenario.start_ns, _SYMBOL_NS)
    for first in range(0, count, _BLOCK_STRETCHES * _STRETCH_SAMPLES):
        tags_s = (first + _STRETCH_SAMPLES * np.arange(_BLOCK_STRETCHES + 1)) / rate_hz
        paths = receiver.paths(orbits, tags_s)
        counts = rng.standard_normal((len(_BANDS), _BLOCK_STRETCHES * _STRETCH_SAMPLES, 2), np.float32)
        counts *= _NOISE_COUNTS
        for j in np.flatnonzero(paths.sin_elevation[0] > HORIZON):
            for lane, band in enumerate(_BANDS):
                range_m, ionosphere_m = paths.range_m[:, j], paths.ionosphere_m[:, j] * ratios[j, lane]
                sent_s = (
                    start_ns / SECOND_NS + tags_s - (range_m + ionosphere_m + delays_m[j, lane]) / LIGHT_M_S
                )
                low, high = (math.floor(time_s * SYMBOL_RATE_HZ) for time_s in sent_s[[0, -1]])
                cn0_dbhz = signal_strength_dbhz(paths.sin_elevation[0, j]) - lane * _L2C_LOSS_DB
                _add_signal(
                    counts[lane].view(np.complex64)[:, 0],
                    transmitters[j].chips(band, start_symbol + low, high - low + 1),
                    np.maximum(sent_s * SYMBOL_RATE_HZ - low, 0) * _SYMBOL_CHIPS,
                    oscillator_cycles[lane] - (range_m - ionosphere_m) / WAVELENGTH_M[GPS, band],
                    _TURN * np.float32(_NOISE_COUNTS * math.sqrt(2 * 10 ** (cn0_dbhz / 10) / rate_hz)),
                )
        yield np.clip(np.rint(counts, out=counts), -127, 127, out=counts)[:, : count - first].astype(np.int8)


@kernel
def _add_signal(
    samples: np.ndarray, chips: np.ndarray, chip_at: np.ndarray, cycles_at: np.ndarray, turn: np.ndarray
) -> None:
    """Add a modulated carrier whose code and phase are given at the ends of each stretch."""
    for k in range(len(chip_at) - 1):
        chip, chip_step = int(chip_at[k] * _ONE), int((chip_at[k + 1] - chip_at[k]) * _ONE / _STRETCH_SAMPLES)
        cycle, cycle_step = (
            int(cycles_at[k] % 1 * _ONE),
            int((cycles_at[k + 1] - cycles_at[k]) * _ONE / _STRETCH_SAMPLES),
        )
        stretch = samples[k * _STRETCH_SAMPLES : (k + 1) * _STRETCH_SAMPLES]
        for i in range(_STRETCH_SAMPLES):
            half_turn = chips[np.uint64(chip >> 32)] & 512  # All the high bits of -1 are set.
            stretch[i] += turn[((cycle >> 22) + half_turn) & 1023]
            chip += chip_step
            cycle += cycle_step
