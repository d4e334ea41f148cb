"""The flags that describe raw radio samples, shared by `inspect` and `receive`."""

import re
from collections.abc import Callable
from typing import Any

import click

from srgps.cli.options import Command, Number

_LISTS = ("--if", "--base-if", "--bands")
_NUMBER = re.compile(r"[-+\u2212]?[0-9.,]*[0-9]\.?([eE][-+]?[0-9]+)?")


class ListingCommand(click.Command):
    """Lets `--if` and its like take as many numbers as follow, which click cannot."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spread: list[str] = []
        flag = None
        for arg in args:
            if flag and _NUMBER.fullmatch(arg):
                spread += [arg] if spread[-1] == flag else [flag, arg]
            else:
                flag = next((each for each in _LISTS if arg.partition("=")[0] == each), None)
                spread.append(arg)
        return super().parse_args(ctx, spread)


def sample_options(end: str = "") -> Callable[[Command], Command]:
    """`--sample-rate`, `--sample-type` and `--if`; or with `end`, such as `base`, the same for that end."""
    flag, name = (f"--{end}-", f"{end}_") if end else ("--", "")
    helps = [
        "Of raw samples, as in 2.4e6.",
        "Of raw samples: cu8, ci8, ci16_le, cf32_le, ri8, packed ci2, and the like.",
        "Where the carrier lies, for each band. [from metadata, or 0]",
    ]
    rate, kind, where = [f"If the {end}'s differs."] * 3 if end else helps
    options: list[Any] = [
        click.option(f"{flag}sample-rate", f"{name}rate_hz", type=Number(), metavar="HZ", help=rate),
        click.option(f"{flag}sample-type", f"{name}sample_type", metavar="TYPE", help=kind),
        click.option(f"{flag}if", f"{name}if_hz", type=Number(), multiple=True, metavar="HZ...", help=where),
    ]

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate
