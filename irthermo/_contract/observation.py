"""Measured data, together with the way to predict them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from irthermo._core.arrays import Array
from irthermo._core.errors import Notice


@dataclass(frozen=True)
class Readings:
    """Values along an axis in several channels (rings, or series), and what is known of their errors."""

    measured: xr.DataArray  # (axis, channel), NaN where there is no value
    noise: Array  # the standard deviation of each value; a fit corrects its size from the residuals
    least_noise: Array | float = 0.0  # what rounding alone gives, in each channel
    shared_noise: bool = False  # one correction for all channels, and not one for each
    channel_offsets: bool = False  # each channel has an unknown offset
    frame_offsets: bool = False  # so has each point on the axis; this needs shared noise and no NaN

    @cached_property
    def values(self) -> Array:
        return self.measured.to_numpy()

    @cached_property
    def present(self) -> Array:
        return np.isfinite(self.values)

    @cached_property
    def weights(self) -> Array:
        return self.present / self.noise**2

    @property
    def offset_count(self) -> int:
        points, channels = self.values.shape
        return channels * self.channel_offsets + (points - self.channel_offsets) * self.frame_offsets

    def without_offsets(self, values: Array) -> Array:
        """What is left of ``values`` once the best offsets are taken away; 0 where there are no data."""
        left = np.where(self.present, values, 0.0)
        for axis, wanted in enumerate((self.channel_offsets, self.frame_offsets)):
            if wanted:
                left = left - np.average(left, axis, self.weights, keepdims=True)
        return left * self.present

    def whiten(self, values: Array) -> Array:
        """Without offsets and in units of the noise. A fit minimises this of prediction less measurement."""
        return self.without_offsets(values) / self.noise


@dataclass(frozen=True)
class Observation:
    readings: Readings
    predict: Callable[[Any], Array]  # from a config to an array like the readings
    start: Mapping[str, Any] = field(default_factory=dict)  # guesses, and values found in the data
    found: Sequence[str] = ()  # the keys to report as found
    also_free: Sequence[str] = ()  # keys to refine beside the estimates
    assumed: Sequence[str] = ()  # keys left at a default that moves the estimates
    check: Callable[[Any], Sequence[Notice]] = lambda config: ()  # the fitted config's warnings; may raise FitError
    # The same data with an offset for each frame, to use if they drift and the model then fits them.
    with_drift: "Observation | None" = None
