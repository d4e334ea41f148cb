"""SigMF 1.x: the JSON that describes a file of samples, and the collections that join several."""

import hashlib
import json
from pathlib import Path
from typing import Any

from srgps import __version__
from srgps.errors import InputError
from srgps.files.atomic import AtomicFile
from srgps.files.text import read_text
from srgps.formats.samples.raw import Samples
from srgps.ranges import check_range

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
_VERSION = "1.2.0"
_MAX_CHANNELS = 2


def write_collection(path: Path, streams: dict[Path, float], rate_hz: float, description: str) -> None:
    """Describe some `ci8` data files, given with their centre frequencies, and join them."""
    entries = []
    for data, frequency_hz in streams.items():
        fields = {
            "core:datatype": "ci8",
            "core:sample_rate": rate_hz,
            "core:version": _VERSION,
            "core:description": description,
            "core:recorder": f"gr-srgps {__version__}",
            "core:collection": path.stem,
        }
        captures = [{"core:sample_start": 0, "core:frequency": frequency_hz}]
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


def description_of(path: Path) -> Path | None:
    """The collection or metadata file that a name stands for, or None for raw samples."""
    if path.suffix in (META, COLLECTION):
        return path
    if path.suffix == ".sigmf":
        raise InputError(f"{path} is a SigMF archive. Unpack it with `tar xf`, and give the files in it.")
    beside = [path.with_suffix(META)] if path.suffix == DATA else []
    if not path.is_file():
        beside += [path.parent / (path.name + suffix) for suffix in (COLLECTION, META)]
    return next((each for each in beside if each.is_file()), None)


def read(path: Path) -> list[tuple[Samples, float | None]]:
    """Each channel that a collection or metadata file describes, with its centre frequency if known."""
    if path.suffix != COLLECTION:
        return _read_recording(path)
    streams = _part(path, _section(path, _load(path), "collection"), "core:streams", list)
    # Early collections hold pairs of name and hash, and later ones objects.
    entries = [{"name": each[0]} if isinstance(each, list) and each else each for each in streams]
    names = [_part(path, entry, "name", str).removesuffix(META) for entry in entries]
    return [channel for name in names for channel in _read_recording(path.parent / (name + META))]


def _read_recording(path: Path) -> list[tuple[Samples, float | None]]:
    content = _load(path)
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
    channels = _part(path, fields, "core:num_channels", int, 1)
    check_range(f"{path}: core:num_channels", channels, 1, _MAX_CHANNELS)
    check_range(f"{path}: core:header_bytes", headers[0], 0, 1e12)
    check_range(f"{path}: core:frequency", max(frequencies_hz), 0, 1e12)
    common = {
        "path": path.parent / _part(path, fields, "core:dataset", str, path.with_suffix(DATA).name),
        "sample_type": _part(path, fields, "core:datatype", str),
        "rate_hz": _part(path, fields, "core:sample_rate", float),
        "header_bytes": headers[0],
    }
    frequency_hz = max(frequencies_hz) if channels == 1 else 0  # One figure cannot describe two bands.
    return [(Samples(channel=k, channels=channels, **common), frequency_hz or None) for k in range(channels)]


def _load(path: Path) -> Any:
    text = read_text(path)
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
