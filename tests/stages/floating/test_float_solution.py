"""The paper's architectures against one dense least-squares fit, built from the model."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from simulated_chain import Flight
from srgps.error_model import ErrorModel, paper_model
from srgps.numerics.matrices import unpack
from srgps.records import FLOAT
from srgps.settings import Settings
from srgps.stages.fixing.stage import BootstrapFixing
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


@pytest.mark.parametrize("architecture", ["l1l2", "sequential"])
def test_geometry_is_not_used_for_fixing_beyond_the_given_range(architecture):
    batch = Flight(kind="approach", duration_s=60).paired(model=paper_model())
    settings = Settings(architecture=architecture, model=paper_model(), forward_only=True)
    floats, far = FloatSolution(settings).process(batch), np.linalg.norm(batch["baseline_m"], axis=1) > 463
    assert far.any() and not far.all()
    assert (floats["geometry_free"] == far).all()
    fixed = BootstrapFixing(settings).process(floats)
    assert (fixed["n_ambiguities"] == (batch["count"] - 1) * np.where(far, 1, 2)).all()
