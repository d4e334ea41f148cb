"""The GNU Radio engine of `solve`: a job's own stages, run as a flowgraph.

    rover's stages -> Double Difference -> Float Solution to Protection Level -> sink
    base's stages  -----^

Neighbouring stages share a block, because records are large: with a port after each stage, copying them
and changing threads take a fifth longer.
"""

from collections.abc import Callable, Iterator

import numpy as np

from srgps.blocks.base import FunctionSink, SourceBlock
from srgps.blocks.graph import Graph
from srgps.blocks.holding import HoldingBlock
from srgps.blocks.stages import DoubleDifference
from srgps.records import SOLUTION
from srgps.run.chain import Chain
from srgps.run.job import Job


class _Receiver(SourceBlock):
    def __init__(self, name: str, layout: np.dtype, batches: Iterator[np.ndarray]) -> None:
        super().__init__(name, layout)
        self._batches = batches

    def read(self, room: int) -> np.ndarray | None:
        return next(self._batches, None)


def run(job: Job, chain: Chain, consume: Callable[[np.ndarray], object], batch_size: int = 256) -> None:
    """Pass every `SOLUTION` batch to `consume`, in order, on one of the graph's threads.

    A fault in any block is raised here, as is Ctrl-C, once all threads have ended.
    """
    graph, ends, stage = Graph(), chain.rover.layout, chain.double_difference
    pairing = DoubleDifference(job.settings, stage=stage, takes=ends)
    graph.connect(_Receiver("Rover", ends, chain.rover.filtered(job.rover, batch_size)), (pairing, 0))
    graph.connect(_Receiver("Base", ends, chain.base.filtered(job.base, batch_size, True)), (pairing, 1))
    graph.connect(
        pairing, HoldingBlock("Solver", chain, stage.layout, SOLUTION), FunctionSink(consume, SOLUTION)
    )
    graph.run(batch_size)
