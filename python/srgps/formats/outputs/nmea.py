"""NMEA 0183: RMC for the date, then GGA, GST and HDT, for every paired epoch."""

import bisect
import functools
import math
import operator
from datetime import datetime

import numpy as np

from srgps.formats.outputs.absolute import AbsoluteSink, Grade, grades
from srgps.formats.outputs.columns import GEODETIC, printed_columns, round_up
from srgps.formats.time_systems import LEAP_MONTHS
from srgps.gnss.time import SECOND_NS, from_datetime, to_datetime

#: The GPS time at which each leap second began.
_LEAPS_NS = [
    from_datetime(datetime(*month, 1)) + earlier * SECOND_NS for earlier, month in enumerate(LEAP_MONTHS)
]
#: GGA's quality indicator and RMC's mode indicator.
_INDICATORS = {Grade.FIXED: (4, "R"), Grade.FLOAT: (5, "F"), Grade.COARSE: (2, "D")}
_MINUTE_STEPS = 10**7
_LEAST_AGE_S = 0.05  # Less is left out, to keep the sentence within 82 characters.


class NmeaSink(AbsoluteSink):
    """Writes every epoch. One with no protection level has quality 0, and no position or heading."""

    def _text(self, solutions: np.ndarray) -> str:
        table = printed_columns(solutions)
        # A heading means nothing while the base may lie inside the rover's horizontal bound.
        heading_deg = np.where(
            np.hypot(table["east_m"], table["north_m"]) > table["hpl_m"], table["heading_deg"], np.nan
        )
        epochs = zip(
            solutions["time_ns"].tolist(),
            grades(solutions).tolist(),
            table["n_satellites"].tolist(),
            np.column_stack([table[name] for name in GEODETIC]).tolist(),
            _error_statistics(self._covariance_enu_m2(solutions)).tolist(),
            (heading_deg.round(3) % 360).tolist(),
            (table["marker_height_m"] - table["marker_altitude_m"]).round(3).tolist(),
            table["base_age_s"].tolist(),
            strict=True,
        )
        return "".join(_sentence(body) for epoch in epochs for body in _bodies(*epoch))


def _bodies(
    time_ns: int,
    grade: Grade,
    satellites: int,
    position: list[float],
    errors: list[float],
    heading_deg: float,
    separation_m: float,
    age_s: float,
) -> tuple[str, ...]:
    date, time = _utc(time_ns)
    if grade == Grade.INVALID:
        return (
            f"RMC,{time},V,,,,,,,{date},,,N",
            f"GGA,{time},,,,,0,{satellites:02d},,,,,,,",
            f"GST,{time},,,,,,,",
            "HDT,,T",
        )
    quality, mode = _INDICATORS[grade]
    place = f"{_angle(position[0], 2, 'NS')},{_angle(position[1], 3, 'EW')}"
    geoid = math.isfinite(separation_m)
    heights = (
        f"{position[2] - separation_m:.3f},M,{separation_m:.3f}" if geoid else f"{position[2]:.3f},M,0.0"
    )
    age = f"{age_s:.1f}" if age_s >= _LEAST_AGE_S else ""
    return (
        f"RMC,{time},{'V' if grade == Grade.COARSE else 'A'},{place},,,{date},,,{mode}",
        f"GGA,{time},{place},{quality},{satellites:02d},,{heights},M,{age},",
        "GST,{},,{:.3f},{:.3f},{:.1f},{:.3f},{:.3f},{:.3f}".format(time, *errors),
        "HDT,,T" if grade == Grade.COARSE or math.isnan(heading_deg) else f"HDT,{heading_deg:.3f},T",
    )


def _sentence(body: str) -> str:
    return f"$GN{body}*{functools.reduce(operator.xor, f'GN{body}'.encode()):02X}\r\n"


def to_utc(time_ns: int) -> tuple[datetime, bool]:
    """UTC, and whether it is within a leap second, which then shows as 23:59:59 again."""
    leaps = bisect.bisect_right(_LEAPS_NS, time_ns)
    leaping = leaps > 0 and time_ns - _LEAPS_NS[leaps - 1] < SECOND_NS
    return to_datetime(time_ns - leaps * SECOND_NS), leaping


def _utc(time_ns: int) -> tuple[str, str]:
    """The date and the time of day in UTC, which counts a leap second as 23:59:60."""
    moment, leaping = to_utc(time_ns)
    return f"{moment:%d%m%y}", f"{moment:%H%M}{moment.second + leaping:02d}.{moment.microsecond // 1000:03d}"


def _angle(degrees: float, width: int, hemispheres: str) -> str:
    minutes, fraction = divmod(round(abs(degrees) * 60 * _MINUTE_STEPS), _MINUTE_STEPS)
    return f"{minutes // 60:0{width}d}{minutes % 60:02d}.{fraction:07d},{hemispheres[degrees < 0]}"


def _error_statistics(covariance_m2: np.ndarray) -> np.ndarray:
    """GST's fields (n, 6): the error ellipse's axes and azimuth, then sigmas north, east and up."""
    east, north, up, cross = (covariance_m2[:, i, j] for i, j in ((0, 0), (1, 1), (2, 2), (0, 1)))
    mean, spread = (east + north) / 2, np.hypot((north - east) / 2, cross)
    sigmas_m = round_up(np.sqrt(np.maximum([mean + spread, mean - spread, north, east, up], 0)), 3)
    azimuth_deg = np.degrees(np.arctan2(2 * cross, north - east) / 2).round(1) % 180
    return np.column_stack([*sigmas_m[:2], azimuth_deg, *sigmas_m[2:]])
