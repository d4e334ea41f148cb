"""Slow work that goes on in a thread of its own, while the caller takes more input."""

import threading
from collections.abc import Iterator

import numpy as np


class Aside(Iterator[np.ndarray]):
    """An iterator of `batches`, which may only be read once all the `steps` have been taken."""

    def __init__(self, steps: Iterator[None], batches: Iterator[np.ndarray]) -> None:
        self._steps, self._batches = steps, batches
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._work, name="srgps backward pass")
        self._thread.start()

    @property
    def busy(self) -> bool:
        """Whether the next batch would have to be waited for."""
        return self._thread.is_alive()

    def __next__(self) -> np.ndarray:
        self._thread.join()
        if self._error:
            raise self._error
        for _ in self._steps:
            pass
        return next(self._batches)

    def _work(self) -> None:
        try:
            for _ in self._steps:
                if not threading.main_thread().is_alive():
                    return  # The program is ending. Should a reader come after all, it does the rest.
        except Exception as error:
            self._error = error
