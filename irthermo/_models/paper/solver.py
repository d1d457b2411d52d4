"""A laser spot on a thin sheet, on ring control volumes.

Divided by the heat capacity per area, the balance for the rise u above the resting temperature T0 is

    du/dt = D (1/r) d/dr (r du/dr) + S g(r) b(t) - m u - R ((T0 + u)^4 - T0^4 - 4 T0^3 u)

with the tangent of the T^4 law inside m. Each mode of the rings decays exactly in time, so a linear sheet
needs no time steps. The rest of T^4 is a source that is linear over each step and solved implicitly.

References
----------
D. Banerjee, S. Zhao and S. Schabel, Heat transfer in thin porous fibrous material: mathematical modelling
and experimental validation using active thermography, eq. 12-19. docs/paper.md lists its misprints.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import FitError
from irthermo._models.paper.beams import Shape
from irthermo._models.paper.rings import Rings, rings_for


@dataclass(frozen=True)
class Spot:
    """The sheet and the beam, as rates."""

    diffusivity: float  # D [m²/s]
    loss_rate: float  # m [1/s]
    heating_rate: float  # S, at the centre while on [K/s]
    shape: Shape
    beam_radius: float  # [m]
    pulses: Array  # (count, 2): on and off [s]
    radiation: float = 0.0  # R [1/(K³ s)]
    rest_temperature: float = 0.0  # T0 [K]
    sheet_radius: float = math.inf  # [m]
    clamped: bool = False

    def excess_loss(self, rise: Array) -> Array:
        """What radiation takes beyond its tangent [K/s]."""
        rest = self.rest_temperature
        return self.radiation * rise * rise * (6 * rest * rest + rise * (4 * rest + rise))

    def excess_slope(self, rise: Array) -> Array:
        rest = self.rest_temperature
        return 4 * self.radiation * rise * (3 * rest * rest + rise * (3 * rest + rise))


@dataclass(frozen=True)
class Solution:
    """The modes at the start of each step, from which any time and radius follows."""

    rings: Rings
    unit: float  # of the rings' lengths [m]
    rates: Array  # each mode's decay [1/s]
    starts: Array  # of the steps [s]
    amplitudes: Array  # (steps, modes) [K]
    speeds: Array  # their first derivative in time
    ramps: Array  # the slope of their source

    @property
    def radii(self) -> Array:
        """The radius that each ring stands for [m]."""
        return np.sqrt(self.rings.nodes) * self.unit

    def modes_at(self, radii: Array, blur: float = 0.0) -> Array:
        """Each mode's value at these radii [m], after a blur with this standard deviation [m]."""
        damping = np.exp(-self.rings.eigenvalues * (blur / self.unit) ** 2 / 2)
        return self.rings.modes_at(radii / self.unit) * damping

    def rise(self, times: Array, modes: Array) -> Array:
        """The rise [K], (times, places), at places given by ``modes_at`` or by means of its rows."""
        rise = np.empty((len(times), len(modes)))
        for first in range(0, len(times), 128):  # small enough to stay in the processor's cache
            part = np.maximum(times[first : first + 128], self.starts[0])
            step = np.searchsorted(self.starts, part, side="right") - 1
            held, ramped = _responses(self.rates, part - self.starts[step])
            amplitudes = self.amplitudes[step] + held * self.speeds[step] + ramped * self.ramps[step]
            rise[first : first + 128] = amplitudes @ modes.T
        return rise


def solve(spot: Spot, end: float, *, refinement: float = 1.0) -> Solution:
    """Solve from rest before the first pulse until the time ``end`` [s].

    Twice the ``refinement`` halves every ring and step, and quarters the error.
    """
    switches = np.sort(np.minimum(spot.pulses.ravel(), end))
    begin = switches[0] if switches.size else end
    spread = math.sqrt(spot.diffusivity * min(64 * (end - begin), 200 / max(spot.loss_rate, 1e-300)))
    unit = min(spot.beam_radius, spot.sheet_radius)
    reach = spot.shape.extent * spot.beam_radius + spread
    rings = rings_for(spot.shape, max(reach / unit, 1.5), spot.sheet_radius / unit, spot.clamped, refinement)
    rates = spot.loss_rate + spot.diffusivity * rings.eigenvalues / unit**2

    # Each ring gets the exact integral of the beam over it, so power is conserved on any grid.
    stretch = spot.beam_radius / unit
    irradiance = stretch**2 * np.diff(spot.shape.enclosed(rings.edges / stretch)) / rings.areas
    beam = rings.to_modes @ (spot.heating_rate * irradiance)

    times = _step_times(spot, np.unique(np.append(switches, end)), refinement)
    lit = np.searchsorted(switches, times, side="right") % 2
    return Solution(rings, unit, rates, times, *_march(spot, rings, rates, times, lit[:, None] * beam))


def _step_times(spot: Spot, switches: Array, refinement: float) -> Array:
    """Steps that start short after each switch and lengthen, the slower the more the T^4 law bends."""
    if not spot.radiation or len(switches) < 2:
        return switches
    conduction = 8 * spot.diffusivity / spot.beam_radius**2
    span = switches[-1] - switches[0]
    lossless = math.log1p(conduction * span) / conduction + span * min(1, spot.beam_radius / spot.sheet_radius) ** 2
    radiative = (spot.heating_rate / spot.radiation + spot.rest_temperature**4) ** 0.25 - spot.rest_temperature
    peak = np.array(max(1e-9, min(spot.heating_rate * min(lossless, 1 / spot.loss_rate), radiative)))
    bend = spot.excess_loss(peak) / (spot.excess_loss(peak) + spot.loss_rate * peak)
    growth = min(1.0, 0.04 / math.sqrt(bend)) / refinement
    quickest = 1 / (conduction + spot.loss_rate + spot.excess_slope(peak))
    steps = [
        first + quickest * np.expm1(np.arange(0, math.log1p((last - first) / quickest), growth))
        for first, last in pairwise(switches)
    ]
    return np.unique(np.concatenate([*steps, switches]))


def _responses(rates: Array, ages: Array) -> tuple[Array, Array]:
    """How far each mode has moved at each age under a unit source, and under a source of unit slope."""
    ages = ages[:, None]
    decay = np.maximum(ages * rates, 1e-30)
    held = -np.expm1(-decay) / decay
    ramped = np.where(decay < 1e-6, 0.5, (1 - held) / decay)
    return ages * held, ages**2 * ramped


def _march(spot: Spot, rings: Rings, rates: Array, times: Array, heating: Array) -> tuple[Array, Array, Array]:
    amplitudes, speeds, ramps = np.zeros((3, len(times), len(rates)))
    lengths = np.diff(times)
    held, ramped = _responses(rates, lengths)
    loss = np.zeros_like(rates)
    for step, length in enumerate(lengths):
        speeds[step] = heating[step] - loss - rates * amplitudes[step]
        amplitudes[step + 1] = amplitudes[step] + held[step] * speeds[step]
        if spot.radiation:
            gain = ramped[step] / length
            next_loss = _settle(spot, rings, amplitudes[step + 1], loss, gain)
            ramps[step] = (loss - next_loss) / length
            amplitudes[step + 1] += gain * (loss - next_loss)
            loss = next_loss
    return amplitudes, speeds, ramps


def _settle(spot: Spot, rings: Rings, predicted: Array, last_loss: Array, gain: Array) -> Array:
    """The modes of the excess loss at the end of a step, which lowers the ``predicted`` modes by ``gain`` each."""
    rise = rings.to_rings @ predicted
    peak = np.abs(rise).max()
    stiffness = gain[0] * spot.excess_slope(peak)
    # Plain substitution gains a factor of the stiffness each pass; a stiff step needs Newton's method.
    coupling = (rings.to_rings * gain) @ rings.to_modes if stiffness > 0.2 else None
    for _ in range(100):
        loss = rings.to_modes @ spot.excess_loss(rise)
        change = rings.to_rings @ (predicted + gain * (last_loss - loss)) - rise
        if stiffness * np.abs(change).max() <= 1e-9 * peak:
            return loss
        if coupling is not None:
            change = np.linalg.solve(np.eye(len(rise)) + coupling * spot.excess_slope(np.maximum(rise, 0)), change)
        rise += change
    raise FitError("The radiation balance did not settle. Check the laser's power and the sample's heat capacity.")
