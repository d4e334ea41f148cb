"""The few other frames whose carriers are solved together with the present ones.

They show how the satellites have moved, and how large the errors are. They are spread over the last hour,
more thickly towards the present. The backward pass also has frames ahead of it, from among the landmarks
that the forward pass left.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.record import Record
from srgps.records import SINGLES, Singles
from srgps.stages.fixing.equations import MAX_FRAMES, age_s

#: The present frame's place in an array of frames. The others are in use if their `count` is not 0.
NOW = MAX_FRAMES
_AHEAD = 2  # The first places are for frames that lie ahead.

#: Key frames of the forward pass. The oldest is overwritten.
LANDMARKS = np.dtype(
    [
        ("total", "i8"),
        ("began_ns", "i8", 96),  # When that pass had last started afresh.
        ("frames", SINGLES, 96),
    ],
    align=True,
)

_LANDMARK_GAP_S = 300.0
_OLDEST_S = 3600.0
_LEAST_FRAMES, _ENOUGH_CARRIERS = 3, 180  # With many carriers, a few frames say enough.
_PLENTY = 30
_LEAST_SATELLITES = 5
_SPACING = 1 / 6  # Of the carriers' correlation time. Nearer frames would show their white noise alone.


class Landmarks(Record):
    """One `LANDMARKS` record."""


@kernel
def _age_s(frames: np.ndarray, f: int) -> float:
    return abs(age_s(frames[f], frames[NOW]))


@kernel
def _continuing(frame: Singles, now: Singles) -> int:
    """How many satellites have a carrier that is unbroken between the two."""
    count = 0
    for i in range(now["count"]):
        unbroken = False
        for slot in range(frame["count"]):
            for lane in range(frame["lanes"][slot] if frame["satellite"][slot] == now["satellite"][i] else 0):
                for own in range(now["lanes"][i]):
                    unbroken = unbroken or 0 != frame["arc_ns"][slot, lane] == now["arc_ns"][i, own]
        count += unbroken
    return count


@kernel
def frames_in_order(frames: np.ndarray, spacing_s: float) -> np.ndarray:
    """The places of the frames that are at least this old, oldest first, and then `NOW`."""
    order, count = np.empty(NOW + 1, np.int64), 0
    for f in range(NOW):
        if frames[f]["count"] and _age_s(frames, f) >= spacing_s:
            at, count = count, count + 1
            while at and _age_s(frames, order[at - 1]) < _age_s(frames, f):
                order[at], at = order[at - 1], at - 1
            order[at] = f
    order[count] = NOW
    return order[: count + 1]


@kernel
def fewest_frames(frames: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Those of `frames_in_order` that are enough when the fixed carriers alone give the baseline."""
    carriers = 0
    for i in range(frames[NOW]["count"]):
        carriers += frames[NOW]["lanes"][i]
    if len(order) < 3 or (len(order) == 3 and carriers < _PLENTY):
        return order
    order[-2] = order[len(order) // 2] if carriers < _PLENTY else order[len(order) // 2 - 1]
    order[-3] = order[0]
    return order[-3:] if carriers < _PLENTY else order[-2:]


@kernel
def spacing_s(model: Model) -> float:
    """The least time between two frames."""
    return 0.99 * min(_SPACING * model["carrier_tau_s"], 30.0)


@kernel
def drop_stale(frames: np.ndarray) -> None:
    """Let go of the frames that are too old, or whose arcs have mostly ended."""
    for f in range(NOW):
        if _age_s(frames, f) > _OLDEST_S or _continuing(frames[f], frames[NOW]) < _LEAST_SATELLITES:
            frames[f]["count"] = 0


@kernel
def _behind(frames: np.ndarray) -> np.ndarray:
    order, count = frames_in_order(frames, 0.0), 0
    for f in order:
        order[count], count = f, count + (f >= _AHEAD)
    return order[:count]


@kernel
def leave_landmark(now: Singles, began_ns: int, model: Model, marks: Landmarks) -> None:
    """Keep a key frame of the forward pass, if it is the first since a fresh start or far from the last."""
    room = len(marks["frames"])
    last = (marks["total"] - 1) % room
    gap_s = min(max((now["time_ns"] - began_ns) * 1e-9 / 4, spacing_s(model)), _LANDMARK_GAP_S)
    if marks["began_ns"][last] != began_ns or age_s(marks["frames"][last], now) >= gap_s:
        marks["frames"][marks["total"] % room], marks["began_ns"][marks["total"] % room] = now, began_ns
        marks["total"] += 1


@kernel
def look_ahead(frames: np.ndarray, model: Model, marks: Landmarks) -> None:
    """Give the backward pass the furthest landmark that is of use, and one on the way there."""
    now, room, began_ns, count = frames[NOW], len(marks["frames"]), 0, 0
    useful = np.empty(room, np.int64)
    for k in range(marks["total"] - 1, max(marks["total"] - room, 0) - 1, -1):
        ahead_s = -age_s(marks["frames"][k % room], now)
        began_ns = began_ns or (marks["began_ns"][k % room] if ahead_s >= 0 else 0)
        if ahead_s > _OLDEST_S or (began_ns and marks["began_ns"][k % room] != began_ns):
            break
        if ahead_s >= spacing_s(model) and _continuing(marks["frames"][k % room], now) >= _LEAST_SATELLITES:
            useful[count], count = k % room, count + 1
    for f in range(_AHEAD):
        frames[f]["count"] = 0
    if count:
        frames[0] = marks["frames"][useful[count - 1]]
        for k in range(count - 1):
            if _age_s(frames, 0) > -3 * age_s(marks["frames"][useful[k]], now):
                frames[1] = marks["frames"][useful[k]]


@kernel
def keep_frame(frames: np.ndarray, model: Model) -> None:
    """Keep the present frame, unless another is too near, and thin the others to make room."""
    order, now, carriers = _behind(frames), frames[NOW], 1
    if len(order) > 1 and _age_s(frames, order[-2]) < spacing_s(model):
        return
    for i in range(now["count"]):
        carriers += now["lanes"][i]
    if len(order) >= min(max(_ENOUGH_CARRIERS // carriers, _LEAST_FRAMES), MAX_FRAMES - _AHEAD):
        least, spare = math.inf, 0
        for k in range(1, len(order) - 1):
            gap = (_age_s(frames, order[k - 1]) - _age_s(frames, order[k + 1])) / math.sqrt(
                _age_s(frames, order[k])
            )
            if gap < least:
                least, spare = gap, order[k]
        frames[spare]["count"] = 0
    free = _AHEAD
    while frames[free]["count"]:
        free += 1
    frames[free] = now


@kernel
def erase_carriers(frames: np.ndarray, satellite: int) -> None:
    """Take one satellite's carriers out of every frame."""
    for frame in frames:
        for slot in range(frame["count"]):
            for lane in range(frame["lanes"][slot] if frame["satellite"][slot] == satellite else 0):
                frame["arc_ns"][slot, lane] = 0
