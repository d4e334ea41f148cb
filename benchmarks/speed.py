"""Speed and memory of whole processes beside `rnx2rtkp`, run in turn, and the share of each stage."""

import argparse
import collections
import gzip
import os
import statistics
import tempfile
import time
import timeit
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from comparison import PROGRAM, measure, print_row, real_pair, rtklib_command, solve_command

MODES = {"default": [], "`--engine python`": ["--engine", "python"]}
REAL = "hers-hert", "f9p-1km", "mosaic-1m", "stromlo-rtcm-70m", "moflux-canopy"


def simulate(folder, duration_s, systems):
    flags = ["--scenario", "escort", "--duration", duration_s, "--rate", 1, "--systems", systems]
    measure([*PROGRAM, "simulate", "--out", folder, *flags])
    return [folder / name for name in ("rover.obs", "base.obs", "nav.rnx")]


def race(name, files, folder, rounds, systems="GEJC", base_m=None):
    """A row of median ratios for each of RTKLIB's modes. Returns our median cost with default settings."""
    modes = ["kinematic" if base_m else "movingbase"]
    commands = [rtklib_command(files, folder / f"{mode}.pos", systems, base_m, mode) for mode in modes]
    commands += [
        solve_command(files, folder / "out.csv", "--systems", systems, *flags) for flags in MODES.values()
    ]
    costs = list(zip(*([measure(command) for command in commands] for _ in range(rounds)), strict=True))
    ours, median = costs[len(modes) :], statistics.median
    wall_s, peak_mb = map(median, zip(*ours[0], strict=True))
    for mode, theirs in zip(modes, costs, strict=False):
        ratios = (median(a.wall_s / b.wall_s for a, b in zip(theirs, runs, strict=True)) for runs in ours)
        print_row(
            name,
            f"`{mode}`",
            f"{100 * rows_in(folder / f'{mode}.pos') / (rows_in(folder / 'out.csv') - 1):.0f}",
            f"{median(run.wall_s for run in theirs):.1f}",
            f"{wall_s:.1f}",
            *(f"{ratio:.1f}" for ratio in ratios),
            f"{max(run.peak_mb for runs in ours for run in runs):.0f}",
        )
    return wall_s, peak_mb


def unpacked(path, folder):
    """RTKLIB would unpack a file beside itself."""
    if path.suffix != ".gz":
        return path
    (folder / path.stem).write_bytes(gzip.decompress(path.read_bytes()))
    return folder / path.stem


def reading_over_unpacking(path, folder):
    """How many times as long reading a gzipped RINEX file takes as only unpacking it."""
    from srgps.inputs.opening import open_recording

    packed = folder / "reading.obs.gz"
    packed.write_bytes(gzip.compress(path.read_bytes(), 6))
    jobs = (
        lambda: gzip.decompress(packed.read_bytes()),
        lambda: sum(map(len, open_recording(packed).batches(256))),
    )
    unpacking_s, reading_s = (min(timeit.repeat(job, number=1, repeat=3)) for job in jobs)
    return reading_s / unpacking_s


def latencies_ms(duration_s):
    """Of the stages for four systems at 50 Hz, an epoch a call, with the wait behind earlier epochs."""
    import numpy as np

    from srgps.gnss.navigation import Navigation
    from srgps.run.chain import Chain
    from srgps.run.job import assemble
    from srgps.settings import Settings
    from srgps.simulation.scenario import Scenario
    from srgps.simulation.simulator import Simulation

    simulation = Simulation(Scenario(kind="escort", duration_s=duration_s, rate_hz=50, slips=4))
    job = assemble(
        simulation.rover, simulation.base, Navigation(simulation.ephemerides), Settings(forward_only=True)
    )
    for epochs in (1, 50 * duration_s):  # The first round loads the code.
        chain, waits_s = Chain(job, lean=True), [0.0]
        for rover, base, _ in zip(job.rover.batches(1), job.base.batches(1), range(epochs), strict=False):
            start = time.perf_counter()
            chain.push(
                chain.double_difference.process(chain.rover.process(rover), chain.base.process(base))[0]
            )
            chain.pull(1)
            waits_s.append(max(waits_s[-1] - 0.02, 0.0) + time.perf_counter() - start)
    return 1000 * np.quantile(waits_s[1:], [0.5, 0.99, 1])


def first_run_s(folder, package):
    """The demo from an empty compile cache, with the package in this folder."""
    with tempfile.TemporaryDirectory() as cache:
        changes = [f"NUMBA_CACHE_DIR={cache}", f"PYTHONPATH={package}"]
        return measure(["env", *changes, *PROGRAM, "demo", "--out", folder / "demo"]).wall_s


def rows_in(path):
    with path.open() as lines:
        return sum(not line.startswith("%") for line in lines)


def stage_shares(files, folder):
    """The time in each stage under the Python engine, once its code is loaded."""
    from srgps.formats.outputs import open_output
    from srgps.run import loop
    from srgps.run.chain import Chain
    from srgps.run.job import prepare
    from srgps.settings import Settings

    def timed(name, function):
        def call(*arguments):
            start = time.perf_counter()
            result = function(*arguments)
            spent[name] += time.perf_counter() - start
            return result

        return call

    for _ in range(2):
        spent, job = collections.Counter(), prepare(*files, Settings())
        chain, sink = Chain(job, lean=True), open_output(folder / "out.csv")
        ends = chain.rover, chain.base
        stages = [stage for holder in (*ends, chain) for stage in vars(holder).values()]
        for stage in (stage for stage in stages if not any(stage is end for end in ends)):
            for method in {"process", "push", "pull"} & set(dir(stage)):
                setattr(stage, method, timed(type(stage).__name__, getattr(stage, method)))
        timed("all", loop.run)(job, chain, timed("CSV", sink.write))
        sink.close()
    total = spent.pop("all")
    return {"Reading": 1 - spent.total() / total} | {name: seconds / total for name, seconds in spent.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--hours", type=float, default=24, help="of simulated GPS data")
    parser.add_argument("--earlier", metavar="CHECKOUT", help="of a release, to race its first run")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, day_s = Path(name), round(3600 * options.hours)
        day, tenth = simulate(folder / "day", day_s, "G"), simulate(folder / "tenth", day_s // 10, "G")
        hour = simulate(folder / "hour", min(7200, day_s), "GEJC")
        for flags in MODES.values():
            measure(solve_command(tenth, folder / "out.csv", *flags))  # Warms the compile cache.

        print_row(
            "Data", "Its mode", "Its rows, %", "Its time, s", "Ours, s", *MODES, "Our peak, MB", heading=True
        )
        long = race(f"Simulated, GPS, {options.hours:g} h", day, folder, options.rounds, "G")
        short = race(f"Simulated, GPS, {options.hours / 10:g} h", tenth, folder, options.rounds, "G")
        race("Simulated, four systems, 2 h", hour, folder, options.rounds)
        for name in REAL:
            pair, files = real_pair(name)
            race(
                name,
                [unpacked(path, folder) for path in files],
                folder,
                options.rounds,
                base_m=pair["base_ecef_m"],
            )
        print(f"\nTen times the epochs: time x {long[0] / short[0]:.1f}, memory x {long[1] / short[1]:.2f}.")

        # A mask this high keeps the forward filter weak, so most epochs go through the backward pass.
        held = [measure(solve_command(files, folder / "out.csv", "--mask", 25)) for files in (tenth, hour)]
        print(f"With a 25 degree mask: a peak of {max(each.peak_mb for each in held):.0f} MB.")
        help_s = statistics.median(measure([*PROGRAM, "--help"]).wall_s for _ in range(5))
        print(f"--help: {help_s:.2f} s.\n")

        print(
            "At 50 Hz, in ms: median {:.1f}, 99th percentile {:.1f}, worst {:.0f}.".format(*latencies_ms(120))
        )
        print(f"Reading takes {reading_over_unpacking(tenth[0], folder):.1f} times as long as unpacking.")
        if options.earlier:
            ours_s, earlier_s = (
                first_run_s(folder, Path(root).resolve() / "python")
                for root in (Path(__file__).parents[1], options.earlier)
            )
            print(f"The first run takes {ours_s:.0f} s, and the earlier release's {earlier_s:.0f} s.\n")

        shares = {"GPS": stage_shares(tenth, folder), "Four systems": stage_shares(hour, folder)}
        print_row("Share of time, %", *shares["GPS"], heading=True)
        for name, share in shares.items():
            print_row(name, *(f"{100 * share[stage]:.0f}" for stage in shares["GPS"]))


if __name__ == "__main__":
    main()
