"""Between-receiver differences on the paper's two bands, with their variances."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.gnss.atmosphere import ionosphere_mapping
from srgps.gnss.combinations import wavelengths_m
from srgps.gnss.frames import to_geodetic
from srgps.numerics.matrices import dot, packed_index
from srgps.records import GEOSTATIONARY, Filtered, Paired
from srgps.stages.differencing.ranges import base_ranges, rover_ranges
from srgps.stages.differencing.receiver_errors import antennas_differ, code_bias_m, motion_share
from srgps.stages.weighting import elevation_factor


@kernel
def difference(rover: Filtered, base: Filtered, rows: np.ndarray, paired: Paired) -> float:
    """Fill the geometry, and code and phase less their modelled values. Returns the difference in height.

    `rows` (n, 2) gives each satellite's index at the rover and at the base.
    """
    at_base_m = base_ranges(rover, base, rows, paired["base_m"])
    at_rover, height_m = rover_ranges(rover, rows, paired["base_m"], paired["baseline_m"])
    for i in range(len(rows)):
        r, b, modelled_m = rows[i, 0], rows[i, 1], at_rover[i, 3] - at_base_m[i]
        paired["zenith_mapping"][i] = at_rover[i, 4]
        for axis in range(3):
            paired["geometry"][i, axis] = at_rover[i, axis]
        for lane in range(2):
            paired["code_m"][i, lane] = rover["code_m"][r, lane] - base["code_m"][b, lane] - modelled_m
            paired["phase_m"][i, lane] = rover["phase_m"][r, lane] - base["phase_m"][b, lane] - modelled_m
    return height_m - to_geodetic(paired["base_m"])[2]


@kernel
def describe_errors(
    rover: Filtered, base: Filtered, rows: np.ndarray, model: Model, height_m: float, paired: Paired
) -> None:
    """Fill the variances of the single differences, and the filtered widelanes with their covariance."""
    distance_km = math.sqrt(dot(paired["baseline_m"], paired["baseline_m"])) / 1000
    paired["zenith_variance_m2"] = (model["troposphere_m_per_km_height"] * height_m / 1000) ** 2
    paired["zenith_variance_m2"] += (model["troposphere_m_per_km"] * distance_km) ** 2
    antenna = model["unlike_antenna_m"] ** 2 if antennas_differ(rover, base) else 0.0
    paired["carrier_bias_variance_m2"] = 2 * model["carrier_bias_m"] ** 2 + antenna
    rover_share, base_share = motion_share(model, rover), motion_share(model, base)
    for i in range(len(rows)):
        r, b = rows[i, 0], rows[i, 1]
        paired["stands_still"][i] = rover["family"][r] == GEOSTATIONARY
        sine = math.sin(rover["elevation_rad"][r])
        slant = elevation_factor(model["carrier_elevation_weight"], sine)
        paired["ionosphere_variance_m2"][i] = (
            model["ionosphere_m_per_km"] * distance_km * ionosphere_mapping(sine)
        ) ** 2
        paired["troposphere_variance_m2"][i] = (model["troposphere_m_per_km"] * distance_km) ** 2 * slant
        wavelength_m = wavelengths_m(rover["satellite"][r], rover["band"][r, 0], rover["band"][r, 1])
        for lane in range(2):
            attributes = rover["code_attribute"][r, lane], base["code_attribute"][b, lane]
            bias_m = code_bias_m(
                model,
                int(paired["satellite"][i]),
                paired["stands_still"][i],
                rover["band"][r, lane],
                *attributes,
            )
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
