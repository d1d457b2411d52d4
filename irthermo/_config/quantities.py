"""Kinds of value that several models have."""

from dataclasses import replace
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from irthermo._schema.sections import Interval, Quantity
from irthermo.physics._sources import MOST_PULSES

DENSITY = Quantity("kg/m^3", 0, 3e4, True, (25, 3e4), ("g/cm^3",), 1000)
SPECIFIC_HEAT = Quantity("J/(kg K)", 0, 1e5, True, (20, 1e5), ("kJ/(kg K)",), 1000)
CONDUCTIVITY = Quantity("W/(m K)", 0, 1e4, True, typical=1)
CONVECTION = Quantity("W/(m^2 K)", 0, 1e6, typical=5)


class PositiveOrZero(Quantity):
    """A quantity that spans decades, and so is fitted by its logarithm, but that an exact 0 switches off."""

    def read(self, raw: object) -> float:
        value = Quantity.read(replace(self, positive=False), raw)
        return value if value == 0 and type(value) is float else super().read(raw)


def _nested(pulses: object) -> object:
    if isinstance(pulses, list) and not all(isinstance(pulse, list) for pulse in pulses):
        raise ValueError("each pulse needs its own brackets, even a single one. Write [[on, off]].")
    return pulses


def _apart(pulses: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    times = [time for pulse in pulses for time in pulse]
    if times != sorted(times) or any(start == stop for start, stop in pulses):
        raise ValueError("pulses must have a length, be in order, and not overlap. Write [[on, off], [on, off]].")
    return pulses


Density = Annotated[float, DENSITY]
SpecificHeat = Annotated[float, SPECIFIC_HEAT]
Conductivity = Annotated[float, CONDUCTIVITY]
Convection = Annotated[float, CONVECTION]
Diffusivity = Annotated[float, Quantity("m^2/s", 0, 1, True, (0, 5e-3), ("mm^2/s",), 1e-6)]
LossRate = Annotated[float, Quantity("1/s", 0, 1e9, typical=0.01)]
Pulses = Annotated[
    tuple[Interval, ...], Field(max_length=MOST_PULSES), AfterValidator(_apart), BeforeValidator(_nested)
]
