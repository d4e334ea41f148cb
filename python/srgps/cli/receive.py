"""`gr-srgps receive`: run GNSS-SDR on radio samples, and solve."""

import shlex
from pathlib import Path
from typing import Any

import click

from srgps.cli.options import settings_files, settings_options
from srgps.cli.progress import progress_bar
from srgps.cli.sample_options import ListingCommand, sample_options
from srgps.cli.solve import solve_and_report
from srgps.errors import log
from srgps.files.atomic import AtomicFile, refuse_overwriting
from srgps.settings import ENGINES


@click.command("receive", cls=ListingCommand)
@click.argument("recordings", nargs=-1, required=True, metavar="ROVER BASE [NAV]...")
@click.option(
    "-o", "--output", "outputs", multiple=True, required=True, metavar="FILE", help="As for `solve`."
)
@click.option(
    "--captures",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Where to keep GNSS-SDR's output. [FILE-captures]",
)
@sample_options()
@sample_options("base")
@click.option(
    "--bands", type=click.Choice(["1", "2", "5"]), multiple=True, metavar="N...",
    help="Those to track beside L1, as in 1 5. [all that both ends have]",
)  # fmt: skip
@click.option("--nav", multiple=True, metavar="FILE", help="Ephemerides to add to the decoded ones.")
@settings_options
@click.option("--report", metavar="HTML", help="Also write a page of plots.")
@click.option("--truth", metavar="XYZ_OR_CSV", help="The true baseline, for the report.")
@click.option("--gps-week", "week", type=int, metavar="N", help="The full week, for old recordings.")
@click.option("--engine", type=click.Choice(ENGINES), help="As for `solve`.")
@click.option("--gnss-sdr", "program", default="gnss-sdr", metavar="PATH", help="The program. [on the PATH]")
def command(
    recordings: tuple[str, ...],
    captures: Path | None,
    bands: tuple[str, ...],
    nav: tuple[str, ...],
    program: str,
    **options: Any,
) -> None:
    """Run GNSS-SDR on radio samples of L1, alone or with L2 or L5, and solve.

    ROVER and BASE are SigMF or ION metadata, or raw samples. Where each band has its own file, give the
    rover's and then as many of the base's, or a quoted pattern for each end. One end may be anything that
    `solve` takes, such as a station's RINEX. `gr-srgps simulate --iq` makes a pair to try.
    """
    from srgps.formats.gnss_sdr.capture import CAPTURES, read_datagrams
    from srgps.formats.samples.sigmf import META
    from srgps.sdr.bands import Raw, files_of
    from srgps.sdr.ends import open_ends
    from srgps.sdr.plan import make_plans
    from srgps.sdr.program import find_program
    from srgps.sdr.tracking import track

    raws = [Raw(*(options.pop(end + name) for name in Raw._fields)) for end in ("", "base_")]
    ends = open_ends(recordings, *raws)
    nav, first = (*ends.navigation, *nav), Path(options["outputs"][0])
    data = [path for channels in ends.radios.values() for path in files_of(channels)]
    _check_solving([*ends.named, *data, *(path.with_suffix(META) for path in data)], nav, options)
    receiver = find_program(program)
    plans = make_plans(ends.radios, receiver.path, set(map(int, bands)), options["settings"].systems)
    captures = captures or first.with_name(f"{first.stem}-captures")
    with progress_bar("Tracking") as update:
        track(receiver, {captures / role: plan for role, plan in plans.items()}, update, options["week"])

    rover, base = (
        ends.measured.get(role, captures / role / CAPTURES["monitor"]) for role in ("rover", "base")
    )
    decoded = [captures / role / CAPTURES["ephemeris"] for role in plans]
    decoded = [path for path in decoded if any(read_datagrams(path))]
    again = shlex.join(map(str, [rover, base, *decoded, *nav, "-o", first]))
    log.info("GNSS-SDR's output is kept. To solve it again:\n    gr-srgps solve %s", again)
    names = {role: files_of(channels) for role, channels in ends.radios.items()}
    names |= {f"{role}'s measurements": [captures / role / CAPTURES["monitor"]] for role in plans}
    solve_and_report(rover, base, [*decoded, *nav], names=names, **options)


def _check_solving(recordings: list[Path], nav: tuple[str, ...], options: dict[str, Any]) -> None:
    """Find now what would otherwise be refused only after minutes of tracking."""
    from srgps.formats.gnss_sdr.weeks import check_week
    from srgps.formats.outputs import open_output
    from srgps.formats.tables.truth import read_truth
    from srgps.inputs.kinds import expand
    from srgps.inputs.opening import read_navigation

    reports, truths = ([options[name]] if options[name] else [] for name in ("report", "truth"))
    if truths and not reports:
        raise click.UsageError("--truth is used only in the report. Give --report too.")
    inputs = [*recordings, *(path for name in nav for path in expand(name)), *truths, *settings_files()]
    refuse_overwriting([*options["outputs"], *reports], inputs)
    for path in options["outputs"]:
        open_output(path).discard()
    for path in reports:
        AtomicFile(path).discard()
    for truth in truths:
        read_truth(truth)
    if nav:
        read_navigation(list(nav))
    if options["week"] is not None:
        check_week(options["week"])
