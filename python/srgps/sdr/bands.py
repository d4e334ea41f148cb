"""Which files hold a receiver's L1 and L2 samples."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from srgps.errors import InputError
from srgps.formats.samples import sigmf
from srgps.formats.samples.raw import Samples
from srgps.gnss.signals import FREQUENCY_HZ, GPS

CARRIERS_HZ = (float(FREQUENCY_HZ[GPS, 1]), float(FREQUENCY_HZ[GPS, 2]))
_MAIN_LOBE_HZ = 0.5e6  # The least of the signal that must lie on each side of the carrier.
_MIN_DURATION_S = 30.0


class Bands(NamedTuple):
    """Two recordings that share a clock and a first sample."""

    l1: Samples
    l2: Samples

    @property
    def name(self) -> str:
        """What messages call them."""
        return " and ".join(dict.fromkeys(str(band.path) for band in self))

    @property
    def length(self) -> int:
        """The samples that both have."""
        return min(map(len, self))


def open_bands(
    paths: Sequence[Path],
    rate_hz: float | None = None,
    sample_type: str | None = None,
    if_hz: tuple[float, float] | None = None,
) -> Bands:
    """One receiver, from a file for each band or from one that holds or lists both.

    The rate and the type are for raw files. `if_hz` replaces what SigMF's centre frequencies imply.
    """
    channels = [
        channel for path in paths for channel in _channels(path, len(paths) == 1, rate_hz, sample_type)
    ]
    names = " and ".join(map(str, paths))
    if all(centre_hz for _, centre_hz in channels):
        channels = (
            [min(channels, key=lambda each: abs((each[1] or 0) - hz)) for hz in CARRIERS_HZ]
            if len(channels) > 1
            else channels
        )
    if len(channels) != len(CARRIERS_HZ):
        raise InputError(
            f"{names}: two bands are needed for each receiver, but there are {len(channels)}. Give two SigMF "
            "collections, or four recordings: the rover's L1 and L2, then the base's."
        )
    bands = Bands(*(_tuned(*channels[lane], lane, if_hz) for lane in range(len(CARRIERS_HZ))))
    if bands.l1.rate_hz != bands.l2.rate_hz:
        raise InputError(f"{names} have different sample rates. GNSS-SDR needs one rate for both bands.")
    if bands.length < _MIN_DURATION_S * bands.l1.rate_hz:
        raise InputError(
            f"{bands.name}: {bands.length / bands.l1.rate_hz:.1f} s of samples is too short to decode the "
            "navigation messages. Record at least a minute, or check the sample rate and type."
        )
    return bands


def _channels(
    path: Path, both: bool, rate_hz: float | None, sample_type: str | None
) -> list[tuple[Samples, float | None]]:
    if description := sigmf.description_of(path):
        if rate_hz is not None or sample_type is not None:
            raise InputError(
                f"{description} states its own sample rate and type. Leave out --sample-rate and "
                "--sample-type, which are for raw samples."
            )
        return sigmf.read(description)
    if not path.is_file():
        raise InputError(f"{path} is not a file. Check the name.")
    if rate_hz is None or sample_type is None:
        raise InputError(
            f"{path} has no SigMF description. For raw samples, give --sample-rate and --sample-type."
        )
    count = 1 + both
    return [
        (Samples(path=path, sample_type=sample_type, rate_hz=rate_hz, channel=k, channels=count), None)
        for k in range(count)
    ]


def _tuned(
    samples: Samples, centre_hz: float | None, lane: int, if_hz: tuple[float, float] | None
) -> Samples:
    if if_hz or not centre_hz:
        return dataclasses.replace(samples, if_hz=if_hz[lane] if if_hz else 0.0)
    offset_hz = CARRIERS_HZ[lane] - centre_hz
    if not abs(offset_hz) + _MAIN_LOBE_HZ <= samples.rate_hz / 2:
        raise InputError(
            f"{samples.path} is centred on {centre_hz / 1e6:.3f} MHz, and does not hold L{lane + 1} "
            f"({CARRIERS_HZ[lane] / 1e6:.2f} MHz). Give a recording of that band, or place it with --if."
        )
    return dataclasses.replace(samples, if_hz=offset_hz)
