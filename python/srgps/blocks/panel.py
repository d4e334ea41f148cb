"""The drawing of the Qt display: fix state and baseline, VPL against VAL, and a sky plot."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from PyQt5.QtCore import QLineF, QPointF, QRectF, QSize, Qt, QTimer
from PyQt5.QtGui import QColor, QPainter, QPen
from PyQt5.QtWidgets import QSizePolicy, QWidget

from srgps.blocks.view import View
from srgps.formats.outputs.columns import printed_columns, round_up
from srgps.gnss.signals import satellite_name
from srgps.gnss.time import describe
from srgps.records import EXCLUDED, SLIP

_REFRESH_MS = 100
_MARGIN, _LINE, _HEADER = 12, 20, 172
_COLUMNS = ((0, 88), (0.38, 40), (0.72, 56))  # Where each starts, and the pixels that its names take.
_DECADES = (-2, 2)  # The plot runs from 1 cm to 100 m.
_PAPER, _INK, _FAINT, _GRID = "#ffffff", "#1c2430", "#667080", "#e1e5ea"
_GOOD, _POOR, _BAD = "#14804a", "#b86a00", "#c62828"
_SYSTEM_COLOURS = ("#1f6fc4", "#7b4fb5", "#00838f", "#8d6e3f", "#ad3f8f")
_FAULT_FREE = "#5b94d6"
_DOT, _NAME = QRectF(-3.5, -3.5, 7, 7), QRectF(-11, -4.5, 22, 9)  # What a satellite and its name cover.
_NAME_OFFSETS = ((0, 10), (0, -10), (16, 0), (-16, 0), (13, 9), (-13, 9), (13, -9), (-13, -9))  # Best first.
_LEVELS = {
    "VPL": "vpl_m",
    "HPL": "hpl_m",
    "Fault-free VPL": "vpl_fault_free_m",
    "Fault-free HPL": "hpl_fault_free_m",
}
_OTHERS = ("East", "North", "Up", "Range", "Sats", "Integers", "Fix risk", "Base age")
_FLAGS: Any = Qt
_LEFT, _CENTRE, _RIGHT = (
    _FLAGS.AlignVCenter | side for side in (_FLAGS.AlignLeft, _FLAGS.AlignHCenter, _FLAGS.AlignRight)
)


class _Canvas(QPainter):
    def text(self, box: QRectF, text: str, colour: str = _INK, side: Any = _LEFT, pixels: int = 13) -> None:
        font = self.font()
        font.setPixelSize(pixels)
        font.setBold(pixels > 13)
        self.setFont(font)
        self.setPen(QColor(colour))
        self.drawText(box, side, self.fontMetrics().elidedText(text, _FLAGS.ElideRight, int(box.width())))

    def label(self, x: float, y: float, text: str, colour: str = _FAINT) -> None:
        self.text(QRectF(x - 30, y - 8, 60, 16), text, colour, _CENTRE, 10)

    def stroke(self, lines: list[QLineF], colour: str, width: float = 1) -> None:
        self.setPen(QPen(QColor(colour), width))
        if lines:
            self.drawLines(*lines)


class Panel(QWidget):
    """Draws what `view` returns, ten times a second."""

    def __init__(self, view: Callable[[], View], title: str, span_s: float) -> None:
        super().__init__()
        self._view, self._title, self._span_s = view, title, span_s
        self.setMinimumSize(440, 600)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.update)
        self._timer.start(_REFRESH_MS)

    def showEvent(self, event: Any) -> None:
        """GRC's window opens small, with scroll bars. Make room for all of its panels."""
        if parent := self.parentWidget():
            needed = parent.minimumSizeHint() + QSize(2 * _MARGIN, 2 * _MARGIN)
            self.window().resize(self.window().size().expandedTo(needed))

    def paintEvent(self, event: Any) -> None:
        view = self._view()
        page = QRectF(self.rect()).adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN)
        body = page.adjusted(0, _HEADER, 0, 0)
        if body.width() > 1.5 * body.height():
            size = min(body.height(), 0.4 * body.width())
            plot, sky = body.adjusted(0, 0, -size, 0), body.adjusted(body.width() - size, 0, 0, 0)
        else:
            size = body.height() / 2
            plot, sky = body.adjusted(0, 0, 0, -size), body.adjusted(0, size, 0, 0)
        with _Canvas(self) as canvas:
            canvas.fillRect(self.rect(), QColor(_PAPER))
            self._draw_header(canvas, page, view)
            self._draw_levels(canvas, plot.adjusted(46, 8, -4, -24), view)
            _draw_sky(canvas, sky, view.latest)

    def _draw_header(self, canvas: _Canvas, page: QRectF, view: View) -> None:
        top = QRectF(page.left(), page.top(), page.width(), _LINE)
        canvas.text(top, self._title, pixels=15)
        verdict, colour, cells = readout(view)
        if view.latest is not None:
            canvas.text(top, describe(view.latest["time_ns"]) + " GPS", _FAINT, _RIGHT, 12)
        banner = top.translated(0, _LINE + 4).adjusted(0, 0, 0, 10)
        canvas.fillRect(banner, QColor(colour))
        canvas.text(banner.adjusted(8, 0, -8, 0), verdict, _PAPER, _CENTRE, 14)
        for index, (name, value) in enumerate(cells.items()):
            column, row = divmod(index, 4)
            left, name_width = _COLUMNS[column]
            cell = top.translated(0, 2 * _LINE + 22 + 26 * row).adjusted(left * page.width(), 0, 0, 0)
            canvas.text(cell, name, _FAINT, _LEFT, 11)
            canvas.text(cell.adjusted(name_width, 0, 0, 0), value)

    def _draw_levels(self, canvas: _Canvas, plot: QRectF, view: View) -> None:
        def height(level_m: Any) -> Any:
            return np.interp(np.log10(np.maximum(level_m, 1e-9)), _DECADES, (plot.bottom(), plot.top()))

        def across(y: float) -> list[QLineF]:
            return [QLineF(plot.left(), y, plot.right(), y)]

        for level_m in 10.0 ** np.arange(_DECADES[0], _DECADES[1] + 1):
            canvas.stroke(across(height(level_m)), _GRID)
            canvas.label(plot.left() - 24, height(level_m), f"{level_m:g} m")
        canvas.label(plot.left() + 14, plot.bottom() + 12, f"-{self._span_s:g} s")
        canvas.label(plot.center().x() - 28, plot.bottom() + 12, "VPL", _INK)
        canvas.label(plot.center().x() + 22, plot.bottom() + 12, "fault-free", _FAULT_FREE)
        canvas.label(plot.right() - 16, plot.bottom() + 12, "latest")
        canvas.stroke(across(height(view.val_m)), _BAD)
        canvas.label(plot.left() + 32, height(view.val_m) + 11, f"VAL {view.val_m:g} m", _BAD)

        x, absent = plot.left() + view.places * plot.width(), np.isinf(view.vpl_m)
        canvas.stroke([QLineF(at, plot.top(), at, plot.top() + 8) for at in x[absent].tolist()], _BAD, 2)
        # A level is drawn at its own epoch alone, since a line between epochs would promise more.
        for levels_m, chosen, colour in (
            (view.fault_free_vpl_m, ~absent, _FAULT_FREE),
            (view.vpl_m, view.vpl_m <= view.val_m, _GOOD),
            (view.vpl_m, (view.vpl_m > view.val_m) & ~absent, _POOR),
        ):
            places = zip(x[chosen].tolist(), height(levels_m[chosen]).tolist(), strict=True)
            marks = [QLineF(a - 0.5, b, a, b) for a, b in places]
            canvas.stroke(marks, _FAINT if view.latest is None else colour, 2)


def readout(view: View) -> tuple[str, str, dict[str, str]]:
    """The verdict, its colour, and the figures by name. With no fresh solution, every figure is a dash."""
    cells = dict.fromkeys((*_LEVELS, *_OTHERS), "-")
    if view.latest is None:
        return view.notice, _FAINT, cells
    row = {name: column[0] for name, column in printed_columns(np.array([view.latest])).items()}
    lengths_m = {name: round_up(row[key] + 0.001, 2) for name, key in _LEVELS.items()}  # Covers rounding.
    cells |= {name: f"{value:.2f} m" for name, value in lengths_m.items() if math.isfinite(value)}
    if math.isfinite(row["length_m"]):
        cells |= {name: f"{row[name.lower() + '_m']:.3f} m" for name in ("East", "North", "Up")}
        cells |= {
            "Range": f"{row['length_m']:.1f} m",
            "Integers": f"{row['n_fixed']} of {row['n_ambiguities']}",
        }
    if math.isfinite(row["base_age_s"]):
        cells["Base age"] = f"{round(row['base_age_s'], 1) + 0.0:.1f} s"
    cells["Sats"] = str(row["n_satellites"])
    if row["p_incorrect_fix"] > 0:
        cells["Fix risk"] = f"{row['p_incorrect_fix']:.2e}"
    if row["available"]:
        return f"{row['status'].upper()}: available", _GOOD, cells
    return f"{row['status'].upper()}: {row['reason']}", _POOR if math.isfinite(row["vpl_m"]) else _BAD, cells


def _draw_sky(canvas: _Canvas, box: QRectF, solution: np.void | None) -> None:
    centre, radius = box.center(), min(box.width(), box.height()) / 2 - 16

    def place(azimuth_rad: float, reach: float) -> QPointF:
        return QPointF(centre.x() + reach * math.sin(azimuth_rad), centre.y() - reach * math.cos(azimuth_rad))

    canvas.setRenderHint(QPainter.Antialiasing)
    canvas.stroke([QLineF(centre, place(quarter * math.pi / 2, radius)) for quarter in range(4)], _GRID)
    for ring in (1, 2 / 3, 1 / 3):
        canvas.drawEllipse(centre, radius * ring, radius * ring)
    taken, names = [], []
    for quarter, letter in enumerate("NESW"):
        at = place(quarter * math.pi / 2, radius + 9)
        canvas.label(at.x(), at.y(), letter)
        taken.append(_DOT.translated(at))
    if solution is None:
        return
    for i in range(solution["count"]):
        satellite, events = int(solution["satellite"][i]), solution["events"][i]
        at = place(
            float(solution["azimuth_rad"][i]),
            radius * (1 - float(solution["elevation_rad"][i]) * 2 / math.pi),
        )
        colour = _BAD if events & EXCLUDED else _POOR if events & SLIP else _SYSTEM_COLOURS[satellite // 100]
        canvas.setPen(QColor(colour))
        canvas.setBrush(QColor(_PAPER if events & EXCLUDED else colour))
        canvas.drawEllipse(_DOT.translated(at))
        taken.append(_DOT.translated(at))
        names.append((bool(events & EXCLUDED), at, satellite_name(satellite), colour))
    # A name with no room is left out. Those of excluded satellites choose first, and are always drawn.
    for excluded, at, name, colour in sorted(names, key=lambda entry: not entry[0]):
        spots = [_NAME.translated(at + QPointF(*offset)) for offset in _NAME_OFFSETS]
        spot = next((spot for spot in spots if not any(map(spot.intersects, taken))), None)
        if spot is not None or excluded:
            taken.append(spots[0] if spot is None else spot)
            canvas.label(taken[-1].center().x(), taken[-1].center().y(), name, colour)
