"""Every way in which satellite outages can thin a day's sky, with its probability."""

import functools
import itertools
import math

import numpy as np

from srgps.study.sky import Sky

#: The chance that 0, 1, 2, 3 or 4 satellites of the constellation are out (Heo and Pervan, Table I).
OUTAGE_PROBABILITIES = (0.95, 0.03, 0.012, 0.005, 0.003)

#: One epoch with some of its satellites out.
STATE = np.dtype(
    [
        ("epoch", "i4"),
        ("out", "i4"),  # A bit for each entry of the sky's row.
        ("weight", "f8"),  # The share of all time that it stands for.
        ("variance", "f8"),  # What sampling adds to the variance of a sum of weights that holds this one.
    ]
)

_SAMPLED_WEIGHT = 1.5e-6


def outage_states(sky: Sky, sampled: bool = False) -> np.ndarray:
    """`STATE` records whose weights sum to one.

    With `sampled`, each of the rarest is drawn with a chance in proportion to its weight, and stands for
    those not drawn (Horvitz and Thompson's estimator). The draw is the same at every call.
    """
    rng, parts = np.random.default_rng(0), []
    for in_view in np.unique(sky.counts).tolist():
        epochs = np.flatnonzero(sky.counts == in_view)
        for out in range(min(in_view + 1, len(OUTAGE_PROBABILITIES))):
            masks, weight = _masks(in_view, out), _probability(sky.satellites, in_view, out) / len(sky.counts)
            chance = min(weight / _SAMPLED_WEIGHT, 1.0) if sampled else 1.0
            if weight == 0:
                continue
            drawn = np.flatnonzero(rng.random(len(masks) * len(epochs)) < chance)
            part = np.empty(len(drawn), STATE)
            part["epoch"], part["out"] = epochs[drawn % len(epochs)], masks[drawn // len(epochs)]
            part["weight"], part["variance"] = weight / chance, (weight / chance) ** 2 * (1 - chance)
            parts.append(part)
    return np.concatenate(parts)


@functools.cache
def _masks(in_view: int, out: int) -> np.ndarray:
    return np.array([sum(1 << i for i in chosen) for chosen in itertools.combinations(range(in_view), out)])


def _probability(satellites: int, in_view: int, out: int) -> float:
    """That a given `out` of those in view are out, and no other in view is. All fail equally often."""
    total = 0.0
    for failed, probability in enumerate(OUTAGE_PROBABILITIES):
        failed = min(failed, satellites)
        if failed >= out:
            total += (
                probability * math.comb(satellites - in_view, failed - out) / math.comb(satellites, failed)
            )
    return total
