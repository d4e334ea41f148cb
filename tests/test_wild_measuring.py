"""Faults of receivers that users have met, each as an edit of a simulated moving pair, solved end to end.

`Pair.solve` itself fails on any epoch whose error is beyond its level.
"""

import re

import numpy as np
import pytest

from rinex_edits import Pair, mask, record, rinex_2, split
from simulated_chain import aim, falls_short
from srgps.cli.main import run
from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.signals import FREQUENCY_HZ
from srgps.gnss.time import SECOND_NS
from srgps.records import EXCLUDED, FLAGGED, LOST_LOCK, NEW_ARC, SLIP, UNFIXABLE, Status
from srgps.simulation.scenario import Scenario

MIDDLE = 150
UNNOTICED = falls_short("a quarter cycle is let back in at times, and may be fixed")


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    return Pair(tmp_path_factory.mktemp("pair"), duration_s=300, systems="GE", seed=3)


@pytest.fixture(scope="module")
def long_pair(tmp_path_factory):
    return Pair(tmp_path_factory.mktemp("long"), duration_s=1200, rate_hz=0.5, seed=4)


def by_elevation(pair):
    """The GPS satellites that are used throughout, highest first."""
    rows = pair.clean.records
    always = set.intersection(*(set(row["satellite"][: row["count"]]) for row in rows))
    order = np.argsort(-rows[0]["elevation_rad"][: rows[0]["count"]])
    return [satellite for satellite in rows[0]["satellite"][order] if satellite in always and satellite < 100]


def events(solution, satellite):
    """One satellite's events at each epoch. It counts as excluded where it is absent."""
    rows = solution.records
    own = (rows["satellite"] == satellite) & (np.arange(rows["satellite"].shape[1]) < rows["count"][:, None])
    return np.where(own.any(axis=1), (rows["events"] * own).sum(axis=1), EXCLUDED).astype(int)


def new_arcs(solution):
    """How many arcs begin after the first epoch."""
    return np.count_nonzero(solution.records["events"][1:] & NEW_ARC)


def test_unlike_l2_signals_with_a_quarter_cycle_between_them(pair):
    rover = pair.epochs()
    rover["attribute"][mask(rover, band=2)] = ord("L")
    rover["phase_cycles"][mask(rover, band=2)] += 0.25
    text = pair.save(rover).read_text()
    solution = pair.solve(rover=text)

    # A header's phase shift says what has been applied already, so even one for a single satellite is idle.
    shift = record(f"G L2L -0.25000  01 G{by_elevation(pair)[1]:02d}", "SYS / PHASE SHIFT")
    declared = pair.solve(rover=re.sub(r"(?m)^(?= +END OF HEADER)", shift, text))
    np.testing.assert_array_equal(declared.up_m, solution.up_m)
    assert solution.available.mean() > 0.9


def test_l2w_on_some_satellites_and_l2x_on_others(pair):
    rover, others = pair.epochs(), by_elevation(pair)[1::2]
    rover["attribute"][mask(rover, others, band=2)] = ord("X")
    rover["phase_cycles"][mask(rover, others, band=2)] += 0.25
    solution = pair.solve(rover=rover)
    row = solution.records[MIDDLE]
    groups, changed = row["group"][: row["count"]], np.isin(row["satellite"][: row["count"]], others)
    assert not set(groups[changed]) & set(groups[~changed])
    assert solution.n_fixed[MIDDLE] > 0


@pytest.mark.parametrize(
    ("cycles", "band", "rank"),
    [
        *((0.5, band, rank) for band in (1, 2) for rank in (0, 3)),
        *((0.25, 2, rank) for rank in (0, 3)),
        *(pytest.param(0.25, 1, rank, marks=UNNOTICED) for rank in (0, 3)),
    ],
)
def test_unflagged_fraction_of_a_cycle_on_one_satellite(pair, cycles, band, rank):
    rover, satellite = pair.epochs(), by_elevation(pair)[rank]
    rover["phase_cycles"][mask(rover, satellite, band)] += cycles
    solution = pair.solve(rover=rover)
    noticed = (events(solution, satellite) & EXCLUDED > 0) | (solution.records["status"] == Status.ALERT)
    aim(noticed[solution.records["status"] != Status.FLOAT].mean() > 0.9)


def test_change_of_signal_starts_a_new_arc(pair):
    rover, base, changing = pair.epochs(), pair.epochs("base"), by_elevation(pair)[2:4]
    for epochs in (rover, base):
        epochs["attribute"][mask(epochs, changing, band=2, first=MIDDLE)] = ord("L")
    solution = pair.solve(rover=rover, base=base)
    assert all(events(solution, satellite)[MIDDLE] & NEW_ARC for satellite in changing)


def test_lli_bit_0_starts_a_new_arc(pair):
    rover, satellite = pair.epochs(), by_elevation(pair)[2]
    rover["flags"][mask(rover, satellite, 2, MIDDLE, MIDDLE + 1)] = LOST_LOCK
    solution = pair.solve(rover=rover)
    assert events(solution, satellite)[MIDDLE] == NEW_ARC | SLIP | FLAGGED
    assert new_arcs(solution) == new_arcs(pair.clean) + 1


def test_lli_bit_1_keeps_a_carrier_out_of_the_fix(pair):
    rover, satellite = pair.epochs(), by_elevation(pair)[2]
    doubtful = mask(rover, satellite, 1, 100, 200)
    rover["flags"][doubtful] = UNFIXABLE
    rover["phase_cycles"][doubtful] += 0.5
    solution = pair.solve(rover=rover)
    assert (solution.n_fixed[100:200] < pair.clean.n_fixed[100:200]).all()
    assert solution.available.mean() > 0.9
    assert solution.n_fixed[-1] == pair.clean.n_fixed[-1]


def test_lli_bit_2_alone_is_no_slip(pair):
    plain = rinex_2(pair.epochs()[:60])
    text, count = re.subn(r"(?m)^(.{10}\.\d{3}) ", r"\g<1>4", plain)
    assert count > 500
    solution = pair.solve(rover=text)
    assert new_arcs(solution) == 0
    np.testing.assert_array_equal(solution.vpl_m, pair.solve(rover=plain).vpl_m)


@pytest.mark.parametrize("role", ["rover", "base"])
@pytest.mark.parametrize("cycles", [(1, 0), (0, 1), (1, 1), (5, 4), (9, 7), (77, 60)])
def test_unflagged_slips_are_caught(pair, cycles, role):
    epochs, satellites = pair.epochs(role), by_elevation(pair)
    slips = {100: satellites[0], 200: satellites[-2]}
    for first, satellite in slips.items():
        for band in (1, 2):
            epochs["phase_cycles"][mask(epochs, satellite, band, first)] += cycles[band - 1]
    solution = pair.solve(**{role: epochs})
    assert all(events(solution, satellite)[first] & SLIP for first, satellite in slips.items())
    assert solution.available.mean() > 0.9


def test_summary_blames_lli_on_every_epoch(pair, capsys):
    rover = pair.epochs()
    rover["flags"][mask(rover)] = LOST_LOCK
    files = [pair.save(rover), pair.paths["base"], pair.paths["nav"], "-o", pair.folder / "out.csv"]
    assert run(["solve", *map(str, files), "--engine", "python", "--val", "0.1"]) == 0
    assert "Loss of lock is flagged on every epoch" in " ".join(capsys.readouterr().err.split())


def with_clock_step(pair, code_alone, step_s):
    rover = pair.epochs()
    later = mask(rover, first=MIDDLE)
    rover["code_m"][later] += LIGHT_M_S * step_s
    if not code_alone:
        rover["time_ns"][MIDDLE:] += round(step_s * 1e9)
        rover["phase_cycles"][later] += (
            FREQUENCY_HZ[rover["satellite"][later] // 100, rover["band"][later]] * step_s
        )
    return rover


@pytest.mark.parametrize("step_s", [1e-3, -1e-3])
@pytest.mark.parametrize("code_alone", [False, True])
def test_millisecond_clock_step_keeps_the_filter(pair, code_alone, step_s):
    solution = pair.solve(rover=with_clock_step(pair, code_alone, step_s))
    assert new_arcs(solution) == new_arcs(pair.clean)
    pair.assert_same(solution, tolerance_m=2e-3)


@pytest.mark.parametrize("jump_m", [30, -30])
@pytest.mark.parametrize("code_alone", [False, True])
def test_one_satellite_that_jumps_at_a_clock_step_does_not_spoil_the_others(pair, code_alone, jump_m):
    rover = with_clock_step(pair, code_alone, 1e-3)
    hit = mask(rover, by_elevation(pair)[-1], first=MIDDLE)
    rover["phase_cycles"][hit] += np.rint(jump_m * FREQUENCY_HZ[0, rover["band"][hit]] / LIGHT_M_S)
    solution = pair.solve(rover=rover)
    assert new_arcs(solution) == new_arcs(pair.clean) + 1 and solution.records["available"][MIDDLE:].all()


def test_tags_five_milliseconds_early(pair):
    rover = pair.epochs()
    used = mask(rover)
    rover["time_ns"] -= 5_000_000
    rover["code_m"][used] -= LIGHT_M_S * 0.005
    rover["phase_cycles"][used] -= FREQUENCY_HZ[rover["satellite"][used] // 100, rover["band"][used]] * 0.005
    pair.assert_same(pair.solve(rover=rover), tolerance_m=2e-3)


def test_slower_base_keeps_slips_on_skipped_epochs_and_reports_counts(tmp_path, capsys):
    fast = Pair(tmp_path, duration_s=60, rate_hz=5, seed=5)
    rover, base, satellite = fast.epochs(), fast.epochs("base")[::5], by_elevation(fast)[2]
    rover["flags"][mask(rover, satellite, 1, 152, 153)] = LOST_LOCK
    carried = fast.solve(rover=rover, base=base)
    assert len(carried) == 300 and list(np.flatnonzero(events(carried, satellite) & SLIP)) == [152]
    # The arc begins again at the base's next epoch, where nothing vouches for it across the gap.
    assert list(np.flatnonzero(events(carried, satellite) & NEW_ARC)) == [0, 152, 155]
    assert new_arcs(carried) == new_arcs(fast.clean) + 2

    solution = fast.solve(rover=rover, base=base, architecture="l1l2")
    assert len(solution) == 60
    assert events(solution, satellite)[31] & NEW_ARC
    assert new_arcs(solution) == new_arcs(fast.clean) + 1

    files = [fast.save(rover), fast.save(base), fast.paths["nav"], "-o", tmp_path / "out.csv"]
    assert run(["solve", *map(str, files), "--engine", "python", "--architecture", "l1l2"]) == 0
    assert re.search(r"Paired 60 epochs; (236|240) of the rover", capsys.readouterr().err)


@pytest.mark.parametrize("offset_m", [None, 200e3])
def test_header_position_and_antenna_height_are_not_used(pair, offset_m):
    def edited(role):
        header, epochs = split(pair.text(role))
        position = re.search(r"(?m)^(.{42}) +APPROX POSITION XYZ", header)[1]
        moved = "".join(f"{0 if offset_m is None else float(x) + offset_m:14.4f}" for x in position.split())
        header = re.sub(r"(?m)^.{14}(?=.*ANTENNA: DELTA)", f"{2:14.4f}", header.replace(position, moved))
        return header + "".join(epochs)

    pair.assert_same(pair.solve(rover=edited("rover"), base=edited("base")))


def test_base_position_that_disagrees_with_the_code_is_warned_of(tmp_path, caplog):
    still = Pair(tmp_path, kind="static", duration_s=60)
    position_m = still.simulation.base_position_m(still.clean.records["time_ns"][:1])[0]
    still.solve(base_position_m=tuple(position_m))
    assert "base" not in caplog.text
    still.solve(base_position_m=tuple(position_m + np.array([300, 0, 0])))
    assert re.search(r"base.position", caplog.text)


def test_phase_that_starts_near_zero(pair):
    rover = pair.epochs()
    for satellite in np.unique(rover["satellite"][mask(rover)]):
        for band in np.unique(rover["band"][mask(rover, satellite)]):
            own = mask(rover, satellite, band)
            rover["phase_cycles"][own] -= np.floor(rover["phase_cycles"][own][0]) - 1
    pair.assert_same(pair.solve(rover=rover), tolerance_m=1e-4)


@pytest.mark.parametrize("forward_only", [False, True])
@pytest.mark.parametrize(("rank", "first"), [(0, 0), (1, 150), (4, 150)])
def test_three_metres_on_one_code_for_ten_minutes(long_pair, rank, first, forward_only):
    rover = long_pair.epochs()
    rover["code_m"][mask(rover, by_elevation(long_pair)[rank], first=first, last=first + 300)] += 3
    assert long_pair.solve(rover=rover, forward_only=forward_only).available[-50:].all()


@pytest.mark.parametrize("forward_only", [False, True])
@pytest.mark.parametrize(("rank", "band", "cycles"), [(0, 1, 1.0), (2, 2, 0.3), (4, [1, 2], 2.0)])
def test_slow_ramp_on_one_carrier(long_pair, rank, band, cycles, forward_only):
    rover = long_pair.epochs()
    ramp = np.clip(np.arange(len(rover)) - 150, 0, 300)[:, None] / 300 * cycles
    rover["phase_cycles"] += ramp * mask(rover, by_elevation(long_pair)[rank], band)
    assert long_pair.solve(rover=rover, forward_only=forward_only).available[100:150].any()


@pytest.fixture(scope="module")
def zenith_pair(tmp_path_factory):
    """GPS alone, at an hour when the vertical leans on the highest satellite."""
    start_ns = Scenario.start_ns + 6 * 3600 * SECOND_NS
    return Pair(tmp_path_factory.mktemp("zenith"), duration_s=1200, rate_hz=0.5, seed=3, start_ns=start_ns)


def test_three_metres_on_the_highest_code_in_single_epochs(zenith_pair):
    rover = zenith_pair.epochs()
    rover["code_m"][mask(rover, by_elevation(zenith_pair)[0], first=150, last=450)] += 3
    assert np.isfinite(zenith_pair.solve(rover=rover, architecture="l1l2").vpl_m[:150]).all()
