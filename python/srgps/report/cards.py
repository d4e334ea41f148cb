"""The report's charts by satellite: when each was used, and a small chart of each one's measurements."""

import numpy as np

from srgps.gnss.signals import satellite_name
from srgps.gnss.time import SECOND_NS
from srgps.report.axes import Axis, linear_axis
from srgps.report.chart import Chart, runs
from srgps.report.history import History
from srgps.report.summary import Summary
from srgps.report.timeline import SIGNAL_AXES
from srgps.report.wording import counted

_CARD_HEIGHT, _LANE_HEIGHT = 64, 13


def joinable_bins(history: History) -> np.ndarray:
    """The satellites' bins to draw: those with an epoch, and an empty one in each gap, to break the line."""
    first_s = history.bounds("elapsed_s")[0]
    bins = np.unique((first_s * SECOND_NS).round().astype(np.int64) // history.satellites.bin_ns)
    steps = np.diff(bins)
    return np.union1d(bins, bins[:-1][steps > 2.5 * np.median(steps)] + 1) if len(steps) else bins


class Cards:
    """Draws a `History`'s satellites on one time axis."""

    def __init__(self, history: History, summary: Summary, time: Axis) -> None:
        self._history, self._evidence, self._time = history, summary.evidence, time
        self._numbers, self._bins = np.flatnonzero(summary.evidence.seen).tolist(), joinable_bins(history)
        self._bin_s = history.satellites.bin_ns / SECOND_NS
        self._time_s = (self._bins + 0.5) * self._bin_s

    def _bounds(self, satellite: int, name: str) -> tuple[np.ndarray, np.ndarray]:
        low, high = self._history.satellites.bounds(satellite, name)
        return low[self._bins], high[self._bins]

    def _card(self, satellite: int, y: Axis) -> Chart:
        return Chart(self._time._replace(ticks={}), y, satellite_name(satellite), _CARD_HEIGHT)

    def _bars(self, chart: Chart, where: np.ndarray, bottom: float, top: float, style: str) -> None:
        first, last = np.array([(bar.start, bar.stop - 1) for bar in runs(where)], int).reshape(-1, 2).T
        chart.boxes(
            self._time_s[first] - self._bin_s / 2, self._time_s[last] + self._bin_s / 2, bottom, top, style
        )

    def visibility(self) -> Chart:
        """A lane for each satellite, filled where both receivers gave it to the solution."""
        lanes = list(enumerate(reversed(self._numbers)))
        y = Axis(0, len(lanes), {k + 0.5: satellite_name(number) for k, number in lanes})
        chart = Chart(self._time, y, "Visibility", _LANE_HEIGHT * len(lanes))
        chart.legend = {"in use": "main", "excluded": "alert", "slip": "float"}
        for k, number in lanes:
            slip, excluded = (self._bounds(number, name)[1] for name in ("slip", "exclusion"))
            for where, style in ((np.isfinite(slip), "main"), (excluded > 0, "alert"), (slip > 0, "float")):
                self._bars(chart, where, k + 0.3, k + 0.7, style)
        return chart

    def signal(self, name: str) -> list[Chart]:
        """One of `SIGNALS` for each satellite that has it, all at one scale."""
        y, cards = linear_axis(self._history.bounds(name), SIGNAL_AXES[name][1], 4), []
        for number in self._numbers:
            if np.isfinite(bounds := self._bounds(number, name)).any():
                cards.append(self._card(number, y))
                cards[-1].envelope(self._time_s, *bounds, f"system{number // 100}")
        return cards

    def widelanes(self) -> list[Chart]:
        """For each satellite, its filtered widelane settling towards a whole number, inside two sigmas."""
        y, cards = Axis(-1.25, 1.25, {-1: "\N{MINUS SIGN}1", 0: "0", 1: "1"}), []
        for number in self._numbers:
            sigma, master, slip, excluded = (
                self._bounds(number, name)[1] for name in ("sigma_cycles", "master", "slip", "exclusion")
            )
            chart = self._card(number, y)
            chart.envelope(self._time_s, -2 * sigma, 2 * sigma, "band")
            self._bars(chart, master == number, -0.07, 0.07, "none")
            self._bars(chart, excluded > 0, y.low, -1.05, "alert")
            self._bars(chart, slip > 0, 0.95, y.high, "float")
            starts, *bounds = self._stretches(number)
            broken_s, low, high = (np.insert(values, starts, np.nan) for values in (self._time_s, *bounds))
            chart.envelope(broken_s, low, high, f"system{number // 100}")
            if slips := self._evidence.slips[number]:
                chart.legend = {counted(slips, "slip"): "float"}
            cards.append(chart)
        return cards

    def _stretches(self, satellite: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where the widelane's integer changes, and its bounds less the whole number that each part nears."""
        low, high = self._bounds(satellite, "widelane_cycles")
        master, other_master = self._bounds(satellite, "master")
        restart = self._bounds(satellite, "restart")[1] > 0
        # A bin in which the integer changed holds values from both sides, and is a stretch by itself.
        changed = restart | (master != other_master) | np.isnan(low)
        starts = np.flatnonzero(changed[1:] | changed[:-1] | (master[1:] != master[:-1])) + 1
        ends = np.append(starts, len(low))
        whole = np.repeat(np.rint((low + high) / 2)[ends - 1], np.diff(ends, prepend=0))
        whole[changed & (high - low > 0.5)] = np.nan
        return starts, low - whole, high - whole
