"""What every source of one receiver's epochs offers, whatever its format."""

import contextlib
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from srgps.errors import InputError
from srgps.records import EPOCH

Vector = tuple[float, float, float]


@dataclass(frozen=True, kw_only=True)
class Station:
    """Where a recording says that its antenna is. What it does not say is empty."""

    marker: str = ""
    #: Earth-fixed, of the marker. It may be a rough guess, so it never stands for a surveyed position.
    position_m: Vector | None = None
    #: The type and radome, as in RINEX.
    antenna: str = ""
    #: From the marker to the antenna's reference point: east, north and up.
    offset_m: Vector = (0.0, 0.0, 0.0)
    #: The antenna has left the point where it stood before, whatever the marker is called.
    new_site: bool = False
    #: Where this was stated, for messages.
    place: str = field(default="", compare=False)


class Mark(NamedTuple):
    """An instant at which a position is wanted, such as that of a photograph."""

    time_ns: int
    #: Empty for a mark that goes by its number.
    name: str = ""
    #: From the antenna to the camera: east, north and up.
    offset_m: Vector | None = None


class Logbook:
    """What a recording holds besides measurements.

    A reader enters each station before it yields the first epoch under it, and each mark as it meets it.
    Entering the same again, on a later pass, changes nothing. Another thread may read meanwhile.
    """

    def __init__(self) -> None:
        #: The frequency channel, from -7 to 6, of each GLONASS slot.
        self.glonass_channels: dict[int, int] = {}
        self._stations: dict[int, Station] = {}
        self._marks: dict[int, Mark] = {}

    def add_station(self, since_ns: int, station: Station) -> None:
        """Enter the station that holds from the epoch with this time tag on. 0 means from the start."""
        self._stations[int(since_ns)] = station

    def add_mark(self, mark: Mark) -> None:
        """Enter an event, in GPS time."""
        self._marks[mark.time_ns] = mark

    @property
    def stations(self) -> list[tuple[int, Station]]:
        """Each station and its first time tag, in order."""
        return sorted(self._stations.copy().items())

    @property
    def marks(self) -> list[Mark]:
        """In order of time."""
        return sorted(self._marks.copy().values())

    def station_at(self, time_ns: int) -> Station:
        """The station in force at a time tag. The first also stands for all earlier times."""
        stations = self.stations or [(0, Station())]
        return next((each for since_ns, each in reversed(stations) if since_ns <= time_ns), stations[0][1])


class Recording(Protocol):
    """One receiver's stored measurements. It may also have a `logbook`: see `logbook_of`."""

    #: What messages call it, such as the file name.
    name: str
    #: True for a software receiver's output, which selects the `sdr` error model.
    sdr: bool
    #: The share read so far by the latest `batches`, from 0 to 1.
    progress: float

    def batches(self, size: int) -> Iterator[np.ndarray]:
        """`EPOCH` records from the start, in strictly increasing time, at most `size` at once.

        It may be called again, and a caller may stop early. Each warning is logged once only.
        """


class Counted:
    """A recording that remembers how many epochs it has, once it has been read to its end."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._total = recording, -1

    def __getattr__(self, name: str) -> Any:
        return getattr(self._recording, name)

    def batches(self, size: int) -> Iterator[np.ndarray]:
        """The recording's own."""
        count = 0
        with reading(self._recording, size) as batches:
            for batch in batches:
                count += len(batch)
                yield batch
        self._total = count

    def total(self) -> int:
        """How many epochs there are. It reads them again if no pass got to the end."""
        return self._total if self._total >= 0 else sum(map(len, self.batches(256)))


def logbook_of(recording: Recording) -> Logbook:
    """A recording's `logbook`, which grows as it is read, or an empty one if it keeps none."""
    return getattr(recording, "logbook", None) or Logbook()


@contextlib.contextmanager
def reading(recording: Recording, size: int) -> Iterator[Iterator[np.ndarray]]:
    """A recording's batches, whose file is closed on leaving."""
    batches = iter(recording.batches(size))
    try:
        yield batches
    finally:
        if isinstance(batches, Generator):
            batches.close()


def first_epochs(recording: Recording, count: int = 1) -> np.ndarray:
    """The first `count` epochs, or all if there are fewer. Raises if there are none."""
    found: list[np.ndarray] = []
    with reading(recording, count) as batches:
        while sum(map(len, found)) < count and (batch := next(batches, None)) is not None:
            found.append(batch)
    if not found:
        raise InputError(f"{recording.name} holds no epochs. Check that it is the right file.")
    return np.concatenate(found, dtype=EPOCH)[:count]
