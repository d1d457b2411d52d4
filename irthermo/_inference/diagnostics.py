"""Warnings about the estimates themselves."""

import itertools
from collections.abc import Iterator, Mapping

import numpy as np

from irthermo._core.errors import Notice, listed, unlikely_setting
from irthermo._inference.least_squares.solution import Solution
from irthermo._inference.uncertainty.budget import Budget
from irthermo._inference.uncertainty.measurands import measurand_of
from irthermo.modeling._variables import Variable

_AXES = ("recording.pixel_size", "recording.marks", "recording.frame_rate")  # they count wherever they act


def contradicted_priors(solution: Solution, budget: Budget) -> Iterator[Notice]:
    for prior in solution.problem.priors:
        variable, stated = solution.problem.free[prior.index], prior.stated
        fitted = budget.estimate(measurand_of(variable))
        if abs(prior.distance(variable, solution.point[prior.index])) > 4 * np.hypot(
            stated.uncertainty, fitted.uncertainty
        ):
            yield unlikely_setting(
                variable.key,
                f"{variable.key} is stated as {stated:g} +- {stated.uncertainty:g}, but the data put it at "
                f'{fitted.value:.4g}, and the statement biases the fit. Correct it, or leave out its "±".',
            )


def uncounted_uncertainties(budget: Budget) -> Iterator[Notice]:
    """Warn of a "±" that adds nothing to the budget, because its key acts only while the data are read."""
    if keys := [key for key in budget.idle if key.startswith("recording.") and not key.startswith(_AXES)]:
        yield unlikely_setting(
            keys[0],
            f'The "±" of {listed(keys)} adds nothing to the budget of these data. If you expect that it matters, '
            "fit again at each end of it, with --sweep.",
        )


def correlated(correlations: Mapping[str, Mapping[str, float]]) -> Iterator[Notice]:
    for first, second in itertools.combinations(correlations, 2):
        if abs(correlations[first][second]) > 0.99:
            yield Notice(
                "correlated",
                f"{first} and {second} can hardly be told apart (correlation {correlations[first][second]:.4f}), "
                "so a small fault in the model moves both. Measure one another way if you can.",
            )


def at_bound(solution: Solution) -> Iterator[Notice]:
    for variable, change in itertools.compress(
        zip(solution.problem.free, solution.point, strict=True), solution.bounded
    ):
        if variable.key in getattr(solution.problem.readings[variable.runs[0]], "flaw_keys", ()):
            continue  # the rig is simply free of that flaw
        if variable.key in solution.problem.secondary and _pull(solution, variable) < 3:
            continue  # the data cannot tell it from its limit
        limit = variable.value(min(variable.limits, key=lambda limit: abs(limit - change)))
        shown = (
            f"{limit if variable.unknown.quantity.positive else round(limit, 12):g} {variable.unknown.quantity.unit}"
        )
        yield Notice(
            "at-bound",
            f"{variable.name} ended at its limit of {shown.strip()}, "
            "so it is no measurement, and the other estimates make up for it. "
            "Check the stated values that it trades against, and fit.bounds.",
        )


def _pull(solution: Solution, variable: Variable) -> float:
    """Return how far beyond its limit the data would put a variable, in standard errors."""
    index = solution.problem.free.index(variable)
    step = solution.covariance[index] @ (solution.jacobian.T @ solution.problem.residual(solution.point))
    return float(abs(step) / np.sqrt(solution.covariance[index, index] * (1 + max(solution.excesses)) + 1e-300))
