"""Which station a stream is from, as its messages describe that piece by piece."""

import math
from typing import Any

import numpy as np

from srgps.gnss.frames import local_axes, to_geodetic
from srgps.recording import Logbook, Station

#: Some fields of a `Station`, with `reference_m`, the antenna's reference point, in place of the position.
Description = dict[str, Any]

_SAME_PLACE_M = 0.002
_MAX_CHANGES = 10_000


def plain_text(data: bytes) -> str:
    """A text field, without padding or anything that cannot be printed."""
    return bytes(byte if 32 <= byte < 127 else 63 for byte in data.partition(b"\0")[0]).decode().strip()


class Stations:
    """Keeps a logbook's stations up to date. What is first told late holds since the station began."""

    def __init__(self, name: str, logbook: Logbook) -> None:
        self._name, self._logbook = name, logbook
        self._described: dict[int, Description] = {}
        self._heard: dict[int, tuple[Any, bool]] = {}  # The last position, and whether it was a repeat.
        self._number: int | None = None
        self._stated: Description = {}
        self._site_m: Any = None
        self._since_ns, self._new_site, self._renumbered, self._changes = 0, False, False, 0

    def describe(self, number: int, description: Description) -> None:
        """Take what a message says. A position that keeps changing is a moving base's, and is left out."""
        if position_m := description.get("reference_m"):
            before_m, stood = self._heard.get(number, (None, True))
            same = before_m is not None and math.dist(position_m, before_m) < _SAME_PLACE_M
            self._heard[number] = (before_m if same else position_m), same
            description = description | {"reference_m": self._heard[number][0] if same or stood else None}
        self._described[number] = self._described.get(number, {}) | description

    def is_new_at(self, time_ns: int, number: int) -> bool:
        """Take the next epoch, and tell whether it is the first of another station."""
        other = self._number not in (None, number)
        self._renumbered |= other
        # Some casters give the measurements one number, and the description another.
        lone = len(self._described) == 1 and not self._renumbered
        stated = next(iter(self._described.values())) if lone else self._described.get(number, {})
        if number == self._number and stated == self._stated:
            return False
        site_m = stated.get("reference_m")
        moved = other or bool(site_m and self._site_m and site_m != self._site_m)
        if moved or any(stated.get(name) != value for name, value in self._stated.items()):
            self._changes += 1
            self._since_ns = time_ns if self._changes < _MAX_CHANGES else self._since_ns
            self._new_site = moved
        self._number, self._stated, self._site_m = number, stated, site_m or (None if other else self._site_m)
        self._logbook.add_station(self._since_ns, self._station())
        return moved

    def _station(self) -> Station:
        fields = dict(self._stated)
        if reference_m := fields.pop("reference_m", None):
            offset_m = local_axes(*to_geodetic(np.array(reference_m))[:2]).T @ fields.get(
                "offset_m", (0, 0, 0)
            )
            fields["position_m"] = tuple((reference_m - offset_m).tolist())
        fields.setdefault("marker", f"{self._number:04d}" if self._number else "")
        return Station(**fields, new_site=self._new_site, place=self._name)
