"""Turns measurements that arrive one channel at a time, in any order and with repeats, into epochs."""

import heapq
from collections import deque
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from srgps.files.notes import Notes
from srgps.gnss.signals import satellite_name
from srgps.gnss.time import SECOND_NS
from srgps.ranges import check_range
from srgps.records import EPOCH, LOST_LOCK, MAX_CHANNELS

_JUMP_NS = SECOND_NS  # A tag further ahead than this is believed only when...
_WITNESSES = 4  # ... so many messages in a row agree on it.
_REWIND_NS = 60 * SECOND_NS  # No repeat is as old as this.
_MAX_OPEN_EPOCHS = 2000
_CODE_DISAGREEMENT_M = 30e3  # Above any delay between bands, and a tenth of the smallest fault in the time.


class Measurement(NamedTuple):
    """One channel's share of an `EPOCH` record."""

    satellite: int
    band: int
    attribute: int
    code_m: float
    phase_cycles: float
    doppler_hz: float
    cn0_dbhz: float
    flags: int


class EpochAssembler:
    """Collects channels by time tag, and gives `EPOCH` records in strictly increasing time.

    An epoch is complete when the newest tag is `patience_s` past it. If `live`, it is also complete as soon
    as every channel in use has reached it. With `interval_s`, only tags that are multiples of it are kept.
    """

    def __init__(self, name: str, patience_s: float, live: bool = False, interval_s: float = 0.0) -> None:
        check_range("the time to wait for a channel", patience_s, 0, 30)
        check_range("the interval between epochs", interval_s, 0, 300)
        self.name = name
        self._patience_ns, self._live = round(patience_s * SECOND_NS), live
        self._interval_ns = round(interval_s * SECOND_NS)
        self._reached_ns: dict[Hashable, int] = {}
        self._excused_ns: dict[Hashable, int] = {}
        #: The latest tag that has been believed.
        self.newest_ns: int | None = None
        self._first_ns: int | None = None
        self._closed_ns: int | None = None
        self._open: dict[int, list[Measurement]] = {}
        self._tags_ns: list[int] = []  # The keys of `_open`, as a heap.
        self._complete: deque[tuple[int, list[Measurement]]] = deque()
        self._strays: list[tuple[Hashable, int, Measurement | None]] = []
        self._slipped: set[tuple[int, ...]] = set()  # Signals whose loss of lock no record has shown yet.
        #: Share it between passes over one file.
        self.notes = Notes()

    def warn(self, topic: str, message: str) -> None:
        """Log one warning for each topic."""
        self.notes.once(f"{self.name}: {message}", key=topic)

    def is_repeat(self, channel: Hashable, tag_ns: int) -> bool:
        """Whether the channel has passed this tag already."""
        behind_ns = self._reached_ns.get(channel, tag_ns - 1) - tag_ns
        if behind_ns > _REWIND_NS:
            self.warn("rewind", "time ran back by minutes. Data is dropped until it passes the latest tag.")
        return behind_ns >= 0

    def add(self, channel: Hashable, tag_ns: int, measurement: Measurement | None) -> None:
        """Take a channel's report. None says that it has nothing for this tag."""
        if self.newest_ns is not None and tag_ns <= self.newest_ns + _JUMP_NS:
            self._drop_strays()
            self._accept(channel, tag_ns, measurement)
            return
        if self._strays and abs(tag_ns - self._strays[0][1]) > _JUMP_NS:
            self._drop_strays()
        self._strays.append((channel, tag_ns, measurement))
        if len(self._strays) >= _WITNESSES:
            strays, self._strays = self._strays, []
            for stray in strays:
                self._accept(*stray)

    def excuse(self, channel: Hashable, tag_ns: int) -> None:
        """Take word that a channel is idle, so that no epoch waits for it. Its tag is only a hint."""
        repeated = 0 <= self._reached_ns.get(channel, tag_ns - 1) - tag_ns <= _REWIND_NS
        if self.newest_ns is not None and not repeated:
            hint_ns = tag_ns if abs(tag_ns - self.newest_ns) <= _JUMP_NS else self.newest_ns
            self._excused_ns[channel] = max(hint_ns, self._excused_ns.get(channel, hint_ns))

    def flush(self) -> None:
        """Wait no longer for any epoch begun so far, as at the end of the input."""
        self._close_until(self.newest_ns)

    def ready(self) -> int:
        """How many epochs are complete."""
        if self.newest_ns is not None:
            self._close_until(self._complete_ns(self.newest_ns))
        return len(self._complete)

    def take(self, limit: int) -> np.ndarray:
        """The next complete epochs, at most `limit`."""
        epochs = np.zeros(min(self.ready(), limit), EPOCH)
        for row in range(len(epochs)):
            tag_ns, measurements = self._complete.popleft()
            epochs["time_ns"][row], epochs["count"][row] = tag_ns, len(measurements)
            for name, column in zip(Measurement._fields, zip(*measurements, strict=True), strict=True):
                epochs[name][row, : len(column)] = column
        return epochs

    def _close_until(self, limit_ns: int | None) -> None:
        tags_ns = self._tags_ns
        while (
            tags_ns and limit_ns is not None and (tags_ns[0] <= limit_ns or len(tags_ns) > _MAX_OPEN_EPOCHS)
        ):
            self._closed_ns = tag_ns = heapq.heappop(tags_ns)
            measurements = self._open.pop(tag_ns)
            self._slipped.update(each[:3] for each in measurements if each.flags & LOST_LOCK)
            if not self._interval_ns or tag_ns % self._interval_ns == 0:
                kept = self._consistent(measurements)
                kept = [self._with_slip(each) for each in kept] if self._slipped else kept
                self._complete.extend([(tag_ns, kept)] if kept else [])

    def _with_slip(self, measurement: Measurement) -> Measurement:
        if measurement[:3] not in self._slipped:
            return measurement
        self._slipped.remove(measurement[:3])
        return measurement._replace(flags=measurement.flags | LOST_LOCK)

    def _complete_ns(self, newest_ns: int) -> int:
        overdue_ns = newest_ns - self._patience_ns - 1
        if len(self._reached_ns) > MAX_CHANNELS:
            self._reached_ns = {key: tag for key, tag in self._reached_ns.items() if tag > overdue_ns}
        if not self._live:
            return overdue_ns
        heard = self._reached_ns | {
            channel: max(tag_ns, self._reached_ns.get(channel, tag_ns))
            for channel, tag_ns in self._excused_ns.items()
        }
        reached_ns = min(tag_ns for tag_ns in heard.values() if tag_ns > overdue_ns)
        # The channels are not all known before a second tag has come.
        return reached_ns if newest_ns != self._first_ns else newest_ns - 1

    def _accept(self, channel: Hashable, tag_ns: int, measurement: Measurement | None) -> None:
        if self.is_repeat(channel, tag_ns):
            return
        self._reached_ns[channel] = tag_ns
        if self.newest_ns is None:
            self._first_ns = tag_ns
        if self.newest_ns is None or tag_ns > self.newest_ns:
            self.newest_ns = tag_ns
        if measurement is None:
            return
        if self._closed_ns is not None and tag_ns <= self._closed_ns:
            self._pass_over(measurement)
        elif tag_ns not in self._open:
            self._open[tag_ns] = [measurement]
            heapq.heappush(self._tags_ns, tag_ns)
        elif len(self._open[tag_ns]) < MAX_CHANNELS:
            self._open[tag_ns].append(measurement)
        else:
            self._pass_over(measurement)
            self.warn("full", f"an epoch has more than {MAX_CHANNELS} channels. The rest are dropped.")

    def _pass_over(self, measurement: Measurement | None) -> None:
        if measurement is not None and measurement.flags & LOST_LOCK:
            self._slipped.add(measurement[:3])

    def _drop_strays(self) -> None:
        while self._strays:
            self._pass_over(self._strays.pop()[2])

    def _consistent(self, measurements: list[Measurement]) -> list[Measurement]:
        """Without signals that two channels claim, and without codes that a satellite's first band belies."""
        by_signal = {each[:3]: each for each in measurements}
        if len(by_signal) < len(measurements):
            signals = [each[:3] for each in measurements]
            for signal in {signal for signal in signals if signals.count(signal) > 1}:
                del by_signal[signal]
                self._slipped.add(signal)
            self.warn("twice", "two channels report the same signal of one satellite, so neither is used.")
        first_m: dict[int, float] = {}
        kept = []
        for signal in sorted(by_signal):
            each = by_signal[signal]
            apart_m = abs(each.code_m - first_m.setdefault(each.satellite, each.code_m))
            if apart_m > _CODE_DISAGREEMENT_M:
                self.warn(
                    f"code {each.satellite}",
                    f"the codes of {satellite_name(each.satellite)} are {apart_m / 1000:.0f} km apart. "
                    f"Band {each.band} is not used while they disagree.",
                )
            else:
                kept.append(each)
        return kept
