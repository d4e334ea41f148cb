"""The report's charts over time. Each draws the least and greatest value in every bin, so no peak is lost."""

import math

import numpy as np

from srgps.formats.outputs.columns import ENU
from srgps.gnss.time import SECOND_NS
from srgps.records import Status
from srgps.report.axes import Axis, linear_axis, log_axis, time_axis
from srgps.report.chart import Chart, runs
from srgps.report.history import ERRORS, EVENTS, History
from srgps.report.summary import Summary

_WIDTH = 1000
_MARGINS = (88, 28, 28, 24)
_LANE_HEIGHT = 20
_LETTER_WIDTH = 7
_LEAST_ERROR_M = 1e-3
_RISK_DECADES = 10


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
        chart = Chart(self.axis, y, title, _WIDTH, height, _MARGINS)
        for name, style in styles.items():
            chart.envelope(self._middle_s, *self._bounds(name), style)
        return chart

    def level(self, vertical: bool) -> str:
        """VPL or HPL against its limit, with the error where it is known."""
        direction, level, limit = ("vertical", "vpl_m", "VAL") if vertical else ("horizontal", "hpl_m", "HAL")
        limit_m, error = self._settings.val_m if vertical else self._settings.hal_m, f"{direction}_error_m"
        errors_m = np.maximum(self._bounds(error), _LEAST_ERROR_M)
        y = log_axis(np.append(np.append(self._bounds(level), errors_m), [limit_m * 1.5, limit_m]))
        title = f"{direction.capitalize()} protection level (m)"
        chart = self._chart(title, y, 240 if vertical else 200, {error: "error", level: "main"})
        if math.isfinite(limit_m):
            chart.rule(limit_m, f"{limit} {limit_m:g} m")
        if np.isfinite(errors_m).any():
            excess_m = self._bounds(f"{direction}_misleading_m")[1]
            above = np.isfinite(excess_m)
            chart.dots(self._middle_s[above], excess_m[above], "big alert")
            marked = {"above the level": "alert"} if above.any() else {}
            chart.legend({level[:3].upper(): "main", f"{direction} error": "error"} | marked)
        return chart.svg()

    def baseline(self) -> str:
        """East, north, up and length."""
        return "".join(self._plain(f"{name[:-2].capitalize()} (m)", name) for name in (*ENU, "length_m"))

    def errors(self) -> str:
        """The signed errors."""
        return "".join(
            self._plain(f"{name.split('_')[1].capitalize()} error (m)", name, "error") for name in ERRORS
        )

    def _plain(self, title: str, name: str, style: str = "main") -> str:
        return self._chart(title, linear_axis(self._bounds(name), 0.01, 4), 130, {name: style}).svg()

    def counts(self) -> str:
        """Satellites, ambiguities, and how many of those were fixed."""
        styles = {"n_ambiguities": "none", "n_fixed": "fixed", "n_satellites": "main"}
        y = linear_axis(np.append([self._bounds(name) for name in styles], [0, 5]), 5)
        chart = self._chart("Satellites and ambiguities", y, 180, styles)
        chart.legend({"satellites": "main", "ambiguities": "none", "fixed": "fixed"})
        return chart.svg()

    def risk(self) -> str:
        """The probability of a wrong fix against its budget, or nothing if nothing was fixed."""
        budget = self._settings.fix_risk
        if not budget or not np.isfinite(self._bounds("p_incorrect_fix")).any():
            return ""
        y = log_axis(
            np.append(
                self._bounds("p_incorrect_fix")[1].clip(budget), [budget * 100, budget / 10**_RISK_DECADES]
            )
        )
        chart = self._chart(
            "Probability of a wrong fix (smaller values lie on the axis)", y, 180, {"p_incorrect_fix": "main"}
        )
        chart.rule(budget, f"budget {budget:g}")
        return chart.svg()

    def widening(self) -> str:
        """The factor on every sigma, or nothing if the monitors never raised it."""
        factors = self._bounds("widening")
        if np.nanmax(factors) <= 1:
            return ""
        y = linear_axis(np.append(factors, 1), 0.5, 4)
        return self._chart(
            "Factor by which the monitors widened every sigma", y, 130, {"widening": "float"}
        ).svg()

    def statuses(self) -> str:
        """A lane for each status."""
        return self._lanes("Status", {s.name: s.name.lower() for s in reversed(Status)})

    def reasons(self) -> str:
        """A lane for each reason that occurred."""
        return self._lanes("When", {cause.reason.text: "float" for cause in self._summary.reasons})

    def events(self) -> str:
        """Lanes for slips, exclusions and alerts."""
        return self._lanes("When", dict.fromkeys(EVENTS, "float") | {Status.ALERT.name: "alert"})

    def _lanes(self, title: str, styles: dict[str, str]) -> str:
        """A bar covers every bin in which any epoch belongs to the lane."""
        y = Axis(0, len(styles), {lane + 0.5: name.lower() for lane, name in enumerate(reversed(styles))})
        margins = max(_MARGINS[0], _LETTER_WIDTH * max(map(len, styles)) - 3), *_MARGINS[1:]
        chart = Chart(
            self.axis, y, title, _WIDTH, margins[1] + margins[3] + _LANE_HEIGHT * len(styles), margins
        )
        for lane, (name, style) in enumerate(reversed(styles.items())):
            bars = runs(self._bounds(name)[1] > 0)
            left_s = self._first_s[[bar.start for bar in bars]] - self._step_s / 2
            right_s = self._last_s[[bar.stop - 1 for bar in bars]] + self._step_s / 2
            chart.boxes(left_s, right_s, lane + 0.15, lane + 0.85, style)
        return chart.svg()
