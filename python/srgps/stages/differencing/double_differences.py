"""The double differences of the paper's architectures: two bands of each satellite, against a master."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.numerics.matrices import packed_index
from srgps.numerics.robust_fit import COLUMNS, GROUP, VALUE, WEIGHT, robust_fit
from srgps.records import HALF_CYCLE, MAX_PAIRED, UNFIXABLE, Filtered, Paired, Reason
from srgps.stages.differencing.code_bias import allow_for_code_biases
from srgps.stages.differencing.pair_slips import PairTrack, continue_pair_arcs
from srgps.stages.differencing.pairing import MIN_DIFFERENCES, Match, bring_to_instant, start_record
from srgps.stages.differencing.single_differences import describe_errors, difference


@kernel
def _common_satellites(rover: Filtered, base: Filtered, mask_rad: float, paired: Paired) -> np.ndarray:
    """Order the usable satellites by group, masters first. Returns their indices (n, 2) at rover and base."""
    match, merit = np.full(rover["count"], -1), np.zeros(rover["count"])
    for r in range(rover["count"]):
        for b in range(base["count"]):
            if rover["satellite"][r] != base["satellite"][b] or rover["elevation_rad"][r] < mask_rad:
                continue
            match[r], merit[r] = b, rover["elevation_rad"][r]
            for lane in range(2):
                if rover["band"][r, lane] != base["band"][b, lane]:
                    match[r] = -1
                if (rover["flags"][r, lane] | base["flags"][b, lane]) & (HALF_CYCLE | UNFIXABLE):
                    merit[r] -= math.pi
    while True:  # Drop the least worthy of those that do not fit in a record.
        count, worst = 0, -1
        for r in range(len(match)):
            if match[r] >= 0:
                count += 1
                worst = r if worst < 0 or merit[r] < merit[worst] else worst
        if count <= MAX_PAIRED:
            break
        match[worst] = -1

    rows, count, group = np.empty((count, 2), np.int64), 0, 0
    for first in range(len(match)):
        if match[first] < 0:
            continue
        start, key = count, (rover["group"][first], base["group"][match[first]])
        for r in range(first, len(match)):
            if match[r] >= 0 and (rover["group"][r], base["group"][match[r]]) == key:
                rows[count, 0], rows[count, 1], paired["group"][count] = r, match[r], group
                if merit[r] > merit[rows[start, 0]]:
                    rows[count, 0], rows[count, 1] = rows[start, 0], rows[start, 1]
                    rows[start, 0], rows[start, 1] = r, match[r]
                match[r] = -1
                count += 1
        if count == start + 1:  # A satellite alone has nothing to be differenced against.
            count = start
        else:
            group += 1
    paired["count"] = count
    for i in range(count):
        paired["satellite"][i] = rover["satellite"][rows[i, 0]]
        paired["azimuth_rad"][i] = rover["azimuth_rad"][rows[i, 0]]
        paired["elevation_rad"][i] = rover["elevation_rad"][rows[i, 0]]
        paired["cn0_dbhz"][i] = rover["cn0_dbhz"][rows[i, 0], 0]
    return rows[:count]


@kernel
def _improve_baseline(paired: Paired) -> bool:
    """Move the baseline to where the differenced code puts it, so that what is left is linear."""
    rows, shift = np.empty((paired["count"], COLUMNS)), np.zeros(3)
    for i in range(len(rows)):
        for axis in range(3):
            rows[i, axis] = paired["geometry"][i, axis]
        rows[i, VALUE], rows[i, GROUP] = paired["code_m"][i, 0], paired["group"][i]
        rows[i, WEIGHT] = 1 / paired["zenith_mapping"][i] ** 2
    if robust_fit(rows, 10.0, shift) < 0:
        return False
    for axis in range(3):
        paired["baseline_m"][axis] += shift[axis]
    return True


@kernel
def _against_masters(paired: Paired) -> None:
    """Turn the single differences into double differences."""
    count, master, covariance = paired["count"], 0, paired["widelane_covariance"]
    for i in range(count - 1, -1, -1):
        master = i
        while master > 0 and paired["group"][master - 1] == paired["group"][i]:
            master -= 1
        for lane in range(2):
            paired["code_m"][i, lane] -= paired["code_m"][master, lane]
            paired["phase_m"][i, lane] -= paired["phase_m"][master, lane]
        paired["widelane_cycles"][i] -= paired["widelane_cycles"][master]
        variance = covariance[packed_index(i, i)] + covariance[packed_index(master, master)]
        paired["widelane_sigma_cycles"][i] = math.sqrt(
            max(variance - 2 * covariance[packed_index(i, master)], 0.0)
        )


@kernel
def _pair_epoch(
    rover: Filtered, base: Filtered, match: Match, model: Model, mask_rad: float, limit_sigmas: float,
    track: PairTrack, paired: Paired,
) -> None:  # fmt: skip
    paired["reason"] = Reason.TOO_FEW_SATELLITES.value
    rows = _common_satellites(rover, base, mask_rad, paired)
    if len(rows) == 0 or len(rows) - paired["group"][len(rows) - 1] - 1 < MIN_DIFFERENCES:
        return
    difference(rover, base, rows, paired)
    if not _improve_baseline(paired):
        return
    paired["reason"] = 0
    describe_errors(rover, base, rows, model, difference(rover, base, rows, paired), paired)
    continue_pair_arcs(track, rover, base, rows, model, paired)
    allow_for_code_biases(track["code_difference"], model, limit_sigmas, paired)
    _against_masters(paired)
    bring_to_instant(match, paired)


@kernel
def double_differences(
    rovers: np.ndarray, bases: np.ndarray, matches: np.ndarray, model: Model, mask_rad: float,
    limit_sigmas: float, tracks: np.ndarray, results: np.ndarray,
) -> None:  # fmt: skip
    """Fill a `PAIRED` record for each `MATCH`, from `FILTERED` ones. No epoch of the base is carried."""
    for index, match in enumerate(matches):
        paired, rover = results[index], rovers[match["rover"]]
        start_record(match, paired)
        if not match["simultaneous"]:
            paired["reason"] = paired["reason"] or Reason.NO_BASE_DATA.value
        if not paired["reason"]:
            _pair_epoch(rover, bases[match["base"]], match, model, mask_rad, limit_sigmas, tracks[0], paired)
