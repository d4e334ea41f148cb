"""What the `sequential` filter remembers, and how that changes between epochs.

Each satellite has two between-receiver ambiguities, in metres, and six errors. An error is held as a
process of unit variance, which the measurement model scales by the sigma of the moment. A satellite that is
lost keeps its errors for a while, so that they are not taken for new ones if it comes back.
"""

import math
from typing import Any

import numpy as np

from srgps.compiled import kernel, vector_kernel
from srgps.error_model import Model
from srgps.records import MAX_PAIRED, Paired
from srgps.stages.observables.arcs import MAX_GAP_S

# State `kind * slots + slot` is of that kind. One last state is the zenith delay that all satellites share.
AMBIGUITY, CARRIER, IONOSPHERE, TROPOSPHERE, CODE, CODE_BIAS, KINDS = 0, 2, 4, 5, 6, 7, 8
_MAX_SLOTS = MAX_PAIRED + 8
_MAX_STATES = KINDS * _MAX_SLOTS + 1
_UNKNOWN_M2 = 100.0**2

FILTER = np.dtype(
    [
        ("time_ns", "i8"),
        ("kept_ns", "i8"),  # When measurements were last taken in for good.
        ("slots", "i8"),  # The epoch's satellites come first, in its order, and then those lately lost.
        ("satellite", "i8", _MAX_SLOTS),
        ("seen_ns", "i8", _MAX_SLOTS),
        ("arc_ns", "i8", _MAX_SLOTS),  # The arc that the ambiguities belong to; 0 for none.
        ("state", "f8", _MAX_STATES),
        ("covariance", "f8", _MAX_STATES**2),
    ],
    align=True,
)


@kernel
def covariance_of(memory: Any) -> np.ndarray:
    """The states' covariance, as a square view."""
    size = KINDS * memory["slots"] + 1
    return memory["covariance"][: size * size].reshape((size, size))


@kernel
def forget(memory: Any, first_kind: int, end_kind: int, slot: int) -> None:
    """Give some states of one satellite their priors again."""
    covariance = covariance_of(memory)
    for kind in range(first_kind, end_kind):
        index = kind * memory["slots"] + slot
        for other in range(len(covariance)):
            covariance[index, other] = covariance[other, index] = 0.0
        memory["state"][index], covariance[index, index] = 0.0, _UNKNOWN_M2 if kind < CARRIER else 1.0


@kernel
def restart(memory: Any) -> None:
    """Forget everything."""
    memory["slots"], memory["state"][0], memory["covariance"][0] = 0, 0.0, 1.0


@vector_kernel
def propagate(memory: Any, model: Model, time_ns: int) -> None:
    """Let the Gauss-Markov errors fade, forwards or backwards in time."""
    slots, covariance = memory["slots"], covariance_of(memory)
    elapsed_s, size = abs(time_ns - memory["time_ns"]) * 1e-9, len(covariance)
    memory["time_ns"] = time_ns
    decay = np.ones(size)
    decay[CARRIER * slots : IONOSPHERE * slots] = math.exp(-elapsed_s / model["carrier_tau_s"])
    decay[IONOSPHERE * slots : CODE * slots] = decay[-1] = math.exp(-elapsed_s / model["slow_tau_s"])
    decay[CODE * slots : CODE_BIAS * slots] = math.exp(-elapsed_s / model["code_tau_s"])
    for i in range(size):
        own, row = decay[i], covariance[i]
        memory["state"][i] *= own
        for j in range(size):
            row[j] *= own * decay[j]
        row[i] += 1 - own * own


@kernel
def arrange(memory: Any, paired: Paired) -> None:
    """Give the epoch's satellites the first slots."""
    count, before = paired["count"], memory["slots"]
    old, slots = np.full(_MAX_SLOTS, -1), count
    for j in range(before):
        i = 0
        while i < count and paired["satellite"][i] != memory["satellite"][j]:
            i += 1
        if i < count:
            old[i], memory["seen_ns"][j] = j, paired["time_ns"]
        elif slots < _MAX_SLOTS and abs(paired["time_ns"] - memory["seen_ns"][j]) * 1e-9 < MAX_GAP_S:
            old[slots], memory["arc_ns"][j] = j, 0
            slots += 1
    same = slots == before
    for i in range(slots):
        same = same and old[i] == i
    if same:
        return

    source = np.full(KINDS * slots + 1, KINDS * before)
    satellite, seen_ns, arc_ns = memory["satellite"].copy(), memory["seen_ns"].copy(), memory["arc_ns"].copy()
    for i in range(slots):
        known = old[i] >= 0
        memory["satellite"][i] = satellite[old[i]] if known else paired["satellite"][i]
        memory["seen_ns"][i] = seen_ns[old[i]] if known else paired["time_ns"]
        memory["arc_ns"][i] = arc_ns[old[i]] if known else 0
        for kind in range(KINDS if known else 0):
            source[kind * slots + i] = kind * before + old[i]
    state, earlier = memory["state"].copy(), covariance_of(memory).copy()
    memory["slots"] = slots
    covariance = covariance_of(memory)
    for i in range(len(source)):
        memory["state"][i] = state[source[i]]
        for j in range(len(source)):
            covariance[i, j] = earlier[source[i], source[j]]
    for i in range(slots):
        if old[i] < 0:
            forget(memory, AMBIGUITY, KINDS, i)


@kernel
def start_arcs(memory: Any, paired: Paired) -> int:
    """Start the ambiguities of each new arc near carrier minus code. Returns how many differences are new."""
    count, slots, new = paired["count"], memory["slots"], 0
    for i in range(count):
        if memory["arc_ns"][i] == paired["arc_ns"][i]:
            continue
        forget(memory, AMBIGUITY, CARRIER, i)
        anchor = -1
        for j in range(count):
            if paired["group"][j] == paired["group"][i] and memory["arc_ns"][j] == paired["arc_ns"][j]:
                anchor = j
        for lane in range(2):
            start_m = paired["phase_m"][i, lane] - paired["code_m"][i, 0]
            if anchor >= 0:
                start_m += memory["state"][lane * slots + anchor]
                start_m -= paired["phase_m"][anchor, lane] - paired["code_m"][anchor, 0]
            memory["state"][lane * slots + i] = start_m
        memory["arc_ns"][i] = paired["arc_ns"][i]
        new += anchor >= 0
    return new
