"""Opening any file as a bounded stream of its plain bytes. Containers are told by content, never by name."""

import bz2
import contextlib
import gzip
import importlib.util
import io
import lzma
import os
import stat
import subprocess
import sys
import tempfile
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from srgps.errors import InputError, SrgpsError
from srgps.files import limits
from srgps.files.atomic import StrPath
from srgps.files.names import check_name

_PIECE_BYTES = 256 * limits.KIB
_HEAD_BYTES = 128
_UNCOMPRESS = "import ncompress, sys; ncompress.decompress(sys.stdin.buffer, sys.stdout.buffer)"
_UNSUPPORTED = {b"\x28\xb5\x2f\xfd": "Zstandard", b"7z\xbc\xaf\x27\x1c": "7-Zip", b"Rar!\x1a\x07": "RAR"}


class ByteStream:
    """A file's content, taken out of gzip, compress, bzip2, xz, zip and Hatanaka containers. Close it.

    Every fault is an `InputError`, but for a container that ends early: that ends the stream, and sets `cut`.
    """

    def __init__(self, path: StrPath) -> None:
        check_name(path)
        self.name = str(path)
        #: True once a container has turned out to be cut off.
        self.cut = False
        self._resources = contextlib.ExitStack()
        self._file = self._resources.enter_context(_open_regular(path))
        self._size = os.fstat(self._file.fileno()).st_size
        try:
            self._top = _Layer(self._file.read, self)
            for depth in range(limits.MAX_CONTAINERS + 1):
                read = self._unwrap(self._top, outermost=depth == 0)
                if read is None:
                    return
                self._top = _Layer(read, self)
            raise InputError(f"{self.name} is packed over {limits.MAX_CONTAINERS} times. Unpack it first.")
        except BaseException:
            self.close()
            raise

    def read(self, size: int) -> bytes:
        """The next `size` bytes; fewer only at the end."""
        return self._top.read(size)

    def peek(self, size: int) -> bytes:
        """What `read` would return, without moving on."""
        return self._top.peek(size)

    @property
    def progress(self) -> float:
        """The share of the file that has been taken in, from 0 to 1."""
        return 1.0 if self._file.closed else min(self._file.tell() / max(self._size, 1), 1.0)

    def close(self) -> None:
        """Release the file, and stop any decompressor."""
        self._resources.close()

    def __enter__(self) -> "ByteStream":
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def check_growth(self, size: int) -> None:
        """Refuse a file that has unpacked to `size` bytes, if that is more than real data ever does."""
        if size > limits.FREE_EXPANSION_BYTES + limits.MAX_EXPANSION * self.progress * self._size:
            raise InputError(
                f"{self.name} unpacks to over {limits.MAX_EXPANSION} times its size, which measurements "
                "never do. If the file is sound, unpack it first."
            )
        if size > max(limits.MAX_DECOMPRESSED_BYTES, self._size):
            most = limits.size_text(limits.MAX_DECOMPRESSED_BYTES)
            raise InputError(f"{self.name} unpacks to over {most}. Split it into shorter files.")

    def _unwrap(self, layer: Any, outermost: bool) -> Callable[[int], bytes] | None:
        """A function that reads what is inside the layer, or None if the layer is no container."""
        head, keep = layer.peek(_HEAD_BYTES), self._resources.enter_context
        if head.startswith(b"\x1f\x8b\x08"):
            return keep(gzip.GzipFile(fileobj=layer)).read1
        if head.startswith(b"BZh") and head[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
            return keep(bz2.BZ2File(layer)).read1
        if head.startswith(b"\xfd7zXZ\0"):
            return keep(lzma.LZMAFile(layer)).read1
        if head.startswith((b"PK\3\4", b"PK\5\6")) and outermost:
            return keep(self._only_member()).read1
        if head.startswith(b"\x1f\x9d"):
            return keep(contextlib.closing(_Filter([sys.executable, "-P", "-c", _UNCOMPRESS], layer))).read
        if b"COMPACT RINEX" in head[:60]:
            return keep(contextlib.closing(_Filter([_crx2rnx(), "-"], layer))).read
        for magic, kind in {**_UNSUPPORTED, b"PK\3\4": "nested zip"}.items():
            if head.startswith(magic):
                raise InputError(f"{self.name} is a {kind} archive, which cannot be read. Unpack it first.")
        return None

    def _only_member(self) -> Any:
        import zipfile

        try:
            archive = self._resources.enter_context(zipfile.ZipFile(self._file))
            members = [
                member
                for member in archive.infolist()
                if not member.filename.endswith(("/", ".DS_Store")) and "__MACOSX" not in member.filename
            ]
            # Python's reader of bzip2 and LZMA members does not bound what one read unpacks.
            if len(members) == 1 and members[0].compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                return archive.open(members[0])
        except (zipfile.BadZipFile, RuntimeError, OSError, ValueError) as error:
            raise _damaged(self.name, error) from None
        fault = "uses a rare method" if len(members) == 1 else f"holds {len(members)} files"
        raise InputError(f"{self.name} is a zip archive that {fault}. Unpack it, and name the file to read.")


class _Layer:
    """One level of unpacking, with look-ahead."""

    def __init__(self, read: Callable[[int], bytes], stream: ByteStream) -> None:
        self._read, self._stream = read, stream
        self._ahead, self._offset, self._total, self._ended = b"", 0, 0, False

    def peek(self, size: int) -> bytes:
        held = len(self._ahead) - self._offset
        if held < size and not self._ended:
            pieces = [self._ahead[self._offset :]]
            while held < size and not self._ended:
                pieces.append(self._next_piece())
                held += len(pieces[-1])
            self._ahead, self._offset = b"".join(pieces), 0
        return self._ahead[self._offset : self._offset + size]

    def read(self, size: int) -> bytes:
        data = self.peek(size)
        self._offset += len(data)
        return data

    def _next_piece(self) -> bytes:
        try:
            piece = self._read(_PIECE_BYTES)
        except EOFError:
            piece, self._stream.cut = b"", True
        except Exception as error:
            # The name stands in for zipfile.BadZipFile, whose module is slow to import.
            if (
                isinstance(error, OSError | zlib.error | lzma.LZMAError)
                or type(error).__name__ == "BadZipFile"
            ):
                raise _damaged(self._stream.name, error) from None
            raise
        self._ended = not piece
        self._total += len(piece)
        self._stream.check_growth(self._total)
        return piece


class _Filter:
    """A decompressor in a process of its own, where it can be stopped at any time. A thread feeds it."""

    def __init__(self, command: list[str], source: _Layer) -> None:
        self._messages = tempfile.TemporaryFile()  # noqa: SIM115
        # In a session of its own, Ctrl-C does not reach it, and is not taken for damage.
        self._process: Any = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._messages,
            start_new_session=True,
        )
        self._failure: SrgpsError | None = None
        self._feeder = threading.Thread(target=self._feed, args=(source,), daemon=True)
        self._feeder.start()

    def _feed(self, source: _Layer) -> None:
        with contextlib.suppress(OSError), self._process.stdin as sink:  # The process may have ended.
            try:
                while piece := source.read(_PIECE_BYTES):
                    sink.write(piece)
            except SrgpsError as error:
                self._failure = error

    def read(self, size: int) -> bytes:
        if piece := self._process.stdout.read(size):
            return piece
        status = self._process.wait()
        if self._failure:
            raise self._failure
        self._messages.seek(0)
        message = self._messages.read(4096).decode("ascii", "replace")
        if "truncated" in message:
            raise EOFError
        if status:
            raise OSError(" ".join(message.rpartition("Error:")[2].split())[:160] or "it cannot be unpacked")
        return b""

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._process.stdout.close()
        self._feeder.join(timeout=5)
        self._messages.close()


def _crx2rnx() -> str:
    """Hatanaka's own program, from the `hatanaka` package, whose functions would hold the whole file."""
    package = importlib.util.find_spec("hatanaka")
    if package is None or package.origin is None:
        raise SrgpsError("Compact RINEX needs the hatanaka package. Run: pip install hatanaka")
    return str(Path(package.origin).parent / "bin" / ("crx2rnx.exe" if os.name == "nt" else "crx2rnx"))


def _open_regular(path: StrPath) -> io.BufferedReader:
    try:
        mode = os.stat(path).st_mode
        if stat.S_ISREG(mode):
            return open(path, "rb")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path} cannot be read: {cause}. Check the name and its folder.") from None
    if stat.S_ISDIR(mode):
        raise InputError(f"{path} is a folder. Name a file in it.")
    raise InputError(f"{path} is a pipe or a device. Save the data to a file, and name that.")


def _damaged(name: str, error: Exception) -> InputError:
    return InputError(f"{name} is damaged ({error}). Copy or download it again.")


def read_bytes(path: StrPath, limit: int) -> bytes:
    """The whole plain content of a file that may have at most `limit` bytes."""
    with ByteStream(path) as stream:
        pieces, size = [], 0
        while size <= limit and (piece := stream.read(_PIECE_BYTES)):
            pieces.append(piece)
            size += len(piece)
    if size > limit:
        raise InputError(
            f"{path} is larger than {limits.size_text(limit)}, the limit for a file of its kind. "
            "Check that it is the right file."
        )
    if stream.cut:
        raise InputError(f"{path} is cut off. Copy or download it again.")
    return b"".join(pieces)
