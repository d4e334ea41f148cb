"""From the fits of `sequential` to a `FIXED` record whose variances allow for the whole bank."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.gnss.combinations import is_channelled
from srgps.records import EXCLUDED, SOURCES, Fixed, Singles
from srgps.stages.budget import LEAST_SHARE, LOOSEST_SUBSET_RISK, MOST_UNEVEN, Risks, share_out
from srgps.stages.fixing.bank import Verdict, bounding_variance, by_scale
from srgps.stages.fixing.equations import SCALE_OF
from srgps.stages.fixing.ledger import FIXED, Known
from srgps.stages.fixing.position import Fit
from srgps.stages.monitors.exclusion import recently

_COMPLETE_SHARE = 0.6  # Of each risk, for the solution with every integer fixed.
_USUAL_SHARE = 0.9  # Of each risk, for the solution that excludes no satellite.


@kernel
def exclusion_choices(satellites: int, excluded: int) -> float:
    """What the risks are divided by, so that they sum to the whole over every set that could be excluded."""
    choices = 1 / (1 - _USUAL_SHARE) if excluded else 1 / _USUAL_SHARE
    for k in range(excluded):
        choices *= 2 * (satellites - k) / (k + 1)
    return choices


@kernel
def _integer_choices(known: Known) -> float:
    """The same over every count of integers that could have been left open, for the data decides that too."""
    unknown = known["possible"] - known["constraints"]
    if unknown == 0:
        return 1 / _COMPLETE_SHARE
    return 2 / (1 - _COMPLETE_SHARE) / (1 / (unknown * (unknown + 1)) + 1 / known["possible"])


@kernel
def _slopes(least_risk: float, greatest_risk: float) -> tuple[float, float]:
    """For `bounding_variance`, at any risk between these. A level's square is above -ln r, in sigmas."""
    log_risk = -math.log(greatest_risk)
    return -1 / math.log(least_risk), 2 / max(2 * log_risk - math.log(math.pi * log_risk), log_risk / 2)


@kernel
def _factor(fit: Fit, verdict: Verdict, axis: int, growth: float, slopes: tuple[float, float]) -> float:
    """What a fit's horizontal (0) or vertical (1) variance must be multiplied by to bound every member's.

    For a subset whose variance is `growth` times the fit's, the code's part grows as the square of that.
    """
    atmosphere, carrier, code = by_scale(fit["sources_m2"][axis])
    squares = verdict["scales"][0] ** 2, verdict["scales"][1] ** 2, verdict["scales"][2] ** 2
    carriers_m2, code_m2 = squares[0] * atmosphere + squares[1] * carrier, squares[2] * code
    whole_m2 = carriers_m2 + code_m2
    grown_m2 = min(growth * code_m2, whole_m2)
    kept = (whole_m2 - grown_m2) / max(carriers_m2, 1e-300)
    return (
        bounding_variance(verdict, (kept * atmosphere, kept * carrier, grown_m2 / squares[2]), slopes)
        / whole_m2
    )


@kernel
def describe_solution(
    now: Singles,
    known: Known,
    fit: Fit,
    verdict: Verdict,
    excluded_ns: np.ndarray,
    risks: Risks,
    result: Fixed,
) -> None:
    """Fill in all but the subsets and the risks of wrong fixes. Exclusions multiply `choices`."""
    seen, excluded = np.zeros(now["phase_groups"], np.bool_), 0
    for i in range(now["count"]):
        out = recently(excluded_ns[now["satellite"][i]], now["time_ns"])
        result["events"][i], excluded = now["events"][i] | (EXCLUDED if out else 0), excluded + out
        result["phase_residual_m"][i] = (
            fit["residual_m"][i, 0] if known["unknown"][i, 0] == FIXED else math.nan
        )
        result["code_residual_m"][i] = fit["residual_m"][i, 1]
        for lane in range(now["lanes"][i]):
            if not math.isnan(now["phase_m"][i, lane]) and not is_channelled(
                now["satellite"][i], now["band"][i, lane]
            ):
                result["n_ambiguities"] += seen[now["phase_group"][i, lane]]
                seen[now["phase_group"][i, lane]] = True
    result["n_satellites"], result["n_fixed"], result["banked"] = now["count"], known["constraints"], True
    result["float_statistic"] = fit["statistic"][0] + fit["statistic"][1]
    result["float_dof"] = round(fit["freedom"][0] + fit["freedom"][1])
    result["subset_choices"] = result["choices"] * exclusion_choices(now["count"], excluded)
    result["choices"] = result["subset_choices"] * _integer_choices(known)
    least_risk = LEAST_SHARE * (risks["integrity"] - risks["fix"]) / result["choices"]
    slopes = _slopes(least_risk, risks["integrity"] / result["choices"])
    factor = max(_factor(fit, verdict, 0, 1.0, slopes), _factor(fit, verdict, 1, 1.0, slopes))
    axes, covariance = now["axes"], fit["covariance_m2"]
    for j in range(3):
        result["scales"][j] = verdict["likeliest"][j]
        for k in range(3):
            result["baseline_m"][k] += fit["shift_m"][j] * axes[j, k]
            total_m2 = 0.0
            for a in range(3):
                total_m2 += axes[a, j] * (
                    covariance[a, 0] * axes[0, k]
                    + covariance[a, 1] * axes[1, k]
                    + covariance[a, 2] * axes[2, k]
                )
            result["covariance_m2"][j, k] = factor * total_m2 + (now["timing_variance_m2"] if j == k else 0.0)
    for axis in range(2):
        own_m2 = covariance[2, 2] if axis else covariance[0, 0] + covariance[1, 1]
        timing_m2 = (2 - axis) * now["timing_variance_m2"] / factor
        for source in range(SOURCES):
            part_m2 = fit["sources_m2"][axis, source] * verdict["scales"][SCALE_OF[source]] ** 2
            result["variance_shares"][axis, source] = (
                part_m2 + (timing_m2 if source == SOURCES - 1 else 0.0)
            ) / (own_m2 + timing_m2)
    atmosphere, carrier, code = by_scale(fit["sources_m2"][1])
    result["widening"] = math.sqrt(factor * covariance[2, 2] / (atmosphere + carrier + code))


@kernel
def describe_subsets(
    now: Singles, known: Known, fit: Fit, sure: Fit, verdict: Verdict, risks: Risks, result: Fixed
) -> None:
    """Fill in the subsets, which are those of the fit with the sure integers, `known`."""
    count = result["subsets"] = now["count"]
    result["subset_choices"] *= _integer_choices(known)
    mean_risk = share_out(risks, risks["fix"] + risks["subset_fix"], count)[1] / result["subset_choices"]
    slopes = _slopes(mean_risk * math.exp(-MOST_UNEVEN), min(mean_risk * count, LOOSEST_SUBSET_RISK))
    for axis in range(2):
        worst_m2 = 0.0
        for i in range(count):
            worst_m2 = max(worst_m2, sure["subset_variance_m2"][i, axis])
        own_m2 = (
            sure["covariance_m2"][2, 2]
            if axis
            else max(sure["covariance_m2"][0, 0], sure["covariance_m2"][1, 1])
        )
        factor = max(
            _factor(sure, verdict, axis, 1.0, slopes), _factor(sure, verdict, axis, worst_m2 / own_m2, slopes)
        )
        for i in range(count):
            result["subset_variance_m2"][i, axis] = (
                factor * sure["subset_variance_m2"][i, axis] + now["timing_variance_m2"]
            )
    for i in range(count):
        for axis in range(3):
            result["separation_m"][i, axis] = (
                sure["shift_m"][axis] - fit["shift_m"][axis] + sure["separation_m"][i, axis]
            )
