"""One open connection to a serial port or a TCP server. Every failure is an `OSError`."""

import errno
import socket
import ssl
from typing import Protocol

from srgps.errors import InputError
from srgps.files.limits import KIB
from srgps.live.address import Address

#: The longest that `read` waits.
POLL_S = 0.1
CONNECT_S = 10.0
_PIECE_BYTES = 64 * KIB


class Connection(Protocol):
    """A source of bytes."""

    def read(self) -> bytes:
        """What has come, which is nothing if `POLL_S` goes by first."""

    def close(self) -> None:
        """Release it."""


class SerialConnection:
    """A serial port, with 8 data bits, no parity and no flow control. Nothing is sent to it."""

    def __init__(self, address: Address) -> None:
        import serial

        try:
            self._port = serial.Serial(address.host, address.port, timeout=POLL_S, exclusive=True)
        except ValueError:
            raise InputError(
                f"{address} cannot run at {address.port} baud. Give the receiver's speed."
            ) from None
        except serial.SerialException as error:
            raise OSError(_serial_fault(error.errno)) from None

    def read(self) -> bytes:
        """See `Connection`."""
        try:
            first = self._port.read(1)
            return first + self._port.read(self._port.in_waiting)
        except OSError:
            raise OSError("the port has gone") from None

    def close(self) -> None:
        """See `Connection`."""
        self._port.close()


def _serial_fault(number: int | None) -> str:
    if number == errno.EACCES:
        return "you may not open the port. On Debian, join the group dialout and log in again"
    if number != errno.ENOENT:
        return "another program has it open, or it is not a serial port"
    from serial.tools.list_ports import comports

    others = ", ".join(sorted(port.device for port in comports())[:8])
    return "there is no such port" + (f" (there are: {others})" if others else "")


class TcpConnection:
    """A TCP client, with TLS if the address asks for it."""

    def __init__(self, address: Address) -> None:
        try:
            self._socket = socket.create_connection((address.host, address.port), CONNECT_S)
        except UnicodeError:
            raise InputError(f"{address} has no proper host name. Check its dots.") from None
        if address.tls:
            try:
                self._socket = ssl.create_default_context().wrap_socket(
                    self._socket, server_hostname=address.host
                )
            except ssl.SSLCertVerificationError as error:
                raise InputError(
                    f"{address} has a certificate that cannot be trusted ({error.verify_message}). If it is "
                    "your own, name its authority's file in SSL_CERT_FILE."
                ) from None
            except ssl.SSLError:
                raise OSError("TLS could not be agreed on. If the caster has none, write ntrip://") from None
        self._socket.settimeout(POLL_S)

    def read(self) -> bytes:
        """See `Connection`."""
        try:
            data = self._socket.recv(_PIECE_BYTES)
        except TimeoutError:
            return b""
        if not data:
            raise ConnectionError("the server closed the connection")
        return data

    def send(self, data: bytes) -> None:
        """Send a few bytes."""
        self._socket.sendall(data)

    def close(self) -> None:
        """See `Connection`."""
        self._socket.close()
