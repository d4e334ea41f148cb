"""The measurement update that every architecture shares: states with a prior, and a baseline with none.

The measurements are y = G x + H s + v, for a baseline correction x and errors s of the prior states. Nothing
is assumed about x, so nothing is assumed about either platform's motion.
"""

import math

import numpy as np

from srgps.compiled import vector_kernel
from srgps.numerics.matrices import cholesky, invert_3x3, whiten

#: A table of rows holds H P, then this many more columns: G (three) and y.
EXTRA_COLUMNS = 4


@vector_kernel
def condition(
    rows: np.ndarray, innovation_covariance: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """Update from `rows` (m, n + 4) and the lower triangle of H P H' + R (m, m). Both are overwritten.

    Returns the chi-square statistic (NaN when there is no solution), the step of the states (n,), and the
    baseline's covariance (3, 3) and gain (3, n + 4). The gain's last column is x, and its first n are minus
    the covariance of x with the states. `rows` is left holding B, where the new P is P - B' B.
    """
    count, width = rows.shape
    states = width - EXTRA_COLUMNS
    step, spread, sums, gain = np.zeros(width), np.zeros((3, 3)), np.zeros((3, width)), np.zeros((3, width))
    if not cholesky(innovation_covariance):
        return math.nan, step[:states], spread, gain
    whiten(innovation_covariance, rows)
    for i in range(count):
        for axis in range(3):
            along = rows[i, states + axis]
            for k in range(width):
                sums[axis, k] += along * rows[i, k]
    for axis in range(3):
        for other in range(3):
            spread[axis, other] = sums[axis, states + other]
    if not invert_3x3(spread):
        return math.nan, step[:states], spread, gain
    for axis in range(3):
        for k in range(width):
            gain[axis, k] = (
                spread[axis, 0] * sums[0, k] + spread[axis, 1] * sums[1, k] + spread[axis, 2] * sums[2, k]
            )
    for i in range(count):
        x, y, z = rows[i, states], rows[i, states + 1], rows[i, states + 2]
        for k in range(width):
            rows[i, k] -= x * gain[0, k] + y * gain[1, k] + z * gain[2, k]
        residual = rows[i, width - 1]
        for k in range(width):
            step[k] += residual * rows[i, k]
    return step[width - 1], step[:states], spread, gain
