"""Availability, integrity and cold starts on every real pair, beside RTKLIB. See docs/real-data.md.

It exits with 1 if any level misleads.
"""

import argparse
import gzip
import logging
import math
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from comparison import print_row, rtklib_command
from recordings import PAIRS, Pair, tenths_of_week

from srgps.gnss.time import SECOND_NS, to_datetime
from srgps.study.assumptions import PAPER_ARCHITECTURES

ALIKE = "GEJC"  # The systems that both programs are given when they are compared.
WRONG_M = 0.15
_FIX_ACCURACY_M = 0.05  # Allowed to RTKLIB's fixes where they are the only reference.
_PATIENCE_S = 1800
HEADINGS = {
    "scores": (
        "Pair", "With a level, %", "Available, %", "`--forward-only`, %", "`--fault-prior 0`, %",
        "Median VPL, m", "With `--fault-prior 0`", "Compared", "Misleading", "Worst error / level",
    ),
    "rtklib": ("Pair", "Our VPL within 0.15 m, %", "Of those, wrong", "RTKLIB fixed, %", "Of those, wrong"),
    "starts": ("Pair", "Available after, s", "With `--fault-prior 0`", "RTKLIB fixed after, s", "Wrongly"),
    "paper": ("Pair", *(f"`{name}`, %" for name in PAPER_ARCHITECTURES), "Misleading"),
}  # fmt: skip


def percent(share):
    return f"{100 * share:.1f}"


def number(value, places=2):
    return f"{value:.{places}f}" if math.isfinite(value) else "none"


def rtklib_fixes(pair, folder, span_ns=()):
    """The tenths of a second of the week at which RTKLIB has a fix, going forward, and its baselines then.

    None if it cannot read the pair.
    """
    files, base_m = list(pair.files), None if pair.about.get("base_moves") else pair.about["base_ecef_m"]
    for index, path in enumerate(files):  # It would unpack them beside the originals.
        files[index] = folder / (path.stem if path.suffix == ".gz" else path.name)
        if not files[index].exists():
            files[index].write_bytes(
                gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
            )
    output = folder / "rtklib.pos"
    output.write_text("")
    command = rtklib_command(files, output, ALIKE, base_m, "kinematic" if base_m else "movingbase")
    for flag, time_ns in zip(("-ts", "-te"), span_ns, strict=False):
        command[1:1] = flag, *to_datetime(time_ns).strftime("%Y/%m/%d %H:%M:%S").split()
    subprocess.run(command, capture_output=True)
    rows = [line.split()[:6] for line in output.read_text().splitlines() if not line.startswith("%")]
    if not rows:
        return None
    rows = np.array(rows, float)
    rows = rows[rows[:, 5] == 1]
    return np.rint(10 * rows[:, 1]).astype(int).tolist(), rows[:, 2:5] - (base_m or math.nan)


def wrong(pair, tenths, baselines_m):
    """How many are far from the reference."""
    if not (pair.about["baseline_ecef_m"] or pair.track):
        return "no reference"
    return int((np.hypot(*pair.errors_m(tenths, baselines_m)) > WRONG_M).sum())


def scores_row(pair, folder):
    if borrowed := not (pair.about["baseline_ecef_m"] or pair.track):
        pair.track = dict(zip(*rtklib_fixes(pair, folder) or ((), ()), strict=True))
        pair.accuracy_m = _FIX_ACCURACY_M
    scores = [
        pair.score(pair.solve(**changes)) for changes in ({}, {"forward_only": True}, {"fault_prior": 0})
    ]
    pair.track = {} if borrowed else pair.track
    misleading = sum(score.misleading for score in scores)
    return misleading, (
        percent(scores[0].with_level),
        *(percent(score.available) for score in scores),
        *(number(score.median_vpl_m, 3) for score in scores[::2]),
        scores[0].compared,
        misleading,
        number(np.fmax.reduce([score.worst for score in scores])),
    )


def rtklib_row(pair, folder):
    ours, theirs = pair.solve(forward_only=True, systems=ALIKE), rtklib_fixes(pair, folder)
    precise, epochs = ours[ours["vpl_m"] <= WRONG_M], max(pair.expected, len(ours))
    return pair.score(ours).misleading, (
        percent(len(precise) / epochs),
        wrong(pair, tenths_of_week(precise["time_ns"]), precise["baseline_m"]),
        *((percent(len(theirs[0]) / epochs), wrong(pair, *theirs)) if theirs else ("not read", "")),
    )


def starts_row(pair, folder):
    starts_ns, waits_s, firsts = pair.cold_starts_ns(), [], []
    ours_s = [
        np.median([pair.seconds_to_available(start_ns, _PATIENCE_S, **changes) for start_ns in starts_ns])
        for changes in ({"systems": ALIKE}, {"systems": ALIKE, "fault_prior": 0})
    ]
    for start_ns, tenth in zip(starts_ns, tenths_of_week(np.array(starts_ns)), strict=True):
        span_ns = start_ns + SECOND_NS // 2, start_ns + _PATIENCE_S * SECOND_NS
        tenths, baselines_m = rtklib_fixes(pair, folder, span_ns) or ((), ())
        waits_s.append(round(math.remainder(tenths[0] - tenth, 6_048_000) / 10) if tenths else math.inf)
        firsts += [(tenths[0], baselines_m[0])] if tenths else []
    off = (
        wrong(pair, [first[0] for first in firsts], np.array([first[1] for first in firsts]))
        if firsts
        else ""
    )
    return 0, (*(number(seconds, 0) for seconds in (*ours_s, np.median(waits_s))), off)


def paper_row(pair, _):
    scores = [pair.score(pair.solve(architecture=name)) for name in PAPER_ARCHITECTURES]
    misleading = sum(score.misleading for score in scores)
    return misleading, (*(percent(score.available) for score in scores), misleading)


TABLES = {"scores": scores_row, "rtklib": rtklib_row, "starts": starts_row, "paper": paper_row}


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("pairs", nargs="*", help="by default all")
    parser.add_argument("--folder", type=Path, default=PAIRS, help="that holds a folder for each pair")
    parser.add_argument("--table", action="append", choices=TABLES, help="by default all")
    options = parser.parse_args()
    names = options.pairs or sorted(path.parent.name for path in options.folder.glob("*/pair.json"))
    if not names or not shutil.which("rnx2rtkp"):
        sys.exit(f"This needs RTKLIB's rnx2rtkp, and pairs in {options.folder}.")
    logging.disable(logging.WARNING)
    rows, misleading = {table: [] for table in options.table or TABLES}, 0
    for name in names:
        pair = Pair(name, options.folder)
        with tempfile.TemporaryDirectory() as folder:
            for table, found in rows.items():
                count, cells = TABLES[table](pair, Path(folder))
                misleading += count
                found.append((name, *cells))
                print(table, *found[-1], file=sys.stderr)
    for table, found in rows.items():
        print()
        print_row(*HEADINGS[table], heading=True)
        for row in found:
            print_row(*row)
    return int(misleading > 0)


if __name__ == "__main__":
    sys.exit(main())
