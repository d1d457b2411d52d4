"""Means over rings one pixel wide."""

from collections.abc import Iterable

import cv2
import numpy as np
from scipy.sparse import csr_array

from irthermo._core.arrays import Array


class PixelRings:
    """The usable pixels around a centre, sorted into rings. Radii are in pixels."""

    def __init__(self, usable: Array, center: tuple[float, float]) -> None:
        rows, columns = np.ogrid[: usable.shape[0], : usable.shape[1]]
        radii = np.hypot(rows - center[0], columns - center[1]).ravel()
        # Rings stop at half the shorter side: the corners see little of the spot and much of all else.
        members = np.flatnonzero(usable.ravel() & (radii < max(1, min(usable.shape) // 2)))
        radii = radii[members]
        _, ring, self.pixels = np.unique(radii.astype(int), return_inverse=True, return_counts=True)
        shares = 1 / self.pixels[ring]
        self._mean = csr_array((shares, (ring, members)), shape=(len(self.pixels), usable.size))
        self.radius = np.bincount(ring, shares * radii)
        deviations = radii - self.radius[ring]
        self.spread = np.sqrt(np.bincount(ring, shares * deviations**2))
        self.skewness = np.bincount(ring, shares * deviations**3) / np.maximum(self.spread, 1e-3) ** 3

    def average(self, chunks: Iterable[Array], reference: Array) -> Array:
        """The mean of each ring in each frame, leaving out NaN.

        Sums are taken of the change from the ``reference`` image. That keeps float32 precise, and
        keeps a pixel that is missing for a moment from moving the mean by its own fixed offset.
        """
        mean = self._mean.astype(reference.dtype)
        means = []
        for chunk in chunks:
            # With the frames of one pixel side by side, the sparse product runs at the speed of memory.
            changes = cv2.transpose((chunk - reference).reshape(len(chunk), -1))
            averaged = mean @ changes
            if np.isnan(averaged).any():
                present = ~np.isnan(changes)
                with np.errstate(invalid="ignore"):
                    averaged = (mean @ np.where(present, changes, 0)) / (mean @ present.astype(reference.dtype))
            means.append(averaged.T)
        return np.concatenate(means) + self._mean @ reference.ravel().astype(float)


def two_points(mean: Array, spread: Array, skewness: Array) -> tuple[Array, Array]:
    """Two points and their weights, each (2, n), that average any cubic as a set with these moments does."""
    root = np.sqrt(1 + skewness**2 / 4)
    below, above = skewness / 2 - root, skewness / 2 + root
    return mean + spread * np.array([below, above]), np.array([above, -below]) / (2 * root)
