"""The model run forward: as a dataset, and as a camera would see it."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from irthermo import physics
from irthermo._models.rod.parameters import Array, check_needed, has_losses, response, rod_of, steady_rise, step_rises
from irthermo._models.rod.schema import Probe, RodConfig
from irthermo.modeling import ConfigError, first_given, given, require, with_values

_KELVIN = {"units": "K"}


def check_complete(config: RodConfig, remedy: str) -> None:
    check_needed(config, (), remedy, needs_power=given(config.source.power))
    if not (has_losses(config) or config.surroundings.air_conduction or config.surroundings.vacuum):
        require(config, ["surroundings.loss_rate"], f", or surroundings.convection,{remedy}")
    if config.has("source.waveform") and not config.source.wave:
        require(config, ["source.period"], f", or source.frequency,{remedy}")


def is_steady(config: RodConfig) -> bool:
    return not (given(config.simulation.duration) or config.source.wave or config.source.on)


def output_times(config: RodConfig) -> Array:
    if config.source.wave and not given(config.simulation.duration):
        config = with_values(config, {"simulation.duration": 10 * config.source.wave.period})
    require(config, ["simulation.duration"], " to simulate")
    return config.simulation.times()


def _rises_per_watt(config: RodConfig, positions: Array, times: Array) -> Array:
    rod = rod_of(config)
    if wave := config.source.wave:
        return physics.periodic_response(partial(response, rod, positions), wave, np.maximum(times, 0))
    pulses = np.reshape([(0, math.inf)] if config.source.on is None else config.source.on, (-1, 2))
    step = step_rises(rod, positions, max(times[-1] - pulses.min(initial=math.inf), 1e-9))
    return sum((step(times - on) - step(times - off) for on, off in pulses), np.zeros((len(times), len(positions))))


def source_power(config: RodConfig, times: Array) -> float:
    """Return the stated power, or the one that gives ``source.rise`` within these times."""
    if given(config.source.power):
        return config.source.power
    rod, end = rod_of(config), np.zeros(1)
    if wave := config.source.wave:
        peak = abs(wave.fundamental * response(rod, end, 2j * np.pi / wave.period)[0])
    else:
        peak = (steady_rise(rod, end) if is_steady(config) else _rises_per_watt(config, end, times)).max()
    return config.source.rise / peak if peak > 0 else 0.0


def temperatures(config: RodConfig, positions: Array, times: Array) -> Array:
    """Return the temperature [K] as (times, positions)."""
    if is_steady(config):
        rises = np.tile(steady_rise(rod_of(config), positions), (len(times), 1))
    else:
        rises = _rises_per_watt(config, positions, times)
    return config.surroundings.temperature + source_power(config, times) * rises


def simulated(config: RodConfig) -> xr.Dataset:
    check_complete(config, " to simulate")
    rod, probes = rod_of(config), config.probe or (Probe(name="end", position=0),)
    times = np.zeros(1) if is_steady(config) else output_times(config)
    positions = np.linspace(0, _reach(config, times[-1] or math.inf), 121)
    values = temperatures(config, np.append([probe.position for probe in probes], positions), times)
    field, rest = values[:, len(probes) :], config.surroundings.temperature
    summary = {
        "peak_rise": (field.max() - rest, "K"),
        "diffusivity": (rod.diffusivity, "m^2/s"),
        "loss_rate": (rod.loss_rate, "1/s"),
    }
    if wave := config.source.wave:
        summary["diffusion_length"] = math.sqrt(rod.diffusivity * wave.period / math.pi), "m"
        at_source = wave.fundamental * response(rod, np.zeros(1), 2j * np.pi / wave.period)[0]
        summary["amplitude"] = source_power(config, times) * abs(at_source), "K"
    scalars = {name: ((), value, {"units": unit}) for name, (value, unit) in summary.items()}
    along = {"position": ("position", positions, {"units": "m"})}
    if is_steady(config):
        readings = {probe.name: ((), values[0, index], _KELVIN) for index, probe in enumerate(config.probe)}
        return xr.Dataset({"temperature": ("position", field[0], _KELVIN), **readings, **scalars}, along)
    series = {probe.name: ("time", values[:, index], _KELVIN) for index, probe in enumerate(probes)}
    return xr.Dataset(
        {**series, "temperature_field": (("time", "position"), field, _KELVIN), **scalars},
        {"time": ("time", times, {"units": "s"}), **along},
    )


def _reach(config: RodConfig, duration: float) -> float:
    """Return a length that shows where the heat goes, and every probe."""
    rod = rod_of(config)
    in_air = 2 * rod.air.conductivity / rod.heat_capacity if rod.air else 0.0  # roughly
    reach = 5 * math.sqrt(rod.diffusivity / max(rod.loss_rate + in_air + 1 / duration, 1e-300))
    return min(max([reach, *(probe.position for probe in config.probe)]), rod.length)


@dataclass(frozen=True)
class Camera:
    """A planned camera. The rod runs along the longer side of its frames, on both sides of the source."""

    times: Array
    along: int  # the axis of a frame
    source: float  # the pixel along the rod
    distances: Array  # of each pixel along it [m]
    covered: Array  # the share of each pixel across it that it fills

    @classmethod
    def of(cls, config: RodConfig) -> "Camera":
        check_complete(config, " to plan a recording")
        settings = config.recording
        require(config, ["recording.pixel_size"], " to plan a recording")
        along, center = (
            int(settings.shape[1] >= settings.shape[0]),
            settings.center or np.subtract(settings.shape, 1) / 2,
        )
        distances, aside = (np.abs(np.arange(settings.shape[axis]) - center[axis]) for axis in (along, 1 - along))
        half = first_given(config.sample.diameter, config.sample.width, math.inf) / settings.pixel_size / 2
        covered = np.minimum(aside + 0.5, half) - np.clip(aside - 0.5, -half, half)
        return cls(_frame_times(config), along, center[along], distances * settings.pixel_size, covered)

    def rises(self, config: RodConfig) -> Array:
        """Return the rise [K] as (times, pixels along the rod)."""
        rises = temperatures(config, self.distances, self.times) - config.surroundings.temperature
        return rises * ~(self.distances > config.sample.length)


def _frame_times(config: RodConfig) -> Array:
    settings = config.recording
    if isinstance(settings.times, tuple):
        return np.add(settings.times, settings.start)
    if is_steady(config):
        return np.array([settings.start])
    if not given(settings.frame_rate):
        return output_times(config) + settings.start
    count = output_times(config)[-1] * settings.frame_rate
    if count > 250_000:
        raise ConfigError(f"recording.frame_rate gives {count:.3g} frames, and the limit is 250,000. Plan for fewer.")
    return np.arange(int(count + 1e-6) + 1) / settings.frame_rate + settings.start
