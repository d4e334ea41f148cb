"""Whole columns as lines of text. It gives what `%` gives, several times sooner."""

from collections.abc import Sequence

import numpy as np

from srgps.compiled import kernel

_MOST_DIGITS = 15  # That a double holds exactly.
_ZERO, _POINT, _MINUS = b"0.-"


def lines_of(columns: Sequence[np.ndarray], forms: Sequence[str]) -> str:
    """Comma-separated rows of ASCII, with nothing for NaN. Numbers must be rounded as their forms say."""
    commas = np.full((len(columns[0]), 1), ord(","), np.uint8)
    parts: list[np.ndarray] = []
    for column, form in zip(columns, forms, strict=True):
        parts += _cells(column, form), commas
    padded = np.hstack(parts)
    padded[:, -1] = ord("\n")
    return padded[padded != 0].tobytes().decode("ascii")


def _cells(column: np.ndarray, form: str) -> np.ndarray:
    """The characters (row, place) of one column, among zeros."""
    if form[-1] in "df":
        places, values = int(form[2:-1] or 0), column.astype(float)
        largest = np.fmax.reduce(np.abs(values), initial=1.0) * 10.0**places
        if largest < 10.0**_MOST_DIGITS:
            return _digits(values, places, len(str(round(largest))) + 2)
    if form != "%s":
        values, owners = np.unique(column, return_inverse=True)
        column = np.array(["" if np.isnan(value) else form % value for value in values], "S")[owners]
    texts = column.astype("S")
    return texts.view(np.uint8).reshape(len(texts), texts.itemsize)


@kernel
def _digits(values: np.ndarray, places: int, width: int) -> np.ndarray:
    cells, scale = np.zeros((len(values), width), np.uint8), 10.0**places
    for i in range(len(values)):
        if not np.isnan(values[i]):
            rest, at, written = int(np.rint(abs(values[i]) * scale)), width - 1, 0
            while rest or written <= places:
                if written == places > 0:
                    cells[i, at], at = _POINT, at - 1
                cells[i, at], rest, at, written = _ZERO + rest % 10, rest // 10, at - 1, written + 1
            cells[i, at] = _MINUS if values[i] < 0 else 0
    return cells
