"""What the header and the event records of an observation file say of its station and its marks."""

from srgps.files.lines import LineWindow
from srgps.files.notes import Notes
from srgps.formats.rinex.epochs import MARK, MOVING, NEW_SITE, read_epoch_line
from srgps.formats.rinex.header import Header
from srgps.formats.time_systems import to_gps_time
from srgps.recording import Logbook, Mark, Station


class Events:
    """Fills a logbook during one pass over a file."""

    def __init__(self, logbook: Logbook, notes: Notes) -> None:
        self._logbook, self._notes = logbook, notes
        self._station: Station | None = None  # The latest that was entered.
        self._place, self._moved = "", False  # Of what has changed since.

    def changed(self, place: str) -> None:
        """Say that header records were read at a place in the body."""
        self._place = place

    def read(self, header: Header, window: LineWindow, line: int, after: int) -> int:
        """Take the event from `line` up to `after`, whose header records are applied. Gives its flag."""
        time_ns, flag, _, _ = read_epoch_line(window.data, window.starts[line], window.starts[line + 1] - 1)
        if flag == MARK and time_ns >= 0:
            self._logbook.add_mark(Mark(int(to_gps_time(time_ns, header.time_system))))
        elif flag == MARK:
            self._notes.once(
                f"{window.place(line)}: an event mark has no time, and was dropped.",
                key=f"{window.name} mark",
            )
        elif flag in (MOVING, NEW_SITE) and self._station is not None:
            named = b"MARKER NAME" in window.text[window.starts[line] : window.starts[after]]
            same = (header.marker, header.position_m) == (self._station.marker, self._station.position_m)
            self._moved |= not (flag == NEW_SITE and named and header.marker and same)
            self._place = window.place(line)
        return flag

    def enter(self, header: Header, time_ns: int, name: str) -> None:
        """Enter the station of a run of epochs, which starts at this time, if it is a new one."""
        if self._station is not None and not self._place:
            return
        station = header.station(self._place or name, self._moved)
        if station != self._station or self._moved:
            self._logbook.add_station(0 if self._station is None else time_ns, station)
        self._logbook.glonass_channels |= header.glonass_channels
        self._station, self._place, self._moved = header.station(name), "", False
