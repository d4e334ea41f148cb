"""The worldwide study as a picture and as a table."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import TwoSlopeNorm

from srgps.report.figures import INK, availability_ticks, new_figure, nines, png
from srgps.study.coasts import outlines
from srgps.study.world import World

FORMAT_VERSION = 1
_HEADER = "latitude_deg,longitude_deg,availability,standard_error,required_sigma_code_m,format_version\n"
_SPAN_NINES = 1.2


def world_csv(world: World) -> str:
    """A row for each cell. The required sigma is empty where no code is good enough."""
    lines = [_HEADER]
    for cell, required_m in np.ndenumerate(world.required_code_sigma_m):
        lines.append(
            f"{world.latitudes_deg[cell[0]]:g},{world.longitudes_deg[cell[1]]:g},"
            f"{world.availability[cell]:.6f},{world.standard_error[cell]:.6f},"
            f"{'' if np.isnan(required_m) else required_m},{FORMAT_VERSION}\n"
        )
    return "".join(lines)


def world_png(world: World) -> bytes:
    """Availability above, and the required code sigma below."""
    figure, (upper, lower) = new_figure(world.study.receiver, (10, 9.6), rows=2)
    target, middle = f"{100 * world.target:g} %", float(nines(world.target))
    scale = TwoSlopeNorm(middle, max(middle - _SPAN_NINES, 0.0), middle + _SPAN_NINES)
    image = _draw(
        upper, nines(world.availability), f"Availability: blue reaches {target}", cmap="RdBu", norm=scale
    )
    bar = figure.colorbar(image, extend="both", shrink=0.9)
    availability_ticks(bar.ax.yaxis)
    bar.ax.set_ylim(scale.vmin, scale.vmax)

    required_cm = 100 * world.required_code_sigma_m
    reached = required_cm[np.isfinite(required_cm)]
    low, high = np.percentile(reached, (2, 100)) if len(reached) else (0, 1)
    colours = colormaps["viridis"].with_extremes(bad="#e6e6e6")
    title = f"Largest code sigma that gives {target}: grey where none does"
    image = _draw(lower, required_cm, title, cmap=colours, vmin=low, vmax=high)
    figure.colorbar(image, extend="min", shrink=0.9, format="{x:g} cm")
    return png(figure)


def _draw(axes: Any, values: np.ndarray, title: str, **colours: Any) -> Any:
    image = axes.imshow(
        values, origin="lower", extent=(-180, 180, -90, 90), interpolation="nearest", **colours
    )
    for outline in outlines():
        axes.plot(*outline, color=INK, linewidth=0.7)
    axes.grid(False)
    axes.set_xticks(range(-180, 181, 60), ["180", "120 W", "60 W", "0", "60 E", "120 E", "180"])
    axes.set_yticks(range(-60, 61, 30), ["60 S", "30 S", "0", "30 N", "60 N"])
    axes.set_title(title, size=11)
    return image
