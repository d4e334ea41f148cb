"""Which antenna each end has, how it is turned, and the rule that both ends are corrected or neither."""

from collections.abc import Iterator

import numpy as np

from srgps.errors import log
from srgps.files.atomic import StrPath
from srgps.formats.products.antex import read_antex
from srgps.recording import Recording, first_epochs, logbook_of, reading
from srgps.stages.observables.antennas import Calibrations, Turning, antenna_name, calibrated_as, with_antenna
from srgps.stages.touchdown.stage import Attitude, body_to_enu


class Retyped:
    """A `Recording` whose antenna is of another type than it says."""

    def __init__(self, recording: Recording, antenna: str) -> None:
        self.name, self.sdr, self.progress = recording.name, recording.sdr, 0.0
        self.logbook = logbook_of(recording)
        self._recording, self._antenna = recording, antenna

    def batches(self, size: int) -> Iterator[np.ndarray]:
        """See `Recording`."""
        with reading(self._recording, size) as batches:
            for batch in batches:
                self.progress = self._recording.progress
                yield with_antenna(batch, self._antenna)
        self.progress = 1.0


def first_antenna(recording: Recording) -> str:
    """The type at the first epoch. Empty if it is not known."""
    return antenna_name(first_epochs(recording)["antenna"][0].tobytes())


def calibrations_for(antex: StrPath, rover: Recording, base: Recording) -> Calibrations | None:
    """The file's calibrations if it has both ends' antennas. To correct one alone would bias the height."""
    calibrations, lacking = read_antex(antex), []
    for role, recording in (("rover", rover), ("base", base)):
        if calibrated_as(calibrations, name := first_antenna(recording)) is None:
            fault = f"names the antenna {name!r}, which {antex} lacks" if name else "names no antenna type"
            lacking.append(f"{recording.name} {fault}: give --{role}-antenna TYPE.")
    if lacking:
        log.warning("neither end gets an antenna correction. %s", " ".join(lacking))
    return None if lacking else calibrations


def turning_of(attitude: Attitude) -> Turning:
    """How an antenna turns that is fixed upright on a ship, with its north mark to the bow."""
    angles_rad, start_ns = np.unwrap(attitude.angles_rad, axis=0).T, attitude.time_ns[0]
    known_ns = (attitude.time_ns - start_ns).astype(float)

    def turns(time_ns: np.ndarray) -> np.ndarray:
        body = body_to_enu(*(np.interp(time_ns - start_ns, known_ns, angle) for angle in angles_rad))
        return np.stack([body[..., 1], body[..., 0], -body[..., 2]], axis=1)

    return turns
