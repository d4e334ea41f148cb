"""The settings that tie a baseline to the ground: the base's coordinates, antennas, heights and the geoid."""

import dataclasses
import math
import os
import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from srgps.errors import InputError
from srgps.files.typed import parse_degrees, parse_number, parse_numbers
from srgps.ranges import check_range

#: The ways to say where a base stands. One at most is set.
BASE_FORMS = ("base_position_m", "base_marker_m", "base_llh")
MAX_ANTENNA_HEIGHT_M = 1000.0
_TYPE_COLUMNS, _RADOME_COLUMNS = 16, 4


@dataclass(frozen=True, kw_only=True)
class SurveySettings:
    """A part of `Settings`. Each value may also be given as the text that people type."""

    #: The Earth-fixed position of the antenna of a base that stands still.
    base_position_m: tuple[float, float, float] | None = None
    #: Or that of the marker under it.
    base_marker_m: tuple[float, float, float] | None = None
    #: Or the marker's latitude and longitude in degrees, and its height above the ellipsoid in metres.
    base_llh: tuple[float, float, float] | None = None
    #: Straight up from each marker to the antenna's reference point. None means what the recording says.
    base_height_m: float | None = None
    rover_height_m: float | None = None
    #: ANTEX types, such as `TRM57971.00 NONE`. None means what the recording says.
    base_antenna: str | None = None
    rover_antenna: str | None = None
    #: A grid of the geoid's height above the ellipsoid: a file, or the name of one that PROJ has installed.
    geoid: str | None = None

    def __post_init__(self) -> None:
        for name, tidy in _TIDIERS.items():
            value = getattr(self, name)
            blank = value is None or (isinstance(value, str) and not value.strip())
            object.__setattr__(self, name, None if blank else tidy(value, name))
        if len(given := [name for name in BASE_FORMS if getattr(self, name)]) > 1:
            raise InputError(f"{given[0]} and {given[1]} both say where the base is. Give one of them.")

    def changed(self, **changes: Any) -> Self:
        """These settings with some replaced. A new place for the base replaces the old, in any form."""
        moved = any(changes.get(name) is not None for name in BASE_FORMS)
        cleared: dict[str, Any] = dict.fromkeys(BASE_FORMS if moved else ())
        return dataclasses.replace(self, **cleared | changes)

    @property
    def base_antenna_m(self) -> tuple[float, float, float] | None:
        """The Earth-fixed position of the base's antenna, from whichever form. None if it may move."""
        if not (self.base_marker_m or self.base_llh):
            return self.base_position_m
        from srgps.gnss.frames import to_ecef, to_geodetic

        if self.base_height_m is None:
            raise InputError(
                "the base's marker is given, but no header is read here that has the antenna's height over "
                "it. Give base_height_m too."
            )
        if self.base_llh:
            latitude, longitude, height_m = *map(math.radians, self.base_llh[:2]), self.base_llh[2]
        else:
            latitude, longitude, height_m = to_geodetic(np.array(self.base_marker_m))
        x_m, y_m, z_m = to_ecef(latitude, longitude, height_m + self.base_height_m).tolist()
        return x_m, y_m, z_m


def antenna_type(text: Any, name: str = "the antenna") -> str:
    """A type in the columns of RINEX and ANTEX, from its name and perhaps its radome after a blank."""
    words = text.upper().split() if isinstance(text, str) and text.isascii() and text.isprintable() else []
    radome = words.pop() if len(words) > 1 and len(words[-1]) == _RADOME_COLUMNS else ""
    kind = " ".join(words)
    if not 0 < len(kind) <= _TYPE_COLUMNS + (0 if radome else _RADOME_COLUMNS):
        raise InputError(f"{name} is {text!r}, but must be an ANTEX type, such as 'TRM57971.00 NONE'.")
    return f"{kind:{_TYPE_COLUMNS}}{radome}".rstrip()


def _number(value: Any, name: str, low: float, high: float) -> float:
    if isinstance(value, str):
        value = parse_number(re.sub(r"(?<=[0-9])\s*m\s*$", "", value), name)
    check_range(name, value, low, high)
    return float(value)


def _three(value: Any, name: str, parts: str) -> tuple[Any, Any, Any]:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 3:
        raise InputError(f"{name} is {value!r}, but must be three numbers: {parts}.")
    return value[0], value[1], value[2]


def _earth_fixed(value: Any, name: str) -> tuple[float, ...]:
    parts = parse_numbers(value, 3, name) if isinstance(value, str) else _three(value, name, "X, Y and Z")
    position_m = tuple(_number(part, f"each part of {name}", -6.5e6, 6.5e6) for part in parts)
    if not 6.3e6 < math.hypot(*position_m) < 6.5e6:
        raise InputError(
            f"{name} {position_m} is not near the Earth's surface. Give Earth-fixed X, Y and Z in metres, "
            "not latitude, longitude and height, which go in --base-llh."
        )
    return position_m


def _geodetic(value: Any, name: str) -> tuple[float, ...]:
    parts = _split_geodetic(value) if isinstance(value, str) else None
    latitude, longitude, height = parts or _three(value, name, "latitude, longitude and height")
    angles = [
        parse_degrees(angle, letters, f"the {what} of {name}")
        if isinstance(angle, str)
        else _number(angle, f"the {what} of {name}", low, high)
        for angle, letters, what, low, high in (
            (latitude, "NS", "latitude", -90, 90),
            (longitude, "EW", "longitude", -180, 360),
        )
    ]
    return *angles, _number(height, f"the height of {name}", -1000, 10_000)


def _split_geodetic(text: str) -> list[str] | None:
    """Three parts of one line, in which an angle may have blanks in it, as in `48 50 39.99 N`."""
    line = re.sub(r"(?<=[0-9])\s+m$", "", text.strip("()[] ")[:200])
    for separator in (r"\s*;\s*", r",\s+", r"\s+", ","):
        if len(parts := re.split(separator, line)) == 3:
            return parts
    *words, height = re.split(r",?\s+", line)
    half = len(words) // 2
    return None if not words or len(words) % 2 else [" ".join(words[:half]), " ".join(words[half:]), height]


def _height(value: Any, name: str) -> float:
    return _number(value, name, -MAX_ANTENNA_HEIGHT_M, MAX_ANTENNA_HEIGHT_M)


def _grid(value: Any, name: str) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} is {value!r}, but must name a grid file, such as egm96_15.gtx.")
    return os.fspath(value)


_TIDIERS = {
    "base_position_m": _earth_fixed,
    "base_marker_m": _earth_fixed,
    "base_llh": _geodetic,
    "base_height_m": _height,
    "rover_height_m": _height,
    "base_antenna": antenna_type,
    "rover_antenna": antenna_type,
    "geoid": _grid,
}
#: Each of these takes text as it was typed.
SURVEY_FIELDS = tuple(_TIDIERS)
