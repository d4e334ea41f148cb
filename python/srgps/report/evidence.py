"""What the solutions show about why they were not available, gathered in flat memory."""

from typing import NamedTuple

import numpy as np

from srgps.gnss.signals import SATELLITE_SLOTS
from srgps.gnss.time import SECOND_NS
from srgps.records import EXCLUDED, FLAGGED, MAX_PAIRED, NEW_ARC, SLIP, Reason, Status


class Widelanes(NamedTuple):
    """The geometry-free filter at one epoch. Age and sigma are medians over the double differences."""

    satellites: int
    age_s: float
    sigma_cycles: float


def in_use(solutions: np.ndarray) -> np.ndarray:
    """Which entries (n, MAX_PAIRED) of the per-satellite fields hold data."""
    return np.arange(MAX_PAIRED) < solutions["count"][:, None]


class Evidence:
    """Counts by satellite, over all epochs, and counts and extremes by reason, over the unavailable ones."""

    def __init__(self, val_m: float, hal_m: float) -> None:
        self._limits_m = val_m, hal_m
        #: How many epochs there were, and how many have levels within the limits if no satellite is faulty.
        self.rows = self.fault_free = 0
        self.seen, self.new_arcs, self.slips, self.flagged, self.excluded = np.zeros(
            (5, SATELLITE_SLOTS), np.int64
        )
        self.epochs, self._satellites, self._ambiguities, self._fixed = np.zeros((4, len(Reason)), np.int64)
        self.widening = 1.0
        self.least_vpl_m, self.least_hpl_m, self.least_length_m = np.full((3, len(Reason)), np.inf)
        #: At the latest epoch whose ambiguities were not fixed.
        self.widelanes: Widelanes | None = None
        self.touchdown = self.base_surveyed = False
        #: The times of the first epoch with too few satellites, and of the first with a baseline.
        self.first_too_few_ns: int | None = None
        self.first_solved_ns: int | None = None
        #: How many epochs had too few satellites before that.
        self.too_few_at_first = 0
        self._arc_start_ns = np.zeros(SATELLITE_SLOTS, np.int64)

    def add(self, solutions: np.ndarray) -> None:
        """Take the next batch."""
        within = (solutions["vpl_fault_free_m"] <= self._limits_m[0]) & (
            solutions["hpl_fault_free_m"] <= self._limits_m[1]
        )
        short = within & (solutions["reason"] == Reason.SHORT_REDUNDANCY)
        self.rows += len(solutions)
        self.fault_free += int((solutions["available"] | short).sum())
        self.touchdown |= bool(solutions["touchdown"].any())
        self.base_surveyed |= bool(solutions["base_surveyed"].any())
        if self.first_solved_ns is None:
            self._add_start(solutions)
        used = in_use(solutions)
        self.seen += np.bincount(solutions["satellite"][used], minlength=SATELLITE_SLOTS)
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
        if not solutions["available"].all():
            self._add_unavailable(solutions[~solutions["available"]])

    def _add_start(self, solutions: np.ndarray) -> None:
        solved = np.flatnonzero(solutions["status"] != Status.NONE)
        if len(solved):
            self.first_solved_ns, solutions = int(solutions["time_ns"][solved[0]]), solutions[: solved[0]]
        too_few_ns = solutions["time_ns"][solutions["reason"] == Reason.TOO_FEW_SATELLITES]
        if len(too_few_ns) and not self.too_few_at_first:
            self.first_too_few_ns = int(too_few_ns[0])
        self.too_few_at_first += len(too_few_ns)

    def _add_unavailable(self, solutions: np.ndarray) -> None:
        reasons = solutions["reason"]
        np.add.at(self.epochs, reasons, 1)
        np.add.at(
            self._satellites,
            reasons,
            np.where(solutions["n_satellites"], solutions["n_satellites"], solutions["count"]),
        )
        np.add.at(self._ambiguities, reasons, solutions["n_ambiguities"])
        np.add.at(self._fixed, reasons, solutions["n_fixed"])
        self.widening = float(np.nanmax(solutions["widening"], initial=self.widening))
        np.fmin.at(self.least_vpl_m, reasons, solutions["vpl_m"])
        np.fmin.at(self.least_hpl_m, reasons, solutions["hpl_m"])
        np.fmin.at(self.least_length_m, reasons, np.linalg.norm(solutions["baseline_m"], axis=1))

    def _widelanes(self, solution: np.void) -> Widelanes | None:
        count = int(solution["count"])
        sigma_cycles = solution["widelane_sigma_cycles"][:count]
        differenced = sigma_cycles > 0
        if not differenced.any():
            return None
        age_ns = solution["time_ns"] - self._arc_start_ns[solution["satellite"][:count][differenced]]
        age_s, sigma = np.median(age_ns) / SECOND_NS, np.median(sigma_cycles[differenced])
        return Widelanes(count, float(age_s), float(sigma))

    def means(self, reason: Reason) -> tuple[int, int, int]:
        """The usual numbers of satellites, ambiguities and fixed ambiguities under a reason."""
        satellites, ambiguities, fixed = (
            round(int(total[reason]) / max(int(self.epochs[reason]), 1))
            for total in (self._satellites, self._ambiguities, self._fixed)
        )
        return satellites, ambiguities, fixed
