"""Frames in which something passed in front of the sample."""

import numpy as np
from scipy.ndimage import median_filter

from irthermo._core.arrays import Array

_PART = 1000  # frames; copies of a long recording's profiles would take much memory


def find_obstructions(temperature: Array, pixels: Array) -> list[slice]:
    """Return the short stretches in which profiles (times, rings) jump away, and then return to where they were.

    Heat does not leave so abruptly. Even so, a jump up at the centre alone is left to be a short pulse.
    """
    if len(temperature) < 20:
        return []

    def shapes(start: int, stop: int) -> Array:
        part = temperature[start:stop]
        return np.asarray((part - np.average(part, 1, pixels)[:, None]) * np.sqrt(pixels))

    parts = (shapes(start, start + _PART + 1) for start in range(0, len(temperature) - 1, _PART))
    changes = np.concatenate([np.linalg.norm(np.diff(part, axis=0), axis=1) for part in parts])
    jumps = np.flatnonzero(changes > 6 * np.maximum(median_filter(changes, 31, mode="mirror"), np.median(changes)))
    longest, found = max(10, len(temperature) // 25), list[slice]()
    for first in jumps.tolist():
        if found and first < found[-1].stop:
            continue
        last = int(jumps[jumps <= first + longest][-1])
        away = np.linalg.norm(shapes(first, last + 2) - shapes(first, first + 1), axis=1)
        if last == first or away[-1] > 0.25 * away.max() or changes[first : last + 1].max() < 0.3 * away.max():
            continue
        if min(changes[first], changes[last]) < 0.1 * away.max():
            continue
        difference = temperature[first + away.argmax()] - temperature[first]
        is_spot = (
            difference.argmax() < len(pixels) / 5
            and difference.max() > 5 * np.abs(difference[-len(pixels) // 3 :]).max()
        )
        if not is_spot:
            found.append(slice(first + 1, last + 1))
    return found
