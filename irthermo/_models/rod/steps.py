"""A rod that starts at rest and is then heated in any way. The nearest place is the boundary for the others.

The flux there is a sum of steps and ramps, at times that the nearest place shows. Their sizes are linear unknowns, so
the noise of that place counts like that of any other.
"""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from irthermo._models.rod.observation import Places, RodObservation
from irthermo._models.rod.parameters import LOSS_KEYS, Array, rod_of, step_rises
from irthermo._models.rod.schema import RodConfig
from irthermo.modeling import ConfigError, Readings, with_values

_MOST_TIMES, _MOST_CHANGES = 240, 40


@dataclass(frozen=True, kw_only=True)
class StepObservation(RodObservation):
    steps: Array  # the times at which the flux jumps [s]
    ramps: Array  # and those at which it bends

    @property
    def times(self) -> Array:
        return self.readings.axis.to_numpy()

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
            rod, positions = replace(rod, length=max(rod.length - positions[0], 1e-9)), positions - positions[0]
        longest = pace * (self.times[-1] - min(self.times[0], *steps, *ramps))
        rises = (step_rises(rod, positions[places], longest, integrals=count) for count in (0, 1))
        pairs = zip(rises, (steps, ramps), strict=True)
        return np.concatenate([rise(pace * (self.times - starts[:, None])) for rise, starts in pairs])

    def _as_stated(self, trial: RodConfig) -> Array:
        pulses = np.reshape(trial.source.on or [(0, np.inf)], (-1, 2))
        rise = step_rises(rod_of(trial), self.places.positions(trial), max(self.times[-1] - pulses.min(), 1e-9))
        return np.sum([rise(self.times - on) - rise(self.times - off) for on, off in pulses], axis=0)[None]

    def with_boundary(self) -> "StepObservation":
        """Choose the steps and ramps one by one, until they leave only noise of the nearest place's readings."""
        if len(self.places.distances) == 1:
            return self
        config, times, present = with_values(self.places.stated, self.start), self.times, self.readings.present[:, 0]
        switches = np.ravel(config.source.on or ())
        starts = np.union1d(
            np.append(times[:-1], times - np.median(np.diff(times)) / 2), switches[switches < times[-1]]
        )
        columns = self._terms(config, starts, starts, slice(1))[:, present, 0].T
        columns, left = columns - columns.mean(axis=0), self.readings.whiten(self.readings.values)[present, 0]
        sizes, chosen = np.sum(columns**2, axis=0), list[int]()
        while len(chosen) < min(_MOST_CHANGES, len(left) // 3):
            squares = np.sum(columns**2, axis=0)
            gains = (left @ columns) ** 2 / np.maximum(squares, 1e-300) * (squares > 1e-10 * sizes)
            if chosen and gains.max() < 6:
                break
            chosen.append(int(gains.argmax()))
            direction = columns[:, chosen[-1]] / np.sqrt(squares[chosen[-1]])
            columns, left = columns - np.outer(direction, direction @ columns), left - direction * (direction @ left)
        steps, ramps = (
            starts[[index - len(starts) * kind for index in chosen if index // len(starts) == kind]] for kind in (0, 1)
        )
        # Changes too faint to show in one place still bias the others, so these are always allowed for.
        onset = min([*steps, *ramps])
        ramps = np.union1d(ramps, onset + (times[-1] - onset) * np.array([0, 0.02, 0.06, 0.15, 0.3, 0.5, 0.75]))
        if onset < times[2] and not switches.size:  # the heating may have begun before the data
            steps = np.append(steps, times[0] - np.ptp(times) * np.array([0.003, 0.01, 0.03, 0.1, 0.3, 1]))
        return replace(self, steps=steps, ramps=ramps)


def step_of(
    places: Places, source: str, times: Array, values: Array, names: list[str], noise: Array
) -> StepObservation:
    """The ``values`` are (times, places), nearest first. ``noise`` is that of each place."""
    if len(set(places.distances)) < 2 and places.stated.source.on is None:
        raise ConfigError("one position cannot be the boundary for itself. Add a second probe, or state source.on.")
    # Means over equal times are the response to a source that is smoothed in the same way, so they add no bias.
    count = 1 if len(places.distances) == 1 else -(-len(times) // _MOST_TIMES)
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
        steps=np.zeros(0),
        ramps=np.linspace(times[0], times[-1], 12, endpoint=False),
    )
