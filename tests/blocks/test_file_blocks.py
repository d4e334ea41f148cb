"""Sources, stages and sinks wired by hand, as in GNU Radio Companion."""

import json
import types

import numpy as np
import pmt
import pytest

import srgps
from srgps.blocks import recording, stages
from srgps.blocks.base import FunctionSink
from srgps.blocks.graph import Graph
from srgps.blocks.messages import ephemerides_of, ephemeris_message
from srgps.blocks.sinks import EventsSink, ReportSink, RinexSink, SolutionSink
from srgps.blocks.sources import RinexSource, SimulatorSource
from srgps.errors import InputError
from srgps.gnss.time import SECOND_NS
from srgps.records import EPOCH, SOLUTION
from srgps.settings import Settings
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation

SCENARIO = {"kind": "escort", "duration_s": 60, "systems": "GE"}
SETTINGS = Settings()


@pytest.fixture(scope="module")
def simulation():
    return Simulation(Scenario(**SCENARIO))


@pytest.fixture
def files(simulation, tmp_path, monkeypatch):
    simulation.write(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def solve(rover, base, announcer, *sinks, deck=()):
    graph, pairing, last = Graph(), stages.DoubleDifference(SETTINGS), stages.ProtectionLevel(SETTINGS)
    for port, source in enumerate((rover, base)):
        observables = stages.Observables(SETTINGS)
        graph.connect(source, observables, stages.GeometryFreeFilter(SETTINGS), (pairing, port))
        graph.msg_connect(announcer, "ephemeris", observables, "ephemeris")
    graph.connect(pairing, stages.FloatSolution(SETTINGS), stages.BootstrapFixing(SETTINGS), *deck, last)
    for sink in sinks:
        graph.connect(last, sink)
    graph.run()


def solve_files(*sinks, rover=(), base=(), deck=()):
    ship = RinexSource("base.obs", "nav.rnx", *base)
    solve(RinexSource("rover.obs", "", *rover), ship, ship, *sinks, deck=deck)


def test_the_blocks_write_what_solve_writes_every_time(files):
    deck = {"lever_arm_m": (-50, 3, 20), "attitude": "attitude.csv"}
    srgps.solve("rover.obs", "base.obs", "nav.rnx", output=["a.csv", "a.nmea"], engine="python", **deck)
    for _ in range(5):  # Ephemerides that raced the first epoch would show here.
        solve_files(
            SolutionSink("b.csv"), SolutionSink("b.log", ".nmea"), deck=[stages.TouchdownPoint(**deck)]
        )
        assert (files / "b.csv").read_text() == (files / "a.csv").read_text()
        assert (files / "b.log").read_text() == (files / "a.nmea").read_text()


def test_start_and_end_cut_a_source_and_the_report_is_written(files):
    sinks = SolutionSink("out.jsonl"), ReportSink("out.html", SETTINGS, "truth.csv")
    solve_files(*sinks, rover=("2025-06-04T02:00:10", "2025-06-04T02:00:19.5"))
    times = [json.loads(line)["time_gps"] for line in (files / "out.jsonl").read_text().splitlines()]
    assert [time[17:19] for time in times] == [str(second) for second in range(10, 20)]
    assert "Stanford" in (files / "out.html").read_text()


def test_sources_that_share_no_epoch_are_pointed_out(files, caplog):
    solve_files(SolutionSink("out.csv"), rover=("", "2025-06-04T02:00:10"), base=("2025-06-04T02:00:30",))
    assert "shared no epoch" in caplog.text


def test_a_sink_never_replaces_a_source(files):
    before = (files / "nav.rnx").read_bytes()
    with pytest.raises(InputError, match="would replace the input"):
        solve_files(SolutionSink("nav.rnx", ".csv"))
    assert (files / "nav.rnx").read_bytes() == before


def test_the_simulator_source_is_solved_within_its_levels():
    source, batches = SimulatorSource(**SCENARIO), []
    solve((source, 0), (source, 1), source, FunctionSink(batches.append, SOLUTION))
    found = np.concatenate(batches)
    error_m = np.linalg.norm(found["baseline_m"] - source.simulation.truth(found["time_ns"]), axis=1)
    assert len(found) == 60 and (error_m < np.hypot(found["vpl_m"], found["hpl_m"])).all()


def test_the_rinex_sink_writes_what_the_source_read(files):
    graph = Graph()
    graph.connect(RinexSource("rover.obs"), RinexSink("copy.obs", "AIR", sdr=False))
    graph.run()
    original, copy = ((files / name).read_text().split("END OF HEADER") for name in ("rover.obs", "copy.obs"))
    assert copy[1] == original[1] and "\nAIR " in copy[0]


def test_a_source_with_a_speed_gives_each_epoch_when_it_is_due(simulation, monkeypatch):
    clock = types.SimpleNamespace(now_s=100.0, monotonic=lambda: clock.now_s)
    clock.sleep = lambda span_s: setattr(clock, "now_s", clock.now_s + span_s + 1e-9)
    monkeypatch.setattr(recording, "time", clock)
    source, played = recording.RecordingSource(simulation.rover, speed=4, batch_size=7), []
    while (records := source.read(100)) is not None:
        assert records.dtype == EPOCH
        played += [(time_ns, clock.now_s) for time_ns in records["time_ns"]]
    since = np.array(played, object) - played[0]
    assert len(played) == 60
    np.testing.assert_allclose(
        since[:, 1].astype(float), since[:, 0].astype(float) / SECOND_NS / 4, atol=1e-6
    )


def test_ephemerides_survive_a_message_sent_as_bytes(simulation):
    message = pmt.deserialize_str(pmt.serialize_str(ephemeris_message(simulation.ephemerides)))
    assert (ephemerides_of(message) == simulation.ephemerides).all()


@pytest.mark.parametrize(
    ("header", "size", "complaint"),
    [
        ({"format": "srgps.ephemeris", "version": 3}, 0, "version 3"),
        ({"format": "srgps.ephemeris", "version": 1}, 1000, "damaged"),
        ({"format": "other"}, 0, "another kind"),
    ],
)
def test_other_messages_are_refused(header, size, complaint):
    with pytest.raises(InputError, match=complaint):
        ephemerides_of(pmt.cons(pmt.to_pmt(header), pmt.make_u8vector(size, 0)))


def test_the_events_sink_writes_what_solve_writes(files):
    (files / "marks.txt").write_text("2025-06-04T02:00:20.4\n2025-06-04T02:05:00\n")
    srgps.solve("rover.obs", "base.obs", "nav.rnx", marks="marks.txt", cameras="a.csv", engine="python")
    solve_files(EventsSink("b.csv", SETTINGS, "marks.txt", cameras=True))
    assert (files / "a.csv").read_text() == (files / "b.csv").read_text()
    assert len((files / "b.csv").read_text().splitlines()) == 2
