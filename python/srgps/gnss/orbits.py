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

#: One Keplerian set, in SI units and radians. Times are GPS time for every system. The orbits of GLONASS
#: and of SP3 files are fitted with such sets. In the fields after `healthy`, zero is always a fair default.
EPHEMERIS = np.dtype(
    [
        ("toe_ns", "i8"),
        ("toc_ns", "i8"),
        *((name, "f8") for name in _ELEMENTS),
        ("satellite", "i2"),
        ("issue", "i2"),
        ("healthy", "?"),  # It is not so when the satellite predicts no accuracy either.
        ("precise", "?"),  # From an SP3 file, which says nothing of health.
        ("channel", "i1"),  # GLONASS's frequency channel, or `UNKNOWN_CHANNEL`.
        ("generation", "u1"),  # 3 when a BeiDou set shows that its satellite is of the third.
        ("reach_s", "f4"),  # How far from `toe_ns` it holds, where that is not its system's usual span.
        ("sigma_m", "f4"),  # The accuracy that it claims. `validity.orbit_sigma_m` is the one to use.
    ],
    align=True,
)


class Ephemeris(Record):
    """One `EPHEMERIS` record."""


GALILEO_BEIDOU_GM_M3_S2 = 3.986004418e14
BEIDOU_EARTH_RATE_RAD_S = 7.292115e-5
GEOSTATIONARY_TILT_RAD = math.radians(-5.0)
EQUATORIAL_RAD = math.radians(25.0)  # Inclined synchronous orbits have 35 degrees or more.
_SYNCHRONOUS_SQRT_A = 6000.0
_B2B_ATTRIBUTES = tuple(b"DPZ")


@kernel
def is_geostationary(satellite: int) -> bool:
    """Whether this is one of BeiDou's satellites that stand still in the sky."""
    return satellite // 100 == BEIDOU and not 5 < satellite % 100 < 59


@kernel
def stands_still(ephemeris: Ephemeris) -> bool:
    """Whether an orbit is geostationary, in any system. Numbers do not tell, for they are reused."""
    return ephemeris["sqrt_a"] > _SYNCHRONOUS_SQRT_A and abs(ephemeris["i0"]) < EQUATORIAL_RAD


@kernel
def is_beidou_3(ephemeris: Ephemeris, band: int, attribute: int) -> bool:
    """Whether a set, or one signal that its satellite sends, shows BeiDou's third generation.

    The second had no number above 18, but the third now has such numbers too.
    """
    modern = band in (1, 5, 8) or (band == 7 and attribute in _B2B_ATTRIBUTES)
    return ephemeris["satellite"] % 100 > 18 or ephemeris["generation"] == 3 or modern


@kernel
def satellite_state(ephemeris: Ephemeris, time_ns: int, offset_s: float, position_m: np.ndarray) -> float:
    """Fill the Earth-fixed position (3,) at GPS time `time_ns + offset_s`, and return the clock in seconds.

    The clock includes the relativistic term and no group delay.
    """
    position_m[0], position_m[1], position_m[2], _, _, _, clock_s, _ = _evaluate(ephemeris, time_ns, offset_s)
    return clock_s


@kernel
def satellite_motion(
    ephemeris: Ephemeris, time_ns: int, offset_s: float, position_m: np.ndarray, velocity_m_s: np.ndarray
) -> tuple[float, float]:
    """As `satellite_state`, but fill the Earth-fixed velocity (3,) too, and return clock and drift."""
    state = _evaluate(ephemeris, time_ns, offset_s)
    for axis in range(3):
        position_m[axis], velocity_m_s[axis] = state[axis], state[3 + axis]
    return state[6], state[7]


@kernel
def _evaluate(ephemeris: Ephemeris, time_ns: int, offset_s: float) -> tuple[float, ...]:
    """Position, velocity, clock and drift, as eight numbers."""
    system = ephemeris["satellite"] // 100
    gm = GALILEO_BEIDOU_GM_M3_S2 if system in (GALILEO, BEIDOU) else EARTH_GM_M3_S2
    earth_rate = BEIDOU_EARTH_RATE_RAD_S if system == BEIDOU else EARTH_RATE_RAD_S
    lag_ns = BEIDOU_LAG_S * SECOND_NS if system == BEIDOU else 0
    toe_s = (ephemeris["toe_ns"] - lag_ns) % WEEK_NS / SECOND_NS
    age_s = (time_ns - ephemeris["toe_ns"]) / SECOND_NS + offset_s

    axis, e = ephemeris["sqrt_a"] ** 2, ephemeris["e"]
    motion = math.sqrt(gm / axis**3) + ephemeris["delta_n"]
    sin_e, cos_e = _eccentric_anomaly(ephemeris["m0"] + motion * age_s, e)
    eccentric_rate, flattening = motion / (1 - e * cos_e), math.sqrt(1 - e * e)
    latitude = math.atan2(flattening * sin_e, cos_e - e) + ephemeris["omega"]
    latitude_rate = eccentric_rate * flattening / (1 - e * cos_e)
    sin_2, cos_2 = math.sin(2 * latitude), math.cos(2 * latitude)
    sin_2_rate, cos_2_rate = 2 * latitude_rate * cos_2, -2 * latitude_rate * sin_2
    latitude += ephemeris["cus"] * sin_2 + ephemeris["cuc"] * cos_2
    latitude_rate += ephemeris["cus"] * sin_2_rate + ephemeris["cuc"] * cos_2_rate
    radius = axis * (1 - e * cos_e) + ephemeris["crs"] * sin_2 + ephemeris["crc"] * cos_2
    climb = axis * e * sin_e * eccentric_rate + ephemeris["crs"] * sin_2_rate + ephemeris["crc"] * cos_2_rate
    tilt = ephemeris["i0"] + ephemeris["i_dot"] * age_s + ephemeris["cis"] * sin_2 + ephemeris["cic"] * cos_2
    tilt_rate = ephemeris["i_dot"] + ephemeris["cis"] * sin_2_rate + ephemeris["cic"] * cos_2_rate

    tilted = system == BEIDOU and stands_still(ephemeris)
    node_rate = ephemeris["omega_dot"] - (0.0 if tilted else earth_rate)
    node = ephemeris["omega0"] + node_rate * age_s - earth_rate * toe_s
    x, y = _turned(radius, 0.0, latitude)
    vx, vy = _turned(climb, radius * latitude_rate, latitude)
    vy, vz = _turned(vy, y * tilt_rate, tilt)
    y, z = _turned(y, 0.0, tilt)
    vx, vy = _turned(vx - y * node_rate, vy + x * node_rate, node)
    x, y = _turned(x, y, node)
    if tilted:  # Its elements are given in a tilted frame that does not turn with the Earth.
        y, z = _turned(y, z, -GEOSTATIONARY_TILT_RAD)
        vy, vz = _turned(vy, vz, -GEOSTATIONARY_TILT_RAD)
        vx, vy = _turned(vx + y * earth_rate, vy - x * earth_rate, -earth_rate * age_s)
        x, y = _turned(x, y, -earth_rate * age_s)

    clock_age_s = (time_ns - ephemeris["toc_ns"]) / SECOND_NS + offset_s
    relativity_s = -2 * math.sqrt(gm * axis) * e / LIGHT_M_S**2
    clock_s = ephemeris["af0"] + (ephemeris["af1"] + ephemeris["af2"] * clock_age_s) * clock_age_s
    drift = ephemeris["af1"] + 2 * ephemeris["af2"] * clock_age_s + relativity_s * cos_e * eccentric_rate
    return x, y, z, vx, vy, vz, clock_s + relativity_s * sin_e, drift


@kernel
def _eccentric_anomaly(mean: float, e: float) -> tuple[float, float]:
    """Its sine and cosine, from Kepler's equation."""
    eccentric, sin_e, cos_e = mean, 0.0, 1.0
    for _ in range(20):
        sin_e, cos_e = math.sin(eccentric), math.cos(eccentric)
        step = (mean - eccentric + e * sin_e) / (1 - e * cos_e)
        eccentric += step
        if abs(step) < 1e-7:
            return sin_e + step * cos_e, cos_e - step * sin_e
    return sin_e, cos_e


@kernel
def _turned(x: float, y: float, angle_rad: float) -> tuple[float, float]:
    sine, cosine = math.sin(angle_rad), math.cos(angle_rad)
    return x * cosine - y * sine, x * sine + y * cosine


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
