"""`gr-srgps inspect`."""

import json
from pathlib import Path

import click

from srgps.cli.progress import progress_bar
from srgps.cli.sample_options import ListingCommand, sample_options

_PICTURES = ("png", "svg", "pdf")


@click.command("inspect", cls=ListingCommand)
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option("--start", metavar="TIME", help="Skip what is earlier, as in 2024-06-24T08:20 (GPS time).")
@click.option("--end", metavar="TIME", help="Skip what is later.")
@click.option(
    "--conf", metavar="FILE_OR_LAYOUT", help="The channels of a GNSS-SDR dump. [the .conf beside it]"
)
@click.option("--gps-week", "week", type=int, metavar="N", help="The full week of GNSS-SDR's output.")
@sample_options()
@click.option("--json", "as_json", is_flag=True, help="For radio samples: print one JSON object.")
@click.option("--plot", metavar="PNG", help="For radio samples: draw the spectrum and the histogram.")
@click.option("--gnss-sdr", "program", default="gnss-sdr", metavar="PATH", help="Holds Galileo's E1 codes.")
def command(
    files: tuple[str, ...],
    start: str | None,
    end: str | None,
    conf: str | None,
    week: int | None,
    rate_hz: float | None,
    sample_type: str | None,
    if_hz: tuple[float, ...],
    as_json: bool,
    plot: str | None,
    program: str,
) -> None:
    """Describe each FILE: span, rate, gaps, signals, and each satellite's slips and multipath.

    Two recordings are taken as rover and base: it adds what they share, and what would keep them from fixing.
    Navigation files add the distance and missing ephemerides. A pattern in quotes is one recording.

    Of one radio's samples it lists the satellites, with Doppler and C/N0, and reports an inverted spectrum,
    clipping, a DC offset and dropped samples. A tenth of a second is enough.
    """
    from srgps.formats.samples.metadata import TYPES_BY_SUFFIX, metadata_of
    from srgps.inputs.kinds import expand

    paths = expand(files)
    stated = rate_hz is not None or sample_type is not None or if_hz
    if stated or any(path.suffix.lower() in TYPES_BY_SUFFIX or metadata_of(path) for path in paths):
        if any(each is not None for each in (start, end, conf, week)):
            raise click.UsageError("--start, --end, --conf and --gps-week do not apply to radio samples.")
        _inspect_samples(paths, (rate_hz, sample_type, if_hz), as_json, plot, program)
        return
    if as_json or plot:
        raise click.UsageError(
            "--json and --plot are for radio samples. For raw ones, give --sample-rate and --sample-type."
        )

    from srgps.files.typed import parse_time
    from srgps.inspection.text import inspect

    start_ns, end_ns = (None if text is None else parse_time(text) for text in (start, end))
    with progress_bar("Reading") as update:
        text = inspect(files, update, start_ns=start_ns, end_ns=end_ns, conf=conf, week=week)
    click.echo(text)


def _inspect_samples(paths: list[Path], stated: tuple, as_json: bool, plot: str | None, program: str) -> None:
    from srgps.files.atomic import refuse_overwriting
    from srgps.sdr import findings
    from srgps.sdr.bands import Raw, check_raw_is_used, files_of, open_channels

    kind = Path(plot or "").suffix.lower()[1:]
    if plot and kind not in _PICTURES:
        raise click.UsageError(f"--plot must end in one of: {', '.join(_PICTURES)}.")
    check_raw_is_used(paths, Raw(*stated))
    channels = open_channels(paths, Raw(*stated))
    refuse_overwriting([plot] if plot else [], [*paths, *files_of(channels)])
    found = findings.examine(channels, program)
    click.echo(json.dumps(findings.as_json(found)) if as_json else findings.as_text(found, program))
    if plot:
        findings.draw(found, plot, kind)
