import re
import subprocess
import warnings
from datetime import datetime

import numpy as np
import pytest

from made_orbits import NUMBERS, glonass_text
from rinex_edits import states
from srgps.formats import glonass
from srgps.gnss.navigation import Navigation, select_ephemeris
from srgps.gnss.time import SECOND_NS, from_datetime
from srgps.inputs.opening import read_navigation

NOON_NS = from_datetime(datetime(2024, 6, 24, 12))


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        (tmp_path / "glonass.nav").write_text(text)
        return read_navigation(tmp_path / "glonass.nav")

    return read_text


@pytest.mark.parametrize("version", [2.11, 3.04, 3.05, 4.0])
def test_every_version_gives_the_state_at_its_time_in_utc(read, version):
    (ephemeris,) = read(glonass_text(version))
    assert (ephemeris["satellite"], ephemeris["channel"], ephemeris["healthy"]) == (407, -4, True)
    positions_m, clocks_s = states(ephemeris, [NOON_NS + 18 * SECOND_NS, NOON_NS + 918 * SECOND_NS])
    np.testing.assert_allclose(positions_m[0], [12e6, 9e6, 20.63e6], rtol=0, atol=0.03)
    np.testing.assert_allclose(clocks_s, [2e-5, 2e-5 + 900e-12], rtol=0, atol=1e-10)


@pytest.mark.parametrize(("index", "value"), [(3, 1e5), (4, 30), (5, 1e-3), (10, -9), (0, 1.0), (8, 0)])
def test_an_impossible_state_is_dropped(read, caplog, index, value):
    assert len(read(glonass_text(3.04, [*NUMBERS[:index], value, *NUMBERS[index + 1 :]]))) == 0
    assert "line 3: this ephemeris is incomplete or damaged" in caplog.text


def test_health_and_an_unsigned_channel(read):
    (ephemeris,) = read(glonass_text(2.11, [*NUMBERS[:6], 1, *NUMBERS[7:10], 252, *NUMBERS[11:]]))
    assert (ephemeris["channel"], ephemeris["healthy"]) == (-4, False)


def test_a_record_gives_its_numbers_again(read):
    (ephemeris,) = read(glonass_text(3.04))
    utc_ns, numbers = glonass.to_numbers(ephemeris)
    (again,), sound = glonass.to_ephemerides(np.array([407]), np.array([utc_ns]), numbers[None])
    times_ns = NOON_NS + 600 * SECOND_NS * np.arange(-3, 4)
    assert sound.all() and utc_ns == NOON_NS and again["channel"] == -4
    np.testing.assert_allclose(states(again, times_ns)[0], states(ephemeris, times_ns)[0], rtol=0, atol=0.5)


def test_a_dataset_gives_what_its_file_does(read, tmp_path):
    import georinex

    ours = read(glonass_text(3.04))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = read_navigation(georinex.load(tmp_path / "glonass.nav"))
    np.testing.assert_allclose(*(states(each[0], [NOON_NS])[0] for each in (ours, theirs)), rtol=0, atol=1e-3)


def test_orbits_and_clocks_agree_with_rtklibs(shared, program, tmp_path):
    folder = shared / "data" / "pairs" / "wtzr-wtzz"
    observations, nav = next(folder.glob("WTZR*")), next(folder.glob("ESBC*"))
    command = [program("rnx2rtkp"), "-p", "0", "-sys", "R", "-ti", "240", "-x", "4", "-o", "out.pos"]
    subprocess.run([*command, observations, nav], cwd=tmp_path, check=True, capture_output=True)
    pattern = r"(\S+ \S+) sat=\s*(\d+) rs=\s*(\S+)\s+(\S+)\s+(\S+) dts=\s*(\S+) var=.* svh=00"
    navigation, misses = Navigation(read_navigation(nav)), []
    for date, number, *values in re.findall(pattern, (tmp_path / "out.pos.trace").read_text()):
        time_ns = from_datetime(datetime.strptime(date, "%Y/%m/%d %H:%M:%S.%f"))
        if float(values[0]) and 32 < int(number) < 60:  # RTKLIB numbers them after GPS's.
            row = select_ephemeris(*navigation.table, 400 + int(number) - 32, time_ns)
            assert row >= 0
            position_m, clock_s = states(navigation.ephemerides[row], [time_ns])
            misses.append(
                [*(position_m[0] - np.array(values[:3], float)), clock_s[0] - 1e-9 * float(values[3])]
            )
    assert len(misses) > 100
    assert np.linalg.norm(np.array(misses)[:, :3], axis=1).max() < 0.03
    assert np.abs(misses)[:, 3].max() < 1e-10
