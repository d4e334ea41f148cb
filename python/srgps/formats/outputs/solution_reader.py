"""Reads a solution CSV back into records."""

import math

import numpy as np

from srgps.errors import suggestion
from srgps.files.atomic import StrPath
from srgps.files.table import MISSING, Table
from srgps.formats.outputs.columns import (
    COUNTS,
    ECEF,
    ENU,
    FAULT_FREE_LEVELS,
    FORMAT_VERSION,
    FORMATS,
    GEODETIC,
    LEVELS,
    MARKER_HEIGHTS,
    ORIGIN_TEXTS,
    REASON_TEXTS,
    SIGMAS,
    STATUS_TEXTS,
)
from srgps.gnss.frames import to_ecef
from srgps.records import MAX_AMBIGUITIES, SOLUTION, Status
from srgps.stages.touchdown.stage import local_frames

_FAR_M = 1e9


def read_solutions(path: StrPath) -> np.ndarray:
    """`SOLUTION` records with what the CSV holds."""
    table = Table(path, FORMATS)
    table.check_version(FORMAT_VERSION)
    if table.cut:
        raise table.error(-1, "the file ends within this row. Remove the row, or copy the file again.")
    table.numbers("format_version", 1, FORMAT_VERSION)  # Every row has it, unless it is cut short.
    records = np.zeros(len(table), SOLUTION)
    records["time_ns"], records["widening"] = table.times_ns(), 1
    for field, name, words in (
        ("status", "status", STATUS_TEXTS),
        ("reason", "reason", REASON_TEXTS),
        ("touchdown", "origin", ORIGIN_TEXTS),
    ):
        records[field] = _choices(table, name, list(words))
    for name in COUNTS:
        records[name] = table.numbers(name, 0, MAX_AMBIGUITIES)
    for name in ("available", "base_surveyed"):
        records[name] = table.flags(name)
    for name in LEVELS:
        records[name] = table.numbers(name, 0, math.inf, optional=True)
    for name in (*FAULT_FREE_LEVELS, "base_age_s", *MARKER_HEIGHTS):  # The first release wrote none of these.
        low = 0 if name in FAULT_FREE_LEVELS else -_FAR_M
        records[name] = table.numbers(name, low, math.inf, optional=True) if name in table else math.nan
    records["p_incorrect_fix"] = table.numbers("p_incorrect_fix", 0, 1, optional=True)
    for field, names in (("baseline_m", ECEF), ("enu_m", ENU), ("sigma_enu_m", SIGMAS)):
        records[field] = _vectors(table, names)

    geodetic = _vectors(table, GEODETIC)
    solved = np.isfinite(records["baseline_m"] + records["enu_m"] + geodetic).all(axis=1)
    incomplete = ~solved & (records["status"] > Status.ALERT)
    if incomplete.any():
        raise table.error(
            int(incomplete.argmax()), "part of the position is empty, but the row has a solution."
        )
    rover_m = [
        to_ecef(math.radians(lat), math.radians(lon), height)
        for lat, lon, height in geodetic[solved].tolist()
    ]
    records["base_m"][solved] = np.reshape(rover_m, (-1, 3)) - records["baseline_m"][solved]
    axes = local_frames(records["base_m"])
    records["covariance_m2"] = np.einsum("nka,nk,nkb->nab", axes, records["sigma_enu_m"] ** 2, axes)
    return records


def _vectors(table: Table, names: tuple[str, ...]) -> np.ndarray:
    return np.column_stack([table.numbers(name, -_FAR_M, _FAR_M, optional=True) for name in names])


def _choices(table: Table, name: str, words: list[str]) -> list[int]:
    cells = [" ".join(cell.lower().split()) for cell in table.texts(name)]
    cells = ["" if cell in MISSING and cell not in words else cell for cell in cells]
    for row, cell in enumerate(cells):
        if cell not in words:
            raise table.error(
                row, f"{name} {cell[:40]!r} is unknown. {suggestion(cell, filter(None, words))}"
            )
    return [words.index(cell) for cell in cells]
