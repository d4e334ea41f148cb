"""Tracking messages: one channel's state at one instant, from any receiver. See docs/sdr.md."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from srgps.errors import InputError, suggestion
from srgps.files.limits import KIB, size_text
from srgps.files.typed import LAST_WEEK
from srgps.formats.assembler import EpochAssembler, Measurement
from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.signals import FREQUENCY_HZ, SYSTEMS, satellite_number
from srgps.gnss.time import SECOND_NS, WEEK_S, from_week
from srgps.ranges import check_range
from srgps.records import HALF_CYCLE, LOST_LOCK, SQUARING

VERSION = 1
MAX_MESSAGE_BYTES = 256 * KIB

_POLARITIES = {"unknown": HALF_CYCLE, "checked": SQUARING, "known": 0}
_RANGES = {
    "version": (1, math.inf),
    "week": (1, LAST_WEEK),
    "receive_time_s": (0, WEEK_S),
    "transmit_time_s": (-1, WEEK_S),
    "pseudorange_m": (-1e9, 1e9),
    "phase_cycles": (-1e12, 1e12),
    "doppler_hz": (-1e7, 1e7),
    "cn0_dbhz": (0, 100),
    "lock": (0, 2**63),
}
_KEYS = (*_RANGES, "satellite", "signal", "polarity")
_MAX_SPAN_NS = 25_000_000  # A straight line over this long is within 2 mm of a carrier under 2 g.


class _Report(NamedTuple):
    time_ns: int
    lock: int
    measurement: Measurement


def _number(message: Mapping[str, Any], key: str, default: float | None = None) -> Any:
    value = message.get(key)
    if value is None:
        if default is None:
            raise InputError(f"it has no {key}.")
        return default
    value = int(value) if key == "lock" and isinstance(value, bool) else value
    if isinstance(value, int) and abs(value) > 2**64:
        raise InputError(f"{key} is too large.")
    check_range(key, value, *_RANGES[key])
    if key in ("version", "week", "lock") and not float(value).is_integer():
        raise InputError(f"{key} must be a whole number.")
    return value


def _word(message: Mapping[str, Any], key: str, pattern: str, example: str, default: str = "") -> str:
    value = message.get(key, default)
    if not isinstance(value, str) or not re.fullmatch(pattern, value):
        raise InputError(f"{key} must be a text such as {example}.")
    return value


def _parse(message: Any) -> _Report:
    if not isinstance(message, Mapping):
        raise InputError("it must be a dictionary.")
    if _number(message, "version") > VERSION:
        raise InputError(f"this gr-srgps reads versions up to {VERSION}. Upgrade it.")
    for key in message:
        if key not in _KEYS:
            raise InputError(f"the key {str(key)[:40]!r} is unknown. {suggestion(str(key)[:40], _KEYS)}")
    name = _word(message, "satellite", f"[{SYSTEMS}](?!00)[0-9][0-9]", f"G05, of a system in {SYSTEMS}")
    signal, satellite = _word(message, "signal", "[0-9][A-Z]", "1C, as in RINEX"), satellite_number(name)
    if math.isnan(FREQUENCY_HZ[satellite // 100, int(signal[0])]):
        raise InputError(f"system {name[0]} has no band {signal[0]}.")
    polarity = _word(message, "polarity", "|".join(_POLARITIES), " or ".join(_POLARITIES), "unknown")
    received_s, lock = _number(message, "receive_time_s"), _number(message, "lock")
    code_m = phase_cycles = math.nan
    if lock:
        phase_cycles = _number(message, "phase_cycles")
        if (message.get("pseudorange_m") is None) == (message.get("transmit_time_s") is None):
            raise InputError("it must have either pseudorange_m or transmit_time_s.")
        flight_s = math.remainder(received_s - _number(message, "transmit_time_s", math.nan), WEEK_S)
        code_m = _number(message, "pseudorange_m", LIGHT_M_S * flight_s)
    doppler_hz, cn0_dbhz = (_number(message, key, math.nan) for key in ("doppler_hz", "cn0_dbhz"))
    values = code_m, phase_cycles, doppler_hz, cn0_dbhz, _POLARITIES[polarity]
    measurement = Measurement(satellite, int(signal[0]), ord(signal[1]), *values)
    return _Report(from_week(_number(message, "week"), received_s), lock, measurement)


class TrackingDecoder:
    """Turns tracking messages into epochs, which `assembler` gives. A bad one is dropped with a warning.

    With `interval_s` 0, the channels of an epoch must share their receive time. Otherwise epochs fall on the
    multiples of it, and each channel is interpolated to them.
    """

    def __init__(self, interval_s: float = 0.0, patience_s: float = 0.2) -> None:
        if interval_s:
            check_range("the interval between epochs", interval_s, 0.001, 300)
        self.assembler = EpochAssembler("tracking messages", patience_s, live=True)
        self._interval_ns = round(interval_s * SECOND_NS)
        self._latest: dict[tuple[int, ...], _Report] = {}
        self._broken: set[tuple[int, ...]] = set()

    def feed_json(self, data: bytes) -> None:
        """Take a JSON object, or a list of them."""
        if len(data) > MAX_MESSAGE_BYTES:
            self._refuse(f"it is larger than {size_text(MAX_MESSAGE_BYTES)}.")
            return
        try:
            content = json.loads(data)
        except (ValueError, RecursionError):
            self._refuse("it must be JSON.")
        else:
            self.feed(content)

    def feed(self, content: Any) -> None:
        """Take a dictionary, or a list of them."""
        for message in content if isinstance(content, list | tuple) else [content]:
            try:
                report = _parse(message)
            except InputError as error:
                self._refuse(str(error))
            else:
                self._follow(report)

    def _refuse(self, cause: str) -> None:
        # The topic leaves out the sender's own values, so that the warnings are few.
        self.assembler.warn(re.split(" is |'", cause)[0], f"one is dropped: {cause[:200]}")

    def _follow(self, report: _Report) -> None:
        channel = report.measurement[:3]
        before = self._latest.get(channel)
        if self.assembler.is_repeat(channel, report.time_ns):
            return
        self._latest[channel] = report
        if before is None or (before.lock, before.measurement.flags) != (
            report.lock,
            report.measurement.flags,
        ):
            self._broken.add(channel)
            before = None
        for tag_ns, measurement in self._at_epochs(before, report):
            if report.lock and channel in self._broken:
                self._broken.remove(channel)
                measurement = measurement._replace(flags=measurement.flags | LOST_LOCK)
            self.assembler.add(channel, tag_ns, measurement if report.lock else None)

    def _at_epochs(self, before: _Report | None, report: _Report) -> list[tuple[int, Measurement]]:
        """The channel at each epoch since its previous report."""
        step_ns, new = self._interval_ns, report.measurement
        exact = [(report.time_ns, new)] if not step_ns or report.time_ns % step_ns == 0 else []
        if not step_ns or before is None:
            return exact
        span_ns, old = report.time_ns - before.time_ns, before.measurement
        tags_ns = range((before.time_ns // step_ns + 1) * step_ns, report.time_ns, step_ns)
        if span_ns > _MAX_SPAN_NS:
            if tags_ns and not exact:
                self.assembler.warn(
                    "span", "a channel's reports are over 25 ms apart, too far to interpolate."
                )
            return exact
        between = []
        for tag_ns in tags_ns:
            share = (tag_ns - before.time_ns) / span_ns
            code_m = old.code_m + share * (new.code_m - old.code_m)
            phase_cycles = old.phase_cycles + share * (new.phase_cycles - old.phase_cycles)
            between.append((tag_ns, new._replace(code_m=code_m, phase_cycles=phase_cycles)))
        return between + exact
