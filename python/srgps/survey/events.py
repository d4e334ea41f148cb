"""A position and levels at each mark, made from the solutions as they pass."""

import collections
from collections.abc import Sequence

import numpy as np

from srgps.formats.outputs import Sink
from srgps.formats.outputs.columns import COUNTS, EVENT, FAULT_FREE_LEVELS, LEVELS, MARKER_HEIGHTS, has_level
from srgps.gnss.time import SECOND_NS
from srgps.numerics.probability import normal_quantile
from srgps.recording import Mark
from srgps.records import SOLUTION, Reason
from srgps.report.wording import counted, metres
from srgps.stages.touchdown.stage import local_frames
from srgps.survey.interpolation import REACH, interpolate
from srgps.survey.markers import Markers
from srgps.survey.marks import Marks

_ROUNDING_S = 0.0005  # Of a solution's time, which hides that much of the receiver's clock.
_OFFSET_ERROR = 0.05  # As a share of a camera's offset: 3 degrees in the attitude that it was turned by.
_UNKNOWN = ("baseline_m", "enu_m", "sigma_enu_m", *LEVELS, *FAULT_FREE_LEVELS, *MARKER_HEIGHTS)


class EventSink:
    """Takes `SOLUTION` records, and gives its own sinks an `EVENT` record for every mark."""

    def __init__(self, marks: Marks, markers: Markers, sinks: Sequence[Sink] = ()) -> None:
        self._waiting, self._tags_ns = collections.deque(marks.marks), marks.tags_ns
        self._markers, self._settings, self._sinks = markers, markers.settings, sinks
        self._sigmas = normal_quantile(float(self._settings.integrity_risk))
        self._recent = np.zeros(0, SOLUTION)
        #: A record for each mark, in order of time. They are complete after `finish`.
        self.records = np.zeros(len(marks.marks), EVENT)
        for field in _UNKNOWN:
            self.records[field] = np.nan
        self.records["reason"] = Reason.EVENT_IN_A_GAP
        self.records["time_ns"] = [mark.time_ns for mark in marks.marks]
        self.records["event"] = [mark.name for mark in marks.marks]

    def write(self, solutions: np.ndarray) -> None:
        """Take the next batch."""
        if self._waiting:
            self._recent = np.concatenate([self._recent[-2 * REACH :], solutions], dtype=SOLUTION)
            self._place_marks(REACH)

    def finish(self) -> None:
        """Place the last marks."""
        self._place_marks(0)

    def close(self) -> None:
        """Write the files."""
        self.finish()
        for sink in self._sinks:
            sink.write(self.records)
            sink.close()

    def discard(self) -> None:
        """Forget what was written."""
        for sink in self._sinks:
            sink.discard()

    def note(self) -> str:
        """The tally, for the summary."""
        placed = self.records[has_level(self.records)]
        text = f"Events: {counted(len(self.records), 'mark')}, {self.records['available'].sum()} available"
        if len(placed):
            text += f", median VPL {metres(np.median(placed['vpl_m']))}"
        if missed := len(self.records) - len(placed):
            text += f"; {missed} with no position, in a gap or outside the solved time"
        return text + "."

    def _place_marks(self, needed: int) -> None:
        """Each mark that has so many epochs after it."""
        while self._waiting:
            after = int(np.searchsorted(self._recent["time_ns"], self._waiting[0].time_ns))
            if len(self._recent) - after < needed:
                return
            event = self.records[len(self.records) - len(self._waiting) :][:1]
            self._place(self._waiting.popleft(), self._recent[max(after - REACH, 0) : after + REACH], event)

    def _place(self, mark: Mark, near: np.ndarray, event: np.ndarray) -> None:
        sound = has_level(near)
        if not sound.any():
            return
        axes, seconds = (
            local_frames(near["base_m"][sound][:1])[0],
            (near["time_ns"] - mark.time_ns) / SECOND_NS,
        )
        acceleration_m_s2, timing_s = (
            self._settings.error_model.acceleration_m_s2,
            self._timing_s(near[sound]),
        )
        found = interpolate(seconds, near["baseline_m"] @ axes.T, sound, acceleration_m_s2, timing_s)
        if found is None:
            return
        rows, sizes, allowance_m = near[found.rows], abs(found.weights), found.allowance_m
        for field in ("base_m", "baseline_m"):
            event[field] = found.weights @ rows[field]
        if mark.offset_m is not None:
            event["baseline_m"] += mark.offset_m @ local_frames(event["base_m"] + event["baseline_m"])[0]
            allowance_m = allowance_m + _OFFSET_ERROR * np.linalg.norm(mark.offset_m)
        axes = local_frames(event["base_m"])[0]
        event["enu_m"] = axes @ event["baseline_m"][0]

        # Sums of sizes hold however the epochs' errors are correlated.
        for names in (LEVELS, FAULT_FREE_LEVELS):
            for name, extra_m in zip(names, allowance_m, strict=True):
                event[name] = sizes @ rows[name] + extra_m
        event["sigma_enu_m"] = sizes @ rows["sigma_enu_m"] + allowance_m[[1, 1, 0]] / self._sigmas
        event["covariance_m2"] = axes.T * event["sigma_enu_m"] ** 2 @ axes
        event["p_incorrect_fix"] = min(rows["p_incorrect_fix"].sum(), 1)
        weakest = rows[rows["status"].argmin()]
        for field in ("status", "touchdown", *COUNTS):
            event[field] = weakest[field]
        event["base_surveyed"], event["base_age_s"] = rows["base_surveyed"].all(), rows["base_age_s"].max()
        high, wide = event["vpl_m"][0] > self._settings.val_m, event["hpl_m"][0] > self._settings.hal_m
        event["available"] = not (high or wide)
        event["reason"] = Reason.VPL_ABOVE_LIMIT if high else Reason.HPL_ABOVE_LIMIT if wide else Reason.NONE
        if mark.offset_m is None:
            self._markers.fill_heights(event)
        else:
            self._markers.fill_heights(event, np.zeros(1))

    def _timing_s(self, rows: np.ndarray) -> float:
        """Some receivers time a mark by their own clock and some by GPS time, and files do not say which."""
        if self._tags_ns is None:
            return 0.0
        after = np.searchsorted(self._tags_ns, rows["time_ns"])
        nearest_ns = self._tags_ns[np.clip([after - 1, after], 0, len(self._tags_ns) - 1)]
        return abs(nearest_ns - rows["time_ns"]).min(axis=0).max() / SECOND_NS + _ROUNDING_S
