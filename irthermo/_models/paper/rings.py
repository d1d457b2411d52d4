"""Ring control volumes, and the modes of conduction between them."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh_tridiagonal

from irthermo._core.arrays import Array
from irthermo._models.paper.beams import Shape

# Far from the beam each ring is wider than the last by this share.
_GROWTH = 0.025


@dataclass(frozen=True)
class Rings:
    """Rings in units of a length of the caller's choice, so that one set serves every beam radius."""

    edges: Array
    nodes: Array  # squared radius at which a parabola equals its mean over the ring
    eigenvalues: Array  # each mode's squared wave number
    to_rings: Array  # (rings, modes)
    to_modes: Array  # (modes, rings)

    @property
    def areas(self) -> Array:
        return np.pi * np.diff(self.edges**2)

    def modes_at(self, radii: Array) -> Array:
        """Each mode's value at these radii, (radii, modes), from a cubic in r² through the nearest rings."""
        squares = np.minimum(np.abs(radii), self.edges[-1]) ** 2
        first = np.clip(np.searchsorted(self.nodes, squares) - 2, 0, len(self.nodes) - 4)
        near = first[:, None] + np.arange(4)
        nodes = self.nodes[near]
        weights = np.ones_like(nodes)
        for shift in (1, 2, 3):
            other = np.roll(nodes, shift, axis=1)
            weights *= (squares[:, None] - other) / (nodes - other)
        return np.einsum("rn,rnm->rm", weights, self.to_rings[near])


def rings_for(shape: Shape, reach: float, rim: float, clamped: bool, refinement: float) -> Rings:
    """Rings out to the ``rim``, or to beyond the ``reach`` of the heat if that is nearer.

    The edges never move: rings are only added at the outside, where one begins with no width or with no
    heat in it. So a fit sees a smooth model without a mesh fixed in advance.
    """
    reach = 2 ** (math.ceil(2 * math.log2(reach)) / 2)  # in coarse steps, so that the cache serves
    return _decompose(shape, min(reach, rim), clamped and rim < reach, _GROWTH / refinement)


@functools.lru_cache(maxsize=8)
def _decompose(shape: Shape, outer: float, clamped: bool, growth: float) -> Rings:
    start, stop = np.arcsinh((np.array([0, outer]) - shape.focus) / shape.focus_width)
    if shape.focus:  # put an edge on a top hat's rim
        growth = -start / round(-start / growth)
    inner = shape.focus + shape.focus_width * np.sinh(np.arange(start + growth, stop - 1e-3 * growth, growth))
    edges = np.concatenate([[0], inner, [outer]])
    nodes = (edges[:-1] ** 2 + edges[1:] ** 2) / 2
    roots = np.sqrt(np.pi * np.diff(edges**2))
    # Perimeter times gradient, 2 pi r dT/dr = 4 pi r² dT/d(r²), across each edge from the centre to the rim.
    conductances = np.concatenate([[0], 4 * np.pi * edges[1:] ** 2 / np.diff(nodes, append=outer**2)])
    conductances[-1] *= clamped
    eigenvalues, vectors = eigh_tridiagonal(
        (conductances[:-1] + conductances[1:]) / roots**2, -conductances[1:-1] / (roots[:-1] * roots[1:])
    )
    if not clamped:
        eigenvalues[0] = 0.0  # an insulated sheet keeps its heat exactly, whatever the rounding
    return Rings(edges, nodes, eigenvalues, vectors / roots[:, None], vectors.T * roots)
