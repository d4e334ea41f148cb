"""The stages of one run. Both engines drive these same objects."""

from collections.abc import Iterator

import numpy as np

from srgps.recording import Recording
from srgps.records import FILTERED, OBSERVED, SOLUTION
from srgps.run.ahead import wait_for_estimator
from srgps.run.job import Job
from srgps.stages.differencing.stage import DoubleDifference, end_of_base
from srgps.stages.fixing.stage import BootstrapFixing
from srgps.stages.floating.stage import FloatSolution
from srgps.stages.geometry_free.stage import GeometryFreeFilter
from srgps.stages.observables.antennas import Turning
from srgps.stages.observables.signal_choice import SignalPlan
from srgps.stages.observables.stage import Observables
from srgps.stages.protection.stage import ProtectionLevel


class Receiver:
    """The stages that run at one end alone."""

    def __init__(
        self, job: Job, plan: SignalPlan, turning: Turning | None = None, lean: bool = False
    ) -> None:
        self.observables = Observables(job.settings, job.navigation, plan, job.antennas, turning)
        self.filter = GeometryFreeFilter(job.settings) if job.settings.uses_widelanes or not lean else None
        #: The layout of the records that it gives.
        self.layout = FILTERED if self.filter else OBSERVED

    def process(self, epochs: np.ndarray) -> np.ndarray:
        """What Double Difference takes, for a batch of `EPOCH` records."""
        observed = self.observables.process(epochs)
        return self.filter.process(observed) if self.filter else observed

    def filtered(self, recording: Recording, batch_size: int, is_base: bool = False) -> Iterator[np.ndarray]:
        """The same for a whole recording, in batches that are not empty. A base's end is marked."""
        for epochs in filter(len, recording.batches(batch_size)):
            yield self.process(epochs)
        if is_base:
            yield end_of_base(self.layout)


class Chain:
    """Fresh stages for a job. `push`, `pull` and `finish` take `PAIRED` records to `SOLUTION` ones.

    A `lean` chain leaves out all that its architecture does not use, and passes smaller records.
    """

    def __init__(self, job: Job, lean: bool = False) -> None:
        self.rover, self.base = (
            Receiver(job, plan, turning, lean) for plan, turning in zip(job.plans, job.turnings, strict=True)
        )
        self.double_difference = DoubleDifference(job.settings, lean)
        self.float_solution = FloatSolution(job.settings)
        self.fixing = BootstrapFixing(job.settings)
        self.deck = job.deck
        self.protection = ProtectionLevel(job.settings)

    def push(self, paired: np.ndarray) -> None:
        """Take the next batch, once everything that was ready has been pulled."""
        floats = self.float_solution.process(paired)
        wait_for_estimator()
        self.fixing.push(floats)

    def finish(self) -> None:
        """Say that no more will be pushed."""
        self.fixing.finish()

    def pull(self, limit: int) -> np.ndarray:
        """At most `limit` of the solutions that are ready."""
        if not len(fixed := self.fixing.pull(limit)):
            return np.zeros(0, SOLUTION)
        return self.protection.process(self.deck.process(fixed) if self.deck else fixed)
