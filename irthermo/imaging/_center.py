"""Finding the spot, and its centre to a small part of a pixel."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.interpolate import BSpline
from scipy.ndimage import label
from scipy.optimize import least_squares

from irthermo._core.arrays import Array
from irthermo.imaging._bad_pixels import median_filter
from irthermo.imaging._homography import Projection

_MOST_PIXELS = 6000  # more than these do not place the centre usefully better
# A spot stands above its surroundings by this many times the scatter about its radial profile.
_LEAST_CONTRAST = 8.0


def fit_spot_center(blocks: Array, usable: Array, projection: Projection) -> tuple[float, float] | None:
    """Return the (row, column) of a round or oval patch that warms or cools, or None if there is none."""
    centers = (_fit_center(image, usable, outline, projection) for image, outline in changing_patterns(blocks, usable))
    return next(filter(None, centers), None)


def changing_patterns(blocks: Array, usable: Array) -> Iterator[tuple[Array, Array]]:
    """Yield maps of what changes together, strongest first, each as it is and smoothed.

    ``blocks`` are means over stretches of time, less each pixel's own mean. The maps are their principal components.
    The heated patch is the first, unless the scene itself changes more.
    """
    if len(blocks) < 2 or usable.sum() < 16:
        return
    weight = usable.astype(np.float32)
    coverage = np.maximum(cv2.GaussianBlur(weight, (0, 0), 1.5), 1e-3)
    smooth = np.empty_like(blocks)
    for block, target in zip(blocks, smooth, strict=True):
        # The median is the camera's drift. Smoothing lifts a small spot above the noise of a large frame.
        target[:] = cv2.GaussianBlur((block - np.median(block[usable])) * weight, (0, 0), 1.5) / coverage
    flat = smooth.reshape(len(blocks), -1)
    strengths, time_courses = np.linalg.eigh((flat @ flat.T).astype(float))
    for time_course in time_courses.T[strengths > 2 * max(0, np.quantile(strengths, 0.5, method="lower"))][::-1][:3]:
        outline, detail = (np.tensordot(time_course.astype(np.float32), maps, 1) for maps in (smooth, blocks))
        outline = median_filter(outline, 3)
        outline -= np.median(outline)
        sign = 1 if outline.max() >= -outline.min() else -1
        # A spot that fills the frame may stand out less than the corners do, so try the other sign too.
        for side in (sign, -sign):
            yield side * detail, side * outline


def strongest_patch(outline: Array) -> Array:
    """Return the pixels (count, 2) of the patch above half of the peak that has the most area × mean²."""
    patches, _ = label(outline > outline.max() / 2, np.ones((3, 3)))
    numbers, values = patches[patches > 0] - 1, outline[patches > 0]
    return np.argwhere(patches == 1 + np.argmax(np.bincount(numbers, values) ** 2 / np.bincount(numbers)))


def _fit_center(image: Array, usable: Array, outline: Array, projection: Projection) -> tuple[float, float] | None:
    """Move the centre until a spline in radius fits best. Unlike a centroid, this does not mind a cut spot."""
    peak = outline.max()
    if peak <= 0:
        return None
    patch = strongest_patch(outline)
    center = np.average(patch, axis=0, weights=outline[tuple(patch.T)])
    # Saturation may have taken the middle, and the frame may have taken a side.
    width = np.ptp(patch, axis=0).max() + 1
    reach = max(7, 1.3 * width)
    for _ in range(2):
        rows, columns = np.ogrid[: usable.shape[0], : usable.shape[1]]
        near = np.argwhere(usable & (np.hypot(rows - center[0], columns - center[1]) < reach))
        if len(near) < 16:
            return None
        near = near[np.random.default_rng(0).permutation(len(near))[:_MOST_PIXELS]]
        pieces = int(np.clip(np.ptp(np.hypot(*(near - center).T)), 3, 20))
        spot = _RadialSpline(projection, projection.locate(*near.T), image[tuple(near.T)].astype(float) / peak, pieces)
        center = spot.best(center, image.shape)
    shape, (misfit, radial, offsets) = center, spot.fit(center)
    # A grain or a tilt makes the spot oval, which pulls the centre of a cut spot, and hides a whole one.
    if abs(np.mean(misfit * np.exp(2j * np.angle(offsets)))) > 0.25 * misfit.std():
        oval = spot.best(np.append(center, [0, 0]), image.shape)
        shape = oval if spot.fit(oval)[0].std() < 0.7 * misfit.std() else center
        misfit, radial, offsets = spot.fit(shape)
    by_radius = radial[np.argsort(np.abs(offsets))]
    core, rim = by_radius[: max(3, len(near) // 50)], by_radius[-len(near) // 4 :]
    # A beam may have a dark centre.
    contrast = max(core.mean(), by_radius[: len(near) // 5].mean()) - rim.mean()
    return (float(shape[0]), float(shape[1])) if contrast > _LEAST_CONTRAST * misfit.std() else None


@dataclass(frozen=True)
class _RadialSpline:
    """A model of the spot's image: a spline in radius, plus a tilted plane.

    Its parameters, called ``shape``, are the centre's row and column, and for an oval spot two more. The plane allows
    for a sample that warms more on one side, which would otherwise pull the centre that way.
    """

    projection: Projection
    places: Array
    values: Array
    pieces: int

    def best(self, start: Array, frame: tuple[int, ...]) -> Array:
        limits = np.array([[-0.5 * frame[0], -0.5 * frame[1], -0.4, -0.4], [1.5 * frame[0], 1.5 * frame[1], 0.4, 0.4]])
        scatter = np.median(np.abs(self.fit(start)[0]))
        return least_squares(
            lambda shape: self.fit(shape)[0], start, bounds=limits[:, : len(start)], loss="soft_l1",
            f_scale=3 * scatter + 1e-6, xtol=1e-6, ftol=1e-6, max_nfev=40,
        ).x  # fmt: skip

    def fit(self, shape: Array) -> tuple[Array, Array, Array]:
        """Return the misfit, the spline alone, and the offsets from the centre once the oval is made round."""
        offsets = self.places - self.projection.locate(shape[0], shape[1])
        if len(shape) > 2:
            offsets = offsets - complex(*shape[2:]) * offsets.conj()
        radii = np.abs(offsets)
        knots = np.pad(np.linspace(radii.min(), radii.max() + 1e-9, self.pieces + 1), 3, mode="edge")
        plane = np.column_stack([offsets.real, offsets.imag]) / radii.max()
        basis = np.hstack([BSpline.design_matrix(radii, knots, 3, extrapolate=True).toarray(), plane])
        weights = np.linalg.solve(basis.T @ basis + 1e-9 * np.eye(basis.shape[1]), basis.T @ self.values)
        return basis @ weights - self.values, basis[:, :-2] @ weights[:-2], offsets
