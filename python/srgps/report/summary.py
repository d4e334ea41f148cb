"""The closing summary of a run: how often it was available, and why not."""

import math
from typing import NamedTuple

import numpy as np

from srgps.gnss.time import SECOND_NS
from srgps.records import Reason, Status
from srgps.report.advice import advice
from srgps.report.evidence import Evidence
from srgps.report.shares import VERTICAL, both_levels
from srgps.report.wording import counted, duration, metres, percent
from srgps.settings import Settings

# The median comes from a histogram whose bins are 0.1 % wide, so that memory stays flat.
_BIN_EDGES_M = np.geomspace(1e-4, 1e5, round(math.log(1e9) / math.log(1.001)))


class Pairing(NamedTuple):
    """How many epochs were paired, and how many at each receiver had no partner."""

    paired: int
    rover_skipped: int
    base_skipped: int


class Cause(NamedTuple):
    """One reason for unavailable epochs, with what would help."""

    reason: Reason
    epochs: int
    advice: str


def _median_m(counts: np.ndarray) -> float:
    running = np.cumsum(counts)
    if not running[-1]:
        return math.nan
    middle = (running[-1] + 1) // 2, running[-1] // 2 + 1
    return float(_BIN_EDGES_M[np.searchsorted(running, middle)].mean())


class Summary:
    """Tallies `SOLUTION` records in flat memory."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.epochs = self.available_epochs = 0
        self.first_ns = self.last_ns = 0
        #: Set by whoever ran the chain, since the records do not show what was skipped.
        self.pairing: Pairing | None = None
        #: Paragraphs from whoever ran the chain, such as the heights that were applied.
        self.notes: list[str] = []
        #: `EVENT` records from whoever ran the chain, if they were asked for.
        self.events: np.ndarray | None = None
        self.evidence = Evidence(settings.val_m, settings.hal_m)
        self._statuses = np.zeros(len(Status), np.int64)
        self._levels = np.zeros((2, len(_BIN_EDGES_M)), np.int64)

    def write(self, solutions: np.ndarray) -> None:
        """Take the next batch."""
        if not len(solutions):
            return
        if not self.epochs:
            self.first_ns = int(solutions["time_ns"][0])
        self.last_ns = int(solutions["time_ns"][-1])
        self.epochs += len(solutions)
        self.available_epochs += int(solutions["available"].sum())
        self._statuses += np.bincount(solutions["status"], minlength=len(Status))
        for counts, levels_m in zip(self._levels, both_levels(solutions), strict=True):
            vpl_m = levels_m[:, VERTICAL]
            np.add.at(counts, np.searchsorted(_BIN_EDGES_M[:-1], vpl_m[np.isfinite(vpl_m)]), 1)
        self.evidence.add(solutions)

    @property
    def rover_epochs(self) -> int:
        """The rows, and the rover's epochs that have none for want of the base's data."""
        return self.epochs + (self.pairing.rover_skipped if self.pairing else 0)

    @property
    def availability(self) -> float:
        """The share of rows whose levels are within the alert limits, from 0 to 1."""
        return self.available_epochs / max(self.epochs, 1)

    @property
    def median_vpl_m(self) -> float:
        """Of the epochs that have a level, at most 0.1 % too high. NaN if none has."""
        return _median_m(self._levels[0])

    @property
    def median_fault_free_vpl_m(self) -> float:
        """The same with no allowance for a faulty satellite. NaN too if the levels make none anyway."""
        return _median_m(self._levels[1]) if self.settings.satellite_fault_prior else math.nan

    @property
    def statuses(self) -> dict[Status, int]:
        """How many epochs had each status, from `fixed` down to `none`."""
        return {status: int(self._statuses[status]) for status in reversed(Status)}

    @property
    def reasons(self) -> list[Cause]:
        """Why epochs were not available, commonest first. No piece of advice is given twice."""
        return self._causes(flags=True)

    def _causes(self, flags: bool) -> list[Cause]:
        counts = {reason: int(self.evidence.epochs[reason]) for reason in Reason if reason}
        ranked = sorted(filter(counts.__getitem__, counts), key=lambda reason: -counts[reason])
        causes: list[Cause] = []
        said = {""}
        for reason in ranked:
            given = dict.fromkeys(advice(reason, self.evidence, self.settings))
            sentences = [text for text in given if text not in said]
            cure = " ".join(text for text in sentences if flags or "--" not in text)
            causes.append(Cause(reason, counts[reason], cure))
            said.update(sentences)
        return causes

    def verdict(self) -> str:
        """The result in a sentence."""
        if not self.epochs:
            return "No epochs were solved."
        span = f" over {duration((self.last_ns - self.first_ns) / SECOND_NS)}" if self.epochs > 1 else ""
        median_m = self.median_vpl_m
        level = "no epoch has a protection level"
        if not math.isnan(median_m):
            level = f"the median VPL is {metres(median_m)} against a limit of {self.settings.val_m:g} m"
        share = percent(self.available_epochs, self.rover_epochs)
        if lost := self.rover_epochs - self.epochs:
            span = f", of which {lost} had no base data and so no row"
        return f"Available for {share} of {counted(self.rover_epochs, 'epoch')}{span}; {level}."

    def pairing_note(self) -> str:
        """A sentence on epochs with no partner, if there were any."""
        if self.pairing is None or not (self.pairing.rover_skipped or self.pairing.base_skipped):
            return ""
        paired, rover, base = self.pairing
        note = f"Paired {counted(paired, 'epoch')}; {rover} of the rover's and {base} of the base's "
        note += "had no partner."
        if rover >= paired:
            note += " Log both over the same span. The paper's architectures need the same rate too."
        return note

    def text(self, flags: bool = True) -> str:
        """The whole summary, with each paragraph on one line. Without `flags`, the advice names none."""
        lines = [self.verdict()]
        if not math.isnan(free_m := self.median_fault_free_vpl_m):
            lines.append(
                f"The levels allow for one faulty satellite. With none, the median VPL is {metres(free_m)}."
            )
        if self.epochs:
            shares = (f"{s.name.lower()} {percent(n, self.epochs)}" for s, n in self.statuses.items() if n)
            lines.append(f"Status: {', '.join(shares)}.")
        lines += [self.pairing_note(), *self.notes]
        if causes := self._causes(flags):
            lines.append("Not available because:")
        for reason, epochs, cure in causes:
            lines.append(
                f"  {reason.text}, {counted(epochs, 'epoch')} ({percent(epochs, self.epochs)}): {cure}"
            )
        return "\n".join(filter(None, lines))
