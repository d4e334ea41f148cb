"""The marks at which positions are wanted, from the rover's recording or from files, each with its name."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from srgps.errors import InputError, log
from srgps.files.compression import ByteStream
from srgps.files.text import decode
from srgps.formats.outputs.columns import MAX_EVENT_NAME
from srgps.formats.rinex.header import FIRST_LABEL
from srgps.formats.rinex.observations import ObservationFile
from srgps.formats.tables.marks import read_marks
from srgps.inputs.joining import JoinedRecording
from srgps.inputs.kinds import expand
from srgps.recording import Mark, Recording, logbook_of

_PHOTO_SUFFIXES = (".jpg", ".jpeg", ".tif", ".tiff", ".dng", ".png")
_HEAD_BYTES = 1024


class Marks(NamedTuple):
    """Named marks in order of time. A receiver's own come with its time tags, whose clock they may share."""

    marks: list[Mark]
    tags_ns: np.ndarray | None = None


def gather_marks(rover: Recording | None, source: Any = None, photos: Any = None) -> Marks:
    """The marks in `source`, which is a file, a glob or a list; or else the rover's own.

    `photos` is a folder or a glob. Its files, in order of name, name the marks.
    """
    paths, tags_ns = expand(source), None
    if source is not None and not paths:
        raise InputError(
            f"the marks are {source!r}, but must be a file: a DJI .MRK, or a table of GPS times."
        )
    if paths and all(map(_is_rinex, paths)):
        rover, paths = JoinedRecording([ObservationFile(path) for path in paths]), []
    if rover is not None and not paths:
        tags_ns = np.concatenate([batch["time_ns"].copy() for batch in rover.batches(256)])
        if not (marks := logbook_of(rover).marks):
            log.warning(
                "%s holds no event marks. If they are in a file of their own, give --marks.", rover.name
            )
    else:
        marks = [mark for path in paths for mark in read_marks(path)]
    names = [mark.name or str(number) for number, mark in enumerate(marks, 1)]
    if photos is not None:
        names = _photo_names(photos, len(marks))
    named = (mark._replace(name=name) for mark, name in zip(marks, names, strict=True))
    return Marks(sorted(named, key=lambda mark: mark.time_ns), tags_ns)


def _is_rinex(path: Path) -> bool:
    with ByteStream(path) as stream:
        return FIRST_LABEL in decode(stream.peek(_HEAD_BYTES))


def _photo_names(photos: Any, count: int) -> list[str]:
    paths = expand(photos)
    if len(paths) == 1 and paths[0].is_dir():
        paths = [path for path in paths[0].iterdir() if path.suffix.lower() in _PHOTO_SUFFIXES]
        paths = sorted(path for path in paths if not path.name.startswith("."))
    paths = [path for path in paths if path.is_file()]
    if len(paths) != count:
        raise InputError(
            f"{photos} has {len(paths)} photographs, but there are {count} marks, so they cannot be matched. "
            "Give a pattern that takes one file for each mark, or name the marks in a table."
        )
    return [os.fsencode(path.name).decode(errors="replace")[:MAX_EVENT_NAME] for path in paths]
