"""What a model provides, so that one fit, one design and one report serve them all."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import xarray as xr

from irthermo._config.common import Config
from irthermo._config.unknowns import Unknown
from irthermo._core.arrays import Array
from irthermo._core.drawing import Panel
from irthermo._core.errors import ConfigError, Notice
from irthermo._core.unset import first_given
from irthermo._io.recording import Recording
from irthermo._measurement.tables.columns import MeasuredTable
from irthermo._schema.curves import CurveSetting
from irthermo._schema.keys import value_at
from irthermo.modeling._observation import BestFit, Observation, Refit, Remedy

AnyConfig = TypeVar("AnyConfig", bound=Config)

# What a user gives to a fit: frames, a table, or labelled arrays.
Data = Recording | MeasuredTable | xr.Dataset


class Model(ABC, Generic[AnyConfig]):
    """The base of every model. It must define ``simulate``, ``default_estimates``, ``observe`` and ``predict``.

    Attributes
    ----------
    schema : type
        The model's keys, as a class that derives from ``Config``.
    sample_folder : Path, optional
        A folder with an experiment file and its data, which ``init`` copies.
    references : tuple of str
        The publications on which the model rests, for the report.
    misfit_causes : str
        What users should check when the residuals have a pattern.
    difference_step : float
        The relative step for derivatives. It must be far above the solver's own jitter.
    """

    schema: type[AnyConfig]
    sample_folder: Path | None = None
    references: tuple[str, ...] = ()
    misfit_causes = "a wrong stated value, or physics that the model leaves out"
    flicker_advice = "Check that the heating is steady between its switches."
    difference_step = 1e-5

    @abstractmethod
    def simulate(self, config: AnyConfig) -> xr.Dataset:
        """Return series along the axis, fields with further dimensions, and the summary as scalars.

        Each variable and coordinate has ``units``. Any warnings are a list of ``Notice`` in ``attrs["warnings"]``.
        """

    @abstractmethod
    def default_estimates(self, config: AnyConfig) -> Sequence[str]:
        """Return the keys that a fit estimates when ``fit.estimate`` is left out."""

    @abstractmethod
    def observe(self, config: AnyConfig, data: Data, unknowns: Sequence[Unknown]) -> Observation:
        """Reduce a ``Recording``, a ``MeasuredTable`` or an ``xarray.Dataset`` to the readings for one fit."""

    @abstractmethod
    def predict(self, config: AnyConfig, observation: Any) -> Array:
        """Return what the observation's readings would be if this config were true. It must be smooth in the keys."""

    def plan(self, config: AnyConfig, unknowns: Sequence[Unknown]) -> Observation:
        """Return the observation that the planned data would give, with their noise, for ``design``."""
        raise ConfigError(
            f"the {config.model} model cannot plan a measurement. Give design.minimize or design.maximize."
        )

    def diagnose(self, fitted: AnyConfig, observation: Any) -> Iterable[Notice]:
        """Return the warnings about a fitted config. Raise ``FitError`` if it means nothing."""
        return ()

    def remarks(self, fitted: AnyConfig, observation: Any) -> Iterable[str]:
        """Return sentences that explain a fit to its reader, and that are no warnings."""
        return ()

    def compare(self, fit: BestFit, observation: Any, refit: Refit) -> Iterable[Notice]:
        """Return the warnings that come from fitting the same data again, with other physics or from other values."""
        return ()

    def _with_corrections(self, fitted: AnyConfig, observation: Any, weights: Array | None) -> Observation:
        """Return the observation with ``CorrectedReadings`` about this fit and these weights, if the rig has flaws."""
        return observation

    def _alternatives(self, fitted: AnyConfig, observation: Any) -> Mapping[str, Observation]:
        """Return other ways of reading the same data that are as good as this one, by what they change."""
        return {}

    def _remedies(self, fitted: AnyConfig, observation: Any, share: float) -> Iterable[Remedy]:
        """Return the options to try on residuals with a pattern that is this share of the signal."""
        return ()

    def canonical(self, fitted: AnyConfig, observation: Any) -> Mapping[str, float]:
        """Return the values to report in place of the fitted ones, where two sets of values predict the same."""
        return {}

    def derived(self, config: AnyConfig) -> dict[str, tuple[float, str]]:
        """Return the value and the unit of each quantity that follows from the keys. A fit gives each a budget."""
        return {}

    def method(self, config: AnyConfig) -> str:
        """Return a paragraph for the report, which states the model and what it assumes."""
        return f"The model is {config.model}."

    def equation(self, config: AnyConfig) -> str:
        """Return the model's equations for the report, as lines of plain text that also name each symbol."""
        return ""

    def figures(self, dataset: xr.Dataset) -> dict[str, Panel]:
        """Return functions of (axes, dataset) that draw a simulation, by file name. Default: plain figures."""
        return {}


def starting_values(config: Config, unknowns: Iterable[Unknown]) -> dict[str, float]:
    """Return the stated value of each unknown, or else its typical one. A curve gives its median."""
    values = {}
    for item in unknowns:
        value = value_at(config, item.key)
        if isinstance(value, CurveSetting):
            value = value.factor * float(np.median(value.values or item.quantity.typical))
        values[item.key] = first_given(value, item.quantity.typical)
    return values
