"""CSV tables with named columns, as programs and spreadsheets save them."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from srgps.errors import InputError, suggestion
from srgps.files.atomic import StrPath
from srgps.files.limits import MAX_TABLE_BYTES
from srgps.files.text import doubt, read_words
from srgps.files.typed import LAST_WEEK, parse_time
from srgps.gnss.time import SECOND_NS, WEEK_NS, WEEK_S

TIME_COLUMNS = ("time_gps", "gps_week", "tow_s")
_HEADER_SEARCH_LINES = 50
_DELIMITERS = ",;\t|"
_GROUP_GAP = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")  # Between thousands.
#: How pandas, R and spreadsheets write a value that is missing.
MISSING = frozenset({"", "nan", "na", "<na>", "n/a", "#n/a", "#nv", "none", "null"})
#: A spreadsheet turns True and False into the words of its own language.
_TRUE = "1 1.0 1,0 true yes wahr vrai verdadero vero verdadeiro waar sant sann sand tosi prawda pravda истина"
_FALSE = "0 0.0 0,0 false no falsch faux falso onwaar falskt usann falsk epätosi fałsz nepravda ложь"
_FLAGS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)


class Table:
    """The `known` columns of a file. Titles above the header, blank rows and `#` comments are passed over."""

    def __init__(self, path: StrPath, known: Collection[str], limit: int = MAX_TABLE_BYTES) -> None:
        self.path = Path(path)
        #: The line of each row in the file.
        self.lines: list[int] = []
        content, sure = read_words(path, limit)
        text = io.StringIO(content)
        header_line, self._delimiter, self.header = self._find_header(text, known)
        places = {name: self.header.index(name) for name in known if name in self.header}
        for name in places:
            if self.header.count(name) > 1:
                raise InputError(f"{path} line {header_line}: two columns are named {name}. Remove one.")
        self._cells: dict[str, list[str]] = {name: [] for name in places}
        targets = [(self._cells[name].append, place) for name, place in places.items()]
        #: True when the file ends within its last row.
        self.cut = False
        for line, row in self._rows(text, header_line):
            self.lines.append(line)
            self.cut = len(row) < len(self.header) and not content.endswith("\n")
            row += [""] * (len(self.header) - len(row))
            for append, place in targets:
                append(row[place])
            sure = sure or any(doubt(f"{path} line {line}", row[place]) for _, place in targets)

    def _find_header(self, text: io.StringIO, known: Collection[str]) -> tuple[int, str, list[str]]:
        for line in range(1, _HEADER_SEARCH_LINES + 1):
            candidate = text.readline()[: csv.field_size_limit()]
            for delimiter in _DELIMITERS:
                names = [
                    _column_name(cell) for cell in next(csv.reader([candidate], delimiter=delimiter), [])
                ]
                if len(set(names) & set(known)) >= 2:
                    return line, delimiter, names
        raise InputError(
            f"{self.path} has no header line. It must be a CSV with columns from: {', '.join(known)}."
        )

    def _rows(self, text: io.StringIO, header_line: int) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(text, delimiter=self._delimiter, skipinitialspace=True)
        width = len(self.header)
        try:
            for row in reader:
                line, first = header_line + reader.line_num, "".join(row[:1]).strip()
                if first.startswith("#") or not (first or "".join(row).strip()):
                    continue
                if _column_name(first) == self.header[0] and list(map(_column_name, row)) == self.header:
                    continue  # Files were joined.
                if "".join(row[width:]).strip():
                    raise InputError(
                        f"{self.path} line {line} has {len(row)} fields, but the header has {width}. "
                        f"Put quotes around a field that holds {self._delimiter!r}."
                    )
                yield line, row
        except csv.Error as error:
            raise InputError(
                f"{self.path} line {header_line + reader.line_num}: {error}. Check the quotes."
            ) from None

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self._cells

    def error(self, row: int, message: str) -> InputError:
        """An error that names the file and the row's line."""
        return InputError(f"{self.path} line {self.lines[row]}: {message}")

    def check_version(self, newest: int) -> None:
        """Refuse a file whose `format_version`, if it has that column, is newer than this."""
        if "format_version" in self:
            version = np.nanmax(self.numbers("format_version", 1, math.inf, optional=True), initial=0)
            if version > newest:
                raise InputError(
                    f"{self.path} has format version {version:g}, but this gr-srgps reads up to {newest}. "
                    "Upgrade it."
                )

    def texts(self, name: str) -> list[str]:
        """A column that must be there."""
        if name not in self:
            near = suggestion(name, [other for other in self.header if other not in self])
            hint = near.replace("Did you mean", "Is it") if near.startswith("Did") else "Add it."
            raise InputError(f"{self.path} has no column named {name}. {hint}")
        return [cell.strip() for cell in self._cells[name]]

    def numbers(self, name: str, low: float, high: float, optional: bool = False) -> np.ndarray:
        """A column of numbers from `low` to `high`. If they are optional, an empty field is NaN."""
        cells = self.texts(name)
        try:
            values = np.array([cell or "nan" for cell in cells], float)
        except ValueError:
            # A comma is a decimal mark only where it cannot be one that separates thousands.
            comma = not any("." in cell for cell in cells) and (
                self._delimiter != "," or not all(re.fullmatch(r"[^,]*(,\d{3})*", cell) for cell in cells)
            )
            values = np.array([self._number(name, row, cell, comma) for row, cell in enumerate(cells)])
        wrong = (values < low) | (values > high) if optional else ~((values >= low) & (values <= high))
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(
                row, f"{name} is {cells[row][:40]!r}, but must be a number from {low:g} to {high:g}."
            )
        return values

    def _number(self, name: str, row: int, cell: str, decimal_comma: bool) -> float:
        plain = _GROUP_GAP.sub("", cell).replace("\N{MINUS SIGN}", "-")
        try:
            return (
                float(plain.replace(",", ".") if decimal_comma else plain)
                if cell.lower() not in MISSING
                else math.nan
            )
        except ValueError:
            raise self.error(
                row, f"{name} is {cell[:40]!r}, but must be a plain number, such as -1234.5."
            ) from None

    def flags(self, name: str) -> np.ndarray:
        """A column of 1 and 0, or of true and false."""
        cells = self.texts(name)
        for row, cell in enumerate(cells):
            if cell.lower() not in _FLAGS:
                raise self.error(row, f"{name} is {cell[:40]!r}, but must be 1 or 0, or true or false.")
        return np.array([_FLAGS[cell.lower()] for cell in cells], bool)

    def times_ns(self) -> np.ndarray:
        """GPS time, from `gps_week` and `tow_s`, or else from `time_gps`."""
        if "time_gps" in self and not ("gps_week" in self and "tow_s" in self):
            return np.array(
                [self._time_ns(row, cell) for row, cell in enumerate(self.texts("time_gps"))], np.int64
            )
        weeks = self.numbers("gps_week", 0, LAST_WEEK)
        if (weeks % 1).any():
            raise self.error(int((weeks % 1 > 0).argmax()), "gps_week must be a whole number.")
        return weeks.astype(np.int64) * WEEK_NS + np.rint(
            self.numbers("tow_s", 0, WEEK_S) * SECOND_NS
        ).astype(np.int64)

    def _time_ns(self, row: int, cell: str) -> int:
        try:
            return parse_time(cell)
        except InputError as error:
            raise self.error(row, str(error)) from None

    def series(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Times, and these values (rows, k), in time order, without repeats and rows with a NaN."""
        time_ns = self.times_ns()
        rows = np.argsort(time_ns, kind="stable")
        rows = rows[~np.isnan(values[rows]).any(axis=1)]
        if not len(rows):
            raise InputError(f"{self.path} has no complete row under its header.")
        repeats = np.flatnonzero(np.diff(time_ns[rows]) == 0) + 1
        clashes = repeats[(values[rows[repeats]] != values[rows[repeats - 1]]).any(axis=1)]
        if len(clashes):
            earlier = self.lines[rows[clashes[0] - 1]]
            raise self.error(
                rows[clashes[0]],
                f"the time is that of line {earlier}, but the values differ. Give times more digits.",
            )
        rows = np.delete(rows, repeats)
        return time_ns[rows], values[rows]


def _column_name(cell: str) -> str:
    return "_".join(cell.strip().lstrip("\ufeff#").strip(' "').lower().split())
