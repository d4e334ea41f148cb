import json
import re
import tracemalloc
import warnings
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rinex_edits import channels, contents, read, record, rinex_2, split
from srgps.errors import InputError
from srgps.formats.rinex.header import REPAIRED_SDR_COMMENT
from srgps.formats.rinex.writer import ObservationWriter
from srgps.gnss.time import SECOND_NS, from_datetime
from srgps.inputs.opening import open_recording
from srgps.records import EPOCH, HALF_CYCLE, LOST_LOCK, MAX_CHANNELS, SQUARING, UNFIXABLE

START_NS = from_datetime(datetime(2024, 2, 29, 23, 59, 58))
TYPES = record("G    4 C1C L1C C2W L2W", "SYS / # / OBS TYPES")
LINE = "G05  21000000.123 7 110000000.25017  21000001.500    86000000.75027\n"


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("observations") / "file"
    return lambda text: (path.write_bytes(text.encode("latin-1")), path)[1]


def rinex_3(records=TYPES, lines=LINE, seconds=(0,), system="G", flag=0):
    text = record(f"     3.04           OBSERVATION DATA    {system}", "RINEX VERSION / TYPE")
    text += records + record("", "END OF HEADER")
    count = lines.count("\n")
    return text + "".join(
        f"> 2024 06 24 08 20{second:11.7f}  {flag}{count:3d}\n{lines}" for second in seconds
    )


@st.composite
def gps_epochs(draw):
    """Any values that RINEX can hold, on L1 and L2, some of them missing."""
    steps = draw(st.lists(st.integers(1, 10**12), min_size=1, max_size=4))
    epochs = np.zeros(len(steps), EPOCH)
    epochs["time_ns"] = START_NS + 100 * np.cumsum(steps)
    ranges = {"phase_cycles": (-999_999_998, 999_999_998), "doppler_hz": (-8000, 8000), "cn0_dbhz": (1, 60)}
    generator = np.random.default_rng(draw(st.integers(0, 2**32)))
    for epoch in epochs:
        prns = draw(st.lists(st.integers(1, 99), min_size=1, max_size=14, unique=True))
        count = epoch["count"] = 2 * len(prns)
        epoch["satellite"][:count] = np.repeat(prns, 2)
        epoch["band"][:count], epoch["attribute"][:count] = [1, 2] * len(prns), list(b"CW") * len(prns)
        epoch["code_m"][:count] = generator.integers(1, 10**12, count) / 1000
        for name, (low, high) in ranges.items():
            values = generator.integers(low * 1000, high * 1000, count) // 10 ** generator.integers(
                0, 3, count
            )
            values = np.where(generator.random(count) < 0.2, np.nan, (values | 1) / 1000)
            epoch[name][:count] = values
        epoch["flags"][:count] = generator.integers(0, 4, count) * np.isfinite(epoch["phase_cycles"][:count])
    return epochs


def as_text(epochs, version, save):
    if version == 2:
        return rinex_2(epochs, "C1 L1 D1 S1 P2 L2 D2 S2")
    writer = ObservationWriter(path := save(""))
    writer.write(epochs)
    writer.close()
    return path.read_text()


@given(gps_epochs(), st.sampled_from([2, 3]), st.integers(1, 5))
def test_what_is_written_is_read(save, epochs, version, size):
    assert contents(read(save(as_text(epochs, version, save)), size)) == contents(epochs)


@given(
    gps_epochs(),
    st.sampled_from([2, 3]),
    st.floats(0, 1),
    st.sampled_from(["cut", "lose", "double", "shift"]),
)
def test_damage_never_gives_a_wrong_value(save, epochs, version, place, kind):
    text = as_text(epochs, version, save)
    body = text.index("\n", text.index("END OF HEADER")) + 1
    at = body + int(place * (len(text) - 1 - body))
    start, end = text.rfind("\n", 0, at) + 1, text.index("\n", at) + 1
    damaged = {
        "cut": text[:at],
        "lose": text[:start] + text[end:],
        "double": text[:end] + text[start:],
        "shift": text[:start] + text[start:end].replace("  ", "   ", 1) + text[end:],
    }[kind]
    try:
        found = contents(read(save(damaged)))
    except InputError as error:
        assert "file" in str(error)
        return
    truth = dict(contents(epochs))
    for time_ns, own in found:
        assert {key: values[:4] for key, values in own.items()} == {
            key: values[:4] for key, values in truth[time_ns].items()
        }


@pytest.mark.parametrize(
    ("folder", "role", "count"),
    [("wtzr-wtzz", "rover", 2), ("mosaic-1m", "rover", 2), ("f9p-1km", "base", 4), ("hers-hert", "base", 40)],
)
def test_agrees_with_georinex(shared, save, folder, role, count):
    import georinex

    folder = shared / "data" / "pairs" / folder
    text = (folder / json.loads((folder / "pair.json").read_text())[role]).read_text("latin-1")[:200_000]
    path = save("".join(re.split(r"(?m)^(?=>| 18 01 01)", text)[: count + 1]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dataset = georinex.load(path, useindicators=True)
    epochs = read(path)
    times_ns = [from_datetime(moment) for moment in dataset.time.values.astype("datetime64[us]").tolist()]
    assert list(epochs["time_ns"]) == times_ns
    for row, epoch in enumerate(epochs):
        ours = {
            (name[:3], kind + name[4:]): value
            for name, values in channels(epoch).items()
            for kind, value in zip("CLDS", values, strict=False)
            if value is not None
        }
        theirs = {}
        for name in filter(re.compile("[CLDSP][0-9][A-Z]?").fullmatch, dataset):
            signal = {"C1": "C1C", "L1": "L1C", "P1": "C1W", "P2": "C2W", "L2": "L2W"}.get(name, name)
            for sv, value in zip(dataset.sv.values, dataset[name].values[row], strict=True):
                if sv[0] in "GEJCR" and value and np.isfinite(value):
                    theirs[sv, signal] = value
        assert len(ours) > 20
        # Doppler and strength are not kept for a signal that has neither code nor carrier.
        assert ours == {key: value for key, value in theirs.items() if key[1][0] in "CL" or key in ours}


@pytest.mark.parametrize(
    ("name", "epochs"),
    [
        ("gsi-0759-3040/07590920.05o", 120),
        ("moflux-canopy/MOZA_12h.25o.gz", 2880),
        ("mosaic-1m/base.obs", 301),
    ],
)
def test_real_files_are_read_whole_without_warnings(shared, name, epochs, caplog):
    recording = open_recording(shared / "data" / "pairs" / name)
    assert sum(map(len, recording.batches(100))) == epochs
    assert (recording.progress, recording.sdr) == (1, False)
    assert "WARNING" not in caplog.text


def test_gnss_sdr_columns_and_polarity(shared, save):
    path = shared / "data" / "gnss-sdr" / "air" / "air.obs"
    header, epochs = split(path.read_text())
    first = epochs[0].splitlines()[1].split()
    found = channels(read(path)[0])
    assert found[f"{first[0]} 2S"] == (*(float(first[i]) for i in (8, 10, 12, 14)), HALF_CYCLE)
    assert found[f"{first[0]} 1C"][4] == HALF_CYCLE
    assert open_recording(path).sdr
    cured = header + re.sub(r"(?m)^(G.{64})", r"\1  ", "".join(epochs))
    assert contents(read(save(cured))) == contents(read(path))


def test_repaired_sdr_file_keeps_its_origin(save):
    path = save(rinex_3(TYPES + record(REPAIRED_SDR_COMMENT, "COMMENT")))
    assert open_recording(path).sdr
    assert [values[4] for values in channels(read(path)[0]).values()] == [SQUARING | 1, SQUARING | 2]


@pytest.mark.parametrize(
    ("system", "named", "lag_s"),
    [("G", "", 0), ("M", "GAL", 0), ("M", "BDT", 14), ("C", "", 14), ("M", "GLO", 18)],
)
def test_times_become_gps_time(save, system, named, lag_s):
    first = record(f"  2024     6    24     8    20    0.0000000     {named}", "TIME OF FIRST OBS")
    epochs = read(save(rinex_3(TYPES + first, system=system)))
    assert epochs["time_ns"][0] == from_datetime(datetime(2024, 6, 24, 8, 20, lag_s))


def test_scale_factors_antenna_and_power_failure(save):
    records = TYPES + record("G  100   2 L1C L2W", "SYS / SCALE FACTOR")
    records += record(f"{'123':20}{'MADEUP          DOME'}", "ANT # / TYPE")
    epoch = read(save(rinex_3(records, flag=1)))[0]
    assert bytes(epoch["antenna"]) == b"MADEUP          DOME"
    assert epoch["phase_cycles"][0] == pytest.approx(1100000.0025, abs=1e-9)
    assert channels(epoch)["G05 2W"][::4] == (21000001.5, LOST_LOCK | UNFIXABLE)


def test_rinex_2_wavelength_factors_and_signals(save):
    epochs = read(save(rinex_3(lines=LINE + LINE.replace("G05", "G17"))))
    factors = record("     1     2", "WAVELENGTH FACT L1/2") + record(
        "     1     1     1   G17", "WAVELENGTH FACT L1/2"
    )
    found = channels(read(save(rinex_2(epochs, "L1 C1 P1 L2 P2", factors)))[0])
    assert (found["G05 2W"][4], found["G17 2W"][4], found["G05 1C"][4]) == (HALF_CYCLE, UNFIXABLE, LOST_LOCK)
    assert found["G05 1W"][:2] == (21000000.123, None)

    civil = re.sub(r"(?m)^ {2}21000001\.500 {4}(?=21000001)", " " * 18, rinex_2(epochs, "P2 C2 L2"))
    assert channels(read(save(civil))[0])["G05 2X"][:2] == (21000001.5, 86000000.75)


def test_other_systems_get_one_note(save, caplog):
    caplog.set_level("INFO", "srgps")
    lines = LINE + "".join(LINE.replace("G05", name) for name in ("S23", "I02"))
    recording = open_recording(save(rinex_3(lines=lines, seconds=range(9), system="M")))
    for _ in range(2):
        assert [batch["count"][0] for batch in recording.batches(1)] == [2] * 9
    assert caplog.text.count("of SBAS, NavIC are not used") == len(caplog.records) == 1


@pytest.mark.parametrize("size", [1, 2, 100])
def test_one_wrong_date_does_not_hide_the_rest(save, size, caplog):
    epochs = read(save(rinex_3(seconds=(0, 1, 52, 3, 4, 1, 5))), size)
    assert list((epochs["time_ns"] - epochs["time_ns"][0]) // SECOND_NS) == [0, 1, 3, 4, 5]
    assert "out of order were skipped (2," in caplog.text


def test_crowded_epoch_keeps_a_signal_of_each_band(save):
    types = [f"{kind}{signal}" for signal in ("1C", "1W", "1X", "2W", "2L", "5Q") for kind in "CL"]
    lines = "".join(f"G{prn:02d}" + f"{2e7 + prn:14.3f}  " * 12 + "\n" for prn in range(1, 81))
    epoch = read(save(rinex_3(record("G   12 " + " ".join(types), "SYS / # / OBS TYPES"), lines)))[0]
    assert epoch["count"] == MAX_CHANNELS
    assert {f"G{prn:02d} {signal}" for prn in range(1, 81) for signal in ("1C", "2W", "5Q")} < set(
        channels(epoch)
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rinex_3(lines=LINE * 257), "line 4: the epoch has over 256 satellites"),
        (rinex_3(lines=LINE[:-1] + " " * 5000 + "\n"), "line 5 is longer than 4 KiB"),
        (rinex_3(TYPES.replace(" L1C", "").replace("L2W", "L2W    ")), "line 5: a number is .* not in the"),
        (
            rinex_3(record("G    2 C1C L1C", "SYS / # / OBS TYPES")),
            "line 5: a number is .* not in the header",
        ),
        (rinex_3(""), "lists no observation types"),
        (
            rinex_3(TYPES + record("   " + "C1C " * 13, "SYS / # / OBS TYPES") * 10),
            "over 128 observation types",
        ),
        (rinex_3(TYPES + record("  2024     6    24  XYZ", "TIME OF FIRST OBS")), "time system XYZ"),
    ],
    ids=range(7),
)
def test_refusals(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read(save(text))


def test_memory_does_not_grow_with_the_file(save):
    peaks = []
    for count in (6000, 30_000):
        header, _ = split(rinex_3())
        tags = (
            f"> 2024 06 24 {i // 3600:02d} {i // 60 % 60:02d}{i % 60:11.7f}  0  8\n" for i in range(count)
        )
        recording = open_recording(save(header + "".join(tag + LINE * 8 for tag in tags)))
        tracemalloc.start()
        assert sum(map(len, recording.batches(256))) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.25 * peaks[0]


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("     3.04", "    3.040", ""),
        ("     3.04", "       3.", ""),
        ("G    4", "G    3", "announces 3 observation types, but lists 4"),
        ("G    4", "G    5", "announces 5 observation types, but lists 4"),
        (r"\Z", "END OF FILE\n", ""),
        (r"\Z", "\n  end of file", ""),
        (r"\Z", record("", "END OF FILE"), ""),
        (r"\Z", "logging stopped\n", "belongs to no epoch"),
    ],
)
def test_slips_whose_meaning_is_plain_lose_no_epoch(save, caplog, old, new, warning):
    text = rinex_3(seconds=range(3))
    clean = contents(read(save(text)))
    assert contents(read(save(re.sub(old, new, text, count=1)))) == clean
    assert warning in caplog.text and len(caplog.records) == bool(warning)


def test_an_end_of_file_line_in_rinex_2(save, caplog):
    text = rinex_2(read(save(rinex_3(seconds=range(3)))))
    assert len(read(save(text + "END OF FILE\n"))) == 3 and not caplog.records


def test_the_logbook_has_stations_marks_and_channels(save):
    def height(text):
        return record(text, "ANTENNA: DELTA H/E/N")

    records = TYPES + height("        1,5000                       .2500") + record("A", "MARKER NAME")
    records += record("  2 R01  1 R10 -7", "GLONASS SLOT / FRQ #") + record(
        "  2024 6 24 BDT", "TIME OF FIRST OBS"
    )
    header, epochs = split(rinex_3(records, seconds=range(3)))
    events = "> 2024 06 24 08 20  0.1234567  5  0\n", f">{4:31}  1\n{height('2 0 0')}"
    recording = open_recording(save(header + epochs[0] + events[0] + epochs[1] + events[1] + epochs[2]))
    for size in (1, 9):
        times_ns = np.concatenate([batch["time_ns"] for batch in recording.batches(size)])
        logbook = recording.logbook
        assert [mark.time_ns for mark in logbook.marks] == [times_ns[0] + 123_456_700]
        found = [(since_ns, each.marker, each.offset_m) for since_ns, each in logbook.stations]
        assert found == [(0, "A", (0, 0.25, 1.5)), (times_ns[2], "A", (0, 0, 2))]
        assert logbook.glonass_channels == {1: 1, 10: -7}


def test_glonass_in_rinex_2_keeps_its_two_codes_apart(save):
    text = rinex_2(read(save(rinex_3())), "L1 C1 P1 L2 P2").replace("G05", "R05")
    assert set(channels(read(save(text))[0])) == {"R05 1C", "R05 1P", "R05 2P"}
