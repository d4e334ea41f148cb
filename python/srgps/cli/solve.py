"""`gr-srgps solve`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from srgps.cli.options import Number, settings_files, settings_options
from srgps.cli.progress import progress_bar
from srgps.errors import log
from srgps.files.atomic import StrPath, refuse_overwriting
from srgps.settings import ENGINES, Settings

if TYPE_CHECKING:
    from srgps.report.summary import Summary


def solve_and_report(
    rover: Any,
    base: Any,
    nav: Any,
    settings: Settings,
    outputs: Sequence[StrPath],
    report: StrPath | None = None,
    truth: Any = None,
    engine: str | None = None,
    flags: bool = True,
    **options: Any,
) -> "Summary":
    """Solve with a progress bar, and print the closing summary. `options` go to `solve_to_files`.

    `flags` is False for a command that lacks those which the advice would name.
    """
    from srgps.api import solve_to_files

    written = [
        *outputs,
        *options.get("events", ()),
        *options.get("cameras", ()),
        *([report] if report else []),
    ]
    refuse_overwriting(written, settings_files())
    options["names"] = {"settings": settings_files(), **options.get("names", {})}
    with progress_bar("Solving") as update:
        summary = solve_to_files(
            rover, base, nav, settings, outputs, report, truth, engine, progress=update, **options
        )
    log.info("%s\nWrote %s.", summary.text(flags), ", ".join(map(str, written)))
    return summary


@click.command("solve")
@click.argument("rover")
@click.argument("base")
@click.argument("nav", nargs=-1)
@click.option(
    "-o", "--output", "outputs", multiple=True, required=True, metavar="FILE",
    help="A .csv, .pos, .nmea, .geojson, .jsonl or .kml file to write. May be repeated.",
)  # fmt: skip
@settings_options
@click.option("--start", metavar="TIME", help="Skip what is earlier, as in 2024-06-24T08:20 (GPS time).")
@click.option("--end", metavar="TIME", help="Skip what is later.")
@click.option("--report", metavar="HTML", help="Also write a page of plots.")
@click.option(
    "--truth", metavar="XYZ_OR_CSV", help='The true baseline for the report: "DX DY DZ", or a file.'
)
@click.option("--antex", metavar="FILE", help="Correct both antennas' phase centres from this ANTEX file.")
@click.option(
    "--events", multiple=True, metavar="FILE",
    help="Write a position and levels at each event mark, in any format of -o. May be repeated.",
)  # fmt: skip
@click.option(
    "--cameras", multiple=True, metavar="FILE",
    help="Write them for photogrammetry: a .csv, or a .txt for OpenDroneMap.",
)  # fmt: skip
@click.option("--marks", metavar="FILE", help="A DJI .MRK file or a table of GPS times. [the rover's marks]")
@click.option("--photos", metavar="DIR", help="Name the marks after these photographs, in order of name.")
@click.option(
    "--lever-arm", "lever_arm_m", type=Number(), nargs=3, metavar="F S D",
    help="From the base antenna to a touchdown point: metres forward, starboard and down.",
)  # fmt: skip
@click.option(
    "--lever-sigma",
    "lever_sigma_m",
    type=Number(),
    default=0.02,
    metavar="M",
    help="Of each of those. [0.02]",
)
@click.option("--attitude", metavar="CSV", help="The ship's heading, pitch and roll, for the lever arm.")
@click.option("--conf", metavar="CONF_OR_LAYOUT", help="The channels of a GNSS-SDR observables dump.")
@click.option("--gps-week", "week", type=int, metavar="N", help="The full week of GNSS-SDR output.")
@click.option("--date", metavar="YYYY-MM-DD", help="The day of an RTCM 3 log, if no input tells it.")
@click.option("--engine", type=click.Choice(ENGINES), help="Both give the same rows. [gnuradio if installed]")
def command(rover: str, base: str, nav: tuple[str, ...], **options: Any) -> None:
    """Turn a rover's and a base's measurements into a protected baseline.

    ROVER and BASE are RINEX observation files, georinex NetCDF, GNSS-SDR output, or RTCM 3, UBX or SBF logs,
    which bring their own ephemerides. NAV is RINEX navigation, SP3, or GNSS-SDR ephemerides. Each kind is
    told from its content, and any input may be a quoted glob.
    """
    solve_and_report(rover, base, list(nav), **options)
