"""Solution separation in the paper's architectures: an epoch again, with its fix, less each satellite."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.numerics.matrices import dot
from srgps.records import EXCLUDED
from srgps.stages.budget import Risks, subset_fix_risk
from srgps.stages.fixing.bootstrapping import bootstrap
from srgps.stages.floating.snapshot import beyond_the_paper, solve_snapshot
from srgps.stages.levels import axes_at_base, local_variances

_IDLE_M2 = 100.0**2  # The variance of a carrier that is left out. It may be a master, so it keeps its place.


@kernel
def separate_batch(
    floats: np.ndarray,
    batch: np.ndarray,
    model: Model,
    architecture: int,
    risks: Risks,
    room: tuple[np.ndarray, np.ndarray, np.ndarray],
    results: np.ndarray,
) -> None:
    """Fill in the subsets of `FIXED` records, from their `FLOAT` and `PAIRED` ones.

    `room` holds a spare record of each kind, in the order of the chain.
    """
    paireds, estimates, subsets = room
    paired, estimate, subset = paireds[0], estimates[0], subsets[0]
    for index, result in enumerate(results):
        record, count = floats[index], result["count"]
        if result["reason"] or not record["n_ambiguities"]:
            continue
        factor = record["variance_factor"] * (result["widening"] / record["widening"]) ** 2
        extras, axes = beyond_the_paper(batch[index], model, record["lasting"]), axes_at_base(result)
        excluded, transform = np.zeros(count, np.bool_), np.eye(record["n_ambiguities"])
        result["subsets"], result["choices"] = count, 1.0
        for j in range(count):
            for i in range(count):
                excluded[i] = i == j or result["events"][i] & EXCLUDED != 0
                result["choices"] = count if result["events"][i] & EXCLUDED else result["choices"]
            paireds[0], result["subset_choices"] = batch[index], result["choices"]
            paired["motion_variance_m2"][j, 0] = paired["motion_variance_m2"][j, 1] = _IDLE_M2
            if math.isnan(solve_snapshot(paired, model, architecture, extras, excluded, estimate)):
                result["subset_variance_m2"][j, 0] = result["subset_variance_m2"][j, 1] = math.inf
                continue
            budget = subset_fix_risk(risks, count) / result["choices"]
            bootstrap(estimate, estimate["geometry_free"], transform, factor, budget, excluded, subset)
            result["p_incorrect_subset"] += (
                risks["fault_prior"] * subset["p_incorrect_fix"] * result["choices"]
            )
            result["subset_variance_m2"][j, 0], result["subset_variance_m2"][j, 1] = local_variances(
                subset["covariance_m2"], axes
            )
            for axis in range(3):
                result["separation_m"][j, axis] = dot(axes[axis], subset["baseline_m"]) - dot(
                    axes[axis], result["baseline_m"]
                )
