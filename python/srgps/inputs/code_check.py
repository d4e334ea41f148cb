"""Holding orbits against one epoch's code, to find those that cannot be their satellite's."""

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.constants import EARTH_RATE_RAD_S, LIGHT_M_S
from srgps.gnss.orbits import satellite_state

#: The atmosphere, a street's echoes and the orbits' usual errors together stay below this.
LIMIT_M = 300.0
_SYSTEM_LIMIT_M = 3000.0  # A receiver may delay a whole system by so much.
_NEAR_EARTH_M = (6.3e6, 6.5e6)
_FEWEST_AGREEING = 5
_TRIALS, _ITERATIONS = 120, 7


def code_verdicts(ephemerides: np.ndarray, time_ns: int, codes_m: np.ndarray) -> np.ndarray:
    """For each record and its satellite's pseudorange: 1 if they agree, -1 if not, and 0 if nothing tells.

    The receiver is where most satellites agree that it is, however wrong the others may be.
    """
    count = len(codes_m)
    if count < _FEWEST_AGREEING:
        return np.zeros(count, int)
    positions_m, ranges_m = _at_transmission(ephemerides, time_ns, codes_m)
    residuals_m = _residuals_m(positions_m, ranges_m, np.arange(count)[None])[0]
    if not (np.abs(residuals_m) < LIMIT_M / 3).all():
        fours = np.random.default_rng(0).random((_TRIALS, count)).argsort(axis=1)[:, :4]
        trials_m = _residuals_m(positions_m, ranges_m, fours)
        residuals_m = trials_m[np.fmin(np.abs(trials_m), LIMIT_M).sum(axis=1).argmin()]
    agree, systems = np.abs(residuals_m) < LIMIT_M, ephemerides["satellite"] // 100
    if agree.sum() < max(_FEWEST_AGREEING, count // 2 + 1):
        return np.zeros(count, int)
    for system in set(systems.tolist()) - set(systems[agree].tolist()):
        agree |= (systems == system) & (np.abs(residuals_m) < _SYSTEM_LIMIT_M)
    return np.where(agree, 1, -1)


@kernel
def _at_transmission(
    ephemerides: np.ndarray, time_ns: int, codes_m: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The satellites' positions (n, 3), and their pseudoranges without their clocks."""
    positions_m, ranges_m = np.empty((len(codes_m), 3)), np.empty(len(codes_m))
    for i in range(len(codes_m)):
        sent_s = -codes_m[i] / LIGHT_M_S - ephemerides[i]["af0"]
        ranges_m[i] = codes_m[i] + LIGHT_M_S * satellite_state(
            ephemerides[i], time_ns, sent_s, positions_m[i]
        )
    return positions_m, ranges_m


@np.errstate(all="ignore")
def _residuals_m(positions_m: np.ndarray, ranges_m: np.ndarray, subsets: np.ndarray) -> np.ndarray:
    """Every satellite's residual (m, n) at the position and clock that each subset (m, k) gives.

    They are NaN where that is not near the Earth's surface.
    """
    states_m, own = np.zeros((len(subsets), 4)), (np.arange(len(subsets))[:, None], subsets)
    swept = np.cross(positions_m, [0, 0, -EARTH_RATE_RAD_S / LIGHT_M_S])
    for _ in range(_ITERATIONS):
        sights = positions_m - states_m[:, None, :3]
        distances_m = np.linalg.norm(sights, axis=2)
        residuals_m = ranges_m - distances_m - states_m[:, :3] @ swept.T - states_m[:, 3:]
        rows = np.nan_to_num(np.dstack([-sights / distances_m[..., None], np.ones_like(distances_m)])[own])
        columns = rows.transpose(0, 2, 1)
        normal = columns @ rows + 1e-9 * np.eye(4)
        states_m += np.linalg.solve(normal, columns @ residuals_m[own][..., None])[..., 0]
    radii_m = np.linalg.norm(states_m[:, :3], axis=1, keepdims=True)
    return np.where((radii_m > _NEAR_EARTH_M[0]) & (radii_m < _NEAR_EARTH_M[1]), residuals_m, np.nan)
