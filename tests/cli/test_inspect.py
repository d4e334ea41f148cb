import dataclasses
import re

import numpy as np
import pytest

from rinex_edits import Pair, mask, record
from srgps.cli.main import run
from srgps.error_model import PRESETS
from srgps.gnss.constants import LIGHT_M_S
from srgps.inputs.opening import open_recording
from srgps.inspection.survey import Survey, multipath_m
from srgps.records import LOST_LOCK, UNFIXABLE
from srgps.stages.observables.signal_choice import SignalPlan

MODEL = dataclasses.replace(PRESETS["default"], code_tau_s=1.0, code_elevation_weight=0, weak_cn0_dbhz=0)


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    return Pair(tmp_path_factory.mktemp("pair"), duration_s=200, systems="GE", model=MODEL)


@pytest.fixture
def inspect(pair, capsys):
    def text(*options, **edits):
        files = [pair.save(edits[role]) if role in edits else path for role, path in pair.paths.items()]
        assert run(["inspect", *map(str, files), *options]) == 0
        return re.sub(r"\s+", " ", capsys.readouterr().out)

    return text


def survey(path):
    return Survey(open_recording(path), SignalPlan.default())


def test_clean_pair(inspect, pair):
    text = inspect()
    assert "2025-06-04 02:00:00 to 2025-06-04 02:03:19 GPS time (3 min) Epochs 200, at 1 Hz Gaps none" in text
    assert "Galileo signals in common: 1C 5Q." in text
    assert "Nothing was found" in text
    assert float(re.search(r"Distance (\d+) m", text)[1]) == pytest.approx(pair.clean.length_m[0], abs=10)
    assert "Epochs 11, at 1 Hz" in inspect("--start", "2025-06-04 02:01", "--end", "2025-06-04 02:01:10")


def test_multipath_is_the_simulated_code_noise(pair):
    tallies = survey(pair.paths["rover"]).tallies
    tallies = tallies[tallies["epochs"] == 200]
    assert np.median(multipath_m(tallies)) == pytest.approx(
        MODEL.code_sigma_m * np.hypot(1, MODEL.white_fraction), rel=0.1
    )
    assert not tallies["found"].any()


def test_slips_are_counted_and_clock_steps_are_not(pair):
    rover, satellite = pair.epochs(), pair.clean.records[0]["satellite"][0]
    for first, cycles in {30: (1, 0), 60: (1, 1), 90: (9, 7), 120: (77, 60)}.items():
        for band in (1, 2):
            rover["phase_cycles"][mask(rover, satellite, band, first)] += cycles[band - 1]
    rover["flags"][mask(rover, satellite, 1, 150, 151)] = LOST_LOCK
    rover["code_m"][mask(rover, first=170)] += LIGHT_M_S / 1000
    tallies = survey(pair.save(rover)).tallies
    assert tallies[["found", "flagged", "arcs"]][satellite].tolist() == (4, 1, 6)
    assert tallies["found"].sum() == 4 + survey(pair.paths["rover"]).tallies["found"].sum()
    assert (multipath_m(tallies[satellite]) < 0.4).all()


def test_gaps(inspect, pair):
    text = inspect(rover=np.delete(pair.epochs(), [20, *range(100, 130)]))
    assert "Gaps 2; longest 31 s after 2025-06-04 02:01:39, 2 s after 2025-06-04 02:00:19" in text
    assert "Paired 169 epochs" in text


def changed(epochs, field, change, **where):
    chosen = mask(epochs, **where) if epochs[field].ndim == 2 else slice(None)
    epochs[field][chosen] = change(epochs[field][chosen])
    return epochs


def noisy(values):
    return values + np.random.default_rng(1).normal(0, 2, len(values))


@pytest.mark.parametrize(
    ("field", "change", "where", "cause"),
    [
        ("time_ns", lambda t: t + 3600 * 10**9, {}, "They share no time"),
        (
            "time_ns",
            lambda t: t + 500_000_000,
            {},
            "100 % of the epochs the base has no data of the same instant",
        ),
        ("phase_cycles", lambda _: np.nan, {"band": [2, 5]}, "have one band in common"),
        ("phase_cycles", lambda _: np.nan, {}, "no satellite has code with carrier phase"),
        ("band", lambda band: np.where(band == 2, 5, 7), {"band": [2, 5]}, "have one band in common"),
        ("flags", lambda _: LOST_LOCK, {}, "loss of lock is flagged on 100 %"),
        ("flags", lambda _: UNFIXABLE, {}, "off by half a cycle"),
        ("attribute", lambda _: ord("X"), {"band": 2}, "tracked in unlike ways"),
        ("code_m", noisy, {}, "code multipath is 2.0 m"),
        ("cn0_dbhz", lambda values: values - 15, {}, "signals are weak"),
    ],
)
def test_obstacles(inspect, pair, field, change, where, cause):
    assert cause in inspect(rover=changed(pair.epochs(), field, change, **where))


def test_missing_ephemerides(inspect, pair):
    gps_alone = re.sub(r"(?m)^E\d\d \d{4}.*\n(    .*\n)+", "", pair.text("nav"))
    assert re.search(
        r"have no healthy ephemeris, first at 2025-06-04 02:00:00: E\d\d", inspect(nav=gps_alone)
    )


def test_text_from_a_file_cannot_steer_the_terminal(inspect, pair):
    antenna = record(f"{'':20}\x1b[2JMADEUP", "ANT # / TYPE")
    assert "Antenna ?[2JMADEUP" in inspect(rover=re.sub(r"(?m)^(?= +END OF HEADER)", antenna, pair.text()))


def test_glonass_is_judged_at_each_satellites_own_wavelengths(shared):
    tallies = survey(shared / "data" / "pairs" / "mosaic-1m" / "rover.obs").tallies[400:]
    tallies = tallies[tallies["freedom"] > 250]
    assert len(tallies) > 5 and not tallies["found"].any() and (multipath_m(tallies) < 1.5).all()


def test_real_canopy_pair_is_told_from_an_open_one(shared, capsys):
    folder = shared / "data" / "pairs" / "moflux-canopy"
    assert run(["inspect", str(folder / "MOZA_12h.25o.gz"), str(folder / "MOZR_12h.25o.gz")]) == 0
    obstacles = capsys.readouterr().out.partition("What could keep it from fixing")[2]
    assert "MOZA_12h.25o.gz: code" in re.sub(r"\s+", " ", obstacles)
    assert "MOZR" not in obstacles
