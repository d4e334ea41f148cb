"""Entry points for RTCM 3, UBX and SBF, and for what a live run reads: addresses and a caster's answers."""

import contextlib
import random
import struct
from collections.abc import Callable
from pathlib import Path

import numpy as np
from targets import Target, _check_epochs

import receiver_frames as made
from srgps.formats.receivers.log import ReceiverLog
from srgps.inputs.opening import open_each
from srgps.live import ntrip
from srgps.live.address import parse_address

_CUT = b"<cut>"


def _noise(size: int) -> bytes:
    return random.Random(size).randbytes(size)


def _rtcm() -> list[list[bytes]]:
    _, base, ephemerides = made.simulated(4)
    station = [made.position((4e6, 1e6, 4.85e6), 1.5), made.antenna("TRM57971.00 NONE")]
    dated = [made.system_parameters(base["time_ns"][0]), made.gps_ephemeris(ephemerides[0]), *station]
    others = [
        made.packed([(number, 12), (1, 4)]) + _noise(70) for number in (1012, 1020, 1042, 1044, 1045, 1046)
    ]
    runs = [
        made.msm_stream(base, level=level, tens=tens) for level, tens in ((7, 1070), (4, 1120), (5, 1080))
    ]
    runs += [[*map(made.older, base), *map(made.rtcm, others)]]
    return [[frame[3:-3] for frame in dated + run] for run in runs]


def _ubx() -> list[list[bytes]]:
    rover = made.simulated(4)[0]
    frames = [*map(made.rawx, rover), made.time_mark(rover["time_ns"][1])]
    for part in (1, 2, 3):
        frames += [made.sfrbx(0, 5, 0, [0x8B << 22, part << 8, *[0] * 8])]
        frames += [made.sfrbx(3, 20, 0, [0x712 << 19 | part << 12, *[0] * 9])]
    frames += [made.sfrbx(gnss, 5, 0, struct.unpack("<8I", _noise(32))) for gnss in (2, 6)]
    return [[frame[2:4] + frame[6:-2] for frame in frames]]


def _sbf() -> list[list[bytes]]:
    rover = made.simulated(4)[0]
    frames = [*map(made.meas_epoch, rover), made.external_event(rover["time_ns"][1], 1e-4, 2e-4)]
    blocks = {5891: 5, 4002: 75, 4081: 150, 4004: 40, 5902: 0, 4017: 5, 4023: 75, 4047: 150, 4026: 40}
    frames += [
        made.sbf(number, frames[0][8:14] + bytes([svid, 2]) + bytes(270)) for number, svid in blocks.items()
    ]
    return [[frame[4:6] + frame[8:] for frame in frames]]


def _read(path: Path) -> None:
    recordings, orbits = open_each([path])
    for _, found in orbits:
        assert all(np.isfinite(found[name]).all() for name in found.dtype.names or ())
    for recording in recordings:
        assert isinstance(recording, ReceiverLog)
        last_ns = -1
        for batch in recording.batches(3):
            _check_epochs(batch, last_ns)
            last_ns = batch["time_ns"][-1]


def _sealing(seeds: Callable[[], list[list[bytes]]], seal: Callable[[bytes], bytes]) -> Target:
    """The contents are mutated, and then given right checksums, so that they reach the decoders."""

    def parse(path: Path) -> None:
        sealed = path.with_suffix(".log")
        sealed.write_bytes(b"".join(seal(part[:1023]) for part in path.read_bytes().split(_CUT)[:100]))
        _read(sealed)

    return Target(lambda: [_CUT.join(parts) for parts in seeds()], parse)


def _answer(path: Path) -> None:
    data = path.read_bytes()
    if reply := ntrip.parse_reply(data):
        chunks = ntrip.Chunks()
        with contextlib.suppress(ConnectionError):
            assert len(chunks.feed(reply.body[:9]) + chunks.feed(reply.body[9:])) <= len(data)
        assert all(source.mountpoint.isprintable() for source in ntrip.parse_table(reply.body))


def _address(path: Path) -> None:
    assert str(parse_address(path.read_bytes().decode(errors="replace"), "the base")).isprintable()


_ANSWERS = [
    b"ICY 200 OK\r\n\xd3\0\0",
    b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nabc\r\nA;x\r\n0123456789\r\n0\r\n\r\n",
    b"SOURCETABLE 200 OK\r\n\r\nSTR;PIER;Pier;RTCM 3.2;1077;2;GPS;;;50.1;8.2;1;0\r\nENDSOURCETABLE\r\n",
]
_ADDRESSES = [
    b"ntrips://me:p%40ss@[::1]:2102/PIER?gga=50,8,100&version=1",
    b"serial://ttyUSB0:9600:8:n:1?timeout=3",
]

TARGETS = {
    "rtcm": _sealing(_rtcm, made.rtcm),
    "ubx": _sealing(_ubx, lambda part: made.ubx(int.from_bytes(part[:2]), part[2:])),
    "sbf": _sealing(_sbf, lambda part: made.sbf(int.from_bytes(part[:2], "little"), part[2:])),
    "receiver-frames": Target(lambda: [b"$GPTXT,1*00\r\n".join(log) for log in made.logs(4)], _read),
    "ntrip-answer": Target(_ANSWERS.copy, _answer),
    "live-address": Target(_ADDRESSES.copy, _address),
}
