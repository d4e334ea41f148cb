"""What the formats share that know only absolute positions, and have no field for a protection level."""

from enum import IntEnum

import numpy as np

from srgps.errors import log
from srgps.formats.outputs.columns import has_level
from srgps.formats.outputs.sink import TextSink
from srgps.records import Status
from srgps.stages.touchdown.stage import local_frames

#: Nominal, east, north and up, for a base that is placed by its own code.
CODE_POSITION_SIGMA_M = np.array([2.0, 2.0, 5.0])


class Grade(IntEnum):
    """What an epoch may be passed on as."""

    INVALID = 0  # No protection level.
    COARSE = 1  # A level above its limit.
    FLOAT = 2  # Available, with some or all ambiguities left float.
    FIXED = 3  # Available, and fixed.


def grades(solutions: np.ndarray) -> np.ndarray:
    """The `Grade` of each record."""
    cases = [~has_level(solutions), ~solutions["available"], solutions["status"] != Status.FIXED]
    return np.select(cases, [Grade.INVALID, Grade.COARSE, Grade.FLOAT], Grade.FIXED)


class AbsoluteSink(TextSink):
    """A sink whose sigmas are of the rover's place on the Earth, and so include the base's."""

    _warned = False

    def _covariance_enu_m2(self, solutions: np.ndarray) -> np.ndarray:
        """Of each absolute position (n, 3, 3); zero where there is no level."""
        rows = np.flatnonzero(has_level(solutions))
        axes, adrift = local_frames(solutions["base_m"][rows]), ~solutions["base_surveyed"][rows]
        covariance_m2 = np.zeros((len(solutions), 3, 3))
        covariance_m2[rows] = np.einsum("nai,nij,nbj->nab", axes, solutions["covariance_m2"][rows], axes)
        covariance_m2[rows[adrift]] += np.diag(CODE_POSITION_SIGMA_M**2)
        if adrift.any() and not self._warned:
            self._warned = True
            log.warning(
                "%s: latitude, longitude and height rest on the base's own code position, and are good to "
                "some metres only. For a base that stands still, give --base-position, --base-marker or "
                "--base-llh.",
                self._file.path,
            )
        return covariance_m2
