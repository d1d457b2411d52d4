"""Planning an experiment, or finding the setting of a process."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from irthermo._config.experiment import Experiment, name_of, with_source
from irthermo._config.names import full_key
from irthermo._config.unknowns import estimated_unknowns
from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError, FitError, InputError, Notice, listed, suggest, warn_caller
from irthermo._core.progress import shown_in_notebooks
from irthermo._inference.design.prediction import Prediction
from irthermo._inference.design.search import Trial, best_trial
from irthermo._inference.least_squares.problem import Run
from irthermo._report.document import jsonable, with_dimensions
from irthermo._report.text import key_rows
from irthermo._schema.keys import fields_of, value_at
from irthermo._workflows.designing.design_space import Limit, Varied, limits_of, varied_of
from irthermo._workflows.designing.result import Best, DesignResult
from irthermo._workflows.loading import ExperimentLike, load_experiment, provenance
from irthermo._workflows.threads import one_thread
from irthermo.modeling._registry import get_model


@shown_in_notebooks
def design(experiment: ExperimentLike) -> DesignResult:
    """Predict how well the experiment will measure, and search ``design.vary`` for a better one.

    With ``design.minimize`` or ``design.maximize``, find the setting of a process instead.

    Raises
    ------
    InputError
        If the experiment cannot be used.
    FitError
        If the planned data could not tell the estimates apart, or no setting meets the limits.
    """
    experiment = load_experiment(experiment)
    try:
        with with_source(experiment.path), one_thread():
            result = _design(experiment)
    except FitError as error:
        raise FitError(f"{name_of(experiment.path)}: {error}", error.code) from None
    warn_caller(result.warnings)
    return result


@dataclass(frozen=True)
class _Plan:
    """One experiment, worked out as far as it is asked."""

    experiment: Experiment

    @cached_property
    def simulation(self) -> xr.Dataset:
        return get_model(self.experiment.config.model).simulate(self.experiment.config)

    @cached_property
    def summary(self) -> dict[str, float]:
        return {name: float(value) for name, value in with_dimensions(self.simulation, 0).items()}

    @property
    def units(self) -> dict[str, str]:
        return {name: value.attrs["units"] for name, value in with_dimensions(self.simulation, 0).items()}

    @cached_property
    def prediction(self) -> Prediction | None:
        config = self.experiment.config
        if config.design.goal:
            return None
        model = get_model(config.model)
        unknowns = estimated_unknowns(config, model.default_estimates(config))
        return Prediction.of(Run("The plan", model, config, model.plan(config, unknowns), unknowns))

    @property
    def predicted(self) -> Mapping[str, Any]:
        return self.prediction.estimates if self.prediction else {}

    @property
    def correlations(self) -> Mapping[str, Any]:
        return self.prediction.correlations if self.prediction else {}

    def late_events(self, limits: Sequence[Limit]) -> list[str]:
        """Return the events that may yet meet their limits after the simulation's end, if no other limit is missed."""
        axis = next(iter(self.simulation.coords.values()))
        missed = {limit.name for limit in limits if not limit.excess(self.summary) <= 0}
        closed = {limit.name for limit in limits if limit.sign > 0 and limit.value <= float(axis.max())}
        events = {name for name in missed if self.units.get(name) == axis.attrs["units"]}
        late = {name for name in events if math.isnan(self.summary[name])}
        return sorted(missed) if missed == late - closed else []

    def values(self, varied: Varied) -> dict[str, Any]:
        return jsonable({name: value_at(self.experiment.config, key) for name, key in varied.keys.items()})

    def cost(self, varied: Varied) -> float:
        config, summary = self.experiment.config, self.summary
        settings, schema = config.design, type(config)
        if settings.goal:
            sign, key = (1 if settings.minimize else -1), full_key(settings.goal, schema)
            if key in varied.keys.values() and isinstance(value := value_at(config, key), int | float):
                return sign * value
            if settings.goal not in summary:
                offer = suggest(settings.goal, [*summary, *varied.keys])
                raise _DesignError(f"{settings.goal} is neither in the summary nor a number in design.vary. {offer}")
            return sign * summary[settings.goal]
        by_key = {full_key(name, schema): item for name, item in self.predicted.items()}
        keys = [full_key(name, schema) for name in settings.target or ()] or list(by_key)
        if missing := [key for key in keys if key not in by_key]:
            raise _DesignError(f"design.target names {listed(missing)}. Add that to fit.estimate too.")
        if zeros := [key for key in keys if not by_key[key].value]:
            raise _DesignError(f"{listed(zeros)} is 0, and has no relative uncertainty. Leave it out of design.target.")
        return math.log(sum((by_key[key].uncertainty / by_key[key].value) ** 2 for key in keys))


class _DesignError(ConfigError):
    """A fault that no other setting would cure."""


def _design(experiment: Experiment) -> DesignResult:
    settings, varied, stated = experiment.config.design, varied_of(experiment), _Plan(experiment)
    if not varied.keys:
        if settings.goal:
            raise ConfigError(f"design.vary is missing. Say which keys may change to improve {settings.goal}.")
        missed = _missed(limits_of(settings, stated.units), stated)
        if settings.target:
            stated.cost(varied)
        notices = [Notice("infeasible", f"As it is planned, {missed}. Add design.vary to search.")] if missed else []
        return _result(stated, None, varied, notices)

    # If fit.drift were left to be found, it would change with the setting, and a search would end just past that.
    open_drift = not settings.goal and experiment.config.uses("fit.drift") and not experiment.config.has("fit.drift")
    best, notices = _search(experiment.changed({"fit.drift": True}) if open_drift else experiment, varied)
    ends = [name for name, span in varied.ranges.items() if best.values(varied)[name] in (span.low, span.high)]
    message = "The best {} lies at an end of its range in design.vary. A wider range may do better."
    return _result(stated, best, varied, notices + [Notice("at-bound", message.format(name)) for name in ends])


def _search(experiment: Experiment, varied: Varied) -> tuple[_Plan, list[Notice]]:
    faults: list[Exception] = []
    limits: list[Limit] = []
    late_events: list[tuple[float, list[str]]] = []

    def attempt(shares: Array, choices: tuple[int, ...]) -> Trial[Mapping[str, Any] | None]:
        spans = zip(varied.ranges.items(), shares.tolist(), strict=True)
        raw: dict[str, Any] = {name: f"{span.at(share)!r} {span.unit}".strip() for (name, span), share in spans}
        raw |= {name: values[index] for (name, values), index in zip(varied.catalogues.items(), choices, strict=True)}
        overrides = {key: raw[name] for name, key in varied.keys.items()}
        try:
            plan = _Plan(experiment.varied(overrides))
            units = plan.units
        except (InputError, FitError) as fault:  # some settings contradict each other, or cannot be solved
            if not faults:
                faults.append(fault)
            return Trial(math.nan, [math.nan] * (1 + len(limits)), None)
        limits[:] = limits or limits_of(experiment.config.design, units)
        excesses = [limit.excess(plan.summary) for limit in limits]
        try:
            late_events.append((plan.cost(varied), plan.late_events(limits)))
            return Trial(late_events[-1][0], excesses, overrides)
        except _DesignError:
            raise
        except (InputError, FitError) as fault:
            faults[:] = [fault]
            return Trial(math.nan, excesses, overrides)

    # A typing error in a catalogue is refused, and not skipped as a setting that cannot be used.
    for name, values in varied.catalogues.items():
        if failures := [fault for value in values if (fault := _refusal(experiment, varied.keys[name], value))]:
            raise failures[0]
    trial = best_trial(attempt, len(varied.ranges), [len(values) for values in varied.catalogues.values()])
    if trial.found is None or (faults and math.isnan(trial.cost) and not experiment.config.design.goal):
        raise faults[0]
    best = _Plan(experiment.varied(trial.found))
    # A setting whose cost is itself a late event cannot be better than one whose event comes in time.
    late = dict.fromkeys(name for cost, names in late_events if trial.miss or cost < trial.cost for name in names)
    span = "simulation.length" if "simulation.length" in fields_of(type(experiment.config)) else "simulation.duration"
    hint = f"Settings were passed over only because {listed(list(late))} did not come within {span}." if late else ""
    if trial.miss:
        nearest = listed([f"{name} = {text}" for name, text in key_rows(experiment.config.model, best.values(varied))])
        missed = _missed(limits, best) or f"{experiment.config.design.goal} has no value"
        which = "The nearest miss is" if trial.whole else "Each lacks a value, so none is the nearest miss. One is"
        raise FitError(
            f"no setting meets the limits. {which} {nearest}, where {missed}. "
            + (f"{hint} Lengthen that." if late else "Widen design.vary, or ease the limits."),
            "infeasible",
        )
    message = f"{hint} They may do better than this one: lengthen it, and search again."
    return best, [Notice("at-bound", message)] if late else []


def _refusal(experiment: Experiment, key: str, value: Any) -> InputError | None:
    """Return the error that a value causes by itself, whatever the other keys are."""
    try:
        experiment.changed({key: value})
    except InputError as fault:
        return fault if f"{key} = " in str(fault) else None
    return None


def _missed(limits: Sequence[Limit], plan: _Plan) -> str:
    return "; ".join(limit.told(plan.summary) for limit in limits if not limit.excess(plan.summary) <= 0)


def _result(stated: _Plan, best: _Plan | None, varied: Varied, notices: list[Notice]) -> DesignResult:
    final = best or stated
    summary, predicted, curves = {}, {}, {}
    try:
        summary, curves["before"] = stated.summary, stated.simulation
        predicted = dict(stated.predicted)
    except (InputError, FitError):
        if best is None:  # a search may well start from what cannot be measured, or leave its keys unstated
            raise
    prediction = final.prediction
    return DesignResult(
        model=final.experiment.model,
        predicted=predicted,
        summary=summary,
        correlations=stated.correlations if predicted else {},
        best=Best(best.values(varied), best.predicted, best.summary, best.correlations) if best else None,
        warnings=(*notices, *final.simulation.attrs.get("warnings", ()), *(prediction.notices if prediction else ())),
        provenance=jsonable(provenance([stated.experiment], method=_method(final))),
        _stated={name: _stated_value(stated.experiment, key) for name, key in varied.keys.items()},
        _simulations=curves | ({"after": best.simulation} if best else {}),
        _information=prediction.information if prediction else None,
        _experiment=final.experiment,
    )


def _method(plan: _Plan) -> str:
    return get_model(plan.experiment.config.model).method(plan.experiment.config)


def _stated_value(experiment: Experiment, key: str) -> Any:
    try:
        return jsonable(value_at(experiment.config, key))
    except (AttributeError, IndexError):  # the table or list that holds it is not stated
        return np.nan
