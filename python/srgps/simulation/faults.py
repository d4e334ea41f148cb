"""A fault of one satellite, added to a receiver's `EPOCH` records, real or simulated."""

import math
import re
from dataclasses import dataclass

import numpy as np

from srgps.errors import InputError, suggestion
from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.signals import FREQUENCY_HZ, L1_HZ, SYSTEMS, satellite_number
from srgps.gnss.time import SECOND_NS
from srgps.ranges import check_ranges, ranged
from srgps.records import MAX_CHANNELS

#: What is wrong. `range` is code and carrier alike, as from a bad orbit. `front` is ionospheric: it delays
#: the code and advances the carrier, each in inverse proportion to the square of the frequency.
KINDS = ("range", "code", "carrier", "front", "slip")


@dataclass(frozen=True, kw_only=True)
class Fault:
    """What is added, to which satellite, and when. No flag tells of it, and Dopplers are left alone."""

    satellite: str
    kind: str = "range"
    #: In metres; at the frequency of L1 for a `front`; in cycles for a `slip`, which takes whole ones.
    size: float = ranged(0.0, -1e6, 1e6)
    #: Counted from the first epoch.
    start_s: float = ranged(0.0, 0, math.inf)
    #: How long it takes to reach `size`. 0 makes a step.
    ramp_s: float = ranged(0.0, 0, math.inf)
    #: Counted from the start. It ends in a step.
    duration_s: float = ranged(math.inf, 0, math.inf)
    #: The RINEX digit of the one band that is wrong, or 0 for all.
    band: int = ranged(0, 0, 9)

    def __post_init__(self) -> None:
        check_ranges(self)
        system = parse_satellite(self.satellite) // 100
        if self.kind not in KINDS:
            raise InputError(f"the fault {self.kind!r} is unknown. {suggestion(str(self.kind), KINDS)}")
        bands = np.flatnonzero(np.isfinite(FREQUENCY_HZ[system])).tolist()
        if self.band not in (0, *bands):
            raise InputError(
                f"system {SYSTEMS[system]} has no band {self.band}. Choose from {bands}, or 0 for all."
            )

    def size_at(self, elapsed_s: np.ndarray) -> np.ndarray:
        """How large it is, this long after the first epoch."""
        since_s = elapsed_s - self.start_s
        share = np.minimum(since_s / self.ramp_s, 1) if self.ramp_s else 1.0
        sizes = np.where((since_s >= 0) & (since_s < self.duration_s), self.size * share, 0.0)
        return np.rint(sizes) if self.kind == "slip" else sizes


class FaultInjector:
    """Adds `fault`, which may be replaced between batches.

    GLONASS carriers are taken to be on channel 0, which misstates a size by at most 0.3 %.
    """

    def __init__(self, fault: Fault) -> None:
        self.fault = fault
        #: Whether the fault's satellite has ever been seen, on its band.
        self.seen = False
        self._first_ns: int | None = None

    def process(self, epochs: np.ndarray) -> np.ndarray:
        """A faulty copy of the next batch."""
        fault, faulty = self.fault, epochs.copy()
        if not len(epochs):
            return faulty
        if self._first_ns is None:
            self._first_ns = int(epochs["time_ns"][0])
        number = parse_satellite(fault.satellite)
        chosen = (epochs["satellite"] == number) & (np.arange(MAX_CHANNELS) < epochs["count"][:, None])
        hit = np.nonzero(chosen & (epochs["band"] == fault.band) if fault.band else chosen)
        self.seen |= bool(len(hit[0]))
        size = fault.size_at((epochs["time_ns"][hit[0]] - self._first_ns) / SECOND_NS)
        frequency_hz = FREQUENCY_HZ[number // 100, epochs["band"][hit]]
        dispersion, cycles_per_m = (L1_HZ / frequency_hz) ** 2, frequency_hz / LIGHT_M_S
        code, carrier = {
            "range": (1, cycles_per_m),
            "code": (1, 0),
            "carrier": (0, cycles_per_m),
            "front": (dispersion, -dispersion * cycles_per_m),
            "slip": (0, 1),
        }[fault.kind]
        faulty["code_m"][hit] += size * code
        faulty["phase_cycles"][hit] += size * carrier
        return faulty


def parse_satellite(name: object) -> int:
    """The number of a satellite that a user named."""
    text = str(name).strip().upper()
    if not re.fullmatch(rf"[{SYSTEMS}](0?[1-9]|[1-9][0-9])", text):
        raise InputError(f"{name!r} is no satellite. Write a letter from {SYSTEMS} and a number, as in G13.")
    return satellite_number(text)
