"""The store of ephemerides, and the one rule by which a satellite's orbit is chosen for a time.

1. A record that the satellite's other records, or its code, show to be wrong is dropped and named.
2. A broadcast record that is not healthy bars its satellite, whatever else is known of the orbit.
3. Otherwise the nearest precise record whose span covers the time is used, or else the nearest broadcast one.
"""

import numpy as np

from srgps.compiled import kernel
from srgps.errors import log
from srgps.gnss.orbits import EPHEMERIS
from srgps.gnss.screening import contradicted
from srgps.gnss.signals import GLONASS, SATELLITE_SLOTS, UNKNOWN_CHANNEL, satellite_name
from srgps.gnss.time import DAY_NS, describe
from srgps.gnss.validity import MAX_AGE_NS, covers

_NAMED = 5


class Navigation:
    """Ephemerides in order of satellite and time. One thread may add while another reads `table`."""

    def __init__(self, ephemerides: np.ndarray | None = None) -> None:
        #: The `EPHEMERIS` records, and the row at which each satellite's records start.
        self.table = (np.zeros(0, EPHEMERIS), np.zeros(SATELLITE_SLOTS + 1, np.int64))
        self._held = self.table[0]  # With those that are contradicted, which a later record may bear out.
        self._named: set[tuple[int, int]] = set()
        if ephemerides is not None:
            self.add(ephemerides)

    @property
    def ephemerides(self) -> np.ndarray:
        """Every `EPHEMERIS` record that may be chosen."""
        return self.table[0]

    @property
    def dropped(self) -> set[int]:
        """The satellites of which some record has been named as wrong."""
        return {satellite for satellite, _ in self._named}

    def add(self, ephemerides: np.ndarray, since_ns: int = 0) -> None:
        """Take more records, in any order and with any repeats. Those for before `since_ns` are forgotten."""
        held = np.concatenate([self._held, ephemerides]).astype(EPHEMERIS)
        held = held[held["toe_ns"] >= since_ns] if since_ns else held
        held = held[held["healthy"] | ~held["precise"]]  # A fit that failed says nothing of the satellite.
        keys = ("satellite", "toe_ns", "precise", "healthy", "issue", "af0", "m0", "sqrt_a", "omega0")
        held = held[np.lexsort([held[key] for key in reversed(keys)])]
        self._name(self._hold(held[_differs(held, keys)]), "the satellite's other records")

    def drop(self, rows: np.ndarray, cause: str) -> None:
        """Forget some rows of `ephemerides`, and name them. `cause` says what they disagree with."""
        dropped, kept = self.ephemerides[rows], np.ones(len(self._held), bool)
        kept[self._rows[rows]] = False
        self._name(np.concatenate([dropped, self._hold(self._held[kept])]), cause)

    def _hold(self, held: np.ndarray) -> np.ndarray:
        """Make the table of these records, and return those that it leaves out as wrong."""
        wrong = contradicted(held) if len(held) else np.zeros(0, bool)
        rows = np.flatnonzero(~wrong)
        self._held, self._rows = held, rows[_differs(held[rows], ("satellite", "toe_ns", "precise"))]
        chosen = held[self._rows]
        _share(chosen, "channel", (chosen["satellite"] // 100 == GLONASS), UNKNOWN_CHANNEL)
        _share(chosen, "generation", np.ones(len(chosen), bool), 0)
        starts = np.searchsorted(chosen["satellite"], np.arange(SATELLITE_SLOTS + 1)).astype(np.int64)
        self.table = (chosen, starts)
        return held[wrong]

    def _name(self, wrong: np.ndarray, cause: str) -> None:
        fresh = sorted(set(wrong[["satellite", "toe_ns"]].tolist()) - self._named)
        self._named.update(fresh)
        names = [
            f"{satellite_name(satellite)} for {describe(toe_ns)}" for satellite, toe_ns in fresh[:_NAMED]
        ]
        if len(fresh) == 1:
            log.warning("the ephemeris of %s disagrees with %s, and is not used.", names[0], cause)
        elif fresh:
            more = f", and {len(fresh) - _NAMED} more" if len(fresh) > _NAMED else ""
            log.warning(
                "ephemerides that disagree with %s are not used: %s%s.", cause, ", ".join(names), more
            )


def _differs(records: np.ndarray, keys: tuple[str, ...]) -> np.ndarray:
    """Which records differ from the one before in some key."""
    first = np.ones(len(records), bool)
    first[1:] = np.any([records[key][1:] != records[key][:-1] for key in keys], axis=0)
    return first


def _share(records: np.ndarray, field: str, among: np.ndarray, unknown: int) -> None:
    """Fill a field that tells of the satellite itself from its nearest record that has it, within a day."""
    known = among & (records[field] != unknown)
    donors, takers = np.flatnonzero(known), np.flatnonzero(among & ~known)
    if len(donors):
        beside = donors[np.clip(np.searchsorted(donors, takers) - [[1], [0]], 0, len(donors) - 1)]
        apart_ns = np.abs(records["toe_ns"][beside] - records["toe_ns"][takers])
        apart_ns[records["satellite"][beside] != records["satellite"][takers]] = DAY_NS
        nearest, close = np.choose(apart_ns.argmin(axis=0), beside), apart_ns.min(axis=0) < DAY_NS
        records[field][takers[close]] = records[field][nearest[close]]


@kernel
def select_ephemeris(ephemerides: np.ndarray, starts: np.ndarray, satellite: int, time_ns: int) -> int:
    """The row to use, or -1 when none covers the time or the satellite is barred.

    A record that is not healthy bars it from the start of its span until a healthy one is nearer.
    """
    first, end = starts[satellite], starts[satellite + 1]
    high = end
    while first < high:
        middle = (first + high) // 2
        if ephemerides[middle]["toe_ns"] < time_ns - MAX_AGE_NS:
            first = middle + 1
        else:
            high = middle
    chosen, least_ns, barred, nearest_ns = -1, 4 * MAX_AGE_NS, False, 4 * MAX_AGE_NS
    for row in range(first, end):
        ephemeris = ephemerides[row]
        ahead_ns = ephemeris["toe_ns"] - time_ns
        if ahead_ns > MAX_AGE_NS:
            break
        if not ephemeris["precise"] and abs(ahead_ns) <= nearest_ns:
            barred, nearest_ns = not ephemeris["healthy"], abs(ahead_ns)
        if covers(ephemeris, time_ns):
            if ahead_ns >= 0 and not ephemeris["healthy"]:
                return -1
            rank_ns = abs(ahead_ns) + (0 if ephemeris["precise"] else 2 * MAX_AGE_NS)
            if ephemeris["healthy"] and rank_ns <= least_ns:
                chosen, least_ns = row, rank_ns
    return -1 if barred else chosen
