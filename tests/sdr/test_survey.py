"""The search, on simulated samples whose satellites are known."""

import os

import numpy as np
import pytest
from scipy import signal

from srgps.errors import InputError
from srgps.formats.samples.raw import Samples
from srgps.sdr.bands import Raw, open_channels
from srgps.sdr.configuration import configuration
from srgps.sdr.feed import Feed
from srgps.sdr.findings import examine
from srgps.sdr.plan import make_plans
from srgps.sdr.survey import survey
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation

RATE_HZ, PROGRAM = 1.28e6, "gnss-sdr"


def in_view(systems="G", band=1, signals=""):
    scenario = Scenario(systems=systems, latitude_deg=-30, longitude_deg=-125, signals=signals)
    epoch = next(Simulation(scenario).base.batches(1))[0]
    used = np.flatnonzero(epoch["band"][: epoch["count"]] == band)
    return dict(zip(epoch["satellite"][used].tolist(), epoch["doppler_hz"][used].tolist(), strict=True))


def shifts_hz(band, less_hz=0.0):
    return {each.satellite: each.doppler_hz - less_hz for each in band.sightings}


def plan_of(*channels):
    return make_plans({"base": [each for some in channels for each in some]}, PROGRAM, set(), "GE")["base"]


@pytest.fixture(scope="module")
def baseband(one_second):
    return Samples(path=one_second / "base-l1.sigmf-data", sample_type="ci8", rate_hz=RATE_HZ).read(
        0, 400_000
    )


@pytest.fixture
def examined(tmp_path):
    def look(samples, rate_hz=RATE_HZ, if_hz=0.0):
        kind = "cf32" if np.iscomplexobj(samples) else "rf32"
        samples.astype("c8" if kind == "cf32" else "f4").tofile(tmp_path / "a")
        return examine(open_channels([tmp_path / "a"], Raw(rate_hz, kind, (if_hz,))), PROGRAM)[0]

    return look


def moved(samples, hz, rate_hz=RATE_HZ):
    return samples * np.exp(2j * np.pi * hz / rate_hz * np.arange(len(samples)))


def test_it_finds_what_is_in_view_at_its_doppler(recordings):
    l1, l2 = survey(open_channels([recordings / "base"], Raw(if_hz=(-3000, -3000 * 120 / 154))), PROGRAM)
    assert shifts_hz(l1, 3000) == pytest.approx(in_view(), abs=20) and l1.tuning_hz == pytest.approx(
        3000, abs=500
    )
    assert shifts_hz(l2, 3000 * 120 / 154) == pytest.approx(in_view(band=2), abs=20)
    assert l1.inverted is l2.inverted is False


def test_galileo_and_l5_in_packed_samples_of_two_rates(simulated, program):
    program(PROGRAM)
    l1, l5 = examine(open_channels([simulated("--radio l1-l5") / "base.sdrx"], Raw()), PROGRAM)
    clock_hz = 0.25e-6 * 1575.42e6
    assert shifts_hz(l1.band, clock_hz) == pytest.approx(in_view("GE"), abs=30)
    assert shifts_hz(l5.band, clock_hz * 115 / 154) == pytest.approx(in_view("GE", 5, "G1C5Q"), abs=30)
    assert not (l1.faults() or l5.faults() or l1.corrections() or l5.corrections())
    feed = Feed([l1, l5])
    whole, source = feed.read(0, 0, 30_000), l1.band.samples.read(0, 10_000) / l1.levels.sigma
    assert np.abs(whole[::3] - source).max() < 0.02  # Faster, and not delayed.
    assert np.abs(feed.read(0, 10_001, 5000) - whole[10_001:15_001]).max() < 1e-5


def test_a_faster_recording_in_which_the_satellites_come_and_go(recordings, tmp_path):
    for band in ("l1", "l2"):
        start = np.fromfile(recordings / f"base-{band}.sigmf-data", np.int16, 400_000)
        np.repeat(start, 5).tofile(tmp_path / band)
        os.truncate(tmp_path / band, 400_000_000)
    plan = plan_of(open_channels([tmp_path / "l2", tmp_path / "l1"], Raw(6.4e6, "ci8")))
    assert {each.name: tuple(found[:2]) for each, found in plan.channels.items()} == {
        "1C": ([], 10),
        "2S": ([], 10),
    }
    assert plan.feed.numbers == [1, 2]


def test_swapped_bands_and_a_dead_l2_are_told_apart(recordings, caplog):
    l1, l2 = open_channels([recordings / "base"], Raw())
    with pytest.raises(InputError, match=r"base-l2.*0 satellites were found on L1"):
        plan_of([{1: l2[2]}])
    plan = plan_of([l1, {2: l1[1]}])
    assert plan.feed.numbers == [1] and "shows no satellite, and is left out" in caplog.text

    ports = {"monitor": 1, "ephemeris": 2, "pvt": 3}
    old, new = (configuration(plan, 9, ports, (0, 0, last), 1590) for last in (17, 22))
    assert "pre_2009_file=true" in old and "observation_date" not in old and "Channels_2S" not in old
    assert "observation_date=2010-06-27" in new and "pre_2009_file" not in new


def test_the_l2c_spacing_follows_the_version_and_unlike_clocks_are_refused(recordings):
    l1, l2 = open_channels([recordings / "base"], Raw())
    found, ports = examine([l1, l2], PROGRAM), {"monitor": 1, "ephemeris": 2, "pvt": 3}
    plan = plan_of([l1, l2])
    for last, chips in ((17, 0.5), (20, 0.5), (21, 0.25), (22, 0.25)):
        assert f"Tracking_2S.early_late_space_chips={chips}\n" in configuration(plan, 9, ports, (0, 0, last))
    other = found[1].band._replace(samples=Samples(path=l2[2].path, sample_type="ci8", rate_hz=1_280_001))
    with pytest.raises(InputError, match="different sample rates"):
        Feed([found[0], found[1]._replace(band=other)])


def test_an_inverted_spectrum_at_an_if_with_a_dc_offset_and_a_tone(examined, baseband):
    tone = moved(np.full(len(baseband), 15), 123e3)
    found = examined(moved(baseband, 40e3).conj() + tone + (4 - 3j), if_hz=40e3)
    assert found.band.inverted and shifts_hz(found.band) == pytest.approx(in_view(), abs=20)
    assert found.levels.has_dc and found.levels.dc == pytest.approx(4 - 3j, abs=0.2) and not found.faults()


def test_real_samples_below_their_if(examined, baseband):
    found = examined(moved(signal.resample_poly(baseband, 4, 1), 3.9e6, 5.12e6).real, 5.12e6, 1.22e6)
    assert found.band.inverted and shifts_hz(found.band) == pytest.approx(in_view(), abs=20)


def test_an_oscillator_that_is_25_ppm_off_is_found_and_undone(examined, baseband, tmp_path):
    fast = 25e-6
    found = examined(moved(signal.resample(baseband, 400_010), -fast * 1575.42e6, RATE_HZ * (1 + fast)))
    assert shifts_hz(found.band, -fast * 1575.42e6) == pytest.approx(in_view(), abs=20)
    assert found.band.inverted is False and not found.band.tuning_hz and not found.drops
    feed = Feed([found])
    assert feed.rate_hz % 1000 and feed.clock_error == pytest.approx(fast, abs=1e-6)
    again = examined(feed.read(0, 0, 300_000), feed.rate_hz)
    assert max(map(abs, shifts_hz(again.band).values())) < 5000 and not again.band.tuning_hz


@pytest.mark.parametrize(
    ("at", "lost"), [(170_000, 333), (300_000, 3 * 1280)], ids=["in the look", "whole periods"]
)
def test_dropped_samples_are_placed_and_counted(examined, one_second, at, lost):
    whole = Samples(path=one_second / "base-l1.sigmf-data", sample_type="ci8", rate_hz=RATE_HZ).read(
        0, 1_280_000
    )
    found = examined(np.delete(whole, slice(at, at + lost)))
    (drop,) = found.drops
    assert drop.after_s < at / RATE_HZ < drop.before_s < drop.after_s + 0.2
    assert drop.samples == lost % drop.period_samples > 0
    assert shifts_hz(found.band) == pytest.approx(in_view(), abs=20)


def test_clipping(examined, baseband):
    assert examined(np.clip(baseband.view("f4"), -30, 30).view("c8")).levels.clipped


def test_a_very_strong_satellite_in_coloured_noise_leaves_no_ghosts(examined):
    from srgps.simulation.codes import ca_code

    rng, times_s = np.random.default_rng(1), np.arange(400_000) / 4e6
    chips = ca_code(7)[(times_s * 1.023e6 * (1 + 1500 / 1575.42e6)).astype(int) % 1023]
    chips = chips * rng.choice([-1, 1], 5)[(times_s / 0.02).astype(int)]
    samples = moved(chips * np.sqrt(2 * 10**5.8 / 4e6), 1500, 4e6) + rng.normal(size=(400_000, 2)) @ (1, 1j)
    (only,) = examined(signal.lfilter(*signal.butter(2, 0.5), samples), 4e6).band.sightings
    assert (only.satellite, round(only.doppler_hz, -1)) == (7, 1500) and 54 < only.cn0_dbhz < 59
