"""One receiver's files, which may overlap or come in any order, as a single recording."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from srgps.errors import InputError
from srgps.files.notes import Notes
from srgps.formats.ordering import NEVER_NS
from srgps.formats.rinex.observations import ObservationFile
from srgps.gnss.time import describe
from srgps.recording import Logbook, Recording, first_epochs, logbook_of, reading

#: One receiver gives the same pseudorange in two files. Two receivers' clocks and noise do not.
_SAME_CODE_M = 0.01


class JoinedRecording:
    """One receiver's recordings as a single `Recording`, from `start_ns` to `end_ns`, both included.

    Each is read to its end, in order of first epoch, and the next takes over from there.
    """

    def __init__(
        self, parts: Sequence[Recording], start_ns: int | None = None, end_ns: int | None = None
    ) -> None:
        self.parts = list(parts)
        if len(parts) > 1:
            notes = Notes()
            for part in parts:
                if isinstance(part, ObservationFile):
                    part.notes = notes
            self.parts.sort(key=lambda part: first_epochs(part)["time_ns"][0])
        others = len(parts) - 1
        self.name = self.parts[0].name + (f" (and {others} more)" if others else "")
        self.sdr = any(part.sdr for part in parts)
        self.progress = 0.0
        self._start_ns = 0 if start_ns is None else start_ns
        self._end_ns = NEVER_NS if end_ns is None else end_ns
        if self._start_ns > self._end_ns:
            raise InputError(f"the start, {describe(self._start_ns)}, is after the end. Swap them.")
        self.logbook = Logbook()
        for part in self.parts:
            self.logbook.glonass_channels |= logbook_of(part).glonass_channels

    def batches(self, size: int) -> Iterator[np.ndarray]:
        """See `Recording`."""
        last: Any = None  # The latest epoch read, and whose it is.
        first_ns, given = None, False
        for index, part in enumerate(self.parts):
            entered_ns = None  # The latest of this part's epochs whose station is in the logbook.
            with reading(part, size) as batches:
                for batch in batches:
                    self.progress = (index + part.progress) / len(self.parts)
                    if last is not None and last[1] is not part:
                        batch = _after(batch, part, *last)
                    if not len(batch):
                        continue
                    last, times_ns = (batch[-1].copy(), part), batch["time_ns"]
                    first_ns = times_ns[0] if first_ns is None else first_ns
                    low, high = (
                        times_ns.searchsorted(self._start_ns),
                        times_ns.searchsorted(self._end_ns, "right"),
                    )
                    if low < high:
                        self._enter_stations(part, entered_ns, times_ns[low:high], given)
                        given, entered_ns = True, times_ns[high - 1]
                        yield batch[low:high]
                    if high < len(batch):
                        break
            for mark in logbook_of(part).marks:  # Those before the start too, so that each keeps its number.
                if mark.time_ns <= self._end_ns:
                    self.logbook.add_mark(mark)
            if last is not None and last[0]["time_ns"] > self._end_ns:
                break
        self.progress = 1.0
        if first_ns is not None and not given:
            late = last[0]["time_ns"] < self._start_ns
            reach = f"to {describe(last[0]['time_ns'])}" if late else "onwards"
            raise InputError(
                f"{self.name} has no epoch between the start and the end asked for. It covers "
                f"{describe(first_ns)} {reach}, in GPS time."
            )

    def _enter_stations(
        self, part: Recording, entered_ns: int | None, times_ns: np.ndarray, given: bool
    ) -> None:
        """Copy the stations that hold at a batch's times from a part's logbook."""
        logbook = logbook_of(part)
        self.logbook.glonass_channels |= logbook.glonass_channels
        if entered_ns is None:
            entered_ns = int(times_ns[0])
            self.logbook.add_station(entered_ns if given else 0, logbook.station_at(entered_ns))
        for since_ns, station in logbook.stations:
            if entered_ns < since_ns <= times_ns[-1]:
                self.logbook.add_station(since_ns, station)


def _after(batch: np.ndarray, part: Recording, last: np.void, last_part: Recording) -> np.ndarray:
    """The epochs that follow another file's last one. Where the files overlap, they must agree."""
    for epoch in batch[batch["time_ns"] == last["time_ns"]]:
        ours, theirs = _codes_m(epoch), _codes_m(last)
        gaps_m = [abs(ours[key] - theirs[key]) for key in ours.keys() & theirs.keys()]
        if gaps_m and np.median(gaps_m) > _SAME_CODE_M:
            raise InputError(
                f"{last_part.name} and {part.name} both cover {describe(last['time_ns'])}, with different "
                "measurements, so they are not one receiver's. Give each receiver its own pattern."
            )
    return batch[batch["time_ns"].searchsorted(last["time_ns"], "right") :]


def _codes_m(epoch: np.void) -> dict[tuple[int, ...], float]:
    columns = [
        epoch[name][: epoch["count"]].tolist() for name in ("code_m", "satellite", "band", "attribute")
    ]
    return {tuple(key): code_m for code_m, *key in zip(*columns, strict=True) if np.isfinite(code_m)}
