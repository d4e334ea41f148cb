"""Camera positions, as photogrammetry programs import them. Events with no level are left out."""

from pathlib import Path

import numpy as np

from srgps.errors import InputError
from srgps.files.atomic import StrPath
from srgps.formats.outputs.absolute import AbsoluteSink
from srgps.formats.outputs.cells import csv_line
from srgps.formats.outputs.columns import has_level, printed_columns, round_up


class CameraSink(AbsoluteSink):
    """A CSV of name, latitude, longitude, height and two sigmas; or as .txt, OpenDroneMap's geo.txt.

    The height is above the geoid if `geoid` is set, and else above the ellipsoid.
    """

    def __init__(self, path: StrPath, geoid: bool) -> None:
        self._drone_map = Path(path).suffix.lower() == ".txt"
        if Path(path).suffix.lower() not in ("", ".csv", ".txt"):
            raise InputError(f"{path}: camera positions are written as .csv, or as .txt for OpenDroneMap.")
        self._geoid, height = geoid, "altitude_m" if geoid else "height_m"
        names = f"name,latitude_deg,longitude_deg,{height},horizontal_accuracy_m,vertical_accuracy_m\n"
        self.header = "EPSG:4326\n" if self._drone_map else names
        super().__init__(path)

    def _text(self, solutions: np.ndarray) -> str:
        solutions = solutions[has_level(solutions)]
        table = printed_columns(solutions)
        variances_m2 = np.diagonal(self._covariance_enu_m2(solutions), axis1=1, axis2=2)
        sigmas_m = round_up(np.sqrt([variances_m2[:, :2].max(axis=1), variances_m2[:, 2]]), 4)
        height_m = table["marker_altitude_m" if self._geoid else "marker_height_m"]
        columns = table["event"], table["latitude_deg"], table["longitude_deg"], height_m, *sigmas_m
        return "".join(map(self._line, *(column.tolist() for column in columns)))

    def _line(self, name: str, latitude: float, longitude: float, height: float, *sigmas: float) -> str:
        if self._drone_map:  # Blanks part its fields, and the three zeros are the camera's unknown angles.
            place = f"{longitude:.9f} {latitude:.9f} {height:.4f}"
            return f"{'_'.join(name.split())} {place} 0 0 0 {sigmas[0]:.4f} {sigmas[1]:.4f}\n"
        place = f"{latitude:.9f},{longitude:.9f},{height:.4f}"
        return f"{csv_line([name])[:-1]},{place},{sigmas[0]:.4f},{sigmas[1]:.4f}\n"
