"""A stream of bytes that outlives its connections, and is recorded as it comes."""

import collections
import contextlib
import threading
import time
from pathlib import Path

from srgps.errors import InputError, SrgpsError, log
from srgps.files.limits import KIB, MIB
from srgps.live.address import Address
from srgps.live.connections import POLL_S, Connection, SerialConnection, TcpConnection
from srgps.live.files import GrowingFile
from srgps.live.ntrip import NtripConnection

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.25, 5.0
#: Beyond this, the oldest bytes that nobody has taken are forgotten. They stay in the recording.
MAX_WAITING_BYTES = 64 * MIB
_TAKE_BYTES = 16 * KIB


class Stream:
    """Reads on a thread of its own from `start` to `close`, and sets `arrived` whenever there is news.

    A refusal that the user must mend, such as of a password, is raised by `take` if it comes before any
    byte has. Everything else is said once, and tried again.
    """

    def __init__(self, address: Address, arrived: threading.Event, record: Path | None = None) -> None:
        self.address = address
        #: The latitude, longitude and height to tell a caster.
        self.place: tuple[float, ...] | None = None
        self.connected = False
        self.received_bytes = 0
        self._arrived, self._stopping = arrived, threading.Event()
        self._record = GrowingFile(record) if record else None
        self._pieces: collections.deque[bytes] = collections.deque()
        self._waiting_bytes, self._lock = 0, threading.Lock()
        self._fault: Exception | None = None
        self._complaint = ""
        self._thread = threading.Thread(target=self._run, name=str(address), daemon=True)

    @property
    def has_more(self) -> bool:
        """Whether `take` would give something."""
        return bool(self._pieces)

    def start(self) -> None:
        """Begin to connect."""
        self._thread.start()

    def take(self) -> bytes:
        """Some of the bytes that have come. It does not wait."""
        if self._fault:
            raise self._fault
        taken = bytearray()
        with self._lock:
            while self._pieces and len(taken) < _TAKE_BYTES:
                taken += self._pieces.popleft()
            self._waiting_bytes -= len(taken)
        return bytes(taken)

    def close(self) -> None:
        """Stop reading, and complete the recording. An attempt to connect is left to run out."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(10 * POLL_S if self.connected else 0)
        with self._lock:
            if self._record:
                self._record.commit()

    def _run(self) -> None:
        pause_s = _FIRST_PAUSE_S
        while not self._stopping.is_set():
            before = self.received_bytes
            try:
                with contextlib.closing(self._connect()) as connection:
                    self.connected = True
                    self._read(connection)
            except Exception as error:
                if not isinstance(error, OSError) and not (
                    isinstance(error, InputError) and self.received_bytes
                ):
                    self._fault = error
                    self._arrived.set()
                    return
                self._complain(error)
            self.connected = False
            pause_s = _FIRST_PAUSE_S if self.received_bytes > before else min(2 * pause_s, _LONGEST_PAUSE_S)
            self._stopping.wait(pause_s)

    def _connect(self) -> Connection:
        if self.address.scheme == "ntrip":
            return NtripConnection(self.address, lambda: self.place)
        return (SerialConnection if self.address.scheme == "serial" else TcpConnection)(self.address)

    def _read(self, connection: Connection) -> None:
        heard_s = time.monotonic()
        while not self._stopping.is_set():
            if data := connection.read():
                heard_s = time.monotonic()
                self._keep(data)
            elif time.monotonic() - heard_s > self.address.timeout_s:
                raise OSError(f"nothing has come for {self.address.timeout_s:g} s")

    def _keep(self, data: bytes) -> None:
        if self._complaint:
            self._complaint = ""
            log.info("%s is sending%s.", self.address, " again" if self.received_bytes else "")
        with self._lock:
            if self._stopping.is_set():
                return
            self._pieces.append(data)
            self.received_bytes += len(data)
            self._waiting_bytes += len(data)
            while self._waiting_bytes > MAX_WAITING_BYTES:
                self._waiting_bytes -= len(self._pieces.popleft())
            try:
                if self._record:
                    self._record.write(data)
            except SrgpsError as error:
                self._record = None
                log.warning("%s The run goes on without that recording.", error)
        self._arrived.set()

    def _complain(self, error: Exception) -> None:
        text = (
            str(error)
            if isinstance(error, InputError)
            else f"{self.address}: {getattr(error, 'strerror', None) or error}."
        )
        if text != self._complaint and not self._stopping.is_set():
            self._complaint = text
            log.warning("%s Trying again.", text)
