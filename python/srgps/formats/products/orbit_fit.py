"""Broadcast-style sets fitted to tabulated orbits and clocks, which is how control segments make them too."""

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.constants import EARTH_GM_M3_S2, EARTH_RATE_RAD_S
from srgps.gnss.orbits import EPHEMERIS, satellite_state
from srgps.gnss.time import SECOND_NS

_POINTS = 9
_SPACING_NS = 900 * SECOND_NS  # Finer tables are thinned to this, so that an arc is two hours.
_LONGEST_ARC_NS = 4 * 3600 * SECOND_NS
_POINTS_BETWEEN_SETS = 4
_ITERATIONS = 6
_MAX_MISFIT_M = 2.0  # More than this is a manoeuvre or a damaged line.
_MAX_CLOCK_MISFIT_S = 2e-8
_ORBIT_RADII_M = (1.5e7, 6e7)
_HOUR_S = 3600.0
_CORRECTIONS = ("delta_n", "omega_dot", "i_dot", "cuc", "cus", "cic", "cis", "crc", "crs")
#: A change of each parameter that moves a satellite by about a metre. The first six are equinoctial elements.
_STEPS = np.array([1e-4, *[4e-8] * 5, *[1e-11] * 3, *[4e-8] * 4, 1.0, 1.0])
#: An equatorial orbit has no clear node, so steps along the parameters that depend on it must be held back.
_DAMPING, _EQUATORIAL_DAMPING, _EQUATORIAL_RAD = 1e-12, 1e-7, 0.02


def fit_orbit(
    satellite: int, times_ns: np.ndarray, positions_m: np.ndarray, clocks_s: np.ndarray
) -> np.ndarray:
    """`EPHEMERIS` records, about one an hour, for increasing times with Earth-fixed positions (n, 3).

    NaN marks a missing value. Records that are marked unhealthy fence off the times that no fit covers.
    """
    radii_m = np.linalg.norm(positions_m, axis=1)
    known = np.flatnonzero((radii_m > _ORBIT_RADII_M[0]) & (radii_m < _ORBIT_RADII_M[1]))
    known = known[np.unique(times_ns[known] // _SPACING_NS, return_index=True)[1]]
    if len(known) < _POINTS:
        return np.zeros(0, EPHEMERIS)
    centres = np.unique([*range(0, len(known), _POINTS_BETWEEN_SETS), len(known) - 1])
    arcs = known[np.clip(centres - _POINTS // 2, 0, len(known) - _POINTS)[:, None] + np.arange(_POINTS)]
    sets = np.zeros(len(arcs), EPHEMERIS)
    sets["satellite"] = satellite
    sets["toe_ns"] = sets["toc_ns"] = times_ns[known[centres]]
    ages_s = (times_ns[arcs] - sets["toe_ns"][:, None]) / SECOND_NS
    with np.errstate(all="ignore"):
        misfit_m = _fit_positions(sets, ages_s, positions_m[arcs])
        clock_misfit_s = _fit_clocks(sets, ages_s, clocks_s[arcs])
    short = np.ptp(times_ns[arcs], axis=1) <= _LONGEST_ARC_NS
    sets["healthy"] = short & (misfit_m < _MAX_MISFIT_M) & (clock_misfit_s < _MAX_CLOCK_MISFIT_S)
    # The nearest record is used, so one that is two spacings past an end lets the last fit reach one further.
    fences = sets[[0, -1]]
    fences["toe_ns"] += 2 * np.array([-_SPACING_NS, _SPACING_NS])
    fences["healthy"] = False
    return np.concatenate([fences[:1], sets, fences[1:]], dtype=EPHEMERIS)


def _fit_positions(sets: np.ndarray, ages_s: np.ndarray, wanted_m: np.ndarray) -> np.ndarray:
    """Gauss-Newton on each arc, from its osculating elements. Returns each one's largest misfit."""
    parameters = np.zeros((len(sets), len(_STEPS)))
    parameters[:, :6] = _osculating(sets, ages_s, wanted_m)
    trials = np.vstack([np.zeros(len(_STEPS)), np.diag(_STEPS)])
    equatorial = np.hypot(parameters[:, 3], parameters[:, 4]) < _EQUATORIAL_RAD
    damping = np.where(equatorial, _EQUATORIAL_DAMPING, _DAMPING)
    for _ in range(_ITERATIONS):
        tried = np.repeat(sets, len(trials))
        _set_elements(tried, (parameters[:, None] + trials).reshape(len(tried), -1))
        found_m = _positions_m(tried, np.repeat(ages_s, len(trials), axis=0)).reshape(
            len(sets), len(trials), -1
        )
        slopes = np.nan_to_num(found_m[:, 1:] - found_m[:, :1]).clip(-1e3, 1e3)
        normal = slopes @ slopes.transpose(0, 2, 1)
        normal += np.eye(len(_STEPS)) * (damping * (1 + np.trace(normal, axis1=1, axis2=2)))[:, None, None]
        misses_m = wanted_m.reshape(len(sets), -1) - found_m[:, 0]
        parameters += _STEPS * np.linalg.solve(normal, slopes @ misses_m[..., None])[..., 0]
    _set_elements(sets, parameters)
    return np.linalg.norm(_positions_m(sets, ages_s) - wanted_m, axis=2).max(axis=1)


def _osculating(sets: np.ndarray, ages_s: np.ndarray, positions_m: np.ndarray) -> np.ndarray:
    """Equinoctial elements (n, 6) at the reference time, which round and equatorial orbits have too."""
    powers = (ages_s[..., None] / _HOUR_S) ** np.arange(_POINTS)
    position, velocity = np.linalg.solve(powers, positions_m).transpose(1, 0, 2)[:2]
    velocity = velocity / _HOUR_S + np.cross([0, 0, EARTH_RATE_RAD_S], position)

    # Each system has its own frame for elements. Find its axes from where a circular orbit puts a satellite.
    probe, axes = sets.copy(), []
    for probe["sqrt_a"], probe["m0"] in ((1, 0), (1, np.pi / 2)):
        axes.append(_positions_m(probe, np.zeros((len(sets), 1)))[:, 0])
    frame = np.stack([*axes, np.cross(axes[0], axes[1])], axis=1)
    position, velocity = (np.einsum("nij,nj->ni", frame, vector) for vector in (position, velocity))

    radius, momentum = np.linalg.norm(position, axis=1), np.cross(position, velocity)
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
    sets["omega0"], sets["omega"], sets["m0"] = node, perigee - node, longitude - perigee
    for name, values in zip(_CORRECTIONS, parameters.T[6:], strict=True):
        sets[name] = values


def _fit_clocks(sets: np.ndarray, ages_s: np.ndarray, clocks_s: np.ndarray) -> np.ndarray:
    """A line through each arc's clocks, which like broadcast ones lack the relativistic term."""
    known = np.isfinite(clocks_s)
    count, clocks_s = known.sum(axis=1), np.where(known, clocks_s, 0)
    middle_s, mean_s = (ages_s * known).sum(axis=1) / count, clocks_s.sum(axis=1) / count
    centred_s = (ages_s - middle_s[:, None]) * known
    sets["af1"] = (centred_s * clocks_s).sum(axis=1) / (centred_s**2).sum(axis=1)
    sets["af0"] = mean_s - sets["af1"] * middle_s
    misfit_s = np.abs(sets["af0"][:, None] + sets["af1"][:, None] * ages_s - clocks_s) * known
    return np.where(count >= 3, misfit_s.max(axis=1), np.inf)


@kernel
def _positions_m(sets: np.ndarray, ages_s: np.ndarray) -> np.ndarray:
    """Where each set puts its satellite (n, m, 3), at its own row of ages (n, m)."""
    positions_m = np.empty((len(sets), ages_s.shape[1], 3))
    for row in range(len(sets)):
        for column in range(ages_s.shape[1]):
            satellite_state(sets[row], sets[row]["toe_ns"], ages_s[row, column], positions_m[row, column])
    return positions_m
