"""Simulated runs for the Monte Carlo check: one noiseless flight, and fresh random errors for each run.

The errors are written out here from the error model's description, on purpose. Were they drawn with the
stages' own weights, a mistake in those would be on both sides of the check.
"""

import math

import numpy as np
from scipy.signal import lfilter

from srgps.error_model import ErrorModel, paper_model
from srgps.gnss.atmosphere import ionosphere_mapping, troposphere_mapping
from srgps.gnss.navigation import Navigation
from srgps.gnss.signals import FREQUENCY_HZ
from srgps.gnss.time import SECOND_NS
from srgps.recording import Recording
from srgps.settings import Settings
from srgps.simulation.motion import local_offsets_m
from srgps.simulation.scenario import Scenario
from srgps.simulation.simulator import Simulation
from srgps.stages.differencing.stage import DoubleDifference
from srgps.stages.geometry_free.stage import GeometryFreeFilter
from srgps.stages.observables.stage import Observables

#: The least errors that can be simulated.
NOISELESS = paper_model(sigma_code_m=0.0015, sigma_phase_m=1.5e-5)
_DAY_S = 86_400


def daily_starts_ns(scenario: Scenario, skies: int) -> list[int]:
    """Times that are evenly spread over the day from a scenario's start."""
    return [scenario.start_ns + sky * _DAY_S // skies * SECOND_NS for sky in range(skies)]


class Flight:
    """A `NOISELESS` scenario's observables, with its true baselines and integers."""

    def __init__(self, scenario: Scenario, settings: Settings) -> None:
        simulation = Simulation(scenario)
        navigation, self._settings = Navigation(simulation.ephemerides), settings
        self.rover = _Receiver(simulation.rover, navigation, settings, scenario)
        self.base = _Receiver(simulation.base, navigation, settings, scenario)
        paired = self._pair()
        #: The true baseline (epoch, 3) in east, north and up.
        self.enu_m = local_offsets_m(paired["base_m"], simulation.truth(paired["time_ns"]))
        with np.errstate(invalid="ignore"):
            bands = np.rint(paired["phase_m"] / paired["wavelength_m"])
        #: The true double-difference integers (epoch, satellite, lane), where lane 2 is the widelane.
        self.integers = np.concatenate([bands, bands[..., :1] - bands[..., 1:]], axis=2)

    def run(self, model: ErrorModel, rng: np.random.Generator) -> np.ndarray:
        """`PAIRED` records from a new filter at each receiver, with new errors that follow the model."""
        self.rover.measure(model, rng, self.enu_m / 1000)
        self.base.measure(model, rng, None)
        return self._pair()

    def singles(self) -> np.ndarray:
        """What `sequential` takes, from the receivers' latest measurements."""
        return DoubleDifference(self._settings, lean=True).process(self.rover.observed, self.base.observed)[0]

    def _pair(self) -> np.ndarray:
        rover = GeometryFreeFilter(self._settings).process(self.rover.observed)
        base = GeometryFreeFilter(self._settings).process(self.base.observed)
        return DoubleDifference(self._settings).process(rover, base)[0]


class _Receiver:
    """`OBSERVED` records with new measurements for each run. A sample is one satellite at one epoch."""

    def __init__(
        self, recording: Recording, navigation: Navigation, settings: Settings, scenario: Scenario
    ) -> None:
        observables = Observables(settings, navigation)
        batches = [observables.process(batch) for batch in recording.batches(scenario.epochs)]
        self.observed = observed = np.concatenate(batches, dtype=batches[0].dtype)
        self._interval_s = 1 / scenario.rate_hz
        self._samples = np.nonzero(np.arange(observed["satellite"].shape[1]) < observed["count"][:, None])
        satellite = observed["satellite"][self._samples]
        names, self._column = np.unique(satellite, return_inverse=True)
        self._shape = len(observed), len(names)
        self._clean_m = observed["code_m"][self._samples][:, :2], observed["phase_m"][self._samples][:, :2]
        self._sine = np.sin(observed["elevation_rad"][self._samples].astype(float))[:, None]
        hertz = FREQUENCY_HZ[satellite[:, None] // 100, observed["band"][self._samples][:, :2]]
        self._ionosphere = np.vectorize(ionosphere_mapping)(self._sine) * (hertz[:, :1] / hertz) ** 2
        self._troposphere = np.vectorize(troposphere_mapping)(self._sine)

    def measure(self, model: ErrorModel, rng: np.random.Generator, apart_km: np.ndarray | None) -> None:
        """Draw this receiver's own errors, and those of the air between it and a base so far away."""
        errors_m = []
        for sigma_m, second, weight, tau_s, bias_m in (
            (model.code_sigma_m, model.second_code_factor, model.code_elevation_weight, model.code_tau_s,
             model.code_bias_m),
            (model.carrier_sigma_m, model.second_carrier_factor, model.carrier_elevation_weight,
             model.carrier_tau_s, model.carrier_bias_m),
        ):  # fmt: skip
            unit = self._by_satellite(rng, tau_s, 2)
            unit += model.white_fraction * rng.standard_normal(unit.shape)
            constant_m = rng.normal(0, bias_m, (self._shape[1], 2))[self._column]
            errors_m.append(sigma_m * np.array([1, second]) * self._slant(weight) * unit + constant_m)
        if apart_km is not None:
            epoch = self._samples[0]
            slow = np.linalg.norm(apart_km, axis=1)[epoch, None] * self._by_satellite(
                rng, model.slow_tau_s, 2
            )
            zenith_m = self._gauss_markov(rng, model.slow_tau_s, ()) * np.hypot(
                model.troposphere_m_per_km_height * apart_km[:, 2],
                model.troposphere_m_per_km * np.linalg.norm(apart_km, axis=1),
            )
            ionosphere_m = model.ionosphere_m_per_km * self._ionosphere * slow[:, :1]
            troposphere_m = (
                model.troposphere_m_per_km * self._slant(model.carrier_elevation_weight) * slow[:, 1:]
            )
            troposphere_m += self._troposphere * zenith_m[epoch, None]
            errors_m[0] += troposphere_m + ionosphere_m
            errors_m[1] += troposphere_m - ionosphere_m
        for field, clean_m, error_m in zip(("code_m", "phase_m"), self._clean_m, errors_m, strict=True):
            self.observed[field][..., :2][self._samples] = clean_m + error_m

    def _slant(self, weight: float) -> np.ndarray:
        return np.sqrt(1 + weight * (1 - self._sine**2) / self._sine**2)

    def _by_satellite(self, rng: np.random.Generator, tau_s: float, kinds: int) -> np.ndarray:
        return self._gauss_markov(rng, tau_s, (self._shape[1], kinds))[self._samples[0], self._column]

    def _gauss_markov(self, rng: np.random.Generator, tau_s: float, shape: tuple[int, ...]) -> np.ndarray:
        """Processes (epoch, *shape) of unit variance, which start in their steady state."""
        memory, shocks = math.exp(-self._interval_s / tau_s), rng.standard_normal((self._shape[0], *shape))
        shocks[1:] *= math.sqrt(1 - memory**2)
        return lfilter([1.0], [1.0, -memory], shocks, axis=0)
