"""The model's curves on a grid of its two nonlinear values, in a basis of a few dozen curves."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from irthermo._core.arrays import Array
from irthermo._core.progress import announce
from irthermo.modeling._pixel_model import PixelModel

# Loss rates are tabled as asinh(rate × duration). Noise, and heat from a neighbour, can make one negative.
_LOSSES = np.linspace(-0.4, 4.8, 20)
_SIZE_STEP = 0.2  # in the logarithm
REFINEMENT = 8  # the steps of the fine grid in one of the solved grid


@dataclass(frozen=True)
class CurveTable:
    basis: Array  # orthonormal, (frames, curves); the first ones are the baseline's
    baseline_terms: int
    axes: tuple[Array, Array]  # ln(size), and asinh(loss rate × duration)
    curves: Array  # the slope along each axis, and the value: (sizes, losses, 3, curves without the baseline's)
    peaks: Array  # (sizes, losses)


def curve_table(model: PixelModel, times: Array, basis: Array | None = None) -> CurveTable:
    """Solve the model on a grid. Without a ``basis``, one is made from the curves."""
    low, high = np.log(model.sizes)
    sizes = np.linspace(low, high, max(6, int((high - low) / _SIZE_STEP) + 1) if high > low else 1)
    losses = _LOSSES if model.fits_loss else np.zeros(1)
    solved = np.empty((len(sizes), len(losses), len(times)))
    for index, size in enumerate(sizes):
        announce("Tabulating the model", index, len(sizes))
        for place, loss in enumerate(losses):
            solved[index, place] = model.curve(model.config, times, float(np.exp(size)), np.sinh(loss) / model.duration)

    baseline_terms = 1 + model.slopes
    basis = _basis(solved, times, baseline_terms) if basis is None else basis
    values = np.dstack([solved @ basis[:, baseline_terms:], np.abs(solved).max(axis=2)])
    fine_sizes, values, by_size = _refined(sizes, values, 0)
    by_size = _refined(losses, by_size, 1)[1]
    fine_losses, values, by_loss = _refined(losses, values, 1)
    curves = np.stack([by_size[..., :-1], by_loss[..., :-1], values[..., :-1]], axis=2)
    return CurveTable(basis, baseline_terms, (fine_sizes, fine_losses), curves, values[..., -1])


def _basis(solved: Array, times: Array, baseline_terms: int) -> Array:
    baseline = np.linalg.qr(np.vander((times - times.mean()) / np.ptp(times), baseline_terms))[0]
    shapes = solved.reshape(-1, len(times))
    shapes = shapes - shapes @ baseline @ baseline.T
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300
    _, strengths, directions = np.linalg.svd(shapes, full_matrices=False)
    count = min(np.sum(strengths > 1e-5 * strengths[0]), 32, len(times) - 7)
    # A few polynomials more let the basis hold a misfit too, and slow noise.
    spare = np.polynomial.legendre.legvander(
        np.linspace(-1, 1, len(times)), int(np.clip(len(times) // 4 - count, 0, 8)) + 1
    )
    return np.linalg.qr(np.hstack([baseline, directions[:count].T, spare[:, 2:]]))[0]


def _refined(points: Array, values: Array, axis: int) -> tuple[Array, Array, Array]:
    """Return finer points along an axis, and the values and their slopes there."""
    if len(points) == 1:
        return points, values, np.zeros_like(values)
    fine, spline = (
        np.linspace(points[0], points[-1], REFINEMENT * (len(points) - 1) + 1),
        make_interp_spline(points, values, 5, axis=axis),
    )
    return fine, spline(fine), spline(fine, 1)
