import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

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
