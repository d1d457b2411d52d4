"""Averaging the rows of a long table, so that a model runs at thousands of points and not at a million."""

from dataclasses import replace

import numpy as np

from irthermo._core.arrays import Array
from irthermo._measurement.readings import Readings

_ENOUGH_ROWS, _LEAST_MEANS = 4000, 100
# The bends that may be averaged over, as shares of a series' range, each with the number of means that is then enough.
_TOLERANCES = ((1e-4, _ENOUGH_ROWS), (1e-3, _ENOUGH_ROWS), (1e-2, 20_000))


def averaged_where_smooth(readings: Readings) -> Readings:
    """Average neighbouring rows wherever every series runs straight within its noise.

    The mean of such rows is the series at their mean time. Near a switch, the rows stay as they are.
    """
    if len(readings.values) <= _ENOUGH_ROWS:
        return readings
    points, values = readings.axis.to_numpy(), _filled(readings)
    ranges = np.ptp(values, axis=1, keepdims=True)
    bends = _bends(points, values, readings.noise[0][:, None], ranges)
    for tolerance, enough in _TOLERANCES:
        if len(starts := _group_starts(bends, tolerance, len(points))) <= enough:
            break
    return _means(readings, values, starts)


def averaged_evenly(readings: Readings, most: int) -> Readings:
    """Average the rows in equal groups, so that at most this many are left. That filters every series alike."""
    size = -(-len(readings.values) // most)
    return readings if size == 1 else _means(readings, _filled(readings), np.arange(0, len(readings.values), size))


def _filled(readings: Readings) -> Array:
    """Return (series, rows) with any gaps bridged, so that a gap does not shift the time for which a mean stands."""
    if readings.present.all():
        return readings.values.T
    values, points = readings.values.T.copy(), readings.axis.to_numpy()
    for series, present in zip(values, readings.present.T, strict=True):
        if not present.all():
            series[~present] = np.interp(points[~present], points[present], series[present])
    return values


def _bends(points: Array, values: Array, noise: Array, ranges: Array) -> list[Array]:
    """For groups of 1, 2, 4 and more rows, return how far each one's mean leaves the line through its neighbours'.

    That is a share of the range, in the series where it is largest. It is 0 if noise explains it.
    """
    bends, size = [], 1
    while len(points) >= 2 * _LEAST_MEANS:
        spans = points[2:] - points[:-2]
        share = np.divide(points[1:-1] - points[:-2], spans, out=np.full(len(spans), 0.5), where=spans != 0)
        largest = np.zeros(len(spans))
        for series, sigma, whole in zip(values, noise, ranges, strict=True):
            apart = np.abs(series[1:-1] - series[:-2] - share * (series[2:] - series[:-2]))
            np.maximum(largest, (apart > 6 * sigma / np.sqrt(size)) * apart / (whole + 1e-300), out=largest)
        bends.append(np.pad(largest, 1, "edge"))
        pairs = len(points) // 2 * 2
        points, values = (points[:pairs:2] + points[1::2]) / 2, (values[:, :pairs:2] + values[:, 1::2]) / 2
        size *= 2
    return bends


def _group_starts(bends: list[Array], tolerance: float, count: int) -> Array:
    """Two groups are joined if each is whole and neither lies on a bend."""
    is_start, is_whole = np.ones(count, bool), np.ones(count, bool)
    for level, bend in enumerate(bends):
        is_whole &= bend <= tolerance
        is_whole = is_whole[: len(is_whole) // 2 * 2 : 2] & is_whole[1::2]
        is_start[(2 * np.flatnonzero(is_whole) + 1) << level] = False
    starts = np.flatnonzero(is_start)
    # A bend that noise just hides would still bias the means. In a quarter of a group, it is 16 times as small.
    return np.unique(starts + np.outer(range(4), np.diff(starts, append=count)) // 4)


def _means(readings: Readings, values: Array, starts: Array) -> Readings:
    sizes, axis = np.diff(starts, append=values.shape[1]), readings.axis
    counts = np.column_stack([np.add.reduceat(present, starts, dtype=int) for present in readings.present.T])
    means = np.where(counts > 0, (np.add.reduceat(values, starts, axis=1) / sizes).T, np.nan)
    middles = np.add.reduceat(axis.to_numpy(), starts) / sizes
    measured = readings.measured[starts].copy(data=means).assign_coords({axis.name: (axis.name, middles, axis.attrs)})
    # The error of the last digit averages out only if noise makes that digit flicker.
    flickers = readings.noise[0] > 1.5 * readings.least_noise
    return replace(
        readings,
        measured=measured.assign_attrs(rows=values.shape[1]),
        noise=readings.noise[starts] / np.sqrt(np.maximum(counts, 1)),
        least_noise=readings.least_noise / np.where(flickers, np.sqrt(sizes.max()), 1),
    )
