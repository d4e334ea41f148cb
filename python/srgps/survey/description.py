"""The way from the base's marker to the rover's, in words, for the summary and the report."""

import numpy as np

from srgps.formats.outputs.columns import geodetic
from srgps.gnss.signals import GPS
from srgps.stages.observables.antennas import Calibrations, calibrated_as
from srgps.stages.touchdown.stage import local_frames
from srgps.survey.markers import Markers
from srgps.survey.stations import End, offset_text


def describe_ends(
    markers: Markers, antennas: tuple[str, str], calibrations: Calibrations | None, surveyed: bool
) -> str:
    """Empty for a run that asks for a baseline only.

    `antennas` are the rover's type and the base's. `surveyed` says whether a given position was used.
    """
    settings, ends = markers.settings, (markers.rover, markers.base)
    given_m = settings.base_antenna_m if surveyed else None
    heights = any(end.offset_m(end.first).any() for end in ends)
    if not (given_m or heights or calibrations or markers.geoid):
        return ""
    rover, base = (
        f"reference point {_height(end)} above the marker; {_phase_centre(antenna, calibrations)}"
        for end, antenna in zip(ends, antennas, strict=True)
    )
    if given_m is not None and settings.base_position_m:
        place = _place(np.array(given_m))
        base = f"reference point at {place}; {_phase_centre(antennas[1], calibrations)}"
    elif given_m is not None:
        up = local_frames(np.array([given_m]))[0, 2]
        base = f"marker at {_place(given_m - up * settings.base_height_m)}; {base}"
    lines = ["From marker to marker:", f"Base: {base}.", f"Rover: {rover}."]
    if calibrations is None:
        alike = antennas[0] and antennas[0][:16].rstrip() == antennas[1][:16].rstrip()
        lines.append(
            "The phase centres of like antennas cancel."
            if alike
            else "If the antennas differ, heights are off by the difference of their phase centres, which "
            "may be 0.1 m and is not in the levels. --antex takes it out."
        )
    if given_m is not None:
        lines.append("Coordinates are in the datum and epoch of the base's, which are taken as exact.")
    if markers.geoid:
        lines.append(f"Altitudes are above the geoid of {markers.geoid.path.name}, which is taken as exact.")
    return "\n  ".join(lines)


def _place(position_m: np.ndarray) -> str:
    latitude_deg, longitude_deg, height_m = geodetic(np.array([position_m]))[:, 0]
    return f"latitude {latitude_deg:.9f}, longitude {longitude_deg:.9f}, height {height_m:.4f} m"


def _height(end: End) -> str:
    offset_m, stated_m = end.offset_m(end.first), end.first.offset_m[2]
    source = "as recorded" if np.isclose(offset_m[2], stated_m) else f"given; {stated_m:.4f} m is recorded"
    return f"{offset_text(offset_m)} ({source})"


def _phase_centre(antenna: str, calibrations: Calibrations | None) -> str:
    key = calibrations and calibrated_as(calibrations, antenna)
    if not calibrations or not key:
        return f"phase centre of {' '.join(antenna.split()) or 'an unnamed antenna'} not corrected"
    return f"L1 phase centre of {' '.join(key.split())} {calibrations[key][GPS, 1, 2]:.4f} m above that"
