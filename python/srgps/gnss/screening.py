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
_CLOCK_ALLOWANCE_M = 300.0  # The clocks of an SP3 file keep another time than the broadcast ones.
#: Two records are compared even if their spans must be stretched by this much to meet. The error of an orbit
#: grows with about the fourth power of the stretch.
_LONGEST_STRETCH = 2.0


@kernel
def contradicted(records: np.ndarray) -> np.ndarray:
    """Which records, of some in order of satellite and time, are wrong.

    Of two that disagree, one is wrong if the other alone is borne out, by a neighbour that would have shown
    so large an error. Health is taken at its word: an orbit may change while its satellite is out of service.
    """
    upheld_m, wrong = np.full(len(records), np.inf), np.zeros(len(records), np.bool_)
    disputes_m = np.zeros((len(records), _WITNESSES))
    for one in range(len(records)):
        for other in range(one + 1, min(one + 1 + _WITNESSES, len(records))):
            earlier, later = records[one], records[other]
            if earlier["satellite"] != later["satellite"] or not (earlier["healthy"] and later["healthy"]):
                break
            apart_m, limit_m = compare(earlier, later)
            twins = earlier["toe_ns"] == later["toe_ns"] and earlier["precise"] == later["precise"]
            if apart_m > limit_m:
                disputes_m[one, other - one - 1] = apart_m
            elif not twins:  # Two messages with one orbit in them are one witness.
                upheld_m[one], upheld_m[other] = min(upheld_m[one], limit_m), min(upheld_m[other], limit_m)
    for one in range(len(records)):
        for other in range(one + 1, min(one + 1 + _WITNESSES, len(records))):
            apart_m = disputes_m[one, other - one - 1]
            if (upheld_m[one] < apart_m) != (upheld_m[other] < apart_m):
                wrong[other if upheld_m[one] < apart_m else one] = True
    return wrong


@kernel
def compare(earlier: Ephemeris, later: Ephemeris) -> tuple[float, float]:
    """How far apart two records are where their spans meet, and how far sound ones may be."""
    after_s, before_s = span_s(earlier)[1], span_s(later)[0]
    stretch = (later["toe_ns"] - earlier["toe_ns"]) / SECOND_NS / (after_s + before_s)
    if stretch > _LONGEST_STRETCH:
        return 0.0, math.inf
    one_m, other_m = np.empty(3), np.empty(3)
    clock_s = satellite_state(earlier, earlier["toe_ns"], stretch * after_s, one_m)
    clock_s -= satellite_state(later, earlier["toe_ns"], stretch * after_s, other_m)
    apart_m = math.hypot(math.hypot(one_m[0] - other_m[0], one_m[1] - other_m[1]), one_m[2] - other_m[2])
    limit_m = _SIGMAS * math.hypot(orbit_sigma_m(earlier), orbit_sigma_m(later)) * max(stretch, 1.0) ** 4
    return max(apart_m, abs(clock_s) * LIGHT_M_S - _CLOCK_ALLOWANCE_M), limit_m
