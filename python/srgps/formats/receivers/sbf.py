"""Septentrio SBF: measurements, ephemerides, events and the antenna, after its reference guide."""

import math
import struct

import numpy as np

from srgps.compiled import checked_kernel
from srgps.formats.receivers import channels
from srgps.formats.receivers.channels import Header, band_of, signal_table, start_row
from srgps.formats.receivers.framing import SBF, as_array, little, signed
from srgps.formats.receivers.orbits import Broadcast, fields_of, galileo_health
from srgps.formats.receivers.stations import Description, plain_text
from srgps.formats.receivers.subframes import Subframes, joined
from srgps.formats.receivers.times import week_time_ns
from srgps.gnss.combinations import wavelength_m
from srgps.gnss.signals import (
    BEIDOU,
    GALILEO,
    GLONASS,
    GPS,
    HIGHEST_CHANNEL,
    LOWEST_CHANNEL,
    QZSS,
)

MEAS_EPOCH, EXT_EVENT, RECEIVER_SETUP = SBF + 4027, SBF + 5924, SBF + 5902
#: Meas3Ranges, whose layout is not in the reference guide.
MEAS_3 = SBF + 4109
#: GPSRawCA, QZSRawL1CA, GALRawINAV, BDSRaw and GLORawCA, with the number of words in each.
BIT_KINDS = {SBF + 4017: 10, SBF + 4066: 10, SBF + 4023: 8, SBF + 4047: 10, SBF + 4026: 3}

_ORBIT = (
    "af0:a_f0 af1:a_f1 af2:a_f2 crs:C_rs delta_n:DEL_N m0:M_0 cuc:C_uc e:e cus:C_us sqrt_a:SQRT_A toe_s:t_oe "
    "toc_s:t_oc cic:C_ic omega0:OMEGA_0 cis:C_is i0:i_0 crc:C_rc omega:omega omega_dot:OMEGADOT i_dot:IDOT "
)
_LNAV = _ORBIT + "week:WNt_oc issue:IODE2 ura:URA health:health tgd_s:T_gd long_fit:FitIntFlg"
#: GPSNav, QZSNav, GALNav, BDSNav and GLONav: the system, and our name for each field of pysbf2's.
EPHEMERIS_KINDS = {
    SBF + 5891: (GPS, _LNAV),
    SBF + 4095: (QZSS, _LNAV),
    SBF + 4002: (
        GALILEO,
        _ORBIT + "week:WNt_oe issue:IODnav tgd_s:BGD_L1E5a inav:SISA_L1E5b fnav:SISA_L1E5a",
    ),
    SBF + 4081: (BEIDOU, _ORBIT + "week:WN issue:IODE ura:URA health:SatH1 tgd_s:T_GD1 second_tgd_s:T_GD2"),
    SBF + 4004: (
        GLONASS,
        "x:X y:Y z:Z vx:Dx vy:Dy vz:Dz ax:Ddx ay:Ddy az:Ddz gamma:gamma tau:tau quarter:tb health:B "
        "channel:FreqNr",
    ),
}
_GALILEO_HEALTH_AT, _FNAV, _NOT_GIVEN = 130, 16, -2e10

#: By SVID; 0 for a satellite of no use.
_SATELLITES = np.zeros(256, np.int64)
for _first, _last, _satellite in (
    (1, 37, 100 * GPS + 1),
    (38, 61, 100 * GLONASS + 1),
    (63, 68, 100 * GLONASS + 25),
    (71, 106, 100 * GALILEO + 1),
    (141, 180, 100 * BEIDOU + 1),
    (181, 190, 100 * QZSS + 1),
    (223, 245, 100 * BEIDOU + 41),
):
    _SATELLITES[_first : _last + 1] = _satellite + np.arange(_last + 1 - _first)
_SIGNALS = signal_table(
    "0:1C 1:1W 2:2W 3:2L 4:5Q 5:1L",
    "17:1C 19:6C 20:5Q 21:7Q 22:8Q",
    "6:1C 7:2L 26:5Q 27:6L 32:1L 33:1Z 38:1E 39:5P",
    "13:1P 14:5P 28:2I 29:7I 30:6I 34:7D",
    "8:1C 9:1P 10:2P 11:2C 12:3Q",
)
_E6, _E6_DATA_SIGNAL = 19, int(signal_table("0:6B")[0, 0])
_E6_DATA_USED, _SCRAMBLED = 0x40, 0x80
_CHANNEL_OFFSET, _STRING_S, _NO_WEEK, _NO_TOW = 8, 2, 2**16 - 1, 2**32 - 1


def header(frame: bytes) -> Header | None:
    """Of a MeasEpoch. None while the receiver does not know the time."""
    if len(frame) < 20:
        return Header(None)
    tow_ms, week = struct.unpack_from("<IH", frame, 8)
    return None if week == _NO_WEEK or tow_ms == _NO_TOW else Header(week_time_ns(week, tow_ms / 1e3))


def is_scrambled(frame: bytes) -> bool:
    """Whether a MeasEpoch is from a receiver that has no permission to give its measurements."""
    return len(frame) >= 20 and bool(frame[17] & _SCRAMBLED)


def read(frame: bytes, slots: np.ndarray, table: np.ndarray, count: int) -> int:
    """As `rtcm_measurements.read`, for a MeasEpoch. Only the main antenna is read."""
    return _read(as_array(frame), slots, table, count)


@checked_kernel
def _number(kind: int, details: int) -> int:
    """A signal's number, from its Type and ObsInfo."""
    return kind & 31 if kind & 31 < 31 else 32 + (details >> 3)


@checked_kernel
def _split(high: int, high_bits: int, low: int, unit: float) -> float:
    """A signed number in two pieces, whose lowest value means that there is none."""
    return (
        math.nan
        if high == 1 << (high_bits - 1) and not low
        else (signed(high, high_bits) * 65536 + low) * unit
    )


@checked_kernel
def _read(data: np.ndarray, slots: np.ndarray, table: np.ndarray, count: int) -> int:
    at, first_size, other_size = 20, int(data[15]), int(data[16])
    for _ in range(data[14]):
        if first_size < 20 or at + first_size > len(data):
            return -1
        first, others = data[at : at + first_size], int(data[at + 19])
        others_at, at = at + first_size, at + first_size + others * other_size
        if at > len(data) or (others and other_size < 12):
            return -1
        satellite, first_number = _SATELLITES[first[2]], _number(int(first[1]), int(first[18]))
        system, prn = divmod(satellite, 100)
        if not satellite or not _SIGNALS[system, first_number]:
            continue
        if (
            8 <= first_number <= 11
            and LOWEST_CHANNEL <= (first[18] >> 3) - _CHANNEL_OFFSET <= HIGHEST_CHANNEL
        ):
            slots[prn] = (first[18] >> 3) - _CHANNEL_OFFSET
        first_cycle_m = wavelength_m(satellite, band_of(_SIGNALS[system, first_number]), int(slots[prn]))
        code_mm = int(first[3] & 15) << 32 | little(first, 4, 4)
        first_hz = _split(little(first, 10, 2), 16, little(first, 8, 2), 1e-4)
        for index in range(-1, others):  # The others are given as differences from the first.
            if index < 0:
                kind, details, cn0, lock_s, most_s = (
                    first[1],
                    first[18],
                    first[15],
                    little(first, 16, 2),
                    65534,
                )
                lead_cycles = _split(int(first[14]), 8, little(first, 12, 2), 1e-3)
                further_m = faster_hz = 0.0
            else:
                other = data[others_at + index * other_size :]
                kind, details, cn0, lock_s, most_s = other[0], other[5], other[2], int(other[1]), 254
                lead_cycles = _split(int(other[4]), 8, little(other, 8, 2), 1e-3)
                further_m = _split(int(other[3] & 7), 3, little(other, 6, 2), 1e-3)
                faster_hz = _split(int(other[3] >> 3), 5, little(other, 10, 2), 1e-4)
            number = _number(int(kind), int(details))
            signal = _SIGNALS[system, number]
            if kind >> 5 or not signal:
                continue
            signal = _E6_DATA_SIGNAL if number == _E6 and data[17] & _E6_DATA_USED else signal
            row, count = start_row(table, count, satellite, signal), count + 1
            cycle_m = wavelength_m(satellite, band_of(signal), int(slots[prn]))
            row[channels.CODE_M] = code_mm * 1e-3 + further_m if code_mm else math.nan
            if lock_s <= most_s:
                row[channels.PHASE_CYCLES] = row[channels.CODE_M] / cycle_m + lead_cycles
            row[channels.DOPPLER_HZ] = first_hz * first_cycle_m / cycle_m + faster_hz
            row[channels.CN0_DBHZ] = cn0 / 4 + (0 if 1 <= number <= 2 else 10) if cn0 < 255 else math.nan
            row[channels.HALF_OPEN] = details & 4
            # A signal may move between the two kinds of sub-block, so both count only as far as the shorter.
            row[channels.LOCK_S] = min(lock_s, 254)
            row[channels.LOCK_BELOW_S] = lock_s + 1 if lock_s < most_s else math.inf
    return count


def read_bits(kind: int, frame: bytes, subframes: Subframes) -> None:
    """Pass on the navigation bits of a block in `BIT_KINDS`, if they passed the receiver's check."""
    if len(frame) < 20 + 4 * BIT_KINDS[kind] or not frame[15] or not _SATELLITES[frame[14]]:
        return
    system, prn = divmod(int(_SATELLITES[frame[14]]), 100)
    words = struct.unpack_from(f"<{BIT_KINDS[kind]}I", frame, 20)
    if system in (GPS, QZSS):
        subframes.add_lnav(100 * system + prn, words)
    elif system == GALILEO:
        subframes.add_inav(prn, joined(words) >> 142, joined(words) >> 28 & (1 << 114) - 1)
    elif system == BEIDOU:
        bits = joined(words)
        subframes.add_beidou(prn, [bits >> shift for shift in range(290, 0, -30)], not 5 < prn < 59)
    elif LOWEST_CHANNEL <= frame[18] - _CHANNEL_OFFSET <= HIGHEST_CHANNEL:
        bits, tow_s = joined(words) >> 11, round(int.from_bytes(frame[8:12], "little") / 1e3)
        subframes.add_string(prn, frame[18] - _CHANNEL_OFFSET, bits, tow_s - _STRING_S * (bits >> 80))


def broadcast(kind: int, frame: bytes) -> Broadcast | None:
    """The set in a block of `EPHEMERIS_KINDS`, or None if it is malformed."""
    from pysbf2 import SBFMessageError, SBFParseError, SBFReader, SBFTypeError

    system, names = EPHEMERIS_KINDS[kind]
    try:
        values = fields_of(SBFReader.parse(frame, validate=0), names)
    except (SBFMessageError, SBFParseError, SBFTypeError):
        return None
    if values is None or not (satellite := int(_SATELLITES[frame[14]])) or satellite // 100 != system:
        return None
    if system == GALILEO:
        bits = int.from_bytes(frame[_GALILEO_HEALTH_AT : _GALILEO_HEALTH_AT + 2], "little")
        for index, signal in enumerate(("e1", "e5b", "e5a")):
            own = bits >> 4 * index & 15 if bits >> 4 * index & 1 else 0
            values |= {f"{signal}_dvs": own >> 1 & 1, f"{signal}_hs": own >> 2}
        values |= galileo_health(values) | {"sisa": values["fnav" if frame[15] == _FNAV else "inav"]}
        values["week"] -= 1024  # It is on the scale of GPS.
    elif system == GLONASS:  # pysbf2 gives metres, and the others kilometres.
        values |= {name: values[name] / 1e3 for name in ("x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az")}
        values |= {"quarter": values["quarter"] / 15, "channel": values["channel"] - _CHANNEL_OFFSET}
        values["health"] //= 4
    if values.get("tgd_s") == _NOT_GIVEN:
        values["tgd_s"] = 0.0
    return Broadcast(satellite, values)


def event_ns(frame: bytes) -> int | None:
    """The GPS time of an ExtEvent. There is none while the receiver does not know its clock's error."""
    if len(frame) < 28:
        return None
    tow_ms, week, offset_s, clock_s = struct.unpack_from("<IH2xfd", frame, 8)
    time_ns = week_time_ns(week, tow_ms / 1e3)
    return time_ns + round((offset_s - clock_s) * 1e9) if time_ns and abs(offset_s - clock_s) < 1 else None


def description(frame: bytes) -> Description:
    """What a ReceiverSetup says of the station."""
    if len(frame) < 268:
        return {}
    up_m, east_m, north_m = (round(value, 4) for value in struct.unpack_from("<3f", frame, 256))
    offset = {"offset_m": (east_m, north_m, up_m)} if math.hypot(east_m, north_m, up_m) < 1e3 else {}
    return {"marker": plain_text(frame[16:76]), "antenna": plain_text(frame[236:256]), **offset}
