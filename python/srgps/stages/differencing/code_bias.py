"""Code biases in the filtered widelanes.

Where the receivers track different signals on one band, such as P1 and C1, each satellite has a bias of
decimetres that would keep its widelane from ever being fixed. Between nearby receivers, one code minus the
other shows that bias. Its mean is used to move the widelane onto the band that they have in common.
The same mean shows how much of a fault on one code the filters have taken in.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.gnss.combinations import ionosphere_ratio, widelane_code_gains
from srgps.numerics.matrices import packed_index
from srgps.records import Paired
from srgps.stages.geometry_free.running_mean import Means, average
from srgps.stages.weighting import with_white


@kernel
def _distrust_outliers(memory: Means, lasting: np.ndarray, limit_sigmas: float, paired: Paired) -> None:
    """Where a mean of one code minus the other stands out from its group, a fault is in that widelane too."""
    count, covariance = paired["count"], memory["covariance"]
    for i in range(count):
        beyond, others, miss_m = 0, 0, math.inf
        for j in range(count):
            if j != i and paired["group"][j] == paired["group"][i]:
                apart_m = abs(memory["mean"][i] - memory["mean"][j])
                variance = (
                    covariance[i, i] + covariance[j, j] - 2 * covariance[i, j] + lasting[i] + lasting[j]
                )
                others += 1
                if apart_m**2 > limit_sigmas**2 * variance:
                    beyond, miss_m = beyond + 1, min(miss_m, apart_m)
        if beyond >= min(others, 2):
            gain = max(widelane_code_gains(paired["wavelength_m"][i, 0], paired["wavelength_m"][i, 1]))
            paired["widelane_covariance"][packed_index(i, i)] += (gain * miss_m) ** 2


@kernel
def allow_for_code_biases(memory: Means, model: Model, limit_sigmas: float, paired: Paired) -> None:
    """Correct the single-difference widelanes where that helps, and add what is left to their covariance."""
    count, covariance = paired["count"], paired["widelane_covariance"]
    samples, share, doubt, lasting = np.empty((3, count)), np.zeros(count), np.zeros(count), np.empty(count)
    for i in range(count):
        first_m, second_m = paired["wavelength_m"][i, 0], paired["wavelength_m"][i, 1]
        first, second = widelane_code_gains(first_m, second_m)
        bias, noise = paired["code_bias_variance_m2"][i], paired["code_variance_m2"][i]
        if bias[0] != bias[1]:
            share[i] = (first * bias[0] - second * bias[1]) / (bias[0] + bias[1])
        ionosphere = (ionosphere_ratio(first_m, second_m) - 1) ** 2 * paired["ionosphere_variance_m2"][i]
        covariance[packed_index(i, i)] += (
            (first - share[i]) ** 2 * bias[0]
            + (second + share[i]) ** 2 * bias[1]
            + share[i] ** 2 * ionosphere
        )
        lasting[i] = bias[0] + bias[1] + ionosphere
        samples[0, i] = paired["code_m"][i, 0] - paired["code_m"][i, 1]
        samples[1, i], samples[2, i] = math.sqrt(noise[0] + noise[1]), with_white(model, noise[0] + noise[1])
        # The two means hold the same code noise. Where that adds to the error, it is counted in full.
        doubt[i] = max(2 * share[i] * (second * noise[1] - first * noise[0]) / (noise[0] + noise[1]), 0.0)
    average(
        memory, paired["time_ns"], model["code_tau_s"], paired["satellite"][:count], paired["arc_ns"][:count],
        paired["group"][:count], samples, math.inf,
    )  # fmt: skip
    for i in range(count):
        paired["widelane_cycles"][i] += share[i] * memory["mean"][i]
        for j in range(i + 1):
            weight = share[i] * share[j] + math.sqrt(doubt[i] * doubt[j])
            covariance[packed_index(i, j)] += weight * memory["covariance"][i, j]
    _distrust_outliers(memory, lasting, limit_sigmas, paired)
