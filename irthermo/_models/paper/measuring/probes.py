"""A table of probe temperatures as an observation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from irthermo._config.unknowns import Unknown, require
from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError, FitError
from irthermo._core.unset import first_given
from irthermo._measurement.tables.columns import MeasuredTable
from irthermo._measurement.tables.series import read_series
from irthermo._models.paper.diagnostics.anisotropy import Grain
from irthermo._models.paper.measuring.observation import TransientObservation
from irthermo._models.paper.measuring.start import has_grain, resting_level, scan, start_from, with_refined_keys
from irthermo._models.paper.parameters import beam_of, needed_for_fit, needed_keys, seen_face
from irthermo._models.paper.schema import PaperConfig
from irthermo._models.paper.simulation import probe_places
from irthermo._schema.keys import with_values
from irthermo.physics._spot.field import Solver
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._spot.solver import irradiance, solve_coarse


@dataclass(frozen=True, kw_only=True)
class ProbeObservation(TransientObservation):
    places: Array  # the number of the probe in each column

    @property
    def outer_radius(self) -> float:
        return float(_radii(self.stated)[self.places].max())

    def light(self, trial: PaperConfig, spot: SpotParameters) -> Array:
        return irradiance(spot).at(probe_places(trial), 0)[0, self.places]

    def rises(self, trial: PaperConfig, solver: Solver) -> Iterator[Array]:
        times, order = np.unique(self.laser_times(trial), return_inverse=True)
        for field in solver(times, 0.0):
            yield field.at(probe_places(trial), seen_face(trial))[np.ix_(order, self.places)]

    def temperature(self, trial: PaperConfig, spot: SpotParameters, rise: Array) -> Array:
        return spot.rest_temperature + rise

    def coarse_rise(self, spot: SpotParameters) -> Array:
        return next(self.rises(self.stated, lambda times, _: [solve_coarse(spot, times)]))


def observe_probes(config: PaperConfig, table: MeasuredTable, unknowns: Sequence[Unknown]) -> ProbeObservation:
    keys = tuple(item.key for item in unknowns)
    require(config, needed_for_fit(config, keys), ", or add it to fit.estimate")
    if config.fit.lock_in:
        raise ConfigError("fit.lock_in is for frames and maps. A table is fitted in time, for any number of cycles.")
    if config.fit.drift:
        raise ConfigError("fit.drift is for the frames of a recording, and these data are a table. Leave it out.")
    names = [probe.name for probe in config.probes]
    measurement = read_series(table, config, {"time": "s"} | dict.fromkeys(names, "K"))
    readings = measurement.readings
    places = np.array([names.index(name) for name in readings.measured["quantity"].to_numpy()])
    inside = config.fit.window.holds("radius", _radii(config)[places])
    if not inside.any():
        raise ConfigError("fit.window.radius leaves out every probe. Widen it.")
    # Thermocouples disagree by more than a small rise allows, so each has an offset, unless their level is sought.
    absolute = "surroundings.temperature" in keys
    readings = replace(
        readings,
        measured=readings.measured[:, inside],
        noise=readings.noise[:, inside],
        least_noise=np.compress(inside, readings.least_noise),
        channel_offsets=True,
        period=0.0,
    )
    places = places[inside]
    config.check_start(float(readings.axis[0]))
    # One warm place cannot tell a wide beam from a good conductor.
    warm = np.nanstd(readings.values, axis=0) > np.maximum(
        3 * np.median(readings.noise, axis=0), 0.01 * np.nanstd(readings.values, axis=0).max()
    )
    free = with_refined_keys(config, unknowns, beam=len(set(_radii(config)[places][warm])) > 1)
    observation = ProbeObservation(
        readings=replace(readings, channel_offsets=not absolute),
        warnings=measurement.notices,
        files=table.paths,
        source=table.name,
        estimates=unknowns,
        free=free,
        stated=config,
        places=places,
    )
    size = first_given(beam_of(config)[1], _radii(config).max() / 2 or 3e-3)
    coolest = {} if config.has("surroundings.temperature") else {"surroundings.temperature": np.nanmin(readings.values)}
    spot = scan(
        with_values(config, coolest),
        free,
        readings,
        observation.times,
        observation.coarse_rise,
        size,
        max(size, _radii(config).max()),
    )
    if spot is None:
        raise FitError(
            f"{table.name}: no heating follows the laser's schedule. Check laser.on and the columns.",
            "no-heating",
        )
    level = resting_level(readings, observation.coarse_rise(spot))
    ambient = {} if config.has("surroundings.temperature") and not absolute else {"surroundings.temperature": level}
    known = with_values(config, ambient)
    spots = [spot]
    if has_grain(config, keys):
        spots = [Grain(0.3, angle, 0.0).on(spot) for angle in np.arange(0.1, np.pi, np.pi / 6)]
    held = "laser.radius" in needed_keys(config) and all(item.key != "laser.radius" for item in free)
    return replace(
        observation,
        start=ambient | start_from(spots, known, observation),
        found=[key for key in (*ambient, *(item.key for item in free)) if key not in keys],
        refined=[item.key for item in free if item.key not in keys],
        assumed=["laser.radius"] if held else [],
        resting_level=level,
    )


def _radii(config: PaperConfig) -> Array:
    return np.array([probe.radius for probe in config.probes])
