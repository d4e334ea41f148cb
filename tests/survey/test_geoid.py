"""Geoid heights, against a grid whose values are known and against PROJ's own use of EGM96."""

import struct
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pynmea2
import pyproj
import pytest

from made_solutions import made, mixed
from srgps.errors import InputError
from srgps.formats.outputs.solution import Solution
from srgps.records import SOLUTION
from srgps.settings import Settings
from srgps.survey.geoid import Geoid, find_grid
from srgps.survey.markers import Markers

PLACES_DEG = np.array(
    [(48.84, 2.43), (4.7, 78.8), (-8.3, 147.3), (64.1, -21.9), (-33.5, -70.25), (89.9, 10), (0, -0.01),
     (-16.8, 179.9), (-16.8, -179.9), (51.9, 180)]
)  # fmt: skip


def plane_m(latitude_deg, longitude_deg):
    return 20 + 2 * (latitude_deg + 33) - 3 * (longitude_deg % 360 - 290)


def gtx(path, south_deg, west_deg):
    """NOAA's format: three rows of three, a degree apart."""
    latitudes, longitudes = np.meshgrid(south_deg + np.arange(3), west_deg + np.arange(3), indexing="ij")
    values = plane_m(latitudes, longitudes - west_deg + 289).astype(">f4")
    path.write_bytes(struct.pack(">4d2i", south_deg, west_deg, 1, 1, 3, 3) + values.tobytes())
    return str(path)


def test_egm96_is_that_of_projs_own_transformation_at_ten_places():
    try:
        path = find_grid("egm96_15.gtx")
    except InputError:
        pytest.skip("proj-data is not installed")
    usual = pyproj.datadir.get_data_dir()
    pyproj.datadir.append_data_dir(path.parent)
    try:
        to_egm96 = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4326+5773", allow_ballpark=False)
        theirs_m = -to_egm96.transform(*PLACES_DEG.T, np.zeros(10))[2]
    finally:
        pyproj.datadir.set_data_dir(usual)
    ours_m = Geoid("egm96_15.gtx").separations_m(*PLACES_DEG.T)
    assert ours_m == pytest.approx(theirs_m, abs=1e-6)
    assert ours_m[1:3] == pytest.approx([-107, 85], abs=1)  # The lowest and highest places of the geoid.


def test_a_grid_may_span_the_date_line(tmp_path):
    geoid = Geoid(gtx(tmp_path / "a grid.gtx", -34, 179))
    found_m = geoid.separations_m(np.full(3, -33.0), np.array([179.5, -179.5, -178.0]))
    assert found_m == pytest.approx([21.5, 18.5, np.nan], nan_ok=True)


def test_the_geoid_reaches_the_csv_nmea_and_kml(tmp_path):
    settings = Settings(geoid=gtx(tmp_path / "grid.gtx", -34, -71), rover_height_m=2)
    found = Solution(Markers(settings).process(mixed()))
    separation_m = plane_m(found.latitude_deg, found.longitude_deg)
    assert found.marker_altitude_m == pytest.approx(found.height_m - 2 - separation_m, nan_ok=True, abs=1e-6)

    found.write(tmp_path / "out.nmea")
    gga = pynmea2.parse((tmp_path / "out.nmea").read_text().splitlines()[1], check=True)
    wanted = separation_m[0], found.height_m[0] - separation_m[0]
    assert (float(gga.geo_sep), gga.altitude) == pytest.approx(wanted, abs=1.1e-3)

    found.write(tmp_path / "out.kml")
    marks = ElementTree.parse(tmp_path / "out.kml").findall(".//{http://www.opengis.net/kml/2.2}Placemark")
    assert [mark.findtext("{*}styleUrl") for mark in marks] == ["#fixed", "#float", "#coarse", "#coarse"]
    assert marks[0].findtext(".//{*}when") == "2024-06-24T08:19:42.000Z"
    place = list(map(float, marks[0].findtext(".//{*}coordinates").split(",")))
    assert place[:2] == pytest.approx([found.longitude_deg[0], found.latitude_deg[0]], abs=1e-9)
    assert place[2] == pytest.approx(wanted[1], abs=1e-3)


def test_outside_the_grid_and_a_bad_grid_are_errors(tmp_path):
    (tmp_path / "text.gtx").write_text("not a grid\n" * 9)
    (tmp_path / "cut.gtx").write_bytes(Path(gtx(tmp_path / "grid.gtx", -34, -71)).read_bytes()[:44])
    for grid, cause in (
        (gtx(tmp_path / "far.gtx", 10, 10), "no geoid height at latitude -33.4996"),
        (tmp_path / "cut.gtx", "cut off"),
        (tmp_path / "text.gtx", "not a geoid grid"),
        ("null", "neither a file nor installed"),
    ):
        with pytest.raises(InputError, match=cause):
            Markers(Settings(geoid=grid, rover_height_m=0)).process(made(1))


def test_a_geoid_serves_on_a_flowgraphs_threads(tmp_path):
    pytest.importorskip("gnuradio")
    from srgps.blocks.base import FunctionSink, SourceBlock, StageBlock
    from srgps.blocks.graph import Graph

    markers = Markers(Settings(geoid=gtx(tmp_path / "grid.gtx", -34, -71)))
    source, batches, found = SourceBlock("Made", SOLUTION), iter([made(3000)]), []
    source.read = lambda room: next(batches, None)
    stage = StageBlock("Markers", lambda batch: markers.process(batch.copy()), SOLUTION, SOLUTION)
    graph = Graph()
    graph.connect(
        source, stage, FunctionSink(lambda batch: found.extend(batch["marker_altitude_m"]), SOLUTION)
    )
    graph.run()
    assert found == markers.process(made(3000))["marker_altitude_m"].tolist()
