"""A window that slides over a long text file, so that kernels can parse its lines in bulk."""

import codecs

import numpy as np

from srgps.errors import InputError
from srgps.files import limits
from srgps.files.compression import ByteStream
from srgps.files.text import END_PADDING, wide_encoding

_FIRST_BYTES = 64 * limits.KIB
_LATER_BYTES = limits.MIB
_PADDING = END_PADDING.encode()


class LineWindow:
    """Whole lines with one byte for each ASCII character, whatever the file's encoding and line ends."""

    def __init__(self, stream: ByteStream) -> None:
        self.name = stream.name
        self.text = b""
        #: Line `i` is `text[starts[i] : starts[i + 1] - 1]`.
        self.starts = np.zeros(1, np.int64)
        #: True when the window reaches the end of the file.
        self.final = False
        #: True when the last line of the file had no newline, and may be cut off.
        self.unfinished = False
        self._stream = stream
        self._passed = 0
        head = stream.peek(_FIRST_BYTES)
        encoding = wide_encoding(head)
        self._decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
        self._returns_end_lines = b"\n" not in head
        self._extend(b"", _FIRST_BYTES)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, line: int) -> bytes:
        return self.text[self.starts[line] : self.starts[line + 1] - 1]

    @property
    def data(self) -> np.ndarray:
        """`text` as an array."""
        return np.frombuffer(self.text, np.uint8)

    def place(self, line: int) -> str:
        """The file and the number of one of the window's lines, for messages."""
        return f"{self.name} line {self._passed + line + 1}"

    def slide(self, line: int) -> None:
        """Make `line` the first, and take in more of the file."""
        kept = self.text[self.starts[line] :]
        if len(kept) > limits.MAX_RECORD_BYTES:
            raise InputError(
                f"{self.place(line)}: no new record begins in the next "
                f"{limits.size_text(limits.MAX_RECORD_BYTES)}. The file is damaged, or is not RINEX."
            )
        self._passed += line
        self._extend(kept, _LATER_BYTES)

    def _extend(self, kept: bytes, size: int) -> None:
        more = self._stream.read(size)
        self.final = len(more) < size
        if self._decoder:
            more = self._decoder.decode(more).lstrip("\ufeff").encode("latin-1", "replace")
        if b"\r" in more:
            more = more.replace(b"\r", b"\n" if self._returns_end_lines else b"")
        if b"\xa0" in more:  # Text that is copied from a web page has no-break spaces.
            more = more.replace(b"\xc2\xa0", b" ")
        text = kept + (more.replace(codecs.BOM_UTF8, b"") if b"\xef" in more else more)
        while not self.final and text.endswith(_PADDING[1:] * limits.MAX_LINE_BYTES):
            more = self._stream.read(_LATER_BYTES)  # A logger may have set aside any amount of room.
            self.final = len(more) < _LATER_BYTES
            if more.strip(_PADDING):
                break
        if self.final:
            text = text.rstrip(_PADDING)
            self.unfinished = bool(text[text.rfind(b"\n") + 1 :].strip())
            text = text + b"\n" if self.unfinished else text[: text.rfind(b"\n") + 1]
        self.text = text
        self.starts = np.concatenate([[0], np.flatnonzero(self.data == ord("\n")) + 1])
        too_long = np.flatnonzero(np.diff(self.starts, append=len(text)) > limits.MAX_LINE_BYTES)
        if len(too_long):
            raise InputError(
                f"{self.place(too_long[0])} is longer than {limits.size_text(limits.MAX_LINE_BYTES)}. "
                "The file is damaged, or is not RINEX."
            )
