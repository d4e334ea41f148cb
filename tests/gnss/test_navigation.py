"""The rule by which an orbit is chosen."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgps.gnss.navigation import Navigation, select_ephemeris
from srgps.gnss.signals import UNKNOWN_CHANNEL
from srgps.gnss.validity import orbit_sigma_m
from srgps.simulation.constellation import broadcast_sets, nominal_orbits
from srgps.simulation.scenario import Scenario

MINUTE_NS, START_NS = 60 * 10**9, Scenario.start_ns
SETS = broadcast_sets(nominal_orbits("GEJC", START_NS), START_NS, START_NS + 480 * MINUTE_NS)


def own(satellite):
    """Five records, two hours apart."""
    return SETS[SETS["satellite"] == satellite]


def precise(records):
    records = records.copy()
    records["precise"], records["reach_s"], records["sigma_m"] = True, 3600, 0.3
    return records


def chosen(records, minutes):
    navigation = Navigation(records)
    row = select_ephemeris(*navigation.table, int(records["satellite"][0]), START_NS + minutes * MINUTE_NS)
    return None if row < 0 else navigation.ephemerides[row]


@pytest.mark.parametrize(
    ("satellite", "before", "after"), [(1, 120, 120), (101, 60, 180), (202, 60, 60), (319, 60, 120)]
)
def test_a_record_serves_within_its_systems_span_only(satellite, before, after):
    served = [m for m in range(-300, 301, 5) if chosen(own(satellite)[:1], m) is not None]
    assert served == list(range(-before, after + 1, 5))


def test_the_nearest_that_covers_the_time_is_chosen_and_a_precise_one_first():
    assert chosen(own(1), 70)["toe_ns"] == START_NS + 120 * MINUTE_NS
    assert chosen(own(101)[[0, 2]], 150)["toe_ns"] == START_NS  # The nearer one's span has not begun.
    both = np.concatenate([own(1), precise(own(1)[1:2])])
    assert [bool(chosen(both, m)["precise"]) for m in (30, 90, 170, 190)] == [False, True, True, False]


def test_bad_health_binds_a_precise_orbit_from_when_it_is_sent_until_good_health_is_nearer():
    records = own(1)
    records["healthy"][2] = False
    both = np.concatenate([records, precise(own(1))])
    assert [m for m in range(0, 481, 10) if chosen(both, m) is None] == list(range(120, 300, 10))


@given(st.sets(st.integers(0, 9), min_size=1), st.sets(st.integers(0, 9)), st.integers(-200, 700))
def test_more_healthy_records_never_lose_a_satellite_and_their_order_is_of_no_account(some, more, minutes):
    pool = np.concatenate([own(202), precise(own(202))])
    few, many = pool[sorted(some)], pool[[*more, *some]]
    assert chosen(few, minutes) is None or chosen(many, minutes) is not None
    piecemeal = Navigation()
    for index in range(len(many)):
        piecemeal.add(many[::-1][index : index + 1])
    assert piecemeal.ephemerides.tolist() == Navigation(many).ephemerides.tolist()


@pytest.mark.parametrize("place", range(5))
@pytest.mark.parametrize("fault", ["another's", "100 m ahead", "clock"])
@pytest.mark.parametrize("copies", [1, 2])
def test_a_record_that_its_neighbours_contradict_is_dropped_and_named(caplog, place, fault, copies):
    records = own(1)
    if fault == "another's":
        records[place] = own(2)[place]
        records["satellite"] = 1
    else:
        records["m0" if fault == "100 m ahead" else "af0"][place] += 100 / 26.56e6
    twin = records[place : place + copies - 1].copy()
    twin["af0"] += 1e-9
    navigation = Navigation(np.concatenate([records, twin]))
    navigation.add(records)
    assert navigation.ephemerides.tolist() == np.delete(records, place).tolist()
    assert len(caplog.records) == 1 and f"G01 for 2025-06-04 {2 + 2 * place:02d}:00" in caplog.text


def test_of_two_records_for_one_time_the_one_that_is_borne_out_is_kept():
    for stranger in (2, 3, 4):
        records = np.concatenate([own(stranger)[1:2], own(1)])
        records["satellite"] = 1
        assert Navigation(records).ephemerides.tolist() == own(1).tolist()


def test_an_orbit_may_change_while_its_satellite_is_out_of_service(caplog):
    records = own(1)[:4]
    records["healthy"][2] = False
    records["m0"][3] += 1e-3
    assert len(Navigation(records).ephemerides) == 4 and not caplog.text


def test_a_precise_orbit_takes_its_channel_from_a_broadcast_one():
    records = np.concatenate([own(1)[:1], precise(own(1)[:2]), precise(own(2)[:1])])
    records["satellite"] += 400
    records["channel"] = -4, UNKNOWN_CHANNEL, UNKNOWN_CHANNEL, UNKNOWN_CHANNEL
    assert Navigation(records).ephemerides["channel"].tolist() == [-4, -4, -4, UNKNOWN_CHANNEL]


def test_an_orbits_error_is_at_least_what_it_claims():
    poor = own(1)
    poor["sigma_m"] = 48
    sigmas_m = [orbit_sigma_m(records[0]) for records in (precise(own(1)), own(1), own(301), poor)]
    assert sigmas_m == pytest.approx([0.3, 1.5, 15, 48])


def test_a_long_run_forgets_old_records():
    navigation = Navigation(own(1)[:3])
    navigation.add(own(1)[[0, 4]], since_ns=START_NS + 200 * MINUTE_NS)
    assert navigation.ephemerides.tolist() == own(1)[[2, 4]].tolist()
