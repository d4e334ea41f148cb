"""Files that can be read while they grow."""

import itertools
import os
from pathlib import Path
from typing import BinaryIO

from srgps.errors import SrgpsError
from srgps.files.atomic import AtomicFile, StrPath


class GrowingFile:
    """A `Destination` whose every write reaches the file at once, so that a crash loses nothing.

    An earlier file is left as it was until the first write.
    """

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path)
        if self.path.is_dir() or self.path.is_file() or not self.path.exists():
            AtomicFile(path).discard()  # Say at once if it cannot be written.
        self._file: BinaryIO | None = None

    def write(self, data: str | bytes) -> None:
        """Append bytes, or text as UTF-8."""
        data = data.encode() if isinstance(data, str) else data
        try:
            self._file = self._file or self.path.open("wb", buffering=0)
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise SrgpsError(f"{self.path} could not be written: {error.strerror}.") from None

    def commit(self) -> None:
        """Close it."""
        if self._file:
            self._file.close()

    discard = commit


def recording_paths(prefix: StrPath, roles: list[str]) -> list[Path]:
    """A name for each role's raw stream, such as `out.rover.raw`. An earlier recording is never replaced."""
    for run in itertools.count(1):
        parts = ([os.fspath(prefix), str(run) * (run > 1), role, "raw"] for role in roles)
        paths = [Path(".".join(filter(None, each))) for each in parts]
        if not any(map(os.path.lexists, paths)):
            break
    return paths
