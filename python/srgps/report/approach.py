"""The approach plot: the vertical error against its protection level, down the glide path."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from srgps.errors import InputError
from srgps.files.atomic import AtomicFile, StrPath
from srgps.formats.outputs.columns import has_level, round_up
from srgps.formats.tables.truth import read_truth
from srgps.records import Status
from srgps.report.figures import INK, LIMIT, RULE, SERIES, SOFT
from srgps.settings import Settings

DECISION_HEIGHT_M = 100 * 0.3048
_LEAST_ERROR_M = 1e-3
_LEVEL, _ERROR = SERIES[0], INK
_STATUS_COLOURS = {
    Status.FIXED: "#16805a",
    Status.PARTIAL: "#2496ad",
    Status.FLOAT: "#bf7400",
    Status.ALERT: LIMIT,
    Status.NONE: "#8793a1",
}


def decision_epoch(records: np.ndarray) -> int | None:
    """The index at which the rover last descends through 100 ft above the baseline's origin, if it does."""
    solved = np.flatnonzero(np.isfinite(records["enu_m"][:, 2]))
    above = records["enu_m"][solved, 2] > DECISION_HEIGHT_M
    crossings = np.flatnonzero(above[:-1] & ~above[1:])
    return int(solved[crossings[-1] + 1]) if len(crossings) else None


def plot_approach(
    records: np.ndarray, truth: Any, path: StrPath, val_m: float = Settings.val_m, title: str = "Approach"
) -> None:
    """Save the plot of `SOLUTION` records as PNG, SVG or PDF. `truth` is whatever `read_truth` takes."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: the plot's name must end in .png, .svg or .pdf.")
    protected = has_level(records)
    error_m = np.where(protected, abs(read_truth(truth).errors_m(records)[:, 2]), np.nan)
    if np.isnan(error_m).all():
        raise InputError("no epoch has both a protection level and a truth, so there is nothing to plot.")
    range_km = np.hypot(records["enu_m"][:, 0], records["enu_m"][:, 1]) / 1000
    vpl_m = np.where(protected, records["vpl_m"], np.nan)
    above, compared = int((error_m > vpl_m).sum()), int(np.isfinite(error_m).sum())
    finding = f"is above its level at {above} of" if above else "stays below its level at all"
    # Draw the inbound leg alone, or the curves would double back.
    farthest = int(np.nanargmax(range_km))
    if np.isfinite(error_m[farthest + 1 :]).any():
        records, range_km, vpl_m, error_m = (part[farthest:] for part in (records, range_km, vpl_m, error_m))

    figure = Figure(figsize=(10, 5.4), dpi=150)
    levels, profile = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    figure.subplots_adjust(left=0.09, right=0.975, top=0.85, bottom=0.1, hspace=0.1)
    _draw_levels(levels, range_km, vpl_m, error_m, val_m)
    _draw_profile(profile, range_km, records)
    decision = decision_epoch(records)
    if decision is not None:
        _mark_decision(levels, profile, range_km[decision], vpl_m[decision], error_m[decision])
    _finish_axes(levels, profile, range_km)

    figure.text(0.09, 0.945, title, size=15, weight="bold", color=INK, parse_math=False)
    figure.text(
        0.09,
        0.895,
        f"The vertical error {finding} {compared} epochs of the run.",
        size=11,
        color=SOFT,
    )
    image = io.BytesIO()
    figure.savefig(image, format=kind)
    with AtomicFile(path) as file:
        file.write(image.getvalue())


def _draw_levels(
    axes: Any, range_km: np.ndarray, vpl_m: np.ndarray, error_m: np.ndarray, val_m: float
) -> None:
    floor_m = min(_LEAST_ERROR_M, np.nanmin(vpl_m) / 2)
    axes.fill_between(range_km, floor_m, vpl_m, color=_LEVEL, alpha=0.1, linewidth=0)
    axes.plot(range_km, vpl_m, color=_LEVEL, linewidth=2, label="Vertical protection level (VPL)")
    axes.plot(
        range_km,
        np.maximum(error_m, floor_m),
        "o",
        color=_ERROR,
        markersize=3.2,
        markeredgewidth=0,
        alpha=0.75,
        label="Vertical error",
        clip_on=False,
    )
    if np.isfinite(val_m):
        axes.axhline(
            val_m, color=LIMIT, linewidth=1.3, linestyle=(0, (5, 3)), label=f"Alert limit, {val_m:g} m"
        )
    highest_m = np.nanmax([*vpl_m, *error_m, val_m if np.isfinite(val_m) else 0])
    axes.set(yscale="log", ylim=(floor_m, highest_m * 3))
    axes.yaxis.set_major_formatter(
        lambda m, _: f"{m:g} m" if m >= 1 else f"{m * 100:g} cm" if m >= 0.01 else f"{m * 1000:g} mm"
    )
    axes.legend(loc="upper right", ncols=3, frameon=False, labelcolor=INK, markerscale=1.6, borderaxespad=0.2)


def _draw_profile(axes: Any, range_km: np.ndarray, records: np.ndarray) -> None:
    for status, colour in _STATUS_COLOURS.items():
        rows = (records["status"] == status) & np.isfinite(range_km)
        if rows.any():
            axes.plot(
                range_km[rows],
                records["enu_m"][rows, 2],
                "o",
                color=colour,
                markersize=3,
                markeredgewidth=0,
                label=status.name.lower(),
            )
    axes.yaxis.set_major_formatter("{x:g} m")
    axes.margins(y=0.15)
    axes.set_ylabel("Height", color=SOFT)
    axes.legend(
        loc="upper right",
        ncols=5,
        frameon=False,
        labelcolor=INK,
        markerscale=2,
        handletextpad=0,
        borderaxespad=0.2,
    )


def _mark_decision(levels: Any, profile: Any, range_km: float, vpl_m: float, error_m: float) -> None:
    for axes in (levels, profile):
        axes.axvline(range_km, ymax=0.85 if axes is levels else 1, color=SOFT, linewidth=0.9)
    if np.isfinite(vpl_m + error_m):
        levels.plot(range_km, vpl_m, "o", color=_LEVEL, markersize=8, markeredgecolor="white")
        levels.annotate(
            f"At 100 ft\nVPL {round_up(vpl_m, 3) * 100:.1f} cm, error {error_m * 100:.1f} cm",
            (range_km, vpl_m), (9, 13), textcoords="offset points", color=INK, size=10.5, linespacing=1.4,
        )  # fmt: skip
    profile.annotate("100 ft", (range_km, DECISION_HEIGHT_M), (6, 7), textcoords="offset points", color=INK)


def _finish_axes(levels: Any, profile: Any, range_km: np.ndarray) -> None:
    profile.set(xscale="log", xlim=(np.nanmax(range_km) * 1.05 + 1e-3, max(np.nanmin(range_km), 1e-3) / 1.05))
    profile.set_xlabel("Distance from the ship (km)", color=SOFT)
    profile.xaxis.get_major_locator().set_params(subs=(1, 2, 5))
    profile.xaxis.set_major_formatter("{x:g}")
    for axes in (levels, profile):
        axes.minorticks_off()
        axes.grid(color=RULE)
        axes.set_axisbelow(True)
        axes.tick_params(colors=SOFT, length=0)
        axes.spines[:].set_visible(False)
