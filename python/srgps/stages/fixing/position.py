"""The baseline of one problem, the same with each satellite left out, and where its variance comes from."""

import math

import numpy as np

from srgps.compiled import kernel, uint, vector_kernel
from srgps.numerics.matrices import cholesky, major_variance, whiten
from srgps.record import Record
from srgps.records import MAX_PAIRED, SOURCES, Source
from srgps.stages.fixing.equations import SCALE_OF, Block, Problem
from srgps.stages.fixing.normal import normal_equations, shared_scales

_LEAST_REDUNDANCY = 1e-13
_SHARED_SOURCES = Source.TROPOSPHERE.value, Source.IONOSPHERE.value

FIT = np.dtype(
    [
        ("shift_m", "f8", 3),
        ("covariance_m2", "f8", (3, 3)),
        ("sources_m2", "f8", (2, SOURCES)),  # Horizontal and vertical, with all three scales at 1.
        ("statistic", "f8", 2),  # Weighted sums of squared residuals: of the carriers, and of the codes.
        ("freedom", "f8", 2),
        ("drop", "f8", MAX_PAIRED),  # What their total loses with each satellite...
        ("dropped_freedom", "i8", MAX_PAIRED),
        ("separation_m", "f8", (MAX_PAIRED, 3)),  # ... how the baseline moves...
        ("subset_variance_m2", "f8", (MAX_PAIRED, 2)),  # ... and its variance then, as in `FIXED`.
        ("residual_m", "f8", (MAX_PAIRED, 2)),  # Of the first carrier and code.
    ],
    align=True,
)


class Fit(Record):
    """One `FIT` record."""


@vector_kernel
def _project(normal: np.ndarray, columns: np.ndarray, residuals: np.ndarray, deepest: int) -> np.ndarray:
    """Whiten the design's transpose by the normal equations' factor, and take the fit from `residuals`.

    Returns the band (lag, row) of the hat matrix, which holds each block's own part of it.
    """
    whiten(normal, columns)
    size, total = columns.shape
    hat = np.zeros((deepest, total))
    for j in range(uint(size)):
        times = normal[size, j]
        for k in range(uint(total)):
            residuals[k] -= times * columns[j, k]
        for lag in range(uint(deepest)):
            for k in range(uint(total) - lag):
                hat[lag, k + lag] += columns[j, k + lag] * columns[j, k]
    return hat


@kernel
def _leave_out(
    block: Block, i: int, start: int, hat: np.ndarray, residuals: np.ndarray, gains: np.ndarray,
    spare: np.ndarray, fit: Fit,
) -> None:  # fmt: skip
    """Downdate by one block, whose rows begin at `start`. `spare` is room for a row more than it has."""
    count, drop = block["rows"], 0.0
    east = north = cross = up = 0.0
    for axis in range(3):
        fit["separation_m"][i, axis] = 0.0
    for a in range(count):  # A Cholesky factor of 1 - hat, which whitens the gains and residuals beside it.
        row, coded = spare[a], int(a >= block["carriers"])
        row[0], row[1], row[2], row[3] = (
            gains[0, start + a],
            gains[1, start + a],
            gains[2, start + a],
            residuals[start + a],
        )
        fit["statistic"][coded] += row[3] ** 2
        fit["freedom"][coded] += 1 - hat[0, start + a]
        for b in range(a + 1):
            other, rest = spare[b], (a == b) - hat[a - b, start + a]
            for k in range(4, 4 + b):
                rest -= row[k] * other[k]
            if b < a:
                row[4 + b] = rest / other[4 + b]
                for k in range(4):
                    row[k] -= row[4 + b] * other[k]
            else:
                row[4 + a] = math.sqrt(max(rest, _LEAST_REDUNDANCY))
        for k in range(4):
            row[k] /= row[4 + a]
        for axis in range(3):
            fit["separation_m"][i, axis] -= row[axis] * row[3]
        east, north, cross, up = (
            east + row[0] ** 2,
            north + row[1] ** 2,
            cross + row[0] * row[1],
            up + row[2] ** 2,
        )
        drop += row[3] ** 2
    covariance = fit["covariance_m2"]
    fit["subset_variance_m2"][i, 0] = major_variance(
        covariance[0, 0] + east, covariance[1, 1] + north, covariance[1, 0] + cross
    )
    fit["subset_variance_m2"][i, 1] = covariance[2, 2] + up
    fit["drop"][i], fit["dropped_freedom"][i] = drop, count - block["unknowns"]
    fit["freedom"][0] -= block["unknowns"]
    for kind, a in enumerate((block["present"], block["carriers"])):
        residual_m = 0.0
        for b in range(a + 1):
            residual_m += block["lower"][a * (a + 1) // 2 + b] * residuals[start + b]
        fit["residual_m"][i, kind] = residual_m if kind or a < block["carriers"] else math.nan


@kernel
def _add_sources(block: Block, start: int, gains: np.ndarray, fit: Fit) -> None:
    """Add the variance that one block's own errors give. Its `gains` are left unwhitened."""
    count, lower, parts = block["rows"], block["lower"], block["parts"]
    for a in range(count - 1, -1, -1):
        for axis in range(3):
            gain = gains[axis, start + a] = gains[axis, start + a] / lower[a * (a + 3) // 2]
            for b in range(a):
                gains[axis, start + b] -= lower[a * (a + 1) // 2 + b] * gain
    size, k, sources_m2 = count * (count + 1) // 2, 0, fit["sources_m2"]
    for a in range(start, start + count):
        for b in range(start, a + 1):
            twice = 1.0 if a == b else 2.0
            across = twice * (gains[0, a] * gains[0, b] + gains[1, a] * gains[1, b])
            upward = twice * gains[2, a] * gains[2, b]
            for source in range(SOURCES):
                sources_m2[0, source] += across * parts[source * size + k]
                sources_m2[1, source] += upward * parts[source * size + k]
            k += 1


@kernel
def _add_shared_sources(problem: Problem, scales: np.ndarray, cross: np.ndarray, fit: Fit) -> None:
    """Add the priors' variance. `cross` (3, size) is the baseline's covariance with each unknown."""
    for axis in range(3):
        sources_m2, row = fit["sources_m2"][axis // 2], cross[axis]
        sources_m2[Source.ANTENNAS.value] += row[0] ** 2 + row[1] ** 2 + row[2] ** 2
        for kind, scale in enumerate(shared_scales(scales)):
            for f in range(problem["frames"]):
                link, nearer = problem["link"][f], problem["start"][problem["nearer"][f]]
                news = row[problem["start"][f] + kind] - link * row[nearer + kind]
                sources_m2[_SHARED_SOURCES[kind]] += news**2 / (scale**4 * (1 - link**2))
        explained_m2 = 0.0
        for source in range(SOURCES if axis else 0):
            explained_m2 += sources_m2[source] * scales[SCALE_OF[source]] ** 2
        if axis:  # What is left comes from there being no prior at all: the satellites are too few.
            whole_m2 = fit["covariance_m2"][axis, axis] + (fit["covariance_m2"][0, 0] if axis == 1 else 0.0)
            sources_m2[Source.CODE.value] += (
                max(whole_m2 - explained_m2, 0.0) / scales[SCALE_OF[Source.CODE.value]] ** 2
            )


@kernel
def solve(problem: Problem, blocks: np.ndarray, scales: np.ndarray, fit: Fit) -> bool:
    """Fill `fit` for a problem that was laid out with nothing to fix. False if there is no solution."""
    size, total, deepest = problem["size"], 0, 0
    normal = np.empty((size + 1, size + 1))
    normal_equations(problem, blocks, scales, normal)
    if not cholesky(normal):
        return False
    for i in range(problem["satellites"]):
        total, deepest = total + blocks[i]["rows"], max(deepest, blocks[i]["rows"])
    columns, residuals, start = np.zeros((size, total)), np.empty(total), 0
    for i in range(problem["satellites"]):
        block = blocks[i]
        width = block["width"]
        for a in range(block["rows"]):
            for k in range(width - 1):
                columns[block["column"][k], start] = block["white"][a * width + k]
            residuals[start], start = block["white"][a * width + width - 1], start + 1
    hat = _project(normal, columns, residuals, deepest)

    cross, gains = np.zeros((3, size)), np.zeros((3, total))
    for axis in range(3):  # The baseline is last, so its rows of the factor's inverse end in a 3 by 3 corner.
        row, fit["shift_m"][axis] = cross[axis], 0.0
        row[size - 3 + axis] = 1.0
        for j in range(size - 3, size):
            for k in range(size - 3, j):
                row[j] -= normal[j, k] * row[k]
            row[j] /= normal[j, j]
            fit["shift_m"][axis] += row[j] * normal[size, j]
            for k in range(total):
                gains[axis, k] += row[j] * columns[j, k]
        for j in range(size - 1, -1, -1):
            row[j] /= normal[j, j]
            for k in range(j):
                row[k] -= normal[j, k] * row[j]
        for other in range(3):
            fit["covariance_m2"][axis, other] = row[size - 3 + other]
    for kind in range(2):
        fit["statistic"][kind] = fit["freedom"][kind] = 0.0
        for source in range(SOURCES):
            fit["sources_m2"][kind, source] = 0.0
    spare, start = np.empty((deepest, 4 + deepest)), 0
    for i in range(problem["satellites"]):
        _leave_out(blocks[i], i, start, hat, residuals, gains, spare, fit)
        _add_sources(blocks[i], start, gains, fit)
        start += blocks[i]["rows"]
    _add_shared_sources(problem, scales, cross, fit)
    return True
