"""`gr-srgps availability`: the paper's covariance analysis at one site."""

import dataclasses
import json
import math
from typing import Any

import click

from srgps.cli.options import Number
from srgps.cli.study_options import read_orbits, study_options
from srgps.study.assumptions import Study

FORMAT_VERSION = 1


@click.command(context_settings={"show_default": True})
@click.option(
    "--site", nargs=2, default=(f"{Study.latitude_deg:g}", f"{Study.longitude_deg:g}"), metavar="LAT LON",
    help="Degrees north and east, or as in 22N 128W.",
)  # fmt: skip
@study_options
@click.option(
    "--target", type=Number(), metavar="SHARE",
    help="Also find the largest code sigma that gives this availability, such as 0.997.",
)  # fmt: skip
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    site: tuple[str, str], almanac: str | None, target: float | None, as_json: bool, **fields: Any
) -> None:
    """Predict availability at a site from a covariance analysis, as Heo and Pervan do.

    It covers every minute of a day, with every outage of up to four GPS satellites weighted exactly.
    """
    from srgps.files.typed import parse_degrees
    from srgps.study.availability import Day

    study = Study(
        latitude_deg=parse_degrees(site[0], "NS", "the latitude"),
        longitude_deg=parse_degrees(site[1], "EW", "the longitude"),
        **fields,
    )
    day = Day(study, read_orbits(almanac))
    required_m = None if target is None else day.required_code_sigma_m(target)
    availability = day.availability().availability
    if as_json:
        inverse = {} if target is None else {"target": target, "required_sigma_code_m": required_m}
        given = {
            name: None if value == math.inf else value for name, value in dataclasses.asdict(study).items()
        }
        result = {"availability": availability, **inverse, **given, "satellites": day.sky.satellites}
        click.echo(json.dumps({**result, "format_version": FORMAT_VERSION}))
        return
    click.echo(
        f"Available {100 * availability:.3f} % of the time at {study.site} ({day.sky.satellites} satellites)."
    )
    click.echo(study.receiver)
    if target is not None and required_m is None:
        click.echo(
            f"No code sigma gives {100 * target:g} %: the carrier sigma and the geometry set the limit."
        )
    elif target is not None:
        click.echo(f"{100 * target:g} % needs a code sigma of {required_m:g} m or less.")
