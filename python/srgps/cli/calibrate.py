"""`gr-srgps calibrate`: an error model from the user's own pair."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from srgps.cli.options import Number
from srgps.cli.progress import progress_bar
from srgps.errors import log
from srgps.files.atomic import AtomicFile, refuse_overwriting
from srgps.settings import Settings


@click.command()
@click.argument("rover")
@click.argument("base")
@click.argument("nav", nargs=-1)
@click.option("-o", "--output", required=True, metavar="TOML", help="The model to write.")
@click.option("--plot", metavar="PNG", help="The plots of the bound. [the model's name, with .png]")
@click.option("--model", metavar="PRESET_OR_TOML", help="Gives what cannot be measured. [by the input]")
@click.option("--truth", metavar="XYZ_OR_CSV", help='The true baseline: "DX DY DZ", or a file.')
@click.option("--systems", default=Settings.systems, metavar="GEJC", help="GPS, Galileo, QZSS, BeiDou. [all]")
@click.option(
    "--mask",
    type=Number(),
    default=Settings.mask_deg,
    metavar="DEG",
    help=f"Lowest elevation. [{Settings.mask_deg:g}]",
)
@click.option("--start", metavar="TIME", help="Skip what is earlier, as in 2024-06-24T08:20 (GPS time).")
@click.option("--end", metavar="TIME", help="Skip what is later.")
@click.option("--antex", metavar="FILE", help="Apply phase-centre offsets from this ANTEX file.")
@click.option("--conf", metavar="CONF_OR_LAYOUT", help="The channels of a GNSS-SDR observables dump.")
@click.option("--gps-week", "week", type=int, metavar="N", help="The full week of GNSS-SDR output.")
def command(
    rover: str, base: str, nav: tuple[str, ...], output: str, plot: str | None, **options: Any
) -> None:
    """Fit an error model to your own recording, for `solve --model`.

    The inputs are those of `solve`. The best recording is of several hours, at 5 s or faster, from two
    antennas that stand still within some hundred metres of each other.
    """
    from srgps.calibration.fit import calibrate
    from srgps.calibration.results import calibration_png, calibration_text
    from srgps.files.typed import parse_systems, parse_time
    from srgps.formats.tables.toml_files import model_text, read_model
    from srgps.formats.tables.truth import read_truth
    from srgps.inputs.kinds import expand
    from srgps.run.chain import Chain
    from srgps.run.job import prepare
    from srgps.run.loop import paired_batches

    settings = Settings(
        systems=parse_systems(options["systems"]),
        mask_deg=options["mask"],
        model=read_model(options["model"]) if options["model"] else None,
    )
    times: dict[str, Any] = {
        f"{name}_ns": parse_time(options[name]) for name in ("start", "end") if options[name]
    }
    job = prepare(
        rover,
        base,
        list(nav),
        settings,
        **times,
        **{name: options[name] for name in ("antex", "conf", "week")},
    )
    truth = read_truth(options["truth"]) if options["truth"] else None
    plot = plot or str(Path(output).parent / f"{Path(output).stem}.png")
    others = [options[name] for name in ("model", "truth", "antex", "conf") if options[name]]
    refuse_overwriting([output, plot], [*expand([rover, base, *nav]), *others])

    with AtomicFile(output) as model_file, AtomicFile(plot) as plot_file:
        with progress_bar("Measuring") as update:

            def pair(assumed: Settings) -> Iterator[Any]:
                reading = dataclasses.replace(job, settings=assumed)
                for paired in paired_batches(reading, Chain(reading)):
                    update(max(job.rover.progress, job.base.progress))
                    yield paired

            calibration = calibrate(pair, job.settings, truth)
        text, names = (
            calibration_text(calibration),
            f"{Path(job.rover.name).name} and {Path(job.base.name).name}",
        )
        model_file.write(
            model_text(calibration.model, f"Fitted by gr-srgps calibrate to {names}.\n\n{text}\n")
        )
        plot_file.write(calibration_png(calibration, f"Errors of one receiver, from {names}"))
    log.info("%s\nWrote %s and %s.", text, output, plot)
