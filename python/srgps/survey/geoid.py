"""The geoid's height above the ellipsoid, from any vertical grid that PROJ reads. Nothing is downloaded."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from srgps.errors import InputError

_SYSTEM_FOLDERS = ("/usr/share/proj", "/usr/local/share/proj")
_MAX_SEPARATION_M = 200.0  # The geoid is everywhere within 110 m of the ellipsoid.


class Geoid:
    """A grid in a file, or one of that name where PROJ keeps its data."""

    def __init__(self, grid: str) -> None:
        import pyproj

        self.path = find_grid(grid)
        if set(str(self.path)) & set(',"'):
            raise InputError(
                f"{self.path}: PROJ cannot open a path with a comma or a quote in it. Rename it."
            )
        # pyproj keeps state for each thread, and crashes on GNU Radio's, which Python forgets between calls.
        self._thread = ThreadPoolExecutor(1, "geoid")
        try:
            pipeline = f'+proj=vgridshift +grids="{self.path}" +multiplier=1'
            self._shift = self._thread.submit(pyproj.Transformer.from_pipeline, pipeline).result()
        except (pyproj.exceptions.ProjError, UnicodeError):
            raise InputError(
                f"{self.path} is not a geoid grid that PROJ reads. Give a GeoTIFF or a .gtx file, unpacked."
            ) from None

    def separations_m(self, latitude_deg: np.ndarray, longitude_deg: np.ndarray) -> np.ndarray:
        """Interpolated as PROJ does. NaN where the grid has no value."""
        # Lists, since pyproj takes an array of one number for a scalar.
        places: Any = longitude_deg.tolist(), latitude_deg.tolist(), [0.0] * len(latitude_deg)
        transform: Any = self._shift.transform
        found_m = np.array(self._thread.submit(transform, *places).result()[2], np.float64)
        return np.where(abs(found_m) <= _MAX_SEPARATION_M, found_m, np.nan)


def find_grid(grid: str) -> Path:
    """The file that a setting names."""
    if os.path.isfile(os.path.expanduser(grid)):
        return Path(grid).expanduser().absolute()
    from pyproj import datadir

    listed = os.pathsep.join(os.environ.get(name, "") for name in ("PROJ_DATA", "PROJ_LIB"))
    folders = [
        *listed.split(os.pathsep),
        datadir.get_user_data_dir(),
        datadir.get_data_dir(),
        *_SYSTEM_FOLDERS,
    ]
    for folder in filter(None, folders):
        if os.path.isfile(Path(folder, grid)):
            return Path(folder, grid).absolute()
    raise InputError(
        f"the geoid grid {grid} is neither a file nor installed for PROJ. Debian's proj-data has "
        "egm96_15.gtx, and cdn.proj.org has national grids."
    )
