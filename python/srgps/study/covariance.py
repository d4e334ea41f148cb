"""The protection level of a sky with no measurements, from the stages that process measurements."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.numerics.matrices import packed_index, unpack
from srgps.records import FIXED, FLOAT, PAIRED, Paired
from srgps.settings import ARCHITECTURES
from srgps.stages.fixing.bootstrapping import bootstrap
from srgps.stages.floating.snapshot import solve_snapshot
from srgps.stages.levels import protection_levels
from srgps.study.assumptions import Study
from srgps.study.sky import Sky
from srgps.study.widelane import L1_L2_M, filtered_variance

MIN_SATELLITES = 4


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
        (float(study.integrity_risk), float(study.fix_risk), float(enough_m)),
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
def _vertical_levels_m(
    states: np.ndarray,
    in_view: np.ndarray,
    sight: np.ndarray,
    variances: np.ndarray,
    model: Model,
    architecture: int,
    limits: tuple[float, float, float],
    records: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> np.ndarray:
    integrity_risk, fix_risk, enough_m = limits
    paired, estimate, fixed = records[0][0], records[1][0], records[2][0]
    levels_m, axes, nobody = np.full(len(states), math.inf), np.eye(3), np.zeros(sight.shape[1], np.bool_)
    no_extras = np.zeros((len(nobody), 2))
    for index, state in enumerate(states):
        epoch = state["epoch"]
        count = _fill(state["out"], sight[epoch, : in_view[epoch]], variances[epoch], paired)
        if count < MIN_SATELLITES:
            continue
        if math.isnan(solve_snapshot(paired, model, architecture, no_extras, nobody[:count], estimate)):
            continue
        level_m = protection_levels(unpack(estimate["covariance"], 0, 3), axes, fix_risk, integrity_risk)[0]
        if level_m > enough_m:
            bootstrap(
                estimate,
                estimate["geometry_free"],
                np.eye(estimate["n_ambiguities"]),
                1.0,
                fix_risk,
                nobody[:count],
                fixed,
            )
            level_m = protection_levels(
                fixed["covariance_m2"], axes, fixed["p_incorrect_fix"], integrity_risk
            )[0]
        if level_m > 0:
            levels_m[index] = level_m
    return levels_m
