"""Real logs, against RTKLIB's convbin and against pyrtcm, pyubx2 and pysbf2."""

import gzip
import json
import subprocess

import numpy as np
import pytest

import srgps
from srgps.formats.receivers import sbf
from srgps.formats.receivers.decoder import ALL_KINDS, Decoder, unknown_channels
from srgps.formats.receivers.framing import Framer
from srgps.gnss.orbits import satellite_state
from srgps.gnss.signals import GLONASS, satellite_name
from srgps.inputs.opening import open_recording, read_navigation
from srgps.records import LOST_LOCK, MAX_CHANNELS, UNFIXABLE

STROMLO_BASE = "pairs/stromlo-rtcm-70m/week-rollover-STR17.rtcm3"
M8P_BASE, M8P_ROVER = (
    f"pairs/m8p-walk-events/{name}.ubx.gz" for name in ("base-20181004-1452", "rover-20181004-1532")
)
#: The format and the time that convbin must be told.
LOGS = {
    "logs/gnss_1730.ubx": ("ubx", "2025/08/28 17:00:00"),
    "logs/log_0000.sbf": ("sbf", "2025/04/01 11:00:00"),
    "logs/testglo.rtcm3": ("rtcm3", "2009/12/18 23:00:00"),
    "logs/20221213-010900.rtcm": ("rtcm3", "2022/12/13 01:00:00"),
    "pairs/lg69t-walk-rtcm/rover.rtcm3": ("rtcm3", "2023/05/19 06:30:00"),
    "pairs/lg69t-walk-rtcm/base.rtcm3": ("rtcm3", "2023/05/19 06:30:00"),
    "pairs/stromlo-rtcm-70m/week-rollover-STR24.rtcm3": ("rtcm3", "2018/07/14 23:50:00"),
    STROMLO_BASE: ("rtcm3", "2018/07/14 23:50:00"),
    M8P_BASE: ("ubx", "2018/10/04 15:00:00"),
    M8P_ROVER: ("ubx", "2018/10/04 15:00:00"),
}
LAST_DIGIT = 0.00051
FIELDS = ("code_m", "phase_cycles", "doppler_hz", "cn0_dbhz", "flags")


def channels(recording):
    """A key and the fields of every channel of every epoch."""
    epochs = np.concatenate(list(recording.batches(256)))
    used = np.arange(MAX_CHANNELS) < epochs["count"][:, None]
    time_ms = np.broadcast_to((epochs["time_ns"][:, None] + 500_000) // 10**6, used.shape)[used]
    signal = (epochs["satellite"][used].astype(np.int64) * 10 + epochs["band"][used]) * 128 + epochs[
        "attribute"
    ][used]
    return time_ms * 10**6 + signal, {name: epochs[name][used] for name in FIELDS}


def without_wrapped_times(data):
    """convbin follows those 14 frames weeks ahead, so it is spared them."""
    frames = Framer().feed(data, range(2**20), final=True)
    return b"".join(
        frame
        for kind, frame in frames
        if kind & 0xFFFF != 1127 or int.from_bytes(frame[6:10]) >> 2 < 604_800_000
    )


@pytest.fixture(scope="module", params=LOGS)
def converted(request, shared, program, tmp_path_factory):
    """A log's name, its recording, and convbin's RINEX files."""
    path, (kind, time) = shared / "data" / request.param, LOGS[request.param]
    folder = tmp_path_factory.mktemp("convbin")
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    (folder / "log").write_bytes(without_wrapped_times(data) if request.param == STROMLO_BASE else data)
    flags = f"-r {kind} -tr {time} -v 3.04 -f 6 -od -os -o log.obs -n log.nav log"
    subprocess.run([program("convbin"), *flags.split()], cwd=folder, check=True, capture_output=True)
    return (
        request.param,
        open_recording(path, date=time[:10].replace("/", "-")),
        folder / "log.obs",
        folder / "log.nav",
    )


def test_measurements_are_convbins_to_its_last_digit(converted):
    name, log, observations, _ = converted
    (keys, ours), (their_keys, theirs) = channels(log), channels(open_recording(observations))
    _, i, j = np.intersect1d(keys, their_keys, return_indices=True)
    assert len(j) == len(their_keys) > 700
    # This convbin writes Septentrio's C/N0 250 times too low. Another test holds ours against pysbf2.
    for field in FIELDS[: 3 if name.endswith(".sbf") else 4]:
        given = np.isfinite(theirs[field][j])
        assert (np.abs(ours[field][i] - theirs[field][j])[given] <= LAST_DIGIT).all(), field

    # It flags each signal's first carrier. In MSM it writes an open half cycle as 3 or 4, and not as 2.
    both = np.isfinite(ours["phase_cycles"][i] + theirs["phase_cycles"][j])
    flags, their_flags, signals = ours["flags"][i][both], theirs["flags"][j][both], keys[i][both] % 10**6
    later = np.ones(len(flags), bool)
    later[np.unique(signals, return_index=True)[1]] = False
    assert not (their_flags & ~flags & UNFIXABLE).any()
    later &= flags & UNFIXABLE == 0
    assert ((flags ^ their_flags)[later] & LOST_LOCK).mean() < 0.01
    if "ubx" not in name:  # There it drops noisy carriers, and moves their flags to the next.
        assert not (their_flags & ~flags)[later].any()


def is_same_orbit(ours, theirs):
    if ours["satellite"] // 100 == GLONASS:  # Fitted sets differ in their terms, and agree in their path.
        places_m = np.zeros((2, 3))
        clocks_s = [
            satellite_state(each, int(ours["toe_ns"]), 600.0, places_m[n])
            for n, each in enumerate((ours, theirs))
        ]
        return (
            np.ptp(places_m, axis=0).max() < 0.2
            and np.ptp(clocks_s) < 1e-10
            and ours["channel"] == theirs["channel"]
        )
    return all(np.isclose(float(ours[name]), float(theirs[name]), 1e-11, 0) for name in ours.dtype.names)


def test_ephemerides_are_convbins(converted):
    name, log, _, navigation = converted
    expected = read_navigation(navigation) if navigation.exists() else []
    assert len(expected) or not len(log.ephemerides)
    for theirs in expected:
        same = log.ephemerides[
            (log.ephemerides["satellite"] == theirs["satellite"])
            & (log.ephemerides["toe_ns"] == theirs["toe_ns"])
        ]
        place = name, satellite_name(theirs["satellite"])
        if place == (M8P_BASE, "R11"):  # No frame of it is whole. convbin joins the strings of several.
            assert not len(same)
            continue
        assert any(is_same_orbit(ours, theirs) and ours["healthy"] == theirs["healthy"] for ours in same), (
            place
        )


@pytest.mark.parametrize("name", ["pairs/lg69t-walk-rtcm/rover.rtcm3", M8P_ROVER])
def test_signals_that_the_older_convbin_lacks_are_the_newer_ones(shared, name):
    path = shared / "data" / name
    keys, ours = channels(open_recording(path))
    their_keys, theirs = channels(open_recording(path.with_name("rover.obs.gz")))
    _, i, j = np.intersect1d(keys, their_keys, return_indices=True)
    assert len(i) == len(keys) == len(their_keys)
    assert np.nanmax(np.abs(ours["phase_cycles"][i] - theirs["phase_cycles"][j])) <= LAST_DIGIT


def test_every_rawx_field_is_pyubx2s(shared):
    from pyubx2 import UBXReader

    path = shared / "data/logs/gnss_1730.ubx"
    message = UBXReader.parse(Framer().feed(path.read_bytes(), {0x20215})[0][1])
    epoch = next(open_recording(path).batches(1))[0]
    rows = [
        [getattr(message, f"{name}_{n:02d}") for name in ("gnssId", "prMes", "cpMes", "cno", "cpValid")]
        for n in range(1, message.numMeas + 1)
    ]
    expected = [
        (code, phase if valid else np.nan, cn0) for gnss, code, phase, cn0, valid in rows if gnss != 1
    ]
    found = np.column_stack(
        [epoch[name][: epoch["count"]] for name in ("code_m", "phase_cycles", "cn0_dbhz")]
    )
    np.testing.assert_array_equal(found, expected)


def test_septentrios_strengths_are_pysbf2s(shared):
    from pysbf2 import SBFReader

    path = shared / "data/logs/log_0000.sbf"
    message = SBFReader.parse(Framer().feed(path.read_bytes(), {sbf.MEAS_EPOCH})[0][1])
    epoch = next(open_recording(path).batches(1))[0]
    for n in range(1, message.N1 + 1):
        if (svid := getattr(message, f"SVID_{n:02d}")) <= 32:
            first = np.flatnonzero(epoch["satellite"] == svid)[0]
            assert epoch["cn0_dbhz"][first] == getattr(message, f"CN0_{n:02d}") + 10


def test_septentrios_navigation_bits_give_the_sets_that_it_decoded_itself(shared):
    path = shared / "data/logs/log_0000.sbf"
    log = open_recording(path)
    decoder = Decoder("bits", log.near_ns, unknown_channels())
    for frame in Framer().feed(path.read_bytes(), ALL_KINDS - set(sbf.EPHEMERIS_KINDS)):
        decoder.add(*frame)
    decoder.finish()
    from_bits = decoder.take_ephemerides()
    decoder = Decoder("blocks", log.near_ns, unknown_channels())
    for frame in Framer().feed(path.read_bytes(), ALL_KINDS - set(sbf.BIT_KINDS)):
        decoder.add(*frame)
    decoder.finish()
    blocks = decoder.take_ephemerides()
    assert len(from_bits) >= 9  # In 12 s only Galileo sends a whole set.
    for found in from_bits:
        assert any(is_same_orbit(found, each) for each in blocks[blocks["satellite"] == found["satellite"]])


def test_the_wrapped_times_are_dropped_and_counted_and_their_epochs_kept(shared, caplog):
    times_ns = np.concatenate(
        [each["time_ns"] for each in open_recording(shared / "data" / STROMLO_BASE).batches(256)]
    )
    assert (np.diff(times_ns) == 10**9).all() and len(times_ns) == 1126
    assert caplog.text.count("14 with a wild") == 1


def test_time_marks_are_those_of_the_rinex(shared):
    path = shared / "data" / M8P_ROVER
    rinex = open_recording(path.with_name("rover.obs.gz"))
    list(rinex.batches(256))
    ours, theirs = ([mark.time_ns for mark in each.logbook.marks] for each in (open_recording(path), rinex))
    assert len(ours) == 318
    assert np.abs(np.subtract(ours, theirs)).max() <= 100


@pytest.mark.parametrize("name", ["stromlo-rtcm-70m", "m8p-walk-events", "lg69t-walk-rtcm"])
def test_a_raw_pair_solves_as_its_rinex_does(shared, name):
    folder = shared / "data/pairs" / name
    pair = json.loads((folder / "pair.json").read_text())
    raw = srgps.solve(folder / pair["raw"]["rover"], folder / pair["raw"]["base"], engine="python")
    rinex = srgps.solve(
        *(folder / file for file in (pair["rover"], pair["base"], *pair["nav"])), engine="python"
    )
    _, i, j = np.intersect1d(raw.records["time_ns"], rinex.records["time_ns"], return_indices=True)
    assert len(j) == len(rinex)
    raw, rinex = raw[i], rinex[j]
    assert raw.available.mean() >= rinex.available.mean() - 0.02
    both = np.isfinite(raw.vpl_m + rinex.vpl_m)
    assert both.sum() >= 0.9 * np.isfinite(rinex.vpl_m).sum()
    assert (np.abs(raw.up_m - rinex.up_m)[both] <= np.maximum(raw.vpl_m, rinex.vpl_m)[both]).all()
