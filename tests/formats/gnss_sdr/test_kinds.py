"""GNSS-SDR's files as inputs: captures, the dump, configurations, ephemerides, and their dates."""

import contextlib
import gzip
import json
import logging
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import srgps
from sdr_support import EDITS, edited, everything, misleading
from srgps.errors import InputError
from srgps.formats.gnss_sdr import ephemerides, kinds, weeks
from srgps.formats.gnss_sdr.capture import CaptureWriter, read_datagrams
from srgps.formats.gnss_sdr.conf import channel_signals
from srgps.formats.gnss_sdr.messages import FIELDS, decode, message_class
from srgps.gnss.time import WEEK_NS, from_week
from srgps.records import Status

NEAR_NS = from_week(1590, 352_800)
KINDS = {
    "monitor.udp.gz": "monitor",
    "observables.dat.gz": "dump",
    "ephemeris.udp": "ephemeris-stream",
    "gps_ephemeris.xml": "ephemeris-xml",
    "pvt.udp.gz": "pvt",
    "gnss-sdr.conf": "conf",
    "air.obs": None,
}


def write_capture(path, datagrams):
    with CaptureWriter(path) as writer:
        for datagram in datagrams:
            writer.write(datagram)
    return path


@pytest.fixture(scope="module")
def dump_bytes(captures):
    """Six epochs in which all 16 channels are valid."""
    return gzip.decompress((captures / "air" / "observables.dat.gz").read_bytes())[-6 * 16 * 56 :]


@pytest.mark.parametrize(("name", "kind"), KINDS.items())
def test_each_kind_is_told_by_content(captures, name, kind):
    assert kinds.kind_of_file(captures / "air" / name) == kind


def solved(captures, rover, base, nav):
    truth_m = json.loads((captures / "pair.json").read_text())["baseline_ecef_m"]
    solutions = srgps.solve(captures / rover, captures / base, captures / nav, engine="python").records
    assert misleading(solutions, truth_m) == 0 and solutions["time_ns"][0] // WEEK_NS == 1590
    return solutions


def test_the_captures_give_centimetres_on_most_rows(captures):
    solutions = solved(captures, "air/monitor.udp.gz", "ship/monitor.udp.gz", "ship/ephemeris.udp")
    assert np.mean(solutions["vpl_m"] <= 0.15) >= 0.5


@pytest.mark.parametrize(
    "names", [("observables.dat.gz",) * 2, ("air.obs", "ship.obs")], ids=["dump", "rinex"]
)
def test_output_without_polarity_is_fixed_in_half_cycles(captures, names):
    solutions = solved(captures, f"air/{names[0]}", f"ship/{names[1]}", "ship/gps_ephemeris.xml")
    assert solutions["status"][-1] in (Status.FIXED, Status.PARTIAL)


@pytest.mark.parametrize("name", ["a.udp", "a.udp.gz"])
def test_a_capture_reads_back_whatever_the_batch_size(datagrams, tmp_path, name):
    path = write_capture(tmp_path / name, datagrams[:2000])
    recording = kinds.open_recording(path, kinds.kind_of_file(path), near_ns=NEAR_NS)
    assert list(read_datagrams(path)) == datagrams[:2000]
    assert everything(recording, 7).tobytes() == everything(recording, 1000).tobytes()
    assert max(map(len, recording.batches(7))) == 7 and recording.progress == 1


def test_a_newer_capture_is_refused(datagrams, tmp_path):
    path = write_capture(tmp_path / "a.udp", datagrams[:20])
    path.write_bytes(path.read_bytes().replace(b"capture 1", b"capture 2"))
    with pytest.raises(InputError, match=r"version 2.*Upgrade"):
        kinds.open_recording(path, kinds.kind_of_file(path))


@pytest.mark.parametrize(
    ("tail", "warning"), [(b"\x90\0\0\0abc", "cut off"), (b"\xff" * 99, "damaged at byte")]
)
def test_a_broken_capture_keeps_what_is_whole_and_warns_once(datagrams, tmp_path, caplog, tail, warning):
    path = write_capture(tmp_path / "a.udp", datagrams[16:176])
    path.write_bytes(path.read_bytes() + tail)
    recording = kinds.open_recording(path, "monitor", near_ns=NEAR_NS)
    assert len(everything(recording)) == len(everything(recording)) == 10
    assert caplog.text.count(warning) == 1


def test_the_stream_and_the_xml_agree(captures):
    stream, xml = (
        np.sort(kinds.read_ephemerides(captures / "air" / name, KINDS[name]), order="satellite")
        for name in ("ephemeris.udp", "gps_ephemeris.xml")
    )
    assert len(stream) == 8 and (stream == xml).all() and (stream["toe_ns"] == NEAR_NS).all()


def test_galileo_health_and_an_ephemeris_for_the_next_week(captures):
    gps = decode("GpsEphemeris", next(read_datagrams(captures / "air" / "ephemeris.udp"))[1:])
    values = {name: getattr(gps, name) for name in FIELDS["GalileoEphemeris"]["double"] if hasattr(gps, name)}
    message = message_class("GalileoEphemeris")(
        **values, PRN=5, WN=1345, tow=604_000, E1B_HS=1, IOD_ephemeris=9
    )
    [record] = ephemerides.from_datagram(b"E" + message.SerializeToString()).dated(2369 * WEEK_NS)
    assert (record["satellite"], record["issue"], record["healthy"]) == (105, 9, False)
    assert record["toe_ns"] == record["toc_ns"] == 2370 * WEEK_NS


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("</boost_serialization>", "", "not complete XML"),
        ("<ecc>9.0", "<ecc>9,0", "item 1: <ecc>"),
        ("GNSS-SDR_ephemeris_map", "GNSS-SDR_cnav_ephemeris_map", "Give gps_ephemeris.xml"),
        ("<!DOCTYPE boost_serialization>", '<!DOCTYPE a [<!ENTITY b "c">]>', "entities"),
    ],
)
def test_bad_xml_is_refused(captures, tmp_path, old, new, complaint):
    (tmp_path / "e.xml").write_text((captures / "air" / "gps_ephemeris.xml").read_text().replace(old, new))
    with pytest.raises(InputError, match=complaint):
        kinds.read_ephemerides(tmp_path / "e.xml", "ephemeris-xml", NEAR_NS)


@pytest.mark.parametrize(
    ("beside", "week", "basis"),
    [
        (["ephemeris.udp", "gnss-sdr.conf"], 1590, "pre_2009_file"),
        (["gps_ephemeris.xml", "pvt.udp.gz"], 1590, "the week in"),
        (["ephemeris.udp"], 2614, "under 19 years old"),
        ([], 2700, "this computer's clock"),
    ],
)
def test_the_week_comes_from_what_is_at_hand(
    captures, datagrams, tmp_path, monkeypatch, caplog, beside, week, basis
):
    monkeypatch.setattr(weeks, "now_ns", lambda: from_week(2700, 300_000))
    caplog.set_level(logging.INFO, "srgps")
    for name in beside:
        shutil.copy(captures / "air" / name, tmp_path)
    path = write_capture(tmp_path / "m.udp", datagrams[:160])
    assert everything(kinds.open_recording(path, "monitor"))["time_ns"][0] == from_week(week, 352_806)
    assert basis in caplog.text and f"week {week}" in caplog.text


def test_a_given_week_holds_unless_the_ephemerides_deny_it(captures):
    inputs = [(captures / "air" / name, KINDS[name]) for name in ("monitor.udp.gz", "ephemeris.udp")]
    near_ns = kinds.date_inputs(inputs, week=2614)
    assert (kinds.read_ephemerides(*inputs[1], near_ns)["toe_ns"] == from_week(2614, 352_800)).all()
    with pytest.raises(InputError, match="566 plus a multiple of 1024"):
        kinds.date_inputs(inputs, week=1591)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_configuration_is_read_as_gnss_sdr_reads_it(tmp_path, encoding):
    text = "[GNSS-SDR]\r\n;Channels_5X.count=9\r\nChannels_1B.count = 1 ; E1\r\n"
    text += "channels_1c.count=5\r\nChannels_1C.count=2"
    (tmp_path / "a.conf").write_bytes(text.encode(encoding))
    assert kinds.kind_of_file(tmp_path / "a.conf") == "conf"
    assert channel_signals(tmp_path / "a.conf") == channel_signals("1c:2, 1B:1") == ["1C", "1C", "1B"]


@pytest.mark.parametrize(
    ("conf", "complaint"),
    [
        (None, "there is none beside it"),
        ("1C:4,2S:4", "does not hold 8 channels"),
        ("1C:8,2S:9", "does not hold 17 channels"),
        ("1C:16,2S:16", "does not hold 32 channels"),
        ("1C:8,2X:8", "'2X' is not a GNSS-SDR signal"),
        ("1C:999", "at most 320"),
        ("Channels_1C.count=eight", "line 1: the count of 1C channels is 'eight'"),
        ("Channels.in_acquisition=1", "names no channels"),
    ],
)
def test_a_dump_needs_its_true_layout(dump_bytes, tmp_path, conf, complaint):
    (tmp_path / "o.dat").write_bytes(dump_bytes)
    if conf and "=" in conf:
        (tmp_path / "given.txt").write_text(conf)
        conf = tmp_path / "given.txt"
    with pytest.raises(InputError, match=complaint):
        everything(kinds.open_recording(tmp_path / "o.dat", "dump", conf, NEAR_NS))


def test_a_layout_with_the_bands_split_wrongly_is_noticed(dump_bytes, tmp_path, caplog):
    (tmp_path / "o.dat").write_bytes(dump_bytes[:-100])
    epochs = everything(kinds.open_recording(tmp_path / "o.dat", "dump", "1C:9,2S:7", NEAR_NS))
    assert len(epochs) == 5 and 4 not in epochs["satellite"]
    assert "the same signal" in caplog.text and "cut off" in caplog.text


@given(st.sampled_from(["dump", "monitor", "ephemeris-stream", "ephemeris-xml", "conf"]), EDITS)
def test_a_damaged_file_gives_sound_records_or_a_clear_error(
    captures, datagrams, dump_bytes, tmp_path, kind, edits
):
    path, name = tmp_path / "damaged", {kind: name for name, kind in KINDS.items()}[kind]
    if kind == "monitor":
        original = write_capture(path, datagrams[9600:9700]).read_bytes()
    else:
        original = dump_bytes if kind == "dump" else (captures / "air" / name).read_bytes()
    path.write_bytes(edited(original, edits))
    with contextlib.suppress(InputError):
        kinds.kind_of_file(path)
        if kind == "conf":
            assert 0 < len(channel_signals(path)) <= 320
        elif kind in kinds.EPHEMERIS_KINDS:
            records = kinds.read_ephemerides(path, kind, NEAR_NS)
            assert ((records["satellite"] > 0) & (records["satellite"] < 200) & (records["e"] <= 0.5)).all()
        else:
            for epochs in kinds.open_recording(path, kind, "1C:8,2S:8", NEAR_NS).batches(100):
                assert (np.diff(epochs["time_ns"]) > 0).all() and np.isfinite(epochs["code_m"]).all()
