"""Beam shapes. Lengths are in beam radii, and the irradiance is 1 at the centre."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from irthermo._core.arrays import Array


@dataclass(frozen=True)
class Shape:
    """A round beam, and where it needs the finest rings."""

    enclosed: Callable[[Array], Array]  # the irradiance integrated over a circle of this radius
    extent: float  # no light falls beyond this
    focus: float  # the rings are finest here
    focus_width: float  # and widen in proportion beyond this distance from it

    @property
    def area(self) -> float:
        """The whole power over the irradiance at the centre."""
        return float(self.enclosed(np.array(self.extent)))


SHAPES = {
    "gaussian": Shape(lambda r: -np.pi / 2 * np.expm1(-2 * r**2), extent=4.0, focus=0.0, focus_width=0.6),
    "tophat": Shape(lambda r: np.pi * np.minimum(r, 1.0) ** 2, extent=1.0, focus=1.0, focus_width=0.25),
}
