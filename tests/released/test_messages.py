"""Programs on the release can still talk to this code: a ship, a receiver, a block and a display."""

import contextlib
import gzip
from pathlib import Path

import numpy as np
import pytest
import zmq

import srgps
from release import PAIR, about, csv_rows, json_lines
from rinex_edits import contents, read
from srgps.formats.tracking import TrackingDecoder
from srgps.link.solutions import SolutionPublisher
from srgps.records import SOLUTION

LOOPBACK = "tcp://127.0.0.1:*"
PATIENCE_MS = 60_000
SHIP_EPOCHS = 40  # The last of the approach. The ship's filters had run for the 80 before them.


@contextlib.contextmanager
def socket_of(kind):
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.linger, socket.rcvtimeo = 0, PATIENCE_MS
        yield socket


def frames(path):
    data = gzip.decompress(Path(path).read_bytes())
    while data:
        end = 4 + int.from_bytes(data[:4], "little")
        yield data[4:end]
        data = data[end:]


@pytest.fixture
def old_ephemerides(program):
    """What a message of the release, with the whole navigation file, is read as."""
    program("grcc")
    import pmt

    from srgps.blocks.messages import ephemerides_of

    data = gzip.decompress(Path("ephemeris.pmt.gz").read_bytes())
    return ephemerides_of(pmt.deserialize_str(data))


def test_an_ephemeris_message_gives_the_solution_of_its_navigation_file(old_ephemerides):
    options = {"architecture": "l1l2", "engine": "python"}
    found, expected = (srgps.solve(*PAIR[:2], nav, **options) for nav in (old_ephemerides, PAIR[2]))
    assert np.isfinite(found.up_m).all()
    for name in ("n_satellites", "east_m", "north_m", "up_m", "height_m"):
        np.testing.assert_allclose(found[name], expected[name], rtol=0, atol=1e-4)


def fly(settings, ephemerides):
    """The aircraft's solution with the old ship's messages, and the ephemeris messages that they brought."""
    from gnuradio import blocks

    from live_graphs import QueueSource, receiver_chain, solving_chain
    from srgps.blocks.graph import Graph
    from srgps.blocks.link import LinkSubscriber

    with socket_of(zmq.XPUB) as ship:
        ship.bind(LOOPBACK)
        graph, source = Graph(), QueueSource(ephemerides)
        subscriber = LinkSubscriber(settings, ship.last_endpoint.decode(), wait_s=10)
        own, heard = receiver_chain(graph, source, settings), blocks.message_debug()
        graph.connect(own, subscriber)
        graph.msg_connect(subscriber, "ephemeris", heard, "store")
        rows = solving_chain(graph, own, subscriber, settings)
        ship.recv()  # The subscription.
        for frame in frames("link.frames.gz"):
            ship.send(frame)
        source.queue.put(read(PAIR[0]))
        source.queue.put(None)
        graph.run()
    return srgps.Solution(np.array(rows, SOLUTION)), [
        heard.get_message(i) for i in range(heard.num_messages())
    ]


@pytest.mark.parametrize("architecture", ["sequential", "l1l2"])
def test_an_old_ship_serves_a_new_aircraft(architecture, old_ephemerides):
    from srgps.blocks.messages import ephemerides_of

    settings = srgps.Settings(architecture=architecture, forward_only=True)
    solution, messages = fly(settings, old_ephemerides)
    served, truth = solution[-SHIP_EPOCHS:], csv_rows("truth.csv")[-SHIP_EPOCHS:]
    east_m, north_m, up_m = (
        served[name] - [float(row[name]) for row in truth] for name in ("east_m", "north_m", "up_m")
    )
    assert (abs(up_m) < served.vpl_m).all() and (np.hypot(east_m, north_m) < served.hpl_m).all()
    assert served.available[-2:].all() and served.vpl_m[-1] < 0.15
    sent = ephemerides_of(messages[0])
    assert len(sent) >= served.n_satellites.max() and set(sent["sqrt_a"]) <= set(old_ephemerides["sqrt_a"])


def test_tracking_messages_give_the_epochs_that_they_were_made_from():
    decoder, lines = TrackingDecoder(), Path("tracking_messages.jsonl").read_bytes().splitlines()
    for line in lines:
        decoder.feed_json(line)
    decoder.assembler.flush()
    # The first epoch is left out, since a channel's first message is flagged as a new lock.
    assert contents(decoder.assembler.take(100))[1:] == contents(read(PAIR[0])[1 : len(lines)])


def test_solution_messages_keep_their_fields():
    records = srgps.Solution.read("solution.csv").records
    with contextlib.closing(SolutionPublisher(LOOPBACK)) as publisher, socket_of(zmq.SUB) as display:
        display.subscribe(b"")
        display.connect(publisher.address)
        for _ in range(PATIENCE_MS // 100):  # Whatever is sent before the subscription arrives is lost.
            publisher.write(records[:1])
            if display.poll(100):
                break
        publisher.write(records[1:])
        old = {row["time_gps"]: row for row in json_lines("solution_messages.jsonl")}
        new = {}
        while len(new) < len(old):
            row = display.recv_json()
            new[row["time_gps"]] = row
    for time, row in old.items():
        for key, value in row.items():
            assert new[time][key] == about(key, value), key
