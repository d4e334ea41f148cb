"""Far from the base. `Flight.solve` fails on any epoch whose error is beyond its level."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

import srgps
from simulated_chain import Flight, aim, falls_short
from srgps.error_model import PRESETS

SAMPLE = Path(__file__).parents[2] / "rinex_samples"


@pytest.mark.parametrize(
    ("line", "powers"), [("", (1, 1)), ("format_version = 1", (1, 1)), ("format_version = 2", (5 / 6, 0.5))]
)
def test_the_atmosphere_of_a_version_1_model_file_grows_in_proportion_to_distance(tmp_path, line, powers):
    (path := tmp_path / "model.toml").write_text(f"{line}\ntroposphere_m_per_km_height = 0\n")
    near, far = (
        Flight(kind="static", duration_s=2, distance_m=distance_m).paired(model=srgps.load_model(path))
        for distance_m in (2000, 20_000)
    )
    near, far = near["singles"][0], far["singles"][0]
    growth = far["ionosphere_sigma_m"][0] / near["ionosphere_sigma_m"][0]
    assert [growth, far["zenith_sigma_m"] / near["zenith_sigma_m"]] == pytest.approx(
        10.0 ** np.array(powers), rel=0.02
    )


def test_the_sample_s_last_three_kilometres_are_available_forward_only():
    files = (SAMPLE / name for name in ("rover.obs", "base.obs", "nav.rnx"))
    rows = srgps.solve(*files, forward_only=True, engine="python").records
    near = np.linalg.norm(rows["baseline_m"], axis=1) < 3000
    assert near.sum() > 30 and rows["available"][near].all()


SHORT = falls_short("at this distance GPS alone is too weak without one of its satellites")


@pytest.mark.parametrize(
    ("fault_prior", "share"),
    [(0, 0.99), pytest.param(None, 0.95, marks=SHORT)],
)
def test_an_hour_at_fifty_kilometres_with_gps_alone_on_a_quiet_day(fault_prior, share):
    usual = PRESETS["default"]
    quiet = dataclasses.replace(
        usual,
        ionosphere_m_per_km=usual.ionosphere_m_per_km / 3,
        troposphere_m_per_km=usual.troposphere_m_per_km / 3,
    )
    flight = Flight(kind="static", distance_m=50_000, duration_s=3600, rate_hz=0.1, model=quiet)
    aim(flight.solve(fault_prior=fault_prior)["available"].mean() >= share)
