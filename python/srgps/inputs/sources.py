"""What the user named, as a flat list of items: identified files, and objects given from Python.

A source is a path, a glob, a georinex Dataset or a `Recording`, or a list of those. Navigation data may
also be a `Navigation` or an array of `EPHEMERIS` records.
"""

import os
from collections.abc import Sequence
from typing import Any

from srgps.errors import InputError
from srgps.inputs.kinds import InputFile, expand, identify

ORDER = "The order is rover, base, then navigation files; put a pattern for several files in quotes."


def items_of(source: Any) -> list[Any]:
    """A flat list in which files are `InputFile`s."""
    if isinstance(source, list | tuple):
        items = [item for part in source for item in items_of(part)]
        return list({item if isinstance(item, InputFile) else id(item): item for item in items}.values())
    if isinstance(source, str | os.PathLike):
        return [identify(path) for path in expand(source)]
    return [] if source is None else [source]


def files_among(items: Sequence[Any]) -> list[InputFile]:
    """The items that are files."""
    return [item for item in items if isinstance(item, InputFile)]


def as_dataset(item: Any, role: str) -> Any:
    """The item, if it is a georinex Dataset."""
    if not hasattr(item, "data_vars"):
        raise InputError(f"{role} is a {type(item).__name__}, but must be a file name or a georinex Dataset.")
    return item
