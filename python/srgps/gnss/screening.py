"""Finding the records that the same satellite's other records show to be wrong.

Merged navigation files often hold one, under the wrong satellite or the wrong date.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.orbits import Ephemeris, satellite_state
from srgps.gnss.time import SECOND_NS
from srgps.gnss.validity import orbit_sigma_m, span_s

_WITNESSES = 4  # On each side.
_SIGMAS = 10.0
_CLOCK_LIMIT_S = 300 / LIGHT_M_S  # The clocks of an SP3 file keep another time than the broadcast ones.
#: Two records are compared even if their spans must be stretched by this much to meet. The error of an orbit
#: grows with about the fourth power of the stretch.
_LONGEST_STRETCH = 2.0


@kernel
def contradicted(records: np.ndarray) -> np.ndarray:
    """Which records, of some in order of satellite and time, are wrong.

    One is so when no neighbour bears it out, and it disagrees with a neighbour that another does bear out.
    Health is taken at its word: an orbit may change while its satellite is out of service.
    """
    upheld, wrong = np.zeros(len(records), np.bool_), np.zeros(len(records), np.bool_)
    disputes = np.zeros((len(records), _WITNESSES), np.bool_)
    for one in range(len(records)):
        for step in range(min(_WITNESSES, len(records) - one - 1)):
            earlier, later = records[one], records[one + step + 1]
            if earlier["satellite"] != later["satellite"] or not (earlier["healthy"] and later["healthy"]):
                break
            misfit = _misfit(earlier, later)
            disputes[one, step] = misfit > 1
            twins = earlier["toe_ns"] == later["toe_ns"] and earlier["precise"] == later["precise"]
            if misfit <= 1 and not twins:  # Two messages with one orbit in them are one witness.
                upheld[one] = upheld[one + step + 1] = True
    for one in range(len(records)):
        for step in range(_WITNESSES):
            if disputes[one, step] and upheld[one] != upheld[one + step + 1]:
                wrong[one + step + 1 if upheld[one] else one] = True
    return wrong


@kernel
def _misfit(earlier: Ephemeris, later: Ephemeris) -> float:
    """How far two records differ where their spans meet, as a share of the limit. NaN if they do not meet."""
    after_s, before_s = span_s(earlier)[1], span_s(later)[0]
    stretch = (later["toe_ns"] - earlier["toe_ns"]) / SECOND_NS / (after_s + before_s)
    if stretch > _LONGEST_STRETCH:
        return math.nan
    one_m, other_m = np.empty(3), np.empty(3)
    clock_s = satellite_state(earlier, earlier["toe_ns"], stretch * after_s, one_m)
    clock_s -= satellite_state(later, earlier["toe_ns"], stretch * after_s, other_m)
    apart_m = math.hypot(math.hypot(one_m[0] - other_m[0], one_m[1] - other_m[1]), one_m[2] - other_m[2])
    limit_m = _SIGMAS * math.hypot(orbit_sigma_m(earlier), orbit_sigma_m(later)) * max(stretch, 1.0) ** 4
    return max(apart_m / limit_m, abs(clock_s) / _CLOCK_LIMIT_S)
