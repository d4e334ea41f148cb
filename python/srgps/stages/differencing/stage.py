"""Double Difference: pairs the two receivers' epochs, and differences them at one instant."""

import math

import numpy as np

from srgps.errors import log
from srgps.gnss.signals import SATELLITE_SLOTS
from srgps.numerics.probability import normal_quantile
from srgps.records import OBSERVED, PAIRED, SINGLES, carry_over, for_kernel, put_part
from srgps.settings import Settings
from srgps.stages.differencing.double_differences import double_differences
from srgps.stages.differencing.pair_slips import PAIR_TRACK
from srgps.stages.differencing.pairing import (
    BASE_DISAGREEMENT_M,
    END_NS,
    HELD,
    MATCH,
    MAX_PAIRING_S,
    MIN_DIFFERENCES,
    PAIRING,
    match_epochs,
    pairing_tolerance_s,
)
from srgps.stages.differencing.signal_slips import SIGNAL_TRACK, SINGLES_TRACK
from srgps.stages.differencing.signals import signal_differences
from srgps.stages.monitors.widening import warning_rate

__all__ = ["MAX_PAIRING_S", "MIN_DIFFERENCES", "DoubleDifference", "end_of_base", "pairing_tolerance_s"]


def end_of_base(layout: np.dtype) -> np.ndarray:
    """A record that may follow the base's last, so that this one can serve for its whole interval."""
    record = np.zeros(1, layout)
    record["time_ns"] = END_NS
    return record


class DoubleDifference:
    """Turns two streams of `FILTERED` records into one of `PAIRED` records.

    A `lean` one fills only what the architecture in its settings needs. If no widelane is, it takes
    `OBSERVED` records too, and gives `SINGLES` alone.
    """

    def __init__(self, settings: Settings, lean: bool = False) -> None:
        sequential = settings.architecture == "sequential"
        self._doubles, self._singles = settings.uses_widelanes or not lean, sequential or not lean
        self._carries, self._looks_ahead = sequential, not settings.forward_only
        self._model, self._max_age_s = settings.error_model.packed(), float(settings.max_base_age_s)
        self._mask_rad = math.radians(settings.mask_deg)
        self._false_alarm_rate = float(settings.false_alarm_rate)
        self._base_m = np.array(settings.base_antenna_m or (0, 0, 0), float)
        self._base_checked = settings.base_antenna_m is None
        self._pairing, self._held = np.zeros(1, PAIRING), np.zeros(1, OBSERVED)
        self._track, self._singles_track = np.zeros(1, PAIR_TRACK), np.zeros(1, SINGLES_TRACK)
        self._signal_tracks = np.zeros((SATELLITE_SLOTS, 10), SIGNAL_TRACK)
        #: The layout of the records that it gives.
        self.layout = PAIRED if self._doubles else SINGLES
        #: How many rows there have been, and how many epochs at each end are in none.
        self.paired = self.rover_skipped = self.base_skipped = 0

    def process(
        self, rover: np.ndarray, base: np.ndarray, base_ended: bool = False
    ) -> tuple[np.ndarray, int, int]:
        """Pair epochs until either input is used up. Also returns how many of each were used.

        With `base_ended`, no more of the base is to be had for now, and every rover epoch is dealt with.
        """
        rover, base = for_kernel(rover), for_kernel(base)
        plain_rover, plain_base = (
            each if each.dtype == OBSERVED else carry_over(each, OBSERVED) for each in (rover, base)
        )
        matches, self._pairing["latest"] = np.zeros(len(rover), MATCH), HELD
        count, rover_used, base_used = match_epochs(
            plain_rover, plain_base, self._held, self._model, self._base_m, self._max_age_s,
            (self._carries, self._looks_ahead, base_ended), self._pairing, matches,
        )  # fmt: skip
        matches = matches[:count]
        paired = singles = np.zeros(count if self._singles else 0, SINGLES)
        if self._singles:
            signal_differences(
                plain_rover, plain_base, self._held, matches, self._model, self._mask_rad,
                self._singles_track, self._signal_tracks, singles,
            )  # fmt: skip
        if self._doubles:
            paired = np.zeros(count, PAIRED)
            limit_sigmas = normal_quantile(warning_rate(self._false_alarm_rate))
            double_differences(
                rover, base, matches, self._model, self._mask_rad, limit_sigmas, self._track, paired
            )
            if self._singles:
                put_part(paired, "singles", singles)
        if (latest := self._pairing["latest"][0]) != HELD:
            self._held = carry_over(plain_base[latest : latest + 1], OBSERVED)
        self.paired += count
        self.rover_skipped += rover_used - count
        served = np.logical_or(matches["simultaneous"], matches["fresh"])
        self.base_skipped += int((base["time_ns"][:base_used] != END_NS).sum() - served.sum())
        if not self._base_checked:
            self._check_base(plain_base[:base_used])
        return paired, rover_used, base_used

    def _check_base(self, base: np.ndarray) -> None:
        apart_m = np.linalg.norm(
            base["position_m"][base["tracked"] > MIN_DIFFERENCES + 1] - self._base_m, axis=1
        )
        if (apart_m > BASE_DISAGREEMENT_M).any():
            self._base_checked = True
            log.warning(
                "the given base position is %.0f m from where the base's own code puts it, and is not used "
                "while they disagree. Correct --base-position, or leave it out.",
                apart_m[apart_m > BASE_DISAGREEMENT_M][0],
            )
