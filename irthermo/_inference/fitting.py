"""The one path from an observation to estimates, for every model."""

import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from irthermo._contract.model import Model
from irthermo._contract.observation import Observation, Readings
from irthermo._contract.results import Estimate
from irthermo._core.arrays import Array
from irthermo._core.errors import FitError, Notice
from irthermo._core.keys import value_at
from irthermo._experiment.config import Config
from irthermo._experiment.unknowns import Unknown
from irthermo._inference.budget import Budget
from irthermo._inference.doubts import at_bound, contradicted, correlated
from irthermo._inference.minimise import minimise
from irthermo._inference.problem import Problem
from irthermo._inference.rank import check_identifiable, covariance_of
from irthermo._inference.residuals import misfit_variance, poor_fit, quality_of, wandering

# As shares of the signal: below this is a solver's error, and above that is more than a camera drifts.
_LEAST_DRIFT, _MOST_DRIFT = 2e-4, 0.03


@dataclass(frozen=True)
class Fit:
    config: Config  # with the fitted values
    estimates: dict[str, Estimate]
    derived: dict[str, Estimate]
    quality: dict[str, float]
    correlations: dict[str, dict[str, float]]
    notices: list[Notice]
    data: xr.Dataset
    lmfit: Any
    wandering: float  # of all channels together, as a share of the signal


def fit_observation(model: Model[Any], config: Config, observation: Observation, unknowns: Sequence[Unknown]) -> Fit:
    fit = _fit(model, config, observation, unknowns)
    if observation.with_drift and fit.wandering > _LEAST_DRIFT:
        # Offsets for the frames can also hide a wrong model, so they must be small and leave a clean fit.
        with suppress(FitError):
            drifting = _fit(model, config, observation.with_drift, unknowns)
            if drifting.wandering < _MOST_DRIFT and all(notice.code != "poor-fit" for notice in drifting.notices):
                return drifting
    return fit


def _fit(model: Model[Any], config: Config, observation: Observation, unknowns: Sequence[Unknown]) -> Fit:
    problem = Problem(config, observation, unknowns)
    free, count = problem.free, len(unknowns)
    if problem.readings.present.sum() <= problem.readings.offset_count + len(free) + 1:
        raise FitError(
            "there are no more readings than unknowns. Measure for longer, or estimate less.",
            "not-identifiable",
        )
    point, readings, result = minimise(problem)
    fitted, misfit = problem.config_at(point), problem.misfit(point)

    whole_point = np.append(point, np.zeros(len(problem.inputs)))
    residual = problem.residual(whole_point, readings)
    jacobian = problem.derivatives(lambda trial: problem.residual(trial, readings), whole_point, residual)
    bounded = np.array(
        [min(abs(change - limit) for limit in item.limits) < 1e-4 for item, change in zip(free, point, strict=True)]
    )
    excess = misfit_variance(readings, misfit, len(free))
    notices = list(observation.check(fitted))
    try:
        check_identifiable(jacobian[:, : len(free)], free, count, point)
        _check_converged(jacobian[:, : len(free)] * ~bounded, residual, count, excess)
    except FitError as error:
        # What is doubtful about the data is often the real cause.
        raise FitError(" Also: ".join([str(error), *(notice.message for notice in notices)]), error.code) from None

    budget = Budget(problem, whole_point, jacobian, excess)
    estimates = {
        item.name: budget.estimate(
            partial(value_at, key=item.key), item.quantity.unit, positive=item.quantity.limits[0] >= 0
        )
        for item in unknowns
    }
    derived = {}
    for name, (_, unit) in model.derived(fitted).items():
        quantity = partial(_derived_value, model, name)
        if budget.depends_on_fit(quantity):
            derived[name] = budget.estimate(quantity, unit, positive=True)
    correlations = _correlations(covariance_of(jacobian[:, : len(free)])[:count, :count], list(estimates))
    notices += [
        *contradicted(problem, budget),
        *poor_fit(readings, misfit, model.misfit_causes),
        *(at_bound(item.unknown, value_at(fitted, item.key)) for item in itertools.compress(free, bounded)),
        *correlated(correlations),
    ]
    quality = quality_of(readings, misfit, len(free))
    return Fit(
        fitted,
        estimates,
        derived,
        quality,
        correlations,
        notices,
        _comparison(readings, misfit),
        result,
        wandering(readings, misfit),
    )


def _derived_value(model: Model[Any], name: str, config: Config) -> float:
    return model.derived(config)[name][0]


def _check_converged(jacobian: Array, residual: Array, count: int, misfit_variance: float) -> None:
    """lmfit's ``success`` proves little. At a minimum, one more Gauss-Newton step moves no estimate that matters.

    A switch that lies on a frame puts a kink in the minimum, so the step need not vanish: it must stay under the
    standard error, or a fifth of the uncertainty from misfit.
    """
    covariance = covariance_of(jacobian)
    step = np.abs(covariance @ jacobian.T @ residual)
    if (step > np.maximum(np.sqrt((1 + misfit_variance / 25) * np.diag(covariance)), 1e-3))[:count].any():
        raise FitError(
            "the fit did not settle. Check the stated values and the laser's schedule, or estimate fewer keys."
        )


def _correlations(covariance: Array, names: list[str]) -> dict[str, dict[str, float]]:
    errors = np.sqrt(np.diag(covariance))
    matrix = np.clip(covariance / np.outer(errors, errors), -1, 1)
    return {
        name: {other: float(value) for other, value in zip(names, row, strict=True) if other != name}
        for name, row in zip(names, matrix, strict=True)
    }


def _comparison(readings: Readings, misfit: Array) -> xr.Dataset:
    """Data and model side by side: measured = fitted + offset + residual."""
    measured = readings.measured
    residual = np.where(readings.present, -readings.without_offsets(misfit), np.nan)
    parts = {
        "fitted": readings.values + misfit,
        "offset": -misfit - residual,
        "residual": residual,
        "noise": readings.noise,
    }
    return xr.Dataset(
        {"measured": measured} | {name: measured.copy(data=np.array(values)) for name, values in parts.items()}
    )
