"""Finding which week a stream is of. RTCM 3's measurements tell only the time within it."""

import statistics
import time

from srgps.errors import log
from srgps.formats.broadcast import ERA_NS
from srgps.formats.receivers import protocols, rtcm, rtcm_measurements
from srgps.formats.receivers.framing import RTCM
from srgps.formats.receivers.times import nearest
from srgps.formats.time_systems import to_gps_time
from srgps.gnss.signals import BEIDOU, GALILEO, GLONASS
from srgps.gnss.time import SECOND_NS, WEEK_NS, describe

KINDS = {*protocols.MEASUREMENTS, *protocols.EPHEMERIDES, rtcm.SYSTEM_PARAMETERS}

_GPS_EPOCH_UNIX_S = 315_964_800
#: One message may be wrong or old, so the middle of several is taken.
_VOTES, _MOST_VOTES = 3, 25
_CLOCK_AGREEMENT_NS = 60 * SECOND_NS


def computer_time_ns() -> int:
    """GPS time by this computer's clock."""
    return int(to_gps_time(time.time_ns() - _GPS_EPOCH_UNIX_S * SECOND_NS, "UTC"))


class WeekFinder:
    """Collects what frames say of the date. Each of its answers is a time within hours of the stream's."""

    def __init__(self) -> None:
        self._full: list[int] = []
        self._partial: dict[bytes, int] = {}
        self._week_time_ns: int | None = None

    def add(self, kind: int, frame: bytes) -> None:
        """Take a frame of any kind."""
        if kind in protocols.EPHEMERIDES:
            if frame not in self._partial and len(self._partial) < _MOST_VOTES**2:
                self._add_ephemeris(kind, frame)
        elif kind == rtcm.SYSTEM_PARAMETERS:
            self._vote(rtcm.stated_time_ns(frame))
        elif kind in protocols.MEASUREMENTS and protocols.protocol_of(kind) != RTCM:
            self._vote((header := protocols.own_header(kind, frame)) and header.time_ns)
        elif kind in protocols.MEASUREMENTS:
            header = rtcm_measurements.header(kind, frame, ERA_NS, None)
            self._week_time_ns = header.time_ns % WEEK_NS if header and header.time_ns else self._week_time_ns

    @property
    def is_sure(self) -> bool:
        """Whether more frames would add nothing."""
        return len(self._full) >= _VOTES

    @property
    def can_guess(self) -> bool:
        """Whether enough ephemerides have come to solve with."""
        return len(self._partial) >= 2 * _VOTES

    def stated_ns(self) -> int | None:
        """From full weeks: those of UBX, SBF, message 1013, Galileo and BeiDou."""
        return statistics.median_low(self._full) if self._full else None

    def guessed_ns(self) -> int | None:
        """From any ephemeris. Of the dates 1024 weeks apart, it is the latest that is not in the future."""
        latest_ns = computer_time_ns() + WEEK_NS
        times_ns = [latest_ns - (latest_ns - time_ns) % ERA_NS for time_ns in self._partial.values()]
        return statistics.median_low(times_ns) if times_ns else None

    def warn_of_guess(self, name: str) -> None:
        """Say that `guessed_ns` is being used."""
        log.warning(
            "%s does not tell its date for certain, and is taken to be of %s. If that is wrong, give --date.",
            name,
            describe(self.guessed_ns() or 0)[:10],
        )

    def present_ns(self) -> int | None:
        """This computer's time, if the measurements are of this very minute of the week, and so are live."""
        now_ns = computer_time_ns()
        if self._week_time_ns is None:
            return None
        return (
            now_ns
            if abs(nearest(self._week_time_ns, WEEK_NS, now_ns) - now_ns) < _CLOCK_AGREEMENT_NS
            else None
        )

    def _vote(self, time_ns: int | None) -> None:
        if time_ns and len(self._full) < _MOST_VOTES:
            self._full.append(time_ns)

    def _add_ephemeris(self, kind: int, frame: bytes) -> None:
        found = protocols.broadcast(kind, frame)
        if found is None or found.satellite // 100 == GLONASS:
            return
        unsure = found.at_week_edge and self._week_time_ns is not None
        self._partial[frame] = found.week_ns + (self._week_time_ns or 0) if unsure else found.toc_ns
        if found.satellite // 100 in (GALILEO, BEIDOU) and not found.at_week_edge:
            self._vote(found.toc_ns)
