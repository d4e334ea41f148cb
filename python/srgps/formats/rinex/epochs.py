"""Kernels that parse the body of an observation file into `EPOCH` records.

A record runs from one epoch line to the next. It is taken only if it has exactly the lines that it announces,
so that a lost or doubled line cannot give one satellite another's measurements.
"""

import math
from enum import IntEnum

import numpy as np

from srgps.compiled import checked_kernel
from srgps.files.limits import MAX_EPOCH_SATELLITES, MAX_OBSERVATION_TYPES
from srgps.formats.rinex.fields import (
    BLANK,
    MALFORMED,
    NINE,
    OBSERVATION_COLUMNS,
    POINT_COLUMN,
    ZERO,
    is_point,
    read_integer,
    read_satellite,
    read_thousandths,
    read_time,
    skip_blanks,
)
from srgps.formats.rinex.layout import CODE, DOPPLER, PHASE, STRENGTH, UNUSED, SystemLayout
from srgps.gnss.signals import SYSTEMS
from srgps.records import HALF_CYCLE, LOST_LOCK, MAX_CHANNELS, UNFIXABLE, Epoch

FIELD_COLUMNS = OBSERVATION_COLUMNS + 2
RINEX_2_FIELDS_PER_LINE = 5
_RINEX_2_NAMES_PER_LINE, _RINEX_2_NAME_COLUMN, _RINEX_2_FLAG_COLUMN = 12, 32, 28
_EMPTY, _DATA, _EPOCH, _LABELLED = range(4)
POWER_FAILURE, MOVING, NEW_SITE, HEADER_RECORDS, MARK, SLIP_RECORDS = range(1, 7)  # Epoch flags.
_ARROW, _A, _Z = b">AZ"
_UPPER = 0xDF  # Keeps all but the bit that makes a letter lower case.
INDICATOR = 4  # The column of the scratch table that holds a carrier's loss-of-lock indicator.
_MAX_CN0_DBHZ = 70.0
_LETTERS = np.frombuffer(SYSTEMS.encode(), np.uint8)


class Stop(IntEnum):
    """Why `parse_epochs` returned. The last four are damage."""

    FULL = 0
    MORE = 1  # The record may go on beyond the window.
    EVENT = 2
    SLIPS = 3  # The next free record lists the channels that slipped.
    STRAY = 4  # Lines that belong to no epoch, such as a second header.
    TOO_MANY_SATELLITES = 5
    BAD_EPOCH_LINE = 6
    BAD_LINE_COUNT = 7
    BAD_SATELLITE = 8
    BAD_NUMBER = 9


@checked_kernel
def _line_kind(data: np.ndarray, start: int, end: int, rinex_2: bool) -> int:
    first = skip_blanks(data, start, end)
    if first == end:
        return _EMPTY
    if first + 1 < end and _A <= data[first] & _UPPER <= _Z and _A <= data[first + 1] & _UPPER <= _Z:
        return _LABELLED  # A word, such as END OF FILE.
    for at in range(start + 59, min(end - 1, start + 68)):
        if _A <= data[at] <= _Z and _A <= data[at + 1] <= _Z:
            return _LABELLED
    if not rinex_2:
        return _EPOCH if data[first] == _ARROW else _DATA
    if first - start <= 3:  # A year stands alone, but a measurement has a decimal point.
        year, after = read_integer(data, first, end)
        return (
            _EPOCH if year >= 0 and after - first <= 4 and (after == end or data[after] == BLANK) else _DATA
        )
    dateless = abs(first - start - _RINEX_2_FLAG_COLUMN) <= 1 and ZERO + 2 <= data[first] <= ZERO + 5
    return _EPOCH if dateless and skip_blanks(data, first + 4, end) == end else _DATA


@checked_kernel
def read_epoch_line(data: np.ndarray, start: int, end: int) -> tuple[int, int, int, int]:
    """Time (-1 for none), event flag (-1 for a damaged line), count, and where the count ends."""
    first = skip_blanks(data, start, end)
    first += data[first] == _ARROW
    time_ns, at = read_time(data, first, end)
    if time_ns < 0:
        at = first
    at = skip_blanks(data, at, end)
    flag, at = read_integer(data, at, min(end, at + 1))
    count, after = read_integer(data, at, min(end, at + 4))
    if MOVING <= flag <= MARK and (time_ns >= 0 or skip_blanks(data, after, end) == end):
        return time_ns, flag, count, after
    return time_ns, flag if time_ns >= 0 and count >= 0 and flag <= SLIP_RECORDS else -1, count, after


@checked_kernel
def _read_fields(
    data: np.ndarray,
    at: int,
    end: int,
    layout: SystemLayout,
    first: int,
    last: int,
    shifted: bool,
    values: np.ndarray,
) -> bool:
    """Put one line's fields in the scratch table (slot, quantity). False if the line is damaged."""
    for field in range(first, last):
        if at >= end:
            return True
        slot, quantity = layout["slot"][field], layout["quantity"][field]
        if slot != UNUSED:
            value = read_thousandths(data, at, end)
            if math.isinf(value):
                return False
            values[slot, quantity] = value / layout["divisor"][field]
            flag = at + OBSERVATION_COLUMNS
            if quantity == PHASE and flag < end and ZERO <= data[flag] <= NINE:
                values[slot, INDICATOR] = np.int64(data[flag]) - ZERO
        at += FIELD_COLUMNS
        early = at - 2 + POINT_COLUMN
        if shifted and quantity == STRENGTH and early < end and is_point(data[early]):
            at -= 2
    while at < end and not is_point(data[at]):
        at += 1
    return at >= end  # With more numbers than types, the header is not this epoch's.


@checked_kernel
def add_channels(
    epoch: Epoch,
    satellite: int,
    layout: SystemLayout,
    values: np.ndarray,
    standing: np.ndarray,
    rinex_2: bool,
    most: int,
) -> None:
    """Append a satellite's signals. The count goes on rising when the record is full."""
    l2p, l2c = layout["l2p_slot"], layout["l2c_slot"]
    if l2p != UNUSED and math.isnan(values[l2p, CODE]) and values[l2c, CODE] > 0:
        for column in range(PHASE, INDICATOR + 1 if math.isnan(values[l2c, PHASE]) else 0):
            values[l2c, column], values[l2p, column] = values[l2p, column], math.nan
    for slot in range(layout["slots"]):
        if most == 0 or (math.isnan(values[slot, CODE]) and math.isnan(values[slot, PHASE])):
            continue
        channel, most = epoch["count"], most - 1
        epoch["count"] += 1
        if channel >= MAX_CHANNELS:
            continue
        indicator = int(values[slot, INDICATOR]) if values[slot, INDICATOR] > 0 else 0
        flags = np.int64(standing[satellite, layout["band"][slot]]) | (LOST_LOCK if indicator & 1 else 0)
        # In RINEX 2, bit 1 swaps the wavelength factor. A whole cycle is a whole number of halves too.
        if indicator & 2 and not (rinex_2 and flags & HALF_CYCLE):
            flags |= UNFIXABLE
        strength = values[slot, STRENGTH]
        epoch["code_m"][channel], epoch["phase_cycles"][channel] = values[slot, CODE], values[slot, PHASE]
        epoch["doppler_hz"][channel] = values[slot, DOPPLER]
        epoch["cn0_dbhz"][channel] = strength if 0 < strength < _MAX_CN0_DBHZ else math.nan
        epoch["satellite"][channel], epoch["flags"][channel] = satellite, flags
        epoch["band"][channel], epoch["attribute"][channel] = layout["band"][slot], layout["attribute"][slot]


@checked_kernel
def _body_lines(
    kinds: np.ndarray, line: int, after: int, wanted: int, rinex_2: bool, body: np.ndarray
) -> bool:
    """List the `wanted` lines between an epoch line and `after`. In RINEX 2 an empty one may be data."""
    filled, last_filled = 0, line
    for other in range(line + 1, after):
        if kinds[other] != _EMPTY:
            body[min(filled, len(body) - 1)], last_filled = other, other
            filled += 1
    if filled == wanted:
        return True
    for index in range(wanted):
        body[index] = line + 1 + index
    return rinex_2 and last_filled <= line + wanted < after


@checked_kernel
def classify_lines(data: np.ndarray, starts: np.ndarray, rinex_2: bool) -> np.ndarray:
    """What each line looks like, for `parse_epochs`."""
    kinds = np.empty(len(starts) - 1, np.uint8)
    for line in range(len(kinds)):
        kinds[line] = _line_kind(data, starts[line], starts[line + 1] - 1, rinex_2)
    return kinds


@checked_kernel
def parse_epochs(
    data: np.ndarray,
    starts: np.ndarray,
    kinds: np.ndarray,
    line: int,
    final: bool,
    systems: np.ndarray,
    standing: np.ndarray,
    rinex_2: bool,
    shifted: bool,
    blank_letter: int,
    skipped: np.ndarray,
    thinning_ns: np.ndarray,
    epochs: np.ndarray,
) -> tuple[int, int, int, int]:
    """Fill `epochs` from `line` on, and mark in `skipped` the letter of each system that is passed over.

    `thinning_ns` holds the least time between the epochs that are wanted, and the time of the last of them.
    Returns a `Stop`, how many were filled, the line that it stopped at, and the line after that record.
    """
    values = np.empty((MAX_OBSERVATION_TYPES, INDICATOR + 1))
    per_line = RINEX_2_FIELDS_PER_LINE if rinex_2 else MAX_OBSERVATION_TYPES
    lines_each = max(-(-systems[0]["fields"] // per_line), 1)
    body = np.empty(MAX_EPOCH_SATELLITES * (lines_each + 1), np.int64)
    filled = 0
    while filled < len(epochs):
        after = line + 1
        while after < len(kinds) and kinds[after] != _EPOCH:
            if kinds[after] == _LABELLED and kinds[line] == _EPOCH:
                break
            after += 1
        if line >= len(kinds) or (after == len(kinds) and not final):
            return Stop.MORE.value, filled, line, line
        if kinds[line] != _EPOCH:
            return Stop.STRAY.value, filled, line, after
        time_ns, flag, count, names = read_epoch_line(data, starts[line], starts[line + 1] - 1)
        if flag < 0:
            return Stop.BAD_EPOCH_LINE.value, filled, line, after
        if MOVING <= flag <= MARK:
            return Stop.EVENT.value, filled, line, after
        if count > MAX_EPOCH_SATELLITES:
            return Stop.TOO_MANY_SATELLITES.value, filled, line, after
        if abs(time_ns - thinning_ns[1]) < thinning_ns[0]:
            line = after
            continue
        name_lines = max(count - 1, 0) // _RINEX_2_NAMES_PER_LINE if rinex_2 else 0
        if not _body_lines(kinds, line, after, name_lines + count * lines_each, rinex_2, body):
            return Stop.BAD_LINE_COUNT.value, filled, line, after

        epoch, most = epochs[filled], MAX_OBSERVATION_TYPES
        while True:  # If the channels do not fit, go round again with fewer for each satellite.
            epoch["time_ns"], epoch["count"] = time_ns, 0
            for index in range(count):
                row, column = index // _RINEX_2_NAMES_PER_LINE, index % _RINEX_2_NAMES_PER_LINE
                named = body[index] if not rinex_2 else body[row - 1] if row else line
                at = starts[named]
                if rinex_2:
                    at = (at + _RINEX_2_NAME_COLUMN if row else names) + 3 * column
                satellite = read_satellite(data, at, starts[named + 1] - 1, blank_letter)
                if satellite == MALFORMED:
                    return Stop.BAD_SATELLITE.value, filled, named, after
                if satellite < 0 or systems[satellite // 100]["slots"] == 0:
                    skipped[-satellite if satellite < 0 else np.int64(_LETTERS[satellite // 100])] = True
                    continue
                layout = systems[satellite // 100]
                for slot in range(layout["slots"]):
                    for quantity in range(INDICATOR + 1):
                        values[slot, quantity] = math.nan
                for part in range(lines_each):
                    own, first = body[name_lines + index * lines_each + part], part * per_line
                    at, last = starts[own] + (0 if rinex_2 else 3), min(first + per_line, layout["fields"])
                    if not _read_fields(data, at, starts[own + 1] - 1, layout, first, last, shifted, values):
                        return Stop.BAD_NUMBER.value, filled, own, after
                add_channels(epoch, satellite, layout, values, standing, rinex_2, most)
            if epoch["count"] <= MAX_CHANNELS:
                break
            most = min(most - 1, epoch["count"] // count + 2)
        if flag == SLIP_RECORDS:
            return Stop.SLIPS.value, filled, line, after
        for channel in range(epoch["count"] if flag == POWER_FAILURE else 0):
            epoch["flags"][channel] |= LOST_LOCK
        line, filled, thinning_ns[1] = after, filled + 1, time_ns
    return Stop.FULL.value, len(epochs), line, line
