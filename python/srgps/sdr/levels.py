"""The raw numbers of a channel: their spread, their offset from zero, and how often they hit their limit."""

from typing import NamedTuple

import numpy as np

from srgps.formats.samples.raw import Samples

_PIECES, _PIECE_SAMPLES = 32, 16_384
_DC_SIGMAS = 0.05
#: With at most so many levels, the share of the outer two that is still sound.
_OUTER_SHARES = ((2, 1.0), (4, 0.6), (16, 0.15), (np.inf, 0.01))


class Levels(NamedTuple):
    """From pieces spread over the whole recording."""

    pieces: np.ndarray  # (piece, sample, I or Q)
    dc: complex
    sigma: float  # Of I and of Q.
    steps: int  # How many different values there are.
    outer_share: float  # Of the numbers, those at the lowest or the highest value.

    @property
    def clipped(self) -> bool:
        """Whether the gain is too high for the converter."""
        return self.outer_share > next(share for most, share in _OUTER_SHARES if self.steps <= most)

    @property
    def has_dc(self) -> bool:
        """Whether the offset is a tone as strong as a satellite's whole signal, or more."""
        return abs(self.dc) > _DC_SIGMAS * self.sigma


def measure_levels(samples: Samples) -> Levels:
    """It reads half a million samples at most."""
    size = min(_PIECE_SAMPLES, len(samples))
    starts = np.linspace(0, len(samples) - size, min(_PIECES, len(samples) // size)).astype(int).tolist()
    pieces = np.array([samples.values(start, size) for start in starts])
    means, counts = pieces.mean(axis=(0, 1), dtype=float), np.unique(pieces, return_counts=True)[1]
    outer_share = min(float(counts[0] + counts[-1]) / pieces.size, 1.0)
    return Levels(pieces, complex(*means), float((pieces - means).std()), len(counts), outer_share)
