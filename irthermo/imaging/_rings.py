"""Means over rings one pixel wide, or over sectors of them."""

from collections.abc import Iterable

import cv2
import numpy as np
from scipy.sparse import csc_array, csr_array

from irthermo._core.arrays import Array


class PixelRings:
    """The usable pixels around a centre, sorted into rings, or into cells if those are cut in ``sectors``.

    ``offsets`` are complex, and lengths are in pixels. A grain looks the same after half a turn, so opposite
    sectors are one cell, in which a small error of the centre cancels. Real offsets are distances from a line, and
    each ring is then a pair of strips beside it.
    """

    def __init__(self, usable: Array, offsets: Array, sectors: int = 1) -> None:
        radii = np.sqrt(offsets.real**2 + offsets.imag**2).ravel()
        # Rings stop at half the shorter side: the corners see little of the spot and much of all else.
        reach = max(1, min(usable.shape) // 2) if np.iscomplexobj(offsets) else max(usable.shape)
        self.members = np.flatnonzero(usable.ravel() & (radii < reach))
        self._offsets, radii = offsets.ravel()[self.members], radii[self.members]
        labels = radii.astype(int) * sectors
        if sectors > 1:
            labels += np.floor(np.angle(self._offsets) / np.pi * sectors).astype(int) % sectors
        counts = np.bincount(labels)
        labels, cell, self.pixels = np.flatnonzero(counts), (np.cumsum(counts > 0) - 1)[labels], counts[counts > 0]
        self.cell, self.sectors = cell, sectors
        self.ring, self.angle = labels // sectors, (labels % sectors + 0.5) * np.pi / sectors
        shares = 1 / self.pixels[cell]
        self.radius = np.bincount(cell, shares * radii)
        deviations = radii - self.radius[cell]
        self.spread = np.sqrt(np.bincount(cell, shares * deviations**2))
        self.skewness = np.bincount(cell, shares * deviations**2 * deviations) / np.maximum(self.spread, 1e-3) ** 3

    def turns(self, harmonics: int) -> Array:
        """Return the weights of each cell's two points that give the mean of f(r) exp(2imθ), as
        (harmonics, cells, 2).
        """
        points, weights = two_point_rule(self.radius, self.spread, self.skewness)
        outward = (np.abs(self._offsets) - self.radius[self.cell]) / np.maximum(points[1] - points[0], 1e-6)[self.cell]
        shares = (weights[:, self.cell] + [-outward, outward]) / self.pixels[self.cell]
        turn = np.exp(2j * np.angle(self._offsets))
        phases = np.vander(turn, harmonics, increasing=True)
        sums = [csr_array((share, (self.cell, np.arange(len(turn))))) @ phases for share in shares]
        return np.array(sums).T

    def average(self, chunks: Iterable[Array], count: int, reference: Array) -> Array:
        """Return the mean of each cell in each of the ``count`` frames, leaving out NaN.

        Sums are taken of the change from the ``reference`` image. That keeps float32 precise, and keeps a pixel that is
        missing for a moment from moving the mean by its own fixed offset.
        """
        shape = len(self.pixels), reference.size
        exact_mean = csc_array((1 / self.pixels[self.cell], (self.cell, self.members)), shape)
        mean = exact_mean.astype(reference.dtype)
        level = exact_mean @ reference.ravel().astype(float)
        del exact_mean  # of a large frame, it takes more memory than the frames in hand
        means, first, by_frame = np.empty((count, len(self.pixels))), 0, reference[:0]
        for chunk in chunks:
            if len(by_frame) != len(chunk):  # fresh memory would cost more than the sums do
                by_frame, changes = (
                    np.empty(chunk.shape, reference.dtype),
                    np.empty((reference.size, len(chunk)), reference.dtype),
                )
            np.subtract(chunk, reference, out=by_frame, casting="same_kind")
            # With the frames of one pixel side by side, the sparse product runs at the speed of memory.
            cv2.transpose(by_frame.reshape(len(chunk), -1), changes)
            averaged = mean @ changes
            if np.isnan(averaged).any():
                present = ~np.isnan(changes)
                with np.errstate(invalid="ignore"):
                    averaged = (mean @ np.where(present, changes, 0)) / (mean @ present.astype(reference.dtype))
            means[first : first + len(chunk)] = averaged.T
            first += len(chunk)
        means += level
        return means

    def average_blocks(self, blocks: Array) -> Array:
        """Return the same for a few images that lie about zero."""
        chunks = np.array_split(blocks, min(len(blocks), 1 + blocks.size // 500_000))
        return self.average(chunks, len(blocks), np.zeros_like(blocks[0]))

    def average_stack(self, frames: Array) -> Array:
        """Return the same for frames that are in memory."""
        from irthermo.imaging._cell_sums import cell_sums

        precision = np.result_type(frames.dtype, np.float32).newbyteorder("=")
        count = len(self.pixels)
        cell_of, means = np.full(frames[0].size, count, np.uint32), np.empty((len(frames), count))
        cell_of[self.members] = self.cell
        for first in range(0, len(frames), 32):
            chunk = np.ascontiguousarray(frames[first : first + 32], precision).reshape(-1, frames[0].size)
            sums, counts = cell_sums(chunk, cell_of, count), self.pixels
            if np.isnan(sums).any():
                present = ~np.isnan(chunk)
                sums = cell_sums(np.where(present, chunk, 0), cell_of, count)
                counts = cell_sums(present.astype(precision), cell_of, count)
            with np.errstate(invalid="ignore"):
                means[first : first + 32] = sums / counts
        return means


def pixels_with_values(frames: Array) -> Array:
    """Return which pixels have a value in any frame."""
    present = ~np.isnan(frames[0])
    return present if present.all() else ~np.isnan(np.fmin.reduce(frames))


def two_point_rule(mean: Array, spread: Array, skewness: Array) -> tuple[Array, Array]:
    """Return two points and their weights, each (2, n), that average any cubic as a set with these moments does."""
    root = np.sqrt(1 + skewness**2 / 4)
    below, above = skewness / 2 - root, skewness / 2 + root
    return mean + spread * np.array([below, above]), np.array([above, -below]) / (2 * root)
