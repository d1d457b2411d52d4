"""Sums over the pixels of each ring, with a compiled loop."""

import cv2
import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.compiling import compiled

_TILE = 4096  # pixels; a few dozen frames of so many fit in the processor's cache


def cell_sums(frames: Array, cell_of: Array, count: int) -> Array:
    """Return (frames, cells) from (frames, pixels). A pixel whose cell is ``count`` is left out."""
    sums = np.zeros((count, len(frames)))
    for first in range(0, len(cell_of), _TILE):
        tile = slice(first, first + _TILE)
        # With the frames of one pixel side by side, the processor adds several at once.
        _add_pixels(cv2.transpose(frames[:, tile]), cell_of[tile], sums)
    return sums.T


@compiled
def _add_pixels(pixels: Array, cell_of: Array, sums: Array) -> None:
    for pixel in range(len(pixels)):
        cell = cell_of[pixel]
        if cell < len(sums):
            for frame in range(pixels.shape[1]):
                sums[cell, frame] += pixels[pixel, frame]
