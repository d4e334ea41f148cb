"""`Flight.solve` itself fails on any epoch whose error is beyond its level."""

import numpy as np
import pytest

from rinex_edits import mask
from simulated_chain import WIDER_SEQUENTIAL, Flight, aim, by_height, event_of
from srgps.error_model import ErrorModel
from srgps.records import EXCLUDED, Status
from srgps.settings import ARCHITECTURES

PAPER = [name for name in ARCHITECTURES if name != "sequential"]


@pytest.mark.parametrize("architecture", [*PAPER, WIDER_SEQUENTIAL])
def test_data_that_fits_raises_no_alert(architecture):
    rows = Flight(duration_s=1800, rate_hz=0.5).solve(architecture=architecture)
    assert (rows["status"] > Status.ALERT).all() and (np.median(rows["scales"], axis=0) <= 1).all()
    aim(np.median(rows["widening"]) < 1.05)


@pytest.mark.parametrize("architecture", ["l1l2", "sequential"])
def test_a_faulty_code_is_excluded_and_then_readmitted(architecture):
    flight = Flight(kind="static", duration_s=1800, rate_hz=0.2, systems="GE")
    satellite = by_height(flight.paired()[200])[2]
    flight.rover["code_m"][mask(flight.rover, satellite, 1, first=200, last=240)] += 8
    rows = flight.solve(architecture=architecture, forward_only=True)
    excluded = event_of(rows, satellite) & EXCLUDED != 0
    assert excluded[200:240].all() and not excluded[:200].any() and not excluded[300:].any()
    assert rows["available"][190:].all()


@pytest.mark.parametrize("architecture", ["l1l2", "sequential"])
def test_a_carrier_that_is_no_whole_number_is_left_out_of_the_fix(architecture):
    flight = Flight(kind="static", duration_s=1200, rate_hz=0.2, systems="GE")
    satellite = by_height(flight.paired()[0])[1]
    flight.rover["phase_cycles"][mask(flight.rover, satellite, 1)] += 0.25
    rows = flight.solve(architecture=architecture, forward_only=True)[-60:]
    assert (event_of(rows, satellite) & EXCLUDED).all()
    assert (rows["status"] == Status.PARTIAL).all() and rows["vpl_m"].max() < 0.1
    assert (rows["p_incorrect_fix"] <= 1e-8).all()


@pytest.mark.parametrize("architecture", ["l1l2", "sequential"])
def test_a_model_that_is_somewhat_too_narrow_is_widened_to_fit(architecture):
    noisy = ErrorModel(code_sigma_m=0.375, carrier_sigma_m=0.0045)
    rows = Flight(kind="static", duration_s=3600, rate_hz=0.1, model=noisy).solve(architecture=architecture)
    factors = rows["scales"][:, 1:] if architecture == "sequential" else rows["widening"]
    assert 1.3 < np.median(factors) < 1.9 and np.isfinite(rows["vpl_m"][-100:]).all()


@pytest.fixture
def noisy_spell():
    flight = Flight(kind="static", duration_s=7200, rate_hz=0.1)
    noisy = mask(flight.rover, first=60, last=180)
    flight.rover["code_m"][noisy] += np.random.default_rng(1).normal(0, 2.5, noisy.sum())
    return flight


@pytest.mark.parametrize("architecture", PAPER)
def test_a_model_that_is_far_too_narrow_gives_no_level_until_the_noise_has_gone(noisy_spell, architecture):
    levels = np.isfinite(noisy_spell.solve(architecture=architecture, forward_only=True)["vpl_m"])
    assert levels[:60].all() and not levels[70:180].any() and levels[-200:].all()


def test_sequential_keeps_its_level_through_that_noise_with_a_wider_member(noisy_spell):
    rows = noisy_spell.solve(forward_only=True)
    assert np.isfinite(rows["vpl_m"]).all()
    assert np.median(rows["scales"][70:180, 2]) > 2.5 and np.median(rows["scales"][-200:, 2]) <= 1
