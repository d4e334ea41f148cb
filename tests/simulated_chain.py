"""Simulated pairs held in memory, which tests edit and pass through the stages."""

import dataclasses
import functools

import numpy as np
import pytest

from rinex_edits import CHANNEL_FIELDS, mask
from srgps.gnss.navigation import Navigation
from srgps.records import EPOCH, PAIRED, SOLUTION
from srgps.run import loop
from srgps.run.chain import Chain
from srgps.run.job import Job
from srgps.settings import Settings
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation
from srgps.stages.observables.signal_choice import negotiate
from srgps.stages.touchdown.stage import local_frames


def aim(met):
    """Like `assert`, but the only kind of failure that `falls_short` expects."""
    if not met:
        pytest.fail("an aim is not met")


def falls_short(reason):
    """A strict expected failure of an `aim`. An error beyond its level, or any `assert`, still fails."""
    return pytest.mark.xfail(strict=True, raises=pytest.fail.Exception, reason=reason)


WIDER = falls_short("on data that fits the model, the bank's wider members still widen the level")
WIDER_SEQUENTIAL = pytest.param("sequential", marks=WIDER)


@dataclasses.dataclass
class Stored:
    epochs: np.ndarray
    name: str = "stored"
    sdr: bool = False
    progress: float = 0.0

    def batches(self, size):
        return (self.epochs[start : start + size] for start in range(0, len(self.epochs), size))


@functools.lru_cache(maxsize=4)
def _simulate(scenario):
    simulation = Simulation(scenario)
    ends = (simulation.rover, simulation.base)
    return simulation, [np.concatenate(list(end.batches(512)), dtype=EPOCH) for end in ends]


class Flight:
    """`rover` and `base` are `EPOCH` records that may be changed before solving."""

    def __init__(self, **scenario):
        self.simulation, epochs = _simulate(Scenario(**{"kind": "escort", "systems": "G", **scenario}))
        self.rover, self.base = (each.copy() for each in epochs)

    def job(self, antennas=None, **settings):
        navigation, plans = Navigation(self.simulation.ephemerides), negotiate(self.rover[:5], self.base[:5])
        return Job(Stored(self.rover), Stored(self.base), navigation, Settings(**settings), plans, antennas)

    def paired(self, **settings):
        job = self.job(**settings)
        return np.concatenate(list(loop.paired_batches(job, Chain(job))), dtype=PAIRED)

    def solve(self, batch_size=256, **settings):
        """The `SOLUTION` records. Fails if any error is beyond its level."""
        job, batches = self.job(**settings), []
        loop.run(job, Chain(job), batches.append, batch_size)
        rows = np.concatenate(batches, dtype=SOLUTION)
        errors_m = self.errors_m(rows)
        assert not (abs(errors_m[:, 2]) > rows["vpl_m"]).any()
        assert not (np.hypot(errors_m[:, 0], errors_m[:, 1]) > rows["hpl_m"]).any()
        return rows

    def errors_m(self, rows):
        """East, north and up."""
        misses_m = rows["baseline_m"] - self.simulation.truth(rows["time_ns"])
        return np.einsum("nij,nj->ni", local_frames(rows["base_m"]), misses_m)


def by_height(row):
    """A record's satellites, highest first."""
    return row["satellite"][np.argsort(-row["elevation_rad"][: row["count"]])]


def event_of(rows, satellite):
    """One satellite's events at each epoch."""
    return (rows["events"] * (rows["satellite"] == satellite)).sum(axis=1).astype(int)


def without(epochs, lost):
    """A copy of `EPOCH` records that lacks the channels of a `mask`."""
    kept, result = mask(epochs) & ~lost, epochs.copy()
    result["count"] = kept.sum(axis=1)
    for field in CHANNEL_FIELDS:
        result[field][mask(result)] = epochs[field][kept]
    return result
