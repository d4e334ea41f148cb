import itertools
import json
import math

import numpy as np
import pytest
from scipy.stats import norm

from srgps.cli.main import run
from srgps.errors import InputError
from srgps.study.assumptions import PAPER_ARCHITECTURES, Study
from srgps.study.availability import Day
from srgps.study.covariance import vertical_levels_m
from srgps.study.dilution import vdop_distribution
from srgps.study.outages import OUTAGE_PROBABILITIES, outage_states
from srgps.study.sky import Sky, observe


@pytest.mark.parametrize(
    ("architecture", "psi", "printed_m", "within_m"),
    [
        ("widelane", 20, 0.22, 0.015),
        ("widelane", 30, 0.28, 0.015),
        ("widelane", 40, 0.32, 0.015),
        ("widelane-redundancy", 30, 0.35, 0.02),
    ],
)
def test_required_code_sigma_is_the_papers(architecture, psi, printed_m, within_m):
    day = Day(Study(architecture=architecture, psi=psi), sampled=architecture == "widelane")
    required_m = day.required_code_sigma_m(0.997)
    assert required_m == pytest.approx(printed_m, abs=within_m)
    assert day.availability(sigma_code_m=required_m).availability >= 0.997
    assert day.availability(sigma_code_m=required_m + 0.001).availability < 0.997


def test_vdop_is_the_papers():
    assert vdop_distribution(Day(Study()), 1800).at(0.997) == pytest.approx(3.5, abs=0.2)


def test_a_target_beyond_the_geometry_is_never_reached():
    assert Day(Study(latitude_deg=35, longitude_deg=-158), sampled=True).required_code_sigma_m(0.997) is None


def test_weights_equal_a_count_over_the_whole_constellation():
    expected = {}
    for failed, probability in enumerate(OUTAGE_PROBABILITIES):
        for out in itertools.combinations(range(12), failed):
            mask = sum(1 << i for i in out if i < 5)
            expected[mask] = expected.get(mask, 0) + probability / math.comb(12, failed)
    states = outage_states(Sky(12, np.array([5]), None, None))
    assert dict(zip(states["out"].tolist(), states["weight"], strict=True)) == pytest.approx(expected)


def test_sampling_states_its_error():
    study = Study(architecture="widelane")
    exact, sampled = Day(study).availability(), Day(study, sampled=True).availability()
    assert exact.standard_error == 0 < sampled.standard_error < 1e-4
    assert sampled.availability == pytest.approx(exact.availability, abs=3 * sampled.standard_error)


@pytest.mark.parametrize("architecture", PAPER_ARCHITECTURES)
def test_skipping_the_fix_changes_no_verdict(architecture):
    day = Day(Study(architecture=architecture, sigma_code_m=0.4), sampled=True)
    full_m, quick_m = (vertical_levels_m(day.study, day.sky, day.states, enough_m) for enough_m in (0, 1.1))
    assert ((full_m <= 1.1) == (quick_m <= 1.1)).all()
    assert (full_m < quick_m).any() and (full_m > 1.1).any()


def test_with_every_widelane_fixed_the_level_is_equation_11():
    day = Day(Study(architecture="widelane", sigma_code_m=0.002, sigma_phase_m=0.002), sampled=True)
    day.states = day.states[day.states["out"] == 0]
    levels_m = np.sort(vertical_levels_m(day.study, day.sky, day.states))
    assert levels_m == pytest.approx(5.33 * 5.74 * 0.002 * vdop_distribution(day, 0).vdop, rel=2e-3)


def test_a_rising_satellite_starts_its_filter_then():
    sky = observe(Study())
    risen = np.flatnonzero(np.diff(sky.counts) > 0) + 1
    newest = risen, sky.counts[risen] - 1
    assert len(risen) > 20
    assert ((sky.in_view_s[newest] >= 0) & (sky.in_view_s[newest] <= 60)).all()
    assert np.degrees(np.arcsin(sky.sight[newest][:, 2])) == pytest.approx(7.75, abs=0.26)


def test_an_empty_sky_is_never_available():
    assert Day(Study(mask_deg=89, val_m=math.inf)).availability().availability == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    "fields", [{"architecture": "sequential"}, {"psi": -1}, {"fix_risk": 1e-6}, {"fault_prior": 0.5}]
)
def test_bad_studies_are_refused(fields):
    with pytest.raises(InputError, match=next(iter(fields))):
        Study(**fields)


@pytest.mark.parametrize("architecture", ["widelane", "l1l2"])
def test_a_fault_prior_raises_every_level_and_needs_a_fifth_satellite(architecture):
    day = Day(Study(architecture=architecture), sampled=True)
    states, faulty = day.states[::40], Study(architecture=architecture, fault_prior=1e-5)
    free_m, full_m = (vertical_levels_m(study, day.sky, states) for study in (day.study, faulty))
    counts = day.sky.counts[states["epoch"]] - [bin(out).count("1") for out in states["out"]]
    assert (full_m[counts > 4] > free_m[counts > 4]).all() and np.isfinite(full_m[counts > 5]).all()
    assert (counts == 4).any() and np.isinf(full_m[counts == 4]).all()
    assert ((vertical_levels_m(faulty, day.sky, states, 1.1) <= 1.1) == (full_m <= 1.1)).all()


def test_with_every_widelane_fixed_the_level_under_a_fault_follows_from_the_geometry():
    study = Study(architecture="widelane", sigma_code_m=0.002, sigma_phase_m=0.002, fault_prior=1e-5)
    day = Day(study, sampled=True)
    states = day.states[day.states["out"] == 0][::100]
    for state, level_m in zip(states, vertical_levels_m(study, day.sky, states), strict=True):
        count = day.sky.counts[state["epoch"]]
        rows = np.column_stack([day.sky.sight[state["epoch"], :count], np.ones(count)])
        subsets = [np.delete(rows, i, axis=0) for i in range(count)]
        whole, *parts = (np.linalg.inv(each.T @ each)[2, 2] for each in (rows, *subsets))
        half = (1e-7 - 5e-9 - math.comb(count, 2) * 1e-10) / 2
        worst = norm.isf(half / count / 1e-5 / 2) * max(parts) ** 0.5 + 3 * (max(parts) - whole) ** 0.5
        assert level_m == pytest.approx(5.74 * 0.002 * max(worst, norm.isf(half / 2) * whole**0.5), rel=3e-3)


def test_the_command_takes_a_fault_prior(capsys):
    found = []
    for flags in ([], ["--fault-prior", "1e-5"]):
        assert run(["availability", "--architecture", "widelane", "--mask", "20", "--json", *flags]) == 0
        found.append(json.loads(capsys.readouterr().out))
    assert [each["fault_prior"] for each in found] == [0, 1e-5]
    assert 0 < found[1]["availability"] < found[0]["availability"]
