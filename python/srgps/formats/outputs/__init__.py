"""Solution files, in a format that is chosen by the extension."""

import os
from pathlib import Path

from srgps.errors import InputError, suggestion
from srgps.files.atomic import StrPath
from srgps.formats.outputs.geojson import GeoJsonSink
from srgps.formats.outputs.json_lines import JsonLinesSink
from srgps.formats.outputs.kml import KmlSink
from srgps.formats.outputs.nmea import NmeaSink
from srgps.formats.outputs.rtklib_pos import PosSink
from srgps.formats.outputs.sink import Destination, Sink, TextSink
from srgps.formats.outputs.solution_csv import CsvSink

__all__ = ["EXTENSIONS", "Sink", "open_output"]

EXTENSIONS: dict[str, type[TextSink]] = {
    ".csv": CsvSink,
    ".pos": PosSink,
    ".nmea": NmeaSink,
    ".geojson": GeoJsonSink,
    ".jsonl": JsonLinesSink,
    ".kml": KmlSink,
}


def open_output(path: StrPath | Destination, extension: str | None = None) -> Sink:
    """A sink in the format of `extension`, or else of the file's own. With none, as in /dev/stdout, CSV."""
    name = path if isinstance(path, str | os.PathLike) else path.path
    extension = (extension or Path(name).suffix or ".csv").lower()
    if extension not in EXTENSIONS:
        raise InputError(
            f"{name}: no output format has the extension {extension}. {suggestion(extension, EXTENSIONS)}"
        )
    return EXTENSIONS[extension](path)
