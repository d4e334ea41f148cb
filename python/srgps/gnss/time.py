"""GPS time, held as integer nanoseconds since 1980-01-06 00:00:00."""

from datetime import datetime, timedelta

SECOND_NS = 1_000_000_000
MILLISECOND_NS = SECOND_NS // 1000
DAY_NS = 86_400 * SECOND_NS
WEEK_S = 604_800
WEEK_NS = WEEK_S * SECOND_NS
GPS_EPOCH = datetime(1980, 1, 6)
BEIDOU_LAG_S = 14
BEIDOU_FIRST_WEEK = 1356


def from_datetime(moment: datetime) -> int:
    """Nanoseconds of a calendar time that is already on the GPS scale."""
    return (moment - GPS_EPOCH) // timedelta(microseconds=1) * 1000


def to_datetime(time_ns: int) -> datetime:
    """Calendar time on the GPS scale, to the nearest microsecond."""
    return GPS_EPOCH + timedelta(microseconds=(int(time_ns) + 500) // 1000)


def from_week(week: int, tow_s: float) -> int:
    """Nanoseconds of a full GPS week and seconds of that week."""
    return int(week) * WEEK_NS + round(tow_s * SECOND_NS)


def to_week(time_ns: int) -> tuple[int, float]:
    """Full GPS week and seconds of week."""
    week, rest_ns = divmod(int(time_ns), WEEK_NS)
    return week, rest_ns / SECOND_NS


def describe(time_ns: int) -> str:
    """A time for messages, to the second."""
    return f"{to_datetime(int(time_ns) + SECOND_NS // 2):%Y-%m-%d %H:%M:%S}"
