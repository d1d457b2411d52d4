"""A recording of the spot, or its profiles, as an observation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from irthermo._config.unknowns import Unknown, fixed_keys, require, unknown
from irthermo._core.arrays import Array, selection
from irthermo._core.errors import ConfigError, Notice
from irthermo._core.unset import given
from irthermo._io.recording import Recording
from irthermo._io.recording_checks import lossy_notices, range_notices
from irthermo._measurement.frames.radial_profiles import whole_rings
from irthermo._measurement.frames.region import projection_of
from irthermo._measurement.frames.scene import clock_mapping, to_apparent_temperature, to_true_temperature
from irthermo._measurement.frames.spot import LocatedSpot, no_heating
from irthermo._measurement.readings import Readings
from irthermo._models.paper.diagnostics.anisotropy import anisotropy, grain_of, starts_with
from irthermo._models.paper.measuring.observation import TransientObservation
from irthermo._models.paper.measuring.profiles import (
    Profiles,
    as_black,
    notices_for_frames,
    outer_ring_stays_cool,
    profiles_of_dataset,
    profiles_of_recording,
    usable_profiles,
    without_obstructions,
)
from irthermo._models.paper.measuring.sampling import Sampling
from irthermo._models.paper.measuring.schedule import Schedule
from irthermo._models.paper.measuring.start import (
    Respond,
    has_grain,
    resting_level,
    scan,
    start_from,
    with_refined_keys,
    with_slow_rise,
)
from irthermo._models.paper.parameters import (
    is_smooth_between_switches,
    laser_changes,
    needed_for_fit,
    seen_face,
    spot_parameters,
)
from irthermo._models.paper.schema import PaperConfig
from irthermo._schema.keys import with_values
from irthermo.imaging._nuc_steps import find_faint_nuc_steps, nuc_steps_and_gaps, remove_nuc_steps
from irthermo.imaging._switch_times import find_switches, half_radius
from irthermo.physics._spot.field import Solver
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._spot.solver import MOST_HARMONICS

_RISE_TIME = "laser.rise_time"


@dataclass(frozen=True, kw_only=True)
class RingObservation(TransientObservation):
    sampling: Sampling
    sample_level: float  # what the profiles show of the sample at rest [K]
    recording: Recording | None = None
    located: LocatedSpot | None = None
    schedule: Schedule | None = None

    @property
    def outer_radius(self) -> float:
        return float(self.readings.measured["radius"].max())

    @property
    def blur(self) -> float:
        return self.sampling.blur

    def light(self, trial: PaperConfig, spot: SpotParameters) -> Array:
        return self.sampling.light(spot, self._zoom(trial))

    def _zoom(self, trial: PaperConfig) -> float:
        return projection_of(trial.recording).pixel_size / projection_of(self.stated.recording).pixel_size

    def rises(self, trial: PaperConfig, solver: Solver) -> Iterator[Array]:
        """A trial's own pixel size, frame rate and start stretch the model, so that these are keys like any other."""
        return self.sampling.rises(solver, self._zoom(trial), *clock_mapping(self.stated, trial))

    def temperature(self, trial: PaperConfig, spot: SpotParameters, rise: Array) -> Array:
        if not self.recording:
            return self.sample_level + rise
        return to_apparent_temperature(
            self.recording, trial, to_true_temperature(self.recording, trial, np.array(self.sample_level)) + rise
        )

    def coarse_rise(self, spot: SpotParameters) -> Array:
        return self.sampling.solve_coarse(spot)

    def diagnose(self, fitted: PaperConfig) -> Iterator[Notice]:
        assert self.schedule
        spot = spot_parameters(fitted, self.schedule.times[-1])
        yield from self.schedule.check(spot)
        if self.located and not (given(spot.diffusivity_across) or fitted.laser.is_line):
            radius = self.readings.measured["radius"].to_numpy()
            grain = grain_of(self.located, spot, seen_face(fitted), (radius[0], radius[-1]))
            yield from anisotropy(self.source, grain, fitted)


class _FirstLook(NamedTuple):
    """What whole rings show before any key is fitted."""

    spot: SpotParameters  # a round, linear spot that explains them
    schedule: Schedule
    switch_times: Array
    steps: Array  # the frames that follow a non-uniformity correction
    breaks: Array  # those, and the frames that follow a gap
    drift: bool
    level: float  # of the sample at rest [K]
    start: dict[str, Any]


def observe_recording(
    config: PaperConfig, data: Recording | xr.Dataset, unknowns: Sequence[Unknown]
) -> RingObservation:
    keys = tuple(item.key for item in unknowns)
    _check_keys(config, keys, data)
    free, is_anisotropic, face = with_refined_keys(config, unknowns), has_grain(config, keys), seen_face(config)
    if isinstance(data, Recording):
        profiles = profiles_of_recording(config, data, MOST_HARMONICS if is_anisotropic else 1)
    else:
        profiles = profiles_of_dataset(data, config.recording)
    usable = usable_profiles(config, profiles.dataset, profiles.source, keys)
    usable, obstructions = without_obstructions(usable, profiles.source)
    rings, located = whole_rings(usable), profiles.located
    look = _first_look(config, profiles, rings, keys, free)
    found, room = _found_values(config, profiles, look)
    if _RISE_TIME in found and _RISE_TIME not in keys:
        free.append(unknown(config, _RISE_TIME))
    known, reach = with_values(config, look.start | found), tuple(rings["radius"].to_numpy()[[0, -1]])
    breaks = rings["time"].to_numpy()[look.breaks]
    fitted_frames = usable.isel(time=selection(look.schedule.smooth_frames))
    sampling = Sampling(fitted_frames, look.switch_times, breaks, face, is_smooth=is_smooth_between_switches(known))
    refined = [item.key for item in free if item.key not in keys]
    observation = RingObservation(
        readings=replace(sampling.readings, frame_offsets=look.drift),
        found=[key for key in dict.fromkeys((*found, *refined)) if key not in keys],
        refined=[*refined, *look.schedule.free_keys],
        warnings=[*notices_for_frames(profiles, usable), *obstructions, *_camera_notices(profiles, rings, look.steps)],
        may_drift=config.fit.drift is None and not look.drift,
        thermogram=located.thermogram(*reach) if located else None,
        source=profiles.source,
        estimates=unknowns,
        free=free,
        resting_level=room,
        stated=known,
        sampling=sampling,
        sample_level=look.level,
        recording=profiles.recording,
        located=located,
        schedule=look.schedule,
    )
    spots = (
        starts_with(grain_of(located, look.spot, face, reach), look.spot) if is_anisotropic and located else [look.spot]
    )
    return replace(observation, start=look.start | found | start_from(spots, known, observation))


def _first_look(
    config: PaperConfig, profiles: Profiles, rings: xr.Dataset, keys: Sequence[str], free: Sequence[Unknown]
) -> _FirstLook:
    times, measured, radius, pixels = (rings[name].to_numpy() for name in ("time", "temperature", "radius", "pixels"))
    config.check_start(times[0])
    steps, breaks = nuc_steps_and_gaps(times, measured, radius, pixels)
    temperature = remove_nuc_steps(times, measured, steps)
    schedule = Schedule(config, keys, find_switches(times, temperature, radius, pixels), times, profiles.source)
    if not (schedule.switches or schedule.is_quick):
        raise no_heating(profiles.source)
    start = profiles.found | schedule.start
    if not config.recording.marks:
        start["recording.pixel_size"] = rings.attrs["pixel_size"]
    if not config.has("surroundings.temperature"):
        start["surroundings.temperature"] = temperature[:, -1].min()
    known = with_values(config, start)
    switch_times = np.append(laser_changes(known.laser, times[-1]), [switch.time for switch in schedule.switches])
    sampling = Sampling(rings, switch_times, times[breaks], seen_face(config))

    def respond(spot: SpotParameters) -> Array:
        return sampling.solve_coarse(schedule.before_lag(spot))

    size = half_radius(temperature, radius)
    search = partial(
        scan,
        known,
        free,
        times=sampling.times,
        respond=respond,
        size=size,
        outer=radius[-1],
        hidden_end=schedule.hides_end,
    )
    if not (schedule.switches or search(replace(sampling.readings, frame_offsets=True))):
        raise no_heating(profiles.source)
    drift, spot = _with_drift(config.fit.drift, sampling.readings, temperature, search, respond)
    if spot is None:
        raise schedule.unexplained() or no_heating(profiles.source)
    is_settled = config.has(_RISE_TIME) or _RISE_TIME in fixed_keys(config) or "recording.response_time" in keys
    if _RISE_TIME in keys or not (is_settled or config.fit.rig == "ideal"):
        readings = replace(sampling.readings, frame_offsets=drift)
        spot = with_slow_rise(spot, readings, respond, is_timed=not schedule.is_to_be_found)
    rise = respond(spot)
    faint = find_faint_nuc_steps(
        times, measured, radius, pixels, rise, sampling.times, switch_times, breaks, level=not drift
    )
    steps, breaks, level = np.union1d(steps, faint), np.union1d(breaks, faint), resting_level(sampling.readings, rise)
    return _FirstLook(schedule.before_lag(spot), schedule, switch_times, steps, breaks, drift, level, start)


def _found_values(config: PaperConfig, profiles: Profiles, look: _FirstLook) -> tuple[dict[str, Any], float]:
    """Return the values of the keys that were left to be found, and the temperature of the unheated sample."""
    found, room = dict(profiles.found), look.level
    if config.fit.drift is None:
        found["fit.drift"] = look.drift
    if profiles.recording and "recording.reflected_temperature" in found:
        room = found["recording.reflected_temperature"] = as_black(profiles.recording, look.level)
    if not config.has("surroundings.temperature"):
        found["surroundings.temperature"] = room
    if look.spot.rise_time != config.laser.rise_time:
        found[_RISE_TIME] = look.spot.rise_time
    if look.schedule.is_to_be_found:
        found["laser.on"] = tuple(map(tuple, look.spot.pulses.tolist()))
    return found, room


def _check_keys(config: PaperConfig, keys: tuple[str, ...], data: Recording | xr.Dataset) -> None:
    require(
        config, [key for key in needed_for_fit(config, keys) if key != "laser.radius"], ", or add it to fit.estimate"
    )
    check_estimates(config, keys)
    if ("laser.delay" in keys or config.laser.delay) and not config.laser.scheduled:
        raise ConfigError(
            "laser.delay shifts a stated schedule, and none is stated. Add laser.on, or leave the delay out."
        )
    if isinstance(data, xr.Dataset) and has_grain(config, keys):
        raise ConfigError(
            "sample.conductivity_across needs the frames, since profiles are round. Fit the recording itself."
        )


def check_estimates(config: PaperConfig, keys: Sequence[str]) -> None:
    for key in keys:
        if key.startswith("recording.center"):
            raise ConfigError(f"fit.estimate: {key} comes from the image. Leave recording.center out to have it found.")
        if key.startswith("recording.marks"):
            raise ConfigError(f'fit.estimate: {key} cannot be fitted. State the marks, with "±" if they are in doubt.')
    # The frames cannot be read, nor the pulses counted, without some value of these.
    require(
        config,
        [
            key
            for key in keys
            if key in ("recording.pixel_size", "recording.frame_rate", "laser.period", "laser.frequency")
        ],
        " as a starting guess",
    )


def _with_drift(
    stated: bool | None, readings: Readings, temperature: Array, search: Any, respond: Respond
) -> tuple[bool, SpotParameters | None]:
    """Return whether each frame gets an offset, as it does if the outer ring stays cool; and the spot that is then
    found.

    Where the outer ring warms, those offsets can absorb the signal, so the fit adds them only on evidence.
    """
    if stated is not False:
        spot = search(replace(readings, frame_offsets=True))
        if stated or outer_ring_stays_cool(temperature) or (spot and outer_ring_stays_cool(respond(spot))):
            return True, spot  # the last test tells a drifting camera from a ring that warms
    return False, search(readings)


def _camera_notices(profiles: Profiles, rings: xr.Dataset, steps: Array) -> list[Notice]:
    notices, temperature = [], rings["temperature"].to_numpy()
    if profiles.recording:
        notices += range_notices(profiles.recording, temperature)
        notices += lossy_notices(profiles.recording, np.ptp(temperature, axis=0).max())
    if steps.size:
        moments = ", ".join(f"{time:.4g}" for time in rings["time"].to_numpy()[steps[:5]])
        if steps.size > 5:
            moments += ", ..."
        message = (
            f"{profiles.source}: the whole picture steps at {moments} s, as after a non-uniformity (shutter) "
            "correction. Each ring gets a new offset there, which costs some precision. Turn automatic corrections "
            "off if you can."
        )
        notices.append(Notice("shutter", message))
    return notices
