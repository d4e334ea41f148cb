import warnings

import numpy as np
import pytest

import srgps
from rinex_edits import Pair, contents, read, rinex_2, sp3, split, states
from srgps.errors import InputError
from srgps.formats.products.orbit_table import fit_table
from srgps.gnss.constants import EARTH_GM_M3_S2, EARTH_RADIUS_M, EARTH_RATE_RAD_S
from srgps.gnss.navigation import Navigation, select_ephemeris
from srgps.gnss.time import SECOND_NS, to_datetime
from srgps.inputs.kinds import expand
from srgps.inputs.opening import read_navigation
from srgps.records import LOST_LOCK

QUARTER_NS = 900 * SECOND_NS


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    return Pair(tmp_path_factory.mktemp("pair"), duration_s=60, systems="GEC")


def georinex_load(path, **options):
    import georinex

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return georinex.load(path, **options)


def solve(*files, **options):
    return srgps.solve(*files, engine="python", **options)


def test_overlapping_files_in_any_order(pair, tmp_path, caplog):
    header, epochs = split(pair.text())
    for name, part in {"a": epochs[40:], "b": epochs[:25], "c": epochs[15:45], "d": epochs[5:9]}.items():
        (tmp_path / f"{name}.obs").write_text(header + "".join(part))
    pair.assert_same(solve(tmp_path / "*.obs", pair.paths["base"], pair.paths["nav"]))
    assert contents(read([tmp_path / "c.obs", tmp_path / "[ab].obs"], size=1)) == contents(pair.epochs())
    assert not caplog.text


def test_two_receivers_under_one_pattern_are_refused(pair):
    with pytest.raises(InputError, match="not one receiver's"):
        read([pair.paths["rover"], pair.paths["base"]])


def test_patterns(tmp_path):
    (tmp_path / "day[1].obs").touch()
    assert expand([tmp_path / "day[1].obs", str(tmp_path / "*.obs")]) == [tmp_path / "day[1].obs"]
    with pytest.raises(InputError, match="no file matches"):
        expand(tmp_path / "*.nav")


def test_start_and_end_are_inclusive(pair):
    times_ns = pair.epochs()["time_ns"]
    solution = solve(
        *pair.paths.values(), start=str(to_datetime(times_ns[10])), end=to_datetime(times_ns[19])
    )
    np.testing.assert_array_equal(solution.time_gps, pair.clean.time_gps[10:20])
    with pytest.raises(
        InputError, match=r"no epoch between the start and the end .* 02:00:00 to .* 02:00:59"
    ):
        solve(*pair.paths.values(), start="2025-06-05")
    with pytest.raises(InputError, match="is after the end"):
        solve(*pair.paths.values(), start="2025-06-04 02:00:30", end="2025-06-04 02:00:10")


def test_no_navigation_and_a_source_of_the_wrong_type(pair):
    with pytest.raises(InputError, match="no navigation data"):
        solve(pair.paths["rover"], pair.paths["base"])
    with pytest.raises(InputError, match="the base is a float"):
        solve(pair.paths["rover"], 1.5, pair.paths["nav"])


def test_dataset_and_netcdf_give_the_files_own_epochs(pair, tmp_path):
    epochs = pair.epochs()[:4]
    epochs["flags"][2, 0] = LOST_LOCK
    dataset = georinex_load(pair.save(epochs), useindicators=True, out=tmp_path / "rover.nc")
    (tmp_path / "rover.nc").rename(tmp_path / "any name")
    assert contents(read(dataset, size=3)) == contents(read(tmp_path / "any name")) == contents(epochs)
    with pytest.raises(InputError, match="holds no ephemerides"):
        read_navigation(tmp_path / "any name")
    with pytest.raises(InputError, match="damaged NetCDF"):
        read(pair.save((tmp_path / "any name").read_bytes()[:3000]))


def test_real_pair_as_datasets_has_the_tags_that_were_written(shared):
    folder = shared / "data" / "pairs" / "gsi-0759-3040"
    files = [folder / name for name in ("07590920.05o", "30400920.05o", "07590920.05n")]
    datasets = [georinex_load(path, useindicators=True) for path in files]
    for path, dataset in zip(files[:2], datasets, strict=False):
        found, written = contents(read(dataset)), dict(contents(read(path)))
        assert len(found) > 100
        assert all(written[time_ns] == own for time_ns, own in found)
    ours, theirs = solve(*datasets), solve(*files)
    assert np.median(ours.length_m) == pytest.approx(np.median(theirs.length_m), abs=0.05)


@pytest.mark.parametrize("fast", [False, True])
def test_ten_hertz_tags_that_georinex_cuts_are_restored(pair, caplog, fast):
    epochs = pair.epochs()
    epochs["time_ns"] = epochs["time_ns"][0] + np.arange(60) * SECOND_NS // 10
    dataset = georinex_load(pair.save(rinex_2(epochs)), fast=fast)
    assert (dataset.time.dt.microsecond % 100_000).any()
    np.testing.assert_array_equal(read(dataset)["time_ns"], epochs["time_ns"])
    assert "useindicators=True" in caplog.text


def position_m(navigation, satellite, time_ns):
    row = select_ephemeris(*navigation.table, satellite, time_ns)
    return None if row < 0 else states(navigation.ephemerides[row], [time_ns])


@pytest.mark.parametrize(("system", "lag_s"), [("GPS", 0), ("UTC", 18)])
def test_sp3_in_place_of_navigation(pair, system, lag_s):
    orbits, times_ns = pair.simulation.orbits, pair.epochs()["time_ns"][0] + QUARTER_NS * np.arange(-6, 7)
    days = [pair.save(sp3(orbits, part, system, lag_s)) for part in (times_ns[6:], times_ns[:6])]
    navigation = Navigation(read_navigation(days))
    for orbit in orbits:
        between_ns = times_ns[7] + 400 * SECOND_NS
        found, truth = position_m(navigation, orbit["satellite"], between_ns), states(orbit, [between_ns])
        assert np.linalg.norm(found[0] - truth[0]) < 0.01
        assert abs(found[1] - truth[1]) < 1e-10
    assert position_m(navigation, 1, times_ns[-1] + 2 * QUARTER_NS) is None
    solution = solve(pair.paths["rover"], pair.paths["base"], *days)
    assert pair.misleading(solution) == 0
    assert np.abs(solution.up_m - pair.clean.up_m).max() < 0.005


def test_sp3_with_absent_and_damaged_lines(pair, caplog):
    orbits, times_ns = pair.simulation.orbits[:3], pair.epochs()["time_ns"][0] + QUARTER_NS * np.arange(12)
    lines = sp3(orbits, times_ns).splitlines()
    first = next(number for number, line in enumerate(lines) if line.startswith("*"))
    del lines[first + 9]
    lines[first + 21] = lines[first + 21][:25]
    navigation = Navigation(read_navigation(pair.save("\n".join(lines))))
    assert f"line {first + 22} is damaged" in caplog.text
    for orbit in orbits:
        found = position_m(navigation, orbit["satellite"], times_ns[2])
        assert np.linalg.norm(found[0] - states(orbit, times_ns[2:3])[0]) < 0.01


def integrated_m(axis_m, eccentricity, inclination_deg, seconds):
    """Earth-fixed positions under flattening, the Moon and sunlight, which no set fits exactly."""
    from scipy.integrate import solve_ivp

    def rates(time_s, state):
        position, radius = state[:3], np.linalg.norm(state[:3])
        flattening = 1.5 * 1.08263e-3 * (EARTH_RADIUS_M / radius) ** 2
        gains = 1 + flattening * (np.array([1, 1, 3]) - 5 * (position[2] / radius) ** 2)
        angle = 1 + 2.66e-6 * time_s
        moon = 3.84e8 * np.array([np.cos(angle), 0.92 * np.sin(angle), 0.392 * np.sin(angle)])
        tide = 4.9e12 * ((moon - position) / np.linalg.norm(moon - position) ** 3 - moon / 3.84e8**3)
        return [*state[3:], *(tide - EARTH_GM_M3_S2 * gains * position / radius**3 + [1e-7, 0, 0])]

    speed = np.sqrt(EARTH_GM_M3_S2 / axis_m * (1 + eccentricity) / (1 - eccentricity))
    tilt = np.radians(inclination_deg)
    start = [axis_m * (1 - eccentricity), 0, 0, 0, speed * np.cos(tilt), speed * np.sin(tilt)]
    x, y, z = solve_ivp(rates, (0, seconds[-1]), start, "DOP853", seconds, rtol=1e-13, atol=1e-6).y[:3]
    turned = (x + 1j * y) * np.exp(-1j * (EARTH_RATE_RAD_S * seconds + 2))
    return np.column_stack([turned.real, turned.imag, z])


@pytest.mark.parametrize(
    ("satellite", "axis_m", "eccentricity", "inclination_deg", "limit_m"),
    [
        (5, 26.56e6, 0.02, 55, 0.05),
        (111, 29.6e6, 0, 56, 0.05),
        (114, 27.98e6, 0.16, 50, 0.4),
        (202, 42.164e6, 0.075, 41, 0.05),
        (207, 42.164e6, 0.0002, 0.05, 0.4),
        (303, 42.164e6, 0.0005, 1.5, 0.05),
    ],
)
def test_fit_follows_a_perturbed_orbit(satellite, axis_m, eccentricity, inclination_deg, limit_m):
    seconds = np.arange(0, 12 * 3600 + 1, 450)
    times_ns = 2369 * 604_800 * SECOND_NS - 20 * QUARTER_NS + seconds * SECOND_NS
    truth_m = integrated_m(axis_m, eccentricity, inclination_deg, seconds)
    navigation = Navigation(fit_table(satellite, times_ns[::2], truth_m[::2], np.zeros(len(seconds[::2]))))
    found_m = np.concatenate([position_m(navigation, satellite, time_ns)[0] for time_ns in times_ns])
    assert np.linalg.norm(found_m - truth_m, axis=1).max() < limit_m

    truth_m[48:] += 30  # A manoeuvre.
    navigation = Navigation(fit_table(satellite, times_ns[::2], truth_m[::2], np.zeros(len(seconds[::2]))))
    found = [position_m(navigation, satellite, time_ns) for time_ns in times_ns]
    assert found[47] is None  # Between the last point before it and the first after.
    assert max(np.linalg.norm(at[0] - m) for at, m in zip(found, truth_m, strict=True) if at) < 2 * limit_m
