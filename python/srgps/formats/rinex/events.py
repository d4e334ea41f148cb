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
        # What has come since: where, and which flags and header records.
        self._place, self._flags, self._labels = "", set[int](), set[str]()

    def changed(self, place: str, labels: set[str]) -> None:
        """Say that header records were read at a place in the body."""
        self._place = self._place or place
        self._labels |= labels

    def read(self, header: Header, window: LineWindow, line: int) -> int:
        """Take the line that opens an event, and give its flag."""
        time_ns, flag, _, _ = read_epoch_line(window.data, window.starts[line], window.starts[line + 1] - 1)
        if flag != MARK:
            self._place = self._place or window.place(line)
            self._flags.add(flag)
        elif time_ns >= 0:
            self._logbook.add_mark(Mark(int(to_gps_time(time_ns, header.time_system))))
        else:
            text = f"{window.place(line)}: an event mark has no time, and was dropped."
            self._notes.once(text, key=f"{window.name} mark")
        return flag

    def enter(self, header: Header, time_ns: int, name: str) -> None:
        """Enter the station of a run of epochs, which starts at this time, if it is a new one."""
        before = self._station
        if before is None:
            self._logbook.add_station(0, header.station(name))
        elif not self._place:
            return
        else:
            restated = "MARKER NAME" in self._labels and header.marker
            same = restated and (header.marker, header.position_m) == (before.marker, before.position_m)
            moved = MOVING in self._flags or (NEW_SITE in self._flags and not same)
            if (station := header.station(self._place, moved)) != before:
                self._logbook.add_station(time_ns, station)
        self._logbook.glonass_channels |= header.glonass_channels
        self._station, self._place, self._flags, self._labels = header.station(name), "", set(), set()
