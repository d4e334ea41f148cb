"""Random errors that follow an `ErrorModel`."""

import math

import numpy as np

from srgps.compiled import kernel
from srgps.error_model import ErrorModel, Model
from srgps.gnss.atmosphere import ionosphere_mapping, troposphere_mapping
from srgps.stages.weighting import by_distance, elevation_factor, measurement_variances

# A satellite's Gauss-Markov processes. Code and carrier have one for each band, and white noise as well.
_CODE, _CARRIER, _IONOSPHERE, _TROPOSPHERE, _PROCESSES = 0, 2, 4, 5, 6


class Noise:
    """One receiver's errors, epoch after epoch. Every process starts in its steady state."""

    def __init__(
        self, model: ErrorModel, interval_s: float, satellites: int, rng: np.random.Generator
    ) -> None:
        self._model, self._rng = model.packed(), rng
        taus_s = np.repeat([model.code_tau_s, model.carrier_tau_s, model.slow_tau_s], 2)
        self._memory = np.exp(-interval_s / taus_s)
        self._states = rng.standard_normal((satellites, _PROCESSES))
        self._zenith = rng.standard_normal(1)

    def draw(
        self, rows: np.ndarray, sin_elevation: np.ndarray, ratios: np.ndarray, apart_km: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Code and carrier errors in metres (epoch, satellite, band) for the satellites numbered `rows`.

        `ratios` (satellite, band) scales the ionosphere. `apart_km` (epoch, 2) is the distance and the height
        from the base: the whole difference in atmosphere between the two is put on the rover.
        """
        shocks = self._rng.standard_normal((*sin_elevation.shape, _PROCESSES + _IONOSPHERE))
        zenith_shocks = self._rng.standard_normal(len(shocks))
        errors_m, states = np.empty((2, *sin_elevation.shape, 2)), self._states[rows]
        _draw(
            self._model,
            self._memory,
            states,
            self._zenith,
            shocks,
            zenith_shocks,
            sin_elevation,
            ratios,
            apart_km,
            errors_m,
        )
        self._states[rows] = states
        return errors_m[0], errors_m[1]


@kernel
def _advance(state: float, memory: float, shock: float) -> float:
    """One step of a first-order Gauss-Markov process of unit variance."""
    return memory * state + math.sqrt(1 - memory * memory) * shock


@kernel
def _draw(
    model: Model,
    memory: np.ndarray,
    states: np.ndarray,
    zenith: np.ndarray,
    shocks: np.ndarray,
    zenith_shocks: np.ndarray,
    sin_elevation: np.ndarray,
    ratios: np.ndarray,
    apart_km: np.ndarray,
    errors_m: np.ndarray,
) -> None:
    for i in range(len(shocks)):
        zenith[0] = _advance(zenith[0], memory[_TROPOSPHERE], zenith_shocks[i])
        distance_km, zenith_m = (
            apart_km[i, 0],
            model["troposphere_m_per_km_height"] * apart_km[i, 1] * zenith[0],
        )
        for j in range(len(states)):
            sine = sin_elevation[i, j]
            for k in range(_PROCESSES):
                states[j, k] = _advance(states[j, k], memory[k], shocks[i, j, k])
            ionosphere_m = by_distance(
                model["ionosphere_m_per_km"], model["ionosphere_exponent"], distance_km
            )
            ionosphere_m *= ionosphere_mapping(sine) * states[j, _IONOSPHERE]
            slant = math.sqrt(elevation_factor(model["carrier_elevation_weight"], sine))
            troposphere_m = by_distance(
                model["troposphere_m_per_km"], model["troposphere_exponent"], distance_km
            )
            troposphere_m *= slant * states[j, _TROPOSPHERE]
            troposphere_m += zenith_m * troposphere_mapping(sine)
            for lane in range(2):
                code_m2, carrier_m2 = measurement_variances(model, lane, sine, math.nan)
                code = (
                    states[j, _CODE + lane]
                    + model["white_fraction"] * shocks[i, j, _PROCESSES + _CODE + lane]
                )
                carrier = (
                    states[j, _CARRIER + lane]
                    + model["white_fraction"] * shocks[i, j, _PROCESSES + _CARRIER + lane]
                )
                delay_m = ionosphere_m * ratios[j, lane] / ratios[j, 0]
                errors_m[0, i, j, lane] = math.sqrt(code_m2) * code + troposphere_m + delay_m
                errors_m[1, i, j, lane] = math.sqrt(carrier_m2) * carrier + troposphere_m - delay_m
