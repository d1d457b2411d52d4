"""A fit's curves as pictures, to stand beside the frames that were measured."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

from irthermo._core.arrays import Array, evenly_spaced
from irthermo._core.unset import given
from irthermo._io.recording import Recording
from irthermo._measurement.frames.region import projection_of, region_of
from irthermo._viewer.state.charts import gaps_in
from irthermo._viewer.state.source import Source

_FRAMES_AT_REST = 16


@dataclass(frozen=True, eq=False)
class ModelFrames:
    """The model in the unit of the recording, for each frame by its number. It is NaN where nothing was fitted."""

    recording: Recording
    model: Callable[[int], Array]
    offsets: Array  # by which each pixel differs from the model while the sample is at rest
    spread: float  # of the residuals

    def residual(self, measured: Array, model: Array) -> Array:
        return measured - model - self.offsets


def model_frames(data: xr.Dataset, found: Mapping[str, Any], source: Source) -> ModelFrames | None:
    """Return the pictures of a fit in time to rings or to the mean of a region. Other fits have only curves."""
    recording, fitted = source.recording, data["fitted"]
    if not recording or recording.times is None or fitted.dims[0] != "time":
        return None
    corner, inside = region_of(recording.settings, recording.shape[1:])
    used = np.zeros(recording.shape[1:], bool)
    used[corner[0] : corner[0] + inside.shape[0], corner[1] : corner[1] + inside.shape[1]] = inside
    values = (fitted + data["offset"]).to_numpy()
    if "distance" in data and "radius" in fitted.coords:
        to_picture = _from_rings(data, _pixel_places(data, recording), used)
    elif fitted.dims[1:] == ("series",) and (is_kelvin := data["unit"].to_numpy() == recording.unit).any():
        values = values[:, is_kelvin]

        def to_picture(row: Array) -> Array:
            return np.where(used, np.float32(row[0]), np.float32("nan"))
    else:
        return None
    is_whole = np.isfinite(values).any(axis=1)
    times, values, frame_times = data["time"].to_numpy()[is_whole], values[is_whole], recording.times
    steps = np.diff(times)
    margin = steps.max()
    # A point may be the mean of several frames, which reach half a step into a stretch that was left out.
    left_out = [(times[at - 1] + steps[at - 2] / 2, times[at] - steps[at] / 2) for at in gaps_in(times)]

    def model(number: int) -> Array:
        time = frame_times[number]
        place = float(np.interp(time, times, np.arange(len(times))))
        before, after, share = int(place), min(int(place) + 1, len(times) - 1), place % 1
        row = (1 - share) * values[before] + share * values[after]
        is_within = times[0] - margin <= time <= times[-1] + margin
        return to_picture(row if is_within and not any(start < time < end for start, end in left_out) else np.nan * row)

    def difference(number: int) -> Array:
        return recording.read(number, number + 1)[0] - model(number)

    # The sample is at rest until the model has moved by a hundredth of its swing.
    change = np.nan_to_num(np.abs(fitted.to_numpy()[is_whole] - fitted.to_numpy()[is_whole][0])).max(axis=1)
    last_at_rest = times[max(int(np.argmax(change > 0.01 * change.max())) - 1, 0)]
    at_rest = np.flatnonzero((frame_times >= times[0] - margin / 2) & (frame_times <= last_at_rest))
    offsets = np.zeros(used.shape, np.float32)
    if len(at_rest) >= 3:
        numbers = at_rest[evenly_spaced(len(at_rest), _FRAMES_AT_REST)].tolist()
        offsets = np.nan_to_num(sum(map(difference, numbers)) / len(numbers))
    warmest = int(np.abs(frame_times - times[change.argmax()]).argmin())
    residual = np.abs(difference(warmest) - offsets)
    spread = float(np.quantile(residual[np.isfinite(residual)], 0.99)) if np.isfinite(residual).any() else 1.0
    return ModelFrames(recording, model, offsets, max(spread, 1e-3))


def _pixel_places(data: xr.Dataset, recording: Recording) -> Array:
    """Return each pixel's offset from the spot's centre as a complex number, or its distance from a line [m]."""
    settings, shape = recording.settings, recording.shape[1:]
    grid = data["row"].to_numpy(), data["column"].to_numpy()
    if settings.marks or given(settings.pixel_size):
        projection = projection_of(settings)
        offsets = projection.offsets(shape, tuple(data.attrs["center"])) * projection.pixel_size
        if np.allclose(np.abs(offsets[np.ix_(*grid)]), data["distance"], rtol=1e-3, atol=0.01 * projection.pixel_size):
            return offsets
    between = RegularGridInterpolator(grid, data["distance"].to_numpy(), bounds_error=False, fill_value=None)
    return between(tuple(np.indices(shape)))


def _from_rings(data: xr.Dataset, places: Array, used: Array) -> Callable[[Array], Array]:
    """Return the function that spreads the values of rings, or of their sectors, over the pixels."""
    radius = data["radius"].to_numpy()
    angles = data["angle"].to_numpy() if "angle" in data.coords else np.zeros(len(radius))
    directions, distance = np.unique(angles), np.abs(places)
    nearest = np.argmax([np.cos(2 * (np.angle(places) - direction)) for direction in directions], axis=0)
    half_ring = np.ptp(radius) * len(directions) / len(radius) / 2
    used = used & (distance <= radius.max() + half_ring) & (distance >= radius.min() - 3 * half_ring)
    sectors = []
    for index, direction in enumerate(directions):
        cells = np.flatnonzero(angles == direction)
        pixels = used & (nearest == index)
        sectors.append((cells[np.argsort(radius[cells])], pixels, distance[pixels]))

    def to_picture(row: Array) -> Array:
        picture = np.full(used.shape, np.nan, np.float32)
        for cells, pixels, distances in sectors:
            picture[pixels] = np.interp(distances, radius[cells], row[cells])
        return picture

    return to_picture
