"""Captures of UDP datagrams: each is a 4-byte little-endian length and then its bytes.

Those that we write start with a datagram that names the format and its version. It may be absent.
"""

import re
import struct
import zlib
from collections.abc import Callable, Iterator
from types import TracebackType

from srgps.errors import InputError, log
from srgps.files.atomic import AtomicFile, StrPath
from srgps.files.compression import ByteStream

VERSION = 1
MAX_DATAGRAM_BYTES = 65_535
#: The file that each of a receiver's streams is kept in.
CAPTURES = {"monitor": "monitor.udp.gz", "ephemeris": "ephemeris.udp", "pvt": "pvt.udp.gz"}

_LENGTH = struct.Struct("<I")
_HEADER = re.compile(rb"gr-srgps capture (\d{1,9})\n")
_CHUNK_BYTES = 1 << 16
_GZIP_WINDOW_BITS = 31


class CaptureWriter:
    """Writes a capture, with gzip if its name ends in `.gz`. The file appears on `close`."""

    def __init__(self, path: StrPath) -> None:
        self._file = AtomicFile(path)
        self._packer = zlib.compressobj(1, wbits=_GZIP_WINDOW_BITS) if str(path).endswith(".gz") else None
        self.write(b"gr-srgps capture %d\n" % VERSION)

    def write(self, datagram: bytes) -> None:
        """Append one datagram."""
        record = _LENGTH.pack(len(datagram)) + datagram if datagram else b""
        self._file.write(self._packer.compress(record) if self._packer else record)

    def close(self) -> None:
        """Put the file in place."""
        if self._packer:
            self._file.write(self._packer.flush())
            self._packer = None
        self._file.commit()

    def discard(self) -> None:
        """Forget what was written."""
        self._file.discard()

    def __enter__(self) -> "CaptureWriter":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        (self.close if error is None else self.discard)()


def split(data: bytes) -> tuple[list[bytes], int]:
    """The whole datagrams at the start of some bytes, and the offset at which they end."""
    datagrams, offset = [], 0
    while offset + _LENGTH.size <= len(data):
        (size,) = _LENGTH.unpack_from(data, offset)
        end = offset + _LENGTH.size + size
        if not 0 < size <= MAX_DATAGRAM_BYTES or end > len(data):
            break
        datagrams.append(data[end - size : end])
        offset = end
    return datagrams, offset


def version_of(datagram: bytes) -> int | None:
    """The version that a header states, or None for any other datagram."""
    match = _HEADER.match(datagram)
    return int(match[1]) if match else None


def datagram_runs(stream: ByteStream, warn: Callable[[str], None]) -> Iterator[list[bytes]]:
    """The datagrams of an open capture, some hundreds at a time."""
    rest, position = b"", 0
    while chunk := stream.read(_CHUNK_BYTES):
        data = rest + chunk
        datagrams, used = split(data)
        rest, position = data[used:], position + used
        for version in filter(None, map(version_of, datagrams)):  # Joined captures have several.
            if version > VERSION:
                raise InputError(
                    f"{stream.name} is a capture of version {version}, but this gr-srgps reads versions up "
                    f"to {VERSION}. Upgrade gr-srgps."
                )
        yield [datagram for datagram in datagrams if version_of(datagram) is None]
        size = _LENGTH.unpack_from(rest)[0] if len(rest) >= _LENGTH.size else 1
        if not 0 < size <= MAX_DATAGRAM_BYTES:
            warn(
                f"the capture is damaged at byte {position}, which states a datagram of {size} bytes. "
                "The rest is dropped."
            )
            return
    if rest or stream.cut:
        warn(f"the capture is cut off at byte {position}. Its last datagram is dropped.")


def read_datagrams(path: StrPath) -> Iterator[bytes]:
    """Every datagram of a capture file, compressed or not."""
    with ByteStream(path) as stream:
        for run in datagram_runs(stream, lambda message: log.warning("%s: %s", path, message)):
            yield from run
