"""A file of radio samples, read as complex baseband."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from srgps.errors import InputError, suggestion
from srgps.ranges import check_range

#: Beneath this, the codes' 1.023 million chips a second cannot be tracked.
MIN_RATE_HZ, MAX_RATE_HZ = 1.2e6, 200e6

_SIGMF_TYPE = re.compile(r"([cr])(?:(f32|f64|[iu]16|[iu]32)(?:_([lb])e)?|([iu]8)(?:_[lb]e)?)")
_GNSS_SDR_TYPES = {
    "ibyte": "ci8",
    "ishort": "ci16",
    "gr_complex": "cf32",
    "byte": "ri8",
    "short": "ri16",
    "float": "rf32",
}
_USUAL_TYPES = ("ci8", "cu8", "ci16_le", "cf32_le", "ri8", *_GNSS_SDR_TYPES)


@dataclass(frozen=True, kw_only=True)
class Samples:
    """One band of a recording."""

    path: Path
    sample_type: str  # As SigMF or GNSS-SDR names it.
    rate_hz: float
    if_hz: float = 0.0  # Where the band's carrier lies in the recording.
    channel: int = 0  # Of `channels`, whose samples alternate.
    channels: int = 1
    header_bytes: int = 0

    def __post_init__(self) -> None:
        check_range(f"the sample rate of {self.path}", self.rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
        check_range(f"the IF of {self.path}", self.if_hz, -1e10, 1e10)
        if not os.path.isfile(self.path) or not os.access(self.path, os.R_OK):
            raise InputError(f"{self.path} is not a file that can be read. Check the name.")
        self._layout()

    def __len__(self) -> int:
        part, parts = self._layout()
        return max(self.path.stat().st_size - self.header_bytes, 0) // (part.itemsize * parts * self.channels)

    def read(self, first: int, count: int) -> np.ndarray:
        """That many samples as complex64, with the carrier brought to zero frequency."""
        part, parts = self._layout()
        width = parts * self.channels
        values = np.fromfile(
            self.path, part, count * width, offset=self.header_bytes + first * width * part.itemsize
        )
        if len(values) < count * width:
            raise InputError(
                f"{self.path} became shorter while it was being read. Run again on a whole file."
            )
        values = values.reshape(count, self.channels, parts)[:, self.channel].astype(np.float32, order="C")
        if part.kind == "u":
            values -= np.iinfo(part).max / 2
        samples = (values.view(np.complex64) if parts == 2 else values.astype(np.complex64))[:, 0]
        if self.if_hz:
            step = self.if_hz / self.rate_hz
            turns = first * step % 1 + step * np.arange(count)
            angles = (2 * np.pi * (np.rint(turns) - turns)).astype(np.float32)
            samples *= np.cos(angles) + 1j * np.sin(angles)
        return samples

    def _layout(self) -> tuple[np.dtype, int]:
        """The type of a number, and how many make a sample."""
        name = str(self.sample_type).lower()
        match = _SIGMF_TYPE.fullmatch(_GNSS_SDR_TYPES.get(name, name))
        if not match:
            raise InputError(
                f"{self.path}: the sample type {name!r:.40} is unknown. {suggestion(name, _USUAL_TYPES)}"
            )
        number = match[2] or match[4]
        return np.dtype(f"{'>' if match[3] == 'b' else '<'}{number[0]}{int(number[1:]) // 8}"), 1 + (
            match[1] == "c"
        )
