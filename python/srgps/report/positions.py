"""The mean and scatter of a run's positions, and their ground track, in flat memory."""

import numpy as np

from srgps.report.binning import Cloud, Means

_LOCAL = 4  # East, north, up and length. The rover's Earth-fixed position follows them.


class Positions:
    """Takes `SOLUTION` records that have a level."""

    def __init__(self, most_cells: int) -> None:
        self.epochs, self.track = 0, Cloud(most_cells)
        #: Of east, north, up and length.
        self.least_m, self.greatest_m = np.full((2, _LOCAL), np.nan)
        self._first_m = np.zeros(_LOCAL + 3)  # Moments are taken about it, so that no digits cancel.
        self._moments = Means(1, 2 * (_LOCAL + 3))

    def add(self, solutions: np.ndarray) -> None:
        """Take the next batch."""
        if not len(solutions):
            return
        enu_m = solutions["enu_m"]
        values_m = np.column_stack(
            [enu_m, np.linalg.norm(enu_m, axis=1), solutions["base_m"] + solutions["baseline_m"]]
        )
        if not self.epochs:
            self._first_m = values_m[0]
        self.epochs += len(solutions)
        self.track.add(enu_m[:, :2])
        self.least_m = np.fmin(self.least_m, values_m[:, :_LOCAL].min(axis=0))
        self.greatest_m = np.fmax(self.greatest_m, values_m[:, :_LOCAL].max(axis=0))
        apart_m = values_m - self._first_m
        self._moments.add(np.zeros(len(solutions)), np.hstack([apart_m, apart_m**2]))

    def moments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean and standard deviation of east, north, up and length; and the rover's mean position."""
        mean_m, square_m2 = np.split(self._moments.of(0), 2)
        local_m, rover_m = np.split(self._first_m + mean_m, [_LOCAL])
        return local_m, np.sqrt(np.maximum(square_m2 - mean_m**2, 0))[:_LOCAL], rover_m
