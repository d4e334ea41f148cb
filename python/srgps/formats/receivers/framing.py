"""Finding the frames of RTCM 3, UBX and SBF in one stream of bytes. Anything between them is skipped."""

from collections.abc import Container

import numpy as np

from srgps.compiled import checked_kernel
from srgps.files.limits import KIB

#: A frame's kind is its protocol plus its message number.
RTCM, UBX, SBF = 1 << 16, 2 << 16, 3 << 16
NUMBER = 0xFFFF
PROTOCOL_NAMES = {RTCM: "RTCM 3", UBX: "UBX", SBF: "SBF"}
#: A longer frame is taken for noise. The longest measurements, a RAWX of 255 signals, just fit.
MAX_FRAME_BYTES = 8 * KIB

_LEAST_BYTES = 6
_NOTHING, _INCOMPLETE = 0, -1


def _crc_table(polynomial: int, bits: int) -> np.ndarray:
    table = np.arange(256) << (bits - 8)
    for _ in range(8):
        table = (table << 1) ^ (polynomial * (table >> (bits - 1)))
    return table


_CRC_24Q, _CRC_CCITT = _crc_table(0x1864CFB, 24), _crc_table(0x11021, 16)


class Framer:
    """Cuts a stream into frames whose checksums are right. The result does not depend on how it arrives."""

    def __init__(self) -> None:
        #: How many frames had a wrong checksum, of those that began where a frame or a line had ended.
        self.damaged = 0
        #: The kinds of all sound frames so far.
        self.kinds: set[int] = set()
        self._rest, self._in_step = b"", False

    def feed(self, data: bytes, wanted: Container[int], final: bool = False) -> list[tuple[int, bytes]]:
        """The kind and bytes of each wanted frame that is now complete. `final` says that no more follows."""
        data = self._rest + data
        found = np.empty((len(data) // _LEAST_BYTES, 3), np.int64)
        count, used, damaged, self._in_step = _scan(as_array(data), final, self._in_step, found)
        self._rest = data[used:]
        self.damaged += damaged
        self.kinds.update(found[:count, 0].tolist())
        return [(kind, data[start:end]) for kind, start, end in found[:count].tolist() if kind in wanted]


def starts_a_log(head: bytes) -> bool:
    """Whether a file that starts so is a receiver's log: it has a frame at once, or two anywhere."""
    frames = Framer().feed(head, range(RTCM, SBF + NUMBER), final=True)
    return len(frames) > 1 or any(head.startswith(frame) for _, frame in frames)


def as_array(data: bytes) -> np.ndarray:
    """Bytes as kernels take them."""
    return np.frombuffer(data, np.uint8)


@checked_kernel
def little(data: np.ndarray, at: int, size: int) -> int:
    """An unsigned little-endian integer."""
    value = 0
    for index in range(size):
        value |= int(data[at + index]) << 8 * index
    return value


@checked_kernel
def signed(value: int, bits: int) -> int:
    """The number that some bits stand for in two's complement."""
    return value - (value >> (bits - 1) << bits)


@checked_kernel
def crc_24q(data: np.ndarray) -> int:
    """The checksum of RTCM 3 and of Galileo's pages. It is zero over bytes that end with their own."""
    crc = 0
    for byte in data:
        crc = (crc << 8 & 0xFFFFFF) ^ _CRC_24Q[crc >> 16 ^ byte]
    return crc


@checked_kernel
def _announced_size(data: np.ndarray, at: int) -> int:
    """The size of a frame that may start here."""
    first = data[at]
    if first != 0xD3 and first != 0xB5 and first != 0x24:
        return _NOTHING
    if len(data) - at < (8 if first == 0x24 else _LEAST_BYTES):
        return _INCOMPLETE
    size, second = _NOTHING, int(data[at + 1])
    if first == 0xD3 and second < 4:
        size = (second << 8 | data[at + 2]) + 6
    elif first == 0xB5 and second == 0x62:
        size = little(data, at + 4, 2) + 8
    elif first == 0x24 and second == 0x40 and data[at + 6] % 4 == 0 and little(data, at + 6, 2) >= 8:
        size = little(data, at + 6, 2)
    return _NOTHING if size > MAX_FRAME_BYTES else size if at + size <= len(data) else _INCOMPLETE


@checked_kernel
def _kind_if_sound(frame: np.ndarray) -> int:
    if frame[0] == 0xD3:
        number = int(frame[3]) << 4 | frame[4] >> 4 if len(frame) > 7 else 0
        return RTCM + number if crc_24q(frame) == 0 else _NOTHING
    first = second = 0
    if frame[0] == 0xB5:
        for byte in frame[2:-2]:
            first += byte
            second += first
        sound = first & 255 == frame[-2] and second & 255 == frame[-1]
        return UBX + (int(frame[2]) << 8 | frame[3]) if sound else _NOTHING
    for byte in frame[4:]:
        first = (first << 8 & 0xFFFF) ^ _CRC_CCITT[first >> 8 ^ byte]
    return SBF + (little(frame, 4, 2) & 0x1FFF) if first == little(frame, 2, 2) else _NOTHING


@checked_kernel
def _scan(data: np.ndarray, final: bool, in_step: bool, found: np.ndarray) -> tuple[int, int, int, bool]:
    """Fill rows of kind, start and end. Returns how many, the bytes used, damaged frames and `in_step`."""
    at = count = damaged = 0
    while at < len(data):
        size = _announced_size(data, at)
        if size == _INCOMPLETE and not final:
            break
        kind = _kind_if_sound(data[at : at + size]) if size > 0 else _NOTHING
        if kind:
            found[count, 0], found[count, 1], found[count, 2] = kind, at, at + size
            at, count, in_step = at + size, count + 1, True
        else:
            damaged += in_step and size > 0
            at, in_step = at + 1, data[at] == 10 and at > 0 and data[at - 1] == 13
    return count, at, damaged, in_step
