"""RTCM 3's ephemerides, station and date, which are few enough to be parsed by pyrtcm."""

import math
from typing import Any

from srgps.formats.receivers.framing import RTCM
from srgps.formats.receivers.orbits import Broadcast, fields_of, galileo_health
from srgps.formats.receivers.stations import Description, plain_text
from srgps.gnss.signals import BEIDOU, GALILEO, GLONASS, GPS, LOWEST_CHANNEL, QZSS
from srgps.gnss.time import DAY_NS, SECOND_NS

POSITION_KINDS = {RTCM + 1005, RTCM + 1006}
STATION_KINDS = POSITION_KINDS | {RTCM + 1007, RTCM + 1008, RTCM + 1033}
SYSTEM_PARAMETERS = RTCM + 1013
_GPS_EPOCH_MJD = 44_244


def _numbered(first: int, names: str) -> str:
    """Names for data fields whose numbers run on from `first`. A dash skips one."""
    return "".join(
        f"{name}:DF{number:03d} " for number, name in enumerate(names.split(), first) if name != "-"
    )


_ORBIT = " crs delta_n m0 cuc e cus sqrt_a toe_s cic omega0 cis i0 crc omega omega_dot "
_GALILEO = "prn:DF252 " + _numbered(289, "week issue - i_dot toc_s af2 af1 af0" + _ORBIT + "tgd_s")
#: The system of each message, and our name for each of its data fields.
EPHEMERIS_KINDS = {
    RTCM + 1019: (
        GPS,
        "prn:DF009 issue:DF071 long_fit:DF137 "
        + _numbered(76, "week ura - i_dot - toc_s af2 af1 af0 -" + _ORBIT + "tgd_s health"),
    ),
    RTCM + 1044: (
        QZSS,
        _numbered(429, "prn toc_s af2 af1 af0 issue" + _ORBIT + "i_dot - week ura health tgd_s - long_fit"),
    ),
    RTCM + 1045: (GALILEO, _GALILEO + "sisa:DF291 e5a_hs:DF314 e5a_dvs:DF315"),
    RTCM + 1046: (GALILEO, _GALILEO + "sisa:DF286 e5b_hs:DF316 e5b_dvs:DF317 e1_hs:DF287 e1_dvs:DF288"),
    RTCM + 1042: (
        BEIDOU,
        _numbered(488, "prn week ura i_dot issue toc_s af2 af1 af0 -" + _ORBIT + "tgd_ns tgd2_ns health"),
    ),
    RTCM + 1020: (
        GLONASS,
        "prn:DF038 channel:DF040 "
        + _numbered(108, "health - quarter vx x ax vy y ay vz z az - gamma - - tau"),
    ),
}


def _parsed(frame: bytes) -> Any:
    from pyrtcm import RTCMMessage, RTCMMessageError, RTCMTypeError

    try:
        return RTCMMessage(payload=frame[3:-3])
    except (RTCMMessageError, RTCMTypeError):
        return None


def broadcast(kind: int, frame: bytes) -> Broadcast | None:
    """The set in a message of `EPHEMERIS_KINDS`, or None if it is malformed."""
    system, names = EPHEMERIS_KINDS[kind]
    values = fields_of(_parsed(frame), names)
    if values is None or not values["prn"]:
        return None
    if system == GALILEO:
        values |= galileo_health(values)
    elif system == BEIDOU:
        values |= {"tgd_s": values["tgd_ns"] * 1e-9, "second_tgd_s": values["tgd2_ns"] * 1e-9}
    elif system == GLONASS:
        values |= {"gamma": values["gamma"] * 2**-40, "tau": values["tau"] * 2**-30}
        values["channel"] += LOWEST_CHANNEL
    return Broadcast(100 * system + int(values["prn"]), values)


def description(kind: int, frame: bytes) -> tuple[int, Description] | None:
    """The station's number and what a message of `STATION_KINDS` says of it, or None if it is malformed."""
    if len(frame) < 10:
        return None
    number = int.from_bytes(frame[4:6]) & 0xFFF
    if kind not in POSITION_KINDS:
        return number, {"antenna": plain_text(frame[7:-3][: frame[6]])}
    if (message := _parsed(frame)) is None:
        return None
    position_m = (message.DF025, message.DF026, message.DF027)
    found: Description = {"reference_m": position_m if 6.3e6 < math.hypot(*position_m) < 6.5e6 else None}
    if hasattr(message, "DF028"):
        found["offset_m"] = (0.0, 0.0, round(message.DF028, 4))
    return number, found


def stated_time_ns(frame: bytes) -> int | None:
    """The time in a 1013, to within the leap seconds. A receiver that has just started has none."""
    values = fields_of(_parsed(frame), "day:DF051 second:DF052")
    if values is None or values["day"] <= _GPS_EPOCH_MJD + 7:
        return None
    return int(values["day"] - _GPS_EPOCH_MJD) * DAY_NS + int(values["second"]) * SECOND_NS
