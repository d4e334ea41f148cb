"""The block definitions and the examples, through the real grcc, and `gr-srgps companion`."""

import contextlib
import os
import re
import runpy
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import srgps
from srgps import shipped
from srgps.cli.main import run

EXAMPLES = sorted(shipped.EXAMPLES.glob("*.grc"))
INPUTS = [shipped.sample(name) for name in ("rover.obs", "base.obs", "nav.rnx")]
#: Runs a generated program, and says when its graph has started.
HARNESS = """
import runpy, sys
from gnuradio import gr
start = gr.top_block.start
gr.top_block.start = lambda *arguments: (start(*arguments), print("started", flush=True))
sys.argv.pop(0)
runpy.run_path(sys.argv[0], run_name="__main__")
"""


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """A new user who has run `companion --install`. Nothing else points to the package."""
    home = tmp_path_factory.mktemp("home")
    variables = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "GRC_"))}
    variables |= {"HOME": str(home), "PYTHONPATH": str(Path(srgps.__file__).parents[1])}
    subprocess.run([sys.executable, "-m", "srgps", "companion", "--install"], env=variables, check=True)
    return variables | {"PYTHONPATH": ""}


@pytest.fixture(scope="module")
def programs(environment, tmp_path_factory, program):
    """The folder of the compiled examples, and of the RINEX one with each block that it lacks."""
    folder = tmp_path_factory.mktemp("programs")
    graph = yaml.safe_load((shipped.EXAMPLES / "rinex_post_processing.grc").read_text())
    graph["options"]["parameters"]["id"] = "other_blocks"
    for name, parameters, upstream in [
        (
            "touchdown_point",
            {"attitude": shipped.sample("attitude.csv"), "lever_arm_m": "-50, 3, 20"},
            "fixing",
        ),
        ("export_sink", {}, "protection"),
        ("report_sink", {}, "protection"),
        ("rinex_sink", {}, "base_source"),
    ]:
        graph["blocks"].append({"name": name, "id": f"srgps_{name}", "parameters": parameters, "states": {}})
        graph["connections"].append([upstream, "0", name, "0"])
    graph["connections"].remove(["fixing", "0", "protection", "0"])
    graph["connections"].append(["touchdown_point", "0", "protection", "0"])
    (folder / "other_blocks.grc").write_text(yaml.safe_dump(graph, sort_keys=False))
    command = [program("grcc"), "--output", folder, *EXAMPLES, folder / "other_blocks.grc"]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == 0 and "Traceback" not in result.stderr, result.stdout + result.stderr
    return folder


@pytest.fixture
def launch(programs, environment, tmp_path):
    with contextlib.ExitStack() as running:

        def start(name, *arguments, **variables):
            command = [sys.executable, "-c", HARNESS, programs / f"{name}.py", *arguments]
            pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
            process = subprocess.Popen(command, env=environment | variables, cwd=tmp_path, text=True, **pipes)
            running.callback(running.enter_context(process).kill)
            return process

        yield start


@pytest.fixture(scope="module")
def screen(program):
    with subprocess.Popen([program("Xvfb"), "-displayfd", "1"], stdout=subprocess.PIPE, text=True) as server:
        yield ":" + server.stdout.readline().strip()
        server.terminate()


def test_every_definition_is_documented():
    manual = (shipped.EXAMPLES.parent / "docs" / "grc.md").read_text()
    for path in shipped.BLOCKS.iterdir():
        definition = yaml.safe_load(path.read_text())
        assert path.name == definition["id"] + ".block.yml" and definition["id"].startswith("srgps_")
        assert definition["documentation"] and definition["label"] in manual


def test_the_rinex_example_ends_by_itself_with_the_rows_of_solve(launch, tmp_path):
    process = launch("rinex_post_processing")
    srgps.solve(*INPUTS, output=tmp_path / "expected.csv")
    said = process.communicate(timeout=300)[1]
    assert process.returncode == 0 and "warning" not in said and "error:" not in said
    assert "sequential: Available for " in said and "% of 300 epochs" in said
    assert said.endswith(f"\nWrote {tmp_path / 'solution.csv'}.\n")
    assert (tmp_path / "solution.csv").read_text() == (tmp_path / "expected.csv").read_text()


def test_the_other_blocks_write_their_files(launch, tmp_path):
    assert launch("other_blocks").wait(300) == 0
    assert {path.name for path in tmp_path.iterdir()} == {
        "solution.csv",
        "solution.pos",
        "report.html",
        "receiver.obs",
    }
    assert "touchdown" in (tmp_path / "solution.csv").read_text()


@pytest.mark.parametrize(
    ("arguments", "status", "complaint"),
    [(["--rover", "absent.obs"], 2, "absent.obs"), (["--output", "/dev/full"], 1, "No space left")],
    ids=["in making a block", "in a running block"],
)
def test_a_fault_ends_a_generated_program_with_its_message(launch, arguments, status, complaint):
    process = launch("rinex_post_processing", *arguments)
    [line] = process.communicate(timeout=300)[1].splitlines()
    assert line.startswith("error: ") and complaint in line and process.returncode == status


@pytest.mark.parametrize("name", [path.stem for path in EXAMPLES if path.stem != "rinex_post_processing"])
def test_a_live_example_runs_until_ctrl_c(launch, screen, name):
    process = launch(name, DISPLAY=screen)
    assert "started\n" in iter(process.stdout.readline, ""), process.stderr.read()
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(3)
    assert process.poll() is None, process.stderr.read()
    process.send_signal(signal.SIGINT)
    complaints = process.communicate(timeout=300)[1]
    faults = re.sub(r"error model|errors\b", "", complaints.lower())  # The closing summary speaks of these.
    assert process.returncode == 0 and "error" not in faults, complaints


def test_companion_copies_an_example_once_and_opens_it_with_the_blocks(tmp_path, monkeypatch):
    calls = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DISPLAY", ":99")
    monkeypatch.setattr(os, "execve", lambda *call: calls.append(call))
    run(["companion", "three_architectures"])
    copy = tmp_path / "three_architectures.grc"
    assert copy.read_text() == (shipped.EXAMPLES / copy.name).read_text()
    copy.write_text("edited")
    run(["companion", "three_architectures"])
    assert copy.read_text() == "edited" and calls[1][1][-1] == str(copy)
    assert calls[1][2]["GRC_BLOCKS_PATH"].startswith(str(shipped.BLOCKS))


def test_companion_suggests_an_example(capsys):
    assert run(["companion", "three_architecture"]) == 2
    assert "Did you mean 'three_architectures'?" in capsys.readouterr().err


def test_uninstall_removes_our_blocks_alone(tmp_path, monkeypatch):
    monkeypatch.setattr("gnuradio.grc.core.Config.Config.hier_block_lib_dir", str(tmp_path))
    (tmp_path / "mine.block.yml").write_text("")
    assert run(["companion", "--install"]) == 0 and (tmp_path / "srgps_settings.block.yml").exists()
    assert run(["companion", "--uninstall"]) == 0
    assert [path.name for path in tmp_path.iterdir()] == ["mine.block.yml"]


def test_the_script_example_prints_the_short_final(capsys):
    runpy.run_path(str(shipped.EXAMPLES / "own_block.py"))
    assert capsys.readouterr().out.count("VPL 0.") >= 3
