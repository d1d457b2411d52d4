"""A table of probe temperatures as an observation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from irthermo._contract.observation import Observation
from irthermo._contract.table import TableSource, read_series
from irthermo._core.arrays import Array
from irthermo._core.errors import FitError, KeyFault
from irthermo._core.keys import with_values
from irthermo._core.schema import first_given
from irthermo._experiment.unknowns import Unknown, require
from irthermo._models.paper.guess import better_start, candidates, resting_level, scan, values_for, with_beam_radius
from irthermo._models.paper.plausibility import unlikely
from irthermo._models.paper.schema import PaperConfig
from irthermo._models.paper.solver import Spot, solve
from irthermo._models.paper.spot import needed_keys, spot_of


def observe_probes(config: PaperConfig, table: TableSource, unknowns: Sequence[Unknown]) -> Observation:
    keys = tuple(item.key for item in unknowns)
    require(config, needed_keys(config, keys), ", or add it to fit.estimate")
    if config.fit.drift:
        raise KeyFault("fit.drift is for the frames of a recording, and these data are a table. Leave it out.")
    names = [probe.name for probe in config.probes]
    readings, notices = read_series(table, config, {"time": "s"} | dict.fromkeys(names, "K"))
    places = np.array([names.index(name) for name in readings.measured["quantity"].to_numpy()])
    inside = config.fit.window.holds("radius", _radii(config)[places])
    if not inside.any():
        raise KeyFault("fit.window.radius leaves out every probe. Widen it.")
    # Thermocouples disagree by more than a small rise allows, so each has an offset, unless their level is sought.
    absolute = "surroundings.temperature" in keys
    readings = replace(
        readings,
        measured=readings.measured[:, inside],
        noise=readings.noise[:, inside],
        least_noise=np.compress(inside, readings.least_noise),
        channel_offsets=True,
    )
    places, times = places[inside], readings.measured["time"].to_numpy()

    def respond(spot: Spot, refinement: float, trial: PaperConfig = config) -> Array:
        clock = times + (trial.recording.start - config.recording.start)
        solution = solve(spot, clock[-1], refinement=refinement)
        return solution.rise(clock, solution.modes_at(_radii(trial)[places]))

    def predict(trial: PaperConfig) -> Array:
        spot = spot_of(trial, times[-1])
        return spot.rest_temperature + respond(spot, 1.0, trial)

    # One warm place cannot tell a wide beam from a good conductor.
    warm = np.nanstd(readings.values, axis=0) > np.maximum(
        3 * readings.noise[0], 0.01 * np.nanstd(readings.values, axis=0).max()
    )
    free = with_beam_radius(config, unknowns) if len(set(_radii(config)[places][warm])) > 1 else list(unknowns)
    size = first_given(config.laser.radius, _radii(config).max() / 2 or 3e-3)
    spot = scan(config, readings, respond, *candidates(config, free, size, max(size, _radii(config).max())))
    if spot is None:
        raise FitError(
            f"{table.name}: no heating follows the laser's schedule. Check laser.on and the columns.",
            "no-heating",
        )
    level = resting_level(readings, respond(spot, 1.0))
    ambient = {} if config.has("surroundings.temperature") and not absolute else {"surroundings.temperature": level}
    known = with_values(config, ambient)
    return Observation(
        replace(readings, channel_offsets=not absolute),
        predict,
        start=ambient | better_start(known, values_for(spot, known, free), readings, predict),
        found=[key for key in (*ambient, *(item.key for item in free)) if key not in keys],
        also_free=[item.key for item in free if item.key not in keys],
        assumed=[] if any(item.key == "laser.radius" for item in free) else ["laser.radius"],
        check=lambda fitted: [*notices, *unlikely(table.name, fitted, keys, level)],
    )


def _radii(config: PaperConfig) -> Array:
    return np.array([probe.radius for probe in config.probes])
