"""Loading the compiled code before live data needs it."""

import functools

from srgps.error_model import PRESETS
from srgps.gnss.navigation import Navigation
from srgps.run.chain import Chain
from srgps.run.job import assemble
from srgps.run.loop import run
from srgps.settings import Settings
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation


@functools.cache
def warm_up() -> None:
    """Solve a few simulated seconds, through to a fix.

    A kernel is loaded, or compiled, when it is first called. In a live flowgraph that holds the first epochs
    up for seconds, and a receiver's datagrams are lost meanwhile.
    """
    pair = Simulation(Scenario(kind="static", duration_s=12, systems="GE", distance_m=10))
    settings = Settings(model=PRESETS["default"], forward_only=True)
    job = assemble(pair.rover, pair.base, Navigation(pair.ephemerides), settings)
    run(job, Chain(job), lambda solutions: None)
