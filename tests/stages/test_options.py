"""Settings that change what is solved. `Flight.solve` fails on any epoch whose error is beyond its level."""

import numpy as np
import pytest

from rinex_edits import mask
from simulated_chain import Flight, by_height, without
from srgps.gnss.signals import satellite_name
from srgps.gnss.time import describe
from srgps.records import SOLUTION, Reason
from srgps.run import loop
from srgps.run.chain import Chain

STILL = {"kind": "static", "duration_s": 600, "rate_hz": 0.1, "systems": "GE"}


def assert_same(rows, others):
    assert np.isfinite(rows["vpl_m"]).all()
    for name in ("satellite", "baseline_m", "vpl_m"):
        assert rows[name] == pytest.approx(others[name], abs=1e-6)


@pytest.mark.parametrize("architecture", ["l1l2", "sequential"])
def test_excluded_satellites_are_as_if_never_tracked(architecture):
    flight = Flight(**STILL)
    satellites = by_height(flight.paired()[0])[:2]
    flight.rover["code_m"][mask(flight.rover, satellites)] += 30
    rows = flight.solve(architecture=architecture, exclude=",".join(map(satellite_name, satellites)))
    flight.rover, flight.base = (without(end, mask(end, satellites)) for end in (flight.rover, flight.base))
    assert_same(rows, flight.solve(architecture=architecture))


def test_signals_below_the_cn0_mask_are_as_if_never_tracked():
    flight = Flight(**STILL)
    first, second = by_height(flight.paired()[0])[:2]
    weak = (mask(flight.rover, first) | mask(flight.rover, second, 1)) & (flight.rover["band"] != 2)
    flight.rover["cn0_dbhz"][weak] = 30
    rows = flight.solve(cn0_mask_dbhz=31)
    assert (rows["n_ambiguities"] < flight.solve(cn0_mask_dbhz=29)["n_ambiguities"]).all()
    flight.rover = without(flight.rover, weak)
    assert_same(rows, flight.solve())


@pytest.mark.parametrize(("architecture", "prior"), [("sequential", None), ("l1l2", 1e-5)])
def test_with_no_fault_prior_the_levels_are_the_fault_free_columns(architecture, prior):
    flight, options = Flight(**STILL), {"architecture": architecture, "forward_only": True}
    tolerant, free = flight.solve(fault_prior=prior, **options), flight.solve(fault_prior=0, **options)
    assert (tolerant["baseline_m"] == free["baseline_m"]).all()
    for level in ("vpl", "hpl"):
        assert (free[f"{level}_m"] == free[f"{level}_fault_free_m"]).all()
        assert tolerant[f"{level}_fault_free_m"] == pytest.approx(free[f"{level}_m"], rel=1e-9)
        assert (tolerant[f"{level}_m"] > free[f"{level}_m"]).all()


def test_short_redundancy_is_the_reason_where_only_the_allowance_for_a_fault_is_too_large():
    flight = Flight(kind="static", duration_s=1200, rate_hz=0.1)
    flight.rover = without(flight.rover, mask(flight.rover, by_height(flight.paired()[0])[6:]))
    rows, free = (flight.solve(fault_prior=prior, forward_only=True) for prior in (None, 0))
    short = rows["reason"] == Reason.SHORT_REDUNDANCY
    assert short.any() and (short == (free["available"] & ~rows["available"])).all()


def test_a_static_solution_is_narrower_than_the_kinematic_one(caplog):
    flight = Flight(kind="static", duration_s=1800, rate_hz=0.1, systems="GE")
    moving, still = flight.solve(), flight.solve(static=True)
    assert still["vpl_m"][-1] < moving["vpl_m"].min() and still["vpl_m"][-1] < still["vpl_m"][20]
    assert (flight.errors_m(still)[60:].std(axis=0) < 0.5 * flight.errors_m(moving)[60:].std(axis=0)).all()
    assert "moved" not in caplog.text


def test_a_static_solution_says_when_an_end_moved_and_starts_again(caplog):
    flight, batches = Flight(**STILL), []
    flight.rover[40:] = Flight(**STILL, distance_m=100.5).rover[40:]
    job = flight.job(static=True)
    loop.run(job, Chain(job), batches.append)
    rows = np.concatenate(batches, dtype=SOLUTION)
    moved_m = np.linalg.norm(flight.errors_m(rows), axis=1)
    assert moved_m == pytest.approx(0.5 * (np.arange(60) >= 40), abs=0.03)
    assert caplog.text.count("had moved") == 1 and describe(rows["time_ns"][40]) in caplog.text
