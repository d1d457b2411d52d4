"""A problem solved, and judged for whether its solution means anything."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import FitError, Notice
from irthermo._core.estimate import Estimate
from irthermo._inference.least_squares.identifiability import check_identifiable, covariance_of
from irthermo._inference.least_squares.minimize import minimize, search
from irthermo._inference.least_squares.nonsmooth import kinked_points
from irthermo._inference.least_squares.problem import Problem, Run, Shift
from irthermo._inference.least_squares.restart import with_better_start
from irthermo._inference.residuals import MISMATCH, Pattern, misfit_variance, poor_fit
from irthermo._measurement.corrections import with_corrections_made
from irthermo._measurement.readings import Readings
from irthermo._schema.keys import value_at
from irthermo.modeling._observation import BestFit

_LARGEST_JACOBIAN = 10**8


@dataclass(frozen=True)
class Solution:
    problem: Problem
    point: Array
    lmfit: Any = None

    @cached_property
    def exact_jacobian(self) -> Array:
        return self.problem.jacobian(self.point)

    @cached_property
    def jacobian(self) -> Array:
        """The Jacobian without the readings on a kink, where the derivative is not defined."""
        exact = self.exact_jacobian  # first, since the search for kinks may change a solver's mesh
        return self.problem.jacobian(self.point, self.smooth_readings) if self.kinked else exact

    @cached_property
    def smooth_readings(self) -> list[Readings]:
        readings = list(self.problem.readings)
        for (_, run), points in self._kinks.items():
            readings[run] = replace(readings[run], noise=readings[run].noise * np.where(points, 1e6, 1)[:, None])
        return readings

    @cached_property
    def kinked(self) -> list[int]:
        """The variables that ended on a reading."""
        return [index for (index, _), points in self._kinks.items() if points.any()]

    @cached_property
    def _kinks(self) -> dict[tuple[int, int], Array]:
        return {
            (index, run): kinked_points(self.problem, self.configs[run], run, variable, self.point[index])
            for index, variable in enumerate(self.problem.free)
            for run in variable.runs
            if variable.spacing
        }

    def distance(self, jacobian: Array, held: Sequence[int] = ()) -> Array:
        """Return how far one more Gauss-Newton step would move each variable, in units of what would matter.

        That is its standard error, or a fifth of its uncertainty from misfit.
        """
        jacobian = jacobian * (~self.bounded & ~np.isin(np.arange(len(self.point)), held))
        covariance = self.covariance if not (held or self.bounded.any()) else covariance_of(jacobian)
        step = np.abs(covariance @ (jacobian.T @ self.problem.residual(self.point)))
        return step / np.maximum(np.sqrt((1 + max(self.excesses) / 25) * np.diag(covariance)), 1e-3)

    @cached_property
    def covariance(self) -> Array:
        return covariance_of(self.jacobian)

    @cached_property
    def configs(self) -> list[Any]:
        return [self.problem.config_at(self.point, run) for run in range(len(self.problem.runs))]

    @cached_property
    def misfits(self) -> list[Array]:
        return [self.problem.misfit(self.point, run) for run in range(len(self.problem.runs))]

    @cached_property
    def residuals(self) -> list[tuple[Readings, Array]]:
        """Each run's plain readings, and the misfit that is left with any corrections for its rig."""
        return list(map(with_corrections_made, self.problem.readings, self.misfits))

    @cached_property
    def excesses(self) -> list[float]:
        """What each run's misfit could do to an estimate, as a multiple of the variance from its noise."""
        return [
            misfit_variance(readings, misfit, sum(run in variable.runs for variable in self.problem.free))
            for run, (readings, misfit) in enumerate(self.residuals)
        ]

    @cached_property
    def bounded(self) -> Array:
        """Which variables ended on a limit."""
        limits = np.array([variable.limits for variable in self.problem.free])
        errors = np.sqrt(np.diag(self.covariance))
        return np.abs(limits - self.point[:, None]).min(axis=1) < np.clip(0.1 * errors, 1e-7, 1e-4)

    @cached_property
    def notices(self) -> list[list[Notice]]:
        """What each run's model finds doubtful."""
        pairs = zip(self.problem.runs, self.configs, strict=True)
        return [[*run.observation.warnings, *run.model.diagnose(config, run.observation)] for run, config in pairs]

    def poor_fit(self, run: int = 0) -> list[Notice]:
        return poor_fit(*self.residuals[run], self.problem.runs[run].model)

    def value_of(self, key: str) -> float:
        """Return the value of a key in the first run."""
        return float(value_at(self.configs[0], key))

    def shift_to(self, other: "Solution") -> Shift:
        """Return how far the free keys of one run move from here to another solution."""
        shift = {}
        for variable in self.problem.free:
            old, new, quantity = self.value_of(variable.key), other.value_of(variable.key), variable.unknown.quantity
            shift[variable.key] = math.log(new / old) if quantity.positive else quantity.wrapped(new, old) - old
        return shift

    def with_rival(self, choice: str, other: "Solution") -> "Solution":
        """Note that another value of the key ``choice`` fits this one run about as well, and gives that solution."""
        (run,) = self.problem.runs
        self.problem.runs = [replace(run, rivals={**run.rivals, choice: self.shift_to(other)})]
        return self

    def restarted(self, index: int = 0) -> Run:
        """Return a run that starts where it ended, with the noise that it showed."""
        keys = [variable.key for variable in self.problem.free if index in variable.runs]
        run = self.problem.runs[index].starting_from({key: value_at(self.configs[index], key) for key in keys})
        return replace(run, observation=replace(run.observation, readings=self.problem.readings[index]))

    def best_fit(self) -> BestFit:
        """Return the solution of a single run, in the form that a model sees."""
        errors, readings = np.sqrt(np.diag(self.covariance)), self.problem.readings[0]
        stderr = {
            variable.key: float(variable.slope(change) * error)
            for variable, change, error in zip(self.problem.free, self.point, errors, strict=True)
        }
        chi_square = float(np.sum(readings.whiten(self.misfits[0]) ** 2))
        return BestFit(self.configs[0], stderr, chi_square, self.misfits[0], readings)


def solve(problem: Problem, restarts: int = 2, *, is_near: bool = False) -> Solution:
    """Solve a problem. Raise FitError unless the search converges on estimates that the data can tell apart."""
    check_enough(problem)
    solution = _converged_solution(problem, is_near)
    forms = [_canonical(solution, run) for run in range(len(problem.runs))]
    if any(forms):
        runs = [solution.restarted(run).starting_from(dict(form)) for run, form in enumerate(forms)]
        problem = Problem(runs, averaged=problem.averaged)
        solution = _converged_solution(problem)
    try:
        check_identifiable(solution.jacobian, problem.free, problem.count, solution.point, problem.secondary)
        _check_converged(solution)
    except FitError as error:
        # Where the model is far from the data, it is the search that failed, and not the experiment.
        is_far = any(solution.poor_fit(run) for run in range(len(problem.runs)))
        if is_far and restarts and (better := with_better_start(problem)):
            return solve(better, restarts - 1)
        remarks = [str(notice) for notices in solution.notices for notice in notices]
        if max(Pattern.of(*residuals).share for residuals in solution.residuals) > MISMATCH:
            message = "the model does not describe these data. Check their units, their scale and the stated values."
            raise FitError(" Also: ".join([message, *dict.fromkeys(remarks)]), "model-mismatch") from None
        if is_far:
            remarks.append("the model is far from the data, so first check their units and their scale.")
        # A warning about the data often names the real cause.
        raise FitError(" Also: ".join([str(error), *dict.fromkeys(remarks)]), error.code) from None
    return solution


def _canonical(solution: Solution, index: int) -> dict[str, float]:
    """Return the values that must change for one run to be in the form to report, with each angle in its period."""
    run, fitted = solution.problem.runs[index], solution.configs[index]
    values = dict(run.model.canonical(fitted, run.observation))
    for item in (variable.unknown for variable in solution.problem.free if index in variable.runs):
        value = values.get(item.key, value_at(fitted, item.key))
        if (wrapped := item.quantity.wrapped(value)) != value and item.limits[0] <= wrapped <= item.limits[1]:
            values[item.key] = wrapped
    return values


def _converged_solution(problem: Problem, is_near: bool = False) -> Solution:
    """Minimise, and if one variable stalls the search on a kink, go on with that variable held."""
    solution = Solution(problem, *minimize(problem, is_near=is_near))
    for _ in range(3):
        exact = solution.exact_jacobian
        if not solution.kinked or solution.distance(exact, solution.kinked).max() < 0.05:
            break
        point, _ = search(problem, solution.point, held=solution.kinked)
        solution = Solution(problem, *minimize(problem, point))
    return solution


def check_enough(problem: Problem) -> None:
    rows, free = problem.rows[-1].start, len(problem.free)
    spare = 0 if all(readings.known_noise for readings in problem.readings) else 2  # to measure the noise by
    if rows < sum(readings.linear_count for readings in problem.readings) + free + spare:
        raise FitError(
            "there are no more readings than unknowns. Measure for longer, or estimate less.", "not-identifiable"
        )
    if rows * free > _LARGEST_JACOBIAN:
        raise FitError(f"{rows:,} readings and {free} unknowns are too many for one fit. Fit fewer runs, or use batch.")


def comparison_notices(solution: Solution, estimates: Mapping[str, Estimate]) -> list[Notice]:
    """Return the warnings that a run's model gives after it has fitted the data again in other ways."""
    (run,) = solution.problem.runs

    def refit(start: Mapping[str, Any], *, refined: Sequence[str] = (), held: Collection[str] = ()) -> BestFit | None:
        observation = replace(run.observation, refined=[*run.observation.refined, *refined])
        problem = Problem([replace(run, observation=observation).starting_from(dict(start))])
        fixed = [index for index, variable in enumerate(problem.free) if variable.key in held]
        problem.readings = solution.problem.readings
        try:
            return Solution(problem, *search(problem, np.zeros(len(problem.free)), 1e-5, fixed)).best_fit()
        except FitError:
            return None

    uncertainty = {item.key: estimates[item.name].uncertainty for item in run.unknowns}
    return list(run.model.compare(replace(solution.best_fit(), uncertainty=uncertainty), run.observation, refit))


def _check_converged(solution: Solution) -> None:
    """Check that one more Gauss-Newton step would move no estimate by enough to matter. lmfit's ``success`` does not.

    At a kink the step need not vanish. If it leads clearly to another reading, the search was only caught there.
    """
    problem, kinked = solution.problem, solution.kinked
    errors, away = np.sqrt(np.diag(solution.covariance)), solution.distance(solution.jacobian) if kinked else ()
    caught = any(away[index] > max(4, problem.free[index].spacing / 2 / errors[index]) for index in kinked)
    if caught or solution.distance(solution.exact_jacobian, kinked)[: problem.count].max() > 1:
        raise FitError("the fit did not settle. Check the stated values and times, or estimate fewer keys.")
