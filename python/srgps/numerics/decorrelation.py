"""LAMBDA decorrelation (Teunissen 1995), in the order in which bootstrapping rounds: most precise first."""

import math

import numpy as np

from srgps.compiled import kernel, vector_kernel
from srgps.numerics.matrices import cholesky

_SWAP_GAIN = 0.99  # Two neighbours change places only for this much, which also makes the loop end.


@vector_kernel
def combine(transform: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """The product Z M, which is quick where Z is mostly zeros."""
    product = np.zeros((len(transform), matrix.shape[1]))
    for i in range(len(transform)):
        for j in range(len(matrix)):
            times = transform[i, j]
            if times:
                for k in range(matrix.shape[1]):
                    product[i, k] += times * matrix[j, k]
    return product


@kernel
def factorise(transform: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """L, with ones on its diagonal, and the conditional variances D, where Z Q Z' = L D L'.

    The variances are NaN if the covariance is not positive definite.
    """
    lower = combine(transform, combine(transform, covariance).T.copy())
    variances = np.full(len(lower), math.nan)
    for j in range(len(lower) if cholesky(lower) else 0):
        pivot = lower[j, j]
        variances[j] = pivot * pivot
        for i in range(j, len(lower)):
            lower[i, j] /= pivot
    return lower, variances


@vector_kernel
def _subtract_neighbour(lower: np.ndarray, transform: np.ndarray, i: int, j: int) -> None:
    """An integer Gauss transformation, which makes combination i as free of j as it can be."""
    times = np.rint(lower[i, j])
    if times:
        for k in range(j + 1):
            lower[i, k] -= times * lower[j, k]
        for k in range(transform.shape[1]):
            transform[i, k] -= times * transform[j, k]


@kernel
def decorrelate(transform: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Improve a unimodular Z (n, n) in place, and return its `factorise`. The last Z is a good start."""
    lower, variances = factorise(transform, covariance)
    size, i = len(lower), 1
    while i < size and variances[0] > 0:
        _subtract_neighbour(lower, transform, i, i - 1)
        link = lower[i, i - 1]
        first = variances[i] + link * link * variances[i - 1]
        if not first < _SWAP_GAIN * variances[i - 1]:
            for j in range(i - 2, -1, -1):
                if abs(lower[i, j]) > 0.5:
                    _subtract_neighbour(lower, transform, i, j)
            i += 1
            continue
        back, rest = link * variances[i - 1] / first, variances[i] / first
        variances[i - 1], variances[i] = first, rest * variances[i - 1]
        lower[i, i - 1] = back
        for k in range(i - 1):
            lower[i - 1, k], lower[i, k] = lower[i, k], lower[i - 1, k]
        for k in range(i + 1, size):
            one, two = lower[k, i - 1], lower[k, i]
            lower[k, i - 1], lower[k, i] = back * one + rest * two, one - link * two
        for k in range(size):
            transform[i - 1, k], transform[i, k] = transform[i, k], transform[i - 1, k]
        i = max(i - 1, 1)
    return lower, variances
