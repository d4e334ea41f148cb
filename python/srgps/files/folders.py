"""The folder that a command writes several files into."""

from pathlib import Path

from srgps.errors import InputError
from srgps.files.atomic import StrPath
from srgps.files.names import check_name


def make_folder(path: StrPath) -> Path:
    """The folder, made with its parents if it is missing."""
    check_name(path)
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be made a folder: {error.strerror}. Choose a folder that you can write to."
        ) from None
    return folder
