"""The bank of error models: the stated one with its atmosphere, carrier and code sigmas each scaled.

A member is a shape, which gives the atmosphere's and the code's scale against the carrier's, and a size,
which multiplies all three. Members of one shape share a factorisation.

Every claim holds under each member m alone. Let p_m be the density of the residuals under it, and p their
density under the weighted mixture of all. Then p / p_m has a mean of 1 under m. So a claim that fails with
a chance of at most r p / p_m, given the residuals, fails with a chance of at most r. The weights decide only
how soon a member is outweighed, and never whether a claim is true.
"""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.numerics.matrices import cholesky
from srgps.numerics.probability import log_sum
from srgps.record import Record
from srgps.records import SOURCES
from srgps.stages.fixing.equations import ATMOSPHERE, CARRIER, CODE, SCALE_OF, Problem, age_s
from srgps.stages.fixing.normal import normal_equations

# Scales, and their weights. The last of each are guards, far beyond what any open sky has shown.
SIZES = np.array([0.35, 0.5, 0.71, 1.0, 1.41, 2.0, 2.83, 4.0, 8.0, 16.0])
LOG_SIZE_WEIGHTS = np.log([0.15, 0.25, 0.25, 0.2, 0.1, 0.035, 0.01, 0.003, 0.001, 0.001])
_ATMOSPHERES = np.array([(0.15, 0.25), (0.4, 0.3), (1.0, 0.3), (2.5, 0.12), (8.0, 0.03)])
_CODES = np.array([(0.5, 0.3), (1.0, 0.4), (2.5, 0.25), (8.0, 0.05)])
GUARD_SIZE = 4.0  # Carriers that fit no better than this may have wrong integers.
WEIGHT, SCATTER = 3, 4  # The columns after a shape's scales.
NO_CODE = 1e3  # The scale of a code that is to have no weight.

_UNSEEN = 0.3  # An atmosphere below this share of the carrier's sigma changes nothing.
# A code error beyond this scale is a reflection, which is alike on a satellite's bands. So it counts twice.
_REFLECTED = 2.0
# Over a short distance nothing can rule out a storm. So a level allows for this many times the stated or the
# likeliest atmosphere, and for no more. Integers are held to every member.
_STORM = 6.0
_INDEPENDENT = 2.0  # Correlation times.
_OUTWEIGHED = 60.0  # The log of odds at which a member no longer matters at any risk.
_MEMBERS = len(SIZES) * len(_ATMOSPHERES) * len(_CODES)

#: What the last key frame showed.
VERDICT = np.dtype(
    [
        ("likeliest", "f8", 3),
        ("scales", "f8", 3),  # Those, but never below the stated model. They weigh the measurements.
        ("count", "i8"),  # Of the members that are wider than the stated model and still matter.
        ("variances", "f8", (_MEMBERS, 3)),  # Their squared scales...
        ("log_odds", "f8", _MEMBERS),  # ... and the log of p / p_m.
    ],
    align=True,
)


class Verdict(Record):
    """One `VERDICT` record."""


@kernel
def list_shapes(frames: np.ndarray, order: np.ndarray, model: Model, with_code: bool) -> np.ndarray:
    """A row for each shape: its three scales, its weight, and for each size the log of a further density.

    That is of the codes' scatter about their own means, over the stated model's: now, and in the nearest
    frame whose scatter is independent of that. It may only speak against a wider code, and no more than a
    scatter as stated would: quiet tracking says little about slow reflections. Shapes that cannot differ here
    are merged. Without the code, it gets no weight.
    """
    now, seen, statistic, freedom, taken = frames[order[-1]], 0.0, 0.0, 0, 0
    for i in range(now["count"]):
        if now["phase_variance_m2"][i, 0]:
            slow_m2 = now["ionosphere_sigma_m"][i] ** 2 + now["troposphere_sigma_m"][i] ** 2
            seen = max(seen, slow_m2 / (now["phase_variance_m2"][i, 0] + now["phase_bias_variance_m2"][i, 0]))
    for k in range(len(order) - 1, -1, -1):
        frame = frames[order[k]]
        if not taken or (taken == 1 and abs(age_s(frame, now)) >= _INDEPENDENT * model["code_tau_s"]):
            statistic += max(frame["scatter_statistic"], frame["scatter_freedom"])
            freedom, taken = freedom + frame["scatter_freedom"] * with_code, taken + 1
    shapes, count, weight = np.empty((len(_ATMOSPHERES) * len(_CODES), SCATTER + len(SIZES))), 0, 0.0
    for a in range(len(_ATMOSPHERES)):
        weight += _ATMOSPHERES[a, 1]
        if a + 1 < len(_ATMOSPHERES) and _ATMOSPHERES[a + 1, 0] ** 2 * seen < _UNSEEN**2:
            continue
        for c in range(len(_CODES) if with_code else 1):
            shape, count = shapes[count], count + 1
            shape[ATMOSPHERE], shape[CARRIER] = _ATMOSPHERES[a, 0], 1.0
            shape[CODE], shape[WEIGHT] = (
                (_CODES[c, 0], weight * _CODES[c, 1]) if with_code else (NO_CODE, weight)
            )
            for s, size in enumerate(SIZES):
                wider = log_density(statistic, freedom, 0.0, max(size * shape[CODE], 1.0))
                shape[SCATTER + s] = min(wider + statistic / 2, 0.0)
        weight = 0.0
    return shapes[:count]


@kernel
def all_normal_equations(
    problem: Problem, blocks: np.ndarray, shapes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`normal_equations` for each shape, and what each call returned."""
    normals, log_determinants = (
        np.empty((len(shapes), problem["size"] + 1, problem["size"] + 1)),
        np.empty(len(shapes)),
    )
    for h in range(len(shapes)):
        log_determinants[h] = normal_equations(problem, blocks, shapes[h], normals[h])
    return normals, log_determinants


@kernel
def log_density(statistic: float, freedom: int, log_determinant: float, size: float) -> float:
    """Of the residuals under one member, with every unknown integrated out, less a constant."""
    return -statistic / (2 * size * size) - freedom * math.log(size) - log_determinant / 2


@kernel
def weigh_members(
    normals: np.ndarray, log_determinants: np.ndarray, freedom: int, shapes: np.ndarray, verdict: Verdict
) -> None:
    """Fill the verdict from `all_normal_equations`."""
    densities, mixture, best = np.full((len(shapes), len(SIZES)), -math.inf), -math.inf, -math.inf
    for h in range(len(shapes)):
        lower, log_determinant = normals[h].copy(), log_determinants[h]
        if not cholesky(lower):
            continue
        for j in range(len(lower) - 1):
            log_determinant += 2 * math.log(lower[j, j])
        for s, size in enumerate(SIZES):
            densities[h, s] = log_density(lower[-1, -1] ** 2 - 1, freedom, log_determinant, size)
            densities[h, s] += shapes[h, SCATTER + s]
            weighted = densities[h, s] + math.log(shapes[h, WEIGHT]) + LOG_SIZE_WEIGHTS[s]
            mixture = log_sum(mixture, weighted)
            for kind in range(3 if weighted > best else 0):
                best, verdict["likeliest"][kind] = weighted, size * shapes[h, kind]
                verdict["scales"][kind] = max(size * shapes[h, kind], 1.0)
    count, storm = 0, _STORM * verdict["scales"][ATMOSPHERE]
    for h in range(len(shapes)):
        for s, size in enumerate(SIZES):
            wider = size * max(shapes[h, ATMOSPHERE], 1.0, shapes[h, CODE]) > 1
            atmosphere = size * shapes[h, ATMOSPHERE]
            near = (
                atmosphere <= storm or shapes[h, ATMOSPHERE] == shapes[0, ATMOSPHERE]
            )  # With all calmer ones.
            if wider and near and mixture - densities[h, s] < _OUTWEIGHED:
                variances, code = verdict["variances"][count], (size * shapes[h, CODE]) ** 2
                variances[ATMOSPHERE] = min(max(atmosphere, 1.0), storm) ** 2  # The zenith delay is in it.
                variances[CARRIER], variances[CODE] = size**2, code + max(code - _REFLECTED**2, 0.0)
                verdict["log_odds"][count], count = mixture - densities[h, s], count + 1
    verdict["count"] = count


@kernel
def by_scale(sources_m2: np.ndarray) -> tuple[float, float, float]:
    """Variances by `Source`, summed by the scale that they go with."""
    atmosphere = carrier = code = 0.0
    for source in range(SOURCES):
        atmosphere += sources_m2[source] * (SCALE_OF[source] == ATMOSPHERE)
        carrier += sources_m2[source] * (SCALE_OF[source] == CARRIER)
        code += sources_m2[source] * (SCALE_OF[source] == CODE)
    return atmosphere, carrier, code


@kernel
def bounding_variance(
    verdict: Verdict, parts_m2: tuple[float, float, float], slopes: tuple[float, float]
) -> float:
    """A variance whose level at a risk r is at least each member's at r p / p_m, and the stated model's at r.

    A level's square falls with the log of the risk. `slopes` bounds that fall, as a share of the square at r:
    from below, for a member that is outweighed, and from above, for one that is not.
    """
    bound_m2, variances = parts_m2[0] + parts_m2[1] + parts_m2[2], verdict["variances"]
    for m in range(verdict["count"]):
        log_odds = verdict["log_odds"][m]
        variance_m2 = (
            variances[m, 0] * parts_m2[0] + variances[m, 1] * parts_m2[1] + variances[m, 2] * parts_m2[2]
        )
        bound_m2 = max(bound_m2, variance_m2 * (1 - log_odds * (slopes[0] if log_odds > 0 else slopes[1])))
    return bound_m2
