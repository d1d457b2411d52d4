"""A rod that starts at rest and is then heated in any way. The nearest place is the boundary for the others.

The flux there is a sum of steps and ramps, at times that the nearest place shows. Their sizes are linear unknowns, so
the noise of that place counts like that of any other.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import xarray as xr

from irthermo import FitError, Notice
from irthermo._models.rod.observation import Places, RodObservation
from irthermo._models.rod.parameters import LOSS_KEYS, Array, rod_of, step_rises
from irthermo._models.rod.schema import RodConfig
from irthermo.modeling import UNSET, ConfigError, Readings, Unknown, with_values

_MOST_TIMES, _MOST_READINGS = 1000, 4000


@dataclass(frozen=True, kw_only=True)
class StepObservation(RodObservation):
    steps: Array = field(default_factory=lambda: np.zeros(0))  # the times at which the flux jumps [s]
    ramps: Array = field(default_factory=lambda: np.zeros(0))  # and those at which it bends

    @property
    def times(self) -> Array:
        return self.readings.axis.to_numpy()

    @cached_property
    def last_at_rest(self) -> float:
        """The time until which the nearest place surely stays at its first level [s]."""
        present = self.readings.present[:, 0]
        times, trace = self.times[present], (self.readings.values / self.readings.noise)[present, 0]
        change = trace[1:] - np.cumsum(trace)[:-1] / np.arange(1, len(trace))
        is_clear = np.abs(change) > 5
        first = int(np.append(np.flatnonzero(is_clear[:-1] & is_clear[1:]), 0)[0])
        # A slow rise began well before it stood out.
        faint = np.flatnonzero(change[: first + 1] * np.sign(change[first]) < 1).max(initial=-1)
        return float(times[max(0, 2 * faint + 1 - first)])

    def predict(self, trial: RodConfig) -> Array:
        readings = self.readings
        terms = self._terms(trial, self.steps, self.ramps) if len(self.places.distances) > 1 else self._as_stated(trial)
        columns = np.array([readings.whiten(term).ravel() for term in terms])
        lengths = np.linalg.norm(columns, axis=1) + 1e-300
        weights = np.linalg.lstsq(columns.T / lengths, readings.whiten(readings.values).ravel(), 1e-9)[0] / lengths
        rise = np.tensordot(weights, terms, 1)
        # The readings have offsets of their own, so this level only makes the curves read as temperatures.
        return rise + np.nanmean(readings.values - rise)

    def _terms(self, trial: RodConfig, steps: Array, ramps: Array, places: slice = slice(None)) -> Array:
        """Return the response to each step and ramp of the flux, as (terms, times, places)."""
        rod, positions, pace = rod_of(trial), self.places.positions(trial), self.places.pace(trial)
        if not rod.air:  # what lies between the source and the boundary then does not matter
            rod = replace(rod, length=max(rod.length - positions[0], 1e-9), source_radius=0.0)
            positions = positions - positions[0]
        longest = pace * (self.times[-1] - min(self.times[0], *steps, *ramps))
        rises = (step_rises(rod, positions[places], longest, integrals=count) for count in (0, 1))
        pairs = zip(rises, (steps, ramps), strict=True)
        return np.concatenate([rise(pace * (self.times - starts[:, None])) for rise, starts in pairs])

    def _as_stated(self, trial: RodConfig) -> Array:
        pulses = np.reshape(trial.source.on or [(0, np.inf)], (-1, 2))
        rise = step_rises(rod_of(trial), self.places.positions(trial), max(self.times[-1] - pulses.min(), 1e-9))
        return np.sum([rise(self.times - on) - rise(self.times - off) for on, off in pulses], axis=0)[None]

    def started(self, unknowns: Sequence[Unknown]) -> "StepObservation":
        """The nearest place's response hardly depends on the rod, so a first choice of changes needs no fit."""
        rate, config = 1 / np.ptp(self.times), self.places.stated
        usual = {"sample.diffusivity": self.places.distances.max() ** 2 * rate, "surroundings.loss_rate": rate}
        plain = {"sample.length": UNSET, "surroundings.air_conduction": False}
        rough = self.with_boundary(with_values(config, usual | plain)).with_start(unknowns, rate)
        observation = rough.with_boundary(with_values(config, rough.start)).with_start(unknowns, rate)
        return replace(observation, warnings=[*self.warnings, *observation._doubts_of_rest(unknowns, rate)])

    def _doubts_of_rest(self, unknowns: Sequence[Unknown], rate: float) -> list[Notice]:
        """Test data with no readings at rest, by whether heating from before their start explains them better."""
        times, count = self.times, len(set(self.places.distances))
        if count == 1 or self.places.stated.source.on or self.last_at_rest >= times[2]:
            return []
        earlier = replace(self, steps=np.append(self.steps, times[0] - np.ptp(times) * np.array([0.01, 0.05, 0.3])))
        own, other = (item.chi_square(item.start) for item in (self, earlier.with_start(unknowns, rate)))
        solver_error = 1e-7 * np.sum(self.readings.whiten(self.readings.values) ** 2)
        gain = (own - other - solver_error) / max(other / self.readings.present.sum(), 1)
        remedy = "Begin the log earlier, or state source.on, whose times may lie before the first reading."
        message = f"{self.source}: the heating may have begun before the data, and the rod must start at rest. {remedy}"
        # Two positions cannot tell an earlier heating from another rod.
        if gain > 25 or count == 2:
            raise FitError(message, "not-identifiable")
        return [Notice("timing", message)] if gain > 8 else []

    def with_boundary(self, config: RodConfig) -> "StepObservation":
        """Choose the steps and ramps, for a rod like this one."""
        if len(self.places.distances) == 1:
            return self
        times, present, switches = self.times, self.readings.present[:, 0], np.ravel(config.source.on or ())
        step = np.median(np.diff(times))
        starts = np.unique(
            np.concatenate(
                [times[:1] - step, times[:-1], times[: _MOST_TIMES // 3] - step / 2, switches[switches < times[-1]]]
            )
        )
        if self.last_at_rest > times[0]:  # changes before that would only leave the offsets open
            starts = starts[(starts >= self.last_at_rest) | np.isin(starts, switches)]
        columns = self._terms(config, starts, starts, slice(1))[:, present, 0].T
        trace = self.readings.whiten(self.readings.values)[present, 0]
        chosen, left = _fewest_columns(columns, trace)
        if left.std() > max(1.5, 3e-3 * trace.std()):
            raise FitError(
                f"{self.source}: the heating changes too often to follow in time. For a wave, leave fit.lock_in out. "
                "Otherwise keep to the first few changes, with fit.window.time."
            )
        steps, ramps = starts[chosen[chosen < len(starts)]], starts[chosen[chosen >= len(starts)] - len(starts)]
        # Changes too faint to show in one place still bias the others, so these are always allowed for.
        onset = min([*steps, *ramps])
        ramps = np.union1d(ramps, onset + (times[-1] - onset) * np.array([0, 0.01, 0.03, 0.07, 0.15, 0.3, 0.5, 0.75]))
        steps = np.union1d(steps, switches[switches < times[0]])
        return replace(self, steps=steps, ramps=ramps)


def _fewest_columns(columns: Array, trace: Array) -> tuple[Array, Array]:
    """Choose columns one by one, until they leave only noise of a whitened trace. Return them, and what is left."""
    columns, chosen = columns - columns.mean(axis=0), list[int]()
    sizes = np.sum(columns**2, axis=0)
    least_gain = max(6.0, 1e-9 * float(trace @ trace))
    while len(chosen) < min(len(trace) // 3, 120):
        squares = np.sum(columns**2, axis=0)
        gains = (trace @ columns) ** 2 / np.maximum(squares, 1e-300) * (squares > 1e-10 * sizes)
        if chosen and gains.max() < least_gain:
            break
        chosen.append(int(gains.argmax()))
        direction = columns[:, chosen[-1]] / np.sqrt(squares[chosen[-1]])
        columns, trace = columns - np.outer(direction, direction @ columns), trace - direction * (direction @ trace)
    return np.array(chosen), trace


def step_of(
    places: Places, source: str, times: Array, values: Array, names: list[str], noise: Array
) -> StepObservation:
    """The ``values`` are (times, places), nearest first. ``noise`` is that of each place."""
    if len(set(places.distances)) < 2 and places.stated.source.on is None:
        raise ConfigError("one position cannot be the boundary for itself. Add a second probe, or state source.on.")
    # Means over equal times are the response to a source that is smoothed in the same way, so they add no bias.
    count = 1 if len(places.distances) == 1 else -(-len(times) // min(_MOST_TIMES, _MOST_READINGS // len(names)))
    whole = len(times) // count * count
    times, values = times[:whole].reshape(-1, count).mean(axis=1), values[:whole].reshape(-1, count, len(names))
    present = np.isfinite(values).sum(axis=1)
    means = np.where(present > 0.7 * count, np.nansum(values, axis=1) / np.maximum(present, 1), np.nan)
    labels = {"series": names, "quantity": ("series", names), "unit": ("series", ["K"] * len(names))}
    measured = xr.DataArray(means, {"time": ("time", times, {"units": "s"}), **labels}, ("time", "series"))
    noise = np.maximum(noise, 1e-5 * np.nanmax(np.nanmax(means, axis=0) - np.nanmin(means, axis=0))) / np.sqrt(count)
    return StepObservation(
        readings=Readings(measured, noise, 0.9 * noise, channel_offsets=True),
        secondary=LOSS_KEYS,
        source=source,
        places=places,
        start={"fit.lock_in": False},
    )
