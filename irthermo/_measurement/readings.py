"""Measured values, what is known of their errors, and the linear unknowns that a fit removes from them."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from irthermo._core.arrays import Array, noise_of_trace, selection
from irthermo._core.errors import InputError


@dataclass(frozen=True)
class Readings:
    """Measured values along an axis, in any number of channels.

    A fit compares them with a model after it has removed the linear unknowns: offsets, patterns and a scale. Those are
    solved for exactly at each trial, so they need no starting values and add no work for the model.

    Parameters
    ----------
    measured : xarray.DataArray
        Real or complex values, with NaN where there is none. The first dimension is the axis, such as time or
        frequency, and needs a coordinate with ``units``. Any other dimensions are the channels.
    noise : float or array_like, optional
        The standard deviation of each value, or of each of its two parts. A fit corrects its size from the residuals,
        and a design takes it as it is. Default: found from the differences along the axis.
    least_noise : float or array_like
        The noise that rounding alone gives, in each channel.
    shared_noise : bool
        Correct the noise by one factor for all channels, as for the pixels of a camera, and not by one for each.
    channel_offsets : bool
        Each channel has an unknown offset.
    frame_offsets : bool
        Each point on the axis has an unknown offset. This needs real values, shared noise and no NaN.
    breaks : tuple of int
        The points at which the channels' offsets start anew, as after a non-uniformity correction.
    patterns : list of array_like
        Arrays like ``measured`` that are added to the model with unknown real weights, such as a sloping baseline.
    unknown_scale : bool
        The model is multiplied by an unknown real factor, as for a detector that is not calibrated.
    unknown_phase : bool
        A complex model is turned by an unknown angle, as for a wave with no trigger.
    separate_scales : bool
        Each channel has its own unknown scale and phase.
    known_noise : bool
        A fit takes ``noise`` as it is, since the readings are too few to show their own.
    period : float or array_like
        For a channel that is an angle, the period after which it repeats. For other channels it is 0.
    """

    measured: xr.DataArray
    noise: Any = None
    least_noise: Array | float = 0.0
    shared_noise: bool = False
    channel_offsets: bool = False
    frame_offsets: bool = False
    breaks: tuple[int, ...] = ()
    patterns: Sequence[Array] = ()
    unknown_scale: bool = False
    period: Array | float = 0.0
    unknown_phase: bool = False
    separate_scales: bool = False
    known_noise: bool = False

    # From here on, an array is flat: real, and of (points, channels). Each complex channel becomes two.

    def __post_init__(self) -> None:
        if not self.values.size:
            raise InputError("The data have under two readings in every channel. Check them, and fit.window.")
        noise = self.noise
        if noise is None:
            each = np.maximum(
                [noise_of_trace(channel) for channel in self.values.T], 1e-9 * np.nanmax(np.abs(self.values))
            )
            noise = np.broadcast_to(np.median(each) if self.shared_noise else each, self.values.shape)
        elif np.shape(noise) != self.values.shape:
            noise = self.flat(np.multiply(noise, 1 + 1j if np.iscomplexobj(self.measured) else 1.0))
        object.__setattr__(self, "noise", np.asarray(noise))
        if self.frame_offsets and (np.iscomplexobj(self.measured) or not (self.shared_noise and self.present.all())):
            raise InputError("An offset for each frame needs real readings with shared noise, and no missing value.")

    @cached_property
    def axis(self) -> xr.DataArray:
        return self.measured[self.measured.dims[0]]

    @cached_property
    def values(self) -> Array:
        return self.flat(self.measured.to_numpy())

    @cached_property
    def present(self) -> Array:
        return np.isfinite(self.values)

    @cached_property
    def weights(self) -> Array:
        return self.present / self.noise**2

    def flat(self, values: ArrayLike) -> Array:
        """Flatten an array that is like ``measured``. Channels with under two readings are left out."""
        return self._all_channels(np.broadcast_to(np.asarray(values), self.measured.shape))[:, self._channels]

    def labelled(self, flat: Array) -> xr.DataArray:
        """Return a flat array in the form of ``measured``."""
        whole = np.full(self._all_channels(self.measured.to_numpy()).shape, np.nan)
        whole[:, self._channels] = flat
        data = whole.view(complex) if np.iscomplexobj(self.measured) else whole
        return self.measured.copy(data=data.reshape(self.measured.shape))

    def misfit(self, predicted: ArrayLike) -> Array:
        """Return a prediction less the measurement, flat, and with any unknown scale applied."""
        flat = self.flat(predicted)
        if (self.unknown_scale or self.unknown_phase) and np.isfinite(flat[self.present]).all():
            flat = self.flat(self.factor(predicted) * np.asarray(predicted))
        misfit = flat - self.values
        if np.any(self.period):
            periods = self.flat(self.period)
            misfit -= periods * np.round(misfit / np.where(periods > 0, periods, np.inf))
        return misfit

    def factor(self, predicted: ArrayLike) -> Any:
        """Return the unknown scale and phase that fit best, as one factor, or as one for each channel."""
        shape = self.measured.shape[1:] if self.separate_scales else ()
        channels = np.eye(math.prod(shape)).reshape(-1, *shape)
        parts = [1, 1j] if self.unknown_phase else [1]
        terms = [self.flat(part * channel * np.asarray(predicted)) for channel in channels for part in parts]
        factor = (self.fit_linear(terms, self.values).reshape(-1, len(parts)) @ parts).reshape(shape)
        return factor if self.unknown_scale else np.exp(1j * np.angle(factor))

    def without_offsets(self, values: Array) -> Array:
        """Return what is left of flat values once the best offsets and patterns are removed. It is 0 without data."""
        left = self._without_levels(values)
        if len(self.patterns):
            left -= self.noise * (self._pattern_basis @ ((left / self.noise).ravel() @ self._pattern_basis)).reshape(
                left.shape
            )
        return left

    def whiten(self, values: Array) -> Array:
        """Return the same in units of the noise. A fit minimises the sum of the squares of the whitened misfit."""
        return self.without_offsets(values) / self.noise

    def fit_linear(self, terms: Sequence[Array], target: Array) -> Array:
        """Return the weights with which flat terms, together with the offsets, come closest to a flat target."""
        columns = np.array([self.whiten(term).ravel() for term in terms])
        lengths = np.linalg.norm(columns, axis=1) + 1e-300
        columns /= lengths[:, None]
        return np.linalg.lstsq(columns @ columns.T, columns @ self.whiten(target).ravel())[0] / lengths

    @property
    def linear_count(self) -> int:
        """The number of linear unknowns."""
        points, channels = self.values.shape
        stretches = len(self.breaks) + 1 if self.channel_offsets else 0
        frames = points - stretches if self.frame_offsets else 0
        factors = math.prod(self.measured.shape[1:]) if self.separate_scales else 1
        return channels * stretches + frames + len(self.patterns) + factors * (self.unknown_scale + self.unknown_phase)

    def _all_channels(self, values: Array) -> Array:
        if np.iscomplexobj(self.measured):
            return np.ascontiguousarray(values, complex).reshape(len(values), -1).view(float)
        if np.iscomplexobj(values):
            raise InputError("The model predicts complex values for real readings. Return their amplitude or phase.")
        return np.asarray(values, float).reshape(len(values), -1)

    @cached_property
    def _channels(self) -> Array | slice:
        return selection(np.isfinite(self._all_channels(self.measured.to_numpy())).sum(axis=0) >= 2)

    def _without_levels(self, values: Array) -> Array:
        """Remove the offsets. Each is a pattern of zeros and ones, whose weight is simply a weighted mean."""
        left = np.where(self.present, values, 0.0)
        if self.channel_offsets:
            for stretch, shares in self._stretches:
                left[stretch] -= np.einsum("pc,pc->c", left[stretch], shares)
        if self.frame_offsets:
            left -= np.einsum("pc,pc->p", left, self._channel_shares)[:, None]
        return left * self.present

    @cached_property
    def _pattern_basis(self) -> Array:
        from scipy.linalg import orth

        columns = np.column_stack(
            [(self._without_levels(self.flat(item)) / self.noise).ravel() for item in self.patterns]
        )
        sizes = [np.linalg.norm((self.flat(item) / self.noise)[self.present]) for item in self.patterns]
        # A pattern that the offsets already hold leaves only rounding errors.
        return orth(columns[:, np.linalg.norm(columns, axis=0) > 1e-9 * np.array(sizes)], 1e-12)

    @cached_property
    def _stretches(self) -> list[tuple[slice, Array]]:
        """Each run of points between breaks, with the share of each point in its channel's mean."""
        stretches = itertools.starmap(slice, itertools.pairwise((0, *self.breaks, None)))
        return [(part, self.weights[part] / np.maximum(self.weights[part].sum(axis=0), 1e-300)) for part in stretches]

    @cached_property
    def _channel_shares(self) -> Array:
        return self.weights / self.weights.sum(axis=1, keepdims=True)
