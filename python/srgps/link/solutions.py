"""Solutions as JSON over ZeroMQ, for displays and other programs."""

from typing import Any

import numpy as np

from srgps.formats.outputs.json_lines import compact_json, json_objects
from srgps.link.sockets import Publisher

DEFAULT_ADDRESS = "tcp://127.0.0.1:5591"
VERSION = 1


def solution_messages(solutions: np.ndarray) -> list[dict[str, Any]]:
    """An object for each `SOLUTION` record: the CSV's columns, with `format` and `version`."""
    return [{"format": "srgps.solution", "version": VERSION} | row for row in json_objects(solutions)]


class SolutionPublisher:
    """Sends each of `solution_messages` as JSON."""

    def __init__(self, address: str = DEFAULT_ADDRESS) -> None:
        self._publisher = Publisher(address)
        #: The address in use, with the port filled in if it was `*`.
        self.address = self._publisher.address

    def write(self, solutions: np.ndarray) -> None:
        """Send a batch. It never waits for a subscriber."""
        self._publisher.someone_joined()  # Or the subscriptions would pile up.
        for message in solution_messages(solutions):
            self._publisher.send(compact_json(message).encode())

    def close(self) -> None:
        """Release the address."""
        self._publisher.close()

    discard = close
