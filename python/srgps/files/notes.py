"""Messages about a file that is read more than once."""

import logging

from srgps.errors import log


class Notes:
    """Logs each message once only, or never if it is `silent`."""

    def __init__(self, silent: bool = False) -> None:
        self._silent = silent
        self._said: set[str] = set()

    def once(self, message: str, level: int = logging.WARNING, key: str = "") -> None:
        """Log a message unless it, or another with the same key, has been logged."""
        if not self._silent and (key or message) not in self._said:
            self._said.add(key or message)
            log.log(level, "%s", message)
