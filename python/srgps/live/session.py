"""A live run: when to wait for the base, when to go on without it, and when a level has gone stale."""

import collections
import math
import threading
import time
from collections.abc import Callable

import numpy as np

from srgps.gnss.frames import to_geodetic
from srgps.gnss.time import SECOND_NS
from srgps.live.receiver import LiveReceiver
from srgps.live.replay import Replay
from srgps.live.solver import Solver
from srgps.records import SOLUTION, Status

Feed = LiveReceiver | Replay

BASE_WAIT_S = 1.0
#: There can be no level before the base's first epoch, so nothing is lost by waiting longer for that.
_FIRST_WAIT_S = 10.0
_TICK_S = 0.02
_SAME_EPOCH_NS = 100_000_000
_KEPT_NS = 86_400 * SECOND_NS  # Older ephemerides are forgotten.
_MAX_AHEAD = 256  # An end with this many unused epochs is not read further.
_STALE_INTERVALS, _LEAST_STALE_S = 1.5, 0.5


class Session:
    """Call `step` until `ended`. `arrived` is the event that the streams set.

    `speed` is that of a rover's log, as a multiple of real time. With None, the log keeps up with the base.
    """

    def __init__(
        self,
        rover: Feed,
        base: Feed,
        solver: Solver,
        arrived: threading.Event,
        base_wait_s: float = BASE_WAIT_S,
        speed: float | None = None,
    ) -> None:
        self.rover, self.base, self.solver = rover, base, solver
        #: The latest `SOLUTION` record, as an array of one or none.
        self.latest = np.zeros(0, SOLUTION)
        self._arrived, self._base_wait_s, self._speed = arrived, base_wait_s, speed
        self._waiting: collections.deque[tuple[int, float]] = collections.deque()  # Tags, and when they came.
        self._latest_came_s = 0.0
        self._busy = False

    @property
    def streams(self) -> list[LiveReceiver]:
        """The ends that are not logs."""
        return [end for end in (self.rover, self.base) if isinstance(end, LiveReceiver)]

    @property
    def ended(self) -> bool:
        """Whether the rover has ended, or the base's log, and all that could be solved has been."""
        return (self.rover.ended and not self._waiting) or self.solver.base.used_up

    @property
    def age_s(self) -> float:
        """How long ago the measurements of `latest` came."""
        return time.monotonic() - self._latest_came_s

    @property
    def is_stale(self) -> bool:
        """Whether the solution after `latest` is overdue, so that its level must not be shown any more."""
        interval_s = self.solver.rover.interval_ns / SECOND_NS / min(self._speed or 1, 1)
        limit_s = max(_STALE_INTERVALS * interval_s, _LEAST_STALE_S) + self._base_wait_s * bool(self._waiting)
        return bool(len(self.latest)) and self.age_s > limit_s

    def withdrawal(self) -> np.ndarray:
        """A record of the present moment, with no solution."""
        record = np.zeros(1, SOLUTION)
        record["time_ns"] = self.latest["time_ns"] + round(self.age_s * 100) * (SECOND_NS // 100)
        record["status"] = Status.NONE
        for name in ("baseline_m", "enu_m", "vpl_m", "hpl_m"):
            record[name] = math.nan
        return record

    def step(self, consume: Callable[[np.ndarray], object]) -> None:
        """Wait briefly for data, and pass on the `SOLUTION` records that follow from it."""
        if not self._busy:
            self._arrived.wait(_TICK_S)
        self._arrived.clear()
        solver = self.solver
        self._busy = self._read_rover() | self._read_base()
        if len(self._waiting) > 1:  # An epoch that is on time is solved first, since this takes a while.
            self._learn_orbits()
        if self._waiting:
            solutions = solver.solve(self._overdue())
            while len(self._waiting) > solver.rover.waiting:
                came_s = self._waiting.popleft()[1]
                self._latest_came_s = came_s if len(solutions) else self._latest_came_s
            if len(solutions):
                self.latest = solutions[-1:]
                consume(solutions)
        self._learn_orbits()
        if not self._waiting:
            solver.review()
        if solver.position_m is not None:
            latitude, longitude, height_m = to_geodetic(solver.position_m)
            solver.position_m = None
            for end in self.streams:
                end.stream.place = math.degrees(latitude), math.degrees(longitude), height_m

    def finish(self) -> None:
        """Stop reading. Further steps solve what has already come."""
        for end in (self.rover, *self.streams):
            end.finish()

    def _learn_orbits(self) -> None:
        for end in self.streams:
            if len(ephemerides := end.take_ephemerides()):
                now_ns = max(self.solver.rover.tags_ns, default=0)
                self.solver.navigation.add(ephemerides, since_ns=now_ns - _KEPT_NS)

    def _read_rover(self) -> bool:
        """Returns whether there may be more to read at once, as `_read_base` does."""
        rover, base_tags_ns = self.rover, self.solver.base.tags_ns
        if len(self._waiting) >= _MAX_AHEAD or rover.ended:
            return False
        if isinstance(rover, LiveReceiver):
            epochs = rover.take()
        elif self._speed:
            epochs = rover.take_on_time(self._speed)
        elif isinstance(self.base, Replay):
            epochs = rover.take()
        elif base_tags_ns or not self.solver.rover.count:  # The first epoch tells a caster where we are.
            epochs = rover.take_on_time(1, base_tags_ns[-1] + _SAME_EPOCH_NS if base_tags_ns else 0)
        else:
            return False
        self.solver.rover.add(epochs)
        now_s = time.monotonic()
        self._waiting.extend((tag_ns, now_s) for tag_ns in epochs["time_ns"].tolist())
        return rover.has_more if isinstance(rover, LiveReceiver) else bool(len(epochs))

    def _read_base(self) -> bool:
        base, own = self.base, self.solver.base
        reached_ns = max(own.tags_ns, default=0)
        wanted = bool(self._waiting) and reached_ns <= self._waiting[-1][0] + _SAME_EPOCH_NS
        if base.ended or not (wanted or (isinstance(base, LiveReceiver) and own.waiting < _MAX_AHEAD)):
            return False
        if isinstance(base, LiveReceiver):
            own.add(base.take())
            return base.has_more
        own.add(base.take())
        own.complete = base.ended
        return True

    def _overdue(self) -> int:
        """How many of the waiting epochs have no more to expect of the base."""
        base, own = self.base, self.solver.base
        if isinstance(base, Replay) or base.has_more:
            return 0
        if base.ended:
            return len(self._waiting)
        wait_s = self._base_wait_s if own.count else max(self._base_wait_s, _FIRST_WAIT_S)
        # A slow base is not waited for between its epochs.
        due_ns = own.tags_ns[-1] + own.interval_ns - _SAME_EPOCH_NS if own.count else 0
        came_by_s = time.monotonic() - wait_s
        return sum(tag_ns < due_ns or came_s <= came_by_s for tag_ns, came_s in self._waiting)
