"""The batch manifest: a CSV with a row for each pair, and a column for each input or setting."""

import dataclasses
import glob
import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from srgps.error_model import PRESETS
from srgps.errors import InputError, suggestion
from srgps.files.atomic import StrPath
from srgps.files.limits import MAX_TEXT_BYTES
from srgps.files.table import Table
from srgps.files.typed import LAST_WEEK, parse_number, parse_numbers, parse_systems
from srgps.formats.gnss_sdr.conf import is_layout
from srgps.formats.tables.truth import is_vector
from srgps.ranges import check_range
from srgps.settings import Settings
from srgps.survey_settings import SURVEY_FIELDS

MANIFEST_VERSION = 1
SUMMARY_NAME = "summary"
SETTING_COLUMNS = tuple(field.name for field in dataclasses.fields(Settings))
SOURCE_COLUMNS = ("rover", "base", "nav")
_OPTION_COLUMNS = (
    "start",
    "end",
    "truth",
    "antex",
    "attitude",
    "lever_arm_m",
    "lever_sigma_m",
    "conf",
    "gps_week",
    "date",
    "marks",
    "photos",
)
_COLUMNS = ("name", *SOURCE_COLUMNS, *SETTING_COLUMNS, *_OPTION_COLUMNS, "note", "format_version")
# No folders and no leading dot, and nothing that a spreadsheet would take for a formula.
_NAME = re.compile(r"\w[\w .+-]{0,59}")
_VECTORS = ("base_position_m", "base_marker_m", "lever_arm_m")
_SWITCHES = [field.name for field in dataclasses.fields(Settings) if isinstance(field.default, bool)]
_TRUE, _FALSE = ("1", "true", "yes"), ("0", "false", "no")


@dataclass(frozen=True)
class Entry:
    """One pair: the fields that its row fills, as typed, and the folder that its paths start from."""

    name: str
    place: str
    folder: Path
    fields: dict[str, str]

    def values(self) -> dict[str, Any]:
        """The fields as `srgps.solve` takes them, with each file as an absolute `Path`."""
        missing = [name for name in SOURCE_COLUMNS if not self.fields.get(name, "").strip("| ")]
        if missing:
            raise InputError(f"{self.place}: {missing[0]} is empty. Name a file.")
        values = {}
        for name, text in self.fields.items():
            try:
                values[name] = self._value(name, text)
            except InputError as error:
                raise InputError(f"{self.place}, column {name}: {error}") from None
        return values

    def _value(self, name: str, text: str) -> Any:
        if name in (*SOURCE_COLUMNS, "marks", "photos"):
            return [self._pattern(part.strip()) for part in text.split("|") if part.strip()]
        if name == "geoid":
            return self._path(text) if os.path.isfile(self._path(text)) else text
        if name in SURVEY_FIELDS and name not in _VECTORS:
            return text
        if name in _VECTORS or (name == "truth" and is_vector(text)):
            return tuple(parse_numbers(text, 3))
        if name in ("architecture", "start", "end", "date", "exclude") or (
            name == "model" and text in PRESETS
        ):
            return text
        if name == "conf" and is_layout(text):
            return text
        if name in ("model", "truth", "antex", "attitude", "conf"):
            return self._path(text)
        if name == "systems":
            return parse_systems(text)
        if name in _SWITCHES:
            if text.lower() not in _TRUE + _FALSE:
                raise InputError(f"{text!r} must be true or false.")
            return text.lower() in _TRUE
        number = parse_number(text)
        if name == "gps_week":
            check_range(name, number, 0, LAST_WEEK)
            return int(number)
        return number

    def _path(self, text: str) -> Path:
        return self.folder / os.path.expanduser(text)

    def _pattern(self, text: str) -> Path:
        """A file or a glob, in which the manifest's own folder is taken literally."""
        relative = os.path.expanduser(text)
        literal = os.path.exists(self.folder / relative) or glob.escape(text) == text
        return (self.folder if literal else Path(glob.escape(str(self.folder)))) / relative


def read_manifest(path: StrPath) -> list[Entry]:
    """The pairs in order. A fault in a row's values waits for `Entry.values`, and stops no other."""
    table = Table(path, _COLUMNS, MAX_TEXT_BYTES)
    table.check_version(MANIFEST_VERSION)
    for column in filter(None, table.header):
        if column not in _COLUMNS:
            raise InputError(f"{path}: the column {column!r} is unknown. {suggestion(column, _COLUMNS)}")
    names = table.texts("name")
    filled = [name for name in (*SETTING_COLUMNS, *_OPTION_COLUMNS) if name in table]
    texts = {column: table.texts(column) for column in (*SOURCE_COLUMNS, *filled)}
    if not names:
        raise InputError(f"{path} lists no pairs. Add a row for each under the header.")
    taken = {SUMMARY_NAME: "the summary table"}
    for row, name in enumerate(names):
        names[row] = name = unicodedata.normalize("NFC", name)
        if not _NAME.fullmatch(name):
            raise table.error(
                row,
                f"the name {name[:70]!r} cannot name a file. Start with a letter or digit, and use up to 60 "
                "letters, digits, spaces and . _ + -",
            )
        if name.casefold() in taken:
            raise table.error(row, f"the name {name!r} is taken by {taken[name.casefold()]}. Choose another.")
        taken[name.casefold()] = f"line {table.lines[row]}"
    folder = Path(path).absolute().parent
    return [
        Entry(
            name,
            f"{path} line {table.lines[row]}",
            folder,
            {key: cells[row] for key, cells in texts.items() if cells[row]},
        )
        for row, name in enumerate(names)
    ]
