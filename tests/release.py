"""What the first release stored, for the tests in released/."""

import csv
import json
from pathlib import Path

import pytest

STORED = Path(__file__).parent / "released" / "8803027"
#: A simulated approach: ten minutes of GPS and Galileo, with an epoch every 5 s.
PAIR = "rover.obs.gz", "base.obs.gz", "nav.rnx.gz"
_ROUNDING = {"latitude_deg": 2e-9, "longitude_deg": 2e-9, "p_incorrect_fix": 0}


def stored(name):
    return json.loads((STORED / name).read_text())


def about(column, value):
    """Equal to a column's value, but for the rounding of its last digit."""
    return pytest.approx(value, abs=_ROUNDING.get(column, 2e-4))


def json_lines(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def csv_rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))
