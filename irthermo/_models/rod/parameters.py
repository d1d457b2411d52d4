"""From an experiment's keys to the rod that the physics takes."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from irthermo import physics
from irthermo._models.rod.schema import RodConfig
from irthermo.modeling import ConfigError, first_given, given, require

Array = NDArray[Any]

CONDUCTION_KEYS = ("sample.diffusivity", "sample.conductivity")
LOSS_KEYS = ("surroundings.loss_rate", "surroundings.convection")
_CAPACITY_KEYS = ("sample.density", "sample.specific_heat")


def cross_section(config: RodConfig) -> tuple[float, float, float]:
    """Return the area, the perimeter, and the radius of a wire that loses as much to still air."""
    sample = config.sample
    if given(sample.diameter):
        return math.pi * sample.diameter**2 / 4, math.pi * sample.diameter, sample.diameter / 2
    # That radius is a quarter of the width for a thin strip, and 0.59 of the side for a square.
    sides = np.sort([sample.thickness, sample.width])
    return float(sides.prod()), float(2 * sides.sum()), float(sides @ [0.34, 0.25])


def heat_capacity(config: RodConfig) -> float:
    """Return the heat capacity per length, or ``UNSET`` [J/(m K)]."""
    return config.sample.density * config.sample.specific_heat * cross_section(config)[0]


def check_needed(config: RodConfig, estimated: Sequence[str], remedy: str, *, needs_power: bool = False) -> None:
    """Refuse an experiment that lacks a key which is neither stated nor ``estimated``."""
    config.check_keys(estimated)

    def used(key: str) -> bool:
        return key in estimated or config.has(key)

    needed = list(_CAPACITY_KEYS if used("sample.conductivity") else ["sample.diffusivity"])
    radiates = config.surroundings.vacuum and used("sample.emissivity") and not used("surroundings.loss_rate")
    if needs_power or radiates or config.surroundings.air_conduction or used("surroundings.convection"):
        is_strip = used("sample.width") or used("sample.thickness")
        needed += [*_CAPACITY_KEYS, *(("sample.width", "sample.thickness") if is_strip else ["sample.diameter"])]
    require(config, [key for key in dict.fromkeys(needed) if key not in estimated], remedy)


def has_losses(config: RodConfig) -> bool:
    """Return whether the experiment says what the side loses."""
    radiates = config.surroundings.vacuum and given(config.sample.emissivity)
    return radiates or any(map(config.has, LOSS_KEYS))


def needs_source_radius(config: RodConfig) -> bool:
    """Beyond a source, its width changes only the size of the profile, unless air carries a part of the heat."""
    return config.surroundings.air_conduction and not given(config.source.radius)


def radiation(config: RodConfig) -> float:
    """Return the coefficient of radiation [W/(m² K)]. With no emissivity it is 0, and the convection includes it."""
    emissivity, room = first_given(config.sample.emissivity, 0.0), config.surroundings.temperature
    return float(physics.radiation_coefficient(emissivity, room, room))


def rod_of(config: RodConfig) -> physics.Rod:
    sample, surroundings, capacity = config.sample, config.surroundings, heat_capacity(config)
    _, perimeter, radius = cross_section(config)
    coefficient = first_given(surroundings.convection, 0.0) + radiation(config)
    return physics.Rod(
        diffusivity=first_given(sample.diffusivity, sample.conductivity / (sample.density * sample.specific_heat)),
        loss_rate=first_given(surroundings.loss_rate, coefficient * perimeter / capacity, 0.0),
        heat_capacity=first_given(capacity, 1.0),
        length=first_given(sample.length, math.inf),
        end=sample.end,
        air=physics.air_properties(surroundings.temperature) if surroundings.air_conduction else None,
        radius=first_given(radius, 0.0),
        source_radius=first_given(config.source.radius, 0.0),
    )


def response(rod: physics.Rod, positions: Array, s: Any) -> Array:
    """Return the transfer function. A trial may move a place just past either end, where the rod mirrors it."""
    inside = np.abs(positions)
    if math.isfinite(rod.length):
        inside = np.clip(np.minimum(inside, 2 * rod.length - inside), 0, None)
    sign = np.where((positions > rod.length) & (rod.end == "clamped"), -1, 1)
    return (sign * physics.rod_response(rod, inside, s).T).T


def steady_rise(rod: physics.Rod, positions: Array) -> Array:
    """Return the rise per watt [K/W]."""
    if not (rod.loss_rate or rod.air or (rod.end == "clamped" and math.isfinite(rod.length))):
        raise ConfigError("a rod with no losses has no steady state. State its losses, or simulation.duration.")
    return response(rod, positions, 0.0).real


def step_rises(rod: physics.Rod, positions: Array, longest: float, *, integrals: int = 0) -> Callable[[Array], Array]:
    """Return the rise per watt after a step, or its integral in time, as a function of the time since the step.

    That function gives (..., positions), and is 0 before the step.
    """
    ages = longest * np.geomspace(1e-6, 1, 150)
    rises = physics.step_response(lambda s: response(rod, positions, s) / s**integrals, ages)
    spline = CubicSpline(np.sqrt(np.append(0, ages)), np.vstack([np.zeros(len(positions)), rises]))
    return lambda since: spline(np.sqrt(np.maximum(since, 0)))
