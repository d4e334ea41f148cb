"""Broadcast orbits and clocks (IS-GPS-200 table 20-IV, and the Galileo and BeiDou variants)."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.constants import EARTH_GM_M3_S2, EARTH_RATE_RAD_S, LIGHT_M_S
from srgps.gnss.signals import BEIDOU, GALILEO
from srgps.gnss.time import BEIDOU_LAG_S, SECOND_NS, WEEK_NS
from srgps.record import Record

_ELEMENTS = (
    "sqrt_a", "e", "i0", "omega0", "omega", "m0", "delta_n", "omega_dot", "i_dot",
    "cuc", "cus", "crc", "crs", "cic", "cis", "af0", "af1", "af2", "tgd_s",
)  # fmt: skip

#: One broadcast set, in SI units and radians. Times are GPS time for every system, BeiDou included.
EPHEMERIS = np.dtype(
    [("toe_ns", "i8"), ("toc_ns", "i8")]
    + [(name, "f8") for name in _ELEMENTS]
    + [("satellite", "i2"), ("issue", "i2"), ("healthy", "?")],
    align=True,
)


class Ephemeris(Record):
    """One `EPHEMERIS` record."""


GALILEO_BEIDOU_GM_M3_S2 = 3.986004418e14
BEIDOU_EARTH_RATE_RAD_S = 7.292115e-5
GEOSTATIONARY_TILT_RAD = math.radians(-5.0)


@kernel
def is_geostationary(satellite: int) -> bool:
    """Whether this is one of BeiDou's satellites that stand still in the sky."""
    return satellite // 100 == BEIDOU and not 5 < satellite % 100 < 59


@kernel
def satellite_state(ephemeris: Ephemeris, time_ns: int, offset_s: float, position_m: np.ndarray) -> float:
    """Fill the Earth-fixed position (3,) at GPS time `time_ns + offset_s`, and return the clock in seconds.

    The clock includes the relativistic term and no group delay.
    """
    system = ephemeris["satellite"] // 100
    gm = GALILEO_BEIDOU_GM_M3_S2 if system in (GALILEO, BEIDOU) else EARTH_GM_M3_S2
    earth_rate = BEIDOU_EARTH_RATE_RAD_S if system == BEIDOU else EARTH_RATE_RAD_S
    lag_ns = BEIDOU_LAG_S * SECOND_NS if system == BEIDOU else 0
    toe_s = (ephemeris["toe_ns"] - lag_ns) % WEEK_NS / SECOND_NS
    age_s = (time_ns - ephemeris["toe_ns"]) / SECOND_NS + offset_s

    axis, e = ephemeris["sqrt_a"] ** 2, ephemeris["e"]
    mean = ephemeris["m0"] + (math.sqrt(gm / axis**3) + ephemeris["delta_n"]) * age_s
    eccentric, sin_e, cos_e = mean, 0.0, 1.0
    for _ in range(20):
        sin_e, cos_e = math.sin(eccentric), math.cos(eccentric)
        step = (mean - eccentric + e * sin_e) / (1 - e * cos_e)
        eccentric += step
        if abs(step) < 1e-7:
            sin_e, cos_e = sin_e + step * cos_e, cos_e - step * sin_e
            break
    latitude = math.atan2(math.sqrt(1 - e * e) * sin_e, cos_e - e) + ephemeris["omega"]
    sin_2, cos_2 = math.sin(2 * latitude), math.cos(2 * latitude)
    latitude += ephemeris["cus"] * sin_2 + ephemeris["cuc"] * cos_2
    radius = axis * (1 - e * cos_e) + ephemeris["crs"] * sin_2 + ephemeris["crc"] * cos_2
    tilt = ephemeris["i0"] + ephemeris["i_dot"] * age_s + ephemeris["cis"] * sin_2 + ephemeris["cic"] * cos_2

    geostationary = is_geostationary(int(ephemeris["satellite"]))
    node = ephemeris["omega0"] + ephemeris["omega_dot"] * age_s - earth_rate * toe_s
    if not geostationary:
        node -= earth_rate * age_s
    along, across = radius * math.cos(latitude), radius * math.sin(latitude)
    x = along * math.cos(node) - across * math.cos(tilt) * math.sin(node)
    y = along * math.sin(node) + across * math.cos(tilt) * math.cos(node)
    z = across * math.sin(tilt)
    if geostationary:  # Its elements are given in a tilted frame that does not turn with the Earth.
        sin_t, cos_t = math.sin(GEOSTATIONARY_TILT_RAD), math.cos(GEOSTATIONARY_TILT_RAD)
        y, z = y * cos_t + z * sin_t, z * cos_t - y * sin_t
        sin_r, cos_r = math.sin(earth_rate * age_s), math.cos(earth_rate * age_s)
        x, y = x * cos_r + y * sin_r, y * cos_r - x * sin_r
    position_m[0], position_m[1], position_m[2] = x, y, z

    clock_age_s = (time_ns - ephemeris["toc_ns"]) / SECOND_NS + offset_s
    relativity_s = -2 * math.sqrt(gm * axis) * e * sin_e / LIGHT_M_S**2
    return ephemeris["af0"] + (ephemeris["af1"] + ephemeris["af2"] * clock_age_s) * clock_age_s + relativity_s


@kernel
def geometric_range(satellite_m: np.ndarray, receiver_m: np.ndarray, sight: np.ndarray) -> float:
    """Range from a satellite's position at transmission, with Earth rotation. Fills the unit vector (3,)."""
    for axis in range(3):
        sight[axis] = satellite_m[axis] - receiver_m[axis]
    distance = math.sqrt(sight[0] ** 2 + sight[1] ** 2 + sight[2] ** 2)
    for axis in range(3):
        sight[axis] /= distance
    swept = satellite_m[0] * receiver_m[1] - satellite_m[1] * receiver_m[0]
    return distance + EARTH_RATE_RAD_S * swept / LIGHT_M_S
