"""RTCM 3 measurements (RTCM 10403.3): MSM4 to MSM7, and the older 1002, 1004, 1010 and 1012."""

import math

import numpy as np

from srgps.compiled import checked_kernel
from srgps.formats.receivers import channels
from srgps.formats.receivers.channels import Header, band_of, signal_table, start_row
from srgps.formats.receivers.framing import RTCM, as_array, signed
from srgps.formats.receivers.times import from_moscow, nearest
from srgps.gnss.combinations import wavelength_m
from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.signals import (
    BEIDOU,
    GALILEO,
    GLONASS,
    GPS,
    HIGHEST_CHANNEL,
    LOWEST_CHANNEL,
    QZSS,
)
from srgps.gnss.time import BEIDOU_LAG_S, DAY_NS, MILLISECOND_NS, SECOND_NS, WEEK_NS

_MILLISECOND_M = LIGHT_M_S / 1e3

_UNUSED = -1
_MSM_SYSTEMS = {
    1070: GPS,
    1080: GLONASS,
    1090: GALILEO,
    1100: _UNUSED,
    1110: QZSS,
    1120: BEIDOU,
    1130: _UNUSED,
}
#: SBAS and NavIC are among these, since their frames may be the last of an epoch.
SYSTEMS_BY_KIND = {
    **{RTCM + tens + level: system for tens, system in _MSM_SYSTEMS.items() for level in (4, 5, 6, 7)},
    **{RTCM + 1002: GPS, RTCM + 1004: GPS, RTCM + 1010: GLONASS, RTCM + 1012: GLONASS},
}
#: These lack the whole milliseconds of the range.
COMPACT_KINDS = {RTCM + tens + level for tens in _MSM_SYSTEMS for level in (1, 2, 3)} | {
    RTCM + number for number in (1001, 1003, 1009, 1011)
}
_FIRST_MSM = RTCM + 1070

MSM_SIGNALS = signal_table(
    "2:1C 3:1P 4:1W 8:2C 9:2P 10:2W 15:2S 16:2L 17:2X 22:5I 23:5Q 24:5X 30:1S 31:1L 32:1X",
    "2:1C 3:1A 4:1B 5:1X 6:1Z 8:6C 9:6A 10:6B 11:6X 12:6Z 14:7I 15:7Q 16:7X 18:8I 19:8Q 20:8X "
    "22:5I 23:5Q 24:5X",
    "2:1C 9:6S 10:6L 11:6X 15:2S 16:2L 17:2X 22:5I 23:5Q 24:5X 30:1S 31:1L 32:1X",
    "2:2I 3:2Q 4:2X 8:6I 9:6Q 10:6X 14:7I 15:7Q 16:7X 22:5D 23:5P 24:5X 25:7D 30:1D 31:1P 32:1X",
    "2:1C 3:1P 8:2C 9:2P",
)
#: For GPS and GLONASS, by four times the lane plus the code indicator.
_OLDER_SIGNALS = signal_table("0:1C 1:1P 4:2X 5:2P 6:2D 7:2W", "0:1C 1:1P 4:2C 5:2P")

#: The least lock time of each indicator: DF402, DF407 and DF013. The next entry is its upper bound.
_LOCK_S = np.array([0, *(2.0 ** (step + 4) / 1e3 for step in range(1, 16)), math.inf])
_FINE_LOCK_S = np.append(np.cumsum([0, *2.0 ** np.maximum(np.arange(704) // 32 - 1, 0)]) / 1e3, math.inf)
_OLDER_LOCK_S = np.append(np.cumsum([0, *2.0 ** (np.arange(126) // 24)]), [937, math.inf])


def header(kind: int, frame: bytes, near_ns: int, today_ns: int | None) -> Header | None:
    """`near_ns` is within half a week, and `today_ns` half a day. None if the frame needs that, in vain."""
    bits, system = int.from_bytes(frame[4:10]), SYSTEMS_BY_KIND[kind]
    if len(frame) < 14:
        return Header(None)
    # From the top: 4 bits of the message number, 12 of the station, then the time and the flag.
    station, field, more = bits >> 32 & 0xFFF, bits >> 2 & 0x3FFFFFFF, bits & 2
    if system != GLONASS:
        week_ns = field * MILLISECOND_NS
        time_ns = nearest(week_ns + (system == BEIDOU) * BEIDOU_LAG_S * SECOND_NS, WEEK_NS, near_ns)
        return Header(time_ns if week_ns < WEEK_NS else None, station, not more)
    day, day_ms = divmod(field, 2**27)
    if kind < _FIRST_MSM:
        day, day_ms, more = 7, field >> 3, field & 4
    day_ns = day_ms * MILLISECOND_NS
    if day_ns >= DAY_NS + SECOND_NS:
        return Header(None)
    if today_ns is not None:
        return Header(from_moscow(day_ns, DAY_NS, today_ns), station, not more)
    return (
        Header(from_moscow(day * DAY_NS + day_ns, WEEK_NS, near_ns), station, not more) if day < 7 else None
    )


def read(kind: int, frame: bytes, slots: np.ndarray, table: np.ndarray, count: int) -> int:
    """Add rows to the `count` that a table has. Returns the new count, or -1 if the frame is too short.

    `slots` holds each GLONASS satellite's frequency channel, and learns those that the frame tells.
    """
    system, payload = SYSTEMS_BY_KIND[kind], as_array(frame[3:-3])
    if system == _UNUSED:
        return count
    if kind >= _FIRST_MSM:
        return _read_msm(payload, system, (kind - RTCM) % 10, slots, table, count)
    return _read_older(payload, system, 2 if kind - RTCM in (1004, 1012) else 1, slots, table, count)


@checked_kernel
def _bits(data: np.ndarray, at: int, size: int) -> int:
    """An unsigned field of up to 32 bits."""
    value, end = 0, (at + size + 7) >> 3
    for index in range(at >> 3, end):
        value = value << 8 | data[index]
    return value >> (8 * end - at - size) & ((1 << size) - 1)


@checked_kernel
def _scaled(data: np.ndarray, at: int, size: int, unit: float) -> float:
    """A signed field, whose lowest value means that there is none."""
    value = _bits(data, at, size)
    return signed(value, size) * unit if value != 1 << (size - 1) else math.nan


@checked_kernel
def _listed(data: np.ndarray, at: int, size: int, numbers: np.ndarray) -> int:
    """Fill in the places of a mask's ones, counted from 1, and return how many there are."""
    count = 0
    for place in range(size):
        if _bits(data, at + place, 1):
            numbers[count] = place + 1
            count += 1
    return count


@checked_kernel
def _read_msm(
    data: np.ndarray, system: int, level: int, slots: np.ndarray, table: np.ndarray, count: int
) -> int:
    if 8 * len(data) < 169:
        return -1
    prns, signals, cells = np.empty(64, np.int64), np.empty(64, np.int64), np.empty(64, np.int64)
    n_satellites, n_signals = _listed(data, 73, 64, prns), _listed(data, 137, 32, signals)
    whole_at = 169 + n_satellites * n_signals
    if whole_at > min(8 * len(data), 169 + 64):
        return -1
    n_cells, rates, fine = _listed(data, 169, whole_at - 169, cells), level % 2, level >= 6
    code_bits, phase_bits, lock_bits, cn0_bits = (20, 24, 10, 10) if fine else (15, 22, 4, 6)
    # Each field is given for all satellites, or all cells, before the next one starts.
    channel_at = whole_at + 8 * n_satellites
    part_at = channel_at + 4 * rates * n_satellites
    rough_rate_at = part_at + 10 * n_satellites
    code_at = rough_rate_at + 14 * rates * n_satellites
    phase_at = code_at + code_bits * n_cells
    lock_at = phase_at + phase_bits * n_cells
    half_at = lock_at + lock_bits * n_cells
    cn0_at = half_at + n_cells
    rate_at = cn0_at + cn0_bits * n_cells
    if rate_at + 15 * rates * n_cells > 8 * len(data):
        return -1
    for cell in range(n_cells):
        index, column = divmod(cells[cell] - 1, n_signals)
        prn, signal = prns[index], MSM_SIGNALS[system, signals[column]]
        whole_ms = _bits(data, whole_at + 8 * index, 8)
        if rates and system == GLONASS:
            channel = _bits(data, channel_at + 4 * index, 4) + LOWEST_CHANNEL
            slots[prn] = channel if channel <= HIGHEST_CHANNEL else slots[prn]
        if not signal or whole_ms == 255:
            continue
        row, count = start_row(table, count, 100 * system + prn, signal), count + 1
        cycle_m = wavelength_m(100 * system + prn, band_of(signal), int(slots[prn]))
        rough_ms = whole_ms + _bits(data, part_at + 10 * index, 10) / 1024
        code_ms = _scaled(data, code_at + code_bits * cell, code_bits, 2.0 ** (-29 if fine else -24))
        phase_ms = _scaled(data, phase_at + phase_bits * cell, phase_bits, 2.0 ** (-31 if fine else -29))
        row[channels.CODE_M] = (rough_ms + code_ms) * _MILLISECOND_M
        row[channels.PHASE_CYCLES] = (rough_ms + phase_ms) * _MILLISECOND_M / cycle_m
        row[channels.CN0_DBHZ] = _bits(data, cn0_at + cn0_bits * cell, cn0_bits) / (16 if fine else 1)
        row[channels.HALF_OPEN] = _bits(data, half_at + cell, 1)
        lock = min(_bits(data, lock_at + lock_bits * cell, lock_bits), len(_FINE_LOCK_S) - 2)
        row[channels.LOCK_S] = _FINE_LOCK_S[lock] if fine else _LOCK_S[lock]
        row[channels.LOCK_BELOW_S] = _FINE_LOCK_S[lock + 1] if fine else _LOCK_S[lock + 1]
        if rates:
            rough_m_s = _scaled(data, rough_rate_at + 14 * index, 14, 1.0)
            row[channels.DOPPLER_HZ] = -(rough_m_s + _scaled(data, rate_at + 15 * cell, 15, 1e-4)) / cycle_m
    return count


@checked_kernel
def _read_older(
    data: np.ndarray, system: int, lanes: int, slots: np.ndarray, table: np.ndarray, count: int
) -> int:
    glonass = int(system == GLONASS)  # Its time is 3 bits shorter, and each satellite has 5 bits more.
    start, size = 64 - 3 * glonass, 74 + 5 * glonass + 51 * (lanes - 1)
    satellites = _bits(data, start - 9, 5)
    if start + satellites * size > 8 * len(data):
        return -1
    for at in range(start, start + satellites * size, size):
        prn, first_at = _bits(data, at, 6), at + 31 + 6 * glonass
        if not 0 < prn <= 32:  # The rest are SBAS.
            continue
        if glonass and _bits(data, at + 7, 5) + LOWEST_CHANNEL <= HIGHEST_CHANNEL:
            slots[prn] = _bits(data, at + 7, 5) + LOWEST_CHANNEL
        code_m = _bits(data, at + 7 + 5 * glonass, 24 + glonass) * 0.02
        code_m += _bits(data, first_at + 27, 8 - glonass) * (1 + glonass) * _MILLISECOND_M
        second_at = first_at + 43 - glonass
        for lane in range(lanes):
            signal = _OLDER_SIGNALS[
                glonass, 4 + _bits(data, second_at, 2) if lane else _bits(data, at + 6, 1)
            ]
            phase_at = second_at + 16 if lane else first_at
            lead_m, lock = _scaled(data, phase_at, 20, 0.0005), _bits(data, phase_at + 20, 7)
            if not signal:
                continue
            row, count = start_row(table, count, 100 * system + prn, signal), count + 1
            cycle_m = wavelength_m(100 * system + prn, lane + 1, int(slots[prn]))
            row[channels.CODE_M] = code_m + (_scaled(data, second_at + 2, 14, 0.02) if lane else 0.0)
            row[channels.PHASE_CYCLES] = (code_m + lead_m) / cycle_m
            row[channels.WRAPPING_CYCLES] = lead_m / cycle_m
            row[channels.CN0_DBHZ] = _bits(data, phase_at + 27 if lane else second_at - 8, 8) / 4
            row[channels.LOCK_S], row[channels.LOCK_BELOW_S] = _OLDER_LOCK_S[lock], _OLDER_LOCK_S[lock + 1]
    return count
