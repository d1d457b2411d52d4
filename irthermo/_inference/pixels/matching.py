"""Least squares for many pixels: the best curve of the table, and then Gauss-Newton steps along its grid."""

from dataclasses import dataclass

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.progress import announce
from irthermo._inference.pixels.table import REFINEMENT, CurveTable

_BLOCK = 4096  # pixels at a time, which stay in the processor's cache
_MOST_STEPS = 25


@dataclass(frozen=True)
class Matches:
    """Each array has a row for each pixel."""

    points: Array  # along the two axes of the table, and the scale
    covariance: Array  # of those three, per variance of the noise
    misfit: Array  # the sum of the squared residuals within the basis
    signal: Array  # and that of the model's squares
    peak_rise: Array
    is_inside: Array  # whether the steps settled within the table
    nodes: Array  # the indices of the nearest curve


def match(table: CurveTable, components: Array, fits_scale: bool) -> Matches:
    parts = []
    for first in range(0, len(components), _BLOCK):
        announce("Fitting the pixels", first, len(components))
        measured = np.nan_to_num(components[first : first + _BLOCK, table.baseline_terms :], posinf=0, neginf=0)
        parts.append(_match_block(table, measured, fits_scale))
    return Matches(*map(np.concatenate, zip(*parts, strict=True)))


def _match_block(table: CurveTable, measured: Array, fits_scale: bool) -> tuple[Array, ...]:
    last = np.array(table.peaks.shape) - 1
    spacing = np.array([np.ptp(axis) or 1.0 for axis in table.axes]) / np.maximum(last, 1)
    is_free = np.append(last > 0, fits_scale)
    nodes, active = _best_nodes(table, measured, fits_scale), np.arange(len(measured))
    for count in range(_MOST_STEPS):
        moves = _step(table, measured[active], nodes[active], is_free)[0][:, :2] / spacing
        moves[(nodes[active, 1] == 0) & (moves[:, 1] < 0), 1] = 0
        # Ever shorter moves keep a faint pixel from swinging between two places.
        moves /= np.maximum(np.abs(moves).max(axis=1, keepdims=True) / max(2 * REFINEMENT - count, 1), 1)
        moved = np.clip(nodes[active] + np.where(np.abs(moves) > 0.7, moves.round(), 0).astype(int), 0, last)
        is_moving = (moved != nodes[active]).any(axis=1)
        nodes[active], active = moved, active[is_moving]
        if not len(active):
            break
    steps, scale, covariance, misfit, signal = _step(table, measured, nodes, is_free)
    points = np.column_stack([axis[node] for axis, node in zip(table.axes, nodes.T, strict=True)] + [scale]) + steps
    # The last step is linear. It may be long only below the lowest loss, where the model is nearly linear too.
    is_near = np.abs(steps[:, :2]) < 4 * spacing
    is_near[:, 1] |= (nodes[:, 1] == 0) & (np.abs(steps[:, 1]) < 1)
    return points, covariance, misfit, signal, points[:, 2] * table.peaks[*nodes.T], is_near.all(axis=1), nodes


def _best_nodes(table: CurveTable, measured: Array, fits_scale: bool) -> Array:
    coarse = table.curves[::REFINEMENT, ::REFINEMENT, 2]
    curves = coarse.reshape(-1, coarse.shape[-1])
    norms = np.linalg.norm(curves, axis=1) + 1e-300
    scores = np.abs(measured @ (curves.T / norms)) if fits_scale else measured @ curves.T - norms**2 / 2
    return REFINEMENT * np.column_stack(np.unravel_index(scores.argmax(axis=1), coarse.shape[:2]))


def _step(table: CurveTable, measured: Array, nodes: Array, is_free: Array) -> tuple[Array, ...]:
    """Return the Gauss-Newton step from each pixel's node, the scale there, and the covariance, misfit and signal."""
    slopes = table.curves[*nodes.T]
    curve = slopes[:, 2].copy()
    squares = np.einsum("ij,ij->i", curve, curve) + 1e-300
    scale = np.einsum("ij,ij->i", curve, measured) / squares if is_free[2] else np.ones(len(curve))
    slopes[:, :2] *= scale[:, None, None]
    slopes[:, ~is_free] = 0
    residual, normal = measured - scale[:, None] * curve, slopes @ slopes.transpose(0, 2, 1)
    sizes = np.sqrt(np.einsum("ijj->ij", normal)) + 1e-60
    sizes = sizes[:, :, None] * sizes[:, None]
    covariance = np.linalg.inv(normal / sizes + 1e-12 * np.eye(3)) / sizes * np.outer(is_free, is_free)
    steps = np.einsum("ijk,ik->ij", covariance, np.einsum("ijk,ik->ij", slopes, residual))
    left = residual - np.einsum("ij,ijk->ik", steps, slopes)
    return steps, scale, covariance, np.einsum("ij,ij->i", left, left), scale**2 * squares
