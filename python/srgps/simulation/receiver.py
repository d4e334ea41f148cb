"""A simulated receiver: its clock, its slips, and the `EPOCH` records that it measures."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.signals import WAVELENGTH_M
from srgps.gnss.time import SECOND_NS
from srgps.records import EPOCH, LOST_LOCK
from srgps.simulation.motion import Motion, local_offsets_m
from srgps.simulation.noise import Noise
from srgps.simulation.propagation import Paths, group_delays_m, ionosphere_ratios, trace
from srgps.simulation.scenario import DEFAULT_SIGNALS, SIMULATED_SYSTEMS, Scenario
from srgps.stages.observables.signal_choice import SignalPlan

HORIZON = math.sin(math.radians(5))
_SLIP_HORIZON = math.sin(math.radians(15))
_ANTENNA = b"SIMULATED"  # The two are alike, which a blank type would not say.
_BLOCK = 256  # Random numbers are drawn for this many epochs at once, whatever size is asked for.
_LOOK_EVERY_S, _LOOK_MARGIN = 60.0, 0.01  # No satellite climbs by this sine in this time.
_DOPPLER_STEP_S, _DOPPLER_SIGMA_M_S = 1e-3, 0.01
_DRIFT = {"rover": 2e-9, "base": -1.5e-9}
_WANDER_S, _WANDER_PERIOD_S = 2e-8, {"rover": 700.0, "base": 1100.0}
# Besides plain ones, those that the widelane cannot see, and those that hardly move the geometry-free phase.
_SLIP_CYCLES = ((1, 0), (0, -1), (1, 1), (9, 7), (-4, -3), (77, 60), (-1000, 25))


class Slip(NamedTuple):
    """A jump in one satellite's two carriers."""

    time_ns: int  # The tag of the first epoch after it.
    satellite: int
    cycles: tuple[int, int]
    flagged: bool


def signal_strength_dbhz(sin_elevation: np.ndarray) -> np.ndarray:
    """C/N0 under an open sky."""
    return 39 + 11 * sin_elevation


class SimulatedReceiver:
    """A `Recording` of the `rover` or the `base`."""

    sdr = False

    def __init__(self, scenario: Scenario, role: str, orbits: np.ndarray) -> None:
        self.name, self.progress = f"the simulated {role}", 0.0
        self._scenario, self._role, self._orbits, self._motion = scenario, role, orbits, Motion(scenario)
        self._seed = (scenario.seed, role == "rover")
        SignalPlan.parse(scenario.signals)  # For its errors.
        words = f"{DEFAULT_SIGNALS} {scenario.signals}".replace(",", " ").upper().split()
        pairs = {word[0]: list(word[1:].encode()) for word in words}
        signals = np.array([pairs[letter] for letter in SIMULATED_SYSTEMS])[orbits["satellite"] // 100]
        self._bands, self._attributes = signals[:, ::2] - ord("0"), signals[:, 1::2]
        self._wavelengths_m = WAVELENGTH_M[orbits["satellite"][:, None] // 100, self._bands]
        self.slips = self._plan_slips()

    def clock_s(self, tags_s: np.ndarray) -> np.ndarray:
        """Tag minus true time, at tags counted from the start."""
        offset_s = self._scenario.rover_clock_s if self._role == "rover" else self._scenario.base_clock_s
        wander_s = _WANDER_S * np.sin(2 * math.pi * tags_s / _WANDER_PERIOD_S[self._role])
        return offset_s + _DRIFT[self._role] * tags_s + wander_s

    def paths(self, orbits: np.ndarray, tags_s: np.ndarray) -> Paths:
        """The noiseless signals at some tags. The ranges include this receiver's clock."""
        clock_s = self.clock_s(tags_s)
        seconds = tags_s - clock_s
        ship_m = self._motion.base_m(seconds)
        antenna_m = self._motion.rover_m(seconds) if self._role == "rover" else ship_m
        paths = trace(orbits, self._scenario.start_ns, seconds, antenna_m, ship_m)
        return paths._replace(range_m=paths.range_m + LIGHT_M_S * clock_s[:, None])

    def batches(self, size: int) -> Iterator[np.ndarray]:
        """`EPOCH` records from the start. Each call gives the same ones."""
        done = 0
        for block in self._blocks():
            for first in range(0, len(block), size):
                batch = block[first : first + size]
                done += len(batch)
                self.progress = done / self._scenario.epochs
                yield batch

    def _plan_slips(self) -> list[Slip]:
        scenario, rng = self._scenario, np.random.default_rng((*self._seed, 1))
        count = min(scenario.slips, scenario.epochs - 1)
        tags_ns = np.sort(1 + rng.choice(scenario.epochs - 1, count, replace=False)) * scenario.interval_ns
        slips = []
        for i, sines in enumerate(
            self.paths(self._orbits, tags_ns / SECOND_NS).sin_elevation if count else ()
        ):
            satellite = rng.choice(self._orbits["satellite"][sines >= min(_SLIP_HORIZON, sines.max())])
            cycles = _SLIP_CYCLES[i % len(_SLIP_CYCLES)]
            slips.append(Slip(scenario.start_ns + int(tags_ns[i]), int(satellite), cycles, i % 2 == 1))
        return slips

    def _blocks(self) -> Iterator[np.ndarray]:
        scenario, orbits, rng = self._scenario, self._orbits, np.random.default_rng((*self._seed, 0))
        interval_s, systems = scenario.interval_ns / SECOND_NS, orbits["satellite"] // 100
        noise = Noise(scenario.model, interval_s, len(orbits), rng)
        ratios = ionosphere_ratios(orbits["satellite"], self._bands)
        # The receiver delays all satellites of one system and band alike.
        code_delays_m = rng.normal(0, 1, (len(SIMULATED_SYSTEMS), 2))[systems]
        code_delays_m += group_delays_m(orbits, self._bands)
        fractions = rng.random((len(SIMULATED_SYSTEMS), 2))[systems]
        biases_m, ambiguities = np.zeros((2, len(orbits), 2))
        rows = np.zeros(0, int)
        for first in range(0, scenario.epochs, _BLOCK):
            tags_ns = np.arange(first, min(first + _BLOCK, scenario.epochs)) * scenario.interval_ns
            tags_s = tags_ns / SECOND_NS
            looks = self.paths(
                orbits, np.append(tags_s[:: max(int(_LOOK_EVERY_S / interval_s), 1)], tags_s[-1])
            )
            in_view = np.flatnonzero((looks.sin_elevation > HORIZON - _LOOK_MARGIN).any(axis=0))
            risen, rows = np.setdiff1d(in_view, rows), in_view
            biases_m[risen] = rng.normal(0, scenario.model.code_bias_m, (len(risen), 2))
            carrier_biases_m = rng.normal(0, scenario.model.carrier_bias_m, (len(risen), 2))
            ambiguities[risen] = rng.integers(-50, 50, (len(risen), 2))
            ambiguities[risen] += carrier_biases_m / self._wavelengths_m[risen]

            paths, later = (
                self.paths(orbits[rows], tags_s),
                self.paths(orbits[rows], tags_s + _DOPPLER_STEP_S),
            )
            code_m, phase_m = noise.draw(rows, paths.sin_elevation, ratios[rows], self._apart_km(tags_s))
            delay_m = paths.ionosphere_m[..., None] * ratios[rows]
            code_m += paths.range_m[..., None] + delay_m + (code_delays_m + biases_m)[rows]
            phase_m += paths.range_m[..., None] - delay_m
            cycles = phase_m / self._wavelengths_m[rows] + (fractions + ambiguities)[rows]
            rate_m_s = (later.range_m - paths.range_m)[..., None] / _DOPPLER_STEP_S
            rate_m_s = rate_m_s + rng.normal(0, _DOPPLER_SIGMA_M_S, code_m.shape)
            flags = self._slip(scenario.start_ns + tags_ns, rows, cycles, ambiguities)
            channels = {
                "code_m": code_m,
                "phase_cycles": cycles,
                "doppler_hz": -rate_m_s / self._wavelengths_m[rows],
                "cn0_dbhz": np.round(signal_strength_dbhz(paths.sin_elevation)[..., None] - (0, 1), 1),
                "satellite": orbits["satellite"][rows, None],
                "band": self._bands[rows],
                "attribute": self._attributes[rows],
                "flags": flags,
            }
            yield _records(scenario.start_ns + tags_ns, paths.sin_elevation > HORIZON, channels)

    def _apart_km(self, tags_s: np.ndarray) -> np.ndarray:
        """Distance and height (n, 2) from the base."""
        if self._role == "base":
            return np.zeros((len(tags_s), 2))
        rover_m, base_m = self._motion.rover_m(tags_s), self._motion.base_m(tags_s)
        height_m = local_offsets_m(base_m, rover_m - base_m)[:, 2]
        return np.stack([np.linalg.norm(rover_m - base_m, axis=1), height_m], axis=1) / 1000

    def _slip(
        self, tags_ns: np.ndarray, rows: np.ndarray, cycles: np.ndarray, ambiguities: np.ndarray
    ) -> np.ndarray:
        """Add the block's slips to its phases and to the later ambiguities, and return its flags."""
        flags = np.zeros(cycles.shape, np.uint8)
        for slip in self.slips:
            if tags_ns[0] <= slip.time_ns <= tags_ns[-1]:
                struck = self._orbits["satellite"] == slip.satellite
                epoch = np.searchsorted(tags_ns, slip.time_ns)
                cycles[epoch:, struck[rows]] += slip.cycles
                ambiguities[struck] += slip.cycles
                flags[epoch, struck[rows]] = LOST_LOCK * slip.flagged
        return flags


def _records(tags_ns: np.ndarray, visible: np.ndarray, channels: dict[str, np.ndarray]) -> np.ndarray:
    """Pack the visible (epoch, satellite) of arrays that broadcast to (epoch, satellite, band)."""
    epochs = np.zeros(len(tags_ns), EPOCH)
    epochs["time_ns"], epochs["count"] = tags_ns, 2 * visible.sum(axis=1)
    epochs["antenna"] = list(_ANTENNA.ljust(20, b"\0"))
    width = 2 * visible.shape[1]
    used, tracked = np.arange(width) < epochs["count"][:, None], np.stack([visible, visible], axis=2)
    for field, values in channels.items():
        epochs[field][:, :width][used] = np.broadcast_to(values, tracked.shape)[tracked]
    return epochs
