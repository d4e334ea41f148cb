"""Simulated radios through the real GNSS-SDR: errors against the truth, and time over the recording's length.

Exits 1 if a level misleads, a fixed baseline is more than 3 cm off, or a case never fixes. All cases together
take about 20 minutes on two cores, and 2 GB of disk at a time.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import numpy as np

from radio_runs import judge, live_and_afterwards

#: The options of `simulate --iq`, the seconds, and what stands for the base if not its samples.
CASES = {
    "two-bit": ("--radio two-bit --scenario escort", 60, []),
    "dongle": ("--radio dongle --scenario static", 70, []),
    "l1-l5": ("--radio l1-l5 --scenario static", 52, []),
    "rinex-base": ("--radio dongle --scenario static", 70, ["base.obs", "nav.rnx"]),
}
LIMIT_M = 0.03
WEEK = 2369


def command(*arguments):
    """Its seconds on the clock, and on the processors."""
    before, began_s = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
    subprocess.run(
        [sys.executable, "-m", "srgps", *map(str, arguments)], check=True, stderr=subprocess.DEVNULL
    )
    return time.monotonic() - began_s, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])


def simulate(folder, options, duration_s):
    command("simulate", "--iq", "--out", folder, "--duration", duration_s, *options.split())
    return [next(folder.glob(f"{role}.s*")) for role in ("rover", "base")]


def recorded(name, folder):
    options, duration_s, base = CASES[name]
    ends = simulate(folder, options, duration_s)
    others = [folder / each for each in base] or ends[1:]
    clock_s, processor_s = command("receive", ends[0], *others, "-o", folder / "out.csv")
    verdict = judge(folder / "out.csv", folder / "truth.csv")
    print(
        f"{name}: {verdict.rows} rows, {verdict.with_levels} with levels, {verdict.fixed} fixed, the worst "
        f"{100 * verdict.worst_fixed_m:.1f} cm off, {verdict.misleading} misleading. Over the recording's "
        f"length: {clock_s / duration_s:.1f} on the clock, {processor_s / duration_s:.1f} on the processors."
    )
    return verdict.fixed > 0 and verdict.worst_fixed_m < LIMIT_M and not verdict.misleading


def live(folder):
    ends = simulate(folder, "--radio dongle --systems G --scenario escort --sample-rate 1.3122e6", 50)
    rows, afterwards, cold = live_and_afterwards(folder, ends, WEEK)
    same = all(
        np.array_equal(rows[name], afterwards[name][: len(rows)], equal_nan=True)
        for name in ("time_ns", "status", "baseline_m", "vpl_m", "hpl_m")
    )
    levels = np.isfinite(cold["vpl_m"]).sum()
    print(f"live: {len(rows)} rows, {len(afterwards)} from the captures, {'the same' if same else 'unlike'}.")
    print(f"With decoded ephemerides alone, {levels} of {len(cold)} rows have levels.")
    return same and len(rows) > 0 and levels > 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", action="append", choices=[*CASES, "live"], help="default: all")
    passed = []
    for name in parser.parse_args().case or [*CASES, "live"]:
        with tempfile.TemporaryDirectory() as folder:
            passed.append(live(Path(folder)) if name == "live" else recorded(name, Path(folder)))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
