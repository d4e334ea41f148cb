"""Warnings about a given base position that is probably not what the user meant."""

import numpy as np

from srgps.errors import log
from srgps.gnss.navigation import Navigation
from srgps.recording import Recording, first_epochs, logbook_of
from srgps.records import Reason
from srgps.settings import Settings
from srgps.stages.differencing.pairing import BASE_DISAGREEMENT_M
from srgps.stages.observables.stage import Observables
from srgps.stages.touchdown.stage import local_frames
from srgps.survey.stations import End, offset_text

_EPOCHS = 60
#: What orbits, clocks and standing multipath may put into a code position, horizontally and vertically.
_CODE_BIAS_M = np.array([6.0, 10.0])
_ONE_BAND_FACTOR = 3.0  # The ionosphere is then in it too.
_SCATTERS = 3.0


def check_base(base: Recording, navigation: Navigation, settings: Settings) -> None:
    """Compare the base's given position with its header's height, and with its own code."""
    if (given_m := settings.base_antenna_m) is None:
        return
    epochs = first_epochs(base, _EPOCHS)
    end = End("base", logbook_of(base), settings.base_height_m)
    if settings.base_position_m and (offset_m := end.offset_m(end.first)).any():
        log.warning(
            "the antenna of %s is %s above its marker. That is not applied, because --base-position is the "
            "antenna's own position. If you gave the marker's, use --base-marker.",
            *(base.name, offset_text(offset_m)),
        )
    observed = Observables(settings, navigation).process(epochs)
    misses_m = observed["position_m"][observed["reason"] == Reason.NONE] - given_m
    if not len(misses_m):
        return
    misses_m = misses_m @ local_frames(np.array([given_m]))[0].T
    miss_m = np.median(misses_m, axis=0)
    if np.linalg.norm(miss_m) > BASE_DISAGREEMENT_M:  # Double Difference then rejects it, and says so.
        return
    bias_m = _CODE_BIAS_M * (1 if _has_two_bands(epochs[-1]) else _ONE_BAND_FACTOR)
    if (_sizes(miss_m) > bias_m + _SCATTERS * _sizes(misses_m.std(axis=0))).any():
        log.warning(
            "the given base position is %.0f m from where the code of %s puts it (%.0f m east, %.0f m north, "
            "%.0f m up), which is more than code errs by. The rover's coordinates are as wrong as it is. "
            "Check the digits, and that the height is above the ellipsoid.",
            *(np.linalg.norm(miss_m), base.name, *np.round(-miss_m) + 0.0),
        )


def _sizes(enu_m: np.ndarray) -> np.ndarray:
    return np.array([np.hypot(enu_m[0], enu_m[1]), abs(enu_m[2])])


def _has_two_bands(epoch: np.void) -> bool:
    """Whether most satellites have more than one."""
    satellites, bands = (epoch[name][: epoch["count"]].tolist() for name in ("satellite", "band"))
    return len(set(zip(satellites, bands, strict=True))) >= 1.5 * len(set(satellites))
