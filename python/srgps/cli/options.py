"""The flags that fill a `Settings`, shared by every command that solves."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import click

from srgps.cli.survey_options import SURVEY_FLAGS
from srgps.settings import ARCHITECTURES, Settings

Command = Callable[..., Any]


class Number(click.ParamType):
    """A number as people type it, such as with a decimal comma."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        from srgps.files.typed import parse_number

        return parse_number(str(value), param.opts[-1] if param else "the value")


def _number(flag: str, field: str, metavar: str, text: str) -> Callable[[Command], Command]:
    default = getattr(Settings, field)
    shown = "none" if default == float("inf") else f"{default:g}"
    return click.option(flag, field, type=Number(), metavar=metavar, help=f"{text} [{shown}]")


_FLAGS = (
    click.option("--architecture", type=click.Choice(ARCHITECTURES), help=f"[{Settings.architecture}]"),
    click.option("--systems", metavar="GEJCR", help="GPS, Galileo, QZSS, BeiDou, GLONASS. [all]"),
    _number("--mask", "mask_deg", "DEG", "Lowest elevation."),
    _number("--cn0-mask", "cn0_mask_dbhz", "DBHZ", "Weakest signal."),
    click.option("--exclude", metavar="G13,E12", help="Satellites to leave out."),
    _number("--val", "val_m", "M", "Vertical alert limit."),
    _number("--hal", "hal_m", "M", "Horizontal alert limit."),
    _number("--integrity-risk", "integrity_risk", "P", "Chance that an error is beyond its level."),
    _number("--fix-risk", "fix_risk", "P", "The part of that spent on wrong integers."),
    click.option(
        "--fault-prior", type=Number(), metavar="P",
        help="Chance that a given satellite is faulty. 0 allows for none. [1e-05 under sequential, else 0]",
    ),
    _number("--false-alarm-rate", "false_alarm_rate", "P", "Of each monitor, at each epoch."),
    click.option("--model", metavar="PRESET_OR_TOML", help="default, paper, sdr, or a file. [by the input]"),
    *SURVEY_FLAGS,
    _number("--max-base-age", "max_base_age_s", "S", "How long one epoch of the base may serve."),
    click.option("--static", is_flag=True, help="Both ends stand still. The last row is the answer."),
    click.option("--forward-only", is_flag=True, help="Use only the past, as a live run does."),
    click.option("--settings", "settings_file", metavar="TOML", help="Read these from a file. Flags win."),
)  # fmt: skip


def settings_options(command: Command) -> Command:
    """Add the flags to a command, which receives them as one argument, `settings`."""

    @functools.wraps(command)
    def with_settings(settings_file: str | None, **arguments: Any) -> Any:
        from srgps.files.typed import parse_systems
        from srgps.formats.tables.toml_files import read_model, read_settings

        given = {field.name: arguments.pop(field.name) for field in dataclasses.fields(Settings)}
        changes = {name: value for name, value in given.items() if value is not None and value is not False}
        click.get_current_context().meta["srgps.inputs"] = [
            path for path in (settings_file, changes.get("model"), changes.get("geoid")) if path
        ]
        if "model" in changes:
            changes["model"] = read_model(changes["model"])
        if "systems" in changes:
            changes["systems"] = parse_systems(changes["systems"])
        stored = read_settings(settings_file) if settings_file else Settings()
        return command(settings=stored.changed(**changes), **arguments)

    for flag in reversed(_FLAGS):
        with_settings = flag(with_settings)  # type: ignore[assignment]
    return with_settings


def settings_files() -> list[str]:
    """The files that this command's settings came from, which no output may replace."""
    context = click.get_current_context(silent=True)
    return context.meta.get("srgps.inputs", []) if context else []
