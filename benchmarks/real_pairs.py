"""Availability and integrity on every real pair, beside RTKLIB's fixes. Exits 1 if any level misleads."""

import gzip
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from comparison import SHARED, measure, print_row, real_pair, rtklib_command, solve_command

import srgps
from srgps.stages.touchdown.stage import local_frames

STATIC = ("wtzr-wtzz", "mosaic-1m", "hers-hert", "f9p-1km", "gsi-0759-3040", "moflux-canopy")
MOVING = "sept-3034-car"
MODES = {
    "default": [],
    "`--forward-only`": ["--forward-only"],
    **{f"`{name}`": ["--architecture", name] for name in ("l1l2", "widelane-redundancy", "widelane")},
}
WRONG_M = 0.15


def percent(share):
    return f"{100 * share:.1f}"


def rtklib_fixes(name, folder):
    """Seconds of week and baselines of the epochs that RTKLIB calls fixed."""
    pair, files = real_pair(name)
    for index, path in enumerate(files):
        if path.suffix == ".gz":  # It would unpack them beside the originals.
            files[index] = folder / path.stem
            files[index].write_bytes(gzip.decompress(path.read_bytes()))
    measure(rtklib_command(files, folder / "rtklib.pos", base_m=pair["base_ecef_m"]))
    rows = np.loadtxt(folder / "rtklib.pos", comments="%", ndmin=2)
    rows = rows[rows[:, 5] == 1]
    return rows[:, 1], rows[:, 2:5] - pair["base_ecef_m"]


def static_row(name, folder):
    pair, files = real_pair(name)
    scores, fixed = [], []
    for flags in MODES.values():
        measure(solve_command(files, folder / "out.csv", *flags))
        script = [SHARED / "tools/score.py", SHARED / "data/pairs" / name / "pair.json", folder / "out.csv"]
        scores.append(json.loads(subprocess.run([sys.executable, *script], capture_output=True).stdout))
        fixed.append((srgps.Solution.read(folder / "out.csv").status == "fixed").sum())
    _, fixes_m = rtklib_fixes(name, folder)
    wrong = (np.linalg.norm(fixes_m - pair["baseline_ecef_m"], axis=1) > WRONG_M).sum()
    misleading = sum(score["misleading"] for score in scores)
    print_row(
        name,
        *(percent(score["available"]) for score in scores),
        percent(scores[0]["precise"]),
        f"{scores[0]['median_vpl_m']:.3f}" if scores[0]["median_vpl_m"] else "none",
        misleading,
        max(score["worst_error_over_vpl"] or 0 for score in scores),
        *(percent(count / pair["common_epochs"]) for count in (*fixed[:2], len(fixes_m))),
        wrong,
    )
    return misleading


def moving_rows(folder):
    pair, files = real_pair(MOVING)
    tow_s, fixes_m = rtklib_fixes(MOVING, folder)
    axes, beyond = local_frames(np.array([pair["base_ecef_m"]]))[0], 0
    print(f"\n{MOVING}: RTKLIB fixes {len(tow_s)} of {pair['common_epochs']} epochs.\n")
    print_row(
        "Mode", "Available, %", "Median VPL, m", "Largest difference from those fixes / level", heading=True
    )
    for mode, flags in MODES.items():
        measure(solve_command(files, folder / "out.csv", *flags))
        solution = srgps.Solution.read(folder / "out.csv")
        both = solution[np.isin(np.rint(solution.tow_s), np.rint(tow_s))]
        east, north, up = axes @ (both.records["baseline_m"] - fixes_m).T
        worst = np.nanmax([abs(up) / both.vpl_m, np.hypot(east, north) / both.hpl_m])
        print_row(
            mode, percent(solution.available.mean()), f"{np.nanmedian(solution.vpl_m):.2f}", f"{worst:.2f}"
        )
        beyond += worst > 1
    return beyond


def main():
    print_row(
        "Pair", *MODES, "VPL within 0.15 m", "Median VPL, m", "Misleading", "Worst error / VPL",
        "Fixed", "Fixed, `--forward-only`", "RTKLIB fixed", "RTKLIB fixes over 0.15 m off", heading=True,
    )  # fmt: skip
    with tempfile.TemporaryDirectory() as folder:
        return bool(sum(static_row(name, Path(folder)) for name in STATIC) + moving_rows(Path(folder)))


if __name__ == "__main__":
    sys.exit(main())
