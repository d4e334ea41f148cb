"""The running mean of a constant on each satellite's arc, when only differences between satellites count.

The paper differences against a master that is always in view. Here each epoch's common term is estimated
from the arcs that continue and taken out, so no satellite is special, and arcs may have any lengths. The
covariance of the means is propagated exactly for Gauss-Markov errors at the times actually sampled. For
arcs of equal length and weight it is the discrete form of Heo and Pervan's eq. 32.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.record import Record
from srgps.records import MAX_SATELLITES

# A mean that is outvoted before it has this many samples starts again. Later it stays, in doubt.
_ESTABLISHED = 5

MEANS = np.dtype(
    [
        ("time_ns", "i8"),
        ("count", "i8"),
        ("satellite", "i8", MAX_SATELLITES),
        ("arc_ns", "i8", MAX_SATELLITES),
        ("mean", "f8", MAX_SATELLITES),
        ("weight", "f8", MAX_SATELLITES),  # The sum of the weights of the samples in the mean.
        ("credit", "i8", MAX_SATELLITES),  # A young arc's samples accepted, less those refused.
        ("doubt", "f8", MAX_SATELLITES),  # The squared miss of a refused sample, which may be the true one.
        ("covariance", "f8", (MAX_SATELLITES, MAX_SATELLITES)),  # Of the means' errors.
        ("cross", "f8", (MAX_SATELLITES, MAX_SATELLITES)),  # Of those with each unit Gauss-Markov process.
    ],
    align=True,
)


class Means(Record):
    """One `MEANS` record."""


@kernel
def _align(memory: Means, satellite: np.ndarray, arc_ns: np.ndarray) -> None:
    """Put the remembered arcs in this order. A new arc starts with no weight."""
    count, same = len(satellite), len(satellite) == memory["count"]
    old = np.full(count, -1)
    for i in range(count):
        for j in range(memory["count"]):
            if memory["satellite"][j] == satellite[i] and memory["arc_ns"][j] == arc_ns[i]:
                old[i] = j if memory["credit"][j] >= 0 else -1
        same = same and old[i] == i
    if same:
        return
    mean, weight, credit = memory["mean"].copy(), memory["weight"].copy(), memory["credit"].copy()
    covariance, cross = memory["covariance"].copy(), memory["cross"].copy()
    memory["count"] = count
    for i in range(count):
        memory["satellite"][i], memory["arc_ns"][i] = satellite[i], arc_ns[i]
        memory["mean"][i] = mean[old[i]] if old[i] >= 0 else 0.0
        memory["weight"][i] = weight[old[i]] if old[i] >= 0 else 0.0
        memory["credit"][i] = credit[old[i]] if old[i] >= 0 else 0
        for j in range(count):
            kept = old[i] >= 0 and old[j] >= 0
            memory["covariance"][i, j] = covariance[old[i], old[j]] if kept else 0.0
            memory["cross"][i, j] = cross[old[i], old[j]] if kept else 0.0


@kernel
def _common_term(
    memory: Means,
    members: np.ndarray,
    sample: np.ndarray,
    total: np.ndarray,
    limit: float,
    accepted: np.ndarray,
) -> tuple[float, np.ndarray]:
    """The weighted mean of the continuing arcs' innovations, and its weights. Refuses outlying samples."""
    share = np.zeros(len(members))
    while True:
        common = whole = 0.0
        voters = 0
        for a, i in enumerate(members):
            share[a] = (
                1 / (total[i] + 1 / memory["weight"][i]) if accepted[i] and memory["weight"][i] else 0.0
            )
            whole += share[a]
            voters += share[a] > 0
        worst, worst_sigmas = -1, limit
        for a, i in enumerate(members):
            share[a] /= max(whole, 1e-300)
            common += share[a] * (sample[i] - memory["mean"][i])
        for a, i in enumerate(members):
            if share[a] > 0 and voters > 2:
                spread = math.sqrt((total[i] + memory["covariance"][i, i]) * (1 - share[a]))
                sigmas = abs(sample[i] - memory["mean"][i] - common) / spread
                if sigmas > worst_sigmas:
                    worst, worst_sigmas = i, sigmas
        if worst < 0:
            return common, share
        accepted[worst] = False


@kernel
def _average_group(
    memory: Means, members: np.ndarray, sample: np.ndarray, sigma: np.ndarray, total: np.ndarray,
    limit: float, accepted: np.ndarray,
) -> None:  # fmt: skip
    """One step of e' = e + K (I - 1 w') (v - e), for the means' errors e and the samples' errors v."""
    common, share = _common_term(memory, members, sample, total, limit, accepted)
    size, covariance, cross = len(members), memory["covariance"], memory["cross"]
    gain = np.zeros(size)
    for a, i in enumerate(members):
        if memory["credit"][i] < _ESTABLISHED:
            memory["credit"][i] += 1 if accepted[i] else -1
        memory["doubt"][i] = 0.0 if accepted[i] else (sample[i] - common - memory["mean"][i]) ** 2
        if accepted[i]:
            memory["weight"][i] += 1 / total[i]
            gain[a] = 1 / (total[i] * memory["weight"][i])
            memory["mean"][i] += gain[a] * (sample[i] - common - memory["mean"][i])

    # With u = v - e: the covariances of u with e, with the processes and with itself, and their means by w.
    with_error, with_process, with_self = (
        np.empty((size, size)),
        np.empty((size, size)),
        np.empty((size, size)),
    )
    means = np.zeros((3, size))
    for a, i in enumerate(members):
        for b, j in enumerate(members):
            with_error[a, b] = sigma[i] * cross[j, i] - covariance[i, j]
            with_process[a, b] = (sigma[i] if a == b else 0.0) - cross[i, j]
            with_self[a, b] = (total[i] if a == b else 0.0) - sigma[j] * cross[i, j] - with_error[a, b]
            means[0, b] += share[a] * with_error[a, b]
            means[1, b] += share[a] * with_process[a, b]
            means[2, b] += share[a] * with_self[a, b]
    overall = 0.0
    for b in range(size):
        overall += share[b] * means[2, b]
    for a, i in enumerate(members):
        for b, j in enumerate(members):
            cross[i, j] += gain[a] * (with_process[a, b] - means[1, b])
            covariance[i, j] += (
                gain[a] * (with_error[a, b] - means[0, b])
                + gain[b] * (with_error[b, a] - means[0, a])
                + gain[a] * gain[b] * (with_self[a, b] - means[2, a] - means[2, b] + overall)
            )


@kernel
def average(
    memory: Means, time_ns: int, tau_s: float, satellite: np.ndarray, arc_ns: np.ndarray, group: np.ndarray,
    samples: np.ndarray, limit_sigmas: float,
) -> np.ndarray:  # fmt: skip
    """Take in one epoch. Afterwards `memory` is in its order. Returns which samples were accepted.

    The rows of `samples` (3, n) are the values, their Gauss-Markov sigmas, and their whole variances.
    """
    count = len(satellite)
    _align(memory, satellite, arc_ns)
    decay = math.exp(-abs(time_ns - memory["time_ns"]) * 1e-9 / tau_s)
    memory["time_ns"] = time_ns
    accepted, members, groups = np.ones(count, np.bool_), np.empty(count, np.int64), 0
    for i in range(count):
        groups = max(groups, group[i] + 1)
        for j in range(count):
            memory["cross"][i, j] *= decay
    for number in range(groups):
        size = 0
        for i in range(count):
            if group[i] == number:
                members[size] = i
                size += 1
        _average_group(memory, members[:size], samples[0], samples[1], samples[2], limit_sigmas, accepted)
    return accepted
