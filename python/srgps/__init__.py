"""Centimetre relative GNSS positioning with protection levels.

Research software, not certified for flight.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from srgps.api import load_model, solve
    from srgps.error_model import ErrorModel
    from srgps.errors import InputError, SrgpsError
    from srgps.formats.outputs.solution import Solution
    from srgps.settings import Settings
    from srgps.survey.coordinate import Coordinate

__version__ = "0.2.0"
__all__ = [
    "Coordinate",
    "ErrorModel",
    "InputError",
    "Settings",
    "Solution",
    "SrgpsError",
    "load_model",
    "solve",
]

# Each name is imported when first used, so that the command starts quickly.
_HOMES = {
    "Coordinate": "survey.coordinate",
    "ErrorModel": "error_model",
    "InputError": "errors",
    "Settings": "settings",
    "Solution": "formats.outputs.solution",
    "SrgpsError": "errors",
    "load_model": "api",
    "solve": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'srgps' has no attribute {name!r}")
    return getattr(importlib.import_module(f"srgps.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *_HOMES]
