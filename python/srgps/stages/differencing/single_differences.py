"""Between-receiver differences of one pair of epochs: geometry at each true time, and the error model."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.gnss.atmosphere import ionosphere_mapping, troposphere_mapping, zenith_troposphere_m
from srgps.gnss.combinations import wavelengths_m
from srgps.gnss.constants import EARTH_GM_M3_S2, EARTH_RATE_RAD_S, LIGHT_M_S
from srgps.gnss.frames import local_axes, to_geodetic
from srgps.gnss.orbits import geometric_range, is_geostationary
from srgps.gnss.signals import GPS, QZSS
from srgps.numerics.matrices import dot, packed_index
from srgps.records import Filtered, Paired
from srgps.stages.weighting import elevation_factor

_MOVING_M_S = 0.5
_ENCRYPTED = tuple(b"PWYD")


@kernel
def _coast(position_m: np.ndarray, velocity_m_s: np.ndarray, elapsed_s: float, result_m: np.ndarray) -> None:
    """A satellite's Earth-fixed position a fraction of a second later."""
    gravity = -EARTH_GM_M3_S2 / math.sqrt(dot(position_m, position_m)) ** 3
    for axis in range(3):
        acceleration = gravity * position_m[axis]
        if axis < 2:
            coriolis = 2 * (velocity_m_s[1] if axis == 0 else -velocity_m_s[0])
            acceleration += EARTH_RATE_RAD_S * (EARTH_RATE_RAD_S * position_m[axis] + coriolis)
        result_m[axis] = position_m[axis] + (velocity_m_s[axis] + acceleration * elapsed_s / 2) * elapsed_s


@kernel
def difference(rover: Filtered, base: Filtered, rows: np.ndarray, paired: Paired) -> float:
    """Fill the geometry, and code and phase less their modelled values. Returns the difference in height.

    `rows` (n, 2) gives each satellite's index at the rover and at the base. Both ranges use the rover's
    ephemeris, so that its errors cancel even when the base holds another set.
    """
    rover_m, sight, satellite_m = np.empty(3), np.empty(3), np.empty(3)
    for axis in range(3):
        rover_m[axis] = paired["base_m"][axis] + paired["baseline_m"][axis]
    latitude, longitude, base_height_m = to_geodetic(paired["base_m"])
    base_up, base_zenith_m = local_axes(latitude, longitude)[2], zenith_troposphere_m(base_height_m)
    latitude, longitude, height_m = to_geodetic(rover_m)
    up, zenith_m = local_axes(latitude, longitude)[2], zenith_troposphere_m(height_m)
    lapse = zenith_troposphere_m(height_m + 1) - zenith_m
    for i in range(len(rows)):
        r, b = rows[i, 0], rows[i, 1]
        later_s = (base["time_ns"] - rover["time_ns"]) * 1e-9 - base["flight_s"][b] + rover["flight_s"][r]
        _coast(rover["satellite_m"][r], rover["satellite_m_s"][r], later_s, satellite_m)
        modelled_m = -geometric_range(satellite_m, paired["base_m"], sight)
        modelled_m -= base_zenith_m * troposphere_mapping(dot(base_up, sight))
        modelled_m += geometric_range(rover["satellite_m"][r], rover_m, sight)
        mapping = paired["zenith_mapping"][i] = troposphere_mapping(dot(up, sight))
        modelled_m += zenith_m * mapping + LIGHT_M_S * rover["satellite_drift"][r] * later_s
        for axis in range(3):
            paired["geometry"][i, axis] = lapse * mapping * up[axis] - sight[axis]
        for lane in range(2):
            paired["code_m"][i, lane] = rover["code_m"][r, lane] - base["code_m"][b, lane] - modelled_m
            paired["phase_m"][i, lane] = rover["phase_m"][r, lane] - base["phase_m"][b, lane] - modelled_m
    return height_m - base_height_m


@kernel
def _antennas_differ(rover: Filtered, base: Filtered) -> bool:
    """Whether the two types differ. A blank and a NUL are alike, and the radome does not count."""
    differ = False
    for k in range(16):
        differ = differ or max(rover["antenna"][k], 32) != max(base["antenna"][k], 32)
    return differ


@kernel
def _motion_share(model: Model, receiver: Filtered) -> float:
    """The share of a carrier's variance that is added as white: multipath changes quickly on the move."""
    moving = min(dot(receiver["velocity_m_s"], receiver["velocity_m_s"]) / _MOVING_M_S**2, 1.0)
    return moving * model["moving_white_fraction"] ** 2


@kernel
def _code_bias_m(model: Model, satellite: int, band: int, one: int, other: int) -> float:
    """The code bias at each receiver, given the RINEX attributes of what the two track."""
    share = 0.0
    if is_geostationary(satellite):  # Its multipath stands still too.
        share = 1.0
    elif one != other:
        # Data and pilot are parts of one signal. P(Y), and C/A on L1, are signals of their own.
        legacy = satellite // 100 in (GPS, QZSS) and (band == 1 or one in _ENCRYPTED or other in _ENCRYPTED)
        share = 1.0 if legacy else 0.5
    return max(model["code_bias_m"], share * model["unlike_code_bias_m"])


@kernel
def describe_errors(
    rover: Filtered, base: Filtered, rows: np.ndarray, model: Model, height_m: float, paired: Paired
) -> None:
    """Fill the variances of the single differences, and the filtered widelanes with their covariance."""
    distance_km = math.sqrt(dot(paired["baseline_m"], paired["baseline_m"])) / 1000
    paired["zenith_variance_m2"] = (model["troposphere_m_per_km_height"] * height_m / 1000) ** 2
    paired["zenith_variance_m2"] += (model["troposphere_m_per_km"] * distance_km) ** 2
    antenna = model["unlike_antenna_m"] ** 2 if _antennas_differ(rover, base) else 0.0
    paired["carrier_bias_variance_m2"] = 2 * model["carrier_bias_m"] ** 2 + antenna
    rover_share, base_share = _motion_share(model, rover), _motion_share(model, base)
    for i in range(len(rows)):
        r, b = rows[i, 0], rows[i, 1]
        sine = math.sin(rover["elevation_rad"][r])
        slant = elevation_factor(model["carrier_elevation_weight"], sine)
        paired["ionosphere_variance_m2"][i] = (
            model["ionosphere_m_per_km"] * distance_km * ionosphere_mapping(sine)
        ) ** 2
        paired["troposphere_variance_m2"][i] = (model["troposphere_m_per_km"] * distance_km) ** 2 * slant
        wavelength_m = wavelengths_m(rover["satellite"][r], rover["band"][r, 0], rover["band"][r, 1])
        for lane in range(2):
            attributes = rover["code_attribute"][r, lane], base["code_attribute"][b, lane]
            bias_m = _code_bias_m(model, int(paired["satellite"][i]), rover["band"][r, lane], *attributes)
            paired["code_bias_variance_m2"][i, lane] = 2 * bias_m**2
            paired["wavelength_m"][i, lane] = wavelength_m[lane]
            paired["code_variance_m2"][i, lane] = (
                rover["code_variance_m2"][r, lane] + base["code_variance_m2"][b, lane]
            )
            paired["phase_variance_m2"][i, lane] = (
                rover["phase_variance_m2"][r, lane] + base["phase_variance_m2"][b, lane]
            )
            paired["motion_variance_m2"][i, lane] = (
                rover_share * rover["phase_variance_m2"][r, lane]
                + base_share * base["phase_variance_m2"][b, lane]
            )
        paired["widelane_cycles"][i] = rover["widelane_cycles"][r] - base["widelane_cycles"][b]
        for j in range(i + 1):
            paired["widelane_covariance"][packed_index(i, j)] = (
                rover["widelane_covariance"][packed_index(r, rows[j, 0])]
                + base["widelane_covariance"][packed_index(b, rows[j, 1])]
            )
