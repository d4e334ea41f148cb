"""From items to ephemerides."""

from typing import Any

import numpy as np

from srgps.errors import InputError, log
from srgps.formats.broadcast import undo_rollover
from srgps.formats.products.sp3 import OrbitTable, dataset_table, fit_sp3, read_sp3
from srgps.formats.rinex.navigation import read_navigation_file
from srgps.gnss.navigation import Navigation
from srgps.gnss.orbits import EPHEMERIS
from srgps.inputs import kinds
from srgps.inputs.kinds import InputFile, gnss_sdr_kinds
from srgps.inputs.sources import ORDER, as_dataset


def read_ephemerides(items: list[Any], near_ns: int | None) -> np.ndarray:
    """The `EPHEMERIS` records of the items. `near_ns` settles dates known modulo 1024 weeks."""
    parts = [_ephemerides_of(item, near_ns) for item in items]
    tables = [part for part in parts if isinstance(part, OrbitTable)]
    if tables:
        parts.append(fit_sp3(tables, alone=len(tables) == len(parts)))
    arrays = [part for part in parts if isinstance(part, np.ndarray)]
    ephemerides = np.concatenate([np.zeros(0, EPHEMERIS), *arrays], dtype=EPHEMERIS)
    if near_ns is not None and (moved := undo_rollover(ephemerides, near_ns)):
        log.warning(
            "%d ephemerides are dated a multiple of 1024 weeks from the measurements, and were moved to "
            "them. If it is the receivers that missed a week rollover, the solution's dates are wrong.",
            moved,
        )
    return ephemerides


def _ephemerides_of(item: Any, near_ns: int | None) -> np.ndarray | OrbitTable:
    """Records, or else an SP3 table."""
    if isinstance(item, Navigation):
        return item.ephemerides
    if isinstance(item, np.ndarray) and item.dtype == EPHEMERIS:
        return item
    if isinstance(item, InputFile) and item.kind == kinds.RINEX_NAVIGATION:
        return read_navigation_file(item.path)
    if isinstance(item, InputFile) and item.from_gnss_sdr and item.kind in gnss_sdr_kinds().EPHEMERIS_KINDS:
        return gnss_sdr_kinds().read_ephemerides(item.path, item.kind, near_ns=near_ns)
    if isinstance(item, InputFile) and item.kind == kinds.SP3:
        return read_sp3(item.path)
    if isinstance(item, InputFile) and item.kind != kinds.NETCDF:
        raise InputError(f"{item.path} is {item.description}, but was given as navigation data. {ORDER}")
    from srgps.formats.rinex.datasets import dataset_ephemerides, read_netcdf

    if isinstance(item, InputFile):
        dataset, name = read_netcdf(item.path, "NAV"), str(item.path)
    else:
        dataset, name = as_dataset(item, "navigation data"), "the Dataset given as navigation data"
    tabulated = "position" in dataset and "clock" in dataset
    return dataset_table(dataset, name) if tabulated else dataset_ephemerides(dataset, name)
