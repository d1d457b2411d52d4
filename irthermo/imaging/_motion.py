"""Whether the spot stays in one place."""

import numpy as np

from irthermo._core.arrays import Array, evenly_spaced
from irthermo.imaging._rings import PixelRings
from irthermo.imaging._switch_times import half_radius

# A move counts if it is over both of these: pixels, and a share of the spot's radius at half height.
_LEAST_PIXELS, _LEAST_SHARE = 0.3, 0.04
_MOST_PIXELS = 3000


def spot_motion(blocks: Array, usable: Array, offsets: Array) -> float:
    """Return the distance in pixels between the farthest places that the spot takes, or 0 if that is negligible."""
    rings = PixelRings(usable, offsets)
    if len(rings.radius) < 4 or len(blocks) < 3:
        return 0.0
    profiles = rings.average_blocks(blocks)
    size = half_radius(profiles, rings.radius)
    contrast = np.average(profiles, 1, rings.pixels * (rings.radius <= size)) - profiles[:, -1]
    coolest = contrast.argmin()
    near = rings.members[rings.radius[rings.cell] < max(5, 2 * size)]
    near = near[evenly_spaced(len(near), _MOST_PIXELS)]
    if len(near) < 16:
        return 0.0
    # The coolest block is subtracted, which removes the camera's fixed pattern.
    images = blocks.reshape(len(blocks), -1)[:, near]
    shifts = [
        _shift(images[block] - images[coolest], offsets.ravel()[near], rings.radius, profile)
        for block, profile in enumerate(profiles - profiles[coolest])
        if contrast[block] - contrast[coolest] > 0.15 * np.ptp(contrast)
    ]
    if len(shifts) < 2:
        return 0.0
    places, stderrs = np.array(shifts).T
    apart = np.abs(places - places[:, None])
    significant = apart - 4 * np.hypot(stderrs.real, stderrs.real[:, None])
    return (
        float(apart.flat[significant.argmax()]) if significant.max() > max(_LEAST_PIXELS, _LEAST_SHARE * size) else 0.0
    )


def _shift(image: Array, offsets: Array, radii: Array, profile: Array) -> tuple[complex, float]:
    """Return how far the round profile must move to fit the image, and the standard error of that.

    A tilted plane and an oval are fitted beside it, since neither is a move.
    """
    distance, toward = np.abs(offsets), np.exp(1j * np.angle(offsets))
    slope = np.interp(distance, radii, np.gradient(profile, radii))
    parts = np.array([-slope * toward, offsets, slope * distance * toward**2])
    basis = np.column_stack([*parts.real, *parts.imag, np.ones(len(image))])
    left = image - np.interp(distance, radii, profile)
    inverse = np.linalg.pinv(basis.T @ basis, hermitian=True)
    weights = inverse @ (basis.T @ left)
    stderr = np.std(left - basis @ weights) * np.sqrt(max(inverse[0, 0], inverse[3, 3]))
    return complex(weights[0], weights[3]), float(stderr)
