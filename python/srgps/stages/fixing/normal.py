"""The normal equations of a problem, block by block, for any scales on the sigmas."""

import math

import numpy as np

from srgps.compiled import fused_kernel, kernel, uint
from srgps.numerics.tiles import TILE, multiply_tile
from srgps.records import SOURCES
from srgps.stages.fixing.equations import ATMOSPHERE, SCALE_OF, VAGUE, Block, Problem

_ONE = uint(1)


@fused_kernel
def whiten_block(block: Block, scales: np.ndarray) -> float:
    """Fill `lower` and `white` for these three scales. Returns the covariance's log determinant."""
    count, width, lower, parts = block["rows"], block["width"], block["lower"], block["parts"]
    size, design, white, determinant = count * (count + 1) // 2, block["design"], block["white"], 1.0
    for k in range(uint(size)):
        lower[k] = parts[uint(SOURCES * size) + k]
    for source, kind in enumerate(SCALE_OF):
        square, start = scales[kind] ** 2, uint(source * size)
        for k in range(uint(size)):
            lower[k] += square * parts[start + k]
    for a in range(count):
        own, row = uint(a * (a + 1) // 2), uint(a * width)
        for k in range(uint(width)):
            white[row + k] = design[row + k]
        for b in range(uint(a)):
            other, rest, earlier = b * (b + _ONE) >> _ONE, lower[own + b], b * uint(width)
            for k in range(b):
                rest -= lower[own + k] * lower[other + k]
            lower[own + b] = times = rest / lower[other + b]
            for k in range(uint(width)):
                white[row + k] -= times * white[earlier + k]
        rest = lower[own + uint(a)]
        for k in range(uint(a)):
            rest -= lower[own + k] ** 2
        lower[own + uint(a)] = root = math.sqrt(rest)
        determinant, scale = determinant * root, 1 / root
        for k in range(uint(width)):
            white[row + k] *= scale
    return 2 * math.log(determinant)


@kernel
def _add(lower: np.ndarray, one: int, other: int, value: float) -> None:
    lower[uint(max(one, other)), uint(min(one, other))] += value


@fused_kernel
def add_block(block: Block, sign: float, normal: np.ndarray) -> None:
    """Add a whitened block to the lower triangle of the normal equations, or take it away."""
    width, white, column, sums = block["width"], block["white"], block["column"], block["sums"]
    for j in range(0, width, TILE):
        skipped = 0  # A frame's columns are zero in the rows of earlier frames.
        while skipped < block["rows"]:
            at = uint(skipped * width + j)
            if white[at] or white[at + uint(1)] or white[at + uint(2)] or white[at + uint(3)]:
                break
            skipped += 1
        start, depth = skipped * width, block["rows"] - skipped
        for k in range(0, j + 1, TILE):
            multiply_tile(sums, white, (start + j, 1, width), white, (start + k, width), depth)
            if k < j <= width - TILE:
                for r in range(TILE):
                    for c in range(TILE):
                        _add(normal, column[uint(j + r)], column[uint(k + c)], sign * sums[r, c])
                continue
            for r in range(min(TILE, width - j)):
                for c in range(min(TILE, j + r - k + 1)):
                    _add(normal, column[uint(j + r)], column[uint(k + c)], sign * sums[uint(r), uint(c)])


@kernel
def shared_scales(scales: np.ndarray) -> tuple[float, float]:
    """Those of the zenith delay, which residuals cannot show to be small, and of the shared ionosphere."""
    return max(scales[ATMOSPHERE], 1.0), scales[ATMOSPHERE]


@kernel
def normal_equations(problem: Problem, blocks: np.ndarray, scales: np.ndarray, normal: np.ndarray) -> float:
    """Sum the priors and all blocks in a lower triangle (size + 1), with the right-hand side last.

    Returns the log determinant of the covariance of both. The corner is one more than the sum of squares.
    """
    size, log_determinant = problem["size"], 0.0
    for j in range(size + 1):
        for k in range(j):
            normal[j, k] = 0.0
        normal[j, j] = 1.0 if j < 3 or j == size else 1 / VAGUE
    for kind, scale in enumerate(shared_scales(scales)):
        for f in range(problem["frames"] - 1, -1, -1):
            here, link = problem["start"][f] + kind, problem["link"][f]
            normal[here, here] = precision = 1 / (scale**2 * (1 - link**2))
            log_determinant -= math.log(precision)
            if link:
                nearer = problem["start"][problem["nearer"][f]] + kind
                normal[nearer, here] = -link * precision
                normal[nearer, nearer] += link**2 * precision
    for i in range(problem["satellites"]):
        log_determinant += whiten_block(blocks[i], scales)
        add_block(blocks[i], 1.0, normal)
    return log_determinant
