"""Solving one run with the choices that a fit makes for its user: whether the camera drifts and the rig has flaws."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from irthermo._core.errors import FitError
from irthermo._inference.least_squares.minimize import minimize, search
from irthermo._inference.least_squares.problem import Problem, Run
from irthermo._inference.least_squares.rig import with_corrected_rig
from irthermo._inference.least_squares.solution import Solution, solve
from irthermo._inference.residuals import common_mode_drift

# As shares of the signal. A smaller drift may be the solver's error, and a larger one is more than a camera drifts.
_LEAST_DRIFT, _MOST_DRIFT = 2e-4, 0.03


def solve_alone(run: Run) -> Solution:
    """Solve one run by itself, and note any choice that its data leave open."""
    solution = _with_alternatives_as_rivals(solve_with_choices(run))
    # In a clean fit the data have settled the choice, or else the standard error already allows for it.
    if run.config.uses("fit.drift") and run.config.fit.drift is None and solution.excesses[0] > 1:
        with suppress(FitError):
            return _with_other_drift_as_rival(solution)
    return solution


def solve_with_choices(run: Run) -> Solution:
    """Solve one run, with an offset for each frame if the camera drifts, and with the flaws that its rig shows."""
    try:
        ideal = solve(Problem([run]))
    except FitError as error:
        # A flaw such as glare can keep the search from settling.
        if error.code == "no-convergence" and run.config.uses("fit.rig"):
            with suppress(FitError):
                problem = Problem([run])
                corrected = with_corrected_rig(Solution(problem, *minimize(problem)))
                if corrected.problem.runs[0].corrections:
                    return corrected
        raise
    if run.observation.may_drift and _drift_of(ideal) > _LEAST_DRIFT:
        # Offsets for the frames can also hide a wrong model, so they must be small and leave a clean fit.
        with suppress(FitError):
            drifting = with_corrected_rig(solve(Problem([_with_frame_offsets(run, True)])))
            if _drift_of(drifting) < _MOST_DRIFT and not drifting.poor_fit():
                return drifting
    return with_corrected_rig(ideal)


def _with_alternatives_as_rivals(solution: Solution) -> Solution:
    """Fit the model's alternatives, and note each that moves an estimate by more than its own added noise would."""
    run, count = solution.restarted(), solution.problem.count
    for name, observation in run.model._alternatives(solution.configs[0], run.observation).items():
        problem = Problem([replace(run, observation=observation)])
        with suppress(FitError):
            other = Solution(problem, *search(problem, np.zeros(len(problem.free)), 1e-5))
            own, others = (np.diag(item.covariance)[:count] for item in (solution, other))
            is_positive = [variable.unknown.quantity.positive for variable in problem.free[:count]]
            if (is_positive & (other.point[:count] ** 2 > 4 * np.maximum(others - own, 0.25 * own))).any():
                solution = solution.with_rival(name, other)
    return solution


def _with_frame_offsets(run: Run, drift: bool) -> Run:
    observation = replace(run.observation, readings=replace(run.observation.readings, frame_offsets=drift))
    return replace(run, observation=observation).starting_from({"fit.drift": drift})


def _drift_of(solution: Solution) -> float:
    return common_mode_drift(*solution.residuals[0])


def _with_other_drift_as_rival(solution: Solution) -> Solution:
    """Fit with the other choice of ``fit.drift``. Beside a misfit, only a far worse fit rules that choice out."""
    if "fit.drift" not in solution.problem.runs[0].observation.found:
        return solution
    readings = solution.problem.readings[0]
    problem = Problem([_with_frame_offsets(solution.restarted(), not readings.frame_offsets)])
    other = Solution(problem, *search(problem, np.zeros(len(problem.free)), 1e-5))
    own, others = (np.sum(item.problem.weighted(item.misfits[0], 0) ** 2) for item in (solution, other))
    # A misfit is smooth, so it would gain from only a few of the offsets. Noise gains from each.
    gain = max(0.0, others - own - len(readings.values)) / (1 + solution.excesses[0])
    is_ruled_out = chdtrc(min(len(readings.values), 20), gain) < 0.002 and not _offsets_follow_heating(solution)
    return solution if is_ruled_out else solution.with_rival("fit.drift", other)


def _offsets_follow_heating(solution: Solution) -> bool:
    """Return whether the frames' offsets rise and fall with the spot. They may then be heat, and not a drift."""
    readings, misfit = solution.residuals[0]
    offsets, heating = (np.average(values, 1, readings.weights) for values in (misfit, readings.values + misfit))
    return bool(abs(np.corrcoef(offsets, heating)[0, 1]) > 0.7)
