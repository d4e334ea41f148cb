import numpy as np
import pytest

from srgps.gnss.constants import EARTH_RADIUS_M
from srgps.gnss.time import SECOND_NS
from srgps.records import FIXED, Reason, Status
from srgps.settings import Settings
from srgps.stages.levels import protection_levels
from srgps.stages.protection.stage import ProtectionLevel


def fixed(count=1, sigma_m=0.01):
    records = np.zeros(count, FIXED)
    records["time_ns"] = (10**9 + np.arange(count)) * SECOND_NS
    records["base_m"], records["covariance_m2"] = (EARTH_RADIUS_M, 0, 0), sigma_m**2 * np.eye(3)
    records["n_ambiguities"], records["n_fixed"], records["widening"] = 10, 10, 1
    return records


def protect(records, **settings):
    return ProtectionLevel(Settings(**settings)).process(records)


@pytest.mark.parametrize(("p_incorrect_fix", "multiplier"), [(0.0, 5.327), (1e-8, 5.346)])
def test_the_published_multipliers(p_incorrect_fix, multiplier):
    assert protection_levels(np.eye(3), np.eye(3), p_incorrect_fix, 1e-7)[0] == pytest.approx(
        multiplier, abs=1e-3
    )


@pytest.mark.parametrize("minor", [0.1, 1.0])
def test_the_horizontal_level_bounds_a_turned_ellipse_and_is_exact_for_a_circle(minor):
    turn = np.array([[0.6, -0.8, 0], [0.8, 0.6, 0], [0, 0, 1]])
    covariance = turn @ np.diag([1, minor**2, 9]) @ turn.T
    errors = np.random.default_rng(1).multivariate_normal(np.zeros(3), covariance, 200_000)
    beyond = (
        np.hypot(errors[:, 0], errors[:, 1]) > protection_levels(covariance, np.eye(3), 0.0, 0.01)[1]
    ).mean()
    assert (0.009 if minor == 1 else 0.002) < beyond < 0.011


def test_each_limit_has_its_reason():
    assert protect(fixed())["available"].all()
    assert protect(fixed(), val_m=0.05)["reason"] == Reason.VPL_ABOVE_LIMIT
    assert protect(fixed(), hal_m=0.05)["reason"] == Reason.HPL_ABOVE_LIMIT
    records = fixed(2, sigma_m=1.0)
    records["n_fixed"] = 0, 3
    rows = protect(records)
    assert list(rows["status"]) == [Status.FLOAT, Status.PARTIAL]
    assert (rows["reason"] == Reason.AMBIGUITIES_NOT_FIXED).all() and not rows["available"].any()


def test_levels_return_soon_after_one_alert_and_late_after_several():
    records = fixed(1500)
    records["reason"][[10, 100, 130, 160]] = Reason.FIXED_RESIDUALS
    rows = protect(records)
    levels = np.isfinite(rows["vpl_m"])
    assert not levels[10:20].any() and levels[20:100].all()
    assert not levels[160:600].any() and levels[-1]
    assert ((rows["status"] == Status.ALERT) == ~levels).all() and rows["reason"][300] == Reason.MODEL_MISFIT


def test_a_model_that_was_far_too_narrow_must_come_well_back():
    records = fixed(5)
    records["widening"] = 1.8, 2.5, 1.8, 1.2, 1.8
    assert list(protect(records)["available"]) == [True, False, False, True, False]


def test_a_covariance_that_is_not_a_number_gives_no_level():
    rows = protect(fixed(sigma_m=np.nan))
    assert rows["status"] == Status.ALERT and not rows["available"].any()
