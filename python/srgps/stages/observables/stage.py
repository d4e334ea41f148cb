"""Observables: from one receiver's channels to two signals a satellite, with arcs, position and clock."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.gnss.combinations import ionosphere_free, ionosphere_ratio, wavelengths_m
from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.frames import look_angles
from srgps.gnss.navigation import Navigation, select_ephemeris
from srgps.gnss.orbits import is_geostationary
from srgps.gnss.signals import BEIDOU, SYSTEMS, WAVELENGTH_M
from srgps.numerics.matrices import dot
from srgps.records import (
    LOST_LOCK,
    MAX_CHANNELS,
    MAX_SATELLITES,
    OBSERVED,
    Epoch,
    Observed,
    Reason,
    for_kernel,
)
from srgps.settings import Settings
from srgps.stages.observables.antennas import Antennas, Calibrations, antenna_terms
from srgps.stages.observables.arcs import TRACK, carrier_changes, continue_arcs, step_is_in_code_alone
from srgps.stages.observables.code_position import SIGHTING, locate_satellite, model_ranges, solve_position
from srgps.stages.observables.signal_choice import CODE, PHASE, SATELLITE, SignalPlan, choose_signals
from srgps.stages.weighting import measurement_variances

_TRACKING_MASK_DEG = 5.0  # Arcs and widelane filters start here, so that they are ready at the real mask.
_SEMICODELESS = ord("W")


class Observables:
    """Turns `EPOCH` records into `OBSERVED` ones, one for one."""

    def __init__(
        self,
        settings: Settings,
        navigation: Navigation,
        plan: SignalPlan | None = None,
        antennas: Calibrations | None = None,
    ) -> None:
        self.navigation = navigation
        plan = plan or SignalPlan.default()
        self._pairs = plan.pairs * np.array([letter in settings.systems for letter in SYSTEMS])[:, None, None]
        self._ranks = plan.ranks
        self._model = settings.error_model.packed()
        self._lowest = math.sin(math.radians(min(settings.mask_deg, _TRACKING_MASK_DEG)))
        self._antennas = Antennas(antennas)
        self._track = np.zeros(1, TRACK)

    def process(self, epochs: np.ndarray) -> np.ndarray:
        """The next batch."""
        observed = np.zeros(len(epochs), OBSERVED)
        observed["antenna"] = antenna = epochs["antenna"]
        changes = np.flatnonzero((antenna[1:] != antenna[:-1]).any(axis=1)) + 1
        for start, end in zip([0, *changes], [*changes, len(epochs)], strict=True):
            if start < end:
                _observe_batch(
                    for_kernel(epochs[start:end]),
                    *self.navigation.table,
                    self._pairs,
                    self._ranks,
                    self._antennas.table(antenna[start].tobytes()),
                    self._model,
                    self._lowest,
                    self._track,
                    observed[start:end],
                )
        return observed


@kernel
def _sight_satellites(
    epoch: Epoch, choices: np.ndarray, ephemerides: np.ndarray, starts: np.ndarray, code_step_m: float
) -> np.ndarray:
    """A `SIGHTING` for each chosen satellite that has a usable ephemeris."""
    sightings, count = np.empty(len(choices), SIGHTING), 0
    for choice in range(len(choices)):
        satellite, first, second = (
            choices[choice, SATELLITE],
            choices[choice, CODE],
            choices[choice, CODE + 1],
        )
        row = select_ephemeris(ephemerides, starts, satellite, epoch["time_ns"])
        if row < 0:
            continue
        sighting, code_m = sightings[count], epoch["code_m"][first] - code_step_m
        sighting["choice"], sighting["ephemeris"], sighting["clock_group"] = choice, row, satellite // 100
        locate_satellite(ephemerides[row], epoch["time_ns"], code_m, sighting)
        if satellite // 100 == BEIDOU and epoch["band"][first] == 2:  # Its clock refers to B3.
            code_m -= LIGHT_M_S * ephemerides[row]["tgd_s"]
        first_m, second_m = wavelengths_m(satellite, epoch["band"][first], epoch["band"][second])
        beta = ionosphere_ratio(first_m, second_m)
        sighting["code_m"] = ionosphere_free(code_m, epoch["code_m"][second] - code_step_m, beta)
        count += math.isfinite(dot(sighting["velocity_m_s"], sighting["position_m"]) + sighting["clock_s"])
    return sightings[:count]


@kernel
def _keep_highest(sightings: np.ndarray, lowest: float) -> np.ndarray:
    """The sound sightings above the tracking mask, as many as a record holds."""
    kept, count = np.empty(min(len(sightings), MAX_SATELLITES), SIGHTING), 0
    for sighting in sightings:
        higher = 0
        for other in sightings:
            higher += other["sound"] and other["sin_elevation"] > sighting["sin_elevation"]
        if sighting["sound"] and sighting["sin_elevation"] >= lowest and max(higher, count) < MAX_SATELLITES:
            kept[count] = sighting
            count += 1
    return kept[:count]


@kernel
def _group_key(observed: Observed, i: int) -> int:
    """Equal for satellites whose carriers a receiver delays alike.

    Some receivers put half a cycle between BeiDou's geostationary satellites and the rest, and a code bias
    between its second and third generations.
    """
    satellite = int(observed["satellite"][i])
    key = 4 * (satellite // 100)
    if satellite // 100 == BEIDOU:
        key += 1 if is_geostationary(satellite) else 2 if satellite % 100 < 19 else 3
    for lane in range(2):
        key = (key * 16 + int(observed["band"][i, lane])) * 256 + int(observed["phase_attribute"][i, lane])
        key = key * 256 + int(observed["code_attribute"][i, lane])
    return key


@kernel
def _describe(
    epoch: Epoch,
    choices: np.ndarray,
    sightings: np.ndarray,
    axes: np.ndarray,
    antenna: np.ndarray,
    model: Model,
    code_step_m: float,
    observed: Observed,
) -> None:
    """Fill in every satellite's measurements, geometry, variances and group."""
    observed["count"], groups = len(sightings), 0
    keys = np.empty(len(sightings), np.int64)
    for i, sighting in enumerate(sightings):
        choice = sighting["choice"]
        satellite = observed["satellite"][i] = choices[choice, SATELLITE]
        for axis in range(3):
            observed["satellite_m"][i, axis] = sighting["position_m"][axis]
            observed["satellite_m_s"][i, axis] = sighting["velocity_m_s"][axis]
        observed["satellite_drift"][i] = sighting["drift"]
        observed["flight_s"][i] = (observed["time_ns"] - epoch["time_ns"]) * 1e-9 - sighting["sent_s"]
        observed["azimuth_rad"][i], observed["elevation_rad"][i] = look_angles(axes, sighting["sight"])
        for lane in range(2):
            code, phase = choices[choice, CODE + lane], choices[choice, PHASE + lane]
            band = observed["band"][i, lane] = epoch["band"][phase]
            nearer_m, wound_cycles = antenna_terms(antenna, satellite, band, axes, sighting["sight"])
            observed["code_m"][i, lane] = epoch["code_m"][code] - code_step_m + nearer_m
            observed["phase_m"][i, lane] = (epoch["phase_cycles"][phase] - wound_cycles) * WAVELENGTH_M[
                satellite // 100, band
            ] + nearer_m
            observed["code_attribute"][i, lane] = epoch["attribute"][code]
            observed["phase_attribute"][i, lane] = epoch["attribute"][phase]
            observed["flags"][i, lane] = epoch["flags"][phase]
            observed["cn0_dbhz"][i, lane] = epoch["cn0_dbhz"][phase]
            # Semicodeless tracking reports a low C/N0 that says little: the first band steers its loops.
            cn0_dbhz = float(
                observed["cn0_dbhz"][i, 0 if epoch["attribute"][phase] == _SEMICODELESS else lane]
            )
            observed["code_variance_m2"][i, lane], observed["phase_variance_m2"][i, lane] = (
                measurement_variances(model, lane, sighting["sin_elevation"], cn0_dbhz)
            )
        keys[groups], group = _group_key(observed, i), 0
        while keys[group] != keys[groups]:
            group += 1
        observed["group"][i] = group
        groups = max(groups, group + 1)


@kernel
def _observe_batch(
    epochs: np.ndarray,
    ephemerides: np.ndarray,
    starts: np.ndarray,
    pairs: np.ndarray,
    ranks: np.ndarray,
    antenna: np.ndarray,
    model: Model,
    lowest: float,
    tracks: np.ndarray,
    results: np.ndarray,
) -> None:
    track = tracks[0]
    for index, epoch in enumerate(epochs):
        observed, tag_ns = results[index], epoch["time_ns"]
        observed["interval_s"] = max(tag_ns - track["tag_ns"], 0) * 1e-9 if track["tag_ns"] else 0.0
        track["tag_ns"] = tag_ns
        choices = choose_signals(epoch, pairs, ranks)
        for attempt in range(2):
            sightings = _sight_satellites(epoch, choices, ephemerides, starts, track["code_step_m"])
            for axis in range(3):
                observed["position_m"][axis] = track["position_m"][axis]
            clock_s = solve_position(sightings, observed["position_m"])
            observed["clock_s"] = clock_s if abs(clock_s) < 1e3 else track["clock_s"]
            observed["time_ns"] = tag_ns - round(observed["clock_s"] * 1e9)
            if not abs(clock_s) < 1e3:
                observed["count"] = 0
                observed["reason"] = (
                    Reason.TOO_FEW_SATELLITES.value if len(choices) < 5
                    else Reason.NO_EPHEMERIS.value if len(sightings) < 5
                    else Reason.NO_CODE_POSITION.value
                )  # fmt: skip
                for channel in range(min(epoch["count"], MAX_CHANNELS)):  # Keep flags from being lost.
                    if epoch["flags"][channel] & LOST_LOCK and 0 < epoch["satellite"][channel] < len(
                        track["seen_ns"]
                    ):
                        track["seen_ns"][epoch["satellite"][channel]] = 0
                break
            axes = model_ranges(sightings, observed["position_m"])
            sightings = _keep_highest(sightings, lowest)
            _describe(epoch, choices, sightings, axes, antenna, model, track["code_step_m"], observed)
            rows = carrier_changes(track, observed, sightings, ephemerides, model)
            step_s = round((clock_s - track["clock_s"]) * 1e3) * 1e-3
            if attempt == 0 and step_s and step_is_in_code_alone(rows, sightings, step_s):
                track["code_step_m"] += step_s * LIGHT_M_S
                continue
            continue_arcs(track, observed, sightings, ephemerides, rows, model)
            break
