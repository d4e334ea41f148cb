from dataclasses import replace

import numpy as np
import pytest

from srgps.error_model import PRESETS, paper_model
from srgps.study.assumptions import PAPER_ARCHITECTURES
from srgps.study.monte_carlo import Experiment, count_events, run_experiment

BUDGET = 0.05
POOR = Experiment(model=paper_model(1.0, 0.01), rate_hz=1 / 120, epochs=60, runs=300, skies=6, mask_deg=20)
USUAL = Experiment(model=PRESETS["default"], rate_hz=1, epochs=20, runs=600, skies=6, mask_deg=25)


def assert_honest(tally):
    assert tally.wrong.events > 0
    assert tally.wrong.low <= tally.predicted <= tally.wrong.high
    assert max(tally.vertical.low, tally.horizontal.low) <= 2 * BUDGET * tally.trials
    assert tally.spread == pytest.approx(1, abs=0.1)


def test_the_papers_architectures_keep_their_risks():
    tallies = run_experiment(POOR, PAPER_ARCHITECTURES, [BUDGET])
    assert len(tallies) == 3
    for tally in tallies.values():
        assert_honest(tally)


@pytest.mark.parametrize(
    ("experiment", "architecture"),
    [
        (replace(POOR, actual=paper_model(1.5, 0.015), runs=120), "l1l2"),
        (replace(POOR, actual=paper_model(1.0, 0.01, tau_s=1200), runs=120), "widelane"),
    ],
)
def test_the_check_fails_for_an_optimistic_model(experiment, architecture):
    tally = run_experiment(experiment, [architecture], [BUDGET])[architecture, BUDGET]
    assert tally.wrong.low > tally.predicted
    assert tally.vertical.low > 2 * BUDGET * tally.trials


def test_monitors_are_quiet_on_data_that_fits_and_not_otherwise():
    watched = replace(USUAL, epochs=300, runs=6, mask_deg=10, false_alarm_rate=1e-5)
    noisy = replace(watched, actual=replace(USUAL.model, code_sigma_m=1.5, carrier_sigma_m=0.015))
    quiet, loud = (run_experiment(each, ["l1l2"], [1e-8])["l1l2", 1e-8] for each in (watched, noisy))
    assert quiet.withheld.events < 30 and loud.withheld.events > 900


def test_the_interval_allows_for_bursts():
    rng = np.random.default_rng(1)
    counts = [count_events((rng.random(2000) < 0.01) * rng.integers(1, 60, 2000), 100) for _ in range(300)]
    assert np.mean([count.low <= 600 <= count.high for count in counts]) >= 0.98
    lone = count_events(np.arange(100_000) < 10, 100)
    assert (lone.low, lone.high) == pytest.approx((3.72, 21.40), abs=0.01)  # Garwood's Poisson limits.
