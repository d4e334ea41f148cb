"""The parts of the integrity risk, and the levels that spend them."""

import math

import numpy as np
import pytest
from scipy.stats import binom, norm

from srgps.records import FIXED
from srgps.settings import Settings
from srgps.stages.budget import risks_of, share_out, subset_fix_risk, two_faults
from srgps.stages.levels import all_levels


@pytest.mark.parametrize("satellites", [5, 12, 40])
@pytest.mark.parametrize("options", [{}, {"fix_risk": 0}, {"integrity_risk": 1e-4, "fault_prior": 3e-4}])
def test_the_parts_sum_to_the_integrity_risk(satellites, options):
    settings = Settings(**options)
    risks, prior = risks_of(settings), settings.satellite_fault_prior
    wrong_fixes = settings.fix_risk + satellites * prior * subset_fix_risk(risks, satellites)
    together, each, covered = share_out(risks, wrong_fixes, satellites)
    pairs = two_faults(satellites, prior)
    assert covered and 1 <= pairs / binom.sf(1, satellites, prior) < 1.01
    total = wrong_fixes + together + satellites * prior * each + pairs
    assert total <= settings.integrity_risk * (1 + 1e-9)
    assert each == 0.01 or total == pytest.approx(settings.integrity_risk, rel=1e-9, abs=0)


def test_two_faults_that_cannot_be_paid_for_are_said_to_be_so():
    assert not share_out(risks_of(Settings(fault_prior=1e-3)), 1e-8, 12)[2]


def test_the_chances_of_passing_a_level_sum_to_no_more_than_the_risk():
    rng, fixed, count = np.random.default_rng(1), np.zeros(1, FIXED)[0], 9
    fixed["covariance_m2"], fixed["subsets"] = 1e-4 * np.eye(3), count
    fixed["p_incorrect_fix"], fixed["p_incorrect_subset"] = 1e-8, 5e-9
    apart_m = fixed["separation_m"][:count] = rng.normal(0, 0.01, (count, 3))
    variances_m2 = fixed["subset_variance_m2"][:count] = rng.uniform(1e-4, 9e-4, (count, 2))
    vpl_m, hpl_m, free_vpl_m, free_hpl_m = all_levels(fixed, np.eye(3), risks_of(Settings()))
    assert vpl_m > free_vpl_m == pytest.approx(0.05346, abs=1e-5) and hpl_m > free_hpl_m
    left = 1e-7 - 1.5e-8 - math.comb(count, 2) * 1e-10
    faulty = 2 * norm.sf((vpl_m - abs(apart_m[:, 2])) / np.sqrt(variances_m2[:, 1]))
    assert left / 20 < 2 * norm.sf(vpl_m / 0.01) + 1e-5 * faulty.sum() <= left
    faulty = np.exp(-((hpl_m - np.hypot(*apart_m[:, :2].T)) ** 2) / variances_m2[:, 0] / 2)
    assert left / 20 < math.exp(-(hpl_m**2) / 2e-4) + 1e-5 * faulty.sum() <= left
