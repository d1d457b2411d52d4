"""A trace whose noise is correlated in time, as it is behind an amplifier."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import orth, solve_triangular

from irthermo._core.arrays import Array
from irthermo._measurement.readings import Readings


@dataclass(frozen=True)
class NoiseModel:
    """White noise, and noise whose correlation falls exponentially with time."""

    white: float  # the variance of each
    slow: float = 0.0
    time: float = 1.0  # [s]

    @classmethod
    def of(cls, residual: Array, step: float, longest: float) -> "NoiseModel":
        """Fit the variogram of residuals that are ``step`` apart, up to a lag of ``longest`` [s]."""
        most = int(min(longest / step, len(residual) / 8))
        if most < 4:
            return cls(float(np.var(residual)))
        lags = np.unique(np.geomspace(1, most, 24).round().astype(int))
        variogram = np.array([np.mean((residual[lag:] - residual[:-lag]) ** 2) / 2 for lag in lags]) + 1e-300
        if variogram[len(lags) // 2 :].mean() < variogram[0] * (1 + 3 / np.sqrt(len(residual))):
            return cls(float(variogram.mean()))
        fits = []
        for time in np.geomspace(0.4, most / 2, 30):
            columns = np.column_stack([np.ones(len(lags)), -np.expm1(-lags / time)]) / variogram[:, None]
            white, slow = np.linalg.lstsq(columns, np.ones(len(lags)))[0]
            if white < 0:
                white, slow = 0.0, columns[:, 1].sum() / np.sum(columns[:, 1] ** 2)
            fits.append((np.sum((columns @ [white, max(slow, 0.0)] - 1) ** 2), white, max(slow, 0.0), time * step))
        return cls(*map(float, min(fits)[1:]))

    def of_means(self, times: Array, starts: Array) -> Array:
        """Return the covariance of the means over stretches of the ``times`` that begin at these indices."""
        counts = np.diff(starts, append=len(times))
        first, last = times[starts], times[starts + counts - 1]
        from_first = np.add.reduceat(np.exp((np.repeat(first, counts) - times) / self.time), starts) / counts
        to_last = np.add.reduceat(np.exp((times - np.repeat(last, counts)) / self.time), starts) / counts
        above = np.triu(np.outer(to_last, from_first) * np.exp(-np.abs(first - last[:, None]) / self.time), 1)
        spacing = np.maximum((last - first) / np.maximum(counts - 1, 1) / self.time, 1e-4)
        fall = -np.expm1(-spacing)
        own = (counts * (2 - fall) / fall + 2 * (1 - fall) * np.expm1(-spacing * counts) / fall**2) / counts**2
        return self.slow * (above + above.T + np.diag(own)) + np.diag((self.white + 1e-4 * self.slow) / counts)


@dataclass(frozen=True, kw_only=True)
class CorrelatedReadings(Readings):
    """One real series with no gaps, for generalised least squares: whitening also removes the correlation."""

    factor_of_correlation: Array  # its lower Cholesky factor

    def whiten(self, values: Array) -> Array:
        whitened = self._decorrelated(values)
        return whitened - self._baseline @ (self._baseline.T @ whitened)

    def without_offsets(self, values: Array) -> Array:
        return self.noise * (self.factor_of_correlation @ self.whiten(values))

    def _decorrelated(self, values: Array) -> Array:
        return solve_triangular(self.factor_of_correlation, values / self.noise, lower=True, check_finite=False)

    @cached_property
    def _baseline(self) -> Array:
        columns = self._decorrelated(np.hstack([np.ones_like(self.values), *map(self.flat, self.patterns)]))
        return orth(columns / np.linalg.norm(columns, axis=0))
