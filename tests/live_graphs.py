"""Pieces of live flowgraphs for tests."""

import queue

import numpy as np

from srgps.blocks import stages
from srgps.blocks.base import PATIENCE_S, FunctionSink, SourceBlock
from srgps.blocks.messages import ephemeris_message
from srgps.records import EPOCH, SOLUTION


class QueueSource(SourceBlock):
    """Gives the batches that a test puts in `queue`, until None."""

    def __init__(self, ephemerides, layout=EPOCH):
        super().__init__("Queue", layout)
        self.queue, self._ephemerides = queue.SimpleQueue(), ephemerides
        self._publish = self.announce("ephemeris")

    def open(self):
        self._publish(ephemeris_message(self._ephemerides))

    def read(self, room):
        try:
            return self.queue.get(timeout=PATIENCE_S)
        except queue.Empty:
            return np.zeros(0, EPOCH)


def receiver_chain(graph, source, settings, *more_ephemerides):
    """Connect a source to Observables and a filter, and return the filter."""
    observables, last = stages.Observables(settings), stages.GeometryFreeFilter(settings)
    graph.connect(source, observables, last)
    for each in (source, *more_ephemerides):
        graph.msg_connect(each, "ephemeris", observables, "ephemeris")
    return last


def solving_chain(graph, rover, base, settings):
    """Connect two filtered streams to the other stages, and return the list that the solutions go to."""
    pairing, rows = stages.DoubleDifference(settings), []
    graph.connect(rover, (pairing, 0))
    graph.connect(base, (pairing, 1))
    solving = (stages.FloatSolution, stages.BootstrapFixing, stages.ProtectionLevel)
    graph.connect(pairing, *(stage(settings) for stage in solving), FunctionSink(rows.extend, SOLUTION))
    return rows
