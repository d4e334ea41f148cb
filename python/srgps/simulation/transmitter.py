"""What a satellite sends on one band: one or two streams of chips, with their messages on them."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from srgps.errors import InputError
from srgps.gnss.signals import GPS
from srgps.simulation import codes
from srgps.simulation.galileo_message import FNAV_PAGE_S, INAV_PART_S, fnav_symbols, inav_symbols
from srgps.simulation.navigation_message import (
    CNAV_MESSAGE_S,
    L5_MESSAGE_S,
    SUBFRAME_S,
    cnav_symbols,
    lnav_symbols,
)

#: Chips are made in ticks of 20 ms, which hold whole periods of every primary code but CL.
TICK_RATE_HZ = 50

_HALF = math.sqrt(0.5)
_LOW_SUBCARRIER = math.sqrt(10 / 11)  # The rest of E1 lies 6 MHz out, and is not simulated.
_NH10, _NH20, _CS20, _CS25 = (0b0000110101, 10), (0x04D4E, 20), (0x842E9, 20), (0x380AD90 >> 3, 25)

#: From the number of a tick since the start of GPS time and a count, to the chips of those ticks.
Chips = Callable[[int, int], np.ndarray]


class Transmitter(NamedTuple):
    """One satellite's signal on one band."""

    chip_rate_hz: float
    shape: tuple[int, ...]  # The signs of a chip's equal parts.
    gain_db: float  # Over L1 C/A.
    streams: list[tuple[complex, Chips]]  # Each with its share of the amplitude, and its phase.


def transmitter(satellite: int, band: int, ephemerides: np.ndarray) -> Transmitter:
    """L1 C/A, L2C or L5 of a GPS satellite; E1 or E5a of a Galileo one."""
    (system, prn), sets = divmod(satellite, 100), ephemerides[ephemerides["satellite"] == satellite]
    rate_hz = codes.CHIP_RATE_HZ * (10 if band == 5 else 1)

    def pilot(code: np.ndarray, signs: np.ndarray) -> Chips:
        periods = round(rate_hz / TICK_RATE_HZ / len(code))
        return lambda tick, count: np.outer(
            signs[(tick * periods + np.arange(count * periods)) % len(signs)], code
        ).ravel()

    def data(code: np.ndarray, encode: Callable[..., list[int]], length_s: int) -> Chips:
        return _modulated(code, functools.partial(encode, sets), length_s * TICK_RATE_HZ)

    def tiered(code: np.ndarray, secondary: tuple[int, int]) -> np.ndarray:
        return np.outer(codes.signs_of(*secondary), code).ravel()

    if system == GPS and band == 1:
        return Transmitter(
            rate_hz, (1,), 0.0, [(1, data(np.tile(codes.ca_code(prn), 20), lnav_symbols, SUBFRAME_S))]
        )
    if system == GPS and band == 2:
        cm, cl = data(codes.cm_code(prn), cnav_symbols, CNAV_MESSAGE_S), codes.cl_code(prn)

        def l2c(tick: int, count: int) -> np.ndarray:
            rows = cl.reshape(-1, codes.CM_CHIPS).take(tick % 75 + np.arange(count), axis=0, mode="wrap")
            return np.stack([cm(tick, count), rows.ravel()], axis=1).ravel()

        return Transmitter(rate_hz, (1,), -1.5, [(1, l2c)])
    if system == GPS:
        encode = functools.partial(cnav_symbols, length_s=L5_MESSAGE_S)
        i5 = data(tiered(codes.l5_code(prn, False), _NH10), encode, L5_MESSAGE_S)
        q5 = pilot(codes.l5_code(prn, True), codes.signs_of(*_NH20))
        return Transmitter(rate_hz, (1,), 3.0, [(_HALF, i5), (-1j * _HALF, q5)])
    if band == 5:
        e5i = data(tiered(codes.e5a_code(prn, False), _CS20), fnav_symbols, FNAV_PAGE_S)
        e5q = pilot(codes.e5a_code(prn, True), codes.e5a_secondary_code(prn))
        return Transmitter(rate_hz, (1,), 3.0, [(_HALF, e5i), (1j * _HALF, e5q)])
    if (e1 := codes.e1_codes()) is None:
        raise InputError(
            "Galileo's E1 codes are read from the program gnss-sdr, which was not found or does not hold "
            "them. Install GNSS-SDR, or give --systems G."
        )
    e1b, e1c = data(e1[0, prn - 1], inav_symbols, INAV_PART_S), pilot(e1[1, prn - 1], codes.signs_of(*_CS25))
    share = _HALF * _LOW_SUBCARRIER
    return Transmitter(rate_hz, (1, -1), 1.5, [(share, e1b), (-share, e1c)])


def _modulated(code: np.ndarray, encode: Callable[[int], list[int]], message_ticks: int) -> Chips:
    """`code` lasts one symbol, and `encode` gives the symbols of a numbered message."""

    @functools.lru_cache(4)
    def signs(message: int) -> np.ndarray:
        return 1 - 2 * np.array(encode(message), np.int8).reshape(message_ticks, -1)

    def chips(tick: int, count: int) -> np.ndarray:
        ticks = (divmod(each, message_ticks) for each in range(tick, tick + count))
        return np.outer(np.concatenate([signs(message)[row] for message, row in ticks]), code).ravel()

    return chips
