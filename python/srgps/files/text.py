"""Text as people's editors save it: with a byte-order mark, in UTF-16 or a code page, with any line ends."""

import codecs

from srgps.errors import InputError, log
from srgps.files.atomic import StrPath
from srgps.files.compression import read_bytes
from srgps.files.limits import MAX_TEXT_BYTES

#: DOS ends a file with the first, and a logger that loses power leaves the second.
END_PADDING = "\x1a\0"


def wide_encoding(head: bytes) -> str | None:
    """The codec of UTF-16 or UTF-32 text that starts so, with or without a byte-order mark; else None."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[0:16:2], head[1:16:2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    if odd and all(odd) and not any(even):
        return "utf-16-be"
    return None


def decode(data: bytes) -> str:
    """Text with plain newlines and blanks. Bytes that are not Unicode are taken for Windows-1252."""
    return _decode(data)[0].replace("\N{NO-BREAK SPACE}", " ")


def _decode(data: bytes) -> tuple[str, bool]:
    wide = wide_encoding(data)
    try:
        text, sure = data.decode(wide or "utf-8"), True
    except UnicodeDecodeError:
        text, sure = data.removeprefix(codecs.BOM_UTF8).decode(wide or "cp1252", "replace"), False
    text = text.lstrip("\ufeff").rstrip(END_PADDING)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), sure


def read_text(path: StrPath, limit: int = MAX_TEXT_BYTES) -> str:
    """The whole of a text file, compressed or not, that may have at most `limit` bytes."""
    return read_words(path, limit)[0]


def read_words(path: StrPath, limit: int = MAX_TEXT_BYTES) -> tuple[str, bool]:
    """The same, and whether its encoding is sure. If not, call `doubt` on any name that is taken from it."""
    text, sure = _decode(read_bytes(path, limit))
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Check the name, or save it as plain text.")
    return text, sure


def doubt(place: str, words: str) -> bool:
    """Warn if words from a file whose encoding is not sure may be garbled, and return whether they may."""
    garbled = not words.replace("\N{NO-BREAK SPACE}", " ").isascii()
    if garbled:
        log.warning(
            "%s is not UTF-8, and was read as Western European text: %r. If that is garbled, save the file "
            "as UTF-8.",
            *(place, words[:60]),
        )
    return garbled
