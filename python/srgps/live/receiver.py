"""A running receiver: from its stream to epochs and ephemerides."""

import collections
import time
from dataclasses import dataclass, field

import numpy as np

from srgps.errors import log
from srgps.files.notes import Notes
from srgps.formats.receivers import protocols, weeks
from srgps.formats.receivers.decoder import (
    ALL_KINDS,
    Decoder,
    name_antennas,
    unknown_channels,
)
from srgps.formats.receivers.framing import Framer
from srgps.formats.receivers.log import dropped_text
from srgps.gnss.orbits import EPHEMERIS
from srgps.gnss.time import describe
from srgps.live.stream import Stream
from srgps.recording import Logbook
from srgps.records import EPOCH

_MAX_UNDATED_FRAMES = 4096
_PATIENCE_S = 10.0  # Bytes that give no epoch for this long are worth a warning.


@dataclass
class Common:
    """What the receivers of one run tell each other."""

    #: Noon of the date that the user gave.
    given_ns: int | None = None
    #: A time of any other input.
    near_ns: int | None = None
    #: GLONASS's frequency channels.
    slots: np.ndarray = field(default_factory=unknown_channels)


class LiveReceiver:
    """Decodes what its stream has brought. Frames are held until their week is known."""

    def __init__(self, stream: Stream, common: Common) -> None:
        self.stream, self.name = stream, str(stream.address)
        self.logbook = Logbook()
        #: True once `finish` has been called and everything has been taken.
        self.ended = False
        self._common, self._framer, self._week = common, Framer(), weeks.WeekFinder()
        self._undated: collections.deque[tuple[int, bytes]] = collections.deque(maxlen=_MAX_UNDATED_FRAMES)
        self._decoder: Decoder | None = None
        self._finishing, self._notes = False, Notes()
        self._barren_since_s: float | None = None
        self._epochs = 0

    @property
    def has_more(self) -> bool:
        """Whether `take` has work to do."""
        return self.stream.has_more or (self._finishing and not self.ended)

    @property
    def dropped(self) -> str:
        """The frames dropped so far, for a message."""
        decoder = self._decoder
        return dropped_text(self._framer.damaged, *((decoder.wild, decoder.malformed) if decoder else (0, 0)))

    def take(self) -> np.ndarray:
        """The new `EPOCH` records. It does not wait."""
        data = self.stream.take()
        self.ended = self._finishing and not self.stream.has_more
        frames = self._framer.feed(data, ALL_KINDS | weeks.KINDS, self.ended) if data or self.ended else []
        epochs = np.zeros(0, EPOCH)
        frames = frames if self._decoder else self._date(frames)
        if self._decoder and (frames or self.ended):
            for kind, frame in frames:
                self._decoder.add(kind, frame)
            if self.ended:
                self._decoder.finish()
            if self._decoder.ready and len(epochs := self._decoder.take_epochs()):
                name_antennas(epochs, self.logbook)
                self._common.near_ns = int(epochs["time_ns"][-1])
        self._epochs += len(epochs)
        if data and not self._epochs:
            self._explain()
        return epochs

    def take_ephemerides(self) -> np.ndarray:
        """The `EPHEMERIS` records that `take` has met since. Making one of GLONASS takes milliseconds."""
        return self._decoder.take_ephemerides() if self._decoder else np.zeros(0, EPHEMERIS)

    def finish(self) -> None:
        """Stop the stream. What it has brought can still be taken."""
        self.stream.close()
        self._finishing = True

    def _date(self, frames: list[tuple[int, bytes]]) -> list[tuple[int, bytes]]:
        """Make the decoder if the week is known by now, and return the frames that are due to it."""
        week, common = self._week, self._common
        for kind, frame in frames:
            week.add(kind, frame)
        self._undated.extend(frames)
        if not self._undated:
            return []
        enough = week.is_sure or week.can_guess or self.ended
        near_ns = common.given_ns or (week.stated_ns() if enough else None) or common.near_ns
        if not near_ns and (near_ns := week.present_ns()):
            log.info(
                "%s agrees with this computer's clock, and is dated %s by it.",
                self.name,
                describe(near_ns)[:10],
            )
        if not near_ns and enough and (near_ns := week.guessed_ns()):
            week.warn_of_guess(self.name)
        if not near_ns:
            return []
        self._decoder = Decoder(self.name, near_ns, common.slots, logbook=self.logbook)
        common.near_ns = common.near_ns or near_ns
        frames = list(self._undated)
        self._undated.clear()
        return frames

    def _explain(self) -> None:
        self._barren_since_s = self._barren_since_s or time.monotonic()
        if time.monotonic() - self._barren_since_s < _PATIENCE_S:
            return
        if not self._decoder and self._framer.kinds & protocols.MEASUREMENTS:
            self._notes.once(
                f"{self.name} has not told its week yet. Have it send ephemerides, or give --date."
            )
        else:
            self._notes.once(f"{self.name} {protocols.why_no_measurements(self._framer.kinds)}")
