"""What one receiver can learn of its ambiguities with no geometry (Heo and Pervan, sections II and III)."""

import math

import numpy as np

from srgps.gnss.combinations import ionosphere_ratio, widelane_variances, widelane_wavelength_m
from srgps.gnss.signals import GPS, WAVELENGTH_M
from srgps.numerics.probability import normal_quantile
from srgps.study.assumptions import Study

L1_L2_M = float(WAVELENGTH_M[GPS, 1]), float(WAVELENGTH_M[GPS, 2])


def left_null_space() -> np.ndarray:
    """Orthonormal rows (2, 4) that take range and ionosphere out of two carriers and two codes (eq. 7)."""
    beta = ionosphere_ratio(*L1_L2_M)
    return np.linalg.svd(np.array([[1, -1], [1, -beta], [1, 1], [1, beta]]))[0][:, 2:].T


def ambiguity_covariance(study: Study) -> np.ndarray:
    """Of the L1 and L2 ambiguities (2, 2) from one epoch, in cycles squared (eqs. 8 and 9)."""
    rows = left_null_space()
    observation = rows[:, :2] * L1_L2_M
    variances = np.repeat([study.sigma_phase_m, study.sigma_code_m], 2) ** 2
    noise = rows * variances @ rows.T
    return np.linalg.inv(observation.T @ np.linalg.solve(noise, observation))


def noise_gain() -> float:
    """The widelane carrier's sigma over that of L1 or L2 (eq. 12)."""
    return widelane_wavelength_m(*L1_L2_M) * math.hypot(1 / L1_L2_M[0], 1 / L1_L2_M[1])


def averaged_variance(variance: float, duration_s: np.ndarray | float, tau_s: float) -> np.ndarray:
    """Variance of the mean of a first-order Gauss-Markov error that is observed without a break (eq. 32)."""
    psi = np.maximum(np.asarray(duration_s) / tau_s, 1e-6)  # Any less is lost to rounding.
    return 2 * variance * (psi + np.expm1(-psi)) / psi**2


def filtered_variance(study: Study, duration_s: np.ndarray | float) -> np.ndarray:
    """Of a single-difference widelane ambiguity that has been averaged so long, in cycles squared."""
    code_m2, phase_m2 = np.full(2, study.sigma_code_m**2, float), np.full(2, study.sigma_phase_m**2, float)
    code, carrier = widelane_variances(*L1_L2_M, code_m2, phase_m2)
    return averaged_variance(code + carrier, duration_s, study.tau_s)


def roundable_sigma_cycles(satellites: int, fix_risk: float) -> float:
    """The largest single-difference sigma at which all double differences can be rounded one by one."""
    return 0.5 / normal_quantile(fix_risk / (satellites - 1)) / math.sqrt(2)
