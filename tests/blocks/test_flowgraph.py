"""The GNU Radio engine against the Python one."""

import csv
import os
import signal

import numpy as np
import pytest

from srgps import api
from srgps.blocks import flowgraph
from srgps.errors import InputError
from srgps.formats.outputs import open_output
from srgps.formats.outputs.columns import columns
from srgps.gnss.navigation import Navigation
from srgps.inputs.joining import JoinedRecording
from srgps.run import loop
from srgps.run.chain import Chain
from srgps.run.job import assemble, prepare
from srgps.settings import ARCHITECTURES, Settings
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation

EPOCHS = 300  # More than a buffer holds.


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("escort")
    Simulation(Scenario(kind="escort", duration_s=EPOCHS, systems="G", slips=3)).write(folder)
    return [folder / name for name in ("rover.obs", "base.obs", "nav.rnx")]


def rows(engine, job, batch_size=256):
    batches = []
    engine.run(job, Chain(job), batches.append, batch_size)
    return columns(np.concatenate(batches, dtype=batches[0].dtype))


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_both_engines_give_identical_rows_whatever_the_batch_size(files, architecture, capfd):
    job = prepare(*files, Settings(architecture=architecture))
    expected = rows(loop, job)
    assert np.isfinite(expected["vpl_m"]).sum() > 0.9 * EPOCHS
    for batch_size in (1, 7, 1000) if architecture == "sequential" else (50,):
        np.testing.assert_equal(rows(flowgraph, job, batch_size), expected)
    assert capfd.readouterr().out == ""


def test_both_engines_agree_on_the_touchdown_point(files):
    job = prepare(*files, Settings(), lever_arm_m=(-50, 3, 20), attitude=files[0].with_name("attitude.csv"))
    found = rows(flowgraph, job)
    np.testing.assert_equal(found, rows(loop, job))
    assert set(found["origin"]) == {"touchdown"}


@pytest.mark.parametrize("short", [0, 1])
def test_the_run_ends_with_the_shorter_recording(short):
    scenario = Scenario(kind="static", duration_s=30 * 86_400, systems="G")
    simulation = Simulation(scenario)
    recordings = [simulation.rover, simulation.base]
    recordings[short] = JoinedRecording([recordings[short]], None, scenario.start_ns + 19_500_000_000)
    job = assemble(*recordings, Navigation(simulation.ephemerides), Settings())  # `prepare` reads all.
    assert len(rows(flowgraph, job)["tow_s"]) == 20


def test_a_fault_in_a_stage_is_raised_to_the_caller(files):
    def fail(floats):
        raise InputError("the stage broke")

    job = prepare(*files, Settings())
    chain = Chain(job)
    chain.fixing.push = fail
    with pytest.raises(InputError, match="the stage broke"):
        flowgraph.run(job, chain, print)


def test_ctrl_c_leaves_a_valid_csv(tmp_path):
    simulation = Simulation(Scenario(kind="static", duration_s=30 * 86_400, systems="G"))
    job = assemble(
        simulation.rover, simulation.base, Navigation(simulation.ephemerides), Settings(forward_only=True)
    )
    sizes = []

    def interrupt_once(solutions):
        sizes.append(len(solutions))
        if len(sizes) == 2:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        api.execute(job, [open_output(tmp_path / "out.csv")], "gnuradio", keep=interrupt_once)
    header, *lines = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert [len(line) for line in lines] == [len(header)] * sum(sizes)
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]
