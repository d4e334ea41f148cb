"""One end's stations over a run: the antenna's offset from its marker at each time, and what changed."""

import itertools
import math

import numpy as np

from srgps.gnss.time import describe
from srgps.recording import Logbook, Station

_CLOCK_NS = 20_000_000  # A station starts at a time tag, which may be this much later than the true time.
_SAME_PLACE_M = 0.01
_SHORT_NAME, _LONG_NAME = 4, 9  # Of a permanent station, as in WTZR and WTZR00DEU.


class End:
    """The rover or the base. A `height_m` replaces the first station's, and later changes add to it."""

    def __init__(self, role: str, logbook: Logbook, height_m: float | None) -> None:
        self.role, self.logbook, self._height_m = role, logbook, height_m

    @property
    def first(self) -> Station:
        """The station at the start."""
        return self.logbook.station_at(0)

    def offset_m(self, station: Station) -> np.ndarray:
        """From the marker to the antenna's reference point: east, north and up."""
        raised_m = 0.0 if self._height_m is None else self._height_m - self.first.offset_m[2]
        return np.array(station.offset_m) + np.array([0, 0, raised_m])

    def offsets_m(self, time_ns: np.ndarray) -> np.ndarray:
        """The same (n, 3) at each time."""
        offsets_m = np.zeros((len(time_ns), 3))
        for rows, station, _ in self.spans(time_ns):
            offsets_m[rows] = self.offset_m(station)
        return offsets_m

    def spans(self, time_ns: np.ndarray) -> list[tuple[np.ndarray, Station, Station | None]]:
        """For each station in force at these times: which times, the station, and the latest new site."""
        stations = self.logbook.stations or [(0, Station())]
        starts_ns = np.array([since_ns for since_ns, _ in stations[1:]], np.int64)
        which = np.searchsorted(starts_ns, time_ns + _CLOCK_NS, "right")
        sites: list[Station | None] = [None]
        for (_, before), (_, after) in itertools.pairwise(stations):
            sites.append(after if has_left(before, after) else sites[-1])
        return [(which == index, stations[index][1], sites[index]) for index in np.unique(which)]


def has_left(before: Station, after: Station) -> bool:
    """Whether two stations in a row are on different points."""
    short, long = sorted((before.marker.upper(), after.marker.upper()), key=len)
    spelt_out = (len(short), len(long)) == (_SHORT_NAME, _LONG_NAME) and long.startswith(short)
    return after.new_site or (bool(short) and short != long and not spelt_out)


def changes(logbook: Logbook) -> list[tuple[int, str, str]]:
    """Each change of station: its time tag, its kind (site, height, antenna or position), and a clause."""
    found = []
    for (_, before), (since_ns, after) in itertools.pairwise(logbook.stations):
        clauses, stated = {}, (before.position_m, after.position_m)
        apart_m = math.dist(stated[0], stated[1]) if stated[0] and stated[1] else 0.0
        if has_left(before, after):
            named = after.marker and after.marker != before.marker
            clauses["site"] = f"moves to a new site, {after.marker!r}" if named else "leaves its site"
        elif apart_m > _SAME_PLACE_M:
            clauses["position"] = f"is said to be {apart_m:.3f} m from its earlier position"
        if after.offset_m != before.offset_m:
            clauses["height"] = (
                f"changes height from {offset_text(before.offset_m)} to {offset_text(after.offset_m)}"
            )
        if after.antenna != before.antenna:
            clauses["antenna"] = f"changes type from {before.antenna!r} to {after.antenna!r}"
        opening = f"{after.place}: at {describe(since_ns)} the antenna".removeprefix(": ")
        found += [(since_ns, kind, f"{opening} {clause}") for kind, clause in clauses.items()]
    return found


def offset_text(offset_m: "np.ndarray | tuple[float, ...]") -> str:
    """A height, and the eccentricities if there are any."""
    east_m, north_m, up_m = offset_m
    return f"{up_m:.4f} m" + (f" ({east_m:.4f} m east, {north_m:.4f} m north)" if east_m or north_m else "")
