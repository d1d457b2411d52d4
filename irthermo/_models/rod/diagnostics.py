"""Signs that the rod's model leaves something out, which a good fit does not reveal."""

import math
from collections.abc import Iterator
from typing import Any

from irthermo import Notice
from irthermo._models.rod.observation import RodObservation
from irthermo._models.rod.parameters import CONDUCTION_KEYS, LOSS_KEYS, cross_section, heat_capacity, rod_of
from irthermo._models.rod.steady import SteadyObservation
from irthermo._models.rod.waves import WaveObservation
from irthermo.modeling import BestFit, Refit, ShiftNotice, first_given, given

_LEAST_SHIFT = 0.01
_CHANCE = 25.0  # a difference in chi-square that noise does not make
_THIN = 1e-3  # the radius under which the air along a rod can matter [m]
_USUAL_AIR_LOSS = 0.05  # what still air takes from a thin wire, per length and kelvin [W/(m K)]


def doubts_about(observation: RodObservation) -> Iterator[Notice]:
    if isinstance(observation, WaveObservation) and observation.may_be_tilted:
        yield Notice(
            "timing",
            f"{observation.source}: the rod runs down the rows, and only one side of the source is seen. A camera that "
            "reads row after row tilts the phase that way, which biases the diffusivity. "
            "Turn the camera, or show both sides.",
        )


def effect_of_air(fit: BestFit, observation: RodObservation, refit: Refit) -> list[Notice]:
    """Warn if a fit with still air is about as good and gives another diffusivity.

    A rod of unknown size is tried as a wire of a usual heat capacity, as thin as its losses suggest.
    """
    config, rod = fit.config, rod_of(fit.config)
    keys = [key for key in CONDUCTION_KEYS if key in fit.stderr]
    if (
        config.surroundings.air_conduction
        or config.surroundings.vacuum
        or isinstance(observation, SteadyObservation)
        or not keys
    ):
        return []
    loss = next((key for key in LOSS_KEYS if config.has(key)), LOSS_KEYS[0])
    start: dict[str, Any] = {key: config.stated(key) for key in fit.stderr if given(config.stated(key))}
    start |= {"surroundings.air_conduction": True, loss: 0.0}
    if is_known := given(heat_capacity(config)):
        radius = cross_section(config)[2]
        in_air = refit(start, refined=[] if loss in fit.stderr else [loss]) if radius < _THIN else None
    else:
        density, specific_heat = (
            first_given(config.sample.density, 2000.0),
            first_given(config.sample.specific_heat, 1000.0),
        )
        radius = math.sqrt(_USUAL_AIR_LOSS / (math.pi * density * specific_heat * max(rod.loss_rate, 1e-9)))
        start |= {"sample.density": density, "sample.specific_heat": specific_heat, "sample.diameter": 2 * radius}
        in_air = refit(start, refined=["sample.diameter"], held=[loss]) if radius < _THIN / 2 else None
    readings = fit.readings
    misfit = max(0.0, fit.chi_square - readings.present.sum())
    if not in_air or in_air.chi_square > fit.chi_square + _CHANCE + misfit:
        return []
    diffusivity = rod_of(in_air.config).diffusivity
    if abs(diffusivity / rod.diffusivity - 1) < max(_LEAST_SHIFT, fit.uncertainty[keys[0]] / config.stated(keys[0])):
        return []
    remedy = "Set" if is_known else "State the rod's diameter, density and specific heat, and set"
    message = (
        f"Still air conducts heat along a thin rod, and this fit leaves that out. With it, the diffusivity is "
        f"{'' if is_known else 'about '}{1e6 * diffusivity:.3g} mm²/s (not {1e6 * rod.diffusivity:.3g}). "
        f"{remedy} surroundings.air_conduction = true, or set surroundings.vacuum = true if there was no air."
    )
    return [ShiftNotice("air-conduction", message, values={keys[0]: in_air.config.stated(keys[0])} if is_known else {})]
