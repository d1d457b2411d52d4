"""A laser spot on a sheet or a plate, on ring control volumes.

Divided by the heat capacity per area, a thin sheet's balance for the rise u above the resting temperature T0 is

    du/dt = D (1/r) d/dr (r du/dr) + S g(r) b(t) - m u - R ((T0 + u)^4 - T0^4 - 4 T0^3 u)

with the tangent of the T^4 law inside m. Each mode of the rings has a known transfer function, with air, depth and
layers too (``transfer_functions``), which a ``Contour`` turns into exponentials in time. So a linear sample needs no
time steps. The rest of T^4 is a source that is linear over each step and solved implicitly (``radiation``).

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
from irthermo.physics._spot.modes import Modes, modes_of
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._spot.power import PowerVariation, Ripple, marked_changes
from irthermo.physics._spot.radiation import excess_losses
from irthermo.physics._spot.rings import rings_for
from irthermo.physics._spot.sorption import VAPOUR_DIFFUSIVITY
from irthermo.physics._spot.stepping import Cooling, Heating, follows_ripple, march, step_times
from irthermo.physics._spot.transfer_functions import transfer
from irthermo.physics._waveforms import quickest_change, turning_times

MOST_HARMONICS = 24
_BOTH_GRIDS = 1, 2  # the parts into which each ring and step is cut, for the two solutions that are extrapolated


def solve(
    spot: SpotParameters, times: Array, *, blur: float = 0.0, slack: float = 0.0, face: int | None = None
) -> Field:
    """Return the rise at these increasing times [s], after a blur with this standard deviation [m].

    With ``slack`` [K], the excess of T⁴ may add about that much error, which saves time for a small rise. With a
    ``face``, 0 for the lit one or -1 for the back, the field holds only that.
    """
    return _solve_on(spot, times, 1.0, _BOTH_GRIDS, blur=blur, slack=slack, face=face)


def solve_for_beams(
    spot: SpotParameters, beams: Sequence[SpotParameters], times: Array, *, blur: float = 0.0, face: int | None = None
) -> Iterator[Field]:
    """Yield the rise under each of these beams, with linear losses. One march serves them all."""
    spot = replace(spot, initial=None)
    timing = _timing(spot, times)
    grid = _grid(spot, timing.span, 1.0, _BOTH_GRIDS, _directions(spot))
    response = _amplitudes(spot, times, timing, grid, np.ones(len(grid.squares)), face, is_linear=True)
    for beam in beams:
        yield _field(spot, grid, response * _light(beam, grid), blur)


def solve_wave(
    spot: SpotParameters, frequency: float, beams: Sequence[SpotParameters], *, blur: float = 0.0
) -> Iterator[Field]:
    """Yield the complex amplitude under each beam, for a heating rate that goes as exp(2πi f t), with linear losses.

    Each is a field with one time.
    """
    s = np.array([2j * np.pi * frequency])
    lag = 1 / (1 + s * spot.rise_time) / (1 + s * spot.response_time)
    # A wave turns as it fades, so it needs finer rings than a step does.
    grid = _grid(spot, 1 / frequency, 1.5, _BOTH_GRIDS, _directions(spot))
    answer = transfer(spot, s, grid.squares, spot.diffusivities(grid.modes.rings.angles)).beam[None, ..., 0]
    for beam in beams:
        yield _field(spot, grid, spot.heating_rate * lag * answer * _light(beam, grid), blur)


def solve_coarse(spot: SpotParameters, times: Array, *, blur: float = 0.0, face: int | None = None) -> Field:
    """Solve to a few per cent, with linear losses. This is several times as quick, and serves to find a start."""
    return _solve_on(replace(spot, radiation=0.0, detail=1.0), times, 0.7, (1,), blur=blur, face=face)


def solve_once(spot: SpotParameters, times: Array, *, fineness: float = 1.0, split: int = 1) -> Field:
    """Solve on one grid, whose rings and steps are each ``split`` into equal parts."""
    return _solve_on(spot, times, fineness, (split,))


class _Timing(NamedTuple):
    switches: Array
    events: Array  # those, and the two ends
    span: float
    contour: Contour
    slack: float
    variation: PowerVariation | Ripple | None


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
    return _Timing(switches, events, span, contour, slack, variation)


class _Grid(NamedTuple):
    modes: Modes
    unit: float  # of the rings' lengths [m]
    squares: Array  # the squared wave number of each mode [1/m²]
    fineness: float
    splits: Sequence[int]  # for each set of rings


def _solve_on(
    spot: SpotParameters,
    times: Array,
    fineness: float,
    splits: Sequence[int],
    *,
    blur: float = 0.0,
    slack: float = 0.0,
    face: int | None = None,
) -> Field:
    timing = _timing(spot, times, slack)
    grid = _grid(spot, timing.span, fineness, splits, _directions(spot))
    return _field(spot, grid, _amplitudes(spot, times, timing, grid, _light(spot, grid), face), blur)


def _amplitudes(
    spot: SpotParameters,
    times: Array,
    timing: _Timing,
    grid: _Grid,
    light: Array,
    face: int | None,
    *,
    is_linear: bool = False,
) -> Array:
    """Return the modes (times, faces, directions, modes) under this light."""
    contour, rings = timing.contour, grid.modes.rings
    answers = transfer(spot, contour.nodes, grid.squares, spot.diffusivities(rings.angles))
    # A lag of the detector acts just as one of the source does, apart from its small effect on the excess of T⁴.
    detector = 1 / (1 + contour.nodes * spot.response_time)
    unit_beam = contour.terms(answers.beam * (light[:, None] * (detector / (1 + contour.nodes * spot.rise_time))))
    held, initial = np.zeros(unit_beam.shape[:-1]), np.zeros(unit_beam.shape, complex)
    if spot.initial and answers.even is not None:
        means = np.diff(spot.initial.enclosed(rings.edges * grid.unit)) / (rings.areas * grid.unit**2)
        held += (means - spot.rest_temperature) @ grid.modes.to_modes
        initial = contour.terms((contour.nodes * answers.even - 1) * held[..., None] * detector)
    mean_rate = spot.heating_rate * (spot.waveform.mean if spot.waveform else 1)
    heating = Heating(held, initial, mean_rate * unit_beam, timing.switches)

    seen = slice(None) if face is None else [face]
    steps, cooling = timing.events, None
    if spot.radiation and len(steps) > 1 and not is_linear:
        steps, cooling = _radiation(spot, timing, grid, heating, unit_beam, contour.terms(answers.surface))
        cooling = cooling._replace(surface=cooling.surface[seen])
    heating = Heating(held[seen], initial[seen], heating.beam[seen], timing.switches)
    amplitudes = march(contour, heating, steps, times, cooling)
    if timing.variation:
        amplitudes += total(spot.heating_rate * unit_beam[seen], timing.variation.factors(times))
    return amplitudes


def _radiation(
    spot: SpotParameters, timing: _Timing, grid: _Grid, heating: Heating, unit_beam: Array, surface: Array
) -> tuple[Array, Cooling]:
    """Return the time steps, and the loss over them by the excess of T⁴. Each set of rings has its own loss.

    ``unit_beam`` holds the terms of the response to a heating rate of 1 K/s.
    """
    contour, events, followed = timing.contour, timing.events, timing.variation

    def peak_after(age: float) -> float:
        harmonics = grid.modes.harmonics(total(unit_beam[0], contour.exponentials(np.array(age))))
        return float(np.abs(grid.modes.rings.to_angles.T @ harmonics).max())

    lasting = peak_after(timing.span)
    if wave := spot.waveform:
        start, stop = timing.switches[:2]
        if follows_ripple(spot, (stop - start) / wave.period, lasting, peak_after(min(timing.span, wave.period / 4))):
            events = np.union1d(events, start + turning_times(wave, (stop - start) * (1 - 1e-9)))
        else:
            followed = None
    steps_of_sets = step_times(spot, events, lasting, timing.slack, grid.fineness, grid.splits)
    steps = steps_of_sets[-1]
    # With thousands of pulses this array is large, so it is used twice. It starts as the linear rise at each step.
    # It ends as the loss at the start, followed by the slope of the loss during each step.
    history = march(contour, heating, timing.events, steps)
    if followed:
        history += total(spot.heating_rate * unit_beam, followed.factors(steps))
    for rings, part, own_steps in zip(grid.modes.sets, grid.modes.parts, steps_of_sets, strict=True):
        rows, own_surface = steps.searchsorted(own_steps), surface[..., part, :]
        losses = excess_losses(spot, rings, contour, own_surface, own_steps, history[rows, ..., part], timing.slack)
        losses[1:] -= losses[:-1]
        losses[1:] /= np.diff(own_steps)[:, None, None, None]
        history[..., part] = losses[own_steps.searchsorted(steps)]  # a coarse step's slope holds for both of its halves
    return steps, Cooling(surface, first=history[0], slopes=history[1:])


def _field(spot: SpotParameters, grid: _Grid, amplitudes: Array, blur: float) -> Field:
    if blur:
        amplitudes = amplitudes * np.exp(-grid.squares * blur**2 / 2)
    return Field(grid.modes.rings, grid.unit, spot.orientation, grid.modes.harmonics(amplitudes))


def irradiance(spot: SpotParameters, *, blur: float = 0.0) -> Field:
    """Return the beam, in units of its shape's peak, as a field with one time."""
    grid = _grid(spot, 0.0, 2.0, (2,), directions=1)
    return _field(spot, grid, _light(spot, grid)[None, None, None], blur)


def _light(spot: SpotParameters, grid: _Grid) -> Array:
    """Return the beam's modes. Each ring gets the exact integral over it, so power is conserved on any grid."""
    rings, stretch = grid.modes.rings, spot.beam_radius / grid.unit
    light = stretch**spot.shape.dimensions * np.diff(spot.shape.enclosed(rings.edges / stretch)) / rings.areas
    halos = sum(share * np.expm1(-grid.squares * size**2 / 2) for share, size in spot.halos)
    return light @ grid.modes.to_modes * (1 + halos)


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


def _grid(spot: SpotParameters, span: float, fineness: float, splits: Sequence[int], directions: int) -> _Grid:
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
    reach, rim = min(max((reach + math.sqrt(spread)) / unit, 1.5), 1e5), spot.sheet_radius / unit
    detail = fineness * spot.detail
    modes = modes_of(*(rings_for(spot.shape, reach, rim, spot.clamped, detail, split, directions) for split in splits))
    return _Grid(modes, unit, modes.eigenvalues / unit**2, fineness, splits)
