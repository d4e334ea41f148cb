"""One flight with the ship in another process: a late join, losses, garbage, a crash and a restart."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import srgps
from live_graphs import QueueSource, receiver_chain, solving_chain
from sdr_support import FORWARD, escort, everything, misleading, until
from srgps.blocks.graph import Graph
from srgps.blocks.link import LinkSubscriber
from srgps.records import SOLUTION, Reason, Status

JOIN, LOSS, GARBAGE, CRASH, RESTART, END = 60, 140, 190, 220, 223, 360
LEAD = 2  # The ship runs this many epochs ahead, so that a loss shows without waiting.
SIMULATION = escort(END, 1, "GEJC")
TESTS = Path(__file__).parents[1]


@contextlib.contextmanager
def ship_process(address, first):
    paths = os.pathsep.join(map(str, [TESTS, Path(srgps.__file__).parents[1]]))
    command = [sys.executable, TESTS / "blocks" / "link_ship.py", address, str(first)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": paths}, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def advance(ship, end, fate="clean"):
    print(end, fate, file=ship.stdin, flush=True)
    while int(ship.stdout.readline()) < end - 1:
        pass


def flown(settings):
    rover, graph, source = everything(SIMULATION.rover), Graph(), QueueSource(SIMULATION.ephemerides)

    def fly(start, end):
        source.queue.put(rover[start:end])
        until(lambda: len(rows) == end, 0.001)

    try:
        with ship_process("tcp://127.0.0.1:*", 0) as ship:
            address = ship.stdout.readline().strip()
            advance(ship, JOIN)
            subscriber = LinkSubscriber(settings, address, wait_s=0.5)
            own = receiver_chain(graph, source, settings, subscriber)
            graph.connect(own, subscriber)
            rows = solving_chain(graph, own, subscriber, settings)
            graph.start()
            fly(0, JOIN)
            for epoch in range(JOIN, CRASH - LEAD):
                sent = epoch + LEAD
                advance(ship, sent + 1, "clean" if sent < LOSS else "lose" if sent < GARBAGE else "spoil")
                fly(epoch, epoch + 1)
        fly(CRASH - LEAD, RESTART)
        with ship_process(address, RESTART) as ship:
            assert ship.stdout.readline().strip() == address
            for epoch in range(RESTART, END):
                advance(ship, epoch + 1)
                fly(epoch, epoch + 1)
            ship.stdin.close()
            assert ship.wait(300) == 0
    finally:
        source.queue.put(None)
        graph.stop()
        graph.wait()
    return np.array(rows, SOLUTION)


@pytest.fixture(scope="module")
def flight():
    """No epoch of the ship's stands in for another, so that each loss shows with its reason."""
    return flown(FORWARD.changed(max_base_age_s=0))


def test_by_default_the_ships_last_epoch_bridges_a_loss_and_no_level_misleads():
    found = flown(FORWARD)
    lost = found[LOSS:CRASH:5]
    assert np.allclose(lost["base_age_s"], 1, atol=0.01) and np.isfinite(lost["vpl_m"]).all()
    assert np.delete(found[LOSS:CRASH], slice(None, None, 5))["available"].all()
    assert len(found) == END and misleading(found, SIMULATION.truth(found["time_ns"])) == 0


def test_every_epoch_has_a_row_and_no_level_misleads(flight):
    assert len(flight) == END and (np.round(np.diff(flight["time_ns"]) / 1e9) == 1).all()
    assert misleading(flight, SIMULATION.truth(flight["time_ns"])) == 0
    absent = flight[flight["count"] == 0]
    assert (absent["status"] == Status.NONE).all() and np.isnan(absent["vpl_m"]).all()


def test_a_late_joiner_has_rows_before_it_joins_and_becomes_available(flight):
    assert (flight["reason"][:JOIN] == Reason.NO_BASE_DATA).all() and flight["available"][LOSS - 1]


@pytest.mark.xfail(strict=True, reason="sequential averages codes after pairing, so only from the join on")
def test_a_late_joiner_gains_the_ships_whole_filtering_history(flight):
    simulation, row = SIMULATION, LOSS - 1
    whole = srgps.solve(
        simulation.rover, simulation.base, simulation.ephemerides, settings=FORWARD, engine="python"
    )
    assert np.array_equal(flight["widelane_sigma_cycles"][row], whole.records["widelane_sigma_cycles"][row])


@pytest.mark.parametrize(
    ("start", "end", "reason"),
    [(LOSS, GARBAGE, Reason.NO_BASE_DATA), (GARBAGE, CRASH, Reason.BASE_DATA_MALFORMED)],
)
def test_a_fifth_of_the_messages_lost_or_spoilt_costs_just_those_epochs(flight, start, end, reason):
    part = flight[start:end]
    assert (part["reason"][::5] == reason).all()
    assert np.delete(part, slice(None, None, 5))["available"].all()


def test_a_restart_is_reported_and_recovered_from(flight):
    assert set(flight["reason"][CRASH:RESTART]) <= {Reason.BASE_DATA_LATE, Reason.NO_BASE_DATA}
    assert Reason.BASE_RESTARTED in flight["reason"][RESTART:] and flight["available"][-10:].all()
