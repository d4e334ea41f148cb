import json
from dataclasses import replace

import numpy as np
import pytest

import srgps
from srgps.calibration.fit import calibrate
from srgps.cli.main import run
from srgps.error_model import ErrorModel
from srgps.errors import InputError
from srgps.formats.tables.truth import read_truth
from srgps.run.chain import Chain
from srgps.run.job import prepare
from srgps.run.loop import paired_batches
from srgps.settings import Settings
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation
from srgps.stages.weighting import measurement_variances

TRUE = ErrorModel(
    code_sigma_m=0.5,
    code_tau_s=40,
    carrier_sigma_m=0.002,
    carrier_tau_s=80,
    white_fraction=0.6,
    second_code_factor=1.5,
    code_elevation_weight=0.3,
    carrier_elevation_weight=0.7,
    code_bias_m=0.2,
    carrier_bias_m=0.002,
)


def calibrated(truth=None, **scenario):
    simulation = Simulation(Scenario(**{"kind": "static", "model": TRUE, "distance_m": 20, **scenario}))
    job = prepare(simulation.rover, simulation.base, simulation.ephemerides, Settings())

    def pair(settings):
        reading = replace(job, settings=settings)
        return paired_batches(reading, Chain(reading))

    return calibrate(pair, job.settings, truth and read_truth(truth(simulation)))


def sigmas_m(model):
    sines = np.sin(np.radians([10, 20, 45, 90]))
    return np.sqrt(
        [measurement_variances(model.packed(), band, sine, np.nan) for band in (0, 1) for sine in sines]
    )


def assert_recovered(model, *names):
    ratios = {name: getattr(model, name) / getattr(TRUE, name) for name in names}
    assert all(1 <= ratio <= 1.25 for ratio in ratios.values()), ratios
    ratios = sigmas_m(model) / sigmas_m(TRUE)
    assert ((ratios >= 1) & (ratios <= 1.25)).all(), ratios


def test_noise_is_recovered_within_a_quarter_erring_high():
    found = calibrated(duration_s=4 * 3600, rate_hz=0.2)
    assert_recovered(found.model, "code_tau_s", "carrier_tau_s")
    assert found.model.white_fraction == pytest.approx(TRUE.white_fraction, rel=0.1)
    assert list(found.unmeasured) == ["unlike_code_bias_m"]


def test_biases_are_recovered_from_a_day():
    found = calibrated(duration_s=86_400, rate_hz=1 / 30, model=replace(TRUE, white_fraction=0.4))
    assert_recovered(found.model, "code_bias_m", "carrier_bias_m", "code_tau_s", "carrier_tau_s")
    assert "white_fraction" in found.unmeasured


def test_a_moving_pair_keeps_the_starting_biases():
    found = calibrated(kind="escort", duration_s=3600, rate_hz=0.2)
    assert {"code_bias_m", "carrier_bias_m", "second_carrier_factor"} <= set(found.unmeasured)
    assert (found.model.code_bias_m, found.model.carrier_bias_m) == (
        ErrorModel.code_bias_m,
        ErrorModel.carrier_bias_m,
    )
    assert found.model.code_sigma_m == pytest.approx(1.15 * TRUE.code_sigma_m, rel=0.15)


def test_a_short_recording_raises_a_sigma_but_lowers_none():
    found = calibrated(duration_s=120, systems="GE")
    assert found.model.code_sigma_m > 1.5 * ErrorModel.code_sigma_m
    assert found.model.carrier_sigma_m >= ErrorModel.carrier_sigma_m
    assert found.model.code_tau_s == ErrorModel.code_tau_s and "code_tau_s" in found.unmeasured


def test_a_truth_is_used_and_checked():
    def true_m(simulation):
        return simulation.truth(np.array([simulation.scenario.start_ns]))[0]

    assert calibrated(true_m, duration_s=60).evidence["code"][0].absolute
    with pytest.raises(InputError, match="do not fit the truth"):
        calibrated(lambda simulation: true_m(simulation) + 0.3, duration_s=60)


def test_too_few_epochs_are_refused():
    with pytest.raises(InputError, match="only 10 epochs"):
        calibrated(duration_s=10)


@pytest.mark.parametrize(("fitted", "solved"), [("end", "start"), ("start", "end")])
def test_one_half_of_a_real_day_protects_the_other(shared, tmp_path, fitted, solved):
    folder, noon, model = shared / "data/pairs/hers-hert", "2018-01-01T12:00", tmp_path / "model.toml"
    pair = json.loads((folder / "pair.json").read_text())
    inputs = [str(folder / name) for name in (pair["rover"], pair["base"], *pair["nav"])]
    assert run(["calibrate", *inputs, f"--{fitted}", noon, "-o", str(model)]) == 0
    assert (tmp_path / "model.png").read_bytes().startswith(b"\x89PNG")
    assert "Not measured. The epochs are over 5 s apart" in model.read_text()
    assert run(["calibrate", *inputs, "--model", str(model), "-o", str(model)]) == 2

    records = srgps.solve(*inputs, model=model, engine="python", **{solved: noon}).records
    error_m = read_truth(pair["baseline_ecef_m"]).errors_m(records)
    assert not (abs(error_m[:, 2]) > records["vpl_m"] + pair["reference_accuracy_m"]).any()
    assert not (np.hypot(*error_m[:, :2].T) > records["hpl_m"] + pair["reference_accuracy_m"]).any()
    assert records["available"].mean() > 0.95
