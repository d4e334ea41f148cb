"""A date for the inputs that hold no full week: GNSS-SDR's files, and logs of RTCM 3."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from srgps.errors import InputError, log
from srgps.files.typed import parse_time
from srgps.formats.rinex.observations import ObservationFile
from srgps.gnss.navigation import Navigation
from srgps.gnss.time import SECOND_NS, WEEK_NS, describe
from srgps.inputs import kinds
from srgps.inputs.kinds import InputFile, gnss_sdr_kinds
from srgps.inputs.orbits import read_ephemerides
from srgps.inputs.sources import files_among
from srgps.recording import first_epochs

if TYPE_CHECKING:
    from srgps.formats.receivers.log import ReceiverLog

_NOON_NS = 12 * 3600 * SECOND_NS


class Dated(NamedTuple):
    """A time near GNSS-SDR's files, and the receivers' logs, opened and dated."""

    sdr_ns: int | None
    logs: dict[InputFile, "ReceiverLog"]

    def measurements(self, items: list[Any]) -> list[Any]:
        """The items, with each log as a `Recording`."""
        return [self.logs.get(item, item) if isinstance(item, InputFile) else item for item in items]

    def orbits(self, items: list[Any]) -> list[Any]:
        """The items, with each log as its ephemerides."""
        opened = zip(items, self.measurements(items), strict=True)
        return [item if item is own else own.ephemerides for item, own in opened]


def noon_of(date: Any) -> int | None:
    """The middle of a day that the user gave, in any way that times are given."""
    return (
        None if date is None or date == "" else parse_time(date) // (2 * _NOON_NS) * 2 * _NOON_NS + _NOON_NS
    )


def date_inputs(
    items: list[Any], conf: Any, week: int | None, date: Any, near_ns: int | None = None
) -> Dated:
    """`date` comes first, then a log's own full week, then `near_ns` or any dated input, and last a guess."""
    given_ns, files = noon_of(date), files_among(items)
    undated, logs = [item for item in files if item.from_gnss_sdr], _open_logs(files)
    stated = {each: each.week.stated_ns() for each in logs.values()}
    if undated or None in stated.values():
        near_ns = given_ns or near_ns or next(filter(None, stated.values()), None) or _time_in(items)
    for each, stated_ns in stated.items():
        if given_ns and stated_ns and abs(given_ns - stated_ns) > WEEK_NS // 2:
            log.warning(
                "%s says that it is of %s, which is not the date given.", each.name, describe(stated_ns)[:10]
            )
        if not (given_ns or stated_ns or near_ns):
            near_ns = _guess(each, list(stated))
        each.near_ns = given_ns or stated_ns or near_ns or 0
    sdr_ns = gnss_sdr_kinds().date_inputs(undated, near_ns=near_ns, conf=conf, week=week) if undated else None
    return Dated(sdr_ns, logs)


def _open_logs(files: list[InputFile]) -> dict[InputFile, "ReceiverLog"]:
    if not (wanted := [item for item in files if item.kind == kinds.RECEIVER_LOG]):
        return {}
    from srgps.formats.receivers.log import ReceiverLog

    return {item: ReceiverLog(item.path) for item in wanted}


def _time_in(items: list[Any]) -> int | None:
    """A time of the first item that has a full date of its own."""
    for item in items:
        kind = item.kind if isinstance(item, InputFile) else None
        if kind == kinds.RINEX_OBSERVATIONS or hasattr(item, "batches"):
            return int(first_epochs(ObservationFile(item.path) if kind else item)["time_ns"][0])
        if kind in (kinds.RINEX_NAVIGATION, kinds.SP3) or isinstance(item, Navigation | np.ndarray):
            times_ns = read_ephemerides([item], None)["toe_ns"]
            if len(times_ns):
                return int(np.median(times_ns))
    return None


def _guess(undated: "ReceiverLog", logs: list["ReceiverLog"]) -> int:
    for each in (undated, *logs):
        if guessed_ns := each.week.guessed_ns():
            each.week.warn_of_guess(each.name)
            return guessed_ns
    undated.require_measurements()
    raise InputError(
        f"{undated.name} does not tell its week, and neither does any other input. Give a navigation file, "
        "or the day of the recording, as in --date 2024-06-24."
    )
