import numpy as np
import pytest

from rinex_edits import mask
from simulated_chain import WIDER, Flight, aim, by_height, falls_short
from srgps.error_model import ErrorModel
from srgps.files.spool import Spool
from srgps.gnss.time import SECOND_NS
from srgps.records import FLOAT, NEW_ARC, Status
from srgps.settings import Settings
from srgps.stages.fixing.stage import BootstrapFixing
from srgps.stages.floating.stage import FloatSolution
from srgps.stages.protection.stage import ProtectionLevel


@falls_short("the bank's widening depends on the rate, although the stated model's sigma does not")
def test_ten_times_the_rate_earns_no_more_confidence():
    slow, fast = (
        Flight(duration_s=60, rate_hz=rate).solve(fix_risk=0, false_alarm_rate=0) for rate in (1, 10)
    )
    stated_m = [row["sigma_enu_m"][2] / row["widening"] for row in (slow[-1], fast[-10])]
    assert stated_m[0] == pytest.approx(stated_m[1], rel=0.02)
    aim(slow["vpl_m"][-1] == pytest.approx(fast["vpl_m"][-10], rel=0.02))


def test_a_slip_on_the_master_does_not_cost_the_others_their_fix():
    flight = Flight(kind="static", duration_s=600, rate_hz=0.5)
    flight.rover["phase_cycles"][mask(flight.rover, by_height(flight.paired()[250])[0], 1, first=250)] += 3
    rows = flight.solve(forward_only=True)
    assert np.count_nonzero(rows["events"][250]) == 1
    assert (rows["n_fixed"][249:] >= rows["n_ambiguities"][249:] - 2).all()
    assert rows["vpl_m"][249:].max() < 0.1


@pytest.mark.parametrize("architecture", ["l1l2", "sequential"])
def test_satellites_rise_and_set_and_the_master_changes_without_loss(architecture):
    rows = Flight(kind="static", duration_s=4 * 3600, rate_hz=1 / 30, systems="GE").solve(
        architecture=architecture, forward_only=True
    )[40:]
    assert len(set(rows["satellite"][:, 0])) > 2 and np.count_nonzero(rows["events"] & NEW_ARC) > 5
    assert rows["vpl_m"].max() < 0.1 and (rows["p_incorrect_fix"] <= 1e-8).all()


@WIDER
def test_the_backward_pass_makes_the_first_epochs_as_good_as_the_last():
    flight = Flight(duration_s=1500, rate_hz=0.2)
    forward, both = flight.solve(forward_only=True), flight.solve()
    assert not forward["available"][:10].any() and both["available"].all()
    assert (both["time_ns"] == forward["time_ns"]).all()
    aim(both["vpl_m"].max() < 0.2)


def test_forward_only_knows_nothing_of_the_future():
    flight = Flight(duration_s=300)
    whole = flight.solve(forward_only=True)
    flight.rover = flight.rover[:100]
    assert (flight.solve(forward_only=True)["baseline_m"] == whole["baseline_m"][:100]).all()


def test_holding_and_releasing_do_not_depend_on_the_batches():
    flight = Flight(kind="static", duration_s=3000, rate_hz=0.1, systems="GE")
    flight.rover = flight.rover[abs(flight.rover["time_ns"] - flight.rover["time_ns"][150]) > 200 * SECOND_NS]
    rows = flight.solve()
    assert (rows["status"] >= Status.PARTIAL).all()
    for size in (1, 7):
        assert (flight.solve(batch_size=size)["baseline_m"] == rows["baseline_m"]).all()


def test_a_spool_gives_back_what_it_was_given():
    spool, batches = Spool(FLOAT), [np.zeros(count, FLOAT) for count in (3, 400, 1)]
    batches[1]["covariance"] = np.random.default_rng(1).normal(size=batches[1]["covariance"].shape)
    batches[2]["reason"] = 3
    for batch in batches:
        spool.append(batch)
    assert all(spool[index].tobytes() == batches[index].tobytes() for index in (2, 0, 1))


def test_an_epoch_at_which_both_passes_are_weak_takes_its_integers_from_the_whole_arc():
    flight = Flight(kind="static", duration_s=36)
    rows = flight.solve()
    assert not flight.solve(forward_only=True)["available"][:19].any()
    assert (rows["status"] == Status.FIXED).all() and (rows["p_incorrect_fix"] <= 1e-8).all()


@pytest.mark.parametrize("rank", [0, 3])
def test_integers_are_not_carried_back_across_a_slip(rank):
    flight = Flight(kind="static", duration_s=260)
    flight.rover["phase_cycles"][mask(flight.rover, by_height(flight.paired()[0])[rank], 2, first=120)] += 1
    rows = flight.solve()
    assert (rows["status"] >= Status.PARTIAL).all() and rows["vpl_m"].max() < 0.2


def joined_and_cold(architecture):
    """The levels of an aircraft that joins a ship for the last four epochs, and those of a cold start."""
    flight = Flight(duration_s=2000, rate_hz=0.2, systems="GE")
    settings = Settings(architecture=architecture, forward_only=True)
    floats = FloatSolution(settings).process(flight.paired()[-4:])
    joined = ProtectionLevel(settings).process(BootstrapFixing(settings).process(floats))
    flight.rover, flight.base = flight.rover[-4:], flight.base[-4:]
    return joined["vpl_m"], flight.solve(architecture=architecture, forward_only=True)["vpl_m"]


def test_under_l1l2_a_late_joiner_gains_the_widelanes_that_were_filtered_before():
    joined_m, cold_m = joined_and_cold("l1l2")
    assert (joined_m < 0.5 * cold_m).all()


@falls_short("sequential smooths the differenced codes itself, and does not use the widelane filters")
def test_a_late_joiner_gains_the_widelanes_that_were_filtered_before():
    joined_m, cold_m = joined_and_cold("sequential")
    assert np.isfinite(joined_m).all()
    aim((joined_m < 0.5 * cold_m).all())


def test_under_sequential_a_late_joiner_starts_cold():
    joined_m, cold_m = joined_and_cold("sequential")
    assert joined_m == pytest.approx(cold_m, rel=0.05)


def test_crossing_the_range_of_redundancy_does_not_depend_on_the_batches():
    flight, model = Flight(duration_s=900), ErrorModel(redundancy_range_m=500)
    rows = flight.solve(model=model)
    far = np.linalg.norm(rows["baseline_m"], axis=1) > 500
    assert np.count_nonzero(np.diff(far)) > 1
    assert (flight.solve(batch_size=1, model=model)["vpl_m"] == rows["vpl_m"]).all()
