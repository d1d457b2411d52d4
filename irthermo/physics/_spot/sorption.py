"""The heat that a moist sample loses by giving off water as it warms, to first order in the rise.

Warming raises the vapour density at a face. The vapour diffuses into the air, and the sample dries along its isotherm
until the face is in balance again. docs/theory/rig.md has the equation. It has not been compared with a measurement.
"""

from dataclasses import dataclass

import numpy as np

from irthermo._core.arrays import Array
from irthermo.physics._water import PURE_WATER, vapour_pressure

VAPOUR_DIFFUSIVITY = 25e-6  # in air near 22 °C [m²/s]
_HEAT_OF_SORPTION = 2.65e6  # [J/kg]
_GAS_CONSTANT = 461.5  # of water vapour [J/(kg K)]


@dataclass(frozen=True)
class Sorption:
    strength: float  # the latent heat in the vapour, per volume and kelvin, over the heat capacity per area [1/m]
    drying: float  # the fall in vapour density for each kg/m² that leaves by a face [1/m]
    time: float  # in which the solid comes into balance with the vapour beside it [s]
    open_faces: int  # 2, or 1 if a substrate seals the back

    @classmethod
    def of(
        cls,
        *,
        temperature: float,
        humidity: float,
        slope: float,
        time: float,
        grammage: float,
        capacity: float,
        open_faces: int,
    ) -> "Sorption":
        """``slope`` is that of the isotherm, and ``capacity`` is the sample's heat capacity per area."""
        saturated = float(vapour_pressure(PURE_WATER, temperature, 0.0)) / (_GAS_CONSTANT * temperature)
        latent = _HEAT_OF_SORPTION**2 * humidity * saturated / (_GAS_CONSTANT * temperature**2)
        return cls(latent / capacity, open_faces * saturated / (grammage * slope), time, open_faces)

    def loss(self, nodes: Array, squares: Array) -> Array:
        """Return the loss rate of one open face [1/s], as (modes, nodes), for these squared wave numbers."""
        through_air = 1 / (VAPOUR_DIFFUSIVITY * np.sqrt(squares[:, None] + nodes / VAPOUR_DIFFUSIVITY))
        return self.strength / (through_air + self.drying * (1 / nodes + self.time))
