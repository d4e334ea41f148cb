"""The blocks that mix with GNU Radio's own, and what can change while a graph runs."""

import json
import logging

import numpy as np
import pmt
import pytest
from gnuradio import blocks

import srgps
from live_graphs import QueueSource
from sdr_support import FORWARD, escort, everything, filtered, until
from srgps.blocks import stages
from srgps.blocks.base import FunctionSink
from srgps.blocks.faults import FaultInjector
from srgps.blocks.fields import LAYOUTS, Fields
from srgps.blocks.graph import Graph
from srgps.blocks.taps import RecordToFloats, SolutionToPdu
from srgps.errors import InputError
from srgps.records import EPOCH, FIXED, SOLUTION, Status, carry_over

SIMULATION = escort(80, 1)
EPOCHS = everything(SIMULATION.rover)


@pytest.fixture(scope="module")
def solution():
    return srgps.solve(
        SIMULATION.rover, SIMULATION.base, SIMULATION.ephemerides, settings=FORWARD, engine="python"
    )


def source_of(records):
    return blocks.vector_source_b(
        np.frombuffer(records.tobytes(), np.uint8).tolist(), False, records.itemsize
    )


def floats(records, *arguments, **options):
    graph, block = Graph(), RecordToFloats(*arguments, **options)
    sinks = [blocks.vector_sink_f() for _ in arguments[0].split()]
    graph.connect(source_of(records), block)
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    graph.run()
    return sinks


def test_stock_sinks_get_the_fields_with_their_times(solution):
    sinks = floats(solution.records, "vpl_m up_m baseline_m[2] phase_residual_m[G29]")
    residuals_m = solution.records["phase_residual_m"][solution.records["satellite"] == 29]
    for sink, expected in zip(
        sinks, (solution.vpl_m, solution.up_m, solution.dz_m, residuals_m), strict=True
    ):
        np.testing.assert_array_equal(sink.data(), expected.astype(np.float32))
        times = [(tag.offset, str(tag.key), *pmt.to_python(tag.value)) for tag in sink.tags()]
        assert [time[:2] for time in times] == [(index, "rx_time") for index in range(80)]
        assert [whole * 10**9 + round(part * 1e9) for *_, whole, part in times] == list(
            solution.records["time_ns"]
        )


def test_a_window_scrolls_and_no_level_is_given_under_an_alert(solution):
    records = solution.records.copy()
    records["status"][-2] = Status.ALERT
    [sink] = floats(records, "vpl_m", window=300, missing=-1)
    frames, expected = np.reshape(sink.data(), (80, 300)), solution.vpl_m.astype(np.float32)
    expected[-2] = -1
    assert (frames[:, -1] == expected).all() and (frames[-1] == [*[-1] * 220, *expected]).all()
    assert [tag.offset for tag in sink.tags()] == list(range(299, 80 * 300, 300))


def test_errors_are_against_a_simulator_or_its_truth_file(solution, tmp_path):
    SIMULATION.write_truth(tmp_path)
    source = type("Source", (), {"simulation": SIMULATION})
    miss_m = np.linalg.norm(
        solution.records["baseline_m"] - SIMULATION.truth(solution.records["time_ns"]), axis=1
    )
    for truth in (source, str(tmp_path / "truth.csv")):
        sinks = floats(solution.records, "error_horizontal_m error_vertical_m", truth=truth)
        np.testing.assert_allclose(np.hypot(*(sink.data() for sink in sinks)), miss_m, atol=2e-4)


def test_a_satellite_is_found_in_each_kind_of_record():
    second_band = EPOCHS["cn0_dbhz"][(EPOCHS["satellite"] == 29) & (EPOCHS["band"] == 2)]
    values = Fields("EPOCH", "cn0_dbhz[G29][L2], cn0_dbhz[C01]").process(EPOCHS)
    assert (values[:, 0] == second_band).all() and np.isnan(values[:, 1]).all()
    records = filtered(SIMULATION, EPOCHS)
    values = Fields("FILTERED", "widelane_cycles[g29] cn0_dbhz[G29][1]").process(records)
    assert (values[:, 0] == records["widelane_cycles"][records["satellite"] == 29]).all()
    assert (values[:, 1] == second_band).all()
    for name, layout in LAYOUTS.items():  # What lies beyond `count` is no data.
        stale = np.zeros(1, layout)
        stale["satellite"] = 29
        assert np.isnan(Fields(name, "satellite[G29]").process(stale)).all()


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ("", "no field is named"),
        ("vpl", "Did you mean 'vpl_m'"),
        ("phase_residual_m", r"as phase_residual_m\[G05\]"),
        ("enu_m[3]", r"as enu_m\[0 to 2\]"),
        ("vpl_m[G05]", "as vpl_m"),
        ("cn0_dbhz[X05]", "no satellite"),
        ("error_up_m", "Give the block a Truth"),
        ("2*vpl_m", "is no field"),
    ],
)
def test_a_bad_field_is_refused_with_the_cure(fields, complaint):
    with pytest.raises(InputError, match=complaint):
        Fields("SOLUTION", fields)


def test_message_debug_gets_each_solution_as_a_pdu(solution):
    records = solution.records[-3:].copy()
    records["status"][0], records["base_age_s"][2] = Status.ALERT, 4.5
    graph, block, store = Graph(), SolutionToPdu(), blocks.message_debug()
    graph.connect(source_of(records), block)
    graph.msg_connect(block, "pdus", store, "store")
    graph.run()
    messages = [store.get_message(index) for index in range(store.num_messages())]
    assert len(messages) == 3 and all(map(pmt.is_pdu, messages))
    rows = [json.loads(bytes(pmt.u8vector_elements(pmt.cdr(message)))) for message in messages]
    assert rows == [pmt.to_python(pmt.car(message)) for message in messages]
    assert rows[0]["vpl_m"] is rows[0]["vpl_fault_free_m"] is None and rows[2]["base_age_s"] == 4.5
    for name in ("vpl_m", "hpl_m", "vpl_fault_free_m", "hpl_fault_free_m"):
        assert 0 <= rows[2][name] - solution[name][-1] < 3e-4


def test_a_fault_changes_while_the_graph_runs(caplog):
    graph, source, rows = Graph(), QueueSource(SIMULATION.ephemerides), []
    injector = FaultInjector(satellite="C01", kind="code", size=1)
    graph.connect(source, injector, FunctionSink(rows.extend, EPOCH))
    graph.start()
    source.queue.put(EPOCHS[:2])
    until(lambda: len(rows) == 2)
    injector.set_fault(satellite="G29", kind="code", size=4)
    source.queue.put(EPOCHS[2:4])
    source.queue.put(None)
    graph.wait()
    added_m = np.nan_to_num(np.array(rows, EPOCH)["code_m"] - EPOCHS["code_m"][:4])
    np.testing.assert_allclose(added_m, (EPOCHS["satellite"][:4] == 29) * np.c_[[0, 0, 4, 4]], atol=1e-6)
    [warning] = caplog.messages
    assert "C01 is not tracked" in warning and "G29" in warning


def test_the_alert_limit_changes_while_the_graph_runs(solution, caplog):
    caplog.set_level(logging.INFO, "srgps")
    block, fixed = stages.ProtectionLevel(FORWARD), carry_over(solution.records[-4:], FIXED)
    graph, source, rows = Graph(), QueueSource(SIMULATION.ephemerides, FIXED), []
    graph.connect(source, block, FunctionSink(rows.extend, SOLUTION))
    graph.start()
    source.queue.put(fixed[:2])
    until(lambda: len(rows) == 2)
    block.set_limits(FORWARD.changed(val_m=0.01))
    source.queue.put(fixed[2:])
    source.queue.put(None)
    graph.wait()
    assert [row["available"] for row in rows] == [True, True, False, False]
    assert "since the alert limits last changed: Available for 0 % of 2 epochs" in caplog.text
