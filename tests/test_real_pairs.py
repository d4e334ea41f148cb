"""Other people's recordings, solved with default settings and held against their references."""

import contextlib
import functools
import json
import subprocess
import sys

import numpy as np
import pytest
from recordings import Pair, first_band

import srgps
from srgps.cli.main import run
from srgps.formats.outputs import open_output
from srgps.gnss.frames import local_axes, to_geodetic

MODES = {
    "sequential": [],
    "forward": ["--forward-only"],
    **{name: ["--architecture", name] for name in ("l1l2", "widelane-redundancy", "widelane")},
}
# The least share of epochs that is available, and that has a VPL of 0.15 m or less.
FLOORS = {
    "wtzr-wtzz": {"sequential": (0.997, 0.9), "forward": (0.9, 0.9), "l1l2": (0.9, 0.9)},
    "mosaic-1m": {"sequential": (0.997, 0.9), "forward": (0.9, 0.9), "l1l2": (0.9, 0.9)},
    "hers-hert": {"sequential": (0.997, 0.9), "forward": (0.95, 0.9), "l1l2": (0.6, 0.4)},
    "f9p-1km": {"sequential": (0.997, 0.9), "forward": (0.93, 0.9), "l1l2": (0.85, 0)},
    "gsi-0759-3040": {"sequential": (0.997, 0), "forward": (0.75, 0)},
    "moflux-canopy": {},
}


def files_of(shared, name):
    folder = shared / "data/pairs" / name
    pair = json.loads((folder / "pair.json").read_text())
    return pair, [str(folder / file) for file in (pair["rover"], pair["base"], *pair["nav"])]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", FLOORS)
def test_static_pair(shared, tmp_path, name, mode):
    pair, files = files_of(shared, name)
    assert run(["solve", *files, "-o", str(tmp_path / "out.csv"), *MODES[mode]]) == 0
    command = [
        sys.executable,
        shared / "tools/score.py",
        shared / "data/pairs" / name / "pair.json",
        "out.csv",
    ]
    score = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True).stdout)
    available, precise = FLOORS[name].get(mode, (0, 0))
    assert score["misleading"] == 0 and score["epochs"] == pair["common_epochs"]
    assert score["available"] >= available and score["precise"] >= precise


@pytest.mark.parametrize("hour", range(0, 12, 2))
def test_the_canopy_does_not_mislead_a_run_that_starts_at_any_time(shared, hour):
    pair, files = files_of(shared, "moflux-canopy")
    span = {"start": f"2025-01-01T{hour:02d}:10", "end": f"2025-01-01T{hour:02d}:30"}
    solution = srgps.solve(*files, **span, forward_only=True)
    assert len(solution) > 70
    assert_covered(pair, solution, np.array(pair["baseline_ecef_m"]))


def assert_covered(pair, solution, reference_m):
    axes = local_axes(*to_geodetic(np.array(pair["base_ecef_m"]))[:2])
    east, north, up = axes @ (solution.records["baseline_m"] - reference_m).T
    assert not (abs(up) > solution.vpl_m).any() and not (np.hypot(east, north) > solution.hpl_m).any()


def test_levels_on_the_moving_car_cover_the_fixes_of_rtklib(shared, program):
    pair, files = files_of(shared, "sept-3034-car")
    command = [program("rnx2rtkp"), "-p", "2", "-e", "-r", *map(str, pair["base_ecef_m"]), *files]
    rows = np.loadtxt(
        subprocess.run(command, capture_output=True, text=True).stdout.splitlines(), comments="%"
    )
    rows = rows[rows[:, 5] == 1]
    assert len(rows) > 20
    for changes in ({}, {"forward_only": True}, {"architecture": "l1l2"}):
        solution = srgps.solve(*files, **changes)
        solution = solution[np.isin(np.rint(solution.tow_s), np.rint(rows[:, 1]))]
        assert len(solution) == len(rows) and (solution.vpl_m < 10).all()
        assert_covered(pair, solution, rows[:, 2:5] - pair["base_ecef_m"])


@pytest.fixture(scope="module")
def pairs(shared):
    """A function that gives a pair in memory."""
    return functools.lru_cache(2)(lambda name: Pair(name, shared / "data/pairs"))


@pytest.fixture(scope="module")
def scores(pairs):
    """A function that gives a pair's score with some settings."""
    return functools.cache(lambda name, **changes: pairs(name).score(pairs(name).solve(**changes)))


def test_our_score_is_that_of_the_other_script(shared, pairs, tmp_path):
    pair = pairs("m8p-walk-events")
    solutions = pair.solve(pair.rover[:600], val_m=20)
    solutions["vpl_m"][::3] /= 100
    with contextlib.closing(open_output(tmp_path / "out.csv")) as sink:
        sink.write(solutions)
    command = [sys.executable, shared / "tools/score.py", pair.folder / "pair.json", tmp_path / "out.csv"]
    theirs, ours = json.loads(subprocess.run(command, capture_output=True).stdout), pair.score(solutions)
    assert ours.misleading > 0 and ours.available > 0
    for name in ("misleading", "compared", "available", "with_level"):
        assert getattr(ours, name) == pytest.approx(theirs[name], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "least"),
    [("stromlo-rtcm-70m", 0.997), ("mlvl-smne-12km", 0.997), ("bds-rtcm-217m", 0.95), ("sept-3034-car", 0.9)],
)
def test_availability(scores, name, least):
    assert scores(name).available >= least and scores(name).misleading == 0


@pytest.mark.parametrize(("name", "most_m"), [("mlvl-smne-12km", 0.3), ("gsi-0759-3040", 0.2)])
def test_the_median_level_at_a_distance(scores, name, most_m):
    assert scores(name).median_vpl_m <= most_m


@pytest.mark.parametrize(
    "name",
    ["wtzr-wtzz", "mosaic-1m", "hers-hert", "f9p-1km", "gsi-0759-3040", "stromlo-rtcm-70m", "mlvl-smne-12km",
     "bds-rtcm-217m"],
)  # fmt: skip
def test_no_error_comes_near_its_level_under_an_open_sky(scores, name):
    assert scores(name).worst <= 0.8


@pytest.mark.parametrize("name", ["wtzr-wtzz", "mosaic-1m", "f9p-1km"])
def test_allowing_for_a_fault_costs_little_with_several_systems(scores, name):
    assert 1 < scores(name).median_vpl_m / scores(name, fault_prior=0).median_vpl_m < 1.15


@pytest.mark.parametrize(
    ("name", "most_s"),
    [("f9p-1km", 60), ("hers-hert", 120), ("gsi-0759-3040", 240)],
)
def test_cold_starts(pairs, name, most_s):
    pair = pairs(name)
    assert np.median([pair.seconds_to_available(start_ns) for start_ns in pair.cold_starts_ns()]) <= most_s


@pytest.mark.parametrize("name", ["mosaic-1m", "wtzr-wtzz"])
def test_the_first_band_alone(pairs, name):
    pair = pairs(name)
    solutions = pair.solve(first_band(pair.rover))
    assert (solutions["n_ambiguities"] < solutions["n_satellites"]).all()
    assert pair.score(solutions).available >= 0.9 and pair.score(solutions).misleading == 0


def test_glonass_is_used_and_keeps_the_levels_true(pairs):
    pair = pairs("wtzr-wtzz")
    alone, both = (pair.solve(systems=systems) for systems in ("G", "GR"))
    assert (both["n_satellites"] > alone["n_satellites"]).all()
    assert pair.score(both).available >= pair.score(alone).available and pair.score(both).misleading == 0


@pytest.mark.xfail(strict=True, reason="Its carriers are not fixed, and the median VPL is no lower.")
def test_glonass_lowers_the_levels(scores):
    assert scores("wtzr-wtzz", systems="GR").median_vpl_m < scores("wtzr-wtzz", systems="G").median_vpl_m


def test_a_one_band_walk_is_solved(scores):
    score = scores("m8p-walk-events")
    assert score.with_level > 0.99 and score.compared > 200 and score.misleading == 0


def test_a_one_band_walk_has_a_row_for_each_rover_epoch(pairs):
    pair = pairs("m8p-walk-events")
    assert len(pair.solve()) == len(pair.rover)


@pytest.mark.parametrize("name", ["lg69t-walk-rtcm", "mosaic-car-14km", "moflux-canopy"])
def test_a_hard_sky_gets_levels(pairs, name):
    pair = pairs(name)
    solutions = pair.solve()
    assert np.isfinite(solutions["vpl_m"][solutions["count"] >= 6]).mean() >= 0.8
    assert pair.score(solutions).misleading == 0


def test_levels_in_a_street_canyon_cover_the_length_between_the_antennas(pairs):
    solutions = pairs("urbannav-moving-base").solve()
    solutions = solutions[np.isfinite(solutions["vpl_m"])]
    east, north, up = solutions["enu_m"].T
    gaps_m = np.maximum([abs(up) - solutions["vpl_m"], np.hypot(east, north) - solutions["hpl_m"]], 0)
    furthest_m = np.hypot(abs(up) + solutions["vpl_m"], np.hypot(east, north) + solutions["hpl_m"])
    assert len(solutions) > 300 and (np.hypot(*gaps_m) <= 1.4).all() and (furthest_m >= 1.4).all()
