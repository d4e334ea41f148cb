"""Event marks in a file of their own: DJI's .MRK, a table of times, or a bare list of them."""

import re

import numpy as np

from srgps.errors import InputError
from srgps.files.atomic import StrPath
from srgps.files.table import TIME_COLUMNS, Table
from srgps.files.text import read_text
from srgps.files.typed import LAST_WEEK, parse_time
from srgps.formats.outputs.columns import MAX_EVENT_NAME
from srgps.gnss.time import WEEK_S, from_week
from srgps.recording import Mark

MARKS_VERSION = 1
_MAX_OFFSET_M = 100.0
_MAX_LINE = 1000
_NAME_COLUMNS = ("name", "event")
_OFFSET_COLUMNS = ("offset_east_m", "offset_north_m", "offset_up_m")
_COLUMNS = (*TIME_COLUMNS, *_NAME_COLUMNS, *_OFFSET_COLUMNS, "format_version")
_GAP, _NUMBER = r"[\s,;\"]+", r"(-?[0-9]{1,9}(?:[.,][0-9]{1,9})?)"
#: The photograph's number, seconds, [week], and millimetres north, east and down. The rest is not needed.
_DJI = re.compile(
    rf"\"?([0-9]{{1,9}}){_GAP}{_NUMBER}{_GAP}\[ *(-?[0-9]{{1,5}})\]"
    + "".join(rf"{_GAP}{_NUMBER} *, *{letter}\b" for letter in "NEV")
)
_DJI_WEEK = re.compile(r"\[ *-?[0-9]{1,5}\]")


def read_marks(path: StrPath) -> list[Mark]:
    """The marks in the file's own order. The kind of file is told from its content."""
    numbered = enumerate(map(str.strip, read_text(path).split("\n")), 1)
    lines = [
        (f"{path} line {n}", line[:_MAX_LINE]) for n, line in numbered if line.strip(",;") and line[0] != "#"
    ]
    if not lines:
        raise InputError(f"{path} holds no marks. Give a DJI .MRK file, or a table of GPS times.")
    first = lines[0][1].strip('",;').lower()
    if _DJI_WEEK.search(first) and first[0].isdigit():
        return [_dji_mark(*line) for line in lines]
    if first == "time_gps" or re.fullmatch(r"[0-9][0-9tz\s:.,;/+-]*(gpst?|utc)?", first):
        return [_listed_mark(*line) for line in lines[first == "time_gps" :]]
    return _table_marks(Table(path, _COLUMNS))


def _dji_mark(place: str, line: str) -> Mark:
    match = _DJI.match(line)
    if not match:
        raise InputError(
            f"{place} is cut off or damaged. It must start as in: 1 271041.743 [2097] -4,N -15,E 194,V"
        )
    tow_s, week, north, east, down = (float(word.replace(",", ".")) for word in match.groups()[1:])
    if max(map(abs, (north, east, down))) > 1000 * _MAX_OFFSET_M:
        raise InputError(f"{place}: an offset is over {_MAX_OFFSET_M:g} m. They must be in millimetres.")
    timed = 0 <= week <= LAST_WEEK and 0 <= tow_s <= WEEK_S  # A drone that has no time yet writes others.
    return Mark(
        from_week(int(week), tow_s) if timed else 0, match[1], (east / 1000, north / 1000, -down / 1000)
    )


def _listed_mark(place: str, line: str) -> Mark:
    try:
        return Mark(parse_time(re.sub(r"^([0-9]{4})\s*[,;]\s*", r"\1 ", line.strip('",;'))))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _table_marks(table: Table) -> list[Mark]:
    table.check_version(MARKS_VERSION)
    if not len(table):
        raise InputError(f"{table.path} holds no marks. Add a row for each under the header.")
    names = next((table.texts(name) for name in _NAME_COLUMNS if name in table), [""] * len(table))
    for row, name in enumerate(names):
        if len(name) > MAX_EVENT_NAME:
            raise table.error(row, f"the name has over {MAX_EVENT_NAME} characters. Shorten it.")
    marks = list(map(Mark, table.times_ns().tolist(), names))
    if any(name in table for name in _OFFSET_COLUMNS):
        offsets_m = np.transpose(
            [table.numbers(name, -_MAX_OFFSET_M, _MAX_OFFSET_M) for name in _OFFSET_COLUMNS]
        )
        return [
            mark._replace(offset_m=tuple(row)) for mark, row in zip(marks, offsets_m.tolist(), strict=True)
        ]
    return marks
