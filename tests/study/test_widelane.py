from dataclasses import replace

import numpy as np
import pytest

from srgps.records import OBSERVED
from srgps.settings import Settings
from srgps.stages.geometry_free.stage import GeometryFreeFilter
from srgps.study.assumptions import Study
from srgps.study.paper import roundable_code_sigma_m
from srgps.study.widelane import ambiguity_covariance, filtered_variance, noise_gain


def test_equation_10_to_the_printed_digits():
    values, vectors = np.linalg.eigh(ambiguity_covariance(Study()))
    assert (round(values[0], 5), round(values[1], 2)) == (0.03113, 129.71)
    assert abs(vectors).round(5).tolist() == [[0.70444, 0.70977], [0.70977, 0.70444]]


def test_equation_12_to_the_printed_digits():
    assert round(noise_gain(), 2) == 5.74


def test_equation_29_is_the_widelane_of_equation_8():
    widelane = np.array([1, -1])
    assert filtered_variance(Study(), 0) == pytest.approx(
        widelane @ ambiguity_covariance(Study()) @ widelane, rel=1e-3
    )


def test_eight_satellites_are_rounded_at_27_cm():
    assert round(roundable_code_sigma_m(Study()), 2) == 0.27


def filter_variances(study, interval_s, epochs):
    """Of the difference between two satellites at one receiver, after each epoch."""
    observed = np.zeros(epochs, OBSERVED)
    observed["time_ns"] = 10**18 + np.arange(epochs) * round(interval_s * 1e9)
    observed["count"], observed["band"], observed["arc_ns"] = 5, (1, 2, 0), 10**18
    observed["satellite"][:, :5] = range(1, 6)
    observed["code_variance_m2"] = study.sigma_code_m**2 / 2
    observed["phase_variance_m2"] = study.sigma_phase_m**2 / 2
    covariance = GeometryFreeFilter(Settings(model=study.error_model)).process(observed)[
        "widelane_covariance"
    ]
    return covariance[:, 0] - 2 * covariance[:, 1] + covariance[:, 2]


@pytest.mark.parametrize("study", [Study(), replace(Study(), tau_s=20, sigma_code_m=0.1)])
def test_the_filter_follows_equation_32(study):
    expected = filtered_variance(study, np.arange(1.0, 1801))
    assert filter_variances(study, 1, 1800) == pytest.approx(expected, rel=0.02)


def test_equation_32_is_optimistic_for_slow_samples():
    assert filter_variances(Study(), 120, 15)[-1] > 1.2 * filtered_variance(Study(), 1800)
