"""The stages of one run. Both engines drive these same objects."""

from collections.abc import Iterator

import numpy as np

from srgps.recording import Recording
from srgps.records import SOLUTION
from srgps.run.job import Job
from srgps.stages.differencing.stage import DoubleDifference
from srgps.stages.fixing.stage import BootstrapFixing
from srgps.stages.floating.stage import FloatSolution
from srgps.stages.geometry_free.stage import GeometryFreeFilter
from srgps.stages.observables.signal_choice import SignalPlan
from srgps.stages.observables.stage import Observables
from srgps.stages.protection.stage import ProtectionLevel


class Receiver:
    """The stages that run at one end alone."""

    def __init__(self, job: Job, plan: SignalPlan) -> None:
        self.observables = Observables(job.settings, job.navigation, plan, job.antennas)
        self.filter = GeometryFreeFilter(job.settings)

    def filtered(self, recording: Recording, batch_size: int) -> Iterator[np.ndarray]:
        """The recording as `FILTERED` records, in batches that are not empty."""
        for epochs in filter(len, recording.batches(batch_size)):
            yield self.filter.process(self.observables.process(epochs))


class Chain:
    """Fresh stages for a job. `push`, `pull` and `finish` take `PAIRED` records to `SOLUTION` ones."""

    def __init__(self, job: Job) -> None:
        self.rover, self.base = (Receiver(job, plan) for plan in job.plans)
        self.double_difference = DoubleDifference(job.settings)
        self.float_solution = FloatSolution(job.settings)
        self.fixing = BootstrapFixing(job.settings)
        self.deck = job.deck
        self.protection = ProtectionLevel(job.settings)

    def push(self, paired: np.ndarray) -> None:
        """Take the next batch, once everything that was ready has been pulled."""
        self.float_solution.push(paired)

    def finish(self) -> None:
        """Say that no more will be pushed."""
        self.float_solution.finish()

    def pull(self, limit: int) -> np.ndarray:
        """At most `limit` of the solutions that are ready."""
        if not len(floats := self.float_solution.pull(limit)):
            return np.zeros(0, SOLUTION)
        fixed = self.fixing.process(floats)
        return self.protection.process(self.deck.process(fixed) if self.deck else fixed)
