"""From the files that a user names to channels of samples, and the bands that each may hold."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from srgps.errors import InputError, log
from srgps.formats.samples.metadata import TYPES_BY_SUFFIX, described_channels, metadata_of
from srgps.formats.samples.raw import MAX_CHANNELS, Samples
from srgps.sdr.search import Look
from srgps.sdr.signals import CARRIERS_HZ, L1_CA, LOBE_HZ, NEAR_HZ, SETTLING_S

_HIGHEST_IF_HZ = 100e6
_QUICK_PERIODS = 10


class Raw(NamedTuple):
    """What the user says of samples. The rate and the type are for files with no metadata."""

    rate_hz: float | None = None
    sample_type: str | None = None
    if_hz: tuple[float, ...] = ()  # One for each channel, or one for all.

    @property
    def stated(self) -> bool:
        """Whether the rate or the type was given."""
        return self.rate_hz is not None or self.sample_type is not None


#: For each band that a channel may hold, the likeliest first, its samples with that band's IF.
Channel = dict[int, Samples]


def is_described(path: Path, raw: Raw) -> bool:
    """Whether metadata says what the file holds. Metadata that merely lies beside it yields to `raw`."""
    return metadata_of(path, beside=not raw.stated) is not None


def check_raw_is_used(paths: Sequence[Path], raw: Raw) -> None:
    """Refuse a rate or a type that no file needs."""
    if raw.stated and paths and all(is_described(path, raw) for path in paths):
        raise InputError(
            f"{paths[0]} states its own sample rate and type. Leave out the options for those, which are for "
            "raw samples."
        )


def files_of(channels: Sequence[Channel]) -> list[Path]:
    """The files that hold the samples."""
    return list(dict.fromkeys(samples.path for channel in channels for samples in channel.values()))


def open_channels(paths: Sequence[Path], raw: Raw) -> list[Channel]:
    """One receiver's channels. Metadata places a band where it can, and the search settles the rest."""
    found: list[Samples] = []
    described = set()
    for path in paths:
        metadata = metadata_of(path, beside=not raw.stated)
        if metadata is None:
            found += _raw_channels(path, raw, alone=len(paths) == 1)
        elif metadata not in described:
            described.add(metadata)
            found += map(_without_doubtful_centre, described_channels(metadata))
    if all(each.centre_hz for each in found):
        found.sort(key=lambda each: _nearest_bands(each)[0])
    names = " and ".join(map(str, paths))
    if len(raw.if_hz) not in (0, 1, len(found)):
        raise InputError(f"{names}: there are {len(found)} bands, but --if has {len(raw.if_hz)} values.")
    given = raw.if_hz * len(found) if len(raw.if_hz) == 1 else raw.if_hz or (None,) * len(found)
    placed = [_placed(samples, if_hz) for samples, if_hz in zip(found, given, strict=True)]
    for samples in (samples for samples, channels in zip(found, placed, strict=True) if not channels):
        fault = (
            f"{samples.name} is centred on {(samples.centre_hz or 0) / 1e6:.3f} MHz, and does not hold L1, "
            "L2 or L5"
        )
        if not any(placed):
            raise InputError(f"{fault}. Give a recording of L1 (1575.42 MHz), or place it with --if.")
        log.warning("%s. It is left out.", fault)
    if not any(placed):
        raise InputError(f"{names} lists no recording. Give the recordings themselves.")
    return [channel for channels in placed for channel in channels]


def _raw_channels(path: Path, raw: Raw, alone: bool) -> list[Samples]:
    """A receiver's only file holds a band for each IF. With no IF it holds two, if L1 is found that way."""
    if not path.is_file():
        raise InputError(f"{path} is not a file. Check the name.")
    sample_type = raw.sample_type or TYPES_BY_SUFFIX.get(path.suffix.lower())
    if raw.rate_hz is None or sample_type is None:
        raise InputError(
            f"{path} has no SigMF or ION metadata. For raw samples, give --sample-rate and --sample-type."
        )
    whole = Samples(path=path, sample_type=sample_type, rate_hz=raw.rate_hz)
    count = min(len(raw.if_hz), MAX_CHANNELS) if alone else 1
    if not count:
        half = dataclasses.replace(whole, channels=2)
        start_s = min(SETTLING_S, half.duration_s / 2)
        windows = {(L1_CA, prn): [(-NEAR_HZ, NEAR_HZ)] for prn in L1_CA.prns}
        count = 2 if len(Look(half, L1_CA, start_s).search(windows, _QUICK_PERIODS)) > 1 else 1
    return [dataclasses.replace(whole, channel=k, channels=count) for k in range(count)]


def _without_doubtful_centre(samples: Samples) -> Samples:
    """SigMF has one frequency for all channels of a file. It is believed of the first, if that is L1."""
    if samples.channels == 1 or (samples.channel == 0 and samples.centre_hz and _holds(samples, 1)):
        return samples
    return dataclasses.replace(samples, centre_hz=None)


def _nearest_bands(samples: Samples) -> list[int]:
    return sorted(CARRIERS_HZ, key=lambda band: abs(CARRIERS_HZ[band] - (samples.centre_hz or 0)))


def _holds(samples: Samples, band: int) -> bool:
    """Real samples may have been taken far below their IF."""
    reach_hz = samples.rate_hz / 2 - LOBE_HZ[band] if samples.is_complex else _HIGHEST_IF_HZ
    return abs(CARRIERS_HZ[band] - (samples.centre_hz or 0)) <= reach_hz


def _placed(samples: Samples, if_hz: float | None) -> list[Channel]:
    """A wide recording that holds two carriers serves as two channels."""
    if samples.duration_s < 2 * L1_CA.period_s:
        raise InputError(
            f"{samples.name} holds {len(samples)} samples, which is too few. Record 0.1 s or more."
        )
    if not samples.centre_hz:
        if not samples.is_complex and not if_hz:
            raise InputError(f"{samples.name} holds real samples. Say where the carrier lies with --if.")
        bands = [band for band in CARRIERS_HZ if samples.rate_hz >= 2 * LOBE_HZ[band]]
        return [dict.fromkeys(bands, dataclasses.replace(samples, if_hz=if_hz or 0.0))]
    if if_hz is not None:
        return [{_nearest_bands(samples)[0]: dataclasses.replace(samples, if_hz=if_hz)}]
    held = {
        band: dataclasses.replace(samples, if_hz=CARRIERS_HZ[band] - samples.centre_hz)
        for band in _nearest_bands(samples)
        if _holds(samples, band)
    }
    return [{band: each} for band, each in held.items()] if samples.is_complex or not held else [held]
