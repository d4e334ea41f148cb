"""GNSS-SDR's configuration file, for the two things that its outputs do not say: channels and era."""

import re
from datetime import datetime
from pathlib import Path

from srgps.errors import InputError, log, suggestion
from srgps.files.atomic import StrPath
from srgps.files.limits import KIB
from srgps.files.text import read_text
from srgps.formats.gnss_sdr.channels import LEADING, SIGNALS, UNPLACED
from srgps.gnss.time import WEEK_NS, from_datetime
from srgps.records import MAX_CHANNELS

_MAX_BYTES = 1024 * KIB
_SETTING = re.compile(r"\s*([\w.-]+)\s*=([^;#]*)")
_LAYOUT = re.compile(r"\s*(\w\w\s*:\s*\d+[\s,]*)+")


def read_conf(path: StrPath) -> dict[str, tuple[str, int]]:
    """Each key in lower case, with its value and line. As in GNSS-SDR, the last one of a name holds."""
    lines = enumerate(read_text(path, _MAX_BYTES).split("\n"), 1)
    matches = ((_SETTING.match(line), number) for number, line in lines)
    return {match[1].lower(): (match[2].strip(), number) for match, number in matches if match}


def is_layout(conf: StrPath) -> bool:
    """Whether this is a list of channels, such as `1C:8,2S:8`, and not a file's name."""
    return isinstance(conf, str) and _LAYOUT.fullmatch(conf) is not None


def confs_beside(path: Path) -> list[Path]:
    """The configuration that goes with an output: the one of the same name, or else all in its folder."""
    found = sorted(each for each in path.parent.glob("*.conf") if each.is_file())
    return [each for each in found if each.stem == path.name.partition(".")[0]] or found


def is_pre_2009(path: StrPath) -> bool:
    """Whether the configuration tells GNSS-SDR that its signal is from weeks 1024 to 2047."""
    return read_conf(path).get("gnss-sdr.pre_2009_file", ("", 0))[0].lower() in ("true", "1")


def stated_era(path: StrPath) -> tuple[int, str] | None:
    """A time within 512 weeks of the signal, if the configuration gives one, and the key that does."""
    date = read_conf(path).get("gnss-sdr.observation_date", ("", 0))[0]
    if match := re.fullmatch(r"(19[89][0-9]|20[0-9][0-9])(-[0-9]{1,2}-[0-9]{1,2})?", date):
        return from_datetime(datetime(int(match[1]), 7, 1)), "observation_date"
    return (1536 * WEEK_NS, "pre_2009_file") if is_pre_2009(path) else None


def channel_signals(conf: StrPath) -> list[str]:
    """Each channel's signal, from a configuration file or from a layout. Empty where it cannot be told."""
    if is_layout(conf):
        counts = [
            (name.upper(), count, str(conf)) for name, count in re.findall(r"(\w\w)\s*:\s*(\d+)", str(conf))
        ]
    else:
        settings = read_conf(conf)
        named = (re.fullmatch(r"channels_(\w\w)\.count", key) for key in settings)
        names = dict.fromkeys([*SIGNALS, *(match[1].upper() for match in named if match)])
        found = ((name, settings.get(f"channels_{name.lower()}.count")) for name in names)
        counts = [(name, entry[0], f"{conf} line {entry[1]}") for name, entry in found if entry]
    signals: list[str] = []
    for name, count, place in counts:
        if name not in SIGNALS and is_layout(conf):
            raise InputError(f"{place}: {name!r} is not a GNSS-SDR signal. {suggestion(name, SIGNALS)}")
        if not re.fullmatch(r"[0-9]{1,9}", count) or len(signals) + int(count) > MAX_CHANNELS:
            raise InputError(
                f"{place}: the count of {name} channels is {count[:20]!r}, but must be a whole number, and "
                f"all channels together at most {MAX_CHANNELS}."
            )
        signals += [name] * int(count)
    if not signals:
        raise InputError(
            f"{conf} names no channels, as Channels_1C.count=8 would. Give the configuration that GNSS-SDR "
            "ran with, or a layout such as 1C:8,2S:8."
        )
    return signals if is_layout(conf) else _where_certain(signals, conf)


def _where_certain(signals: list[str], conf: StrPath) -> list[str]:
    later = set(signals) - set(LEADING)
    if len(later) < 2 or not any(name in UNPLACED or name not in SIGNALS for name in later):
        return signals
    log.warning(
        "%s: the order of the %s channels in a dump is not known, so they are skipped. To use them, give "
        "--conf a layout in channel order, such as 1C:8,1D:8.", conf, ", ".join(sorted(later)),
    )  # fmt: skip
    return [name if name in LEADING else "" for name in signals]
