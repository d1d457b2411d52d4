"""Ring control volumes, and the modes of conduction between them.

With a grain, each direction of the wave vector is a round problem with its own diffusivity. A cosine transform over
the directions gives the part that goes as cos 2mθ, but as a Hankel transform of order 0; ``_raise_order`` makes that
one of order 2m. So the same rings serve, and the air, which has no grain, still sees only the wave number.

Under a line, heat spreads in one dimension, and each ring is a pair of strips.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.sparse import csr_array
from scipy.special import eval_legendre

from irthermo._core.arrays import Array
from irthermo.physics._beams import BeamShape

# Beside the beam each ring is wider than the last by this share. Beyond e^_NEAR widths that share grows too.
_GROWTH, _NEAR = 0.09, 2.5
_OTHERS = np.array([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]])


@dataclass(frozen=True, eq=False)  # compared by identity, so that rings can be the key of a cache
class Rings:
    """Rings in units of a length of the caller's choice, so that one set serves every beam radius.

    Amplitudes are (..., directions, modes). A round sheet has one direction.
    """

    edges: Array
    areas: Array  # or the widths of strips
    nodes: Array  # squared radius at which a parabola equals its mean over the ring
    eigenvalues: Array  # each mode's squared wave number
    to_rings: Array  # (harmonics, modes, rings)
    to_modes: Array  # (harmonics, rings, modes)
    angles: Array  # of the directions, from the grain
    to_angles: Array  # (harmonics, directions): cos 2mθ
    to_harmonics: Array  # its inverse

    def values(self, amplitudes: Array) -> Array:
        """Return the value in each ring at each of the angles, as (..., directions, rings)."""
        harmonics = by_harmonic(amplitudes, self.to_harmonics, self.to_rings)
        return harmonics if len(self.angles) == 1 else self.to_angles.T @ harmonics

    def amplitudes(self, values: Array) -> Array:
        """Invert ``values``."""
        harmonics = by_harmonic(values, self.to_harmonics, self.to_modes)
        return harmonics if len(self.angles) == 1 else self.to_angles.T @ harmonics

    def interpolation(self, squares: Array) -> tuple[Array, Array]:
        """Return the four rings around each squared radius, and their weights in a cubic in r², both (..., 4)."""
        return cubic(self.nodes, np.minimum(squares, self.edges[-1] ** 2))


def cubic(nodes: Array, points: Array) -> tuple[Array, Array]:
    """Return the four nodes around each point, and their weights in the cubic through them, both (..., 4)."""
    near = np.clip(np.searchsorted(nodes, points) - 2, 0, len(nodes) - 4)[..., None] + np.arange(4)
    others = nodes[near[..., _OTHERS]]
    factors = (points[..., None, None] - others) / (nodes[near][..., None] - others)
    return near, factors[..., 0] * factors[..., 1] * factors[..., 2]


def cubic_matrix(nodes: Array, points: Array) -> csr_array:
    """Return the matrix that interpolates values at the nodes to the points, by those cubics."""
    near, shares = cubic(nodes, points)
    return csr_array((shares.ravel(), near.ravel(), np.arange(0, near.size + 1, 4)), (len(points), len(nodes)))


def by_harmonic(values: Array, to_harmonics: Array, matrices: Array) -> Array:
    """Turn values (..., directions, n) into harmonics, and multiply each of those by its own matrix (n, m)."""
    if len(matrices) == 1:
        products = values.reshape(-1, values.shape[-1]) @ matrices[0]
    else:
        harmonics = to_harmonics.T @ values.reshape(-1, *values.shape[-2:])
        products = (harmonics.swapaxes(0, 1) @ matrices).swapaxes(0, 1)
    return products.reshape(*values.shape[:-1], matrices.shape[-1])


def rings_for(
    shape: BeamShape, reach: float, rim: float, clamped: bool, fineness: float, split: int, directions: int
) -> Rings:
    """Return rings out to the ``rim``, or to beyond the ``reach`` of the heat if that is nearer, each ``split`` in
    parts.

    The edges never move: rings are only added at the outside, where one begins with no width or with no heat in it. So
    a fit sees a smooth model without a mesh fixed in advance.
    """
    reach = 2 ** (math.ceil(2 * math.log2(reach)) / 2)  # in coarse steps, so that the cache serves
    outer, growth = min(reach, rim), _GROWTH / fineness
    geometry = shape.dimensions, directions
    return _decompose(shape.focus, shape.focus_width, outer, clamped and rim < reach, growth, split, geometry)


@functools.lru_cache(maxsize=32)
def _decompose(
    focus: float, focus_width: float, outer: float, clamped: bool, growth: float, split: int, geometry: tuple[int, int]
) -> Rings:
    dimensions, directions = geometry
    start, stop = _NEAR * np.arcsinh(np.arcsinh((np.array([0, outer]) - focus) / focus_width) / _NEAR)
    if focus:  # put an edge on a top hat's rim
        growth = -start / round(-start / growth)
    edges = focus + focus_width * np.sinh(_NEAR * np.sinh(subdivided(start, stop, growth, split) / _NEAR))
    edges[[0, -1]] = 0, outer
    inside, outside = edges[:-1], edges[1:]
    if dimensions == 2:
        areas, perimeters, nodes = np.pi * np.diff(edges**2), 2 * np.pi * outside, (inside**2 + outside**2) / 2
    else:
        areas, perimeters = 2 * np.diff(edges), np.full(len(outside), 2.0)
        nodes = (inside**2 + inside * outside + outside**2) / 3
    roots = np.sqrt(areas)
    # Perimeter times gradient, with dT/dr = 2 r dT/d(r²), across each edge from the centre to the rim.
    conductances = np.concatenate([[0], perimeters * 2 * outside / np.diff(nodes, append=outer**2)])
    if not clamped:
        conductances[-1] = 0.0
    eigenvalues, vectors = eigh_tridiagonal(
        (conductances[:-1] + conductances[1:]) / roots**2, -conductances[1:-1] / (roots[:-1] * roots[1:])
    )
    if not clamped:
        eigenvalues[0] = 0.0  # an insulated sheet keeps its heat exactly, whatever the rounding
    to_rings = np.array([_raise_order(edges, order) @ (vectors / roots[:, None]) for order in range(directions)])
    angles = (np.arange(directions) + 0.5) * np.pi / (2 * directions)
    to_angles = np.cos(2 * np.outer(np.arange(directions), angles))
    to_modes = to_rings * roots[:, None] ** 2
    to_rings, to_harmonics = to_rings.swapaxes(1, 2).copy(), np.linalg.inv(to_angles)
    return Rings(edges, areas, nodes, eigenvalues, to_rings, to_modes, angles, to_angles, to_harmonics)


def subdivided(start: float, stop: float, step: float, split: int) -> Array:
    """Return whole steps from the start and a last short one, each cut into equal parts."""
    whole = np.append(np.arange(start, max(stop - 1e-3 * step, start + 1e-9 * step), step), stop)
    return np.interp(np.arange((len(whole) - 1) * split + 1) / split, np.arange(len(whole)), whole)


def _raise_order(edges: Array, m: int) -> Array:
    """Return the matrix that turns ring means of J0(q r) into those of (-1)^m J2m(q r), for every q.

    It follows from J2m + J2m+2 = 2 (2m + 1) J2m+1 / x, and the Hankel transform of a Zernike polynomial.
    """
    identity = np.eye(len(edges) - 1)
    if not m:
        return identity
    points, weights = np.polynomial.legendre.leggauss(3)
    squares = edges[:-1] ** 2 + np.outer((1 + points) / 2, np.diff(edges**2))
    x = 2 * np.minimum(edges**2 / squares[..., None], 1) - 1
    return identity - np.tensordot(weights / 4, np.diff(eval_legendre(m, x) + eval_legendre(m - 1, x)), 1)
