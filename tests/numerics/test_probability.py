import numpy as np
import pytest
from scipy import stats

from srgps.numerics.probability import chi_square_tail, fits, normal_quantile
from srgps.stages.fixing.bootstrapping import affordable


@pytest.mark.parametrize("probability", [0.5, 1e-2, 1e-7, 1e-15])
def test_normal_quantile(probability):
    assert normal_quantile(probability) == pytest.approx(stats.norm.isf(probability / 2), rel=1e-9)


@pytest.mark.parametrize("dof", [1, 2, 7, 60, 200])
@pytest.mark.parametrize("probability", [0.9, 1e-3, 1e-12])
def test_chi_square_tail(dof, probability):
    assert chi_square_tail(stats.chi2.isf(probability, dof), dof) == pytest.approx(probability, rel=1e-6)


def test_a_statistic_that_is_absurd_does_not_fit():
    assert fits(12.0, 10, 1e-5)
    assert not any(fits(statistic, 10, 1e-5) for statistic in (1e6, np.inf, np.nan))


def test_rounding_stops_where_the_summed_risk_would_pass_the_budget():
    sigmas = np.array([0.05, 0.085, 0.085, 0.085, 0.01])
    risks = 2 * stats.norm.sf(0.5 / sigmas)
    assert risks[:3].sum() < 1e-8 < risks[:4].sum()
    count, risk = affordable(sigmas**2, 1e-8)
    assert count == 3 and risk == pytest.approx(risks[:3].sum(), rel=1e-6)
    assert affordable(sigmas**2, 0.0) == (0, 0.0)
