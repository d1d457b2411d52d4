"""Checking whether a result depends on the defaults that are placeholders, and not measured values."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import FitError, Notice, listed
from irthermo._measurement.readings import Readings
from irthermo._models.film.parameters import drying_of
from irthermo._models.film.schema import PLACEHOLDERS, FilmConfig
from irthermo._schema.keys import value_at, with_values
from irthermo.physics._drying.problem import ROUGH
from irthermo.physics._drying.series import DryingSeries
from irthermo.physics._drying.solver import DryingRun


def _keys_that_matter(config: FilmConfig, keys: Sequence[str], differs: Callable[[FilmConfig], bool]) -> list[str]:
    def matters(key: str) -> bool:
        try:
            return differs(with_values(config, {key: PLACEHOLDERS[key] * value_at(config, key)}))
        except FitError:
            return True

    return list(filter(matters, keys))


def in_simulation(config: FilmConfig) -> list[Notice]:
    """Warn of each placeholder that moves the temperature by 0.5 K, or the water by 1 % of its initial amount."""
    times = np.linspace(0, config.simulation.duration, 200)

    def outline(trial: FilmConfig) -> Array:
        run = DryingRun(drying_of(trial), times[-1], ROUGH)
        series = DryingSeries(run, times, run.states(times))
        water = np.array([series.water_volume, series.water_fraction])
        return np.vstack([series.surface_temperature / 0.5, water / water[:, :1] / 0.01])

    as_stated = functools.cache(lambda: outline(config))

    def differs(trial: FilmConfig) -> bool:
        return bool(np.abs(outline(trial) - as_stated()).max() > 1)

    return _notices("This result rests", _keys_that_matter(config, config.placeholders(), differs), "State")


def in_fit(
    fitted: FilmConfig, keys: Sequence[str], readings: Readings, predict: Callable[[FilmConfig], Array]
) -> list[Notice]:
    """Warn of each placeholder that shows in the readings. The others move no estimate beyond its standard error."""
    best = predict(fitted) if keys else 0

    def differs(trial: FilmConfig) -> bool:
        return bool(np.linalg.norm(readings.whiten(predict(trial) - best)) > 2)

    return _notices(
        "These estimates, and their uncertainties, rest",
        _keys_that_matter(fitted, keys, differs),
        "Estimate, or state,",
    )


def _notices(subject: str, keys: Sequence[str], verb: str) -> list[Notice]:
    if not keys:
        return []
    message = (
        f"{subject} on placeholders, which are not measured values: {listed(keys)}. "
        f"{verb} your own. The film model has not been checked against a measurement."
    )
    return [Notice("placeholder", message)]
