"""The Python engine of `solve`: a job's stages, run in a plain loop."""

from collections.abc import Callable, Iterator

import numpy as np

from srgps.run.chain import Chain
from srgps.run.job import Job


def paired_batches(job: Job, chain: Chain, batch_size: int = 256) -> Iterator[np.ndarray]:
    """Double Difference's records, until either recording ends."""
    rovers, bases = (
        chain.rover.filtered(job.rover, batch_size),
        chain.base.filtered(job.base, batch_size, is_base=True),
    )
    rover = base = np.zeros(0, chain.rover.layout)
    while True:
        rover = rover if len(rover) else next(rovers, rover)
        base = base if len(base) else next(bases, base)
        if not len(rover) or not len(base):
            return
        paired, rover_used, base_used = chain.double_difference.process(rover, base)
        rover, base = rover[rover_used:], base[base_used:]
        if len(paired):
            yield paired


def run(job: Job, chain: Chain, consume: Callable[[np.ndarray], object], batch_size: int = 256) -> None:
    """Pass every `SOLUTION` batch to `consume`, in order."""

    def drain() -> None:
        while len(solutions := chain.pull(batch_size)):
            consume(solutions)

    for paired in paired_batches(job, chain, batch_size):
        chain.push(paired)
        drain()
    chain.finish()
    drain()
