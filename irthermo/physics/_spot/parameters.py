"""The sample and the beam, as the rates that the solver takes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.constants import STEFAN_BOLTZMANN
from irthermo._core.unset import UNSET, first_given, given
from irthermo.physics._air import Air
from irthermo.physics._beams import BeamShape, RadialTable
from irthermo.physics._curves import Curve
from irthermo.physics._layers import Layer, properties_at
from irthermo.physics._spot.sorption import Sorption
from irthermo.physics._waveforms import Waveform

Rise = TypeVar("Rise", float, Array)


@dataclass(frozen=True)
class OuterLayer:
    """A coating or a substrate on one face of the sample."""

    thickness: float  # [m]
    diffusivity: float  # [m²/s]
    capacity: float  # its heat capacity per volume, over the sample's per area [1/m]
    resistance: float  # of its contact with the sample, times the sample's heat capacity per area [s]

    @classmethod
    def of(cls, layer: Layer, contact_resistance: float, sample_capacity: float, temperature: float) -> "OuterLayer":
        density, specific_heat, conductivity = map(float, properties_at(layer, temperature))
        capacity = density * specific_heat
        return cls(
            layer.thickness, conductivity / capacity, capacity / sample_capacity, contact_resistance * sample_capacity
        )


@dataclass(frozen=True)
class SpotParameters:
    """The sample and the beam, as rates. A rate is divided by the heat capacity per area of the whole thickness."""

    diffusivity: float  # D, along any grain [m²/s]
    loss_rate: float  # m, of both faces [1/s]
    heating_rate: float  # S, at the beam's peak while it is on [K/s]
    shape: BeamShape
    beam_radius: float  # [m]
    pulses: Array  # (count, 2): on and off [s]
    radiation: float = 0.0  # R, of both faces [1/(K³ s)]
    front_share: float = 0.5  # of that radiation
    rest_temperature: float = 0.0  # T0 [K]
    sheet_radius: float = math.inf  # [m]
    clamped: bool = False
    air_rate: float = 0.0  # A, from the air's conductivity [m/s]
    air_diffusivity: float = UNSET  # [m²/s]
    depth: float = UNSET  # the thickness, if it is resolved [m]
    absorption_coefficient: float = UNSET  # [1/m]; otherwise the lit face takes the light
    diffusivity_across: float = UNSET  # [m²/s]
    orientation: float = 0.0  # of the grain [rad]
    initial: RadialTable | None = None  # the temperature at time 0
    detail: float = 1.0  # how much finer the rings must be, to follow a measured table
    diffusivity_through: float = UNSET  # [m²/s]; otherwise the least in the plane
    front_layer: OuterLayer | None = None
    back_layer: OuterLayer | None = None
    gap: float = math.inf  # from the back to a wall at the resting temperature [m]
    sorption: Sorption | None = None
    power_history: Curve | None = None  # multiplies the heating rate, against time
    pulse_shape: Curve | None = None  # does so against the time since the pulse began
    waveform: Waveform | None = None  # modulates the only pulse, in place of those two
    rise_time: float = 0.0  # the time constant of the source [s]
    response_time: float = 0.0  # and that of the detector
    halos: tuple[tuple[float, float], ...] = ()  # a share of the beam, and the standard deviation of its blur [m]

    def diffusivities(self, angles: Array) -> Array:
        """Return the diffusivity for waves that run at these angles to the grain."""
        across = first_given(self.diffusivity_across, self.diffusivity)
        return across + (self.diffusivity - across) * np.cos(angles) ** 2

    @cached_property
    def radiation_by_face(self) -> Array:
        shares = [1.0] if not given(self.depth) else [self.front_share, 1 - self.front_share]
        return self.radiation * np.array(shares)[:, None, None]

    @property
    def front_excess(self) -> float:
        """What the lit face loses beyond half of ``loss_rate``."""
        excess = (self.front_share - 0.5) * 4 * self.radiation * self.rest_temperature**3
        return min(max(excess, -self.loss_rate / 2), self.loss_rate / 2)

    @property
    def crossing_time(self) -> float:
        """The time scale, d²/D, on which heat crosses a resolved sample and its layers [s]."""
        layers = [(layer.thickness, layer.diffusivity) for layer in (self.front_layer, self.back_layer) if layer]
        own = (self.depth, first_given(self.diffusivity_through, self.diffusivity))
        return sum(thickness / math.sqrt(diffusivity) for thickness, diffusivity in (own, *layers)) ** 2

    def excess_power(self, rise: Rise) -> Rise:
        """Return the part of T⁴ that lies above its tangent at the resting temperature."""
        rest = self.rest_temperature
        return rise * rise * (6 * rest * rest + rise * (4 * rest + rise))

    def excess_slope(self, rise: Rise) -> Rise:
        rest = self.rest_temperature
        return 4 * rise * (3 * rest * rest + rise * (3 * rest + rise))


def with_properties(
    spot: SpotParameters,
    layer: Layer,
    *,
    power: float,
    convection: float,
    emissivities: tuple[float, float],
    wall_temperature: float,
    air: Air | None,
) -> SpotParameters:
    """Fill in the rates from a sample's properties. The ``rest_temperature`` of ``spot`` is that of the air.

    ``convection`` is that of both faces together [W/(m² K)], and ``air`` is the still air beside them, if it conducts.
    The ``emissivities`` are those of the front and the back. The ``power`` of a line is that per length [W/m].
    """
    density, specific_heat, conductivity = map(float, properties_at(layer, spot.rest_temperature))
    capacity = density * layer.thickness * specific_heat
    radiation = sum(emissivities) * STEFAN_BOLTZMANN / capacity
    rest = _rest_temperature(convection / capacity, radiation, spot.rest_temperature, wall_temperature)
    return replace(
        spot,
        diffusivity=conductivity / (density * specific_heat),
        loss_rate=convection / capacity + 4 * radiation * rest**3,
        heating_rate=power / (spot.shape.area * spot.beam_radius**spot.shape.dimensions * capacity),
        radiation=radiation,
        front_share=emissivities[0] / sum(emissivities) if radiation else 0.5,
        rest_temperature=rest,
        air_rate=air.conductivity / capacity if air else 0.0,
        air_diffusivity=air.diffusivity if air else spot.air_diffusivity,
    )


def _rest_temperature(convection: float, radiation: float, air: float, walls: float) -> float:
    """Return the temperature at which the unlit sheet's convection and radiation balance."""
    if walls == air or not radiation:
        return air
    from scipy.optimize import brentq

    def loss(rest: float) -> float:
        return convection * (rest - air) + radiation * (rest**4 - walls**4)

    # It is solved to the last digit, since a fit takes differences of it.
    return float(brentq(loss, air, walls, xtol=1e-300, rtol=1e-15))
