"""The table that each protocol's measurements are read into, and the way from it to an `EPOCH` record."""

import math
from typing import NamedTuple

import numpy as np

from srgps.compiled import checked_kernel
from srgps.gnss.signals import SATELLITE_SLOTS
from srgps.records import LOST_LOCK, MAX_CHANNELS, UNFIXABLE

#: The columns. A lock time is known to be at least `LOCK_S`, and less than `LOCK_BELOW_S`.
SATELLITE, SIGNAL, CODE_M, PHASE_CYCLES, DOPPLER_HZ, CN0_DBHZ, LOCK_S, LOCK_BELOW_S = range(8)
#: 1 while the half cycle is unresolved; 1 while the receiver adds one; a carrier less its code that may wrap.
HALF_OPEN, HALF_ADDED, WRAPPING_CYCLES = range(8, 11)
_COLUMNS, _ROWS = 11, 4 * MAX_CHANNELS

_LETTERS, _A = 26, ord("A")
_WRAP_CYCLES = 1500
_LEAST_GAP_S = 1.0
#: A receiver's count of lock time may run this much slower than its time tags.
_LOCK_RATE = 0.9

#: What is remembered of each satellite's signal.
_LOCK = np.dtype(
    [
        ("listed_ns", "i8"),
        ("carrier_ns", "i8"),
        ("lock_s", "f8"),
        ("unwrapped_cycles", "f8"),
        ("half_added", "?"),
    ],
    align=True,
)


class Header(NamedTuple):
    """What a frame of measurements says of itself."""

    time_ns: int | None  # None when it cannot be a time at all.
    station: int = 0
    last: bool = True  # No more frames follow for this epoch.


def signal_table(*rows: str) -> np.ndarray:
    """Numbers for `SIGNAL`, by system and a protocol's own number, from words such as `10:2W`. 0 is none."""
    table = np.zeros((len(rows), 64), np.int64)
    for system, row in enumerate(rows):
        for number, name in (word.split(":") for word in row.split()):
            table[system, int(number)] = int(name[0]) * _LETTERS + ord(name[1]) - _A
    return table


def new_table() -> np.ndarray:
    """Room for one epoch's measurements."""
    return np.empty((_ROWS, _COLUMNS))


def new_locks() -> np.ndarray:
    """The memory of `fill_epoch`."""
    return np.zeros((SATELLITE_SLOTS, 10 * _LETTERS), _LOCK)


@checked_kernel
def band_of(signal: int) -> int:
    """The RINEX band of a number from `signal_table`."""
    return signal // _LETTERS


@checked_kernel
def start_row(table: np.ndarray, count: int, satellite: int, signal: int) -> np.ndarray:
    """The row after `count` others, with nothing measured yet. Once the table is full, that is its last."""
    row = table[min(count, _ROWS - 1)]
    for column in range(_COLUMNS):
        row[column] = math.nan
    row[SATELLITE], row[SIGNAL], row[HALF_ADDED] = satellite, signal, 0
    return row


@checked_kernel
def _within(value: float, largest: float) -> float:
    return value if abs(value) < largest else math.nan


@checked_kernel
def fill_epoch(
    table: np.ndarray, time_ns: int, previous_ns: int, fresh: bool, locks: np.ndarray, epochs: np.ndarray
) -> None:
    """Fill the first of `epochs`. Of rows for one signal the first is kept. `fresh` ends every arc.

    Lock was lost if the lock time has grown by less than the time since the carrier was last given.
    """
    epoch, count = epochs[0], 0
    for row in table:
        satellite, signal = int(row[SATELLITE]), int(row[SIGNAL])
        code_m, phase_cycles = _within(row[CODE_M], 1e10), _within(row[PHASE_CYCLES], 1e11)
        lock = locks[satellite, signal]
        if lock["listed_ns"] == time_ns or count == MAX_CHANNELS:
            continue
        if math.isnan(code_m) and math.isnan(phase_cycles):
            continue
        flags, lock["listed_ns"] = 0, time_ns
        if not math.isnan(phase_cycles):
            known, half_added = lock["carrier_ns"] > 0, row[HALF_ADDED] > 0
            gap_s = (time_ns - (lock["carrier_ns"] if known else previous_ns)) / 1e9
            gap_s = gap_s if previous_ns else _LEAST_GAP_S
            lost = row[LOCK_BELOW_S] <= max(lock["lock_s"] + _LOCK_RATE * gap_s, gap_s)
            if fresh or lost or (known and half_added != lock["half_added"]):
                flags |= LOST_LOCK
            if row[HALF_OPEN] > 0:
                flags |= UNFIXABLE
            if not math.isnan(row[WRAPPING_CYCLES]):
                wraps = round((lock["unwrapped_cycles"] - row[WRAPPING_CYCLES]) / _WRAP_CYCLES) * known
                lock["unwrapped_cycles"] = row[WRAPPING_CYCLES] + wraps * _WRAP_CYCLES
                phase_cycles += wraps * _WRAP_CYCLES
            lock["carrier_ns"], lock["lock_s"], lock["half_added"] = time_ns, row[LOCK_S], half_added
        epoch["satellite"][count], epoch["flags"][count] = satellite, flags
        epoch["band"][count], epoch["attribute"][count] = band_of(signal), _A + signal % _LETTERS
        epoch["code_m"][count], epoch["phase_cycles"][count] = code_m, phase_cycles
        epoch["doppler_hz"][count] = _within(row[DOPPLER_HZ], 1e9)
        epoch["cn0_dbhz"][count] = row[CN0_DBHZ] if 0 < row[CN0_DBHZ] < 70 else math.nan
        count += 1
    epoch["time_ns"], epoch["count"] = time_ns, count
