"""What a fit would take from probes or from a camera that are only planned."""

from dataclasses import replace

import numpy as np
import xarray as xr

from irthermo import InputError, imaging
from irthermo._models.rod.measuring import from_probes, from_strip
from irthermo._models.rod.observation import RodObservation
from irthermo._models.rod.parameters import response, rod_of
from irthermo._models.rod.schema import RodConfig
from irthermo._models.rod.simulation import Camera, check_complete, is_steady, output_times, source_power, temperatures
from irthermo._models.rod.steps import StepObservation
from irthermo._models.rod.waves import wave_of_profile, with_aliased_harmonic
from irthermo.modeling import ConfigError, check_resolved, given, read_noise

_SOURCE = "The plan"


def planned(config: RodConfig) -> RodObservation:
    try:
        observation = _of_camera(config) if given(config.recording.pixel_size) else _of_probes(config)
    except InputError as error:  # such as aliasing, which names no file
        raise ConfigError(str(error)) from None
    wave = config.source.wave
    if wave and config.fit.lock_in is not False and config.simulation.duration < 4.5 * wave.period:
        raise ConfigError("the plan has under 5 cycles, in which a wave does not settle. Lengthen simulation.duration.")
    return observation.with_boundary(config) if isinstance(observation, StepObservation) else observation


def _of_probes(config: RodConfig) -> RodObservation:
    check_complete(config, " to plan a measurement")
    if not config.probe:
        raise ConfigError("nothing is planned to measure. State each [[probe]], or recording.pixel_size for a camera.")
    names, stated = [probe.name for probe in config.probe], config.recording.noise
    noise = stated if isinstance(stated, dict) else dict.fromkeys(names, stated)
    if others := [name for name in noise if name not in names]:
        raise ConfigError(f"recording.noise: {others[0]} is not a probe. Choose from: {', '.join(names)}.")
    times = np.arange(12.0) if is_steady(config) else output_times(config) + config.recording.start
    times, probes = times[config.fit.window.holds("time", times)], np.array([names.index(name) for name in noise])
    if len(times) < 12:
        raise ConfigError("the plan has under 12 readings of each probe. Shorten simulation.step, or widen fit.window.")
    values = temperatures(config, np.array([config.probe[index].position for index in probes]), times)
    errors = np.array([read_noise(name, raw, "K") for name, raw in noise.items()])
    return from_probes(config, _SOURCE, times, values, probes, errors, is_planned=True)


def _of_camera(config: RodConfig) -> RodObservation:
    camera, settings = Camera.of(config), config.recording
    if not isinstance(settings.noise, float):
        raise ConfigError('recording.noise is that of a table. For a camera, give one value, such as "25 mK".')
    spans = settings.region or [(0, size - 1) for size in settings.shape]
    along, across = (slice(spans[axis][0], spans[axis][1] + 1) for axis in (camera.along, 1 - camera.along))
    share, noise = camera.covered[across].mean(), max(settings.noise, 1e-6) / np.sqrt(len(camera.covered[across]))
    used = config.fit.window.holds("time", camera.times)
    if not (wave := config.source.wave) or config.fit.lock_in is False:
        name = ("row", "column")[camera.along]
        coordinates = {"time": camera.times[used], name: np.arange(len(camera.distances))[along]}
        means = xr.DataArray(share * camera.rises(config)[used, along], coordinates, ("time", name))
        return from_strip(config, _SOURCE, config.surroundings.temperature + means, noise)
    frequency, rod = 1 / wave.period, rod_of(config)
    sampling = imaging.demodulate(camera.times[used], np.zeros(used.sum()), frequency)
    notices = check_resolved(_SOURCE, rod.diffusivity, frequency, settings.pixel_size)
    size = share * source_power(config, camera.times) * wave.fundamental
    profile = size * response(rod, camera.distances[along], 2j * np.pi * frequency)
    center = camera.source - along.start
    observation = wave_of_profile(config, _SOURCE, profile, center, frequency, noise * sampling.noise_gain, "K")
    return replace(with_aliased_harmonic(observation, sampling.alias), warnings=notices)
