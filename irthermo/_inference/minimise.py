"""The search for the best fit, in lmfit."""

import re
from dataclasses import replace
from typing import Any

import lmfit
import numpy as np

from irthermo._contract.observation import Readings
from irthermo._core.arrays import Array
from irthermo._core.progress import announce
from irthermo._inference.problem import Problem

_MOST_STEPS = 120


def minimise(problem: Problem) -> tuple[Array, Readings, Any]:
    """The best point, the readings with the noise that its residuals show, and lmfit's result.

    The noise weighs series against each other and against priors, so the fit is repeated once it is known.
    """
    point, readings = np.zeros(len(problem.free)), problem.readings
    for _ in range(2):
        point, result = _search(problem, readings, point)
        previous, readings = readings, _with_measured_noise(readings, problem.misfit(point))
    # lmfit's own statistics then agree with ours.
    if not np.allclose(previous.noise, readings.noise, rtol=1e-3):
        point, result = _search(problem, readings, point)
    return point, readings, result


def _search(problem: Problem, readings: Readings, start: Array) -> tuple[Array, Any]:
    names = [re.sub(r"\W", "_", variable.unknown.name) for variable in problem.free]
    parameters = lmfit.Parameters()
    for name, variable, change in zip(names, problem.free, start, strict=True):
        low, high = variable.limits
        # From exactly on a limit, the search may never move and still claim success.
        margin = 1e-3 * min(1.0, high - low) * (not start.any())
        parameters.add(f"change_{name}", float(np.clip(change, low + margin, high - margin)), min=low, max=high)
    last: dict[bytes, Array] = {}
    steps = 0

    def point_of(trial: Any) -> Array:
        if isinstance(trial, np.ndarray):  # how some releases of lmfit call a Jacobian
            return trial
        return np.array([trial[f"change_{name}"].value for name in names])

    def residual(trial: Any) -> Array:
        point = point_of(trial)
        if point.tobytes() not in last:
            last.clear()
            last[point.tobytes()] = problem.residual(point, readings)
        return last[point.tobytes()]

    def jacobian(trial: Any, **_: Any) -> Array:
        nonlocal steps
        steps += 1
        announce("Fitting", steps)
        return problem.derivatives(lambda point: problem.residual(point, readings), point_of(trial), residual(trial))

    minimizer = lmfit.Minimizer(residual, parameters, scale_covar=False, max_nfev=_MOST_STEPS)
    with np.errstate(invalid="ignore"):  # lmfit takes roots of a covariance that may be singular
        result = minimizer.least_squares(jac=jacobian, ftol=1e-9, xtol=1e-8, gtol=1e-12, x_scale=1.0)
    point = point_of(result.params)
    # For whoever reads lmfit's report: each key in SI, beside the variable that stood for it.
    for name, variable in zip(names, problem.free, strict=True):
        change = result.params[f"change_{name}"]
        result.params.add(name, expr=variable.formula(change.name))
        slope = variable.value(change.value) if variable.unknown.quantity.positive else variable.scale
        result.params[name].stderr = change.stderr and change.stderr * slope
    return point, result


def _with_measured_noise(readings: Readings, misfit: Array) -> Readings:
    """Rescale the noise by the residuals' successive differences, in which a smooth misfit hardly shows."""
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
    floor = 1e-7 * np.nanmax(np.ptp(readings.without_offsets(readings.values), axis=0)) / readings.noise.max(axis=0)
    noise = readings.noise * np.maximum(np.sqrt(factor), floor.min() if readings.shared_noise else floor)
    return replace(readings, noise=np.maximum(noise, readings.least_noise))
