"""The LNAV and CNAV messages of a GPS satellite (IS-GPS-200, appendices II and III).

They carry the ephemeris and the clock. The almanac pages are those of a dummy satellite, and the
ionospheric coefficients are zero.
"""

import math
from collections.abc import Iterable

import numpy as np

from srgps.formats.gnss_sdr.polarity import PREAMBLE, convolve
from srgps.gnss.signals import FREQUENCY_HZ, GPS
from srgps.gnss.time import SECOND_NS, WEEK_S, to_week

SUBFRAME_S, CNAV_MESSAGE_S, L5_MESSAGE_S = 6, 12, 6

# Table 20-XIV. Each parity bit sums one of the previous word's last two bits, and some of the 24 data bits.
_PARITY = ((0, 0xEC7CD2), (1, 0x763E69), (0, 0xBB1F34), (1, 0x5D8F9A), (1, 0xAEC7CD), (0, 0x2DEA27))
_DATA_MASK = 0xFFFFFF
_CRC24Q = 0x1864CFB
_CNAV_TYPES = (10, 11, 30)
_REFERENCE_AXIS_M, _REFERENCE_NODE_RATE_RAD_S = 26_559_710.0, -2.6e-9 * math.pi

#: A value, its width in bits, and the value of its last bit.
Field = tuple[float, int, float]


def lnav_symbols(ephemerides: np.ndarray, subframe: int) -> list[int]:
    """The 300 bits of a subframe, counted from the start of GPS time, from one satellite's sets."""
    number = subframe % 5 + 1
    ephemeris = nearest_set(ephemerides, (subframe - number + 1) * SUBFRAME_S)
    week, tow_s = divmod(subframe * SUBFRAME_S, WEEK_S)
    handover = [((tow_s + SUBFRAME_S) % WEEK_S, 17, SUBFRAME_S), (0, 2, 1), (number, 3, 1), (0, 2, 1)]
    data = packed([*_preamble(), (0, 16, 1), *handover, *_lnav_fields(ephemeris, number, week), (0, 2, 1)])
    bits = [0, 0]
    for index in range(10):
        word = data >> 24 * (9 - index) & _DATA_MASK
        endings = [_with_parity(word | spare, bits[-2:]) for spare in range(4 if index in (1, 9) else 1)]
        bits += min(endings, key=lambda ending: ending[-2:])  # Words 2 and 10 must end in two zeros.
    return bits[2:]


def cnav_symbols(ephemerides: np.ndarray, message: int, length_s: int = CNAV_MESSAGE_S) -> list[int]:
    """The 600 symbols of a message, counted from the start of GPS time. The encoder runs on between them."""
    bits = _cnav_bits(ephemerides, message - 1, length_s) + _cnav_bits(ephemerides, message, length_s)
    return convolve(bits)[len(bits) :]


def nearest_set(ephemerides: np.ndarray, time_s: int) -> np.void:
    """The set that a satellite sends at a time."""
    return ephemerides[np.argmin(np.abs(ephemerides["toe_ns"] - time_s * SECOND_NS))]


def crc24q(data: int) -> int:
    """The check sum of CNAV and of Galileo's pages."""
    remainder = data << 24
    while (excess := remainder.bit_length() - _CRC24Q.bit_length()) >= 0:
        remainder ^= _CRC24Q << excess
    return remainder


def _preamble() -> list[Field]:
    return [(bit, 1, 1) for bit in PREAMBLE]


def packed(fields: Iterable[Field]) -> int:
    """The fields in two's complement, the first in the highest bits."""
    data = 0
    for value, width, unit in fields:
        data = data << width | round(float(value) / unit) % (1 << width)
    return data


def bits_of(data: int, width: int) -> list[int]:
    """The highest first."""
    return [data >> shift & 1 for shift in range(width - 1, -1, -1)]


def semicircles(exponent: int) -> float:
    """That power of two times a half turn, in radians."""
    return math.pi * 2.0**exponent


def _with_parity(word: int, previous: list[int]) -> list[int]:
    parity = [(previous[which] + (word & mask).bit_count()) % 2 for which, mask in _PARITY]
    return bits_of(word ^ _DATA_MASK * previous[1], 24) + parity


def _lnav_fields(eph: np.void, number: int, week: int) -> list[Field]:
    """Words 3 to 10 less their last two bits (figure 20-1)."""
    issue, angle, rate = (eph["issue"], 8, 1), semicircles(-31), semicircles(-43)
    if number == 1:
        return [
            (week, 10, 1), (1, 2, 1), (0, 4, 1), (0, 6, 1), (0, 2, 1), (0, 88, 1), (eph["tgd_s"], 8, 2**-31),
            issue, (to_week(eph["toc_ns"])[1], 16, 16),
            (eph["af2"], 8, 2**-55), (eph["af1"], 16, 2**-43), (eph["af0"], 22, 2**-31),
        ]  # fmt: skip
    if number == 2:
        return [
            issue, (eph["crs"], 16, 2**-5), (eph["delta_n"], 16, rate), (eph["m0"], 32, angle),
            (eph["cuc"], 16, 2**-29), (eph["e"], 32, 2**-33), (eph["cus"], 16, 2**-29),
            (eph["sqrt_a"], 32, 2**-19), (to_week(eph["toe_ns"])[1], 16, 16), (0, 6, 1),
        ]  # fmt: skip
    if number == 3:
        return [
            (eph["cic"], 16, 2**-29), (eph["omega0"], 32, angle), (eph["cis"], 16, 2**-29),
            (eph["i0"], 32, angle), (eph["crc"], 16, 2**-5), (eph["omega"], 32, angle),
            (eph["omega_dot"], 24, rate), issue, (eph["i_dot"], 14, rate),
        ]  # fmt: skip
    return [(1, 2, 1), (0, 6, 1), *[(0b10, 2, 1)] * 91]


def _cnav_fields(eph: np.void, kind: int, week: int) -> list[Field]:
    """The 238 bits between a message's header and its check sum (figures 30-1 to 30-3)."""
    toe, angle, rate = (to_week(eph["toe_ns"])[1], 11, 300), semicircles(-32), semicircles(-44)
    if kind == 10:
        return [
            (week, 13, 1), (0, 3, 1), toe, (0, 5, 1), toe,
            (eph["sqrt_a"] ** 2 - _REFERENCE_AXIS_M, 26, 2**-9), (0, 25, 1), (eph["delta_n"], 17, rate),
            (0, 23, 1), (eph["m0"], 33, angle), (eph["e"], 33, 2**-34), (eph["omega"], 33, angle), (0, 5, 1),
        ]  # fmt: skip
    if kind == 11:
        return [
            toe, (eph["omega0"], 33, angle), (eph["i0"], 33, angle),
            (eph["omega_dot"] - _REFERENCE_NODE_RATE_RAD_S, 17, rate), (eph["i_dot"], 15, rate),
            (eph["cis"], 16, 2**-30), (eph["cic"], 16, 2**-30), (eph["crs"], 24, 2**-8),
            (eph["crc"], 24, 2**-8), (eph["cus"], 21, 2**-30), (eph["cuc"], 21, 2**-30), (0, 7, 1),
        ]  # fmt: skip
    # A CNAV user takes TGD from every signal, so L2C's further delay goes into its own correction.
    l2c_correction_s = eph["tgd_s"] * (1 - (FREQUENCY_HZ[GPS, 1] / FREQUENCY_HZ[GPS, 2]) ** 2)
    return [
        toe, (0, 11, 1), toe, (eph["af0"], 26, 2**-35), (eph["af1"], 20, 2**-48), (eph["af2"], 10, 2**-60),
        (eph["tgd_s"], 13, 2**-35), (0, 13, 1), (l2c_correction_s, 13, 2**-35), (0, 90, 1), (week, 8, 1),
        (0, 12, 1),
    ]  # fmt: skip


def _cnav_bits(ephemerides: np.ndarray, message: int, length_s: int) -> list[int]:
    turn = message % len(_CNAV_TYPES)
    ephemeris = nearest_set(ephemerides, (message - turn) * length_s)
    week, tow_s = divmod(message * length_s, WEEK_S)
    header = [
        (ephemeris["satellite"], 6, 1),
        (_CNAV_TYPES[turn], 6, 1),
        ((tow_s + length_s) % WEEK_S, 17, SUBFRAME_S),
        (0, 1, 1),
    ]
    data = packed([*_preamble(), *header, *_cnav_fields(ephemeris, _CNAV_TYPES[turn], week)])
    return bits_of(data << 24 | crc24q(data), 300)
