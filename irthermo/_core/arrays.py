"""The array type, and statistics that several layers share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def noise_of_trace(values: Array) -> float:
    """Return the standard deviation of the white noise on a smooth trace with a few kinks, from second differences."""
    bends = np.abs(np.diff(values[np.isfinite(values)], 2))
    if bends.size == 0:
        return 0.0
    # The smaller nine tenths leave out the kinks. Unlike a median, they survive coarsely rounded values.
    count = max(1, round(0.9 * bends.size))
    smaller = np.partition(bends, count - 1)[:count]
    return float(np.sqrt(np.mean(smaller**2) / 6) / 0.79)  # 0.79: the same share of a normal distribution


def share_of_sign_changes(differences: Array) -> float:
    """Return the share of neighbours with opposite signs. Of white noise's fourth differences it is 0.8."""
    return float(np.mean(differences[1:] * differences[:-1] < 0))


def selection(kept: Array) -> Array | slice:
    """Return an index for this mask. If the kept items are adjacent it is a slice, which copies nothing."""
    places = np.flatnonzero(kept)
    return slice(places[0], places[-1] + 1) if places.size and np.ptp(places) < places.size else places


def evenly_spaced(count: int, most: int) -> Array:
    """Return up to ``most`` evenly spaced indices below ``count``, including the first and the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))
