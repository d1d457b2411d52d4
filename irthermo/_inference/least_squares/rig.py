"""Fitting the flaws of a rig, if the data show any."""

import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import lsq_linear
from scipy.special import chdtrc

from irthermo._core.arrays import Array
from irthermo._core.errors import FitError
from irthermo._core.progress import announce
from irthermo._inference.least_squares.identifiability import covariance_of
from irthermo._inference.least_squares.minimize import with_measured_noise
from irthermo._inference.least_squares.problem import Problem, Run, Shift
from irthermo._inference.least_squares.solution import Solution, solve
from irthermo._inference.residuals import SOLVER_ERROR, misfit_variance, signal_of
from irthermo._inference.verdict import PROPERTY_UNITS
from irthermo._measurement.corrections import CorrectedReadings
from irthermo._schema.keys import with_values
from irthermo.modeling._variables import Variable

# The chances that noise alone does as much as the corrections. Under the first they are used. Between the two, the data
# leave the choice open.
_CLEAR, _POSSIBLE = 0.004, 0.03
# Beside a misfit, the chance is only a rough guide, and the corrections may be imitating its real cause.
_CLEAR_BESIDE_MISFIT = 1e-12
_ENOUGH_FRAMES = 30  # in fewer, the corrections can imitate almost any misfit, so no gain is evidence
_LEAST_SHIFT = 0.01
_MOST_ADDED_ERROR = 0.03  # if the corrections add this standard error, ordinary flaws would not show in the data
_MOST_STEPS = 12


def with_corrected_rig(ideal: Solution) -> Solution:
    """Return the solution of one run as ``fit.rig`` asks for it.

    Once any flaw shows, all are fitted, since a rig that has one is likely to have others that are too faint to show.
    """
    run, setting = ideal.restarted(), ideal.configs[0].fit.rig
    if setting == "ideal":
        return ideal
    observation = run.model._with_corrections(ideal.configs[0], run.observation, None)
    if not isinstance(observation.readings, CorrectedReadings):
        return ideal
    is_open = setting == "auto" and not set(observation.readings.flaw_keys) & set(run.observation.refined)
    problem = copy.copy(ideal.problem)  # so that the first step uses the derivatives that are known already
    problem.readings = [observation.readings]
    step = _Step.at(problem, ideal.point)
    if is_open and _chance(ideal, step, step.change, 0.0) > _POSSIBLE:
        return _with_hidden_flaws(ideal, step)
    try:
        corrected = _converged(replace(run, observation=observation), step)
    except FitError:
        if setting == "free":
            raise
        return _left_open(ideal, step, step.change)
    change = np.array([variable.change(corrected.value_of(variable.key)) for variable in problem.free]) - ideal.point
    last = _Step.at(corrected.problem, corrected.point)
    excess = corrected.excesses[0]
    needed = _CLEAR if excess < 1 else _CLEAR_BESIDE_MISFIT if len(last.readings.values) >= _ENOUGH_FRAMES else -1.0
    if is_open and _chance(ideal, last, change, excess) > needed:
        return _left_open(ideal, last, change)
    shifts = {**_shift_by_each_flaw(corrected, last.readings), "all": ideal.shift_to(corrected)}
    corrected.problem.runs = [replace(corrected.problem.runs[0], corrections=shifts)]
    return corrected


@dataclass(frozen=True)
class _Step:
    """A Gauss-Newton step for one run with corrections."""

    problem: Problem
    readings: CorrectedReadings
    point: Array
    change: Array
    covariance: Array
    before: float  # chi-square
    after: Array  # the whitened residual, to first order

    @classmethod
    def at(cls, problem: Problem, point: Array) -> "_Step":
        assert isinstance(problem.readings[0], CorrectedReadings)
        jacobian, residual = problem.jacobian(point), problem.residual(point)
        # The damping keeps nuisance parameters from wandering along with corrections that imitate them.
        damping = [1.0] * problem.count + [_damping(variable) for variable in problem.free[problem.count :]]
        small = np.asarray(np.linalg.qr(np.column_stack([jacobian, residual]), "r"))
        damped = np.vstack([small, np.eye(len(point), len(point) + 1) * np.array(damping)[:, None]])
        low, high = np.array([variable.limits for variable in problem.free]).T - point
        reach = np.array([1.0 if variable.unknown.quantity.positive else np.inf for variable in problem.free])
        limits = np.maximum(low, -reach), np.minimum(high, reach)
        change = lsq_linear(damped[:, :-1], -damped[:, -1], limits, "bvls").x
        before, after = float(residual @ residual), residual + jacobian @ change
        return cls(problem, problem.readings[0], point, change, covariance_of(small[:, :-1]), before, after)

    def taken(self) -> Solution:
        """Take as much of the step as lowers chi-square."""
        for share in 0.5 ** np.arange(6):
            if np.sum(self.problem.residual(point := self.point + share * self.change) ** 2) <= self.before:
                return Solution(self.problem, point)
        return Solution(self.problem, self.point)

    @property
    def is_linear(self) -> bool:
        """Whether the best weights are so near the applied ones that first order holds for the difference."""
        weights = self.readings.best_weights(self.problem.misfit(self.point))
        return bool(np.abs(weights - self.readings.applied).max(where=self.readings.applied != 0, initial=0) < 0.7)

    @property
    def prior_scale(self) -> float:
        """The factor on the prior's width that keeps the corrections from imitating a misfit with another cause."""
        step = self
        if self.readings.prior_scale < 0.9:  # what counts is the misfit that no correction could remove
            problem = copy.copy(self.problem)
            problem.readings = [self.readings.with_prior_scale(1.0)]
            step = _Step.at(problem, self.point)
        readings, misfit = self.readings.plain, np.zeros(self.readings.values.shape)
        misfit[readings.present] = step.after[self.problem.rows[0]] * readings.noise[readings.present]
        return float((1 + misfit_variance(readings, misfit, len(self.point))) ** -0.5)


def _with_hidden_flaws(ideal: Solution, step: _Step) -> Solution:
    """Allow for flaws that weak data cannot rule out, if their correction would move an estimate enough to matter."""
    change = step.change[: ideal.problem.count]
    added = np.sqrt(_added_variance(ideal, step))
    is_weak = added > _MOST_ADDED_ERROR
    counts = (np.abs(change) > added / 2) | is_weak
    is_sought = [variable.unknown.quantity.unit in PROPERTY_UNITS for variable in ideal.problem.free[: len(change)]]
    matters = (np.array(is_sought) & (is_weak | (counts & (np.abs(change) > _LEAST_SHIFT)))).any()
    return _left_open(ideal, step, change, counts) if matters else ideal


def _left_open(ideal: Solution, step: _Step, change: Array, counts: Array | bool = True) -> Solution:
    """Note the corrected fit as a rival. If that is the right one, its own added variance counts beside the change."""
    count, point = ideal.problem.count, ideal.point.copy()
    point[:count] += counts * np.copysign(np.sqrt(change[:count] ** 2 + _added_variance(ideal, step)), change[:count])
    return ideal.with_rival("fit.rig", Solution(ideal.problem, point))


def _added_variance(ideal: Solution, step: _Step) -> Array:
    """Return what the corrections add to the variance of each estimate, for the noise that the step has."""
    count, noise_ratio = ideal.problem.count, np.mean((step.readings.noise / ideal.problem.readings[0].noise) ** 2)
    return np.maximum(np.diag(step.covariance)[:count] - np.diag(ideal.covariance)[:count] * noise_ratio, 0)


def _converged(run: Run, step: _Step) -> Solution:
    """Take a step, apply the weights that it gives, and repeat until little is gained."""
    for number in range(_MOST_STEPS):
        announce("Correcting for the rig", number)
        scale, moved = step.prior_scale, step.taken()
        is_stuck = np.array_equal(moved.point, step.point)
        run = run.starting_from({variable.key: moved.value_of(variable.key) for variable in step.problem.free})
        weights = step.readings.best_weights(moved.misfits[0])
        noise = with_measured_noise(step.readings, moved.misfits[0]).noise
        step.readings.free_memory()
        observation = run.model._with_corrections(run.start, run.observation, weights)
        assert isinstance(observation.readings, CorrectedReadings)
        readings = replace(observation.readings, noise=noise, prior_scale=scale)
        run = replace(run, observation=replace(observation, readings=readings))
        problem, last_scale = Problem([run]), step.readings.prior_scale
        step = _Step.at(problem, np.zeros(len(problem.free)))
        gain = (step.before - step.after @ step.after) * scale**2
        # If a large misfit is left, its cause is another, and further steps would gain nothing.
        if number >= 2 and max(scale, last_scale) < 0.1:
            return _finished(problem)
        if (gain < 4 or (is_stuck and number)) and step.is_linear and scale < 1.5 * last_scale:
            return _finished(problem)
    raise FitError('the corrections for the rig did not settle. Check the stated values, or set fit.rig = "ideal".')


def _damping(variable: Variable) -> float:
    """Return the inverse of a usual step: 3 % of a size, a frame for a switch, or else the key's typical value."""
    return 30.0 if variable.unknown.quantity.positive else 1 / (variable.spacing or 1.0)


def _finished(problem: Problem) -> Solution:
    (run,) = problem.runs
    try:
        return solve(problem, restarts=0, is_near=True)
    except FitError:
        # Near 0, a flaw that is a key has hardly any effect of its own, and the search cannot settle on it.
        assert isinstance(run.observation.readings, CorrectedReadings)
        refined = [key for key in run.observation.refined if key not in run.observation.readings.flaw_keys]
        return solve(Problem([replace(run, observation=replace(run.observation, refined=refined))]), restarts=0)


def _chance(ideal: Solution, step: _Step, change: Array, excess: float) -> float:
    """Return the chance that the corrections of a flawless rig would gain so much, or move an estimate so far.

    The second is Hausman's test. It finds a flaw that is too faint for the first, but that biases an estimate.
    """
    problem, own = ideal.problem, ideal.problem.readings[0]
    noise_ratio = np.mean((step.readings.noise / own.noise) ** 2)
    gain = np.sum(problem.weighted(ideal.misfits[0], 0) ** 2) / noise_ratio - np.sum(step.after[problem.rows[0]] ** 2)
    gain = max(0.0, gain - SOLVER_ERROR**2 * signal_of(own) / noise_ratio) / (1 + excess)
    added = _added_variance(ideal, step)
    moves = change[: problem.count] ** 2 / np.maximum(added * (1 + excess), 1e-300)
    largest = min(gain, moves.max(where=added > 0, initial=0.0))
    return float(min(2 * chdtrc(max(1.0, step.readings.fitted_count), gain), 2 * problem.count * chdtrc(1, largest)))


def _shift_by_each_flaw(solution: Solution, readings: CorrectedReadings) -> dict[str, Shift]:
    """Return how far each correction moves the keys: the reverse of what its flaw does to a fit with none."""
    problem, misfit, flaws = solution.problem, solution.misfits[0], np.array(readings.flaws)
    weights = readings.best_weights(misfit)
    effects = {flaw: readings.correction(weights * (flaws == flaw)) for flaw in dict.fromkeys(readings.flaws)}
    jacobian = problem.jacobian(solution.point, [readings.plain])
    jacobian *= [variable.key not in readings.flaw_keys for variable in problem.free]
    for key in readings.flaw_keys:
        effects[key.rpartition(".")[2]] = misfit - problem.misfit_of(with_values(solution.configs[0], {key: 0.0}), 0)
    units = [1 if variable.unknown.quantity.positive else variable.scale for variable in problem.free]
    response, keys = -covariance_of(jacobian) @ jacobian[problem.rows[0]].T, [variable.key for variable in problem.free]
    return {
        flaw: dict(zip(keys, response @ problem.weighted(effect, 0, [readings.plain]) * units, strict=True))
        for flaw, effect in effects.items()
    }
