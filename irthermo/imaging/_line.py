"""Finding a heated line in any direction, and the stretch along which it is even."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import least_squares

from irthermo._core.arrays import Array, evenly_spaced
from irthermo.imaging._center import changing_patterns, strongest_patch
from irthermo.imaging._homography import Projection

_LEAST_ELONGATION, _LEAST_CONTRAST = 2.0, 5.0


@dataclass(frozen=True)
class Line:
    center: tuple[float, float]  # a (row, column) on it
    across: complex  # the direction of its normal, as in ``Projection``
    even: Array  # the pixels beside the part of it that is far from its ends


def fit_line(blocks: Array, usable: Array, projection: Projection) -> Line | None:
    """Return the long, straight patch that warms or cools, or None if there is none."""
    lines = (_fitted(image, usable, outline, projection) for image, outline in changing_patterns(blocks, usable))
    return next(filter(None, lines), None)


def _fitted(image: Array, usable: Array, outline: Array, projection: Projection) -> Line | None:
    if outline.max() <= 0:
        return None
    patch = strongest_patch(outline)
    centroid = tuple(patch.mean(axis=0))
    offsets = projection.offsets(usable.shape, centroid)
    own = offsets[tuple(patch.T)]
    across = 1j * np.exp(0.5j * np.angle(np.sum(own**2)))
    width, length = np.ptp((own / across).real) + 1, np.ptp((own / across).imag) + 1
    along, (first, last) = (offsets / across).imag, np.quantile((own / across).imag, [0, 1])
    ridge = along[np.abs((offsets / across).real) < 1]
    # Heat also flows along the line near an end. One that leaves the frame is taken to go on.
    margins = np.where([first > ridge.min() + 2, last < ridge.max() - 2], 0.3 * length, -np.inf)
    if length < _LEAST_ELONGATION * width and np.isfinite(margins).any():
        return None
    even = (along >= first + margins[0]) & (along <= last - margins[1])
    near = np.flatnonzero(usable & even & (np.abs((offsets / across).real) < max(6, 1.5 * width)))
    near = np.random.default_rng(0).permutation(near)[evenly_spaced(len(near), 6000)] if len(near) >= 32 else near[:0]
    if not near.size:
        return None
    places, values = offsets.ravel()[near] / across, image.ravel()[near] / outline.max()
    pieces = int(np.clip(np.abs(places.real).max() / 1.5, 2, 15))

    def misfit(change: Array) -> Array:
        """Fit a spline in the distance from a line that is shifted and turned by this much."""
        signed = (places * np.exp(-1j * change[1] / length)).real - change[0]
        knots = np.pad(np.linspace(0, np.abs(places.real).max(), pieces + 1), 3, mode="edge")
        basis = BSpline.design_matrix(np.abs(signed), knots, 3, extrapolate=True).toarray()
        basis = np.column_stack([basis, signed / width])
        return basis @ np.linalg.solve(basis.T @ basis + 1e-9 * np.eye(basis.shape[1]), basis.T @ values) - values

    best = least_squares(misfit, np.zeros(2), xtol=1e-6, ftol=1e-6, max_nfev=40)
    if _LEAST_CONTRAST * best.fun.std() > np.ptp(values + best.fun):
        return None
    across *= np.exp(1j * best.x[1] / length)
    # From a shift on the sample back to pixels, which a tilted camera skews.
    down, right = (projection.locate(*np.add(centroid, step)) - projection.locate(*centroid) for step in np.eye(2))
    shift = best.x[0] * across
    moved = np.linalg.solve([[down.real, right.real], [down.imag, right.imag]], [shift.real, shift.imag])
    row, column = np.add(centroid, moved).tolist()
    return Line((row, column), complex(across), even)
