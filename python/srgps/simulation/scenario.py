"""What to simulate."""

import math
import numbers
from dataclasses import dataclass, field
from datetime import datetime

from srgps.error_model import PRESETS, ErrorModel
from srgps.errors import InputError, suggestion
from srgps.gnss.time import SECOND_NS, from_datetime
from srgps.ranges import check_range, check_ranges, ranged
from srgps.settings import Settings

KINDS = ("approach", "escort", "static", "drone")
SIMULATED_SYSTEMS = "GEJC"
DEFAULT_SIGNALS = "G1C2W E1C5Q J1C2L C2I6I"
_EARLIEST, _LATEST = datetime(2007, 1, 1), datetime(2079, 1, 1)  # BeiDou's weeks start in 2006.


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Everything that decides a simulation. Equal scenarios give equal data."""

    kind: str = "approach"
    duration_s: float = ranged(600.0, 1, 31 * 86_400)
    rate_hz: float = ranged(1.0, 1 / 300, 50)
    seed: int = ranged(1, 0, 2**63)
    systems: str = SIMULATED_SYSTEMS
    #: Pairs that replace those of `DEFAULT_SIGNALS`, as in `G1C5Q E1C7Q`.
    signals: str = ""
    #: How many cycle slips each receiver suffers. Every second one is flagged.
    slips: int = ranged(0, 0, 10_000)
    model: ErrorModel = field(default_factory=lambda: PRESETS["default"])
    #: The first time tag.
    start_ns: int = from_datetime(datetime(2025, 6, 4, 2))
    #: The Philippine Sea, where all four systems are in view.
    latitude_deg: float = ranged(22.0, -85, 85)
    longitude_deg: float = ranged(135.0, -180, 360)
    #: Time tag minus GPS time, at the start.
    rover_clock_s: float = ranged(2e-5, -0.5, 0.5)
    base_clock_s: float = ranged(-3e-5, -0.5, 0.5)
    #: The length of the `static` baseline.
    distance_m: float = ranged(100.0, 0, 100_000)

    def __post_init__(self) -> None:
        check_ranges(self)
        if self.kind not in KINDS:
            raise InputError(f"scenario {self.kind!r} is unknown. {suggestion(str(self.kind), KINDS)}")
        Settings(systems=self.systems, model=self.model)  # These obey the same rules as when solving.
        if set(self.systems) - set(SIMULATED_SYSTEMS):
            raise InputError(f"GLONASS is not simulated. Choose systems from {SIMULATED_SYSTEMS}.")
        for name in ("seed", "slips", "start_ns"):
            check_range(name, getattr(self, name), -math.inf, math.inf)
            if not isinstance(getattr(self, name), numbers.Integral):
                raise InputError(f"{name} is {getattr(self, name)!r}, but must be a whole number.")
        if not from_datetime(_EARLIEST) <= self.start_ns < from_datetime(_LATEST):
            raise InputError(f"the start must be in the years {_EARLIEST.year} to {_LATEST.year - 1}.")

    @property
    def label(self) -> str:
        """The line that marks files as simulated."""
        return f"SIMULATED DATA: scenario {self.kind}, seed {self.seed}"

    @property
    def interval_ns(self) -> int:
        """The time between tags, in whole microseconds."""
        return round(1e6 / self.rate_hz) * 1000

    @property
    def epochs(self) -> int:
        """How many epochs each receiver records: those from the start up to, but not at, the end."""
        return -(-round(self.duration_s * SECOND_NS) // self.interval_ns)
