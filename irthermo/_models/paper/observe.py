"""A recording of the spot, or its profiles, as an observation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from irthermo._contract.model import Profiles
from irthermo._contract.observation import Observation, Readings
from irthermo._core.arrays import Array
from irthermo._core.errors import FitError, InputError, KeyFault, Notice
from irthermo._core.keys import value_at, with_values
from irthermo._core.schema import first_given
from irthermo._experiment.unknowns import Unknown, require
from irthermo._imaging.profiles import no_heating
from irthermo._imaging.switches import Switch, find_switches, half_radius
from irthermo._models.paper.camera import as_black, as_read, camera_settings, found_reflection, profiles_of, stretch_of
from irthermo._models.paper.guess import better_start, candidates, resting_level, scan, values_for, with_beam_radius
from irthermo._models.paper.plausibility import unlikely
from irthermo._models.paper.sampling import Sampling
from irthermo._models.paper.schedule import check_seen_lit, found_pulses, lateness, timing_notices
from irthermo._models.paper.schema import PaperConfig
from irthermo._models.paper.solver import Spot
from irthermo._models.paper.spot import needed_keys, pulses_of, spot_of
from irthermo._recordings.frames import Frames
from irthermo._recordings.reader import Reader

# Keeps the error of the rings under the standard error of a good recording.
_REFINEMENT = 1.5


def observe_recording(config: PaperConfig, data: Reader | Profiles, unknowns: Sequence[Unknown]) -> Observation:
    keys = tuple(item.key for item in unknowns)
    _check_keys(config, keys)
    free = with_beam_radius(config, unknowns)

    found: dict[str, Any] = {}
    frames, source = None, "The profiles"
    if isinstance(data, Reader):
        found |= found_reflection(config, data)
        frames = Frames(camera_settings(with_values(config, found)), data)
        data, source = profiles_of(config, frames), frames.name
        if config.recording.center is None:
            found["recording.center"] = tuple(data.dataset.attrs["center"].tolist())
    profiles = _usable(config, data.dataset, source, keys)
    times, radius = profiles["time"].to_numpy(), profiles["radius"].to_numpy()
    temperature = profiles["temperature"].to_numpy()
    switches = find_switches(times, temperature, radius, profiles["pixels"].to_numpy())
    if not switches:
        raise no_heating(source)

    timing, switch_keys = _timing(config, keys, switches, times)
    found |= {} if config.laser.scheduled else timing
    pixel_size = {"recording.pixel_size": profiles.attrs["pixel_size"]}
    known = with_values(config, found | timing | pixel_size)
    sampling = Sampling(profiles, np.append(pulses_of(known.laser, times[-1]), [switch.time for switch in switches]))

    radii = candidates(known, free, half_radius(temperature, radius), radius[-1])
    readings, spot = _with_drift(known, sampling, radii)
    if spot is None and config.laser.scheduled:
        raise FitError(
            f"{source}: no heating follows the stated schedule, though a switch shows at {switches[0].time:.4g} s. "
            "Correct laser.on, or leave it out.",
            "no-heating",
        )
    if spot is None:
        raise no_heating(source)
    if config.fit.drift is None:
        found["fit.drift"] = readings.frame_offsets
    level = resting_level(readings, sampling.rise(spot, 1.0))
    room = level
    if frames and "recording.reflected_temperature" in found:
        room = found["recording.reflected_temperature"] = as_black(frames, level)
    if not config.has("surroundings.temperature"):
        found["surroundings.temperature"] = room
    known = with_values(known, found)

    def predict(trial: PaperConfig) -> Array:
        rise = sampling.rise(spot_of(trial, times[-1] + np.ptp(times) / 4), _REFINEMENT, **stretch_of(known, trial))
        return as_read(frames, trial, level, rise) if frames else level + rise

    def check(fitted: PaperConfig) -> list[Notice]:
        fitted_spot = spot_of(fitted, times[-1])
        if switch_keys or any(key.startswith("laser.on") for key in keys):
            check_seen_lit(fitted_spot.pulses, times)
        notices = [*data.notices, *unlikely(source, fitted, keys, room)]
        return notices + (timing_notices(source, switches, fitted_spot.pulses, times) if config.laser.scheduled else [])

    refined = [item.key for item in free if item.key not in keys]
    observation = Observation(
        readings,
        predict,
        start=found | timing | pixel_size | better_start(known, values_for(spot, known, free), readings, predict),
        found=[key for key in (*found, *refined) if key not in keys],
        also_free=[*refined, *switch_keys],
        check=check,
    )
    if config.fit.drift is not None or readings.frame_offsets:
        return observation
    drifting = replace(
        observation,
        readings=replace(readings, frame_offsets=True),
        start={**observation.start, "fit.drift": True},
    )
    return replace(observation, with_drift=drifting)


def _check_keys(config: PaperConfig, keys: tuple[str, ...]) -> None:
    needed = [key for key in needed_keys(config, keys) if key != "laser.radius"]
    require(config, needed, ", or add it to fit.estimate")
    for key in keys:
        if key.startswith("recording.center"):
            raise KeyFault(f"fit.estimate: {key} comes from the image. Leave recording.center out to have it found.")
    # The frames cannot be read, nor the pulses counted, without some value of these.
    require(
        config,
        [key for key in keys if key in ("recording.pixel_size", "recording.frame_rate", "laser.period")],
        " as a starting guess",
    )
    if ("laser.delay" in keys or config.laser.delay) and not config.laser.scheduled:
        raise KeyFault(
            "laser.delay shifts a stated schedule, and none is stated. Add laser.on, or leave the delay out."
        )


def _usable(config: PaperConfig, profiles: xr.Dataset, source: str, keys: tuple[str, ...]) -> xr.Dataset:
    """The rings and times to fit: inside the window, wholly on the sample, and with no gaps."""
    radius = profiles["radius"].to_numpy()
    rim = np.inf if "sample.radius" in keys else first_given(config.sample.radius, np.inf)
    rings = config.fit.window.holds("radius", radius) & (radius + profiles.attrs["pixel_size"] < rim)
    rings &= np.isnan(profiles["temperature"].to_numpy()).mean(axis=0) < 0.2
    profiles = profiles.isel(radius=rings, time=config.fit.window.holds("time", profiles["time"].to_numpy()))
    profiles = profiles.dropna("time")
    if profiles.sizes["time"] < 4:
        raise InputError(
            f"{source}: {profiles.sizes['time']} frames are usable, and a fit needs 4 or more. "
            "Check the file, and fit.window."
        )
    if profiles.sizes["radius"] < 3:
        raise InputError(
            f"{source}: {profiles.sizes['radius']} rings are usable, and a fit needs 3 or more. "
            "Check recording.pixel_size, recording.region, sample.radius and fit.window."
        )
    return profiles


def _timing(
    config: PaperConfig, keys: tuple[str, ...], switches: list[Switch], times: Array
) -> tuple[dict[str, Any], list[str]]:
    """Starting values for the schedule, and the keys in it that the fit refines unasked."""
    laser = config.laser
    if not laser.scheduled:
        pulses, switch_keys = found_pulses(switches, times)
        return {"laser.on": pulses}, switch_keys
    late = lateness(switches, pulses_of(laser, times[-1]))
    for key in ("laser.delay", "laser.start"):
        if key in keys and late and np.isfinite(late[0][1]):
            return {key: value_at(config, key) + late[0][1]}, []
    return {}, []


def _with_drift(
    config: PaperConfig, sampling: Sampling, radii: tuple[list[float], list[float]]
) -> tuple[Readings, Spot | None]:
    """The readings, with an offset for each frame if the outer ring stays cool, and the spot that explains them.

    Where the outer ring warms, those offsets can absorb the signal, so the fit adds them only on evidence.
    """
    if config.fit.drift is not False:
        readings = replace(sampling.readings, frame_offsets=True)
        spot = scan(config, readings, sampling.rise, *radii)
        if config.fit.drift or _stays_cool(readings.values) or (spot and _stays_cool(sampling.rise(spot, 1.0))):
            return readings, spot  # the last test tells a drifting camera from a warming ring
    return sampling.readings, scan(config, sampling.readings, sampling.rise, *radii)


def _stays_cool(temperature: Array) -> bool:
    return bool(np.ptp(temperature[:, -1]) < 0.1 * np.ptp(temperature[:, 0]))
