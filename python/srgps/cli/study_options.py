"""The flags that fill a `Study`, shared by `availability` and `map`."""

from typing import TYPE_CHECKING

import click

from srgps.cli.options import Command, Number
from srgps.errors import InputError, log
from srgps.study.assumptions import PAPER_ARCHITECTURES, Study

if TYPE_CHECKING:
    import numpy as np

_NUMBERS = (
    ("--sigma-code", "sigma_code_m", "M", "Of a single difference of code."),
    ("--sigma-phase", "sigma_phase_m", "M", "Of a single difference of carrier."),
    ("--psi", "psi", "N", "Longest filtering time, in correlation times."),
    ("--tau", "tau_s", "S", "Correlation time of the errors."),
    ("--mask", "mask_deg", "DEG", "Lowest elevation."),
    ("--val", "val_m", "M", "Vertical alert limit."),
    ("--integrity-risk", "integrity_risk", "P", "Chance that an error is beyond its level."),
    ("--fix-risk", "fix_risk", "P", "The part of that spent on wrong integers."),
    ("--fault-prior", "fault_prior", "P", "Chance that a given satellite is faulty. 0 allows for none."),
)
_HEAD_BYTES = 4096
_NOMINAL_SATELLITES = 24


def study_options(command: Command) -> Command:
    """Add `--almanac`, and a flag for each field of a `Study` but its site."""
    flags = [
        click.option("--architecture", type=click.Choice(PAPER_ARCHITECTURES), default=Study.architecture),
        *(
            click.option(
                flag, field, type=Number(), default=getattr(Study, field), metavar=metavar, help=text
            )
            for flag, field, metavar, text in _NUMBERS
        ),
        click.option(
            "--almanac", metavar="FILE", help="A YUMA almanac or RINEX navigation file.  [default: DO-229]"
        ),
    ]
    for flag in reversed(flags):
        command = flag(command)
    return command


def read_orbits(almanac: str | None) -> "np.ndarray | None":
    """The healthy GPS satellites of `--almanac`, whose kind is told from its content."""
    if almanac is None:
        return None
    from srgps.files.compression import ByteStream
    from srgps.files.text import decode
    from srgps.formats.products.yuma import is_yuma, read_yuma
    from srgps.inputs.kinds import RINEX_NAVIGATION, expand, identify
    from srgps.inputs.opening import read_navigation
    from srgps.study.covariance import MIN_SATELLITES
    from srgps.study.sky import constellation_of

    with ByteStream(almanac) as stream:
        head = decode(stream.peek(_HEAD_BYTES))
    if is_yuma(head):
        orbits = constellation_of(read_yuma(almanac))
    elif "RINEX VERSION" in head and identify(expand(almanac)[0]).kind == RINEX_NAVIGATION:
        orbits = constellation_of(read_navigation(almanac))
    else:
        raise InputError(
            f"{almanac} is neither a YUMA almanac nor a RINEX navigation file. Give one of those."
        )
    if len(orbits) < MIN_SATELLITES:
        raise InputError(
            f"{almanac} has {len(orbits)} healthy GPS satellites. Give a file with the whole constellation."
        )
    if len(orbits) < _NOMINAL_SATELLITES:
        log.warning(
            "%s has only %d healthy GPS satellites. One receiver's file holds just those that it saw.",
            almanac,
            len(orbits),
        )
    return orbits
