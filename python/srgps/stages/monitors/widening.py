"""Widening the error model while the residuals say that it is too narrow."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import Model
from srgps.numerics.probability import fits
from srgps.numerics.robust_fit import COLUMNS, GROUP, RESIDUAL, VALUE, WEIGHT, robust_fit
from srgps.record import Record
from srgps.records import Paired
from srgps.stages.weighting import with_white

LARGEST_STEP = 3.0  # One epoch multiplies the variances by no more than this.
_FADING_S, _EVIDENCE_S = 240.0, 600.0
_MAX_FACTOR, _MAX_DOF = 400.0, 200
_OUTLIER_SIGMAS = 5.0
_PROBATION_S, _PROBATION_SIGMAS = 120.0, 4.0

#: A fading sum of chi-square statistics under the model as given, and of their degrees of freedom.
_EVIDENCE = np.dtype([("time_ns", "i8"), ("statistic", "f8"), ("dof", "f8")], align=True)

WIDENING = np.dtype(
    [
        ("time_ns", "i8"),
        ("excess", "f8"),  # Every variance is multiplied by one plus this.
        ("lasting", "f8"),  # This share of the widened code variance is taken never to average out.
        ("experience", "f8"),  # From 0 to 1, as the first minutes of evidence come in.
        ("code", _EVIDENCE),
    ],
    align=True,
)


class Widening(Record):
    """One `WIDENING` record."""


@kernel
def warning_rate(false_alarm_rate: float) -> float:
    """How often data that fits may widen the model. That costs less than an alert, so it happens sooner."""
    return min(100 * false_alarm_rate, 0.1)


@kernel
def variance_factor(widening: Widening, time_ns: int) -> float:
    """Move on to this time, and return the factor on every variance, which fades back to one."""
    fading = math.exp(-abs(time_ns - widening["time_ns"]) * 1e-9 / _FADING_S)
    widening["excess"] *= fading
    widening["lasting"] *= fading
    widening["time_ns"] = time_ns
    return 1 + widening["excess"]


@kernel
def widen(widening: Widening, step: float) -> float:
    """Multiply the variances, and return the new factor."""
    widening["excess"] = min((1 + widening["excess"]) * min(step, LARGEST_STEP), _MAX_FACTOR) - 1
    return 1 + widening["excess"]


@kernel
def widen_to_fit(widening: Widening, statistic: float, dof: int, false_alarm_rate: float) -> float:
    """If one epoch's statistic is suspiciously large, widen towards making it average. Returns the factor."""
    suspicious = statistic > 0 and not fits(statistic, dof, warning_rate(false_alarm_rate))
    return widen(widening, statistic / dof) if suspicious else 1 + widening["excess"]


@kernel
def _gather(widening: Widening, statistic: float, dof: int, tau_s: float, false_alarm_rate: float) -> float:
    """Add an epoch whose errors last `tau_s`, and widen to fit the evidence. Returns that factor."""
    evidence = widening["code"]
    elapsed_s = abs(widening["time_ns"] - evidence["time_ns"]) * 1e-9
    fading, news = math.exp(-elapsed_s / _EVIDENCE_S), min(elapsed_s / tau_s, 1.0)
    evidence["time_ns"] = widening["time_ns"]
    evidence["statistic"] = fading * evidence["statistic"] + news * statistic
    evidence["dof"] = fading * evidence["dof"] + news * dof
    whole, ratio = min(int(evidence["dof"]), _MAX_DOF), evidence["statistic"] / max(evidence["dof"], 1e-9)
    if whole < 1 or fits(ratio * whole, whole, warning_rate(false_alarm_rate)):
        return 1.0
    widening["excess"] = max(widening["excess"], min(ratio, _MAX_FACTOR) - 1)
    return ratio


@kernel
def _code_statistic(
    paired: Paired, model: Model, excluded: np.ndarray, factor: float
) -> tuple[float, int, int]:
    """The statistic and freedom of a baseline from the code alone, and an outlying satellite or -1."""
    count = paired["count"]
    rows = np.empty((2 * count, COLUMNS))
    for row in range(len(rows)):
        lane, i = row // count, row % count
        variance = (
            with_white(model, paired["code_variance_m2"][i, lane]) + paired["code_bias_variance_m2"][i, lane]
        )
        variance += 2 * paired["ionosphere_variance_m2"][i] + paired["troposphere_variance_m2"][i]
        for axis in range(3):
            rows[row, axis] = paired["geometry"][i, axis]
        rows[row, VALUE], rows[row, GROUP] = paired["code_m"][i, lane], 2 * paired["group"][i] + lane
        rows[row, WEIGHT] = 0.0 if excluded[i] else 1 / variance
    limit = _OUTLIER_SIGMAS * math.sqrt(factor)
    dof, statistic, outlier = robust_fit(rows, limit, np.zeros(3)), 0.0, -1
    for row in range(len(rows) if dof > 0 else 0):
        i = row % count
        if rows[row, WEIGHT] == 0 and not excluded[i]:
            outlier = i if outlier < 0 else outlier
            statistic += limit**2 if i != outlier else 0.0  # One satellite may be faulty; more are a misfit.
        statistic += rows[row, WEIGHT] * rows[row, RESIDUAL] ** 2
    return statistic, max(dof, 0), outlier


@kernel
def weigh_code(
    widening: Widening, paired: Paired, model: Model, excluded: np.ndarray, false_alarm_rate: float
) -> int:
    """Keep the model as wide as the code residuals of the last minutes. Returns an outlying satellite, or -1.

    A filter sees a misfit only in what changes quickly; this sees slow multipath too. Nothing is known of how
    the surplus behaves (under trees it is a delay, with no zero mean), so it is also counted as a bias.
    """
    statistic, dof, outlier = _code_statistic(paired, model, excluded, 1 + widening["excess"])
    elapsed_s = abs(widening["time_ns"] - widening["code"]["time_ns"]) * 1e-9
    untried = (1 - widening["experience"]) * math.exp(-elapsed_s / _PROBATION_S)
    widening["experience"] = 1 - untried if elapsed_s < _EVIDENCE_S else 0.0
    ratio = _gather(widening, statistic, dof, 2 * model["code_tau_s"], false_alarm_rate)
    widening["lasting"] = max(widening["lasting"], 1 - 1 / ratio)
    if not fits(statistic / (1 + widening["excess"]), dof, false_alarm_rate):  # No need to wait for minutes.
        widen(widening, statistic / (1 + widening["excess"]) / dof)
    return outlier if false_alarm_rate else -1


@kernel
def probation_factor(widening: Widening, false_alarm_rate: float) -> float:
    """A further factor on the variances in the first minutes, when the model has not yet earned any trust.

    It starts at the largest misfit that the code so far leaves plausible (Wilson and Hilferty's quantile).
    """
    evidence = widening["code"]
    if not false_alarm_rate:
        return 1.0
    spread = 2 / (9 * max(evidence["dof"], 1.0))
    least = max(1 - spread - _PROBATION_SIGMAS * math.sqrt(spread), 0.25) ** 3
    ratio = evidence["statistic"] / evidence["dof"] if evidence["dof"] else 1.0
    return 1 + max(ratio / least / (1 + widening["excess"]) - 1, 0.0) * (1 - widening["experience"])
