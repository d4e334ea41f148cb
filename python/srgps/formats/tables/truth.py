"""The known baseline that errors are measured against: one vector, or a CSV of them over time."""

import math
import os
import re
from collections.abc import Sequence

import numpy as np

from srgps.errors import InputError
from srgps.files.atomic import StrPath
from srgps.files.table import TIME_COLUMNS, Table
from srgps.files.typed import parse_numbers
from srgps.formats.outputs.columns import ECEF, FORMAT_VERSION
from srgps.gnss.time import SECOND_NS
from srgps.records import Status
from srgps.stages.touchdown.stage import local_frames

#: A moving truth is not interpolated between rows that are further apart.
MAX_TRUTH_GAP_S = 1.0
_NEAR_NS = 20_000_000  # Receivers' clocks put epochs some milliseconds from the round times of a truth file.
_TOUCHDOWN = tuple(f"touchdown_{name}" for name in ECEF)
_FAR_M = 1e6


class Truth:
    """Rover minus base, Earth-fixed. `read_truth` makes one."""

    def __init__(self, name: str, tracks: dict[bool, "np.ndarray | _Track"]) -> None:
        self.name = name
        self._tracks = tracks  # By whether they start at the touchdown point.

    def baselines_m(self, solutions: np.ndarray) -> np.ndarray:
        """The true baseline (n, 3) of each `SOLUTION` record, from the same origin; NaN if unknown."""
        true_m = np.full((len(solutions), 3), np.nan)
        for touchdown, track in self._tracks.items():
            rows = solutions["touchdown"] == touchdown
            true_m[rows] = track.at(solutions["time_ns"][rows]) if isinstance(track, _Track) else track
        return true_m

    def errors_m(self, solutions: np.ndarray) -> np.ndarray:
        """Each record's error (n, 3) in east, north and up. NaN where there is no solution or no truth."""
        miss_m = solutions["baseline_m"] - self.baselines_m(solutions)
        miss_m[solutions["status"] == Status.NONE] = np.nan
        return (local_frames(solutions["base_m"]) * miss_m[:, None, :]).sum(axis=2)


class _Track:
    def __init__(self, time_ns: np.ndarray, baseline_m: np.ndarray) -> None:
        self._time_ns, self._baseline_m = time_ns, baseline_m

    def at(self, time_ns: np.ndarray) -> np.ndarray:
        """By the cubic through the four nearest rows, since a deck's motion is far from straight."""
        count, following = len(self._time_ns), np.searchsorted(self._time_ns, time_ns)
        since_ns = time_ns - self._time_ns[np.maximum(following - 1, 0)]
        until_ns = self._time_ns[np.minimum(following, count - 1)] - time_ns
        known = np.minimum(abs(since_ns), abs(until_ns)) <= _NEAR_NS
        known |= (since_ns + until_ns > 0) & (since_ns + until_ns <= MAX_TRUTH_GAP_S * SECOND_NS + _NEAR_NS)
        order = min(count, 4)
        rows = np.clip(following - 2, 0, count - order)[:, None] + np.arange(order)
        offsets_s = (self._time_ns[rows] - time_ns[:, None]) / SECOND_NS
        result_m = np.zeros((len(time_ns), 3))
        for k in range(order):
            others_s = np.delete(offsets_s, k, axis=1)
            weight = np.prod(others_s / (others_s - offsets_s[:, k, None]), axis=1)
            result_m += weight[:, None] * self._baseline_m[rows[:, k]]
        return np.where(known[:, None], result_m, np.nan)


def is_vector(text: str) -> bool:
    """Whether a truth was typed as numbers, and not as a file's name."""
    return bool(re.fullmatch(r"[\W\deEm]+", text) and re.search(r"\d", text)) and not os.path.exists(text)


def read_truth(source: "Truth | StrPath | Sequence[float] | np.ndarray") -> Truth:
    """From three numbers, a text of three numbers, or a CSV with GPS time, `dx_m`, `dy_m` and `dz_m`."""
    if isinstance(source, Truth):
        return source
    if isinstance(source, os.PathLike) or (isinstance(source, str) and not is_vector(source)):
        return _from_file(source)
    try:
        vector_m = np.array(parse_numbers(source, 3) if isinstance(source, str) else source, float)
    except (TypeError, ValueError):
        vector_m = np.array(math.nan)
    if vector_m.shape != (3,) or not (abs(vector_m) <= _FAR_M).all():
        raise InputError(
            f"the truth is {source!r}, but must be a CSV file, or three numbers: rover minus base in "
            "Earth-fixed X, Y and Z, in metres."
        )
    return Truth("{:.4f}, {:.4f}, {:.4f} m".format(*vector_m), {False: vector_m, True: vector_m})


def _from_file(path: StrPath) -> Truth:
    table = Table(path, (*TIME_COLUMNS, *ECEF, *_TOUCHDOWN, "origin", "format_version"))
    table.check_version(FORMAT_VERSION)
    names: dict[bool, tuple[str, ...]] = {"origin" in table and "touchdown" in table.texts("origin"): ECEF}
    if _TOUCHDOWN[0] in table:
        names[True] = _TOUCHDOWN
    tracks: dict[bool, np.ndarray | _Track] = {}
    for touchdown, axes in names.items():
        baseline_m = np.column_stack([table.numbers(name, -_FAR_M, _FAR_M, optional=True) for name in axes])
        tracks[touchdown] = _Track(*table.series(baseline_m))
    return Truth(str(path), tracks)
