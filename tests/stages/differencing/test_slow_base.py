"""A base with fewer epochs than the rover. `Flight.solve` fails on any error that is beyond its level."""

import numpy as np
import pytest

import srgps
from simulated_chain import Flight, Stored
from srgps.records import Reason, Status

STEP = 15  # Of the rover's epochs, which are 2 s apart, for each of the base's.
AGES_S = 2 * (np.arange(300) % STEP)
LATE = np.arange(300) >= 150


@pytest.fixture
def still():
    flight = Flight(kind="static", duration_s=600, rate_hz=0.5, systems="GE")
    flight.base = flight.base[::STEP]
    return flight


def position_of(flight):
    return tuple(flight.simulation.base_position_m(flight.base["time_ns"][:1])[0])


@pytest.mark.parametrize("forward_only", [True, False])
@pytest.mark.parametrize("surveyed", [True, False])
def test_a_still_base_serves_every_rover_epoch_and_its_age_enters_the_level(still, surveyed, forward_only):
    rows = still.solve(forward_only=forward_only, base_position_m=position_of(still) if surveyed else None)
    assert rows["base_age_s"] == pytest.approx(AGES_S, abs=0.01)
    assert rows["available"][LATE].all()
    fresh, middle, oldest = (np.median(rows["vpl_m"][LATE & (age_s == AGES_S)]) for age_s in (0, 14, 28))
    assert fresh < 0.1 and fresh < middle and fresh < oldest
    assert (oldest > middle) == forward_only  # Otherwise the base's next epoch is near.


def test_forward_only_does_not_use_the_base_s_next_epoch(still):
    whole = still.solve(forward_only=True)
    still.base["phase_cycles"][11:, 0] += 0.1
    assert (still.solve(forward_only=True)["baseline_m"] == whole["baseline_m"])[60 : 11 * STEP].all()


@pytest.mark.parametrize("forward_only", [True, False])
def test_a_moving_base_is_carried_only_as_far_as_its_motion_allows(forward_only):
    flight = Flight(duration_s=300, systems="GE")
    flight.base = flight.base[::5]
    rows = flight.solve(forward_only=forward_only)
    ages_s = np.arange(300) % 5
    assert len(rows) == 300 and rows["available"][200::5].all() and not rows["available"][ages_s > 0].any()
    assert (rows["reason"][4::5] == Reason.NO_BASE_DATA).all()


@pytest.mark.parametrize("forward_only", [True, False])
def test_within_a_second_a_moving_base_gives_a_level_that_grows_with_its_age(forward_only):
    flight = Flight(duration_s=100, rate_hz=4, systems="GE")
    flight.base = flight.base[::4]
    levels_m = flight.solve(forward_only=forward_only)["vpl_m"][8:].reshape(-1, 4)
    assert np.isfinite(levels_m).all() and (np.diff(np.median(levels_m, axis=0)) > 0).all()


def test_a_base_beyond_the_greatest_age_gives_rows_with_no_baseline(still):
    rows, old = still.solve(max_base_age_s=11, base_position_m=position_of(still)), AGES_S[:291] > 11
    assert len(rows) == 291  # The rows end when the base's last epoch has grown too old.
    assert (rows["status"][old] == Status.NONE).all() and (rows["reason"][old] == Reason.NO_BASE_DATA).all()
    assert rows["available"][LATE[:291] & ~old].all()


def test_the_paper_s_architectures_solve_at_the_base_s_epochs_alone(still):
    assert still.solve(architecture="l1l2")["base_age_s"] == pytest.approx(np.zeros(20), abs=0.01)


@pytest.mark.parametrize("forward_only", [True, False])
def test_results_do_not_depend_on_the_batches(still, forward_only):
    rows = still.solve(forward_only=forward_only)
    for size in (1, 7):
        others = still.solve(batch_size=size, forward_only=forward_only)
        for name in ("time_ns", "baseline_m", "vpl_m", "base_age_s", "reason"):
            np.testing.assert_array_equal(others[name], rows[name])


def test_both_engines_give_the_same_rows_with_the_age_as_a_column(still, program):
    program("grcc")
    inputs = Stored(still.rover), Stored(still.base), still.simulation.ephemerides
    python, radio = (srgps.solve(*inputs, engine=engine) for engine in ("python", "gnuradio"))
    assert python["base_age_s"][LATE] == pytest.approx(AGES_S[LATE], abs=0.01)
    for name in ("up_m", "vpl_m", "base_age_s"):
        np.testing.assert_array_equal(radio[name], python[name])
