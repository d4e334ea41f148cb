"""What a protection level is made of: its square, split by source."""

import numpy as np

from srgps.formats.outputs.columns import FAULT_FREE_LEVELS, LEVELS, has_level
from srgps.records import SOURCES

HORIZONTAL, VERTICAL = 0, 1
LEVEL_NAMES = "HPL", "VPL"
FAULT = SOURCES
#: Each `Source`, and then `FAULT`.
PARTS = (
    "ionosphere",
    "troposphere",
    "carrier noise",
    "antennas",
    "unfixed integers",
    "the base's age",
    "the fault allowance",
)


def both_levels(solutions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The levels, and the fault-free ones, each (n, 2) with the horizontal first. NaN where there is none."""
    protected = has_level(solutions)[:, None]
    levels_m, free_m = (
        np.column_stack([solutions[name] for name in names[::-1]]) for names in (LEVELS, FAULT_FREE_LEVELS)
    )
    return np.where(protected & (levels_m > 0), levels_m, np.nan), np.where(
        protected & (free_m > 0), free_m, np.nan
    )


def level_shares(solutions: np.ndarray) -> np.ndarray:
    """The share (n, 2, parts) of each level's square that each of `PARTS` has. NaN where there is no split.

    The sources share the fault-free level's square as they do the variance. The rest allows for a fault.
    """
    levels_m, free_m = both_levels(solutions)
    sources = solutions["variance_shares"]
    split = solutions["banked"][:, None] & (sources.sum(axis=2) > 0)
    free = np.where(split, np.minimum(free_m / levels_m, 1) ** 2, np.nan)[..., None]
    return np.concatenate([free * sources, 1 - free], axis=2)
