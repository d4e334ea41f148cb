"""`gr-srgps map`: the paper's covariance analysis at every site of a world grid."""

from typing import Any

import click

from srgps.cli.options import Number
from srgps.cli.progress import progress_bar
from srgps.cli.study_options import read_orbits, study_options
from srgps.errors import log
from srgps.files.atomic import AtomicFile, refuse_overwriting
from srgps.files.folders import make_folder
from srgps.study.assumptions import REQUIRED_AVAILABILITY, Study


@click.command(context_settings={"show_default": True})
@click.option("--out", "-o", default=".", metavar="DIR", help="The folder for map.png and map.csv.")
@click.option("--step", "step_deg", type=Number(), default=10, metavar="DEG", help="The side of a cell.")
@study_options
@click.option(
    "--target", type=Number(), default=REQUIRED_AVAILABILITY, metavar="SHARE", help="The availability wanted."
)
@click.option("--exact", is_flag=True, help="Try every outage, not a sample of the rare ones. Much slower.")
@click.option("--workers", type=int, metavar="N", help="Local processes.  [default: one for each core]")
@click.option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster, as in tcp://host:8786.")
def command(
    out: str,
    step_deg: float,
    almanac: str | None,
    target: float,
    exact: bool,
    workers: int | None,
    scheduler: str | None,
    **fields: Any,
) -> None:
    """Predict availability worldwide, and the code sigma that each place needs."""
    from srgps.study.world import survey
    from srgps.study.world_map import world_csv, world_png

    study, orbits, folder = Study(**fields), read_orbits(almanac), make_folder(out)
    refuse_overwriting([folder / "map.csv", folder / "map.png"], [almanac] if almanac else [])
    with AtomicFile(folder / "map.csv") as table, AtomicFile(folder / "map.png") as picture:
        with progress_bar("Mapping") as update:
            world = survey(
                study, step_deg, target, orbits=orbits, sampled=not exact, scheduler=scheduler,
                workers=workers, progress=update,
            )  # fmt: skip
        table.write(world_csv(world))
        picture.write(world_png(world))
    log.info("%s\nWrote %s and %s.", world.verdict, picture.path, table.path)
