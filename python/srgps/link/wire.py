"""The link's messages as bytes. Nothing that is read here reaches a kernel unchecked.

A message is a header, a body and a CRC-32 of both, all little-endian and without padding.
docs/live.md#the-data-link describes it. The tables below are the format: a change to them needs a new
version. Version 1, which had two bands of every satellite and no GLONASS, is still read.
"""

import math
import struct
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from srgps.error_model import ErrorModel
from srgps.errors import SrgpsError
from srgps.formats import broadcast
from srgps.gnss.orbits import EPHEMERIS
from srgps.gnss.signals import FREQUENCY_HZ, SATELLITE_SLOTS, WAVELENGTH_M
from srgps.gnss.time import SECOND_NS, WEEK_NS
from srgps.records import FILTERED, LANES, MAX_SATELLITES, Reason

VERSION = 2
MAX_MESSAGE_BYTES = 128 * 1024

_MAGIC = b"SRGL"
_HEADER = struct.Struct("<4sHHQ")  # Magic, version, kind and session.
_CRC = struct.Struct("<I")
_EPOCH, _EPHEMERIDES = 1, 2
_LAST_NS = 10_000 * WEEK_NS

#: The parts of the error model that the ship's own stages use. The aircraft applies the rest.
SHIP_MODEL = (
    "code_sigma_m", "code_tau_s", "carrier_sigma_m", "carrier_tau_s", "white_fraction", "second_code_factor",
    "second_carrier_factor", "code_elevation_weight", "carrier_elevation_weight", "weak_cn0_dbhz",
    "acceleration_m_s2",
)  # fmt: skip


class MalformedMessage(SrgpsError):
    """A message cannot be used. The text says why, in a few words."""


class _Table:
    """Fields with their type, length, and least and greatest value."""

    def __init__(self, fields: Mapping[str, tuple[str, int, float, float]], *may_lack: str) -> None:
        self._may_lack = may_lack  # These may be NaN.
        self.fields = fields
        self.dtype = np.dtype(
            [(name, kind, (n,) if n > 1 else ()) for name, (kind, n, _, _) in fields.items()]
        )

    def pack(self, source: Any, count: int, part: Any = ...) -> bytes:
        rows = np.zeros(count, self.dtype)
        for name in self.fields:
            rows[name] = source[name][part]
        return rows.tobytes()

    def unpack(self, data: bytes, count: int, offset: int = 0) -> np.ndarray:
        rows = np.frombuffer(data, self.dtype, count, offset)
        for name, (_, _, low, high) in self.fields.items() if count else ():
            values = rows[name][~np.isnan(rows[name])] if name in self._may_lack else rows[name]
            if values.size and not low <= values.min().item() <= values.max().item() <= high:
                raise MalformedMessage(f"its {name} is out of range")
        return rows


_RECEIVER_1 = _Table(
    {
        "time_ns": ("<i8", 1, 0, _LAST_NS),
        "interval_s": ("<f8", 1, 0, 1e10),
        "clock_s": ("<f8", 1, -1e3, 1e3),
        "position_m": ("<f8", 3, -1e8, 1e8),
        "velocity_m_s": ("<f8", 3, -1e5, 1e5),
        "velocity_sigma_m_s": ("<f8", 1, 0, 1e5),
        "count": ("u1", 1, 0, MAX_SATELLITES),
        "reason": ("u1", 1, 0, max(Reason)),
        "antenna": ("u1", 20, 0, 255),
    }
)
_SATELLITE_1 = _Table(
    {
        "satellite": ("<i2", 1, 1, SATELLITE_SLOTS - 1),
        "group": ("u1", 1, 0, MAX_SATELLITES - 1),
        "events": ("u1", 1, 0, 15),
        "band": ("u1", 2, 1, FREQUENCY_HZ.shape[1] - 1),
        "code_attribute": ("u1", 2, 0, 127),
        "phase_attribute": ("u1", 2, 0, 127),
        "flags": ("u1", 2, 0, 15),
        "arc_ns": ("<i8", 1, 0, _LAST_NS),
        "code_m": ("<f8", 2, -1e12, 1e12),
        "phase_m": ("<f8", 2, -1e12, 1e12),
        "code_variance_m2": ("<f8", 2, 1e-12, 1e16),
        "phase_variance_m2": ("<f8", 2, 1e-16, 1e16),
        "cn0_dbhz": ("<f4", 2, -1e3, 1e3),
        "satellite_m": ("<f8", 3, -1e8, 1e8),
        "satellite_m_s": ("<f8", 3, -1e5, 1e5),
        "satellite_drift": ("<f8", 1, -1e-3, 1e-3),
        "flight_s": ("<f8", 1, 0, 1),
        "azimuth_rad": ("<f4", 1, -7, 7),
        "elevation_rad": ("<f4", 1, -1.6, 1.6),
        "widelane_cycles": ("<f8", 1, -1e13, 1e13),
    },
    "cn0_dbhz",
)
_RECEIVER = _Table({**_RECEIVER_1.fields, "tracked": ("u1", 1, 0, MAX_SATELLITES)})
_SATELLITE = _Table(
    {
        **{
            name: (kind, LANES if n == 2 else n, low, high)
            for name, (kind, n, low, high) in _SATELLITE_1.fields.items()
        },
        "band": ("u1", LANES, 0, FREQUENCY_HZ.shape[1] - 1),
        "code_variance_m2": ("<f8", LANES, 0, 1e16),
        "phase_variance_m2": ("<f8", LANES, 0, 1e16),
        "wavelength_m": ("<f8", LANES, 0, 0.3),
        "lock_ns": ("<i8", LANES, 0, _LAST_NS),
    },
    "cn0_dbhz",
    "phase_m",
)
_ELEMENTS = (
    "af0", "af1", "af2", "crs", "delta_n", "m0", "cuc", "e", "cus", "sqrt_a", "cic", "omega0", "cis", "i0",
    "crc", "omega", "omega_dot", "i_dot", "tgd_s",
)  # fmt: skip
_ORBIT_1 = _Table(
    {
        "satellite": ("<i2", 1, 1, SATELLITE_SLOTS - 1),
        "issue": ("<i2", 1, -(2**15), 2**15),
        "healthy": ("u1", 1, 0, 1),
        "toe_ns": ("<i8", 1, 0, _LAST_NS),
        "toc_ns": ("<i8", 1, 0, _LAST_NS),
        **dict.fromkeys(_ELEMENTS, ("<f8", 1, -1e4, 1e4)),  # `possible` checks them closely.
    }
)
_ORBIT = _Table(
    {
        **_ORBIT_1.fields,
        "precise": ("u1", 1, 0, 1),
        "channel": ("i1", 1, -128, 127),
        "generation": ("u1", 1, 0, 3),
        "reach_s": ("<f4", 1, 0, 1e6),
        "sigma_m": ("<f4", 1, 0, 1e6),
    }
)
_TABLES = {1: (_RECEIVER_1, _SATELLITE_1, _ORBIT_1), VERSION: (_RECEIVER, _SATELLITE, _ORBIT)}
_MODEL = struct.Struct(f"<{len(SHIP_MODEL)}d")


class EpochMessage(NamedTuple):
    """One `FILTERED` record, in an array, with the values of `SHIP_MODEL` that it was made with."""

    session: int
    model: tuple[float, ...]
    record: np.ndarray


class EphemerisMessage(NamedTuple):
    """Some `EPHEMERIS` records."""

    session: int
    ephemerides: np.ndarray


def ship_model(model: ErrorModel) -> tuple[float, ...]:
    """The values of `SHIP_MODEL`."""
    return tuple(float(getattr(model, name)) for name in SHIP_MODEL)


def possible(ephemerides: np.ndarray) -> np.ndarray:
    """Which `EPHEMERIS` records a navigation satellite could have sent. The link carries no others."""
    columns = {name: ephemerides[name] for name in _ELEMENTS} | {
        "toe_s": ephemerides["toe_ns"] % WEEK_NS / SECOND_NS
    }
    numbers = np.column_stack([columns.get(name, np.zeros(len(ephemerides))) for name in broadcast.FIELDS])
    return broadcast.to_ephemerides(ephemerides["satellite"], ephemerides["toc_ns"], numbers)[1]


def _sealed(kind: int, session: int, body: bytes) -> bytes:
    data = _HEADER.pack(_MAGIC, VERSION, kind, session) + body
    return data + _CRC.pack(zlib.crc32(data))


def encode_epoch(session: int, model: tuple[float, ...], record: Any) -> bytes:
    """The message for one `FILTERED` record. `session` is new each time that the ship starts."""
    count, tracked = int(record["count"]), int(record["tracked"])
    covariance = record["widelane_covariance"][: count * (count + 1) // 2].astype("<f8").tobytes()
    body = _RECEIVER.pack(record, 1) + _SATELLITE.pack(record, tracked, slice(tracked)) + covariance
    return _sealed(_EPOCH, session, _MODEL.pack(*model) + body)


def encode_ephemerides(session: int, ephemerides: np.ndarray) -> bytes:
    """The message for `EPHEMERIS` records, at most one for each satellite."""
    return _sealed(_EPHEMERIDES, session, _ORBIT.pack(ephemerides, len(ephemerides)))


def decode(data: bytes) -> EpochMessage | EphemerisMessage:
    """The content of a message, or else `MalformedMessage`."""
    if len(data) > MAX_MESSAGE_BYTES:
        raise MalformedMessage(f"it is larger than {MAX_MESSAGE_BYTES} bytes")
    if len(data) < _HEADER.size + _CRC.size or not data.startswith(_MAGIC):
        raise MalformedMessage("it is not from a Link Publisher")
    _, version, kind, session = _HEADER.unpack_from(data)
    if _CRC.unpack(data[-_CRC.size :])[0] != zlib.crc32(data[: -_CRC.size]):
        raise MalformedMessage("its checksum is wrong")
    if version not in _TABLES:
        raise MalformedMessage(
            f"it has version {version}, but this gr-srgps reads versions up to {VERSION}. Upgrade it"
        )
    body = data[_HEADER.size : -_CRC.size]
    receiver, _, orbit = _TABLES[version]
    if kind == _EPOCH and len(body) >= _MODEL.size + receiver.dtype.itemsize:
        return EpochMessage(session, _MODEL.unpack_from(body), _decode_record(body[_MODEL.size :], version))
    if kind == _EPHEMERIDES and len(body) % orbit.dtype.itemsize == 0:
        rows = orbit.unpack(body, len(body) // orbit.dtype.itemsize)
        ephemerides = np.zeros(len(rows), EPHEMERIS)
        for name in rows.dtype.names or ():
            ephemerides[name] = rows[name]
        if not possible(ephemerides).all():
            raise MalformedMessage("an orbit in it is impossible")
        return EphemerisMessage(session, ephemerides)
    raise MalformedMessage("its kind or its length is wrong")


def _decode_record(body: bytes, version: int) -> np.ndarray:
    receiver_table, satellite_table, _ = _TABLES[version]
    receiver, record = receiver_table.unpack(body, 1), np.zeros(1, FILTERED)
    count, tracked = int(receiver["count"][0]), int(receiver["count" if version == 1 else "tracked"][0])
    end = receiver.nbytes + tracked * satellite_table.dtype.itemsize
    if count > tracked or len(body) != end + 4 * count * (count + 1):
        raise MalformedMessage("its length does not fit its count of satellites")
    satellites, covariance = (
        satellite_table.unpack(body, tracked, receiver.nbytes),
        np.frombuffer(body[end:], "<f8"),
    )
    for name in receiver.dtype.names or ():
        record[name] = receiver[name]
    for name in satellites.dtype.names or ():
        record[name][0][tuple(map(slice, satellites[name].shape))] = satellites[name]
    record["widelane_covariance"][0, : len(covariance)] = covariance
    if version == 1:
        record["tracked"], record["lock_ns"][0, :count, :2] = count, satellites["arc_ns"][:, None]
        record["wavelength_m"][0, :count, :2] = WAVELENGTH_M[
            satellites["satellite"][:, None] // 100, satellites["band"]
        ]
        record["phase_m"][0, :count, 2:] = np.nan
    if tracked:
        _check_signals(record[0])
    if count:
        _check_pairs(satellites[:count], covariance)
    return record


def _check_signals(record: Any) -> None:
    tracked = int(record["tracked"])
    numbers, bands = record["satellite"][:tracked], record["band"][:tracked]
    if not 6e6 < math.hypot(*record["position_m"]) < 8e6:
        raise MalformedMessage("its position is not near the Earth")
    if len(set(numbers.tolist())) < tracked or not (numbers % 100).all():
        raise MalformedMessage("a satellite is repeated, or has no number")
    used, locked = bands > 0, record["lock_ns"][:tracked] > 0
    possible = (
        np.abs(record["wavelength_m"][:tracked] / WAVELENGTH_M[numbers[:, None] // 100, bands] - 1) < 0.01
    )
    possible &= (record["code_variance_m2"][:tracked] >= 1e-12) & (
        record["phase_variance_m2"][:tracked] >= 1e-16
    )
    possible &= np.isfinite(record["phase_m"][:tracked]) | ~locked
    if not possible[used].all() or (used & (bands == np.roll(bands, 1, axis=1))).any():
        raise MalformedMessage("a satellite's bands are impossible")


def _check_pairs(satellites: np.ndarray, covariance: np.ndarray) -> None:
    count, numbers, bands = len(satellites), satellites["satellite"], satellites["band"][:, :2]
    frequency_hz = FREQUENCY_HZ[numbers[:, None] // 100, bands]
    if not (frequency_hz[:, 0] > frequency_hz[:, 1]).all() or np.isnan(satellites["phase_m"][:, :2]).any():
        raise MalformedMessage("a satellite's bands are not a pair")
    groups = satellites["group"].tolist()
    signals = zip(groups, (numbers // 100).tolist(), *bands.T.tolist(), strict=True)
    if max(groups) >= count or len(set(signals)) > len(set(groups)):
        raise MalformedMessage("its groups do not fit its satellites")
    if not (np.abs(covariance) < 1e20).all():
        raise MalformedMessage("its covariance is out of range")
    matrix = np.zeros((count, count))
    matrix[np.tri(count, dtype=bool)] = covariance
    spectrum = np.linalg.eigvalsh(matrix)  # It reads the lower triangle only.
    if spectrum[0] < -1e-9 * abs(spectrum[-1]) or (count > len(set(groups)) and spectrum[-1] <= 0):
        raise MalformedMessage("its covariance is not positive")
