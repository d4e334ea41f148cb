"""A recording that stands in for a running receiver."""

import time

import numpy as np

from srgps.gnss.time import SECOND_NS
from srgps.recording import Recording, logbook_of
from srgps.records import EPOCH

_BATCH = 64


class Replay:
    """Gives a recording's epochs when asked."""

    def __init__(self, recording: Recording) -> None:
        self.recording, self.name, self.logbook = recording, recording.name, logbook_of(recording)
        self._batches = filter(len, recording.batches(_BATCH))
        self._waiting = next(self._batches, np.zeros(0, EPOCH))
        self._origin: tuple[int, float] | None = None  # A time tag, and when it was played.

    @property
    def ended(self) -> bool:
        """Whether all have been given."""
        return not len(self._waiting)

    def take(self, until_ns: int | None = None) -> np.ndarray:
        """Some of the next epochs, with none after `until_ns`."""
        count = _BATCH if until_ns is None else self._waiting["time_ns"].searchsorted(until_ns, "right")
        epochs, self._waiting = self._waiting[:count], self._waiting[count:]
        if not len(self._waiting):
            self._waiting = next(self._batches, self._waiting)
        return epochs

    def take_on_time(self, speed: float, or_until_ns: int = 0) -> np.ndarray:
        """Those that are due at `speed` times real time. Any up to `or_until_ns` are given early."""
        if self.ended:
            return self._waiting
        now_s = time.monotonic()
        tag_ns, played_s = self._origin or (int(self._waiting["time_ns"][0]), now_s)
        due_ns = tag_ns + round((now_s - played_s) * speed * SECOND_NS)
        self._origin = (tag_ns, played_s) if due_ns >= or_until_ns else (or_until_ns, now_s)
        return self.take(max(due_ns, or_until_ns))

    def finish(self) -> None:
        """Give no more."""
        self._waiting, self._batches = self._waiting[:0], filter(len, ())
