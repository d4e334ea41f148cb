"""`gr-srgps receive`: run GNSS-SDR on two IQ recordings, and solve."""

import shlex
from pathlib import Path
from typing import Any

import click

from srgps.cli.options import Number, settings_files, settings_options
from srgps.cli.progress import progress_bar
from srgps.cli.solve import solve_and_report
from srgps.errors import InputError, log
from srgps.files.atomic import AtomicFile, refuse_overwriting
from srgps.settings import ENGINES


@click.command("receive")
@click.argument("recordings", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="ROVER BASE")
@click.option(
    "-o", "--output", "outputs", multiple=True, required=True, metavar="FILE", help="As for `solve`."
)
@click.option(
    "--captures",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Where to keep GNSS-SDR's output. [FILE-captures]",
)
@click.option("--sample-rate", "rate_hz", type=Number(), metavar="HZ", help="Of raw samples, as in 4e6.")
@click.option(
    "--sample-type", metavar="TYPE", help="Of raw samples: ci8, cu8, ci16_le, cf32_le, ri8 and the like."
)
@click.option(
    "--if",
    "if_hz",
    type=Number(),
    nargs=2,
    metavar="L1_HZ L2_HZ",
    help="Where each carrier lies. [from SigMF, or 0]",
)
@click.option("--nav", multiple=True, metavar="FILE", help="Ephemerides to add to the decoded ones.")
@settings_options
@click.option("--report", metavar="HTML", help="Also write a page of plots.")
@click.option("--truth", metavar="XYZ_OR_CSV", help="The true baseline, for the report.")
@click.option("--gps-week", "week", type=int, metavar="N", help="The full week, for old recordings.")
@click.option("--engine", type=click.Choice(ENGINES), help="As for `solve`.")
@click.option("--gnss-sdr", "program", default="gnss-sdr", metavar="PATH", help="The program. [on the PATH]")
def command(
    recordings: tuple[Path, ...],
    captures: Path | None,
    rate_hz: float | None,
    sample_type: str | None,
    if_hz: tuple[float, float] | None,
    nav: tuple[str, ...],
    program: str,
    **options: Any,
) -> None:
    """Run GNSS-SDR on two GPS L1 + L2C recordings, and solve.

    ROVER and BASE are SigMF collections, or files whose samples alternate between L1 and L2. Or give four
    files, SigMF or raw: the rover's L1 and L2, then the base's. `gr-srgps simulate --iq` makes a pair to try.
    """
    from srgps.formats.gnss_sdr.capture import CAPTURES
    from srgps.formats.samples.sigmf import META
    from srgps.sdr.bands import open_bands
    from srgps.sdr.tracking import find_program, track

    if len(recordings) not in (2, 4):
        raise click.UsageError(f"Give two recordings or four, not {len(recordings)}.")
    half, first = len(recordings) // 2, Path(options["outputs"][0])
    rover, base = (
        open_bands(paths, rate_hz, sample_type, if_hz) for paths in (recordings[:half], recordings[half:])
    )
    if any(mine.path.samefile(other.path) for mine in rover for other in base):
        raise InputError(
            f"the rover and the base share a file: {rover.name}. Give each receiver's own recording."
        )
    data = [band.path for band in (*rover, *base)]
    _check_solving([*recordings, *data, *(path.with_suffix(META) for path in data)], nav, options)
    captures = captures or first.with_name(f"{first.stem}-captures")
    folders = captures / "rover", captures / "base"
    with progress_bar("Tracking") as update:
        track(find_program(program), dict(zip(folders, (rover, base), strict=True)), update)

    monitors, ephemerides = (
        [folder / CAPTURES[name] for folder in folders] for name in ("monitor", "ephemeris")
    )
    again = shlex.join(map(str, [*monitors, *ephemerides, *nav, "-o", first]))
    log.info("GNSS-SDR's output is kept. To solve it again:\n    gr-srgps solve %s", again)
    solve_and_report(monitors[0], monitors[1], [*ephemerides, *nav], **options)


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
