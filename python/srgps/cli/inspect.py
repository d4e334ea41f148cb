"""`gr-srgps inspect`."""

import click

from srgps.cli.progress import progress_bar


@click.command("inspect")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option("--start", metavar="TIME", help="Skip what is earlier, as in 2024-06-24T08:20 (GPS time).")
@click.option("--end", metavar="TIME", help="Skip what is later.")
@click.option(
    "--conf", metavar="FILE_OR_LAYOUT", help="The channels of a GNSS-SDR dump. [the .conf beside it]"
)
@click.option("--gps-week", "week", type=int, metavar="N", help="The full week of GNSS-SDR's output.")
def command(
    files: tuple[str, ...], start: str | None, end: str | None, conf: str | None, week: int | None
) -> None:
    """Describe each FILE: span, rate, gaps, signals, and each satellite's slips and multipath.

    Two recordings are taken as rover and base: it adds what they share, and what would keep them from fixing.
    Navigation files add the distance and missing ephemerides. A pattern in quotes is one recording.
    """
    from srgps.files.typed import parse_time
    from srgps.inspection.text import inspect

    start_ns, end_ns = (None if text is None else parse_time(text) for text in (start, end))
    with progress_bar("Reading") as update:
        text = inspect(files, update, start_ns=start_ns, end_ns=end_ns, conf=conf, week=week)
    click.echo(text)
