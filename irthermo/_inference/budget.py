"""The uncertainty of any quantity that follows from the fitted experiment, source by source."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from irthermo._contract.results import Estimate
from irthermo._core.arrays import Array
from irthermo._inference.problem import Problem
from irthermo._inference.rank import covariance_of


class Budget:
    """Linear propagation. Each source of error is a covariance of the point, the uncertain inputs included."""

    def __init__(self, problem: Problem, point: Array, jacobian: Array, misfit_variance: float) -> None:
        self._problem, self._point = problem, point
        free, rows = len(problem.free), len(jacobian) - len(problem.priors)
        # How the point answers an error of one standard deviation in each row.
        answer = np.zeros((len(point), len(jacobian)))
        answer[:free] = covariance_of(jacobian[:, :free]) @ jacobian[:, :free].T
        noise = answer[:, :rows] @ answer[:, :rows].T
        shifts = {variable.key: answer[:, rows + index] for index, variable in enumerate(problem.priors)}
        for index, variable in enumerate(problem.inputs, free):
            shift = np.eye(len(point))[index] - answer @ jacobian[:, index]
            shifts[variable.key] = shift * problem.stated[variable.key].uncertainty / variable.scale
        self._sources = {"noise": noise, "misfit": misfit_variance * noise}
        self._sources |= {key: np.outer(shift, shift) for key, shift in shifts.items()}

    def depends_on_fit(self, quantity: Callable[[Any], float]) -> bool:
        return bool(np.nan_to_num(self._gradient(quantity)[: len(self._problem.free)]).any())

    def estimate(self, quantity: Callable[[Any], float], unit: str, *, positive: bool) -> Estimate:
        value, gradient = quantity(self._problem.config_at(self._point)), self._gradient(quantity)
        lines = {name: math.sqrt(abs(float(gradient @ source @ gradient))) for name, source in self._sources.items()}
        uncertainty = math.hypot(*lines.values())
        reach = 1.96 * uncertainty
        if positive and uncertainty < 2 * value:
            interval = (value * math.exp(-reach / value), value * math.exp(reach / value))
        else:
            interval = (max(0.0, value - reach) if positive else value - reach, value + reach)
        return Estimate(float(value), unit, lines["noise"], uncertainty, interval, lines)

    def _gradient(self, quantity: Callable[[Any], float]) -> Array:
        return self._problem.derivatives(lambda point: np.array(quantity(self._problem.config_at(point))), self._point)
