"""`gr-srgps simulate`: write a simulated pair with its truth."""

import shlex
from pathlib import Path
from typing import Any

import click

from srgps.cli.options import Number
from srgps.cli.progress import progress_bar
from srgps.errors import log
from srgps.gnss.time import SECOND_NS, describe
from srgps.simulation.scenario import DEFAULT_SIGNALS, KINDS, Scenario

_RADIOS = ("plain", "two-bit", "dongle", "l1-l5")
# A receiver needs some seconds to lock, so this start lets it catch the next frame of both messages.
_IQ_DEFAULTS: dict[str, Any] = {
    "duration_s": 60.0,
    "rate_hz": 50.0,
    "start_ns": Scenario.start_ns - 4 * SECOND_NS,
    "latitude_deg": -30.0,  # Ten satellites are in view here, and most are high: a minute is enough to fix.
    "longitude_deg": -125.0,
}
_RINEX_ONLY = ("signals", "slips", "model")


@click.command("simulate")
@click.option(
    "--out", "-o", required=True, type=click.Path(path_type=Path), metavar="DIR", help="The folder to write."
)
@click.option(
    "--scenario", "kind", type=click.Choice(KINDS), help=f"How the receivers move. [{Scenario.kind}]"
)
@click.option(
    "--duration",
    "duration_s",
    type=Number(),
    metavar="S",
    help=f"Seconds. [{Scenario.duration_s:g}; {_IQ_DEFAULTS['duration_s']:g} with --iq]",
)
@click.option(
    "--rate",
    "rate_hz",
    type=Number(),
    metavar="HZ",
    help=f"Epochs a second, up to 50. [{Scenario.rate_hz:g}]",
)
@click.option("--seed", type=int, metavar="N", help=f"The same seed gives the same files. [{Scenario.seed}]")
@click.option("--systems", metavar="GEJC", help="GPS, Galileo, QZSS, BeiDou. [all, or by the radio]")
@click.option("--signals", metavar="PAIRS", help=f"Other pairs, as in G1C5Q,E1C7Q. [{DEFAULT_SIGNALS}]")
@click.option("--slips", type=int, metavar="N", help="Cycle slips at each receiver; half are flagged. [0]")
@click.option("--model", metavar="PRESET_OR_TOML", help="The errors to simulate. [default]")
@click.option("--start", metavar="TIME", help=f"In GPS time. [{describe(Scenario.start_ns)}]")
@click.option(
    "--site",
    type=Number(),
    nargs=2,
    metavar="LAT LON",
    help=f"Where the ship starts, in degrees. [{Scenario.latitude_deg:g} {Scenario.longitude_deg:g}]",
)
@click.option(
    "--clocks",
    type=Number(),
    nargs=2,
    metavar="MS MS",
    help="Milliseconds by which the rover's and the base's clocks are ahead. [near 0]",
)
@click.option(
    "--distance",
    "distance_m",
    type=Number(),
    metavar="M",
    help=f"Length of the static baseline. [{Scenario.distance_m:g}]",
)
@click.option("--iq", is_flag=True, help="Also write radio samples, for `receive`.")
@click.option(
    "--radio",
    "radio_name",
    type=click.Choice(_RADIOS),
    help="With --iq: GPS L1 + L2C in 8 bits, or inverted in 2; L1/E1 alone; or L1/E1 + L5/E5a. [plain]",
)
@click.option(
    "--sample-rate", "sample_rate_hz", type=Number(), metavar="HZ", help="With --iq. [by the radio]"
)
def command(
    out: Path, iq: bool, radio_name: str | None, sample_rate_hz: float | None, **options: Any
) -> None:
    """Write a simulated pair with its truth: rover.obs, base.obs, nav.rnx, truth.csv and attitude.csv.

    In `approach` an aircraft lands on a ship as the run ends. In `escort` it circles the ship within 1 km.
    In `static` neither receiver moves.

    With --iq the default site is -30 -125, the start is 4 s earlier, and --rate, of the truth, is 50.
    """
    from srgps.files.typed import parse_systems

    given = {name: value for name, value in options.items() if value is not None}
    if "systems" in given:
        given["systems"] = parse_systems(given["systems"])
    if refused := [name for name in _RINEX_ONLY if iq and name in given]:
        raise click.UsageError(f"--{refused[0]} does not apply to --iq. Choose the signals with --radio.")
    if iq and set(given.get("systems", "G")) not in ({"G"}, {"G", "E"}):
        raise click.UsageError("With --iq, --systems is G or GE.")
    if sample_rate_hz is not None and not iq:
        raise click.UsageError("--sample-rate needs --iq. For the rate of epochs, give --rate.")
    if radio_name and not iq:
        raise click.UsageError("--radio needs --iq.")
    if "distance_m" in given and given.get("kind") != "static":
        raise click.UsageError("--distance needs --scenario static.")

    from srgps.simulation.iq import write_recordings
    from srgps.simulation.radio import RADIOS
    from srgps.simulation.simulator import Simulation

    radio = RADIOS[radio_name or "plain"]
    radio = radio if sample_rate_hz is None else radio.at_rate(sample_rate_hz)
    defaults: dict[str, Any] = _IQ_DEFAULTS | {"systems": radio.systems} if iq else {}
    scenario = Scenario(**(defaults | _fields(given)))
    with progress_bar("Simulating") as update:
        if iq:
            inputs = ["receive", *write_recordings(Simulation(scenario), out, radio, update)]
        else:
            Simulation(scenario).write(out, update)
            inputs = ["solve", *(out / name for name in ("rover.obs", "base.obs", "nav.rnx"))]
    again = shlex.join(map(str, [*inputs, "-o", out / "solution.csv"]))
    log.info(
        "Wrote %g s of simulated data to %s. To solve it:\n    gr-srgps %s", scenario.duration_s, out, again
    )


def _fields(given: dict[str, Any]) -> dict[str, Any]:
    """The options as fields of a `Scenario`."""
    from srgps.files.typed import parse_time
    from srgps.formats.tables.toml_files import read_model

    fields = dict(given)
    if "model" in fields:
        fields["model"] = read_model(fields["model"])
    if "start" in fields:
        fields["start_ns"] = parse_time(fields.pop("start"))
    if "site" in fields:
        fields["latitude_deg"], fields["longitude_deg"] = fields.pop("site")
    if "clocks" in fields:
        fields["rover_clock_s"], fields["base_clock_s"] = (ms / 1000 for ms in fields.pop("clocks"))
    return fields
