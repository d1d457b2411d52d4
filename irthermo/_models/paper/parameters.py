"""From an experiment's keys to the rates that the solver takes."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from irthermo._config.layers import LAYER_KEYS
from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError
from irthermo._core.unset import UNSET, first_given, given
from irthermo._models.paper.radial_tables import read_radial_table
from irthermo._models.paper.schema import Laser, PaperConfig
from irthermo._models.paper.validation import RATE_KEYS
from irthermo._schema.curves import CurveSetting
from irthermo._schema.keys import value_at
from irthermo.physics._air import Air, power_law_air
from irthermo.physics._beams import BEAM_SHAPES, BeamShape
from irthermo.physics._curves import Curve
from irthermo.physics._layers import Layer
from irthermo.physics._sources import MOST_PULSES, square_wave
from irthermo.physics._spot.parameters import OuterLayer, SpotParameters, with_properties
from irthermo.physics._spot.power import marked_changes
from irthermo.physics._spot.sorption import Sorption
from irthermo.physics._spot.stepping import FEW_CYCLES
from irthermo.physics._waveforms import Waveform, turning_times

_BEAM_KEYS = ("sample.absorptivity", "laser.power", "laser.heating_rate", "laser.radius")
_MOST_TURNS = 10**6  # the ripple of more cycles than this is too faint to matter


def uses_rates(config: PaperConfig, estimated: tuple[str, ...] = ()) -> bool:
    """Return whether the sample is an unknown one, described by three rates."""
    return any(key in estimated or config.has(key) for key in RATE_KEYS)


def needed_keys(config: PaperConfig, estimated: tuple[str, ...] = ()) -> list[str]:
    """Return the keys that the solver needs and that are not estimated."""
    if uses_rates(config, estimated):
        keys = list(RATE_KEYS)
    else:
        by_area = "sample.grammage" in estimated or config.has("sample.grammage")
        keys = [
            "sample.thickness",
            "sample.grammage" if by_area else "sample.density",
            "sample.specific_heat",
            "sample.conductivity",
            "sample.absorptivity",
            "laser.power",
        ]
        keys += ["laser.length"] if config.laser.is_line else []
        keys += [] if config.surroundings.vacuum else ["surroundings.convection"]
        keys += [f"{section}.{name}" for section in config.layers for name in LAYER_KEYS]
        if "surroundings.humidity" in estimated or config.has("surroundings.humidity"):
            keys += ["sample.sorption_slope", "sample.sorption_time"]
    keys += [] if config.laser.measured else ["laser.radius"]
    spared = (*estimated, *(_BEAM_KEYS if config.unlit else ()))
    return [key for key in keys if key not in spared]


def needed_for_fit(config: PaperConfig, estimated: tuple[str, ...]) -> list[str]:
    """Return the keys that a fit in time needs. Once the power is stated, the absorptivity is estimated by default."""
    is_default = config.fit.estimate is None and not has_power(config)
    return [key for key in needed_keys(config, estimated) if not (is_default and key == "sample.absorptivity")]


def has_power(config: PaperConfig) -> bool:
    return given(config.laser.power) and (given(config.laser.length) or not config.laser.is_line)


def seen_face(config: PaperConfig) -> int:
    """Return the index of the face that the camera sees, among the faces of a solution."""
    return -1 if config.recording.camera_side == "back" else 0


def absorbed_power(config: PaperConfig) -> float:
    """Return the power that the sample absorbs while the laser is on [W]."""
    kept = -math.expm1(-config.sample.absorption_coefficient * config.sample.thickness)
    return _entering_power(config) * (1.0 if config.layer_on("back") else first_given(kept, 1.0))


def _entering_power(config: PaperConfig) -> float:
    return config.sample.absorptivity * config.laser.power * _power_share(config.laser)


def _power_share(laser: Laser) -> float:
    history = laser.power_history
    return laser.duty_cycle * (1.0 if isinstance(history, CurveSetting) else history)


def _power_history(laser: Laser) -> Curve | None:
    history = laser.power_history
    if not isinstance(history, CurveSetting):
        return None
    return Curve(np.add(history.time, laser.delay), history.factor * np.array(history.values))


def laser_pulses(laser: Laser, end: float) -> Array:
    """Return the times of switching on and off, (pulses, 2), up to the time ``end`` at least.

    A ``modulation`` is one long pulse.
    """
    if laser.on is not None:
        pulses = np.array(laser.on, float).reshape(-1, 2)
    elif wave := modulation(laser, end):
        pulses = laser.start + np.array([[0, (laser.cycles or math.inf) * wave.period]])
    elif wave := laser.wave:
        if (count := _cycles(laser, end)) > MOST_PULSES:
            raise ConfigError(
                f"laser.power_history cannot be followed through over {MOST_PULSES} pulses. "
                "For pulses that fast, use laser.duty_cycle."
            )
        pulses = square_wave(wave.period, count, laser.on_fraction, laser.start)
    elif laser.waveform == "sine":
        raise ConfigError('laser.waveform is a "sine", and laser.frequency is missing. State that, or laser.period.')
    elif isinstance(laser.power_history, CurveSetting) and laser.follows_history:
        pulses = np.array([[laser.power_history.time[0], math.inf]])
    else:
        pulses = np.array([[0.0, math.inf]])
    return pulses + laser.delay


def _cycles(laser: Laser, end: float) -> float:
    assert laser.wave
    return min(laser.cycles or math.inf, (end - laser.start - laser.delay) // laser.wave.period + 1)


def modulation(laser: Laser, end: float) -> Waveform | None:
    """Return the waveform of a sine, or of a square wave that has too many pulses to list."""
    if not laser.wave or isinstance(laser.power_history, CurveSetting):
        return None
    return laser.wave if laser.waveform == "sine" or _cycles(laser, end) > FEW_CYCLES else None


def is_smooth_between_switches(config: PaperConfig) -> bool:
    """Return whether the temperature can change quickly only just after the laser switches."""
    laser = config.laser
    return not (laser.wave or isinstance(laser.power_history, CurveSetting) or config.sample.initial_profile)


def laser_changes(laser: Laser, end: float) -> Array:
    """Return the times at which the power changes abruptly, or at which a sine turns."""
    pulses, wave = laser_pulses(laser, end), modulation(laser, end)
    if wave and _cycles(laser, end) < _MOST_TURNS:
        return np.append(pulses, pulses[0, 0] + turning_times(wave, min(pulses[0, 1], end) - pulses[0, 0]))
    return np.append(pulses, marked_changes(_power_history(laser)))


def air_of(config: PaperConfig) -> Air:
    return power_law_air(config.surroundings.temperature, config.surroundings.air_conductivity_factor)


def beam_of(config: PaperConfig) -> tuple[BeamShape, float]:
    """Return the beam's shape and its radius."""
    laser = config.laser
    if not isinstance(laser.profile, Path):
        return BEAM_SHAPES[laser.profile], laser.radius
    table = read_radial_table(laser.profile, "intensity")
    return table.shape, first_given(laser.radius, table.beam_radius)


def spot_parameters(config: PaperConfig, end: float) -> SpotParameters:
    sample, laser, surroundings = config.sample, config.laser, config.surroundings
    initial = read_radial_table(sample.initial_profile, "temperature") if sample.initial_profile else None
    shape, radius = (BEAM_SHAPES["gaussian"], initial.width) if initial and config.unlit else beam_of(config)
    spot = SpotParameters(
        diffusivity=sample.diffusivity,
        loss_rate=surroundings.loss_rate,
        heating_rate=0.0 if config.unlit else laser.heating_rate * _power_share(laser),
        shape=shape,
        beam_radius=radius,
        pulses=laser_pulses(laser, end),
        rest_temperature=surroundings.temperature,
        sheet_radius=first_given(sample.radius, math.inf),
        clamped=sample.edge == "clamped",
        air_diffusivity=air_of(config).diffusivity,
        initial=initial,
        detail=2.0 if initial else shape.detail,
        power_history=_power_history(laser),
        waveform=modulation(laser, end),
        rise_time=laser.rise_time,
        response_time=config.recording.response_time,
    )
    return spot if uses_rates(config) else _with_sample(spot, config)


def _with_sample(spot: SpotParameters, config: PaperConfig) -> SpotParameters:
    sample, surroundings = config.sample, config.surroundings
    density = first_given(sample.grammage / sample.thickness, sample.density)
    layer = Layer(
        thickness=sample.thickness,
        conductivity=sample.conductivity,
        density=density,
        specific_heat=sample.specific_heat,
    )
    front, back = (value_at(config, config.emissivity_key(face)) for face in ("front", "back"))
    spot = with_properties(
        spot,
        layer,
        power=0.0 if config.unlit else _entering_power(config) / (config.laser.length if config.laser.is_line else 1),
        convection=first_given(surroundings.convection, 0.0),
        emissivities=(front, back if sample.radiating_faces == 2 else 0.0),
        wall_temperature=surroundings.walls,
        air=air_of(config) if surroundings.air_conduction else None,
    )
    capacity = density * sample.specific_heat * sample.thickness
    return replace(
        spot,
        depth=sample.thickness if sample.through_thickness else UNSET,
        absorption_coefficient=sample.absorption_coefficient,
        diffusivity_across=sample.conductivity_across / (density * sample.specific_heat),
        orientation=sample.orientation,
        diffusivity_through=sample.conductivity_through / (density * sample.specific_heat),
        front_layer=_outer_layer(config, "front", capacity),
        back_layer=_outer_layer(config, "back", capacity),
        gap=first_given(surroundings.gap, math.inf),
        sorption=_sorption(config, density * sample.thickness, capacity),
    )


def _outer_layer(config: PaperConfig, face: str, capacity: float) -> OuterLayer | None:
    if not (name := config.layer_on(face)):
        return None
    section = config.layers[name]
    return OuterLayer.of(section.layer, section.contact_resistance, capacity, config.surroundings.temperature)


def _sorption(config: PaperConfig, grammage: float, capacity: float) -> Sorption | None:
    if not given(config.surroundings.humidity):
        return None
    return Sorption.of(
        temperature=config.surroundings.temperature,
        humidity=config.surroundings.humidity,
        slope=config.sample.sorption_slope,
        time=config.sample.sorption_time,
        grammage=grammage,
        capacity=capacity,
        open_faces=1 if config.substrate else 2,
    )
