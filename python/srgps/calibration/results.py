"""A calibration as text, and as plots of each measured statistic under its bound."""

import dataclasses
from typing import Any

from srgps.calibration.fit import Calibration
from srgps.calibration.overbound import Curve
from srgps.error_model import ErrorModel
from srgps.report.figures import SERIES, SOFT, new_figure, png

_FITTED = ("sigma_m", "tau_s", "white_fraction", "factor", "elevation_weight", "bias_m")
_UNITS = {"code": ("m", 1), "carrier": ("mm", 1000)}


def calibration_text(calibration: Calibration) -> str:
    """Each field beside its starting value, and what could not be measured."""
    lines = [f"{'':25}{'fitted':>9}{'before':>9}"]
    for name in (field.name for field in dataclasses.fields(ErrorModel)):
        if not name.endswith(_FITTED) or name in ("slow_tau_s", "moving_white_fraction"):
            continue
        value, before = getattr(calibration.model, name), getattr(calibration.start, name)
        note = ""
        if cause := calibration.unmeasured.get(name):
            note = f"  {'Only a lower limit' if value > before * 1.02 else 'Not measured'}. {cause}."
        lines.append(f"{name:25}{value:9g}{before:9.3g}{note}")
    return "\n".join(
        [*lines, "Kept: the terms for weak signals, the atmosphere, unlike antennas and motion."]
    )


def calibration_png(calibration: Calibration, title: str) -> bytes:
    """A row for the code and one for the carrier. Each dot should be under its line."""
    figure, grid = new_figure(title, (13, 6.6), rows=2, columns=4)
    for row, (kind, (evidence, process)) in zip(grid, calibration.evidence.items(), strict=True):
        (unit, scale), name = _UNITS[kind], kind.capitalize()
        _draw(row[0], evidence.elevation_curve(process), scale)
        row[0].set(xlabel="Elevation (degrees)", ylabel=f"{name} error, RMS ({unit})", xlim=(0, 90))
        _draw(row[1], evidence.change_curve(process), scale)
        row[1].set(xlabel="Lag (s)", ylabel=f"Change at the zenith, RMS ({unit})", xscale="log")
        _draw(row[2], evidence.mean_curve(process), scale)
        row[2].set(xlabel="Window (s)", ylabel=f"Mean over the window, RMS ({unit})", xscale="log")
        _draw(row[3], evidence.tail_curve(process), 1)
        row[3].set(
            xlabel="Share of errors beyond it", ylabel="Error (model sigmas)", xscale="log", xlim=(0.5, 7e-5)
        )
    for axes, heading in zip(grid[0], ("By elevation", "Changes", "Means", "Tails"), strict=True):
        axes.set_title(heading, size=11)
    grid[0][1].legend(loc="lower right", fontsize=9)
    return png(figure)


def _draw(axes: Any, curve: Curve, scale: float) -> None:
    if not len(curve.x):
        axes.text(0.5, 0.5, "Not measured", transform=axes.transAxes, ha="center", color=SOFT)
        axes.set_xlim(1, 1000)
        return
    for band, (name, colour) in enumerate((("First band", SERIES[0]), ("Second band", SERIES[2]))):
        axes.plot(curve.x, scale * curve.model[:, band], color=colour, label=f"{name}, model")
        axes.plot(curve.x, scale * curve.measured[:, band], "o", color=colour, markersize=4, label="measured")
    axes.set_ylim(0, None)
