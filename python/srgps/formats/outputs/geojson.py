"""GeoJSON (RFC 7946): a point for every paired epoch, with the columns of the CSV as its properties."""

from typing import Any

import numpy as np

from srgps.formats.outputs.columns import FORMAT_VERSION, GEODETIC
from srgps.formats.outputs.json_lines import compact_json, json_objects
from srgps.formats.outputs.sink import TextSink


class GeoJsonSink(TextSink):
    """Writes a FeatureCollection. An epoch with no protection level has no geometry, so no map draws it."""

    header = f'{{"type":"FeatureCollection","format_version":{FORMAT_VERSION},"features":['
    footer = "\n]}\n"
    _separator = "\n"

    def _text(self, solutions: np.ndarray) -> str:
        text = self._separator + ",\n".join(compact_json(_feature(row)) for row in json_objects(solutions))
        self._separator = ",\n"
        return text


def _feature(row: dict[str, Any]) -> dict[str, Any]:
    latitude_deg, longitude_deg, height_m = (row[name] for name in GEODETIC)
    point = {"type": "Point", "coordinates": [longitude_deg, latitude_deg, height_m]}
    colour = "#1a7f5a" if row["available"] else "#d98e04"  # The simplestyle key, which many viewers obey.
    geometry = None if row["vpl_m"] is None else point
    return {"type": "Feature", "geometry": geometry, "properties": row | {"marker-color": colour}}
