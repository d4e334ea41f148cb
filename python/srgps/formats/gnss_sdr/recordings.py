"""A Monitor capture or an observables dump as a `Recording`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from srgps.files.compression import ByteStream
from srgps.files.notes import Notes
from srgps.formats.assembler import EpochAssembler
from srgps.formats.gnss_sdr.capture import datagram_runs
from srgps.formats.gnss_sdr.dump import feed_dump
from srgps.formats.gnss_sdr.monitor import MonitorDecoder

_FLOOD_S = 15.0  # How far one channel of a capture may run ahead of another.


class SdrRecording:
    """A dump whose channels have these `signals`, or with none a capture, within half a week of `near_ns`."""

    sdr = True

    def __init__(
        self, path: Path, near_ns: int, signals: list[str] | None = None, interval_s: float = 0
    ) -> None:
        self.name = str(path)
        self.progress = 0.0
        self._near_ns, self._signals, self._interval_s = near_ns, signals, interval_s
        self._notes = Notes()

    def batches(self, size: int) -> Iterator[np.ndarray]:
        """`EPOCH` records from the start, at most `size` at once."""
        assembler = EpochAssembler(self.name, 0 if self._signals else _FLOOD_S, interval_s=self._interval_s)
        assembler.notes, self.progress = self._notes, 0.0
        with ByteStream(self.name) as stream:
            for _ in self._feed(stream, assembler):
                while assembler.ready() >= size:
                    self.progress = stream.progress
                    yield assembler.take(size)
        assembler.flush()
        while assembler.ready():
            yield assembler.take(size)
        self.progress = 1.0

    def _feed(self, stream: ByteStream, assembler: EpochAssembler) -> Iterator[None]:
        if self._signals:
            yield from feed_dump(stream, self._signals, assembler, self._near_ns)
            return
        decoder = MonitorDecoder(assembler, self._near_ns)
        for run in datagram_runs(stream, lambda message: assembler.warn("cut", message)):
            for datagram in run:
                decoder.feed(datagram)
            yield
