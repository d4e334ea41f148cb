"""One chart, as the marks and words that templates/parts.html.jinja draws.

Marks stretch to any width, while words are placed by percentages and keep their size. So one chart serves a
phone and a desktop. Both carry class names, and the style sheet gives them their look.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srgps.report.axes import Axis

_NARROW_LETTERS = 36  # What fits along an axis on a phone.


class Words(NamedTuple):
    """Text at percentages of the width and the height, moved right and down by some pixels."""

    text: str
    across: float
    down: float
    shift: tuple[int, int]
    style: str


class Chart:
    """Marks are given in the axes' units. `height` is in pixels, and a chart with none is square."""

    #: The outlines' units, across and down.
    SIZE = 2000

    def __init__(self, x: Axis, y: Axis, title: str, height: int | None = None) -> None:
        self.x, self.y, self.title, self.height = x, y, title, height
        #: Pairs of a style and an SVG outline.
        self.marks: list[tuple[str, str]] = []
        self.words: list[Words] = []
        #: The style of each entry.
        self.legend: dict[str, str] = {}
        grid = [f"M{across} 0v{self.SIZE}" for across in self._across(list(x.ticks))]
        grid += [f"M0 {down}h{self.SIZE}" for down in self._down(list(y.ticks))]
        self._path("".join(grid), "grid")
        stride = math.ceil(sum(len(text) + 2 for text in x.ticks.values()) / _NARROW_LETTERS)
        for k, (value, text) in enumerate(x.ticks.items()):
            self._put(text, x.share(value), 0, (0, 16), "tick middle" + " spare" * bool(k % stride))
        for value, text in y.ticks.items():
            self._put(text, 0, y.share(value), (-6, 4), "tick end")

    def _across(self, values: ArrayLike) -> np.ndarray:
        return np.rint(self.x.share(values) * self.SIZE).astype(int)

    def _down(self, values: ArrayLike) -> np.ndarray:
        return np.rint((1 - self.y.share(values)) * self.SIZE).astype(int)

    def _through(self, x: ArrayLike, y: ArrayLike) -> str:
        """An outline through some points, as steps from each to the next, which are short to write."""
        points = np.column_stack([self._across(x), self._down(y)])
        steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist()))
        return f"M{points[0, 0]} {points[0, 1]}l{steps or '0 0'}"

    def _path(self, outline: str, style: str) -> None:
        if outline:
            self.marks.append((style, outline))

    def _put(self, text: str, across: ArrayLike, up: ArrayLike, shift: tuple[int, int], style: str) -> None:
        x, y = (100 * np.array([across, 1 - np.asarray(up)], float)).round(1).tolist()
        self.words.append(Words(text, x, y, shift, style))

    def line(self, x: np.ndarray, y: np.ndarray, style: str) -> None:
        """A line that breaks at each NaN. A point that stands alone is a dot."""
        self._path(
            "".join(self._through(x[run], y[run]) for run in runs(np.isfinite(x + y))), f"line {style}"
        )

    def envelope(self, x: np.ndarray, low: np.ndarray, high: np.ndarray, style: str) -> None:
        """The area between two lines, with its outline, so that it is a line where they meet."""
        pieces = (
            self._through(np.append(x[run], x[run][::-1]), np.append(high[run], low[run][::-1]))
            for run in runs(np.isfinite(x + low + high))
        )
        self._path("".join(f"{piece}z" for piece in pieces), f"area {style}")

    def dots(self, x: np.ndarray, y: np.ndarray, style: str) -> None:
        """A dot for each point."""
        points = dict.fromkeys(zip(self._across(x).tolist(), self._down(y).tolist(), strict=True))
        self._path("".join(f"M{across} {down}l0 0" for across, down in points), f"dots {style}")

    def polygon(self, x: ArrayLike, y: ArrayLike, style: str) -> None:
        """A filled shape."""
        self._path(f"{self._through(x, y)}z", style)

    def boxes(self, left: ArrayLike, right: ArrayLike, low: ArrayLike, high: ArrayLike, style: str) -> None:
        """Rectangles. Their outline makes the thinnest wide enough to see."""
        sides = np.broadcast_arrays(
            self._across(left), self._across(right), self._down(low), self._down(high)
        )
        self._path(
            "".join(f"M{a} {c}H{b}V{d}H{a}z" for a, b, c, d in zip(*sides, strict=True)), f"box {style}"
        )

    def rule(self, y: float, label: str) -> None:
        """A limit across the chart."""
        self._path(f"M0 {self._down(y)}h{self.SIZE}", "line limit")
        self._put(label, 1, self.y.share(y), (-4, -5), "halo limit end")

    def label(self, x: float, y: float, text: str, style: str = "") -> None:
        """Words just above a point."""
        self._put(text, self.x.share(x), self.y.share(y), (0, -6), f"halo middle {style}")

    def note(self, across: float, up: float, text: str, style: str = "") -> None:
        """Words at shares of the width and the height."""
        self._put(text, across, up, (0, 0), f"halo ink {style}")


def runs(kept: np.ndarray) -> list[slice]:
    """Each stretch of consecutive true values."""
    edges = np.flatnonzero(np.diff(kept, prepend=False, append=False)).tolist()
    return list(map(slice, edges[::2], edges[1::2]))
