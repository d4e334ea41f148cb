"""Dense linear algebra for matrices so small that a call into LAPACK would cost more than the work."""

import math

import numpy as np

from srgps.compiled import kernel, uint, vector_kernel


@vector_kernel
def eliminate(matrix: np.ndarray, pivots: int) -> bool:
    """Factorise the first columns of the lower triangle as `cholesky` does, and leave their Schur complement.

    False if those columns are not positive definite.
    """
    size, one = uint(len(matrix)), uint(1)
    for j in range(size):  # By columns, and four rows at once, since those do not wait for each other.
        depth, i = min(j, uint(pivots)), j
        while i + uint(3) < size:
            second, third, fourth = i + one, i + uint(2), i + uint(3)
            a = b = c = d = 0.0
            for k in range(depth):
                a += matrix[i, k] * matrix[j, k]
                b += matrix[second, k] * matrix[j, k]
                c += matrix[third, k] * matrix[j, k]
                d += matrix[fourth, k] * matrix[j, k]
            matrix[i, j] -= a
            matrix[second, j] -= b
            matrix[third, j] -= c
            matrix[fourth, j] -= d
            i = fourth + one
        for rest in range(i, size):
            a = 0.0
            for k in range(depth):
                a += matrix[rest, k] * matrix[j, k]
            matrix[rest, j] -= a
        if j < pivots:
            if not matrix[j, j] > 0:
                return False
            scale = 1 / math.sqrt(matrix[j, j])
            for row in range(j, size):
                matrix[row, j] *= scale
    return True


@kernel
def cholesky(matrix: np.ndarray) -> bool:
    """Replace the lower triangle by L, where the matrix is L L'. False if it is not positive definite."""
    return eliminate(matrix, len(matrix))


@vector_kernel
def whiten(lower: np.ndarray, rows: np.ndarray) -> None:
    """Replace `rows` (m, k) by inv(L) rows, using the first m rows of the lower triangle L."""
    count, width = rows.shape
    for i in range(count):
        own = uint(i)
        for j in range(0, i - 3, 4):
            a, b, c, d = lower[i, j], lower[i, j + 1], lower[i, j + 2], lower[i, j + 3]
            first, second, third, fourth = uint(j), uint(j + 1), uint(j + 2), uint(j + 3)
            for k in range(uint(width if a or b or c or d else 0)):
                rows[own, k] -= (
                    a * rows[first, k] + b * rows[second, k] + c * rows[third, k] + d * rows[fourth, k]
                )
        for j in range(i - i % 4, i):
            a, first = lower[i, j], uint(j)
            for k in range(uint(width)):
                rows[own, k] -= a * rows[first, k]
        scale = 1 / lower[i, i]
        for k in range(uint(width)):
            rows[own, k] *= scale


@vector_kernel
def subtract_gram(matrix: np.ndarray, rows: np.ndarray) -> None:
    """Take B' B from a symmetric matrix (n, n), where B is the first n columns of `rows`."""
    count = len(rows)
    for i in range(len(matrix)):
        row = matrix[i]
        for j in range(0, count - 3, 4):
            first, second, third, fourth = rows[j], rows[j + 1], rows[j + 2], rows[j + 3]
            a, b, c, d = first[i], second[i], third[i], fourth[i]
            for k in range(i + 1):
                row[k] -= a * first[k] + b * second[k] + c * third[k] + d * fourth[k]
        for j in range(count - count % 4, count):
            first = rows[j]
            a = first[i]
            for k in range(i + 1):
                row[k] -= a * first[k]
        for k in range(i):
            matrix[k, i] = row[k]


@kernel
def invert_3x3(matrix: np.ndarray) -> bool:
    """Invert a symmetric matrix in place. False if it is singular, or as good as singular."""
    a, b, c, d, e, f = matrix[0, 0], matrix[1, 0], matrix[2, 0], matrix[1, 1], matrix[2, 1], matrix[2, 2]
    determinant = a * (d * f - e * e) + b * (c * e - b * f) + c * (b * e - c * d)
    if not determinant > 1e-12 * (a + d + f) ** 3:
        return False
    matrix[0, 0] = (d * f - e * e) / determinant
    matrix[1, 1] = (a * f - c * c) / determinant
    matrix[2, 2] = (a * d - b * b) / determinant
    matrix[1, 0] = matrix[0, 1] = (c * e - b * f) / determinant
    matrix[2, 0] = matrix[0, 2] = (b * e - c * d) / determinant
    matrix[2, 1] = matrix[1, 2] = (b * c - a * e) / determinant
    return True


@kernel
def packed_index(row: int, column: int) -> int:
    """Where an element of a symmetric matrix lies in a record's packed lower triangle."""
    high, low = max(row, column), min(row, column)
    return high * (high + 1) // 2 + low


@kernel
def unpack(triangle: np.ndarray, start: int, size: int) -> np.ndarray:
    """The square block of a packed symmetric matrix that begins at row and column `start`."""
    matrix = np.empty((size, size))
    for i in range(size):
        offset = packed_index(start + i, start)
        for j in range(i + 1):
            matrix[i, j] = matrix[j, i] = triangle[offset + j]
    return matrix


@kernel
def dot(first: np.ndarray, second: np.ndarray) -> float:
    """The scalar product of two vectors (3,)."""
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


@kernel
def major_variance(east: float, north: float, cross: float) -> float:
    """The larger eigenvalue of a symmetric 2 by 2 matrix: the variance along an ellipse's longer axis."""
    return (east + north) / 2 + math.sqrt((east - north) ** 2 / 4 + cross**2)
