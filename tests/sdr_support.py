"""What the tests of live input and of the data link share."""

import functools
import time

import numpy as np
from hypothesis import strategies as st

from srgps.gnss.navigation import Navigation
from srgps.records import LOST_LOCK
from srgps.settings import Settings
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation
from srgps.stages.geometry_free.stage import GeometryFreeFilter
from srgps.stages.observables.stage import Observables

FORWARD = Settings(forward_only=True)
#: Edits of one byte each, as (place from 0 to 1, value).
EDITS = st.lists(st.tuples(st.floats(0, 1, exclude_max=True), st.integers(0, 255)), min_size=1, max_size=6)


def edited(data, edits):
    data = bytearray(data)
    for place, value in edits:
        data[int(place * len(data))] = value
    return bytes(data)


def everything(recording, size=256):
    batches = list(recording.batches(size))
    return np.frombuffer(bytearray().join(batch.tobytes() for batch in batches), batches[0].dtype)


@functools.cache
def escort(duration_s, rate_hz, systems="GE"):
    return Simulation(Scenario(kind="escort", duration_s=duration_s, rate_hz=rate_hz, systems=systems))


def filtered(simulation, epochs, settings=FORWARD):
    observed = Observables(settings, Navigation(simulation.ephemerides)).process(epochs)
    return GeometryFreeFilter(settings).process(observed)


def signal_of(epochs, satellite, band):
    """The rows of the epochs that have a signal, and its phases and flags there."""
    rows, columns = np.nonzero((epochs["satellite"] == satellite) & (epochs["band"] == band))
    return rows, epochs["phase_cycles"][rows, columns], epochs["flags"][rows, columns]


def breaks(epochs, satellite, band):
    rows, _, flags = signal_of(epochs, satellite, band)
    return rows[flags & LOST_LOCK > 0].tolist()


def misleading(solutions, truth_m):
    """How many printed levels the error exceeds."""
    up = solutions["base_m"] / np.maximum(np.linalg.norm(solutions["base_m"], axis=1, keepdims=True), 1)
    error_m = solutions["baseline_m"] - truth_m
    vertical_m = (error_m * up).sum(axis=1)
    horizontal_m = np.linalg.norm(error_m - vertical_m[:, None] * up, axis=1)
    return np.count_nonzero((np.abs(vertical_m) > solutions["vpl_m"]) | (horizontal_m > solutions["hpl_m"]))


def until(condition, pause_s=0.01):
    """Wait for a true result. The limit only keeps a failure from hanging."""
    deadline_s = time.monotonic() + 200
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(pause_s)
    return result
