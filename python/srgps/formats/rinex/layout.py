"""From a header's observation types to channels: tables that say what each field of a line holds."""

import re
from typing import NamedTuple

import numpy as np

from srgps.errors import InputError
from srgps.files.limits import MAX_OBSERVATION_TYPES
from srgps.formats.rinex.header import ANY_SYSTEM, Header
from srgps.gnss.signals import BEIDOU, FREQUENCY_HZ, GALILEO, GLONASS, GPS, QZSS, SATELLITE_SLOTS, SYSTEMS
from srgps.record import Record
from srgps.records import HALF_CYCLE, SQUARING

QUANTITIES = "CLDS"
CODE, PHASE, DOPPLER, STRENGTH = range(4)
UNUSED = -1

#: How one system's lines are read. A slot is one signal, and the most useful come first.
SYSTEM_LAYOUT = np.dtype(
    [
        ("fields", "i8"),
        ("slots", "i8"),
        ("l2p_slot", "i8"),  # RINEX 2 has one L2 carrier. It is L2C's where C2 comes without P2.
        ("l2c_slot", "i8"),
        ("divisor", "f8", MAX_OBSERVATION_TYPES),  # This and the next two are by field...
        ("quantity", "i1", MAX_OBSERVATION_TYPES),
        ("slot", "i1", MAX_OBSERVATION_TYPES),
        ("band", "u1", MAX_OBSERVATION_TYPES),  # ... and these two by slot.
        ("attribute", "u1", MAX_OBSERVATION_TYPES),
    ],
    align=True,
)

_RINEX_2_12_SIGNALS = {"A": "1C", "B": "1X", "C": "2X"}


class SystemLayout(Record):
    """One `SYSTEM_LAYOUT` record."""


class Layout(NamedTuple):
    """Everything that the epoch parser needs from a header."""

    systems: np.ndarray  # A `SYSTEM_LAYOUT` for each of `SYSTEMS`.
    flags: np.ndarray  # (satellite, band): the flags that every carrier has.
    rinex_2: bool
    shifted: bool  # Signal strengths may lack their two flag columns, as GNSS-SDR writes them.
    blank_letter: int  # The system of a satellite that is written without one.


def layout_of(header: Header, place: str) -> Layout:
    """The layout of the epochs that follow a header, which ends at `place`."""
    rinex_2 = header.version < 3
    if not header.types or rinex_2 != (ANY_SYSTEM in header.types):
        raise InputError(
            f"{place}: the header lists no observation types in the way of RINEX {header.version:g}. "
            "Convert the file again."
        )
    systems = np.zeros(len(SYSTEMS), SYSTEM_LAYOUT)
    for system, letter in enumerate(SYSTEMS):
        _fill(systems[system], header, system, ANY_SYSTEM if rinex_2 else letter)
    blank_letter = header.system if header.system in "GEJCRSI" else "G"
    return Layout(systems, _standing_flags(header), rinex_2, header.gnss_sdr, ord(blank_letter))


def _fill(layout: np.void, header: Header, system: int, key: str) -> None:
    types = header.types.get(key, [])
    signals = [_signal(name, system, header.version, types) for name in types]
    order = _by_use(types, signals)
    layout["fields"], layout["slots"] = len(types), len(order)
    for slot, signal in enumerate(order):
        layout["band"][slot], layout["attribute"][slot] = int(signal[0]), ord(signal[1])
    for field, (name, signal) in enumerate(zip(types, signals, strict=True)):
        quantity = layout["quantity"][field] = QUANTITIES.find(name[0].replace("P", "C"))
        usable = signal and (quantity != STRENGTH or header.strength_in_dbhz)
        layout["slot"][field] = order.index(signal) if usable else UNUSED
        layout["divisor"][field] = 1000 * header.scales.get((key, name), header.scales.get((key, ""), 1))
    l2_signals = ("2P", "2C") if system == GLONASS else ("2W", "2X")
    shared_l2 = header.version < 3 and set(l2_signals) <= set(order)
    layout["l2p_slot"], layout["l2c_slot"] = map(order.index, l2_signals) if shared_l2 else (UNUSED, UNUSED)


def _by_use(types: list[str], signals: list[str]) -> list[str]:
    """The signals in the order in which they are kept when an epoch has too many.

    First comes a carrier on each band, then further carriers, and last the codes that have none. Band 8 is
    only bands 5 and 7 together, so it counts as a further carrier.
    """
    carriers = [signal for name, signal in zip(types, signals, strict=True) if name[0] == "L" and signal]

    def rank(signal: str) -> float:
        alike = [other for other in carriers if other[0] == signal[0]]
        return alike.index(signal) + (signal[0] == "8") if signal in alike else np.inf

    return sorted(dict.fromkeys(filter(None, signals)), key=rank)


def _signal(name: str, system: int, version: float, types: list[str]) -> str:
    """The RINEX 3.04 band and attribute of an observation type; empty for one that is of no use."""
    if version < 3:
        signal = _rinex_2_signal(name, system, types)
    elif not re.fullmatch(r"[CLDS][0-9][A-Z]?", name):
        signal = ""
    else:
        signal = name[1:].ljust(2, "X")
        # BeiDou's B1 was band 1 in RINEX 3.02. B1C, which has that number now, has no I or Q.
        if system == BEIDOU and (
            signal in ("1I", "1Q") or (signal == "1X" and version < 3.04 and _old(types))
        ):
            signal = "2" + signal[1]
    return signal if signal and np.isfinite(FREQUENCY_HZ[system, int(signal[0])]) else ""


def _old(beidou_types: list[str]) -> bool:
    return not any(name[1:2] == "2" for name in beidou_types)


def _rinex_2_signal(name: str, system: int, types: list[str]) -> str:
    """RINEX 2 does not say how a signal was tracked, so this is the usual way. It leaves BeiDou undefined."""
    if system == BEIDOU or not re.fullmatch(r"[CPLDS][0-9A-D]", name):
        return ""
    if system == GLONASS:
        precise = name == "P1" or (name[1] == "1" and name != "C1" and "LA" in types)
        return {
            "1": "1P" if precise else "1C",
            "2": "2C" if name == "C2" else "2P",
            "A": "1C",
            "D": "2C",
        }.get(name[1], "")
    if name[1].isalpha():
        return "" if system == GALILEO else _RINEX_2_12_SIGNALS.get(name[1], "")
    if system == GPS and name[1] == "1":
        return "1W" if name == "P1" or (name != "C1" and "LA" in types) else "1C"
    if system == GPS and name[1] == "2":
        return "2X" if name == "C2" else "2W"
    return "1C" if system == QZSS and name[1] == "1" else name[1] + "X"


def _standing_flags(header: Header) -> np.ndarray:
    flags = np.zeros((SATELLITE_SLOTS, 10), np.uint8)
    if header.repaired_sdr:
        flags[:] = SQUARING
    elif header.gnss_sdr:  # Even L1, whose polarity is settled at lock: the file starts long after that.
        flags[:] = HALF_CYCLE
    factors = header.wavelength_factors
    for prn in range(1, 100 if factors else 0):
        for band, factor in enumerate(factors.get(prn, factors.get(0, (1, 1))), 1):
            flags[100 * GPS + prn, band] |= HALF_CYCLE if factor == 2 else 0
    return flags
