"""Readings from a rig with flaws, whose sizes are linear unknowns with a prior."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from irthermo._core.arrays import Array
from irthermo._measurement.readings import Readings


@dataclass(frozen=True, kw_only=True)
class CorrectedReadings(Readings):
    """Each correction is added to the model with a weight, of which the prior is 0 with a standard deviation of 1.

    The model may be nonlinear in the weights. So its prediction includes the ``applied`` ones exactly, and the
    ``corrections`` are its derivatives there. The weights are marginalised, which leaves the covariance of the keys
    right with no further variables in the search.
    """

    flaws: tuple[str, ...]  # the flaw to which each correction belongs
    flaw_keys: tuple[str, ...]  # the flaws that are fitted as keys instead, for which 0 is the ideal
    corrections: Array  # (corrections, points, channels), flat
    applied: Array
    # A misfit tells as little as noise of its size would, so beside one the prior must count for more.
    prior_scale: float = 1.0
    curves: xr.Dataset = field(default_factory=xr.Dataset)  # what the applied weights describe, for the report

    @classmethod
    def of(cls, readings: Readings, **more: Any) -> "CorrectedReadings":
        return cls(**_plain_fields(readings), **more)

    def misfit(self, predicted: Any) -> Array:
        """Return the misfit with all weights at 0, to first order about the applied ones."""
        return self.plain.misfit(predicted) - self._applied_correction

    def best_weights(self, misfit: Array) -> Array:
        return -self._weights(self.plain.whiten(misfit), self._shares)

    def correction(self, weights: Array) -> Array:
        return np.einsum("j,jpc->pc", weights, self.corrections)

    def without_offsets(self, values: Array) -> Array:
        return self.noise * self._reduced(values, self._shares)

    def whiten(self, values: Array) -> Array:
        """Return values whose sum of squares is that of the residuals and of the best weights together."""
        return self._reduced(values, 1 - np.sqrt(1 - self._shares))

    @property
    def fitted_count(self) -> float:
        """The number of weights that the data decide, and not the prior."""
        return float(self._shares.sum())

    def with_prior_scale(self, scale: float) -> "CorrectedReadings":
        """Return a copy with another prior, which shares the arrays that do not depend on that."""
        copy = replace(self, prior_scale=scale)
        vars(copy).update(plain=self.plain, _columns=self._columns, _directions=self._directions)
        return copy

    def free_memory(self) -> None:
        """Drop the largest cached array. It is made again if it is needed."""
        vars(self).pop("_columns", None)

    def _reduced(self, values: Array, shares: Array) -> Array:
        whitened = self.plain.whiten(values)
        return whitened - (self._weights(whitened, shares) @ self._columns).reshape(whitened.shape)

    def _weights(self, whitened: Array, shares: Array) -> Array:
        """Return the weights that give these shares of the values along each orthogonal combination."""
        squares, vectors = self._directions
        return vectors @ (self._columns @ whitened.ravel() @ vectors * shares / squares)

    @cached_property
    def plain(self) -> Readings:
        """The same readings with no corrections."""
        return Readings(**_plain_fields(self))

    @cached_property
    def _applied_correction(self) -> Array:
        return self.correction(self.applied)

    @cached_property
    def _columns(self) -> Array:
        columns = np.empty((len(self.corrections), self.values.size))
        for column, item in zip(columns, self.corrections, strict=True):
            column[:] = self.plain.whiten(item.astype(float)).ravel()
        return columns

    @cached_property
    def _directions(self) -> tuple[Array, Array]:
        """The orthogonal combinations of the corrections: their squared lengths, and their weights."""
        squares, vectors = np.linalg.eigh(self._columns @ self._columns.T)
        kept = squares > 1e-13 * squares[-1]
        return squares[kept], vectors[:, kept]

    @cached_property
    def _shares(self) -> Array:
        """The share of a misfit along each combination that its weight removes."""
        squares = self._directions[0] * self.prior_scale**2
        return squares / (1 + squares)


def _plain_fields(readings: Readings) -> dict[str, Any]:
    return {item.name: getattr(readings, item.name) for item in fields(Readings)}


def with_corrections_made(readings: Readings, misfit: Array) -> tuple[Readings, Array]:
    """Return plain readings, and the misfit of the model with its best corrections."""
    if not isinstance(readings, CorrectedReadings):
        return readings, misfit
    return readings.plain, misfit + readings.correction(readings.best_weights(misfit))
