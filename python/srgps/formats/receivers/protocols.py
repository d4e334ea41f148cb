"""The three protocols as one: what each kind of frame holds, and who reads it."""

import numpy as np

from srgps.formats.receivers import rtcm, rtcm_measurements, sbf, ubx
from srgps.formats.receivers.channels import Header
from srgps.formats.receivers.framing import NUMBER, PROTOCOL_NAMES, RTCM, SBF, UBX
from srgps.formats.receivers.orbits import Broadcast

MEASUREMENTS = {*rtcm_measurements.SYSTEMS_BY_KIND, ubx.RAWX, sbf.MEAS_EPOCH}
EPHEMERIDES = {*rtcm.EPHEMERIS_KINDS, *sbf.EPHEMERIS_KINDS}
NAVIGATION_BITS = {ubx.SFRBX, *sbf.BIT_KINDS}
DESCRIPTIONS = {*rtcm.STATION_KINDS, sbf.RECEIVER_SETUP}
EVENTS = {ubx.TM2, sbf.EXT_EVENT}

_CURES = {
    RTCM: "Have it send MSM4 or MSM7, such as 1077 and 1097.",
    UBX: "Turn on UBX-RXM-RAWX and UBX-RXM-SFRBX, which need a receiver such as the F9P or the M8T.",
    SBF: "Log the block MeasEpoch.",
}


def protocol_of(kind: int) -> int:
    """`RTCM`, `UBX` or `SBF`."""
    return kind & ~NUMBER


def own_header(kind: int, frame: bytes) -> Header | None:
    """Of a RAWX or a MeasEpoch, which tell their full time."""
    return ubx.header(frame) if kind == ubx.RAWX else sbf.header(frame)


def read_measurements(kind: int, frame: bytes, slots: np.ndarray, table: np.ndarray, count: int) -> int:
    """See `rtcm_measurements.read`."""
    if protocol_of(kind) == RTCM:
        return rtcm_measurements.read(kind, frame, slots, table, count)
    return (ubx if kind == ubx.RAWX else sbf).read(frame, slots, table, count)


def broadcast(kind: int, frame: bytes) -> Broadcast | None:
    """The set in a frame of `EPHEMERIDES`, or None if it is malformed."""
    return (rtcm if protocol_of(kind) == RTCM else sbf).broadcast(kind, frame)


def why_no_measurements(kinds: set[int]) -> str:
    """The end of a sentence about a stream that has frames of these kinds, and gives no epoch."""
    if not kinds:
        return "has no frame of RTCM 3, UBX or SBF. Check the receiver's messages, and a port's speed."
    if kinds & MEASUREMENTS:
        return "has no measurements with a usable time. Give the receiver a view of the sky."
    protocol = max(map(protocol_of, kinds))
    if kinds & rtcm_measurements.COMPACT_KINDS:
        return f"has only compact measurements, such as MSM3, which lack the whole range. {_CURES[RTCM]}"
    if sbf.MEAS_3 in kinds:
        return f"has its measurements in Meas3 blocks, which are not read. {_CURES[SBF]} Or convert to RINEX."
    if ubx.OLD_RAW in kinds:
        return "has its measurements in UBX-RXM-RAW, which is not read. Convert it to RINEX, as with convbin."
    return f"is {PROTOCOL_NAMES[protocol]}, but has no raw measurements. {_CURES[protocol]}"
