"""Orbits as people have them: what is used, what is left out, and what is said."""

import logging
import re

import numpy as np
import pytest

from rinex_edits import Pair, sp3
from srgps.errors import InputError
from srgps.formats.rinex.writer import write_navigation
from srgps.gnss.navigation import select_ephemeris
from srgps.gnss.signals import UNKNOWN_CHANNEL, satellite_name
from srgps.inputs.code_check import code_verdicts
from srgps.inputs.opening import open_inputs, open_recording, read_navigation
from srgps.inputs.orbit_check import checked_navigation
from srgps.simulation.constellation import broadcast_sets

QUARTER_NS = 900 * 10**9


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    return Pair(tmp_path_factory.mktemp("orbits"), duration_s=1200, rate_hz=1 / 60, systems="GE")


@pytest.fixture(autouse=True)
def _hear_notes(caplog):
    caplog.set_level(logging.INFO, "srgps")


def tracked(pair):
    """The satellites that are there throughout."""
    return sorted(set.intersection(*(set(e["satellite"][: e["count"]].tolist()) for e in pair.epochs())))


def lost(pair, *nav, rover=None):
    """The tracked satellites that lack an orbit at some epoch."""
    table = open_inputs(rover or pair.paths["rover"], pair.paths["base"], list(nav))[2].table
    times_ns = pair.epochs()["time_ns"].tolist()
    return [s for s in tracked(pair) if any(select_ephemeris(*table, s, t) < 0 for t in times_ns)]


def written(pair, ephemerides):
    write_navigation(path := pair.save(""), ephemerides)
    return path


def table(pair, first, count):
    return sp3(pair.simulation.orbits, pair.epochs()["time_ns"][0] + QUARTER_NS * (first + np.arange(count)))


def with_number(text, satellite, column, value):
    """A navigation file with another accuracy (column 0) or health (1)."""
    pattern = rf"(?m)(^{satellite_name(satellite)} (?:.*\n){{6}}.{{{4 + 19 * column}}}).{{19}}"
    return re.sub(pattern, rf"\g<1>{value:19.12E}", text)


@pytest.mark.parametrize(("place", "column", "value"), [(0, 1, 63), (0, 0, 8192), (-1, 0, -1), (-1, 0, 255)])
def test_bad_health_and_no_accuracy_bind_with_or_without_an_sp3(pair, caplog, place, column, value):
    satellite = tracked(pair)[place]
    nav = pair.save(with_number(pair.text("nav"), satellite, column, value))
    assert lost(pair, nav) == lost(pair, pair.save(table(pair, -4, 12)), nav) == [satellite]
    assert f"bad health or no accuracy: {satellite_name(satellite)}." in caplog.text


@pytest.mark.parametrize(
    ("first", "count", "said"),
    [(2, 10, ""), (-9, 9, ""), (0, 5, "has 5 epochs, but 6"), (96, 9, "serve no measurement")],
)
def test_an_sp3_that_covers_part_or_nothing_loses_no_satellite(pair, caplog, first, count, said):
    assert lost(pair, pair.paths["nav"], pair.save(table(pair, first, count))) == []
    assert said in caplog.text and len(caplog.records) == bool(said)


def test_an_sp3_without_some_clocks_or_with_a_gap_loses_no_satellite(pair, caplog):
    text = re.sub(r"(?m)^(PE.{44}).*", r"\1 999999.999999", table(pair, -4, 12))
    assert lost(pair, pair.paths["nav"], pair.save(text)) == []
    assert "lacks a clock or a smooth orbit for E01 E02" in caplog.text
    assert lost(pair, pair.save(text)) == [s for s in tracked(pair) if s > 100]
    halves = [pair.save(table(pair, first, 8)) for first in (-10, 4)]
    assert lost(pair, pair.paths["nav"], *halves) == []


def test_a_short_sp3_alone_serves_or_says_how_many_epochs_it_needs(pair):
    assert lost(pair, pair.save(table(pair, 0, 6))) == []
    with pytest.raises(InputError, match="has 5 epochs, but 6 in a row are needed"):
        lost(pair, pair.save(table(pair, 0, 5)))


def test_an_old_record_and_a_missing_system_are_named(pair, caplog):
    sets, satellite = pair.simulation.ephemerides.copy(), tracked(pair)[0]
    sets["toe_ns"][sets["satellite"] == satellite] -= 10 * QUARTER_NS
    assert lost(pair, written(pair, sets[sets["satellite"] < 100]))[:2] == [
        satellite,
        min(s for s in tracked(pair) if s > 100),
    ]
    assert f" for {satellite_name(satellite)} at" in caplog.text
    assert "no orbits of Galileo" in caplog.text and len(caplog.records) == 2


@pytest.mark.parametrize("count", [1, 3])
def test_records_under_the_wrong_satellite_are_dropped_and_named(pair, caplog, count):
    sets, victims = pair.simulation.ephemerides.copy(), tracked(pair)[:count]
    for victim in victims:
        sets[sets["satellite"] == victim] = sets[sets["satellite"] == victim % 31 + 1]
        sets["satellite"] = pair.simulation.ephemerides["satellite"]
    assert lost(pair, written(pair, sets)) == victims
    assert len(caplog.records) == 1 and "with the measured code" in caplog.text
    assert re.findall(r"G\d\d", caplog.text) == list(map(satellite_name, victims))
    assert lost(pair, written(pair, sets), pair.paths["nav"]) == []
    assert pair.solve(nav=written(pair, sets).read_text()).available.all()


def test_a_whole_sp3_track_under_the_wrong_satellite_gives_way_to_the_broadcast_one(pair, caplog):
    one, other = map(satellite_name, tracked(pair)[:2])
    text = (
        table(pair, -12, 24)
        .replace(f"P{one}", "P@")
        .replace(f"P{other}", f"P{one}")
        .replace("P@", f"P{other}")
    )
    sets = broadcast_sets(
        pair.simulation.orbits, *(pair.epochs()["time_ns"][0] + QUARTER_NS * np.array([-16, 16]))
    )
    files = [pair.paths["rover"], pair.paths["base"], [written(pair, sets), pair.save(text)]]
    navigation = open_inputs(*files)[2]
    for time_ns in pair.epochs()["time_ns"].tolist():
        rows = [select_ephemeris(*navigation.table, satellite, time_ns) for satellite in tracked(pair)[:3]]
        assert min(rows) >= 0 and navigation.ephemerides["precise"][rows].tolist() == [False, False, True]
    assert len(caplog.records) == 1 and f"measured code are not used: {one} for" in caplog.text


def test_a_fault_in_one_receivers_code_is_not_blamed_on_the_orbit(pair, caplog):
    epochs = pair.epochs()
    epochs["code_m"][epochs["satellite"] == tracked(pair)[0]] += 5000
    assert lost(pair, pair.paths["nav"], rover=pair.save(epochs)) == [] and not caplog.text


@pytest.mark.parametrize(("count", "verdicts"), [(4, [0] * 4), (5, [0] * 5), (6, [-1] + [1] * 5)])
def test_it_takes_five_that_agree_to_judge_a_sixth(pair, count, verdicts):
    epoch, sets = pair.epochs()[0], pair.simulation.ephemerides
    channels = [list(epoch["satellite"]).index(satellite) for satellite in tracked(pair)[:count]]
    rows = [list(sets["satellite"]).index(satellite) for satellite in tracked(pair)[:count]]
    codes_m = epoch["code_m"][channels] + 2e5 * (np.arange(count) == 0)
    assert code_verdicts(sets[rows], epoch["time_ns"], codes_m).tolist() == verdicts


def test_with_an_sp3_alone_glonass_has_the_headers_channels(shared, caplog):
    paths = sorted((shared / "data" / "pairs" / "wtzr-wtzz").glob("*.rnx"))
    broadcast = dict(read_navigation(paths[0])[["satellite", "channel"]].tolist())
    precise = read_navigation(shared / "cases" / "data" / "code-2020-177.sp3")
    recordings = [open_recording(path) for path in paths[1:]]
    first = [next(iter(recording.batches(4))) for recording in recordings]
    found = checked_navigation(precise, "orbits", recordings, first).ephemerides
    channels = dict(found[found["satellite"] > 400][["satellite", "channel"]].tolist())
    assert len(channels.items() & broadcast.items()) == len(channels.keys() & broadcast.keys()) > 18

    for recording in recordings:
        recording.logbook.glonass_channels.clear()
    found = checked_navigation(precise, "orbits", recordings, first, whole=False).ephemerides
    assert (found["channel"][found["satellite"] > 400] == UNKNOWN_CHANNEL).all()
    assert "no input gives the frequency channels of R01" in caplog.text
