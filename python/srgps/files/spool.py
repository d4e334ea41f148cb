"""Batches of records put aside in a temporary file, so that memory stays flat however many there are."""

import tempfile
import weakref

import numpy as np

from srgps.errors import SrgpsError

_IN_MEMORY_BYTES = 2 << 20


class Spool:
    """A list of batches of one layout. Words that are zero throughout a batch, as most are, take no room."""

    def __init__(self, layout: np.dtype) -> None:
        self._layout = layout
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._places: list[tuple[int, int]] = []

    def __len__(self) -> int:
        return len(self._places)

    def append(self, records: np.ndarray) -> None:
        """Add a batch that is not empty."""
        words = np.ascontiguousarray(records).view(np.uint64).reshape(len(records), -1)
        used = np.bitwise_or.reduce(words, axis=0) != 0
        try:
            self._places.append((self._file.seek(0, 2), len(records)))
            self._file.write(used.tobytes() + words[:, used].tobytes())
            self._file.flush()
        except OSError as error:
            raise SrgpsError(
                f"the backward pass cannot write to {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with more room, or use --forward-only."
            ) from None

    def __getitem__(self, index: int) -> np.ndarray:
        offset, count = self._places[index]
        self._file.seek(offset)
        records = np.zeros(count, self._layout)
        words = records.view(np.uint64).reshape(count, -1)
        used = np.frombuffer(self._file.read(words.shape[1]), bool)
        words[:, used] = np.frombuffer(self._file.read(8 * count * int(used.sum())), np.uint64).reshape(
            count, -1
        )
        return records
