"""A baseline between epochs, with a bound on the error of interpolating.

Between two epochs, a path misses its chord by `a s u / 2`, where `s` and `u` are the times to the two, and
`a` is a weighted mean of its acceleration. The cubic through four epochs is the chord plus that term, with
the acceleration that they show. Its error is therefore `s u / 2` times the error of that acceleration, for
which two things are allowed:

- the error model's acceleration, for motion that leaves no trace in the epochs;
- three times the most by which the acceleration at any epoch nearby differs from the one used. Three is the
  least factor that covers an instant change of velocity, of any size, anywhere between the two epochs.
"""

from typing import NamedTuple

import numpy as np

#: How many epochs on each side of an instant are looked at.
REACH = 5
_SUDDEN_FACTOR = 3.0
_GAP_INTERVALS = 2.5  # One missing epoch is bridged, and two are a gap.


class Interpolation(NamedTuple):
    """The value at an instant is the sum of `weights` times the values at `rows`."""

    rows: np.ndarray
    weights: np.ndarray
    #: The bounds on its error, vertical and horizontal, if the rows themselves had none.
    allowance_m: np.ndarray


def interpolate(
    seconds: np.ndarray, enu_m: np.ndarray, sound: np.ndarray, acceleration_m_s2: float, timing_s: float = 0.0
) -> Interpolation | None:
    """From epochs (n,) in seconds after an instant, of which only the `sound` are used. None in a gap.

    `timing_s` bounds the error of the instant itself.
    """
    rows = np.flatnonzero(sound)
    times_s, after = seconds[rows], int(np.searchsorted(seconds[rows], 0))
    if after < len(rows) and times_s[after] == 0 and not timing_s:
        return Interpolation(rows[after : after + 1], np.ones(1), np.zeros(2))
    if len(rows) < 3:
        return None
    steps_s = np.diff(times_s)
    joined = np.concatenate([[False], steps_s <= _GAP_INTERVALS * np.median(np.diff(seconds)), [False]])
    after += after < len(rows) and times_s[after] == 0 and not joined[after]  # The first epoch of a stretch.
    if not joined[after] or not (joined[after - 1] or joined[after + 1]):
        return None
    nodes = np.arange(after - 1 - joined[after - 1], after + 1 + joined[after + 1])
    weights = _lagrange_weights(times_s[nodes])

    velocities = np.diff(enu_m[rows], axis=0) / steps_s[:, None]
    seen = 2 * np.diff(velocities, axis=0) / (steps_s[:-1] + steps_s[1:])[:, None]  # At each inner epoch.
    shares = np.array([times_s[nodes[-1]], -times_s[nodes[0]]] if len(nodes) == 4 else [1.0])
    used = shares @ seen[nodes[:-2]] / shares.sum()
    unforeseen = acceleration_m_s2 + _SUDDEN_FACTOR * _largest(seen[joined[1:-2] & joined[2:-1]] - used)
    speeds = _largest(velocities[nodes[:-1]]) + unforeseen * steps_s[after - 1] / 2
    allowance_m = unforeseen * -times_s[after - 1] * times_s[after] / 2 + speeds * timing_s
    return Interpolation(rows[nodes], weights, allowance_m)


def _lagrange_weights(times_s: np.ndarray) -> np.ndarray:
    """Of the polynomial through these times, at time 0."""
    return np.array(
        [np.prod([other / (other - own) for other in times_s if other != own]) for own in times_s]
    )


def _largest(vectors: np.ndarray) -> np.ndarray:
    """The greatest vertical and horizontal sizes among east, north and up vectors (n, 3)."""
    return np.array([abs(vectors[:, 2]).max(), np.hypot(vectors[:, 0], vectors[:, 1]).max()])
