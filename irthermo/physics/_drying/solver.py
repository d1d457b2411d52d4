"""Solving for the film's state at any time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import FitError
from irthermo._core.progress import announce
from irthermo._core.unset import first_given, given
from irthermo.physics._drying.kernels import Film, march
from irthermo.physics._drying.problem import Accuracy, Drying, periods
from irthermo.physics._drying.radiation import optics_of
from irthermo.physics._layers import Layer, properties_at

_GAS_CONSTANT = 8.314462618  # [J/(mol K)]
_STEPS_AT_ONCE = 256  # between two chances for Ctrl-C
_MOST_STEPS, _MOST_STEPS_IN_A_PERIOD = 2_000_000, 50_000
_STALE = 4  # steps that are replayed may exceed the tolerance by this factor


def initial_water(drying: Drying) -> float:
    """Return the volume of water per volume of polymer at time 0."""
    coating = drying.coating
    return coating.water_fraction * coating.polymer_density / ((1 - coating.water_fraction) * coating.water_density)


def film_of(drying: Drying, end: float, accuracy: Accuracy) -> Film:
    """Return the film on a mesh that follows the keys smoothly.

    It is finest where a skin forms, and at the substrate's faces.
    """
    coating, substrate, water = drying.coating, drying.substrate, initial_water(drying)
    gaps = coating.thickness / (1 + water) * np.diff(np.linspace(0, 1, accuracy.film_cells + 1) ** 2.5)
    layers = _layers(substrate, end, accuracy.substrate_layers)
    density, specific_heat, conductivity = properties_at(substrate, coating.initial_temperature)
    numbers = {
        "back_convection": drying.back_convection,
        "water_density": coating.water_density,
        "water_capacity": coating.water_density * coating.water_specific_heat,
        "polymer_capacity": coating.polymer_density * coating.polymer_specific_heat,
        "water_conductivity": coating.water_conductivity,
        "polymer_conductivity": coating.polymer_conductivity,
        "latent_heat": first_given(coating.latent_heat, 2.501e6),
        "latent_slope": 0 if given(coating.latent_heat) else -2370,
        "wet_diffusivity": coating.mass_diffusivity,
        "dry_logarithm": math.log(coating.dry_mass_diffusivity / coating.mass_diffusivity),
        "plasticization": coating.plasticization,
        "activation_temperature": coating.activation_energy / _GAS_CONSTANT,
        "interaction": coating.interaction_parameter,
        "pressure": drying.pressure,
        "little_water": 0.02 * (water + 1e-6) / (1 + water),
    }
    return Film(
        gaps,
        np.convolve(gaps, [0.5, 0.5]),
        density * specific_heat * np.convolve(layers, [0.5, 0.5]),
        conductivity / layers,
        **{name: float(number) for name, number in numbers.items()},  # one type, so that numba compiles once
    )


def _layers(substrate: Layer, end: float, count: int) -> Array:
    """Return the substrate's layers. They grow from each face, evenly at first and then by a constant factor."""
    reach = 0.3 * math.sqrt(end * substrate.diffusivity())
    growth = math.asinh(math.sqrt(substrate.thickness / 2 / reach))
    half = reach * np.diff(np.sinh(np.linspace(0, growth, count // 2 + 1)) ** 2)
    return np.concatenate([half, half[::-1]])


@dataclass(frozen=True)
class StepBatch:
    """Some consecutive time steps within one period."""

    period: int
    bounds: Array  # of the steps, as shares of the period
    times: Array  # the same [s]
    cubics: Array  # (step, power, state)
    error: float  # the largest, over the tolerance

    def states(self, times: Array, columns: Array | slice = slice(None)) -> Array:
        steps = np.searchsorted(self.times[1:-1], times, "right")
        lengths = np.maximum(np.diff(self.times), 1e-300)
        shares = np.clip((times - self.times[steps]) / lengths[steps], 0, 1)[:, None]
        cubics = self.cubics[:, :, columns]
        return cubics[steps, 0] + shares * (cubics[steps, 1] + shares * (cubics[steps, 2] + shares * cubics[steps, 3]))


StepPlan = list[tuple[int, Array]]  # the period and the bounds of each StepBatch


class DryingRun:
    """One film, from time 0 to ``end``."""

    def __init__(self, drying: Drying, end: float, accuracy: Accuracy) -> None:
        self.drying, self.tolerance = drying, accuracy.tolerance
        self.edges, self.ramps = periods(drying, max(end, 1e-12))
        self.film, self.optics = film_of(drying, self.edges[-1], accuracy), optics_of(drying)
        self.in_film = 2 * len(self.film.widths)
        self.start = np.full(self.in_film + accuracy.substrate_layers, float(drying.coating.initial_temperature))
        self.start[: self.in_film : 2] = initial_water(drying)

    def outline(self) -> Array:
        """Return a few numbers by which to tell how alike two runs are."""
        parts: tuple[Array | float, ...] = (*self.film, *self.optics, *self.start[:2], *self.ramps.T, self.edges)
        return np.array([np.sum(part) for part in parts])

    def _adapt(self) -> Iterator[StepBatch]:
        """Yield the whole run, in steps that meet the tolerance."""
        state, step, total = self.start.copy(), 1e-6, 0
        for period, duration in enumerate(np.diff(self.edges)):
            reached, taken = 0.0, 0
            while reached < 1:
                bounds = np.full(_STEPS_AT_ONCE + 1, reached)
                stretch, share = self._march(period, min(max(step / duration, 1e-300), 1.0), bounds, state)
                count, reached = len(stretch.cubics), stretch.bounds[-1]
                # The last step of a period is cut short, and says little about the next.
                step = share * duration if reached < 1 or count > 1 else max(step, share * duration)
                taken, total = taken + count, total + count
                if (reached < 1 and count < _STEPS_AT_ONCE) or taken > _MOST_STEPS_IN_A_PERIOD or total > _MOST_STEPS:
                    raise FitError(
                        f"the film's solver failed at {stretch.times[-1]:.6g} s of {self.edges[-1]:.6g} s, with the "
                        f"surface at {state[1]:.4g} K, so there is no result. Look for a value that is far from a real "
                        "coating's, or simulate a shorter time."
                    )
                if total > 10_000:
                    announce("Drying", round(100 * stretch.times[-1] / self.edges[-1]), 100)
                yield stretch

    def _replay(self, plan: StepPlan) -> Iterator[StepBatch]:
        """Yield the run in given steps. It stops early if they do not suit it."""
        state = self.start.copy()
        for period, bounds in plan if plan and plan[-1][0] == len(self.ramps) - 1 else ():
            stretch, _ = self._march(period, 0.0, bounds, state)
            if stretch.error > _STALE:
                return
            yield stretch

    def _march(self, period: int, step: float, bounds: Array, state: Array) -> tuple[StepBatch, float]:
        start, duration = self.edges[period], self.edges[period + 1] - self.edges[period]
        cubics = np.empty((len(bounds) - 1, 4, len(state)))
        count, step, error = march(
            self.film, self.optics, self.ramps[period], duration, self.tolerance, step, bounds, state, cubics
        )
        bounds = bounds[: count + 1].copy()
        times = np.where(bounds < 1, start + duration * bounds, self.edges[period + 1])
        return StepBatch(period, bounds, times, cubics[:count], error), step

    def states(
        self, times: Array, watch: Callable[[StepBatch], object] | None = None, plan: StepPlan | None = None
    ) -> Array:
        """Return the film's state and the temperature of the substrate's back, at increasing times.

        A ``plan`` holds steps to take if they meet the tolerance, and is left with those that were taken.
        """
        columns = np.append(np.arange(self.in_film), -1)
        states = np.empty((len(times), len(columns)))
        for stretches in (self._replay(plan or []), self._adapt()):
            done, steps = 0, []
            for stretch in stretches:
                if watch:
                    watch(stretch)
                steps.append((stretch.period, stretch.bounds))
                whole = stretch.period == len(self.ramps) - 1 and stretch.bounds[-1] == 1
                stop = len(times) if whole else int(np.searchsorted(times, stretch.times[-1]))
                for first in range(done, stop, 4096):
                    rows = slice(first, min(first + 4096, stop))
                    states[rows] = stretch.states(times[rows], columns)
                done = stop
                if whole:
                    if plan is not None:
                        plan[:] = steps
                    return states
        raise AssertionError("an adapted run either ends or raises")
