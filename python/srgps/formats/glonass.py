"""From GLONASS's broadcast state vectors, in the order and units of RINEX, to `EPHEMERIS` records.

Each state is integrated as the GLONASS ICD (edition 5.1, A.3.1.2) says, and a Keplerian set is fitted to the
path. PZ-90.11 is taken for WGS 84, from which it differs by centimetres.
"""

import numpy as np

from srgps.formats.orbit_fit import fit_positions, follow
from srgps.formats.time_systems import to_gps_time
from srgps.gnss.orbits import EPHEMERIS
from srgps.gnss.signals import GLONASS, LOWEST_CHANNEL
from srgps.gnss.time import SECOND_NS

#: The numbers of a record. `af0` is minus TauN and `af1` is GammaN. Lengths are in kilometres.
FIELDS = (
    "af0", "af1", "",
    "x", "vx", "ax", "health",
    "y", "vy", "ay", "channel",
    "z", "vz", "az",
)  # fmt: skip

_GM_M3_S2, _RADIUS_M, _J2, _EARTH_RATE_RAD_S = 3.986004418e14, 6_378_136.0, 1.08262575e-3, 7.292115e-5
_QUARTER_NS = 900 * SECOND_NS
_AGES_S = np.linspace(-1800.0, 1800.0, 9)
_NEAR_AGES_S = np.array([-0.5, 0.0, 0.5])
_STEPS_BETWEEN_AGES = 8
_MAX_MISFIT_M = 0.2
_ORBIT_RADII_M, _SPEEDS_M_S = (2.4e7, 2.7e7), (2e3, 5e3)
_LARGEST = {"af0": 2e-3, "af1": 1e-9, "ax": 1e-7, "ay": 1e-7, "az": 1e-7, "health": 1e5, "channel": 255}
_HIGHEST_CHANNEL_EVER = 24  # Those above 6 were given up by 2005.


def to_ephemerides(
    satellites: np.ndarray, toc_ns: np.ndarray, numbers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Records from rows of `FIELDS` and their reference times in UTC, and which are sound."""
    columns = {name: numbers[:, index] for index, name in enumerate(FIELDS) if name}
    channels = np.where(columns["channel"] > 127, columns["channel"] - 256, columns["channel"])  # Unsigned.
    sound = (satellites // 100 == GLONASS) & (satellites % 100 > 0) & (toc_ns >= 0)
    sound &= (channels >= LOWEST_CHANNEL) & (channels <= _HIGHEST_CHANNEL_EVER)
    for name, largest in _LARGEST.items():
        sound &= np.abs(columns[name]) <= largest
    with np.errstate(all="ignore"):
        vectors = [1e3 * np.column_stack([columns[kind + axis] for axis in "xyz"]) for kind in ("", "v", "a")]
        for vector, (low, high) in zip(vectors, (_ORBIT_RADII_M, _SPEEDS_M_S), strict=False):
            sound &= (low < (size := np.linalg.norm(vector, axis=1))) & (size < high)

    ephemerides = np.zeros(len(numbers), EPHEMERIS)
    ephemerides["satellite"] = satellites
    quarters = (toc_ns + _QUARTER_NS // 2) // _QUARTER_NS
    ephemerides["toe_ns"] = ephemerides["toc_ns"] = to_gps_time(quarters * _QUARTER_NS, "UTC")
    ephemerides["issue"] = (quarters + 12) % 96  # The quarter of the day in Moscow.
    if sound.any():
        sets = ephemerides[sound]
        sets["channel"], sets["healthy"] = channels[sound], columns["health"][sound] == 0
        ages_s = np.tile(_AGES_S, (len(sets), 1))
        misfit_m = fit_positions(sets, ages_s, _path_m(*(vector[sound] for vector in vectors)))
        # This clock has the relativistic term in it, which `satellite_state` will add.
        with np.errstate(all="ignore"):
            relativity_s = np.nan_to_num(follow(sets, ages_s)[1])
        sets["af2"], sets["af1"], sets["af0"] = np.polyfit(_AGES_S, -relativity_s.T, 2)
        sets["af0"] += columns["af0"][sound]
        sets["af1"] += columns["af1"][sound]
        ephemerides[sound] = sets
        sound[sound] = misfit_m < _MAX_MISFIT_M
    return ephemerides, sound


def to_numbers(ephemeris: np.void) -> tuple[int, np.ndarray]:
    """The reference time in UTC and the row of `FIELDS` that give this record's orbit and clock again."""
    positions_m, clocks_s = (found[0] for found in follow(np.array([ephemeris]), _NEAR_AGES_S[None]))
    step_s, position_m = _NEAR_AGES_S[2], positions_m[1]
    velocity_m_s = (positions_m[2] - positions_m[0]) / (2 * step_s)
    pull_m_s2 = (positions_m[2] - 2 * position_m + positions_m[0]) / step_s**2
    pull_m_s2 -= _rates(np.hstack([position_m, velocity_m_s]), np.zeros(3))[3:]
    x, y, z = np.column_stack([position_m, velocity_m_s, pull_m_s2]) / 1e3
    clock = (clocks_s[1], (clocks_s[2] - clocks_s[0]) / (2 * step_s), 0)
    toe_ns = int(ephemeris["toe_ns"])
    numbers = np.hstack([clock, x, not ephemeris["healthy"], y, ephemeris["channel"], z])
    return 2 * toe_ns - int(to_gps_time(toe_ns, "UTC")), numbers


def _path_m(position_m: np.ndarray, velocity_m_s: np.ndarray, pull_m_s2: np.ndarray) -> np.ndarray:
    """Positions (n, ages, 3) at `_AGES_S`, by Runge-Kutta steps both ways from states (n, 3) at age 0."""
    step_s = (_AGES_S[1] - _AGES_S[0]) / _STEPS_BETWEEN_AGES * np.array([-1, 1])[:, None]
    start = np.hstack([position_m, velocity_m_s]).T[:, None]
    state, pull, path = np.repeat(start, 2, axis=1), pull_m_s2.T[:, None], [position_m]
    for _ in range(len(_AGES_S) // 2):
        for _ in range(_STEPS_BETWEEN_AGES):
            first = _rates(state, pull)
            second = _rates(state + step_s / 2 * first, pull)
            third = _rates(state + step_s / 2 * second, pull)
            state = state + step_s / 6 * (first + 2 * (second + third) + _rates(state + step_s * third, pull))
        path = [state[:3, 0].T, *path, state[:3, 1].T]
    return np.stack(path, axis=1)


def _rates(state: np.ndarray, pull_m_s2: np.ndarray) -> np.ndarray:
    """Of position and velocity (6, ...), under gravity with J2 and the Moon's and Sun's pull, Earth-fixed."""
    x, y, z, vx, vy, vz = state
    squared, rate = x * x + y * y + z * z, _EARTH_RATE_RAD_S
    central = _GM_M3_S2 / (squared * np.sqrt(squared))
    oblate = 1.5 * _J2 * central * _RADIUS_M**2 / squared
    inward = central + oblate * (1 - 5 * z * z / squared)
    ax = (rate**2 - inward) * x + 2 * rate * vy + pull_m_s2[0]
    ay = (rate**2 - inward) * y - 2 * rate * vx + pull_m_s2[1]
    return np.stack([vx, vy, vz, ax, ay, pull_m_s2[2] - (inward + 2 * oblate) * z])
