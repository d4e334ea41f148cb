"""`gr-srgps batch`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from srgps.cli.options import settings_files, settings_options
from srgps.cli.progress import progress_bar
from srgps.errors import log
from srgps.settings import Settings

if TYPE_CHECKING:
    from srgps.batch import Outcome


@click.command("batch")
@click.argument("manifest")
@click.option(
    "-o",
    "--out",
    "folder",
    required=True,
    metavar="DIR",
    help="Gets NAME.csv for each pair, and summary.csv.",
)
@click.option(
    "--format", "formats", type=click.Choice(["pos", "nmea", "geojson", "jsonl", "kml"]), multiple=True,
    help="Also write this for each pair. May be repeated.",
)  # fmt: skip
@click.option("--report", is_flag=True, help="Also write NAME.html for each pair.")
@click.option(
    "--events", is_flag=True,
    help="Also write NAME.events.csv and NAME.cameras.csv, as for a pair that has marks or photos.",
)  # fmt: skip
@click.option(
    "--workers", type=click.IntRange(1, 4096), metavar="N", help="Pairs at once. [one for each core]"
)
@click.option(
    "--scheduler", metavar="ADDRESS", help="Use this Dask cluster, whose workers must see the same files."
)
@click.option("--force", is_flag=True, help="Solve again what is already done.")
@settings_options
def command(
    manifest: str,
    folder: str,
    formats: tuple[str, ...],
    report: bool,
    events: bool,
    workers: int | None,
    scheduler: str | None,
    force: bool,
    settings: Settings,
) -> int:
    """Solve many pairs from a manifest.

    MANIFEST is a CSV with the columns name, rover, base and nav. Further columns, such as mask_deg or
    base_position_m, override the flags for one pair. A bad pair does not stop the rest, and a second run
    skips the pairs whose inputs and settings have not changed.
    """
    from srgps.batch import Batch

    extensions = [f".{name}" for name in ("csv", *formats, *(["html"] if report else []))]
    batch = Batch(manifest, folder, settings, extensions, settings_files(), events)
    outcomes = {}
    with progress_bar(f"Solving {len(batch.entries)} pairs") as update:
        for outcome in batch.run(scheduler, workers, force):
            outcomes[outcome.name] = outcome
            update(len(outcomes) / len(batch.entries))
            if outcome.message and outcome.result != "skipped":
                (log.warning if outcome.epochs else log.error)("%s: %s", outcome.name, outcome.message)
    _print_table([outcomes[entry.name] for entry in batch.entries])
    results = [outcome.result for outcome in outcomes.values()]
    tally = ", ".join(f"{results.count(result)} {result}" for result in sorted(set(results), reverse=True))
    log.info("Pairs: %s. Wrote %s.", tally, batch.summary_path)
    return 1 if "failed" in results else 2 if "bad input" in results else 0


def _print_table(outcomes: Sequence["Outcome"]) -> None:
    from srgps.report.wording import metres, percent

    rows = [("name", "result", "epochs", "available", "median VPL", "main reason")]
    for o in outcomes:
        share = "" if o.availability is None else percent(o.availability, 1)
        rows.append(
            (
                o.name,
                o.result,
                str(o.epochs or ""),
                share,
                metres(o.median_vpl_m) if o.median_vpl_m else "",
                o.main_reason,
            )
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (f"{cell:{side}{width}}" for cell, side, width in zip(row, "<<>>><", widths, strict=True))
        click.echo("  ".join(cells).rstrip())
