"""What every source of one receiver's epochs offers, whatever its format."""

import contextlib
from collections.abc import Generator, Iterator
from typing import Protocol

import numpy as np

from srgps.errors import InputError
from srgps.records import EPOCH


class Recording(Protocol):
    """One receiver's stored measurements."""

    #: What messages call it, such as the file name.
    name: str
    #: True for a software receiver's output, which selects the `sdr` error model.
    sdr: bool
    #: The share read so far by the latest `batches`, from 0 to 1.
    progress: float

    def batches(self, size: int) -> Iterator[np.ndarray]:
        """`EPOCH` records from the start, in strictly increasing time, at most `size` at once.

        It may be called again, and a caller may stop early. Each warning is logged once only.
        """


@contextlib.contextmanager
def reading(recording: Recording, size: int) -> Iterator[Iterator[np.ndarray]]:
    """A recording's batches, whose file is closed on leaving."""
    batches = iter(recording.batches(size))
    try:
        yield batches
    finally:
        if isinstance(batches, Generator):
            batches.close()


def first_epochs(recording: Recording, count: int = 1) -> np.ndarray:
    """The first `count` epochs, or all if there are fewer. Raises if there are none."""
    found: list[np.ndarray] = []
    with reading(recording, count) as batches:
        while sum(map(len, found)) < count and (batch := next(batches, None)) is not None:
            found.append(batch)
    if not found:
        raise InputError(f"{recording.name} holds no epochs. Check that it is the right file.")
    return np.concatenate(found, dtype=EPOCH)[:count]
