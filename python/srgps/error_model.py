"""The error model: every assumption that a protection level makes about the measurements."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from srgps.gnss.constants import NAUTICAL_MILE_M
from srgps.ranges import check_ranges, ranged
from srgps.record import Record


@dataclass(frozen=True, kw_only=True)
class ErrorModel:
    """Sigmas are of one measurement at one receiver, at the zenith, unless a comment says otherwise."""

    # Multipath and noise: first-order Gauss-Markov, plus white noise of `white_fraction` times that sigma.
    code_sigma_m: float = ranged(0.25, 0.001, 100)
    code_tau_s: float = ranged(60.0, 0.001, 86_400)
    carrier_sigma_m: float = ranged(0.003, 1e-5, 1)
    carrier_tau_s: float = ranged(120.0, 0.001, 86_400)
    white_fraction: float = ranged(0.4, 0, 10)
    moving_white_fraction: float = ranged(0.9, 0, 10)  # More of it on the carriers of an antenna that moves.
    second_code_factor: float = ranged(1.0, 0.01, 100)  # The lower band's code sigma over the higher's.
    second_carrier_factor: float = ranged(1.0, 0.01, 100)

    # Variances grow by 1 - w + w / sin^2(elevation), or tenfold for each 10 dB by which C/N0 is below
    # `weak_cn0_dbhz`, whichever is more.
    code_elevation_weight: float = ranged(0.5, 0, 1)
    carrier_elevation_weight: float = ranged(0.25, 0, 1)
    weak_cn0_dbhz: float = ranged(42.0, 0, 60)

    # Constant over an arc, for each satellite and band.
    code_bias_m: float = ranged(0.05, 0, 100)
    unlike_code_bias_m: float = ranged(0.28, 0, 100)  # Replaces it where the two receivers' signals differ.
    carrier_bias_m: float = ranged(0.001, 0, 1)

    # Slow errors of the difference between the receivers.
    ionosphere_m_per_km: float = ranged(0.004, 0, 1)
    troposphere_m_per_km: float = ranged(0.002, 0, 1)
    troposphere_m_per_km_height: float = ranged(0.03, 0, 1)
    unlike_antenna_m: float = ranged(0.0035, 0, 1)  # Added where the two antenna types differ.
    slow_tau_s: float = ranged(900.0, 0.001, 86_400)

    # Used only to bring the two receivers to one instant, never to smooth the position.
    acceleration_m_s2: float = ranged(2.0, 0, 1000)

    # The rest of this block is for `sequential` alone. Where a term could change what a model without it
    # means, its default has no effect, and the presets give it a value.
    ionosphere_exponent: float = ranged(1.0, 0, 1)  # Beyond 1 km, the sigma grows as this power of distance.
    troposphere_exponent: float = ranged(1.0, 0, 1)
    ionosphere_shared_fraction: float = ranged(0.0, 0, 0.99)  # Of its variance, common to all satellites.
    band_centre_m: float = ranged(0.0, 0, 1)  # Of unlike antennas: upper less lower bands' centre, in height.
    channel_code_bias_m: float = ranged(0.7, 0, 100)  # Replaces `code_bias_m` on GLONASS's own frequencies.
    clock_m_per_root_s: float = ranged(0.004, 0, 1)  # A satellite clock's wander while a base is carried.
    drift_m_per_s: float = ranged(0.0007, 0, 1)  # How the ionosphere, and all else, drift meanwhile.

    # Beyond this distance the `widelane` architecture is used, whichever was asked for.
    redundancy_range_m: float = ranged(math.inf, 0, math.inf)

    def __post_init__(self) -> None:
        check_ranges(self)

    def packed(self) -> "Model":
        """The same numbers as one NumPy record, which kernels can read."""
        layout = np.dtype([(field.name, "f8") for field in dataclasses.fields(self)], align=True)
        return np.array([dataclasses.astuple(self)], layout)[0]


def paper_model(sigma_code_m: float = 0.3, sigma_phase_m: float = 0.01, tau_s: float = 60.0) -> ErrorModel:
    """Heo and Pervan's model, from their sigmas, which are those of a difference of two measurements."""
    return ErrorModel(
        code_sigma_m=sigma_code_m / math.sqrt(2),
        code_tau_s=tau_s,
        carrier_sigma_m=sigma_phase_m / math.sqrt(2),
        carrier_tau_s=tau_s,
        white_fraction=0,
        moving_white_fraction=0,
        code_elevation_weight=0,
        carrier_elevation_weight=0,
        weak_cn0_dbhz=0,
        code_bias_m=0,
        unlike_code_bias_m=0,
        carrier_bias_m=0,
        ionosphere_m_per_km=0,
        troposphere_m_per_km=0,
        troposphere_m_per_km_height=0,
        unlike_antenna_m=0,
        redundancy_range_m=0.25 * NAUTICAL_MILE_M,
    )


#: Where the presets depart from the fields' defaults. Delays through turbulence differ as the 5/6 power of
#: distance (Kolmogorov). The troposphere is thin, so its power falls towards 1/3 (Treuhaft and Lanyi 1987).
FAR_TERMS = {
    "ionosphere_exponent": 5 / 6,
    "troposphere_exponent": 0.5,
    "ionosphere_shared_fraction": 0.5,
    "band_centre_m": 0.02,
}

PRESETS = {
    "default": ErrorModel(**FAR_TERMS),
    "paper": paper_model(),
    "sdr": ErrorModel(
        code_sigma_m=0.6,
        code_tau_s=0.6,
        white_fraction=1.0,
        moving_white_fraction=0.0,
        second_code_factor=3.0,
        code_elevation_weight=0.25,
        code_bias_m=0.35,
        carrier_sigma_m=0.0012,
        second_carrier_factor=1.3,
        carrier_bias_m=0.0005,
        weak_cn0_dbhz=34.0,
        **FAR_TERMS,
    ),
}


class Model(Record):
    """The record that `ErrorModel.packed` gives."""
