"""Vertical dilution of precision from the satellites that have been filtered long enough (section III)."""

from typing import NamedTuple

import numpy as np

from srgps.study.availability import Day
from srgps.study.covariance import MIN_SATELLITES


class Distribution(NamedTuple):
    """VDOPs in rising order, and the share of all time at which the VDOP is no larger than each."""

    vdop: np.ndarray
    share: np.ndarray

    def at(self, availability: float) -> float:
        """The VDOP that must be coped with to be available so often."""
        return float(self.vdop[min(np.searchsorted(self.share, availability), len(self.vdop) - 1)])


def vdop_distribution(day: Day, filtered_s: float) -> Distribution:
    """Over a day and its outages, using only satellites that have been in view for `filtered_s`."""
    sky, states = day.sky, day.states
    rows = np.concatenate([sky.sight, np.ones_like(sky.sight[..., :1])], axis=2)
    normal, count = np.zeros((len(states), 4, 4)), np.zeros(len(states), int)
    for i in range(rows.shape[1]):
        used = (sky.in_view_s[states["epoch"], i] >= filtered_s) & (states["out"] >> i & 1 == 0)
        normal[used] += (rows[:, i, :, None] * rows[:, i, None, :])[states["epoch"][used]]
        count += used
    vdop, solvable = np.full(len(states), np.inf), count >= MIN_SATELLITES
    vdop[solvable] = np.sqrt(abs(np.linalg.inv(normal[solvable])[:, 2, 2]))
    order = np.argsort(vdop)
    worse = np.cumsum(states["weight"][order[::-1]])[
        ::-1
    ]  # Summed from the rare end, which sampling blurs least.
    return Distribution(vdop[order], 1 - np.append(worse[1:], 0.0))
