"""The error model applied to one satellite."""

import math

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.signals import L1_HZ
from srgps.records import Paired

UPPER_BAND_M = 0.2  # The longest wavelength near L1. All others are over 0.23 m.
L1_M = LIGHT_M_S / L1_HZ


@kernel
def by_distance(sigma_m_per_km: float, exponent: float, distance_km: float) -> float:
    """The sigma of a delay's difference between two places."""
    return sigma_m_per_km * (distance_km**exponent if distance_km > 1 else distance_km)


@kernel
def elevation_factor(weight: float, sin_elevation: float) -> float:
    """A variance over its value at the zenith."""
    return 1 - weight + weight / max(sin_elevation, 0.02) ** 2


@kernel
def measurement_variances(
    model: Model, lower: int, sin_elevation: float, cn0_dbhz: float
) -> tuple[float, float]:
    """Variances of the time-correlated code and carrier errors at one receiver.

    `lower` is 1 for a band far below L1, and otherwise 0. C/N0 may be NaN.
    """
    weak = 10 ** ((model["weak_cn0_dbhz"] - cn0_dbhz) / 10) if 0 < cn0_dbhz < model["weak_cn0_dbhz"] else 1.0
    code = model["code_sigma_m"] * (model["second_code_factor"] if lower else 1.0)
    carrier = model["carrier_sigma_m"] * (model["second_carrier_factor"] if lower else 1.0)
    return (
        code * code * max(weak, elevation_factor(model["code_elevation_weight"], sin_elevation)),
        carrier * carrier * max(weak, elevation_factor(model["carrier_elevation_weight"], sin_elevation)),
    )


@kernel
def with_white(model: Model, variance: float) -> float:
    """The whole variance of a measurement, from that of its time-correlated part."""
    return variance * (1 + model["white_fraction"] ** 2)


@kernel
def change_variance(model: Model, variance: float, elapsed_s: float) -> float:
    """Variance of the change in a carrier error between two epochs."""
    return 2 * variance * (model["white_fraction"] ** 2 - math.expm1(-elapsed_s / model["carrier_tau_s"]))


@kernel
def carrier_bias_variance(paired: Paired, i: int, lane: int) -> float:
    """Of a single difference's constant error. A geostationary satellite's multipath is part of it."""
    still = paired["phase_variance_m2"][i, lane] if paired["stands_still"][i] else 0.0
    return paired["carrier_bias_variance_m2"] + still
