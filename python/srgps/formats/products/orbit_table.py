"""From one satellite's tabulated orbit and clock to `EPHEMERIS` records."""

import numpy as np

from srgps.formats.orbit_fit import fit_positions
from srgps.gnss.orbits import EPHEMERIS
from srgps.gnss.signals import GLONASS, UNKNOWN_CHANNEL
from srgps.gnss.time import SECOND_NS

MIN_POINTS = 6  # Their 18 numbers settle a set's 15, and check it.
_POINTS, _POINTS_BETWEEN_SETS = 9, 4
_SPACING_NS = 900 * SECOND_NS  # Finer tables are thinned to this, so that an arc is two hours.
_LONGEST_GAP_NS = 2 * _SPACING_NS
_MAX_MISFIT_M = 2.0  # More than this is a manoeuvre or a damaged line.
_MAX_CLOCK_MISFIT_S = 2e-8
_ORBIT_RADII_M = (1.5e7, 6e7)
#: The table is of the centre of mass, from which the antenna lies this far across the line of sight.
_ANTENNA_SIGMA_M = 0.3
#: A day's file ends a quarter of an hour before the day does. A fit that runs on so far is worse by about
#: a metre, and by several times its own misfit.
_BEYOND_S, _BEYOND_SIGMA_M, _BEYOND_GROWTH = 900.0, 1.0, 10.0


def fit_table(
    satellite: int, times_ns: np.ndarray, positions_m: np.ndarray, clocks_s: np.ndarray
) -> np.ndarray:
    """Records, about one an hour, for times in order with Earth-fixed positions (n, 3) and clocks.

    NaN marks a missing value. An arc that has no clock, or that no orbit fits, gives a record that is not
    `healthy`. There is none where too few points follow one another.
    """
    radii_m = np.linalg.norm(positions_m, axis=1)
    known = np.flatnonzero((radii_m > _ORBIT_RADII_M[0]) & (radii_m < _ORBIT_RADII_M[1]))
    fitted = [np.zeros(0, EPHEMERIS)]
    for run in np.split(known, 1 + np.flatnonzero(np.diff(times_ns[known]) > _LONGEST_GAP_NS)):
        if len(run):
            spacing_ns = np.clip(np.ptp(times_ns[run]) // (_POINTS - 1), SECOND_NS, _SPACING_NS)
            run = run[np.unique((times_ns[run] - times_ns[run[0]]) // spacing_ns, return_index=True)[1]]
        if len(run) >= MIN_POINTS:
            fitted.append(_fit_run(satellite, times_ns[run], positions_m[run], clocks_s[run]))
    return np.concatenate(fitted, dtype=EPHEMERIS)


def _fit_run(
    satellite: int, times_ns: np.ndarray, positions_m: np.ndarray, clocks_s: np.ndarray
) -> np.ndarray:
    """A set for the middle of each of some overlapping arcs, and one for each end of the run."""
    points = min(_POINTS, len(times_ns))
    last = len(times_ns) - points
    arcs = np.array([0, *range(0, last, _POINTS_BETWEEN_SETS), last, last])[:, None] + np.arange(points)
    starts_ns, ends_ns = times_ns[arcs[:, 0]], times_ns[arcs[:, -1]]
    sets = np.zeros(len(arcs), EPHEMERIS)
    sets["satellite"], sets["precise"] = satellite, True
    sets["channel"] = UNKNOWN_CHANNEL if satellite // 100 == GLONASS else 0
    at_end, half_s = np.isin(np.arange(len(arcs)), (0, len(arcs) - 1)), (ends_ns - starts_ns) / 2 / SECOND_NS
    sets["toe_ns"] = sets["toc_ns"] = np.r_[times_ns[0], (starts_ns + ends_ns)[1:-1] // 2, times_ns[-1]]
    sets["reach_s"] = np.where(at_end, np.minimum(_BEYOND_S, half_s / 2), half_s)
    ages_s = (times_ns[arcs] - sets["toe_ns"][:, None]) / SECOND_NS
    misfit_m = fit_positions(sets, ages_s, positions_m[arcs])
    with np.errstate(all="ignore"):
        clock_misfit_s = _fit_clocks(sets, ages_s, clocks_s[arcs])
    sets["healthy"] = (misfit_m < _MAX_MISFIT_M) & (clock_misfit_s < _MAX_CLOCK_MISFIT_S)
    misfit_m = np.fmin(misfit_m, _MAX_MISFIT_M)
    sets["sigma_m"] = _ANTENNA_SIGMA_M + misfit_m + at_end * (_BEYOND_SIGMA_M + _BEYOND_GROWTH * misfit_m)
    return sets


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
