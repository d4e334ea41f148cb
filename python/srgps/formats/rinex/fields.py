"""Kernels that read single RINEX fields from bytes. Each is given the end of its line, and stops there."""

import math
from typing import Any

import numpy as np

from srgps.compiled import checked_kernel, kernel, uint
from srgps.gnss.signals import SYSTEMS
from srgps.gnss.time import SECOND_NS

BLANK, POINT, COMMA, MINUS, PLUS, ZERO, NINE = b" .,-+09"
_A, _Z, _D, _E, _LOWER_CASE = *b"AZDE", 32
_LETTERS = np.frombuffer(SYSTEMS.encode(), np.uint8)
_DAYS_BEFORE_MONTH = np.array([0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365])
_POWERS = 10.0 ** np.arange(121)

OBSERVATION_COLUMNS = 14
POINT_COLUMN = 10
#: What `read_satellite` gives for bad bytes. For another system it gives minus the letter's ASCII code.
MALFORMED = -1


@checked_kernel
def is_point(byte: int) -> bool:
    """True for a decimal point or a decimal comma."""
    return (byte == POINT) | (byte == COMMA)


@checked_kernel
def skip_blanks(data: np.ndarray, at: int, end: int) -> int:
    """The first position that holds no blank or tab, or `end`."""
    while at < end and (data[at] == BLANK or data[at] == 9):
        at += 1
    return min(at, end)


@checked_kernel
def read_integer(data: np.ndarray, at: int, end: int) -> tuple[int, int]:
    """Up to nine digits after any blanks: their value, or -1 if there are none, and where they end."""
    first = at = skip_blanks(data, at, end)
    value = 0
    while at < min(end, first + 9) and ZERO <= data[at] <= NINE:
        value = 10 * value + data[at] - ZERO
        at += 1
    return value if at > first else -1, at


@checked_kernel
def read_time(data: np.ndarray, at: int, end: int) -> tuple[int, int]:
    """A date and time, as nanoseconds since 1980-01-06 or else -1, and where it ends. Any spacing will do."""
    year, at = read_integer(data, at, end)
    month, at = read_integer(data, at, end)
    day, at = read_integer(data, at, end)
    hour, at = read_integer(data, at, end)
    minute, at = read_integer(data, at, end)
    second, at = read_integer(data, at, min(end, skip_blanks(data, at, end) + 2))
    fraction_ns, digit_ns = 0, SECOND_NS
    if at < end and is_point(data[at]):
        second, at = max(second, 0), at + 1
        while at < end and ZERO <= data[at] <= NINE:
            digit_ns //= 10
            fraction_ns += (data[at] - ZERO) * digit_ns
            at += 1
    if 0 <= year < 100:
        year += 1900 if year >= 80 else 2000
    if not (1980 <= year < 2100 and 1 <= month <= 12 and 0 <= hour <= 24):
        return -1, at
    days = _DAYS_BEFORE_MONTH[month - 1] + (year % 4 == 0 and month > 2)
    length = _DAYS_BEFORE_MONTH[month] + (year % 4 == 0 and month >= 2) - days
    if not (1 <= day <= length and 0 <= minute <= 60 and 0 <= second <= 60):
        return -1, at
    days += 365 * (year - 1980) + (year - 1977) // 4 + day - 6
    return (((days * 24 + hour) * 60 + minute) * 60 + second) * SECOND_NS + fraction_ns, at


@checked_kernel
def read_satellite(data: np.ndarray, at: int, end: int, blank_letter: int) -> int:
    """The number of a satellite written as `G01`, `G 1` or `  1`. See `MALFORMED`."""
    if at + 3 > end:
        return MALFORMED
    letter = blank_letter if data[at] == BLANK else data[at]
    prn, after = read_integer(data, at + 1, at + 3)
    if prn < 0 or after != at + 3 or not _A <= letter <= _Z:
        return MALFORMED
    for system in range(len(_LETTERS)):
        if letter == _LETTERS[system] and prn > 0:
            return 100 * system + prn
    return -letter


@kernel
def _plain_thousandths(data: np.ndarray, at: int) -> int:
    """A whole field that is blanks, digits, a point and three digits, as nearly all are; else 0. It has no
    branches, and checks no index.
    """
    value, begun, plain = 0, False, data[uint(at + POINT_COLUMN)] == POINT
    for column in range(OBSERVATION_COLUMNS):
        byte: Any = np.int64(data[uint(at + column)])
        digit = (byte >= ZERO) & (byte <= NINE)
        if column != POINT_COLUMN:
            plain &= digit | ((byte == BLANK) & (not begun) & (column < POINT_COLUMN))
            value, begun = 10 * value + (byte & 15), begun | digit
    return value * plain


@checked_kernel
def read_thousandths(data: np.ndarray, at: int, end: int) -> float:
    """An F14.3 field times 1000: NaN when it is missing or zero, and infinity when it is damaged.

    The decimal point must be in its column. That is what shows a shifted line, or a number that was cut.
    """
    plain = _plain_thousandths(data, at) if 0 <= at <= min(end, len(data)) - OBSERVATION_COLUMNS else 0
    if plain:
        return 1.0 * plain
    value, digits, sign, sound = 0, 0, 1, at + OBSERVATION_COLUMNS <= end
    for column in range(min(OBSERVATION_COLUMNS, end - at)):
        byte = data[at + column]
        if column == POINT_COLUMN and is_point(data[at + column]):
            digits += 1
        elif ZERO <= byte <= NINE:
            value, digits = 10 * value + byte - ZERO, digits + 1
            sound = sound and column != POINT_COLUMN
        elif digits or column >= POINT_COLUMN or (byte != BLANK and sign < 0):
            sound = False
        elif byte == MINUS:
            sign = -1
        elif byte != BLANK and byte != PLUS:
            sound = False
    if value == 0:
        return math.nan
    return float(sign * value) if sound else math.inf


@checked_kernel
def read_real(data: np.ndarray, at: int, end: int) -> float:
    """A Fortran real that ends at `end`, such as `-.28D-08`: zero when blank, and NaN when it is damaged."""
    at = skip_blanks(data, at, end)
    if at == end:
        return 0.0
    sign = -1.0 if data[at] == MINUS else 1.0
    at += data[at] == MINUS or data[at] == PLUS
    value, digits, point = 0, 0, -1
    while at < end and digits < 18:
        if ZERO <= data[at] <= NINE:
            value, digits = 10 * value + data[at] - ZERO, digits + 1
        elif point < 0 and is_point(data[at]):
            point = digits
        else:
            break
        at += 1
    exponent = point - digits if point >= 0 else 0
    if at + 1 < end and _D <= data[at] & ~_LOWER_CASE <= _E:
        negative = data[at + 1] == MINUS
        power, at = read_integer(data, at + 1 + (negative or data[at + 1] == PLUS), end)
        if not 0 <= power < 100:
            return math.nan
        exponent += -power if negative else power
    if digits == 0 or at != end:
        return math.nan
    return sign * (value * _POWERS[exponent] if exponent >= 0 else value / _POWERS[-exponent])
