"""A running GNSS-SDR, heard on its Monitor and ephemeris ports."""

import contextlib
import select
import time

import numpy as np

from srgps.errors import log
from srgps.files.atomic import StrPath
from srgps.files.folders import make_folder
from srgps.formats.assembler import EpochAssembler
from srgps.formats.gnss_sdr import weeks
from srgps.formats.gnss_sdr.capture import CAPTURES, MAX_DATAGRAM_BYTES, CaptureWriter
from srgps.formats.gnss_sdr.ephemerides import from_datagram
from srgps.formats.gnss_sdr.monitor import MonitorDecoder, RepeatFilter
from srgps.formats.gnss_sdr.sockets import listen
from srgps.gnss.orbits import EPHEMERIS
from srgps.gnss.time import SECOND_NS, WEEK_NS, describe

_BURST = 512  # Datagrams read before the caller gets a turn.
_PRESENT_NS = 120 * SECOND_NS  # A stream this near to the computer's clock is from the sky, not from a file.


class LiveReceiver:
    """Listens from the moment it is made, until `close`.

    The week is `week`, or else the computer's if the seconds agree with its clock, or else the first
    ephemeris's. `ephemeris_port` None listens for none. Captures are kept in the folder `record`.
    """

    def __init__(
        self,
        port: int,
        ephemeris_port: int | None = None,
        host: str = "127.0.0.1",
        week: int | None = None,
        interval_s: float = 0.0,
        patience_s: float = 2.0,
        record: StrPath | None = None,
    ) -> None:
        if week is not None:
            weeks.check_week(week)
        self._assembler = EpochAssembler(f"GNSS-SDR on port {port}", patience_s, True, interval_s)
        near_ns = weeks.now_ns() if week is None else week * WEEK_NS + WEEK_NS // 2
        self._decoder = MonitorDecoder(self._assembler, near_ns)
        self._shift_ns = None if week is None else 0  # From the decoder's tags to dated ones.
        self._sent_ns: int | None = None  # Of the latest ephemeris.
        self._near_ns, self._patience_s, self._heard_s = near_ns, patience_s, time.monotonic()
        self._known: dict[int, tuple[float, ...]] = {}
        self._fresh: list[np.ndarray] = []
        self._repeats = RepeatFilter()
        self._captures: list[CaptureWriter] = []
        with contextlib.ExitStack() as resources:
            ports = [port] if ephemeris_port is None else [port, ephemeris_port]
            self._sockets = [resources.enter_context(listen(each, host)) for each in ports]
            for name in (CAPTURES["monitor"], CAPTURES["ephemeris"])[: len(ports)] if record else ():
                self._captures.append(
                    resources.enter_context(CaptureWriter(make_folder(record or "") / name))
                )
            self._resources = resources.pop_all()
        #: The ports in use: the Monitor's, then the ephemerides'.
        self.ports = [each.getsockname()[1] for each in self._sockets]

    def read(self, limit: int, timeout_s: float) -> np.ndarray:
        """At most `limit` `EPOCH` records, as soon as there is one, or none after `timeout_s`."""
        deadline_s = time.monotonic() + timeout_s
        while not self._assembler.ready():
            self._receive(max(deadline_s - time.monotonic(), 0))
            if time.monotonic() >= deadline_s:
                break
        epochs = self._assembler.take(limit)
        if len(epochs) and self._shift_ns is None:
            self._date(int(epochs["time_ns"][0]))
        if self._shift_ns is None:
            return epochs[:0]
        epochs["time_ns"] += self._shift_ns
        return epochs

    def new_ephemerides(self) -> np.ndarray:
        """The `EPHEMERIS` records that have come since the last call, and were not known before."""
        fresh, self._fresh = self._fresh, []
        return np.concatenate(fresh, dtype=EPHEMERIS) if fresh else np.zeros(0, EPHEMERIS)

    def close(self) -> None:
        """Release the ports, and put the captures in place."""
        self._resources.close()

    def _receive(self, timeout_s: float) -> None:
        readable = select.select(self._sockets, [], [], timeout_s)[0]
        if self._sockets[0] in readable:
            self._heard_s = time.monotonic()
        elif time.monotonic() - self._heard_s > self._patience_s:
            self._assembler.flush()
        for listener in readable:
            take = self._take_monitor if listener is self._sockets[0] else self._take_ephemeris
            for _ in range(_BURST):
                try:
                    datagram = listener.recv(MAX_DATAGRAM_BYTES)
                except BlockingIOError:
                    break
                take(datagram)

    def _take_monitor(self, datagram: bytes) -> None:
        if self._captures and self._repeats.is_new(datagram):
            self._captures[0].write(datagram)
        self._decoder.feed(datagram)

    def _take_ephemeris(self, datagram: bytes) -> None:
        broadcast = from_datagram(datagram)
        if broadcast is None:
            self._assembler.warn(
                "ephemeris", "some datagrams on the ephemeris port hold no usable ephemeris."
            )
            return
        if self._captures:
            self._captures[1].write(datagram)
        self._sent_ns = weeks.latest_past(broadcast.sent_ns)
        newest_ns = self._assembler.newest_ns or self._near_ns
        near_ns = self._sent_ns if self._shift_ns is None else newest_ns + self._shift_ns
        record = broadcast.dated(near_ns)
        if abs(int(record["toe_ns"][0]) - near_ns) > 0.6 * WEEK_NS:
            self._assembler.warn(
                "week",
                f"the stream is dated to GPS week {near_ns // WEEK_NS}, but its ephemerides are from week "
                f"{record['toe_ns'][0] // WEEK_NS}. Correct the week.",
            )
        if self._known.get(int(record["satellite"][0])) != record.item(0):
            self._known[int(record["satellite"][0])] = record.item(0)
            self._fresh.append(record)

    def _date(self, tag_ns: int) -> None:
        if self._sent_ns is not None:
            self._shift_ns, basis = round((self._sent_ns - tag_ns) / WEEK_NS) * WEEK_NS, "its ephemerides"
        elif abs(tag_ns - weeks.now_ns()) < _PRESENT_NS or len(self._sockets) == 1:
            self._shift_ns, basis = 0, "this computer's clock"
        else:
            self._assembler.warn("undated", "the signal is not from the present. Waiting for an ephemeris.")
            return
        tag_ns += self._shift_ns
        day, week = describe(tag_ns)[:10], tag_ns // WEEK_NS
        log.info("%s: dated %s (GPS week %d) by %s.", self._assembler.name, day, week, basis)
