"""What happens between the output times: extremes, the onset of boiling, and the moment that the film is dry."""

import math
from collections.abc import Callable

import numpy as np

from irthermo._core.arrays import Array
from irthermo.physics._drying.series import mass_fraction
from irthermo.physics._drying.solver import DryingRun, StepBatch
from irthermo.physics._water import vapour_pressure


class Events:
    """Watches a run, one batch of steps at a time. A time that never comes is NaN."""

    def __init__(self, run: DryingRun, target_water_fraction: float) -> None:
        self._run, self._target = run, target_water_fraction
        self.coldest, self.hottest, self.boiling_ratio = math.inf, 0.0, 0.0
        self.boiling_time = self.boiling_depth = math.nan
        self.drying_time = 0.0 if run.drying.coating.water_fraction <= self._target else math.nan

    def watch(self, stretch: StepBatch) -> None:
        steps = np.arange(len(stretch.times))
        times = np.interp(np.arange(2 * steps[-1] + 1) / 2, steps, stretch.times)
        states = self._states(stretch, times)
        self.coldest, self.hottest = min(self.coldest, states[:, 1::2].min()), max(self.hottest, states[:, 1::2].max())
        ratios = self.boiling_ratios(states).max(axis=1)
        if ratios.max() > 0.99 * self.boiling_ratio:
            # Closely around the peak, so that a search for the largest flux sees a smooth limit.
            peak = int(ratios.argmax())
            around = np.linspace(times[max(peak - 1, 0)], times[min(peak + 1, len(times) - 1)], 33)
            times, order = np.unique(np.append(times, around), return_index=True)
            states = np.vstack([states, self._states(stretch, around)])[order]
            ratios = self.boiling_ratios(states).max(axis=1)
            self.boiling_ratio = max(self.boiling_ratio, ratios.max())
        if math.isnan(self.boiling_time) and ratios.max() >= 1:
            self.boiling_time = self._first(stretch, times, lambda states: self.boiling_ratios(states).max(axis=1) - 1)
            (state,) = states = self._states(stretch, np.array([self.boiling_time]))
            self.boiling_depth = depths(self._run, state[::2])[self.boiling_ratios(states).argmax()]
        if math.isnan(self.drying_time) and self._dryness(states).max() >= 0:
            self.drying_time = self._first(stretch, times, self._dryness)

    def boiling_ratios(self, states: Array) -> Array:
        film = self._run.film
        return vapour_pressure(states[:, ::2], states[:, 1::2], film.interaction) / film.pressure

    def _dryness(self, states: Array) -> Array:
        widths = self._run.film.widths
        return self._target - mass_fraction(self._run.drying, states[:, ::2] @ widths / widths.sum())

    def _states(self, stretch: StepBatch, times: Array) -> Array:
        return stretch.states(times, slice(self._run.in_film))

    def _first(self, stretch: StepBatch, times: Array, excess: Callable[[Array], Array]) -> float:
        """Return when ``excess`` first reaches 0, which it does at one of these times."""
        from scipy.optimize import brentq

        reached = int(np.argmax(excess(self._states(stretch, times)) >= 0))
        if not reached:
            return float(times[0])
        ends = times[reached - 1 : reached + 1]
        return float(brentq(lambda time: excess(self._states(stretch, np.array([time])))[0], *ends, rtol=1e-12))


def depths(run: DryingRun, water: Array) -> Array:
    """Return the depth of each node under the surface [m]. The last dimension of ``water`` runs over the nodes."""
    layers = run.film.gaps * (1 + (water[..., 1:] + water[..., :-1]) / 2)
    return np.concatenate([np.zeros_like(water[..., :1]), np.cumsum(layers, axis=-1)], axis=-1)
