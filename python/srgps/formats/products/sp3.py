"""SP3 files of precise orbits and clocks, versions a to d."""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from srgps.errors import InputError, log
from srgps.files.atomic import StrPath
from srgps.files.limits import MAX_EPHEMERIDES, MAX_TABLE_BYTES
from srgps.files.text import read_text
from srgps.formats.products.orbit_table import MIN_POINTS, fit_table
from srgps.formats.time_systems import TIME_SYSTEMS, to_gps_time
from srgps.gnss.orbits import EPHEMERIS
from srgps.gnss.signals import SYSTEMS, satellite_list, satellite_number
from srgps.gnss.time import SECOND_NS, from_datetime

_NUMBER = r"((?=[ 0-9-]{7}\.)\ *-?[0-9]*\.[0-9]{6})"
_POSITION = re.compile(rf"P([A-Z ][ 0-9][0-9]){_NUMBER * 3}{_NUMBER}?")
_EPOCH = re.compile(r"\*" + r"\s+([0-9]{1,4})" * 5 + r"\s+([0-9]{0,2}\.[0-9]+)\s*")
_NO_CLOCK_US = 999_999.0
_MANOEUVRE_COLUMN = 78


class OrbitTable(NamedTuple):
    """A file's positions and clocks: a row for each satellite at each epoch, in the file's own units."""

    name: str
    satellites: np.ndarray
    times_ns: np.ndarray
    positions_km: np.ndarray
    clocks_us: np.ndarray


def read_sp3(path: StrPath) -> OrbitTable:
    """The table of a file. Damaged lines are skipped, with one warning."""
    lines = [line.strip() for line in read_text(path, MAX_TABLE_BYTES).replace(",", ".").split("\n")]
    system = next((line[9:12] for line in lines if line.startswith("%c")), "GPS")
    system = system if system.isupper() else "GPS"  # Before SP3-c it was not given.
    if system not in TIME_SYSTEMS:
        raise InputError(
            f"{path} has the time system {system!r}, which is none of {', '.join(TIME_SYSTEMS)}."
        )
    keys, numbers, damaged, time_ns, names = [], [], [], None, set[str]()
    for number, line in enumerate(lines, 1):
        if line.startswith("*"):
            time_ns, names = _time_ns(line), set()
            damaged += [number] * (time_ns is None)
        elif line.startswith("P") and time_ns is not None:
            found = _POSITION.match(line)
            name = (line[1:2].strip() or "G") + line[2:4].replace(" ", "0")
            if not found or name in names or name[1:] == "00":
                damaged.append(number)
            elif name[0] in SYSTEMS and line[_MANOEUVRE_COLUMN : _MANOEUVRE_COLUMN + 1] != "M":
                names.add(name)
                keys.append((satellite_number(name), time_ns))
                numbers.append([float(text or math.nan) for text in found.groups()[1:]])
    if not keys:
        raise InputError(f"{path} holds no satellite positions. It is cut off or damaged: fetch it again.")
    if len(keys) > 10 * MAX_EPHEMERIDES:
        raise InputError(f"{path} has over {10 * MAX_EPHEMERIDES:,} positions. Use the days that you need.")
    if damaged:
        log.warning("%s line %d is damaged, and was skipped (%d in all).", path, damaged[0], len(damaged))
    (satellites, times_ns), values = np.array(keys).T, np.array(numbers)
    return OrbitTable(str(path), satellites, to_gps_time(times_ns, system), values[:, :3], values[:, 3])


def _time_ns(line: str) -> int | None:
    date = _EPOCH.fullmatch(line)
    if not date or not 1980 <= int(date[1]) < 2100:
        return None
    year, month, day, hour, minute = map(int, date.groups()[:5])
    try:
        return from_datetime(datetime(year, month, day, hour, minute)) + round(float(date[6]) * SECOND_NS)
    except ValueError:
        return None


def dataset_table(dataset: Any, name: str) -> OrbitTable:
    """The table of an SP3 Dataset from georinex."""
    from srgps.formats.rinex.datasets import gps_times_ns, satellite_numbers

    times_ns, satellites = (
        each.ravel() for each in np.meshgrid(gps_times_ns(dataset, name), satellite_numbers(dataset))
    )
    positions_km = dataset["position"].transpose("sv", "time", ...).values.reshape(-1, 3)
    clocks_us = dataset["clock"].transpose("sv", "time").values.ravel()
    return OrbitTable(
        name, *(each[satellites > 0] for each in (satellites, times_ns, positions_km, clocks_us))
    )


def fit_sp3(tables: Sequence[OrbitTable], alone: bool) -> np.ndarray:
    """`EPHEMERIS` records for tables, which are fitted as one so that arcs cross midnight.

    If they give none, that is an error when they are `alone`, with no other orbits, and else a warning.
    """
    names, *columns = zip(*tables, strict=True)
    satellites, times_ns, positions_km, clocks_us = map(np.concatenate, columns)
    clocks_s = np.where(np.abs(clocks_us) < _NO_CLOCK_US, clocks_us * 1e-6, np.nan)
    order = np.lexsort((np.isnan(clocks_s), times_ns, satellites))  # A day's last epoch often has no clock.
    parts = [
        fit_table(int(satellites[own[0]]), times_ns[own], 1e3 * positions_km[own], clocks_s[own])
        for own in np.split(order, 1 + np.flatnonzero(np.diff(satellites[order])))
        if len(own)
    ]
    fitted, source = np.concatenate([np.zeros(0, EPHEMERIS), *parts], dtype=EPHEMERIS), ", ".join(names[:3])
    if not fitted["healthy"].any():
        epochs = len(np.unique(times_ns))
        fault = (
            "has no clocks, or no orbit that is smooth. Give a product with clocks, or a navigation file."
            if len(fitted)
            else f"has {epochs} epoch{'s' * (epochs != 1)}, but {MIN_POINTS} in a row are needed, at most "
            "30 minutes apart. Give a longer SP3 file, or a navigation file."
        )
        if alone:
            raise InputError(f"{source} {fault}")
        log.warning("%s %s", source, fault)
    elif not fitted["healthy"].all():
        failed = satellite_list(fitted["satellite"][~fitted["healthy"]].tolist())
        log.info("%s lacks a clock or a smooth orbit for %s, at some times or all.", source, failed)
    return fitted[fitted["healthy"]]
