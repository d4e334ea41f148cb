"""What a receiver's antenna adds to each signal: its phase centre, and wind-up when it tilts."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from srgps.compiled import kernel
from srgps.errors import InputError
from srgps.gnss.signals import SYSTEMS

#: From an ANTEX antenna type to metres (system, band, `TERMS`): the phase centre's offsets east, north and
#: up, and then its variation at each of `ZENITHS_DEG`. The variations may be left off.
Calibrations = Mapping[str, np.ndarray]
#: From GPS times (n,) to an antenna's own east, north and up (n, 3, 3), as rows in the local frame.
Turning = Callable[[np.ndarray], np.ndarray]

_ZENITH_STEP_DEG = 5.0
ZENITHS_DEG = np.arange(0, 90 + _ZENITH_STEP_DEG, _ZENITH_STEP_DEG)
TERMS = 3 + len(ZENITHS_DEG)


def antenna_name(antenna: bytes) -> str:
    """The type in the `antenna` field of a record."""
    return antenna.decode("latin-1").rstrip("\0 ")


def with_antenna(epochs: np.ndarray, name: str | None) -> np.ndarray:
    """`EPOCH` records that name this antenna type in place of their own, if one is given."""
    if name:
        epochs = epochs.copy()
        epochs["antenna"] = list(name.encode("ascii").ljust(20, b"\0"))
    return epochs


def calibrated_as(calibrations: Calibrations, name: str) -> str | None:
    """The key that serves a type: its own, or else that of the same antenna with no radome."""
    keys = {key.upper().ljust(20): key for key in calibrations}
    name = name.upper().ljust(20)
    return keys.get(name, keys.get(name[:16] + "NONE", keys.get(name[:16].ljust(20))))


class Antennas:
    """One receiver's calibrations, looked up by the antenna type that its epochs name."""

    def __init__(self, calibrations: Calibrations | None, turning: Turning | None = None) -> None:
        self._calibrations, self._turning = calibrations, turning
        self._tables: dict[bytes, np.ndarray] = {}

    def table(self, antenna: bytes) -> np.ndarray:
        """The first argument of `antenna_terms`. An unknown type is refused: the other end's may be known."""
        if antenna not in self._tables:
            table = np.zeros((len(SYSTEMS), 10, TERMS))
            if self._calibrations is not None:
                key = calibrated_as(self._calibrations, antenna_name(antenna))
                if key is None:
                    raise InputError(
                        f"the antenna type {antenna_name(antenna)!r} is not in the ANTEX file, and to "
                        "correct one end alone would bias the baseline. Name the type, or use no ANTEX file."
                    )
                terms = np.nan_to_num(self._calibrations[key])
                table[: len(terms), :, : terms.shape[2]] = terms
            self._tables[antenna] = table
        return self._tables[antenna]

    def turns(self, time_ns: np.ndarray) -> np.ndarray:
        """The last argument of `antenna_terms` at each time. With no attitude, level and facing north."""
        turns = np.tile(np.eye(3), (len(time_ns), 1, 1)) if self._turning is None else self._turning(time_ns)
        return np.ascontiguousarray(turns)


@kernel
def _rotated(rows: np.ndarray, x: float, y: float, z: float) -> tuple[float, float, float]:
    return (
        rows[0, 0] * x + rows[0, 1] * y + rows[0, 2] * z,
        rows[1, 0] * x + rows[1, 1] * y + rows[1, 2] * z,
        rows[2, 0] * x + rows[2, 1] * y + rows[2, 2] * z,
    )


@kernel
def _dipole(turn: np.ndarray, east: float, north: float, up: float) -> complex:
    """An antenna's effective dipole (Wu and others, 1993) for a wave from a local direction.

    Its parts are along two axes across the wave: one level, and one in the satellite's vertical plane.
    """
    azimuth = math.atan2(east, north)
    level = _rotated(turn, math.cos(azimuth), -math.sin(azimuth), 0.0)
    steep = _rotated(turn, up * math.sin(azimuth), up * math.cos(azimuth), -math.hypot(east, north))
    return complex(steep[1] + level[0], level[1] - steep[0])


@kernel
def _tilt_wind_up_cycles(turn: np.ndarray, east: float, north: float, up: float) -> float:
    """The wind-up of a tilted antenna, less that of a level one with the same heading.

    What is left out, the heading and the satellite's yaw, cancels in double differences.
    """
    dipole = _dipole(turn, east, north, up)
    level_rad = math.atan2(turn[1, 0], turn[1, 1]) - math.atan2(east, north)
    return ((math.atan2(dipole.imag, dipole.real) - level_rad) / (2 * math.pi) + 0.5) % 1 - 0.5


@kernel
def antenna_terms(
    table: np.ndarray,
    satellite: int,
    band: int,
    axes: np.ndarray,
    sight: np.ndarray,
    turn: np.ndarray | None = None,
) -> tuple[float, float]:
    """Metres to add to a code and a carrier, and cycles to take from the carrier.

    `axes` (3, 3) is from `local_axes`, `sight` (3,) points at the satellite, and `turn` is one of `turns`.
    """
    east, north, up = _rotated(axes, sight[0], sight[1], sight[2])
    wound_cycles = 0.0
    if turn is not None:
        if turn[2, 2] < 1:
            wound_cycles = _tilt_wind_up_cycles(turn, east, north, up)
        east, north, up = _rotated(turn, east, north, up)
    terms = table[satellite // 100, band]
    steps = math.degrees(math.acos(min(max(up, 0.0), 1.0))) / _ZENITH_STEP_DEG
    step = min(int(steps), TERMS - 5) if steps > 0 else 0
    variation_m = terms[3 + step] + (steps - step) * (terms[4 + step] - terms[3 + step])
    return terms[0] * east + terms[1] * north + terms[2] * up - variation_m, wound_cycles
