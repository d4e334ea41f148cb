"""The one answer of a static run: where the rover's marker is."""

from dataclasses import dataclass

import numpy as np

from srgps.formats.outputs.columns import STATUS_TEXTS, geodetic, has_level, round_up
from srgps.stages.touchdown.stage import local_frames
from srgps.survey.markers import Markers

_ROUNDING_M = 1e-4  # What printing four decimals on three axes, or nine of a degree, may move a point by.


@dataclass(frozen=True, kw_only=True)
class Coordinate:
    """The rover's marker, in the datum of the base's coordinates. The levels are of the baseline."""

    #: Earth-fixed X, Y and Z.
    position_m: tuple[float, float, float]
    latitude_deg: float
    longitude_deg: float
    #: Above the ellipsoid, and above the geoid (NaN without one).
    height_m: float
    altitude_m: float
    #: Earth-fixed, from the base's marker to the rover's.
    baseline_m: tuple[float, float, float]
    vpl_m: float
    hpl_m: float
    status: str
    #: False when the base was placed by its own code, so that only `baseline_m` is good to its levels.
    base_surveyed: bool

    def rounded(self) -> tuple[float, float, float, float | None, float, float]:
        """Latitude, longitude, height and altitude as they are printed, and the levels that cover those."""
        vpl_m, hpl_m = round_up(np.array([self.vpl_m, self.hpl_m]) + _ROUNDING_M, 4).tolist()
        altitude_m = None if np.isnan(self.altitude_m) else round(self.altitude_m, 4)
        return (
            round(self.latitude_deg, 9),
            round(self.longitude_deg, 9),
            round(self.height_m, 4),
            altitude_m,
            vpl_m,
            hpl_m,
        )

    def __str__(self) -> str:
        *_, altitude_m, vpl_m, hpl_m = self.rounded()
        altitude = "" if altitude_m is None else f", {altitude_m:.4f} m above the geoid"
        lines = [
            f"The rover's marker, from the static solution ({self.status}):",
            f"latitude {self.latitude_deg:.9f}, longitude {self.longitude_deg:.9f}",
            f"{self.height_m:.4f} m above the ellipsoid{altitude}",
            "X Y Z {:.4f} {:.4f} {:.4f} m".format(*self.position_m),
            "from the base's marker {:.4f} {:.4f} {:.4f} m".format(*self.baseline_m),
            f"VPL {vpl_m:.4f} m, HPL {hpl_m:.4f} m",
        ]
        if not self.base_surveyed:
            lines.append("The base is not surveyed, so all but the baseline is good to some metres only.")
        return "\n  ".join(lines)


def coordinate_of(last: np.ndarray, markers: Markers) -> Coordinate | None:
    """From the last `SOLUTION` record (1,) of a static run. None if that has no level."""
    if not has_level(last).any():
        return None
    row = last[0]
    antennas_m = np.array([row["base_m"] + row["baseline_m"], row["base_m"]])
    offsets_m = [end.offsets_m(last["time_ns"])[0] for end in (markers.rover, markers.base)]
    offsets_m[1] *= not row["touchdown"]
    rover_m, base_m = antennas_m - np.einsum("na,nai->ni", offsets_m, local_frames(antennas_m))
    latitude_deg, longitude_deg, height_m = geodetic(np.array([rover_m]))[:, 0].tolist()
    return Coordinate(
        position_m=tuple(rover_m.tolist()),
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        height_m=height_m,
        altitude_m=float(row["marker_altitude_m"]),
        baseline_m=tuple((rover_m - base_m).tolist()),
        vpl_m=float(row["vpl_m"]),
        hpl_m=float(row["hpl_m"]),
        status=STATUS_TEXTS[row["status"]],
        base_surveyed=bool(row["base_surveyed"]),
    )
