"""The slope method beside the fit of a spot, and why the two differ."""

import math
from dataclasses import replace

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.unset import UNSET, given
from irthermo._measurement.waves.slope_method import SlopeMethod
from irthermo._models.paper.lock_in.observation import WaveObservation
from irthermo._models.paper.schema import PaperConfig
from irthermo._schema.keys import with_values
from irthermo.physics._spot.parameters import SpotParameters


def with_slope_method(observation: WaveObservation) -> WaveObservation:
    """Fit lines from 2 to 5 diffusion lengths, or as far beyond a wide beam, unless ``fit.window.radius`` is stated."""
    config, readings = with_values(observation.stated, observation.start), observation.readings
    spot, radius = observation.stated_spot(config), readings.axis.to_numpy()
    length = math.sqrt(_mean_diffusivity(spot) / (math.pi * observation.frequency))
    inner = max(2 * length, spot.beam_radius)
    if radius[-1] < inner + length:  # a long wave leaves the frame sooner
        inner = max(radius[-1] / 2, spot.beam_radius)
    misfit = readings.misfit(observation.predict(config))
    background = readings.labelled(readings.without_offsets(misfit) - misfit).to_numpy()
    # A block conducts in one more direction than a sheet, and heat from a line spreads in one fewer.
    directions = spot.shape.dimensions + (spot.depth > 3 * length)
    method = SlopeMethod(
        radius,
        _in_whole_rings(observation, readings.measured.to_numpy() - background),
        np.sqrt(2 / readings.weights.sum(axis=1, keepdims=True)),
        observation.frequency,
        config.fit.window.radius or (inner, inner + 3 * length),
        (directions - 1) / 2,
        {"recording.pixel_size": radius * share} if (share := _scale_error(observation.stated)) else {},
    )
    return replace(observation, slope_method=method, derived=method.derived(), extras=method.extras())


def slope_remarks(fitted: PaperConfig, observation: WaveObservation) -> list[str]:
    assert observation.slope_method
    spot = observation.stated_spot(fitted)

    def wave_of(item: SpotParameters) -> Array:
        return _in_whole_rings(observation, next(observation.rings.waves(item, observation.frequency, [item])))

    simpler = {
        "the heat that the air carries": replace(spot, air_rate=0.0, sorption=None),
        "the depth and any layers": replace(spot, depth=UNSET, front_layer=None, back_layer=None),
        "the width of the beam": replace(spot, beam_radius=spot.beam_radius / 5),
        "the edge of the sample": replace(spot, sheet_radius=math.inf),
    }
    if given(spot.depth) and observation.slope_method.exponent == spot.shape.dimensions / 2:
        del simpler["the depth and any layers"]  # the method was that for a block
    ideal, model = wave_of(spot), _in_whole_rings(observation, observation.predict(fitted))
    without = {cause: wave_of(item) * model / ideal for cause, item in simpler.items()}
    without["the flaws of the beam and the lens"] = ideal
    return observation.slope_method.remarks(_mean_diffusivity(spot), model, without)


def _mean_diffusivity(spot: SpotParameters) -> float:
    return math.sqrt(spot.diffusivities(np.array([0, np.pi / 2])).prod())


def _scale_error(config: PaperConfig) -> float:
    size = config.recording.pixel_size
    return getattr(size, "uncertainty", 0.0) / size if given(size) else 0.0


def _in_whole_rings(observation: WaveObservation, wave: Array) -> Array:
    """Return a wave that is shaped like the readings as (rings, 1)."""
    weights = np.nan_to_num(observation.readings.labelled(observation.readings.weights).to_numpy().real)
    sums = (np.reshape(values, (len(wave), -1)).sum(axis=1) for values in (np.nan_to_num(wave) * weights, weights))
    return np.divide(*sums)[:, None]
