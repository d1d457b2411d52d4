"""What a fit would report of a run that is only planned."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from irthermo._core.errors import Notice
from irthermo._core.estimate import Estimate
from irthermo._inference.diagnostics import correlated
from irthermo._inference.least_squares.identifiability import check_identifiable
from irthermo._inference.least_squares.problem import Problem, Run
from irthermo._inference.least_squares.solution import Solution, check_enough
from irthermo._inference.uncertainty.budget import Budget
from irthermo._inference.uncertainty.measurands import correlations_of, estimated


@dataclass(frozen=True)
class Prediction:
    """The stated values are taken as the truth, so the solution is known and only its Jacobian is needed."""

    solution: Solution

    @classmethod
    def of(cls, run: Run) -> "Prediction":
        problem = Problem([run])
        check_enough(problem)
        solution = Solution(problem, np.zeros(len(problem.free)))
        check_identifiable(solution.jacobian, problem.free, problem.count, solution.point, problem.secondary)
        return cls(solution)

    @cached_property
    def _budget(self) -> Budget:
        return Budget(self.solution, [0.0])

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        return {name: self._budget.estimate(item) for name, item in estimated(self.solution).items()}

    @property
    def correlations(self) -> dict[str, dict[str, float]]:
        gradients = {name: self._budget.gradient(item) for name, item in estimated(self.solution).items()}
        return correlations_of(self.solution, gradients)

    @property
    def notices(self) -> list[Notice]:
        return [*self.solution.notices[0], *correlated(self.correlations)]

    @property
    def information(self) -> xr.DataArray:
        """Each reading's share of what the data tell of each estimate, once the other unknowns have taken theirs."""
        problem, measurands = self.solution.problem, estimated(self.solution)
        readings = problem.readings[0]
        shares = []
        for item in measurands.values():
            share = np.zeros(readings.values.shape)
            squares = self._budget.answers(item)[problem.rows[0]] ** 2
            share[readings.present] = squares / (squares.sum() or 1)
            labelled = readings.labelled(share).fillna(0)
            shares.append(labelled.real + labelled.imag)
        coordinates = {**readings.measured.coords, "estimate": list(measurands)}
        return xr.DataArray(shares, coordinates, ("estimate", *readings.measured.dims))
