"""How one channel's numbers lie in the bytes of a file, from whole floats down to single bits."""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srgps.errors import InputError, suggestion

#: As the ION metadata standard names them. With a final `A` a count n stands for 2n + 1, so none is zero.
ENCODINGS = ("SIGN", "TC", "TCA", "OB", "OBA", "SM", "SMA", "MS", "MSA", "OG", "OGA", "FP")

_TYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32)|[ius][124])(?:_([lb])e)?")
_OTHER_NAMES = {
    **{"ibyte": "ci8", "ishort": "ci16", "gr_complex": "cf32", "byte": "ri8", "short": "ri16"},
    **{"float": "rf32", "cs8": "ci8", "cs16": "ci16", "sc8": "ci8", "sc16": "ci16", "fc32": "cf32"},
}
_USUAL_TYPES = ("ci8", "cu8", "ci16_le", "cf32_le", "ri8", "ci4", "ci2", "cs2", "ri2", "ci1", "gr_complex")


class Field(NamedTuple):
    """Where one number lies in a cycle."""

    places: tuple[int, ...]  # Its bytes, the most significant first.
    shift: int  # The bits below it in the last of them.


class Packing(NamedTuple):
    """A file is a run of blocks, and a block is a lead, some cycles of equal layout, and a trail."""

    cycle_bytes: int
    fields: tuple[Field, ...]  # In order of time, with I before Q.
    bits: int
    encoding: str
    scales: tuple[float, ...]  # One for real samples; those of I and Q for complex ones.
    cycles: int = 1
    lead_bytes: int = 0
    trail_bytes: int = 0

    @property
    def cycle_samples(self) -> int:
        """How many samples a cycle holds."""
        return len(self.fields) // len(self.scales)

    def offset(self, cycle: np.ndarray | int) -> np.ndarray | int:
        """The byte at which a cycle starts."""
        framing = self.lead_bytes + self.trail_bytes
        return cycle * self.cycle_bytes + cycle // self.cycles * framing + self.lead_bytes

    def cycles_in(self, size: int) -> int:
        """The whole cycles in so many bytes."""
        blocks, rest = divmod(size, self.lead_bytes + self.cycles * self.cycle_bytes + self.trail_bytes)
        return blocks * self.cycles + min(max(rest - self.lead_bytes, 0) // self.cycle_bytes, self.cycles)

    def unpack(self, data: np.ndarray, first: int, count: int) -> np.ndarray:
        """The numbers (sample, part) of `count` cycles, from bytes that start with cycle `first`."""
        if self.lead_bytes or self.trail_bytes:
            starts = self.offset(first + np.arange(count)) - self.offset(first)
            data = np.lib.stride_tricks.sliding_window_view(data, self.cycle_bytes)[starts]
        cycles, values = (
            data.reshape(count, self.cycle_bytes),
            np.empty((count, len(self.fields)), np.float32),
        )
        for column, field in enumerate(self.fields):
            values[:, column] = self._numbers(cycles, field)
            if (scale := self.scales[column % len(self.scales)]) != 1:
                values[:, column] *= scale
        return values.reshape(-1, len(self.scales))

    def _numbers(self, cycles: np.ndarray, field: Field) -> np.ndarray:
        places, size = field.places, len(field.places)
        native = self.encoding in ("TC", "FP") and self.bits == 8 * size and size in (1, 2, 4, 8)
        for order, step in ((">", 1), ("<", -1)) if native else ():
            if places[::step] == tuple(range(min(places), min(places) + size)):
                kind = f"{order}{'f' if self.encoding == 'FP' else 'i'}{size}"
                return cycles[:, min(places) : min(places) + size].view(kind)[:, 0]
        if size == 1:
            return _byte_table(field.shift, self.bits, self.encoding).take(cycles[:, places[0]])
        codes = np.zeros(len(cycles), np.int64)
        for place in places:
            codes = codes << 8 | cycles[:, place]
        return _decoded(codes >> field.shift, self.bits, self.encoding)


def field_at(order: Sequence[int], offset: int, bits: int) -> Field:
    """The number `offset` bits from the top of a word whose bytes, most significant first, are `order`."""
    return Field(tuple(order[offset // 8 : (offset + bits + 7) // 8]), -(offset + bits) % 8)


def named_packing(name: str, channel: int = 0, channels: int = 1) -> Packing:
    """That of a sample type such as `ci16_le`, in a file where the samples of `channels` alternate."""
    match = _TYPE.fullmatch(_OTHER_NAMES.get(name.lower(), name.lower()))
    if not match:
        raise InputError(f"the sample type {name!r:.40} is unknown. {suggestion(name[:40], _USUAL_TYPES)}")
    parts, letter, bits = 1 + (match[1] == "c"), match[2][0], int(match[2][1:])
    width = parts * channels
    samples = 8 // np.gcd(8, width * bits).item()
    size = samples * width * bits // 8
    numbers = [sample * width + channel * parts + part for sample in range(samples) for part in range(parts)]
    if (match[3] or ("l" if bits > 8 else "b")) == "l":
        fields = [field_at(range(size)[::-1], 8 * size - bits * (each + 1), bits) for each in numbers]
    else:
        fields = [field_at(range(size), bits * each, bits) for each in numbers]
    encoding = {"f": "FP", "i": "TC" if bits >= 8 else "TCA", "u": "OBA", "s": "SMA"}[letter]
    scale = 0.5 if letter == "u" and bits >= 8 else 1.0  # An RTL-SDR's zero is 127.5.
    return Packing(size, tuple(fields), bits, encoding, (scale,) * parts)


@functools.cache
def _byte_table(shift: int, bits: int, encoding: str) -> np.ndarray:
    return _decoded(np.arange(256) >> shift, bits, encoding).astype(np.float32)


def _decoded(codes: np.ndarray, bits: int, encoding: str) -> np.ndarray:
    """The values of the lowest `bits` of each code."""
    if encoding == "FP":
        return codes.astype(f"u{bits // 8}").view(f"f{bits // 8}")
    half, adjusted = 1 << bits - 1, encoding.endswith("A")
    codes = codes & 2 * half - 1
    if encoding == "SIGN":
        return np.where(codes & half, -1, 1)
    if encoding[:2] in ("SM", "MS"):
        negative, size = (codes & half, codes & half - 1) if encoding[0] == "S" else (codes & 1, codes >> 1)
        return np.where(negative, -1, 1) * (2 * size + 1 if adjusted else size)
    for step in (1, 2, 4, 8, 16) if encoding[:2] == "OG" else ():
        codes = codes ^ codes >> step
    counts = (codes ^ half if encoding[:2] == "TC" else codes) - half
    return 2 * counts + 1 if adjusted else counts
