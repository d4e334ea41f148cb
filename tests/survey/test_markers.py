"""From the base's marker to the rover's, on a simulated pair whose headers are edited."""

import numpy as np
import pytest
from pyproj import Transformer

import srgps
from rinex_edits import Pair, antex, record, split
from srgps.batch import Batch
from srgps.errors import InputError
from srgps.settings import Settings
from srgps.stages.touchdown.stage import local_frames
from srgps.survey.markers import Markers

TO_GEODETIC = Transformer.from_crs("EPSG:4978", "EPSG:4979")
HEIGHT, TYPE = "ANTENNA: DELTA H/E/N", "ANT # / TYPE"
TALL, FLAT = "TALL            NONE", "FLAT            NONE"


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    pair = Pair(tmp_path_factory.mktemp("markers"), kind="static", duration_s=60, systems="GEJC")
    start_ns = pair.clean.records["time_ns"][:1]
    pair.base_m = pair.simulation.base_position_m(start_ns)[0]
    pair.rover_m = pair.base_m + pair.simulation.truth(start_ns)[0]
    pair.axes = local_frames(pair.base_m[None])[0]
    return pair


def triple(*values):
    return "".join(f"{value:14.4f}" for value in values)


def with_record(text, label, content):
    old = next(line for line in text.splitlines(True) if label in line)
    return text.replace(old, record(content, label))


def with_event(text, flag, *records):
    """With an event before epoch 15."""
    header, epochs = split(text)
    return header + "".join(
        [*epochs[:15], f"{epochs[15][:31]}{flag}{len(records):3d}\n", *records, *epochs[15:]]
    )


def raised(pair, role, metres, first=0):
    """One end's epochs, from an antenna that is so much higher from an epoch on."""
    epochs, sky = pair.epochs(role), pair.clean.records[15]
    for satellite, elevation_rad in zip(sky["satellite"][: sky["count"]], sky["elevation_rad"], strict=False):
        own = (epochs["satellite"] == satellite) & (np.arange(len(epochs)) >= first)[:, None]
        wavelengths_m = srgps.gnss.signals.WAVELENGTH_M[satellite // 100, epochs["band"][own]]
        epochs["code_m"][own] -= metres * np.sin(elevation_rad)
        epochs["phase_cycles"][own] -= metres * np.sin(elevation_rad) / wavelengths_m
    return pair.save(epochs).read_text()


def test_heights_and_eccentricities_lead_from_marker_to_marker(pair, caplog):
    caplog.set_level("INFO", "srgps")
    base = with_record(pair.text("base"), HEIGHT, triple(1.8, 0.3, -0.4))
    rover = with_record(pair.text(), HEIGHT, triple(2.0, 0, 0))
    marker_m = pair.base_m - np.array([0.3, -0.4, 1.8]) @ pair.axes
    found = pair.solve(rover=rover, base=base, base_marker_m=marker_m)
    assert found.records["base_m"] == pytest.approx(np.tile(pair.base_m, (60, 1)), abs=1e-5)
    assert (abs(found.marker_height_m - (TO_GEODETIC.transform(*pair.rover_m)[2] - 2)) < found.vpl_m).all()
    assert found.height_m - found.marker_height_m == pytest.approx(2)
    assert not [each for each in caplog.records if each.levelname == "WARNING"]


def test_given_heights_replace_the_headers_and_the_summary_shows_the_chain(pair, tmp_path):
    latitude, longitude, height_m = TO_GEODETIC.transform(*pair.base_m)
    base = pair.save(with_record(pair.text("base"), HEIGHT, triple(1.8, 0, 0)))
    settings = Settings(
        base_llh=(latitude, longitude, height_m - 1.25), base_height_m=1.25, rover_height_m=0.5
    )
    batches = []
    text = srgps.api.solve_to_files(
        pair.paths["rover"], base, pair.paths["nav"], settings, None, engine="python", keep=batches.append
    ).text()
    assert batches[0]["base_m"][0] == pytest.approx(pair.base_m, abs=1e-5)
    for words in (
        f"height {height_m - 1.25:.4f} m",
        "1.2500 m (given; 1.8000 m is recorded)",
        "0.5000 m",
        "datum",
    ):
        assert words in text


def test_a_base_position_is_the_antennas_and_a_height_beside_it_is_named(pair, caplog):
    base = with_record(pair.text("base"), HEIGHT, triple(1.8, 0, 0))
    found = pair.solve(base=base, base_position_m=pair.base_m)
    assert (found.records["base_m"] == pair.base_m).all()
    assert "1.8000 m above its marker" in caplog.text and "--base-marker" in caplog.text


@pytest.mark.parametrize(
    ("enu_m", "words"), [((25, 0, 0), "0 m north"), ((0, 0, -45), "m up"), ((1, 1, 2), "")]
)
def test_a_base_position_that_its_own_code_denies_is_named(pair, caplog, enu_m, words):
    pair.solve(base_position_m=pair.base_m + enu_m @ pair.axes)
    assert ("more than code errs by" in caplog.text) == bool(words) and words in caplog.text


def test_a_base_position_that_is_rejected_is_named_once_and_not_described(pair, caplog):
    settings = Settings(base_position_m=pair.base_m + 500)
    text = srgps.api.solve_to_files(*pair.paths.values(), settings, None, engine="python").text()
    assert caplog.text.count("the given base position") == 1 and "datum" not in text


@pytest.mark.parametrize("form", ["base_position_m", "base_marker_m"])
def test_the_rover_stays_where_it_is_when_the_base_is_raised(pair, caplog, form):
    base = with_event(raised(pair, "base", 1, first=15), 4, record(triple(1, 0, 0), HEIGHT))
    found = srgps.solve(pair.paths["rover"], pair.save(base), pair.paths["nav"], **{form: pair.base_m})
    assert found.up_m[0] - found.up_m[-1] == pytest.approx(1, abs=0.1)
    assert found.available[[0, -1]].all()
    assert not (abs(found.height_m - TO_GEODETIC.transform(*pair.rover_m)[2]) > found.vpl_m).any()
    assert "changes height from 0.0000 m to 1.0000 m" in caplog.text and " line " in caplog.text


def test_a_new_height_in_the_next_file_moves_the_rovers_marker(pair, caplog):
    header, epochs = split(pair.text())
    later = with_record(header, HEIGHT, triple(2, 0, 0)) + "".join(epochs[10:])
    files = [pair.save(later), pair.save(header + "".join(epochs[:15]))]
    found = srgps.solve(files, pair.paths["base"], pair.paths["nav"])
    assert found.height_m - found.marker_height_m == pytest.approx([0] * 15 + [2] * 45)
    assert "changes height" in caplog.text


@pytest.mark.parametrize(
    ("flag", "records", "stays"),
    [
        (3, [], False),
        (2, [], False),
        (4, [record("PILLAR 2", "MARKER NAME")], False),
        (3, [record("base", "MARKER NAME")], True),
        (4, [record("a remark", "COMMENT")], True),
    ],
)
def test_the_given_position_is_not_that_of_a_new_site(pair, caplog, flag, records, stays):
    base = with_event(pair.text("base"), flag, *records)
    found = pair.solve(base=base, base_position_m=pair.base_m)
    assert found.base_surveyed.tolist() == [True] * 15 + [stays] * 45
    assert ("not that site's" in caplog.text) != stays
    later = pair.solve(base=base, base_position_m=pair.base_m, start=int(found.records["time_ns"][20]))
    assert later.base_surveyed.all()


def test_both_antennas_are_corrected_or_neither(pair, caplog):
    centres = [
        (name, "", dict.fromkeys(("G01", "G02"), (0, 0, up))) for name, up in ((TALL, 150), (FLAT, 50))
    ]
    file, base = pair.save(antex(*centres)), with_record(pair.text("base"), TYPE, f"{'':20}{FLAT}")
    plain = pair.solve(base=base)
    pair.assert_same(pair.solve(antex=file))
    assert pair.solve(base=base, antex=file).up_m == pytest.approx(plain.up_m, abs=1e-9)
    assert "neither end" in caplog.text and "--rover-antenna" in caplog.text

    rover = raised(pair, "rover", 0.1)
    corrected = pair.solve(rover=rover, base=base, antex=file, rover_antenna="tall none")
    assert corrected.up_m == pytest.approx(plain.up_m, abs=0.003)
    swapped = with_event(with_record(rover, TYPE, f"{'':20}{TALL}"), 4, record(f"{'':20}OTHER", TYPE))
    with pytest.raises(InputError, match="'OTHER' is not in the ANTEX file"):
        pair.solve(rover=swapped, base=base, antex=file)


def test_without_a_header_the_bases_marker_needs_its_height(pair):
    with pytest.raises(InputError, match="base_height_m"):
        Markers(Settings(base_marker_m=pair.base_m))


def test_the_coordinate_is_the_rovers_marker_in_python_and_in_a_batch(pair, tmp_path):
    rover = pair.save(with_record(pair.text(), HEIGHT, triple(2.0, 0.5, 0)))
    base_marker_m, rover_marker_m = (
        pair.base_m - pair.axes[2],
        pair.rover_m - np.array([0.5, 0, 2]) @ pair.axes,
    )
    files = rover, pair.paths["base"], pair.paths["nav"]
    point = srgps.solve(*files, static=True, base_marker_m=base_marker_m, base_height_m=1).coordinate
    assert point.position_m == pytest.approx(rover_marker_m, abs=0.03)
    assert point.baseline_m == pytest.approx(point.position_m - base_marker_m, abs=1e-6)
    wanted = TO_GEODETIC.transform(*point.position_m)
    assert (point.latitude_deg, point.longitude_deg) == pytest.approx(wanted[:2], abs=1e-10)

    cells = "p", *files, " ".join(map(str, base_marker_m)), 1, "yes", "G13 G99"
    header = "name,rover,base,nav,base_marker_m,base_height_m,static,exclude\n"
    (tmp_path / "pairs.csv").write_text(header + ",".join(map(str, cells)))
    (outcome,) = Batch(tmp_path / "pairs.csv", tmp_path, Settings(), [".csv"]).run()
    assert outcome.marker_height_m == pytest.approx(wanted[2], abs=0.01)
    assert outcome.vpl_m == pytest.approx(point.vpl_m, rel=0.3)
