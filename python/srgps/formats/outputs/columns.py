"""The named columns of a solution, at full precision and as every output prints them."""

import math
from typing import Any

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.frames import to_geodetic
from srgps.gnss.time import GPS_EPOCH, SECOND_NS, WEEK_NS
from srgps.records import SOLUTION, Reason, Status

FORMAT_VERSION = 1
ECEF = ("dx_m", "dy_m", "dz_m")
ENU = ("east_m", "north_m", "up_m")
SIGMAS = ("sigma_east_m", "sigma_north_m", "sigma_up_m")
COUNTS = ("n_satellites", "n_ambiguities", "n_fixed")
LEVELS = ("vpl_m", "hpl_m")
FAULT_FREE_LEVELS = ("vpl_fault_free_m", "hpl_fault_free_m")
MARKER_HEIGHTS = ("marker_height_m", "marker_altitude_m")
GEODETIC = ("latitude_deg", "longitude_deg", "height_m")

#: Every column in order, with its printf format. New ones go at the end.
FORMATS = {
    "time_gps": "%s",
    "gps_week": "%d",
    "tow_s": "%.3f",
    **dict.fromkeys((*ECEF, *ENU, *SIGMAS, "length_m"), "%.4f"),
    "heading_deg": "%.5f",
    "pitch_deg": "%.5f",
    "status": "%s",
    **dict.fromkeys(COUNTS, "%d"),
    "p_incorrect_fix": "%.2e",
    **dict.fromkeys(LEVELS, "%.4f"),
    "available": "%d",
    "reason": "%s",
    "origin": "%s",
    "latitude_deg": "%.9f",
    "longitude_deg": "%.9f",
    "height_m": "%.4f",
    "base_surveyed": "%d",
    "format_version": "%d",
    **dict.fromkeys(FAULT_FREE_LEVELS, "%.4f"),
    "base_age_s": "%.3f",
    **dict.fromkeys(MARKER_HEIGHTS, "%.4f"),
}

MAX_EVENT_NAME = 120
_FIELDS: Any = SOLUTION.fields
#: A `SOLUTION` record at an event's own time, with its number or name. Every output takes these too.
EVENT = np.dtype(
    [*((name, kind) for name, (kind, _) in _FIELDS.items()), ("event", f"U{MAX_EVENT_NAME}")], align=True
)
_EVENT_FORMATS = FORMATS | {"tow_s": "%.6f", "event": "%s"}

STATUS_TEXTS = np.array([status.name.lower() for status in Status], object)
REASON_TEXTS = np.array([reason.text for reason in Reason], object)
ORIGIN_TEXTS = np.array(["antenna", "touchdown"], object)

_LEAST_RISK = 1e-99


def formats_of(layout: np.dtype) -> dict[str, str]:
    """The `FORMATS` of `SOLUTION` or `EVENT` records."""
    return _EVENT_FORMATS if layout == EVENT else FORMATS


def has_level(solutions: np.ndarray) -> np.ndarray:
    """Which `SOLUTION` records make a promise."""
    return (solutions["status"] > Status.ALERT) & np.isfinite(solutions["vpl_m"] + solutions["hpl_m"])


def gps_times(time_ns: np.ndarray) -> np.ndarray:
    """Calendar times on the GPS scale, as `datetime64`."""
    return np.datetime64(GPS_EPOCH, "ns") + time_ns.astype("timedelta64[ns]")


def columns(solutions: np.ndarray) -> dict[str, np.ndarray]:
    """The columns of `SOLUTION` records, unrounded. NaN stands for an empty field."""
    solved, protected = solutions["status"] != Status.NONE, has_level(solutions)
    ecef_m, enu_m, sigma_m = (
        np.where(solved[:, None], solutions[field], np.nan)
        for field in ("baseline_m", "enu_m", "sigma_enu_m")
    )
    east_m, north_m, up_m = enu_m.T
    level_m = np.hypot(east_m, north_m)
    week, rest_ns = np.divmod(solutions["time_ns"], WEEK_NS)
    return {
        "time_gps": gps_times(solutions["time_ns"]),
        "gps_week": week,
        "tow_s": rest_ns / SECOND_NS,
        **dict(zip((*ECEF, *ENU, *SIGMAS), (*ecef_m.T, *enu_m.T, *sigma_m.T), strict=True)),
        "length_m": np.hypot(level_m, up_m),
        "heading_deg": np.degrees(angles_rad(east_m.copy(), north_m.copy())) % 360,
        "pitch_deg": np.degrees(angles_rad(up_m.copy(), level_m)),
        "status": STATUS_TEXTS[solutions["status"]],
        **{name: solutions[name] for name in COUNTS},
        **{name: np.where(protected, solutions[name], np.nan) for name in ("p_incorrect_fix", *LEVELS)},
        "available": solutions["available"] & protected,
        "reason": REASON_TEXTS[solutions["reason"]],
        "origin": ORIGIN_TEXTS[solutions["touchdown"].astype(int)],
        **dict(zip(GEODETIC, geodetic(solutions["base_m"] + ecef_m), strict=True)),
        "base_surveyed": solutions["base_surveyed"],
        "format_version": np.full(len(solutions), FORMAT_VERSION),
        **{name: np.where(protected, solutions[name], np.nan) for name in FAULT_FREE_LEVELS},
        **{name: np.where(solved, solutions[name], np.nan) for name in ("base_age_s", *MARKER_HEIGHTS)},
        **({"event": solutions["event"].astype(object)} if solutions.dtype == EVENT else {}),
    }


def printed_columns(solutions: np.ndarray) -> dict[str, np.ndarray]:
    """The columns rounded as in `FORMATS`, so that each printed level still covers the printed baseline."""
    exact = columns(solutions)
    decimals = {name: int(form[2]) for name, form in formats_of(solutions.dtype).items() if form[-1] == "f"}
    table = exact | {name: np.round(exact[name], places) + 0.0 for name, places in decimals.items()}
    moves_m = [[table[name] - exact[name] for name in axes] for axes in (ECEF, ENU)]
    moved_m = np.linalg.norm(moves_m, axis=1).max(axis=0)
    for name in (*LEVELS, *FAULT_FREE_LEVELS):
        table[name] = round_up(exact[name] + moved_m, decimals[name])
    for name in SIGMAS:
        table[name] = round_up(exact[name], decimals[name])
    table["heading_deg"] %= 360
    table["p_incorrect_fix"] = _round_risk_up(exact["p_incorrect_fix"], exact["n_fixed"] > 0)
    table["time_gps"] = np.datetime_as_string(exact["time_gps"], "us" if solutions.dtype == EVENT else "ms")
    return table


def round_up(values: np.ndarray | float, places: int) -> np.ndarray:
    """The least numbers with this many decimals that are not below the values."""
    scale = 10.0**places
    steps = np.rint(values * scale)
    return (steps + (steps / scale < values)) / scale


def _round_risk_up(risk: np.ndarray, any_fixed: np.ndarray) -> np.ndarray:
    """To three digits. No fix is certain, so a risk that has underflowed is raised."""
    raised = np.maximum(risk, _LEAST_RISK)
    unit = 10.0 ** (np.floor(np.log10(raised)) - 2)
    return np.where(any_fixed | (risk != 0), np.ceil(raised / unit - 1e-11) * unit, 0.0)


@kernel
def angles_rad(across: np.ndarray, along: np.ndarray) -> np.ndarray:
    """`arctan2`, to the same last bit at every call.

    On processors with AVX-512, NumPy's own falls back to another routine when its result happens to be
    allocated just after a strided argument.
    """
    result = np.empty(len(across))
    for i in range(len(across)):
        result[i] = math.atan2(across[i], along[i])
    return result


@kernel
def geodetic(ecef_m: np.ndarray) -> np.ndarray:
    """Latitude and longitude in degrees, and height (3, n)."""
    result = np.empty((3, len(ecef_m)))
    for i in range(len(ecef_m)):
        latitude_rad, longitude_rad, result[2, i] = to_geodetic(ecef_m[i])
        result[0, i], result[1, i] = latitude_rad * 180 / np.pi, longitude_rad * 180 / np.pi
    return result
