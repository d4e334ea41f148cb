"""Each architecture against one dense least-squares fit of all its measurements, built from the model."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from simulated_chain import Flight
from srgps.error_model import ErrorModel, paper_model
from srgps.numerics.matrices import unpack
from srgps.records import FLOAT
from srgps.settings import Settings
from srgps.stages.floating.snapshot import solve_snapshot
from srgps.stages.floating.stage import FloatSolution

MODEL = ErrorModel()


def differencing(paired):
    count = paired["count"]
    return np.eye(count)[1:] - np.eye(count)[0]


def carrier_mix(paired):
    """What the ionosphere adds to each of the two carriers, for a metre on the first."""
    return -((paired["wavelength_m"][0] / paired["wavelength_m"][0, 0]) ** 2)


def least_squares(design, covariance, values):
    weighted = np.linalg.solve(covariance, design)
    spread = np.linalg.inv(design.T @ weighted)
    return spread @ weighted.T @ values, spread


def assert_same(result, paired, estimate, spread):
    """The estimates agree to a hundredth of their sigmas, and the covariances to a hundredth too."""
    size, sigmas = len(estimate), np.sqrt(np.diag(spread))
    ours = np.r_[result["baseline_m"] - paired["baseline_m"], result["ambiguity_cycles"][: size - 3]]
    assert abs((ours - estimate) / sigmas).max() < 0.01
    ratios = np.linalg.eigvals(np.linalg.solve(spread, unpack(result["covariance"], 0, size))).real
    assert ratios == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("architecture", [1, 2])
def test_snapshot(architecture):
    paired = Flight(duration_s=60).paired(model=ErrorModel(carrier_sigma_m=0.02))[-1]
    count, d = paired["count"], differencing(paired)
    first_m, second_m = paired["wavelength_m"][0]
    eye, geometry = np.eye(count - 1), d @ paired["geometry"][:count]
    own = (
        1.16 * paired["phase_variance_m2"] + paired["motion_variance_m2"] + paired["carrier_bias_variance_m2"]
    )
    mapping = paired["zenith_mapping"][:count]
    slow = np.diag(paired["troposphere_variance_m2"][:count]) + paired["zenith_variance_m2"] * np.outer(
        mapping, mapping
    )
    singles = np.diag(own[:count].T.ravel()) + np.kron(np.ones((2, 2)), slow)
    singles += np.kron(
        np.outer(*2 * [carrier_mix(paired)]), np.diag(paired["ionosphere_variance_m2"][:count])
    )
    if architecture == 2:
        mix, lanes, widelane = np.eye(2), np.diag([first_m, second_m]), np.c_[eye, -eye]
    else:
        mix, lanes, widelane = np.array([[1 / first_m, -1 / second_m]]), np.eye(1), eye
    both = np.kron(mix, d)
    design = np.block(
        [[np.kron(mix.sum(axis=1)[:, None], geometry), np.kron(lanes, eye)], [0 * geometry, widelane]]
    )
    covariance = block_diag(
        both @ singles @ both.T, d @ unpack(paired["widelane_covariance"], 0, count) @ d.T
    )
    extras = np.c_[np.linspace(0.1, 0.9, count), np.full(count, 0.01)]
    covariance[1 - count :, 1 - count :] += d * extras[:, 1] @ d.T
    in_widelane = 1.16 * paired["phase_variance_m2"][:count] / [first_m, -second_m] * extras[:, :1]
    shared = both @ np.vstack([np.diag(band) for band in in_widelane.T]) @ d.T
    covariance[: len(both), len(both) :], covariance[len(both) :, : len(both)] = shared, shared.T
    values = np.r_[both @ paired["phase_m"][:count].T.ravel(), paired["widelane_cycles"][1:count]]

    result = np.zeros(1, FLOAT)[0]
    solve_snapshot(paired, MODEL.packed(), architecture, extras, np.zeros(count, bool), result)
    assert_same(result, paired, *least_squares(design, covariance, values))


def test_sequential():
    batch = Flight(duration_s=90, rate_hz=0.1).paired()
    count, epochs, last = batch[0]["count"], len(batch), batch[-1]
    assert (batch["satellite"] == last["satellite"]).all()
    lag_s = abs(batch["time_ns"][:, None] - batch["time_ns"]) * 1e-9

    def process(variances, tau_s, bands, shared=False):
        """Over (measurement, epoch, satellite), for an error that enters the four measurements as `bands`."""
        sigmas = np.sqrt(variances[:, :count]).ravel()
        between = np.kron(np.exp(-lag_s / tau_s), np.ones((count, count)) if shared else np.eye(count))
        return np.kron(np.outer(bands, bands), between * np.outer(sigmas, sigmas))

    white, forever, unit = 1e-9, np.inf, np.eye(4)
    singles = process(batch["ionosphere_variance_m2"], 900, np.r_[carrier_mix(last), -carrier_mix(last)])
    singles += process(batch["troposphere_variance_m2"], 900, np.ones(4))
    singles += process(
        batch["zenith_variance_m2"][:, None] * batch["zenith_mapping"] ** 2, 900, np.ones(4), True
    )
    for lane in range(2):
        phase, code = batch["phase_variance_m2"][..., lane], batch["code_variance_m2"][..., lane]
        jitter = (
            0.16 * phase + batch["motion_variance_m2"][..., lane] + 0.01 * batch["troposphere_variance_m2"]
        )
        singles += process(phase, 120, unit[lane]) + process(jitter, white, unit[lane])
        singles += process(0 * phase + last["carrier_bias_variance_m2"], forever, unit[lane])
        singles += process(code, 60, unit[2 + lane]) + process(0.16 * code, white, unit[2 + lane])
        singles += process(batch["code_bias_variance_m2"][..., lane], forever, unit[2 + lane])

    mix, d = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0.5, 0.5]]), differencing(last)
    both = np.kron(mix, np.kron(np.eye(epochs), d))
    baselines = np.tile(block_diag(*(d @ row["geometry"][:count] for row in batch)), (3, 1))
    ambiguities = np.kron(np.eye(3, 2) * last["wavelength_m"][0], np.tile(np.eye(count - 1), (epochs, 1)))
    measured = np.concatenate([batch["phase_m"], batch["code_m"]], axis=2)[:, :count].transpose(2, 0, 1)
    estimate, spread = least_squares(
        np.c_[baselines, ambiguities], both @ singles @ both.T, both @ measured.ravel()
    )

    stage, start = FloatSolution(Settings(forward_only=True, false_alarm_rate=0)), 3 * epochs - 3
    stage.push(batch)
    assert_same(stage.pull(epochs)[-1], last, estimate[start:], spread[start:, start:])


@pytest.mark.parametrize("architecture", ["l1l2", "sequential"])
def test_geometry_is_not_used_for_fixing_beyond_the_given_range(architecture):
    batch = Flight(kind="approach", duration_s=60).paired(model=paper_model())
    stage = FloatSolution(Settings(architecture=architecture, model=paper_model(), forward_only=True))
    stage.push(batch)
    floats, far = stage.pull(60), np.linalg.norm(batch["baseline_m"], axis=1) > 463
    assert far.any() and not far.all()
    assert (floats["geometry_free"] == far).all()
    assert (floats["n_ambiguities"] == (batch["count"] - 1) * np.where(far, 1, 2)).all()
