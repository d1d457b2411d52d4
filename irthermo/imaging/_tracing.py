"""The values of frames in a box and along a line."""

import warnings
from collections.abc import Sequence

import numpy as np

from irthermo._core.arrays import Array

STATISTICS = ("mean", "minimum", "maximum", "std")


def in_box(frames: Array, box: Sequence[Sequence[int]]) -> Array:
    """Return the ``STATISTICS`` of each frame's pixels in [[first row, last row], [first column, last column]].

    Missing pixels are left out. The result is (frames, 4).
    """
    (top, bottom), (left, right) = box
    pixels = frames[:, top : bottom + 1, left : right + 1].astype(float).reshape(len(frames), -1)
    mean = pixels.mean(axis=1)
    if np.isfinite(mean).all():
        return np.column_stack([mean, pixels.min(axis=1), pixels.max(axis=1), pixels.std(axis=1)])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a box with no pixel gives NaN
        return np.column_stack([reduce(pixels, axis=1) for reduce in (np.nanmean, np.nanmin, np.nanmax, np.nanstd)])


def line_places(start: Sequence[float], end: Sequence[float]) -> Array:
    """Return (rows, columns) of evenly spaced places from one end of a line to the other, at most a pixel apart."""
    return np.linspace(start, end, int(np.ceil(np.hypot(*np.subtract(end, start)) - 1e-9)) + 1).T


def at_places(frames: Array, places: Array) -> Array:
    """Interpolate each frame linearly at these (rows, columns). The result is (frames, places)."""
    (top, left), (bottom, right) = (edge(np.round(places, 9)).astype(int) for edge in (np.floor, np.ceil))
    down, across = places - (top, left)
    upper = (1 - across) * frames[:, top, left] + across * frames[:, top, right]
    lower = (1 - across) * frames[:, bottom, left] + across * frames[:, bottom, right]
    return (1 - down) * upper + down * lower
