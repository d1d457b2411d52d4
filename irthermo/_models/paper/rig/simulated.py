"""The flaws that ``[simulation.flaws]`` adds to a planned recording."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import gammainc

from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError
from irthermo._models.paper.schema import Flaws
from irthermo.physics._curves import Curve
from irthermo.physics._spot.parameters import SpotParameters

_SCATTER_PIXELS = 8


def with_flaws(spot: SpotParameters, flaws: Flaws, pixel_size: float, end: float) -> SpotParameters:
    """Return the spot with its apparent beam and its true power. Both keep the mean absorbed power."""
    if flaws.beam_order != 2:
        extent = max(spot.shape.extent, 12 ** (1 / flaws.beam_order))
        enclosed = partial(_within_super_gaussian, flaws.beam_order, spot.shape.area)
        spot = replace(spot, shape=replace(spot.shape, enclosed=enclosed, extent=extent))
    # A Gaussian beam that is blurred by √2 w is 3 times as wide.
    pedestal, scatter = np.sqrt(2) * spot.beam_radius, _SCATTER_PIXELS * pixel_size
    halos = [
        (flaws.pedestal * (1 - flaws.scatter), pedestal),
        (flaws.scatter * (1 - flaws.pedestal), scatter),
        (flaws.scatter * flaws.pedestal, np.hypot(pedestal, scatter)),
    ]
    spot = replace(spot, halos=tuple(halo for halo in halos if halo[0]))
    length = np.diff(np.minimum(spot.pulses, end)).max(initial=0.0)
    if flaws.overshoot and spot.waveform:
        raise ConfigError("simulation.flaws.overshoot is for a few square pulses. Leave it out.")
    if flaws.overshoot and length:
        shares = np.linspace(0, 1, 41)
        power = 1 + flaws.overshoot * np.exp(-5 * shares)
        spot = replace(spot, pulse_shape=Curve(length * shares, power / np.trapezoid(power, shares)))
    return spot


def _within_super_gaussian(order: float, area: float, radii: Array) -> Array:
    return area * gammainc(2 / order, 2 * radii**order)
