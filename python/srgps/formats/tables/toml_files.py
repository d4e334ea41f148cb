"""Settings and error models as TOML files."""

import contextlib
import dataclasses
import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from srgps.error_model import FAR_TERMS, PRESETS, ErrorModel
from srgps.errors import InputError, suggestion
from srgps.files.atomic import StrPath
from srgps.files.limits import MAX_TOML_BYTES
from srgps.files.text import read_text
from srgps.files.typed import parse_number, parse_systems
from srgps.settings import Settings

#: Of both kinds of file. A file without the key is taken for version 1.
FORMAT_VERSION = 2
VERSION_KEY = "format_version"

_MODEL_KEYS = [field.name for field in dataclasses.fields(ErrorModel)]
_SETTINGS_KEYS = [field.name for field in dataclasses.fields(Settings)]
_SLIPS = (
    (r"=\s*[+-]?[0-9]+,[0-9]", "Write a decimal point, not a comma."),
    (r"=\s*[+-]?\.[0-9]", "Write a zero before the decimal point."),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\b", "Write true or false, in lower case."),
    (r"[\u2018\u2019\u201c\u201d]", "Use straight quotes."),
    (r'".*\\', "Put a path with backslashes in single quotes."),
    (r"=\s*[A-Za-z./~]", "Put text in quotes."),
    (r"=\s*[0-9.]+\s*[A-Za-z%]", "Leave the unit out: it is in the key's name."),
    (r"", "Each line must be like: key = value."),
)


def read_toml(path: StrPath) -> dict[str, Any]:
    """The tables of a TOML file in any encoding."""
    text = read_text(path, MAX_TOML_BYTES).replace("\u00a0", " ")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"at line ([0-9]+)", str(error))
        lines = text.rstrip().split("\n")
        number = min(int(found[1]), len(lines)) if found else len(lines)
        cause = str(error).partition(" (at ")[0] if isinstance(error, ValueError) else "Nested too deeply"
        cure = next(cure for pattern, cure in _SLIPS if re.search(pattern, lines[number - 1][:200]))
        cure = "Give each key once." if re.search("overwrite|twice", cause) else cure
        raise InputError(f"{path} line {number} is not TOML ({cause[:100]}). {cure}") from None


def check_keys(table: Mapping[str, Any], known: Collection[str], place: StrPath) -> None:
    """Refuse a key that is not known, and offer the nearest that is."""
    for key in table:
        if key not in known:
            longer = [name for name in known if name.startswith(key.lower().replace("-", "_") + "_")]
            hint = f"Did you mean '{longer[0]}'?" if len(longer) == 1 else suggestion(key[:80], known)
            raise InputError(f"{place}: the key {key[:80]!r} is unknown. {hint}")


def read_model(preset_or_path: StrPath | ErrorModel) -> ErrorModel:
    """A preset by name, or the model in a file."""
    if isinstance(preset_or_path, ErrorModel):
        return preset_or_path
    name = os.fspath(preset_or_path)
    if isinstance(preset_or_path, str) and name.strip().lower() in PRESETS:
        return PRESETS[name.strip().lower()]
    if not os.path.exists(name) and not re.search(r"[./\\]", name):
        raise InputError(f"the model {name!r} is neither a preset nor a file. {suggestion(name, PRESETS)}")
    table, version = _read_versioned(name)
    if list(table) == ["model"] and isinstance(table["model"], dict):
        table = table["model"]
    if not table:
        raise InputError(f"{name} sets nothing. A model file has lines such as: code_sigma_m = 0.3")
    return _model_of(table, name, version)


def model_text(model: ErrorModel, comment: str = "") -> str:
    """A file that `read_model` reads back exactly. It lists every key, so a new default cannot change it."""
    notes = ["# " + "".join(c if c.isprintable() else " " for c in line) for line in comment.splitlines()]
    values = [f"{key} = {float(getattr(model, key))!r}" for key in _MODEL_KEYS]
    return "\n".join([*map(str.rstrip, notes), f"{VERSION_KEY} = {FORMAT_VERSION}", "", *values, ""])


def read_settings(path: StrPath) -> Settings:
    """The settings in a file. Its model is a preset, a file named from the same folder, or a table."""
    table, version = _read_versioned(path)
    return settings_of(table, path, Path(path).parent, version)


def settings_of(table: Mapping[str, Any], place: StrPath, folder: Path, version: int = 1) -> Settings:
    """The settings in a table that was read at `place`. A model file is looked for from `folder`."""
    for key in table.keys() & _MODEL_KEYS:
        raise InputError(f"{place}: {key} belongs to the error model. Put it under a [model] line.")
    check_keys(table, _SETTINGS_KEYS, place)
    values = dict(table)
    model = values.get("model")
    if isinstance(model, dict):
        values["model"] = _model_of(model, f"{place} [model]", version)
    with _blame(place):
        if isinstance(model, str):
            preset = model.strip().lower() in PRESETS or not re.search(r"[./\\]", model)
            values["model"] = read_model(model if preset else folder / os.path.expanduser(model))
        elif model is not None and not isinstance(model, dict):
            raise InputError("model must be a preset or a file name in quotes, or a [model] table.")
        for key in ("forward_only", "static"):
            if not isinstance(values.get(key, False), bool):
                raise InputError(f"{key} must be true or false, without quotes.")
        if isinstance(values.get("systems"), str):
            values["systems"] = parse_systems(values["systems"])
        if isinstance(grid := values.get("geoid"), str) and os.path.isfile(folder / os.path.expanduser(grid)):
            values["geoid"] = folder / os.path.expanduser(grid)
        return Settings(**_with_numbers(values, Settings))


def _read_versioned(path: StrPath) -> tuple[dict[str, Any], int]:
    table = read_toml(path)
    version = table.pop(VERSION_KEY, 1)
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: {VERSION_KEY} must be a whole number from 1 to {FORMAT_VERSION}.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has a newer format than version {FORMAT_VERSION}, which this gr-srgps reads. Upgrade it."
        )
    return table, version


def _model_of(table: Mapping[str, Any], place: StrPath, version: int) -> ErrorModel:
    for key in table.keys() & _SETTINGS_KEYS:
        raise InputError(
            f"{place}: {key} is a setting, not part of an error model. Put it in a settings file, above any "
            "[model] line."
        )
    check_keys(table, [*_MODEL_KEYS, "preset"], place)
    values = dict(table)
    if version == 1 and not table.keys() & FAR_TERMS:  # It was written when the presets had none of these.
        values |= {key: getattr(ErrorModel, key) for key in FAR_TERMS}
    with _blame(place):
        preset = str(values.pop("preset", "default"))[:80]
        if preset not in PRESETS:
            raise InputError(f"the preset {preset!r} is unknown. {suggestion(preset, PRESETS)}")
        return dataclasses.replace(PRESETS[preset], **_with_numbers(values, ErrorModel))


def _with_numbers(values: dict[str, Any], kind: Any) -> dict[str, Any]:
    """The values, with those of numeric fields made floats even if they were put in quotes."""
    numeric = {field.name for field in dataclasses.fields(kind) if "range" in field.metadata}
    return {
        key: parse_number(str(value), key) if key in numeric and type(value) in (str, int) else value
        for key, value in values.items()
    }


@contextlib.contextmanager
def _blame(place: StrPath) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except (OverflowError, ValueError):
        raise InputError(f"{place}: a number has too many digits. Shorten it.") from None
