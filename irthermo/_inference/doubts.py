"""Warnings about the estimates themselves."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from irthermo._core.errors import Notice
from irthermo._core.keys import value_at
from irthermo._experiment.unknowns import Unknown
from irthermo._inference.budget import Budget
from irthermo._inference.problem import Problem


def contradicted(problem: Problem, budget: Budget) -> Iterator[Notice]:
    for variable in problem.priors:
        stated, unit = problem.stated[variable.key], variable.unknown.quantity.unit
        fitted = budget.estimate(partial(value_at, key=variable.key), unit, positive=False)
        if abs(fitted.value - stated) > 4 * np.hypot(stated.uncertainty, fitted.uncertainty):
            yield Notice(
                "unlikely-setting",
                f"{variable.key} is stated as {stated:g} +- {stated.uncertainty:g}, but the data put it at "
                f'{fitted.value:.4g}, and the statement biases the fit. Correct it, or leave out its "±".',
            )


def correlated(correlations: dict[str, dict[str, float]]) -> list[Notice]:
    return [
        Notice(
            "correlated",
            f"{first} and {second} can hardly be told apart (correlation {correlations[first][second]:.4f}), "
            "so a small fault in the model moves both. Measure one another way if you can.",
        )
        for first, second in itertools.combinations(correlations, 2)
        if abs(correlations[first][second]) > 0.99
    ]


def at_bound(item: Unknown, value: float) -> Notice:
    limit = min(item.limits, key=lambda limit: abs(limit - value))
    message = (
        f"{item.name} ended at its limit of {f'{limit:g} {item.quantity.unit}'.strip()}, so it is no measurement, "
        "and the other estimates make up for it. Check the stated values that it trades against, and fit.bounds."
    )
    return Notice("at-bound", message)
