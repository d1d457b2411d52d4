"""A laser spot on a sheet or a plate, on ring control volumes.

Divided by the heat capacity per area, a thin sheet's balance for the rise u above the resting temperature T0 is

    du/dt = D (1/r) d/dr (r du/dr) + S g(r) b(t) - m u - R ((T0 + u)^4 - T0^4 - 4 T0^3 u)

with the tangent of the T^4 law inside m. Each mode of the rings has a known transfer function, with air, depth and
layers too (``transfer_functions``), which a ``Contour`` turns into exponentials in time. So a linear sample needs no
time steps. The rest of T^4 is a source that is linear over each step and solved implicitly.

References
----------
D. Banerjee, S. Zhao and S. Schabel, Heat transfer in thin porous fibrous material: mathematical modelling
and experimental validation using active thermography, eq. 10-19. docs/theory/paper.md lists its misprints.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.unset import given
from irthermo.physics._laplace import Contour, total
from irthermo.physics._spot.field import Field
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._spot.power import PowerVariation, Ripple, marked_changes
from irthermo.physics._spot.rings import Rings, rings_for
from irthermo.physics._spot.sorption import VAPOUR_DIFFUSIVITY
from irthermo.physics._spot.stepping import follows_ripple, march, step_times
from irthermo.physics._spot.transfer_functions import transfer
from irthermo.physics._waveforms import quickest_change, turning_times

MOST_HARMONICS = 24


def solve(spot: SpotParameters, times: Array, *, blur: float = 0.0, slack: float = 0.0) -> Field:
    """Return the rise at these increasing times [s], after a blur with this standard deviation [m].

    The error of rings and steps is of second order, so two solutions extrapolate to a far better one. With ``slack``
    [K], the steps may add about that much error, which lengthens them for a small rise.
    """
    timing = _timing(spot, times, slack)
    return _extrapolated(*(_solve_on(spot, times, timing, blur, 1.0, split) for split in (1, 2)))


def solve_for_beams(
    spot: SpotParameters, beams: Sequence[SpotParameters], times: Array, *, blur: float = 0.0
) -> Iterator[Field]:
    """Yield the rise under each of these beams, with linear losses. One march serves them all."""
    spot = replace(spot, initial=None)
    timing = _timing(spot, times)
    grids = [_rings(spot, timing.span, 1.0, split, _directions(spot)) for split in (1, 2)]
    responses = [_amplitudes(spot, times, timing, grid, np.ones(len(grid.rings.eigenvalues)), None) for grid in grids]
    for beam in beams:
        pairs = zip(grids, responses, strict=True)
        yield _extrapolated(*(_field(spot, grid, each * _light(beam, grid), blur) for grid, each in pairs))


def solve_wave(
    spot: SpotParameters, frequency: float, beams: Sequence[SpotParameters], *, blur: float = 0.0
) -> Iterator[Field]:
    """Yield the complex amplitude under each beam, for a heating rate that goes as exp(2πi f t), with linear losses.

    Each is a field with one time.
    """
    s = np.array([2j * np.pi * frequency])
    lag = 1 / (1 + s * spot.rise_time) / (1 + s * spot.response_time)
    # A wave turns as it fades, so it needs finer rings than a step does.
    grids = [_rings(spot, 1 / frequency, 1.5, split, _directions(spot)) for split in (1, 2)]
    answers = [transfer(spot, s, grid.squares, spot.diffusivities(grid.rings.angles)).beam[..., 0] for grid in grids]
    for beam in beams:
        lit = (spot.heating_rate * lag * each * _light(beam, grid) for grid, each in zip(grids, answers, strict=True))
        yield _extrapolated(*(_field(spot, grid, each[None], blur) for grid, each in zip(grids, lit, strict=True)))


def _extrapolated(coarse: Field, fine: Field) -> Field:
    near, shares = coarse.rings.interpolation(fine.rings.nodes)
    spread = np.zeros((len(coarse.rings.nodes), len(near)))
    spread[near.T, np.arange(len(near))] = shares.T / 3
    correction = (coarse.rise.reshape(-1, len(spread)) @ spread).reshape(fine.rise.shape)
    return replace(fine, rise=4 / 3 * fine.rise - correction)


def solve_coarse(spot: SpotParameters, times: Array, *, blur: float = 0.0) -> Field:
    """Solve to a few per cent, with linear losses. This is several times as quick, and serves to find a start."""
    return solve_once(replace(spot, radiation=0.0, detail=1.0), times, blur=blur, fineness=0.7)


def solve_once(
    spot: SpotParameters, times: Array, *, blur: float = 0.0, fineness: float = 1.0, split: int = 1
) -> Field:
    """Solve on one grid, whose rings and steps are each ``split`` into equal parts."""
    return _solve_on(spot, times, _timing(spot, times), blur, fineness, split)


class _Timing(NamedTuple):
    switches: Array
    events: Array  # those, and the two ends
    span: float
    contour: Contour
    slack: float
    variation: PowerVariation | Ripple | None
    variation_factors: Array  # at the times of the output


def _timing(spot: SpotParameters, times: Array, slack: float = 0.0) -> _Timing:
    switches = np.minimum(spot.pulses.ravel(), times[-1])
    switches = np.sort(np.maximum(switches, 0) if spot.initial else switches)
    events = np.array(sorted({*switches.tolist(), times[-1], *([0.0] if spot.initial else [])}))
    span = max(events[-1] - events[0], 1e-9)
    shortest = min(span, _shortest_age(times, switches), quickest_change(spot.waveform) if spot.waveform else span)
    contour = Contour(shortest / 60, span)
    if spot.power_history:
        events = np.union1d(events, np.clip(marked_changes(spot.power_history), events[0], events[-1]))
    variation: PowerVariation | Ripple | None = PowerVariation.of(spot, contour, switches, times[-1])
    if spot.waveform:
        variation = Ripple(contour, spot.waveform, *spot.pulses[0])
    factors = variation.factors(times) if variation else np.zeros(0)
    return _Timing(switches, events, span, contour, slack, variation, factors)


class _Grid(NamedTuple):
    rings: Rings
    unit: float  # of the rings' lengths [m]

    @property
    def squares(self) -> Array:
        """The squared wave number of each mode [1/m²]."""
        return self.rings.eigenvalues / self.unit**2


def _solve_on(spot: SpotParameters, times: Array, timing: _Timing, blur: float, fineness: float, split: int) -> Field:
    grid = _rings(spot, timing.span, fineness, split, _directions(spot))
    return _field(spot, grid, _amplitudes(spot, times, timing, grid, _light(spot, grid), (fineness, split)), blur)


def _amplitudes(
    spot: SpotParameters, times: Array, timing: _Timing, grid: _Grid, light: Array, stepping: tuple[float, int] | None
) -> Array:
    """Return the modes (times, faces, directions, modes) under this light.

    ``stepping`` is the fineness and the split of the steps for the excess of T⁴. Without it the losses are linear.
    """
    (switches, events, span, contour, slack, variation, variation_factors), (rings, unit) = timing, grid
    answers = transfer(spot, contour.nodes, grid.squares, spot.diffusivities(rings.angles))
    # A lag of the detector acts just as one of the source does, apart from its small effect on the excess of T⁴.
    detector = 1 / (1 + contour.nodes * spot.response_time)
    beam = contour.terms(answers.beam * (light[:, None] * detector / (1 + contour.nodes * spot.rise_time)))
    state, held = np.zeros_like(beam), np.zeros(beam.shape[:-1])
    if spot.initial and answers.even is not None:
        warmth = np.diff(spot.initial.enclosed(rings.edges * unit)) / (rings.areas * unit**2) - spot.rest_temperature
        held += warmth @ rings.to_modes[0]
        state += contour.terms((contour.nodes * answers.even - 1) * held[..., None] * detector)

    def peak_after(age: float) -> float:
        return float(np.abs(rings.values(total(beam, contour.exponentials(np.array(age)))[:1])).max())

    steps, surface, followed = events, None, None
    if stepping and spot.radiation and len(events) > 1:
        lasting, followed = peak_after(span), variation
        if wave := spot.waveform:
            length = switches[1] - switches[0]
            if follows_ripple(spot, length / wave.period, lasting, peak_after(min(span, wave.period / 4))):
                events = np.union1d(events, switches[0] + turning_times(wave, length * (1 - 1e-9)))
            else:
                followed = None
        steps = step_times(spot, events, lasting, slack, *stepping)
        surface = contour.terms(answers.surface)
    lit = np.searchsorted(switches, steps, side="right") % 2 * (spot.waveform.mean if spot.waveform else 1)
    beam *= spot.heating_rate
    varied = total(beam, followed.factors(steps)) if followed else np.zeros(len(steps))
    amplitudes = march(spot, rings, contour, (state, held, beam, surface), steps, (lit, varied), times)
    return amplitudes + total(beam, variation_factors) if variation else amplitudes


def _field(spot: SpotParameters, grid: _Grid, amplitudes: Array, blur: float) -> Field:
    if blur:
        amplitudes = amplitudes * np.exp(-grid.squares * blur**2 / 2)
    rise = grid.rings.harmonics(amplitudes.reshape(-1, *amplitudes.shape[2:])).reshape(amplitudes.shape)
    return Field(grid.rings, grid.unit, spot.orientation, rise)


def irradiance(spot: SpotParameters, *, blur: float = 0.0) -> Field:
    """Return the beam, in units of its shape's peak, as a field with one time."""
    grid = _rings(spot, 0.0, 2.0, 2, directions=1)
    return _field(spot, grid, _light(spot, grid)[None, None, None], blur)


def _light(spot: SpotParameters, grid: _Grid) -> Array:
    """Return the beam's modes. Each ring gets the exact integral over it, so power is conserved on any grid."""
    rings, stretch = grid.rings, spot.beam_radius / grid.unit
    light = stretch**spot.shape.dimensions * np.diff(spot.shape.enclosed(rings.edges / stretch)) / rings.areas
    halos = sum(share * np.expm1(-grid.squares * size**2 / 2) for share, size in spot.halos)
    return light @ rings.to_modes[0] * (1 + halos)


def _shortest_age(times: Array, switches: Array) -> float:
    """Return the scale of the quickest thing that the output can show."""
    gaps, pulses = np.diff(times), np.diff(switches)
    usual = np.sort(gaps)[len(gaps) // 10] if gaps.size else math.inf
    return max(min(usual, pulses[pulses > 0].min(initial=math.inf)), 1e-9 * np.ptp(times), 1e-12)


def _directions(spot: SpotParameters) -> int:
    """Return how many directions a grain needs. Each harmonic is (√ratio - 1) / (√ratio + 1) times the last."""
    if not given(spot.diffusivity_across):
        return 1
    slowest, quickest = sorted((spot.diffusivity, spot.diffusivity_across))
    return 6 if quickest < 3.1 * slowest else 12 if quickest < 12.1 * slowest else MOST_HARMONICS


def _rings(spot: SpotParameters, span: float, fineness: float, split: int, directions: int) -> _Grid:
    """Return rings that reach beyond the heat."""
    layers = [layer.diffusivity for layer in (spot.front_layer, spot.back_layer) if layer]
    quickest = max(*spot.diffusivities(np.array([0, np.pi / 2])), *layers)
    spread = 64 * quickest * span
    if spot.air_rate or spot.sorption:
        spread += 25 * (spot.air_diffusivity if spot.air_rate else VAPOUR_DIFFUSIVITY) * span
    elif spot.loss_rate and not given(spot.depth):
        spread = min(spread, 200 * quickest / spot.loss_rate)
    unit, reach = min(spot.beam_radius, spot.sheet_radius), spot.shape.extent * spot.beam_radius
    reach += 5 * max((size for _, size in spot.halos), default=0.0)
    if spot.initial:
        unit, reach = min(unit, spot.initial.width), max(reach, spot.initial.radii[-1])
    reach = np.clip((reach + math.sqrt(spread)) / unit, 1.5, 1e5)
    rim = spot.sheet_radius / unit
    return _Grid(rings_for(spot.shape, reach, rim, spot.clamped, fineness * spot.detail, split, directions), unit)
