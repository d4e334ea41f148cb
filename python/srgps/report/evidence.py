"""What the solutions show about why they were not available, gathered in flat memory."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srgps.formats.outputs.columns import has_level
from srgps.gnss.signals import GLONASS, SATELLITE_SLOTS
from srgps.gnss.time import SECOND_NS
from srgps.records import EXCLUDED, FLAGGED, MAX_PAIRED, NEW_ARC, SLIP, Reason, Status
from srgps.report.binning import Means
from srgps.report.shares import PARTS, both_levels, level_shares

_COUNTS, _LOGS = 4, 9  # How many of `Typical`'s numbers are plain means, and how many geometric ones.


class Widelanes(NamedTuple):
    """The geometry-free filter at one epoch. Age and sigma are medians over the double differences."""

    satellites: int
    age_s: float
    sigma_cycles: float


class Typical(NamedTuple):
    """Means over some epochs, NaN where they do not tell. Those of lengths and factors are geometric."""

    satellites: int
    ambiguities: int
    fixed: int
    base_age_s: float
    length_m: float
    widening: float
    #: Of the preferred error model: atmosphere, carrier and code.
    scales: np.ndarray
    #: Horizontal and vertical, as are the next two.
    levels_m: np.ndarray
    fault_free_m: np.ndarray
    #: As from `level_shares`.
    shares: np.ndarray


def in_use(solutions: np.ndarray) -> np.ndarray:
    """Which entries (n, MAX_PAIRED) of the per-satellite fields hold data."""
    return np.arange(MAX_PAIRED) < solutions["count"][:, None]


class Evidence:
    """Counts by satellite, and counts and means by reason."""

    def __init__(self, val_m: float, hal_m: float) -> None:
        self._limits_m = val_m, hal_m
        #: How many epochs there were, and how many have levels within the limits if no satellite is faulty.
        self.rows = self.fault_free = 0
        #: Epochs that have no level only because the other satellites cannot do without one of them.
        self.unbounded = 0
        self.seen, self.new_arcs, self.slips, self.flagged, self.excluded = np.zeros(
            (5, SATELLITE_SLOTS), np.int64
        )
        self.epochs = np.zeros(len(Reason), np.int64)
        #: At the latest epoch whose ambiguities were not fixed.
        self.widelanes: Widelanes | None = None
        self.touchdown = self.base_surveyed = False
        #: Whether any epoch was solved under the bank of error models, and any had a second band.
        self.banked = self.two_bands = False
        self.span_s = 0.0
        #: The times of the first epoch with too few satellites, and of the first with a baseline.
        self.first_too_few_ns: int | None = None
        self.first_solved_ns: int | None = None
        #: How many epochs had too few satellites before that.
        self.too_few_at_first = 0
        self._means = Means(len(Reason), _COUNTS + _LOGS + 2 * len(PARTS))
        self._arc_start_ns = np.zeros(SATELLITE_SLOTS, np.int64)
        self._lowest_m, self._highest_m = np.full(3, -np.inf), np.full(3, np.inf)

    @property
    def stood_still(self) -> bool:
        """Whether one baseline lies within the levels of every epoch."""
        return bool((self._lowest_m <= self._highest_m).all())

    def typical(self, reasons: ArrayLike) -> Typical:
        """Of the epochs with one reason, or with any of several. `Reason.NONE` gives the available ones."""
        counts, logs, shares = np.split(self._means.of(reasons), [_COUNTS, _COUNTS + _LOGS])
        satellites, ambiguities, fixed = (round(mean) for mean in np.nan_to_num(counts[:3]).tolist())
        (length_m, widening), scales, levels_m, free_m = np.split(np.exp(logs), [2, 5, 7])
        return Typical(
            satellites, ambiguities, fixed, counts[3], length_m, widening, scales, levels_m, free_m,
            shares.reshape(2, -1),
        )  # fmt: skip

    def add(self, solutions: np.ndarray) -> None:
        """Take the next batch, which is not empty."""
        within = (solutions["vpl_fault_free_m"] <= self._limits_m[0]) & (
            solutions["hpl_fault_free_m"] <= self._limits_m[1]
        )
        short = solutions["reason"] == Reason.SHORT_REDUNDANCY
        self.rows += len(solutions)
        self.fault_free += int((solutions["available"] | (short & within)).sum())
        self.unbounded += int((short & ~has_level(solutions)).sum())
        self.epochs += np.bincount(solutions["reason"], minlength=len(Reason))
        self.touchdown |= bool(solutions["touchdown"].any())
        self.base_surveyed |= bool(solutions["base_surveyed"].any())
        self.banked |= bool(solutions["banked"].any())
        if self.first_solved_ns is None:
            self._add_start(solutions)
        if self.first_solved_ns is not None:
            self.span_s = (int(solutions["time_ns"][-1]) - self.first_solved_ns) / SECOND_NS
        self._add_means(solutions)
        self._add_satellites(solutions)

    def _add_start(self, solutions: np.ndarray) -> None:
        solved = np.flatnonzero(solutions["status"] != Status.NONE)
        if len(solved):
            self.first_solved_ns, solutions = int(solutions["time_ns"][solved[0]]), solutions[: solved[0]]
        too_few_ns = solutions["time_ns"][solutions["reason"] == Reason.TOO_FEW_SATELLITES]
        if len(too_few_ns) and not self.too_few_at_first:
            self.first_too_few_ns = int(too_few_ns[0])
        self.too_few_at_first += len(too_few_ns)

    def _add_means(self, solutions: np.ndarray) -> None:
        levels_m, free_m = both_levels(solutions)
        length_m = np.maximum(np.linalg.norm(solutions["baseline_m"], axis=1), 1e-3)
        sizes = np.column_stack([length_m, solutions["widening"], solutions["scales"], levels_m, free_m])
        values = (
            np.where(solutions["n_satellites"], solutions["n_satellites"], solutions["count"]),
            *(solutions[name] for name in ("n_ambiguities", "n_fixed", "base_age_s")),
            np.log(np.where(sizes > 0, sizes, np.nan)),
            level_shares(solutions).reshape(len(solutions), -1),
        )
        self._means.add(solutions["reason"], np.column_stack(values))
        reach_m = levels_m[:, [0, 0, 1]]
        self._lowest_m = np.fmax(self._lowest_m, np.fmax.reduce(solutions["enu_m"] - reach_m))
        self._highest_m = np.fmin(self._highest_m, np.fmin.reduce(solutions["enu_m"] + reach_m))

    def _add_satellites(self, solutions: np.ndarray) -> None:
        used = in_use(solutions)
        self.seen += np.bincount(solutions["satellite"][used], minlength=SATELLITE_SLOTS)
        if not self.two_bands:  # One band gives fewer integers than satellites, and GLONASS gives none.
            fixable = (used & (solutions["satellite"] // 100 != GLONASS)).sum(axis=1)
            self.two_bands = bool((solutions["n_ambiguities"] >= np.maximum(fixable, 1)).any())
        rows, slots = np.nonzero(solutions["events"] * used)
        satellites, events = solutions["satellite"][rows, slots], solutions["events"][rows, slots]
        for counts, bit in (
            (self.new_arcs, NEW_ARC),
            (self.slips, SLIP),
            (self.flagged, FLAGGED),
            (self.excluded, EXCLUDED),
        ):
            np.add.at(counts, satellites[events & bit > 0], 1)

        start_ns = np.where(events & NEW_ARC, solutions["time_ns"][rows], 0)
        unfixed = np.flatnonzero(
            (solutions["reason"] == Reason.AMBIGUITIES_NOT_FIXED) & (solutions["count"] > 1)
        )
        if len(unfixed):
            np.maximum.at(self._arc_start_ns, satellites, start_ns * (rows <= unfixed[-1]))
            self.widelanes = self._widelanes(solutions[unfixed[-1]])
        np.maximum.at(self._arc_start_ns, satellites, start_ns)

    def _widelanes(self, solution: np.void) -> Widelanes | None:
        count = int(solution["count"])
        sigma_cycles = solution["widelane_sigma_cycles"][:count]
        differenced = sigma_cycles > 0
        if not differenced.any():
            return None
        age_ns = solution["time_ns"] - self._arc_start_ns[solution["satellite"][:count][differenced]]
        age_s, sigma = np.median(age_ns) / SECOND_NS, np.median(sigma_cycles[differenced])
        return Widelanes(count, float(age_s), float(sigma))
