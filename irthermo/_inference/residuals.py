"""What the residuals say about a fit."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from irthermo._core.arrays import Array
from irthermo._core.errors import Notice
from irthermo._measurement.readings import Readings
from irthermo.modeling._model import Model

# As shares of the signal: the least misfit that warns by its size alone, and the most that a solver leaves.
_LEAST_SHARE = 0.005
SOLVER_ERROR = 2e-4
MISMATCH = 0.5  # a model that leaves a pattern of this share does not describe the data


def _block_sums(readings: Readings, whitened: Array, most: int) -> list[Array]:
    """Return each channel's sums over stretches of the axis, scaled so that white noise gives them a variance of 1."""
    sums = []
    for column, present in zip(whitened.T, readings.present.T, strict=True):
        values = column[present]
        starts, roots = _blocks(len(values), most)
        sums.append(np.add.reduceat(values, starts) / roots)
    return sums


@functools.lru_cache(maxsize=16)
def _blocks(count: int, most: int) -> tuple[Array, Array]:
    """Return where each block starts, and the root of its length. Most channels have the same."""
    starts = np.linspace(0, count, min(most, count), endpoint=False).astype(int)
    return starts, np.sqrt(np.diff(starts, append=count))


def misfit_variance(readings: Readings, misfit: Array, variable_count: int) -> float:
    """Return the variance that the unexplained residual adds to an estimate, as a multiple of that from noise.

    Neighbouring blocks of white noise are unrelated. What they share beyond chance is a misfit, which is taken to be as
    large along each variable's own direction, where it cannot be seen. A few readings hardly show their own noise, so
    Student's t widens the result.
    """
    if readings.known_noise:
        freedom = readings.present.sum() - readings.linear_count - variable_count
        surplus = np.sum(readings.whiten(misfit) ** 2) - freedom - 2 * math.sqrt(2 * max(freedom, 0))
        return float(max(0.0, surplus) / variable_count)
    sums = _block_sums(readings, readings.whiten(misfit), 50)
    variance = np.mean(np.concatenate(sums) ** 2)
    products = np.concatenate([block[1:] * block[:-1] for block in sums])
    shared = max(0.0, products.sum() - 3 * variance * np.sqrt(products.size))
    count = readings.present.sum() / (1 if readings.shared_noise else len(sums))
    widening = (stdtrit(max(1.0, count - variable_count - 1), 0.975) / 1.96) ** 2
    return float(max(0.0, widening * max(1.0, variance + shared / variable_count) - 1))


def poor_fit(readings: Readings, misfit: Array, model: Model[Any]) -> list[Notice]:
    """Warn of structure in the residuals."""
    notices = _pattern(readings, misfit, model.misfit_causes)
    if notices or np.iscomplexobj(readings.measured):  # complex readings are not frames
        return notices
    return _drift(readings, misfit, model.schema.uses("fit.drift")) or _flicker(readings, misfit, model.flicker_advice)


def _drift(readings: Readings, misfit: Array, can_be_fitted: bool) -> list[Notice]:
    share = 0.0 if readings.frame_offsets else common_mode_drift(readings, misfit)
    if share < 0.002:
        return []
    message = (
        f"The whole image drifts against the model, by {100 * share:.1f} % of the signal, which can bias the "
        "estimates far beyond their uncertainty."
    )
    if can_be_fitted:
        message += " If the camera drifts, set fit.drift = true, and keep a cool margin in view."
    return [Notice("poor-fit", message)]


def _flicker(readings: Readings, misfit: Array, advice: str) -> list[Notice]:
    """Warn of a misfit that changes from frame to frame, and so passes for noise, but has the shape of the signal."""
    if not readings.shared_noise:
        return []
    signal = readings.whiten(readings.values + misfit)
    shape = _leading_pattern(signal)
    variance = np.mean((readings.whiten(misfit) @ shape) ** 2)
    share = np.sqrt(max(0, variance - 1) * len(signal) / np.sum(signal**2))
    if variance < _beyond_chance(len(signal)) or share < _LEAST_SHARE:
        return []
    return [
        Notice("poor-fit", f"The signal jumps about the model from frame to frame, by {100 * share:.1f} %. {advice}")
    ]


def _leading_pattern(signal: Array) -> Array:
    """Return the first principal component over the channels, from the smaller of the two possible products."""
    if signal.shape[1] <= len(signal):
        return np.linalg.eigh(signal.T @ signal)[1][:, -1]
    pattern = np.linalg.eigh(signal @ signal.T)[1][:, -1] @ signal
    return pattern / np.linalg.norm(pattern)


def _beyond_chance(count: int) -> float:
    """Return the mean square above which this many whitened residuals cannot be noise alone."""
    return max(2, 1 + 5 * np.sqrt(2 / count))


def signal_of(readings: Readings) -> float:
    """Return the sum of the squares of the changes in the readings, in units of their noise."""
    return float(np.sum(readings.whiten(readings.values - np.nanmean(readings.values, axis=0)) ** 2))


@dataclass(frozen=True)
class Pattern:
    """The part of the residuals that is smooth along the axis."""

    ratio: float  # its mean square, over what noise would leave
    count: int  # of the block sums that show it
    share: float  # its RMS, over that of the signal

    @classmethod
    def of(cls, readings: Readings, misfit: Array) -> "Pattern":
        sums = np.concatenate(_block_sums(readings, readings.whiten(misfit), 10))
        ratio = float(np.mean(sums**2))
        # A pattern that noise could give has no size, however weak the signal is.
        systematic = (ratio - 1) * sums.size if ratio > 1 + 5 * math.sqrt(2 / sums.size) else 0.0
        return cls(ratio, sums.size, math.sqrt(systematic / max(signal_of(readings), 1e-300)))

    @property
    def is_clear(self) -> bool:
        """Whether neither noise nor the solver's error explains it."""
        return self.share > 2 * SOLVER_ERROR

    def __str__(self) -> str:
        return (
            f"The residuals have a pattern, {math.sqrt(self.ratio):.1f} times what noise would leave and "
            f"{100 * self.share:.2g} % of the signal."
        )


def _pattern(readings: Readings, misfit: Array, causes: str) -> list[Notice]:
    pattern = Pattern.of(readings, misfit)
    if pattern.ratio < _beyond_chance(pattern.count) or pattern.share < _LEAST_SHARE:
        return []
    return [Notice("poor-fit", f"{pattern} Its cause was not found, so check {causes}.")]


def common_mode_drift(readings: Readings, misfit: Array) -> float:
    """Return how far all channels drift together, as a share of the signal. It is 0 if noise explains the drift."""
    if not readings.shared_noise:
        return 0.0
    common = np.sum(replace(readings, frame_offsets=False).without_offsets(misfit) * readings.weights, axis=1)
    common /= np.maximum(readings.weights.sum(axis=1), 1e-300)
    if np.mean(common**2 * readings.weights.sum(axis=1)) < 1 + 6 * np.sqrt(2 / len(common)):
        return 0.0
    return float(common.std() / np.max(np.nanmax(readings.values, axis=0) - np.nanmin(readings.values, axis=0)))


def quality_of(runs: Sequence[tuple[Readings, Array]], variable_count: float) -> dict[str, float]:
    """Return the statistics of the fit over all runs.

    Where series differ in unit, the RMS is that of the temperatures.
    """
    columns = []
    for readings, misfit in runs:
        # Each channel's own level is no part of what the model explains.
        signal = replace(readings, channel_offsets=True).without_offsets(readings.values)
        kelvin = readings.flat(readings.measured.coords.get("unit", np.array("K")) == "K") > 0
        parts = np.broadcast_arrays(readings.without_offsets(misfit), signal, readings.noise, np.asarray(kelvin))
        columns.append([part[readings.present] for part in parts])
    left, signal, noise, kelvin = map(np.concatenate, zip(*columns, strict=True))
    count, parameters = len(left), variable_count + sum(readings.linear_count for readings, _ in runs)
    chi_square = np.sum((left / noise) ** 2)
    # Gaussian, with the size of the noise fitted too, so that two models of the same data can be compared.
    deviance = count * np.log(max(chi_square, 1e-300) / count) + 2 * np.log(noise).sum()
    covariance = np.cov(signal, signal + left, aweights=noise**-2)
    return {
        "residual_rms": float(np.sqrt(np.mean(left[kelvin | ~kelvin.any()] ** 2))),
        "reduced_chi_square": float(chi_square / max(count - parameters, 1)),
        "correlation": float(covariance[0, 1] / (np.sqrt(covariance[0, 0] * covariance[1, 1]) or np.inf)),
        "aic": float(deviance + 2 * parameters),
        "bic": float(deviance + np.log(count) * parameters),
    }
