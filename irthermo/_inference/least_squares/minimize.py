"""The search for the best fit, in lmfit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import lmfit
import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.progress import announce
from irthermo._inference.least_squares.problem import Problem
from irthermo._measurement.corrections import CorrectedReadings
from irthermo._measurement.readings import Readings

_MOST_STEPS = 120


def minimize(problem: Problem, start: Array | None = None, *, is_near: bool = False) -> tuple[Array, Any]:
    """Return the best point and lmfit's result. The problem's readings get the noise that the residuals show.

    The noise weighs series against each other and against priors, so the fit is repeated once it is known. If the
    start ``is_near`` the solution, with its noise, one short search may do.
    """
    point = np.zeros(len(problem.free)) if start is None else start
    for attempt in range(5):
        point, result = search(problem, point, 1e-8 if attempt and not is_near else 1e-4)
        measured = [with_measured_noise(old, problem.misfit(point, run)) for run, old in enumerate(problem.readings)]
        pairs = zip(problem.readings, measured, strict=True)
        if attempt == 4 or (
            (attempt or is_near) and all(np.allclose(old.noise, new.noise, 2e-3, 0) for old, new in pairs)
        ):
            break
        for old in problem.readings:
            if isinstance(old, CorrectedReadings):
                old.free_memory()  # the run still holds them, though the search is done with them
        problem.readings = measured
    return point, result


def search(problem: Problem, start: Array, tolerance: float = 1e-8, held: Sequence[int] = ()) -> tuple[Array, Any]:
    """Search with the noise as it stands. The variables that are ``held`` stay where they start."""
    # SciPy's first step is no longer than the start, unless that is zero.
    if np.abs(start).max() <= 1e-5:
        start = np.zeros_like(start)
    # From exactly on a limit, the search may never move and still claim success.
    parameters = parameters_at(problem, start, 0.0 if start.any() else 1e-3)
    steps = 0

    def jacobian(trial: Any, **_: Any) -> Array:
        nonlocal steps
        steps += 1
        announce("Fitting", steps)
        slopes = problem.jacobian(point_of(trial))
        slopes[:, list(held)] = 0
        return slopes

    minimizer = lmfit.Minimizer(
        lambda trial: problem.residual(point_of(trial)), parameters, scale_covar=False, max_nfev=_MOST_STEPS
    )
    with np.errstate(invalid="ignore", divide="ignore"):  # lmfit works with a covariance that may be singular
        result = minimizer.least_squares(jac=jacobian, ftol=tolerance, xtol=1e-8, gtol=1e-12, x_scale=1.0)
    return point_of(result.params), result


def parameters_at(problem: Problem, point: Array, margin: float = 0.0) -> Any:
    parameters = lmfit.Parameters()
    for index, (variable, change) in enumerate(zip(problem.free, point, strict=True)):
        low, high = variable.limits
        inset = margin * min(1.0, high - low)
        parameters.add(f"change_{index}", float(np.clip(change, low + inset, high - inset)), min=low, max=high)
    return parameters


def point_of(parameters: Any) -> Array:
    if isinstance(parameters, np.ndarray):  # how some releases of lmfit call a Jacobian
        return parameters
    return np.array([parameter.value for parameter in parameters.values()])


def with_measured_noise(readings: Readings, misfit: Array) -> Readings:
    """Rescale the noise by the residuals' successive differences, in which a smooth misfit hardly shows."""
    if readings.known_noise:
        return readings
    whitened = readings.whiten(misfit)
    variances = [
        np.diff(column[present]) ** 2 / 2 for column, present in zip(whitened.T, readings.present.T, strict=True)
    ]
    if readings.shared_noise:
        # An offset for each frame takes one channel's worth of the noise with it.
        factor = np.mean(np.concatenate(variances)) * len(variances) / (len(variances) - readings.frame_offsets)
    else:
        factor = np.array([variance.mean() for variance in variances])
    # Exact data, such as a simulation's, must not get endless weight.
    floor = 1e-7 * (np.nanmax(readings.values, 0) - np.nanmin(readings.values, 0)) / np.nanmax(readings.noise, 0)
    noise = readings.noise * np.maximum(np.sqrt(factor), 1e-12 + (floor[0] if readings.shared_noise else floor))
    return replace(readings, noise=np.maximum(noise, readings.least_noise))
