"""`gr-srgps paper`: Heo and Pervan's figures, from our own calculation."""

import click

from srgps.cli.progress import progress_bar
from srgps.errors import log
from srgps.files.atomic import AtomicFile
from srgps.files.folders import make_folder


@click.command()
@click.option("--out", "-o", required=True, metavar="DIR", help="The folder to write.")
@click.option("--quick", is_flag=True, help="Fewer points, and sampled outages in the table too.")
@click.option("--workers", type=int, metavar="N", help="Local processes.  [default: one for each core]")
def command(out: str, quick: bool, workers: int | None) -> None:
    """Recompute the figures of Heo and Pervan (2006).

    It draws Figs. 1 to 6 and two plots on where we differ, and prints a table of their numbers beside ours.
    """
    from srgps.study.paper import recompute
    from srgps.study.paper_plots import paper_plots
    from srgps.study.paper_tables import comparison_text, curves_csv, null_space_text

    folder = make_folder(out)
    with AtomicFile(folder / "table.md") as table:
        with progress_bar("Computing") as update:
            results = recompute(quick, workers, update)
        files: dict[str, str | bytes] = {
            "null-space.txt": null_space_text(),
            "curves.csv": curves_csv(results),
            **paper_plots(results),
        }
        for name, content in files.items():
            with AtomicFile(folder / name) as file:
                file.write(content)
        table.write(comparison_text(results))
    click.echo(comparison_text(results), nl=False)
    log.info("Wrote the table, the plots and their data to %s.", folder)
