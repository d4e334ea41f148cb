"""The bound on the error of interpolating, on paths that are known exactly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgps.survey.interpolation import interpolate

EPOCHS_S = np.arange(-4.0, 6.0)
SOUND = np.ones(10, bool)
inside = st.floats(0.001, 0.999)


def miss_and_allowance(path, at_s, acceleration_m_s2=0.0, epochs_s=EPOCHS_S, timing_s=0.0):
    """Of a vertical motion."""
    enu_m = np.outer(path(epochs_s), [0, 0, 1])
    found = interpolate(epochs_s - at_s, enu_m, SOUND, acceleration_m_s2, timing_s)
    return abs(found.weights @ enu_m[found.rows, 2] - path(at_s + timing_s)), found.allowance_m[0]


@given(inside, inside, st.floats(-50, 50))
def test_an_instant_change_of_velocity_is_covered_with_no_help_from_the_model(at_s, kink_s, step_m_s):
    miss_m, allowance_m = miss_and_allowance(lambda t: 3 * t * t + step_m_s * np.maximum(t - kink_s, 0), at_s)
    assert miss_m <= allowance_m + 1e-9


def test_that_bound_is_reached():
    miss_m, allowance_m = miss_and_allowance(lambda t: 10 * np.maximum(t - 0.5, 0), 0.5)
    assert miss_m == pytest.approx(allowance_m) == 1.875


@given(inside, st.floats(0.01, 4), st.floats(0, 2 * np.pi))
def test_a_swing_within_the_models_acceleration_is_covered_even_if_the_epochs_miss_it(at_s, rate_hz, phase):
    rate = 2 * np.pi * rate_hz
    miss_m, allowance_m = miss_and_allowance(lambda t: 2 / rate**2 * np.sin(rate * t + phase), at_s, 2.0)
    assert miss_m <= allowance_m


@given(inside, st.integers(0, 99))
def test_a_steady_acceleration_costs_nothing_at_uneven_epochs(at_s, seed):
    epochs_s = EPOCHS_S + np.random.default_rng(seed).uniform(-0.2, 0.2, 10)
    assert miss_and_allowance(lambda t: 4 * t * t, at_s, epochs_s=epochs_s) == pytest.approx((0, 0), abs=1e-9)


def test_a_doubtful_time_costs_the_speed():
    assert miss_and_allowance(lambda t: 20 * t, 0.5, timing_s=0.013) == pytest.approx((0.26, 0.26))


@pytest.mark.parametrize(
    ("unsound", "at_s", "placed"),
    [((4,), 0.5, True), ((4, 5), 0.5, False), ((4, 5), -1, True), ((4, 5), -1.5, True), ((), 5.1, False),
     ((), -4.1, False), ((), -3.9, True), ((2, 3, 6, 7), 0.5, False)],
)  # fmt: skip
def test_one_missing_epoch_is_bridged_but_no_gap_and_no_end(unsound, at_s, placed):
    sound = ~np.isin(np.arange(10), unsound)
    enu_m = np.where(sound[:, None], np.ones((10, 3)), np.nan)
    found = interpolate(EPOCHS_S - at_s, enu_m, sound, 2.0)
    assert (found is not None) == placed
    assert not placed or np.isfinite(found.weights @ enu_m[found.rows] + found.allowance_m[0]).all()
