"""Reading RINEX 2, 3 and 4 navigation files: the Keplerian sets of GPS, Galileo, QZSS and BeiDou."""

import math
import re

import numpy as np

from srgps.compiled import checked_kernel
from srgps.errors import InputError, log
from srgps.files.atomic import StrPath
from srgps.files.compression import ByteStream
from srgps.files.limits import MAX_EPHEMERIDES
from srgps.files.lines import LineWindow
from srgps.formats.broadcast import FIELDS, to_ephemerides
from srgps.formats.rinex.fields import MALFORMED, read_real, read_satellite, read_time, skip_blanks
from srgps.formats.rinex.header import FIRST_LABEL, Header, read_header
from srgps.gnss.orbits import EPHEMERIS

_NUMBER_COLUMNS, _NUMBERS_PER_LINE, _LINES = 19, 4, 8
_NUMBERS = len(FIELDS)
_RECORD = np.dtype([("satellite", "i8"), ("toc_ns", "i8"), ("line", "i8"), ("numbers", "f8", _NUMBERS)])
#: RINEX 4 says what each record is. The other messages have other layouts, and come with one of these.
_USABLE_MESSAGE = re.compile(rb">\s*EPH\s+[A-Z][ 0-9]{2}\s+(?:LNAV|INAV|FNAV|D1|D2)\b")
#: The systems of the RINEX 2 file types. Those of types G and H are GLONASS and SBAS.
_RINEX_2_SYSTEMS = {"G": "R", "H": "S", "L": "E", "E": "E", "J": "J", "Q": "J", "C": "C"}
NAVIGATION_KINDS = "N" + "".join(_RINEX_2_SYSTEMS)
_ARROW = ord(">")


def read_navigation_file(path: StrPath) -> np.ndarray:
    """The `EPHEMERIS` records of a file. Damaged ones are dropped, with one warning."""
    parts, dropped, first_dropped, gnss_sdr = [np.zeros(0, EPHEMERIS)], 0, "", False
    with ByteStream(path) as stream:
        window = LineWindow(stream)
        header, line = read_header(window)
        while line < len(window) or not window.final:
            if header.kind not in NAVIGATION_KINDS:
                raise InputError(f"{path} is RINEX, but holds no ephemerides. Name a navigation file.")
            joined = window.text.find(FIRST_LABEL.encode(), window.starts[line], window.starts[-1])
            end = len(window) if joined < 0 else int(window.starts.searchsorted(joined, "right")) - 1
            records, line = _read_records(window, header, line, end, whole=window.final or joined >= 0)
            ephemerides, sound = to_ephemerides(records["satellite"], records["toc_ns"], records["numbers"])
            if header.gnss_sdr:  # It writes a record before the clock has been received.
                gnss_sdr, sound = True, sound & (ephemerides["af0"] != 0)
            parts.append(ephemerides[sound])
            if not sound.all():
                first_dropped = first_dropped or window.place(records["line"][~sound][0])
                dropped += int((~sound).sum())
            if sum(map(len, parts)) + dropped > MAX_EPHEMERIDES:
                raise InputError(f"{path} has over {MAX_EPHEMERIDES:,} ephemerides. Use the days you need.")
            if joined >= 0:
                header, line = read_header(window, end)
            elif not window.final:
                window.slide(line)
                line = 0
    if gnss_sdr:
        log.warning(
            "%s is GNSS-SDR's navigation file, which is unsafe when L2C or L5 is tracked. Prefer its "
            "gps_ephemeris.xml or its ephemeris stream.",
            path,
        )
    if dropped:
        log.warning(
            "%s: this ephemeris is incomplete or damaged, and was dropped (%d in all).",
            first_dropped,
            dropped,
        )
    elif stream.cut:
        log.warning("%s is cut off. The ephemerides before the cut are used.", path)
    return np.concatenate(parts, dtype=EPHEMERIS)


def _read_records(
    window: LineWindow, header: Header, line: int, end: int, whole: bool
) -> tuple[np.ndarray, int]:
    """The records of our systems between two lines, and the line to go on from."""
    wanted = np.full(len(window), header.version < 4)
    if header.version >= 4:
        offsets = [match.start() for match in _USABLE_MESSAGE.finditer(window.text, 0, window.starts[-1])]
        wanted[window.starts.searchsorted(np.array(offsets, np.int64), "right") - 1] = True
    rinex_2 = header.version < 3
    letter = _RINEX_2_SYSTEMS.get(header.kind, "G") if rinex_2 or header.system == "M" else header.system
    records = np.zeros(min(end - line, len(window.text) // 4), _RECORD)
    count, line = _parse_records(
        window.data, window.starts, line, end, whole, int(header.version), ord(letter), wanted, records
    )
    return records[:count], line


@checked_kernel
def _parse_records(
    data: np.ndarray,
    starts: np.ndarray,
    line: int,
    end: int,
    whole: bool,
    version: int,
    blank_letter: int,
    wanted: np.ndarray,
    records: np.ndarray,
) -> tuple[int, int]:
    """Fill `records`, leaving NaN in those that are damaged. Returns how many, and the first unread line."""
    count, own, name = 0, np.empty(_LINES + 2, np.int64), np.full(3, blank_letter, np.uint8)
    margin = 3 if version == 2 else 4
    while line < end and count < len(records):
        after, lines = line, 0
        while after < end:  # A record goes on while its lines are indented. In RINEX 4 it has a line more.
            first, stop = skip_blanks(data, starts[after], starts[after + 1] - 1), starts[after + 1] - 1
            if first < stop:
                if lines and (data[first] == _ARROW if version == 4 else first - starts[after] < 3):
                    break
                own[min(lines, _LINES + 1)] = after
                lines += 1
            after += 1
        if after == end and not whole:
            break
        line, skip = after, int(version == 4)
        if lines == 0 or not wanted[own[0]]:
            continue
        start, stop = starts[own[min(skip, lines - 1)]], starts[own[min(skip, lines - 1)] + 1] - 1
        name[0] = blank_letter
        for column in range(margin - 1):  # RINEX 2 has no letter.
            name[column + 4 - margin] = data[min(start + column, stop)]
        satellite = read_satellite(name, 0, 3, blank_letter)
        if satellite < MALFORMED:
            continue
        record, count = records[count], count + 1
        record["satellite"], record["line"] = max(satellite, 0), own[0]
        record["toc_ns"] = read_time(data, start + margin - 1, min(stop, start + margin + _NUMBER_COLUMNS))[0]
        for index in range(_NUMBERS):
            record["numbers"][index] = math.nan
            if lines == _LINES + skip:
                row, column = (index + 1) // _NUMBERS_PER_LINE + skip, (index + 1) % _NUMBERS_PER_LINE
                at, stop = starts[own[row]] + margin + column * _NUMBER_COLUMNS, starts[own[row] + 1] - 1
                if at + _NUMBER_COLUMNS <= stop or skip_blanks(data, at, stop) == stop:
                    record["numbers"][index] = read_real(data, at, min(stop, at + _NUMBER_COLUMNS))
    return count, line
