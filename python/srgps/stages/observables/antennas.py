"""What a receiver's antenna adds to each signal."""

from collections.abc import Mapping

import numpy as np

from srgps.compiled import kernel
from srgps.errors import log
from srgps.gnss.signals import SYSTEMS
from srgps.numerics.matrices import dot

#: From an ANTEX antenna type to its phase-centre offsets (system, band, east-north-up).
Calibrations = Mapping[str, np.ndarray]


class Antennas:
    """One receiver's calibrations, looked up by the antenna type that its epochs name."""

    def __init__(self, calibrations: Calibrations | None) -> None:
        self._calibrations = calibrations
        self._tables: dict[bytes, np.ndarray] = {}

    def table(self, antenna: bytes) -> np.ndarray:
        """The first argument of `antenna_terms`."""
        if antenna not in self._tables:
            name = antenna.rstrip(b"\0").decode("latin-1").ljust(20)
            known = {key.ljust(20): value for key, value in (self._calibrations or {}).items()}
            offsets = known.get(name, known.get(name[:16] + "NONE"))
            if offsets is None and self._calibrations is not None:
                log.warning("antenna %r is not in the ANTEX file, so it gets no offset.", name.strip())
            offsets = np.zeros((len(SYSTEMS), 10, 3)) if offsets is None else offsets
            self._tables[antenna] = np.nan_to_num(np.array(offsets, float))
        return self._tables[antenna]


@kernel
def antenna_terms(
    table: np.ndarray, satellite: int, band: int, axes: np.ndarray, sight: np.ndarray
) -> tuple[float, float]:
    """Metres to add to a code and a carrier, and cycles to take from the carrier."""
    nearer_m = 0.0
    for axis in range(3):
        if table[satellite // 100, band, axis]:
            nearer_m += table[satellite // 100, band, axis] * dot(axes[axis], sight)
    return nearer_m, 0.0
