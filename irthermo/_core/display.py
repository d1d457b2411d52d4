"""The units in which people read a value. Files for programs, such as JSON and CSV, stay in SI."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from irthermo._core.constants import ZERO_CELSIUS

# For each SI unit: the smallest and the largest size at which another reads better, that unit, and the factor to it.
_SMALLER_UNITS: dict[str, list[tuple[float, float, str, float]]] = {
    "m": [(1e-9, 2e-4, "µm", 1e6), (0, 0.5, "mm", 1e3)],
    "m^2/s": [(1e-9, 1, "mm²/s", 1e6)],
    "kg/m^2": [(0, 10, "g/m²", 1e3)],
    "W": [(1e-9, 0.1, "mW", 1e3)],
    "s": [(1e-9, 0.1, "ms", 1e3)],
    "rad": [(0, np.inf, "°", 180 / np.pi)],
}
_DIFFERENCE = re.compile("rise|spread|amplitude|cooling|difference|delta|change|noise|residual|offset|uncertainty")
_COLDEST = 150  # [K]; a lower value is more likely a rise than a temperature


class DisplayUnit(NamedTuple):
    name: str
    factor: float = 1.0
    zero: float = 0.0

    def of(self, values: Any) -> Any:
        """Convert values from SI. A difference, such as an uncertainty, needs only the ``factor``."""
        return (values - self.zero) * self.factor


def typeset(unit: str) -> str:
    return unit.replace("^2", "²").replace("^3", "³")


def display_unit(unit: str, values: ArrayLike, name: object = "") -> DisplayUnit:
    """Return the unit in which to show these values of the quantity that has this name and this SI unit.

    A temperature is shown in °C, and a rise in K. In doubt, kelvin stays, since it is right for both.
    """
    numbers = np.asarray(values, float)
    sizes = numbers[np.isfinite(numbers)]
    if not sizes.size:
        return DisplayUnit(typeset(unit))
    if unit == "K":
        is_named = numbers.size > 1 or "temperature" in str(name)
        if is_named and sizes.min() > _COLDEST and not _DIFFERENCE.search(str(name)):
            return DisplayUnit("°C", 1.0, ZERO_CELSIUS)
    for smallest, largest, other, factor in _SMALLER_UNITS.get(unit, ()):
        if smallest <= np.abs(sizes).max() < largest:
            return DisplayUnit(other, factor)
    return DisplayUnit(typeset(unit))
