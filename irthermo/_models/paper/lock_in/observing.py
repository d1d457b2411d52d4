"""From a wave's map to an observation with its starting values."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from irthermo._config.unknowns import Unknown, fixed_keys, require, unknown
from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError, FitError, InputError
from irthermo._core.unset import UNSET, first_given, given
from irthermo._io.recording import Recording
from irthermo._measurement.frames.radial_profiles import SECTORS, labelled, whole_rings
from irthermo._measurement.frames.region import projection_of
from irthermo._measurement.frames.scene import seen_by
from irthermo._measurement.frames.spot import BeamPlace, check_room, locate_beam
from irthermo._measurement.waves.resolution import check_resolved
from irthermo._measurement.waves.wave_map import WaveMap, wave_map
from irthermo._models.paper.diagnostics.anisotropy import starts_with
from irthermo._models.paper.lock_in.choice import POWER_KEYS
from irthermo._models.paper.lock_in.observation import WaveObservation, WaveRings
from irthermo._models.paper.lock_in.slope import with_slope_method
from irthermo._models.paper.measuring.profiles import found_reflection
from irthermo._models.paper.measuring.recording import check_estimates
from irthermo._models.paper.measuring.start import has_grain, scan, start_from, with_refined_keys
from irthermo._models.paper.parameters import needed_keys, seen_face
from irthermo._models.paper.schema import PaperConfig
from irthermo._schema.keys import value_at, with_values
from irthermo.imaging._rings import PixelRings
from irthermo.modeling._model import starting_values
from irthermo.modeling._starts import best_start
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._spot.solver import MOST_HARMONICS

LOSS_KEYS = ("surroundings.convection", "surroundings.loss_rate")
_CAPACITY_KEYS = tuple(f"sample.{name}" for name in ("specific_heat", "density", "grammage", "thickness"))
_LEAST_RINGS, _ENOUGH_RINGS = 6, 24
# Where a beam is narrower than this many pixels, the innermost rings depend on the shape of a pixel.
_NARROW_BEAM, _NARROW_CORE = 1.2, 3.0


def observe_wave(config: PaperConfig, data: Recording | xr.Dataset, unknowns: Sequence[Unknown]) -> WaveObservation:
    keys = tuple(item.key for item in unknowns)
    check_wave_keys(config, keys)
    found: dict[str, Any] = {} if config.fit.lock_in else {"fit.lock_in": True}
    if isinstance(data, Recording):
        data = seen_by(with_values(config, found_reflection(config, data.reader)), data.reader)
    stated = 1 / config.laser.wave.period if config.laser.wave else UNSET
    wave = wave_map(data, config, stated).without_outliers((3, 3))
    if wave.frequency != stated:
        found |= (
            {"laser.period": 1 / wave.frequency} if given(config.laser.period) else {"laser.frequency": wave.frequency}
        )
    place = _located(config, wave)
    if config.recording.center is None:
        found["recording.center"] = tuple(place.center.tolist())
    level = UNSET if wave.mean is None else float(np.nanquantile(wave.mean, 0.1))
    if given(level) and not config.has("surroundings.temperature"):
        found["surroundings.temperature"] = level
    if is_absolute(config, keys) and not wave.unit:
        raise ConfigError(
            "the size of the wave is needed for these estimates, and the data do not give it in kelvin. State "
            "recording.unit, or estimate only the conductivity and the losses."
        )
    known, cells = with_values(config, found), _cells(config, wave, place)
    observation, spot = _first_look(known, unknowns, cells, wave)
    observation = _with_aliased_harmonic(observation, spot, wave.alias)
    observation = replace(
        observation,
        found=[*found, *observation.refined],
        warnings=[*wave.warnings, *place.notices],
        resting_level=first_given(level, spot.rest_temperature),
        recording=data if isinstance(data, Recording) else None,
        mean_rise=0.0 if wave.mean is None else float(np.nanmax(wave.mean[place.usable])) - level,
    )
    start = dict(observation.start) | _start(observation, spot)
    spot = observation.stated_spot(with_values(known, start))
    size = cells.attrs["pixel_size"]
    resolution = check_resolved(wave.source, spot.diffusivities(np.array([0, np.pi / 2])).min(), wave.frequency, size)
    observation = with_slope_method(
        replace(observation, start=found | start, warnings=[*observation.warnings, *resolution])
    )
    assert observation.extras is not None
    radii, distance = observation.rings.cells["radius"].to_numpy(), np.abs(place.offsets).astype(int)
    used = place.usable & (distance >= radii.min() // size) & (distance <= radii.max() // size)
    return replace(observation, extras=observation.extras.merge(wave.for_report(used)))


def check_wave_keys(config: PaperConfig, keys: tuple[str, ...]) -> None:
    spared = ("laser.radius", *LOSS_KEYS, *(() if is_absolute(config, keys) else POWER_KEYS))
    require(config, [key for key in needed_keys(config, keys) if key not in spared], ", or add it to fit.estimate")
    check_estimates(config, keys)


def is_absolute(config: PaperConfig, keys: Sequence[str]) -> bool:
    """Return whether the size of the wave is used. Its shape alone gives the conductivity, whatever the power."""
    if any(key in keys for key in POWER_KEYS):
        return True
    is_known = all(given(value_at(config, key)) for key in needed_keys(config, tuple(keys)) if key in POWER_KEYS)
    return is_known and "sample.conductivity" in keys and any(key in keys for key in _CAPACITY_KEYS)


def _located(config: PaperConfig, wave: WaveMap) -> BeamPlace:
    usable = np.isfinite(wave.values)
    check_room(usable)
    turns = np.exp(2j * np.pi * np.arange(8) / 8)[:, None, None]
    moments = (turns * np.nan_to_num(wave.values)).real.astype(np.float32)
    place = locate_beam(moments, usable, config.recording, wave.corner, wave.source, is_line=config.laser.is_line)
    if place is None:
        raise _no_spot(wave)
    return place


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


def wave_observation(
    config: PaperConfig,
    unknowns: Sequence[Unknown],
    cells: xr.Dataset,
    noise: float,
    source: str,
    *,
    refines_beam: bool = True,
) -> WaveObservation:
    """Return the observation of these cells, with stand-ins for the keys that only scale the wave."""
    assert config.laser.wave
    keys = tuple(item.key for item in unknowns)
    whole = whole_rings(cells)
    whole["temperature"].attrs = cells["temperature"].attrs
    if whole.sizes["radius"] < _LEAST_RINGS:
        raise InputError(
            f"{source}: {whole.sizes['radius']} rings are usable, and lock-in needs {_LEAST_RINGS} or more. "
            "Check recording.pixel_size, recording.region, sample.radius and fit.window."
        )
    missing = [key for key in needed_keys(config, keys) if not given(value_at(config, key))]
    losses = [unknown(config, key) for key in missing if key in LOSS_KEYS]
    free = with_refined_keys(config, [*unknowns, *losses], beam=refines_beam)
    stand_ins = starting_values(config, [unknown(config, key) for key in missing if key in POWER_KEYS])
    rings = WaveRings(cells if has_grain(config, keys) else whole, seen_face(config))
    return WaveObservation(
        readings=rings.readings(noise, is_absolute=is_absolute(config, keys), drift=config.fit.drift is not False),
        start=stand_ins,
        refined=[item.key for item in free if item.key not in keys],
        secondary=LOSS_KEYS,
        assumed=["recording.response_time"]
        if is_absolute(config, keys) and not config.has("recording.response_time")
        else [],
        source=source,
        stated=with_values(config, stand_ins),
        estimates=unknowns,
        free=free,
        rings=rings,
        frequency=1 / config.laser.wave.period,
        sectors=cells if "cell" in cells.dims else None,
    )


def within(cells: xr.Dataset, inner: float, outer: float) -> xr.Dataset:
    """Return the whole rings between two radii [m]."""
    radius = whole_rings(cells)["radius"].to_numpy()
    if "cell" in cells.dims:
        radius = radius[np.unique(cells["ring"], return_inverse=True)[1]]
    return cells.isel({cells["radius"].dims[0]: (radius >= inner * (1 - 1e-12)) & (radius <= outer * (1 + 1e-12))})


def outer_limit(config: PaperConfig, cells: xr.Dataset, noise: float, estimated: Sequence[str]) -> float:
    """Return the radius to which rings are used: twice as far as the wave stands out, which shows its background."""
    whole, size = whole_rings(cells), cells.attrs["pixel_size"]
    wave, radius, pixels = whole["temperature"].to_numpy()[0], whole["radius"].to_numpy(), whole["pixels"].to_numpy()
    height = np.abs(wave - np.median(wave[-8:].real) - 1j * np.median(wave[-8:].imag))
    is_clear = height > np.maximum(4 * noise / np.sqrt(pixels), 1e-3 * height.max())
    reach = max(2 * radius[is_clear].max(initial=0), radius[0] + _ENOUGH_RINGS * size)
    rim = np.inf if "sample.radius" in estimated else first_given(config.sample.radius - size, np.inf)
    return min(rim, config.fit.window.radius[1] if config.fit.window.radius else reach)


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


def _with_aliased_harmonic(observation: WaveObservation, spot: SpotParameters, order: int) -> WaveObservation:
    """Add the harmonic of a square wave that aliasing puts on the fundamental, if it could stand out of the noise."""
    if not order or observation.stated.laser.waveform == "sine":
        return observation
    readings, lit = observation.readings, replace(spot, heating_rate=1.0)
    first, other = (next(observation.rings.waves(lit, n * observation.frequency, [lit])) for n in (1, order))
    alias: Array = (abs(replace(readings, unknown_scale=True).factor(first)) * other / order).conj()
    if np.sum(readings.whiten(readings.flat(alias)) ** 2) < 4:
        return observation
    return replace(observation, readings=replace(readings, patterns=[*readings.patterns, alias, 1j * alias]))


def _start(observation: WaveObservation, spot: SpotParameters) -> dict[str, float]:
    config, keys = observation.stated, [item.key for item in observation.estimates]
    spots = starts_with(observation.grain(replace(spot, heating_rate=1.0)), spot) if has_grain(config, keys) else [spot]
    start = start_from(spots, config, observation)
    return best_start(observation.predict, config, observation.readings, observation.free, [start])
