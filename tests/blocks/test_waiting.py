"""Double Difference and a base that is late or silent."""

import numpy as np
import pytest

from live_graphs import QueueSource, receiver_chain, solving_chain
from sdr_support import FORWARD, escort, everything, misleading, until
from srgps.blocks import waiting
from srgps.blocks.graph import Graph
from srgps.blocks.waiting import BaseWait
from srgps.records import SOLUTION, Reason

SIMULATION = escort(80, 1)
ROVER, BASE = everything(SIMULATION.rover), everything(SIMULATION.base)


def tags(*seconds):
    return np.array(seconds) * 10**9


def test_a_base_that_lags_steadily_is_waited_for_and_a_silent_one_is_not():
    wait = BaseWait(0.5)
    for second in range(5):
        wait.hear(tags(second), second + 3)
        assert wait.release(tags(second + 1, second + 2), second + 3.01) == 0
        assert not second or wait.holds(second + 4.4)
    assert wait.release(tags(5, 6), 8.6) == 2 and wait.release(tags(9), 9) == 1


def test_a_slow_base_is_waited_for_at_its_own_epochs_only():
    wait = BaseWait(1)
    assert wait.release(tags(0), 0) == 0 and wait.holds(9.9) and not wait.holds(10)
    wait.hear(tags(0, 30), 30)
    assert wait.release(tags(58, 59, 60), 60) == 2
    assert wait.release(tags(60), 60) == 0 and wait.release(tags(60, 61), 61) == 2


@pytest.fixture
def ends():
    graph, sources = Graph(), [QueueSource(SIMULATION.ephemerides) for _ in range(2)]
    rows = solving_chain(graph, *(receiver_chain(graph, source, FORWARD) for source in sources), FORWARD)
    yield graph, *sources, rows
    graph.stop()
    graph.wait()


def test_a_live_graph_goes_on_while_the_base_is_silent_and_takes_it_up_again(ends, monkeypatch):
    monkeypatch.setattr(waiting, "_FIRST_WAIT_S", 0)
    graph, rover, base, rows = ends
    base.live = True
    graph.start()
    rover.queue.put(ROVER[:5])
    until(lambda: len(rows) == 5)
    monkeypatch.setattr(BaseWait, "holds", lambda *_: True)  # However slow this machine is.
    base.queue.put(BASE[5:20])
    rover.queue.put(ROVER[5:20])
    until(lambda: len(rows) == 20)
    monkeypatch.undo()
    rover.queue.put(ROVER[20:30])
    until(lambda: len(rows) == 30)
    monkeypatch.setattr(BaseWait, "holds", lambda *_: True)
    base.queue.put(BASE[28:])
    rover.queue.put(ROVER[30:])
    until(lambda: len(rows) == 80)
    found = np.array(rows, SOLUTION)
    assert (found["reason"][:5] == Reason.NO_BASE_DATA).all() and not found["available"][20:30].any()
    assert np.isfinite(found["vpl_m"][[19, -1]]).all()
    assert misleading(found, SIMULATION.truth(found["time_ns"])) == 0


def test_a_graph_of_files_never_goes_on_alone(ends, monkeypatch):
    monkeypatch.setattr(BaseWait, "release", lambda *_: pytest.fail("it did not wait"))
    graph, rover, base, rows = ends
    graph.start()
    rover.queue.put(ROVER[:10])
    for epoch in range(10):
        base.queue.put(BASE[epoch : epoch + 1])
        until(lambda epoch=epoch: len(rows) > epoch or rover.watch.fault)
    assert len(rows) == 10
