"""SigMF 1.x: the JSON that describes a file of samples, and the collections and archives of several."""

import hashlib
import itertools
import json
import posixpath
import tarfile
from pathlib import Path, PurePosixPath
from typing import Any

from srgps import __version__
from srgps.errors import InputError
from srgps.files.atomic import AtomicFile
from srgps.files.limits import MAX_TEXT_BYTES
from srgps.files.text import decode, read_text
from srgps.formats.samples.raw import MAX_CHANNELS, Samples, file_beside
from srgps.ranges import check_range

META, DATA, COLLECTION, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf"
_VERSION = "1.2.0"
_MAX_MEMBERS = 1000


def write_collection(path: Path, streams: list[Samples], description: str) -> None:
    """Describe some data files of one channel each, and join them."""
    entries = []
    for stream in streams:
        data = stream.path
        fields = {
            "core:datatype": stream.sample_type,
            "core:sample_rate": stream.rate_hz,
            "core:version": _VERSION,
            "core:description": description,
            "core:recorder": f"gr-srgps {__version__}",
            "core:collection": path.stem,
        }
        captures = [{"core:sample_start": 0, "core:frequency": stream.centre_hz}]
        text = _write(data.with_suffix(META), {"global": fields, "captures": captures, "annotations": []})
        entries.append({"name": data.stem, "hash": hashlib.sha512(text).hexdigest()})
    _write(
        path,
        {"collection": {"core:version": _VERSION, "core:description": description, "core:streams": entries}},
    )


def _write(path: Path, content: dict[str, Any]) -> bytes:
    text = json.dumps(content, indent=2).encode() + b"\n"
    with AtomicFile(path) as file:
        file.write(text)
    return text


def read(path: Path) -> list[Samples]:
    """Each channel that a collection, a metadata file or an archive describes."""
    if path.suffix == ARCHIVE:
        return _read_archive(path)
    if path.suffix != COLLECTION:
        return _read_recording(path)
    streams = _part(path, _section(path, _load(path, read_text(path)), "collection"), "core:streams", list)
    # Early collections hold pairs of name and hash, and later ones objects.
    entries = [{"name": each[0]} if isinstance(each, list) and each else each for each in streams]
    names = dict.fromkeys(_part(path, entry, "name", str).removesuffix(META) for entry in entries)
    return [channel for name in names for channel in _read_recording(file_beside(path, name + META))]


def _read_recording(path: Path) -> list[Samples]:
    content = _load(path, read_text(path))
    dataset = _part(path, _section(path, content, "global"), "core:dataset", str, "")
    return _channels(path, content, file_beside(path, dataset) if dataset else path.with_suffix(DATA))


def _read_archive(path: Path) -> list[Samples]:
    """The samples are read where they lie in the archive, and nothing is unpacked."""
    channels = []
    try:
        with tarfile.open(path, "r:") as archive:
            members = {each.name: each for each in itertools.islice(archive, _MAX_MEMBERS) if each.isreg()}
            for name in sorted(each for each in members if each.endswith(META)):
                place, file = Path(f"{path}: {name}"), archive.extractfile(members[name])
                content = _load(place, decode(file.read(MAX_TEXT_BYTES) if file else b""))
                dataset = _part(place, _section(place, content, "global"), "core:dataset", str, "")
                wanted = posixpath.join(posixpath.dirname(name), dataset) if dataset else name
                data = members.get(wanted if dataset else name.removesuffix(META) + DATA)
                if data is None or data.issparse():
                    raise InputError(f"{place} has no plain data file beside it. Make the archive again.")
                span = (data.offset_data, data.offset_data + data.size)
                channels += _channels(place, content, path, span, PurePosixPath(name).stem)
    except (tarfile.TarError, OSError, OverflowError) as error:
        raise InputError(
            f"{path} cannot be read as a SigMF archive ({error}). If it is compressed, unpack it first."
        ) from None
    if not channels:
        raise InputError(f"{path} holds no {META} file. Give a SigMF archive.")
    return channels


def _channels(
    path: Path, content: Any, data: Path, span: tuple[int, int] = (0, 0), label: str = ""
) -> list[Samples]:
    """Those of one metadata file. `span` is where the dataset lies in `data`, if that is an archive."""
    fields, captures = _section(path, content, "global"), _part(path, content, "captures", list, []) or [{}]
    frequencies_hz = {_part(path, each, "core:frequency", float, 0.0) for each in captures}
    headers = [_part(path, each, "core:header_bytes", int, 0) for each in captures]
    skipped = {
        _part(path, each, "core:global_index", int, 0) - _part(path, each, "core:sample_start", int, 0)
        for each in captures
        if "core:global_index" in each
    }
    if len(frequencies_hz - {0}) > 1 or any(headers[1:]) or len(skipped) > 1:
        raise InputError(
            f"{path} describes a recording that was retuned or interrupted. Give an unbroken one."
        )
    count, trailing = (
        _part(path, fields, "core:num_channels", int, 1),
        _part(path, fields, "core:trailing_bytes", int, 0),
    )
    check_range(f"{path}: core:num_channels", count, 1, MAX_CHANNELS)
    check_range(f"{path}: core:header_bytes", headers[0], 0, 1e12)
    check_range(f"{path}: core:trailing_bytes", trailing, 0, span[1] - span[0] or 1e12)
    check_range(f"{path}: core:frequency", max(frequencies_hz), 0, 1e12)
    return [
        Samples(
            path=data,
            sample_type=_part(path, fields, "core:datatype", str),
            rate_hz=_part(path, fields, "core:sample_rate", float),
            centre_hz=max(frequencies_hz) or None,
            channel=k,
            channels=count,
            label=f"{label}, channel {k}" if label and count > 1 else label,
            header_bytes=span[0] + headers[0],
            end_byte=span[1] - trailing or None,
        )
        for k in range(count)
    ]


def _load(path: Path, text: str) -> Any:
    try:
        return json.loads(text, parse_int=lambda digits: int(digits) if len(digits) < 19 else float(digits))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. Correct it, or record again.") from None


def _section(path: Path, content: Any, key: str) -> dict[str, Any]:
    """The main object of a file, once its version is known to be ours."""
    section = _part(path, content, key, dict)
    version = _part(path, section, "core:version", str, _VERSION)
    if version.lstrip("v").split(".")[0] not in ("0", "1"):
        raise InputError(f"{path} is SigMF {version}, but this gr-srgps reads version 1. Upgrade gr-srgps.")
    return section


def _part(path: Path, holder: Any, key: str, kind: type, default: Any = None) -> Any:
    value = holder.get(key, default) if isinstance(holder, dict) else None
    if isinstance(value, bool) or not isinstance(value, (int, float) if kind is float else kind):
        wanted = {dict: "an object", list: "a list", str: "text", int: "a whole number", float: "a number"}[
            kind
        ]
        found = "missing" if value is None else f"{value!r:.40}"
        raise InputError(f"{path}: '{key}' is {found}, but must be {wanted}. Correct it.")
    return value
