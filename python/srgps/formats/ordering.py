"""Keeping the epochs of one file in strictly increasing time."""

import itertools
from collections.abc import Iterator

import numpy as np

from srgps.files.notes import Notes
from srgps.gnss.time import describe

NEVER_NS = np.iinfo(np.int64).max


def in_order(runs: Iterator[np.ndarray], name: str, notes: Notes) -> Iterator[np.ndarray]:
    """Drop epochs that repeat or go back in time, and any one whose tag leaps ahead of both its neighbours.

    That last is a damaged date, which would otherwise hide the whole rest of the file.
    """
    latest_ns, before_ns, dropped, first_dropped_ns = -1, -1, 0, 0
    for run, following in itertools.pairwise(itertools.chain(runs, [None])):
        assert run is not None
        next_ns = NEVER_NS if following is None else following["time_ns"][0]
        times_ns = np.concatenate([[before_ns], run["time_ns"], [next_ns]])
        previous, own, later = times_ns[:-2], times_ns[1:-1], times_ns[2:]
        own = np.where((previous < later) & (later < own), -1, own)
        reached = np.maximum.accumulate(np.concatenate([[latest_ns], own]))
        keep = own > reached[:-1]
        latest_ns, before_ns = reached[-1], times_ns[-2]
        if keep.all():
            yield run
            continue
        first_dropped_ns = first_dropped_ns if dropped else run["time_ns"][~keep][0]
        dropped += int((~keep).sum())
        if keep.any():
            yield run[keep]
    if dropped:
        notes.once(
            f"{name}: epochs that repeat or are out of order were skipped ({dropped}, the first dated "
            f"{describe(first_dropped_ns)}). If it is several files joined, give them separately."
        )
