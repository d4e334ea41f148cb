"""`inspect` on three real radios. The satellites are those of an independent search."""

import json

import numpy as np
import pytest

from srgps.cli.main import run
from srgps.formats.samples.metadata import described_channels
from srgps.sdr.bands import Raw, open_channels
from srgps.sdr.search import Look
from srgps.sdr.signals import L1_CA

POCKET = {31: 48, 26: 47, 29: 44, 16: 44, 32: 41, 18: 38, 4: 35, 25: 35}
JRC = {30: 50, 1: 49, 7: 49, 11: 48, 4: 44, 28: 43, 17: 39, 3: 37, 9: 36}
RAW = ["--sample-rate", "4e6", "--sample-type", "ci8"]


@pytest.fixture
def inspect(capsys):
    def as_json(*arguments):
        assert run(["inspect", *map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return as_json


def gps(found, band, key="cn0_dbhz"):
    return {
        int(s["satellite"][1:]): s[key]
        for s in found["signals"]
        if (s["satellite"][0], s["band"]) == ("G", band)
    }


def test_an_inverted_two_bit_radio(shared, inspect):
    found = inspect(*sorted((shared / "data/iq/pocket-l1-l2").iterdir()), *RAW, "--if", 0, 0)
    assert gps(found, 1) == pytest.approx(POCKET, abs=2.5)
    assert {18, 25, 26, 29, 31, 32} <= set(gps(found, 2)) <= set(POCKET)
    assert gps(found, 1, "doppler_hz")[32] == pytest.approx(-3250, abs=100)
    assert [(c["inverted"], c["clipped"], c["dropped"]) for c in found["channels"]] == [(True, False, [])] * 2


def test_a_tenth_of_a_second_of_l2_alone(shared, inspect, tmp_path):
    (tmp_path / "a").write_bytes(next((shared / "data/iq/pocket-l1-l2").glob("L2*")).read_bytes()[:800_000])
    found = inspect(tmp_path / "a", *RAW)
    assert {18, 25, 26, 29, 31} <= set(gps(found, 2)) <= set(POCKET) and not gps(found, 1)


def test_three_bands_of_single_bits(shared, inspect, tmp_path):
    folder = shared / "data/iq/jrc-l1-l2-l5"
    for samples, name in zip(
        described_channels(next(folder.glob("*.xml"))), ("ref_1.dat", "ref_2.dat"), strict=False
    ):
        assert np.array_equal(samples.values(0, len(samples)).ravel(), np.fromfile(folder / name, np.int8))
    found = inspect(next(folder.glob("*UTC.dat")), "--plot", tmp_path / "a.png")
    assert set(JRC) <= set(gps(found, 1)) and {1, 3, 9, 30} == set(gps(found, 5)) and 30 in gps(found, 2)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    # The recording lacks 32 microseconds near its start, in every band.
    lost = [found["channels"][k]["dropped"][0]["samples"] % size for k, size in ((0, 5000), (2, 30_000))]
    assert lost == [160, 960] and not any(each["inverted"] for each in found["channels"])

    l1, half = open_channels([next(folder.glob("*.xml"))], Raw())[0][1], L1_CA._replace(look_periods=39)
    windows = {(half, prn): [(hz - 250, hz + 250)] for prn, hz in gps(found, 1, "doppler_hz").items()}
    early, late = ({s.prn: s for s in Look(l1, half, at_s).search(windows)} for at_s in (0.025, 0.065))
    for prn in set(gps(found, 1)) - set(JRC):  # What is not listed holds its shift and its delay.
        assert abs(early[prn].doppler_hz - late[prn].doppler_hz) < 50
        assert abs((late[prn].start_s - early[prn].start_s + 5e-4) % 1e-3 - 5e-4) < 0.3e-6


def test_sixteen_milliseconds_in_framed_blocks(shared, inspect, capsys):
    metadata = next((shared / "data/iq/fhg-l1-l2-l5").glob("*.usbx"))
    found = inspect(metadata)
    assert len(gps(found, 1)) >= 8 and set(gps(found, 5)) <= set(gps(found, 1))
    assert [(c["band"], c["sample_rate_hz"]) for c in found["channels"]] == [(1, 20e6), (2, 20e6), (5, 40e6)]
    assert run(["inspect", str(metadata)]) == 0 and "G26        L1 C/A" in capsys.readouterr().out
