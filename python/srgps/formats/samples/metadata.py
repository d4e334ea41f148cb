"""Finding the metadata that describes a file of samples, whichever standard it follows."""

import os
import re
from pathlib import Path

from srgps.errors import InputError
from srgps.files.limits import KIB
from srgps.files.text import decode
from srgps.formats.samples import ion, sigmf
from srgps.formats.samples.raw import Samples

#: The sample types that file names commonly state.
TYPES_BY_SUFFIX = {
    **{".cu8": "cu8", ".cs8": "ci8", ".ci8": "ci8", ".cs16": "ci16", ".ci16": "ci16", ".sc16": "ci16"},
    **{".cf32": "cf32", ".fc32": "cf32", ".cfile": "cf32"},
}
_SIGMF = (sigmf.COLLECTION, sigmf.META, sigmf.ARCHIVE)
_HEAD_BYTES = 16 * KIB


def metadata_of(path: Path, beside: bool = True) -> Path | None:
    """The metadata that a name stands for, or None. With `beside`, any data file may have some."""
    if path.suffix in _SIGMF or _is_ion(path):
        return path
    if path.suffixes[-2:-1] == [sigmf.ARCHIVE]:
        raise InputError(f"{path} is a compressed SigMF archive. Unpack it, and give the files in it.")
    if not os.path.isfile(path):
        return next(filter(os.path.isfile, (Path(f"{path}{each}") for each in (*_SIGMF, ion.SUFFIX))), None)
    meta = path.with_suffix(sigmf.META)
    if os.path.isfile(meta) and (path.suffix == sigmf.DATA or (beside and path.name in _head(meta))):
        return meta
    others = (path.with_suffix(ion.SUFFIX), path.with_suffix(".xml"), Path(f"{path}x")) if beside else ()
    return next((each for each in others if _is_ion(each) and path.name in _head(each)), None)


def described_channels(metadata: Path) -> list[Samples]:
    """Every channel that a result of `metadata_of` describes."""
    return sigmf.read(metadata) if metadata.suffix in _SIGMF else ion.read(metadata)


def _head(path: Path) -> str:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return ""
    with path.open("rb") as file:
        return decode(file.read(_HEAD_BYTES))


def _is_ion(path: Path) -> bool:
    head = _head(path).lstrip()
    return head.startswith("<") and re.search(r"<(\w+:)?metadata[\s>]", head) is not None
