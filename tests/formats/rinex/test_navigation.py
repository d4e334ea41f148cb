import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rinex_edits import record
from srgps.formats.rinex.fields import read_real
from srgps.formats.rinex.writer import write_navigation
from srgps.gnss.navigation import Navigation
from srgps.gnss.orbits import EPHEMERIS
from srgps.inputs.opening import read_navigation
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A file of all four systems, and the records in it."""
    path = tmp_path_factory.mktemp("navigation") / "nav.rnx"
    ephemerides = Simulation(Scenario(duration_s=60)).ephemerides
    write_navigation(path, ephemerides)
    return path, ephemerides


def assert_alike(found, expected, unlike=()):
    found, expected = Navigation(found).ephemerides, Navigation(expected).ephemerides
    assert len(found) == len(expected) > 0
    for name in set(EPHEMERIS.names) - set(unlike):
        if EPHEMERIS[name].kind == "f":
            np.testing.assert_allclose(found[name], expected[name], rtol=1e-12, err_msg=name)
        else:
            np.testing.assert_array_equal(found[name], expected[name], err_msg=name)


def test_what_is_written_is_read(written):
    assert_alike(read_navigation(written[0]), written[1], unlike=["sigma_m"])
    assert (read_navigation(written[0])["sigma_m"] == 2).all()  # The writer's, for sets that claim none.


@given(
    st.floats(-1e12, 1e12).filter(lambda x: not 0 < abs(x) < 1e-60),
    st.sampled_from("DdEe"),
    st.sampled_from(".,"),
)
def test_reals_are_read_as_python_reads_them(value, letter, point):
    text = f"{value:19.12E}"
    data = np.frombuffer(text.replace("E", letter).replace(".", point).encode(), np.uint8)
    assert read_real(data, 0, 19) == pytest.approx(float(text), rel=1e-15, abs=0)


@given(st.floats(0, 1), st.sampled_from(["cut", "lose", "double", "shift", "letter"]))
def test_damage_loses_records_and_changes_none(written, place, kind):
    header, *records = re.split(r"(?m)^(?=[GEJC]\d\d \d{4})", written[0].read_text())
    text, path = header + "".join(records[::40]), written[0].with_name("damaged")
    path.write_text(text)
    sound = read_navigation(path).tolist()
    at = len(header) + int(place * (len(text) - len(header) - 1))
    start, end = text.rfind("\n", 0, at) + 1, text.index("\n", at) + 1
    edits = {
        "cut": text[:at],
        "lose": text[:start] + text[end:],
        "double": text[:end] + text[start:],
        "shift": text[:start] + text[start:end].replace("-", " -", 1) + text[end:],
        "letter": text[:at] + "x" + text[at + 1 :],
    }
    path.write_text(edits[kind])
    found = read_navigation(path).tolist()
    assert set(found) <= set(sound)
    assert kind == "cut" or len(found) >= len(sound) - 2


@pytest.mark.parametrize(("name", "step"), [("gsi-0759-3040/07590920.05n", 8), ("mosaic-1m/base.nav", 9)])
def test_agrees_with_georinex(shared, tmp_path, name, step):
    import georinex

    text = (shared / "data" / "pairs" / name).read_text()
    header, *records = re.split(r"(?m)^(?=[A-Z]\d\d \d{4} |[ \d]\d 05 )", text)
    (tmp_path / "part.rnx").write_text(header + "".join(records[::step]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dataset = georinex.load(tmp_path / "part.rnx")
    assert_alike(read_navigation(tmp_path / "part.rnx"), read_navigation(dataset))


def test_daily_file_of_all_systems_loses_nothing(shared, caplog):
    path = shared / "data" / "pairs" / "wtzr-wtzz" / "ESBC00DNK_R_20201770000_01D_MN.rnx"
    assert len(read_navigation(path)) == len(re.findall(r"(?m)^[GEJCR]\d\d 2020", path.read_text())) > 2000
    assert not caplog.text


def test_gnss_sdr_records_without_a_clock_are_dropped(shared, caplog):
    assert len(read_navigation(shared / "data" / "gnss-sdr" / "air" / "air.nav")) == 0
    assert "unsafe" in caplog.text
    assert "line 11: this ephemeris is incomplete" in caplog.text


def _as_rinex_2(record, name):
    date = [int(word) for word in record[4:23].split()]
    first = f"{name} {date[0] % 100:02d}" + "".join(f"{field:3d}" for field in date[1:5]) + f"{date[5]:5.1f}"
    return first + (record[23:] if len(name) == 3 else record[23:].replace("\n ", "\n"))


@pytest.mark.parametrize(
    ("letter", "kind", "name"),
    [
        ("J", "N: GNSS NAV DATA    J: QZSS", lambda prn: f"J{prn:2d}"),
        ("J", "J: QZSS NAV DATA", lambda prn: f"{prn:2d}"),
        ("J", "N: GPS NAV DATA", lambda prn: f"{92 + prn}"),
        ("E", "N: GNSS NAV DATA    E: Galileo", lambda prn: f"E{prn:02d}"),
        ("E", "L: GALILEO NAV DATA", lambda prn: f"{prn:2d}"),
    ],
)
def test_rinex_2_of_other_systems_than_gps(written, tmp_path, caplog, letter, kind, name):
    records = [
        r for r in re.split(r"(?m)^(?=[GEJC]\d\d \d{4})", written[0].read_text())[1:] if r[0] == letter
    ]
    header = record(f"{'2.12':>9}{'':11}{kind}", "RINEX VERSION / TYPE") + record("", "END OF HEADER")
    (tmp_path / "old").write_text(header + "".join(_as_rinex_2(r, name(int(r[1:3]))) for r in records))
    clean = read_navigation(written[0])
    assert_alike(read_navigation(tmp_path / "old"), clean[clean["satellite"] // 100 == "GEJ".index(letter)])
    assert not caplog.text


@pytest.mark.parametrize(("version", "every"), [("4.00", 0), ("4.00", 2), ("3.04", 1)])
def test_records_are_read_with_or_without_their_eph_lines_in_any_version(written, tmp_path, version, every):
    header, *records = re.split(r"(?m)^(?=[GEJC]\d\d \d{4})", written[0].read_text())
    other = "> STO G01 LNAV\n    2025 06 04 00 00 00 GPUT\n> EPH G01 CNAV\n" + records[3].replace(
        "G04", "G01"
    )
    messages = {"G": "LNAV", "J": "LNAV", "E": "INAV", "C": "D1"}
    body = [
        f"> EPH {each[:3]} {messages[each[0]]}\n" * bool(every and index % every == 0) + each
        for index, each in enumerate(records)
    ]
    (tmp_path / "new").write_text(header.replace("3.04", version) + other + "".join(body))
    assert read_navigation(tmp_path / "new").tolist() == read_navigation(written[0]).tolist()


def test_beidous_generation_is_told_from_the_broadcast(shared):
    found = Navigation(read_navigation(shared / "data" / "pairs" / "mosaic-1m" / "base.nav")).ephemerides
    found = found[(found["satellite"] // 100 == 3) & found["healthy"]]
    assert len(found) > 20
    np.testing.assert_array_equal(found["generation"] == 3, found["satellite"] > 318)  # So it was in 2024.


def test_no_break_spaces_are_blanks(written, tmp_path):
    (tmp_path / "pasted").write_text(written[0].read_text().replace(" ", "\u00a0"), "utf-8")
    assert read_navigation(tmp_path / "pasted").tolist() == read_navigation(written[0]).tolist()
