"""A seeded slice of benchmarks/faults.py: real pairs, with a fault added to one satellite."""

import functools
import importlib.util
import random

import numpy as np
import pytest
from faults import KINDS, LEAST_AVAILABLE, Run, fault_free, pair_of, runs_of, solve

from srgps.gnss.signals import SYSTEMS, satellite_name
from srgps.recording import first_epochs
from srgps.records import EXCLUDED
from srgps.run.job import prepare
from srgps.settings import Settings


@pytest.fixture(scope="module")
def cases(shared):
    """A function that gives a pair and all its runs."""

    @functools.cache
    def of(name):
        pair = pair_of(name, shared / "data/pairs")
        return pair, list(runs_of(pair))

    return of


def gps_of(runs):
    return sorted({run.satellite for run in runs if run.systems == "G"})


@pytest.mark.parametrize(
    ("name", "systems"),
    [
        ("wtzr-wtzz", "G"),
        ("wtzr-wtzz", SYSTEMS),
        ("f9p-1km", "G"),
        ("f9p-1km", SYSTEMS),
        ("gsi-0759-3040", "G"),
    ],
)
def test_no_kind_of_fault_misleads(cases, name, systems):
    (pair, runs), rng, available = cases(name), random.Random(name), []
    for kind in KINDS:
        run = rng.choice([run for run in runs if (run.kind, run.systems) == (kind, systems)])
        score = pair.score(solve(pair, run))
        assert score.misleading == 0 and score.with_level > 0.9, run
        available.append(score.available)
    assert systems == "G" or np.mean(available) >= LEAST_AVAILABLE


def test_some_faults_pass_the_fault_free_level(cases):
    pair, runs = cases("wtzr-wtzz")
    solved = [solve(pair, Run(pair.name, "G", True, each, "range ramp to 0.1 m")) for each in gps_of(runs)]
    assert sum(pair.score(fault_free(solutions)).misleading for solutions in solved) > 0
    assert sum(pair.score(solutions).misleading for solutions in solved) == 0


@pytest.mark.parametrize("name", ["wtzr-wtzz", "gsi-0759-3040"])
def test_a_code_bias_from_the_start_under_l1l2(cases, name):
    pair, runs = cases(name)
    for satellite in gps_of(runs):
        run = Run(name, "G", True, satellite, "code 3 m from the start")
        assert pair.score(solve(pair, run, architecture="l1l2", fault_prior=1e-5)).misleading == 0, run
    assert pair.score(pair.solve(systems="G", architecture="l1l2", fault_prior=1e-5)).with_level > 0.9


def test_a_fault_takes_no_level_from_the_epochs_before_it_and_levels_return(cases):
    pair, runs = cases("gsi-0759-3040")
    clean = pair.solve(forward_only=True)
    for satellite in gps_of(runs):
        solutions = solve(pair, Run(pair.name, "G", False, satellite, "range step of 100 m that ends"))
        assert np.isfinite(solutions["vpl_m"][:35]).all() and np.isfinite(solutions["vpl_m"][-25:]).all()
        assert (solutions["available"] >= clean["available"])[:35].all(), satellite


def test_a_large_fault_is_laid_on_its_own_satellite(cases):
    pair, runs = cases("wtzr-wtzz")
    satellite = gps_of(runs)[0]
    late = solve(pair, Run(pair.name, SYSTEMS, True, satellite, "carrier ramp to 0.15 m"))[80:]
    blamed = late["satellite"][late["events"] & EXCLUDED != 0]
    assert np.bincount(blamed).argmax() == satellite


@pytest.mark.parametrize(
    ("kind", "theirs"),
    [("front of 0.3 m", "front-0.3"), ("carrier ramp to 0.15 m", "carrier-ramp-0.15"),
     ("range 0.76 m from the start", "range-from-start-0.76")],
)  # fmt: skip
def test_faults_are_as_large_as_another_program_makes_them(shared, cases, tmp_path, kind, theirs):
    spec = importlib.util.spec_from_file_location("other_faults", shared / "tools/faults.py")
    other = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(other)
    pair, runs = cases("wtzr-wtzz")
    satellite, path = gps_of(runs)[0], tmp_path / "rover.obs"
    path.write_text(
        other.faulty(pair.files[0].read_text("latin-1"), satellite_name(satellite), theirs), "latin-1"
    )
    expected = first_epochs(prepare(path, pair.files[1], pair.files[2:], Settings()).rover, 120)
    ours, hit = KINDS[kind](pair, satellite)["rover"], expected["satellite"] == satellite
    for field, within in (("code_m", 0.02), ("phase_cycles", 0.06)):
        np.testing.assert_allclose(ours[field][hit], expected[field][hit], rtol=0, atol=within)
