"""Dense linear algebra for matrices so small that a call into LAPACK would cost more than the work."""

import math

import numpy as np

from srgps.compiled import fused_kernel, kernel, uint, vector_kernel
from srgps.numerics.tiles import TILE, multiply_tile

_PANEL = 2 * TILE  # The working space has a tile of products, a corner's factor, and from here a panel.


@fused_kernel
def _factorise_corner(matrix: np.ndarray, j: int, pivots: int, room: np.ndarray) -> bool:
    """Do the diagonal tile at `j`, given its products. Its factor goes to `room`, with the diagonal inverted.

    Columns that are not pivots count as the identity's there.
    """
    for r in range(min(len(matrix) - j, TILE)):
        for c in range(r + 1):
            rest = matrix[j + r, j + c] - room[r, c]
            for k in range(min(c, pivots - j)):
                rest -= matrix[j + r, j + k] * matrix[j + c, j + k]
            if j + c >= pivots:
                room[TILE + r, c] = c == r
            elif c < r:
                rest = room[TILE + r, c] = rest * room[TILE + c, c]
            elif rest > 0:
                rest = math.sqrt(rest)
                room[TILE + r, c] = 1 / rest
            else:
                return False
            matrix[j + r, j + c] = rest
    return True


@fused_kernel
def eliminate(matrix: np.ndarray, pivots: int) -> bool:
    """Factorise the first columns of the lower triangle as `cholesky` does, and leave their Schur complement.

    False if those columns are not positive definite.
    """
    size, panel = len(matrix), (_PANEL * TILE, TILE)
    room = np.empty((_PANEL + size, TILE))
    for j in range(0, size, TILE):
        depth = min(j, pivots)
        for k in range(uint(depth)):
            for c in range(TILE):
                room[uint(_PANEL) + k, c] = matrix[uint(min(j + c, size - 1)), k]
        multiply_tile(room, room, (panel[0], 1, TILE), room, panel, depth)
        if not _factorise_corner(matrix, j, pivots, room):
            return False
        first, second, third, fourth = uint(j), uint(j + 1), uint(j + 2), uint(j + 3)
        for i in range(j + TILE, size, TILE):
            top = min(i, size - TILE)
            multiply_tile(room, matrix, (top * size, size, 1), room, panel, depth)
            for row in range(uint(i), uint(top + TILE)):
                t = row - uint(top)
                w = (matrix[row, first] - room[t, 0]) * room[4, 0]
                x = (matrix[row, second] - room[t, 1] - w * room[5, 0]) * room[5, 1]
                y = (matrix[row, third] - room[t, 2] - w * room[6, 0] - x * room[6, 1]) * room[6, 2]
                z = matrix[row, fourth] - room[t, 3] - w * room[7, 0] - x * room[7, 1] - y * room[7, 2]
                matrix[row, first], matrix[row, second] = w, x
                matrix[row, third], matrix[row, fourth] = y, z * room[7, 3]
    return True


@kernel
def cholesky(matrix: np.ndarray) -> bool:
    """Replace the lower triangle by L, where the matrix is L L'. False if it is not positive definite."""
    return eliminate(matrix, len(matrix))


@fused_kernel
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
