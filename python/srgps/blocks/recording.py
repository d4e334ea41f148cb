"""The source block that plays any `Recording`."""

import time
from collections.abc import Iterator

import numpy as np

from srgps.blocks.base import PATIENCE_S, SourceBlock
from srgps.blocks.messages import EPHEMERIS_PORT, ephemeris_message
from srgps.errors import log
from srgps.gnss.time import SECOND_NS
from srgps.ranges import check_range
from srgps.recording import Recording, logbook_of
from srgps.records import EPOCH
from srgps.survey.stations import changes, offset_text


class RecordingSource(SourceBlock):
    """Gives a recording's `EPOCH` records, after publishing all its ephemerides on the `ephemeris` port.

    `speed` is in seconds of the recording to one of the clock; 0 is as fast as the graph takes them.
    """

    def __init__(
        self,
        recording: Recording,
        ephemerides: np.ndarray | None = None,
        speed: float = 0,
        batch_size: int = 128,
        name: str = "Recording Source",
    ) -> None:
        check_range("speed", speed, 0, 1e6)
        super().__init__(name, EPOCH)
        self._recording, self._ephemerides = recording, ephemerides
        self._speed, self._batch_size = speed, batch_size
        self._publish = self.announce(EPHEMERIS_PORT)
        self._batches: Iterator[np.ndarray] | None = None
        self._waiting: np.ndarray = np.zeros(0, EPOCH)
        self._origin: tuple[int, float] | None = None  # The first tag, and when it was played.

    def open(self) -> None:
        if self._ephemerides is not None and len(self._ephemerides):
            self._publish(ephemeris_message(self._ephemerides))

    def read(self, room: int) -> np.ndarray | None:
        self._batches = self._batches or iter(self._recording.batches(self._batch_size))
        records = self._waiting if len(self._waiting) else next(self._batches, None)
        if records is None or not len(records) or not self._speed:
            return records
        due = self._count_due(records["time_ns"])
        self._waiting = records[due:]
        return records[:due]

    def close(self) -> None:
        if any(offset_m := logbook_of(self._recording).station_at(0).offset_m):
            log.info(
                "%s has an antenna height of %s. A flowgraph takes heights from its Settings only.",
                *(self._recording.name, offset_text(offset_m)),
            )
        found = [clause for _, kind, clause in changes(logbook_of(self._recording)) if kind != "position"]
        if found:
            more = f" There are {len(found) - 1} more such changes." if len(found) > 1 else ""
            log.warning("%s. A flowgraph does not apply that; `gr-srgps solve` does.%s", found[0], more)

    def _count_due(self, time_ns: np.ndarray) -> int:
        first_ns, began_s = self._origin = self._origin or (time_ns[0], time.monotonic())
        due_s = began_s + (time_ns - first_ns) / SECOND_NS / self._speed
        time.sleep(min(max(due_s[0] - time.monotonic(), 0), PATIENCE_S))
        return int(np.searchsorted(due_s, time.monotonic(), side="right"))
