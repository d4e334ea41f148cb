"""Gathering frames into epochs, in strictly increasing time, and dropping those whose time is wild.

A time that is near the one expected is believed at once. Any other is held until later frames bear it out,
and is dropped if they go on from the earlier time instead. Only the past is used, so a file and a live stream
of the same bytes give the same epochs.
"""

from dataclasses import dataclass, field

from srgps.formats.receivers.channels import Header
from srgps.gnss.time import SECOND_NS

#: The longest time from one epoch to the next that counts as bearing it out.
MAX_INTERVAL_NS = 600 * SECOND_NS
#: A longer leap must be followed by measurements over this span, or by this many epochs.
_PROOF_NS, _PROOF_EPOCHS = 30 * SECOND_NS, 600
_LEAST_TRUSTED_NS, _MOST_TRUSTED_NS = 5 * SECOND_NS // 2, 120 * SECOND_NS
MAX_EPOCH_FRAMES = 64


@dataclass
class Gathered:
    """The frames of one epoch, each with its kind."""

    time_ns: int
    station: int
    frames: list[tuple[int, bytes]] = field(default_factory=list)
    complete: bool = False
    #: The kinds of frame that came in its place in the stream, with another time.
    refused: set[int] = field(default_factory=set)

    def lacks(self, kind: int) -> bool:
        """Whether it has no frame of this kind."""
        return all(kind != own for own, _ in self.frames)

    def refuses(self, kind: int) -> bool:
        """Whether a frame with another time belongs here by its place in the stream, and so is wild."""
        if self.complete or kind in self.refused or not self.lacks(kind):
            return False
        self.refused.add(kind)
        return True


class Timeline:
    """Takes frames of measurements, and puts complete epochs in `ready`."""

    def __init__(self) -> None:
        self.ready: list[Gathered] = []
        #: How many frames were dropped for their time.
        self.wild = 0
        #: The latest epoch that is believed. It may still be open.
        self.latest: Gathered | None = None
        self._given = True  # Whether that has been put in `ready`.
        self._doubted: list[Gathered] = []
        self._trusted_ns = _LEAST_TRUSTED_NS
        self._never_last: set[int] = set()

    def add(self, kind: int, frame: bytes, header: Header) -> None:
        """Take the next frame."""
        epoch = None if header.time_ns is None else self._epoch_for(kind, header.time_ns, header.station)
        if epoch is None or epoch.station != header.station or len(epoch.frames) >= MAX_EPOCH_FRAMES:
            self.wild += 1
            if header.last and kind not in self._never_last and self.latest and self.latest.lacks(kind):
                self._give()  # Its time is wrong, but it still tells that the epoch is over.
            return
        if epoch.complete and epoch.lacks(kind):  # Some senders mark several frames of an epoch as its last.
            self._never_last.add(epoch.frames[-1][0])
        if epoch is self.latest and self._given:
            self.wild += not epoch.lacks(kind)
            return
        epoch.frames.append((kind, frame))
        epoch.complete = header.last and kind not in self._never_last
        if epoch is self.latest and epoch.complete:
            self._give()

    def finish(self) -> None:
        """The stream has ended. What is still in doubt is believed, unless it is one epoch after a leap."""
        if len(self._doubted) > 1 or not self._leaps():
            self._believe()
        self._drop_doubted()
        self._give()

    def forget_doubts(self) -> None:
        """Drop, without counting them, the frames that are not yet in `ready`."""
        self._doubted.clear()
        self._given = True

    def _epoch_for(self, kind: int, time_ns: int, station: int) -> Gathered | None:
        latest, doubted = self.latest, self._doubted
        for epoch in (latest, *doubted[-1:]):
            if epoch and epoch.time_ns == time_ns:
                return epoch
        if latest and (time_ns < latest.time_ns or (not doubted and latest.refuses(kind))):
            return None
        if not self._expects(time_ns) and doubted:
            step_ns = time_ns - doubted[-1].time_ns
            if not 0 < step_ns <= MAX_INTERVAL_NS:
                self._drop_doubted()
            elif doubted[-1].refuses(kind):
                return None
            elif (
                not self._leaps()
                or time_ns - doubted[0].time_ns >= _PROOF_NS
                or len(doubted) >= _PROOF_EPOCHS
            ):
                self._believe()
        epoch = Gathered(time_ns, station)
        if self._expects(time_ns):
            self._drop_doubted()
            self._advance(epoch)
        else:
            doubted.append(epoch)
        return epoch

    def _expects(self, time_ns: int) -> bool:
        return self.latest is not None and time_ns - self.latest.time_ns <= self._trusted_ns

    def _leaps(self) -> bool:
        if self.latest is None or not self._doubted:
            return False
        return self._doubted[0].time_ns - self.latest.time_ns > MAX_INTERVAL_NS

    def _believe(self) -> None:
        for epoch in self._doubted:
            self._advance(epoch)
            self._give()
        self._doubted.clear()

    def _drop_doubted(self) -> None:
        self.wild += sum(len(epoch.frames) for epoch in self._doubted)
        self._doubted.clear()

    def _advance(self, epoch: Gathered) -> None:
        self._give()
        if self.latest:
            step_ns = epoch.time_ns - self.latest.time_ns
            self._trusted_ns = min(max(5 * step_ns // 2, _LEAST_TRUSTED_NS), _MOST_TRUSTED_NS)
        self.latest, self._given = epoch, False

    def _give(self) -> None:
        if self.latest and not self._given:
            self.ready.append(self.latest)
        self._given = True
