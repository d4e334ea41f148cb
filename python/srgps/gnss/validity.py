"""For how long an ephemeris holds, and how well."""

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.orbits import Ephemeris, stands_still
from srgps.gnss.time import SECOND_NS

#: No record is heeded further than this from its reference time.
MAX_AGE_NS = 4 * 3600 * SECOND_NS

#: How long before and after its reference time each system's records hold, in the order of `SYSTEMS`.
_SPANS_S = 60.0 * np.array([(120, 120), (60, 180), (60, 60), (60, 120), (30, 30)])
_SLACK_S = 60.0  # A record may be sent a little before its span opens.
#: The error of a broadcast orbit along each axis, within that span.
_SIGMAS_M = np.array([1.5, 1.0, 2.0, 2.0, 3.0])
_STANDING_SIGMA_M = 15.0  # Ranging from the ground hardly sees a geostationary satellite slide along.


@kernel
def span_s(ephemeris: Ephemeris) -> tuple[float, float]:
    """How long before and after its reference time a record holds."""
    if ephemeris["reach_s"] > 0:
        return float(ephemeris["reach_s"]), float(ephemeris["reach_s"])
    system = ephemeris["satellite"] // 100
    return _SPANS_S[system, 0] + _SLACK_S, _SPANS_S[system, 1] + _SLACK_S


@kernel
def covers(ephemeris: Ephemeris, time_ns: int) -> bool:
    """Whether a time lies within a record's span."""
    before_s, after_s = span_s(ephemeris)
    return -before_s * SECOND_NS <= time_ns - ephemeris["toe_ns"] <= after_s * SECOND_NS


@kernel
def orbit_sigma_m(ephemeris: Ephemeris) -> float:
    """The orbit's error along each axis. A single difference has this, times the baseline over the range."""
    if ephemeris["precise"] and not stands_still(ephemeris):
        return float(ephemeris["sigma_m"])
    usual_m = _STANDING_SIGMA_M if stands_still(ephemeris) else _SIGMAS_M[ephemeris["satellite"] // 100]
    return max(float(ephemeris["sigma_m"]), usual_m)
