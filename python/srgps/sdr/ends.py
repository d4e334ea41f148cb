"""Which of `receive`'s inputs are the rover's, which the base's, and which of them are radio samples."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from srgps.errors import InputError
from srgps.inputs.kinds import expand, identify
from srgps.inputs.opening import open_recording
from srgps.inputs.recordings import holds_measurements
from srgps.recording import first_epochs
from srgps.sdr.bands import Channel, Raw, check_raw_is_used, files_of, is_described, open_channels

_ROLES = ("rover", "base")
_SAMPLES, _MEASUREMENTS, _NAVIGATION = range(3)
_MIN_DURATION_S = 30.0


class Ends(NamedTuple):
    """Each role is in `radios` or in `measured`."""

    radios: dict[str, list[Channel]]
    measured: dict[str, str]  # The name of what `solve` can read as it is.
    navigation: list[str]
    named: list[Path]  # Every file that was given.


def open_ends(names: Sequence[str], raw: Raw, base_raw: Raw) -> Ends:
    """`raw` describes both ends, but for what `base_raw` says."""
    kinds = [(name, _kind(expand(name)[0], raw)) for name in names]
    ends = [(name, kind) for name, kind in kinds if kind != _NAVIGATION]
    places = [place for place, (_, kind) in enumerate(ends) if kind == _MEASUREMENTS]
    if len(ends) > 1 and places in ([0], [len(ends) - 1]):
        cut = places[0] or 1
    elif ends and not places and len(ends) % 2 == 0:
        cut = len(ends) // 2
    elif len(places) == len(ends) == 2:
        raise InputError(
            f"{' and '.join(names[:2])} hold measurements, not radio samples. Use `gr-srgps solve`."
        )
    else:
        raise InputError(
            f"the rover and the base cannot be told apart in {len(ends)} recordings. Give two recordings or "
            "four: as many of the base's as of the rover's, or a quoted pattern for each end."
        )
    groups = dict(zip(_ROLES, (ends[:cut], ends[cut:]), strict=True))
    measured = {role: group[0][0] for role, group in groups.items() if group[0][1] == _MEASUREMENTS}
    paths = {
        role: expand([name for name, _ in group]) for role, group in groups.items() if role not in measured
    }
    check_raw_is_used([path for each in paths.values() for path in each], raw)
    check_raw_is_used(paths.get("base", []), base_raw)
    merged = Raw._make(
        shared if own in (None, ()) else own for own, shared in zip(base_raw, raw, strict=True)
    )
    radios = {role: open_channels(each, merged if role == "base" else raw) for role, each in paths.items()}
    for channels in radios.values():
        _check_length(channels)
    for name in measured.values():
        first_epochs(open_recording(name))
    if len(radios) == 2:
        for mine in files_of(radios["rover"]):
            if any(map(mine.samefile, files_of(radios["base"]))):
                raise InputError(
                    f"the rover and the base share a file: {mine}. Give each receiver's own recording."
                )
    return Ends(radios, measured, [name for name, kind in kinds if kind == _NAVIGATION], expand(list(names)))


def _kind(path: Path, raw: Raw) -> int:
    """Raw samples are whatever is nothing else. Silent ones look like GNSS-SDR's dump."""
    if is_described(path, raw):
        return _SAMPLES
    try:
        file = identify(path)
    except InputError:
        return _SAMPLES
    return _SAMPLES if file.kind == "dump" else _MEASUREMENTS if holds_measurements(file) else _NAVIGATION


def _check_length(channels: Sequence[Channel]) -> None:
    """Refuse a recording that is too short to track."""
    for samples in (next(iter(channel.values())) for channel in channels):
        if samples.duration_s < _MIN_DURATION_S:
            raise InputError(
                f"{samples.name}: {samples.duration_s:.1f} s of samples is too short to decode the "
                "navigation messages. Record at least a minute, or check the sample rate and type. "
                "`gr-srgps inspect` works on short recordings."
            )
