"""What is made of a job's solutions after its chain of stages, and what the summary says of that."""

import numpy as np

from srgps.recording import logbook_of
from srgps.records import SOLUTION
from srgps.report.summary import Summary
from srgps.report.wording import counted
from srgps.run.job import Job
from srgps.survey.antennas import first_antenna
from srgps.survey.coordinate import Coordinate, coordinate_of
from srgps.survey.description import describe_ends
from srgps.survey.events import EventSink
from srgps.survey.markers import Markers


class Result(Summary):
    """A summary, with the answers of the survey."""

    coordinate: Coordinate | None = None


class Survey:
    """One run's markers and static coordinate. Whoever sets `events` also writes to it."""

    def __init__(self, job: Job) -> None:
        self.markers = Markers(job.settings, (logbook_of(job.rover), logbook_of(job.base)))
        self.events: EventSink | None = None
        self._job, self._antennas = job, (first_antenna(job.rover), first_antenna(job.base))
        self._last, self._surveyed = np.zeros(0, SOLUTION), False

    def process(self, solutions: np.ndarray) -> None:
        """Fill in the markers of a batch that is not empty."""
        self._last = self.markers.process(solutions)[-1:].copy()
        self._surveyed |= bool(solutions["base_surveyed"].any())

    def conclude(self, result: Result) -> None:
        """Fill in a result's notes, coordinate and events."""
        notes = [describe_ends(self.markers, self._antennas, self._job.antennas, self._surveyed)]
        if self._job.settings.static:
            result.coordinate = coordinate_of(self._last, self.markers)
            notes.append(str(result.coordinate or "There is no coordinate: the last row has no level."))
        if self.events is not None:
            self.events.finish()
            result.events = self.events.records
            notes.append(self.events.note())
        elif count := len(self.markers.rover.logbook.marks):
            notes.append(
                f"The rover has {counted(count, 'event mark')}. --events FILE gives a position at each."
            )
        result.notes = list(filter(None, notes))
