"""From a wave's map to an observation with its starting values."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter, label

from irthermo._config.unknowns import Unknown, fixed_keys, require
from irthermo._core.errors import ConfigError, FitError
from irthermo._core.unset import UNSET, first_given, given
from irthermo._io.recording import Recording
from irthermo._measurement.frames.radial_profiles import SECTORS, labelled
from irthermo._measurement.frames.region import projection_of
from irthermo._measurement.frames.scene import seen_by
from irthermo._measurement.frames.spot import BeamPlace, check_room, locate_beam
from irthermo._measurement.waves.resolution import check_resolved
from irthermo._measurement.waves.search import require_wave
from irthermo._measurement.waves.wave_map import WaveMap, frames_in_window, wave_map
from irthermo._models.paper.diagnostics.anisotropy import starts_with
from irthermo._models.paper.lock_in.choice import POWER_KEYS
from irthermo._models.paper.lock_in.observation import WaveObservation
from irthermo._models.paper.lock_in.readings import LOSS_KEYS, is_absolute, outer_limit, wave_observation, within
from irthermo._models.paper.lock_in.slope import with_slope_method
from irthermo._models.paper.lock_in.source import found_waveform, source_notices
from irthermo._models.paper.measuring.profiles import found_reflection
from irthermo._models.paper.measuring.recording import check_estimates
from irthermo._models.paper.measuring.start import has_grain, scan, start_from
from irthermo._models.paper.parameters import needed_keys
from irthermo._models.paper.schema import PaperConfig
from irthermo._schema.keys import with_values
from irthermo.imaging._rings import PixelRings
from irthermo.modeling._starts import best_start
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._spot.solver import MOST_HARMONICS

_MOST_ELONGATION = 4.0
# Where a beam is narrower than this many pixels, the innermost rings depend on the shape of a pixel.
_NARROW_BEAM, _NARROW_CORE = 1.2, 3.0


def observe_wave(config: PaperConfig, data: Recording | xr.Dataset, unknowns: Sequence[Unknown]) -> WaveObservation:
    keys = tuple(item.key for item in unknowns)
    check_wave_keys(config, keys)
    if isinstance(data, Recording):
        data = seen_by(with_values(config, found_reflection(config, data.reader)), data.reader)
    stated = 1 / config.laser.wave.period if config.laser.wave else UNSET
    wave = wave_map(data, config, stated).without_outliers((3, 3))
    if is_absolute(config, keys) and not wave.unit:
        raise ConfigError(
            "the size of the wave is needed for these estimates, and the data do not give it in kelvin. State "
            "recording.unit, or estimate only the conductivity and the losses."
        )
    place = _located(config, wave)
    level = UNSET if wave.mean is None else float(np.nanquantile(wave.mean, 0.1))
    found, notices = _found_values(config, wave, place, level), [*wave.warnings, *place.notices]
    if isinstance(data, Recording):
        recorded = require_wave(data, frames_in_window(data, config), stated)
        found |= found_waveform(config, recorded)
        notices += source_notices(with_values(config, found), recorded, wave, uses_size=is_absolute(config, keys))

    observation, spot = _first_look(with_values(config, found), unknowns, _cells(config, wave, place), wave)
    observation = replace(
        observation.with_aliased_harmonics(spot, wave.alias),
        found=[*found, *observation.refined],
        assumed=[key for key in observation.assumed if key not in found],
        resting_level=first_given(level, spot.rest_temperature),
        recording=data if isinstance(data, Recording) else None,
        mean_rise=0.0 if wave.mean is None else float(np.nanmax(wave.mean[place.usable])) - level,
    )
    start = found | dict(observation.start) | _start(observation, spot)
    slowest = observation.stated_spot(with_values(config, start)).diffusivities(np.array([0, np.pi / 2])).min()
    notices += check_resolved(wave.source, slowest, wave.frequency, projection_of(config.recording).pixel_size)
    return _with_maps(with_slope_method(replace(observation, start=start, warnings=notices)), wave, place)


def _found_values(config: PaperConfig, wave: WaveMap, place: BeamPlace, level: float) -> dict[str, Any]:
    found: dict[str, Any] = {"fit.lock_in": True}
    if not (config.laser.wave and wave.frequency == 1 / config.laser.wave.period):
        is_period = given(config.laser.period)
        found |= {"laser.period": 1 / wave.frequency} if is_period else {"laser.frequency": wave.frequency}
    if config.recording.center is None:
        found["recording.center"] = tuple(place.center.tolist())
    if given(level) and not config.has("surroundings.temperature"):
        found["surroundings.temperature"] = level
    return found


def _with_maps(observation: WaveObservation, wave: WaveMap, place: BeamPlace) -> WaveObservation:
    assert observation.extras is not None
    cells, distance = observation.rings.cells, np.abs(place.offsets).astype(int)
    rings = cells["radius"].to_numpy() // cells.attrs["pixel_size"]
    used = place.usable & (distance >= rings.min()) & (distance <= rings.max())
    return replace(observation, extras=observation.extras.merge(wave.for_report(used)))


def check_wave_keys(config: PaperConfig, keys: tuple[str, ...]) -> None:
    spared = ("laser.radius", *LOSS_KEYS, *(() if is_absolute(config, keys) else POWER_KEYS))
    remedy = ', or add it to fit.estimate. For an unknown thin sample, set fit.estimate = ["diffusivity"]'
    require(config, [key for key in needed_keys(config, keys) if key not in spared], remedy)
    check_estimates(config, keys)


def _located(config: PaperConfig, wave: WaveMap) -> BeamPlace:
    usable = np.isfinite(wave.values)
    check_room(usable)
    turns = np.exp(2j * np.pi * np.arange(8) / 8)[:, None, None]
    moments = (turns * np.nan_to_num(wave.values)).real.astype(np.float32)
    place = locate_beam(moments, usable, config.recording, wave.corner, wave.source, is_line=config.laser.is_line)
    if not config.laser.is_line and _elongation(wave) > _MOST_ELONGATION:
        message = 'the wave spreads from a line, and not from a spot. Set laser.profile = "line".'
        raise FitError(f"{wave.source}: {message}", "no-heating")
    if place is None or np.abs(place.offsets[usable]).min() > min(usable.shape) / 2 - 2:
        raise _no_spot(wave)
    return place


def _elongation(wave: WaveMap) -> float:
    """Return how many times as long as it is wide the patch is in which the wave is over half of its peak."""
    smooth = gaussian_filter(np.nan_to_num(np.abs(wave.values)), 1.0)
    patches = label(smooth > smooth.max() / 2)[0]
    pixels = np.argwhere(patches == patches.flat[smooth.argmax()]).T
    narrow, long = np.linalg.eigvalsh(np.cov(pixels, ddof=0) + np.eye(2) / 12)
    return float(np.sqrt(long / narrow))


def _no_spot(wave: WaveMap) -> FitError:
    return FitError(
        f"{wave.source}: no wave spreads from a spot at {wave.frequency:.6g} Hz. Check that the beam is in view, and "
        "laser.profile. If the wave is faint, record for longer or state recording.center.",
        "no-heating",
    )


def _cells(config: PaperConfig, wave: WaveMap, place: BeamPlace) -> xr.Dataset:
    rings = PixelRings(place.usable, place.offsets, 1 if config.laser.is_line else SECTORS)
    values = wave.values.ravel()[rings.members]
    means = (np.bincount(rings.cell, values.real) + 1j * np.bincount(rings.cell, values.imag)) / rings.pixels
    cells = labelled(rings, means[None], None, projection_of(config.recording).pixel_size, place.center, MOST_HARMONICS)
    cells["temperature"].attrs["units"] = wave.unit
    return cells


def _first_look(
    config: PaperConfig, unknowns: Sequence[Unknown], cells: xr.Dataset, wave: WaveMap
) -> tuple[WaveObservation, SpotParameters]:
    """Return the observation, and a round spot that explains it.

    The beam is measured in all rings, and is held at that radius if the rings that are fitted do not show it.
    """
    size, keys = cells.attrs["pixel_size"], [item.key for item in unknowns]
    outer, inner = outer_limit(config, cells, wave.noise, keys), (config.fit.window.radius or (0.0,))[0]
    observation = wave_observation(config, unknowns, within(cells, 0, outer), wave.noise, wave.source)
    spot = _scanned(observation, wave)
    if is_narrow := spot.beam_radius < _NARROW_BEAM * size:
        inner = max(inner, _NARROW_CORE * size)
    if not inner:
        return observation, spot
    is_hidden = (is_narrow or inner > 1.2 * spot.beam_radius) and "laser.radius" not in keys
    is_stated = given(config.laser.radius) or config.laser.measured or "laser.radius" in fixed_keys(config)
    held = {"laser.radius": max(spot.beam_radius, size / 4)} if is_hidden and not is_stated else {}
    cells = within(cells, inner, outer)
    observation = wave_observation(
        with_values(config, held), unknowns, cells, wave.noise, wave.source, refines_beam=not is_hidden
    )
    return replace(observation, start={**observation.start, **held}), _scanned(observation, wave)


def _scanned(observation: WaveObservation, wave: WaveMap) -> SpotParameters:
    heights = np.nanmean(
        np.abs(observation.readings.measured.to_numpy()).reshape(len(observation.readings.axis), -1), axis=1
    )
    half = float(observation.readings.axis[np.flatnonzero(heights > heights.max() / 2)[-1]]) + observation.blur
    readings, respond = observation.readings, observation.coarse_rise
    spot = scan(
        observation.stated, observation.free, readings, observation.times, respond, 1.5 * half, observation.outer_radius
    )
    if spot is None:
        raise _no_spot(wave)
    return replace(spot, heating_rate=0.0) if readings.unknown_scale else spot


def _start(observation: WaveObservation, spot: SpotParameters) -> dict[str, float]:
    config, keys = observation.stated, [item.key for item in observation.estimates]
    spots = starts_with(observation.grain(replace(spot, heating_rate=1.0)), spot) if has_grain(config, keys) else [spot]
    start = start_from(spots, config, observation)
    return best_start(observation.predict, config, observation.readings, observation.free, [start])
