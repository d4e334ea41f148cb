"""Changes and means of measured errors over time, made comparable with the variance of one satellite's error.

A double difference is a satellite's own error plus a term that its whole group shares at that epoch.
Changes and means keep that form, so the shared term is taken out afterwards, and a new master does no harm.
"""

import math
from typing import NamedTuple

import numpy as np

from srgps.gnss.time import SECOND_NS
from srgps.stages.weighting import elevation_factor

_ENOUGH_VALUES = 100_000
_FULL_WINDOW, _COVERAGE = 0.8, 0.6
_GROUPS = 256


class Contrast(NamedTuple):
    """Values (n, band) that are scaled to one receiver. Those in one cell share an unknown term."""

    values_m: np.ndarray
    unlike: np.ndarray
    slant: np.ndarray  # `elevation_factor` at full weight.
    cell: np.ndarray
    arc: np.ndarray

    def elevation_factors(self, weight: float) -> np.ndarray:
        """As a column (n, 1)."""
        return (1 + weight * (self.slant - 1))[:, None]

    def cell_sums(self, values: np.ndarray) -> np.ndarray:
        """For each of the values (n, band), the sum over its cell."""
        return np.column_stack([np.bincount(self.cell, band)[self.cell] for band in values.T])

    def residuals(self, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each value less its cell's weighted mean, and the variance of that if `variances` are right."""
        weights = np.broadcast_to(1 / variances, self.values_m.shape)
        total = self.cell_sums(weights)
        return self.values_m - self.cell_sums(weights * self.values_m) / total, variances - 1 / total

    def normalised(self, variances: np.ndarray) -> np.ndarray:
        """Those residuals in sigmas."""
        residuals_m, expected = self.residuals(variances)
        return residuals_m / np.sqrt(expected)

    def mean_of(self, values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
        """A weighted mean of values (n, k), and its standard error from the scatter between arcs."""
        mean = float(np.average(values, weights=weights))
        arcs = np.count_nonzero(np.bincount(self.arc, weights.sum(axis=1)))
        scatter = np.bincount(self.arc, (weights * (values - mean)).sum(axis=1)) / weights.sum()
        return mean, math.sqrt((scatter**2).sum() * arcs / max(arcs - 1, 1))


class Series:
    """Double-difference errors (n, band) of code or of carrier, a row for each satellite at each epoch."""

    def __init__(
        self,
        time_ns: np.ndarray,
        arc: np.ndarray,
        group: np.ndarray,
        elevation_rad: np.ndarray,
        errors_m: np.ndarray,
        unlike: np.ndarray,
        absolute: bool,
    ) -> None:
        #: False if each arc has an unknown constant, so that only `changes` have a meaning.
        self.absolute = absolute
        times_ns, epoch = np.unique(time_ns, return_inverse=True)
        steps_ns = np.diff(times_ns)
        interval_ns = np.median(steps_ns)
        self.interval_s, self.epochs, self.samples = float(interval_ns) / SECOND_NS, len(times_ns), len(arc)
        ticks = np.append(0, np.cumsum(np.maximum(np.rint(steps_ns / interval_ns), 1))).astype(np.int64)
        order = np.lexsort((epoch, arc))
        self._ticks, self._tick = ticks, ticks[epoch[order]]
        self._arc = np.unique(arc, return_inverse=True)[1][order]
        self._group, self._unlike, self._errors_m = group[order], unlike[order], errors_m[order]
        self._slant = np.vectorize(elevation_factor)(1.0, np.sin(elevation_rad[order], dtype=float))

    def covers(self, length: int) -> bool:
        """Whether windows of so many intervals fit in the arcs well enough to speak for all of them."""
        lengths = np.bincount(self._arc)
        return length == 1 or np.maximum(lengths - length, 0).sum() >= _COVERAGE * self.samples

    def changes(self, lag: int) -> Contrast:
        """Over so many intervals. A value's variance is half that of the change at one receiver."""
        key = self._arc * (self._ticks[-1] + lag + 1) + self._tick
        start = np.flatnonzero(self._tick % max(lag // 4, len(key) // _ENOUGH_VALUES, 1) == 0)
        end = np.minimum(np.searchsorted(key, key[start] + lag), len(key) - 1)
        start, end = (rows[key[end] == key[start] + lag] for rows in (start, end))
        values_m = (self._errors_m[end] - self._errors_m[start]) / 2
        return self._contrast(start, self._tick[start], values_m, (self._slant[start] + self._slant[end]) / 2)

    def means(self, length: int) -> Contrast:
        """Over windows of so many intervals. A value's variance is that of the mean at one receiver."""
        window = self._tick // length
        start = np.flatnonzero((np.diff(window, prepend=-1) != 0) | (np.diff(self._arc, prepend=-1) != 0))
        counts = np.diff(start, append=len(window))
        present = np.searchsorted(self._ticks, (window[start] + np.array([[0], [1]])) * length)
        whole = (counts == present[1] - present[0]) & (counts >= _FULL_WINDOW * length)
        values_m = np.add.reduceat(self._errors_m, start) / counts[:, None] / math.sqrt(2)
        slant = np.add.reduceat(self._slant, start) / counts
        whole &= window[start] % max(len(start) // (4 * _ENOUGH_VALUES), 1) == 0
        return self._contrast(start[whole], window[start[whole]], values_m[whole], slant[whole])

    def _contrast(
        self, rows: np.ndarray, moment: np.ndarray, values_m: np.ndarray, slant: np.ndarray
    ) -> Contrast:
        _, cell, sizes = np.unique(
            moment * _GROUPS + self._group[rows], return_inverse=True, return_counts=True
        )
        kept = sizes[cell] > 1
        rows = rows[kept]
        return Contrast(values_m[kept], self._unlike[rows], slant[kept], cell[kept], self._arc[rows])
