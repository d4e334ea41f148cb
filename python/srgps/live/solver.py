"""The chain of stages, for epochs that come one by one.

`solve` chooses signals from the first epochs of both ends, and has every ephemeris at the start. Here a start
is made with what there is. While the run is young it is solved again from its beginning, unseen, whenever
more has become known. So it soon is where `solve --forward-only` would be.
"""

import contextlib
import logging
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from srgps.errors import log
from srgps.gnss.navigation import Navigation
from srgps.recording import Logbook
from srgps.records import EPOCH, OBSERVED, SOLUTION
from srgps.run.chain import Chain
from srgps.run.job import assemble
from srgps.settings import Settings
from srgps.stages.differencing.stage import end_of_base
from srgps.stages.observables.antennas import with_antenna
from srgps.stages.observables.signal_choice import SAMPLE_EPOCHS, negotiate
from srgps.survey.markers import Markers, with_heights

#: How many of the rover's epochs a run is young for.
YOUNG_EPOCHS = 256
_BATCH = 256


class End:
    """One receiver's part. As a `Recording` it has its first epochs, which `sample` may give beforehand."""

    progress = 0.0

    def __init__(
        self, name: str, logbook: Logbook, sample: np.ndarray | None = None, sdr: bool = False
    ) -> None:
        self.name, self.logbook, self.sdr = name, logbook, sdr
        self.sample = np.zeros(0, EPOCH) if sample is None else sample
        #: Set once a recording's last epoch has been added; and true once no more can be solved with it.
        self.complete = self.used_up = False
        self.count = 0
        #: The last three time tags.
        self.tags_ns: list[int] = []
        #: The epochs since the start, while the run is young; those not yet filtered; those not yet paired.
        self.held: list[np.ndarray] = []
        self.fresh: list[np.ndarray] = []
        self.unpaired = np.zeros(0, OBSERVED)

    @property
    def waiting(self) -> int:
        """How many epochs have not been used yet."""
        return len(self.unpaired) + sum(map(len, self.fresh))

    @property
    def interval_ns(self) -> int:
        """The shorter of the last two intervals, or 0."""
        return int(np.diff(self.tags_ns).min()) if len(self.tags_ns) > 1 else 0

    def add(self, epochs: np.ndarray) -> None:
        """Take the next `EPOCH` records."""
        if len(epochs):
            if len(self.sample) < SAMPLE_EPOCHS:
                unseen = epochs[len(self.sample) - self.count :]
                self.sample = np.concatenate([self.sample, unseen], dtype=EPOCH)[:SAMPLE_EPOCHS]
            self.fresh.append(epochs)
            self.count += len(epochs)
            self.tags_ns = [*self.tags_ns, *epochs["time_ns"][-3:].tolist()][-3:]

    def batches(self, size: int) -> Iterator[np.ndarray]:
        """See `Recording`."""
        return (self.sample[start : start + size] for start in range(0, len(self.sample), size))


class Solver:
    """Add epochs to `rover` and `base`, and call `solve`. `options` go to `assemble`."""

    def __init__(
        self, rover: End, base: End, navigation: Navigation, settings: Settings, **options: Any
    ) -> None:
        self.rover, self.base, self.navigation = rover, base, navigation
        self.settings, self._options = with_heights(settings, base.logbook.station_at(0)), options
        self._markers = Markers(self.settings, (rover.logbook, base.logbook))
        #: The rover's latest Earth-fixed position from its own code, with or without a base.
        self.position_m: np.ndarray | None = None
        self._chain: Chain | None = None
        self._young, self._has_base, self._spoken = True, False, False
        self._alone = 0  # How many of the rover's epochs were solved before the base's first.
        self._reviewed: Any = None
        self._known: Any = None

    def solve(self, overdue: int = 0) -> np.ndarray:
        """The `SOLUTION` records that can be given. The first `overdue` waiting epochs wait for no base."""
        rover, base = self.rover, self.base
        if not rover.count:
            return np.zeros(0, SOLUTION)
        if not self._chain or self._has_base != bool(len(base.sample)) or sum(map(len, rover.fresh)) > 1:
            self.review()
        self._filter()
        before = len(rover.unpaired)
        found = self._pair(before, False)
        if base.complete and len(rover.unpaired):
            base.unpaired = end_of_base(rover.unpaired.dtype)
            found += self._pair(len(rover.unpaired), False)
            base.used_up, base.unpaired = not len(base.unpaired), base.unpaired[:0]
        found += self._pair(overdue - (before - len(rover.unpaired)), True)
        return self._markers.process(np.concatenate([np.zeros(0, SOLUTION), *found], dtype=SOLUTION))

    def review(self) -> None:
        """Start again if more is known. Looking takes time, so it waits for a count of epochs to double."""
        rover, base = self.rover, self.base
        if not self._has_base:
            self._alone = rover.count - rover.waiting
        age = rover.count - self._alone
        counts = (len(rover.sample), len(base.sample), age)
        marks = [(count.bit_length(), count >= SAMPLE_EPOCHS) for count in counts]
        if not self._young or not rover.count or marks == self._reviewed:
            return
        self._reviewed, self._has_base = marks, bool(len(base.sample))
        grown = self._has_base and age >= YOUNG_EPOCHS
        plans = negotiate(rover.sample, (base if self._has_base else rover).sample)
        # What there is to say of the inputs is said once, when it can be judged as `solve` would.
        speak = not self._spoken and (grown or min(counts[:2]) >= SAMPLE_EPOCHS)
        known = (
            self._has_base,
            [array.tobytes() for plan in plans for array in vars(plan).values()],
            np.unique(self.navigation.ephemerides["satellite"]).tolist(),
            [end.logbook.station_at(0) for end in (rover, base)],
        )
        if speak or known != self._known:
            self._known, self._spoken = known, self._spoken or speak
            with contextlib.nullcontext() if speak else _unheard():
                self._restart()
        if grown:
            self._young, rover.held, base.held = False, [], []

    def _restart(self) -> None:
        rover, base, waiting = self.rover, self.base, self.rover.waiting
        # With no base yet, the rover's own stages can run meanwhile.
        job = assemble(
            rover, base if self._has_base else rover, self.navigation, self.settings, **self._options
        )
        self._chain = Chain(job, lean=True)
        for end in (rover, base):
            end.fresh, end.held, end.unpaired = (
                end.held + end.fresh,
                [],
                np.zeros(0, self._chain.rover.layout),
            )
        self._filter()
        self._pair(len(rover.unpaired) - waiting, True)

    def _filter(self) -> None:
        assert self._chain
        for end, stages, antenna in (
            (self.rover, self._chain.rover, self.settings.rover_antenna),
            (self.base, self._chain.base, self.settings.base_antenna),
        ):
            if not end.fresh:
                continue
            epochs = np.concatenate(end.fresh, dtype=EPOCH) if len(end.fresh) > 1 else end.fresh[0]
            records = stages.process(with_antenna(epochs, antenna) if antenna else epochs)
            end.unpaired = (
                np.concatenate([end.unpaired, records], dtype=stages.layout) if len(end.unpaired) else records
            )
            end.held, end.fresh = end.held + end.fresh if self._young else [], []
            if end is self.rover and end.unpaired["tracked"][-1]:
                self.position_m = end.unpaired["position_m"][-1].copy()
        held = self.rover.held
        while not self._has_base and sum(map(len, held[1:])) >= max(YOUNG_EPOCHS, self.rover.waiting):
            del held[0]

    def _pair(self, most: int, base_ended: bool) -> list[np.ndarray]:
        """The solutions of at most `most` of the rover's epochs."""
        rover, base, chain, found = self.rover, self.base, self._chain, []
        assert chain
        while most > 0 and (base_ended or len(base.unpaired)):
            paired, rover_used, base_used = chain.double_difference.process(
                rover.unpaired[: min(most, _BATCH)],
                base.unpaired,
                base_ended=base_ended,
            )
            rover.unpaired, base.unpaired = rover.unpaired[rover_used:], base.unpaired[base_used:]
            most -= rover_used
            if len(paired):
                chain.push(paired)
                while len(solutions := chain.pull(_BATCH)):
                    found.append(solutions)
            if not rover_used and not base_used:
                break
        return found


@contextlib.contextmanager
def _unheard() -> Iterator[None]:
    """Drop this thread's messages."""
    own = threading.get_ident()

    def is_anothers(record: logging.LogRecord) -> bool:
        return record.thread != own

    log.addFilter(is_anothers)
    try:
        yield
    finally:
        log.removeFilter(is_anothers)
