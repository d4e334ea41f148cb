"""A receiver's log as a `Recording`."""

import contextlib
from collections.abc import Container, Generator, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from srgps.errors import InputError
from srgps.files.atomic import StrPath
from srgps.files.compression import ByteStream
from srgps.files.limits import KIB, MAX_EPHEMERIDES
from srgps.files.notes import Notes
from srgps.formats.broadcast import ERA_NS
from srgps.formats.receivers import protocols, weeks
from srgps.formats.receivers.decoder import (
    ALL_KINDS,
    EPOCH_KINDS,
    Decoder,
    learn_channels,
    name_antennas,
    unknown_channels,
)
from srgps.formats.receivers.framing import Framer
from srgps.gnss.orbits import EPHEMERIS
from srgps.recording import Logbook

_PIECE_BYTES = 64 * KIB


class _Contents(NamedTuple):
    protocol: int
    epochs: int
    kinds: set[int]
    ephemerides: np.ndarray
    logbook: Logbook


def dropped_text(damaged: int, wild: int, malformed: int) -> str:
    """The frames that were dropped, for a message. Empty if none were."""
    counts = (
        (damaged, "a wrong checksum"),
        (wild, "a wild or repeated time"),
        (malformed, "a malformed content"),
    )
    return ", ".join(f"{count} with {fault}" for count, fault in counts if count)


class ReceiverLog:
    """A file of RTCM 3, UBX or SBF. Set `near_ns`, with the help of `week`, before using anything else.

    A first pass finds the ephemerides, stations and events, so that all are known from the first epoch on.
    """

    sdr = False

    def __init__(self, path: StrPath) -> None:
        self.name, self.progress = str(path), 0.0
        #: A time within half a week of the first epoch.
        self.near_ns = ERA_NS
        self._slots = unknown_channels()
        self._notes = Notes()

    @cached_property
    def week(self) -> weeks.WeekFinder:
        """What the log says of its date."""
        finder = weeks.WeekFinder()
        with contextlib.closing(self._frames(Framer(), weeks.KINDS)) as frames:
            for kind, frame in frames:
                finder.add(kind, frame)
                if finder.is_sure:
                    break
        return finder

    @property
    def ephemerides(self) -> np.ndarray:
        """Its `EPHEMERIS` records."""
        return self._contents.ephemerides

    @property
    def logbook(self) -> Logbook:
        """Its stations and events."""
        return self._contents.logbook

    def learn_channels(self, ephemerides: np.ndarray) -> None:
        """Take GLONASS's frequency channels from the ephemerides of other inputs too."""
        learn_channels(self._slots, ephemerides)

    @property
    def has_measurements(self) -> bool:
        """False for a log of ephemerides alone."""
        return self._contents.epochs > 0

    def require_measurements(self) -> None:
        """Raise, with the cure, unless it has some."""
        if not self.has_measurements:
            raise InputError(f"{self.name} {protocols.why_no_measurements(self._contents.kinds)}")

    def batches(self, size: int) -> Iterator[np.ndarray]:
        """See `Recording`."""
        self.require_measurements()
        decoder = Decoder(self.name, self.near_ns, self._slots.copy(), self._contents.protocol)
        with contextlib.closing(self._frames(Framer(), EPOCH_KINDS)) as frames:
            for kind, frame in frames:
                decoder.add(kind, frame)
                if decoder.ready >= size:
                    yield from self._take(decoder, size)
        decoder.finish()
        yield from self._take(decoder, size)

    def _take(self, decoder: Decoder, size: int) -> Iterator[np.ndarray]:
        epochs = decoder.take_epochs()
        name_antennas(epochs, self.logbook)
        self.logbook.glonass_channels.update(decoder.logbook.glonass_channels)
        if decoder.malformed:
            self._notes.once(f"{self.name}: frames of measurements with a malformed content were dropped.")
        for start in range(0, len(epochs), size):
            yield epochs[start : start + size]

    @cached_property
    def _contents(self) -> _Contents:
        framer, decoder, epochs = Framer(), Decoder(self.name, self.near_ns, self._slots), 0
        parts = [np.zeros(0, EPHEMERIS)]
        for count, (kind, frame) in enumerate(self._frames(framer, ALL_KINDS), 1):
            decoder.add(kind, frame)
            if decoder.ready > 64:
                epochs += decoder.ready
                decoder.skip_epochs()
            if count % 2**16 == 0:
                parts.append(decoder.take_ephemerides())
                if sum(map(len, parts)) > MAX_EPHEMERIDES:
                    raise InputError(f"{self.name} has over {MAX_EPHEMERIDES:,} ephemerides. Split it.")
        decoder.finish()
        ephemerides = np.concatenate([*parts, decoder.take_ephemerides()], dtype=EPHEMERIS)
        if dropped := dropped_text(framer.damaged, decoder.wild, decoder.malformed):
            self._notes.once(f"{self.name}: frames were dropped: {dropped}.")
        return _Contents(decoder.protocol, epochs + decoder.ready, framer.kinds, ephemerides, decoder.logbook)

    def _frames(self, framer: Framer, wanted: Container[int]) -> Generator[tuple[int, bytes], None, None]:
        with ByteStream(self.name) as stream:
            while piece := stream.read(_PIECE_BYTES):
                self.progress = stream.progress
                yield from framer.feed(piece, wanted)
            yield from framer.feed(b"", wanted, final=True)
        if stream.cut:
            self._notes.once(f"{self.name} is cut off. What comes before the cut is used.")
