"""Choosing the time steps, and marching the modes through them."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.progress import announce
from irthermo._core.unset import given
from irthermo.physics._laplace import Contour, total
from irthermo.physics._sources import MOST_PULSES
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._spot.rings import subdivided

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


def step_times(
    spot: SpotParameters, events: Array, lasting: float, slack: float, fineness: float, splits: Sequence[int]
) -> list[Array]:
    """Return steps that are short after each switch and then lengthen. They lengthen more slowly where T⁴ matters.

    There is one array for each of the ``splits``, with each step cut into that many parts. The last holds all others.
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
    split = splits[-1]
    parts = [
        first + 2 / rate * (np.cosh(subdivided(0, math.acosh(1 + rate * (last - first) / 2), growth, split)[:-1]) - 1)
        for first, last in pairwise(events)
    ]
    steps = np.concatenate([*parts, events[-1:]])
    return [np.unique(steps[:: split // each]) for each in splits]


class Heating(NamedTuple):
    """What warms the modes. Terms are (faces, directions, modes, rates), and each decays at its rate."""

    held: Array  # the amplitudes of an initial profile
    initial: Array  # the terms by which those change
    beam: Array  # the terms of the response to switching the laser on
    switches: Array  # on and off in turn [s]


class Cooling(NamedTuple):
    """A loss from the faces that changes steadily over each step."""

    surface: Array  # the terms of the response to heat at each face, which is their second axis
    first: Array  # the loss at the start, as (faces, directions, modes)
    slopes: Array  # and its rate of change during each step


def march(contour: Contour, heating: Heating, steps: Array, times: Array, cooling: Cooling | None = None) -> Array:
    """Return the amplitudes (times, faces, directions, modes). Every switch must be among the ``steps``.

    They are the total of a state in which each term decays at its rate. A switch adds the terms of the beam to it, and
    a bend in the loss those of the surface.
    """
    amplitudes = np.empty((len(times), *heating.held.shape))
    bounds = [*np.searchsorted(times, steps[:-1]).tolist(), len(times)]
    amplitudes[: bounds[0]] = heating.held
    ages = times[bounds[0] :] - np.repeat(steps[:-1], np.diff(bounds))
    ageing, decays = contour.exponentials(ages), contour.exponentials(steps[1:] - steps[:-1])
    lit = [0, *(heating.switches.searchsorted(steps[:-1], side="right") % 2).tolist()]
    state, level = heating.initial.copy(), heating.held
    if cooling:
        # Under a loss that changes steadily, each term decays toward a level of its own, and not toward zero.
        ramp = cooling.surface * (1 / contour.rates)
        offset = ramp.real.sum(axis=-1)
        state -= at_faces(cooling.surface, cooling.first)
    for step, (first, last) in enumerate(pairwise(bounds)):
        announce_step(step, len(steps))
        if switch := lit[step + 1] - lit[step]:
            state += switch * heating.beam
        if cooling:
            slope = cooling.slopes[step]
            state -= at_faces(ramp, slope - cooling.slopes[step - 1] if step else slope)
            level = heating.held + (offset * slope).sum(axis=1)
        if first < last:
            amplitudes[first:last] = total(state, ageing[first - bounds[0] : last - bounds[0]]) + level
        state *= decays[step]
    return amplitudes


def at_faces(surface: Array, heat: Array) -> Array:
    """Return the terms at each face, for this heat at each face."""
    terms = surface[:, 0] * heat[0, ..., None]
    return terms if len(heat) == 1 else terms + surface[:, 1] * heat[1, ..., None]


def announce_step(step: int, count: int) -> None:
    if step % 2000 == 1999:
        announce("Following the pulses", step, count)
