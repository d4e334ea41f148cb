"""An error that grows slowly, and alike on both carriers of one high satellite, looks like motion."""

import numpy as np
import pytest

from rinex_edits import Pair, mask
from srgps.gnss.constants import LIGHT_M_S
from srgps.gnss.signals import FREQUENCY_HZ

HIGHEST = 29, 16  # Of the nine GPS satellites in view, these start at 61 and 60 degrees.
START, LENGTH = 150, 300  # In epochs.
BEFORE = slice(100, START)


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    return Pair(tmp_path_factory.mktemp("ramp"), kind="static", duration_s=1200, rate_hz=0.5, seed=1)


def ramped(pair, satellite, size_m):
    rover = pair.epochs()
    ramp_m = size_m * np.clip((np.arange(len(rover))[:, None] - START) / LENGTH, 0, 1)
    chosen = mask(rover, satellite)
    rover["phase_cycles"] += np.where(chosen, ramp_m * FREQUENCY_HZ[0, rover["band"]] / LIGHT_M_S, 0)
    return rover


def test_without_the_ramp_those_satellites_are_used_and_the_pair_is_available(pair):
    assert all(mask(pair.epochs(), satellite).any(axis=1).all() for satellite in HIGHEST)
    assert pair.clean.available[BEFORE].all()


def test_no_level_misleads(pair):
    for satellite in HIGHEST:
        for size_m in (0.05, -0.05):
            solution = pair.solve(rover=ramped(pair, satellite, size_m), forward_only=True)
            assert pair.misleading(solution) == 0 and solution.available[BEFORE].any()


def test_the_epochs_before_the_ramp_stay_available(pair):
    assert pair.solve(rover=ramped(pair, HIGHEST[0], 0.05)).available[BEFORE].any()
