"""GNSS-SDR's Monitor stream: a datagram for each channel and epoch, with repeats and without a week."""

import math
from dataclasses import dataclass
from typing import Any

from srgps.formats.assembler import EpochAssembler, Measurement
from srgps.formats.gnss_sdr.channels import LOCK_GAP_NS, measurement, tag_near, why_unused
from srgps.formats.gnss_sdr.messages import decode
from srgps.formats.gnss_sdr.polarity import MESSAGES, PolarityWatch
from srgps.gnss.time import WEEK_S
from srgps.records import HALF_CYCLE, LOST_LOCK, MAX_CHANNELS, SQUARING

_SPARSE_NS = 100_000_000
_SPARSE_RUN = 10


def channel_reports(datagram: bytes) -> list[Any] | None:
    """The `GnssSynchro` messages of a datagram, or None when it is not from a Monitor."""
    message = decode("Observables", datagram)
    reports = list(message.observable) if message is not None else []
    for report in reports:
        if not (0 <= report.channel_id < MAX_CHANNELS and 0 <= report.rx_time <= WEEK_S + 1):
            return None
    return reports or None


class RepeatFilter:
    """Tells which Monitor datagrams are worth keeping in a capture."""

    def __init__(self) -> None:
        self._reached_s: dict[int, float] = {}

    def is_new(self, datagram: bytes) -> bool:
        """Whether the datagram holds a valid measurement that is later than its channel's last."""
        return self.has_new(channel_reports(datagram) or [])

    def has_new(self, reports: list[Any]) -> bool:
        """The same for a datagram's reports."""
        new = False
        for report in reports:
            behind_s = (self._reached_s.get(report.channel_id, report.rx_time - 1) - report.rx_time) % WEEK_S
            if report.flag_valid_pseudorange and behind_s > 60:  # No repeat is as old as that.
                self._reached_s[report.channel_id], new = report.rx_time, True
        return new


@dataclass
class _Lock:
    identity: tuple[Any, ...]
    tag_ns: int
    watch: PolarityWatch | None
    shift_cycles: float = 0.0  # Our correction of the receiver's own choice of polarity.
    broken: bool = True  # The next measurement does not continue the last.
    sparse: int = 0  # Reports in a row that came long after the one before.


class MonitorDecoder:
    """Feeds datagrams to an `EpochAssembler`, with each carrier's polarity checked and repaired.

    Seconds of week are taken to lie within half a week of `near_ns`, which then follows the data.
    """

    def __init__(self, assembler: EpochAssembler, near_ns: int) -> None:
        self._assembler, self._near_ns = assembler, near_ns
        self._locks: dict[int, _Lock] = {}

    def feed(self, datagram: bytes) -> None:
        """Take one datagram. What is not a Monitor's is dropped, with one warning."""
        reports = channel_reports(datagram)
        if reports is None:
            self._assembler.warn(
                "foreign",
                "some datagrams are not from GNSS-SDR's Monitor, and are dropped. Give each of its monitors "
                "a port of its own, and keep Monitor.enable_protobuf=true.",
            )
        for report in reports or ():
            channel, tag_ns = report.channel_id, tag_near(report.rx_time, self._near_ns) or 0
            if not report.flag_valid_pseudorange:  # Its time may be none, or that of its own tracking loop.
                if channel or report.rx_time:  # A flood also sends blank slots, which read as channel 0.
                    self._assembler.excuse(channel, tag_ns)
            elif not self._assembler.is_repeat(channel, tag_ns):
                self._assembler.add(channel, tag_ns, self._measure(report, tag_ns))
                self._near_ns = self._assembler.newest_ns or self._near_ns

    def _lock_of(self, report: Any, tag_ns: int) -> _Lock:
        signal, prn = report.signal, report.prn
        identity = (signal, prn, report.acq_samplestamp_samples, report.flag_pll_180_deg_phase_locked)
        lock = self._locks.get(report.channel_id)
        if lock is None or lock.identity != identity or not 0 < tag_ns - lock.tag_ns <= LOCK_GAP_NS:
            watch = PolarityWatch(signal, prn % 64) if signal in MESSAGES else None
            lock = self._locks[report.channel_id] = _Lock(identity, tag_ns, watch)
        lock.sparse = lock.sparse + 1 if tag_ns - lock.tag_ns > _SPARSE_NS else 0
        lock.tag_ns = tag_ns
        if lock.sparse == _SPARSE_RUN:
            self._assembler.warn(
                "sparse",
                "the Monitor stream is decimated, so the carriers' polarity cannot be checked and fixing "
                "is slow. Set Monitor.decimation_factor=1.",
            )
        return lock

    def _measure(self, report: Any, tag_ns: int) -> Measurement | None:
        signal = report.signal.decode("latin-1")
        if warning := why_unused(signal):
            self._assembler.warn(f"signal {signal[:2] if signal[:2].isalnum() else ''}", warning)
            return None
        lock = self._lock_of(report, tag_ns)
        lock.broken |= report.flag_cycle_slip
        flags, watch = HALF_CYCLE, lock.watch
        if watch is not None:
            watch.observe(report.tow_at_current_symbol_ms, report.prompt_i, report.prompt_q)
            if not watch.steady:  # The valid flag stays up for seconds after the signal has gone.
                lock.broken = True
                return None
            if watch.inverted is not None:
                shift_cycles = 0.5 * (watch.inverted - report.flag_pll_180_deg_phase_locked)
                lock.broken |= shift_cycles != lock.shift_cycles
                lock.shift_cycles = shift_cycles
                flags = 0 if watch.just_checked else SQUARING
        result = measurement(
            signal,
            report.prn,
            report.pseudorange_m,
            report.carrier_phase_rads / math.tau + lock.shift_cycles,
            report.carrier_doppler_hz,
            report.cn0_db_hz,
            flags | (LOST_LOCK if lock.broken else 0),
        )
        lock.broken = result is None
        return result
