"""GNSS-SDR's files: telling them by content, dating them, and opening them."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from srgps.errors import InputError, log
from srgps.files.atomic import StrPath
from srgps.files.compression import ByteStream
from srgps.files.text import decode
from srgps.formats.gnss_sdr import capture, dump, ephemerides, weeks
from srgps.formats.gnss_sdr.channels import tag_near
from srgps.formats.gnss_sdr.conf import channel_signals, confs_beside, is_layout, stated_era
from srgps.formats.gnss_sdr.ephemerides import ERA_NS, Broadcast, in_era_near
from srgps.formats.gnss_sdr.monitor import channel_reports
from srgps.formats.gnss_sdr.recordings import SdrRecording
from srgps.gnss.orbits import EPHEMERIS
from srgps.gnss.time import WEEK_NS, describe, from_week
from srgps.recording import Recording

DESCRIPTIONS = {
    "monitor": "a capture of GNSS-SDR's Monitor stream",
    "dump": "a GNSS-SDR observables dump",
    "ephemeris-stream": "a capture of GNSS-SDR's ephemeris stream",
    "ephemeris-xml": "a GNSS-SDR XML file",
    "pvt": "a capture of GNSS-SDR's PVT monitor",
    "conf": "a GNSS-SDR configuration",
}
OBSERVATION_KINDS = frozenset({"monitor", "dump"})
#: What may stand where a navigation file does. A PVT capture and a configuration only help to date the rest.
EPHEMERIS_KINDS = frozenset(DESCRIPTIONS) - OBSERVATION_KINDS

_HEAD_BYTES = 1 << 16
_NEIGHBOURS = ("*ephemeris*.udp*", "*gps_ephemeris.xml*", "*pvt*.udp*")

Input = tuple[Path, str]


def kind_of(head: bytes) -> str | None:
    """The key in `DESCRIPTIONS` of a file that starts with these plain bytes, or None."""
    datagrams = capture.split(head)[0][:20]
    for datagram in datagrams:
        if channel_reports(datagram):
            return "monitor"
        if ephemerides.from_datagram(datagram):
            return "ephemeris-stream"
        if weeks.pvt_time_ns(datagram):
            return "pvt"
    if datagrams and capture.version_of(datagrams[0]):  # Empty, or newer: reading it will say which.
        return "monitor"
    entries = np.frombuffer(head, dump.ENTRY, min(len(head) // dump.ENTRY.itemsize, 64))
    if len(entries) > 1 and dump.plausible(entries).all():
        return "dump"
    text = decode(head)
    if "<boost_serialization" in text and "<GNSS-SDR_" in text:
        return "ephemeris-xml"
    return "conf" if re.search(r"^[ \t]*\[GNSS-SDR\]", text, re.MULTILINE | re.IGNORECASE) else None


def kind_of_file(path: StrPath) -> str | None:
    """The same for a file, compressed or not."""
    with ByteStream(path) as stream:
        return kind_of(stream.read(_HEAD_BYTES))


def open_recording(
    path: StrPath, kind: str, conf: StrPath | None = None, near_ns: int | None = None, interval_s: float = 0
) -> Recording:
    """A Monitor capture or a dump. `conf` is a configuration or a layout; by default, the one beside it.

    `near_ns` is from `date_inputs`. With `interval_s`, only tags that are multiples of it are kept.
    """
    path = Path(path)
    if kind not in OBSERVATION_KINDS:
        raise InputError(
            f"{path} is {DESCRIPTIONS[kind]}, which holds no measurements. Give a Monitor capture or a dump."
        )
    signals = _layout(path, conf) if kind == "dump" else None
    near_ns = date_inputs([(path, kind)], conf=conf) if near_ns is None else near_ns
    return SdrRecording(path, near_ns, signals, interval_s)


def read_ephemerides(path: StrPath, kind: str, near_ns: int | None = None) -> np.ndarray:
    """The `EPHEMERIS` records of a capture or an XML file, in the era nearest to `near_ns`."""
    path = Path(path)
    if kind in OBSERVATION_KINDS:
        raise InputError(
            f"{path} is {DESCRIPTIONS[kind]}, which holds no ephemerides. Give a capture of the ephemeris "
            "stream, gps_ephemeris.xml or a RINEX navigation file."
        )
    broadcasts = _broadcasts(path, kind)
    if broadcasts and near_ns is None:
        near_ns = date_inputs([(path, kind)])
    return np.concatenate(
        [np.zeros(0, EPHEMERIS), *(each.dated(near_ns or 0) for each in broadcasts)], dtype=EPHEMERIS
    )


def date_inputs(
    inputs: Iterable[tuple[StrPath, str]],
    near_ns: int | None = None,
    conf: StrPath | None = None,
    week: int | None = None,
) -> int:
    """One time, within half a week of them, by which to date all of a run's GNSS-SDR files and kinds.

    The user's `week` goes first, then `near_ns` from a dated file, then what the inputs and the files beside
    them say. What had to be assumed is logged.
    """
    if week is None and near_ns is not None:
        return near_ns
    given = [(Path(path), kind) for path, kind in inputs]
    tow_s = next(filter(None, (_first_second(*each) for each in given if each[1] in OBSERVATION_KINDS)), None)
    stamp = next(_stamps(given), None)
    if week is not None:
        return _in_given_week(week, tow_s, stamp)
    beside = list(_neighbours(given))
    stamp = stamp or next(_stamps(beside), None)
    if stamp is None:
        time_ns, basis = weeks.now_ns(), "this computer's clock, since no input has a week"
    else:
        confs = (
            [Path(conf)]
            if conf and not is_layout(conf)
            else [path for path, kind in given + beside if kind == "conf"]
        )
        time_ns, era = _in_likely_era(stamp[0], confs, [each for each in given + beside if each[1] == "pvt"])
        basis = f"{stamp[1]} and {era}"
    time_ns = tag_near(tow_s, time_ns) or time_ns if tow_s else time_ns
    log.info(
        "GNSS-SDR's output is dated %s (GPS week %d), by %s. --gps-week overrides that.",
        describe(time_ns)[:10], time_ns // WEEK_NS, basis,
    )  # fmt: skip
    return time_ns


def _in_given_week(week: int, tow_s: float | None, stamp: tuple[int, Path] | None) -> int:
    weeks.check_week(week)
    time_ns = (
        from_week(week, tow_s) if tow_s else week * WEEK_NS + (stamp[0] % WEEK_NS if stamp else WEEK_NS // 2)
    )
    if stamp and abs(in_era_near(stamp[0], time_ns) - time_ns) > WEEK_NS // 2:
        raise InputError(
            f"the GPS week is given as {week}, but {stamp[1]} is from week {stamp[0] % ERA_NS // WEEK_NS} "
            f"plus a multiple of 1024, such as {weeks.latest_past(stamp[0]) // WEEK_NS}. Correct --gps-week."
        )
    return time_ns


def _in_likely_era(time_ns: int, confs: Sequence[Path], pvts: Sequence[Input]) -> tuple[int, str]:
    """The time in the right era as far as that can be told, and what told it."""
    latest_ns = weeks.latest_past(time_ns)
    for path in confs:
        if era := stated_era(path):
            return in_era_near(time_ns, era[0]), f"{era[1]} in {path}"
    for pvt_ns, path in _stamps(pvts):  # GNSS-SDR itself guesses, and may choose the future.
        if abs(in_era_near(time_ns, pvt_ns) - pvt_ns) < WEEK_NS and pvt_ns < latest_ns + WEEK_NS:
            return in_era_near(time_ns, pvt_ns), f"the week in {path}"
    return latest_ns, "the assumption that it is under 19 years old"


def _broadcasts(path: Path, kind: str) -> list[Broadcast]:
    readers = {"ephemeris-stream": ephemerides.read_stream, "ephemeris-xml": ephemerides.read_xml}
    return readers[kind](path) if kind in readers else []


def _stamps(inputs: Sequence[Input]) -> Iterator[tuple[int, Path]]:
    """For each file that has a week, a time that is right but for its era."""
    for path, kind in inputs:
        times_ns: list[int | None] = [each.sent_ns for each in _broadcasts(path, kind)]
        if kind == "pvt":
            times_ns += map(weeks.pvt_time_ns, itertools.islice(capture.read_datagrams(path), 20))
        if known := sorted(filter(None, times_ns)):
            yield known[len(known) // 2], path


def _neighbours(inputs: Sequence[Input]) -> Iterator[Input]:
    """The files beside the inputs that may date them."""
    found = [
        each for path, _ in inputs for pattern in _NEIGHBOURS for each in sorted(path.parent.glob(pattern))
    ]
    found += [each for path, _ in inputs for each in confs_beside(path)]
    for path in dict.fromkeys(found):
        try:
            kind = kind_of_file(path)
        except InputError:  # Nobody asked for this file.
            continue
        if kind in EPHEMERIS_KINDS:
            yield path, kind


def _first_second(path: Path, kind: str) -> float | None:
    """The second of week of the first valid measurement."""
    with ByteStream(path) as stream:
        if kind == "dump":
            runs = dump.entry_runs(stream, 1024)
            seconds = (
                float(s) for run in runs for s in run["rx_time"][dump.plausible(run) & (run["valid"] == 1)]
            )
        else:
            datagrams = itertools.chain.from_iterable(capture.datagram_runs(stream, log.debug))
            reports = (report for datagram in datagrams for report in channel_reports(datagram) or ())
            seconds = (report.rx_time for report in reports if report.flag_valid_pseudorange)
        return next(filter(None, seconds), None)


def _layout(path: Path, conf: StrPath | None) -> list[str]:
    if conf is not None:
        return channel_signals(conf)
    found = [each for each in confs_beside(path) if kind_of_file(each) == "conf"]
    layouts = {tuple(channel_signals(each)) for each in found}
    if len(layouts) != 1:
        problem = "those beside it differ" if layouts else "there is none beside it"
        raise InputError(
            f"{path} looks like an observables dump, which does not say what its channels are. GNSS-SDR's "
            f"configuration does, but {problem}. Give --conf that file, or a layout such as 1C:8,2S:8."
        )
    return list(layouts.pop())
