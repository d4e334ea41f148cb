"""Key frames that the forward pass leaves, so that the backward pass has frames on both sides of an epoch."""

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.record import Record
from srgps.records import SINGLES, Singles
from srgps.stages.fixing.equations import age_s
from srgps.stages.fixing.window import AHEAD, NOW, OLDEST_S, erase_carriers, spacing_s, still_tied

_LONGEST_GAP_S = 300.0
_KEPT = 96  # At that gap they span 8 hours, which is longer than epochs are held.

#: A ring, in which the oldest is overwritten.
LANDMARKS = np.dtype(
    [
        ("total", "i8"),
        ("began_ns", "i8", _KEPT),  # When the forward pass had last started afresh.
        ("frames", SINGLES, _KEPT),
    ],
    align=True,
)


class Landmarks(Record):
    """One `LANDMARKS` record."""


@kernel
def leave_landmark(now: Singles, began_ns: int, model: Model, marks: Landmarks) -> None:
    """Keep a key frame of the forward pass, if it is the first since a fresh start or far from the last."""
    room = len(marks["frames"])
    last = (marks["total"] - 1) % room
    gap_s = min(max((now["time_ns"] - began_ns) * 1e-9 / 4, spacing_s(model)), _LONGEST_GAP_S)
    if marks["began_ns"][last] != began_ns or age_s(marks["frames"][last], now) >= gap_s:
        marks["frames"][marks["total"] % room], marks["began_ns"][marks["total"] % room] = now, began_ns
        marks["total"] += 1


@kernel
def erase_arcs(marks: Landmarks, now: Singles, i: int) -> None:
    """Take out an excluded satellite's present arcs, so that no carrier is tied across its fault."""
    for lane in range(now["lanes"][i]):
        for k in range(len(marks["frames"])):
            if 0 < now["arc_ns"][i, lane] <= marks["frames"][k]["time_ns"]:
                erase_carriers(marks["frames"][k : k + 1], now["satellite"][i])


@kernel
def look_ahead(frames: np.ndarray, model: Model, marks: Landmarks) -> None:
    """Give the backward pass the furthest landmark that is of use, and one on the way there."""
    now, room, began_ns, count = frames[NOW], len(marks["frames"]), 0, 0
    useful = np.empty(room, np.int64)
    for k in range(marks["total"] - 1, max(marks["total"] - room, 0) - 1, -1):
        ahead_s = -age_s(marks["frames"][k % room], now)
        began_ns = began_ns or (marks["began_ns"][k % room] if ahead_s >= 0 else 0)
        if ahead_s > OLDEST_S or (began_ns and marks["began_ns"][k % room] != began_ns):
            break
        if ahead_s >= spacing_s(model) and still_tied(marks["frames"][k % room], now):
            useful[count], count = k % room, count + 1
    for f in range(AHEAD):
        frames[f]["count"] = 0
    if count:
        frames[0] = marks["frames"][useful[count - 1]]
        for k in range(count - 1):
            if age_s(frames[0], now) < 3 * age_s(marks["frames"][useful[k]], now):
                frames[1] = marks["frames"][useful[k]]
