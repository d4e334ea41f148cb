"""Streaming a RINEX 2, 3 or 4 observation file as `EPOCH` records."""

import logging
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from srgps.errors import InputError
from srgps.files.atomic import StrPath
from srgps.files.compression import ByteStream
from srgps.files.limits import MAX_EPOCH_SATELLITES
from srgps.files.lines import LineWindow
from srgps.files.notes import Notes
from srgps.formats.ordering import in_order
from srgps.formats.rinex import epochs as parser
from srgps.formats.rinex.epochs import Stop
from srgps.formats.rinex.events import Events
from srgps.formats.rinex.header import ANY_SYSTEM, FIRST_LABEL, LAST_LABEL, Header, read_header
from srgps.formats.rinex.layout import layout_of
from srgps.formats.time_systems import to_gps_time
from srgps.recording import Logbook
from srgps.records import EPOCH, LOST_LOCK

_MAX_BATCH = 1024
_WARNED_FAULTS = 3
#: A file is refused once it has this many damaged epochs, and more of them than sound ones.
_MAX_FAULTS = 100
_FAULTS = {
    Stop.STRAY: "the line belongs to no epoch",
    Stop.BAD_EPOCH_LINE: "the date, flag or count of the epoch cannot be read",
    Stop.BAD_LINE_COUNT: "the epoch does not have the lines that it announces",
    Stop.BAD_SATELLITE: "a satellite's name cannot be read",
    Stop.BAD_NUMBER: "a number is damaged, out of its columns, or not in the header's list of types",
}
_OTHER_SYSTEMS = {"S": "SBAS", "I": "NavIC"}
_ENDING = re.compile(rb"(END OF (RINEX )?(FILE|DATA)|EOF)?", re.IGNORECASE)


class _Break(NamedTuple):
    """Carriers that cannot be trusted to continue across a place in the file."""

    slipped: np.ndarray | None = None  # A record of the channels and the time. None means all, from here.
    after_damage: bool = False  # The flags that were lost may turn up again, in an overlapping part.


class ObservationFile:
    """One RINEX observation file, as a `Recording`."""

    def __init__(self, path: StrPath) -> None:
        self.name = str(path)
        self.progress = 0.0
        with ByteStream(path) as stream:
            window = LineWindow(stream)
            #: The file's first header.
            self.header, line = read_header(window)
        if self.header.kind != "O":
            raise InputError(f"{path} is RINEX, but holds no observations. Name an observation file.")
        layout_of(self.header, window.place(line - 1))
        self.sdr = self.header.gnss_sdr or self.header.repaired_sdr
        self._path = path
        #: Files of one receiver may share these, so that what they have in common is said once.
        self.notes = Notes()
        self.logbook = Logbook()
        Events(self.logbook, self.notes).enter(self.header, 0, self.name)

    def batches(self, size: int) -> Iterator[np.ndarray]:
        """See `Recording`."""
        with ByteStream(self._path) as stream:
            items = _Body(stream, self.notes, self.logbook).read(min(size, _MAX_BATCH))
            for batch in in_order(_flag_breaks(items), self.name, self.notes):
                self.progress = stream.progress
                yield batch
        self.progress = 1.0

    def skim(self, size: int, gap_ns: int) -> Iterator[np.ndarray]:
        """Epochs at least so far apart, quickly and in silence. Their lock flags are incomplete."""
        with ByteStream(self._path) as stream:
            notes = Notes(silent=True)
            yield from in_order(_flag_breaks(_Body(stream, notes, Logbook(), gap_ns).read(size)), "", notes)


class _Body:
    """One pass over the records of a file."""

    def __init__(self, stream: ByteStream, notes: Notes, logbook: Logbook, gap_ns: int = 0) -> None:
        self._stream, self._notes, self._events = stream, notes, Events(logbook, notes)
        self._window = LineWindow(stream)
        self._header, self._line = read_header(self._window)
        self._lay_out()
        self._skipped, self._thinning_ns = np.zeros(128, bool), np.array([gap_ns, 0])
        self._sound, self._damaged, self._first_fault = 0, 0, ""
        self._after_event, self._cut = False, False

    def read(self, size: int) -> Iterator[np.ndarray | _Break]:
        """Runs of epochs as the file has them, and what lies between those."""
        window, kinds = self._window, self._classify()
        while True:
            batch = np.zeros(min(size, len(window) - self._line + 1), EPOCH)
            stop, filled, line, self._line = parser.parse_epochs(
                window.data,
                window.starts,
                kinds,
                self._line,
                window.final,
                *self._layout,
                self._skipped,
                self._thinning_ns,
                batch,
            )
            done = batch[: filled + (stop == Stop.SLIPS)]
            done["time_ns"] = to_gps_time(done["time_ns"], self._header.time_system)
            done["antenna"] = list(self._header.antenna.encode("ascii", "replace").ljust(20, b"\0"))
            if filled:
                self._sound, self._after_event = self._sound + filled, False
                self._note_skipped()
                self._events.enter(self._header, int(batch["time_ns"][0]), window.name)
                yield batch[:filled]
            if stop == Stop.MORE and window.final:
                break
            if stop == Stop.MORE:
                window.slide(line)
                self._line, kinds = 0, self._classify()
            elif stop == Stop.SLIPS:
                yield _Break(done[-1:])
            elif stop == Stop.EVENT:
                self._after_event = True
                flag = self._events.read(self._header, window, line)
                self._read_header_records(line + 1)
                yield from [_Break()] if flag == parser.NEW_SITE else []
            elif stop == Stop.STRAY:
                rinex_2 = self._layout.rinex_2
                if not self._read_header_records(line) and not self._after_event:
                    yield from self._drop(Stop.STRAY, line, len(kinds))
                kinds = kinds if rinex_2 == self._layout.rinex_2 else self._classify()
            elif stop != Stop.FULL:
                yield from self._drop(Stop(stop), line, len(kinds))
        self._finish(len(kinds))

    def _lay_out(self) -> None:
        """Take up the header as it now stands."""
        self._layout = layout_of(self._header, self._window.place(self._line - 1))
        for doubt in self._header.doubts():
            self._notes.once(f"{self._window.name}: {doubt}")

    def _classify(self) -> np.ndarray:
        """The kinds of the window's lines, less a last one that may have been cut."""
        window = self._window
        kinds = parser.classify_lines(window.data, window.starts, self._layout.rinex_2)
        self._cut = window.final and self._stream.cut
        if window.unfinished and not _is_whole(window[len(window) - 1], self._header):
            kinds, self._cut = kinds[:-1], True
        return kinds

    def _read_header_records(self, first: int) -> bool:
        """Apply the header records from a line up to the next epoch. False if there were other lines."""
        window, labels = self._window, set()
        for line in range(first, self._line):
            labels.add(self._header.read_line(window, line))
            if LAST_LABEL in labels:
                self._line = line + 1
                break
        if FIRST_LABEL in labels and LAST_LABEL not in labels:
            if not window.final or self._line < len(window) - 1:
                raise InputError(f"{window.place(self._line)}: a second header has no {LAST_LABEL} line.")
            self._cut = True
        elif self._header.kind != "O":
            raise InputError(f"{window.place(first)}: a file of another kind is joined on here. Split them.")
        elif labels - {"", "COMMENT"}:
            self._lay_out()
            self._events.changed(window.place(first), labels)
        text = window.text[window.starts[first] : window.starts[self._line]]
        return any(labels) or bool(_ENDING.fullmatch(text.strip()))

    def _drop(self, stop: Stop, line: int, lines: int) -> Iterator[_Break]:
        place = self._window.place(line)
        if stop == Stop.TOO_MANY_SATELLITES:
            raise InputError(
                f"{place}: the epoch has over {MAX_EPOCH_SATELLITES} satellites. Mend the count."
            )
        if self._window.final and self._line == lines and stop != Stop.STRAY and self._sound:
            self._notes.once(
                f"{place}: the last epoch is cut off, and was dropped.", key=f"{self._window.name} cut"
            )
            return
        self._damaged += 1
        self._first_fault = self._first_fault or f"{place}: {_FAULTS[stop]}"
        if self._damaged > max(_MAX_FAULTS, self._sound):
            raise self._refusal()
        if self._damaged <= _WARNED_FAULTS and self._sound:
            self._notes.once(f"{place}: {_FAULTS[stop]}. It was dropped.")
        yield _Break(after_damage=True)

    def _note_skipped(self) -> None:
        if self._skipped.any():
            letters = [chr(code) for code in np.flatnonzero(self._skipped)]
            others = [name for letter, name in _OTHER_SYSTEMS.items() if letter in letters]
            if others:
                text = f"{self._window.name}: satellites of {', '.join(others)} are not used."
                self._notes.once(text, logging.INFO, key="other systems")
            for letter in set(letters) - set(_OTHER_SYSTEMS):
                self._notes.once(
                    f"{self._window.name}: satellites of system {letter} were skipped, because RINEX "
                    f"{self._header.version:g} or the header defines no signals for them."
                )
            self._skipped[:] = False

    def _finish(self, lines: int) -> None:
        if self._damaged > self._sound:
            raise self._refusal()
        if not self._sound:
            raise InputError(f"{self._window.name} has a header, but no epochs. Record or convert it again.")
        if self._cut:
            text = f"{self._window.place(lines)}: the last epoch is cut off, and was dropped."
            self._notes.once(text, key=f"{self._window.name} cut")
        if self._damaged:
            self._notes.once(f"{self._first_fault}. It was dropped.")
        if self._damaged > _WARNED_FAULTS:
            self._notes.once(f"{self._window.name}: {self._damaged} damaged records were dropped in all.")

    def _refusal(self) -> InputError:
        return InputError(
            f"{self._first_fault}. Most of the file is damaged too ({self._damaged} records against "
            f"{self._sound}). Convert it again."
        )


def _is_whole(line: bytes, header: Header) -> bool:
    """Whether a last line with no newline reaches to the end of its last field."""
    if _ENDING.fullmatch(line.strip()):
        return True
    if header.version < 3:
        fields = (len(header.types.get(ANY_SYSTEM, [])) - 1) % parser.RINEX_2_FIELDS_PER_LINE + 1
        return len(line) >= fields * parser.FIELD_COLUMNS - 2 and b"." in line[10:11] + line[26:]
    types = header.types.get(line[:1].decode("latin-1").strip() or "G")
    narrow = sum(name[0] == "S" for name in types[:-1]) if types and header.gnss_sdr else 0
    return len(line) >= (3 + len(types) * parser.FIELD_COLUMNS - 2 * narrow - 2 if types else math.inf)


def _flag_breaks(items: Iterator[np.ndarray | _Break]) -> Iterator[np.ndarray]:
    """Turn breaks into `LOST_LOCK`. A run is held back, because a slip record may follow its own epoch."""
    held, waiting = None, dict[bytes, _Break]()
    for item in items:
        if not isinstance(item, _Break):
            repeated = held is not None and item["time_ns"][0] <= held["time_ns"][-1]
            for pending in waiting.values():
                if not (pending.after_damage and repeated):
                    _lose_lock(item[0], pending.slipped)
            yield from [] if held is None else [held]
            held, waiting = item, {}
        elif item.slipped is None:
            waiting[bytes([item.after_damage])] = item
        elif held is not None and held["time_ns"][-1] == item.slipped["time_ns"][0]:
            _lose_lock(held[-1], item.slipped)
        else:  # Of several slip records in a row, the later ones stand for every carrier.
            waiting.update({b"\0": _Break()} if b"slips" in waiting else {b"slips": item})
    yield from [] if held is None else [held]


def _lose_lock(epoch: np.void, slipped: np.ndarray | None) -> None:
    count = epoch["count"]
    listed = epoch if slipped is None else slipped[0]
    hit = np.isin(epoch["satellite"][:count], listed["satellite"][: listed["count"]])
    epoch["flags"][:count][hit] |= LOST_LOCK
