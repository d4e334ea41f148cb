"""The release's files open whole and mean the same, and its readers find their columns in ours."""

import json
from pathlib import Path

import numpy as np
import pytest

import srgps
from release import PAIR, STORED, about, csv_rows, json_lines, stored
from srgps.cli.main import run

LEVELS, KEYWORDS = stored("levels.json"), stored("model_keywords.json")
#: With the monitors off, the levels of `l1l2` follow from the model and the geometry alone.
MODEL_ALONE = {"architecture": "l1l2", "false_alarm_rate": 0, "engine": "python"}
POSITION = "longitude_deg", "latitude_deg", "height_m"
READERS = {
    "solution.csv": csv_rows,
    "solution.jsonl": json_lines,
    "solution.geojson": lambda path: [
        feature["properties"] | dict(zip(POSITION, feature["geometry"]["coordinates"], strict=True))
        for feature in json.loads(Path(path).read_text())["features"]
    ],
}


def assert_same(solution, old):
    for name in ("n_satellites", "n_fixed"):
        np.testing.assert_array_equal(solution[name], old[name], name)
    for name in ("tow_s", "length_m", "up_m"):
        np.testing.assert_allclose(solution[name], old[name], rtol=0, atol=0.002, err_msg=name)
    for name in ("vpl_m", "hpl_m"):
        np.testing.assert_allclose(solution[name], old[name], rtol=0.002, atol=0.0002, err_msg=name)


def number_or_text(value):
    try:
        return float(value)
    except ValueError:
        return value


def test_a_solution_opens_whole():
    solution, rows = srgps.Solution.read("solution.csv"), csv_rows("solution.csv")
    for name in rows[0].keys() - {"time_gps"}:
        expected = [number_or_text(row[name]) for row in rows]
        assert solution[name].tolist() == about(name, expected), name
    assert (solution.time_gps == np.array([row["time_gps"] for row in rows], "datetime64[ns]")).all()


@pytest.mark.parametrize("name", READERS)
def test_a_solution_is_written_with_the_same_fields(name):
    srgps.Solution.read(STORED / "solution.csv").write(f"new {name}")
    for new, old in zip(READERS[name](f"new {name}"), READERS[name](name), strict=True):
        for key, value in old.items():
            assert type(new[key]) is type(value), key
            assert number_or_text(new[key]) == about(key, number_or_text(value)), key


def test_settings_mean_the_same_and_solve_keeps_its_columns_in_order():
    flags = ["--settings", "settings.toml", "--architecture", "l1l2", "--false-alarm-rate", "0"]
    assert run(["solve", *PAIR, *flags, "--start", "2025-06-04 02:09", "-o", "new.csv"]) == 0
    columns = list(csv_rows("settings_solution.csv")[0])
    assert list(csv_rows("new.csv")[0])[: len(columns)] == columns
    assert_same(srgps.Solution.read("new.csv"), srgps.Solution.read("settings_solution.csv"))


@pytest.mark.parametrize("case", LEVELS)
def test_a_model_gives_the_same_levels_over_the_last_6_km(case):
    """The loose risk fixes integers far out, where the levels then show the atmosphere's terms."""
    name, risk = case.split(", ")
    model = srgps.ErrorModel(**KEYWORDS[name]) if name in KEYWORDS else srgps.load_model(name)
    risks = {"integrity_risk": float(risk), "fix_risk": float(risk) / 10}
    assert_same(srgps.solve(*PAIR, model=model, **risks, **MODEL_ALONE)[-20:], LEVELS[case])


def test_captures_of_gnss_sdr_give_the_same_solution():
    files = "rover_monitor.udp.gz", "base_monitor.udp.gz", "ephemeris.udp"
    solution = srgps.solve(*files, model="calibrated.toml", gps_week=2369, **MODEL_ALONE)
    assert_same(solution, stored("capture_solution.json"))


def test_a_manifest_runs_and_its_summary_keeps_its_columns():
    assert run(["batch", "manifest.csv", "--out", "results", "--workers", "1"]) == 2
    rows, old_rows = csv_rows("results/summary.csv"), csv_rows("summary.csv")
    for new, old in zip(rows, old_rows, strict=True):
        assert list(new)[: len(old)] == list(old)
        for name in ("name", "result", "epochs", "format_version"):
            assert new[name] == old[name]
    # The second pair has settings of its own, which leave nothing to the estimator or the monitors.
    assert float(rows[1]["median_vpl_m"]) == pytest.approx(float(old_rows[1]["median_vpl_m"]), rel=0.002)
    assert rows[1]["main_reason"] == old_rows[1]["main_reason"]
    assert len(srgps.Solution.read("results/last part.csv")) == int(old_rows[1]["epochs"])
