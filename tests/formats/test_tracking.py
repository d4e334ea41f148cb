import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sdr_support import breaks, signal_of
from srgps.formats.tracking import TrackingDecoder
from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.time import from_week
from srgps.records import HALF_CYCLE, LOST_LOCK, SQUARING


def message(prn=1, time_s=100.0, **changes):
    plain = {"version": 1, "satellite": f"G{prn:02d}", "signal": "1C", "week": 2369, "receive_time_s": time_s}
    return plain | {"pseudorange_m": 2e7, "phase_cycles": 5.25, "lock": True} | changes


def epochs_of(messages, **options):
    decoder = TrackingDecoder(**options)
    decoder.feed([message(prn, 99.0) for prn in range(20, 24)])
    decoder.feed_json(json.dumps(messages).encode())
    decoder.assembler.flush()
    return decoder.assembler.take(1000)[1:]


def test_a_message_becomes_a_channel():
    [epoch] = epochs_of(message(satellite="E11", signal="5Q", cn0_dbhz=41.5, doppler_hz=-20))
    fields = ("satellite", "band", "attribute", "code_m", "phase_cycles", "doppler_hz", "cn0_dbhz", "flags")
    assert [epoch[name][0] for name in fields] == [
        111,
        5,
        ord("Q"),
        2e7,
        5.25,
        -20,
        41.5,
        HALF_CYCLE | LOST_LOCK,
    ]
    assert (epoch["time_ns"], epoch["count"]) == (from_week(2369, 100), 1)


def test_a_transmit_time_in_the_week_before_gives_the_range():
    sent = {"week": 2370, "pseudorange_m": None, "transmit_time_s": 604_799.95}
    [epoch] = epochs_of([message(prn, 0.02, **sent) for prn in range(1, 5)])
    assert epoch["code_m"][0] == pytest.approx(0.07 * LIGHT_M_S, abs=0.05)


def test_lock_and_polarity_become_flags():
    states = [(1, "unknown"), (1, "unknown"), (1, "checked"), (1, "checked"), (0, "known"), (2, "known")]
    states += [(2, "known"), (3, "known")]
    epochs = epochs_of(
        [message(1, 100 + i, lock=lock, polarity=word) for i, (lock, word) in enumerate(states)]
    )
    assert breaks(epochs, 1, 1) == [0, 2, 4, 6]
    assert (signal_of(epochs, 1, 1)[2] // 2 * 2).tolist() == [HALF_CYCLE] * 2 + [SQUARING] * 2 + [0] * 3


def test_channels_with_their_own_instants_are_brought_to_common_epochs(caplog):
    def cycles(prn, time_s):
        return 3000 * prn * (time_s - 100) + 50 * (time_s - 100) ** 2  # 2 g

    times = sorted((99.903 + 0.02 * k + 0.0031 * prn, prn) for k in range(30) for prn in range(1, 5))
    epochs = epochs_of([message(prn, at, phase_cycles=cycles(prn, at)) for at, prn in times], interval_s=0.1)
    tags_s = (epochs["time_ns"] - from_week(2369, 0)) / 1e9
    assert tags_s.tolist() == [100.0, 100.1, 100.2, 100.3, 100.4] and not caplog.text
    for prn in range(1, 5):
        assert np.allclose(signal_of(epochs, prn, 1)[1], cycles(prn, tags_s), rtol=0, atol=0.006)


def test_nothing_is_interpolated_over_a_long_span_or_a_slip(caplog):
    assert not len(epochs_of([message(1, 99.99), message(1, 100.01, lock=2)], interval_s=1))
    assert not len(epochs_of([message(1, 99.9), message(1, 100.1)], interval_s=1))
    assert "too far to interpolate" in caplog.text


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"version": 2, "novelty": 1}, "Upgrade"),
        ({"cn0_db_hz": 40}, "Did you mean 'cn0_dbhz'?"),
        ({"satellite": "S05"}, "such as G05"),
        ({"signal": "7Q"}, "system G has no band 7"),
        ({"phase_cycles": None}, "it has no phase_cycles"),
        ({"phase_cycles": float("nan")}, "must be a number from"),
        ({"transmit_time_s": 99.93}, "either pseudorange_m or transmit_time_s"),
        ({"week": 2369.5}, "whole number"),
        ({"lock": 10**400}, "too large"),
    ],
)
def test_a_bad_message_is_dropped_with_one_warning(caplog, changes, complaint):
    [epoch] = epochs_of([message(1, **changes), message(2, **changes), message(3)])
    assert epoch["satellite"][: epoch["count"]].tolist() == [3] and caplog.text.count(complaint) == 1


@pytest.mark.parametrize("data", [b"\xff{", b"[" * 100_000, b" " * 300_000, b"7"], ids=len)
def test_what_is_no_message_is_dropped(caplog, data):
    TrackingDecoder().feed_json(data)
    assert "one is dropped" in caplog.text


VALUES = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3) | st.lists(st.integers())
)


@given(st.dictionaries(st.sampled_from([*message(), "doppler_hz", "polarity"]), VALUES, max_size=2))
def test_any_values_give_sound_records_or_none(changes):
    for epoch in epochs_of([message(prn) | changes for prn in range(1, 6)]):
        assert np.isfinite(epoch["code_m"]).all() and np.isfinite(epoch["phase_cycles"]).all()
