"""GNSS-SDR's observables dump: seven numbers for each channel and epoch, with no header and no polarity."""

import math
from collections.abc import Iterator

import numpy as np

from srgps.errors import InputError
from srgps.files.compression import ByteStream
from srgps.formats.assembler import EpochAssembler
from srgps.formats.gnss_sdr.channels import LOCK_GAP_NS, measurement, tag_near, why_unused
from srgps.gnss.time import WEEK_S
from srgps.records import HALF_CYCLE, LOST_LOCK

ENTRY = np.dtype(
    [(name, "<f8") for name in ("rx_time", "sent_s", "doppler_hz", "phase_cycles", "code_m", "prn", "valid")]
)
_ROWS_AT_ONCE = 64


def plausible(entries: np.ndarray) -> np.ndarray:
    """Which entries could be a dump's."""
    return (
        np.isin(entries["valid"], (0, 1))
        & np.isin(entries["prn"], np.arange(256))
        & (entries["rx_time"] >= 0)
        & (entries["rx_time"] <= WEEK_S + 1)
    )


def entry_runs(stream: ByteStream, count: int) -> Iterator[np.ndarray]:
    """Arrays of `count` entries, and then the whole ones that are left."""
    while data := stream.read(count * ENTRY.itemsize):
        yield np.frombuffer(data, ENTRY, len(data) // ENTRY.itemsize)


def feed_dump(
    stream: ByteStream, signals: list[str], assembler: EpochAssembler, near_ns: int
) -> Iterator[None]:
    """Feed a dump whose channels have these signals to the assembler. Yields after every few epochs."""
    valid_ns: dict[tuple[int, float], int] = {}
    position, width = 0, len(signals)
    for signal in dict.fromkeys(filter(None, signals)):
        if warning := why_unused(signal):
            assembler.warn(f"signal {signal}", warning)
    for entries in entry_runs(stream, _ROWS_AT_ONCE * width):
        rows = entries[: len(entries) // width * width].reshape(-1, width)
        _check(rows, stream.name, position)
        position += rows.nbytes
        channels = np.nonzero(rows["valid"])[1].tolist()
        for channel, entry in zip(channels, rows[rows["valid"] == 1].tolist(), strict=True):
            rx_time, _, doppler_hz, phase_cycles, code_m, prn, _ = entry
            tag_ns = tag_near(rx_time, assembler.newest_ns or near_ns) or 0
            flags = HALF_CYCLE | (LOST_LOCK if tag_ns - valid_ns.get((channel, prn), 0) > LOCK_GAP_NS else 0)
            valid_ns[channel, prn] = tag_ns
            values = measurement(
                signals[channel], int(prn), code_m, phase_cycles, doppler_hz, math.nan, flags
            )
            assembler.add(channel, tag_ns, values)
        if len(rows) * width < len(entries) or stream.cut:
            assembler.warn("cut", "the last epoch is cut off, and is dropped.")
        yield


def _check(rows: np.ndarray, name: str, position: int) -> None:
    sound = plausible(rows).ravel()
    if not sound.all():
        place = position + int(np.argmin(sound)) * ENTRY.itemsize
        raise InputError(f"{name} is damaged at byte {place}. Copy it again, or cut it there.")
    # An epoch's channels share a time, and two epochs do not.
    latest = rows["rx_time"].max(axis=1, keepdims=True)
    mixed = ((rows["rx_time"] != latest) & (rows["valid"] == 1)).any()
    repeated = (latest[1:] == latest[:-1]) & (latest[1:] > 0)
    if mixed or repeated.sum() > len(rows) // 4:
        raise InputError(
            f"{name} does not hold {rows.shape[1]} channels. Give --conf the configuration that GNSS-SDR ran "
            "with, or a layout such as 1C:8,2S:8."
        )
