"""The few other frames whose carriers are solved together with the present ones.

They show how the satellites have moved, and how large the errors are. They are spread over the last hour,
more thickly towards the present. The backward pass also has frames ahead of it, which `landmarks` gives.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.records import Singles
from srgps.stages.fixing.equations import MAX_FRAMES, age_s

#: The present frame's place in an array of frames. The others are in use if their `count` is not 0.
NOW = MAX_FRAMES
AHEAD = 2  # The first places are for frames that lie ahead.

OLDEST_S = 3600.0
_LEAST_FRAMES, _ENOUGH_CARRIERS = 3, 180  # With many carriers, a few frames say enough.
_PLENTY = 30
_LEAST_SATELLITES = 5
_SPACING = 1 / 6  # Of the carriers' correlation time. Nearer frames would show their white noise alone.


@kernel
def _age_s(frames: np.ndarray, f: int) -> float:
    return abs(age_s(frames[f], frames[NOW]))


@kernel
def still_tied(frame: Singles, now: Singles) -> bool:
    """Whether enough satellites have a carrier that is unbroken between the two."""
    count = 0
    for i in range(now["count"]):
        unbroken = False
        for slot in range(frame["count"]):
            for lane in range(frame["lanes"][slot] if frame["satellite"][slot] == now["satellite"][i] else 0):
                for own in range(now["lanes"][i]):
                    unbroken = unbroken or 0 != frame["arc_ns"][slot, lane] == now["arc_ns"][i, own]
        count += unbroken
    return count >= _LEAST_SATELLITES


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
        if _age_s(frames, f) > OLDEST_S or not still_tied(frames[f], frames[NOW]):
            frames[f]["count"] = 0


@kernel
def _behind(frames: np.ndarray) -> np.ndarray:
    order, count = frames_in_order(frames, 0.0), 0
    for f in order:
        order[count], count = f, count + (f >= AHEAD)
    return order[:count]


@kernel
def keep_frame(frames: np.ndarray, model: Model) -> None:
    """Keep the present frame, unless another is too near, and thin the others to make room."""
    order, now, carriers = _behind(frames), frames[NOW], 1
    if len(order) > 1 and _age_s(frames, order[-2]) < spacing_s(model):
        return
    for i in range(now["count"]):
        carriers += now["lanes"][i]
    if len(order) >= min(max(_ENOUGH_CARRIERS // carriers, _LEAST_FRAMES), MAX_FRAMES - AHEAD):
        least, spare = math.inf, 0
        for k in range(1, len(order) - 1):
            gap = (_age_s(frames, order[k - 1]) - _age_s(frames, order[k + 1])) / math.sqrt(
                _age_s(frames, order[k])
            )
            if gap < least:
                least, spare = gap, order[k]
        frames[spare]["count"] = 0
    free = AHEAD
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
