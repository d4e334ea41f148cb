"""Where the two antennas are, as smooth functions of the seconds since the start."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.constants import EARTH_RADIUS_M, NAUTICAL_MILE_M
from srgps.gnss.frames import local_axes, to_ecef
from srgps.numerics.matrices import dot
from srgps.simulation.scenario import Scenario
from srgps.stages.touchdown.stage import body_to_enu, local_frames

#: From the base antenna to the touchdown point: forward, starboard, down.
LEVER_ARM_M = (-60.0, -25.0, 3.0)
_AIRCRAFT_ANTENNA_M = 3.0  # Above its wheels.
_BASE_ANTENNA_M = np.array([20.0, 25.0, -22.0])  # From the point that the ship turns about.
_SEA_LEVEL_M = 30.0  # Above the ellipsoid.

_SHIP_M_S, _TURN_RADIUS_M, _FIRST_COURSE_RAD = 10.0, 60_000.0, math.radians(70)
# Each motion is a sum of waves: amplitude, period in seconds, phase in radians.
_ROLL_DEG = ((1.6, 17.0, 0.3), (0.6, 11.3, 2.0))
_PITCH_DEG = ((0.5, 10.5, 1.1), (0.2, 7.7, 4.0))
_YAW_DEG = ((0.4, 43.0, 0.7),)
_HEAVE_M = ((0.7, 10.1, 2.4), (0.3, 13.9, 5.1))

_CLOSING_M_S, _GLIDE_SLOPE, _DECK_ANGLE_RAD = 60.0, math.tan(math.radians(3.5)), math.radians(-9)
_FINAL_M, _HOLDING_RADIUS_M, _LEVEL_HEIGHT_M, _PUSHOVER_M = 10 * NAUTICAL_MILE_M, 4000.0, 366.0, 15.0
_WANDER_ACROSS_M, _WANDER_UP_M = ((6.0, 47.0, 1.0), (1.5, 19.0, 0.0)), ((2.5, 31.0, 2.0), (0.6, 13.0, 4.0))
_SETTLING_M = 1500.0  # Within this range the pilot's errors shrink, and the aircraft follows the deck.

_ESCORT_RANGE_M, _ESCORT_HEIGHT_M, _ESCORT_LAP_S = ((250.0, 410.0, 0.0),), ((50.0, 170.0, 1.0),), 240.0
_DRONE_EAST_M, _DRONE_CREEP_M, _DRONE_HEIGHT_M = ((80.0, 60.0, 0.0),), ((150.0, 1200.0, 0.0),), 60.0
_STATIC_BEARING_RAD, _STATIC_SLOPE_RAD = math.radians(50), math.radians(0.5)


def _waves(waves: tuple[tuple[float, float, float], ...], seconds: np.ndarray) -> np.ndarray:
    return np.sum(
        [size * np.sin(2 * math.pi * seconds / period + phase) for size, period, phase in waves], axis=0
    )


def local_offsets_m(origins_m: np.ndarray, offsets_m: np.ndarray) -> np.ndarray:
    """Earth-fixed offsets (n, 3) as east, north and up at their origins."""
    return np.einsum("nij,nj->ni", local_frames(origins_m), offsets_m)


class Motion:
    """The ship sails a wide circle, so that a run of any length stays near its site."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._moving = scenario.kind in ("approach", "escort")

    def attitude_rad(self, seconds: np.ndarray) -> np.ndarray:
        """The ship's heading, pitch and roll (3, n)."""
        swings = np.radians([_waves(waves, seconds) for waves in (_YAW_DEG, _PITCH_DEG, _ROLL_DEG)])
        swings *= self._moving
        swings[0] += self._course_rad(seconds)
        return swings

    def base_m(self, seconds: np.ndarray) -> np.ndarray:
        """The base antenna's Earth-fixed position (n, 3)."""
        return self._placed(seconds, self._on_ship_m(seconds, _BASE_ANTENNA_M))

    def touchdown_m(self, seconds: np.ndarray) -> np.ndarray:
        """The touchdown point's Earth-fixed position (n, 3)."""
        return self._placed(seconds, self._on_ship_m(seconds, _BASE_ANTENNA_M + LEVER_ARM_M))

    def rover_m(self, seconds: np.ndarray) -> np.ndarray:
        """The rover antenna's Earth-fixed position (n, 3)."""
        path = {
            "approach": self._approach_m,
            "escort": self._escort_m,
            "static": self._static_m,
            "drone": self._drone_m,
        }
        return self._placed(seconds, path[self._scenario.kind](seconds))

    def _course_rad(self, seconds: np.ndarray) -> np.ndarray:
        return _FIRST_COURSE_RAD + self._moving * _SHIP_M_S / _TURN_RADIUS_M * seconds

    def _placed(self, seconds: np.ndarray, local_m: np.ndarray) -> np.ndarray:
        """Earth-fixed positions of east, north and up offsets from the ship's mean position."""
        course, latitude = self._course_rad(seconds), math.radians(self._scenario.latitude_deg)
        radius = _TURN_RADIUS_M / EARTH_RADIUS_M
        north = radius * (np.sin(course) - math.sin(_FIRST_COURSE_RAD))
        east = radius * (math.cos(_FIRST_COURSE_RAD) - np.cos(course)) / math.cos(latitude)
        longitudes = math.radians(self._scenario.longitude_deg) + east
        return _from_local(latitude + north, longitudes, np.ascontiguousarray(local_m))

    def _on_ship_m(self, seconds: np.ndarray, point_m: np.ndarray) -> np.ndarray:
        local_m = body_to_enu(*self.attitude_rad(seconds)) @ point_m
        local_m[:, 2] += self._moving * _waves(_HEAVE_M, seconds)
        return local_m

    def _approach_m(self, seconds: np.ndarray) -> np.ndarray:
        """A holding circle, a level leg, then the glide path. The wheels touch as the run ends."""
        to_go_m = _CLOSING_M_S * (self._scenario.duration_s - seconds)
        circled = np.maximum(to_go_m - _FINAL_M, 0) / _HOLDING_RADIUS_M
        behind_m = np.minimum(to_go_m, _FINAL_M) + _HOLDING_RADIUS_M * np.sin(circled)
        height_m = -_PUSHOVER_M * np.logaddexp(
            -to_go_m * _GLIDE_SLOPE / _PUSHOVER_M, -_LEVEL_HEIGHT_M / _PUSHOVER_M
        )
        far = np.tanh((to_go_m / _SETTLING_M) ** 2)
        across_m = _HOLDING_RADIUS_M * (np.cos(circled) - 1) + far * _waves(_WANDER_ACROSS_M, seconds)
        height_m += far * _waves(_WANDER_UP_M, seconds) + _AIRCRAFT_ANTENNA_M

        course, point_m = self._course_rad(seconds), _BASE_ANTENNA_M + LEVER_ARM_M
        level = np.zeros_like(course)
        calm_m = body_to_enu(course, level, level) @ point_m
        aim_m = calm_m + (1 - far)[:, None] * (self._on_ship_m(seconds, point_m) - calm_m)
        offset_m = np.stack([-behind_m, across_m, -height_m], axis=1)
        return aim_m + np.einsum("nij,nj->ni", body_to_enu(course + _DECK_ANGLE_RAD, level, level), offset_m)

    def _escort_m(self, seconds: np.ndarray) -> np.ndarray:
        """A helicopter that circles the ship, 250 to 750 m away."""
        bearing, range_m = 2 * math.pi * seconds / _ESCORT_LAP_S, 500 + _waves(_ESCORT_RANGE_M, seconds)
        height_m = 120 + _waves(_ESCORT_HEIGHT_M, seconds)
        return np.stack([range_m * np.sin(bearing), range_m * np.cos(bearing), height_m], axis=1)

    def _drone_m(self, seconds: np.ndarray) -> np.ndarray:
        """Sweeps to and fro at up to 8 m/s, creeping north, 60 m above a base that stands still."""
        sweeps_m = _waves(_DRONE_EAST_M, seconds), _waves(_DRONE_CREEP_M, seconds)
        offset_m = np.stack([*sweeps_m, np.full_like(seconds, _DRONE_HEIGHT_M)], axis=1)
        return self._on_ship_m(seconds, _BASE_ANTENNA_M) + offset_m

    def _static_m(self, seconds: np.ndarray) -> np.ndarray:
        forward = body_to_enu(*np.array([_STATIC_BEARING_RAD, _STATIC_SLOPE_RAD, 0.0]))[:, 0]
        return self._on_ship_m(seconds, _BASE_ANTENNA_M) + self._scenario.distance_m * forward


@kernel
def _from_local(latitudes_rad: np.ndarray, longitudes_rad: np.ndarray, local_m: np.ndarray) -> np.ndarray:
    positions_m = np.empty((len(local_m), 3))
    for i in range(len(local_m)):
        origin_m = to_ecef(latitudes_rad[i], longitudes_rad[i], _SEA_LEVEL_M)
        axes = local_axes(latitudes_rad[i], longitudes_rad[i])
        for k in range(3):
            positions_m[i, k] = origin_m[k] + dot(axes[:, k], local_m[i])
    return positions_m
