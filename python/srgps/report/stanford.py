"""The Stanford diagram: a histogram of errors against the protection levels that should bound them."""

import math

import numpy as np

from srgps.report.axes import log_axis
from srgps.report.chart import Chart

_LEAST_M, _DECADES, _CELLS_PER_DECADE = 1e-4, 8, 16
_EDGES_M = _LEAST_M * np.logspace(0, _DECADES, _DECADES * _CELLS_PER_DECADE + 1)
_SHADES = 5


class Stanford:
    """One direction's errors and levels. The counts are exact, whatever the histogram's cells."""

    def __init__(self, limit_m: float) -> None:
        self.limit_m = limit_m
        #: Epochs with both a level and a truth; those whose error is above the level; those of the latter
        #: whose error is above the alert limit while the level is not; those whose level is above the limit.
        self.epochs = self.misleading = self.hazardous = self.unavailable = 0
        self.worst_ratio = 0.0
        self._cells = np.zeros((len(_EDGES_M) - 1,) * 2, np.int64)

    def add(self, error_m: np.ndarray, level_m: np.ndarray) -> None:
        """Take a batch, in which NaN marks an epoch with no error or no level."""
        known = np.isfinite(error_m + level_m)
        error_m, level_m = error_m[known], level_m[known]
        self.epochs += len(error_m)
        self.misleading += int((error_m > level_m).sum())
        self.hazardous += int(((error_m > self.limit_m) & (level_m <= self.limit_m)).sum())
        self.unavailable += int(((level_m > self.limit_m) & (error_m <= level_m)).sum())
        self.worst_ratio = float((error_m / level_m).max(initial=self.worst_ratio))
        np.add.at(self._cells, tuple(np.searchsorted(_EDGES_M[1:-1], m) for m in (error_m, level_m)), 1)

    def chart(self, direction: str, level: str, limit: str) -> Chart:
        """The diagram, given the words for its direction, level and limit."""
        across, up = np.nonzero(self._cells)
        extremes_m = [1e-3, _EDGES_M[up.min()], _EDGES_M[max(across.max(), up.max()) + 1], self.limit_m * 1.5]
        axis = log_axis(np.array(extremes_m))
        chart = Chart(axis, axis, f"{level} (m) against {direction} error (m)")
        low, high, limit_m = axis.low, axis.high, min(self.limit_m, axis.high)
        chart.polygon([low, high, high], [low, low, high], "zone-bad")
        chart.polygon([low, limit_m, high, low], [limit_m, limit_m, high, high], "zone-off")
        if math.isfinite(self.limit_m):
            chart.polygon([limit_m, high, high, limit_m], [low, low, limit_m, limit_m], "zone-bad")
            chart.rule(limit_m, f"{limit} {self.limit_m:g} m")
            chart.note(0.02, 0.95, f"level above {limit}: {self.unavailable}")
            chart.note(0.98, 0.03, f"of which hazardous: {self.hazardous}", "end")
        chart.note(0.98, 0.09, f"misleading: {self.misleading}", "end")
        chart.note(
            0.02,
            float(axis.share(limit_m)) - 0.06,
            f"bounded: {self.epochs - self.misleading - self.unavailable}",
        )

        # Errors too small for the axis gather in its first column.
        first = int(np.searchsorted(_EDGES_M, low * 0.999))
        cells = np.vstack([self._cells[: first + 1].sum(axis=0), self._cells[first + 1 :]])
        shades = np.ceil(np.log1p(cells) / np.log1p(cells.max()) * _SHADES)
        for shade in range(1, _SHADES + 1):
            across, up = np.nonzero(shades == shade)
            across += first
            chart.boxes(
                _EDGES_M[across], _EDGES_M[across + 1], _EDGES_M[up], _EDGES_M[up + 1], f"shade{shade}"
            )
        return chart
