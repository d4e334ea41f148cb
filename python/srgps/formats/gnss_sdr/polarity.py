"""The sign of a carrier, from the symbols that every navigation message must hold.

A Costas loop locks equally well half a cycle off. GNSS-SDR decides which case it has only once for each lock,
and on L2C and L5 often wrongly. Here the known symbols are checked in every message, and each symbol in
between must show the loop near its lock point, since a slip has to pass a quarter of a cycle on its way.
"""

import functools
from collections.abc import Iterable
from typing import NamedTuple

PREAMBLE = (1, 0, 0, 0, 1, 0, 1, 1)  # Of LNAV and CNAV alike (IS-GPS-200, 20.3.3.1 and 30.3.3).
INAV_SYNC = (0, 1, 0, 1, 1, 0, 0, 0, 0, 0)  # OS SIS ICD, 4.3.2.1.
FNAV_SYNC = (1, 0, 1, 1, 0, 1, 1, 1, 0, 0, 0, 0)  # 4.2.2.1.

_GENERATORS = (0o171, 0o133)  # Of CNAV's rate 1/2 code, newest bit first (IS-GPS-200, 3.3.3.1.1).
_ENCODER_MEMORY = 6
_REPORT_MS = 20  # The Monitor shows one symbol in this time, however many were sent.
_MAX_STEP_MS = 2 * _REPORT_MS  # One may go unseen: the stream skips one as the range changes.
_ENOUGH_SYMBOLS = 8
_SETTLING_REPORTS = 25  # Noise passes for a steady symbol half of the time.
_FADE = 0.35  # Of the usual amplitude. A symbol that a fast slip cuts in two is weaker.
_AMPLITUDE_GAIN = 0.02


class Message(NamedTuple):
    """How a signal's symbols reach the Monitor."""

    symbol_ms: int
    length: int  # In symbols.
    start: tuple[int, ...] | None  # The symbols that it starts with. CNAV's depend on the satellite.
    in_quadrature: bool = False  # The symbols are in the prompt correlator's Q.


#: By GNSS-SDR's name of the signal.
MESSAGES = {
    b"1C": Message(20, 300, PREAMBLE),
    b"2S": Message(20, 600, None),
    b"L5": Message(10, 600, None, in_quadrature=True),
    b"1B": Message(4, 250, INAV_SYNC),
    b"5X": Message(20, 500, FNAV_SYNC),
    b"J1": Message(20, 300, PREAMBLE),
}


def convolve(bits: Iterable[int]) -> list[int]:
    """CNAV's two symbols for each bit, from an encoder that starts with zeros."""
    register, symbols = 0, []
    for bit in bits:
        register = int(bit) << _ENCODER_MEMORY | register >> 1
        symbols += [(register & generator).bit_count() & 1 for generator in _GENERATORS]
    return symbols


@functools.cache
def known_symbols(signal: bytes, prn: int) -> tuple[int, int, tuple[int, ...]]:
    """A message's length in symbols, the index of the first known one, and the known ones."""
    message = MESSAGES[signal]
    if message.start:
        return message.length, 0, message.start
    symbols = convolve((*PREAMBLE, *(prn >> shift & 1 for shift in range(5, -1, -1))))
    return message.length, 2 * _ENCODER_MEMORY, tuple(symbols[2 * _ENCODER_MEMORY :])


class PolarityWatch:
    """Follows the prompt correlator of one lock on a signal of `MESSAGES`.

    A check needs every known symbol that the Monitor shows of one message. Where those are fewer than eight,
    as on E1, it runs on over the next messages.
    """

    def __init__(self, signal: bytes, prn: int) -> None:
        self._message = MESSAGES[signal]
        self._length, self._first, self._known = known_symbols(signal, prn)
        self._stride = _REPORT_MS // self._message.symbol_ms
        self._needed = max(len(self._known) // self._stride, _ENOUGH_SYMBOLS)
        self._symbol = -1
        self._amplitude = 0.0
        self._unsettled = 0
        self._compared = self._agreed = 0
        #: Whether the loop is half a cycle off. None while that is unknown.
        self.inverted: bool | None = None
        #: The latest symbol completed a check.
        self.just_checked = False

    @property
    def steady(self) -> bool:
        """Whether the loop has been near its lock point for a while."""
        return self._unsettled == 0

    def observe(self, symbol_end_ms: int, prompt_i: float, prompt_q: float) -> None:
        """Take the symbol that ended at this time of week."""
        value, error = (prompt_q, prompt_i) if self._message.in_quadrature else (prompt_i, prompt_q)
        symbol = (symbol_end_ms // self._message.symbol_ms - 1) % self._length
        step, self._symbol = (symbol - self._symbol) % self._length, symbol
        self.just_checked = False
        if step == 0:
            return
        size = abs(value)
        sound = size > max(abs(error), _FADE * self._amplitude)
        self._amplitude += (size - self._amplitude) * (_AMPLITUDE_GAIN if self._amplitude else 1.0)
        self._unsettled = max(self._unsettled - 1, 0) if sound else _SETTLING_REPORTS
        if self._unsettled or step * self._message.symbol_ms > _MAX_STEP_MS:
            self.inverted, self._compared, self._agreed = None, 0, 0
        position = symbol - self._first
        if 0 <= position < self._stride and self._needed * self._stride <= len(self._known):
            self._compared = self._agreed = 0
        if 0 <= position < len(self._known) and not self._unsettled:
            self._compared += 1
            self._agreed += (value > 0) == self._known[position]
            if self._compared == self._needed:
                self.just_checked = self._agreed in (0, self._compared)
                self.inverted = self._agreed == 0 if self.just_checked else None
                self._compared = self._agreed = 0
