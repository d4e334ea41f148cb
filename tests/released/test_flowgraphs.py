"""The release's saved flowgraphs compile with today's blocks, and run."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import srgps
from release import PAIR, STORED

LOOPBACK = "tcp://127.0.0.1:*"
#: Makes a generated flowgraph with the given parameters. It runs to its end, or is stopped once started.
HARNESS = """
import json, runpy, sys
from PyQt5 import QtWidgets
path, name, parameters, ending = sys.argv[1:]
application = QtWidgets.QApplication([])
graph = runpy.run_path(path)[name](**json.loads(parameters))
graph.start()
if ending == "stop":
    graph.stop()
graph.wait()
"""


@pytest.fixture(scope="module")
def launch(tmp_path_factory, program):
    home = tmp_path_factory.mktemp("home")
    variables = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "GRC_"))}
    variables |= {
        "HOME": str(home),
        "PYTHONPATH": str(Path(srgps.__file__).parents[1]),
        "QT_QPA_PLATFORM": "offscreen",
    }

    def call(*command):
        result = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=600)
        assert result.returncode == 0 and "Traceback" not in result.stderr, result.stdout + result.stderr

    def run(name, ending, **parameters):
        call(sys.executable, "-c", HARNESS, home / f"{name}.py", name, json.dumps(parameters), ending)

    call(sys.executable, "-m", "srgps", "companion", "--install")
    call(program("grcc"), "--output", home, *STORED.glob("*.grc"))
    return run


def test_the_rinex_flowgraph_gives_the_rows_of_solve(launch):
    launch("rinex_post_processing", "wait", rover=PAIR[0], base=PAIR[1], nav=PAIR[2], output="new.csv")
    assert srgps.solve(*PAIR, output="expected.csv").available.any()
    assert Path("new.csv").read_text() == Path("expected.csv").read_text()


def test_the_three_architectures_run_to_the_end_of_the_approach(launch):
    launch("three_architectures", "wait", speed=0)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("ship", {"port": 0, "ephemeris_port": 0, "link": LOOPBACK}),
        ("aircraft", {"port": 0, "ephemeris_port": 0, "link": "ipc://no-ship", "solutions": LOOPBACK}),
        (
            "gnss_sdr_live",
            {f"{end}_{port}": 0 for end in ("rover", "base") for port in ("port", "ephemeris_port")}
            | {"solutions": LOOPBACK},
        ),
    ],
    ids=["ship", "aircraft", "gnss_sdr_live"],
)
def test_a_live_flowgraph_starts_and_stops(launch, name, parameters):
    launch(name, "stop", **parameters)
