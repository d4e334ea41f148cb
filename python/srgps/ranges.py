"""Numeric settings that know their allowed range."""

import dataclasses
from typing import Any

import numpy as np

from srgps.errors import InputError


def ranged(default: float, low: float, high: float) -> Any:
    """A dataclass field for a number from `low` to `high`."""
    return dataclasses.field(default=default, metadata={"range": (low, high)})


def check_range(name: str, value: Any, low: float, high: float) -> None:
    """Refuse anything but a number from `low` to `high`."""
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float | np.integer | np.floating)
        or not low <= value <= high
    ):
        raise InputError(f"{name} is {value!r}, but must be a number from {low:g} to {high:g}.")


def check_ranges(instance: Any) -> None:
    """Check every `ranged` field of a dataclass."""
    for field in dataclasses.fields(instance):
        value = getattr(instance, field.name)
        if "range" in field.metadata and not (value is None and field.default is None):
            check_range(field.name, value, *field.metadata["range"])
