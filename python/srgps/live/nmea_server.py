"""Serving text to programs on this computer."""

import contextlib
import socket

from srgps.errors import InputError

_MAX_CLIENTS = 16


class LoopbackServer:
    """A `Destination` that sends to every TCP client on 127.0.0.1. One that does not keep up is dropped."""

    def __init__(self, port: int) -> None:
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise InputError(f"port {port} cannot be served on: {error.strerror}. Choose another.") from None
        self._listener.setblocking(False)
        self._clients: list[socket.socket] = []
        self.port: int = self._listener.getsockname()[1]
        self.path = f"tcp://127.0.0.1:{self.port}"

    def write(self, data: str) -> None:
        """Send, without ever waiting."""
        with contextlib.suppress(OSError):
            while len(self._clients) < _MAX_CLIENTS:
                self._clients.append(self._listener.accept()[0])
                self._clients[-1].setblocking(False)
                self._clients[-1].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for client in self._clients[:]:
            try:
                client.sendall(data.encode())
            except OSError:
                self._clients.remove(client)
                client.close()

    def commit(self) -> None:
        """Hang up."""
        for each in (self._listener, *self._clients):
            each.close()

    discard = commit
