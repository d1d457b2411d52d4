"""One least-squares problem: an observation, its variables, and the values that were stated with "±"."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from irthermo._contract.observation import Observation, Readings
from irthermo._core.arrays import Array
from irthermo._core.errors import FitError
from irthermo._core.keys import leaves, value_at, with_values
from irthermo._core.schema import Uncertain
from irthermo._experiment.config import Config
from irthermo._experiment.unknowns import Unknown, unknown
from irthermo._inference.variables import Variable

# For finite differences: far above the solvers' rounding, and far below any curvature.
_STEP = 1e-5


class Problem:
    """A point is an array of changes: the free variables, estimates first, and then the uncertain inputs."""

    def __init__(self, config: Config, observation: Observation, estimates: Sequence[Unknown]) -> None:
        self.observation, self.readings = observation, observation.readings
        self.start = with_values(config, observation.start)
        self.stated = {
            key: value for key, value in leaves(config) if isinstance(value, Uncertain) and not key.startswith("fit.")
        }
        axis = self.readings.measured[self.readings.measured.dims[0]]

        def variable(item: Unknown) -> Variable:
            return Variable.starting_at(
                item, value_at(self.start, item.key), axis.attrs["units"], float(np.ptp(axis.values))
            )

        self.free = [
            variable(item) for item in (*estimates, *(unknown(self.start, key) for key in observation.also_free))
        ]
        free_keys = [item.key for item in self.free]
        self.inputs = [variable(unknown(self.start, key)) for key in self.stated if key not in free_keys]
        self.priors = [item for item in self.free if item.key in self.stated]

    def config_at(self, point: Array) -> Any:
        """The experiment at a point. One that stops after the free variables leaves the inputs as stated."""
        changes = zip((*self.free, *self.inputs), point, strict=False)
        return with_values(self.start, {variable.key: variable.value(change) for variable, change in changes})

    def misfit(self, point: Array) -> Array:
        """Prediction less measurement, shaped like the readings."""
        predicted = self.observation.predict(self.config_at(point))
        if not np.isfinite(predicted).all():
            raise FitError("The model gave no number at a trial point. Check the stated values, or narrow fit.bounds.")
        return predicted - self.readings.values

    def residual(self, point: Array, readings: Readings) -> Array:
        """A row for each reading, in units of its noise, and then one for each prior."""
        config = self.config_at(point)
        priors = [
            (value_at(config, item.key) - self.stated[item.key]) / self.stated[item.key].uncertainty
            for item in self.priors
        ]
        return np.append(readings.whiten(self.misfit(point))[readings.present], priors)

    def derivatives(self, function: Callable[[Array], Array], point: Array, value: Array | None = None) -> Array:
        """Of a function, by each entry of the point, stepping away from an upper limit."""
        value = function(point) if value is None else value
        columns = []
        for index, variable in zip(range(len(point)), (*self.free, *self.inputs), strict=False):
            step = _STEP if point[index] + _STEP <= variable.limits[1] else -_STEP
            columns.append((function(point + step * np.eye(len(point))[index]) - value) / step)
        return np.stack(columns, axis=-1)
