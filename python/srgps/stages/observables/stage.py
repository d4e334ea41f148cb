"""Observables: from one receiver's channels to a few signals a satellite, with arcs, position and clock."""

import math
from typing import Any

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.gnss.combinations import ionosphere_free, ionosphere_ratio, wavelength_m, wavelengths_m
from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.frames import look_angles
from srgps.gnss.navigation import Navigation, select_ephemeris
from srgps.gnss.orbits import Ephemeris, is_beidou_3, stands_still
from srgps.gnss.signals import BEIDOU, GLONASS, SATELLITE_SLOTS, SYSTEMS, satellite_number
from srgps.gnss.validity import orbit_sigma_m
from srgps.numerics.matrices import dot
from srgps.records import (
    BEIDOU_2,
    BEIDOU_3,
    GEOSTATIONARY,
    LANES,
    MAX_SATELLITES,
    OBSERVED,
    Epoch,
    Observed,
    Reason,
    for_kernel,
)
from srgps.settings import Settings
from srgps.stages.observables.antennas import Antennas, Calibrations, Turning, antenna_terms
from srgps.stages.observables.arcs import TRACK, carrier_changes, continue_arcs, step_is_in_code_alone
from srgps.stages.observables.code_position import SIGHTING, locate_satellite, model_ranges, solve_position
from srgps.stages.observables.locks import LOCKS, continue_locks, remember_lost_locks
from srgps.stages.observables.signal_choice import (
    CODE,
    PHASE,
    SATELLITE,
    SEMICODELESS,
    SignalPlan,
    choose_lanes,
)
from srgps.stages.weighting import UPPER_BAND_M, measurement_variances

_TRACKING_MASK_DEG = 5.0  # Arcs and widelane filters start here, so that they are ready at the real mask.
_USEFUL_RATIO = 1.3  # Two codes whose ionospheres differ by less are too noisy a way to remove it.


class Observables:
    """Turns `EPOCH` records into `OBSERVED` ones, one for one."""

    def __init__(
        self,
        settings: Settings,
        navigation: Navigation,
        plan: SignalPlan | None = None,
        antennas: Calibrations | None = None,
        turning: Turning | None = None,
    ) -> None:
        self.navigation = navigation
        plan = plan or SignalPlan.default()
        self._plan = plan.pairs, plan.ranks, plan.bands
        self._wanted = np.repeat([letter in settings.systems for letter in SYSTEMS], 100)
        self._wanted[[satellite_number(name) for name in settings.exclude]] = False
        self._model = settings.error_model.packed()
        lowest = math.sin(math.radians(min(settings.mask_deg, _TRACKING_MASK_DEG)))
        self._masks = lowest, float(settings.cn0_mask_dbhz)
        self._antennas, self._corrects = Antennas(antennas, turning), bool(antennas or turning)
        self._track, self._locks = np.zeros(1, TRACK), np.zeros((SATELLITE_SLOTS, 10), LOCKS)

    def process(self, epochs: np.ndarray) -> np.ndarray:
        """The next batch."""
        observed, epochs = np.zeros(len(epochs), OBSERVED), for_kernel(epochs)
        observed["antenna"] = antenna = epochs["antenna"]
        changes: Any = np.flatnonzero((antenna[1:] != antenna[:-1]).any(axis=1)) + 1 if self._corrects else []
        for start, end in zip([0, *changes], [*changes, len(epochs)], strict=True):
            if start < end:
                part, corrections = epochs[start:end], None
                if self._corrects:
                    corrections = (
                        self._antennas.table(antenna[start].tobytes()),
                        self._antennas.turns(part["time_ns"]),
                    )
                _observe_batch(
                    part, *self.navigation.table, self._plan, self._wanted, self._masks, corrections,
                    self._model, self._track, self._locks, observed[start:end],
                )  # fmt: skip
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
        sighting["choice"], sighting["ephemeris"] = choice, row
        locate_satellite(ephemerides[row], epoch["time_ns"], code_m, sighting)
        if satellite // 100 == BEIDOU and epoch["band"][first] == 2:  # Its clock refers to B3.
            code_m -= LIGHT_M_S * ephemerides[row]["tgd_s"]
        beta = 1.0
        if second >= 0:
            first_m, second_m = wavelengths_m(satellite, epoch["band"][first], epoch["band"][second])
            beta = ionosphere_ratio(first_m, second_m)
        sighting["delayed"] = beta < _USEFUL_RATIO
        if not sighting["delayed"]:
            code_m = ionosphere_free(code_m, epoch["code_m"][second] - code_step_m, beta)
        sighting["code_m"], sighting["clock_group"] = code_m, satellite // 100
        count += math.isfinite(dot(sighting["velocity_m_s"], sighting["position_m"]) + sighting["clock_s"])
    return sightings[:count]


@kernel
def _keep_highest(sightings: np.ndarray, lowest: float) -> np.ndarray:
    """The sound sightings above the tracking mask, as many as a record holds. GLONASS gives way first."""
    count = 0
    for i in range(len(sightings)):
        if sightings[i]["sound"] and sightings[i]["sin_elevation"] >= lowest:
            sightings[count] = sightings[i]
            count += 1
    while count > MAX_SATELLITES:
        worst, least = 0, math.inf
        for i in range(count):
            merit = sightings[i]["sin_elevation"] - (sightings[i]["clock_group"] == GLONASS)
            if merit < least:
                worst, least = i, merit
        count -= 1
        for i in range(worst, count):
            sightings[i] = sightings[i + 1]
    return sightings[:count]


@kernel
def _family(observed: Observed, i: int, ephemeris: Ephemeris) -> int:
    """Some receivers put half a cycle between BeiDou's geostationary satellites and the rest, and a code bias
    between its second and third generations.
    """
    if stands_still(ephemeris):
        return GEOSTATIONARY
    if observed["satellite"][i] // 100 != BEIDOU:
        return 0
    for lane in range(LANES):
        if is_beidou_3(ephemeris, observed["band"][i, lane], observed["code_attribute"][i, lane]):
            return BEIDOU_3
    return BEIDOU_2


@kernel
def _number_groups(observed: Observed) -> None:
    """Give one number to satellites whose first two lanes a receiver delays alike."""
    keys, groups = np.empty(observed["tracked"], np.int64), 0
    for i in range(len(keys)):
        system = observed["satellite"][i] // 100
        key, group = 4 * system + (observed["family"][i] if system == BEIDOU else 0), 0
        for lane in range(2):
            key = (key * 16 + int(observed["band"][i, lane])) * 256 + int(
                observed["phase_attribute"][i, lane]
            )
            key = key * 256 + int(observed["code_attribute"][i, lane])
        keys[groups] = key
        while keys[group] != key:
            group += 1
        observed["group"][i], groups = group, max(groups, group + 1)


@kernel
def _describe(
    epoch: Epoch, choices: np.ndarray, sightings: np.ndarray, ephemerides: np.ndarray, axes: np.ndarray,
    model: Model, code_step_m: float, observed: Observed,
) -> None:  # fmt: skip
    """Fill in every satellite's measurements, geometry and variances."""
    observed["tracked"] = len(sightings)
    for i, sighting in enumerate(sightings):
        choice, ephemeris = sighting["choice"], ephemerides[sighting["ephemeris"]]
        satellite = observed["satellite"][i] = choices[choice, SATELLITE]
        for axis in range(3):
            observed["satellite_m"][i, axis] = sighting["position_m"][axis]
            observed["satellite_m_s"][i, axis] = sighting["velocity_m_s"][axis]
        observed["satellite_drift"][i], observed["orbit_sigma_m"][i] = (
            sighting["drift"],
            orbit_sigma_m(ephemeris),
        )
        observed["flight_s"][i] = (observed["time_ns"] - epoch["time_ns"]) * 1e-9 - sighting["sent_s"]
        observed["azimuth_rad"][i], observed["elevation_rad"][i] = look_angles(axes, sighting["sight"])
        for lane in range(LANES):
            code, phase = choices[choice, CODE + lane], choices[choice, PHASE + lane]
            band = observed["band"][i, lane] = epoch["band"][code] if code >= 0 else 0
            observed["phase_m"][i, lane], observed["phase_attribute"][i, lane] = math.nan, 0
            observed["code_attribute"][i, lane] = observed["flags"][i, lane] = 0
            if code < 0:
                continue
            cycle_m = wavelength_m(satellite, band, ephemeris["channel"])
            if math.isnan(cycle_m):  # Its code serves all the same.
                phase, cycle_m = -1, wavelength_m(satellite, band, 0)
            observed["wavelength_m"][i, lane] = cycle_m
            observed["code_m"][i, lane] = epoch["code_m"][code] - code_step_m
            observed["code_attribute"][i, lane] = epoch["attribute"][code]
            if phase >= 0:
                observed["phase_m"][i, lane] = epoch["phase_cycles"][phase] * cycle_m
                observed["phase_attribute"][i, lane] = epoch["attribute"][phase]
                observed["flags"][i, lane] = epoch["flags"][phase]
            channel = phase if phase >= 0 else code
            observed["cn0_dbhz"][i, lane] = epoch["cn0_dbhz"][channel]
            cn0_dbhz = float(
                observed["cn0_dbhz"][i, 0 if epoch["attribute"][channel] == SEMICODELESS else lane]
            )
            observed["code_variance_m2"][i, lane], observed["phase_variance_m2"][i, lane] = (
                measurement_variances(model, int(cycle_m > UPPER_BAND_M), sighting["sin_elevation"], cn0_dbhz)
            )
        observed["family"][i] = _family(observed, i, ephemeris)
    _number_groups(observed)


@kernel
def _correct_antenna(
    table: np.ndarray, turn: np.ndarray, axes: np.ndarray, sightings: np.ndarray, observed: Observed
) -> None:
    for i, sighting in enumerate(sightings):
        for lane in range(LANES):
            if observed["band"][i, lane]:
                nearer_m, wound_cycles = antenna_terms(
                    table, observed["satellite"][i], observed["band"][i, lane], axes, sighting["sight"], turn
                )
                observed["code_m"][i, lane] += nearer_m
                observed["phase_m"][i, lane] += nearer_m - wound_cycles * observed["wavelength_m"][i, lane]


@kernel
def _observe_batch(
    epochs: np.ndarray, ephemerides: np.ndarray, starts: np.ndarray,
    plan: tuple[np.ndarray, np.ndarray, np.ndarray], wanted: np.ndarray, masks: tuple[float, float],
    corrections: tuple[np.ndarray, np.ndarray] | None, model: Model, tracks: np.ndarray, locks: np.ndarray,
    results: np.ndarray,
) -> None:  # fmt: skip
    track = tracks[0]
    for index, epoch in enumerate(epochs):
        observed, tag_ns = results[index], epoch["time_ns"]
        observed["interval_s"] = max(tag_ns - track["tag_ns"], 0) * 1e-9 if track["tag_ns"] else 0.0
        track["tag_ns"] = tag_ns
        choices, paired = choose_lanes(epoch, plan, wanted, masks[1])
        for attempt in range(2):
            sightings = _sight_satellites(epoch, choices, ephemerides, starts, track["code_step_m"])
            for axis in range(3):
                observed["position_m"][axis] = track["position_m"][axis]
            clock_s = solve_position(sightings, observed["position_m"])
            observed["clock_s"] = clock_s if abs(clock_s) < 1e3 else track["clock_s"]
            observed["time_ns"] = tag_ns - round(observed["clock_s"] * 1e9)
            observed["count"] = observed["tracked"] = 0
            if not abs(clock_s) < 1e3:
                observed["reason"] = (
                    Reason.NO_EPHEMERIS.value if len(choices) >= 5 and 2 * len(sightings) < len(choices)
                    else Reason.TOO_FEW_SATELLITES.value if len(sightings) < 5
                    else Reason.NO_CODE_POSITION.value
                )  # fmt: skip
                remember_lost_locks(epoch, track, locks)
                break
            axes = model_ranges(sightings, observed["position_m"])
            sightings = _keep_highest(sightings, masks[0])
            for sighting in sightings:
                observed["count"] += sighting["choice"] < paired
            _describe(epoch, choices, sightings, ephemerides, axes, model, track["code_step_m"], observed)
            if corrections is not None:
                _correct_antenna(corrections[0], corrections[1][index], axes, sightings, observed)
            rows = carrier_changes(track, observed, sightings, ephemerides, model)
            step_s = round((clock_s - track["clock_s"]) * 1e3) * 1e-3
            if attempt == 0 and step_s and step_is_in_code_alone(rows, sightings, step_s):
                track["code_step_m"] += step_s * LIGHT_M_S
                continue
            continue_locks(track, locks, observed)
            continue_arcs(track, observed, sightings, ephemerides, rows, model)
            break
