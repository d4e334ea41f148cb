"""`gr-srgps demo`."""

import click

from srgps.cli.solve import solve_and_report
from srgps.errors import log
from srgps.files.folders import make_folder
from srgps.settings import ENGINES, Settings
from srgps.shipped import sample


@click.command("demo")
@click.option("--out", "folder", default="srgps-demo", metavar="DIR", help="Where to write. [srgps-demo]")
@click.option("--engine", type=click.Choice(ENGINES), help="Both give the same rows. [gnuradio if installed]")
def command(folder: str, engine: str | None) -> None:
    """Solve the simulated sample approach, and plot it.

    Writes solution.csv, report.html, and approach.png, which shows the error against the protection level
    down the glide path. Each epoch uses no later data, as in an aircraft.
    """
    import numpy as np

    from srgps.formats.tables.truth import read_truth
    from srgps.report.approach import plot_approach

    out = make_folder(folder)
    log.info("Solving a simulated approach to a ship, from %s", sample(""))
    truth = read_truth(sample("truth.csv"))
    batches: list[np.ndarray] = []
    solve_and_report(
        sample("rover.obs"),
        sample("base.obs"),
        sample("nav.rnx"),
        settings=Settings(forward_only=True),
        outputs=[out / "solution.csv"],
        report=out / "report.html",
        truth=truth,
        engine=engine,
        flags=False,
        keep=batches.append,
    )
    plot_approach(
        np.concatenate(batches, dtype=batches[0].dtype),
        truth,
        out / "approach.png",
        title="Simulated carrier approach, forward only",
    )
    log.info("Wrote %s.", out / "approach.png")
