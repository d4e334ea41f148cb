"""Positions at event marks, against the simulator's truth between its epochs."""

import csv
import json

import numpy as np
import pytest

import srgps
from made_solutions import START_NS, feed, made
from rinex_edits import Pair, split
from srgps.cli.main import run
from srgps.errors import InputError
from srgps.formats.outputs.columns import FORMATS
from srgps.gnss.time import SECOND_NS, to_week
from srgps.recording import Mark
from srgps.settings import Settings
from srgps.stages.touchdown.stage import local_frames
from srgps.survey.events import EventSink
from srgps.survey.markers import Markers
from srgps.survey.marks import Marks


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    return Pair(tmp_path_factory.mktemp("events"), kind="escort", duration_s=120, systems="GEJC")


def at(pair, seconds):
    return to_week(pair.simulation.scenario.start_ns + round(seconds * SECOND_NS))


def table(pair, seconds):
    return pair.save("gps_week,tow_s\n" + "".join("{},{:.6f}\n".format(*at(pair, each)) for each in seconds))


def with_marks(text, *places):
    """With an event of flag 5 so long after each of some epochs."""
    header, epochs = split(text)
    for index, later_s in places:
        line = epochs[index]
        epochs[index] += f"{line[:18]}{float(line[18:29]) + later_s:11.7f}  5  0\n"
    return header + "".join(epochs)


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_marks_between_a_helicopters_epochs_are_within_a_decimetre_and_their_levels(pair):
    events = pair.solve(marks=table(pair, np.random.default_rng(1).uniform(0, 119, 400))).events
    assert len(events) == 400 and events.available.all() and pair.misleading(events) == 0
    errors_m = events.records["baseline_m"] - pair.simulation.truth(events.records["time_ns"])
    assert np.linalg.norm(errors_m, axis=1).max() < 0.1
    assert np.median(events.vpl_m) < 0.5


def test_every_rinex_mark_gets_a_row_and_one_in_a_gap_says_so(pair, tmp_path, capsys):
    rover = pair.save(with_marks(pair.text(), (10, 0.25), (44, 0.5), (70, 0.8750125), (118, 0.5), (119, 0.5)))
    header, epochs = split(pair.text("base"))
    base = pair.save(header + "".join(epochs[:40] + epochs[50:100]))
    command = ["solve", str(rover), str(base), str(pair.paths["nav"]), "-o", str(tmp_path / "out.csv")]
    assert run([*command, "--end", "2025-06-04T02:01:30"]) == 0
    assert "3 event marks. --events" in capsys.readouterr().err
    assert run([*command, "--events", str(tmp_path / "e.csv"), "--events", str(tmp_path / "e.geojson")]) == 0
    rows = rows_of(tmp_path / "e.csv")
    assert list(rows[0]) == [*FORMATS, "event"]
    assert [row["event"] for row in rows] == list("12345")
    assert [row["available"] for row in rows] == list("10100")
    assert [(row["reason"], row["dx_m"], row["vpl_m"]) for row in rows[1::2]] == [
        ("event in a gap", "", "")
    ] * 2
    assert rows[2]["time_gps"] == "2025-06-04T02:01:10.875012"
    assert json.loads((tmp_path / "e.geojson").read_text())["features"][2]["properties"]["event"] == "3"


def test_dji_offsets_lead_to_the_camera_and_photographs_name_the_export(pair, tmp_path):
    lines = (
        "{}\t{2:.6f}\t[{1}]\t   120,N\t  -300,E\t   194,V\t22.0,Lat\t135.0,Lon\t99.0,Ellh\t16,Q\n"
        .replace("{}", str(number), 1).format(0, *at(pair, seconds))
        for number, seconds in ((7, 20.4), (8, 30.6), (9, 500))
    )  # fmt: skip
    marks = pair.save("".join(lines))
    antenna, camera = (pair.solve(marks=each).events for each in (table(pair, (20.4, 30.6)), marks))
    assert camera.event.tolist() == ["7", "8", "9"]
    moved_m = camera.records["enu_m"][:2] - antenna.records["enu_m"]
    assert moved_m == pytest.approx(np.tile([-0.3, 0.12, -0.194], (2, 1)), abs=1e-4)
    assert (camera.vpl_m[:2] > antenna.vpl_m).all()

    for name in ("=a,b.JPG", "b c.JPG", "c.JPG", "notes.MRK"):
        (tmp_path / name).touch()
    pair.solve(marks=marks, photos=tmp_path, cameras=[tmp_path / "cameras.csv", tmp_path / "geo.txt"])
    first, _ = rows_of(tmp_path / "cameras.csv")
    assert first.pop("name") == "'=a,b.JPG"
    place = [camera.latitude_deg[0], camera.longitude_deg[0], camera.height_m[0]]
    assert list(map(float, first.values())) == pytest.approx([*place, 2, 5], abs=0.01)  # The base is adrift.
    projection, _, second = (tmp_path / "geo.txt").read_text().splitlines()
    assert (projection, second.split()[:2]) == ("EPSG:4326", ["b_c.JPG", f"{camera.longitude_deg[1]:.9f}"])
    with pytest.raises(InputError, match="3 photographs, but there are 2 marks"):
        pair.solve(marks=table(pair, (1, 2)), photos=tmp_path)


def test_no_output_replaces_the_marks(pair):
    marks = table(pair, [1])
    with pytest.raises(InputError, match="would replace the input"):
        pair.solve(marks=marks, events=marks)


def placed(records, seconds, size=256, tags_ns=None):
    marks = [Mark(START_NS + round(each * SECOND_NS), "x") for each in seconds]
    sink = feed(EventSink(Marks(marks, tags_ns), Markers(Settings())), records, size)
    sink.close()
    return sink.records


def test_batches_do_not_matter_and_a_mark_on_an_epoch_is_that_epoch():
    records, seconds = made(40), [-3, 0, 0.5, 7, 7.25, 20.5, 38.9, 39, 50]
    whole = placed(records, seconds)
    assert whole["available"].tolist() == [False] + [True] * 7 + [False]
    for size in (1, 7):
        for field in ("baseline_m", "vpl_m", "hpl_m"):
            np.testing.assert_array_equal(placed(records, seconds, size)[field], whole[field])
    assert whole["vpl_m"][[1, 3, 7]].tolist() == records["vpl_m"][[0, 7, 39]].tolist()


def test_a_receivers_own_marks_allow_for_its_clock():
    records = made(20, noise_m=0)
    records["baseline_m"] += np.outer(np.arange(20), 30 * local_frames(records["base_m"][:1])[0, 0])
    sure, doubtful = (
        placed(records, [9.5], tags_ns=tags) for tags in (None, records["time_ns"] - 13_000_000)
    )
    assert doubtful["hpl_m"] - sure["hpl_m"] == pytest.approx(30 * 0.013, rel=0.1)


def test_a_batch_takes_the_survey_columns(pair, tmp_path):
    marks = table(pair, (20.4, 30.6))
    name, files = "Пункт 1", ",".join(map(str, pair.paths.values()))
    rows = f"name,rover,base,nav,marks,rover_height_m\n{name},{files},{marks},1.5 m\n"
    (tmp_path / "pairs.csv").write_text(rows, "utf-8")
    assert run(["batch", str(tmp_path / "pairs.csv"), "--out", str(tmp_path), "--format", "kml"]) == 0
    events = srgps.Solution.read(tmp_path / "Пункт 1.events.csv")
    assert events.height_m - events.marker_height_m == pytest.approx([1.5, 1.5], abs=2e-4)
    assert len(rows_of(tmp_path / "Пункт 1.cameras.csv")) == 2 and (tmp_path / "Пункт 1.kml").exists()
