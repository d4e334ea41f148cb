"""A ship's attitude from a CSV: GPS time, heading, pitch and roll, and their sigmas."""

import numpy as np

from srgps.errors import InputError, log
from srgps.files.atomic import StrPath
from srgps.files.table import TIME_COLUMNS, Table
from srgps.stages.touchdown.stage import Attitude

_RANGES_DEG = {"heading_deg": (-360, 360), "pitch_deg": (-90, 90), "roll_deg": (-180, 180)}
#: Assumed where the file gives none: a marine gyrocompass and an ordinary motion sensor.
DEFAULT_SIGMAS_DEG = {"sigma_heading_deg": 0.5, "sigma_pitch_deg": 0.1, "sigma_roll_deg": 0.1}


def read_attitude(path: StrPath) -> Attitude:
    """The samples in time order. A row with an empty angle or sigma is a gap."""
    table = Table(path, (*TIME_COLUMNS, *_RANGES_DEG, *DEFAULT_SIGMAS_DEG))
    values_deg = [table.numbers(name, *limits, optional=True) for name, limits in _RANGES_DEG.items()]
    missing = {name: sigma for name, sigma in DEFAULT_SIGMAS_DEG.items() if name not in table}
    if missing and (strays := [name for name in table.header if "sigma" in name and name not in table]):
        raise InputError(
            f"{path}: the column {strays[0]} is unknown. Sigmas are named {', '.join(DEFAULT_SIGMAS_DEG)}."
        )
    for name in DEFAULT_SIGMAS_DEG:
        assumed = name in missing
        values_deg.append(
            np.full(len(table), missing[name]) if assumed else table.numbers(name, 0, 10, optional=True)
        )
    time_ns, values_rad = table.series(np.radians(np.column_stack(values_deg)))
    if missing:
        assumptions = ", ".join(f"{name} = {sigma:g}" for name, sigma in missing.items())
        log.warning(
            "%s: the levels assume %s. Add these columns to state your sensor's own.", path, assumptions
        )
    return Attitude(time_ns, values_rad[:, :3], values_rad[:, 3:])
