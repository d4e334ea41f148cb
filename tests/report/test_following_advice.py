"""Advice is followed, and must help. Where it asks for other receivers or places, those are simulated."""

import json
import re

import numpy as np
import pytest

import srgps
from made_solutions import feed
from srgps.records import Reason
from srgps.report.summary import Summary
from srgps.settings import Settings
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation


def solved(inputs, end=None, **settings):
    records = srgps.solve(*inputs, engine="python", end=end, **settings).records
    return feed(Summary(Settings(**settings)), records)


def real(shared, name):
    folder = shared / "data" / "pairs" / name
    pair = json.loads((folder / "pair.json").read_text())
    return [folder / file for file in (pair["rover"], pair["base"], *pair["nav"])]


def simulated(one_band=False, **scenario):
    simulation = Simulation(Scenario(**{"kind": "static", "systems": "GE", **scenario}))
    whole = simulation.rover.batches

    def first_band(size):
        for batch in whole(size):
            for field in ("code_m", "phase_cycles"):
                batch[field][batch["band"] != 1] = np.nan
            yield batch

    if one_band:
        simulation.rover.batches = first_band
    return simulation.rover, simulation.base, simulation.ephemerides


def number_after(words, summary):
    return float(re.search(rf"{words} ([\d.]+)", summary.text())[1])


def test_at_a_kilometre_distance_is_blamed_and_static_helps(shared):
    pair = real(shared, "f9p-1km")
    first = solved(pair, val_m=0.05)
    advice = first.reasons[0].advice
    assert "The cause is distance: the ends are about 1.2 km apart" in advice and "--static" in advice
    assert not re.search("sky|could be fixed", advice)
    followed = solved(pair, val_m=0.05, static=True)
    assert followed.median_vpl_m < 0.75 * first.median_vpl_m


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="The level falls to 0.052 m, and no further.")
def test_at_a_kilometre_static_comes_within_five_centimetres(shared):
    pair = real(shared, "f9p-1km")
    assert solved(pair, val_m=0.05, static=True).availability > solved(pair, val_m=0.05).availability


@pytest.mark.parametrize("distance_m", [1200, 3000])
def test_a_base_beside_the_rover_leaves_no_more_than_is_predicted(distance_m):
    far, near = (
        solved(simulated(distance_m=apart_m, duration_s=1800, rate_hz=1 / 15), val_m=0.02)
        for apart_m in (distance_m, 2)
    )
    assert near.median_vpl_m < number_after("height, would leave about", far) < 0.75 * far.median_vpl_m
    assert "distance" not in near.text()


def test_each_piece_of_advice_on_a_short_one_band_run_helps():
    def run(one_band=True, duration_s=120, systems="G"):
        return solved(simulated(one_band, duration_s=duration_s, rate_hz=0.2), systems=systems, val_m=0.3)

    first = run()
    assert first.availability == 0 and first.reasons[0].reason == Reason.AMBIGUITIES_NOT_FIXED
    for words, change in (
        ("record for longer", {"duration_s": 1800}),
        ("one band in common", {"one_band": False}),
        ("--systems GEJCR", {"systems": "GEJCR"}),
    ):
        followed = run(**change)
        assert words in first.reasons[0].advice and words not in followed.text()
        assert followed.median_vpl_m < 0.75 * first.median_vpl_m, words


@pytest.fixture(scope="module")
def canopy(shared):
    pair = real(shared, "moflux-canopy")
    return lambda **settings: solved(pair, "2025-01-01T06:00:00", **settings)


def test_under_trees_the_sky_is_blamed_and_each_flag_helps(canopy):
    first = canopy()
    assert "as under trees" in first.reasons[0].advice and "distance" not in first.text()
    assert set(re.findall("--[a-z0-9-]+", first.text())) - {"--fault-prior"} == {"--mask", "--static"}
    for change in ({"mask_deg": number_after("--mask", first)}, {"static": True}):
        followed = canopy(**change)
        assert followed.availability > first.availability, change
        assert followed.median_vpl_m < 0.9 * first.median_vpl_m, change


def test_assuming_no_fault_gives_what_short_redundancy_says():
    pair = simulated(duration_s=1800, rate_hz=1 / 15, systems="G")
    both = solved(pair, mask_deg=25)
    settings = {"mask_deg": 25, "val_m": np.sqrt(both.median_vpl_m * both.median_fault_free_vpl_m)}
    first, followed = solved(pair, **settings), solved(pair, **settings, fault_prior=0)
    assert 100 * followed.availability == pytest.approx(number_after("assumes no fault, about", first), abs=5)
    assert followed.availability > first.availability + 0.2


def test_a_base_at_the_rovers_rate_leaves_no_more_than_is_predicted():
    rover, base, nav = simulated(duration_s=600, rate_hz=0.5, distance_m=5)
    slow_base = simulated(duration_s=600, rate_hz=1 / 30, distance_m=5)[1]
    slow, fast = (solved((rover, each, nav), val_m=0.02, forward_only=True) for each in (slow_base, base))
    assert fast.median_vpl_m < number_after("rate would leave about", slow) < 0.75 * slow.median_vpl_m
