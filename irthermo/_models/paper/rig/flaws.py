"""The beam and the power of a real rig, as sums of smooth terms that are added to the stated ones.

The sample is linear and the same everywhere, so a flaw of the beam and a blur of the lens act alike: the camera sees
the response to an apparent beam. No term changes the mean absorbed power. A weight of 1 is a flaw of ordinary size.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import eval_genlaguerre

from irthermo._core.arrays import Array
from irthermo.physics._beams import BEAM_SHAPES, BeamShape
from irthermo.physics._curves import Curve
from irthermo.physics._spot.parameters import SpotParameters

# The ordinary sizes: of each Laguerre-Gauss mode, of a halo within the beam and around it, and of a change in power.
_MODES = np.array([0.1, 0.15, 0.1, 0.1, 0.07, 0.05])
_BLUR, _HALO, _POWER = 0.3, 0.04, 0.05
_MOST_SHAPED_PULSES = 20
_KNOTS = np.append(0, np.geomspace(0.004, 1, 24))  # as shares of a pulse or of the run


@dataclass(frozen=True)
class Rig:
    orders: Array  # of the Laguerre-Gauss modes, which shape the beam's core
    halos: Array  # the standard deviations of the Gaussian blurs, which give it a skirt [m]
    halo_shares: Array
    ages: Array  # the knots of the power within a pulse [s]; none if it is not fitted
    times: Array  # and those of the power from pulse to pulse
    weights: Array

    @classmethod
    def around(cls, spot: SpotParameters, times: Array, outer: float, *, is_radius_free: bool) -> "Rig":
        """Return a flawless rig with the terms for this spot, as seen at these times out to the ``outer`` radius."""
        radius, is_gaussian = spot.beam_radius, spot.shape in (BEAM_SHAPES["gaussian"], BEAM_SHAPES["line"])
        widest = max(2.5, 0.3 * outer / radius)
        wide = np.geomspace(0.6, widest, min(8, math.ceil(math.log(widest / 0.6) / math.log(1.5)) + 1))
        # The modes of a Gaussian beam already describe its blur, and the first of them is a change of its radius.
        narrow = [] if is_gaussian else [0.06, 0.12, 0.25]
        orders = np.arange(2 if is_gaussian and is_radius_free else 1, len(_MODES) + 1)
        pulses = np.minimum(spot.pulses[spot.pulses[:, 0] < times[-1]], times[-1])
        ages, clock = np.zeros((2, 0))
        if not (spot.power_history or spot.waveform) and 0 < len(pulses) <= _MOST_SHAPED_PULSES:
            ages = np.diff(pulses).max() * _KNOTS
        if not spot.power_history and len(pulses) > 1:
            clock = pulses[0, 0] + np.ptp(pulses) * _KNOTS
        count = len(orders) + len(narrow) + len(wide) + len(_POWER_TERMS) * (bool(ages.size) + bool(clock.size))
        shares = np.repeat([_BLUR, _HALO], [len(narrow), len(wide)])
        return cls(orders, radius * np.append(narrow, wide), shares, ages, clock, np.zeros(count))

    @property
    def flaws(self) -> list[str]:
        """The flaw that each weight describes."""
        beam = len(self.orders) + len(self.halos)
        return ["beam"] * beam + ["power"] * (len(self.weights) - beam)

    def on(self, spot: SpotParameters) -> SpotParameters:
        """Return the spot with this rig's flaws."""
        ends = np.cumsum([len(self.orders), len(self.halos), len(_POWER_TERMS) * bool(self.ages.size)])
        modes, halos, within, between = np.split(self.weights, ends)
        enclosed = partial(_enclosed, spot.shape, self.orders, _MODES[self.orders - 1] * modes)
        spot = replace(
            spot,
            shape=replace(spot.shape, enclosed=enclosed, extent=max(spot.shape.extent, 4.0)),
            halos=tuple(zip(self.halo_shares * halos, self.halos, strict=True)),
        )
        if within.any():
            spot = replace(spot, pulse_shape=Curve(self.ages, 1 + within @ _POWER_TERMS))
        if between.any():
            spot = replace(spot, power_history=Curve(self.times, 1 + between @ _POWER_TERMS))
        return spot


def _power_terms() -> Array:
    """Return a slope and three decaying exponentials at the knots, each less its mean."""
    terms = np.array([_KNOTS, *(np.exp(-_KNOTS * rate) for rate in (3, 10, 30))])
    return _POWER * (terms - np.trapezoid(terms, _KNOTS)[:, None])


_POWER_TERMS = _power_terms()


def _enclosed(shape: BeamShape, orders: Array, shares: Array, radii: Array) -> Array:
    """Add the modes exp(-x) L_n(x), with x = 2 r², to a shape. Their integrals vanish far from the beam.

    Those of a line are the even Hermite-Gauss modes, which are Laguerre polynomials of the order -1/2.
    """
    x, half = np.asarray(2 * radii**2)[..., None], shape.dimensions / 2
    modes = x**half * np.exp(-x) * eval_genlaguerre(orders - 1, half, x) / orders
    return shape.enclosed(radii) + shape.area * modes @ shares
