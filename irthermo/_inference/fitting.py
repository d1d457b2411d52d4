"""The one path from observations to estimates, for every model and any number of runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from irthermo._core.arrays import Array
from irthermo._core.errors import Notice
from irthermo._core.estimate import Estimate
from irthermo._inference.diagnostics import at_bound, contradicted_priors, correlated, uncounted_uncertainties
from irthermo._inference.least_squares.lmfit_result import in_si
from irthermo._inference.least_squares.problem import Measurand, Run
from irthermo._inference.least_squares.runs import SolvedRuns
from irthermo._inference.least_squares.solution import Solution
from irthermo._inference.residuals import quality_of
from irthermo._inference.uncertainty.advice import estimate_next, measure_next, taken_as_exact
from irthermo._inference.uncertainty.budget import Budget
from irthermo._inference.uncertainty.measurands import correlations_of, derived, estimated, shared_derived
from irthermo._inference.uncertainty.repeats import disagreeing_repeats, scatter
from irthermo._inference.verdict import VERDICTS, check_match, verdict_of
from irthermo._measurement.corrections import CorrectedReadings
from irthermo._measurement.readings import Readings
from irthermo.modeling._observation import Observation

if TYPE_CHECKING:
    from irthermo._inference.uncertainty.mcmc import Posterior


@dataclass(frozen=True)
class FittedRun:
    """One run's share of a fit."""

    run: Run
    config: Any  # with the fitted values
    estimates: dict[str, Estimate]  # the separate ones, and the shared ones as this run gives them alone
    data: xr.Dataset
    readings: Readings  # with their final noise, offsets and corrections


@dataclass(frozen=True)
class Fit:
    parts: list[FittedRun]
    estimates: dict[str, Estimate]
    derived: dict[str, Estimate]
    quality: dict[str, Any]
    correlations: dict[str, dict[str, float]]
    measure_next: str | None
    estimate_next: dict[str, Any] | None
    taken_as_exact: dict[str, dict[str, float]]
    corrections: dict[str, dict[str, float]]
    notices: list[Notice]
    draws: xr.DataArray | None
    lmfit: Any
    open_choices: dict[str, list[str]]  # for each estimate, those behind its budget's line for the model
    averaged: bool  # whether the runs disagree, so that each had its own estimates


def fit_runs(runs: Sequence[Run], *, repeats: bool = False) -> Fit:
    """Fit runs together. They are ``repeats`` if they have one experiment."""
    solved = SolvedRuns.solved(runs, repeats)
    solution, problem = solved.solution, solved.solution.problem
    budget = Budget(solution, solution.excesses)
    shared, common = estimated(solution), shared_derived(solution, budget)
    leading = shared or estimated(solution, 0)  # if nothing is shared, the first run is reported
    exact = taken_as_exact(budget, leading)
    worth_estimating = estimate_next(budget, leading, [item.name for item in runs[0].unknowns])
    posterior = _posterior(solution)
    alone = {name: [own[name] for own in solved.singly if name in own] for name in (*shared, *common)}

    def report(measurands: Mapping[str, Measurand]) -> dict[str, Estimate]:
        estimates = {}
        for name, item in measurands.items():
            more = (
                {"repeats": scatter(alone[name], item.quantity.period, problem.averaged)}
                if name in alone and len(runs) > 1
                else {}
            )
            estimates[name] = budget.estimate(item, more)
        return (
            {name: posterior.revised(item, measurands[name]) for name, item in estimates.items()}
            if posterior
            else estimates
        )

    estimates, parts, notices = report(shared), [], []
    for index, run in enumerate(problem.runs):
        own = estimated(solution, index) | derived(solution, budget, index)
        separate = report({name: item for name, item in own.items() if name not in common})
        data = _comparison(*solution.residuals[index], run.observation)
        if isinstance(readings := problem.readings[index], CorrectedReadings):
            data = data.merge(readings.curves, combine_attrs="override")
        parts.append(
            FittedRun(
                run,
                solution.configs[index],
                solved.singly[index] | separate | dict(run.observation.derived),
                data,
                readings,
            )
        )
        notices += solved.notices(index, estimates)
        seen = {name: budget.gradient(item) for name, item in (shared | estimated(solution, index)).items()}
        notices += correlated(correlations_of(solution, seen))
    if repeats:
        for name, item in shared.items():
            notices += disagreeing_repeats(name, alone[name], item.quantity.period)
    check_match(solution, notices)
    notices += [*contradicted_priors(solution, budget), *uncounted_uncertainties(budget), *at_bound(solution)]
    verdicts = [verdict_of(solution, part.estimates | estimates, notices) for part in parts]
    fitted_weights = sum(item.fitted_count for item in problem.readings if isinstance(item, CorrectedReadings))
    quality = {
        "verdict": max(verdicts, key=VERDICTS.index),
        **quality_of(solution.residuals, len(problem.free) + fitted_weights),
        "residual_unit": _residual_unit(problem.readings[0].measured),
    }
    return Fit(
        parts,
        estimates,
        report(common) | (dict(runs[0].observation.derived) if len(runs) == 1 else {}),
        quality | (posterior.quality if posterior else {}),
        correlations_of(solution, {name: budget.gradient(item) for name, item in shared.items()}),
        measure_next(estimates or {name: parts[0].estimates[name] for name in leading}),
        worth_estimating if quality["verdict"] != "unreliable" else None,
        exact,
        budget.corrections(leading),
        list(dict.fromkeys(Notice(item.code, item.message, item.key) for item in notices)),
        posterior.labelled(leading) if posterior else None,
        in_si(problem, solution.point, solution.covariance, solution.lmfit, posterior.lmfit if posterior else None),
        {name: budget.open_choices(item) for name, item in (shared | estimated(solution, 0)).items()},
        problem.averaged,
    )


def _residual_unit(measured: xr.DataArray) -> str:
    units = np.ravel(measured.coords.get("unit", measured.attrs.get("units", ""))).tolist()
    return "K" if {"K", "kelvin"} & set(units) else units[0]


def _posterior(solution: Solution) -> "Posterior | None":
    settings = solution.problem.runs[0].config.fit
    if settings.method != "mcmc":
        return None
    from irthermo._inference.uncertainty.mcmc import sample

    return sample(solution, settings.seed)


def _comparison(readings: Readings, misfit: Array, observation: Observation) -> xr.Dataset:
    """Return the data and the model side by side, such that measured = fitted + offset + residual."""
    residual = np.where(readings.present, -readings.without_offsets(misfit), np.nan)
    parts = {
        "fitted": readings.values + misfit,
        "offset": -misfit - residual,
        "residual": residual,
    }
    labelled = {name: readings.labelled(values) for name, values in parts.items()}
    data = xr.Dataset({"measured": readings.measured, **labelled, "noise": readings.labelled(readings.noise).real})
    # A copy, since the readings are kept for the next fit.
    others = [item for item in (observation.thermogram, observation.extras) if item]
    return (xr.merge([data, *others], combine_attrs="drop_conflicts") if others else data).copy(deep=True)
