"""From the broadcast sets of any protocol to dated `EPHEMERIS` records."""

import math
from typing import Any, NamedTuple

import numpy as np

from srgps.formats import broadcast, glonass
from srgps.formats.receivers.times import MOSCOW_NS, nearest
from srgps.gnss.orbits import EPHEMERIS
from srgps.gnss.signals import BEIDOU, GALILEO, GLONASS, GPS, QZSS
from srgps.gnss.time import BEIDOU_FIRST_WEEK, DAY_NS, SECOND_NS, WEEK_NS, WEEK_S

_FIRST_WEEKS = {GPS: 0, GALILEO: 1024, QZSS: 0, BEIDOU: BEIDOU_FIRST_WEEK}
_SEMICIRCLES = ("m0", "omega0", "omega", "i0", "delta_n", "omega_dot", "i_dot")
#: A set may be sent this long before its reference time, or be passed on this long after it.
_WEEK_EDGE_S = 4 * 3600
_QUARTER_NS = 900 * SECOND_NS
#: By index: IS-GPS-200's nominal values, and Galileo's OS SIS ICD.
_URA_M = (2.0, 2.8, 4.0, 5.7, 8.0, 11.3, *(2.0**power for power in range(4, 14)))
_SISA_M = np.cumsum([0, *[0.01] * 50, *[0.02] * 25, *[0.04] * 25, *[0.16] * 25]).round(2)


class Broadcast(NamedTuple):
    """One set. Names are those of `broadcast.FIELDS` and `glonass.FIELDS`, and angles are in semicircles.

    `week` and `toc_s` are on the system's own scale, and `ura` and `sisa` are indices. GLONASS has `tau`,
    `gamma` and the `quarter` of the day.
    """

    satellite: int
    values: dict[str, float]

    @property
    def week_ns(self) -> int:
        """The start of its week. That of GPS and QZSS is known modulo 1024 weeks only."""
        return (_FIRST_WEEKS[self.satellite // 100] + int(self.values["week"])) * WEEK_NS

    @property
    def toc_ns(self) -> int:
        """Its reference time, if that is in its week."""
        return self.week_ns + int(self.values["toc_s"]) * SECOND_NS

    @property
    def at_week_edge(self) -> bool:
        """Whether its week, which is that of sending, may be another than that of its reference time."""
        return not _WEEK_EDGE_S < self.values["toc_s"] < WEEK_S - _WEEK_EDGE_S


def fields_of(message: Any, names: str) -> dict[str, float] | None:
    """A parsed message's numbers, by words such as `ours:theirs`. None unless all are there, and finite."""
    pairs = (word.split(":") for word in names.split())
    values = {ours: getattr(message, theirs, math.nan) for ours, theirs in pairs}
    return values if all(map(math.isfinite, values.values())) else None


def galileo_health(values: dict[str, float]) -> dict[str, float]:
    """`health` as in RINEX, from the validity and health of whichever signals are told."""
    states = [values.get(f"{name}_dvs", 0) + 2 * values.get(f"{name}_hs", 0) for name in ("e1", "e5a", "e5b")]
    return {"health": states[0] + 8 * states[1] + 64 * states[2]}


def reference_ns(found: Broadcast, now_ns: int) -> int:
    """The reference time of a set that was passed on at about `now_ns`, on its system's scale."""
    if found.satellite // 100 == GLONASS:
        return nearest(int(found.values["quarter"]) * _QUARTER_NS - MOSCOW_NS, DAY_NS, now_ns)
    toc_ns = nearest(found.toc_ns, broadcast.ERA_NS, now_ns)
    closest_ns = nearest(toc_ns, WEEK_NS, now_ns)
    return closest_ns if found.at_week_edge and abs(closest_ns - toc_ns) <= WEEK_NS else toc_ns


def to_records(dated: list[tuple[Broadcast, int]]) -> np.ndarray:
    """The sound `EPHEMERIS` records of sets and their reference times."""
    parts = [np.zeros(0, EPHEMERIS)]
    for module, numbers in ((broadcast, _keplerian), (glonass, _state)):
        own = [pair for pair in dated if (pair[0].satellite // 100 == GLONASS) == (module is glonass)]
        if own:
            rows = [numbers(found.values) for found, _ in own]
            records, sound = module.to_ephemerides(
                np.array([found.satellite for found, _ in own]),
                np.array([time_ns for _, time_ns in own]),
                np.array([[row.get(name, 0) for name in module.FIELDS] for row in rows], float),
            )
            parts.append(records[sound])
    return np.concatenate(parts, dtype=EPHEMERIS)


def _keplerian(values: dict[str, float]) -> dict[str, float]:
    if "sisa" in values:
        accuracy_m = _SISA_M[int(values["sisa"])] if values["sisa"] < len(_SISA_M) else -1
    else:
        accuracy_m = _URA_M[min(int(values["ura"]), len(_URA_M) - 1)]
    angles = {name: math.pi * values[name] for name in _SEMICIRCLES}
    return values | angles | {"accuracy_m": accuracy_m, "fit_hours": 6 if values.get("long_fit") else 0}


def _state(values: dict[str, float]) -> dict[str, float]:
    return values | {"af0": -values["tau"], "af1": values["gamma"]}
