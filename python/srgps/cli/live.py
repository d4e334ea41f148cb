"""`gr-srgps live`."""

import contextlib
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from srgps.cli.options import Number, settings_files, settings_options
from srgps.errors import InputError, SrgpsError, log
from srgps.ranges import check_range
from srgps.settings import Settings

if TYPE_CHECKING:
    from srgps.formats.outputs import Sink
    from srgps.live.session import Session

_STATUS_S, _LOGGED_STATUS_S, _WITHDRAWAL_S = 0.2, 10.0, 1.0


def _list_sources(context: click.Context, _: click.Parameter, text: str | None) -> None:
    if text is None:
        return
    from srgps.live.address import parse_address
    from srgps.live.ntrip import source_table

    address = parse_address(text, "the caster")
    if address.scheme != "ntrip":
        raise InputError(f"{address} is not a caster. Write ntrip://HOST:2101.")
    try:
        sources = source_table(address)
    except OSError as error:
        raise SrgpsError(f"{address}: {error.strerror or error}. Check the host and the port.") from None
    rows = [("Mountpoint", "Place", "Format", "Systems", "Latitude", "Longitude", "Needs GGA")]
    rows += [(*source[:-1], "yes" if source.needs_position else "no") for source in sources]
    widths = [min(max(map(len, column)), 32) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())
    context.exit()


@click.command("live")
@click.argument("rover")
@click.argument("base")
@click.argument("nav", nargs=-1)
@click.option(
    "-o", "--output", "outputs", multiple=True, required=True, metavar="FILE",
    help="A .csv, .pos, .nmea, .geojson or .jsonl file to write as the run goes. May be repeated.",
)  # fmt: skip
@settings_options
@click.option("--nmea-port", type=click.IntRange(0, 65535), metavar="PORT", help="Serve NMEA on 127.0.0.1.")
@click.option(
    "--record", metavar="PREFIX", help="Of PREFIX.rover.raw and PREFIX.base.raw. [the output's name]"
)
@click.option("--no-record", is_flag=True, help="Do not record the streams.")
@click.option(
    "--base-wait", "base_wait_s", type=Number(), default=1.0, metavar="S",
    help="How long an epoch waits for the base's. [1]",
)  # fmt: skip
@click.option(
    "--duration", "duration_s", type=Number(), metavar="S", help="Stop after this long. [at Ctrl-C]"
)
@click.option(
    "--speed", type=Number(), metavar="N", help="Of a rover's log: 1 is real time. [as the base allows]"
)
@click.option("--date", metavar="YYYY-MM-DD", help="The day of an RTCM 3 stream, if no input tells it.")
@click.option("--antex", metavar="FILE", help="Apply antenna calibrations from this ANTEX file.")
@click.option("--report", metavar="HTML", help="Write a page of plots at the end.")
@click.option(
    "--sources", metavar="CASTER", is_eager=True, expose_value=False, callback=_list_sources,
    help="List the mountpoints of ntrip://HOST:PORT, and do nothing else.",
)  # fmt: skip
def command(
    rover: str,
    base: str,
    nav: tuple[str, ...],
    outputs: tuple[str, ...],
    settings: Settings,
    nmea_port: int | None,
    record: str | None,
    no_record: bool,
    duration_s: float | None,
    report: str | None,
    **options: Any,
) -> None:
    """Solve two running receivers, which send RTCM 3, UBX or SBF. Ctrl-C ends the run.

    \b
    ROVER and BASE are each one of:
      serial:///dev/ttyACM0?baud=115200
      tcp://HOST:PORT
      ntrip://USER@HOST:2101/MOUNTPOINT    ntrips:// for TLS
      a log, to replay

    The caster's password is taken from GR_SRGPS_NTRIP_PASSWORD. It is told the rover's position unless the
    address ends in ?gga=off. NAV is needed only if neither end sends ephemerides.
    """
    from srgps.files.atomic import refuse_overwriting
    from srgps.formats.outputs import open_output
    from srgps.inputs.kinds import expand
    from srgps.live.address import is_stream
    from srgps.live.files import GrowingFile, recording_paths
    from srgps.live.nmea_server import LoopbackServer
    from srgps.live.opening import ROLES, open_session
    from srgps.records import Status
    from srgps.report.summary import Summary

    check_range("--base-wait", options["base_wait_s"], 0, 3600)
    for flag, value in (("--speed", options["speed"]), ("--duration", duration_s)):
        check_range(flag, 1 if value is None else value, 1e-3, 1e9)
    first = Path(outputs[0])
    prefix = record or ("live" if first.exists() and not first.is_file() else first.with_suffix(""))
    records = [None, None] if no_record else [*recording_paths(prefix, list(ROLES))]
    written = [*outputs, *([report] if report else [])]
    read = expand([*(end for end in (rover, base) if not is_stream(end)), *nav, options["antex"]])
    refuse_overwriting([*written, *filter(None, records)], [*read, *settings_files()])
    session = open_session(rover, base, nav, settings, records, **options)
    summary = Summary(session.solver.settings)
    with contextlib.ExitStack() as stack:
        sinks = [open_output(GrowingFile(path)) for path in outputs]
        served = None
        if nmea_port is not None:
            served = open_output(server := LoopbackServer(nmea_port), ".nmea")
            stack.callback(served.close)
            log.info("Serving NMEA on %s.", server.path)
        if report:
            from srgps.report.page import Report

            files = {"navigation": expand(nav), "antex": expand(options["antex"])}
            names: dict[str, Any] = {"rover": session.rover.name, "base": session.base.name, **files}
            names["settings"] = settings_files()
            sinks.append(Report(report, summary.settings, names))

        @stack.callback
        def complete() -> None:  # Also after a fault: the rows so far are kept.
            for sink in sinks:
                (sink.close if summary.epochs else sink.discard)()

        for end in session.streams:
            stack.callback(end.stream.close)
            end.stream.start()
        _run(session, [*([served] if served else []), *sinks, summary], served, duration_s)
    for end in session.streams:
        if end.dropped:
            log.warning("%s: frames were dropped: %s.", end.name, end.dropped)
    recorded = [path for path in records if path and path.exists()]
    if recorded:
        log.info("Recorded %s, which `gr-srgps solve` reads.", " and ".join(map(str, recorded)))
    if summary.statuses[Status.NONE] == summary.epochs:
        from srgps.live.status import status

        cause = (
            f"{summary.reasons[0][0].text}: {summary.reasons[0][2]}" if summary.epochs else status(session)[0]
        )
        raise SrgpsError(f"no epoch was solved ({cause.removeprefix('no level: ').rstrip('.')}).")
    log.info("%s\nWrote %s.", summary.text(), ", ".join(written))


def _run(session: "Session", sinks: list[Any], served: "Sink | None", duration_s: float | None) -> None:
    from srgps.live.status import status

    def consume(solutions: Any) -> None:
        for sink in sinks:
            sink.write(solutions)

    began_s = shown_s = withdrawn_s = time.monotonic()
    with _stop_request() as stop, _status_line() as show:
        while not session.ended:
            session.step(consume)
            now_s = time.monotonic()
            if stop.is_set() or (duration_s and now_s - began_s >= duration_s):
                session.finish()
            if served and session.is_stale and now_s - withdrawn_s >= _WITHDRAWAL_S:
                withdrawn_s = now_s
                served.write(session.withdrawal())
            if now_s - shown_s >= _STATUS_S:
                shown_s = now_s
                show(*status(session))
    if served and len(session.latest):
        served.write(session.withdrawal())


@contextlib.contextmanager
def _stop_request() -> Iterator[threading.Event]:
    """An event that the first Ctrl-C or `kill` sets, to end the run between epochs. A second interrupts."""
    stop = threading.Event()

    def handle(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextlib.contextmanager
def _status_line() -> Iterator[Callable[[str, str], None]]:
    """On a terminal the line is redrawn. Elsewhere it is logged when the state changes, and now and then."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        with Live(
            console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False
        ) as live:
            yield lambda state, line: live.update(
                Text(line, "green" if state == "available" else "red" if "no level" in state else "yellow"),
                refresh=True,
            )
        return
    last_state, last_s = "", 0.0

    def show(state: str, line: str) -> None:
        nonlocal last_state, last_s
        if state != last_state or time.monotonic() - last_s >= _LOGGED_STATUS_S:
            last_state, last_s = state, time.monotonic()
            log.info("%s", line)

    yield show
