"""KML 2.2, for Google Earth: a point for every epoch or event that has a protection level."""

import math
from html import escape
from typing import Any

import numpy as np

from srgps.formats.outputs.absolute import Grade, grades
from srgps.formats.outputs.cells import printable
from srgps.formats.outputs.columns import FORMAT_VERSION
from srgps.formats.outputs.json_lines import json_objects
from srgps.formats.outputs.nmea import to_utc
from srgps.formats.outputs.sink import TextSink

_COLOURS = {Grade.FIXED: "ff5a7f1a", Grade.FLOAT: "ffb0722b", Grade.COARSE: "ff048ed9"}  # Alpha, B, G, R.
_DOT = "https://maps.google.com/mapfiles/kml/shapes/shaded_dot.png"
_SHOWN = ("time_gps", "status", "vpl_m", "hpl_m", "height_m", "marker_altitude_m", "base_surveyed")


class KmlSink(TextSink):
    """KML's heights are above the geoid. Without one, the points lie on the ground."""

    header = (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n'
        f"<description>gr-srgps, format {FORMAT_VERSION}. Green: available and fixed. Blue: available. "
        "Orange: a level above its limit.</description>\n"
    ) + "".join(
        f'<Style id="{grade.name.lower()}"><IconStyle><color>{colour}</color><scale>0.5</scale>'
        f"<Icon><href>{_DOT}</href></Icon></IconStyle></Style>\n"
        for grade, colour in _COLOURS.items()
    )
    footer = "</Document></kml>\n"

    def _text(self, solutions: np.ndarray) -> str:
        solutions = solutions[grades(solutions) != Grade.INVALID]
        separations_m = solutions["marker_height_m"] - solutions["marker_altitude_m"]
        columns = solutions["time_ns"].tolist(), grades(solutions).tolist(), separations_m.tolist()
        return "".join(map(_placemark, json_objects(solutions), *columns))


def _placemark(row: dict[str, Any], time_ns: int, grade: int, separation_m: float) -> str:
    name = f"<name>{escape(printable(row['event']))}</name>" if "event" in row else ""
    data = "".join(
        f'<Data name="{key}"><value>{row[key]}</value></Data>' for key in _SHOWN if row[key] is not None
    )
    mode, place = "", f"{row['longitude_deg']:.9f},{row['latitude_deg']:.9f}"
    if math.isfinite(separation_m):
        mode, place = "<altitudeMode>absolute</altitudeMode>", f"{place},{row['height_m'] - separation_m:.3f}"
    when = to_utc(time_ns)[0].isoformat(timespec="milliseconds")
    return (
        f"<Placemark>{name}<TimeStamp><when>{when}Z</when></TimeStamp>"
        f"<styleUrl>#{Grade(grade).name.lower()}</styleUrl><ExtendedData>{data}</ExtendedData>"
        f"<Point>{mode}<coordinates>{place}</coordinates></Point></Placemark>\n"
    )
