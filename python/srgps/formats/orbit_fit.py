"""Broadcast-style sets fitted to orbits given point by point, as control segments make them."""

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.constants import EARTH_GM_M3_S2, EARTH_RATE_RAD_S
from srgps.gnss.orbits import EQUATORIAL_RAD, satellite_state

_ITERATIONS = 6
_HOUR_S = 3600.0
_CORRECTIONS = ("delta_n", "omega_dot", "i_dot", "cuc", "cus", "cic", "cis", "crc", "crs")
#: A change of each parameter that moves a satellite by about a metre. The first six are equinoctial elements.
_STEPS = np.array([1e-4, *[4e-8] * 5, *[1e-11] * 3, *[4e-8] * 4, 1.0, 1.0])
#: An equatorial orbit has no clear node, so steps along the parameters that depend on it must be held back.
_DAMPING, _EQUATORIAL_DAMPING, _NO_NODE_RAD = 1e-12, 1e-7, 0.02


@np.errstate(all="ignore")
def fit_positions(sets: np.ndarray, ages_s: np.ndarray, wanted_m: np.ndarray) -> np.ndarray:
    """Give each set the elements that pass through its Earth-fixed positions (n, m, 3) at its ages (n, m).

    This is Gauss-Newton, from the osculating elements. Returns each set's largest misfit, which may be NaN.
    """
    parameters = np.zeros((len(sets), len(_STEPS)))
    parameters[:, :6] = _osculating(sets, ages_s, wanted_m)
    equatorial = np.hypot(parameters[:, 3], parameters[:, 4]) < _NO_NODE_RAD
    damping = np.where(equatorial, _EQUATORIAL_DAMPING, _DAMPING)
    for iteration in range(_ITERATIONS):
        if iteration == 0 or equatorial.any():  # Other orbits' slopes hardly change.
            gains = _gains(sets, ages_s, parameters, damping)
        _set_elements(sets, parameters)
        misses_m = (wanted_m - follow(sets, ages_s)[0]).reshape(len(sets), -1, 1)
        parameters += _STEPS * (gains @ misses_m)[..., 0]
    _set_elements(sets, parameters)
    return np.linalg.norm(follow(sets, ages_s)[0] - wanted_m, axis=2).max(axis=1)


def _gains(sets: np.ndarray, ages_s: np.ndarray, parameters: np.ndarray, damping: np.ndarray) -> np.ndarray:
    """The least-squares steps (n, parameters, 3 m) for each metre that a position is missed by."""
    trials = np.vstack([np.zeros(len(_STEPS)), np.diag(_STEPS)])
    tried = np.repeat(sets, len(trials))
    _set_elements(tried, (parameters[:, None] + trials).reshape(len(tried), -1))
    found_m = follow(tried, np.repeat(ages_s, len(trials), axis=0))[0].reshape(len(sets), len(trials), -1)
    slopes = np.nan_to_num(found_m[:, 1:] - found_m[:, :1]).clip(-1e3, 1e3)
    normal = slopes @ slopes.transpose(0, 2, 1)
    normal += np.eye(len(_STEPS)) * (damping * (1 + np.trace(normal, axis1=1, axis2=2)))[:, None, None]
    return np.linalg.solve(normal, slopes)


def _osculating(sets: np.ndarray, ages_s: np.ndarray, positions_m: np.ndarray) -> np.ndarray:
    """Equinoctial elements (n, 6) at the reference time, which round and equatorial orbits have too."""
    powers = (ages_s[..., None] / _HOUR_S) ** np.arange(ages_s.shape[1])
    position, velocity = np.linalg.solve(powers, positions_m).transpose(1, 0, 2)[:2]
    velocity = velocity / _HOUR_S + np.cross([0, 0, EARTH_RATE_RAD_S], position)

    # Each system has its own frame for elements. Find its axes from where a circular orbit puts a satellite.
    radius, momentum = np.linalg.norm(position, axis=1), np.cross(position, velocity)
    equatorial = momentum[:, 2] > np.cos(EQUATORIAL_RAD) * np.linalg.norm(momentum, axis=1)
    probe, axes = sets.copy(), []
    probe["sqrt_a"] = np.where(equatorial, np.sqrt(radius), 1)
    for probe["m0"] in (0, np.pi / 2):
        axes.append(follow(probe, np.zeros((len(sets), 1)))[0][:, 0] / probe["sqrt_a"][:, None] ** 2)
    frame = np.stack([*axes, np.cross(axes[0], axes[1])], axis=1)
    position, velocity = (np.einsum("nij,nj->ni", frame, vector) for vector in (position, velocity))

    momentum = np.cross(position, velocity)
    axis = 1 / (2 / radius - (velocity**2).sum(axis=1) / EARTH_GM_M3_S2)
    inclination = np.arctan2(np.hypot(momentum[:, 0], momentum[:, 1]), momentum[:, 2])
    node = np.arctan2(momentum[:, 0], -momentum[:, 1])
    e_sin, e_cos = (position * velocity).sum(axis=1) / np.sqrt(EARTH_GM_M3_S2 * axis), 1 - radius / axis
    e, eccentric = np.hypot(e_sin, e_cos), np.arctan2(e_sin, e_cos)
    to_node = np.stack([np.cos(node), np.sin(node), np.zeros(len(sets))], axis=1)
    across = (np.cross(to_node, position) * momentum).sum(axis=1) / np.linalg.norm(momentum, axis=1)
    latitude = np.arctan2(across, (to_node * position).sum(axis=1))
    perigee = node + latitude - np.arctan2(np.sqrt(1 - e**2) * np.sin(eccentric), np.cos(eccentric) - e)
    return np.stack(
        [
            np.sqrt(axis), e * np.cos(perigee), e * np.sin(perigee),
            inclination * np.cos(node), inclination * np.sin(node), perigee + eccentric - e_sin,
        ],
        axis=1,
    )  # fmt: skip


def _set_elements(sets: np.ndarray, parameters: np.ndarray) -> None:
    sets["sqrt_a"], e_cos, e_sin, i_cos, i_sin, longitude = parameters.T[:6]
    perigee, node = np.arctan2(e_sin, e_cos), np.arctan2(i_sin, i_cos)
    sets["e"], sets["i0"] = np.hypot(e_cos, e_sin), np.hypot(i_cos, i_sin)
    sets["omega0"], sets["omega"] = node, perigee - node
    sets["m0"] = (longitude - perigee + np.pi) % (2 * np.pi) - np.pi
    for name, values in zip(_CORRECTIONS, parameters.T[6:], strict=True):
        sets[name] = values


@kernel
def follow(sets: np.ndarray, ages_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each set's positions (n, m, 3) and clocks (n, m), at its own row of ages (n, m)."""
    positions_m, clocks_s = np.empty((len(sets), ages_s.shape[1], 3)), np.empty(ages_s.shape)
    for row in range(len(sets)):
        for column in range(ages_s.shape[1]):
            clocks_s[row, column] = satellite_state(
                sets[row], sets[row]["toe_ns"], ages_s[row, column], positions_m[row, column]
            )
    return positions_m, clocks_s
