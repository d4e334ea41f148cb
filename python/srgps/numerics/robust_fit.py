"""Weighted least squares for a displacement and a clock per group, with outliers removed one by one."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.numerics.matrices import invert_3x3

# The columns of a table of rows to fit. The first three hold the row of the geometry matrix.
VALUE, WEIGHT, GROUP, RESIDUAL = 3, 4, 5, 6
SHOWN = 7  # The share of a row's own error that its residual shows.
COLUMNS = 8


@kernel
def _fit(rows: np.ndarray, shift: np.ndarray) -> tuple[int, int, float]:
    """Fill `shift` and the residuals. Returns the redundancy, the worst row, and its residual in sigmas."""
    groups = 0
    for i in range(len(rows)):
        groups = max(groups, int(rows[i, GROUP]) + 1)
    sums, normal, centred = np.zeros((groups, 5)), np.zeros((3, 3)), np.empty((len(rows), 4))
    redundancy = -3
    for i in range(len(rows)):
        group, weight = int(rows[i, GROUP]), rows[i, WEIGHT]
        if weight > 0:
            redundancy += 1 if sums[group, WEIGHT] > 0 else 0
            sums[group, WEIGHT] += weight
            for k in range(4):
                sums[group, k] += weight * rows[i, k]
    right = np.zeros(3)
    for i in range(len(rows)):
        group = int(rows[i, GROUP])
        for k in range(4):
            centred[i, k] = rows[i, k] - sums[group, k] / max(sums[group, WEIGHT], 1e-300)
        for j in range(3 if rows[i, WEIGHT] > 0 else 0):
            right[j] += rows[i, WEIGHT] * centred[i, j] * centred[i, VALUE]
            for k in range(3):
                normal[j, k] += rows[i, WEIGHT] * centred[i, j] * centred[i, k]
    if redundancy < 0 or not invert_3x3(normal):
        return -1, 0, 0.0
    for j in range(3):
        shift[j] = normal[j, 0] * right[0] + normal[j, 1] * right[1] + normal[j, 2] * right[2]

    worst, worst_sigmas = 0, 0.0
    for i in range(len(rows)):
        residual, leverage = centred[i, VALUE], 0.0
        for j in range(3):
            residual -= centred[i, j] * shift[j]
            for k in range(3):
                leverage += centred[i, j] * normal[j, k] * centred[i, k]
        rows[i, RESIDUAL] = residual
        if rows[i, WEIGHT] > 0:
            share = rows[i, SHOWN] = 1 - rows[i, WEIGHT] * (leverage + 1 / sums[int(rows[i, GROUP]), WEIGHT])
            sigmas = abs(residual) * math.sqrt(rows[i, WEIGHT] / share) if share > 1e-6 else 0.0
            if sigmas > worst_sigmas:
                worst, worst_sigmas = i, sigmas
    return redundancy, worst, worst_sigmas


@kernel
def robust_fit(rows: np.ndarray, limit_sigmas: float, shift: np.ndarray) -> int:
    """Fit `shift` (3,), zeroing the weight of each row whose residual is beyond the limit (Baarda's test).

    Returns the redundancy that vouches for the remaining rows: 0 when there was none to spare or an outlier
    could not be told from the rest, and -1 when there is no solution.
    """
    while True:
        redundancy, worst, sigmas = _fit(rows, shift)
        if sigmas <= limit_sigmas:
            return redundancy
        if redundancy < 2:
            return 0
        rows[worst, WEIGHT] = 0.0


@kernel
def median(values: np.ndarray) -> float:
    """The median of a few values, which are left sorted. It is 0 if there are none."""
    count = len(values)
    for i in range(1, count):
        value, at = values[i], i
        while at and values[at - 1] > value:
            values[at], at = values[at - 1], at - 1
        values[at] = value
    return (values[(count - 1) // 2] + values[count // 2]) / 2 if count else 0.0


@kernel
def subtract_medians(values: np.ndarray, groups: np.ndarray) -> None:
    """Take from each value the median of its group. Groups are numbered from 0, and NaN is passed over."""
    members, group, last = np.empty(len(values)), 0, 0
    while group <= last:
        count = 0
        for i in range(len(values)):
            last = max(last, groups[i])
            if groups[i] == group and not math.isnan(values[i]):
                members[count] = values[i]
                count += 1
        middle = median(members[:count])
        for i in range(len(values) if count else 0):
            if groups[i] == group:
                values[i] -= middle
        group += 1


@kernel
def less_common(values: np.ndarray, groups: np.ndarray) -> None:
    """`subtract_medians`, wherever that makes a value smaller. A median's own noise then flags nothing."""
    given = values.copy()
    subtract_medians(values, groups)
    for i in range(len(values)):
        values[i] = given[i] if abs(given[i]) < abs(values[i]) else values[i]
