"""SP3 orbit files, read by georinex, in place of broadcast ephemerides."""

import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from srgps.errors import InputError, log
from srgps.files.atomic import StrPath
from srgps.files.limits import MAX_EPHEMERIDES, MAX_TABLE_BYTES
from srgps.files.text import read_text
from srgps.formats.products.orbit_table import fit_table
from srgps.formats.rinex.datasets import gps_times_ns, satellite_numbers
from srgps.gnss.orbits import EPHEMERIS

_NUMBER = r"(?=[ 0-9-]{7}\.)\ *-?[0-9]*\.[0-9]{6}"
_POSITION = re.compile(rf"P(...)({_NUMBER * 3})({_NUMBER})?(.*)")
_EPOCH = re.compile(r"\*" + r"\s+([0-9]{1,4})" * 5 + r"\s+([0-9]{0,2}\.[0-9]+)\s*")
_NAMES_PER_LINE = 17
_NO_CLOCK_US = 999_999.0
_MANOEUVRE_COLUMN = 78


def read_sp3(path: StrPath) -> Any:
    """The georinex Dataset of a file.

    georinex gives an epoch's lines to satellites by their order, so it gets a copy in which none is absent.
    """
    from georinex.sp3 import load_sp3

    lines = [line.strip() for line in read_text(path, MAX_TABLE_BYTES).replace(",", ".").splitlines()]
    epochs, damaged = _epochs(lines)
    names = sorted({name for _, positions in epochs for name in positions})
    if not names:
        raise InputError(f"{path} holds no satellite positions. It is cut off or damaged: fetch it again.")
    if len(names) > 999 or len(names) * len(epochs) > 10 * MAX_EPHEMERIDES:
        raise InputError(f"{path} has over {10 * MAX_EPHEMERIDES:,} positions. Use the days that you need.")
    if damaged:
        log.warning("%s line %d is damaged, and was skipped (%d in all).", path, damaged[0], len(damaged))
    tidy = [f"#dP{epochs[0][0][3:]} {len(epochs):7d}", "##"]
    for first in range(0, len(names), _NAMES_PER_LINE):
        tidy.append(f"+  {len(names):3d}   " + "".join(names[first : first + _NAMES_PER_LINE]))
    absent = f"{0:14.6f}" * 3 + f"{_NO_CLOCK_US:14.6f}"
    for epoch_line, positions in epochs:
        tidy += [epoch_line, *(f"P{name}{positions.get(name, absent)}" for name in names)]
    try:
        dataset = load_sp3(io.StringIO("\n".join(tidy)), None)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path} has a date that cannot be read ({error}). Fetch it again.") from None
    system = next((line[9:12] for line in lines if line.startswith("%c")), "GPS")
    dataset.attrs["time_system"] = system if system.isupper() else "GPS"  # Before SP3-c it was not given.
    return dataset


def _epochs(lines: list[str]) -> tuple[list[tuple[str, dict[str, str]]], list[int]]:
    """Each epoch's line with its satellites' numbers, and the numbers of the lines that were damaged."""
    epochs: list[tuple[str, dict[str, str]]] = []
    positions: dict[str, str] = {}
    damaged = []
    for number, line in enumerate(lines, 1):
        if line.startswith("*"):
            positions = {}
            if date := _EPOCH.fullmatch(line):
                fields = "{:>4} {:>2} {:>2} {:>2} {:>2}".format(*date.groups())
                epochs.append((f"*  {fields} {float(date[6]):11.8f}", positions))
            else:
                damaged.append(number)
        elif line.startswith("P"):
            found = _POSITION.fullmatch(line)
            name = (line[1:2].strip() or "G") + line[2:4].replace(" ", "0")
            if not found or name in positions or not re.fullmatch("[A-Z][0-9]{2}", name):
                damaged.append(number)
            elif line[_MANOEUVRE_COLUMN : _MANOEUVRE_COLUMN + 1] != "M":
                positions[name] = found[2] + (found[3] or f"{_NO_CLOCK_US:14.6f}")
    return epochs, damaged


def fit_sp3(datasets: Sequence[tuple[Any, str]]) -> np.ndarray:
    """`EPHEMERIS` records for named SP3 Datasets. They are fitted as one, so arcs cross midnight."""
    tables: dict[int, list[tuple[np.ndarray, ...]]] = {}
    for dataset, name in datasets:
        times_ns = gps_times_ns(dataset, name)
        positions_m = 1e3 * dataset["position"].transpose("sv", "time", ...).values
        clocks_us = dataset["clock"].transpose("sv", "time").values
        clocks_s = np.where(np.abs(clocks_us) < _NO_CLOCK_US, clocks_us * 1e-6, np.nan)
        for index, satellite in enumerate(satellite_numbers(dataset)):
            if satellite > 0:
                tables.setdefault(satellite, []).append((times_ns, positions_m[index], clocks_s[index]))
    fitted = [np.zeros(0, EPHEMERIS)]
    for satellite, parts in tables.items():
        times_ns, positions_m, clocks_s = map(np.concatenate, zip(*parts, strict=True))
        order = np.lexsort((np.isnan(clocks_s), times_ns))  # A day's last epoch often has no clock.
        fitted.append(fit_table(satellite, times_ns[order], positions_m[order], clocks_s[order]))
    return np.concatenate(fitted, dtype=EPHEMERIS)
