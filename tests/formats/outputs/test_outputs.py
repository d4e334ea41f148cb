"""Each output format, read back by something that we did not write."""

import csv
import json
import subprocess
from datetime import datetime
from decimal import Decimal
from xml.etree import ElementTree

import numpy as np
import pynmea2
import pytest

from made_solutions import AXES, HEIGHT_M, LATITUDE_DEG, LONGITUDE_DEG, feed, made, mixed
from srgps.errors import InputError
from srgps.formats.outputs import EXTENSIONS, open_output
from srgps.gnss.time import from_datetime

CONTRACT = (
    "time_gps,gps_week,tow_s,dx_m,dy_m,dz_m,east_m,north_m,up_m,sigma_east_m,sigma_north_m,sigma_up_m,"
    "length_m,heading_deg,pitch_deg,status,n_satellites,n_ambiguities,n_fixed,p_incorrect_fix,vpl_m,hpl_m,"
    "available,reason,"
)
# 40 m north and 30 m east of the base, by the ellipsoid's two radii of curvature there.
ROVER = (LATITUDE_DEG + np.degrees(40 / 6_355_371), LONGITUDE_DEG + np.degrees(30 / 5_324_487), HEIGHT_M + 5)


def written(path, records, size=256):
    feed(open_output(path), records, size).close()
    return path.read_bytes().decode()


def rows_of(tmp_path, records):
    return list(csv.DictReader(written(tmp_path / "out.csv", records).splitlines()))


def sentences(tmp_path, records, kind):
    parsed = (
        pynmea2.parse(line, check=True) for line in written(tmp_path / "out.nmea", records).splitlines()
    )
    return [sentence for sentence in parsed if sentence.sentence_type == kind]


def test_the_csv_starts_with_the_contracted_columns(tmp_path):
    assert written(tmp_path / "OUT.CSV", made(1)).startswith(CONTRACT)
    (row,) = rows_of(tmp_path, made(1, noise_m=0))
    assert (row["time_gps"], row["gps_week"], row["tow_s"]) == (
        "2024-06-24T08:20:00.000",
        "2320",
        "116400.000",
    )
    assert (row["length_m"], row["heading_deg"], row["pitch_deg"]) == ("50.2494", "36.86990", "5.71059")
    assert (row["origin"], row["format_version"]) == ("antenna", "1")
    assert [float(row[name]) for name in ("latitude_deg", "longitude_deg")] == pytest.approx(
        ROVER[:2], abs=2e-8
    )


def test_alert_and_none_promise_nothing_even_if_the_record_holds_a_level(tmp_path):
    records = mixed()
    records["vpl_m"][4:] = records["hpl_m"][4:] = 0.05
    records["available"][4:] = True
    rows = rows_of(tmp_path, records)
    assert [row["status"] for row in rows] == ["fixed", "partial", "float", "fixed", "alert", "none"]
    assert [row["available"] for row in rows] == list("110000")
    assert [row["reason"] for row in rows[:3]] == ["", "", "ambiguities not fixed"]
    for name in ("vpl_m", "hpl_m", "p_incorrect_fix"):
        assert [bool(row[name]) for row in rows] == [True] * 4 + [False] * 2
    assert rows[4]["dx_m"] and not rows[5]["dx_m"] and not rows[5]["latitude_deg"]


def test_a_printed_level_covers_the_printed_baseline_when_the_error_is_right_at_the_level(tmp_path):
    records = made(2000)
    rows = rows_of(tmp_path, records)

    def printed(*names):
        return np.array([[float(row[name]) for name in names] for row in rows])

    for moved_m in (
        (printed("dx_m", "dy_m", "dz_m") - records["baseline_m"]) @ AXES.T,
        printed("east_m", "north_m", "up_m") - records["enu_m"],
    ):
        worst_m = np.column_stack(
            [records["vpl_m"] + abs(moved_m[:, 2]), records["hpl_m"] + np.hypot(*moved_m.T[:2])]
        )
        slack_m = printed("vpl_m", "hpl_m") - worst_m
        assert slack_m.min() >= 0 and slack_m.max() < 2e-4


def test_risks_are_rounded_up_and_no_fix_is_certain(tmp_path):
    records = made(500)
    records["p_incorrect_fix"][:4] = 1.0001e-9, 9.991e-9, 1e-8, 0
    risks = [row["p_incorrect_fix"] for row in rows_of(tmp_path, records)]
    assert risks[:4] == ["1.01e-09", "1.00e-08", "1.00e-08", "1.00e-99"]
    assert all(
        Decimal(text) >= Decimal(repr(p))
        for text, p in zip(risks, records["p_incorrect_fix"].tolist(), strict=True)
    )


def test_due_north_is_neither_360_nor_minus_zero(tmp_path):
    records = made(1)
    records["enu_m"] = -1e-9, 100, 0
    (row,) = rows_of(tmp_path, records)
    assert (row["heading_deg"], row["east_m"]) == ("0.00000", "0.0000")


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_batches_do_not_matter_and_a_discarded_run_leaves_the_earlier_file(tmp_path, extension):
    path = tmp_path / f"out{extension}"
    whole = written(path, mixed(20))
    assert written(path, mixed(20), 1) == written(path, mixed(20), 7) == whole
    sink = feed(open_output(path), made(3))
    sink.discard()
    sink.close()
    assert path.read_bytes().decode() == whole
    assert list(tmp_path.iterdir()) == [path]


def test_an_unknown_extension_gets_a_suggestion(tmp_path):
    with pytest.raises(InputError, match=r"Did you mean '\.jsonl'"):
        open_output(tmp_path / "out.json")


def test_pos2kml_reads_the_pos_file_and_sees_a_fix_only_where_there_is_one(tmp_path, program):
    records = mixed()
    records["baseline_m"][:4] = made(4, noise_m=0)["baseline_m"]
    lines = [line.split() for line in written(tmp_path / "out.pos", records).splitlines() if line[0] != "%"]
    assert [line[5] for line in lines] == ["1", "2", "4", "4"]
    assert list(map(float, lines[0][7:10])) == pytest.approx([0.0059, 0.0039, 0.0099], abs=1.1e-4)

    subprocess.run([program("pos2kml"), "-q", "1", "-a", "-tg", tmp_path / "out.pos"], check=True)
    kml = ElementTree.parse(tmp_path / "out.kml")
    (point,) = kml.findall(".//{*}Point/{*}coordinates")
    longitude_deg, latitude_deg, height_m = map(float, point.text.split(","))
    assert (latitude_deg, longitude_deg) == pytest.approx(ROVER[:2], abs=2e-8)
    assert height_m == pytest.approx(ROVER[2], abs=40)  # It takes its own geoid off.
    assert kml.find(".//{*}when").text.startswith("2024-06-24T08:20:00")


def test_nmea_gives_position_errors_and_heading(tmp_path):
    records = made(1, noise_m=0)
    (gga,), (gst,), (hdt,) = (sentences(tmp_path, records, kind) for kind in ("GGA", "GST", "HDT"))
    assert (gga.latitude, gga.longitude) == pytest.approx(ROVER[:2], abs=2e-8)
    assert gga.altitude + float(gga.geo_sep) == pytest.approx(ROVER[2], abs=1e-3)
    assert (gst.std_dev_latitude, gst.std_dev_longitude, gst.std_dev_altitude) == (0.006, 0.004, 0.010)
    assert hdt.heading == Decimal("36.870")
    assert all(
        len(line) <= 82 and line.endswith("\r\n")
        for line in written(tmp_path / "o.nmea", mixed()).splitlines(True)
    )

    along = np.array([np.sin(np.radians(120)), np.cos(np.radians(120)), 0]) @ AXES
    records["covariance_m2"] = 0.0099**2 * np.eye(3) + 0.03**2 * np.outer(along, along)
    (gst,) = sentences(tmp_path, records, "GST")
    assert (gst.std_dev_major, gst.std_dev_minor, gst.orientation) == (0.032, 0.010, 120.0)


def test_nmea_passes_no_doubtful_epoch_as_good(tmp_path):
    fixes = sentences(tmp_path, mixed(), "GGA")
    assert [gga.gps_qual for gga in fixes] == [4, 5, 2, 2, 0, 0]
    assert [bool(gga.lat) for gga in fixes] == [True] * 4 + [False] * 2
    assert "".join(rmc.status for rmc in sentences(tmp_path, mixed(), "RMC")) == "AAVVVV"
    assert [hdt.heading is None for hdt in sentences(tmp_path, mixed(), "HDT")] == [False] * 2 + [True] * 4
    overhead = made(1)
    overhead["enu_m"] = 0.01, 0.01, 30
    assert sentences(tmp_path, overhead, "HDT")[0].heading is None


def test_nmea_is_in_utc_through_a_leap_second(tmp_path):
    records = made(3, from_datetime(datetime(2017, 1, 1, 0, 0, 16)))
    stamps = [(rmc.data[8], rmc.data[0]) for rmc in sentences(tmp_path, records, "RMC")]
    assert stamps == [("311216", "235959.000"), ("311216", "235960.000"), ("010117", "000000.000")]
    records = made(1, from_datetime(datetime(2005, 4, 2, 0, 0, 13, 20_000)))
    assert sentences(tmp_path, records, "GGA")[0].data[0] == "000000.020"


def test_absolute_sigmas_are_metres_when_the_base_is_not_surveyed(tmp_path, caplog):
    records = made(600)
    assert sentences(tmp_path, records, "GST")[0].std_dev_altitude < 0.02 and not caplog.records
    records["base_surveyed"] = False
    assert sentences(tmp_path, records, "GST")[0].std_dev_altitude > 2
    assert caplog.text.count("--base-position") == 1
    assert float(written(tmp_path / "out.pos", records).splitlines()[-1].split()[9]) > 2


def test_json_lines_hold_what_the_csv_holds(tmp_path):
    objects = [json.loads(line) for line in written(tmp_path / "out.jsonl", mixed()).splitlines()]
    for found, row in zip(objects, rows_of(tmp_path, mixed()), strict=True):
        assert list(found) == list(row)
        for name, value in found.items():
            assert value == (row[name] if isinstance(value, str) else float(row[name]) if row[name] else None)


def test_geojson_draws_only_protected_epochs(tmp_path):
    features = json.loads(written(tmp_path / "out.geojson", mixed()))["features"]
    assert [feature["geometry"] is None for feature in features] == [False] * 4 + [True] * 2
    assert features[0]["geometry"]["coordinates"][:2] == pytest.approx([ROVER[1], ROVER[0]], abs=1e-6)
    assert features[4]["properties"]["status"] == "alert"
    assert json.loads(written(tmp_path / "none.geojson", made(0)))["features"] == []
