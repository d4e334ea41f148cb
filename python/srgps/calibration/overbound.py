"""A Gauss-Markov error, white noise and a constant that together bound one kind of measurement.

A filter relies on three things, and each is bounded: how much an error changes over every lag, how large its
mean is over every window, and how often it is many sigmas out.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import erfcinv

from srgps.calibration.contrasts import Contrast, Series

LONGEST_LAG_S, LONGEST_WINDOW_S = 3600.0, 7200.0
STANDARD_ERRORS = 1.65  # One-sided, 95 %.
RAREST_TAIL = 1e-4
_TAU_MARGIN = 1.1
_SHAPE_ERROR = 0.02  # No real error is Gauss-Markov to better than this.
_LEAST_ARCS = 5
_LEAST_BEYOND, _LEAST_IN_BIN = 10, 100  # Independent samples.
_ELEVATION_EDGES_DEG = (0, 12.5, 15, 20, 25, 30, 40, 50, 65, 90.1)


@dataclass(frozen=True)
class Process:
    """One kind of measurement's part of an `ErrorModel`."""

    sigmas_m: np.ndarray  # By band.
    tau_s: float
    white: float
    weight: float
    biases_m: np.ndarray  # Of like and of unlike signals.

    def change_shares(self, lags_s: np.ndarray) -> np.ndarray:
        """Half the variance of a change, over sigma squared."""
        return self.white**2 - np.expm1(-lags_s / self.tau_s)

    def mean_share(self, length: int, interval_s: float) -> float:
        """The variance of a mean of so many samples, over sigma squared."""
        lags = np.arange(1, length)
        return (
            1 + self.white**2 + 2 * (1 - lags / length) @ np.exp(-lags * interval_s / self.tau_s)
        ) / length

    def noise_m2(self, contrast: Contrast, share: float) -> np.ndarray:
        """The variances (n, band) of a contrast, without the constant."""
        return share * self.sigmas_m**2 * contrast.elevation_factors(self.weight)

    def total_m2(self, contrast: Contrast, share: float) -> np.ndarray:
        """With the constant."""
        return self.noise_m2(contrast, share) + self.biases_m[contrast.unlike.astype(int)] ** 2


class Curve(NamedTuple):
    """What was measured, and the model's value, each (point, band)."""

    x: np.ndarray
    measured: np.ndarray
    model: np.ndarray


class Evidence:
    """The statistics of one series."""

    def __init__(self, series: Series, weight: float) -> None:
        self.interval_s, self.absolute, self._samples = series.interval_s, series.absolute, series.samples
        lengths = [2**power for power in range(series.epochs.bit_length())]
        changes = {
            lag * self.interval_s: series.changes(lag)
            for lag in lengths
            if lag == 1 or (lag * self.interval_s <= LONGEST_LAG_S and 4 * lag <= series.epochs)
        }
        self._changes = {lag_s: each for lag_s, each in changes.items() if _enough(each)}
        windows = [
            n for n in lengths if self.absolute and (n == 1 or n * self.interval_s <= LONGEST_WINDOW_S)
        ]
        self._means = {n: each for n in windows if _enough(each := series.means(n)) and series.covers(n)}
        #: The lags and the longest window at which there is enough to go by. There may be none.
        self.lags_s = np.array(list(self._changes))
        self.window_s = max(self._means, default=0) * self.interval_s
        #: The elevation weight, and whether it was fitted: that takes low and high satellites.
        self.weight, self.weight_fitted = weight, False
        if self._changes:
            slant = next(iter(self._changes.values())).slant
            self.weight_fitted = bool(np.ptp(np.log(np.quantile(slant, (0.02, 0.98)))) > math.log(4))
            self.weight = self._elevation_weight() if self.weight_fitted else weight
            self._variogram_m2, self._error_m2 = np.moveaxis(
                np.array([*map(self._variance, self._changes.values())]), 2, 0
            )

    def misfit(self, process: Process) -> float:
        """How badly the shape of a process fits the changes, whatever its sigmas."""
        return self._least_squares(process)[1]

    def bound(self, shape: Process, tau_fitted: bool, least_biases_m: np.ndarray) -> Process:
        """The least sigmas and biases that bound the data, with the shape's time constant and white share."""
        best = replace(shape, sigmas_m=self._least_squares(shape)[0])
        process = replace(shape, tau_s=shape.tau_s * (_TAU_MARGIN if tau_fitted else 1))
        upper_m2 = self._variogram_m2 + STANDARD_ERRORS * self._error_m2
        sigmas_m = np.sqrt((upper_m2 / process.change_shares(self.lags_s)[:, None]).max(axis=0))
        process = replace(process, sigmas_m=sigmas_m, biases_m=least_biases_m)
        biases_m2 = least_biases_m**2
        for length in self._means:
            for band in range(2):
                biases_m2 = np.maximum(biases_m2, self._biases_m2(process, length, [band])[0])
        if self._means:
            estimates_m2, errors_m2 = self._biases_m2(best, max(self._means), [0, 1])
            upper_m2 = np.maximum(biases_m2, estimates_m2 + STANDARD_ERRORS * errors_m2)
            biases_m2 = np.where(least_biases_m > 0, biases_m2, upper_m2)
        process = replace(process, biases_m=np.sqrt(biases_m2))

        curves = self.elevation_curve(process), self.tail_curve(process)
        scales = np.max([(curve.measured / curve.model).max(axis=0, initial=1.0) for curve in curves], axis=0)
        by_class = np.where(self.classes() & self.absolute, scales, 1.0).max(axis=1)
        return replace(process, sigmas_m=process.sigmas_m * scales, biases_m=process.biases_m * by_class)

    def classes(self) -> np.ndarray:
        """Whether there are like, and unlike, signals on each band (2, band)."""
        unlike = next(iter(self._changes.values())).unlike
        return np.array([(~unlike).any(axis=0), unlike.any(axis=0)])

    def change_curve(self, process: Process) -> Curve:
        """The root mean square of a change at the zenith, by lag in seconds."""
        model_m2 = process.change_shares(self.lags_s)[:, None] * process.sigmas_m**2
        return Curve(self.lags_s, np.sqrt(2 * self._variogram_m2), np.sqrt(2 * model_m2))

    def mean_curve(self, process: Process) -> Curve:
        """The root mean square of a mean, by window in seconds, at the elevations that were seen."""
        measured_m2, model_m2 = np.zeros((2, len(self._means), 2))
        for row, (length, means) in enumerate(self._means.items()):
            variances = process.total_m2(means, process.mean_share(length, self.interval_s))
            model_m2[row] = 1 / (1 / variances).mean(axis=0)
            measured_m2[row] = model_m2[row] * (means.normalised(variances) ** 2).mean(axis=0)
        return Curve(np.array(list(self._means)) * self.interval_s, np.sqrt(measured_m2), np.sqrt(model_m2))

    def elevation_curve(self, process: Process) -> Curve:
        """The root mean square of an error, by elevation in degrees."""
        contrast, variances, independent = self._single_errors(process)
        squares, elevation_deg = (
            contrast.normalised(variances) ** 2,
            np.degrees(np.arcsin(contrast.slant**-0.5)),
        )
        bins = np.digitize(elevation_deg, _ELEVATION_EDGES_DEG)
        rows = [bins == k for k in np.flatnonzero(np.bincount(bins) * independent >= _LEAST_IN_BIN)]
        model_m2 = np.reshape([variances[each].mean(axis=0) for each in rows], (-1, 2))
        measured_m2 = model_m2 * np.reshape([squares[each].mean(axis=0) for each in rows], (-1, 2))
        return Curve(
            np.array([elevation_deg[each].mean() for each in rows]), np.sqrt(measured_m2), np.sqrt(model_m2)
        )

    def tail_curve(self, process: Process) -> Curve:
        """The error in sigmas that is exceeded so often, as far out as there are samples to tell."""
        contrast, variances, independent = self._single_errors(process)
        chances = np.geomspace(0.3, RAREST_TAIL, 15)
        chances = chances[chances * len(variances) * independent >= _LEAST_BEYOND]
        measured = np.quantile(abs(contrast.normalised(variances)), 1 - chances, axis=0)
        return Curve(chances, measured, np.outer(math.sqrt(2) * erfcinv(chances), (1, 1)))

    def _single_errors(self, process: Process) -> tuple[Contrast, np.ndarray, float]:
        """The errors or, failing those, long changes; their variances; and the share that is independent."""
        if self._means:
            contrast, variances = self._means[1], process.total_m2(self._means[1], 1 + process.white**2)
        else:
            lag_s = self.lags_s[min(np.searchsorted(self.lags_s, 2 * process.tau_s), len(self.lags_s) - 1)]
            contrast = self._changes[lag_s]
            variances = process.noise_m2(contrast, float(process.change_shares(lag_s)))
        return contrast, variances, min(self._samples * self.interval_s / process.tau_s / len(variances), 1.0)

    def _least_squares(self, process: Process) -> tuple[np.ndarray, float]:
        """The sigmas that fit the changes best, on a logarithmic scale, and the misfit that is left."""
        logs = np.log(self._variogram_m2 / process.change_shares(self.lags_s)[:, None])
        weights = 1 / ((self._error_m2 / self._variogram_m2) ** 2 + _SHAPE_ERROR**2)
        mean = (weights * logs).sum(axis=0) / weights.sum(axis=0)
        return np.exp(mean / 2), float((weights * (logs - mean) ** 2).sum())

    def _elevation_weight(self) -> float:
        """By restricted maximum likelihood, on changes over about five minutes."""
        contrast = self._changes[self.lags_s[np.argmin(abs(np.log(self.lags_s / 300)))]]
        sizes = contrast.cell_sums(np.ones((len(contrast.cell), 1)))

        def cost(weight: float) -> float:
            factors = contrast.elevation_factors(weight)
            squares = (contrast.residuals(factors)[0] ** 2 / factors).sum(axis=0)
            determinant = (np.log(factors) + np.log(contrast.cell_sums(1 / factors)) / sizes).sum()
            return float((1 - 1 / sizes).sum() * np.log(squares + 1e-30).mean() + determinant)

        return min(np.linspace(0, 1, 51).round(2).tolist(), key=cost)

    def _variance(self, contrast: Contrast) -> list[tuple[float, float]]:
        """For each band, the variance at the zenith and its standard error."""
        squares = contrast.normalised(contrast.elevation_factors(self.weight)) ** 2 + 1e-14
        return [contrast.mean_of(squares[:, [band]], np.ones((len(squares), 1))) for band in range(2)]

    def _biases_m2(self, process: Process, length: int, bands: list[int]) -> np.ndarray:
        """The means' variance beyond the process's noise, and its standard error (2, like or unlike)."""
        means = self._means[length]
        noise_m2 = process.noise_m2(means, process.mean_share(length, self.interval_s))
        found, unlike = np.zeros((2, 2)), means.unlike.astype(int)
        for _ in range(2):  # The second round is weighted by the first's result.
            total_m2 = noise_m2 + found[0, unlike]
            residuals_m, expected_m2 = means.residuals(total_m2)
            shares = 1 / total_m2 / means.cell_sums(1 / total_m2)
            gain = 1 - 2 * shares + means.cell_sums(shares**2)  # Of a constant's variance in a residual.
            estimates_m2 = found[0, unlike] + (residuals_m**2 - expected_m2) / gain
            for kind in np.unique(unlike[:, bands]):
                weights = (gain / expected_m2 * (1 - shares)) ** 2 * (unlike == kind)
                found[:, kind] = np.maximum(means.mean_of(estimates_m2[:, bands], weights[:, bands]), 0)
        return found


def _enough(contrast: Contrast) -> bool:
    return len(np.unique(contrast.arc)) >= _LEAST_ARCS and len(contrast.arc) >= 4 * _LEAST_ARCS
