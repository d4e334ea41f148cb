"""File names that the locale cannot spell."""

import os
import sys

from srgps.errors import InputError

LOCALE_CURE = "Set a UTF-8 locale, as with LC_ALL=C.UTF-8, or PYTHONUTF8=1."


def check_name(path: str | os.PathLike[str]) -> None:
    """Raise unless the operating system can be told this name."""
    try:
        if b"\0" in os.fsencode(path):
            raise InputError(f"{str(path)!r} cannot be a file's name. Remove the zero byte from it.")
    except UnicodeEncodeError:
        raise InputError(
            f"{path} cannot be a file's name in this locale, whose encoding is "
            f"{sys.getfilesystemencoding()}. {LOCALE_CURE}"
        ) from None
