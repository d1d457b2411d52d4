"""From an experiment's keys to the rates that the solver takes."""

import math

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import KeyFault
from irthermo._core.schema import first_given, given
from irthermo._models.paper.beams import SHAPES
from irthermo._models.paper.schema import MOST_PULSES, RATE_KEYS, Laser, PaperConfig
from irthermo._models.paper.solver import Spot

STEFAN_BOLTZMANN = 5.670374419e-8


def uses_rates(config: PaperConfig, estimated: tuple[str, ...] = ()) -> bool:
    """Whether the sample is an unknown one, described by three rates."""
    return any(key in estimated or config.has(key) for key in RATE_KEYS)


def needed_keys(config: PaperConfig, estimated: tuple[str, ...] = ()) -> list[str]:
    """The keys that the solver needs and that are not estimated."""
    if uses_rates(config, estimated):
        keys = list(RATE_KEYS)
    else:
        mass = (
            "sample.grammage" if "sample.grammage" in estimated or config.has("sample.grammage") else "sample.density"
        )
        keys = [
            "sample.thickness",
            mass,
            "sample.specific_heat",
            "sample.conductivity",
            "sample.absorptivity",
            "laser.power",
        ]
        keys += [] if config.surroundings.vacuum else ["surroundings.convection"]
    return [key for key in (*keys, "laser.radius") if key not in estimated]


def absorbed_power(config: PaperConfig) -> float:
    """While the laser is on [W]."""
    return config.sample.absorptivity * config.laser.power * config.laser.duty_cycle


def pulses_of(laser: Laser, end: float) -> Array:
    """The times of switching on and off, (pulses, 2), up to the time ``end`` at least."""
    if laser.on is not None:
        pulses = np.array(laser.on, float).reshape(-1, 2)
    elif given(laser.period):
        count = min(laser.cycles or math.inf, (end - laser.start - laser.delay) // laser.period + 1)
        if count > MOST_PULSES:
            raise KeyFault(f"laser.period gives over {MOST_PULSES} pulses. For pulses that fast, use laser.duty_cycle.")
        pulses = laser.start + laser.period * (np.arange(count)[:, None] + [0, laser.on_fraction])
    else:
        pulses = np.array([[0.0, math.inf]])
    return pulses + laser.delay


def spot_of(config: PaperConfig, end: float) -> Spot:
    sample, laser, surroundings = config.sample, config.laser, config.surroundings
    shape = SHAPES[laser.profile]
    if uses_rates(config):
        diffusivity, loss_rate, radiation = sample.diffusivity, surroundings.loss_rate, 0.0
        heating_rate, rest = laser.heating_rate * laser.duty_cycle, surroundings.temperature
    else:
        capacity = sample.heat_capacity
        convection = first_given(surroundings.convection, 0.0) / capacity
        radiation = sample.radiating_faces * sample.emissivity * STEFAN_BOLTZMANN / capacity
        rest = _rest_temperature(convection, radiation, surroundings.temperature, surroundings.walls)
        diffusivity = sample.conductivity * sample.thickness / capacity
        loss_rate = convection + 4 * radiation * rest**3
        heating_rate = absorbed_power(config) / (shape.area * laser.radius**2 * capacity)
    return Spot(
        diffusivity=diffusivity,
        loss_rate=loss_rate,
        heating_rate=heating_rate,
        shape=shape,
        beam_radius=laser.radius,
        pulses=pulses_of(laser, end),
        radiation=radiation,
        rest_temperature=rest,
        sheet_radius=first_given(sample.radius, math.inf),
        clamped=sample.edge == "clamped",
    )


def _rest_temperature(convection: float, radiation: float, air: float, walls: float) -> float:
    """Where the unlit sheet gains from one what it loses to the other."""
    if walls == air or not radiation:
        return air
    rest = max(air, walls)  # Newton's method falls to the root from above
    for _ in range(30):
        rest -= (convection * (rest - air) + radiation * (rest**4 - walls**4)) / (convection + 4 * radiation * rest**3)
    return rest
