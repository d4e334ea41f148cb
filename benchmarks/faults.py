"""Add each kind of fault to each satellite of real pairs in turn. See docs/real-data.md.

It exits with 1 if any epoch misleads, or if under 95 % of the epochs with all systems stay available.
"""

import argparse
import collections
import functools
import itertools
import logging
import math
import random
import sys
from typing import NamedTuple

import numpy as np
from comparison import print_row
from recordings import PAIRS, Pair

from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.navigation import Navigation
from srgps.gnss.signals import FREQUENCY_HZ, SYSTEMS, satellite_name
from srgps.gnss.time import SECOND_NS
from srgps.simulation.faults import Fault, FaultInjector

#: Each pair, and the seconds that are passed over at its start.
SKIPPED_S = {"wtzr-wtzz": 0, "f9p-1km": 3600, "mosaic-1m": 0, "gsi-0759-3040": 0}
LEAST_AVAILABLE = 0.95
_CLEAN_EPOCHS = 0.5  # A satellite is chosen if it is used in this share of the epochs with no fault.


def added(kind, size, start=0.0, ramp=0.0, duration=math.inf, band=0):
    """A fault at the rover. Its times are shares of the recording."""

    def add(pair, satellite):
        span_s = (pair.rover["time_ns"][-1] - pair.rover["time_ns"][0]) / SECOND_NS
        times = {"start_s": start * span_s, "ramp_s": ramp * span_s, "duration_s": duration * span_s}
        fault = Fault(satellite=satellite_name(satellite), kind=kind, size=size, band=band, **times)
        return {"rover": FaultInjector(fault).process(pair.rover)}

    return add


def reflected(pair, satellite):
    """An echo whose extra path grows: it delays the code, and swings each carrier at its own rate."""
    rover = pair.rover.copy()
    hit = np.nonzero(rover["satellite"] == satellite)
    cycles_per_m = FREQUENCY_HZ[satellite // 100, rover["band"][hit]] / LIGHT_M_S
    gone = hit[0] / len(rover)
    rover["code_m"][hit] += 1.5 + np.sin(3 * math.pi * gone)
    rover["phase_cycles"][hit] += 0.04 * cycles_per_m * np.sin(2 * math.pi * 1.2 * gone * cycles_per_m)
    return {"rover": rover}


def misplaced(along_m):
    """A wrong orbit, which both ends use: the satellite is said to be this far ahead."""

    def add(pair, satellite):
        ephemerides = pair.job.navigation.ephemerides.copy()
        own = ephemerides["satellite"] == satellite
        ephemerides["m0"][own] += along_m / ephemerides["sqrt_a"][own] ** 2
        return {"navigation": Navigation(ephemerides)}

    return add


KINDS = {
    **{f"carrier ramp to {m} m": added("carrier", m, 0.3, 0.5) for m in (0.05, 0.15)},
    **{f"range ramp to {m} m": added("range", m, 0.3, 0.5) for m in (0.1, 1)},
    **{f"front of {m} m": added("front", m, 0.3, 0.5) for m in (0.05, 0.3)},
    **{f"range {m} m from the start": added("range", m) for m in (0.1, 0.76)},
    "code 3 m from the start": added("code", 3),
    "code step of 4 m": added("code", 4, 0.5),
    "reflection": reflected,
    "slip of 1 cycle on every band": added("slip", 1, 0.5),
    "slip of 1 cycle on band 1": added("slip", 1, 0.5, band=1),
    "range step of 0.04 m that ends": added("range", 0.04, 0.3, duration=0.4),
    "range step of 100 m that ends": added("range", 100, 0.3, duration=0.4),
    **{f"orbit {m} m off": misplaced(m) for m in (300, 5000)},
}


class Run(NamedTuple):
    pair: str
    systems: str
    forward_only: bool
    satellite: int
    kind: str


@functools.cache
def pair_of(name, folder=PAIRS, epochs=120):
    return Pair(name, folder, epochs, SKIPPED_S.get(name, 0))


def runs_of(pair):
    """With GPS alone, and with all systems if there are others."""
    solutions = pair.solve(forward_only=True)
    seen = collections.Counter(
        each for row in solutions for each in row["satellite"][: row["count"]].tolist()
    )
    used = sorted(satellite for satellite, count in seen.items() if count >= _CLEAN_EPOCHS * len(solutions))
    gps = [satellite for satellite in used if satellite // 100 == SYSTEMS.index("G")]
    for systems, satellites in (("G", gps), (SYSTEMS, used if used != gps else [])):
        for case in itertools.product((True, False), satellites, KINDS):
            yield Run(pair.name, systems, *case)


def solve(pair, run, **changes):
    faulty = KINDS[run.kind](pair, run.satellite)
    return pair.solve(**faulty, systems=run.systems, forward_only=run.forward_only, **changes)


def fault_free(solutions):
    """The same solutions, with the levels that allow for no fault."""
    solutions = solutions.copy()
    solutions["vpl_m"], solutions["hpl_m"] = solutions["vpl_fault_free_m"], solutions["hpl_fault_free_m"]
    return solutions


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("pairs", nargs="*", default=list(SKIPPED_S))
    parser.add_argument("--folder", default=PAIRS, help="that holds a folder for each pair")
    parser.add_argument("--epochs", type=int, default=120, help="of each pair")
    parser.add_argument("--most", type=int, help="runs in each row, drawn at random; by default all")
    parser.add_argument("--seed", type=int, default=1)
    options, failed, notes = parser.parse_args(), False, []
    logging.disable(logging.WARNING)
    print_row(
        "Pair", "Systems", "Passes", "Runs", "Available with no fault, %", "Available, %",
        "In the worst run, %", "Misleading", "Worst error / level", "Beyond the fault-free level",
        heading=True,
    )  # fmt: skip
    for name in options.pairs:
        pair, rng = pair_of(name, options.folder, options.epochs), random.Random(options.seed)
        for (systems, forward_only), group in itertools.groupby(runs_of(pair), lambda run: run[1:3]):
            runs, scores, unprotected = list(group), [], 0
            for run in rng.sample(runs, min(options.most or len(runs), len(runs))):
                solutions = solve(pair, run)
                scores.append(score := pair.score(solutions))
                unprotected += pair.score(fault_free(solutions)).misleading
                if score.misleading or (systems != "G" and score.available < LEAST_AVAILABLE):
                    notes.append(f"{run}: {score.misleading} misleading, {score.available:.1%} available")
            _, available, _, _, misleading, worst = np.array(scores).T
            clean = pair.score(pair.solve(systems=systems, forward_only=forward_only))
            failed |= misleading.any() or (systems != "G" and available.mean() < LEAST_AVAILABLE)
            print_row(
                name, "GPS" if systems == "G" else "All", "Forward" if forward_only else "Both",
                f"{len(scores)} of {len(runs)}",
                *(f"{100 * share:.1f}" for share in (clean.available, available.mean(), available.min())),
                int(misleading.sum()), f"{np.nanmax(worst):.2f}", unprotected,
            )  # fmt: skip
    print("", *notes, sep="\n")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
