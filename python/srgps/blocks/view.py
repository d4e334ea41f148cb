"""What the display block hands to the panel that draws it."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class View:
    """What may be shown at one moment."""

    #: The newest `SOLUTION` record, or None when there is no fresh one; `notice` then says why.
    latest: np.void | None
    notice: str
    #: For each slot that has epochs, oldest first: its place from 0 to 1 (now), and its highest VPLs.
    places: np.ndarray
    vpl_m: np.ndarray  # Infinite where an epoch had no level.
    fault_free_vpl_m: np.ndarray
    val_m: float
