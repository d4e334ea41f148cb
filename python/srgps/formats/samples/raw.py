"""A file of radio samples, read as complex baseband."""

import functools
import os
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import numpy as np

from srgps.errors import InputError
from srgps.formats.samples.packing import Packing, named_packing
from srgps.ranges import check_range

#: Beneath this, the codes' 1.023 million chips a second cannot be tracked.
MIN_RATE_HZ, MAX_RATE_HZ = 1.2e6, 500e6
MAX_CHANNELS = 64
_TONE_PIECE = 1024


@dataclass(frozen=True, kw_only=True)
class Samples:
    """One channel of a recording."""

    path: Path
    sample_type: str | Packing  # A name as SigMF or GNSS-SDR has it, or the layout itself.
    rate_hz: float
    if_hz: float = 0.0  # Where the band's carrier lies in the recording.
    inverted: bool = False  # Frequencies run backwards from there.
    dc: complex = 0j  # What to subtract from every sample.
    centre_hz: float | None = None  # The radio frequency that lies at zero, if metadata gives it.
    channel: int = 0  # Of `channels`, whose samples alternate.
    channels: int = 1
    label: str = ""  # What tells it from other channels of the file.
    header_bytes: int = 0
    end_byte: int | None = None  # Counted from the file's end if negative.

    def __post_init__(self) -> None:
        check_range(f"the sample rate of {self.path}", self.rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
        check_range(f"the IF of {self.path}", self.if_hz, -1e10, 1e10)
        if not os.path.isfile(self.path) or not os.access(self.path, os.R_OK):
            raise InputError(f"{self.path} is not a file that can be read. Check the name.")
        _ = self.packing

    @functools.cached_property
    def packing(self) -> Packing:
        """How the numbers lie in the file."""
        if isinstance(self.sample_type, Packing):
            return self.sample_type
        try:
            return named_packing(self.sample_type, self.channel, self.channels)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None

    @property
    def name(self) -> str:
        """What messages call it."""
        label = self.label or (f"channel {self.channel}" if self.channels > 1 else "")
        return f"{self.path} ({label})" if label else str(self.path)

    @property
    def is_complex(self) -> bool:
        """False for real samples, whose spectrum is the same on both sides of zero."""
        return len(self.packing.scales) == 2

    @property
    def duration_s(self) -> float:
        """The length."""
        return len(self) / self.rate_hz

    def __len__(self) -> int:
        size = len(range(self.path.stat().st_size)[self.header_bytes : self.end_byte])
        return self.packing.cycles_in(size) * self.packing.cycle_samples

    def values(self, first: int, count: int) -> np.ndarray:
        """The numbers (sample, I or Q) as the file has them. Real samples have one column."""
        packing = self.packing
        cycle, skipped = divmod(first, packing.cycle_samples)
        cycles = -(-(skipped + count) // packing.cycle_samples)
        if not cycles:
            return np.zeros((0, len(packing.scales)), np.float32)
        start, end = int(packing.offset(cycle)), int(packing.offset(cycle + cycles - 1)) + packing.cycle_bytes
        data = np.fromfile(self.path, np.uint8, end - start, offset=self.header_bytes + start)
        if len(data) < end - start:
            raise InputError(
                f"{self.path} became shorter while it was being read. Run again on a whole file."
            )
        with np.errstate(over="ignore", invalid="ignore"):
            values = packing.unpack(data, cycle, cycles)[skipped : skipped + count]
        if packing.encoding == "FP" and not (np.abs(values) < 1e12).all():
            raise InputError(f"{self.path} holds values that are not numbers. Check the sample type.")
        return values

    def read(self, first: int, count: int) -> np.ndarray:
        """That many samples as complex64, with the carrier at zero frequency and the spectrum upright."""
        values = self.values(first, count)
        samples = (values.view(np.complex64) if self.is_complex else values.astype(np.complex64))[:, 0]
        if self.dc:
            samples -= np.complex64(self.dc)
        if self.if_hz:
            samples *= tone(-self.if_hz / self.rate_hz, first, count)
        return np.conjugate(samples, out=samples) if self.inverted else samples


def tone(step_cycles: float, first: int, count: int) -> np.ndarray:
    """A complex carrier from its sample `first` on, as the product of a slow and a fast table."""
    slow = first * step_cycles % 1 + step_cycles * np.arange(0, count, _TONE_PIECE)
    fast = step_cycles * np.arange(_TONE_PIECE)
    return np.outer(*(np.exp(2j * np.pi * each).astype(np.complex64) for each in (slow, fast))).ravel()[
        :count
    ]


def file_beside(metadata: Path, name: str) -> Path:
    """The file that metadata names, which must be in the metadata's own folder or below it."""
    homes = (metadata.parent.resolve(), metadata.resolve().parent)
    # Recorders write the path that the file had on their own machine.
    tried = [metadata.parent / each for each in (name, PureWindowsPath(name).name) if "\0" not in each]
    inside = [each for each in tried if any(map(Path(os.path.realpath(each)).is_relative_to, homes))]
    found = next(filter(os.path.isfile, inside), None)
    if found is None and tried[:1] != inside[:1]:
        raise InputError(
            f"{metadata} names {name!r:.80}, which is outside its folder. Put the file beside the metadata."
        )
    if found is None:
        raise InputError(f"{metadata}: {name:.80} is not a file in its folder. Put it there.")
    return found
