"""Writing a result so that a failed run leaves the earlier one untouched."""

import os
import secrets
from collections.abc import Iterable
from pathlib import Path
from types import TracebackType

from srgps.errors import InputError, SrgpsError, log
from srgps.files.names import check_name

StrPath = str | os.PathLike[str]


class AtomicFile:
    """A file that appears under its name only on `commit`. As a context, it commits unless there is an error.

    A device or pipe, such as /dev/stdout, cannot be replaced and is written directly.
    """

    def __init__(self, path: StrPath) -> None:
        check_name(path)
        self.path = Path(path)
        if self.path.is_dir():
            raise InputError(f"{self.path} is a folder. Name a file to write.")
        self._direct = self.path.exists() and not self.path.is_file()
        self._target = self.path if self._direct else self.path.resolve()
        draft_name = f".{self._target.name[:100]}.{secrets.token_hex(4)}.part"
        self._draft = self._target if self._direct else self._target.with_name(draft_name)
        try:
            self._file = self._draft.open("wb")
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be written: {error.strerror}. Choose a folder that you can write to."
            ) from None

    def write(self, data: str | bytes) -> None:
        """Append bytes, or text as UTF-8."""
        try:
            self._file.write(data.encode(errors="replace") if isinstance(data, str) else data)
        except OSError as error:
            raise self._failure(error) from None

    def commit(self) -> None:
        """Put the file in place."""
        if self._file.closed:
            return
        try:
            self._file.close()
            if not self._direct:
                self._draft.replace(self._target)
        except OSError as error:
            raise self._failure(error) from None

    def discard(self) -> None:
        """Forget what was written. After `commit` this does nothing."""
        try:
            self._file.close()
        except OSError:
            log.debug("%s: the discarded draft could not be flushed", self.path)
        if not self._direct:
            self._draft.unlink(missing_ok=True)

    def _failure(self, error: OSError) -> SrgpsError:
        self.discard()
        return SrgpsError(
            f"{self.path} could not be written: {error.strerror}. An earlier file of that name is kept. "
            "Free some space or write elsewhere."
        )

    def __enter__(self) -> "AtomicFile":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if error is None:
            self.commit()
        else:
            self.discard()


def refuse_overwriting(outputs: Iterable[StrPath], inputs: Iterable[StrPath]) -> None:
    """Raise if an output is one of the inputs under any name, or if two outputs are one file."""
    sources = [Path(path) for path in inputs if os.path.exists(path)]
    seen: set[Path] = set()
    for output in map(Path, outputs):
        check_name(output)
        for source in sources:
            if output.exists() and output.samefile(source):
                raise InputError(f"{output} would replace the input {source}. Choose another output name.")
        if output.resolve() in seen:
            raise InputError(f"{output} is named for two outputs. Give each its own name.")
        seen.add(output.resolve())
