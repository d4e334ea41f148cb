"""ZeroMQ publishers and subscribers that never block, with bounded queues and optional CURVE."""

import math
import re
import time
from pathlib import Path
from typing import Any

import zmq

from srgps.errors import InputError, log
from srgps.files.atomic import StrPath
from srgps.link.keys import read_keys

_ADDRESS = re.compile(r"tcp://[^\s;]+:(\d{1,5}|\*)|ipc://[^\0]+")
_LOCAL = re.compile(r"ipc://.*|tcp://(127\.[\d.]+|localhost|\[::1\]|lo):[^:]*")
_QUEUE_MESSAGES = 1000
_BURST = 256  # Messages read before the caller gets a turn.
_LINGER_MS = 500
_SUBSCRIPTION_BYTES = 1024  # The most that a subscriber may send, which a CURVE handshake fits in.


def _check_address(address: str) -> None:
    match = _ADDRESS.fullmatch(address)
    if not match or int((match[1] or "").strip("*") or 0) > 65535:
        raise InputError(f"the address {address!r} must look like tcp://127.0.0.1:5590 or ipc:///tmp/link.")


def _open(context: Any, kind: int, address: str, max_bytes: int) -> Any:
    socket = context.socket(kind)
    socket.linger, socket.hwm, socket.maxmsgsize = 0, _QUEUE_MESSAGES, max_bytes
    socket.ipv6 = "[" in address
    return socket


class Publisher:
    """Binds an address. With `keys`, it is the ship, and serves only those whose `.key` is in that folder."""

    def __init__(self, address: str, keys: StrPath | None = None) -> None:
        _check_address(address)
        own = read_keys(Path(keys) / "ship.key_secret") if keys else None
        self._context: Any = zmq.Context()
        self._socket = _open(self._context, zmq.XPUB, address, _SUBSCRIPTION_BYTES)
        self._socket.linger, self._socket.xpub_verbose = _LINGER_MS, True
        self._guard: Any = None
        try:
            if keys and own:
                self._secure(Path(keys), own)
            self._socket.bind(address)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(
                f"{address} cannot be opened: {zmq.strerror(error.errno or 0)}. Give an address of this "
                "machine, and a port that nothing else uses."
            ) from None
        except BaseException:
            self.close()
            raise
        #: The address in use, with the port filled in if it was `*`.
        self.address: str = self._socket.last_endpoint.decode()
        if not keys and not _LOCAL.fullmatch(address):
            log.warning("%s is open to the network without keys: anyone there can read it.", address)

    def _secure(self, folder: Path, own: tuple[bytes, bytes]) -> None:
        from zmq.auth.thread import ThreadAuthenticator

        if not [read_keys(path) for path in folder.glob("*.key") if path.name != "ship.key"]:
            raise InputError(
                f"{folder} holds no aircraft's key, so nobody could listen. Copy aircraft.key there."
            )
        self._guard = ThreadAuthenticator(self._context)
        self._guard.start()
        self._guard.configure_curve("*", str(folder))
        self._socket.curve_publickey, self._socket.curve_secretkey = own
        self._socket.curve_server = True

    def send(self, data: bytes) -> None:
        """Send to every subscriber. One that has fallen far behind misses it."""
        self._socket.send(data, zmq.NOBLOCK)

    def someone_joined(self) -> bool:
        """Whether a subscriber has come since the last call."""
        return any(message[:1] == b"\1" for message in _waiting(self._socket))

    def close(self) -> None:
        """Release the address, after a moment for what is still queued."""
        self._socket.close()
        if self._guard is not None:
            self._guard.stop()
        self._context.term()


class Subscriber:
    """Connects to an address, now or whenever it appears. With `keys`, it is the aircraft."""

    def __init__(self, address: str, max_bytes: int, keys: StrPath | None = None) -> None:
        _check_address(address)
        self._address, self._max_bytes = address, max_bytes
        self._keys = None
        if keys:
            self._keys = *read_keys(Path(keys) / "aircraft.key_secret"), read_keys(Path(keys) / "ship.key")[0]
        elif not _LOCAL.fullmatch(address):
            log.warning("%s is heard without keys: anyone on the way could forge its data.", address)
        self._context: Any = zmq.Context()
        self._connect()

    def _connect(self) -> None:
        # A message just over the limit is let in to be reported. A huge one ends the connection.
        self._socket = _open(self._context, zmq.SUB, self._address, 2 * self._max_bytes)
        self._socket.subscribe(b"")
        if self._keys:
            self._socket.curve_publickey, self._socket.curve_secretkey, self._socket.curve_serverkey = (
                self._keys
            )
        try:
            self._socket.connect(self._address)
        except zmq.ZMQError as error:
            self.close()
            cause = zmq.strerror(error.errno or 0)
            raise InputError(f"{self._address} cannot be connected to: {cause}. Check the address.") from None
        self._heard_s = time.monotonic()

    def receive(self, timeout_s: float, silence_s: float) -> list[bytes]:
        """The messages that are waiting, or the first to come within `timeout_s`.

        After `silence_s` without any, it connects afresh: ZeroMQ gives up for good on a peer that broke its
        protocol, and never notices one that lost power.
        """
        messages = _waiting(self._socket) if self._socket.poll(math.ceil(1000 * timeout_s)) else []
        if messages:
            self._heard_s = time.monotonic()
        elif time.monotonic() - self._heard_s > silence_s:
            self._socket.close()
            self._connect()
        return messages

    def close(self) -> None:
        """Disconnect."""
        self._socket.close()
        self._context.term()


def _waiting(socket: Any) -> list[bytes]:
    messages: list[bytes] = []
    while len(messages) < _BURST and socket.get(zmq.EVENTS) & zmq.POLLIN:
        messages.append(socket.recv(zmq.NOBLOCK))
    return messages
