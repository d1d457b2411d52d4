"""A plate or a disc that is heated over its face, as in the flash method."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import j0, j1, jn_zeros

from irthermo._core.arrays import Array
from irthermo._core.unset import UNSET
from irthermo.physics._beams import BEAM_SHAPES
from irthermo.physics._curves import Curve
from irthermo.physics._laplace import Contour, total
from irthermo.physics._spot.parameters import OuterLayer, SpotParameters
from irthermo.physics._spot.power import PowerVariation
from irthermo.physics._spot.transfer_functions import transfer

PARKER = 0.138785  # the half-time of an insulated plate, in units of L² / D
_MOST_MODES = 240


@dataclass(frozen=True)
class Plate:
    """The layers are those of the laser spot, in units of the plate's own heat capacity."""

    thickness: float  # L [m]
    diffusivity: float  # D [m²/s]
    biot: float = 0.0  # h L / k, of each face and of any rim
    radius: float = math.inf  # [m]
    lit_radius: float = math.inf  # [m]
    seen_radius: float = math.inf  # that of the detector's field, or 0 for the centre [m]
    absorption_coefficient: float = UNSET  # [1/m]
    front_layer: OuterLayer | None = None
    back_layer: OuterLayer | None = None
    response_time: float = 0.0  # of the detector [s]

    @property
    def spot(self) -> SpotParameters:
        """The same sample as the spot's transfer functions take it. They do not use its beam."""
        return SpotParameters(
            diffusivity=self.diffusivity,
            loss_rate=2 * self.biot * self.diffusivity / self.thickness**2,
            heating_rate=1.0,
            shape=BEAM_SHAPES["tophat"],
            beam_radius=self.lit_radius,
            pulses=np.zeros((0, 2)),
            depth=self.thickness,
            absorption_coefficient=self.absorption_coefficient,
            front_layer=self.front_layer,
            back_layer=self.back_layer,
        )

    @property
    def crossing_time(self) -> float:
        """The time scale, L² / D, on which heat crosses the plate and its layers and contacts [s]."""
        layers = [layer for layer in (self.front_layer, self.back_layer) if layer]
        contacts = sum(item.resistance / (1 + 1 / (item.capacity * item.thickness)) for item in layers)
        return self.spot.crossing_time + 5 * contacts


@dataclass(frozen=True)
class Pulse:
    """A pulse that begins at time 0. It is even for its ``duration``, or follows a measured ``shape``."""

    duration: float = 0.0  # [s]
    shape: Curve | None = None

    @property
    def end(self) -> float:
        return float(self.shape.knots[-1]) if self.shape else self.duration


def flash_rise(plate: Plate, pulse: Pulse, ages: Array, face: int) -> Array:
    """Return the rise that the detector shows at these times since the pulse began, on the face 0 (front) or 1 (back).

    It is in units of the rise that the pulse would give to the plate alone, if all of it were lit and lost no heat.
    """
    after = ages > 0
    rise = np.zeros(len(ages))
    if not after.any():
        return rise
    longest, since_end = float(ages.max()), ages[ages > pulse.end] - pulse.end
    # A reading just after an edge of the pulse needs no contour of its own.
    shortest = max(min(ages[after].min(), since_end.min(initial=longest)), 1e-3 * min(longest, plate.crossing_time))
    contour = Contour(shortest / 60, longest)
    squares, weights = _radial_modes(
        plate, longest, shortest if face == 0 else plate.thickness**2 / plate.diffusivity / 50
    )
    answer = weights @ transfer(plate.spot, contour.nodes, squares, np.array([plate.diffusivity])).beam[face, 0]
    terms = contour.terms(answer / (1 + contour.nodes * plate.response_time))
    rise[after] = total(terms, _factors(plate, pulse, contour, ages[after]))
    return rise


def _factors(plate: Plate, pulse: Pulse, contour: Contour, ages: Array) -> Array:
    """Return what multiplies each term of the step response, for a pulse of unit energy."""
    if not pulse.end:
        return contour.exponentials(ages) * contour.rates
    steady = (
        contour.exponentials(ages) - contour.exponentials(np.maximum(ages - pulse.end, 0)) * (ages > pulse.end)[:, None]
    )
    if not pulse.shape:
        return steady / pulse.duration
    switches = np.array([0.0, pulse.end])
    lamp = replace(plate.spot, pulses=switches[None], pulse_shape=pulse.shape)
    variation = PowerVariation.of(lamp, contour, np.minimum(switches, ages.max()), float(ages.max()))
    assert variation
    return (steady + variation.factors(ages)) / np.trapezoid(pulse.shape.values, pulse.shape.knots)


def _radial_modes(plate: Plate, longest: float, shortest: float) -> tuple[Array, Array]:
    """Return the squared wave number of each mode J0(q r) that lasts for the ``shortest`` time, and its weight."""
    if math.isinf(plate.radius) and math.isinf(plate.lit_radius):
        return np.zeros(1), np.ones(1)
    radius, biot = plate.radius, plate.biot * plate.radius / plate.thickness
    if math.isinf(radius):  # a rim that the heat does not reach
        layers = [layer.diffusivity for layer in (plate.front_layer, plate.back_layer) if layer]
        seen = plate.seen_radius if math.isfinite(plate.seen_radius) else 0.0
        radius, biot = max(plate.lit_radius, seen) + 4 * math.sqrt(max([plate.diffusivity, *layers]) * longest), 0.0
    count = int(np.clip(radius / math.pi * math.sqrt(14 / (plate.diffusivity * shortest)), 8, _MOST_MODES))
    roots = _roots(biot, 8 * math.ceil(count / 8))
    lit, seen = (min(size / radius, 1.0) for size in (plate.lit_radius, plate.seen_radius))
    return (roots / radius) ** 2, lit**2 * _disc_mean(roots * lit) * _disc_mean(roots * seen) / (
        j0(roots) ** 2 + j1(roots) ** 2
    )


def _disc_mean(x: Array) -> Array:
    """Return the mean of J0 over a disc, 2 J1(x) / x."""
    return np.where(x > 1e-8, 2 * j1(x) / np.maximum(x, 1e-8), 1.0)


@functools.lru_cache(8)
def _brackets(count: int) -> tuple[Array, Array]:
    return np.append(0, jn_zeros(1, count - 1)), jn_zeros(0, count)


def _roots(biot: float, count: int) -> Array:
    """Return the roots of x J1(x) = Bi J0(x). Each lies between a zero of J1 and the next of J0."""
    low, high = _brackets(count)
    if not biot:
        return low
    roots = low + (high - low) * np.arctan(biot / np.maximum(low, 1)) / (np.pi / 2)
    roots[0] = math.sqrt(2 * biot / (1 + 2 * biot / high[0] ** 2))
    for _ in range(8):
        roots = np.clip(
            roots - (roots * j1(roots) - biot * j0(roots)) / (roots * j0(roots) + biot * j1(roots)), low, high
        )
    return roots
