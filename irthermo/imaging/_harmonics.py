"""Least squares for a wave on a drifting baseline. It needs neither whole cycles nor evenly spaced times."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legvander

from irthermo._core.arrays import Array

_MOST_DEGREE = 12


def drift_basis(times: Array, degree: int) -> Array:
    return legvander(2 * (times - times[0]) / np.ptp(times) - 1, degree)


def phasors(times: Array, frequencies: Array) -> Array:
    """Return a pair of columns for each frequency. Their weights are the two parts of a complex amplitude."""
    angles = 2 * np.pi * np.outer(times, frequencies)
    return np.stack([np.cos(angles), -np.sin(angles)], axis=-1).reshape(len(times), -1)


def taper(times: Array, frequency: float) -> Array:
    """Return weights that fall smoothly at both ends, so that drift and a start from rest do not leak into the wave."""
    span, step = np.ptp(times), np.ptp(times) / (len(times) - 1)
    ramp = min(max(2 / frequency, 0.05 * span), 0.5 * span)
    from_end = np.minimum(times - times[0], times[-1] - times) + step / 2
    return np.sin(np.pi / 2 * np.minimum(from_end / ramp, 1)) ** 2


def aliased_harmonic(times: Array, frequency: float) -> int:
    """Return the lowest harmonic that passes for the fundamental at these times, or 0 if none up to the 63rd does.

    If a whole number of cycles holds exactly n readings, it is harmonic n − 1, and it shows as its complex conjugate.
    """
    turn = np.exp(2j * np.pi * frequency * times)
    power = turn * turn
    for count in range(3, 65):
        power *= turn
        if abs(power.mean()) > max(0.25, 3 / np.sqrt(len(times))):
            return count - 1
    return 0


@dataclass(frozen=True)
class HarmonicFit:
    """The columns for the drift, and then for each harmonic that these times can tell from the columns before it."""

    times: Array
    frequency: float
    basis: Array  # (times, columns)
    orders: Array  # of the harmonics
    weights: Array

    @classmethod
    def at(cls, times: Array, frequency: float, harmonics: int, *, tapered: bool = True) -> "HarmonicFit":
        degree = int(min(max(np.ptp(times) * frequency * 0.75, 1), _MOST_DEGREE, max(len(times) // 8, 1)))
        weights = taper(times, frequency) if tapered else np.ones(len(times))
        orders = np.arange(1, min(harmonics, max(1, len(times) // 6)) + 1)
        basis = np.hstack([drift_basis(times, degree), phasors(times, frequency * orders)])
        products, columns, kept = basis.T @ (basis * weights[:, None]), list(range(degree + 3)), [1]
        for order in orders[1:].tolist():
            pair = [degree + 2 * order - 1, degree + 2 * order]
            shared = products[np.ix_(columns, pair)]
            own = (
                products[np.ix_(pair, pair)] - shared.T @ np.linalg.lstsq(products[np.ix_(columns, columns)], shared)[0]
            )
            if np.linalg.eigvalsh(own)[0] > weights.sum() / 4:  # that is half of what a separate wave has
                columns += pair
                kept.append(order)
        return cls(times, frequency, basis[:, columns], np.array(kept), weights)

    @cached_property
    def solver(self) -> Array:
        """The matrix from values to the weights of the columns."""
        weighted = self.basis.T * self.weights
        return np.linalg.pinv(weighted @ self.basis, 1e-12, hermitian=True) @ weighted

    @property
    def wave_rows(self) -> Array:
        """The rows of ``solver`` that give the real and the imaginary part of each harmonic."""
        return self.solver[-2 * len(self.orders) :]

    @property
    def noise_gain(self) -> float:
        """The standard deviation of each part of the fundamental, for white noise of 1."""
        return float(np.sqrt(np.sum(self.wave_rows[:2] ** 2) / 2))

    def amplitudes(self, values: Array) -> Array:
        """Return the complex amplitude of each harmonic, for values with time along their first axis."""
        parts = np.tensordot(self.wave_rows, values, 1)
        return parts[0::2] + 1j * parts[1::2]

    def residual(self, values: Array) -> Array:
        return values - self.basis @ (self.solver @ values)

    def scatter_beside(self, values: Array, order: int = 1, count: int = 12) -> Array:
        """Return the noise of a harmonic's two parts, from what is left at ``count`` frequencies on each side of it.

        Unlike the noise of single readings, this allows for a sensor whose noise is slow.
        """
        span = np.ptp(self.times)
        # These offsets avoid the zeros between the side lobes of another wave, which would make those look like waves.
        cycles = order * self.frequency * span + np.outer(np.arange(count) + 1.25, [-1, 1]).ravel()
        cycles = cycles[(cycles > 1.5) & (np.abs(cycles - order * self.frequency * span) > 1)]
        columns = self.residual(phasors(self.times, cycles / span))
        lengths = np.sum(columns**2 * self.weights[:, None], axis=0)
        free = lengths > self.weights.sum() / 4
        if not free.any():
            return self.noise_gain * self.residual(values).std(axis=0)
        parts = (columns[:, free] * self.weights[:, None] / lengths[free]).T @ self.residual(values)
        return np.sqrt(np.mean(parts**2, axis=0))
