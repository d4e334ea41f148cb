"""The date of GNSS-SDR's output, which has seconds of week, and weeks modulo 1024 at best."""

from datetime import UTC, datetime

from srgps.errors import InputError
from srgps.files.typed import LAST_WEEK
from srgps.formats.gnss_sdr.ephemerides import ERA_NS, in_era_near
from srgps.formats.gnss_sdr.messages import decode
from srgps.gnss.time import WEEK_NS, WEEK_S, from_datetime, from_week


def now_ns() -> int:
    """This computer's time, which is near enough to GPS time to tell the week."""
    return from_datetime(datetime.now(UTC).replace(tzinfo=None))


def latest_past(time_ns: int) -> int:
    """The time, moved by whole eras to be as late as it can without lying in the future."""
    return in_era_near(time_ns, now_ns() + WEEK_NS - ERA_NS // 2)


def check_week(week: int) -> None:
    """Refuse what cannot be a full GPS week."""
    if isinstance(week, bool) or not isinstance(week, int) or not 0 < week <= LAST_WEEK:
        raise InputError(f"the GPS week is {week!r}, but must be a whole number from 1 to {LAST_WEEK}.")


def pvt_time_ns(datagram: bytes) -> int | None:
    """The time in a datagram of the PVT monitor, or None if it is not one."""
    message = decode("MonitorPvt", datagram)
    if message is None or not (0 < message.week <= LAST_WEEK and 0 < message.rx_time <= WEEK_S):
        return None
    return from_week(message.week, message.rx_time)
