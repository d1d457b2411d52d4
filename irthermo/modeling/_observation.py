"""Data that are ready to be fitted, and the result of a fit as a model sees it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import xarray as xr

from irthermo._core.arrays import Array
from irthermo._core.errors import Notice
from irthermo._core.estimate import Estimate
from irthermo._measurement.readings import Readings


@dataclass(frozen=True, kw_only=True)
class Observation:
    """One run's data, ready to be fitted. A model may derive from this to keep whatever its ``predict`` needs.

    Parameters
    ----------
    readings : Readings
        The measured values.
    start : dict
        Starting values, and values that were found in the data, by dotted key. An estimate that has none starts at its
        stated value, or else at its typical one.
    found : list of str
        The keys to report as found in the data.
    refined : list of str
        Nuisance parameters: keys to fit together with the estimates, although the user did not ask for them.
    assumed : list of str
        Keys that are left at a default which can move the estimates.
    warnings : list of Notice
        What is doubtful about the data.
    may_drift : bool
        The fit may add an offset for each frame, if the residuals show that the camera drifts.
    thermogram : xarray.Dataset, optional
        For the report: a few frames as ``thermogram`` (moment, row, column) [K], and the pixels that were ``used``.
    secondary : list of str
        Estimates to report even if the data hardly show them, such as the losses under a quick wave.
    derived : dict
        Estimates that come straight from the data, such as that of a textbook formula, by name.
    extras : xarray.Dataset, optional
        Further arrays to keep in the result's ``data``, for its figures.
    files : list of Path
        Any files that were read in addition to the data and those that the experiment names.
    """

    readings: Readings
    start: Mapping[str, Any] = field(default_factory=dict)
    found: Sequence[str] = ()
    refined: Sequence[str] = ()
    assumed: Sequence[str] = ()
    warnings: Sequence[Notice] = ()
    may_drift: bool = False
    thermogram: xr.Dataset | None = None
    files: Sequence[Path] = ()
    secondary: Sequence[str] = ()
    derived: Mapping[str, Estimate] = field(default_factory=dict)
    extras: xr.Dataset | None = None


@dataclass(frozen=True)
class BestFit:
    """A finished fit of one run, for a model that compares it with other fits of the same data.

    Attributes
    ----------
    config : Config
        The experiment with the fitted values.
    stderr : dict
        The standard error of each free key.
    chi_square : float
        With the noise that the main fit measured, so that fits can be compared.
    misfit : ndarray
        The prediction less the measurement, as (points, channels).
    readings : Readings
        The readings, with that noise.
    uncertainty : dict
        The standard uncertainty of each estimate, by key. Only the main fit has it.
    """

    config: Any
    stderr: Mapping[str, float]
    chi_square: float
    misfit: Array
    readings: Readings
    uncertainty: Mapping[str, float] = field(default_factory=dict)


class Refit(Protocol):
    """The function ``refit(start, refined=(), held=())``, which fits the same data again and returns a ``BestFit``."""

    def __call__(
        self, start: Mapping[str, Any], *, refined: Sequence[str] = (), held: Collection[str] = ()
    ) -> BestFit | None:
        """Fit the same data from other values, with more keys ``refined`` or some ``held``. None means it failed."""


@dataclass(frozen=True)
class Remedy:
    """A possible cause of a misfit, and the keys that would allow for it."""

    cause: str  # as it follows "The likely cause is"
    settings: Mapping[str, Any]  # in SI
    refined: Sequence[str] = ()  # those of them whose values are only a start
    is_indicated: bool = False  # the data point to it, and a first-order test of the same readings would not show it


@dataclass(frozen=True)
class ShiftNotice(Notice):
    """A warning that a better model gives other ``values``, by key. They bear on the verdict."""

    values: Mapping[str, float] = field(default_factory=dict)
