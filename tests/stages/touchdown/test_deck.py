"""The touchdown point."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import srgps
from made_solutions import AXES, ENU_M, START_NS, made
from srgps.errors import InputError
from srgps.formats.tables.truth import read_truth
from srgps.records import FIXED, Reason, carry_over
from srgps.simulation.motion import LEVER_ARM_M
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation
from srgps.stages.touchdown.stage import Attitude, Touchdown, body_to_enu

NED_TO_ENU = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
LEVER_M = (-60.0, -25.0, 18.0)


def attitude_of(seconds, angles_deg, sigmas_deg=0.0):
    angles_rad = np.radians(np.broadcast_to(angles_deg, (len(seconds), 3)))
    time_ns = START_NS + np.rint(np.multiply(seconds, 1e9)).astype(np.int64)
    return Attitude(time_ns, angles_rad, np.radians(np.broadcast_to(sigmas_deg, angles_rad.shape)))


def fixed_at(seconds):
    fixed = carry_over(made(len(seconds), noise_m=0), FIXED)
    fixed["time_ns"], fixed["covariance_m2"] = attitude_of(seconds, 0).time_ns, 0
    return fixed


def arms_m(moved):
    return ENU_M - moved["baseline_m"] @ AXES.T


def true_arms_m(angles_deg):
    return Rotation.from_euler("ZYX", angles_deg, degrees=True).apply(LEVER_M) @ NED_TO_ENU.T


def test_the_rotation_is_heading_then_pitch_then_roll():
    angles_rad = np.random.default_rng(1).uniform(-1.5, 1.5, (20, 3))
    expected = NED_TO_ENU @ Rotation.from_euler("ZYX", angles_rad).as_matrix()
    np.testing.assert_allclose(body_to_enu(*angles_rad.T), expected, atol=1e-12)


def test_the_origin_moves_and_the_rover_stays_while_heading_wraps():
    fixed = fixed_at([0.5])
    moved = Touchdown((-60, 10, 3), attitude_of([0, 1], [[359, 0, 0], [1, 0, 0]])).process(fixed)
    np.testing.assert_allclose(arms_m(moved), [[10, -60, -3]], atol=1e-6)
    np.testing.assert_allclose(
        moved["base_m"] + moved["baseline_m"], fixed["base_m"] + fixed["baseline_m"], rtol=0, atol=1e-8
    )
    assert moved["touchdown"].all() and not fixed["touchdown"].any()


def test_the_covariance_is_that_of_a_monte_carlo_run():
    angles_deg, sigmas_deg, random = [70, 10, -20], [0.3, 0.1, 0.2], np.random.default_rng(2)
    moved = Touchdown(LEVER_M, attitude_of([0], angles_deg, sigmas_deg), 0.05).process(fixed_at([0]))
    draws_m = true_arms_m(random.normal(angles_deg, sigmas_deg, (40_000, 3))) + random.normal(
        0, 0.05, (40_000, 3)
    )
    np.testing.assert_allclose(
        AXES @ moved["covariance_m2"][0] @ AXES.T, np.cov(draws_m.T), rtol=0.03, atol=3e-4
    )


@pytest.mark.parametrize("step_s", [0.2, 1.0, 2.0])
def test_the_error_of_interpolation_is_in_the_sigmas(step_s):
    def rough_sea_deg(seconds):
        return np.sin(2 * np.pi * seconds[:, None] / [20, 6, 9] + [0, 1, 2]) * [2, 2, 6]

    samples_s, seconds = np.arange(0, 61, step_s), np.arange(0.013, 60, 0.07).round(3)
    deck = Touchdown(LEVER_M, attitude_of(samples_s, rough_sea_deg(samples_s)), 0.001)
    moved = deck.process(fixed_at(seconds))
    sigma_m = np.sqrt(np.einsum("ai,nij,aj->na", AXES, moved["covariance_m2"], AXES))
    assert 0.5 < (abs(arms_m(moved) - true_arms_m(rough_sea_deg(seconds))) / sigma_m).max() < 3
    pieces = [deck.process(fixed_at(seconds[start : start + 50])) for start in range(0, len(seconds), 50)]
    np.testing.assert_allclose(np.concatenate(pieces)["covariance_m2"], moved["covariance_m2"], atol=1e-15)


def test_nothing_is_made_up_in_a_gap_or_beyond_the_ends():
    fixed = fixed_at([-0.1, 0, 0.5, 1, 1.1, 3.9, 4, 4.1, 4.2, 4.3])
    fixed["reason"][-2:] = Reason.FIXED_RESIDUALS, Reason.TOO_FEW_SATELLITES
    moved = Touchdown(LEVER_M, attitude_of([0, 1, 4], 0)).process(fixed)
    gap = Reason.NO_ATTITUDE
    assert list(moved["reason"]) == [gap, 0, 0, 0, gap, gap, 0, gap, *fixed["reason"][-2:]]
    assert list(np.isfinite(moved["baseline_m"][:, 0])) == list(moved["reason"] == 0)


@pytest.mark.parametrize("lever_m", [(1, 2), (1, 2, np.nan), 5, "abc"])
def test_a_bad_lever_arm_is_refused(lever_m):
    with pytest.raises(InputError, match="lever arm"):
        Touchdown(lever_m, attitude_of([0], 0))


def test_levels_cover_the_truth_on_the_simulated_ship(tmp_path):
    simulation = Simulation(Scenario(duration_s=200, systems="GE"))
    simulation.write_truth(tmp_path)
    lines = (tmp_path / "attitude.csv").read_text().splitlines(keepends=True)
    (tmp_path / "attitude.csv").write_text("".join(lines[:21] + lines[26:]))
    inputs = simulation.rover, simulation.base, simulation.ephemerides
    antenna = srgps.solve(*inputs, engine="python")
    deck = srgps.solve(*inputs, engine="python", lever_arm_m=LEVER_ARM_M, attitude=tmp_path / "attitude.csv")

    assert set(deck.origin) == {"touchdown"} and set(antenna.origin) == {"antenna"}
    assert (
        list(np.flatnonzero(deck.reason == "no attitude"))
        == list(np.flatnonzero(np.isnan(deck.vpl_m)))
        == [*range(20, 25)]
    )
    kept = np.isfinite(deck.vpl_m)
    errors_m = read_truth(tmp_path / "truth.csv").errors_m(deck.records[kept])
    assert (abs(errors_m[:, 2]) < deck.vpl_m[kept]).all() and (
        np.hypot(*errors_m.T[:2]) < deck.hpl_m[kept]
    ).all()
    assert (deck.vpl_m[kept] > antenna.vpl_m[kept]).all() and deck.available[-1]
    # One second before the wheels touch, the antenna is 60 m out, and 3 m above the glide path.
    assert np.hypot(deck.east_m[-1], deck.north_m[-1]) == pytest.approx(60, abs=0.5)
    assert deck.up_m[-1] == pytest.approx(3 + 60 * np.tan(np.radians(3.5)), abs=0.2)
