"""Constellations, satellites and carrier bands.

A satellite is the number `100 * system + prn`, with systems counted in the order of `SYSTEMS` and QZSS
numbered from 1 as in RINEX. A signal is a RINEX 3.04 band digit and attribute letter, such as `2W`.
"""

from collections.abc import Iterable

import numpy as np

from srgps.gnss.constants import LIGHT_M_S

SYSTEMS = "GEJCR"
GPS, GALILEO, QZSS, BEIDOU, GLONASS = range(5)
SYSTEM_NAMES = ("GPS", "Galileo", "QZSS", "BeiDou", "GLONASS")
ALL_SYSTEMS = f"{', '.join(SYSTEM_NAMES[:-1])} or {SYSTEM_NAMES[-1]}"  # For messages.
SATELLITE_SLOTS = 100 * len(SYSTEMS)
L1_HZ = 1575.42e6

_BANDS_MHZ = (
    {1: 1575.42, 2: 1227.60, 5: 1176.45},
    {1: 1575.42, 5: 1176.45, 6: 1278.75, 7: 1207.14, 8: 1191.795},
    {1: 1575.42, 2: 1227.60, 5: 1176.45, 6: 1278.75},
    {1: 1575.42, 2: 1561.098, 5: 1176.45, 6: 1268.52, 7: 1207.14, 8: 1191.795},
    {1: 1602.0, 2: 1246.0, 3: 1202.025, 4: 1600.995, 6: 1248.06},
)

#: On bands 1 and 2, each GLONASS satellite has a frequency channel of its own.
LOWEST_CHANNEL, HIGHEST_CHANNEL, UNKNOWN_CHANNEL = -7, 6, 99
CHANNEL_STEP = 562.5e3 / 1602e6  # As a share of the band's frequency, it is the same on both.

#: Indexed by system and band digit; NaN where a system has no such band. For GLONASS it is channel 0's.
FREQUENCY_HZ = np.array([[bands.get(band, np.nan) * 1e6 for band in range(10)] for bands in _BANDS_MHZ])
WAVELENGTH_M = LIGHT_M_S / FREQUENCY_HZ


def satellite_number(name: str) -> int:
    """The number of a satellite named as in RINEX 3, such as `E05`."""
    return 100 * SYSTEMS.index(name[0]) + int(name[1:])


def satellite_name(number: int) -> str:
    """The RINEX 3 name of a satellite."""
    return f"{SYSTEMS[number // 100]}{number % 100:02d}"


def satellite_list(numbers: Iterable[int], most: int = 12) -> str:
    """The names of some satellites, for a message: each once, in order, and not too many."""
    names = [satellite_name(number) for number in sorted(set(numbers))]
    return " ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
