"""What the real logs do not show, in simulated ones: faults, changes of station, dates and rare messages."""

import gzip
import random
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import receiver_frames as made
import srgps
from srgps.errors import InputError
from srgps.formats.receivers import rtcm_measurements, subframes
from srgps.formats.receivers.channels import band_of
from srgps.formats.receivers.decoder import ALL_KINDS, Decoder, unknown_channels
from srgps.formats.receivers.framing import Framer
from srgps.gnss.time import SECOND_NS, WEEK_NS, describe
from srgps.inputs.opening import open_recording, read_navigation
from srgps.records import LOST_LOCK, UNFIXABLE

SITE_M = (4_000_000.0, 1_000_000.0, 4_850_000.0)
NMEA = b"$GNGGA,,,,,,0,00,99.99,,,,,,*56\r\n"


@pytest.fixture
def base():
    return made.simulated()[1][:12]


@pytest.fixture
def read(tmp_path, base):
    """Opens frames as a log. Gives its epochs, and keeps the recording as `read.log`."""

    def read(frames, date=describe(base["time_ns"][0])[:10]):  # noqa: B008
        (tmp_path / "log").write_bytes(b"".join(frames))
        read.log = open_recording(tmp_path / "log", date=date)
        return np.concatenate(list(read.log.batches(5)))

    return read


def seconds(epochs, base):
    return np.rint((epochs["time_ns"] - base["time_ns"][0]) / SECOND_NS).astype(int).tolist()


def flagged(epochs, flag):
    return np.flatnonzero(epochs["flags"][:, 0] & flag).tolist()


@pytest.mark.parametrize("level", [4, 5, 6, 7])
def test_each_msm_is_read_as_pyrtcm_reads_it(read, base, level):
    from pyrtcm import RTCMReader

    frames = made.msm_stream(base, level=level)
    epoch, message = read(frames)[0], RTCMReader.parse(frames[0])
    assert epoch["count"] == message.NCell
    for cell in range(message.NCell):
        rough_ms = sum(getattr(message, f"{name}_{cell // 2 + 1:02d}") for name in ("DF397", "DF398"))
        fine_ms = getattr(message, f"{'DF405' if level >= 6 else 'DF400'}_{cell + 1:02d}")
        assert epoch["code_m"][cell] == pytest.approx((rough_ms + fine_ms) * made.MILLISECOND_M, abs=1e-6)
    assert epoch["cn0_dbhz"][0] == 45
    assert epoch["doppler_hz"][0] == pytest.approx(1575.86 if level % 2 else np.nan, abs=0.01, nan_ok=True)


def test_msm_signals_are_pyrtcms():
    from pyrtcm.rtcmtables import PRNSIGMAP

    for system, tens in enumerate(("107", "109", "111", "112", "108")):
        table = rtcm_measurements.MSM_SIGNALS[system]
        ours = {n: f"{band_of(signal)}{chr(65 + signal % 26)}" for n, signal in enumerate(table) if signal}
        assert ours.items() <= {n: names[1] for n, names in PRNSIGMAP[tens][1].items()}.items()


@given(st.lists(st.integers(0, 3000), max_size=12), st.binary(max_size=40))
def test_frames_do_not_depend_on_how_the_bytes_arrive(cuts, noise):
    rover, base = made.logs(4)
    frames = [rover[0], base[1], made.meas_epoch(made.simulated(4)[0][0]), base[2]]
    data, framer, found = (noise + b"\xd3\x01\xb5\x62" + NMEA).join(frames), Framer(), []
    for start, end in zip([0, *sorted(cuts)], [*sorted(cuts), None], strict=True):
        found += framer.feed(data[start:end], ALL_KINDS, final=end is None)
    assert [frame for _, frame in found] == frames


@pytest.mark.parametrize("encode", [made.msm, made.rawx, made.meas_epoch, made.older])
def test_a_damaged_frame_is_dropped_and_counted_among_nmea_and_noise(read, base, encode, caplog):
    frames = [NMEA + encode(epoch) for epoch in base]
    frames[4] = frames[4][:80] + bytes([frames[4][80] ^ 1]) + frames[4][81:]
    frames[7] = random.Random(0).randbytes(3000) + frames[7]
    assert seconds(read([*frames, frames[0][:60]]), base) == [0, 1, 2, 3, *range(5, 12)]
    assert "1 with a wrong checksum" in caplog.text


@pytest.mark.parametrize("place", [0, 1, 5, 11])
@pytest.mark.parametrize("shift_s", [-4000, 4000, 3 * 604_800])
def test_a_wild_time_costs_its_own_epoch(read, base, place, shift_s, caplog):
    found = seconds(
        read([made.rawx(epoch, shift_s=shift_s * (n == place)) for n, epoch in enumerate(base)]), base
    )
    # Nothing bears out a first epoch whose next one is wild.
    assert found == [n for n in range(2 if place == 1 else 0, 12) if n != place]
    assert "with a wild" in caplog.text


def test_a_spell_of_wild_times_does_not_hide_the_rest(read, base):
    frames = [made.rawx(epoch, shift_s=604_800 * (3 <= n < 8)) for n, epoch in enumerate(base)]
    assert seconds(read(frames), base) == [0, 1, 2, 8, 9, 10, 11]


def test_a_real_gap_loses_nothing(read, base):
    frames = [made.rawx(epoch, shift_s=7200 * (n >= 4) + 50 * (n >= 8)) for n, epoch in enumerate(base)]
    assert len(read(frames)) == 12


def test_one_system_on_a_wrong_time_scale_leaves_the_other(read, base):
    # BeiDou's frames carry GPS time, which reads as 14 s late.
    epochs = read([made.msm(epoch, more=1) + made.msm(epoch, tens=1120) for epoch in base])
    assert seconds(epochs, base) == list(range(12)) and epochs["satellite"].max() < 100


def test_a_stream_that_is_cut_inside_an_epoch_may_go_on_with_other_messages(read, base):
    frames = [*made.msm_stream(base[:4]), made.msm(base[4], more=1), *made.msm_stream(base[5:], level=4)]
    assert seconds(read(frames), base) == [0, 1, 2, 3, 4, *range(6, 12)]


def test_an_epoch_whose_last_frame_is_wild_does_not_wait_for_the_next(base):
    decoder = Decoder("stream", int(base["time_ns"][0]), unknown_channels())
    data = b"".join(
        made.msm(epoch, more=1) + made.msm(epoch, tens=1120, shift_ms=604_800_000) for epoch in base
    )
    for frame in Framer().feed(data, ALL_KINDS):
        decoder.add(*frame)
    assert decoder.ready == decoder.wild == 12


def test_frames_that_each_claim_to_be_the_last_make_one_epoch(read, base):
    epochs = read([made.older(epoch) + made.msm(epoch) + made.msm(epoch, tens=1090) for epoch in base])
    alone = read(made.msm_stream(base))
    assert (epochs["count"] == 2 * alone["count"]).all()
    assert set(alone["code_m"][5][: alone["count"][5]]) <= set(epochs["code_m"][5])  # MSM outranks 1004.


def test_rtcm_beside_a_receivers_own_messages_is_not_taken_for_its_own(read, base):
    rover = made.simulated()[0][:12]
    epochs = read(
        [made.position(SITE_M) + made.msm(b) + made.rawx(r) for r, b in zip(rover, base, strict=True)]
    )
    assert (epochs["code_m"] == read(map(made.rawx, rover))["code_m"]).all()
    assert read.log.logbook.station_at(0).position_m is None


@pytest.mark.parametrize(
    ("encode", "locks"),
    [
        (lambda epoch, lock: made.msm(epoch, 4, lock=lock), [9, 9, 9, 9, 5, 6, 7]),
        (lambda epoch, lock: made.msm(epoch, 7, lock=lock), [704, 704, 704, 704, 160, 210, 235]),
        (lambda epoch, lock: made.older(epoch, lock=lock), [30, 30, 31, 31, 0, 1, 2]),
        (lambda epoch, lock: made.rawx(epoch, lock), [63_000, 64_000, 64_500, 64_500, 600, 1600, 2600]),
        (lambda epoch, lock: made.meas_epoch(epoch, lock), [253, 254, 254, 254, 0, 1, 2]),
    ],
)
def test_a_lock_time_that_starts_again_is_a_slip(read, base, encode, locks):
    assert flagged(read(map(encode, base, locks)), LOST_LOCK) == [4]


def test_a_slip_inside_a_gap_is_seen_though_the_lock_time_has_grown(read, base):
    locks = {0: 2000, 1: 3000, 10: 5000, 11: 6000}
    assert flagged(read([made.rawx(base[n], lock) for n, lock in locks.items()]), LOST_LOCK) == [2]


def test_half_cycles_keep_their_meaning(read, base):
    assert flagged(read([made.msm(epoch, half=n == 3) for n, epoch in enumerate(base)]), UNFIXABLE) == [3]
    assert flagged(
        read([made.meas_epoch(epoch, details=4 * (n == 3)) for n, epoch in enumerate(base)]), UNFIXABLE
    ) == [3]
    epochs = read(
        [made.rawx(epoch, state=state) for epoch, state in zip(base, (7, 3, 7, 15, 15, 5), strict=False)]
    )
    assert (flagged(epochs, UNFIXABLE), flagged(epochs, LOST_LOCK)) == ([1], [3])
    assert np.isnan(epochs["phase_cycles"][5, 0])


def test_the_older_messages_carrier_is_unwrapped(read, base):
    epochs = read(
        [made.older(epoch, lead) for epoch, lead in zip(base, (740, 749, -742, -735), strict=False)]
    )
    leads = epochs["phase_cycles"][:, 0] - epochs["code_m"][:, 0] / made.WAVELENGTH_M[0, 1]
    assert leads == pytest.approx([740, 749, 758, 765], abs=0.01)


def test_a_step_of_the_receivers_clock_breaks_no_arc(tmp_path):
    rover = made.simulated()[0].copy()
    (tmp_path / "base").write_bytes(b"".join(made.logs()[1]))
    (tmp_path / "plain").write_bytes(b"".join(map(made.rawx, rover)))
    rover["time_ns"][20:] += 10**6
    rover["code_m"][20:] += made.MILLISECOND_M
    rover["phase_cycles"][20:] += np.nan_to_num(made.MILLISECOND_M / made.WAVELENGTH_M[0, rover["band"][20:]])
    (tmp_path / "stepped").write_bytes(b"".join(map(made.rawx, rover)))
    plain, stepped = (
        srgps.solve(tmp_path / name, tmp_path / "base", engine="python", forward_only=True)
        for name in ("plain", "stepped")
    )
    assert np.isfinite(plain.vpl_m[-1]) and stepped.vpl_m == pytest.approx(plain.vpl_m, abs=2e-3, nan_ok=True)


def test_a_station_that_is_described_late_holds_from_the_start(read, base):
    frames = made.msm_stream(base)
    epochs = read(
        [*frames[:6], made.position(SITE_M, 1.5), made.antenna("TRM57971.00     NONE"), *frames[6:]]
    )
    [(_, station)] = read.log.logbook.stations
    assert station.offset_m == (0, 0, 1.5) and epochs["antenna"][0].tobytes() == b"TRM57971.00     NONE"
    assert np.linalg.norm(SITE_M) - np.linalg.norm(station.position_m) == pytest.approx(1.5, abs=1e-3)


@pytest.mark.parametrize("number", [7, 8])
def test_another_number_or_position_is_a_new_base(read, base, number):
    moved_m = np.add(SITE_M, (30, 0, 0))
    epochs = read(
        [made.position(SITE_M) + frame for frame in made.msm_stream(base[:6])]
        + [
            made.position(moved_m, station=number) + frame
            for frame in made.msm_stream(base[6:], station=number)
        ]
    )
    _, (since_ns, station) = read.log.logbook.stations
    assert flagged(epochs, LOST_LOCK) == [6] and since_ns == epochs["time_ns"][6]
    assert station.new_site and station.position_m == pytest.approx(moved_m)


def test_a_base_that_tells_where_it_sails_keeps_its_arcs(read, base):
    frames = made.msm_stream(base)
    epochs = read([made.position(np.add(SITE_M, n)) + frame for n, frame in enumerate(frames)])
    assert not flagged(epochs, LOST_LOCK) and read.log.logbook.stations[-1][1].position_m is None


def test_events_are_in_gps_time(read, base):
    at_ns = int(base["time_ns"][3]) // SECOND_NS * SECOND_NS
    marks = [
        made.time_mark(at_ns + 123),
        made.time_mark(at_ns - 17 * SECOND_NS, 0x74),
        made.time_mark(at_ns + 5, 0x0C),
    ]
    read([*map(made.rawx, base), *marks, made.time_mark(at_ns + 9, 0xC8)])
    assert [mark.time_ns - at_ns for mark in read.log.logbook.marks] == [123, SECOND_NS]
    read(
        [
            *map(made.meas_epoch, base),
            made.external_event(at_ns, 2**-11, 2**-12),
            made.external_event(at_ns, 0, -2e10),
        ]
    )
    assert [mark.time_ns - at_ns for mark in read.log.logbook.marks] == [244_141]


def test_the_week_never_comes_silently_from_today(read, base, caplog):
    frames, ephemeris = made.msm_stream(base), made.gps_ephemeris(made.simulated()[2][0])
    with pytest.raises(InputError, match=r"log does not tell its week.*--date"):
        read(frames, None)
    assert seconds(read([*frames, made.system_parameters(base["time_ns"][0])], None), base)[0] == 0
    assert not caplog.text
    assert (read([*frames, ephemeris], None)["time_ns"][0] - base["time_ns"][0] + SECOND_NS) % (
        1024 * WEEK_NS
    ) < 2 * SECOND_NS
    assert "is taken to be of" in caplog.text


def test_the_other_input_tells_the_week_and_logs_may_be_packed_or_in_parts(tmp_path, base):
    rover, frames = made.logs()
    (tmp_path / "rover.gz").write_bytes(gzip.compress(NMEA * 2000 + b"".join(rover)))
    (tmp_path / "base.1").write_bytes(b"".join(made.msm_stream(made.simulated()[1])[:20]))
    (tmp_path / "base.2").write_bytes(b"".join(frames[20:]))
    with pytest.raises(InputError, match="no navigation data was given, and the logs hold none"):
        srgps.solve(tmp_path / "rover.gz", tmp_path / "base.?")
    (tmp_path / "nav").write_bytes(b"".join(map(made.gps_ephemeris, made.simulated()[2])))
    solution = srgps.solve(tmp_path / "rover.gz", tmp_path / "base.?", tmp_path / "nav", engine="python")
    assert len(solution) == len(rover) and np.isfinite(solution.vpl_m).any()


@pytest.mark.parametrize(
    ("frames", "words"),
    [
        (lambda base: [made.ubx(0x0107, bytes(92))] * 3, "Turn on UBX-RXM-RAWX"),
        (lambda base: [made.sbf(4109, bytes(40))] * 3, "Meas3"),
        (lambda base: [made.rtcm(made.packed([(1073, 12), (0, 200)]))] * 3, "MSM4 or MSM7"),
        (lambda base: [made.meas_epoch(base[0], flags=0x80)] * 3, "scrambled"),
    ],
)
def test_a_log_without_measurements_is_told_the_cure(read, base, frames, words):
    with pytest.raises(InputError, match=words):
        read(frames(base), None)


def test_beidous_d2_is_read_as_convbin_reads_it(tmp_path, base, program):
    """No real log has a geostationary satellite. Any bits will do that keep the orbit possible."""
    week, tow_s = divmod(int(base["time_ns"][0]) // SECOND_NS // 30 * 30, 604_800)
    chance = random.Random(1)
    pages = {page: chance.getrandbits(182) for page in range(1, 11)}
    forced = {
        "week": week - 1356,
        "toc_s": tow_s // 8,
        "toe_s": tow_s // 8,
        "sqrt_a": 6493 << 19,
        "ura": 1,
        "e": 9**7,
    }
    for name, value in forced.items():
        for page, shift, bits in reversed(subframes.D2._pieces[name]):
            pages[page] = pages[page] & ~((1 << bits) - 1 << shift) | value % 2**bits << shift
            value >>= bits
    frames = [made.rawx(epoch) for epoch in base]
    for page, bits in pages.items():
        bits |= 0x712 << 213 | 1 << 206 | tow_s + 3 * page - 3 << 186 | page << 182
        words = [bits >> 198 << 4] + [(bits >> shift) % 2**22 << 8 for shift in range(176, -1, -22)]
        frames.append(made.sfrbx(3, 2, 1, words))
    (tmp_path / "log").write_bytes(b"".join(frames))
    command = [program("convbin"), "-r", "ubx", "-v", "3.04", "-n", "log.nav", "log"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    [ours], [theirs] = read_navigation(tmp_path / "log"), read_navigation(tmp_path / "log.nav")
    assert ours.tolist() == pytest.approx(theirs.tolist(), rel=1e-11, abs=0)
