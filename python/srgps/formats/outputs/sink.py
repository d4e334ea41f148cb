"""What every destination of solutions offers, and the part that the text formats share."""

import os
from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from srgps.files.atomic import AtomicFile, StrPath
from srgps.records import SOLUTION


class Sink(Protocol):
    """Takes `SOLUTION` records. The result does not depend on where batches are cut."""

    def write(self, solutions: np.ndarray) -> None:
        """Take the next batch."""

    def close(self) -> None:
        """Complete the result, and put it in place."""

    def discard(self) -> None:
        """Forget what was written, leaving any earlier result untouched. After `close` this does nothing."""


class Destination(Protocol):
    """Where a `TextSink` puts its text, such as an `AtomicFile`."""

    @property
    def path(self) -> StrPath:
        """What messages call it."""

    def write(self, data: str, /) -> None:
        """Append text."""

    def commit(self) -> None:
        """Keep what was written."""

    def discard(self) -> None:
        """End without completing it."""


class TextSink(ABC):
    """A file made of a header, some text for each epoch, and a footer."""

    header = ""
    footer = ""

    def __init__(self, path: StrPath | Destination) -> None:
        self._file: Destination = AtomicFile(path) if isinstance(path, str | os.PathLike) else path
        self._open, self._begun = True, False

    def _header(self, layout: np.dtype) -> str:
        """What comes before records of this layout."""
        return self.header

    def _begin(self, layout: np.dtype) -> None:
        if not self._begun:
            self._begun = True
            self._file.write(self._header(layout))

    @abstractmethod
    def _text(self, solutions: np.ndarray) -> str:
        """The text of a batch that is not empty."""

    def write(self, solutions: np.ndarray) -> None:
        """Take the next batch."""
        self._begin(solutions.dtype)
        if len(solutions):
            self._file.write(self._text(solutions))

    def close(self) -> None:
        """Complete the file, and put it in place."""
        if self._open:
            self._open = False
            self._begin(SOLUTION)
            self._file.write(self.footer)
            self._file.commit()

    def discard(self) -> None:
        """Forget what was written."""
        self._open = False
        self._file.discard()
