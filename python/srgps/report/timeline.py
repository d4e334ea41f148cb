"""The report's charts over time. Each draws the least and greatest value in every bin, so no peak is lost."""

import math

import numpy as np

from srgps.formats.outputs.columns import ENU, has_level
from srgps.gnss.time import SECOND_NS
from srgps.records import Status
from srgps.report.axes import MARGIN_LETTERS, Axis, linear_axis, log_axis, shortened, time_axis
from srgps.report.chart import Chart, runs
from srgps.report.history import ERRORS, EVENTS, SCALES, History
from srgps.report.satellites import DOPS, SIGNALS
from srgps.report.shares import PARTS
from srgps.report.summary import Summary

_LANE_HEIGHT, _TITLED_LANE_HEIGHT = 20, 32
_LEAST_ERROR_M = 1e-3
_RISK_DECADES = 10
_MOST_DOP = 20
_OLD_BASE_S = 0.05
#: The title and the least span of an axis, for each of `SIGNALS`.
SIGNAL_AXES = dict(
    zip(
        SIGNALS,
        (("Carrier residuals (m)", 0.01), ("Code residuals (m)", 1), ("C/N0 (dB-Hz)", 10)),
        strict=True,
    )
)


class Timeline:
    """Draws a `History` on one time axis."""

    def __init__(self, history: History, summary: Summary) -> None:
        self._history, self._summary, self._settings = history, summary, summary.settings
        self.axis = time_axis(summary.first_ns, summary.last_ns)
        first_s, last_s = history.bounds("elapsed_s")
        steps_s = first_s[1:] - last_s[:-1]
        self._step_s = float(np.median(steps_s)) if len(steps_s) else 1.0
        # A NaN goes into every gap in the data, so that no line bridges it.
        self._gaps = np.flatnonzero(steps_s > max(2.5 * self._step_s, history.series.bin_ns / SECOND_NS)) + 1
        self._first_s, self._last_s = self._bounds("elapsed_s")
        self._middle_s = (self._first_s + self._last_s) / 2

    def _bounds(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        low, high = self._history.bounds(name)
        return np.insert(low, self._gaps, np.nan), np.insert(high, self._gaps, np.nan)

    def _chart(self, title: str, y: Axis, height: int, styles: dict[str, str]) -> Chart:
        chart = Chart(self.axis, y, title, height)
        for name, style in styles.items():
            chart.envelope(self._middle_s, *self._bounds(name), style)
        return chart

    def _plain(self, title: str, name: str, style: str = "main", least_span: float = 0.01) -> Chart:
        y, offset = shortened(linear_axis(self._bounds(name), least_span, 4))
        return self._chart(title.replace(" (", f"{offset} ("), y, 84, {name: style})

    def level(self, vertical: bool) -> Chart:
        """VPL or HPL against its limit, with the fault-free level, and the error where it is known."""
        direction, level, limit = ("vertical", "vpl", "VAL") if vertical else ("horizontal", "hpl", "HAL")
        limit_m, error = self._settings.val_m if vertical else self._settings.hal_m, f"{direction}_error_m"
        shown = [(f"{level}_m", level.upper(), "main")]
        if not math.isnan(self._summary.median_fault_free_vpl_m):
            shown.append((f"{level}_fault_free_m", "with no fault", "none"))
        if self._history.has(error):
            shown.append((error, f"{direction} error", "error"))
        values_m = np.maximum([self._bounds(name) for name, _, _ in shown], _LEAST_ERROR_M)
        chart = self._chart(
            f"{direction.capitalize()} protection level (m)",
            log_axis(np.append(values_m, [limit_m * 1.5, limit_m])),
            190 if vertical else 150,
            {name: style for name, _, style in reversed(shown)},
        )
        chart.legend = {text: style for _, text, style in shown}
        if math.isfinite(limit_m):
            chart.rule(limit_m, f"{limit} {limit_m:g} m")
        excess_m = self._bounds(f"{direction}_misleading_m")[1]
        if (above := np.isfinite(excess_m)).any():
            chart.dots(self._middle_s[above], excess_m[above], "big alert")
            chart.legend["above the level"] = "alert"
        return chart

    def shares(self) -> Chart:
        """The parts of the VPL's square, stacked. This one shows the middle of each bin's values."""
        y = Axis(0, 1, {0: "0", 0.5: "50 %", 1: "100 %"})
        chart, below = Chart(self.axis, y, "Shares of the VPL's square", 130), np.zeros_like(self._middle_s)
        for k, part in enumerate(PARTS):
            above = np.mean(self._bounds(part), axis=0)
            if (above - below > 0.005).any():
                chart.envelope(self._middle_s, below, above, f"solid part{k}")
                chart.legend[part] = f"part{k}"
            below = above
        return chart

    def baseline(self) -> list[Chart]:
        """East, north, up and length."""
        return [self._plain(f"{name[:-2].capitalize()} (m)", name) for name in (*ENU, "length_m")]

    def errors(self) -> list[Chart]:
        """The signed errors."""
        return [self._plain(f"{name.split('_')[1].capitalize()} error (m)", name, "error") for name in ERRORS]

    def signal(self, name: str) -> Chart:
        """The span of one of `SIGNALS` over all satellites."""
        title, least_span = SIGNAL_AXES[name]
        return self._plain(title, name, least_span=least_span)

    def base_age(self) -> Chart | None:
        """How old the base's data was, or nothing if it never was."""
        old = (abs(np.array(self._bounds("base_age_s"))) > _OLD_BASE_S).any()
        return self._plain("Age of the base's data (s)", "base_age_s") if old else None

    def counts(self) -> Chart:
        """Satellites, ambiguities, and how many of those were fixed."""
        styles = {"n_ambiguities": "none", "n_fixed": "fixed", "n_satellites": "main"}
        y = linear_axis(np.append([self._bounds(name) for name in styles], [0, 5]), 5)
        chart = self._chart("Satellites and ambiguities", y, 130, styles)
        chart.legend = {"satellites": "main", "ambiguities": "none", "fixed": "fixed"}
        return chart

    def dilutions(self) -> Chart | None:
        """The dilutions of precision, or nothing if there were never enough satellites."""
        if not self._history.has(DOPS[0]):
            return None
        styles = dict(zip(DOPS, ("main", "fixed", "error"), strict=True))
        y = linear_axis(np.append(np.minimum(self._bounds(DOPS[0]), _MOST_DOP), 0), 1)
        chart = self._chart("Dilution of precision", y, 110, styles)
        chart.legend = styles
        return chart

    def risk(self) -> Chart | None:
        """The probability of a wrong fix against its budget, or nothing if nothing was fixed."""
        budget, name = self._settings.fix_risk, "p_incorrect_fix"
        if not budget or not self._history.has(name):
            return None
        risks = np.maximum(self._bounds(name), budget / 10**_RISK_DECADES)
        y = log_axis(np.append(risks, [budget * 10, budget / 100]))
        chart = self._chart(
            "Probability of a wrong fix (smaller values lie on the axis)", y, 110, {name: "main"}
        )
        chart.rule(budget, f"budget {budget:g}")
        return chart

    def scales(self) -> Chart:
        """The scales of the bank's member that the data preferred."""
        styles = dict(zip(SCALES, ("main", "fixed", "float"), strict=True))
        styles = {name: style for name, style in styles.items() if self._history.has(name)}
        y = log_axis(np.append([self._bounds(name) for name in styles], [0.5, 2]))
        chart = self._chart("Sigmas against the stated model's", y, 130, styles)
        chart.legend = styles
        return chart

    def widening(self) -> Chart | None:
        """The factor on the sigmas, or nothing if they were never raised."""
        factors = self._bounds("widening")
        if not (np.array(factors) > 1.01).any():
            return None
        y = linear_axis(np.append(factors, 1), 0.5, 4)
        return self._chart(
            "Factor by which the stated model's sigmas were raised", y, 84, {"widening": "float"}
        )

    def marks(self) -> Chart:
        """When each event was, in a lane for what became of it."""
        events = self._summary.events
        assert events is not None
        placed, time_s = has_level(events), (events["time_ns"] - self._summary.first_ns) / SECOND_NS
        lanes = {
            "available": ("fixed", events["available"]),
            "above a limit": ("float", placed & ~events["available"]),
            "no position": ("none", ~placed),
        }
        return self._bars(
            "Event marks", {name: (style, time_s[at], time_s[at]) for name, (style, at) in lanes.items()}
        )

    def statuses(self) -> Chart:
        """A lane for each status."""
        return self._lanes("Status", {s.name: s.name.lower() for s in reversed(Status)})

    def reasons(self) -> Chart:
        """A lane for each reason that occurred."""
        return self._lanes("When", {cause.reason.text: "float" for cause in self._summary.reasons})

    def episodes(self) -> Chart:
        """Lanes for slips, exclusions and alerts."""
        return self._lanes("When", dict.fromkeys(EVENTS, "float") | {Status.ALERT.name: "alert"})

    def _lanes(self, title: str, styles: dict[str, str]) -> Chart:
        """A bar covers every bin in which any epoch belongs to the lane."""
        lanes = {}
        for name, style in styles.items():
            bars = runs(self._bounds(name)[1] > 0)
            left_s = self._first_s[[bar.start for bar in bars]] - self._step_s / 2
            right_s = self._last_s[[bar.stop - 1 for bar in bars]] + self._step_s / 2
            lanes[name.lower()] = style, left_s, right_s
        return self._bars(title, lanes)

    def _bars(self, title: str, lanes: dict[str, tuple[str, np.ndarray, np.ndarray]]) -> Chart:
        """Each lane's style, and its bars' starts and ends. Names too long for the margin go above them."""
        titled, count = max(map(len, lanes)) > MARGIN_LETTERS, len(lanes)
        y = Axis(0, count, {} if titled else {k + 0.5: name for k, name in enumerate(reversed(lanes))})
        chart = Chart(self.axis, y, title, count * (_TITLED_LANE_HEIGHT if titled else _LANE_HEIGHT))
        for k, (name, (style, left_s, right_s)) in enumerate(reversed(lanes.items())):
            chart.boxes(left_s, right_s, k + 0.15, k + (0.5 if titled else 0.85), style)
            if titled:
                chart.note(0, (k + 0.62) / count, name)
        return chart
