"""Keeping a faulty satellite out for a while."""

from typing import Any

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.signals import SATELLITE_SLOTS
from srgps.record import Record
from srgps.stages.monitors.widening import WIDENING, warning_rate

EXCLUSION_S = 120.0
_CLEAR_MARGIN = 100.0

#: All that a residual test remembers: how far it has widened, and when it last found each satellite faulty.
MONITOR = np.dtype([("widening", WIDENING), ("excluded_ns", "i8", SATELLITE_SLOTS)], align=True)


class Monitor(Record):
    """One `MONITOR` record."""


@kernel
def recently(event_ns: int, time_ns: int) -> bool:
    """Whether a fault found at `event_ns`, which is 0 if there was none, still excludes its satellite."""
    return event_ns != 0 and abs(time_ns - event_ns) * 1e-9 < EXCLUSION_S


@kernel
def exclusions(monitor: Monitor, record: Any) -> np.ndarray:
    """True for each of a record's satellites that is still excluded."""
    excluded = np.empty(record["count"], np.bool_)
    for i in range(len(excluded)):
        excluded[i] = recently(monitor["excluded_ns"][record["satellite"][i]], record["time_ns"])
    return excluded


@kernel
def exclude(monitor: Monitor, record: Any, i: int, excluded: np.ndarray) -> None:
    """Keep a record's satellite out from now on."""
    excluded[i], monitor["excluded_ns"][record["satellite"][i]] = True, record["time_ns"]


@kernel
def may_exclude_another(excluded: np.ndarray) -> bool:
    """One faulty satellite in ten is a fault. More means that the model is wrong."""
    return excluded.sum() <= len(excluded) // 10


@kernel
def culprit(tails: np.ndarray, false_alarm_rate: float) -> int:
    """The one satellite without which the data plainly fits, or -1.

    `tails` holds the chance of a worse fit with each satellite left out in turn.
    """
    best = np.argmax(tails)
    for i in range(len(tails)):
        if i != best and tails[i] * _CLEAR_MARGIN > tails[best]:
            return -1
    return int(best) if tails[best] >= warning_rate(false_alarm_rate) else -1
