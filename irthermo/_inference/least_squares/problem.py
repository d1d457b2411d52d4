"""One least-squares problem: its runs, their variables, and the values that were stated with "±"."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from irthermo._config.common import Config
from irthermo._config.unknowns import Unknown, separate_keys, unknown
from irthermo._core.arrays import Array
from irthermo._core.errors import FitError, Notice
from irthermo._measurement.readings import Readings
from irthermo._schema.keys import leaves, value_at, with_values
from irthermo._schema.sections import Quantity, Uncertain
from irthermo.modeling._model import Data, Model, starting_values
from irthermo.modeling._observation import Observation
from irthermo.modeling._variables import Variable

# How far each key moves: the logarithm of the ratio if it is positive, and else the difference.
Shift = Mapping[str, float]
# If no variable has moved further than this, the model's derivatives are kept. They change by only about 0.01 %.
_NEGLIGIBLE_MOVE = 1e-4


@dataclass(frozen=True)
class Run:
    """One recording or table, with its experiment."""

    name: str
    model: Model[Any]
    config: Config  # as it was stated
    observation: Observation
    unknowns: Sequence[Unknown]
    notices: Sequence[Notice] = ()  # about the experiment, whatever the fit gives
    data: Data | None = None  # from which the observation was made
    rivals: Mapping[str, Shift] = field(default_factory=dict)  # for each choice that the data left open
    corrections: Mapping[str, Shift] = field(default_factory=dict)  # what the correction of each flaw did

    @cached_property
    def start(self) -> Config:
        return with_values(self.config, {**starting_values(self.config, self.unknowns), **self.observation.start})

    @cached_property
    def uncertain(self) -> dict[str, Uncertain]:
        return {key: value for key, value in self.inputs.items() if isinstance(value, Uncertain)}

    @cached_property
    def inputs(self) -> dict[str, float]:
        """The numbers that describe the experiment, as against what to do with it."""
        return {
            key: value
            for key, value in leaves(self.config)
            if isinstance(value, float) and not key.startswith(("fit.", "design.", "simulation."))
        }

    def starting_from(self, values: dict[str, Any]) -> "Run":
        return replace(self, observation=replace(self.observation, start={**self.observation.start, **values}))


@dataclass(frozen=True)
class Prior:
    index: int  # of its variable
    stated: Uncertain

    def distance(self, variable: Variable, change: float) -> float:
        return variable.unknown.quantity.wrapped(variable.value(change), self.stated) - self.stated


class Problem:
    """A point is an array of changes of the ``free`` variables. The first ``count`` of them are the estimates.

    If it is ``averaged``, each run has every estimate to itself, and a shared one is reported as their mean.
    """

    def __init__(self, runs: Sequence[Run], *, averaged: bool = False) -> None:
        self.runs, self.averaged = runs, averaged
        self.separate = {key for run in runs for key in separate_keys(run.config) if len(runs) > 1}
        self.readings = [run.observation.readings for run in runs]  # the search corrects their noise
        estimates = list(self._estimates())
        self.count = len(estimates)
        self.free = estimates + [
            self.variable(unknown(run.start, key), [index], numbered=True)
            for index, run in enumerate(runs)
            for key in run.observation.refined
        ]
        self.priors = [
            Prior(index, stated)
            for index, variable in enumerate(self.free)
            for stated, _ in self.statements(variable.key, variable.runs)
        ]
        self.secondary = {key for run in runs for key in run.observation.secondary}
        self.evaluations = 0
        self._latest: dict[int, tuple[Array, Array]] = {}
        self._slopes: tuple[Array, dict[tuple[int, int], Array]] | None = None

    def _estimates(self) -> Iterator[Variable]:
        for key in dict.fromkeys(item.key for run in self.runs for item in run.unknowns):
            items = {index: item for index, run in enumerate(self.runs) for item in run.unknowns if item.key == key}
            if self.averaged or key in self.separate:
                yield from (self.variable(item, [index], numbered=True) for index, item in items.items())
                continue
            lows, highs = zip(*(item.limits for item in items.values()), strict=True)
            if not max(lows) < min(highs):
                raise FitError(f"the runs' fit.bounds leave no value of {key} to share. Widen them.", "infeasible")
            yield self.variable(replace(next(iter(items.values())), limits=(max(lows), min(highs))), list(items))

    def variable(self, item: Unknown, runs: Sequence[int], *, numbered: bool = False) -> Variable:
        """Return the variable for a quantity that these runs have in common."""
        value = float(
            np.median(unwrapped([value_at(self.runs[index].start, item.key) for index in runs], item.quantity.period))
        )
        variable = Variable.starting_at(item, value, self.readings[runs[0]].axis)
        name = f"{item.name} of run {runs[0] + 1}" if numbered and len(self.runs) > 1 else item.name
        return replace(variable, runs=tuple(runs), name=name)

    def statements(self, key: str, runs: Sequence[int]) -> list[tuple[Uncertain, list[int]]]:
        """Return each different value with "±" that these runs state for a key, and the runs that state it."""
        groups: dict[tuple[float, float], tuple[Uncertain, list[int]]] = {}
        for index in runs:
            if (stated := self.runs[index].uncertain.get(key)) is not None:
                groups.setdefault((stated, stated.uncertainty), (stated, []))[1].append(index)
        return list(groups.values())

    def config_at(self, point: Array, run: int = 0) -> Any:
        changes = zip(self.free, point, strict=True)
        values = {variable.key: variable.value(change) for variable, change in changes if run in variable.runs}
        return with_values(self.runs[run].start, values)

    def misfit(self, point: Array, run: int = 0) -> Array:
        """Return the prediction less the measurement, as a flat array of the run's readings.

        A solver may choose a new mesh between two trials. So only the very latest is kept, and a difference is only
        ever taken from that.
        """
        if run not in self._latest or not np.array_equal(self._latest[run][0], point):
            self._latest[run] = point.copy(), self.misfit_of(self.config_at(point, run), run)
        return self._latest[run][1]

    def misfit_of(self, config: Config, run: int) -> Array:
        self.evaluations += 1
        misfit = self.readings[run].misfit(self.runs[run].model.predict(config, self.runs[run].observation))
        if not np.isfinite(misfit[self.readings[run].present]).all():
            raise FitError("the model gave no number at a trial point. Check the stated values, or narrow fit.bounds.")
        return misfit

    def weighted(self, misfit: Array, run: int, readings: Sequence[Readings] = ()) -> Array:
        """Return the misfit in units of the problem's own noise, or of the noise of other ``readings``."""
        own = (readings or self.readings)[run]
        return own.whiten(misfit)[own.present]

    @cached_property
    def rows(self) -> list[slice]:
        """The rows of the residual that belong to each run, and then those of the priors."""
        ends = np.cumsum([0, *(readings.present.sum() for readings in self.readings), len(self.priors)])
        return [slice(first, last) for first, last in pairwise(ends)]

    def residual(self, point: Array) -> Array:
        """Return a row for each reading, in units of its noise, and then one for each prior."""
        parts = [self.weighted(self.misfit(point, run), run) for run in range(len(self.runs))]
        priors = [
            prior.distance(self.free[prior.index], point[prior.index]) / prior.stated.uncertainty
            for prior in self.priors
        ]
        return np.concatenate([*parts, priors])

    def jacobian(self, point: Array, readings: Sequence[Readings] = ()) -> Array:
        if self._slopes is None or np.abs(point - self._slopes[0]).max(initial=0) > _NEGLIGIBLE_MOVE:
            steps = np.array([self.step(variable, change) for variable, change in zip(self.free, point, strict=True)])
            moved = point + np.diag(steps)
            bases = [self.misfit(point, run) for run in range(len(self.runs))]
            slopes = {
                (index, run): (self.misfit_of(self.config_at(moved[index], run), run) - bases[run]) / steps[index]
                for index, variable in enumerate(self.free)
                for run in variable.runs
            }
            self._slopes = point.copy(), slopes
        jacobian = np.zeros((self.rows[-1].stop, len(point)), order="F")
        for (index, run), slope in self._slopes[1].items():
            jacobian[self.rows[run], index] = self.weighted(slope, run, readings)
        for row, prior in enumerate(self.priors, self.rows[-1].start):
            jacobian[row, prior.index] = self.free[prior.index].slope(point[prior.index]) / prior.stated.uncertainty
        return jacobian

    def step(self, variable: Variable, change: float = 0.0) -> float:
        """Return the step for a finite difference, in the direction away from an upper limit."""
        step = max(self.runs[run].model.difference_step for run in variable.runs)
        return step if change + step <= variable.limits[1] else -step


@dataclass(frozen=True)
class Measurand:
    """A quantity that follows from a config, as its mean over some runs: an estimate, or something derived."""

    of: Callable[[Any], float]
    quantity: Quantity
    runs: tuple[int, ...] = (0,)

    def value(self, config_of: Callable[[int], Any]) -> float:
        if len(self.runs) == 1:
            return float(self.of(config_of(self.runs[0])))
        values = [self.of(config_of(run)) for run in self.runs]
        return self.quantity.wrapped(float(unwrapped(values, self.quantity.period).mean()))

    @property
    def positive(self) -> bool:
        return self.quantity.limits[0] >= 0


def unwrapped(values: Sequence[float], period: float) -> Array:
    """Return angles with whole periods added so that they lie close together. Other values have a period of 0."""
    return np.unwrap(values, period=period) if period else np.array(values)
