"""What is carried from one epoch to the next, on records made by hand."""

import numpy as np
import pytest

from srgps.records import HALF_CYCLE, LANES, SINGLES, UNFIXABLE
from srgps.stages.fixing.ledger import ABSENT, FIXED, KNOWN, enter, recall, same_knowledge, settle
from srgps.stages.fixing.state import ACCEPTED, new_state, turned_round
from srgps.stages.fixing.window import NOW

WAVELENGTHS_M = 0.19, 0.244
ALL = 1, 2, 3, 4, 5


def half_cycles(satellites):
    """The truth (n, lane), which is whole cycles."""
    return 2.0 * np.outer(satellites, [7, -3, 0])


def epoch(satellites=ALL, clock_m=0.0):
    singles, count = np.zeros(1, SINGLES)[0], len(satellites)
    singles["count"], singles["phase_groups"], singles["satellite"][:count] = count, 2, satellites
    singles["lanes"], singles["band"][:, :2], singles["phase_group"][:, :2] = 2, (1, 2), (0, 1)
    singles["wavelength_m"][:, :2], singles["arc_ns"][:count, :2] = WAVELENGTHS_M, 100
    singles["phase_m"][:count] = clock_m + half_cycles(satellites) * singles["wavelength_m"][:count] / 2
    return singles


def recalled(ledger, singles):
    recall(ledger, singles, known := np.zeros(1, KNOWN)[0])
    return known


def accept(ledger, singles, marks=0, offset=0):
    """Enter the truth. Carriers with equal `marks` are those whose difference is settled."""
    count, known = singles["count"], recalled(ledger, singles)
    table = np.zeros((count, LANES), np.int64)
    table[:, :2] = marks
    values = half_cycles(singles["satellite"][:count]) + offset
    enter(ledger, singles, known, settle(singles, table, values, known))


@pytest.fixture
def ledger():
    return new_state(1.0)[2][ACCEPTED]


def test_new_arcs_are_free_and_are_news_once(ledger):
    known = np.zeros(1, KNOWN)[0]
    assert [recall(ledger, epoch(), known) for _ in range(2)] == [True, False]
    assert (known["constraints"], known["possible"]) == (0, 8) and (known["unknown"][:5, :2] == (0, 1)).all()


def test_integers_outlast_the_satellite_that_was_their_datum(ledger):
    accept(ledger, epoch(), offset=-half_cycles([1]))
    known = recalled(ledger, epoch((5, 4, 3, 2, 6), clock_m=123.4))
    assert (known["constraints"], known["possible"]) == (6, 8) and (known["unknown"][:4, :2] == FIXED).all()
    # The satellite that has risen is free, but is counted from the same datum.
    assert list(known["unknown"][4, :2]) == [0, 1]
    assert (known["half_cycles"][:5] == half_cycles((5, 4, 3, 2, 6)) - half_cycles([1])).all()


def test_a_slip_or_a_lost_carrier_frees_that_band_alone(ledger):
    accept(ledger, singles := epoch())
    singles["arc_ns"][0, 1], singles["arc_ns"][1, 0] = 200, 0
    known = recalled(ledger, singles)
    assert known["unknown"][:3, :2].tolist() == [[FIXED, 1], [ABSENT, FIXED], [FIXED, FIXED]]
    assert (known["constraints"], known["possible"]) == (6, 7)


def test_a_widelane_alone_ties_two_bands_until_one_of_them_slips(ledger):
    accept(ledger, singles := epoch(), marks=[[0, 0], [0, 0], [0, 0], [11, 11], [12, 13]])
    known = recalled(ledger, singles)
    assert known["unknown"][2:5, :2].tolist() == [[FIXED, FIXED], [0, 0], [0, 1]]
    assert known["constraints"] == 5 and (known["half_cycles"][3] == half_cycles([4])).all()
    singles["arc_ns"][3, 0] = 200
    known = recalled(ledger, singles)
    assert list(known["unknown"][3, :2]) == [0, 1] and known["constraints"] == 4


def test_the_datum_is_the_one_that_fixes_the_most(ledger):
    accept(ledger, singles := epoch(), marks=[[1, 5], [8, 9], [8, 9], [8, 9], [8, 9]])
    assert recalled(ledger, singles)["unknown"][:5, :2].tolist() == [[0, 1]] + 4 * [[FIXED, FIXED]]


def test_flags_decide_the_step_in_half_cycles(ledger):
    singles = epoch()
    singles["flags"][:3, 0] = 0, HALF_CYCLE, UNFIXABLE
    known = recalled(ledger, singles)
    assert list(known["step"][:3, 0]) == [2, 1, 0] and known["possible"] == 7


@pytest.mark.parametrize(("halved", "step"), [(slice(4), 2), (slice(5), 1)])
def test_a_newcomer_steps_by_half_cycles_if_no_carrier_of_known_polarity_was_fixed(ledger, halved, step):
    singles = epoch()
    singles["flags"][halved, 1] = HALF_CYCLE
    accept(ledger, singles)
    assert list(recalled(ledger, epoch((*ALL, 6)))["step"][5, :2]) == [2, step]


@pytest.mark.parametrize(("offset", "same"), [([[4, -6, 0]], True), (2 * np.eye(5, LANES), False)])
def test_two_ledgers_agree_if_only_their_datums_differ(offset, same):
    one, other = new_state(1.0)[2]
    accept(one, epoch())
    accept(other, epoch(), offset=np.array(offset))
    assert same_knowledge(epoch(), recalled(one, epoch()), recalled(other, epoch())) == same


def test_the_backward_pass_does_not_take_the_integers_of_an_arc_that_had_ended():
    state, later = new_state(0.8), epoch(ALL[1:])
    accept(state[2][ACCEPTED], epoch())
    later["arc_ns"][:4, :2] = 200  # The first has set. The others slip, and are fixed from another datum.
    accept(state[2][ACCEPTED], later, offset=10)
    state[3][NOW] = later
    backward = turned_round(state, 0.2)[2][ACCEPTED]
    both = epoch()
    both["arc_ns"][1:5, :2] = 200
    assert recalled(backward, both)["unknown"][:5, :2].tolist() == [[0, 1]] + 4 * [[FIXED, FIXED]]
