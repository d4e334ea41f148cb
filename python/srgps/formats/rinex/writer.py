"""Writing RINEX 3.04 observation and navigation files."""

import itertools
import math
import tempfile
from collections.abc import Iterable, Sequence

import numpy as np

from srgps import __version__
from srgps.errors import SrgpsError
from srgps.files.atomic import AtomicFile, StrPath
from srgps.formats import glonass
from srgps.formats.thinning import Thinning
from srgps.gnss.signals import (
    BEIDOU,
    GALILEO,
    GLONASS,
    GPS,
    QZSS,
    SATELLITE_SLOTS,
    SYSTEMS,
    UNKNOWN_CHANNEL,
    satellite_name,
)
from srgps.gnss.time import BEIDOU_FIRST_WEEK, BEIDOU_LAG_S, SECOND_NS, to_datetime, to_week
from srgps.records import HALF_CYCLE, LOST_LOCK, MAX_CHANNELS, UNFIXABLE

_FIELDS = {"C": "code_m", "L": "phase_cycles", "D": "doppler_hz", "S": "cn0_dbhz"}
_FIELD_WIDTH, _EPOCH_WIDTH = 16, 35
_SIGNAL_WIDTH = len(_FIELDS) * _FIELD_WIDTH
_TYPES_PER_LINE = 13
_WRAP_CYCLES = 999_999_999  # The most that fits a field, with either sign.
_BLANK, _ZERO = ord(" "), ord("0")
_NAMES = np.array([list(satellite_name(number).encode()) for number in range(SATELLITE_SLOTS)], np.uint8)
_GALILEO_INAV = 517  # The data source: I/NAV on E1 and E5b.
_SENT_BEFORE_TOE_S = 3600


class ObservationWriter:
    """Writes `EPOCH` batches as one observation file, which appears on `close`.

    The header must list every signal, so the epochs wait in a temporary file until all have been seen.
    Carriers of unknown polarity get bit 1 of the loss-of-lock indicator. With `interval_s`, at most one
    epoch is written in each such interval: RTKLIB, for one, takes epochs 20 ms apart for the same.
    """

    def __init__(
        self,
        path: StrPath,
        marker: str = "",
        receiver: str = "",
        position_m: Sequence[float] = (0.0, 0.0, 0.0),
        marker_type: str = "NON_GEODETIC",
        comments: Iterable[str] = (),
        interval_s: float = 0.0,
    ) -> None:
        self._thinning = Thinning(interval_s) if interval_s else None
        self._file = AtomicFile(path)
        device = self._file.path.exists() and not self._file.path.is_file()
        self._body = tempfile.TemporaryFile(dir=None if device else self._file.path.resolve().parent)  # noqa: SIM115
        self._opening = [
            *_opening("OBSERVATION DATA", comments),
            (marker, "MARKER NAME"),
            (marker_type, "MARKER TYPE"),
            ("", "OBSERVER / AGENCY"),
            (f"{'':20}{receiver:20.20}", "REC # / TYPE / VERS"),
            ("".join(f"{part:14.4f}" for part in position_m), "APPROX POSITION XYZ"),
            (f"{0:14.4f}" * 3, "ANTENNA: DELTA H/E/N"),
        ]
        self._signals: list[list[str]] = [[] for _ in SYSTEMS]  # In order of first appearance.
        self._wraps: dict[tuple[int, int], float] = {}
        self._antenna = ""
        self._span_ns: dict[str, int] = {}

    def write(self, epochs: np.ndarray) -> None:
        """Append a batch. Epochs with no channel are left out."""
        if not epochs["count"].all():
            epochs = epochs[epochs["count"] > 0]
        if self._thinning:
            epochs = self._thinning.process(epochs)
        if not len(epochs):
            return
        if not self._span_ns:
            self._antenna = epochs["antenna"][0].tobytes().rstrip(b"\0").decode("latin-1")
            self._span_ns["FIRST"] = int(epochs["time_ns"][0])
        self._span_ns["LAST"] = int(epochs["time_ns"][-1])
        try:
            self._body.write(self._text(epochs))
            self._body.flush()
        except OSError as error:
            self.discard()
            raise SrgpsError(
                f"{self._file.path} could not be written: {error.strerror}. "
                "Free some space or write elsewhere."
            ) from None

    def close(self) -> None:
        """Put the file in place."""
        if self._body.closed:
            return
        with self._file, self._body:
            self._file.write(_header([*self._opening, *self._description()]))
            self._body.seek(0)
            while chunk := self._body.read(1 << 20):
                self._file.write(chunk)

    def discard(self) -> None:
        """Forget what was written. After `close` this does nothing."""
        self._file.discard()
        self._body.raw.close()  # Beneath its buffer, which a full disk would not take.

    def _description(self) -> Iterable[tuple[str, str]]:
        """The header records that depend on the data."""
        yield f"{'':20}{self._antenna}", "ANT # / TYPE"
        for letter, signals in zip(SYSTEMS, self._signals, strict=True):
            types = [f" {kind}{signal}" for signal in signals for kind in _FIELDS]
            for first in range(0, len(types), _TYPES_PER_LINE):
                lead = "" if first else f"{letter}{len(types):5}"
                yield f"{lead:6}" + "".join(types[first : first + _TYPES_PER_LINE]), "SYS / # / OBS TYPES"
        yield "DBHZ", "SIGNAL STRENGTH UNIT"
        for which, time_ns in self._span_ns.items():
            minute, second = _calendar(time_ns)
            yield "".join(f"{part:6}" for part in minute) + f"{second:13.7f}     GPS", f"TIME OF {which} OBS"
        yield from ((letter, "SYS / PHASE SHIFT") for letter in itertools.compress(SYSTEMS, self._signals))

    def _text(self, epochs: np.ndarray) -> bytes:
        used = np.nonzero(np.arange(MAX_CHANNELS) < epochs["count"][:, None])
        satellites = epochs["satellite"][used].astype(np.int64)
        columns = self._columns(satellites // 100, epochs["band"][used], epochs["attribute"][used])
        values = np.stack([epochs[field][used] for field in _FIELDS.values()], axis=1)
        flags = epochs["flags"][used] | self._wrap(satellites, columns, values[:, 1])
        cells = _fields(values)
        indicator = (flags & LOST_LOCK > 0) + 2 * (flags & (UNFIXABLE | HALF_CYCLE) > 0)
        cells[:, 1, -2] = np.where(indicator > 0, _ZERO + indicator, _BLANK)

        # Satellite number 0 stands for the line that opens an epoch.
        openers = np.arange(len(epochs)) * SATELLITE_SLOTS
        keys, rows = np.unique(
            np.append(openers, used[0] * SATELLITE_SLOTS + satellites), return_inverse=True
        )
        opening_rows, rows = rows[: len(epochs)], rows[len(epochs) :]
        body = np.full((len(keys), columns.max() + 1, _SIGNAL_WIDTH), _BLANK, np.uint8)
        body[rows, columns] = cells.reshape(-1, _SIGNAL_WIDTH)
        lines = np.hstack([_NAMES[keys % SATELLITE_SLOTS], body.reshape(len(keys), -1)])
        counts = np.diff(opening_rows, append=len(keys)) - 1
        openings = "".join(map(_epoch_line, epochs["time_ns"].tolist(), counts.tolist())).encode()
        lines[opening_rows, :_EPOCH_WIDTH] = np.frombuffer(openings, np.uint8).reshape(-1, _EPOCH_WIDTH)
        return b"\n".join(map(bytes.rstrip, lines.view(f"S{lines.shape[1]}").ravel().tolist())) + b"\n"

    def _columns(self, systems: np.ndarray, bands: np.ndarray, attributes: np.ndarray) -> np.ndarray:
        """Each channel's place among its system's signals. A new one goes last, so old lines stay right."""
        keys, which = np.unique((systems * 256 + bands) * 256 + attributes, return_inverse=True)
        places = []
        for key in keys.tolist():
            signals, signal = self._signals[key >> 16], f"{key >> 8 & 255}{chr(key & 255 or ord('X'))}"
            if signal not in signals:
                signals.append(signal)
            places.append(signals.index(signal))
        return np.array(places)[which]

    def _wrap(self, satellites: np.ndarray, columns: np.ndarray, phases_cycles: np.ndarray) -> np.ndarray:
        """Take whole cycles from phases too long for their field. Returns `LOST_LOCK` where that jumps."""
        flags = np.zeros(len(satellites), np.uint8)
        if self._wraps or (np.abs(phases_cycles) >= _WRAP_CYCLES).any():
            for i in np.flatnonzero(np.isfinite(phases_cycles)):
                key, wraps = (satellites[i], columns[i]), math.trunc(phases_cycles[i] / _WRAP_CYCLES)
                flags[i] = LOST_LOCK * (wraps != self._wraps.get(key, 0))
                self._wraps[key] = wraps
                phases_cycles[i] -= wraps * _WRAP_CYCLES
        return flags


def _fields(values: np.ndarray) -> np.ndarray:
    """Numbers as Fortran's F14.3 and two blanks, in a new last axis. What does not fit is left blank."""
    shown = np.abs(values) < _WRAP_CYCLES
    rest = np.rint(np.abs(np.where(shown, values, 0)) * 1000).astype(np.int64)
    text = np.full((_FIELD_WIDTH, *values.shape), _BLANK, np.uint8)
    text[10] = ord(".")
    sign = np.where(values < 0, ord("-"), _BLANK).astype(np.uint8)
    for place in (13, 12, 11, *range(9, -1, -1)):
        higher = rest // 10
        digits = (rest - 10 * higher).astype(np.uint8) + _ZERO
        if place < 9:
            spent = rest == 0
            np.copyto(digits, sign, where=spent)
            sign[spent] = _BLANK
        text[place], rest = digits, higher
    text[:, ~shown] = _BLANK
    return np.moveaxis(text, 0, -1)


def _calendar(time_ns: int) -> tuple[tuple[int, ...], float]:
    """Year to minute, and the seconds to RINEX's 100 ns."""
    minutes, rest_ns = divmod((time_ns + 50) // 100 * 100, 60 * SECOND_NS)
    return to_datetime(minutes * 60 * SECOND_NS).timetuple()[:5], rest_ns / SECOND_NS


def _epoch_line(time_ns: int, count: int) -> str:
    minute, second = _calendar(time_ns)
    return "> {:4} {:02} {:02} {:02} {:02}{:11.7f}  0{:3}".format(*minute, second, count)


def _opening(kind: str, comments: Iterable[str]) -> list[tuple[str, str]]:
    """The first records. The date is left blank, so that the same data gives the same bytes."""
    return [
        (f"{3.04:9.2f}{'':11}{kind:20}M", "RINEX VERSION / TYPE"),
        (f"gr-srgps {__version__}", "PGM / RUN BY / DATE"),
        *((comment, "COMMENT") for comment in comments),
    ]


def _header(records: list[tuple[str, str]]) -> str:
    lines = (f"{text:60.60}{label}" for text, label in [*records, ("", "END OF HEADER")])
    return "".join("".join(c if " " <= c <= "~" else "?" for c in line) + "\n" for line in lines)


def write_navigation(path: StrPath, ephemerides: np.ndarray, comments: Iterable[str] = ()) -> None:
    """Write `EPHEMERIS` records as a mixed navigation file."""
    with AtomicFile(path) as file:
        file.write(_header(_opening("N: GNSS NAV DATA", comments)))
        for ephemeris in ephemerides:
            if ephemeris["satellite"] // 100 != GLONASS:
                file.write(_navigation_record(ephemeris))
            elif ephemeris["channel"] != UNKNOWN_CHANNEL and not ephemeris["precise"]:
                file.write(_glonass_record(ephemeris))


def _glonass_record(ephemeris: np.void) -> str:
    """RINEX 3.04 table A10."""
    utc_ns, numbers = glonass.to_numbers(ephemeris)
    numbers[2] = to_week(utc_ns)[1]  # When its frame was sent.
    return _record(ephemeris, utc_ns, np.split(np.append(numbers, 0), [3, 7, 11]))


def _navigation_record(ephemeris: np.void) -> str:
    """RINEX 3.04 tables A6, A8, A12 and A14."""
    system, issue = ephemeris["satellite"] // 100, ephemeris["issue"]
    lag_ns = BEIDOU_LAG_S * SECOND_NS if system == BEIDOU else 0
    week, toe_s = to_week(ephemeris["toe_ns"] - lag_ns)
    sent_s, tgd_s = toe_s - _SENT_BEFORE_TOE_S, ephemeris["tgd_s"]
    source, week, after_tgd, last = {
        GPS: (1, week, issue, 4),  # Codes on L2, week, IODC, fit interval.
        QZSS: (2, week, issue, 0),
        GALILEO: (_GALILEO_INAV, week, tgd_s, 0),
        BEIDOU: (0, week - BEIDOU_FIRST_WEEK, 0, issue),
    }[system]
    rows = (
        ("af0", "af1", "af2"),
        (issue, "crs", "delta_n", "m0"),
        ("cuc", "e", "cus", "sqrt_a"),
        (toe_s, "cic", "omega0", "cis"),
        ("i0", "crc", "omega", "omega_dot"),
        ("i_dot", source, week, 0),
        (
            ephemeris["sigma_m"] or 2.0,
            0 if ephemeris["healthy"] else 63 if system != BEIDOU else 1,
            tgd_s,
            after_tgd,
        ),
        (sent_s, last),
    )
    numbers = [[ephemeris[x] if isinstance(x, str) else x for x in row] for row in rows]
    return _record(ephemeris, ephemeris["toc_ns"] - lag_ns, numbers)


def _record(ephemeris: np.void, toc_ns: int, rows: Iterable[Iterable[float]]) -> str:
    lines = "\n    ".join("".join(f"{number:19.12E}" for number in row) for row in rows)
    return f"{satellite_name(ephemeris['satellite'])} {to_datetime(toc_ns):%Y %m %d %H %M %S}{lines}\n"
