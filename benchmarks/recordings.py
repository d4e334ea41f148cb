"""Real pairs, read once and solved from memory, and their scores against a reference.

A folder of pairs has a folder for each, whose `pair.json` is described in docs/real-data.md.
"""

import csv
import dataclasses
import json
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from comparison import SHARED

from srgps.gnss.signals import BEIDOU
from srgps.gnss.time import SECOND_NS
from srgps.recording import logbook_of
from srgps.records import EPOCH, SOLUTION
from srgps.run import loop
from srgps.run.chain import Chain
from srgps.run.job import prepare
from srgps.settings import Settings
from srgps.stages.touchdown.stage import local_frames

PAIRS = SHARED / "data/pairs"
_WEEK_NS = 604_800 * SECOND_NS


class Held:
    """A recording of `EPOCH` records in memory, which is otherwise like another."""

    def __init__(self, like, epochs):
        self.name, self.sdr, self.progress, self.logbook = like.name, like.sdr, 0.0, logbook_of(like)
        self.epochs = epochs

    def batches(self, size):
        return (self.epochs[first : first + size] for first in range(0, len(self.epochs), size))


class Score(NamedTuple):
    """Shares are of all the epochs that both ends have."""

    with_level: float
    available: float
    median_vpl_m: float  # Of the epochs with a level.
    compared: int  # Epochs with a level and a reference.
    misleading: int  # Those with an error beyond either level, by more than the reference's accuracy.
    worst: float  # The largest error over its level, vertical or horizontal.


def tenths_of_week(time_ns):
    return np.rint(time_ns % _WEEK_NS / (SECOND_NS / 10)).astype(int).tolist()


class Pair:
    """One pair. `epochs` keeps only so many of the rover's, from `skip_s` after both have begun."""

    def __init__(self, name, folder=PAIRS, epochs=None, skip_s=0):
        self.name, self.folder = name, Path(folder) / name
        self.about = about = json.loads((self.folder / "pair.json").read_text())
        self.files = [self.folder / file for file in (about["rover"], about["base"], *about["nav"])]
        self.job = prepare(*self.files[:2], self.files[2:], Settings())
        rover, self.base = (
            np.concatenate(list(end.batches(256)), dtype=EPOCH) for end in (self.job.rover, self.job.base)
        )
        first_ns = max(rover["time_ns"][0], self.base["time_ns"][0]) + skip_s * SECOND_NS
        self.rover = between(rover, first_ns, self.base["time_ns"][-1])[:epochs] if epochs else rover
        self.expected = 0 if epochs else about["common_epochs"]
        self.axes = local_frames(np.array([about["base_ecef_m"]]))[0]
        self.accuracy_m = about["reference_accuracy_m"] or 0.0
        #: The true baseline at each tenth of a second of the week, for a rover that moves.
        self.track = {}
        if "reference_file" in about:
            with (self.folder / about["reference_file"]).open() as file:
                for row in csv.DictReader(file):
                    self.track[round(10 * float(row["tow_s"]))] = [float(row[f"d{axis}_m"]) for axis in "xyz"]

    def solve(self, rover=None, navigation=None, **changes):
        """`SOLUTION` records for the whole pair, or for some rover epochs with nothing known from before."""
        job, base = self.job, self.base if rover is None else between(self.base, *rover["time_ns"][[0, -1]])
        rover = self.rover if rover is None else rover
        job = dataclasses.replace(
            job,
            rover=Held(job.rover, rover),
            base=Held(job.base, base),
            navigation=navigation or job.navigation,
            settings=job.settings.changed(**changes),
        )
        batches = [np.zeros(0, SOLUTION)]
        loop.run(job, Chain(job, lean=True), batches.append)
        return np.concatenate(batches, dtype=SOLUTION)

    def errors_m(self, tenths, baselines_m):
        """Vertical and horizontal errors; NaN where there is no reference."""
        true_m = self.about["baseline_ecef_m"] or [self.track.get(each, [math.nan] * 3) for each in tenths]
        east, north, up = self.axes @ (baselines_m - np.reshape(true_m, (-1, 3))).T
        return np.array([abs(up), np.hypot(east, north)])

    def score(self, solutions):
        errors_m = self.errors_m(tenths_of_week(solutions["time_ns"]), solutions["baseline_m"])
        levels_m, epochs = (
            np.array([solutions["vpl_m"], solutions["hpl_m"]]),
            max(self.expected, len(solutions), 1),
        )
        ratios, vpl_m = (errors_m / levels_m).max(axis=0), levels_m[0, np.isfinite(levels_m[0])]
        ratios = ratios[np.isfinite(ratios)]
        return Score(
            len(vpl_m) / epochs,
            solutions["available"].sum() / epochs,
            np.median(vpl_m) if len(vpl_m) else math.nan,
            len(ratios),
            int((errors_m > levels_m + self.accuracy_m).any(axis=0).sum()),
            ratios.max() if len(ratios) else math.nan,
        )

    def cold_starts_ns(self, starts=6):
        """Times spread evenly over the first two thirds of the epochs that can be solved."""
        solutions = self.solve(forward_only=True, fix_risk=0, fault_prior=0)
        times_ns = solutions["time_ns"][np.isfinite(solutions["baseline_m"][:, 0])]
        return times_ns[np.linspace(0, 2 * len(times_ns) // 3, starts).astype(int)].tolist()

    def seconds_to_available(self, start_ns, patience_s=1800, **changes):
        """From a cold start, forward only. Infinite if that takes too long."""
        rover, count = between(self.rover, start_ns, start_ns + patience_s * SECOND_NS), 32
        while True:
            solutions = self.solve(rover[:count], forward_only=True, **changes)
            if solutions["available"].any():
                return round((solutions["time_ns"][solutions["available"]][0] - start_ns) / SECOND_NS)
            if count >= len(rover):
                return math.inf
            count *= 4


def between(epochs, first_ns, last_ns):
    """The epochs from one time to another, allowing for the receiver's clock."""
    limits_ns = first_ns - SECOND_NS // 20, last_ns + SECOND_NS // 20
    return epochs[slice(*np.searchsorted(epochs["time_ns"], limits_ns))]


def first_band(epochs):
    """A copy of some epochs as a one-band receiver would give them: L1, E1, B1 and G1 alone."""
    epochs = epochs.copy()
    upper = (epochs["band"] == 1) | ((epochs["band"] == 2) & (epochs["satellite"] // 100 == BEIDOU))
    epochs["code_m"][~upper] = epochs["phase_cycles"][~upper] = math.nan
    return epochs
