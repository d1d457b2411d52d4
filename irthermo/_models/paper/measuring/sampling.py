"""Profiles as readings, and the model sampled just as they were."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from irthermo._core.arrays import Array, evenly_spaced, noise_of_trace
from irthermo._core.unset import UNSET, given
from irthermo._measurement.readings import Readings
from irthermo.imaging._rings import two_point_rule
from irthermo.physics._spot.field import Places, Solver
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._spot.rings import cubic_matrix
from irthermo.physics._spot.solver import irradiance, solve_coarse

_ENOUGH_TIMES = 400


def places_of(profiles: xr.Dataset) -> Places:
    radii, weights = two_point_rule(
        *(profiles[name].to_numpy() for name in ("radius", "radius_spread", "radius_skewness"))
    )
    return Places(radii.T, profiles["turns"].to_numpy() if "turns" in profiles else weights.T[None])


def blur_of(pixel_size: float) -> float:
    """Return the standard deviation of the blur that averages as a square pixel does, to second order."""
    return pixel_size / np.sqrt(12)


class Sampling:
    """Profiles averaged into fewer times where they change slowly, which speeds a fit and loses nothing.

    The offsets start anew at the times in ``breaks``. The ``noise`` of a pixel [K] is measured if it is not given.
    If the rise ``is_smooth`` away from the switches, the model is needed at one time in each bin, and else at two.
    """

    def __init__(
        self,
        profiles: xr.Dataset,
        switch_times: Array,
        breaks: Array,
        face: int,
        noise: float = UNSET,
        *,
        is_smooth: bool = False,
    ) -> None:
        times, temperature = profiles["time"].to_numpy(), profiles["temperature"].to_numpy()
        pixels = profiles["pixels"].to_numpy()
        breaks = np.setdiff1d(np.searchsorted(times, breaks), [0, len(times)])
        starts = np.union1d(_bin_starts(times, switch_times), breaks).astype(int)
        frames = np.diff(starts, append=len(times))

        def mean(values: Array) -> Array:
            return (np.add.reduceat(values, starts).T / frames).T

        self.times = middles = mean(times)
        deviations = times - np.repeat(middles, frames)
        spread = np.sqrt(mean(deviations**2))
        skewness = mean(deviations**3) / np.maximum(spread, 1e-30) ** 3
        self._clock, self._to_bins = _bin_means(middles, spread, skewness, is_smooth=is_smooth)
        self._places, self.blur, self._face = places_of(profiles), blur_of(profiles.attrs["pixel_size"]), face

        if not given(noise):
            some = evenly_spaced(len(pixels), 64)
            noise = np.median([noise_of_trace(temperature[:, ring]) for ring in some] * np.sqrt(pixels[some]))
        coordinates = {name: profiles[name].variable for name in ("radius", "angle") if name in profiles.coords}
        measured = xr.DataArray(
            mean(temperature),
            coords={"time": ("time", middles, {"units": "s"})} | coordinates,
            dims=profiles["temperature"].dims,
            attrs={"units": "K"},
        )
        self.readings = Readings(
            measured,
            max(noise, 1e-6) / np.sqrt(np.outer(frames, pixels)),
            shared_noise=True,
            channel_offsets=True,
            breaks=tuple(np.searchsorted(starts, breaks).tolist()),
        )

    def rises(self, solver: Solver, zoom: float, pace: float, shift: float) -> Iterator[Array]:
        """Yield each of a solver's fields in the readings.

        The pixels are taken to be ``zoom`` times as large, and the clock to read pace × t + shift.
        """
        places = replace(self._places, radii=zoom * self._places.radii)
        for field in solver(pace * self._clock + shift, zoom * self.blur):
            yield self._to_bins @ field.at(places, self._face)

    def light(self, spot: SpotParameters, zoom: float) -> Array:
        """Return the beam's relative irradiance in each channel."""
        places = replace(self._places, radii=zoom * self._places.radii)
        return irradiance(spot, blur=zoom * self.blur).at(places, 0)[0]

    def solve_coarse(self, spot: SpotParameters) -> Array:
        return solve_coarse(spot, self.times, blur=self.blur, face=self._face).at(self._places, self._face)


def _bin_means(middles: Array, spread: Array, skewness: Array, *, is_smooth: bool) -> tuple[Array, csr_array]:
    """Return the times at which the model is needed, and the matrix from its values there to its mean in each bin."""
    points, weights = two_point_rule(middles, spread, skewness)
    clock, columns = np.unique(points, return_inverse=True)
    to_bins = csr_array((weights.ravel(), (np.tile(np.arange(len(middles)), 2), columns.ravel())))
    if not (is_smooth and spread.any()):
        return clock, to_bins
    # A bin of several frames is far from every switch, so a cubic through the middles gives its two points.
    nodes = np.unique(middles)
    return nodes, to_bins @ cubic_matrix(nodes, clock)


def _bin_starts(times: Array, switch_times: Array) -> Array:
    """Return the first frame of each bin.

    Frames stay single near a switch, and bins widen with the distance from it.
    """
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
