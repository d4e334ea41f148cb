"""Frames of RTCM 3, UBX and SBF, made from simulated epochs. The checksums are other people's."""

import binascii
import functools
import math
import struct

import numpy as np
from pyrtcm import calc_crc24q
from pyubx2 import calc_checksum

from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.signals import WAVELENGTH_M
from srgps.gnss.time import WEEK_NS
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation

MILLISECOND_M = LIGHT_M_S / 1e3


@functools.cache
def simulated(duration_s=40):
    """The rover's epochs, the base's, and the ephemerides nearest in time, of GPS at 1 Hz."""
    simulation = Simulation(Scenario(kind="static", duration_s=duration_s, rate_hz=1, systems="G"))
    rover, base = (np.concatenate(list(end.batches(64))) for end in (simulation.rover, simulation.base))
    ephemerides = simulation.ephemerides
    ages_ns = np.abs(ephemerides["toe_ns"] - rover["time_ns"][0])
    return rover, base, ephemerides[ages_ns == ages_ns.min()]


def packed(fields):
    """Bytes of (value, bits) pairs."""
    text = "".join(f"{round(value) % 2**bits:0{bits}b}" for value, bits in fields)
    text += "0" * (-len(text) % 8)
    return int(text, 2).to_bytes(len(text) // 8)


def rtcm(payload):
    start = b"\xd3" + len(payload).to_bytes(2) + payload
    return start + calc_crc24q(start).to_bytes(3)


def ubx(number, payload):
    body = number.to_bytes(2) + struct.pack("<H", len(payload)) + payload
    return b"\xb5\x62" + body + calc_checksum(body)


def sbf(number, payload):
    payload += bytes(-len(payload) % 4)
    body = struct.pack("<2H", number, len(payload) + 8) + payload
    return b"$@" + struct.pack("<H", binascii.crc_hqx(body, 0)) + body


def channels(epoch):
    """Each satellite's code and carrier on L1 and L2."""
    found = {}
    for i in range(epoch["count"]):
        if epoch["band"][i] in (1, 2) and math.isfinite(epoch["code_m"][i] + epoch["phase_cycles"][i]):
            lanes = found.setdefault(int(epoch["satellite"][i]), {})
            lanes[int(epoch["band"][i])] = float(epoch["code_m"][i]), float(epoch["phase_cycles"][i])
    return {prn: (lanes[1], lanes[2]) for prn, lanes in sorted(found.items()) if len(lanes) == 2}


def msm(epoch, level=7, station=7, lock=None, half=0, more=0, tens=1070, shift_ms=0, aligned=None):
    """An MSM of signals 2 and 10. `aligned` keeps the whole cycles that bring each carrier near its code."""
    satellites, fine, rates = channels(epoch), level >= 6, level % 2
    aligned = {} if aligned is None else aligned
    rough = {prn: round(lanes[0][0] / MILLISECOND_M * 1024) for prn, lanes in satellites.items()}
    codes, phases = [], []
    for prn, lanes in satellites.items():
        for band, (code_m, cycles) in enumerate(lanes, 1):
            cycles -= aligned.setdefault((prn, band), round(cycles - code_m / WAVELENGTH_M[0, band]))
            codes.append(code_m / MILLISECOND_M - rough[prn] / 1024)
            phases.append(cycles * WAVELENGTH_M[0, band] / MILLISECOND_M - rough[prn] / 1024)
    cells, lock = len(codes), (704 if fine else 15) if lock is None else lock
    time_ms = (int(epoch["time_ns"]) % WEEK_NS + 500_000) // 10**6 + shift_ms
    fields = [(tens + level, 12), (station, 12), (time_ms, 30), (more, 1), (0, 18)]
    fields += [(prn in satellites, 1) for prn in range(1, 65)] + [(n in (2, 10), 1) for n in range(1, 33)]
    fields += (
        [(1, 1)] * cells + [(value >> 10, 8) for value in rough.values()] + [(0, 4)] * len(rough) * rates
    )
    fields += [(value, 10) for value in rough.values()] + [(-300, 14)] * len(rough) * rates
    fields += [(value * 2**29, 20) if fine else (value * 2**24, 15) for value in codes]
    fields += [(value * 2**31, 24) if fine else (value * 2**29, 22) for value in phases]
    fields += [(lock, 10 if fine else 4)] * cells + [(half, 1)] * cells
    return rtcm(packed(fields + [(45 * 16, 10) if fine else (45, 6)] * cells + [(1234, 15)] * cells * rates))


def msm_stream(epochs, **options):
    """A frame for each epoch, with unbroken carriers."""
    aligned = {}
    return [msm(epoch, aligned=aligned, **options) for epoch in epochs]


def older(epoch, lead_cycles=0.0, lock=127):
    """A 1004 whose carriers are `lead_cycles` ahead of the first code."""
    satellites = channels(epoch)
    fields = [
        (1004, 12),
        (7, 12),
        (int(epoch["time_ns"]) % WEEK_NS // 10**6, 30),
        (0, 1),
        (len(satellites), 5),
        (0, 4),
    ]
    for prn, ((first_m, _), (second_m, _)) in satellites.items():
        leads = [(lead_cycles * WAVELENGTH_M[0, band] / 0.0005, 20) for band in (1, 2)]
        fields += [(prn, 6), (0, 1), (first_m % MILLISECOND_M / 0.02, 24), leads[0], (lock, 7)]
        fields += [(first_m // MILLISECOND_M, 8), (180, 8), (3, 2), ((second_m - first_m) / 0.02, 14)]
        fields += [leads[1], (lock, 7), (160, 8)]
    return rtcm(packed(fields))


def gps_ephemeris(record):
    """A 1019."""
    week, toe_s = divmod(int(record["toe_ns"]) // 10**9, 604_800)

    def field(name, bits, power, angle=False):
        return float(record[name]) / (math.pi if angle else 1) * 2**power, bits

    return rtcm(packed([
        (1019, 12), (int(record["satellite"]), 6), (week, 10), (0, 6), field("i_dot", 14, 43, True),
        (int(record["issue"]), 8), (toe_s // 16, 16), field("af2", 8, 55), field("af1", 16, 43),
        field("af0", 22, 31), (int(record["issue"]), 10), field("crs", 16, 5), field("delta_n", 16, 43, True),
        field("m0", 32, 31, True), field("cuc", 16, 29), field("e", 32, 33), field("cus", 16, 29),
        field("sqrt_a", 32, 19), (toe_s // 16, 16), field("cic", 16, 29), field("omega0", 32, 31, True),
        field("cis", 16, 29), field("i0", 32, 31, True), field("crc", 16, 5), field("omega", 32, 31, True),
        field("omega_dot", 24, 43, True), field("tgd_s", 8, 31), (0, 8),
    ]))  # fmt: skip


def position(xyz_m, height_m=0.0, station=7):
    """A 1006."""
    x, y, z = ((value * 1e4, 38) for value in xyz_m)
    return rtcm(packed([(1006, 12), (station, 12), (0, 10), x, (0, 2), y, (0, 2), z, (height_m * 1e4, 16)]))


def antenna(name, station=7):
    """A 1008."""
    return rtcm(packed([(1008, 12), (station, 12), (len(name), 8)]) + name.encode() + bytes(2))


def system_parameters(time_ns):
    """A 1013."""
    day, second = divmod(int(time_ns) // 10**9, 86_400)
    return rtcm(packed([(1013, 12), (7, 12), (44_244 + day, 16), (second, 17), (0, 5), (18, 8)]))


def rawx(epoch, lock_ms=64_500, state=7, shift_s=0):
    week, tow_ns = divmod(int(epoch["time_ns"]) + shift_s * 10**9, WEEK_NS)
    rows = [
        struct.pack("<ddf4BH6B", code_m, cycles, 100, 0, prn, signal, 0, lock_ms, 45, 3, 1, 3, state, 0)
        for prn, lanes in channels(epoch).items()
        for signal, (code_m, cycles) in zip((0, 3), lanes, strict=True)
    ]
    return ubx(0x0215, struct.pack("<dHbBBB2x", tow_ns / 1e9, week, 18, len(rows), 1, 1) + b"".join(rows))


def sfrbx(gnss, prn, signal, words):
    return ubx(0x0213, struct.pack(f"<8B{len(words)}I", gnss, prn, signal, 7, len(words), 0, 2, 0, *words))


def time_mark(time_ns, flags=0x4C):
    """A TIM-TM2 with a new falling edge, in GNSS time unless `flags` say otherwise."""
    week, tow_ns = divmod(int(time_ns), WEEK_NS)
    return ubx(0x0D03, struct.pack("<2B3H5I", 0, flags, 1, week, week, 0, 0, *divmod(tow_ns, 10**6), 20))


def _sbf_time(time_ns):
    week, tow_ns = divmod(int(time_ns), WEEK_NS)
    return struct.pack("<IH", tow_ns // 10**6, week)


def meas_epoch(epoch, lock_s=254, details=0, flags=0):
    """Its carriers are one cycle ahead of its codes."""
    satellites = channels(epoch)
    body = _sbf_time(epoch["time_ns"]) + bytes([len(satellites), 20, 12, flags, 0, 0])
    for prn, ((first_m, _), (second_m, _)) in satellites.items():
        high, low = divmod(round(first_m * 1e3), 2**32)
        body += struct.pack("<4BIiHbBH2B", 1, 0, prn, high, low, 10**6, 1000, 0, 140, lock_s, details, 1)
        high, low = divmod(round((second_m - first_m) * 1e3), 2**16)
        body += struct.pack("<4BbB3H", 2, lock_s, 140, high & 7, 0, details, low, 1000, 0)
    return sbf(4027, body)


def external_event(time_ns, offset_s, clock_s):
    return sbf(5924, _sbf_time(time_ns) + struct.pack("<2BfdH", 1, 0, offset_s, clock_s, 0))


def logs(duration_s=40):
    """A rover's UBX and a base's RTCM 3, epoch by epoch. The base starts with the ephemerides."""
    rover, base, ephemerides = simulated(duration_s)
    frames = msm_stream(base)
    frames[0] = b"".join([*map(gps_ephemeris, ephemerides), system_parameters(base["time_ns"][0]), frames[0]])
    return [rawx(epoch) for epoch in rover], frames
