"""How faults reach the user: as one of two exceptions, or as a warning on the `srgps` logger."""

import difflib
import logging
from collections.abc import Iterable

log = logging.getLogger("srgps")


class SrgpsError(Exception):
    """A run could not finish. The message is complete, and needs no traceback."""


class InputError(SrgpsError, ValueError):
    """A file or setting is wrong. The message names the file, the place and the cure."""


class Transcript(logging.Filter):
    """The warnings that are logged from its making until it is closed, each once. It is a context too.

    It listens as a filter, since a handler would stop Python from printing them where there is no other.
    """

    MOST = 200

    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []
        log.addFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        """Note a warning, and let every record pass."""
        text = record.getMessage() if record.levelno >= logging.WARNING else ""
        if text and text not in self.warnings and len(self.warnings) < self.MOST:
            self.warnings.append(text)
        return True

    def close(self) -> None:
        """Stop listening."""
        log.removeFilter(self)

    def __enter__(self) -> "Transcript":
        return self

    def __exit__(self, *details: object) -> None:
        self.close()


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to a mistyped one, or else all of them."""
    choices = list(known)
    near = difflib.get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean '{near[0]}'?" if near else f"Choose from: {', '.join(choices)}."
