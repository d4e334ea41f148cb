"""From broadcast parameters, in the order and units of RINEX, to checked `EPHEMERIS` records."""

import numpy as np

from srgps.gnss.orbits import EPHEMERIS
from srgps.gnss.signals import BEIDOU, GALILEO, GPS, QZSS
from srgps.gnss.time import BEIDOU_LAG_S, SECOND_NS, WEEK_NS, WEEK_S

#: The numbers of a record, as far as they are used. The week is not: the date of the clock settles it.
FIELDS = (
    "af0", "af1", "af2",
    "issue", "crs", "delta_n", "m0",
    "cuc", "e", "cus", "sqrt_a",
    "toe_s", "cic", "omega0", "cis",
    "i0", "crc", "omega", "omega_dot",
    "i_dot", "", "", "",
    "accuracy_m", "health", "tgd_s", "second_tgd_s",
    "", "fit_hours",
)  # fmt: skip

#: The largest size of each, from the ranges that the four systems can broadcast, with room to spare.
_LARGEST = {
    **dict.fromkeys(("m0", "omega0", "omega", "i0"), 7.0),
    **dict.fromkeys(("cuc", "cus", "cic", "cis"), 1e-3),
    **dict.fromkeys(("crs", "crc"), 5e3),
    **{"af0": 0.07, "af1": 1e-7, "af2": 1e-13, "tgd_s": 1e-6, "delta_n": 1e-7, "omega_dot": 4e-6},
    **{"i_dot": 1e-8, "e": 0.5, "sqrt_a": 7e3, "toe_s": 2.0 * WEEK_S, "issue": 1e5, "health": 1e5},
}
#: The numbers that a record can do without. Each is zero when it is absent or cannot be read.
_OPTIONAL = ("accuracy_m", "second_tgd_s", "fit_hours")
#: The last index of a range accuracy, which RINEX writes as 8192 m, predicts none. Galileo's is written as
#: -1, or left as its index, 255. No true accuracy of Galileo's is above 6 m.
_NO_ACCURACY_M, _NO_GALILEO_ACCURACY, _WORST_GALILEO_M = 6144.0, 255.0, 6.0
_LONG_FITS_HOURS = (6, 8, 14, 26)  # IS-GPS-200 table 20-XII. The usual one is 4.
_LEAST_SQRT_A = 4e3
_MAX_CLOCK_LEAD_NS = 6 * 3600 * SECOND_NS
#: QZSS sends either L1 C/A or L1 C/B, and marks the other unhealthy. Before that the last bit was L6's.
_QZSS_HEALTH_MASK = 0b101110
ERA_NS = 1024 * WEEK_NS


def to_ephemerides(
    satellites: np.ndarray, toc_ns: np.ndarray, numbers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Records from rows of `FIELDS` and clock dates in each system's own time, and which are sound.

    The rows may end after `tgd_s`. GLONASS has other fields, and is converted in `glonass`.
    """
    numbers = np.pad(numbers, ((0, 0), (0, len(FIELDS) - numbers.shape[1])))
    columns = {name: numbers[:, index] for index, name in enumerate(FIELDS) if name}
    accuracy_m, second_tgd_s, fit_hours = (np.nan_to_num(columns.pop(name)) for name in _OPTIONAL)
    systems = satellites // 100
    sound = (satellites > 0) & (toc_ns >= 0) & (columns["sqrt_a"] > _LEAST_SQRT_A) & (columns["e"] >= 0)
    for name, column in columns.items():
        sound &= np.abs(column) <= _LARGEST[name]
    columns = {name: np.where(sound, column, 0.0) for name, column in columns.items()}

    ephemerides = np.zeros(len(numbers), EPHEMERIS)
    for name in columns.keys() & set(EPHEMERIS.names or ()) - {"issue"}:
        ephemerides[name] = columns[name]
    lead_ns = (np.rint(columns["toe_s"] * SECOND_NS).astype(np.int64) - toc_ns + WEEK_NS // 2) % WEEK_NS
    lead_ns -= WEEK_NS // 2
    ephemerides["toc_ns"] = toc_ns + (systems == BEIDOU) * BEIDOU_LAG_S * SECOND_NS
    ephemerides["toe_ns"] = ephemerides["toc_ns"] + lead_ns
    ephemerides["satellite"], ephemerides["issue"] = satellites, columns["issue"].astype(np.int64) % 1024
    mask = np.where(systems == QZSS, _QZSS_HEALTH_MASK, -1)
    galileo = systems == GALILEO
    predicted = (accuracy_m >= 0) & (accuracy_m < np.where(galileo, _NO_GALILEO_ACCURACY, _NO_ACCURACY_M))
    ephemerides["healthy"] = predicted & (columns["health"].astype(np.int64) & mask == 0)
    ephemerides["sigma_m"] = accuracy_m.clip(0, np.where(galileo, _WORST_GALILEO_M, _NO_ACCURACY_M))
    long_fit = (systems == GPS) & np.isin(fit_hours, _LONG_FITS_HOURS)
    ephemerides["reach_s"] = 1800 * np.where(long_fit, fit_hours, 0)
    # BeiDou's third generation has no B2I, and is seen to repeat B1I's group delay in its place.
    repeated = (systems == BEIDOU) & (second_tgd_s == columns["tgd_s"]) & (second_tgd_s != 0)
    ephemerides["generation"] = 3 * repeated
    return ephemerides, sound & (np.abs(lead_ns) <= _MAX_CLOCK_LEAD_NS)


def undo_rollover(ephemerides: np.ndarray, near_ns: int) -> int:
    """Move the records that are dated a multiple of 1024 weeks from a known time to it. Returns how many."""
    shift_ns = np.rint((near_ns - ephemerides["toe_ns"]) / ERA_NS).astype(np.int64) * ERA_NS
    shift_ns *= np.abs(ephemerides["toe_ns"] + shift_ns - near_ns) < 2 * WEEK_NS
    ephemerides["toe_ns"] += shift_ns
    ephemerides["toc_ns"] += shift_ns
    return int(np.count_nonzero(shift_ns))
