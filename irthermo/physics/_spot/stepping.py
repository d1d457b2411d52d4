"""Marching the modes through time, with the excess of T⁴ over its tangent as a source."""

import math
from itertools import pairwise

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import FitError
from irthermo._core.progress import announce
from irthermo._core.unset import given
from irthermo.physics._laplace import Contour, total
from irthermo.physics._sources import MOST_PULSES
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._spot.rings import Rings, subdivided

_STEP_ERROR = 5e-5  # about what the steps leave, as a share of the peak
FEW_CYCLES = 40  # that are always followed one by one
_RIPPLE_ERROR = 1e-3  # the most that leaving a ripple out of T⁴ may change, as a share of the peak


def follows_ripple(spot: SpotParameters, cycles: float, lasting: float, within_cycle: float) -> bool:
    """Return whether the steps must follow each cycle of a waveform. If not, the excess of T⁴ is that of the mean rise.

    ``lasting`` and ``within_cycle`` are the linear rises at the end and after a quarter period, per heating rate [s].
    """
    assert spot.waveform
    slope = spot.radiation * spot.excess_slope(spot.heating_rate * lasting * spot.waveform.mean)
    error = slope * spot.waveform.period / (2 * math.pi) * within_cycle / lasting
    return cycles <= FEW_CYCLES or (error > _RIPPLE_ERROR and cycles <= MOST_PULSES)


def step_times(spot: SpotParameters, events: Array, lasting: float, slack: float, fineness: float, split: int) -> Array:
    """Return steps that are short after each switch and then lengthen. They lengthen more slowly where T⁴ matters.

    ``lasting`` is the greatest rise that a linear sample would reach, per heating rate [s].
    """
    heating_rate = spot.heating_rate * (max(spot.power_history.values) if spot.power_history else 1.0)
    radiative = (heating_rate / spot.radiation + spot.rest_temperature**4) ** 0.25 - spot.rest_temperature
    warmth = np.abs(spot.initial.values - spot.rest_temperature).max() if spot.initial else 0.0
    peak = float(max(1e-9, min(heating_rate * lasting, radiative), warmth))
    excess, slope = (spot.radiation * law(peak) for law in (spot.excess_power, spot.excess_slope))
    lasting = max(lasting, 1e-12)
    allowed = 1 + slack / (_STEP_ERROR * peak)
    growth = min(1.5, 0.18 * (allowed * (1 + peak / (lasting * excess))) ** 0.25) / fineness
    rate = 8 * spot.diffusivity / spot.beam_radius**2 + spot.loss_rate + slope
    if given(spot.depth):  # a face warms far sooner than the whole depth
        rate += (slope * spot.depth) ** 2 / spot.diffusivity
    steps = [
        first + 2 / rate * (np.cosh(subdivided(0, math.acosh(1 + rate * (last - first) / 2), growth, split)[:-1]) - 1)
        for first, last in pairwise(events)
    ]
    return np.unique(np.concatenate([*steps, events]))


def march(
    spot: SpotParameters,
    rings: Rings,
    contour: Contour,
    terms: tuple[Array, Array, Array, Array | None],
    steps: Array,
    power: tuple[Array, Array],
    times: Array,
) -> Array:
    """Return the amplitudes (times, faces, directions, modes).

    They are the part that is ``held`` from the start, and the total of a state in which each term decays at its rate. A
    switch adds the terms of the beam to it, and a change in the excess loss those of the surface. The ``power`` is
    the laser's steady level at each step, and the amplitudes that its variation adds there.
    """
    (state, held, beam, surface), (lit, varied) = terms, power
    amplitudes = np.repeat(held[None], len(times), axis=0)
    if len(steps) < 2:
        return amplitudes
    bounds = [*np.searchsorted(times, steps[:-1]).tolist(), len(times)]
    ages = times - steps[np.clip(np.searchsorted(steps, times, side="right") - 1, 0, len(steps) - 2)]
    lengths, ageing = steps[1:] - steps[:-1], contour.exponentials(np.maximum(ages, 0))
    decays, spans = contour.exponentials(lengths), np.multiply.outer(lengths, contour.rates)
    loss = np.zeros_like(held)
    if surface is not None:
        gains = total(surface, np.expm1(spans) / spans)
        if spot.initial:
            loss = _excess_loss(spot, rings, rings.values(held))
            state -= _weighted(surface, loss)
    for step, change in enumerate(np.diff(lit[:-1], prepend=0).tolist()):
        part = slice(bounds[step], bounds[step + 1])
        if step % 2000 == 1999:
            announce("Following the pulses", step, len(steps))
        if change:
            state += change * beam
        if surface is None:
            amplitudes[part] += total(state, ageing[part])
            state *= decays[step]
            continue
        settled = _settle(spot, rings, held + varied[step + 1] + total(state, decays[step]), loss, gains[step])
        # Under a loss that changes steadily, each term decays toward this, and not toward zero.
        level, loss = _weighted(surface, settled - loss) * (1 / spans[step]), settled
        state -= level
        amplitudes[part] += total(state, ageing[part]) + level.real.sum(axis=-1)
        state *= decays[step]
        state += level
    return amplitudes


def _weighted(surface: Array, loss: Array) -> Array:
    """Return the terms at each face, for this loss from each face."""
    terms = surface[:, 0] * loss[0, ..., None]
    return terms if len(loss) == 1 else terms + surface[:, 1] * loss[1, ..., None]


def _excess_loss(spot: SpotParameters, rings: Rings, rise: Array) -> Array:
    return rings.amplitudes(spot.radiation_by_face * spot.excess_power(rise))


def _settle(spot: SpotParameters, rings: Rings, predicted: Array, last_loss: Array, gain: Array) -> Array:
    """Return the modes of the excess loss at the end of a step.

    A change in them lowers the ``predicted`` ones by ``gain``.
    """
    rise = rings.values(predicted)
    peak = float(np.abs(rise).max())
    stiffness = float(gain.max()) * spot.radiation * spot.excess_slope(peak)
    # Plain substitution gains a factor of the stiffness each pass; a stiff step needs Newton's method.
    coupling = None
    if stiffness > 0.3:  # with a grain, the strongest coupling of any direction stands for all
        blocks = (rings.to_rings[0].T * gain.max(axis=2)[:, :, None]) @ rings.to_modes[0].T
        coupling = np.block([list(row) for row in blocks])
    for _ in range(300):
        loss = _excess_loss(spot, rings, rise)
        change = rings.values(predicted + (gain * (last_loss - loss)).sum(axis=1)) - rise
        error = stiffness * np.abs(change).max()
        if error <= 1e-8 * peak:
            return loss
        if coupling is None and stiffness * error <= 1e-8 * peak:
            return _excess_loss(spot, rings, rise + change)
        if coupling is not None:
            slopes = np.hstack(list(spot.radiation_by_face * spot.excess_slope(np.maximum(rise, 0))))
            solved = np.linalg.solve(
                np.eye(len(coupling)) + coupling * slopes[:, None], np.hstack(list(change))[..., None]
            )
            change = np.array(np.split(solved[..., 0], len(rise), axis=1))
        rise += change
    raise FitError("The radiation balance did not settle. Check the laser's power and the sample's heat capacity.")
