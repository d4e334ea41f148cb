"""Fills the templates. Every value is escaped. This is the only module that imports Jinja2."""

import math
import re

import jinja2
from markupsafe import Markup

from srgps.gnss.time import describe
from srgps.report import wording


def _printable(value: object) -> object:
    """What cannot be printed, such as stray bytes in a file's name, becomes a question mark."""
    if isinstance(value, Markup) or not isinstance(value, str) or value.isprintable():
        return value
    return "".join(letter if letter.isprintable() else "?" for letter in value)


def _commands(text: str) -> list[str]:
    """Prose and commands in turn. A command is a flag with its value, or what stands between backticks."""
    return [
        piece.strip("`")
        for piece in re.split(r"(`[^`]+`|--[a-z0-9-]+(?: (?:\d+(?:\.\d+)?|[A-Z]{2,}|sequential)\b)?)", text)
    ]


def render(template: str, **values: object) -> str:
    """The text of a file in templates/."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("srgps.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"commands": _commands, "time": describe}
    environment.filters |= {name: getattr(wording, name) for name in ("counted", "metres", "percent")}
    environment.tests["known"] = math.isfinite
    return environment.get_template(template).render(values)
