"""The time of the heating, which all pixels share, from the pixels themselves.

The mean of pixels that differ is no curve of the model, so a time that is fitted to such a mean is biased.
"""

import math
from dataclasses import replace

import numpy as np

from irthermo._core.arrays import Array
from irthermo._inference.pixels.matching import match
from irthermo._inference.pixels.table import CurveTable, curve_table
from irthermo._schema.keys import value_at, with_values
from irthermo._schema.sections import Uncertain
from irthermo.modeling._pixel_model import PixelModel

_MOST_PIXELS, _MOST_STEPS = 8000, 8


def with_refined_start(
    model: PixelModel, table: CurveTable, times: Array, components: Array, noise: Array
) -> tuple[PixelModel, CurveTable]:
    """Return the model and its table, with the time that fits these pixels best."""
    assert model.start_key
    key, every = model.start_key, math.ceil(len(noise) / _MOST_PIXELS)
    start, step = float(value_at(model.config, key)), 1e-3 * float(np.median(np.diff(times)))

    def starting_at(time: float) -> PixelModel:
        return replace(model, config=with_values(model.config, {key: time}), found={**model.found, key: float(time)})

    for _ in range(_MOST_STEPS):
        later = curve_table(starting_at(start + step), times, table.basis)
        shift, error = (step * value for value in _shift(table, later, components[::every], noise[::every]))
        if abs(shift) < max(error, step):
            break
        start += float(np.clip(shift, -0.03 * model.duration, 0.03 * model.duration))
        table = curve_table(starting_at(start), times, table.basis)
    if 0 < abs(start) < 3 * error:  # an instrument's clock starts with its pulse
        start, table = 0.0, curve_table(starting_at(0.0), times, table.basis)
    found = Uncertain(start)
    found.uncertainty = math.hypot(error, shift)
    return starting_at(found), table


def _shift(table: CurveTable, later: CurveTable, components: Array, noise: Array) -> tuple[float, float]:
    """Return the best shift and its standard error, in units of the time between the two tables."""
    found = match(table, components, fits_scale=True)
    slopes = table.curves[*found.nodes.T]
    by_time = (later.curves[*found.nodes.T, 2] - slopes[:, 2]) * found.points[:, 2:]
    # Only the part that a pixel's own values cannot imitate tells the time.
    directions = np.linalg.qr(slopes.transpose(0, 2, 1))[0]
    by_time -= np.einsum("ijk,ik->ij", directions, np.einsum("ijk,ij->ik", directions, by_time))
    squares = np.einsum("ij,ij->i", by_time, by_time) + 1e-300
    shifts = np.einsum("ij,ij->i", by_time, components[:, table.baseline_terms :]) / squares
    weights = squares / noise
    # A pixel on an edge gives a wrong time, so the mean leaves out those that are far from the median.
    median = np.quantile(shifts, 0.5, weights=weights, method="inverted_cdf")
    deviations = np.abs(shifts - median) * np.sqrt(weights)
    scatter = max(1.48 * float(np.median(deviations)), 1.0)
    weights = weights * (deviations < 3 * scatter)
    return float(np.average(shifts, weights=weights)), scatter / math.sqrt(weights.sum())
