"""Slips that are too small for one receiver to see, found in the differences between the two."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.gnss.signals import SATELLITE_SLOTS
from srgps.numerics.matrices import packed_index
from srgps.numerics.robust_fit import COLUMNS, GROUP, RESIDUAL, VALUE, WEIGHT, less_common, robust_fit
from srgps.record import Record
from srgps.records import FLAGGED, HALF_CYCLE, NEW_ARC, SLIP, SQUARING, Filtered, Paired
from srgps.stages.geometry_free.running_mean import MEANS
from srgps.stages.observables.arcs import MAX_GAP_S, SLIP_SIGMAS
from srgps.stages.weighting import change_variance

BASELINE_SIGMA_M = 2.0  # Of the code baseline, which is seen along a line of sight that turns.
FLUTTER_M = 0.007  # Multipath changes quickly on the move. Five of these are less than any slip.
_SPOILT_CYCLES2 = 1e4

#: What the pair remembers from its previous epoch.
PAIR_TRACK = np.dtype(
    [
        ("time_ns", "i8"),
        ("seen_ns", "i8", SATELLITE_SLOTS),
        ("arc_ns", "i8", SATELLITE_SLOTS),
        ("receiver_arc_ns", "i8", (SATELLITE_SLOTS, 2)),
        ("phase_m", "f8", (SATELLITE_SLOTS, 2)),
        ("geometry", "f8", (SATELLITE_SLOTS, 3)),
        ("slipped", "u1", SATELLITE_SLOTS),  # Since either receiver last started an arc.
        ("spoilt", "u1", SATELLITE_SLOTS),  # A widelane filter has averaged across such a slip.
        ("code_difference", MEANS),
    ],
    align=True,
)


class PairTrack(Record):
    """One `PAIR_TRACK` record."""


@kernel
def continue_pair_arcs(
    track: PairTrack, rover: Filtered, base: Filtered, rows: np.ndarray, model: Model, paired: Paired
) -> None:
    """Fill `arc_ns`, `events` and `flags`, while `phase_m` still holds single differences."""
    count, elapsed_s = len(rows), (paired["time_ns"] - track["time_ns"]) * 1e-9
    slow = -2 * math.expm1(-elapsed_s / model["slow_tau_s"])
    changes, jumps_m, tested = np.zeros((count, COLUMNS)), np.zeros((count, 2)), np.zeros(count, np.bool_)
    apart_m = np.full(count, math.nan)
    for i in range(count):
        satellite, r, b = paired["satellite"][i], rows[i, 0], rows[i, 1]
        present = track["seen_ns"][satellite] == track["time_ns"] and 0 < elapsed_s <= MAX_GAP_S
        arcs = track["receiver_arc_ns"][satellite]
        if arcs[0] != rover["arc_ns"][r] or arcs[1] != base["arc_ns"][b]:
            if arcs[0] != rover["arc_ns"][r] and arcs[1] != base["arc_ns"][b]:
                track["slipped"][satellite] = track["spoilt"][satellite] = False
            arcs[0], arcs[1] = rover["arc_ns"][r], base["arc_ns"][b]
            flagged = (rover["events"][r] | base["events"][b]) & FLAGGED
            paired["events"][i] = NEW_ARC | (SLIP if present else 0) | flagged
        elif not present:
            paired["events"][i] = NEW_ARC
        else:
            for lane in range(2):
                jumps_m[i, lane] = paired["phase_m"][i, lane] - track["phase_m"][satellite, lane]
            tested[i], apart_m[i] = True, jumps_m[i, 0] - jumps_m[i, 1]
    less_common(apart_m, paired["group"][:count].astype(np.int64))  # Each band may have its own clock.
    for i in range(count):
        if not tested[i]:
            continue
        turned = 0.0
        for axis in range(3):
            changes[i, axis] = paired["geometry"][i, axis]
            turned += (paired["geometry"][i, axis] - track["geometry"][paired["satellite"][i], axis]) ** 2
        noise = change_variance(
            model, paired["phase_variance_m2"][i, 0] + paired["phase_variance_m2"][i, 1], elapsed_s
        )
        noise += 2 * (paired["motion_variance_m2"][i, 0] + paired["motion_variance_m2"][i, 1])
        ionosphere = slow * paired["ionosphere_variance_m2"][i]
        changes[i, VALUE] = (jumps_m[i, 0] + jumps_m[i, 1]) / 2
        if abs(apart_m[i]) <= SLIP_SIGMAS * math.sqrt(noise + ionosphere + FLUTTER_M**2):
            atmosphere = 2 * ionosphere + slow * paired["troposphere_variance_m2"][i]
            changes[i, WEIGHT] = 1 / (noise / 4 + FLUTTER_M**2 + atmosphere + turned * BASELINE_SIGMA_M**2)

    weights = changes[:, WEIGHT].copy()
    for own_clocks in (False, True):  # Groups get clocks of their own only if one for all does not fit.
        for i in range(count):
            changes[i, WEIGHT], changes[i, GROUP] = weights[i], paired["group"][i] * own_clocks
        vouched = robust_fit(changes, SLIP_SIGMAS, np.zeros(3)) >= 1
        if vouched and changes[:, WEIGHT].sum() == weights.sum():
            break
    for i in range(count):
        satellite = paired["satellite"][i]
        if tested[i] and (changes[i, WEIGHT] == 0 or not vouched):
            paired["events"][i] = NEW_ARC | (SLIP if vouched else 0)
            if vouched:
                widelane = (changes[i, RESIDUAL] + apart_m[i] / 2) / paired["wavelength_m"][i, 0]
                widelane -= (changes[i, RESIDUAL] - apart_m[i] / 2) / paired["wavelength_m"][i, 1]
                track["slipped"][satellite] = True
                track["spoilt"][satellite] |= abs(widelane) > 0.35
        if paired["events"][i]:
            track["arc_ns"][satellite] = paired["time_ns"]
        paired["arc_ns"][i], track["seen_ns"][satellite] = track["arc_ns"][satellite], paired["time_ns"]
        if track["spoilt"][satellite]:
            paired["widelane_covariance"][packed_index(i, i)] += _SPOILT_CYCLES2
        for lane in range(2):
            flags = rover["flags"][rows[i, 0], lane] | base["flags"][rows[i, 1], lane]
            paired["flags"][i, lane] = flags | (
                HALF_CYCLE if flags & SQUARING and track["slipped"][satellite] else 0
            )
            track["phase_m"][satellite, lane] = paired["phase_m"][i, lane]
        for axis in range(3):
            track["geometry"][satellite, axis] = paired["geometry"][i, axis]
    track["time_ns"] = paired["time_ns"]
