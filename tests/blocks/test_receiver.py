"""The Receiver Source, in real flowgraphs."""

import contextlib
import threading

import numpy as np

import receiver_frames as made
from live_peers import Caster, until
from srgps.blocks import stages
from srgps.blocks.base import FunctionSink
from srgps.blocks.gnss_sdr import GnssSdrSource
from srgps.blocks.graph import Graph
from srgps.blocks.receiver import ReceiverSource
from srgps.error_model import PRESETS
from srgps.inputs.opening import open_recording
from srgps.records import EPOCH, SOLUTION
from srgps.settings import Settings
from srgps.simulation.monitor import play
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation


def test_a_log_is_played_to_its_end(tmp_path):
    (tmp_path / "rover.ubx").write_bytes(b"".join(made.logs()[0]))
    batches, graph = [], Graph()
    graph.connect(ReceiverSource(str(tmp_path / "rover.ubx"), speed=200), FunctionSink(batches.append, EPOCH))
    graph.run()
    expected = np.concatenate(list(open_recording(tmp_path / "rover.ubx").batches(64)))
    assert (np.concatenate(batches)["code_m"] == expected["code_m"]).all()


def test_a_gnss_sdr_rover_is_solved_against_a_caster(tmp_path):
    simulation = Simulation(
        Scenario(kind="static", duration_s=3, rate_hz=10, systems="G", model=PRESETS["sdr"])
    )
    base = np.concatenate(list(simulation.base.batches(64)))
    ages_ns = np.abs(simulation.ephemerides["toe_ns"] - base["time_ns"][0])
    dated = b"".join(map(made.gps_ephemeris, simulation.ephemerides[ages_ns == ages_ns.min()]))
    dated += made.system_parameters(base["time_ns"][0])
    settings, batches, graph = Settings(model=PRESETS["sdr"], forward_only=True), [], Graph()
    with contextlib.closing(Caster()) as caster:
        sources = [GnssSdrSource(0, 0), ReceiverSource(caster.address, record=str(tmp_path / "base"))]
        pairing, heard = stages.DoubleDifference(settings), threading.Event()
        for port, source in enumerate(sources):
            observables = stages.Observables(settings)
            graph.connect(source, observables, stages.GeometryFreeFilter(settings), (pairing, port))
            graph.msg_connect(sources[1], "ephemeris", observables, "ephemeris")
        graph.connect(sources[1], FunctionSink(lambda _: heard.set(), EPOCH))
        rest = (stages.FloatSolution, stages.BootstrapFixing, stages.ProtectionLevel)
        graph.connect(pairing, *(stage(settings) for stage in rest), FunctionSink(batches.append, SOLUTION))
        graph.start()
        try:
            until(caster.streaming.is_set)
            caster.send(sent := dated + b"".join(made.msm_stream(base)))
            until(heard.is_set)
            list(play({simulation.rover: sources[0].ports}, simulation.ephemerides))
            until(lambda: any(np.isfinite(batch["vpl_m"]).any() for batch in batches))
        finally:
            graph.stop()
            graph.wait()
    solved = np.concatenate(batches, dtype=SOLUTION)
    solved = solved[np.isfinite(solved["vpl_m"])]
    errors_m = np.linalg.norm(solved["baseline_m"] - simulation.truth(solved["time_ns"]), axis=1)
    assert (errors_m < np.hypot(solved["vpl_m"], solved["hpl_m"])).all()
    assert (tmp_path / "base.raw").read_bytes() == sent
