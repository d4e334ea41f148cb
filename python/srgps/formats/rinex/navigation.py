"""Reading RINEX 2, 3 and 4 navigation files, of GPS, Galileo, QZSS, BeiDou and GLONASS."""

import math
import re

import numpy as np

from srgps.compiled import checked_kernel
from srgps.errors import InputError, log
from srgps.files.atomic import StrPath
from srgps.files.compression import ByteStream
from srgps.files.limits import MAX_EPHEMERIDES
from srgps.files.lines import LineWindow
from srgps.formats import broadcast, glonass
from srgps.formats.rinex.fields import MALFORMED, read_real, read_satellite, read_time, skip_blanks
from srgps.formats.rinex.header import FIRST_LABEL, Header, read_header
from srgps.gnss.orbits import EPHEMERIS
from srgps.gnss.signals import GLONASS, QZSS, SYSTEMS

_NUMBER_COLUMNS, _NUMBERS_PER_LINE, _LINES = 19, 4, 8
_NUMBERS = len(broadcast.FIELDS)
_GLONASS_LINES = (4, 5)  # RINEX 3.05 added one.
_RECORD = np.dtype([("satellite", "i8"), ("toc_ns", "i8"), ("line", "i8"), ("numbers", "f8", _NUMBERS)])
#: RINEX 4 says what each record is. The other messages have other layouts, and come with one of these.
_USABLE_MESSAGE = re.compile(rb">\s*EPH\s+[A-Z][ 0-9]{2}\s+(?:LNAV|INAV|FNAV|D1|D2|FDMA)\b")
#: The systems of the RINEX 2 file types. Those of types G and H are GLONASS and SBAS.
_RINEX_2_SYSTEMS = {"G": "R", "H": "S", "L": "E", "E": "E", "J": "J", "Q": "J", "C": "C"}
NAVIGATION_KINDS = "N" + "".join(_RINEX_2_SYSTEMS)
_ARROW, _A = b">A"
_BEFORE_QZSS = 92  # In a RINEX 2 file of GPS, 93 is QZSS's PRN 193.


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
            ephemerides, sound = _to_ephemerides(records)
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


def _to_ephemerides(records: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    ephemerides, sound = np.zeros(len(records), EPHEMERIS), np.zeros(len(records), bool)
    vectors = records["satellite"] // 100 == GLONASS
    for kind, rows in ((broadcast, ~vectors), (glonass, vectors)):
        own = records[rows]
        ephemerides[rows], sound[rows] = kind.to_ephemerides(own["satellite"], own["toc_ns"], own["numbers"])
    return ephemerides, sound


def _read_records(
    window: LineWindow, header: Header, line: int, end: int, whole: bool
) -> tuple[np.ndarray, int]:
    """The records of our systems between two lines, and the line to go on from."""
    usable = np.zeros(len(window), bool)
    offsets = [match.start() for match in _USABLE_MESSAGE.finditer(window.text, 0, window.starts[-1])]
    usable[window.starts.searchsorted(np.array(offsets, np.int64), "right") - 1] = True
    rinex_2 = header.version < 3
    letter = _RINEX_2_SYSTEMS.get(header.kind, header.system if header.system in SYSTEMS + "SI" else "G")
    records = np.zeros(min(end - line, len(window.text) // 4), _RECORD)
    count, line = _parse_records(
        window.data, window.starts, line, end, whole, rinex_2, ord(letter), usable, records
    )
    satellites: np.ndarray = records["satellite"][:count]
    satellites[rinex_2 & (satellites > _BEFORE_QZSS) & (satellites < 100)] += 100 * QZSS - _BEFORE_QZSS
    return records[:count], line


@checked_kernel
def _find_record(
    data: np.ndarray, starts: np.ndarray, line: int, end: int, own: np.ndarray
) -> tuple[int, int]:
    """Put the numbers of a record's lines in `own`. Returns how many it has, and the line after it.

    A record goes on while its lines are indented. RINEX 4 puts a line before it that starts with an arrow.
    """
    lines, announced = 0, False
    while line < end:
        first, stop = skip_blanks(data, starts[line], starts[line + 1] - 1), starts[line + 1] - 1
        if first < stop:
            opens = first - starts[line] < 3 and not (announced and lines == 1)
            if lines and (opens or data[first] == _ARROW):
                break
            announced |= data[first] == _ARROW
            own[min(lines, len(own) - 1)] = line
            lines += 1
        line += 1
    return lines, line


@checked_kernel
def _parse_records(
    data: np.ndarray,
    starts: np.ndarray,
    line: int,
    end: int,
    whole: bool,
    rinex_2: bool,
    blank_letter: int,
    usable: np.ndarray,
    records: np.ndarray,
) -> tuple[int, int]:
    """Fill `records`, leaving NaN in those that are damaged. Returns how many, and the first unread line."""
    count, own, name = 0, np.empty(_LINES + 2, np.int64), np.full(3, blank_letter, np.uint8)
    while line < end and count < len(records):
        lines, after = _find_record(data, starts, line, end, own)
        if after == end and not whole:
            break
        line = after
        skip = int(lines > 0 and data[skip_blanks(data, starts[own[0]], starts[own[0] + 1])] == _ARROW)
        if lines == 0 or (skip and not usable[own[0]]):
            continue
        start, stop = starts[own[min(skip, lines - 1)]], starts[own[min(skip, lines - 1)] + 1] - 1
        margin = 3 if rinex_2 and data[start] < _A else 4  # RINEX 2 has no letter, but for QZSS and Galileo.
        name[0] = blank_letter
        for column in range(margin - 1):
            name[column + 4 - margin] = data[min(start + column, stop)]
        satellite = read_satellite(name, 0, 3, blank_letter)
        if satellite < MALFORMED:
            continue
        record, count, lines = records[count], count + 1, lines - skip
        record["satellite"], record["line"] = max(satellite, 0), own[0]
        record["toc_ns"] = read_time(data, start + margin - 1, min(stop, start + margin + _NUMBER_COLUMNS))[0]
        complete = lines in _GLONASS_LINES if satellite // 100 == GLONASS else lines == _LINES
        for index in range(_NUMBERS):
            record["numbers"][index] = math.nan
            row, column = (index + 1) // _NUMBERS_PER_LINE, (index + 1) % _NUMBERS_PER_LINE
            if complete and row < lines:
                at = starts[own[row + skip]] + margin + column * _NUMBER_COLUMNS
                stop = starts[own[row + skip] + 1] - 1
                if at + _NUMBER_COLUMNS <= stop or skip_blanks(data, at, stop) == stop:
                    record["numbers"][index] = read_real(data, at, min(stop, at + _NUMBER_COLUMNS))
    return count, line
