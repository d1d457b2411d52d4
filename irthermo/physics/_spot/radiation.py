"""The loss by the excess of T⁴ over its tangent, at each time step.

That loss changes steadily over each step, and lowers the very rise that causes it, so it is found by iteration.
The stiffness is how strongly it acts back: the fall in the rise, by the added loss, for each kelvin of added rise.
Arrays are (steps, faces, directions, modes) unless they say otherwise.
"""

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import FitError
from irthermo.physics._laplace import Contour, total
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._spot.rings import Rings
from irthermo.physics._spot.stepping import announce_step, at_faces

_TOLERANCE = 1e-8  # as a share of the peak; a fit takes finite differences of the solution
# Each pass of plain substitution multiplies the error by the stiffness, at most. Over this, it is too slow or diverges.
_MOST_STIFFNESS = 0.3
_LARGEST_KERNEL = 120_000  # numbers; beyond that, one step at a time is quicker than all at once


def excess_losses(
    spot: SpotParameters, rings: Rings, contour: Contour, surface: Array, steps: Array, linear: Array, slack: float
) -> Array:
    """Return the modes of the excess loss at the ``steps`` [K/s].

    ``linear`` is what the modes of the rise would be there without it, and ``surface`` holds the terms of the response
    to heat at each face, as (faces, faces, directions, modes, rates). The rise may be wrong by half the ``slack`` [K].
    """
    if len(steps) ** 2 * surface[..., 0].size <= _LARGEST_KERNEL:
        rise = rings.values(linear)
        peak = float(np.abs(rise).max())
        gain = total(surface, contour.exponentials(steps[-1] - steps[0])).max()
        stiffness = gain * spot.radiation * spot.excess_slope(peak)
        # The loss lowers the rise by at most half the stiffness times the peak, which changes the loss in turn.
        if stiffness**2 * peak <= slack:
            return _loss(spot, rings, rise)
        if stiffness <= _MOST_STIFFNESS:
            return _all_at_once(spot, rings, _kernel(surface, *_factors(contour, steps)), linear, rise, stiffness)
    return _step_by_step(spot, rings, surface, *_factors(contour, steps), linear)


def _factors(contour: Contour, steps: Array) -> tuple[Array, Array]:
    """Return what is left of each term after each step, and what it gains from a loss that grows by 1 during it.

    A first step of no length sets up the loss of a sample that is warm from the start.
    """
    lengths, (decays, ramps) = np.diff(steps), np.ones((2, len(steps), len(contour.rates)), complex)
    spans = np.multiply.outer(lengths, contour.rates)
    decays[1:], ramps[1:] = contour.exponentials(lengths), np.expm1(spans) / spans
    return decays, ramps


def _kernel(surface: Array, decays: Array, ramps: Array) -> Array:
    """Return how far the loss at each step lowers the modes at each other, as (steps, steps, faces, faces, ...)."""
    # Each column is for a loss that grows during one step and falls back to 0 during the next. Then it only decays.
    factors, each = np.zeros((len(decays), *decays.shape), complex), np.arange(len(decays))
    factors[each, each], factors[each[1:], each[:-1]] = ramps, ramps[:-1] * decays[1:] - ramps[1:]
    for step in range(2, len(decays)):
        np.multiply(factors[step - 1, : step - 1], decays[step], out=factors[step, : step - 1])
    return total(surface, factors)


def _all_at_once(
    spot: SpotParameters, rings: Rings, kernel: Array, linear: Array, rise: Array, stiffness: float
) -> Array:
    """Substitute the whole history of the rise into the loss, and that into the rise, until they agree."""
    allowed, error = _TOLERANCE * np.abs(rise).max(), np.inf
    while error > allowed:
        lowered = np.einsum("kjfgdm,jgdm->kfdm", kernel, _loss(spot, rings, rise))
        last, rise = rise, rings.values(linear - lowered)
        error = stiffness**2 * np.abs(rise - last).max()  # that of the rise which the next loss would give
    return _loss(spot, rings, rise)


def _step_by_step(
    spot: SpotParameters, rings: Rings, surface: Array, decays: Array, ramps: Array, linear: Array
) -> Array:
    """Solve for the loss at each step in turn. This serves for any stiffness, and for any number of steps."""
    surface, losses = np.ascontiguousarray(surface), np.empty_like(linear)
    state, last = np.zeros_like(surface[:, 0]), np.zeros_like(linear[0])
    for step in range(len(linear)):
        announce_step(step, len(linear))
        state *= decays[step]
        predicted, gain = linear[step] - state.real.sum(axis=-1), (surface @ ramps[step]).real
        losses[step] = _settle(spot, rings, predicted, last, gain)
        state += at_faces(surface, losses[step] - last) * ramps[step]
        last = losses[step]
    return losses


def _loss(spot: SpotParameters, rings: Rings, rise: Array) -> Array:
    return rings.amplitudes(spot.radiation_by_face * spot.excess_power(rise))


def _settle(spot: SpotParameters, rings: Rings, predicted: Array, last_loss: Array, gain: Array) -> Array:
    """Return the modes of the excess loss at the end of one step.

    A change in them lowers the ``predicted`` ones by ``gain``.
    """
    rise = rings.values(predicted)
    peak = float(np.abs(rise).max())
    stiffness = float(gain.max()) * spot.radiation * spot.excess_slope(peak)
    coupling = None
    if stiffness > _MOST_STIFFNESS:  # Newton's method; with a grain, the strongest coupling of any direction serves all
        blocks = (rings.to_rings[0].T * gain.max(axis=2)[:, :, None]) @ rings.to_modes[0].T
        coupling = np.block([list(row) for row in blocks])
    for _ in range(300):
        loss = _loss(spot, rings, rise)
        change = rings.values(predicted + (gain * (last_loss - loss)).sum(axis=1)) - rise
        error = stiffness * np.abs(change).max()
        if error <= _TOLERANCE * peak:
            return loss
        if coupling is None and stiffness * error <= _TOLERANCE * peak:
            return _loss(spot, rings, rise + change)
        if coupling is not None:
            slopes = np.hstack(list(spot.radiation_by_face * spot.excess_slope(np.maximum(rise, 0))))
            solved = np.linalg.solve(
                np.eye(len(coupling)) + coupling * slopes[:, None], np.hstack(list(change))[..., None]
            )
            change = np.array(np.split(solved[..., 0], len(rise), axis=1))
        rise += change
    raise FitError("The radiation balance did not settle. Check the laser's power and the sample's heat capacity.")
