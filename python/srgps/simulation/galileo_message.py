"""The I/NAV and F/NAV messages of a Galileo satellite (OS SIS ICD, 4.2 and 4.3).

They carry the ephemeris, the clock and the time. Where the almanac would be, there are spare words or zeros.
"""

import numpy as np

from srgps.formats.gnss_sdr.polarity import FNAV_SYNC, INAV_SYNC, convolve
from srgps.gnss.time import WEEK_S, to_week
from srgps.simulation.navigation_message import Field, bits_of, crc24q, nearest_set, packed, semicircles

INAV_PART_S, FNAV_PAGE_S = 1, 10

_INAV_SUBFRAME_S, _FNAV_SUBFRAME_S = 30, 50
_INAV_WORDS = {1: 2, 3: 4, 5: 6, 21: 1, 23: 3, 25: 5}  # On E1-B, by the second in which the page starts.
_FIRST_GPS_WEEK = 1024
_INTERLEAVER_ROWS = 8
_ACCURACY_INDEX = 107  # 3.12 m.

#: What each word and page holds after its type. A number stands for so many zeros.
_INAV_FIELDS = {
    0: "timed 88 week tow",
    1: "issue toe m0 e sqrt_a 2",
    2: "issue omega0 i0 omega i_dot 2",
    3: "issue omega_dot delta_n cuc cus crc crs accuracy",
    4: "issue prn cic cis toc af0 af1 af2 2",
    5: "41 tgd_s tgd_s 6 week tow 23",
    6: "99 tow 3",
}
_FNAV_FIELDS = {
    1: "prn issue toc af0 af1 af2 accuracy 41 tgd_s 2 week tow 27",
    2: "issue m0 omega_dot e sqrt_a omega0 i_dot week tow",
    3: "issue i0 omega delta_n toe cuc cus crc crs week tow 8",
    4: "issue cic cis 141 tow 5",
    5: "208",
    6: "208",
}
#: The width in bits of each orbit and clock parameter, and the value of its last bit.
_SCALES = {
    **dict.fromkeys(("m0", "omega0", "i0", "omega"), (32, semicircles(-31))),
    **dict.fromkeys(("cuc", "cus", "cic", "cis"), (16, 2**-29)),
    **dict.fromkeys(("crc", "crs"), (16, 2**-5)),
    **{
        "omega_dot": (24, semicircles(-43)),
        "delta_n": (16, semicircles(-43)),
        "i_dot": (14, semicircles(-43)),
    },
    **{"e": (32, 2**-33), "sqrt_a": (32, 2**-19), "issue": (10, 1), "tgd_s": (10, 2**-32)},
    **{"af0": (31, 2**-34), "af1": (21, 2**-46), "af2": (6, 2**-59)},
}


def inav_symbols(ephemerides: np.ndarray, part: int) -> list[int]:
    """The 250 symbols of half a page on E1-B, counted in seconds from the start of GPS time."""
    start_s = part - (part + 1) % 2
    kind = _INAV_WORDS.get(start_s % _INAV_SUBFRAME_S, 0)
    word = packed([(kind, 6, 1), *_fields(_INAV_FIELDS[kind], ephemerides, start_s, _INAV_SUBFRAME_S)])
    even, odd = word >> 16, (0b10 << 16 | word & 0xFFFF) << 64
    bits = even if part == start_s else (odd << 24 | crc24q(even << 82 | odd)) << 8
    return [*INAV_SYNC, *_encoded(bits_of(bits, 114))]


def fnav_symbols(ephemerides: np.ndarray, page: int) -> list[int]:
    """The 500 symbols of a page on E5a-I, counted from the start of GPS time."""
    kind = page % 5 + 1 + (page % 10 == 9)
    fields = _fields(_FNAV_FIELDS[kind], ephemerides, page * FNAV_PAGE_S, _FNAV_SUBFRAME_S)
    data = packed([(kind, 6, 1), *fields])
    return [*FNAV_SYNC, *_encoded(bits_of(data << 24 | crc24q(data), 238))]


def _fields(names: str, ephemerides: np.ndarray, start_s: int, subframe_s: int) -> list[Field]:
    eph, (week, tow_s) = nearest_set(ephemerides, start_s - start_s % subframe_s), divmod(start_s, WEEK_S)
    known: dict[str, Field] = {name: (eph[name], *scale) for name, scale in _SCALES.items()}
    known |= {name: (to_week(eph[f"{name}_ns"])[1], 14, 60) for name in ("toe", "toc")}
    known |= {"week": (week - _FIRST_GPS_WEEK, 12, 1), "tow": (tow_s, 20, 1), "timed": (0b10, 2, 1)}
    known |= {"prn": (eph["satellite"] % 100, 6, 1), "accuracy": (_ACCURACY_INDEX, 8, 1)}
    return [(0, int(name), 1) if name.isdigit() else known[name] for name in names.split()]


def _encoded(bits: list[int]) -> list[int]:
    """With six bits of tail, CNAV's code with every second symbol inverted, and the block interleaver."""
    symbols = np.array(convolve([*bits, 0, 0, 0, 0, 0, 0])).reshape(-1, 2) ^ (0, 1)
    return symbols.reshape(-1, _INTERLEAVER_ROWS).T.ravel().tolist()
