from dataclasses import replace

import numpy as np
import pytest

from simulated_chain import aim, falls_short
from srgps.settings import Settings
from srgps.simulation.scenario import Scenario
from srgps.stages.fixing.ledger import FIXED, KNOWN
from srgps.study.sequential import STATED, Campaign, any_wrong, run_campaign, scaled
from srgps.study.trials import NOISELESS, Flight
from srgps.study.weather import delays_m

LOOSE = Settings(
    model=STATED,
    systems="G",
    mask_deg=15,
    integrity_risk=0.01,
    fix_risk=0.001,
    fault_prior=0,
    forward_only=True,
)
USUAL = Campaign(settings=LOOSE, distance_m=2000.0, epochs=40, interval_s=15, runs=32, skies=4)
BETWEEN = scaled(STATED, 2, 1.2, 1.9)


def changed(campaign, **changes):
    return replace(campaign, settings=replace(campaign.settings, **changes))


@pytest.mark.parametrize(
    "campaign",
    [
        USUAL,
        replace(USUAL, truth=scaled(STATED, 0.2, 0.5, 0.5), distance_m=None, interval_s=0.1),
        replace(USUAL, truth=scaled(STATED, 8, 1, 1)),
        replace(changed(USUAL, forward_only=False), truth=BETWEEN),
        replace(changed(USUAL, static=True), interval_s=120),
    ],
    ids=["default", "quiet, circling at 10 Hz", "wide", "between, both passes", "static"],
)
def test_sequential_keeps_its_risks(campaign):
    outcome = run_campaign(campaign)
    assert outcome.fixing > 0 and outcome.wrong.events == 0 and outcome.protected == outcome.epochs
    assert max(outcome.vertical.low, outcome.horizontal.low) <= LOOSE.integrity_risk * outcome.epochs


def test_a_satellite_that_has_set_brings_no_untested_integer_to_the_backward_pass():
    campaign = replace(changed(USUAL, forward_only=False), truth=BETWEEN, interval_s=60, epochs=120)
    assert run_campaign(replace(campaign, runs=60, skies=12, seed=5)).wrong.events == 0


def test_errors_far_beyond_the_bank_fix_nothing():
    outcome = run_campaign(replace(USUAL, truth=scaled(STATED, 32, 32, 32), runs=8))
    assert outcome.fixing == 0 and outcome.protected < outcome.epochs and outcome.vertical.events == 0


COVERED = falls_short("the fault-free level covers this fault too, so it shows nothing about the other")


@pytest.mark.parametrize(
    ("fault_m", "mask_deg"), [((0.06, 0.06), 15), pytest.param((4, 0), 10, marks=COVERED)]
)
def test_a_certain_fault_is_bounded_and_passes_the_fault_free_level(fault_m, mask_deg):
    campaign = changed(USUAL, integrity_risk=1e-3, fix_risk=1e-4, fault_prior=1e-2, mask_deg=mask_deg)
    outcome = run_campaign(replace(campaign, distance_m=300.0, fault_m=fault_m, epochs=12))
    assert outcome.wrongly_sure.events == 0 and outcome.protected == outcome.epochs
    assert max(outcome.vertical.events, outcome.horizontal.events) <= 0.01 * outcome.epochs
    aim(outcome.fault_free.events > 0.01 * outcome.epochs)


def test_the_count_of_wrong_integers_can_fail():
    outcome = run_campaign(replace(USUAL, distance_m=300.0, fault_m=(0.76, 0.76), runs=16))
    assert outcome.wrong.low > LOOSE.fix_risk * outcome.runs


def test_the_count_of_errors_beyond_the_level_can_fail():
    told = replace(STATED, carrier_tau_s=1, slow_tau_s=1, carrier_bias_m=0)
    outcome = run_campaign(
        replace(changed(USUAL, static=True, model=told), distance_m=10.0, interval_s=5, runs=128)
    )
    assert min(outcome.vertical.low, outcome.horizontal.low) > LOOSE.integrity_risk * outcome.epochs


def test_false_alarms_are_rare():
    campaign = replace(USUAL, settings=Settings(model=STATED, systems="G"), distance_m=None, interval_s=1)
    outcome = run_campaign(replace(campaign, epochs=300, runs=6))
    assert outcome.protected == outcome.epochs and outcome.excluding.events < 30


@pytest.mark.parametrize(
    ("unknown", "shift", "wrong"),
    [((FIXED, FIXED), (0, 0), False), ((FIXED, FIXED), (2, 2), True), ((0, FIXED), (0, 1), True),
     ((0, 0), (2, 2), False), ((0, 0), (2, 0), True), ((0, 1), (2, 4), False)],
)  # fmt: skip
def test_only_what_is_claimed_of_an_integer_can_be_wrong(unknown, shift, wrong):
    clean = Flight(Scenario(kind="static", duration_s=1, systems="G", model=NOISELESS), LOOSE).singles()
    known, count = np.zeros(1, KNOWN), clean["count"][0]
    cycles = clean["phase_m"][0, :count, :2] / clean["wavelength_m"][0, :count, :2]
    known["constraints"], known["unknown"] = 1, FIXED
    known["half_cycles"][0, :count, :2] = 2 * np.rint(cycles - cycles[0]) + (14, -6)
    known["unknown"][0, 2, :2] = unknown
    known["half_cycles"][0, 2, :2] += shift
    assert any_wrong(known, clean) == wrong
    assert not any_wrong(known, clean, clean["satellite"][0, 2])


def test_the_weather_has_the_models_sigmas_and_is_smooth():
    rng, apart_km = np.random.default_rng(1), np.array([[8.0, 0, 0]])
    sights = np.zeros((1, 2)), np.radians([[90, 89]])
    draws = np.array([delays_m(STATED, apart_km, np.zeros(1), *sights, rng) for _ in range(2000)])[:, :, 0]
    assert draws[..., 0].std(axis=0) == pytest.approx([0.004 * 8 ** (5 / 6), 0.002 * 8**0.5], rel=0.05)
    assert np.corrcoef(draws[:, 0].T)[0, 1] > 0.98
