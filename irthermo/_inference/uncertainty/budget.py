"""The uncertainty of any quantity that follows from the fitted experiment, source by source."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from irthermo._config.unknowns import unknown
from irthermo._core.arrays import Array
from irthermo._core.errors import FitError, InputError
from irthermo._core.estimate import Estimate
from irthermo._inference.least_squares.nonsmooth import slopes_either_side
from irthermo._inference.least_squares.problem import Measurand, Shift
from irthermo._inference.least_squares.solution import Solution
from irthermo._inference.uncertainty.input_noise import noisy_histories
from irthermo._schema.keys import value_at, with_values, without_indices
from irthermo.modeling._variables import Variable


@dataclass(frozen=True)
class HeldInput:
    """A key that is held, and how far the point moves for a unit change of it."""

    variable: Variable
    response: Array
    effect: Array  # on the rows of the residual, in single precision since each input keeps one


class Budget:
    """Propagates each source of uncertainty linearly from the solution. Each input costs one more prediction."""

    def __init__(self, solution: Solution, excesses: Sequence[float]) -> None:
        self._solution, self._problem, self._excesses = solution, solution.problem, excesses
        # Differences are taken from these, which are on the mesh that each solver has now.
        self._bases = [self._problem.misfit_of(config, run) for run, config in enumerate(solution.configs)]
        self._uncertain = [
            (self._input(key, runs, {}, stated.uncertainty), stated.uncertainty)
            for key in dict.fromkeys(key for run in self._problem.runs for key in run.uncertain)
            for stated, runs in self._problem.statements(key, self._holding(key))
        ]

        self._histories = [
            (key, np.array([self._response_to(key, runs, tuple(values)) for values in patterns.tolist()]))
            for key, runs, patterns in noisy_histories(solution)
        ]

        choices = dict.fromkeys(choice for run in self._problem.runs for choice in run.rivals)
        self._rivals = {
            choice: self._change([run.rivals.get(choice, {}) for run in self._problem.runs]) for choice in choices
        }

    def open_choices(self, measurand: Measurand) -> list[str]:
        """Return the choices that make up most of the measurand's line for the model, the largest first."""
        gradient = self.gradient(measurand)
        moves = {choice: abs(gradient @ change) for choice, change in self._rivals.items()}
        large = [choice for choice, move in moves.items() if move > 0.3 * max(moves.values())]
        return sorted(large, key=lambda choice: -moves[choice])

    def corrections(self, measurands: Mapping[str, Measurand]) -> dict[str, dict[str, float]]:
        """Return how far the correction of each flaw of the rig has moved each measurand."""
        runs, moves = self._problem.runs, {}
        for flaw in dict.fromkeys(flaw for run in runs for flaw in run.corrections):
            before = self._solution.point - self._change([run.corrections.get(flaw, {}) for run in runs])
            moves[flaw] = {
                name: item.value(self._solution.configs.__getitem__)
                - item.value(partial(self._problem.config_at, before))
                for name, item in measurands.items()
            }
        return moves

    def _change(self, shifts: Sequence[Shift]) -> Array:
        """Return the change of the point for a shift in each run. A shared variable takes the mean."""
        return np.array(
            [
                np.mean([shifts[run].get(variable.key, 0.0) for run in variable.runs])
                / (1 if variable.unknown.quantity.positive else variable.scale)
                for variable in self._problem.free
            ]
        )

    @property
    def idle(self) -> list[str]:
        """The keys with "±" that move no prediction."""
        return [held.variable.key for held, _ in self._uncertain if not held.response.any()]

    def lines(self, measurand: Measurand) -> dict[str, float]:
        problem, gradient = self._problem, self.gradient(measurand)
        answers = self.answers(measurand)
        noises = [float(np.linalg.norm(answers[rows])) for rows in problem.rows[:-1]]
        shifts: dict[str, list[float]] = {}
        for prior, answer in zip(problem.priors, answers[problem.rows[-1]], strict=True):
            shifts.setdefault(problem.free[prior.index].key, []).append(float(answer))
        for held, uncertainty in self._uncertain:
            shifts.setdefault(held.variable.key, []).append(uncertainty * self._slope(measurand, gradient, held))
        for key, responses in self._histories:
            shifts[key] = [math.hypot(*shifts.get(key, ()), *responses @ gradient)]
        return {
            "noise": math.hypot(*noises),
            # A fault of the model comes back in every run, so it does not average away.
            "misfit": float(np.sqrt(self._excesses) @ noises),
            # If either of two fits may be the right one, the RMS error of one is their distance over √2.
            "model": math.hypot(*(gradient @ change for change in self._rivals.values())) / math.sqrt(2),
            # Runs that state different values may or may not share their error, so the worse case counts.
            **{key: max(abs(sum(parts)), math.hypot(*parts)) for key, parts in shifts.items()},
        }

    def estimate(self, measurand: Measurand, more: Mapping[str, float] | None = None) -> Estimate:
        value = measurand.value(self._solution.configs.__getitem__)
        lines = self.lines(measurand)
        lines = {"noise": 0.0, "misfit": 0.0, "model": 0.0, **(more or {})} | lines
        if period := measurand.quantity.period:  # an angle that is not known at all is spread evenly over its period
            lines["noise"] = min(lines["noise"] or math.inf, period / math.sqrt(12))
        uncertainty = math.hypot(*lines.values())
        interval = interval_of(value, 1.96 * uncertainty, 1.96 * uncertainty, measurand.positive)
        return Estimate(value, measurand.quantity.unit, lines["noise"], uncertainty, interval, lines)

    def if_estimated(self, measurands: Mapping[str, Measurand]) -> Iterator[tuple[str, dict[str, float]]]:
        """Yield each input with "±", and the uncertainty of each measurand if it were estimated under that prior.

        The fit then removes as much of each error as looks like an error of that input.
        """
        solution, excess = self._solution, max(self._excesses)
        sizes = np.array([uncertainty / held.variable.slope(0.0) for held, uncertainty in self._uncertain])
        # What an error of one standard uncertainty in each input leaves in the residual.
        left = np.array([held.effect + solution.jacobian @ held.response for held, _ in self._uncertain])
        products = np.outer(sizes, sizes) * np.inner(left, left) if sizes.size else np.zeros((0, 0))
        shifts = {
            name: np.array([size * self._slope(item, self.gradient(item), held) for held, size in self._uncertain])
            for name, item in measurands.items()
        }
        now = {name: self.estimate(item) for name, item in measurands.items()}
        for index, (held, _) in enumerate(self._uncertain):
            shares = products[index] / (1 + products[index, index])
            noise = (1 + excess) * products[index, index] / (1 + products[index, index]) ** 2
            variances = {
                name: now[name].uncertainty ** 2
                - own @ own
                + np.sum((own - own[index] * shares) ** 2)
                + own[index] ** 2 * noise
                for name, own in shifts.items()
            }
            yield held.variable.key, {name: math.sqrt(max(variance, 0.0)) for name, variance in variances.items()}

    def gradient(self, measurand: Measurand) -> Array:
        """Return the derivative of the measurand by each free variable."""
        changes = zip(self._problem.free, self._solution.point, self._secants, strict=True)
        return np.array(
            [
                sum(self._direct(measurand, run, variable, change, step) for run in variable.runs)
                for variable, change, step in changes
            ]
        )

    @cached_property
    def _secants(self) -> list[float]:
        """For each free variable, the step over which a slope is taken, or 0 for the tangent.

        At a loss of 0 the tangent can be far steeper than the slope over the loss's uncertainty: a flash's half-time
        goes as Bi ln Bi. A secondary variable at its lower limit therefore takes a step as long as its uncertainty.
        """
        variances = np.diag(self._solution.covariance) * (1 + max(self._excesses))
        spreads = np.sqrt(variances + sum(change**2 for change in self._rivals.values()) / 2)
        return [
            min(float(spread), 1.0, variable.limits[1] - change)
            if variable.key in self._problem.secondary
            and not variable.unknown.quantity.positive
            and change - variable.limits[0] < 0.1 * spread
            and spread > self._problem.step(variable)
            else 0.0
            for variable, change, spread in zip(self._problem.free, self._solution.point, spreads, strict=True)
        ]

    def answers(self, measurand: Measurand) -> Array:
        """Return how far the measurand moves for an error of one standard deviation in each row of the residual."""
        return self._solution.jacobian @ (self._solution.covariance @ self.gradient(measurand))

    def sensitivities(self, measurands: Mapping[str, Measurand]) -> Iterator[tuple[Variable, dict[str, float]]]:
        """Yield each number that was stated with no "±", or assumed, and the slope of each measurand by it.

        The same key of all probes moves as one, in proportion.
        """
        gradients = {name: self.gradient(item) for name, item in measurands.items()}
        groups: dict[str, dict[str, list[int]]] = {}
        for key in dict.fromkeys(key for run in self._problem.runs for key in run.inputs):
            if exact := [index for index in self._holding(key) if self._is_exact(key, index)]:
                groups.setdefault(without_indices(key), {})[key] = exact
        for group in groups.values():
            (key, runs), *others = group.items()
            with suppress(FitError, InputError):  # it may sit at the edge of what the model allows
                held = self._input(key, runs, dict(others))
                yield (
                    held.variable,
                    {name: self._slope(item, gradients[name], held) for name, item in measurands.items()},
                )

    def _holding(self, key: str) -> list[int]:
        """Return the runs in which a key is not free."""
        free = {run for variable in self._problem.free if variable.key == key for run in variable.runs}
        return [run for run in range(len(self._problem.runs)) if run not in free]

    def _is_exact(self, key: str, index: int) -> bool:
        run = self._problem.runs[index]
        value = value_at(run.start, key) if key in run.observation.assumed else run.inputs.get(key, 0)
        # The items of a list, such as a curve's points or a schedule, are not named singly.
        if key.rpartition(".")[2].isdecimal() or key in run.uncertain or not value > 0:
            return False
        return run.config.has(key) or key in run.observation.assumed or key.endswith(".factor")

    def _input(
        self, key: str, runs: Sequence[int], followers: Mapping[str, Sequence[int]], reach: float = 0.0
    ) -> HeldInput:
        problem, solution = self._problem, self._solution
        variable = problem.variable(unknown(problem.runs[runs[0]].start, key), runs)
        step, response = problem.step(variable), np.zeros(len(problem.free))
        effect = np.zeros(problem.rows[-1].stop, np.float32)
        for run in runs:
            own = self._as_in(run, variable)
            config, values = solution.configs[run], {key: own.value(step)}
            for other in (other for other, where in followers.items() if run in where):
                values[other] = value_at(config, other) * own.value(step) / own.origin
            slopes = self._slopes_over(reach, run, own)
            if slopes is None:
                slopes = (problem.misfit_of(with_values(config, values), run) - self._bases[run]) / step
            response += self._response(slopes, run)
            effect[problem.rows[run]] = problem.weighted(slopes, run, solution.smooth_readings)
        return HeldInput(variable, response, effect)

    def _response_to(self, key: str, runs: Sequence[int], values: tuple[float, ...]) -> Array:
        """Return how far the solution moves when a curve takes other values."""
        trials = {run: with_values(self._solution.configs[run], {f"{key}.values": values}) for run in runs}
        changes = {run: self._problem.misfit_of(trial, run) - self._bases[run] for run, trial in trials.items()}
        return np.sum([self._response(change, run) for run, change in changes.items()], axis=0)

    def _response(self, change: Array, run: int) -> Array:
        """Return how far the point moves when a run's prediction changes so."""
        problem, solution = self._problem, self._solution
        pull = problem.weighted(change, run, solution.smooth_readings) @ solution.jacobian[problem.rows[run]]
        return -solution.covariance @ pull

    def _slopes_over(self, reach: float, run: int, variable: Variable) -> Array | None:
        """Return the slopes by an uncertain switch time, from a central difference as wide as ``reach``.

        A reading at the switch has no derivative. If another time is fitted, this returns None: that time can make up
        for this one only if both have their true derivatives.
        """
        problem, config = self._problem, self._solution.configs[run]
        step = min(reach / variable.scale, variable.spacing)
        if step <= abs(problem.step(variable)) or any(free.spacing and run in free.runs for free in problem.free):
            return None
        sides = slopes_either_side(problem, config, run, variable, 0.0, step)
        self._bases[run] = problem.misfit_of(config, run)  # steps so long may have changed a solver's mesh
        return None if sides is None else (sides[0] + sides[1]) / 2

    def _slope(self, measurand: Measurand, gradient: Array, held: HeldInput) -> float:
        """Return the derivative of the measurand by a held key, in SI, both through the fit and directly."""
        direct = sum(self._direct(measurand, run, self._as_in(run, held.variable), 0.0) for run in held.variable.runs)
        return (float(gradient @ held.response) + direct) / held.variable.slope(0.0)

    def _as_in(self, run: int, variable: Variable) -> Variable:
        """Return the variable with the value that its key has in this run."""
        return replace(variable, origin=self._problem.variable(variable.unknown, [run]).origin)

    def _direct(self, measurand: Measurand, run: int, variable: Variable, change: float, step: float = 0.0) -> float:
        """Return one run's part of the derivative of the measurand by a variable, with all else held."""
        if run not in measurand.runs:
            return 0.0
        step, config = step or self._problem.step(variable, change), self._solution.configs[run]
        moved = with_values(config, {variable.key: variable.value(change + step)})
        return (measurand.of(moved) - measurand.of(config)) / step / len(measurand.runs)


def interval_of(value: float, below: float, above: float, positive: bool) -> tuple[float, float]:
    """Return an interval.

    That of a positive quantity is even in its logarithm, unless the value cannot be told from zero.
    """
    if positive and max(below, above) < 2 * 1.96 * value:
        return value * math.exp(-below / value), value * math.exp(above / value)
    return (max(0.0, value - below) if positive else value - below), value + above
