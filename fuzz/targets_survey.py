"""Entry points for marks, stations, geoid grids and typed coordinates."""

import struct
from pathlib import Path

import numpy as np
import seeds
from targets import Target

from srgps.formats.rinex.observations import ObservationFile
from srgps.survey.geoid import Geoid
from srgps.survey.marks import gather_marks
from srgps.survey.stations import End, changes
from srgps.survey_settings import SurveySettings

_MARKS = [
    b"1\t266410.250000\t[2369]\t   -4,N\t  -15,E\t  194,V\t22.0,Lat\t135.0,Lon\t99.3,Ellh\t16,Q\n" * 2,
    b"name,gps_week,tow_s,offset_east_m,offset_north_m,offset_up_m\na.jpg,2369,266410.25,0,0.1,-0.2\n",
    b"time_gps\n2025-06-04T02:00:10.25\n2369 266411.5\n",
]
_EVENTS = (
    "> 2025 06 04 02 00  0.5000000  5  0\n>                              3  4\n"
    f"{'PILLAR 2':60}MARKER NAME\n{'  4201792.2950   177945.2380  4779286.6850':60}APPROX POSITION XYZ\n"
    f"{'        1.5000        0.0000        0.0000':60}ANTENNA: DELTA H/E/N\n"
    f"{'  2 R01  1 R10 -7':60}GLONASS SLOT / FRQ #\n"
)


def _marks(path: Path) -> None:
    for mark in gather_marks(None, path).marks:
        assert 0 <= mark.time_ns < 2**63 and mark.name and np.isfinite(mark.offset_m or 0).all()


def _with_events() -> list[bytes]:
    header, first, second, *_ = seeds.file("rover.obs").split(b"\n>")
    return [b"\n>".join([header, first]) + b"\n" + _EVENTS.encode() + b">" + second + b"\n"]


def _stations(path: Path) -> None:
    recording = ObservationFile(path)
    tags_ns = gather_marks(recording).tags_ns
    assert np.isfinite(End("rover", recording.logbook, None).offsets_m(tags_ns)).all()
    changes(recording.logbook)


def _geoid(path: Path) -> None:
    grid = path.with_name(f"{hash(path.read_bytes())}.gtx")  # PROJ remembers a grid by its name.
    path.rename(grid)
    try:
        assert not np.isinf(Geoid(str(grid)).separations_m(np.array([1.0]), np.array([1.0]))).any()
    finally:
        grid.rename(path)


def _coordinates(path: Path) -> None:
    text = path.read_bytes().decode(errors="replace")
    settings = SurveySettings(base_llh=text, base_height_m=0)
    assert np.isfinite(settings.base_antenna_m or 0).all()


TARGETS = {
    "marks": Target(_MARKS.copy, _marks),
    "rinex-events": Target(_with_events, _stations),
    "geoid": Target(lambda: [struct.pack(">4d2i9f", 0, 0, 1, 1, 3, 3, *range(9))], _geoid),
    "coordinates": Target(lambda: [b"48 50 39.99 N 2 25 30.07 E 126.2", b"-33.5, -70.25, 500"], _coordinates),
}
