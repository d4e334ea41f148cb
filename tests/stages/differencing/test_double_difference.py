"""From channels to double differences. `Flight.solve` fails on any epoch whose error is beyond its level."""

import numpy as np
import pytest

from rinex_edits import mask
from simulated_chain import WIDER_SEQUENTIAL, Flight, aim, by_height, falls_short
from srgps.error_model import ErrorModel
from srgps.records import HALF_CYCLE, Reason, Status

QUIET = ErrorModel(code_sigma_m=0.02, code_bias_m=0.005, carrier_sigma_m=0.001, carrier_bias_m=0)


@pytest.mark.parametrize(
    ("systems", "signals"),
    [("G", "G1C5Q"), ("E", "E1C5Q"), ("E", "E1C7Q"), ("C", "C2I7I"), ("C", "C2I6I"), ("GJ", "")],
)
def test_every_system_and_pair_of_bands_fixes(systems, signals):
    flight = Flight(kind="static", duration_s=900, rate_hz=0.1, systems=systems, signals=signals)
    rows = flight.solve()
    assert rows["vpl_m"][-1] < 0.1 and np.linalg.norm(flight.errors_m(rows)[-1]) < 0.04
    assert {"GEJC"[number // 100] for number in by_height(rows[-1])} == set(systems)


def test_clocks_that_differ_by_tens_of_milliseconds_while_both_move():
    scenario = {"duration_s": 10, "rate_hz": 10, "systems": "GE", "model": QUIET}
    aligned = Flight(**scenario).solve(model=QUIET, false_alarm_rate=0)[5:]
    flight = Flight(**scenario, rover_clock_s=0.017, base_clock_s=-0.023)
    rows = flight.solve(model=QUIET, false_alarm_rate=0)[5:]
    assert (rows["n_fixed"] > 0).all() and abs(flight.errors_m(rows)).max() < 0.03
    assert (rows["vpl_m"] > aligned["vpl_m"]).all()


def test_the_widelanes_feel_nothing_that_is_common_to_one_receiver():
    flight = Flight(duration_s=3600, rate_hz=0.1, slips=6)
    clean = flight.paired()
    drift = np.arange(len(flight.rover))[:, None] * mask(flight.rover, band=2)
    flight.rover["code_m"] += 0.002 * drift
    flight.rover["phase_cycles"] += 0.001 * drift
    assert flight.paired()["widelane_cycles"] == pytest.approx(clean["widelane_cycles"], abs=1e-3)


@pytest.mark.parametrize("architecture", ["l1l2", WIDER_SEQUENTIAL])
def test_unlike_codes_with_a_bias_for_each_satellite_still_fix(architecture):
    flight = Flight(kind="static", duration_s=3 * 3600, rate_hz=1 / 30)
    first = mask(flight.base, band=1)
    flight.base["attribute"][first] = ord("W")
    flight.base["code_m"][first] += np.random.default_rng(1).normal(0, 0.4, 100)[
        flight.base["satellite"][first]
    ]
    rows = flight.solve(architecture=architecture)[120:]
    assert (rows["vpl_m"] < 0.15).mean() > 0.7
    aim(rows["widening"].max() < 1.5)


def test_a_weak_signal_gets_less_weight():
    flight = Flight(duration_s=3)
    clean = flight.paired()[0]
    flight.rover["cn0_dbhz"][mask(flight.rover, clean["satellite"][0])] = 32
    ratios = (
        flight.paired()[0]["code_variance_m2"][: clean["count"], 0]
        / clean["code_variance_m2"][: clean["count"], 0]
    )
    assert ratios[0] > 4 and (ratios[1:] == 1).all()


@falls_short("a rising satellite takes many minutes to be fixed in half cycles")
def test_carriers_of_unknown_polarity_are_fixed_in_half_cycles():
    flight = Flight(kind="static", duration_s=1800, rate_hz=0.1, systems="GE")
    flight.rover["flags"][mask(flight.rover, band=2)] |= HALF_CYCLE
    flight.rover["phase_cycles"][mask(flight.rover, by_height(flight.paired()[0])[:4], 2)] += 0.5
    rows = flight.solve()
    assert (rows["n_fixed"] >= rows["n_ambiguities"] - 2).all() and rows["vpl_m"].max() < 0.1
    aim((rows["status"] == Status.FIXED).mean() > 0.8)


def test_phase_centre_offsets_move_the_baseline_to_the_antenna_s_reference_point():
    flight = Flight(kind="static", duration_s=600, rate_hz=0.1, systems="GE", model=QUIET)
    flight.rover["antenna"] = np.frombuffer(b"MUSHROOM        NONE", np.uint8)
    offsets = np.broadcast_to([0.01, -0.02, 0.09], (4, 10, 3))
    antennas = {"MUSHROOM        NONE": offsets, "SIMULATED       NONE": 0 * offsets}
    plain, moved = flight.paired(), flight.paired(antennas=antennas)
    shift_m = flight.errors_m(moved) - flight.errors_m(plain)
    assert shift_m == pytest.approx(np.tile(-offsets[0, 0], (len(plain), 1)), abs=1e-3)


def test_a_given_base_position_is_used():
    flight = Flight(kind="static", duration_s=20)
    position_m = tuple(flight.simulation.base_position_m(flight.base["time_ns"][:1])[0])
    assert (flight.solve(base_position_m=position_m)["base_m"] == position_m).all()


def test_too_few_satellites_give_a_row_with_no_baseline():
    flight = Flight(duration_s=20)
    flight.rover["count"][10:12] = 8
    rows = flight.solve()
    assert list(np.flatnonzero(rows["status"] == Status.NONE)) == [10, 11]
    assert (rows["reason"][10:12] == Reason.TOO_FEW_SATELLITES).all() and np.isnan(
        rows["baseline_m"][10:12]
    ).all()


@pytest.mark.parametrize("architecture", ["widelane", "l1l2", "sequential"])
def test_levels_cover_the_truth_down_the_approach(architecture):
    rows = Flight(kind="approach", duration_s=900, systems="GE", slips=4).solve(architecture=architecture)
    assert np.isfinite(rows["vpl_m"]).all()
    assert architecture == "widelane" or rows["available"][-10:].all()
