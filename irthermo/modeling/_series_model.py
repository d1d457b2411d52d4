"""Models that are measured by a few real series along one axis."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from irthermo._config.common import Config
from irthermo._config.design import read_noise
from irthermo._config.names import COMMON_SECTIONS
from irthermo._config.unknowns import Unknown, require
from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError, suggest
from irthermo._io.recording import Recording
from irthermo._measurement.measurement import Measurement, series_array
from irthermo._measurement.readings import Readings
from irthermo._measurement.tables.averaging import averaged_evenly, averaged_where_smooth
from irthermo._measurement.tables.columns import MeasuredTable, as_table
from irthermo._measurement.tables.series import read_series
from irthermo._schema.keys import leaves, with_values
from irthermo.modeling._model import AnyConfig, Data, Model, starting_values
from irthermo.modeling._observation import Observation

Solver = Callable[[Any, Array], Mapping[str, Array]]


@dataclass(frozen=True, kw_only=True)
class SeriesObservation(Observation):
    stated: Any  # the config with which the data were read
    unknowns: Sequence[Unknown]
    measurement: Measurement
    solver: Solver  # it may keep its mesh from one trial to the next


class SeriesModel(Model[AnyConfig]):
    """A model that is fitted to the columns of a table.

    It must define ``simulate``, ``default_estimates``, ``units`` and ``series``. It then reads tables as the built-in
    models do, and plans one from ``recording.noise``. A series in ``"rad"`` is a phase, and may wrap around.
    """

    @abstractmethod
    def units(self, config: AnyConfig) -> dict[str, str]:
        """Return the SI unit of the axis, and then of each series that can be measured, by name."""

    def series(self, config: AnyConfig, points: Array) -> Mapping[str, Array]:
        """Return each series at increasing points on the axis."""
        raise ConfigError(f"the {config.model} model lacks series. Define that method in its class.")

    def predict(self, config: AnyConfig, observation: SeriesObservation) -> Array:
        """Return the measured series at the points of the table."""
        measurement = observation.measurement
        series = observation.solver(config, measurement.points(observation.stated, config))
        names = quantities_of(measurement)
        if missing := [name for name in names if name not in series]:
            raise ConfigError(f"the model's units name {missing[0]}, but its series lack that. Make the two agree.")
        return measurement.as_read(config, np.column_stack([series[name] for name in names]))

    def observe(self, config: AnyConfig, data: Data, unknowns: Sequence[Unknown]) -> SeriesObservation:
        """Read the table's columns that are named like the series."""
        keys = [item.key for item in unknowns]
        self._check_estimates(config, keys)
        if isinstance(data, Recording):
            require(config, {"recording.frame_rate"}.intersection(keys), " as a starting guess")
            return self._observation(config, self._from_recording(config, data), unknowns)
        if config.recording.table:
            raise ConfigError("recording.table goes beside frames, and these data are a table. Put all series in one.")
        return self._observation(config, self._from_table(config, as_table(data)), unknowns)

    def plan(self, config: AnyConfig, unknowns: Sequence[Unknown]) -> SeriesObservation:
        """Plan a table at the points of the simulation, with the series and the noise in ``recording.noise``."""
        self._check_estimates(config, [item.key for item in unknowns])
        (axis, *names), noise = self.units(config), config.recording.noise
        if not isinstance(noise, dict) or not noise:
            raise ConfigError(
                "recording.noise must name the series that will be measured, each with its noise: "
                f'{{ {names[0]} = "0.3 K" }}. To find the setting of a process, give design.minimize or maximize.'
            )
        known = {name.casefold(): name for name in names}
        if others := [name for name in noise if name.casefold() not in known]:
            offer = suggest(others[0], names)
            raise ConfigError(f"recording.noise: {others[0]} is not a series of this experiment. {offer}")
        points = self.simulate(config)[axis].to_numpy()
        points = points[config.fit.window.holds(axis, points)]
        if len(points) < 4:
            raise ConfigError(
                "the plan has under 4 readings of each series. Shorten simulation.step, or widen fit.window."
            )
        measurement = self._from_plan(config, points, {known[name.casefold()]: raw for name, raw in noise.items()})
        observation, readings = self._observation(config, measurement, unknowns), measurement.readings
        values = self.predict(with_values(config, observation.start), observation)
        measured = readings.measured.copy(data=np.where(np.isfinite(values), values, np.nan))
        return replace(observation, readings=replace(readings, measured=measured))

    # The built-in models also override these.

    def _solver(self, config: AnyConfig, names: Sequence[str]) -> Solver:
        """Return the function that gives the named series during one fit, which starts at this config."""
        return self.series

    def _check_estimates(self, config: AnyConfig, keys: Sequence[str]) -> None:
        """Refuse a fit of these keys if another key is missing, or if no data could tell them apart."""
        require(config, [key for key in _own_numbers(config) if key not in keys], ", or add it to fit.estimate")

    def _guesses(self, config: AnyConfig, keys: Sequence[str]) -> dict[str, float]:
        """Return starting values for those of these keys that follow from others."""
        return {}

    def _assumed(self, config: AnyConfig) -> Sequence[str]:
        """Return the keys whose defaults can move an estimate."""
        return _own_numbers(config)

    def _from_table(self, config: AnyConfig, table: MeasuredTable) -> Measurement:
        return read_series(table, config, self.units(config))

    def _from_recording(self, config: AnyConfig, recording: Recording) -> Measurement:
        raise ConfigError(f"the {config.model} model is fitted to a table, and these data are frames.")

    def _from_plan(self, config: AnyConfig, points: Array, noise: Mapping[str, object]) -> Measurement:
        return Measurement(readings=planned_readings(self.units(config), points, noise))

    def _observation(
        self, config: AnyConfig, measurement: Measurement, unknowns: Sequence[Unknown]
    ) -> SeriesObservation:
        keys = [item.key for item in unknowns]
        start = starting_values(config, unknowns) | self._guesses(config, keys)
        return SeriesObservation(
            readings=measurement.readings,
            start=start,
            assumed=[key for key in self._assumed(config) if not config.has(key) and key not in keys],
            warnings=measurement.notices,
            thermogram=measurement.thermogram,
            files=measurement.files,
            stated=config,
            unknowns=unknowns,
            measurement=measurement,
            solver=self._solver(with_values(config, start), quantities_of(measurement)),
        )


def observe_table(
    table: MeasuredTable | xr.Dataset, config: Config, units: Mapping[str, str], *, most_rows: int | None = None
) -> Observation:
    """Read the columns of a measured table as a ``SeriesModel`` does, for a model that goes on from there.

    Parameters
    ----------
    table : MeasuredTable or xarray.Dataset
        The data that ``observe`` was given.
    config : Config
        The experiment, whose ``recording.columns`` and ``fit.window`` are applied.
    units : dict
        The SI unit of the axis, and then of each series that the table may hold, by name.
    most_rows : int, optional
        A longer table is averaged in equal groups of rows, to this many. By default, the rows of a long table are
        averaged wherever its series run straight, and their ``noise`` then differs from row to row.

    Returns
    -------
    Observation
        Its readings are (axis, series). Their coordinate ``quantity`` names the series in each column.
    """
    average = partial(averaged_evenly, most=most_rows) if most_rows else averaged_where_smooth
    measurement = read_series(as_table(table), config, units, average=average)
    return Observation(readings=measurement.readings, warnings=measurement.notices, files=measurement.files)


def _own_numbers(config: Config) -> list[str]:
    numbers = (key for key, value in leaves(config) if isinstance(value, float))
    return [key for key in numbers if "." in key and key.partition(".")[0] not in COMMON_SECTIONS]


def quantities_of(measurement: Measurement) -> list[str]:
    """Return the name of the model's series that each column holds."""
    return list(measurement.readings.measured["quantity"].to_numpy())


def planned_readings(units: Mapping[str, str], points: Array, noise: Mapping[str, object]) -> Readings:
    """Return readings of zero, with the noise that was typed for each series. ``units`` has the axis first."""
    errors = [read_noise(name, raw, units[name]) for name, raw in noise.items()]
    return Readings(
        series_array(next(iter(units)), points, np.zeros((len(points), len(noise))), units, list(noise)), errors
    )
