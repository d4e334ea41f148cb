"""Completing the times that messages give in part."""

from srgps.formats.time_systems import to_gps_time
from srgps.gnss.time import SECOND_NS, WEEK_S, from_week

#: GLONASS keeps Moscow's time, which is this far ahead of UTC.
MOSCOW_NS = 3 * 3600 * SECOND_NS
_WEEKS = 8192


def nearest(time_ns: int, period_ns: int, near_ns: int) -> int:
    """The time nearest to `near_ns` that differs from `time_ns` by whole periods."""
    return near_ns + (time_ns - near_ns + period_ns // 2) % period_ns - period_ns // 2


def from_moscow(time_ns: int, period_ns: int, near_ns: int) -> int:
    """GPS time of a time of day, or of week, on the scale of GLONASS."""
    return int(to_gps_time(nearest(time_ns - MOSCOW_NS, period_ns, near_ns), "UTC"))


def week_time_ns(week: int, tow_s: float) -> int | None:
    """The time of a full week and its seconds, if it can be one. A receiver's clock may overrun the week."""
    return from_week(week, tow_s) if 0 < week < _WEEKS and -1 < tow_s < WEEK_S + 1 else None
