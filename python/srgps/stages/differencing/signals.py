"""Between-receiver differences of every signal that both ends have, with their variances."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.gnss.atmosphere import ionosphere_mapping
from srgps.gnss.frames import local_axes, to_geodetic
from srgps.gnss.signals import BEIDOU, GLONASS
from srgps.numerics.matrices import dot
from srgps.numerics.robust_fit import COLUMNS, GROUP, VALUE, WEIGHT, robust_fit
from srgps.records import GEOSTATIONARY, LANES, MAX_PAIRED, Observed, Reason, Singles
from srgps.stages.differencing.carrying import carry_base
from srgps.stages.differencing.pairing import MIN_DIFFERENCES, Match, bring_to_instant, start_record
from srgps.stages.differencing.ranges import base_ranges, rover_ranges
from srgps.stages.differencing.receiver_errors import (
    antenna_is_unnamed,
    antennas_differ,
    code_bias_m,
    motion_share,
)
from srgps.stages.differencing.signal_slips import continue_signal_arcs
from srgps.stages.weighting import by_distance, elevation_factor

_RANGE_M = 2.2e7
_OUTLIER_SIGMAS = 10.0
_BASE_SIGMAS_M = 3.0, 10.0  # Of the base's code position, from two bands and from one.


@kernel
def _family(receiver: Observed, i: int) -> int:
    """Equal for satellites that may be differenced."""
    system = receiver["satellite"][i] // 100
    return 4 * system + (receiver["family"][i] if system == BEIDOU else 0)


@kernel
def _common_satellites(rover: Observed, base: Observed, mask_rad: float, singles: Singles) -> np.ndarray:
    """Each satellite's index (n, 2) at rover and base, by group and highest first."""
    rows, keys, count = np.empty((rover["tracked"], 2), np.int64), np.empty(rover["tracked"]), 0
    for r in range(rover["tracked"]):
        b = 0
        while b < base["tracked"] and base["satellite"][b] != rover["satellite"][r]:
            b += 1
        shared = False
        for lane in range(LANES if b < base["tracked"] and rover["elevation_rad"][r] >= mask_rad else 0):
            for other in range(LANES):
                shared = shared or 0 < rover["band"][r, lane] == base["band"][b, other]
        if shared:
            key, at = 2.0 * (64 * rover["group"][r] + base["group"][b]) - rover["elevation_rad"][r], count
            while at and keys[at - 1] > key:
                keys[at], rows[at, 0], rows[at, 1] = keys[at - 1], rows[at - 1, 0], rows[at - 1, 1]
                at -= 1
            keys[at], rows[at, 0], rows[at, 1], count = key, r, b, count + 1
    members = np.zeros(4 * (GLONASS + 1), np.int64)
    for i in range(count):
        members[_family(rover, rows[i, 0])] += 1
    while count:  # Drop those with nothing to be differenced against, then the least worthy that do not fit.
        worst, least = 0, math.inf
        for i in range(count):
            r = rows[i, 0]
            merit = rover["elevation_rad"][r] - 2.0 * (rover["satellite"][r] // 100 == GLONASS)
            merit -= 9.0 * (members[_family(rover, r)] == 1)
            if merit < least:
                worst, least = i, merit
        if count <= MAX_PAIRED and members[_family(rover, rows[worst, 0])] > 1:
            break
        members[_family(rover, rows[worst, 0])] -= 1
        count -= 1
        for i in range(worst, count):
            rows[i, 0], rows[i, 1] = rows[i + 1, 0], rows[i + 1, 1]
    singles["count"], differences = count, count
    for family in range(len(members)):
        differences -= members[family] > 0
    singles["reason"] = 0 if differences >= MIN_DIFFERENCES else Reason.TOO_FEW_SATELLITES.value
    for i in range(count):
        r, b = rows[i, 0], rows[i, 1]
        singles["satellite"][i], singles["cn0_dbhz"][i] = rover["satellite"][r], rover["cn0_dbhz"][r, 0]
        singles["azimuth_rad"][i], singles["elevation_rad"][i] = (
            rover["azimuth_rad"][r],
            rover["elevation_rad"][r],
        )
        if i:
            same = (
                rover["group"][r] == rover["group"][rows[i - 1, 0]]
                and base["group"][b] == base["group"][rows[i - 1, 1]]
            )
            singles["group"][i] = singles["group"][i - 1] + (not same)
    return rows[:count]


@kernel
def _number(keys: np.ndarray, count: int, key: int) -> int:
    """The place of a key among the first `count`, which is `count` if it is new."""
    keys[count], place = key, 0
    while keys[place] != key:
        place += 1
    return place


@kernel
def _difference(
    rover: Observed, base: Observed, rows: np.ndarray, modelled_m: np.ndarray, model: Model, singles: Singles
) -> np.ndarray:
    """Fill in each signal. Returns (n, lane, 3): its lane at each end, and its group's key."""
    lanes, keys = np.empty((len(rows), LANES, 3), np.int64), np.empty((2, LANES * len(rows) + 1), np.int64)
    rover_share, base_share = motion_share(model, rover), motion_share(model, base)
    unlike = antennas_differ(rover, base) or antenna_is_unnamed(rover)
    singles["centre_sigma_m"] = model["band_centre_m"] if unlike else 0.0
    bias_m2 = 2 * model["carrier_bias_m"] ** 2 + (model["unlike_antenna_m"] ** 2 if unlike else 0.0)
    for i in range(len(rows)):
        r, b, lane = rows[i, 0], rows[i, 1], 0
        standing = rover["family"][r] == GEOSTATIONARY
        for one in range(LANES):
            band, two = rover["band"][r, one], 0
            while two < LANES and base["band"][b, two] != band:
                two += 1
            if not band or two == LANES:
                continue
            singles["band"][i, lane], singles["wavelength_m"][i, lane] = band, rover["wavelength_m"][r, one]
            singles["code_m"][i, lane] = rover["code_m"][r, one] - base["code_m"][b, two] - modelled_m[i]
            singles["code_variance_m2"][i, lane] = (
                rover["code_variance_m2"][r, one] + base["code_variance_m2"][b, two]
            )
            ours, theirs = rover["code_attribute"][r, one], base["code_attribute"][b, two]
            singles["code_bias_variance_m2"][i, lane] = (
                2 * code_bias_m(model, int(singles["satellite"][i]), standing, band, ours, theirs) ** 2
            )
            key = 65536 * (16 * _family(rover, r) + band)
            group = singles["code_group"][i, lane] = _number(
                keys[0], singles["code_groups"], key + 256 * ours + theirs
            )
            singles["code_groups"] = max(singles["code_groups"], group + 1)
            key += 256 * rover["phase_attribute"][r, one] + base["phase_attribute"][b, two]
            lanes[i, lane, 0], lanes[i, lane, 1], lanes[i, lane, 2] = one, two, key
            singles["phase_m"][i, lane] = math.nan
            tuned_alike = abs(rover["wavelength_m"][r, one] - base["wavelength_m"][b, two]) < 1e-9
            if rover["lock_ns"][r, one] and base["lock_ns"][b, two] and tuned_alike:
                singles["phase_m"][i, lane] = (
                    rover["phase_m"][r, one] - base["phase_m"][b, two] - modelled_m[i]
                )
                group = singles["phase_group"][i, lane] = _number(keys[1], singles["phase_groups"], key)
                singles["phase_groups"] = max(singles["phase_groups"], group + 1)
                at_rover, at_base = rover["phase_variance_m2"][r, one], base["phase_variance_m2"][b, two]
                singles["phase_variance_m2"][i, lane] = at_rover + at_base
                singles["motion_variance_m2"][i, lane] = rover_share * at_rover + base_share * at_base
                singles["phase_bias_variance_m2"][i, lane] = bias_m2 + (
                    at_rover + at_base if standing else 0.0
                )
            lane += 1
        singles["lanes"][i] = lane
    return lanes


@kernel
def _describe_slow_errors(
    rover: Observed, rows: np.ndarray, model: Model, higher_m: float, base_sigma_m: float, singles: Singles
) -> None:
    distance_km = math.sqrt(dot(singles["baseline_m"], singles["baseline_m"])) / 1000
    ionosphere_m = by_distance(model["ionosphere_m_per_km"], model["ionosphere_exponent"], distance_km)
    troposphere_m = by_distance(model["troposphere_m_per_km"], model["troposphere_exponent"], distance_km)
    singles["zenith_sigma_m"] = math.hypot(
        troposphere_m, model["troposphere_m_per_km_height"] * higher_m / 1000
    )
    for i in range(len(rows)):
        sine = math.sin(singles["elevation_rad"][i])
        misplaced_m2 = rover["orbit_sigma_m"][rows[i, 0]] ** 2 + base_sigma_m**2 / 3
        singles["ionosphere_sigma_m"][i] = ionosphere_m * ionosphere_mapping(sine)
        singles["troposphere_sigma_m"][i] = math.sqrt(
            troposphere_m**2 * elevation_factor(model["carrier_elevation_weight"], sine)
            + misplaced_m2 * (1000 * distance_km / _RANGE_M) ** 2
        )


@kernel
def _improve_baseline(singles: Singles) -> bool:
    """Move the baseline to where the differenced code puts it. It is near enough for that to be linear."""
    rows, shift, count = np.empty((LANES * singles["count"], COLUMNS)), np.zeros(3), 0
    for i in range(singles["count"]):
        for lane in range(singles["lanes"][i]):
            for axis in range(3):
                rows[count, axis] = singles["geometry"][i, axis]
            rows[count, VALUE], rows[count, GROUP] = (
                singles["code_m"][i, lane],
                singles["code_group"][i, lane],
            )
            variance_m2 = singles["code_variance_m2"][i, lane] + singles["code_bias_variance_m2"][i, lane]
            rows[count, WEIGHT], count = 1 / (1 + variance_m2), count + 1
    if robust_fit(rows[:count], _OUTLIER_SIGMAS, shift) < 0:
        return False
    for i in range(singles["count"]):
        moved_m = dot(singles["geometry"][i], shift)
        for lane in range(singles["lanes"][i]):
            singles["code_m"][i, lane] -= moved_m
            singles["phase_m"][i, lane] -= moved_m
    for axis in range(3):
        for k in range(3):
            singles["baseline_m"][k] += shift[axis] * singles["axes"][axis, k]
    return True


@kernel
def _signal_epoch(
    rover: Observed, base: Observed, later: Observed, match: Match, model: Model, mask_rad: float,
    tracks: np.ndarray, signals: np.ndarray, singles: Singles,
) -> None:  # fmt: skip
    rows = _common_satellites(rover, base, mask_rad, singles)
    if singles["reason"]:
        return
    latitude, longitude, base_height_m = to_geodetic(singles["base_m"])
    axes, at_base_m = local_axes(latitude, longitude), base_ranges(rover, base, rows, singles["base_m"])
    at_rover, height_m = rover_ranges(rover, rows, singles["base_m"], singles["baseline_m"])
    modelled_m = np.empty(len(rows))
    for i in range(len(rows)):
        modelled_m[i], singles["zenith_mapping"][i] = at_rover[i, 3] - at_base_m[i], at_rover[i, 4]
        for axis in range(3):
            singles["geometry"][i, axis] = dot(axes[axis], at_rover[i])
    for axis in range(3):
        for k in range(3):
            singles["axes"][axis, k] = axes[axis, k]
    lanes = _difference(rover, base, rows, modelled_m, model, singles)
    base_sigma_m = 0.0 if match["surveyed"] else _BASE_SIGMAS_M[0 if base["count"] > MIN_DIFFERENCES else 1]
    if not match["simultaneous"]:
        carry_base(rover, base, later, rows, lanes, at_base_m, model, base_sigma_m, singles)
    if not _improve_baseline(singles):
        singles["reason"] = Reason.TOO_FEW_SATELLITES.value
        return
    _describe_slow_errors(rover, rows, model, height_m - base_height_m, base_sigma_m, singles)
    continue_signal_arcs(tracks[0], signals, rover, base, rows, lanes, model, singles)
    bring_to_instant(match, singles)


@kernel
def signal_differences(
    rovers: np.ndarray, bases: np.ndarray, held: np.ndarray, matches: np.ndarray, model: Model,
    mask_rad: float, tracks: np.ndarray, signals: np.ndarray, results: np.ndarray,
) -> None:  # fmt: skip
    """Fill a `SINGLES` record for each `MATCH`, from `OBSERVED` ones."""
    for index, match in enumerate(matches):
        singles, base = results[index], bases[match["base"]] if match["base"] >= 0 else held[0]
        start_record(match, singles)
        singles["fresh"] = match["fresh"]
        if not singles["reason"]:
            later = bases[match["later"]] if match["later"] >= 0 else base
            _signal_epoch(
                rovers[match["rover"]], base, later, match, model, mask_rad, tracks, signals, singles
            )
