"""Unbroken carrier arcs at one receiver: slips, clock steps, and the velocity that the carriers show."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.gnss.combinations import ionosphere_free, ionosphere_ratio, wavelengths_m
from srgps.gnss.orbits import Ephemeris
from srgps.gnss.signals import SATELLITE_SLOTS
from srgps.numerics.matrices import dot
from srgps.numerics.robust_fit import COLUMNS, GROUP, RESIDUAL, VALUE, WEIGHT, less_common, robust_fit
from srgps.record import Record
from srgps.records import FLAGGED, HALF_CYCLE, LOST_LOCK, NEW_ARC, SLIP, SQUARING, UNFIXABLE, Observed
from srgps.stages.observables.code_position import locate_satellite, model_ranges
from srgps.stages.weighting import change_variance

MAX_GAP_S = 330.0
SLIP_SIGMAS = 5.0
IONOSPHERE_M_S = 0.003  # How fast the first carrier minus the second may drift without a slip.
_RANGE_SIGMA_M, _RANGE_SIGMA_M_S = 0.015, 0.0015  # Of a carrier's change against the broadcast model.
_SMOOTHING_S = 0.2
_SWAY_M_S = 1.0  # How far the velocity of a platform that goes nowhere may be from its mean.
UNKNOWN_SPEED_M_S = 50.0

#: What one receiver remembers from its previous epoch.
TRACK = np.dtype(
    [
        ("tag_ns", "i8"),
        ("time_ns", "i8"),
        ("solved_ns", "i8"),  # The tag of the last epoch that had a position.
        ("clock_s", "f8"),
        ("code_step_m", "f8"),  # The sum of steps in the code that did not move the instant of reception.
        ("position_m", "f8", 3),
        ("velocity_m_s", "f8", 3),
        ("velocity_known", "?"),
        ("seen_ns", "i8", SATELLITE_SLOTS),
        ("arc_ns", "i8", SATELLITE_SLOTS),
        ("ephemeris", "i8", SATELLITE_SLOTS),
        ("signals", "i8", SATELLITE_SLOTS),
        ("code_m", "f8", SATELLITE_SLOTS),
        ("phase_m", "f8", (SATELLITE_SLOTS, 2)),
        ("modelled_m", "f8", SATELLITE_SLOTS),
        ("flags", "u1", (SATELLITE_SLOTS, 2)),
    ],
    align=True,
)


class Track(Record):
    """One `TRACK` record."""


@kernel
def displacement_sigma_m(elapsed_s: float) -> float:
    """How well one receiver's carrier tells a change of range over this time."""
    return _RANGE_SIGMA_M + _RANGE_SIGMA_M_S * elapsed_s


@kernel
def signal_key(observed: Observed, i: int) -> int:
    """A number that differs when any of a satellite's four measurements is of another signal."""
    key = 0
    for lane in range(2):
        key = key * 16 + int(observed["band"][i, lane])
        key = (key * 256 + int(observed["code_attribute"][i, lane])) * 256
        key += int(observed["phase_attribute"][i, lane])
    return key


@kernel
def _plain_breaks(track: Track, observed: Observed, i: int, elapsed_s: float) -> int:
    """The events that one satellite's presence and flags show."""
    satellite = observed["satellite"][i]
    if track["seen_ns"][satellite] != track["solved_ns"] or not 0 < elapsed_s <= MAX_GAP_S:
        return NEW_ARC
    if track["signals"][satellite] != signal_key(observed, i) or math.isnan(observed["phase_m"][i, 0]):
        return NEW_ARC
    for lane in range(2):
        flags = observed["flags"][i, lane]
        if flags & LOST_LOCK or (flags ^ track["flags"][satellite, lane]) & UNFIXABLE:
            return NEW_ARC | SLIP | FLAGGED
    return 0


@kernel
def _geometry_free_breaks(track: Track, observed: Observed, model: Model, elapsed_s: float) -> np.ndarray:
    """Fill the events, with a slip where one carrier has jumped against the other. Returns groups (n,).

    A group is of satellites on the same frequencies. What they have in common, such as a radio's tuning
    offset or the antenna's turning, is no slip.
    """
    count = observed["tracked"]
    groups, keys, jumps_m = np.zeros(count, np.int64), np.empty(count + 1), np.full(count, math.nan)
    known = 0
    for i in range(count):
        satellite = observed["satellite"][i]
        observed["events"][i] = _plain_breaks(track, observed, i, elapsed_s)
        if observed["events"][i]:
            continue
        jumps_m[i] = observed["phase_m"][i, 0] - track["phase_m"][satellite, 0]
        jumps_m[i] -= observed["phase_m"][i, 1] - track["phase_m"][satellite, 1]
        first_m, second_m = wavelengths_m(satellite, observed["band"][i, 0], observed["band"][i, 1])
        keys[known] = first_m + (0.0 if math.isnan(jumps_m[i]) else 10 * second_m)
        while keys[groups[i]] != keys[known]:
            groups[i] += 1
        known = max(known, groups[i] + 1)
    less_common(jumps_m, groups)
    for i in range(count):
        noise = change_variance(
            model, observed["phase_variance_m2"][i, 0] + observed["phase_variance_m2"][i, 1], elapsed_s
        )
        if abs(jumps_m[i]) > SLIP_SIGMAS * math.sqrt(noise) + 0.02 + IONOSPHERE_M_S * elapsed_s:
            observed["events"][i] = NEW_ARC | SLIP
    return groups


@kernel
def carrier_changes(
    track: Track, observed: Observed, sightings: np.ndarray, ephemerides: np.ndarray, model: Model
) -> np.ndarray:
    """Rows for `robust_fit`: each carrier's change since the last epoch, less the modelled change."""
    elapsed_s = (observed["time_ns"] - track["time_ns"]) * 1e-9
    rows, groups = (
        np.zeros((len(sightings), COLUMNS)),
        _geometry_free_breaks(track, observed, model, elapsed_s),
    )
    for i, sighting in enumerate(sightings):
        if observed["events"][i]:
            continue
        satellite, ephemeris = observed["satellite"][i], ephemerides[sighting["ephemeris"]]
        before_m = track["modelled_m"][satellite]
        if _identity(ephemeris) != track["ephemeris"][satellite]:
            earlier = sightings[i : i + 1].copy()
            locate_satellite(ephemeris, track["solved_ns"], track["code_m"][satellite], earlier[0])
            model_ranges(earlier, track["position_m"])
            before_m = earlier["modelled_m"][0]
        change_m = observed["phase_m"][i, 0] - track["phase_m"][satellite, 0]
        second_change_m = observed["phase_m"][i, 1] - track["phase_m"][satellite, 1]
        if not math.isnan(second_change_m):
            beta = ionosphere_ratio(observed["wavelength_m"][i, 0], observed["wavelength_m"][i, 1])
            change_m = ionosphere_free(change_m, second_change_m, beta)
        for axis in range(3):
            rows[i, axis] = -sighting["sight"][axis]
        rows[i, VALUE], rows[i, GROUP] = change_m - (sighting["modelled_m"] - before_m), groups[i]
        unmodelled = displacement_sigma_m(elapsed_s) ** 2 / max(sighting["sin_elevation"], 0.1)
        rows[i, WEIGHT] = 1 / (
            unmodelled + 9 * change_variance(model, observed["phase_variance_m2"][i, 0], elapsed_s)
        )
    return rows


@kernel
def _identity(ephemeris: Ephemeris) -> int:
    return ephemeris["toe_ns"] + ephemeris["precise"]


@kernel
def step_is_in_code_alone(rows: np.ndarray, sightings: np.ndarray, step_s: float) -> bool:
    """Whether the carriers say that the instant of reception stayed put while the code stepped.

    A wrong answer would spoil every range from here on, so no one satellite's misfit counts beyond a slip's.
    """
    misfits, shift = np.zeros(2), np.zeros(3)
    for alone in range(2):
        trial = rows.copy()
        for i, sighting in enumerate(sightings):
            trial[i, VALUE] -= alone * step_s * dot(sighting["sight"], sighting["velocity_m_s"])
        if robust_fit(trial, math.inf, shift) < 1:
            return False
        robust_fit(trial, SLIP_SIGMAS, shift)
        for i in range(len(trial)):
            misfits[alone] += min(rows[i, WEIGHT] * trial[i, RESIDUAL] ** 2, SLIP_SIGMAS**2)
    return misfits[1] < misfits[0]


@kernel
def _update_velocity(track: Track, observed: Observed, shift: np.ndarray, known: bool, model: Model) -> None:
    elapsed_s = (observed["time_ns"] - track["time_ns"]) * 1e-9
    gain = min(1.0, elapsed_s / _SMOOTHING_S) if track["velocity_known"] else 1.0
    velocity = track["velocity_m_s"]
    for axis in range(3):
        mean = (observed["position_m"][axis] - track["position_m"][axis] + shift[axis]) / elapsed_s
        velocity[axis] = velocity[axis] + gain * (mean - velocity[axis]) if known else 0.0
        observed["velocity_m_s"][axis] = velocity[axis]
    span_s = elapsed_s / gain
    stale = model["acceleration_m_s2"] * (span_s - elapsed_s / 2)
    stale = min(stale, _SWAY_M_S + math.sqrt(dot(velocity, velocity)))
    noise = 2 * _RANGE_SIGMA_M / span_s
    observed["velocity_sigma_m_s"] = math.hypot(stale, noise) if known else UNKNOWN_SPEED_M_S
    track["velocity_known"] = known


@kernel
def continue_arcs(
    track: Track,
    observed: Observed,
    sightings: np.ndarray,
    ephemerides: np.ndarray,
    rows: np.ndarray,
    model: Model,
) -> None:
    """Start a new arc wherever the other satellites cannot vouch for a carrier, and remember this epoch."""
    shift = np.zeros(3)
    vouched = robust_fit(rows, SLIP_SIGMAS, shift) >= 1
    _update_velocity(track, observed, shift, vouched, model)
    for i, sighting in enumerate(sightings):
        satellite = observed["satellite"][i]
        if not observed["events"][i] and (rows[i, WEIGHT] == 0 or not vouched):
            observed["events"][i] = NEW_ARC | (SLIP if vouched else 0)
        events = observed["events"][i]
        if events:
            track["arc_ns"][satellite] = observed["time_ns"]
        for lane in range(2):
            flags = observed["flags"][i, lane]
            if flags & SQUARING and not flags & LOST_LOCK and track["seen_ns"][satellite]:
                before = track["flags"][satellite, lane]
                flags |= HALF_CYCLE if events & SLIP or (before & SQUARING and before & HALF_CYCLE) else 0
            observed["flags"][i, lane] = track["flags"][satellite, lane] = flags
            track["phase_m"][satellite, lane] = observed["phase_m"][i, lane]
        observed["arc_ns"][i] = track["arc_ns"][satellite]
        track["seen_ns"][satellite] = track["tag_ns"]
        track["ephemeris"][satellite] = _identity(ephemerides[sighting["ephemeris"]])
        track["signals"][satellite] = signal_key(observed, i)
        track["code_m"][satellite] = observed["code_m"][i, 0]
        track["modelled_m"][satellite] = sighting["modelled_m"]
    for axis in range(3):
        track["position_m"][axis] = observed["position_m"][axis]
    track["time_ns"], track["solved_ns"] = observed["time_ns"], track["tag_ns"]
    track["clock_s"] = observed["clock_s"]
