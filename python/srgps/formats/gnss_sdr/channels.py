"""GNSS-SDR's names for signals, and the checks that each of its measurements must pass."""

import math

from srgps.formats.assembler import Measurement
from srgps.gnss.signals import BEIDOU, GALILEO, GPS, QZSS
from srgps.gnss.time import SECOND_NS, WEEK_NS, WEEK_S

#: System, RINEX band and attribute, in the order in which GNSS-SDR numbers its channels. None is not used.
SIGNALS: dict[str, tuple[int, int, str] | None] = {
    "1C": (GPS, 1, "C"),
    "2S": (GPS, 2, "S"),
    "L5": (GPS, 5, "X"),
    "1B": (GALILEO, 1, "B"),
    "5X": (GALILEO, 5, "X"),
    "E6": (GALILEO, 6, "B"),
    "1G": None,
    "2G": None,
    "B1": (BEIDOU, 2, "I"),
    "B3": (BEIDOU, 6, "I"),
    "7X": (GALILEO, 7, "X"),
    "J1": (QZSS, 1, "C"),
    "J5": (QZSS, 5, "X"),
    "1D": (BEIDOU, 1, "P"),
    "5D": (BEIDOU, 5, "D"),
    "S1": None,
}
#: The first six lead in every version. Where the newest go among the rest is not known to us.
LEADING, UNPLACED = tuple(SIGNALS)[:6], ("1D", "5D", "S1")
_UNUSED_NAMES = {"1G": "GLONASS L1", "2G": "GLONASS L2", "S1": "SBAS L1"}

#: A channel that has not been valid for this long has lost its lock. A clock step takes a tenth of it.
LOCK_GAP_NS = 2 * SECOND_NS
_MAX_PRN = 63
_QZSS_PRN_OFFSET = 192


def why_unused(signal: str) -> str | None:
    """A warning that names a signal whose channels are skipped; None for one that is used."""
    if SIGNALS.get(signal):
        return None
    what = (
        f"({_UNUSED_NAMES[signal]}) is not used" if signal in _UNUSED_NAMES else "is unknown to this gr-srgps"
    )
    return f"the signal {signal[:8]!r} {what}. Its channels are skipped."


def measurement(
    signal: str, prn: int, code_m: float, phase_cycles: float, doppler_hz: float, cn0_dbhz: float, flags: int
) -> Measurement | None:
    """None for a signal that is not supported, and for values that no receiver gives."""
    known = SIGNALS.get(signal)
    prn -= _QZSS_PRN_OFFSET if known and known[0] == QZSS else 0
    # Until the first position, a pseudorange may be near zero or below it.
    if not (known and 0 < prn <= _MAX_PRN and abs(code_m) < 1e12 and abs(phase_cycles) < 1e12):
        return None
    system, band, attribute = known
    doppler_hz = doppler_hz if abs(doppler_hz) < 1e7 else math.nan
    cn0_dbhz = cn0_dbhz if 0 < cn0_dbhz < 100 else math.nan
    return Measurement(
        100 * system + prn, band, ord(attribute), code_m, phase_cycles, doppler_hz, cn0_dbhz, flags
    )


def tag_near(tow_s: float, near_ns: int) -> int | None:
    """The GPS time, in whole milliseconds, of the second of week nearest to `near_ns`. None if it is none."""
    if not 0 <= tow_s <= WEEK_S + 1:
        return None
    return near_ns + (round(tow_s * 1000) * 1_000_000 - near_ns + WEEK_NS // 2) % WEEK_NS - WEEK_NS // 2
