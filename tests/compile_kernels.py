"""Fill the kernel cache before the tests, so that their workers do not each compile the same code.

Two processes share the work: one goes down the chain from the files, and the other comes up it from the end.
"""

import multiprocessing
import sys

import numpy as np

from srgps import records, shipped
from srgps.formats.outputs.columns import columns
from srgps.run.chain import Chain
from srgps.run.job import prepare
from srgps.run.loop import paired_batches
from srgps.settings import ARCHITECTURES, Settings
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation
from srgps.stages.fixing.stage import BootstrapFixing
from srgps.stages.floating.stage import FloatSolution
from srgps.stages.protection.stage import ProtectionLevel


def up_to_double_differences():
    job = prepare(*map(shipped.sample, ("rover.obs", "base.obs", "nav.rnx")), Settings())
    next(paired_batches(job, Chain(job), 8))


def from_double_differences():
    for architecture in ARCHITECTURES:
        settings = Settings(architecture=architecture, fault_prior=1e-5)
        paired = np.zeros(1, records.PAIRED)
        paired["reason"] = paired["singles"]["reason"] = records.Reason.NO_BASE_DATA
        fixed = BootstrapFixing(settings).process(FloatSolution(settings).process(paired))
    columns(ProtectionLevel(Settings()).process(fixed))
    next(Simulation(Scenario(duration_s=2)).rover.batches(1))


if __name__ == "__main__":
    print("Compiling the kernels, unless that has been done.", file=sys.stderr)
    with multiprocessing.Pool(2) as pool:
        for result in [
            pool.apply_async(half) for half in (up_to_double_differences, from_double_differences)
        ]:
            result.get()
