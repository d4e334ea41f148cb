"""Summaries of any number of samples that fit a picture, in flat memory, and lose no extreme.

Each starts fine and halves its resolution whenever it is full, so the order and the batches do not matter.
"""

import numpy as np
from numpy.typing import ArrayLike

from srgps.compiled import kernel

_FINEST_SHIFT = 20  # Bins of 2^20 ns, about a millisecond.
_FINEST_CELL_M = 2.0**-13


class Envelope:
    """The least and greatest value of each channel in each bin of time. An empty bin holds NaN."""

    def __init__(self, channels: int, bins: int) -> None:
        self.low, self.high = np.full((2, channels, bins), np.nan)
        self._shift = _FINEST_SHIFT

    @property
    def bin_ns(self) -> int:
        """The present width of a bin."""
        return 1 << self._shift

    def add(self, elapsed_ns: np.ndarray, channels: np.ndarray, values: np.ndarray) -> None:
        """Take samples from three arrays that broadcast together. Only finite values count."""
        bins = self.low.shape[1]
        while elapsed_ns.max(initial=0) >> self._shift >= bins:
            self._shift += 1
            for bounds, merge in ((self.low, np.fmin), (self.high, np.fmax)):
                bounds[:, : bins // 2] = merge(bounds[:, ::2], bounds[:, 1::2])
                bounds[:, bins // 2 :] = np.nan
        places = channels.astype(np.int64) * bins + (np.maximum(elapsed_ns, 0) >> self._shift)
        samples = np.broadcast_to(values, places.shape).astype(float)
        _stretch(self.low.ravel(), self.high.ravel(), places.ravel(), samples.ravel())


@kernel
def _stretch(low: np.ndarray, high: np.ndarray, places: np.ndarray, values: np.ndarray) -> None:
    for i in range(len(places)):
        place, value = places[i], values[i]
        if np.isfinite(value):
            if not low[place] <= value:
                low[place] = value
            if not high[place] >= value:
                high[place] = value


class Cloud:
    """The cells of a square grid that hold any point."""

    def __init__(self, most_cells: int) -> None:
        self._most_cells, self._cell_m = most_cells, _FINEST_CELL_M
        self._cells: set[complex] = set()

    def add(self, points_m: np.ndarray) -> None:
        """Take points (n, 2)."""
        self._cells.update(self._containing(points_m / self._cell_m))
        while len(self._cells) > self._most_cells:
            self._cell_m *= 2
            self._cells = set(self._containing(self._corners() / 2))

    @staticmethod
    def _containing(points: np.ndarray) -> list[complex]:
        corners = np.floor(points[np.isfinite(points).all(axis=1)])
        return (corners[:, 0] + 1j * corners[:, 1]).tolist()

    def _corners(self) -> np.ndarray:
        return np.sort(np.array(list(self._cells), complex)).view(float).reshape(-1, 2)

    def points_m(self) -> np.ndarray:
        """The middle (n, 2) of each cell."""
        return (self._corners() + 0.5) * self._cell_m


class Means:
    """The mean of each channel in each group, over its finite values."""

    def __init__(self, groups: int, channels: int) -> None:
        self._sums, self._counts = np.zeros((2, groups, channels))

    def add(self, groups: np.ndarray, values: np.ndarray) -> None:
        """Take rows (n, channels), each of one group."""
        known, channels = np.isfinite(values), self._sums.shape[1]
        places = (groups.astype(np.int64)[:, None] * channels + np.arange(channels))[known]
        for totals, weights in ((self._sums, values[known]), (self._counts, None)):
            totals += np.bincount(places, weights, totals.size).reshape(totals.shape)

    def of(self, groups: ArrayLike) -> np.ndarray:
        """Each channel's mean over one group or several. NaN for a channel with no values."""
        sums, counts = (totals[np.ravel(groups)].sum(axis=0) for totals in (self._sums, self._counts))
        return sums / np.where(counts, counts, np.nan)
