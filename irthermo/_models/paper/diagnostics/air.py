"""Where the model of still air stops holding."""

import math
from dataclasses import replace

import numpy as np

from irthermo._core.errors import Notice
from irthermo.physics._spot.field import Places
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._spot.solver import solve_coarse, solve_wave

# With this share of the peak at its rim, a free disc of paper gets a conductivity 1 % too high.
_MOST_AT_RIM = 0.003
_MOST_RISE = 50.0  # [K]; the air then conducts 14 % better at the spot than in the room


def warm_rim(spot: SpotParameters, end: float, frequency: float = 0.0) -> list[Notice]:
    """Warn if heat, or a wave of any ``frequency``, reaches a disc's rim. The model's air ends there, as in a tube."""
    if not spot.air_rate or math.isinf(spot.sheet_radius):
        return []
    wide = replace(spot, sheet_radius=math.inf)
    field = next(solve_wave(wide, frequency, [wide])) if frequency else solve_coarse(wide, np.linspace(0, end, 50))
    rises = np.abs(field.at(Places.rings(np.linspace(0, spot.sheet_radius, 30)), 0)).max(axis=0)
    if rises[-1] <= _MOST_AT_RIM * rises.max():
        return []
    message = (
        "The heat reaches sample.radius, and the air beyond a disc's rim is not modelled, which can move a "
        "conductivity by 10 %. Use a wider sample, a narrower beam or a vacuum."
    )
    return [Notice("out-of-range", message)]


def hot_air(spot: SpotParameters, rise: float) -> list[Notice]:
    if not spot.air_rate or rise < _MOST_RISE:
        return []
    message = (
        f"The sample rises by {rise:.0f} K, where air conducts better and flows upward, and the model's air does "
        "neither. That can bias a poor conductor's estimates. Use less power, or a vacuum."
    )
    return [Notice("out-of-range", message)]
