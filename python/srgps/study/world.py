"""Availability, and the code sigma that a target needs, at the centre of every cell of a world grid."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from srgps.errors import InputError
from srgps.ranges import check_range
from srgps.study.assumptions import Study
from srgps.study.availability import Day
from srgps.study.parallel import run_all


@dataclass(frozen=True)
class World:
    """The three results are arrays (latitude, longitude)."""

    study: Study
    target: float
    latitudes_deg: np.ndarray
    longitudes_deg: np.ndarray
    availability: np.ndarray
    standard_error: np.ndarray
    required_code_sigma_m: np.ndarray  # NaN where no code is good enough.

    def mean(self, values: np.ndarray) -> float:
        """Over the Earth's surface."""
        return float(np.average(values.mean(axis=1), weights=np.cos(np.radians(self.latitudes_deg))))

    @property
    def verdict(self) -> str:
        """The result in a sentence."""
        reached, reachable = self.availability >= self.target, np.isfinite(self.required_code_sigma_m)
        return (
            f"Availability is {100 * self.mean(self.availability):.2f} % on average. It reaches "
            f"{100 * self.target:g} % on {100 * self.mean(reached):.0f} % of the Earth, and could with "
            f"better code on {100 * self.mean(reachable):.0f} %."
        )


def survey(
    study: Study,
    step_deg: float,
    target: float,
    *,
    orbits: np.ndarray | None = None,
    sampled: bool = True,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> World:
    """Repeat a study at every site of the grid, on the local cores or on a Dask cluster."""
    check_range("step", step_deg, 1, 180)
    check_range("target", target, 1e-6, 1)
    rows = round(180 / step_deg)
    if abs(rows * step_deg - 180) > 1e-6:
        raise InputError(f"step is {step_deg:g}, but must divide 180 degrees, as {180 / rows:.10g} does.")
    latitudes_deg = (np.arange(rows) + 0.5) * step_deg - 90
    longitudes_deg = (np.arange(2 * rows) + 0.5) * step_deg - 180
    sites = [
        replace(study, latitude_deg=north, longitude_deg=east)
        for north in latitudes_deg.tolist()
        for east in longitudes_deg.tolist()
    ]
    results = np.empty((len(sites), 3))
    at_site = functools.partial(_at_site, target, orbits, sampled)
    for done, (index, result) in enumerate(run_all(at_site, sites, scheduler, workers), 1):
        results[index] = result
        if progress:
            progress(done / len(sites))
    return World(study, target, latitudes_deg, longitudes_deg, *results.T.reshape(3, rows, 2 * rows))


def _at_site(target: float, orbits: np.ndarray | None, sampled: bool, study: Study) -> tuple[float, ...]:
    day = Day(study, orbits, sampled)
    return *day.availability(), day.required_code_sigma_m(target) or np.nan
