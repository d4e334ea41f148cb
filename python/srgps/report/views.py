"""The report's ground track and sky plot."""

import numpy as np

from srgps.formats.outputs.columns import has_level
from srgps.gnss.signals import SYSTEM_NAMES, satellite_name
from srgps.report.axes import Axis, linear_axis, shortened
from srgps.report.cards import joinable_bins
from srgps.report.chart import Chart
from srgps.report.history import History
from srgps.report.summary import Summary

_LABEL_ROOM = 0.16  # Of the sky's radius.


def ground_track(history: History, summary: Summary) -> Chart:
    """Where the rover was, seen from above, at one scale in both directions."""
    available_m, other_m = history.available.track.points_m(), history.unavailable.track.points_m()
    points_m = np.vstack([available_m, other_m])
    span_m = 1.1 * max(np.ptp(points_m, axis=0).max(), 0.01)
    (east, east_offset), (north, north_offset) = (shortened(linear_axis(m, span_m, 6)) for m in points_m.T)
    chart = Chart(east, north, f"North{north_offset} against east{east_offset} (m)")
    for name, style, cloud_m in (("not available", "float", other_m), ("available", "main", available_m)):
        if len(cloud_m):
            chart.dots(cloud_m[:, 0], cloud_m[:, 1], style)
            chart.legend[name] = style
    if summary.events is not None and len(marks_m := summary.events["enu_m"][has_level(summary.events)]):
        chart.dots(marks_m[:, 0], marks_m[:, 1], "big error")
        chart.legend["events"] = "error"
    if chart.x.low < 0 < chart.x.high and chart.y.low < 0 < chart.y.high:
        chart.dots(np.zeros(1), np.zeros(1), "big ink")
        chart.label(0, 0, "origin", "ink")
    return chart


def sky_plot(history: History, summary: Summary) -> Chart:
    """Each satellite's path across the rover's sky, named as late on it as there is room."""
    axis = Axis(-1.04, 1.04, {})
    chart = Chart(axis, axis, "Sky plot")
    turn = np.linspace(0, 2 * np.pi, 91)
    for elevation_deg, style in (
        (0, "rim"),
        (30, "ring"),
        (60, "ring"),
        (summary.settings.mask_deg, "ring dashed"),
    ):
        radius = 1 - elevation_deg / 90
        chart.line(radius * np.sin(turn), radius * np.cos(turn), style)
    for elevation_deg in (30, 60):
        chart.label(0.06, 1 - elevation_deg / 90, f"{elevation_deg}°", "tick")
    for name, east, north in (("N", 0, 1), ("E", 1, 0), ("S", 0, -1), ("W", -1, 0)):
        chart.line(np.array([0, east]), np.array([0, north]), "ring")
        chart.label(east, north - 0.05, name, "ink")
    satellites, joined = np.flatnonzero(summary.evidence.seen).tolist(), joinable_bins(history)
    named = np.array([np.inf + 0j])
    for satellite in satellites:
        east, north = (
            np.mean(history.satellites.bounds(satellite, name), axis=0) for name in ("sky_east", "sky_north")
        )
        seen, style = np.isfinite(east), f"system{satellite // 100}"
        chart.line(east[joined], north[joined], f"faint {style}")
        path = (east + 1j * north)[seen][::-1]
        spot = path[np.minimum(abs(path[:, None] - named).min(axis=1), _LABEL_ROOM).argmax()]
        named = np.append(named, spot)
        chart.dots(np.array([spot.real]), np.array([spot.imag]), f"big {style}")
        chart.label(spot.real, spot.imag, satellite_name(satellite), f"small {style}")
    chart.legend = {SYSTEM_NAMES[number // 100]: f"system{number // 100}" for number in satellites}
    return chart
