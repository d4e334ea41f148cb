"""Whatever signals the two ends share. `Flight.solve` fails on any epoch whose error is beyond its level."""

import dataclasses

import numpy as np
import pytest

from rinex_edits import CHANNEL_FIELDS, mask
from simulated_chain import Flight, by_height, event_of, without
from srgps.error_model import PRESETS
from srgps.records import NEW_ARC, SLIP, Status
from srgps.settings import ARCHITECTURES

STILL = {"kind": "static", "duration_s": 600, "rate_hz": 0.1, "systems": "GE"}
OTHER_BANDS = {"signals": "G1C5Q E1C7Q", "seed": 2}


def test_one_band_fixes():
    flight = Flight(**STILL)
    flight.rover = without(flight.rover, mask(flight.rover, band=[2, 5]))
    rows = flight.solve()
    assert (rows["n_ambiguities"] == rows["n_satellites"] - 2).all()
    assert rows["available"].all() and np.median(rows["vpl_m"]) < 0.15


def test_a_slip_is_found_with_one_band():
    flight = Flight(duration_s=120, systems="GE")
    satellite = by_height(flight.paired()[0])[1]
    flight.rover = without(flight.rover, mask(flight.rover, band=[2, 5]))
    flight.rover["phase_cycles"][mask(flight.rover, satellite, first=80)] += 1
    rows = flight.solve(forward_only=True)
    assert list(np.flatnonzero(event_of(rows, satellite) & SLIP)) == [80]
    assert np.count_nonzero(rows["events"][1:] & NEW_ARC) == 1


def test_a_third_band_is_fixed_too_and_narrows_the_level():
    flight, other = Flight(**STILL), Flight(**STILL, **OTHER_BANDS)
    two = flight.solve()
    for ours, theirs in ((flight.rover, other.rover), (flight.base, other.base)):
        third, used = mask(theirs, band=[5, 7]), mask(ours)
        ours["count"] += third.sum(axis=1)
        for field in CHANNEL_FIELDS:
            ours[field][mask(ours) & ~used] = theirs[field][third]
    three = flight.solve()
    assert (2 * three["n_ambiguities"] == 3 * two["n_ambiguities"]).all()
    assert (three["status"] == Status.FIXED).mean() > 0.9
    assert np.median(three["vpl_m"]) < np.median(two["vpl_m"])


def test_l1_and_l2_against_l1_and_l5_is_solved_on_the_band_that_they_share():
    flight = Flight(**STILL)
    flight.base = Flight(**STILL, **OTHER_BANDS).base
    rows = flight.solve()
    assert (rows["n_ambiguities"] == rows["n_satellites"] - 2).all()
    assert rows["available"].all() and np.median(rows["vpl_m"]) < 0.15


@pytest.mark.parametrize("band", [1, 2])
def test_a_satellite_that_loses_one_band_keeps_the_other(band):
    flight = Flight(**STILL)
    clean = flight.solve(forward_only=True)[40:]
    satellite = next(each for each in by_height(clean[0]) if each < 100)
    flight.rover = without(flight.rover, mask(flight.rover, satellite, band, first=40))
    rows = flight.solve(forward_only=True)[40:]
    assert (rows["n_satellites"] == clean["n_satellites"]).all() and rows["vpl_m"].max() < 0.15
    assert (rows["n_fixed"] == clean["n_fixed"] - 1).all()


def test_code_without_carrier_counts_and_gives_a_level_of_metres():
    flight = Flight(**STILL)
    clean = flight.solve()
    flight.rover["phase_cycles"][mask(flight.rover, by_height(clean[0])[0])] = np.nan
    rows = flight.solve()
    assert (rows["n_satellites"] == clean["n_satellites"]).all() and rows["available"].all()
    assert (rows["n_ambiguities"] == clean["n_ambiguities"] - 2).all()
    flight.rover["phase_cycles"] = np.nan
    rows = flight.solve()
    assert (rows["status"] == Status.FLOAT).all() and 1 < rows["vpl_m"].min() < rows["vpl_m"].max() < 10


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize(("role", "band", "offset_hz"), [("rover", 2, 3.0), ("base", 1, -40.0)])
def test_a_tuning_offset_has_no_effect(architecture, role, band, offset_hz):
    flight = Flight(duration_s=300, rate_hz=0.5, systems="GE")
    clean, epochs = flight.solve(architecture=architecture), getattr(flight, role)
    seconds, tuned = (epochs["time_ns"] - epochs["time_ns"][0])[:, None] * 1e-9, mask(epochs, band=band)
    epochs["phase_cycles"] -= offset_hz * seconds * tuned
    epochs["doppler_hz"] += offset_hz * tuned
    rows = flight.solve(architecture=architecture)
    assert (rows["events"] == clean["events"]).all() and (rows["n_fixed"] == clean["n_fixed"]).all()
    assert rows["baseline_m"] == pytest.approx(clean["baseline_m"], abs=1e-3)
    assert rows["vpl_m"] == pytest.approx(clean["vpl_m"], rel=0.01)


@pytest.mark.parametrize("antenna", [b"MUSHROOM", b""])
def test_unlike_or_unnamed_antennas_may_have_an_offset_between_their_bands(antenna):
    flight = Flight(**STILL)
    like, singles = flight.solve(), flight.paired()["singles"]
    for epoch, row in zip(flight.rover, singles, strict=True):
        for i, lane in np.argwhere(row["band"]):  # The lower bands' centre is 4 cm above the upper's.
            own = (epoch["satellite"] == row["satellite"][i]) & (epoch["band"] == row["band"][i, lane])
            epoch["phase_cycles"][own] += (
                0.04 * (lane - 0.5) * row["geometry"][i, 2] / row["wavelength_m"][i, lane]
            )
    flight.rover["antenna"] = list(antenna.ljust(20, b"\0"))
    if not antenna:
        flight.base["antenna"] = 0
    rows = flight.solve()
    assert (rows["status"] == Status.FIXED).mean() > 0.9 and np.median(rows["scales"][:, 1]) <= 1
    stateless = dataclasses.replace(PRESETS["default"], band_centre_m=0)
    assert np.median(rows["float_statistic"]) < 0.7 * np.median(
        flight.solve(model=stateless)["float_statistic"]
    )
    assert np.median(like["vpl_m"]) < np.median(rows["vpl_m"]) < 0.15
    assert rows["baseline_m"] == pytest.approx(like["baseline_m"], abs=0.01)
