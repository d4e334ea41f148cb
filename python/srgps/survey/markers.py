"""From antennas to markers: places the base's antenna over its marker, and finds the rover's marker."""

import collections
import logging

import numpy as np

from srgps.errors import InputError, log
from srgps.formats.outputs.columns import geodetic, has_level
from srgps.gnss.time import SECOND_NS, describe
from srgps.recording import Logbook, Station
from srgps.settings import Settings
from srgps.stages.touchdown.stage import local_frames
from srgps.survey.geoid import Geoid
from srgps.survey.stations import End, changes

_NAMED_CHANGES = 3  # Of each kind at each end. A stop-and-go survey has hundreds.


def with_heights(settings: Settings, base: Station) -> Settings:
    """The settings, with the height that the base's recording states if its marker needs one."""
    if (settings.base_marker_m or settings.base_llh) and settings.base_height_m is None:
        return settings.changed(base_height_m=base.offset_m[2])
    return settings


class Markers:
    """Fills the marker's heights of `SOLUTION` records, and follows both ends' changes of station.

    `logbooks` are the rover's and the base's. Without them only the heights in the settings are known.
    """

    def __init__(self, settings: Settings, logbooks: tuple[Logbook, Logbook] | None = None) -> None:
        self.settings = settings
        rover, base = logbooks or (Logbook(), Logbook())
        self.rover = End("rover", rover, settings.rover_height_m)
        self.base = End("base", base, settings.base_height_m)
        self.geoid = Geoid(settings.geoid) if settings.geoid else None
        self._base_antenna_m = settings.base_antenna_m
        self._named: dict[tuple[str, str], set[int]] = collections.defaultdict(set)

    def process(self, solutions: np.ndarray) -> np.ndarray:
        """The same batch, changed in place."""
        if len(solutions):
            self._name_changes(int(solutions["time_ns"][-1]))
            if self._base_antenna_m is not None:
                self._place_base(solutions, np.array(self._base_antenna_m))
            self.fill_heights(solutions)
        return solutions

    def fill_heights(self, solutions: np.ndarray, below_m: np.ndarray | None = None) -> None:
        """Fill in the heights of the rover's marker, or of a point so far below the end of each baseline."""
        if below_m is None:
            below_m = self.rover.offsets_m(solutions["time_ns"])[:, 2]
        latitude_deg, longitude_deg, height_m = geodetic(solutions["base_m"] + solutions["baseline_m"])
        solutions["marker_height_m"] = height_m - below_m
        solutions["marker_altitude_m"] = np.nan
        if self.geoid is not None:
            separation_m = self.geoid.separations_m(latitude_deg, longitude_deg)
            for row in np.flatnonzero(np.isnan(separation_m) & has_level(solutions))[:1]:
                raise InputError(
                    f"{self.geoid.path} has no geoid height at latitude {latitude_deg[row]:.4f}, longitude "
                    f"{longitude_deg[row]:.4f}, where the rover is at {describe(solutions['time_ns'][row])}. "
                    "That is outside the grid, or the file is cut off. Give a grid that covers it."
                )
            solutions["marker_altitude_m"] = solutions["marker_height_m"] - separation_m

    def _place_base(self, solutions: np.ndarray, given_m: np.ndarray) -> None:
        """The stages took the antenna to stay at `given_m`, straight above any marker."""
        assumed_m = self.base.offset_m(self.base.first)
        if self.settings.base_position_m is None:
            assumed_m[:2] = 0
        axes, surveyed = local_frames(given_m[None])[0], solutions["base_surveyed"].copy()
        age_ns = (np.nan_to_num(solutions["base_age_s"]) * SECOND_NS).astype(np.int64)
        for rows, station, new_site in self.base.spans(solutions["time_ns"] - age_ns):
            shift_m = (self.base.offset_m(station) - assumed_m) @ axes
            if new_site is not None:
                solutions["base_surveyed"][rows] = False
                if new_site.position_m not in (None, self.base.first.position_m):
                    shift_m = new_site.position_m + self.base.offset_m(station) @ axes - given_m
            solutions["base_m"][rows & surveyed] += shift_m

    def _name_changes(self, until_ns: int) -> None:
        for end in (self.rover, self.base):
            for since_ns, kind, clause in changes(end.logbook):
                named, sequel = self._named[end.role, kind], self._sequel(end, kind)
                if since_ns <= until_ns + SECOND_NS and since_ns not in named and sequel:
                    named.add(since_ns)
                    if len(named) <= _NAMED_CHANGES:
                        last = " Later changes of this kind are not named." * (len(named) == _NAMED_CHANGES)
                        usual = end is self.rover and kind == "site"
                        log.log(logging.INFO if usual else logging.WARNING, "%s. %s%s", clause, sequel, last)

    def _sequel(self, end: End, kind: str) -> str:
        """What comes of a change. Empty for one that does not matter."""
        given = end is self.base and self._base_antenna_m is not None
        if kind == "height":
            applied = (
                "The base's antenna is moved by as much" if given else f"The {end.role}'s marker follows"
            )
            return f"{applied}; the baseline stays antenna to antenna."
        if kind == "antenna":
            return f"The {end.role}'s phase centre moves with it, unless --antex has both types."
        if kind == "position":
            return "The given base position is still used. Check that the base did not move." * given
        if given:
            return (
                "The given base position is not that site's, so later rows have base_surveyed 0. "
                "Solve them apart, with --start and the new position."
            )
        return f"The {end.role}'s later rows are of the new place."
