"""The Monte Carlo check of the paper's architectures: wrong fixes, and errors beyond their levels."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from srgps.error_model import ErrorModel
from srgps.records import EXCLUDED, Reason, Status
from srgps.settings import Settings
from srgps.simulation.scenario import Scenario
from srgps.stages.fixing.stage import BootstrapFixing
from srgps.stages.floating.stage import FloatSolution
from srgps.stages.protection.stage import ProtectionLevel
from srgps.study.trials import NOISELESS, Flight, daily_starts_ns

CONFIDENCE = 0.99
_SHRINK = 0.01


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """Independent runs of an aircraft circling a ship, under a day's skies. Each epoch is a trial."""

    #: What the stages assume, but for its limit on redundancy and its term for motion, which are left out.
    model: ErrorModel
    #: What the errors really are, if that is something else.
    actual: ErrorModel | None = None
    rate_hz: float
    epochs: int  # In each run.
    runs: int
    skies: int = 24
    systems: str = "G"
    mask_deg: float = Settings.mask_deg
    false_alarm_rate: float = 0.0
    seed: int = 1


class Count(NamedTuple):
    """How many events there were, and the range in which the expected number lies with `CONFIDENCE`."""

    events: int
    low: float
    high: float


class Tally(NamedTuple):
    """Of all runs, for one architecture and budget."""

    trials: int  # The epochs that have a level.
    predicted: float  # The sum of their `p_incorrect_fix`.
    wrong: Count
    vertical: Count  # Errors beyond the VPL.
    horizontal: Count
    spread: float  # The root mean square of the vertical error over its sigma, where the fix is right.
    tripped: Count  # Epochs at which a residual test failed.
    withheld: Count  # Epochs with no level for that or any other doubt.
    excluding: Count  # Epochs with a satellite excluded.
    widened: Count  # Epochs with sigmas widened by more than a tenth.


def run_experiment(
    experiment: Experiment, architectures: Sequence[str], budgets: Sequence[float]
) -> dict[tuple[str, float], Tally]:
    """Pass the same runs through each architecture at each `fix_risk`. The `integrity_risk` is twice that.

    Wrong fixes are counted only with the monitors off, since those change what is fixed.
    """
    settings = Settings(
        model=replace(experiment.model, moving_white_fraction=0, redundancy_range_m=math.inf),
        systems=experiment.systems,
        mask_deg=experiment.mask_deg,
        false_alarm_rate=experiment.false_alarm_rate,
    )
    scenario = Scenario(
        kind="escort",
        duration_s=experiment.epochs / experiment.rate_hz,
        rate_hz=experiment.rate_hz,
        systems=experiment.systems,
        model=NOISELESS,
    )
    rng, rows = np.random.default_rng(experiment.seed), defaultdict(list)
    for sky, start_ns in enumerate(daily_starts_ns(scenario, experiment.skies)):
        flight = Flight(replace(scenario, start_ns=start_ns), settings)
        for _ in range(sky, experiment.runs, experiment.skies):
            paired = flight.run(experiment.actual or experiment.model, rng)
            for architecture in architectures:
                for budget, row in _solve(
                    flight, paired, replace(settings, architecture=architecture), budgets
                ):
                    rows[architecture, budget].append(row)
    return {key: _tally(np.array(table), experiment.epochs) for key, table in rows.items()}


def count_events(by_run: np.ndarray, epochs: int) -> Count:
    """The total of independent runs, within which events come in bursts.

    The range is a gamma interval from the scatter between runs, with room for one more burst as large as the
    largest (after Fay and Feuer 1997). For lone events it is Poisson's.
    """
    total, variance = float(by_run.sum()), float(by_run.var(ddof=1)) * len(by_run)
    burst, tail = float(by_run.max()) or epochs, (1 - CONFIDENCE) / 2

    def quantile(mean: float, spread: float, chance: float) -> float:
        return float(gammaincinv(mean**2 / spread, chance)) * spread / mean if spread else mean

    return Count(
        round(total), quantile(total, variance, tail), quantile(total + burst, variance + burst**2, 1 - tail)
    )


def _solve(
    flight: Flight, paired: np.ndarray, settings: Settings, budgets: Sequence[float]
) -> list[tuple[float, list[float]]]:
    """One run's sums at each budget."""
    floats = FloatSolution(settings).process(paired)
    variants = [
        replace(settings, fix_risk=budget, integrity_risk=2 * budget) for budget in sorted(budgets)[::-1]
    ]
    solved = [ProtectionLevel(one).process(BootstrapFixing(one).process(floats)) for one in variants]

    # With the ambiguities' errors shrunk, every fix is right. The distance to the integers that were chosen
    # is then in the same proportion if, and only if, they are the same integers.
    _shrink_errors(floats, flight.integers)
    results, wrong = [], np.full(len(floats), not settings.false_alarm_rate)
    for variant, solutions in zip(variants, solved, strict=True):
        # A tighter budget fixes only some of the same integers.
        if wrong.any():
            right = BootstrapFixing(variant).process(floats)["fixed_statistic"] / _SHRINK**2
            wrong = abs(solutions["fixed_statistic"] - right) > 1e-5 * (1 + right)
        results.append((variant.fix_risk, _sums(solutions, wrong, flight.enu_m)))
    return results


def _shrink_errors(floats: np.ndarray, integers: np.ndarray) -> None:
    width = floats["n_ambiguities"].max()
    true = integers[np.arange(len(floats))[:, None], floats["owner"][:, :width], floats["lane"][:, :width]]
    for field in ("ambiguity_cycles", "prior_cycles"):
        cycles = floats[field][:, :width]
        cycles += (1 - _SHRINK) * (true - cycles)


def _sums(solutions: np.ndarray, wrong: np.ndarray, true_m: np.ndarray) -> list[float]:
    error_m, protected = solutions["enu_m"] - true_m, solutions["status"] > Status.ALERT
    right, reason = protected & ~wrong, solutions["reason"]
    columns = (
        protected,
        solutions["p_incorrect_fix"][protected],
        (error_m[right, 2] / solutions["sigma_enu_m"][right, 2]) ** 2,
        protected & wrong,
        abs(error_m[:, 2]) > solutions["vpl_m"],
        np.hypot(error_m[:, 0], error_m[:, 1]) > solutions["hpl_m"],
        (reason == Reason.FLOAT_RESIDUALS) | (reason == Reason.FIXED_RESIDUALS),
        solutions["status"] == Status.ALERT,
        (solutions["events"] & EXCLUDED).any(axis=1),
        solutions["widening"] > 1.1,
    )
    return [column.sum() for column in columns]


def _tally(table: np.ndarray, epochs: int) -> Tally:
    trials, predicted, squares = table[:, :3].sum(axis=0).tolist()
    wrong, vertical, horizontal, *monitors = (count_events(column, epochs) for column in table[:, 3:].T)
    spread = (squares / max(trials - wrong.events, 1)) ** 0.5
    return Tally(round(trials), predicted, wrong, vertical, horizontal, spread, *monitors)
