import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgps.numerics.decorrelation import decorrelate


def checked_decorrelation(covariance, start=None):
    transform = np.eye(len(covariance)) if start is None else start.copy()
    lower, variances = decorrelate(transform, covariance)
    lower = np.tril(lower)
    assert (transform == np.rint(transform)).all()
    assert abs(np.linalg.det(transform)) == pytest.approx(1)
    assert lower * variances @ lower.T == pytest.approx(
        transform @ covariance @ transform.T, rel=1e-6, abs=1e-7
    )
    assert abs(np.tril(lower, -1)).max() <= 0.5 + 1e-9
    assert (variances[1:] + np.diag(lower, -1) ** 2 * variances[:-1] >= 0.98 * variances[:-1]).all()
    return transform, lower, variances


def test_published_cases(shared):
    cases = json.loads((shared / "data/lambda_cases.json").read_text())["cases"]
    assert len(cases) >= 3
    for case in cases:
        covariance = np.array(case["covariance"])
        transform, lower, variances = checked_decorrelation(covariance)
        assert np.exp(np.log(variances).mean() / 2) == pytest.approx(case["adop_cycles"], rel=1e-6)
        assert np.diag(transform @ covariance @ transform.T).prod() <= np.diag(covariance).prod() * (1 + 1e-9)

        # The published best integers keep their distance from the floats in the new basis.
        published = case["published"]
        if "squared_norms" in published:
            miss = transform @ (np.array(case["float_ambiguities"]) - published["ils_best"])
            norm = (np.linalg.solve(lower, miss) ** 2 / variances).sum()
            assert norm == pytest.approx(published["squared_norms"][0], rel=1e-4)


@given(st.integers(2, 40), st.integers(0, 1000))
def test_covariances_shaped_like_those_of_gnss(size, seed):
    rng = np.random.default_rng(seed)
    geometry = rng.normal(size=(size, 3))
    covariance = 9 * geometry @ geometry.T + 1e-3 * (np.eye(size) + 1)
    transform, _, variances = checked_decorrelation(covariance)
    assert np.log(variances).sum() == pytest.approx(np.linalg.slogdet(covariance)[1], abs=1e-4)
    assert (checked_decorrelation(covariance, transform)[0] == transform).all()


def test_a_covariance_that_is_none_gives_no_variances_and_no_hang():
    assert np.isnan(decorrelate(np.eye(2), np.array([[1.0, 2.0], [2.0, 1.0]]))[1]).all()
