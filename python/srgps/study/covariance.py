"""The protection level of a sky with no measurements, from the stages that process measurements."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.numerics.matrices import packed_index, unpack
from srgps.records import FIXED, FLOAT, PAIRED, Fixed, Paired
from srgps.settings import ARCHITECTURES
from srgps.stages.budget import Risks, risks_of, share_out, subset_fix_risk
from srgps.stages.fixing.bootstrapping import bootstrap
from srgps.stages.floating.snapshot import solve_snapshot
from srgps.stages.levels import multipliers, protection_levels
from srgps.study.assumptions import Study
from srgps.study.sky import Sky
from srgps.study.widelane import L1_L2_M, filtered_variance

MIN_SATELLITES = 4
#: A level that allows for a fault holds each subset's separation, which is random. This much is allowed for.
SEPARATION_SIGMAS = 3.0

Room = tuple[np.ndarray, np.ndarray, np.ndarray]  # One `PAIRED`, `FLOAT` and `FIXED` record.


def vertical_levels_m(study: Study, sky: Sky, states: np.ndarray, enough_m: float = 0.0) -> np.ndarray:
    """The VPL in each outage `STATE`; infinite where there is no solution.

    Fixing can only lower a level. So where the float solution's is within `enough_m` even with the whole
    wrong-fix budget spent, that bound is returned, and nothing is fixed.
    """
    paired = np.zeros(1, PAIRED)
    paired["wavelength_m"], paired["phase_variance_m2"] = L1_L2_M, study.sigma_phase_m**2
    return _vertical_levels_m(
        states,
        sky.counts,
        sky.sight,
        filtered_variance(study, np.minimum(sky.in_view_s, study.psi * study.tau_s)),
        study.error_model.packed(),
        ARCHITECTURES.index(study.architecture),
        risks_of(study.settings),
        float(enough_m),
        (paired, np.zeros(1, FLOAT), np.zeros(1, FIXED)),
    )


@kernel
def _fill(out: int, sight: np.ndarray, variances: np.ndarray, paired: Paired) -> int:
    """Put the satellites that are not out in a `PAIRED` record, and return how many there are."""
    count = 0
    for i in range(len(sight)):
        if not out >> i & 1:
            for axis in range(3):
                paired["geometry"][count, axis] = -sight[i, axis]
            paired["widelane_covariance"][packed_index(count, count)] = variances[i]
            count += 1
    paired["count"] = count
    return count


@kernel
def _float(
    out: int, sky: tuple[np.ndarray, np.ndarray], model: Model, architecture: int, records: Room
) -> bool:
    """Fill the `FLOAT` record from one epoch's sights and widelane variances. False for no solution."""
    count = _fill(out, sky[0], sky[1], records[0][0])
    if count < MIN_SATELLITES:
        return False
    extras, nobody = np.zeros((count, 2)), np.zeros(count, np.bool_)
    return not math.isnan(solve_snapshot(records[0][0], model, architecture, extras, nobody, records[1][0]))


@kernel
def _fix(budget: float, records: Room) -> Fixed:
    estimate, fixed = records[1][0], records[2][0]
    transform, nobody = np.eye(estimate["n_ambiguities"]), np.zeros(records[0][0]["count"], np.bool_)
    bootstrap(estimate, estimate["geometry_free"], transform, 1.0, budget, nobody, fixed)
    return fixed


@kernel
def _subset_level_m(sigmas: float, variance_m2: float, whole_m2: float) -> float:
    """A subset's own level, and its separation from the solution with all, whose variance is `whole_m2`."""
    return sigmas * math.sqrt(variance_m2) + SEPARATION_SIGMAS * math.sqrt(max(variance_m2 - whole_m2, 0.0))


@kernel
def _level_m(
    out: int, sky: tuple[np.ndarray, np.ndarray], model: Model, architecture: int, risks: Risks,
    enough_m: float, records: Room,
) -> float:  # fmt: skip
    if not _float(out, sky, model, architecture, records):
        return math.inf
    axes, integrity_risk, covariance = np.eye(3), risks["integrity"], records[1][0]["covariance"]
    level_m = protection_levels(unpack(covariance, 0, 3), axes, risks["fix"], integrity_risk)[0]
    if level_m <= enough_m and not risks["fault_prior"]:
        return level_m
    fixed, count = _fix(risks["fix"], records), records[0][0]["count"]
    if not risks["fault_prior"]:
        return protection_levels(fixed["covariance_m2"], axes, fixed["p_incorrect_fix"], integrity_risk)[0]
    together, each, _ = share_out(risks, fixed["p_incorrect_fix"] + risks["subset_fix"], count)
    level_m = protection_levels(fixed["covariance_m2"], axes, 0.0, together)[0]
    sigmas, whole_m2 = multipliers(each)[0], fixed["covariance_m2"][2, 2]
    for i in range(len(sky[0])):
        if out >> i & 1:
            continue
        if not _float(out | 1 << i, sky, model, architecture, records):
            return math.inf
        own_m = _subset_level_m(sigmas, covariance[packed_index(2, 2)], whole_m2)
        if own_m > max(enough_m, level_m):
            subset = _fix(subset_fix_risk(risks, count), records)
            own_m = _subset_level_m(sigmas, subset["covariance_m2"][2, 2], whole_m2)
        level_m = level_m if own_m <= level_m else own_m
    return level_m


@kernel
def _vertical_levels_m(
    states: np.ndarray, in_view: np.ndarray, sight: np.ndarray, variances: np.ndarray, model: Model,
    architecture: int, risks: Risks, enough_m: float, records: Room,
) -> np.ndarray:  # fmt: skip
    levels_m = np.empty(len(states))
    for index, state in enumerate(states):
        epoch = state["epoch"]
        sky = sight[epoch, : in_view[epoch]], variances[epoch]
        level_m = _level_m(state["out"], sky, model, architecture, risks, enough_m, records)
        levels_m[index] = level_m if level_m > 0 else math.inf
    return levels_m
