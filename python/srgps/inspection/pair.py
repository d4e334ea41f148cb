"""What two surveyed recordings share, and what would keep them from fixing."""

from collections.abc import Iterator

import numpy as np

from srgps.error_model import PRESETS
from srgps.gnss.navigation import Navigation, select_ephemeris
from srgps.gnss.signals import SATELLITE_SLOTS, SYSTEM_NAMES, satellite_name
from srgps.gnss.time import SECOND_NS, describe
from srgps.inspection.survey import Survey, mean_cn0_dbhz, multipath_m
from srgps.report.wording import counted, duration, percent
from srgps.settings import Settings
from srgps.stages.differencing.stage import MIN_DIFFERENCES, pairing_tolerance_s
from srgps.stages.observables.arcs import MAX_GAP_S

_CHECKED_EPOCHS = 200  # Spread over the shared span.
_NOTABLE_SHARE = 0.1
_SHORT_ARC_EPOCHS, _SHORT_ARC_S = 20, 120.0
_ARCS_EACH = 3  # With fewer for each satellite, it is the recording that is short.
_SHORT_SPAN_S = 600.0
_FEW_SATELLITES = 8
_MULTIPATH_OVER_SIGMA = 3.0  # The model's sigma is for the zenith, and most satellites are far from that.
_WEAK_DB = 5.0
_LONG_BASELINE_M = 5000.0


class PairCheck:
    """A rover's and a base's surveys, side by side. `distances_m` holds what is known of their range."""

    def __init__(
        self,
        rover: Survey,
        base: Survey,
        navigation: Navigation | None,
        distances_m: dict[str, float],
    ) -> None:
        self.rover, self.base, self.distances_m = rover, base, distances_m
        self._navigation = navigation
        after = base.times_ns.searchsorted(rover.times_ns).clip(0, len(base.times_ns) - 1)
        options = np.stack([np.maximum(after - 1, 0), after])
        misses_ns = np.abs(base.times_ns[options] - rover.times_ns)
        tolerance_s = pairing_tolerance_s(*np.nan_to_num([rover.interval_s, base.interval_s]))
        self._simultaneous = misses_ns.min(axis=0) <= tolerance_s * SECOND_NS
        inside = (rover.times_ns >= base.times_ns[0]) & (rover.times_ns <= base.times_ns[-1])
        carried = inside & (misses_ns[0] <= Settings.max_base_age_s * SECOND_NS)
        rows = np.flatnonzero(self._simultaneous | carried)
        partners, self._simultaneous = options[misses_ns.argmin(axis=0)[rows], rows], self._simultaneous[rows]
        #: The tags of the rover's epochs that have the base's data, of that instant or recent enough.
        self.times_ns = rover.times_ns[rows]

        picks = np.unique(np.linspace(0, len(rows) - 1, min(len(rows), _CHECKED_EPOCHS)).astype(int))
        both = rover.usable[rows[picks]] & base.usable[partners[picks]]
        bands = (rover.counts.any(axis=3).all(axis=0) & base.counts.any(axis=3).all(axis=0)).sum(axis=1)
        self._checked_ns = self.times_ns[picks]
        self._common = np.unpackbits(both, axis=1, count=SATELLITE_SLOTS).astype(bool) & (bands > 0)
        self._one_band = (bands[self._common.any(axis=0)] == 1).sum() > (bands > 1).sum()

    @property
    def median_satellites(self) -> float:
        """How many satellites have code and carrier on a band at both ends, whatever their elevation."""
        return float(np.median(self._common.sum(axis=1))) if len(self._common) else 0.0

    def common_signals(self) -> dict[str, list[str]]:
        """For each system that both have, the signals whose carriers both have."""
        found = {}
        for system, name in enumerate(SYSTEM_NAMES):
            ours, theirs = self.rover.signals(system), self.base.signals(system)
            if ours and theirs:
                found[name] = [signal for signal in ours if ours[signal] & theirs.get(signal, set())]
        return found

    def obstacles(self) -> list[str]:
        """What would prevent a fix or delay it, worst first, each with its cure."""
        if not len(self.times_ns):
            return [self._unpaired()]
        found = [*self._satellites(), *self._ephemerides()]
        for survey in (self.rover, self.base):
            found += [f"{survey.name}: {text}" for text in _own_obstacles(survey)]
        return [*found, *self._lesser()]

    def _unpaired(self) -> str:
        spans = [survey.times_ns[[0, -1]] for survey in (self.rover, self.base)]
        if spans[0][0] > spans[1][1] or spans[1][0] > spans[0][1]:
            return "They share no time. Give recordings that were made together."
        return "Their spans overlap, but the base's data is always older than --max-base-age. Log it faster."

    def _satellites(self) -> Iterator[str]:
        systems = self._common.reshape(len(self._common), -1, 100).sum(axis=2)
        too_few = np.maximum(systems - 1, 0).sum(axis=1) < MIN_DIFFERENCES
        if not self._common.any():
            yield (
                "No satellite has code and carrier on one band at both receivers. Record "
                "or convert both with common signals, such as L1 and L2."
            )
        elif too_few.mean() > _NOTABLE_SHARE:
            yield (
                f"At {percent(too_few.sum(), len(too_few))} of the epochs there are too few common "
                f"satellites. A solution needs {MIN_DIFFERENCES + 1}, and one more for each further system."
            )
        elif self.median_satellites < _FEW_SATELLITES:
            yield (
                f"With only {self.median_satellites:g} common satellites, fixing takes many minutes. Track "
                "more systems."
            )

    def _ephemerides(self) -> Iterator[str]:
        if self._navigation is None:
            return
        lacking = np.zeros_like(self._common)
        for row, satellite in np.argwhere(self._common):
            row_used = select_ephemeris(*self._navigation.table, satellite, self._checked_ns[row])
            lacking[row, satellite] = row_used < 0
        if lacking.sum() > _NOTABLE_SHARE * self._common.sum():
            names = [satellite_name(satellite) for satellite in np.flatnonzero(lacking.any(axis=0))]
            listed = " ".join(names[:12]) + " ..." * (len(names) > 12)
            first_ns = self._checked_ns[lacking.any(axis=1)][0]
            yield (
                f"{percent(lacking.sum(), self._common.sum())} of the common measurements have no healthy "
                f"ephemeris, first at {describe(first_ns)}: {listed}. "
                "Add a navigation file for all systems and the whole span."
            )

    def _lesser(self) -> Iterator[str]:
        if self._one_band:
            yield (
                "Most satellites have one band in common. Only --architecture sequential takes that, and "
                "it fixes slowly and over short baselines. Record a second band at both ends."
            )
        if (apart := (~self._simultaneous).sum()) > _NOTABLE_SHARE * len(self.times_ns):
            yield (
                f"At {percent(apart, len(self.times_ns))} of the epochs the base has no data of the same "
                "instant. Only --architecture sequential gives those a row, with larger levels, and only "
                "a base that stands still serves them well."
            )
        if (distance_m := min(self.distances_m.values(), default=0)) > _LONG_BASELINE_M:
            yield (
                f"The receivers are {distance_m / 1000:.1f} km apart. Beyond a few kilometres the "
                "atmosphere hides all but the widelanes, and levels stay at decimetres or more."
            )
        span_s = (self.times_ns[-1] - self.times_ns[0]) / SECOND_NS
        if span_s < _SHORT_SPAN_S and self.median_satellites < 2 * _FEW_SATELLITES:
            yield f"They share only {duration(span_s)}, which may be too short to fix. Record for longer."
        shared = np.flatnonzero(self._common.any(axis=0))
        unlike = [s for s in shared if self.rover.chosen(s) != self.base.chosen(s)]
        if len(unlike) > _NOTABLE_SHARE * len(shared):
            yield (
                f"{counted(len(unlike), 'satellite')} of {len(shared)} are tracked in unlike ways, such as "
                f"{satellite_name(unlike[0])} ({self.rover.chosen(unlike[0])} against "
                f"{self.base.chosen(unlike[0])}). Unlike codes get a wider bias, which slows fixing."
            )
        if self.rover.antennas and self.base.antennas and self.rover.antennas != self.base.antennas:
            yield "The antenna types differ, which widens the carrier model. --antex takes out their offsets."


def _own_obstacles(survey: Survey) -> Iterator[str]:
    tallies = survey.tallies[np.flatnonzero(survey.tallies["epochs"])]
    if survey.interval_s > MAX_GAP_S:
        yield f"epochs are over {MAX_GAP_S:g} s apart, so every carrier starts afresh at each. Log faster."
        return
    if not len(tallies):
        yield "no satellite has code with carrier phase. Record or convert it with both."
        return
    epochs, arcs, flagged = (int(tallies[name].sum()) for name in ("epochs", "arcs", "flagged"))
    arc_s = epochs / arcs * survey.interval_s
    if flagged > _NOTABLE_SHARE * epochs:
        yield (
            f"loss of lock is flagged on {percent(flagged, epochs - len(tallies))} of the measurements, "
            "and each flag restarts a filter. Turn off duty cycling, or check the converter."
        )
    elif arcs > _ARCS_EACH * len(tallies) and (epochs / arcs < _SHORT_ARC_EPOCHS or arc_s < _SHORT_ARC_S):
        yield f"slips and dropouts leave arcs of {duration(arc_s)} on average. Find a clearer sky."
    if (doubtful := int(tallies["doubtful"].sum())) > _NOTABLE_SHARE * epochs:
        yield (
            f"{percent(doubtful, epochs)} of the carriers may be off by half a cycle, which slows or "
            "prevents their fixing."
            + " A Monitor capture has their polarity."
            * (survey.sdr and doubtful == epochs)
        )
    model = PRESETS["sdr" if survey.sdr else "default"]
    multipath, strength = (_median(values(tallies)[:, 0]) for values in (multipath_m, mean_cn0_dbhz))
    if multipath > _MULTIPATH_OVER_SIGMA * model.code_sigma_m:
        yield (
            f"code multipath is {multipath:.1f} m, against {model.code_sigma_m:g} m in the error model, so "
            "expect alerts or wide levels. Move the antenna, or fit a model with `gr-srgps calibrate`."
        )
    if strength < model.weak_cn0_dbhz - _WEAK_DB:
        yield f"signals are weak ({strength:.0f} dB-Hz), and get little weight. Check the antenna."


def _median(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan
