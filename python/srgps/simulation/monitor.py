"""A simulated receiver's epochs as the datagrams that GNSS-SDR would send, to try live flowgraphs with."""

import math
import socket
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from srgps.formats.gnss_sdr.ephemerides import NAMES
from srgps.formats.gnss_sdr.messages import message_class
from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.time import SECOND_NS, WEEK_NS, to_week
from srgps.recording import Recording
from srgps.simulation.navigation_message import cnav_symbols, lnav_symbols

_SYMBOL_NS = 20_000_000
_EPHEMERIS_EVERY_NS = 6 * SECOND_NS
#: For each band: GNSS-SDR's name of the signal, a message's length in symbols, and what makes the message.
_SIGNALS: dict[int, tuple[bytes, int, Callable[[np.ndarray, int], list[int]]]] = {
    1: (b"1C", 300, lnav_symbols),
    2: (b"2S", 600, cnav_symbols),
}


class MonitorEncoder:
    """Turns `EPOCH` records of GPS L1 and L2 into Monitor datagrams, with the true navigation symbols.

    It has `satellites` channels on each band, and gives them to the first epoch's strongest satellites.
    """

    def __init__(self, ephemerides: np.ndarray, satellites: int = 8) -> None:
        self._ephemerides, self._size = ephemerides, satellites
        self._channels: dict[tuple[int, int], int] = {}
        self._messages: dict[tuple[int, int], tuple[int, list[int]]] = {}

    def monitor_datagrams(self, epoch: Any) -> list[bytes]:
        """One for each channel."""
        names = ("satellite", "band", "code_m", "phase_cycles", "doppler_hz", "cn0_dbhz")
        rows = list(zip(*(epoch[name][: epoch["count"]].tolist() for name in names), strict=True))
        if not self._channels:
            strongest = sorted((-row[-1], row[0]) for row in rows if row[0] < 100 and row[1] == 1)
            signals = [(prn, band) for band in _SIGNALS for _, prn in strongest[: self._size]]
            self._channels = {signal: channel for channel, signal in enumerate(signals)}
        return [self._datagram(int(epoch["time_ns"]), *row) for row in rows if row[:2] in self._channels]

    def ephemeris_datagrams(self, time_ns: int) -> list[bytes]:
        """One for each satellite that has a channel."""
        datagrams = []
        for prn in sorted({prn for prn, _ in self._channels}):
            sets = self._ephemerides[self._ephemerides["satellite"] == prn]
            nearest, (week, tow_s) = sets[np.argmin(np.abs(sets["toe_ns"] - time_ns))], to_week(time_ns)
            values = {
                NAMES[name].split()[0]: nearest[name].item() for name in NAMES if name in sets.dtype.names
            }
            values |= {name: int(to_week(nearest[f"{name}_ns"])[1]) for name in ("toe", "toc")}
            values |= {"PRN": prn, "WN": week % 1024, "tow": int(tow_s), "IODE_SF3": values["IODE_SF2"]}
            datagrams.append(b"G" + message_class("GpsEphemeris")(**values).SerializeToString())
        return datagrams

    def _datagram(
        self,
        tag_ns: int,
        prn: int,
        band: int,
        code_m: float,
        cycles: float,
        doppler_hz: float,
        cn0_dbhz: float,
    ) -> bytes:
        signal, length, make_message = _SIGNALS[band]
        ended = (tag_ns - round(code_m / LIGHT_M_S * SECOND_NS)) // _SYMBOL_NS
        message, position = divmod(ended - 1, length)
        if self._messages.get((prn, band), (None,))[0] != message:
            sets = self._ephemerides[self._ephemerides["satellite"] == prn]
            self._messages[prn, band] = message, make_message(sets, message)
        report = {
            "system": b"G",
            "signal": signal,
            "prn": prn,
            "channel_id": self._channels[prn, band],
            "prompt_i": 1.0 if self._messages[prn, band][1][position] else -1.0,
            "cn0_db_hz": cn0_dbhz,
            "carrier_doppler_hz": doppler_hz,
            "carrier_phase_rads": math.tau * cycles,
            "tow_at_current_symbol_ms": ended * _SYMBOL_NS % WEEK_NS // 1_000_000,
            "pseudorange_m": code_m,
            "rx_time": to_week(tag_ns)[1],
            "flag_valid_pseudorange": True,
        }
        return message_class("Observables")(observable=[report]).SerializeToString()


def play(
    receivers: Mapping[Recording, tuple[int, int]], ephemerides: np.ndarray
) -> Iterator[tuple[int, float]]:
    """Send recordings in real time to their Monitor and ephemeris ports on this machine.

    After each epoch it yields the tag, and `time.monotonic()` just before the last datagram left.
    """
    encoders = [MonitorEncoder(ephemerides) for _ in receivers]
    streams = [(epoch for batch in recording.batches(64) for epoch in batch) for recording in receivers]
    origin_s, announce_ns = None, 0
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for epochs in zip(*streams, strict=False):
            tag_ns, queue = int(epochs[0]["time_ns"]), []
            for encoder, epoch, (port, ephemeris_port) in zip(
                encoders, epochs, receivers.values(), strict=True
            ):
                queue += [(datagram, port) for datagram in encoder.monitor_datagrams(epoch)]
                if tag_ns >= announce_ns:
                    queue[:0] = [
                        (datagram, ephemeris_port) for datagram in encoder.ephemeris_datagrams(tag_ns)
                    ]
            announce_ns = tag_ns + _EPHEMERIS_EVERY_NS if tag_ns >= announce_ns else announce_ns
            origin_s = origin_s or time.monotonic() - tag_ns / SECOND_NS
            time.sleep(max(origin_s + tag_ns / SECOND_NS - time.monotonic(), 0))
            sent_s = time.monotonic()
            for datagram, port in queue:
                sent_s = time.monotonic()
                sender.sendto(datagram, ("127.0.0.1", port))
            yield tag_ns, sent_s
