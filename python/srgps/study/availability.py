"""Availability at one site over a day, with outages, and the receiver that a given availability needs."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from srgps.ranges import check_range
from srgps.study.assumptions import Study
from srgps.study.covariance import vertical_levels_m
from srgps.study.outages import outage_states
from srgps.study.sky import observe

#: The code sigmas that `required_code_sigma_m` chooses from, in millimetres.
LEAST_CODE_MM, MOST_CODE_MM = 2, 10_000
_USUAL_CODE_MM = 320


class Estimate(NamedTuple):
    """A share of all time, from 0 to 1, and its standard error, which is 0 unless outages were sampled."""

    availability: float
    standard_error: float


class Day:
    """The sky and its outages at a study's site and mask, on which any quality of receiver can be tried."""

    def __init__(self, study: Study, orbits: np.ndarray | None = None, sampled: bool = False) -> None:
        self.study, self.sky, self._sampled = study, observe(study, orbits), sampled
        self.states = outage_states(self.sky, sampled)

    def availability(self, **receiver: Any) -> Estimate:
        """How often the VPL is within the alert limit. Keywords replace the study's sigmas or `psi`."""
        return self._estimate(self.states, receiver)

    def required_code_sigma_m(self, target: float) -> float | None:
        """The code sigma that meets the target where a millimetre more does not. None if the least fails."""
        check_range("target", target, 1e-6, 1)
        found_mm = self._search(outage_states(self.sky, sampled=True), target, _USUAL_CODE_MM, 64)
        if not self._sampled:
            found_mm = self._search(self.states, target, max(found_mm, LEAST_CODE_MM), 1)
        return found_mm / 1000 if found_mm >= LEAST_CODE_MM else None

    def _search(self, states: np.ndarray, target: float, trial_mm: int, step_mm: int) -> int:
        """Step away from a guess until the answer is passed, and then bisect."""
        low_mm, high_mm = LEAST_CODE_MM - 1, MOST_CODE_MM + 1
        while high_mm - low_mm > 1:
            if self._estimate(states, {"sigma_code_m": trial_mm / 1000}).availability >= target:
                low_mm, trial_mm = trial_mm, min(trial_mm + step_mm, (trial_mm + high_mm) // 2)
            else:
                high_mm, trial_mm = trial_mm, max(trial_mm - step_mm, (trial_mm + low_mm) // 2)
                trial_mm = max(trial_mm, LEAST_CODE_MM)
            step_mm *= 2
        return low_mm

    def _estimate(self, states: np.ndarray, receiver: dict[str, Any]) -> Estimate:
        study = dataclasses.replace(self.study, **receiver)
        levels_m = vertical_levels_m(study, self.sky, states, enough_m=study.val_m)
        lost = states[(levels_m > study.val_m) | np.isinf(levels_m)]
        return Estimate(max(1 - math.fsum(lost["weight"]), 0.0), math.sqrt(lost["variance"].sum()))
