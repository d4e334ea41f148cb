"""Double Difference: pairs the two receivers' epochs, and differences them at one instant."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.errors import log
from srgps.numerics.matrices import packed_index
from srgps.numerics.probability import normal_quantile
from srgps.numerics.robust_fit import COLUMNS, GROUP, VALUE, WEIGHT, robust_fit
from srgps.records import HALF_CYCLE, MAX_PAIRED, PAIRED, UNFIXABLE, Filtered, Paired, Reason, for_kernel
from srgps.settings import Settings
from srgps.stages.differencing.code_bias import allow_for_code_biases
from srgps.stages.differencing.pair_slips import PAIR_TRACK, PairTrack, continue_pair_arcs
from srgps.stages.differencing.single_differences import describe_errors, difference
from srgps.stages.monitors.widening import warning_rate

MAX_PAIRING_S = 0.09
MIN_DIFFERENCES = 4  # One more than the baseline needs: no level is given that nothing could contradict.
_MILLISECOND_NS, _LONGEST_STEP_NS = 1_000_000, 1_000_000_000
_BASE_DISAGREEMENT_M = 100.0


class DoubleDifference:
    """Turns two streams of `FILTERED` records into one of `PAIRED` records."""

    def __init__(self, settings: Settings) -> None:
        self._model = settings.error_model.packed()
        self._mask_rad = math.radians(settings.mask_deg)
        self._limit_sigmas = normal_quantile(warning_rate(float(settings.false_alarm_rate)))
        self._base_m = np.array(settings.base_antenna_m or (0, 0, 0), float)
        self._base_checked = settings.base_antenna_m is None
        self._track = np.zeros(1, PAIR_TRACK)
        #: How many epochs have been paired, and how many at each end had no partner.
        self.paired = self.rover_skipped = self.base_skipped = 0

    def process(self, rover: np.ndarray, base: np.ndarray) -> tuple[np.ndarray, int, int]:
        """Pair epochs until either input is used up. Also returns how many of each were used."""
        rover, base = for_kernel(rover), for_kernel(base)
        paired = np.zeros(min(len(rover), len(base)), PAIRED)
        count, rover_used, base_used = _pair_batch(
            rover, base, self._model, self._mask_rad, self._limit_sigmas, self._base_m, self._track, paired
        )
        self.paired += count
        self.rover_skipped += rover_used - count
        self.base_skipped += base_used - count
        if not self._base_checked:
            self._check_base(base[:base_used])
        return paired[:count], rover_used, base_used

    def _check_base(self, base: np.ndarray) -> None:
        apart_m = np.linalg.norm(
            base["position_m"][base["count"] > MIN_DIFFERENCES + 1] - self._base_m, axis=1
        )
        if (apart_m > _BASE_DISAGREEMENT_M).any():
            self._base_checked = True
            log.warning(
                "the given base position is %.0f m from where the base's own code puts it, and is not used "
                "while they disagree. Correct --base-position, or leave it out.",
                apart_m[apart_m > _BASE_DISAGREEMENT_M][0],
            )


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
def _instant_ns(rover: Filtered) -> int:
    return (rover["time_ns"] + _MILLISECOND_NS // 2) // _MILLISECOND_NS * _MILLISECOND_NS


@kernel
def _pair_epoch(
    rover: Filtered,
    base: Filtered,
    model: Model,
    mask_rad: float,
    limit_sigmas: float,
    given_m: np.ndarray,
    track: PairTrack,
    paired: Paired,
) -> None:
    paired["time_ns"] = _instant_ns(rover)
    if rover["count"] == 0 or base["count"] == 0:
        paired["reason"] = (base["reason"] or rover["reason"]) or Reason.TOO_FEW_SATELLITES.value
        return
    apart = 0.0
    for axis in range(3):
        apart += (given_m[axis] - base["position_m"][axis]) ** 2
    still = paired["base_surveyed"] = apart <= _BASE_DISAGREEMENT_M**2
    for axis in range(3):
        paired["base_m"][axis] = given_m[axis] if still else base["position_m"][axis]
        paired["baseline_m"][axis] = rover["position_m"][axis] - base["position_m"][axis]
    rows = _common_satellites(rover, base, mask_rad, paired)
    if len(rows) == 0 or len(rows) - paired["group"][len(rows) - 1] - 1 < MIN_DIFFERENCES:
        paired["reason"] = Reason.TOO_FEW_SATELLITES.value
        return
    difference(rover, base, rows, paired)
    if not _improve_baseline(paired):
        paired["reason"] = Reason.TOO_FEW_SATELLITES.value
        return
    describe_errors(rover, base, rows, model, difference(rover, base, rows, paired), paired)
    continue_pair_arcs(track, rover, base, rows, model, paired)
    allow_for_code_biases(track["code_difference"], model, limit_sigmas, paired)
    _against_masters(paired)

    # So far the baseline runs from the base at its instant to the rover at its own.
    rover_s = (paired["time_ns"] - rover["time_ns"]) * 1e-9
    base_s = 0.0 if still else (paired["time_ns"] - base["time_ns"]) * 1e-9
    for axis in range(3):
        paired["baseline_m"][axis] += (
            rover["velocity_m_s"][axis] * rover_s - base["velocity_m_s"][axis] * base_s
        )
    paired["timing_variance_m2"] = (rover["velocity_sigma_m_s"] * rover_s) ** 2 + (
        base["velocity_sigma_m_s"] * base_s
    ) ** 2


@kernel
def pairing_tolerance_s(rover_interval_s: float, base_interval_s: float) -> float:
    """How far apart the true times of two epochs may be, if they are to make a pair."""
    tolerance_s = MAX_PAIRING_S
    for interval_s in (rover_interval_s, base_interval_s):
        tolerance_s = min(tolerance_s, 0.5001 * interval_s) if interval_s > 0 else tolerance_s
    return tolerance_s


@kernel
def _pair_batch(
    rovers: np.ndarray,
    bases: np.ndarray,
    model: Model,
    mask_rad: float,
    limit_sigmas: float,
    given_m: np.ndarray,
    tracks: np.ndarray,
    results: np.ndarray,
) -> tuple[int, int, int]:
    count = r = b = 0
    while r < len(rovers) and b < len(bases):
        rover, base = rovers[r], bases[b]
        tolerance_s = pairing_tolerance_s(rover["interval_s"], base["interval_s"])
        lead_s = (rover["time_ns"] - base["time_ns"]) * 1e-9
        if lead_s > tolerance_s:
            b += 1
        elif lead_s < -tolerance_s:
            r += 1
        elif 0 <= tracks[0]["row_ns"] - _instant_ns(rover) < _LONGEST_STEP_NS:
            r, b = r + 1, b + 1  # A clock step made a receiver measure these instants again.
        else:
            tracks[0]["row_ns"] = _instant_ns(rover)
            _pair_epoch(rover, base, model, mask_rad, limit_sigmas, given_m, tracks[0], results[count])
            count, r, b = count + 1, r + 1, b + 1
    return count, r, b
