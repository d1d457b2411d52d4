"""The modes of a coarse and a fine set of rings side by side, so that one calculation serves both.

The error of rings and steps is of second order, so 4/3 of the fine solution less 1/3 of the coarse one is far better
than either (Richardson's extrapolation). That sum is part of the matrix from the modes to the rings.
"""

import functools
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from irthermo._core.arrays import Array
from irthermo.physics._spot.rings import Rings, by_harmonic, cubic_matrix


@dataclass(frozen=True)
class Modes:
    """The modes of one set of rings, or of two. Values are always those of the finest rings."""

    sets: tuple[Rings, ...]  # the coarse one first
    eigenvalues: Array
    to_rings: Array  # (harmonics, modes, rings)
    to_modes: Array  # (rings, modes), for a round profile

    @property
    def rings(self) -> Rings:
        return self.sets[-1]

    @functools.cached_property
    def parts(self) -> list[slice]:
        """The modes that belong to each set."""
        ends = np.cumsum([0, *(len(rings.eigenvalues) for rings in self.sets)])
        return [slice(first, last) for first, last in pairwise(ends.tolist())]

    def harmonics(self, amplitudes: Array) -> Array:
        """Return the factor of cos 2mθ in each ring, (..., harmonics, rings)."""
        return by_harmonic(amplitudes, self.rings.to_harmonics, self.to_rings)


@functools.lru_cache(maxsize=8)
def modes_of(*sets: Rings) -> Modes:
    """Return the modes of one set of rings, or of a set and the same with each ring cut in two."""
    if len(sets) == 1:
        return Modes(sets, sets[0].eigenvalues, sets[0].to_rings, sets[0].to_modes[0])
    coarse, fine = sets
    to_fine = cubic_matrix(coarse.nodes, fine.nodes).toarray().T
    # A coarse ring holds the mean of its two halves.
    from_fine = np.repeat(coarse.to_modes[0] / coarse.areas[:, None], 2, axis=0) * fine.areas[:, None]
    return Modes(
        sets,
        np.concatenate([coarse.eigenvalues, fine.eigenvalues]),
        np.concatenate([-1 / 3 * coarse.to_rings @ to_fine, 4 / 3 * fine.to_rings], axis=1),
        np.hstack([from_fine, fine.to_modes[0]]),
    )
