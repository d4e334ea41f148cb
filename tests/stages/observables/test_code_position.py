import numpy as np
import pytest

from simulated_chain import Flight, by_height
from srgps.gnss.navigation import Navigation
from srgps.settings import Settings
from srgps.stages.observables.signal_choice import SignalPlan
from srgps.stages.observables.stage import Observables


@pytest.mark.parametrize("rank", [0, 4])
@pytest.mark.parametrize("wrong_rad", [1e-4, 0.02, 0.5, 3.0])
def test_one_wild_orbit_does_not_break_the_code_position(rank, wrong_rad):
    flight = Flight(duration_s=5)
    satellite, ephemerides = by_height(flight.paired()[0])[rank], flight.simulation.ephemerides.copy()
    ephemerides["m0"][ephemerides["satellite"] == satellite] += wrong_rad
    rows = Observables(Settings(), Navigation(ephemerides), SignalPlan.default()).process(flight.base)
    misses_m = rows["position_m"] - flight.simulation.base_position_m(rows["time_ns"])
    assert not rows["reason"].any() and np.linalg.norm(misses_m, axis=1).max() < 10
