"""Touchdown point: moves the baseline's origin from the base antenna to a point on the ship's deck."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from srgps.errors import InputError
from srgps.gnss.frames import local_axes, to_geodetic
from srgps.gnss.time import SECOND_NS
from srgps.ranges import check_range
from srgps.records import Reason

#: Attitude is not interpolated between samples that are further apart: a ship rolls in 6 to 20 s.
MAX_ATTITUDE_GAP_S = 2.0
LEVER_SIGMA_M = 0.02
_SAME_INSTANT_NS = 1_000_000  # Solution times are rounded to this.
_LEAST_ACCELERATION_RAD_S2 = np.radians(0.1)
_UNKNOWN_ACCELERATION_RAD_S2 = np.radians(3.0)


@dataclass(frozen=True)
class Attitude:
    """A ship's heading, pitch and roll (n, 3) with their sigmas, at strictly increasing GPS times (n,).

    Heading is clockwise from true north, pitch is bow up, and roll is starboard down.
    """

    time_ns: np.ndarray
    angles_rad: np.ndarray
    sigma_rad: np.ndarray


def body_to_enu(heading_rad: np.ndarray, pitch_rad: np.ndarray, roll_rad: np.ndarray) -> np.ndarray:
    """Rotations (..., 3, 3) that take forward, starboard, down to east, north, up."""
    # Contiguous copies, since NumPy's last bit depends on where a strided argument lies in memory.
    heading_rad, pitch_rad, roll_rad = np.array(np.broadcast_arrays(heading_rad, pitch_rad, roll_rad))
    level_starboard = _level_starboard(heading_rad)
    level = np.cos(pitch_rad)
    forward = np.stack([np.sin(heading_rad) * level, np.cos(heading_rad) * level, np.sin(pitch_rad)], -1)
    unrolled_down = np.cross(forward, level_starboard)
    cosine, sine = np.cos(roll_rad)[..., None], np.sin(roll_rad)[..., None]
    starboard = cosine * level_starboard + sine * unrolled_down
    return np.stack([forward, starboard, cosine * unrolled_down - sine * level_starboard], -1)


def local_frames(ecef_m: np.ndarray) -> np.ndarray:
    """The `local_axes` (n, 3, 3) at each Earth-fixed position (n, 3)."""
    return np.array([local_axes(*to_geodetic(position_m)[:2]) for position_m in ecef_m]).reshape(-1, 3, 3)


def _level_starboard(heading_rad: np.ndarray) -> np.ndarray:
    return np.stack([np.cos(heading_rad), -np.sin(heading_rad), np.zeros_like(heading_rad)], -1)


class Touchdown:
    """Turns `FIXED` records into ones whose base is the touchdown point, one for one.

    `lever_arm_m` runs from the base antenna to that point: forward, starboard, down. `lever_sigma_m` is the
    sigma of each of its parts, and should allow for the hull's flexing.
    """

    def __init__(
        self, lever_arm_m: Sequence[float], attitude: Attitude, lever_sigma_m: float = LEVER_SIGMA_M
    ) -> None:
        if not hasattr(lever_arm_m, "__len__") or len(lever_arm_m) != 3:
            raise InputError(
                f"the lever arm is {lever_arm_m!r}, but must be three numbers: forward, starboard, down."
            )
        for part_m in lever_arm_m:
            check_range("each part of the lever arm", part_m, -1000, 1000)
        check_range("the lever arm's sigma", lever_sigma_m, 0, 100)
        self._lever_m = np.array(lever_arm_m, float)
        self._lever_variance_m2 = float(lever_sigma_m) ** 2
        self._time_ns, self._sigma_rad = attitude.time_ns, attitude.sigma_rad
        self._angles_rad = np.unwrap(attitude.angles_rad, axis=0)
        self._acceleration_rad_s2 = _accelerations(self._time_ns, self._angles_rad)

    def process(self, fixed: np.ndarray) -> np.ndarray:
        """The next batch. An epoch with no attitude gets `Reason.NO_ATTITUDE`."""
        moved = fixed.copy()
        moved["touchdown"] = True
        angles_rad, variance_rad2, known = self._interpolate(moved["time_ns"])
        # An alert keeps its reason, because the next stage remembers alerts, but it has no baseline either.
        moved["reason"][~known & (moved["reason"] == Reason.NONE)] = Reason.NO_ATTITUDE
        moved["baseline_m"][~known] = moved["covariance_m2"][~known] = np.nan
        rows = np.flatnonzero(known)
        if len(rows):
            arm_m, covariance_m2 = self._arm(angles_rad[rows], variance_rad2[rows])
            axes = local_frames(moved["base_m"][rows])
            arm_m = (axes * arm_m[:, :, None]).sum(axis=1)
            moved["base_m"][rows] += arm_m
            moved["baseline_m"][rows] -= arm_m
            added_m2 = np.stack([covariance_m2[:, 0, 0] + covariance_m2[:, 1, 1], covariance_m2[:, 2, 2]], 1)
            moved["subset_variance_m2"][rows] += added_m2[:, None]
            moved["covariance_m2"][rows] += np.einsum("nia,nij,njb->nab", axes, covariance_m2, axes)
        return moved

    def _interpolate(self, time_ns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Angles (n, 3), their variances, and whether samples surround each time closely enough."""
        following = np.searchsorted(self._time_ns, time_ns)
        before, after = np.maximum(following - 1, 0), np.minimum(following, len(self._time_ns) - 1)
        since_ns, until_ns = time_ns - self._time_ns[before], self._time_ns[after] - time_ns
        gap_ns = since_ns + until_ns
        known = (gap_ns > 0) & (gap_ns <= MAX_ATTITUDE_GAP_S * SECOND_NS + _SAME_INSTANT_NS)
        known |= np.minimum(abs(since_ns), abs(until_ns)) <= _SAME_INSTANT_NS
        share = np.clip(since_ns / np.maximum(gap_ns, 1), 0, 1)[:, None]
        angles_rad = (1 - share) * self._angles_rad[before] + share * self._angles_rad[after]
        # This sigma holds however the two samples' errors are correlated.
        sigma_rad = (1 - share) * self._sigma_rad[before] + share * self._sigma_rad[after]
        # A chord misses a curve by half its acceleration times the times to both ends.
        acceleration = np.maximum(self._acceleration_rad_s2[before], self._acceleration_rad_s2[after])
        chord_rad = acceleration * (since_ns / SECOND_NS * (until_ns / SECOND_NS) / 2)[:, None]
        return angles_rad, sigma_rad**2 + chord_rad**2, known

    def _arm(self, angles_rad: np.ndarray, variance_rad2: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lever arm in east, north and up (n, 3), and its covariance (n, 3, 3)."""
        rotation = body_to_enu(*angles_rad.T)
        arm_m = (rotation * self._lever_m).sum(axis=2)
        down = np.broadcast_to([0.0, 0.0, -1.0], arm_m.shape)
        pivots = np.stack([down, _level_starboard(angles_rad[:, 0]), rotation[:, :, 0]], 1)
        swing_m = np.cross(pivots, arm_m[:, None, :])  # For one radian of heading, pitch and roll.
        covariance_m2 = np.einsum("nka,nk,nkb->nab", swing_m, variance_rad2, swing_m)
        return arm_m, covariance_m2 + self._lever_variance_m2 * np.eye(3)


def _accelerations(time_ns: np.ndarray, angles_rad: np.ndarray) -> np.ndarray:
    """The size of the angular acceleration (n, 3) at each sample, from its neighbours where it has both."""
    step_s = np.diff(time_ns)[:, None] / SECOND_NS
    measured = abs(np.diff(np.diff(angles_rad, axis=0) / step_s, axis=0)) * 2 / (step_s[:-1] + step_s[1:])
    close = np.maximum(step_s[:-1], step_s[1:]) <= MAX_ATTITUDE_GAP_S + _SAME_INSTANT_NS / SECOND_NS
    result = np.full(angles_rad.shape, _UNKNOWN_ACCELERATION_RAD_S2)
    result[1:-1] = np.maximum(
        measured, np.where(close, _LEAST_ACCELERATION_RAD_S2, _UNKNOWN_ACCELERATION_RAD_S2)
    )
    return result
