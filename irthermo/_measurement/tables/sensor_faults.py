"""Finding the outliers in one series of readings, which are in order along their axis."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from irthermo._core.arrays import Array, noise_of_trace

_OUTLIER_RATIO = 10  # times the steps beside a reading


def is_noisy(values: Array) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(np.sum(np.diff(np.sign(steps[steps != 0])) != 0) > 0.1 * len(steps))


def outliers(values: Array, axis: Array) -> Array:
    """Return the readings, one or two in a row, that leave a trace by far more than its steps on either side."""
    rows, found = np.flatnonzero(np.isfinite(values)), np.zeros(len(values), bool)
    if len(rows) < 10:
        return found
    kept = values[rows]
    least = max(2 * noise_of_trace(kept), np.diff(np.unique(kept)).min(initial=np.ptp(kept)), 1e-4 * np.ptp(kept))
    for width in (1, 2):
        # An outlier begins with a large step, so only those places need a closer look.
        jumps = np.flatnonzero(np.abs(np.diff(kept[1 : -1 - width])) > _OUTLIER_RATIO * least)
        windows = sliding_window_view(kept, width + 4)[jumps]
        inner, beside = windows[:, 2:-2], windows[:, [0, 1, -2, -1]]
        excess = np.maximum(inner.min(axis=1) - beside.max(axis=1), beside.min(axis=1) - inner.max(axis=1))
        first = jumps[excess > _OUTLIER_RATIO * np.maximum(np.abs(np.diff(beside)).max(axis=1), least)]
        found[rows[first[:, None] + 2 + np.arange(width)]] = True
    found[rows[-1]] |= _is_first_an_outlier(kept[::-1], axis[rows][::-1], least)
    # A trace may begin with a real jump, as after a flash, but then it heads back to where it began.
    found[rows[0]] |= _is_first_an_outlier(kept, axis[rows], least) and np.ptp(kept) > 2 * np.ptp(kept[1:])
    return found


def _is_first_an_outlier(values: Array, axis: Array, least: float) -> bool:
    """Return whether the first step is far larger than those after it, which are alike."""
    steps, spacing = np.abs(np.diff(values[:6])), np.abs(np.diff(axis[:6]))
    usual = max(steps[1:].max(), least)
    if spacing[0] > 1.5 * spacing[1:].max() or steps[1] > 3 * max(steps[2:].max(), least):
        return False
    return bool(steps[0] > _OUTLIER_RATIO * usual and steps[0] > np.abs(np.diff(values[1:])).max())
