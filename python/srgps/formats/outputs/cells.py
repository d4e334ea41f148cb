"""Users' own text in a CSV."""

import csv
import io
import re
from collections.abc import Iterable


def csv_line(values: Iterable[object]) -> str:
    """A row, with quotes where they are needed. No spreadsheet runs its text as a formula."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_inert, values))
    return line.getvalue()


def printable(text: str) -> str:
    """The text with a blank for each control character."""
    return "".join(c if c.isprintable() else " " for c in text)


def _inert(value: object) -> object:
    """Safe even in a spreadsheet that splits the line at semicolons."""
    return re.sub(r'(^|;)(?=[ "]*[=+@-])', r"\1'", printable(value)) if isinstance(value, str) else value
