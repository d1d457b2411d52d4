"""Radial profiles as readings, and the model sampled just as they were."""

import numpy as np
import xarray as xr

from irthermo._contract.observation import Readings
from irthermo._core.arrays import Array, trace_noise
from irthermo._imaging.rings import two_points
from irthermo._models.paper.solver import Spot, solve

_ENOUGH_TIMES = 400


class Sampling:
    """Profiles averaged into fewer times where they change slowly, which speeds a fit and loses nothing."""

    def __init__(self, profiles: xr.Dataset, switch_times: Array) -> None:
        times, temperature = profiles["time"].to_numpy(), profiles["temperature"].to_numpy()
        pixels = profiles["pixels"].to_numpy()
        starts = _bin_starts(times, switch_times)
        frames = np.diff(starts, append=len(times))

        def mean(values: Array) -> Array:
            return (np.add.reduceat(values, starts).T / frames).T

        middles = mean(times)
        deviations = times - np.repeat(middles, frames)
        spread = np.sqrt(mean(deviations**2))
        self._clock, self._clock_weights = two_points(
            middles, spread, mean(deviations**3) / np.maximum(spread, 1e-30) ** 3
        )
        if frames.max() == 1:  # the two points coincide
            self._clock, self._clock_weights = self._clock[:1], 2 * self._clock_weights[:1]
        self._radii, self._ring_weights = two_points(
            *(profiles[name].to_numpy() for name in ("radius", "radius_spread", "radius_skewness"))
        )
        # To second order, a square pixel averages as a blur with its own variance does.
        self._blur = profiles.attrs["pixel_size"] / np.sqrt(12)

        pixel_noise = np.median([trace_noise(ring) for ring in temperature.T] * np.sqrt(pixels))
        measured = xr.DataArray(
            mean(temperature),
            coords={"time": ("time", middles, {"units": "s"}), "radius": profiles["radius"].variable},
            dims=("time", "radius"),
            attrs={"units": "K"},
        )
        noise = max(pixel_noise, 1e-6) / np.sqrt(np.outer(frames, pixels))
        self.readings = Readings(measured, noise, shared_noise=True, channel_offsets=True)

    def rise(self, spot: Spot, refinement: float, *, zoom: float = 1.0, pace: float = 1.0, shift: float = 0.0) -> Array:
        """The model in each reading, if pixels are ``zoom`` times as large and the clock reads pace × t + shift."""
        clock = pace * self._clock + shift
        solution = solve(spot, clock.max(), refinement=refinement)
        modes = sum(
            weights[:, None] * solution.modes_at(zoom * radii, zoom * self._blur)
            for radii, weights in zip(self._radii, self._ring_weights, strict=True)
        )
        return np.einsum(
            "pt,ptr->tr", self._clock_weights, [solution.rise(times, np.asarray(modes)) for times in clock]
        )


def _bin_starts(times: Array, switch_times: Array) -> Array:
    """The first frame of each bin. Frames stay single near a switch, and bins widen with the distance from it."""
    if len(times) <= _ENOUGH_TIMES:
        return np.arange(len(times))
    marks = np.concatenate([[-np.inf], np.sort(switch_times[np.isfinite(switch_times)]), [np.inf]])
    after = np.searchsorted(marks, times)
    widths = np.minimum(0.1 * np.minimum(times - marks[after - 1], marks[after] - times), np.ptp(times) / 150)
    following = np.maximum(np.searchsorted(times, times + widths), np.arange(len(times)) + 1)
    starts = [0]
    while following[starts[-1]] < len(times):
        starts.append(following[starts[-1]])
    return np.array(starts)
