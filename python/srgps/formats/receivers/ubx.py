"""u-blox UBX: RXM-RAWX, RXM-SFRBX and TIM-TM2, after u-blox's interface descriptions."""

import math
import struct

import numpy as np

from srgps.compiled import checked_kernel
from srgps.formats.receivers import channels
from srgps.formats.receivers.channels import Header, signal_table, start_row
from srgps.formats.receivers.framing import UBX
from srgps.formats.receivers.subframes import Subframes, joined
from srgps.formats.receivers.times import week_time_ns
from srgps.formats.time_systems import to_gps_time
from srgps.gnss.orbits import is_geostationary
from srgps.gnss.signals import BEIDOU, GALILEO, GLONASS, GPS, HIGHEST_CHANNEL, LOWEST_CHANNEL, QZSS

RAWX, SFRBX, TM2 = UBX + 0x0215, UBX + 0x0213, UBX + 0x0D03
#: RXM-RAW, of receivers before the M8.
OLD_RAW = UBX + 0x0210

#: By gnssId: each system, or -1, and its highest satellite number.
_SYSTEMS = (GPS, -1, GALILEO, BEIDOU, -1, QZSS, GLONASS)
_HIGHEST = (32, 0, 36, 63, 0, 10, 32)
_SIGNALS = signal_table(
    "0:1C 3:2L 4:2S 6:5I 7:5Q",
    "0:1C 1:1B 3:5I 4:5Q 5:7I 6:7Q 8:6B 9:6C",
    "0:1C 1:1Z 4:2S 5:2L 8:5I 9:5Q 12:1E",
    "0:2I 1:2I 2:7I 3:7I 4:6I 10:6I 5:1P 6:1D 7:5P 8:5D",
    "0:1C 2:2C",
)
_INAV_SIGNALS, _D1_SIGNALS, _D2_SIGNALS = (0, 1, 5), (0, 2, 4), (1, 3, 10)

_MEASUREMENT = np.dtype(
    [
        ("code_m", "<f8"),
        ("phase_cycles", "<f8"),
        ("doppler_hz", "<f4"),
        *((name, "u1") for name in ("gnss", "prn", "signal", "channel")),
        ("lock_ms", "<u2"),
        *(
            (name, "u1")
            for name in ("cn0_dbhz", "code_sigma", "phase_sigma", "doppler_sigma", "state", "spare")
        ),
    ]
)
_FIRST_MEASUREMENT = 22
_CODE_VALID, _PHASE_VALID, _HALF_RESOLVED, _HALF_ADDED = 1, 2, 4, 8
_NO_PHASE_SIGMA, _LONGEST_LOCK_MS, _LOCK_STEP_S = 15, 64_500, 0.001
_NEW_FALLING, _UTC_BASE, _TIME_VALID = 0x04, 0x10, 0x40


def header(frame: bytes) -> Header | None:
    """Of a RAWX. None while the receiver does not know the week."""
    if len(frame) < _FIRST_MEASUREMENT + 2:
        return Header(None)
    tow_s, week = struct.unpack_from("<dH", frame, 6)
    return Header(week_time_ns(week, tow_s)) if week else None


def read(frame: bytes, slots: np.ndarray, table: np.ndarray, count: int) -> int:
    """As `rtcm_measurements.read`, for a RAWX."""
    if len(frame) < _FIRST_MEASUREMENT + frame[17] * _MEASUREMENT.itemsize + 2:
        return -1
    return _read(np.frombuffer(frame, _MEASUREMENT, frame[17], _FIRST_MEASUREMENT), slots, table, count)


@checked_kernel
def _read(measurements: np.ndarray, slots: np.ndarray, table: np.ndarray, count: int) -> int:
    for each in measurements:
        gnss, prn, state = int(each["gnss"]), int(each["prn"]), each["state"]
        if gnss >= len(_SYSTEMS) or not 0 < prn <= _HIGHEST[gnss] or each["signal"] >= _SIGNALS.shape[1]:
            continue
        satellite, signal = 100 * _SYSTEMS[gnss] + prn, _SIGNALS[_SYSTEMS[gnss], each["signal"]]
        if not signal:
            continue
        if _SYSTEMS[gnss] == GLONASS and int(each["channel"]) + LOWEST_CHANNEL <= HIGHEST_CHANNEL:
            slots[prn] = int(each["channel"]) + LOWEST_CHANNEL
        row, count = start_row(table, count, satellite, signal), count + 1
        if state & _CODE_VALID and each["code_m"] != 0:
            row[channels.CODE_M] = each["code_m"]
        if (
            state & _PHASE_VALID
            and each["phase_sigma"] & 15 < _NO_PHASE_SIGMA
            and each["phase_cycles"] != -0.5
        ):
            # On BeiDou's geostationary satellites, u-blox is half a cycle from RINEX.
            row[channels.PHASE_CYCLES] = each["phase_cycles"] + 0.5 * is_geostationary(satellite)
        row[channels.DOPPLER_HZ], row[channels.CN0_DBHZ] = each["doppler_hz"], each["cn0_dbhz"]
        row[channels.HALF_OPEN], row[channels.HALF_ADDED] = not state & _HALF_RESOLVED, state & _HALF_ADDED
        row[channels.LOCK_S] = each["lock_ms"] / 1e3
        counting = each["lock_ms"] < _LONGEST_LOCK_MS
        row[channels.LOCK_BELOW_S] = row[channels.LOCK_S] + _LOCK_STEP_S if counting else math.inf
    return count


def read_bits(frame: bytes, subframes: Subframes) -> None:
    """Pass on the navigation bits of an SFRBX."""
    if len(frame) < 16 or len(frame) < 16 + 4 * frame[10]:
        return
    gnss, prn, signal, channel, count = frame[6:11]
    if gnss >= len(_SYSTEMS) or not 0 < prn <= _HIGHEST[gnss]:
        return
    system, words = _SYSTEMS[gnss], struct.unpack_from(f"<{count}I", frame, 14)
    if system in (GPS, QZSS):
        subframes.add_lnav(100 * system + prn, words)
    elif system == GALILEO and signal in _INAV_SIGNALS and count >= 8:
        subframes.add_inav(prn, joined(words[:4]) >> 14, joined(words[4:8]) >> 14)
    elif system == BEIDOU and signal in _D1_SIGNALS + _D2_SIGNALS:
        # The M8 does not tell the signal.
        subframes.add_beidou(prn, words, signal in _D2_SIGNALS or (not signal and not 5 < prn < 59))
    elif system == GLONASS and count >= 4 and words[3] and channel + LOWEST_CHANNEL <= HIGHEST_CHANNEL:
        subframes.add_string(prn, channel + LOWEST_CHANNEL, joined(words[:3]) >> 11, words[3])


def event_ns(frame: bytes) -> int | None:
    """The GPS time of a new falling edge in a TM2. A camera's contact pulls the pin low."""
    if len(frame) < 36 or not (frame[7] & _NEW_FALLING and frame[7] & _TIME_VALID):
        return None
    week, tow_ms, rest_ns = struct.unpack_from("<H8x2I", frame, 12)
    time_ns = week_time_ns(week, tow_ms / 1e3 + rest_ns / 1e9)
    return time_ns and int(to_gps_time(time_ns, "UTC" if frame[7] & _UTC_BASE else "GPS"))
