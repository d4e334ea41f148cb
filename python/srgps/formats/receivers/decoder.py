"""From one receiver's frames to epochs, ephemerides and a logbook."""

import numpy as np

from srgps.errors import InputError
from srgps.files.limits import MAX_EPHEMERIDES
from srgps.formats.receivers import channels, protocols, rtcm, rtcm_measurements, sbf, ubx
from srgps.formats.receivers.framing import RTCM, SBF
from srgps.formats.receivers.orbits import Broadcast, reference_ns, to_records
from srgps.formats.receivers.stations import Description, Stations
from srgps.formats.receivers.subframes import Subframes
from srgps.formats.receivers.timeline import Timeline
from srgps.gnss.signals import GLONASS, HIGHEST_CHANNEL, LOWEST_CHANNEL, UNKNOWN_CHANNEL
from srgps.recording import Logbook, Mark
from srgps.records import EPOCH

#: The kinds of frame that epochs depend on, and all that are read.
EPOCH_KINDS = protocols.MEASUREMENTS | protocols.DESCRIPTIONS
ALL_KINDS = EPOCH_KINDS | protocols.EPHEMERIDES | protocols.NAVIGATION_BITS | protocols.EVENTS

_REMEMBERED_FRAMES = 4096
_ANTENNA_BYTES = EPOCH["antenna"].shape[0]


def unknown_channels() -> np.ndarray:
    """A table of GLONASS's frequency channels, by slot."""
    return np.full(100, UNKNOWN_CHANNEL, np.int64)


def learn_channels(slots: np.ndarray, ephemerides: np.ndarray) -> None:
    """Enter the channels that ephemerides tell. MSM4 and MSM6 give no GLONASS carrier without them."""
    channel = ephemerides["channel"]
    told = (
        (ephemerides["satellite"] // 100 == GLONASS)
        & (channel >= LOWEST_CHANNEL)
        & (channel <= HIGHEST_CHANNEL)
    )
    slots[ephemerides["satellite"][told] % 100] = channel[told]


def name_antennas(epochs: np.ndarray, logbook: Logbook) -> None:
    """Fill in the antenna of each epoch's station."""
    for since_ns, station in logbook.stations:
        name = station.antenna.encode()[:_ANTENNA_BYTES].ljust(_ANTENNA_BYTES, b"\0")
        epochs["antenna"][epochs["time_ns"].searchsorted(since_ns) :] = np.frombuffer(name, np.uint8)


class Decoder:
    """Takes frames in order. `near_ns` is a time within half a week of the first.

    Measurements and the station are taken from one `protocol`. RTCM 3 gives way to the others: beside them it
    is a copy of the same measurements, or another receiver's.
    """

    def __init__(
        self, name: str, near_ns: int, slots: np.ndarray, protocol: int = RTCM, logbook: Logbook | None = None
    ) -> None:
        self.name, self.protocol = name, protocol
        self.logbook = logbook or Logbook()
        #: How many frames had a right checksum, and a content that cannot be.
        self.malformed = 0
        self._near_ns, self._slots = near_ns, slots
        self._today_ns: int | None = None
        self._dayless: tuple[int, bytes] | None = None
        self._timeline, self._stations = Timeline(), Stations(name, self.logbook)
        self._subframes = Subframes()
        self._table, self._locks, self._previous_ns = channels.new_table(), channels.new_locks(), 0
        self._new_bases: set[int] = set()
        self._followed = 0  # How many of the timeline's ready epochs the stations have been told of.
        self._parsed: dict[bytes, tuple[int, Description] | None] = {}
        self._undated: list[Broadcast] = []
        self._dated: list[tuple[Broadcast, int]] = []
        self._known: set[tuple[float, ...]] = set()

    @property
    def wild(self) -> int:
        """How many frames were dropped for their time."""
        return self._timeline.wild

    def add(self, kind: int, frame: bytes) -> None:
        """Take a frame of `ALL_KINDS`."""
        if kind in protocols.MEASUREMENTS:
            self._add_measurements(kind, frame)
        elif kind in protocols.NAVIGATION_BITS:
            if kind == ubx.SFRBX:
                ubx.read_bits(frame, self._subframes)
            else:
                sbf.read_bits(kind, frame, self._subframes)
            if self._subframes.found:
                self._add_broadcast(self._subframes.found.pop())
        elif kind in protocols.EPHEMERIDES:
            if frame not in self._parsed:
                self._remember(frame, None)
                self._add_broadcast(protocols.broadcast(kind, frame))
        elif kind in protocols.EVENTS:
            if time_ns := (ubx if kind == ubx.TM2 else sbf).event_ns(frame):
                self.logbook.add_mark(Mark(time_ns))
        elif kind == sbf.RECEIVER_SETUP:
            self._prefer(SBF)
            self._stations.describe(0, sbf.description(frame))
        elif kind in rtcm.STATION_KINDS and self.protocol == RTCM:
            if frame not in self._parsed:
                self._remember(frame, rtcm.description(kind, frame))
            if described := self._parsed[frame]:
                self._stations.describe(*described)
            self.malformed += not described

    def finish(self) -> None:
        """The stream has ended."""
        self._timeline.finish()
        self._follow_stations()
        # With no measurements to tell the time, the other systems' sets are near enough for GLONASS.
        others = [
            reference_ns(each, self._near_ns) for each in self._undated if each.satellite // 100 != GLONASS
        ]
        self._date(int(np.median(others)) if others else self._near_ns)

    @property
    def ready(self) -> int:
        """How many epochs are complete."""
        return len(self._timeline.ready)

    def skip_epochs(self) -> None:
        """Forget those that are complete."""
        self._timeline.ready.clear()
        self._new_bases.clear()
        self._followed = 0

    def take_epochs(self) -> np.ndarray:
        """Those that are complete, as `EPOCH` records that do not name their antenna yet."""
        epochs, filled = np.zeros(self.ready, EPOCH), 0
        for gathered in self._timeline.ready:
            count = 0
            for kind, frame in sorted(
                gathered.frames, reverse=True
            ):  # MSM7 before MSM4, and that before 1004.
                after = protocols.read_measurements(kind, frame, self._slots, self._table, count)
                self.malformed += after < 0
                count = max(count, after)
            fresh = gathered.time_ns in self._new_bases
            if fresh:
                self._locks = channels.new_locks()
            channels.fill_epoch(
                self._table[:count], gathered.time_ns, self._previous_ns, fresh, self._locks, epochs[filled:]
            )
            self._previous_ns = gathered.time_ns
            filled += count > 0
        self.skip_epochs()
        known = np.flatnonzero(self._slots != UNKNOWN_CHANNEL)
        self.logbook.glonass_channels.update(zip(known.tolist(), self._slots[known].tolist(), strict=True))
        return epochs[:filled]

    def take_ephemerides(self) -> np.ndarray:
        """The `EPHEMERIS` records that are new since the last call."""
        dated, self._dated = self._dated, []
        return to_records(dated)

    def _prefer(self, protocol: int) -> None:
        if self.protocol == RTCM != protocol:
            self.skip_epochs()
            self.protocol, self._locks = protocol, channels.new_locks()
            self._timeline.forget_doubts()
            self._stations = Stations(self.name, self.logbook)

    def _add_measurements(self, kind: int, frame: bytes) -> None:
        protocol, timeline = protocols.protocol_of(kind), self._timeline
        self._prefer(protocol)
        if protocol != self.protocol:
            return
        if kind == sbf.MEAS_EPOCH and sbf.is_scrambled(frame):
            raise InputError(
                f"{self.name} has scrambled measurements. The receiver needs its permission for raw data."
            )
        if protocol == RTCM:
            header = rtcm_measurements.header(kind, frame, self._near_ns, self._today_ns)
            if header is None:  # GLONASS came first, with no day. The next frame will tell that.
                self._dayless = kind, frame
            elif self._dayless and header.time_ns:
                early, self._dayless, self._today_ns = self._dayless, None, header.time_ns
                self._add_measurements(*early)
        else:
            header = protocols.own_header(kind, frame)
        if header:
            timeline.add(kind, frame, header)
            self._today_ns = header.time_ns or self._today_ns
        if self.ready > self._followed:
            self._follow_stations()

    def _follow_stations(self) -> None:
        for gathered in self._timeline.ready[self._followed :]:
            self._near_ns = self._subframes.now_ns = gathered.time_ns
            if self._stations.is_new_at(gathered.time_ns, gathered.station):
                self._new_bases.add(gathered.time_ns)
            self._date(gathered.time_ns)
        self._followed = self.ready

    def _remember(self, frame: bytes, meaning: tuple[int, Description] | None) -> None:
        if len(self._parsed) >= _REMEMBERED_FRAMES:
            self._parsed.clear()
        self._parsed[frame] = meaning

    def _add_broadcast(self, found: Broadcast | None) -> None:
        if found is None:
            self.malformed += 1
        elif (key := (found.satellite, *found.values.values())) not in self._known:
            if len(self._known) >= MAX_EPHEMERIDES // 10:
                self._known.clear()
            self._known.add(key)
            self._undated.append(found)
            if LOWEST_CHANNEL <= found.values.get("channel", UNKNOWN_CHANNEL) <= HIGHEST_CHANNEL:
                self._slots[found.satellite % 100] = found.values["channel"]
            if self._subframes.now_ns:
                self._date(self._near_ns)

    def _date(self, now_ns: int) -> None:
        self._dated += [(found, reference_ns(found, now_ns)) for found in self._undated]
        self._undated.clear()
