"""Numbers, coordinates and times as people type them. What could mean two things is refused."""

import re
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from srgps.errors import InputError
from srgps.gnss.time import GPS_EPOCH, SECOND_NS, WEEK_S, from_datetime, from_week

_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'", "\u2032": "'"}
    | {"\u2033": '"', "\u201d": '"', "\u00ba": "\u00b0"}
)
_MAX_CHARACTERS = 200
_NUMBER = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity)")
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([ ',.])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]*))?")
_SIXTIETHS = r"([0-9]+(?:[.,][0-9]+)?)"
_ANGLE = re.compile(
    rf"([+-]?)\s*{_SIXTIETHS}\s*(?:deg|[\u00b0d:])?\s*(?:(?<![0-9]){_SIXTIETHS}\s*[':]?\s*"
    rf"(?:(?<![0-9]){_SIXTIETHS}\s*(?:\"|'')?)?)?"
)
_CLOCK = r"(?:[t\s_]+([0-9]{1,2})[:\s]([0-9]{1,2})(?:[:\s]([0-9]{1,2})(?:[.,]([0-9]+))?)?)?"
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.\s]\s*([0-9]{1,2})[-/.\s]\s*([0-9]{1,2})" + _CLOCK)
_DAY_FIRST = re.compile(r"([0-9]{1,2})\.([0-9]{1,2})\.([0-9]{4})" + _CLOCK)
_COMPACT = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})(?:t([0-9]{2})([0-9]{2})([0-9]{2})?(?:[.,]([0-9]+))?)?")
_WEEK = re.compile(r"([0-9]{1,4})[:\s]+([0-9]+(?:[.,][0-9]+)?)")
_LAST_YEAR = 2099
LAST_WEEK = 9999


def _tidy(text: str) -> str:
    return text.translate(_PLAIN).strip().lower() if len(text) <= _MAX_CHARACTERS else ""


def _shown(text: object) -> str:
    return repr(str(text)[:60])


def parse_number(text: str, name: str = "the value") -> float:
    """A number with a decimal point or comma, perhaps with grouped thousands or a Fortran exponent."""
    plain = _tidy(text)
    grouped = _GROUPED.fullmatch(plain)
    if grouped and grouped[3] is None and plain.count(",") == 1:
        raise InputError(
            f"{name} is {_shown(text)}, which may mean {plain.replace(',', '.')} or "
            f"{plain.replace(',', '')}. Write one of those."
        )
    if grouped and not _NUMBER.fullmatch(plain):
        plain = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or ''}"
    plain = plain.replace(",", ".").replace("d", "e")
    if not _NUMBER.fullmatch(plain):
        raise InputError(f"{name} is {_shown(text)}, which is not a number. Write it as in 1.5 or 1e-7.")
    return float(plain)


def parse_numbers(text: str, count: int, name: str = "the value") -> tuple[float, ...]:
    """`count` numbers between blanks, commas or semicolons, perhaps in brackets."""
    plain = _tidy(text).strip("()[] ")
    for separator in (r"\s*;\s*", r",?\s+", r"\s*,\s*"):
        words = re.split(separator, plain)
        if len(words) == count:
            return tuple(parse_number(word, f"a part of {name}") for word in words)
    raise InputError(f"{name} is {_shown(text)}, but must be {count} numbers with blanks between them.")


def parse_systems(text: str) -> str:
    """System letters as `Settings` takes them, from any case, with or without commas and blanks."""
    return re.sub(r"[\s,]", "", text.upper())


def parse_degrees(text: str, hemispheres: str, name: str) -> float:
    """A latitude (`hemispheres` is NS) or longitude (EW), as in -22.5, 22.5S, S 22 30 or 22°30'00"S."""
    plain, sign, letters = _tidy(text), 1, hemispheres.lower()
    lettered = re.fullmatch(rf"([{letters}])\s*([0-9].*)|([0-9].*?)\s*([{letters}])", plain)
    if lettered:
        plain, sign = lettered[2] or lettered[3], -1 if (lettered[1] or lettered[4]) == letters[1] else 1
    match = _ANGLE.fullmatch(plain)
    parts = [float(part.replace(",", ".")) for part in match.groups()[1:] if part] if match else []
    if not match or any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise InputError(
            f"{name} is {_shown(text)}, which is not an angle. "
            f"Write degrees, as in -22.5 or 22.5{hemispheres[1]}."
        )
    degrees = (-sign if match[1] == "-" else sign) * sum(part / 60**place for place, part in enumerate(parts))
    low, high = (-90, 90) if letters == "ns" else (-180, 360)
    if not low <= degrees <= high:
        raise InputError(f"{name} is {_shown(text)}, but must be from {low} to {high} degrees.")
    return degrees


def parse_time(moment: Any) -> int:
    """Nanoseconds of a GPS time: `2024-06-24 08:20:00`, week and seconds as `2320:116400`, or a datetime."""
    text = moment.isoformat() if isinstance(moment, date) else str(moment)
    if isinstance(moment, int | np.integer) and moment > WEEK_S * SECOND_NS:
        return int(moment)
    plain = re.sub(r"\s*gpst?$", "", _tidy(text))
    if re.search(r":[0-9.,]+\s*(z|utc|gmt|[+-][0-9]{2}(:?[0-9]{2})?)$", plain):
        raise InputError(
            f"{_shown(text)} has a time zone, but must be GPS time, which has none. Since 2017 that is UTC "
            "plus 18 s."
        )
    if (week := _WEEK.fullmatch(plain)) and int(week[1]) > 24:  # Less would be an hour of the day.
        tow_s = float(week[2].replace(",", "."))
        if tow_s > WEEK_S:
            raise InputError(f"{_shown(text)}: the seconds of a week must be from 0 to {WEEK_S}.")
        return from_week(int(week[1]), tow_s)
    match = _YEAR_FIRST.fullmatch(plain) or _COMPACT.fullmatch(plain) or _DAY_FIRST.fullmatch(plain)
    if not match:
        raise InputError(
            f"{_shown(text)} is not a time. Write GPS time with the year first, as in 2024-06-24T08:20:00, "
            "or a week and its seconds, as in 2320:116400."
        )
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    year, day = (day, year) if match.re is _DAY_FIRST else (year, day)
    next_day = (hour, minute, second) == (24, 0, 0)
    try:
        calendar = datetime(year, month, day, 0 if next_day else hour, minute, second)
    except ValueError as error:
        raise InputError(f"{_shown(text)} is not a time: {error}.") from None
    if calendar < GPS_EPOCH or year > _LAST_YEAR:
        raise InputError(f"{_shown(text)} must be from {GPS_EPOCH:%Y-%m-%d} to the end of {_LAST_YEAR}.")
    return from_datetime(calendar + timedelta(days=next_day)) + int((match[7] or "").ljust(9, "0")[:9])
