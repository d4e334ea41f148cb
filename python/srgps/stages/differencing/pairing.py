"""Which epoch of the base serves each of the rover's, and where the base was at the rover's instant."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.gnss.time import MILLISECOND_NS
from srgps.numerics.matrices import dot
from srgps.record import Record
from srgps.records import Observed, Paired, Reason, Singles
from srgps.stages.observables.arcs import UNKNOWN_SPEED_M_S, displacement_sigma_m

MAX_PAIRING_S = 0.09
MIN_DIFFERENCES = 4  # One more than the baseline needs: no level is given that nothing could contradict.
BASE_DISAGREEMENT_M = 100.0
#: The time of a record that only says that the base's recording has ended.
END_NS = np.iinfo(np.int64).max // 2
HELD, NO_EPOCH = -1, -2  # In place of an index: the base's last epoch of an earlier batch, or none.

_LONGEST_STEP_NS = 1_000_000_000
_STILL_SIGMAS, _STILL_STEPS, _STILL_S, _MOTION_MEMORY_S = 4.0, 2, 5.0, 30.0
_LOST_SIGMA_M = 5.0  # A base that may have gone further than this gives no baseline worth a row's numbers.

#: One row to come.
MATCH = np.dtype(
    [
        ("time_ns", "i8"),
        ("rover", "i8"),
        ("base", "i8"),  # The base's latest epoch...
        ("later", "i8"),  # ... and its next, if that may be used.
        ("age_s", "f8"),
        ("base_m", "f8", 3),
        ("baseline_m", "f8", 3),  # From the two code positions.
        ("advance_m", "f8", 3),  # What the baseline gains as both ends are brought to `time_ns`...
        ("advance_variance_m2", "f8"),  # ... and the variance of each part.
        ("reason", "u1"),
        ("simultaneous", "?"),
        ("fresh", "?"),
        ("surveyed", "?"),
    ],
    align=True,
)

#: What is remembered of the base.
PAIRING = np.dtype(
    [
        ("row_ns", "i8"),
        ("latest", "i8"),
        ("used", "?"),  # A row has used the latest epoch.
        ("heard", "?"),
        ("trouble", "u1"),  # The reason that came with an empty record since then.
        ("watched_ns", "i8"),
        ("still_steps", "i8"),  # For how many of its last intervals its carriers showed no motion...
        ("still_s", "f8"),  # ... and for how long.
        ("creep_m_s", "f8", 3),  # Meanwhile, a fading mean of its velocity...
        ("wander_m2_s", "f8"),  # ... and of each step's square, by axis, over the step's duration.
    ],
    align=True,
)


class Match(Record):
    """One `MATCH` record."""


class Pairing(Record):
    """One `PAIRING` record."""


@kernel
def pairing_tolerance_s(rover_interval_s: float, base_interval_s: float) -> float:
    """How far apart the true times of two epochs may be, if they are to count as simultaneous."""
    tolerance_s = MAX_PAIRING_S
    for interval_s in (rover_interval_s, base_interval_s):
        tolerance_s = min(tolerance_s, 0.5001 * interval_s) if interval_s > 0 else tolerance_s
    return tolerance_s


@kernel
def _watch_motion(state: Pairing, base: Observed) -> None:
    """Note whether the base's own carriers show it to have moved since its last epoch."""
    interval_s, velocity = base["interval_s"], base["velocity_m_s"]
    news, state["watched_ns"] = state["watched_ns"] != base["time_ns"], base["time_ns"]
    if not news or base["velocity_sigma_m_s"] >= UNKNOWN_SPEED_M_S or not interval_s:
        return
    step_m2 = dot(velocity, velocity) * interval_s**2
    if step_m2 > (_STILL_SIGMAS * displacement_sigma_m(interval_s)) ** 2:
        state["still_steps"], state["still_s"] = 0, 0.0
        return
    state["still_steps"] += 1
    state["still_s"] += interval_s
    gain = min(max(interval_s / _MOTION_MEMORY_S, interval_s / state["still_s"]), 1.0)
    state["wander_m2_s"] += gain * (step_m2 / 3 / interval_s - state["wander_m2_s"])
    for axis in range(3):
        state["creep_m_s"][axis] += gain * (velocity[axis] - state["creep_m_s"][axis])


@kernel
def _place(
    state: Pairing, rover: Observed, base: Observed, model: Model, given_m: np.ndarray, match: Match
) -> bool:
    """Fill in the positions and the advance. Returns whether the base stands still."""
    apart_m2 = 0.0
    for axis in range(3):
        apart_m2 += (given_m[axis] - base["position_m"][axis]) ** 2
    surveyed = match["surveyed"] = apart_m2 <= BASE_DISAGREEMENT_M**2
    seen_still = state["still_steps"] >= _STILL_STEPS and state["still_s"] >= _STILL_S
    still = surveyed or (seen_still and not match["simultaneous"])
    rover_s, base_s = (
        (match["time_ns"] - rover["time_ns"]) * 1e-9,
        (match["time_ns"] - base["time_ns"]) * 1e-9,
    )
    for axis in range(3):
        match["base_m"][axis] = given_m[axis] if surveyed else base["position_m"][axis]
        match["baseline_m"][axis] = rover["position_m"][axis] - base["position_m"][axis]
        match["advance_m"][axis] = rover["velocity_m_s"][axis] * rover_s
        match["advance_m"][axis] -= 0.0 if still else base["velocity_m_s"][axis] * base_s
    variance_m2 = (rover["velocity_sigma_m_s"] * rover_s) ** 2
    if not still:
        variance_m2 += (base["velocity_sigma_m_s"] * base_s) ** 2
        variance_m2 += 0.0 if match["simultaneous"] else (model["acceleration_m_s2"] * base_s**2 / 2) ** 2
    elif not surveyed:  # It may move by as much as its carriers could hide.
        variance_m2 += dot(state["creep_m_s"], state["creep_m_s"]) / 3 * base_s**2
        variance_m2 += state["wander_m2_s"] * abs(base_s)
    match["advance_variance_m2"] = variance_m2
    return still


@kernel
def match_epochs(
    rovers: np.ndarray, bases: np.ndarray, held: np.ndarray, model: Model, given_m: np.ndarray,
    max_age_s: float, modes: tuple[bool, bool, bool], states: np.ndarray, matches: np.ndarray,
) -> tuple[int, int, int]:  # fmt: skip
    """Fill `matches` until an input runs out. Returns their count, and how much of each input was used.

    `modes` says whether a base may be carried, whether from a later epoch too, and whether to go on without
    waiting for more of it. A rover epoch outside the span of the base's recording gets no row.
    """
    carries, looks_ahead, hurried = modes
    state, count, r, b = states[0], 0, 0, 0
    while r < len(rovers):
        rover, simultaneous = rovers[r], False
        while b < len(bases) and not simultaneous:
            base = bases[b]
            lead_s = (rover["time_ns"] - base["time_ns"]) * 1e-9
            tolerance_s = pairing_tolerance_s(rover["interval_s"], base["interval_s"])
            if lead_s < -tolerance_s:
                break
            simultaneous, state["heard"] = lead_s <= tolerance_s, True
            state["trouble"] = 0 if base["tracked"] else base["reason"] or Reason.TOO_FEW_SATELLITES.value
            if base["tracked"]:
                state["latest"], state["used"] = b, False
                _watch_motion(state, base)
            b += 1
        if not simultaneous and b == len(bases) and not hurried:
            break
        match, base = matches[count], bases[state["latest"]] if state["latest"] >= 0 else held[0]
        match["time_ns"] = (rover["time_ns"] + MILLISECOND_NS // 2) // MILLISECOND_NS * MILLISECOND_NS
        match["rover"], match["base"], match["later"] = r, state["latest"], NO_EPOCH
        match["age_s"] = age_s = (rover["time_ns"] - base["time_ns"]) * 1e-9
        ended = not simultaneous and b < len(bases) and bases[b]["time_ns"] == END_NS
        if ended and (not carries or age_s > min(base["interval_s"] - MAX_PAIRING_S, max_age_s)):
            return count, r, b + 1
        r += 1
        if not (simultaneous or (carries and (state["heard"] or hurried))):
            continue
        if 0 <= state["row_ns"] - match["time_ns"] < _LONGEST_STEP_NS:
            continue  # A clock step made a receiver measure these instants again.
        count, state["row_ns"] = count + 1, match["time_ns"]
        match["simultaneous"] = simultaneous and not state["trouble"]
        match["reason"] = state["trouble"] or Reason.NO_BASE_DATA.value
        if not match["simultaneous"] and not (carries and base["tracked"] and abs(age_s) <= max_age_s):
            match["age_s"] = math.nan
            continue
        ahead = looks_ahead and not simultaneous and b < len(bases) and bases[b]["tracked"] > 0
        if ahead:
            _watch_motion(state, bases[b])
        still = _place(state, rover, base, model, given_m, match)
        if not rover["tracked"]:
            match["reason"] = rover["reason"] or Reason.TOO_FEW_SATELLITES.value
        elif match["simultaneous"] or match["advance_variance_m2"] <= _LOST_SIGMA_M**2:
            match["reason"], match["fresh"], state["used"] = 0, not state["used"], True
            match["later"] = b if still and ahead else NO_EPOCH
    return count, r, b


@kernel
def start_record(match: Match, record: Paired | Singles) -> None:
    """Fill in what is known before any satellite is looked at."""
    record["time_ns"], record["reason"] = match["time_ns"], match["reason"]
    record["base_age_s"], record["base_surveyed"] = match["age_s"], match["surveyed"]
    for axis in range(3):
        record["base_m"][axis], record["baseline_m"][axis] = match["base_m"][axis], match["baseline_m"][axis]


@kernel
def bring_to_instant(match: Match, record: Paired | Singles) -> None:
    """Move a baseline that runs from the base at its instant to the rover at its own."""
    record["timing_variance_m2"] = match["advance_variance_m2"]
    for axis in range(3):
        record["baseline_m"][axis] += match["advance_m"][axis]
