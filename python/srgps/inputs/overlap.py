"""Refusing, before any work is done, inputs that cannot give a solution together."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from srgps.compiled import kernel
from srgps.errors import InputError
from srgps.gnss.signals import ALL_SYSTEMS, SATELLITE_SLOTS, SYSTEM_NAMES
from srgps.gnss.time import WEEK_NS, describe
from srgps.gnss.validity import covers
from srgps.recording import Recording, reading
from srgps.records import MAX_CHANNELS

_SAMPLE_EPOCHS = 16
#: Tags are not true times: a software receiver's may be off by a tenth of a second.
_TAG_SLACK_NS = 200_000_000


class _Cursor:
    """A place in a recording."""

    def __init__(self, name: str, batches: Iterator[np.ndarray]) -> None:
        self.name, self._batches = name, batches
        self.batch: Any = next(batches, None)
        if self.batch is None:
            raise InputError(f"{self.name} holds no epochs. Check that it is the right file.")
        self.first_ns = int(self.batch["time_ns"][0])

    @property
    def last_ns(self) -> int:
        return int(self.batch["time_ns"][-1])

    def onward(self) -> Iterator[np.ndarray]:
        """This batch and those after it, moving along."""
        yield self.batch
        for self.batch in self._batches:  # noqa: B020
            yield self.batch

    def span(self) -> str:
        """The whole span, for which it reads to the end."""
        for _ in self.onward():
            pass
        return f"{describe(self.first_ns)} to {describe(self.last_ns)}"


def first_shared_epochs(rover: Recording, base: Recording, bands: int = 2) -> tuple[np.ndarray, np.ndarray]:
    """Some epochs of each from where both run and have carriers. Raises if there is no such place.

    `bands` is on how many some satellite must have code and carrier.
    """
    with reading(rover, _SAMPLE_EPOCHS) as rover_batches, reading(base, _SAMPLE_EPOCHS) as base_batches:
        one, other = _Cursor(rover.name, rover_batches), _Cursor(base.name, base_batches)
        start_ns = max(one.first_ns, other.first_ns) - _TAG_SLACK_NS
        for cursor in (one, other):
            if not any(batch["time_ns"][-1] >= start_ns for batch in cursor.onward()):
                weeks = round(abs(one.first_ns - other.first_ns) / WEEK_NS)
                rolled = " One receiver has missed a week rollover." if weeks and weeks % 1024 == 0 else ""
                raise InputError(
                    f"{one.name} covers {one.span()}, but {other.name} covers {other.span()}. "
                    f"They share no epoch.{rolled}"
                )
        for cursor in (one, other):
            _find_carriers(cursor, bands)
        return one.batch, other.batch


def _find_carriers(cursor: _Cursor, needed: int) -> None:
    bands = np.zeros((len(SYSTEM_NAMES), 10), bool)
    for batch in cursor.onward():
        seen = np.zeros((2, SATELLITE_SLOTS, 10), bool)
        for kind, field in enumerate(("code_m", "phase_cycles")):
            present = (np.arange(MAX_CHANNELS) < batch["count"][:, None]) & np.isfinite(batch[field])
            seen[kind, batch["satellite"][present], batch["band"][present]] = True
        if (seen.all(axis=0).sum(axis=1) >= needed).any():
            return
        bands |= seen.all(axis=0).reshape(-1, 100, 10).any(axis=1)
    found = [f"{SYSTEM_NAMES[system]} band {band}" for system, band in np.argwhere(bands)]
    if not found:
        raise InputError(f"{cursor.name} has no code with carrier phase. Record or convert it with both.")
    raise InputError(
        f"{cursor.name} is single-frequency (it has {', '.join(found)}), but this needs code and carrier on "
        "two bands. Record or convert with two frequencies, or solve with --architecture sequential."
    )


def check_ephemerides(rover: Recording, sample: np.ndarray, ephemerides: np.ndarray, source: str) -> None:
    """Raise unless a healthy ephemeris serves some satellite at some epoch. `sample` is tried first."""
    healthy = ephemerides[ephemerides["healthy"]]
    if not len(healthy):
        raise InputError(
            f"{source} holds no usable ephemeris of {ALL_SYSTEMS}. Give another navigation "
            "file, such as that day's BRDC file from an IGS data centre."
        )
    if _serves(healthy, sample):
        return
    with reading(rover, _SAMPLE_EPOCHS) as batches:
        cursor = _Cursor(rover.name, batches)
        if any(_serves(healthy, batch) for batch in cursor.onward()):
            return
        first_ns, last_ns = healthy["toe_ns"].min(), healthy["toe_ns"].max()
        systems = ", ".join(SYSTEM_NAMES[system] for system in np.unique(healthy["satellite"] // 100))
        raise InputError(
            f"{source} has no ephemeris for the satellites of {rover.name}, which covers {cursor.span()}. It "
            f"has {systems} from {describe(first_ns)} to {describe(last_ns)}. "
            "Give navigation data for that day."
        )


def _serves(ephemerides: np.ndarray, epochs: np.ndarray) -> bool:
    first_ns, last_ns = epochs["time_ns"][[0, -1]]
    seen = np.zeros(SATELLITE_SLOTS, bool)
    seen[epochs["satellite"][np.arange(MAX_CHANNELS) < epochs["count"][:, None]]] = True
    return _any_covers(ephemerides[seen[ephemerides["satellite"]]], first_ns, last_ns)


@kernel
def _any_covers(ephemerides: np.ndarray, first_ns: int, last_ns: int) -> bool:
    for ephemeris in ephemerides:
        if covers(ephemeris, min(max(ephemeris["toe_ns"], first_ns), last_ns)):
            return True
    return False
