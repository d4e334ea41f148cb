"""What GNSS-SDR 0.0.17 to 0.0.22 send, by their source, and the signals that are newer to us."""

import numpy as np
import pytest

from srgps.formats.assembler import EpochAssembler
from srgps.formats.gnss_sdr.conf import channel_signals, stated_era
from srgps.formats.gnss_sdr.ephemerides import from_datagram
from srgps.formats.gnss_sdr.messages import message_class
from srgps.formats.gnss_sdr.monitor import MonitorDecoder
from srgps.formats.gnss_sdr.polarity import MESSAGES, PolarityWatch, known_symbols
from srgps.gnss.time import WEEK_NS, from_week

NEAR_NS = from_week(2369, 1000)


def datagram(channel, rx_time, signal=b"1C", prn=5, valid=True):
    report = {"channel_id": channel, "signal": signal, "prn": prn, "rx_time": rx_time, "prompt_i": 1.0}
    report |= {"pseudorange_m": 2e7, "flag_valid_pseudorange": valid}
    return message_class("Observables")(observable=[report]).SerializeToString()


def decoding(live=False):
    assembler = EpochAssembler("test", 2, live)
    return assembler, MonitorDecoder(assembler, NEAR_NS)


def test_qzss_is_read_and_other_signals_are_named(caplog):
    assembler, decoder = decoding()
    for channel, (signal, prn) in enumerate(
        [(b"J1", 194), (b"5D", 30), (b"S1", 127), (b"9Z", 1), (b"1G", 3)]
    ):
        decoder.feed(datagram(channel, 1000.0, signal, prn))
    assembler.flush()
    (epoch,) = assembler.take(9)
    assert epoch["satellite"][: epoch["count"]].tolist() == [202, 330]
    assert all(words in caplog.text for words in ("'S1' (SBAS L1)", "'9Z' is unknown", "'1G' (GLONASS L1)"))


@pytest.mark.parametrize("idle_s", [0.0, 5000.0, 12.5], ids=["none", "ahead", "behind"])
def test_channels_without_a_valid_time_neither_move_it_nor_hold_epochs_up(idle_s):
    assembler, decoder = decoding(live=True)
    given = []
    for epoch in range(20):
        for channel in range(10):
            valid = channel < 4 or (channel == 9 and epoch < 10)
            decoder.feed(
                datagram(channel, 1000 + epoch / 50 if valid else idle_s, prn=channel + 1, valid=valid)
            )
        given += assembler.take(99)["count"].tolist()
        assert len(given) == (epoch + 1 if epoch else 0)
    assert given == [5] * 10 + [4] * 10


@pytest.mark.parametrize(("channel", "idle_s"), [(0, 0.0), (3, 990.0)], ids=["blank", "repeated"])
def test_a_stale_idle_report_in_a_flood_costs_no_measurement(channel, idle_s):
    assembler, decoder = decoding(live=True)
    given = []
    for epoch in range(5):
        for each in sorted(range(5), key=channel.__eq__):
            decoder.feed(datagram(each, 1000 + epoch / 50, prn=each + 1))
            decoder.feed(datagram(channel, idle_s, valid=False))
            given += assembler.take(99)["count"].tolist()
    assert given == [5] * 5


def test_a_dump_has_room_for_every_signal_of_its_configuration(tmp_path, caplog):
    conf = tmp_path / "a.conf"
    conf.write_text("Channels_J5.count=1\nChannels_J1.count=2\nChannels_1C.count=1\nChannels_1D.count=0\n")
    assert channel_signals(conf) == ["1C", "J1", "J1", "J5"] and not caplog.text
    conf.write_text("Channels_9Z.count=2\nChannels_1B.count=1\n")
    assert channel_signals(conf) == ["1B", "9Z", "9Z"]
    conf.write_text("Channels_1D.count=1\nChannels_B3.count=1\nChannels_1C.count=1\n")
    assert channel_signals(conf) == ["1C", "", ""] and "order of the 1D, B3 channels" in caplog.text


def test_the_observation_date_goes_before_pre_2009_file(tmp_path):
    (tmp_path / "a").write_text("GNSS-SDR.pre_2009_file=true\nGNSS-SDR.observation_date=1995-12-20\n")
    time_ns, key = stated_era(tmp_path / "a")
    assert abs(time_ns // WEEK_NS - 832) < 53 and key == "observation_date"


def test_a_reduced_galileo_ephemeris_is_dropped():
    orbit = {"PRN": 11, "WN": 1345, "tow": 1000, "toe": 1000, "toc": 1000, "sqrtA": 5440.6, "i_0": 0.311}
    reduced, whole = (
        b"E" + message_class("GalileoEphemeris")(**orbit, **more).SerializeToString()
        for more in ({}, {"OMEGAdot": -5.5e-9, "delta_n": 3e-9})
    )
    assert from_datagram(whole) is not None and from_datagram(reduced) is None


@pytest.mark.parametrize("signal", [b"L5", b"1B", b"5X"])
@pytest.mark.parametrize("phase", range(5))
def test_a_half_cycle_slip_is_found_from_one_symbol_in_20_ms(signal, phase):
    message, (length, first, known) = MESSAGES[signal], known_symbols(signal, 7)
    symbols = np.random.default_rng(phase).integers(0, 2, (60_000 // message.symbol_ms // length, length))
    symbols[:, first : first + len(known)] = known
    watch, checks = PolarityWatch(signal, 7), []
    for index in range(phase, symbols.size, 20 // message.symbol_ms):
        end_ms = (index + 1) * message.symbol_ms
        value = (2.0 * symbols.flat[index] - 1) * (-1 if end_ms > 27_000 else 1)
        watch.observe(end_ms, *((0.1, value) if message.in_quadrature else (value, 0.1)))
        checks += [(end_ms > 27_000, watch.inverted)] if watch.just_checked else []
    assert set(checks) == {(False, False), (True, True)} and len(checks) >= 5
