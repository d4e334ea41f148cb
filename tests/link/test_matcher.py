"""The aircraft's decisions, on a clock that the test sets."""

import numpy as np
import pytest

from sdr_support import FORWARD, escort, everything, filtered
from srgps.error_model import PRESETS
from srgps.link import wire
from srgps.link.matcher import BaseMatcher
from srgps.records import Reason
from srgps.settings import Settings
from srgps.stages.differencing.stage import DoubleDifference

MODEL = wire.ship_model(FORWARD.error_model)


class Link:
    def __init__(self, rate_hz=1, ship_step=1, carrying=False):
        simulation = escort(20, rate_hz)
        self.rover = filtered(simulation, everything(simulation.rover))
        self.base = filtered(simulation, everything(simulation.base)[::ship_step])
        self.matcher = BaseMatcher(FORWARD.error_model, wait_s=0.25, carrying=carrying)

    def send(self, *rows, session=1, model=MODEL, now_s=0):
        for row in rows:
            self.matcher.receive(wire.encode_epoch(session, model, self.base[row]), now_s)

    def answer(self, row, waited_s=0.0, now_s=1.0):
        """None while waiting, else the reason of the record given, which must be of that instant."""
        base = self.matcher.match(self.rover[row], now_s - waited_s, now_s)
        if base is None:
            return None
        assert abs(base["time_ns"][0] - self.rover["time_ns"][row]) < 1e6
        assert (base["count"][0] == 0) == (base["reason"][0] != Reason.NONE)
        return Reason(base["reason"][0])


@pytest.fixture
def link():
    return Link()


def test_a_record_is_waited_for_and_an_older_one_never_stands_in(link):
    assert [link.answer(0), link.answer(0, waited_s=0.3)] == [None, Reason.NO_BASE_DATA]
    link.send(0)
    assert [link.answer(1), link.answer(1, waited_s=0.3)] == [None, Reason.BASE_DATA_LATE]
    link.send(1, 2)
    assert link.answer(2) == Reason.NONE
    assert link.answer(3, waited_s=0.3, now_s=60) == Reason.NO_BASE_DATA


def test_gaps_are_told_apart_without_waiting(link, caplog):
    link.send(0, 2)
    for _ in range(3):
        link.matcher.receive(b"noise", 0)
    link.send(4, 6)
    lost, malformed, good = Reason.NO_BASE_DATA, Reason.BASE_DATA_MALFORMED, Reason.NONE
    assert [link.answer(row) for row in range(7)] == [good, lost, good, malformed, good, lost, good]
    assert caplog.text.count("dropped") == 1


def test_a_restart_shows_once_and_ends_every_arc_even_if_the_ship_repeats_itself(link):
    link.send(0)
    before = link.matcher.match(link.rover[0], 0, 0)[0]
    link.send(1, 2, session=2)
    assert link.answer(1) == Reason.BASE_RESTARTED
    after = link.matcher.match(link.rover[2], 0, 0)[0]
    assert after["count"] > 5 and (after["arc_ns"] != before["arc_ns"])[: after["count"]].all()


def test_a_ship_with_another_model_is_not_used(link, caplog):
    link.send(0, 1, model=wire.ship_model(PRESETS["paper"]))
    assert link.answer(0, waited_s=0.3) == Reason.MODEL_MISFIT
    assert caplog.text.count("code_sigma_m = 0.212132") == 1


def test_a_wild_time_from_the_ship_does_not_block_what_follows(link):
    link.base["time_ns"][1] += 10**15
    link.send(0, 1, 2)
    assert [link.answer(row) for row in range(3)] == [Reason.NONE, Reason.NO_BASE_DATA, Reason.NONE]


@pytest.mark.parametrize("ahead", [True, False], ids=["ship ahead", "ship just in time"])
def test_a_slower_ship_gives_rows_at_its_own_rate_and_none_once_it_is_overdue(ahead):
    link, rows, unused = Link(rate_hz=10, ship_step=10), [], 30
    pairing = DoubleDifference(Settings(architecture="l1l2", forward_only=True))
    link.send(*range(6 if ahead else 3))
    for row in range(30, 63):
        if not ahead and row in (30, 40, 50):
            link.send(row // 10)
        base = link.matcher.match(link.rover[row], 0, 0 if row < 60 else 1)
        paired, used, _ = pairing.process(link.rover[unused : row + 1], base)
        unused += used
        rows += [(row, Reason(reason)) for reason in paired["reason"]]
    assert rows[:3] == [(30, Reason.NONE), (40, Reason.NONE), (50, Reason.NONE)]
    assert rows[3:] == [(row, Reason.BASE_DATA_LATE) for row in (60, 61, 62)]


@pytest.mark.parametrize("late", [0, 3], ids=["in time", "late"])
def test_a_slower_ship_that_is_carried_gives_a_row_for_every_epoch_with_its_age(late):
    link, rows = Link(rate_hz=10, ship_step=10, carrying=True), []
    pairing = DoubleDifference(FORWARD, lean=True)
    for row in range(30, 63):
        if row - late in (30, 40, 50):
            link.send(row // 10)
        base = link.matcher.match(link.rover[row], 0, 1)
        rows.extend(pairing.process(link.rover[row : row + 1], base)[0])
    assert [row["reason"] for row in rows] == late * [Reason.NO_BASE_DATA] + (33 - late) * [Reason.NONE]
    newest = np.minimum(np.arange(33 - late) // 10, 2)
    ages_s = np.arange(late, 33) / 10 - newest
    assert [row["base_age_s"] for row in rows[late:]] == pytest.approx(ages_s, abs=1e-3)


def test_ephemerides_are_handed_over_once(link):
    ephemerides = escort(20, 1).ephemerides
    link.matcher.receive(wire.encode_ephemerides(1, ephemerides), 0)
    assert np.array_equal(link.matcher.new_ephemerides(), ephemerides)
    assert not len(link.matcher.new_ephemerides())
