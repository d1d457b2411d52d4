"""The keys of ``model = "paper"``."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from irthermo._core.errors import KeyFault
from irthermo._core.keys import value_at
from irthermo._core.schema import (
    UNSET,
    Duration,
    Fraction,
    Interval,
    PositiveFraction,
    Quantity,
    Table,
    Temperature,
    Time,
    first_given,
    given,
    key,
    length,
)
from irthermo._experiment.config import AnyCase, Config, Radius, SeriesName, TimeSimulation

MOST_PULSES = 5000
RATE_KEYS = ("sample.diffusivity", "surroundings.loss_rate", "laser.heating_rate")
# What the three rates replace.
PROPERTY_KEYS = (
    "sample.thickness",
    "sample.density",
    "sample.grammage",
    "sample.specific_heat",
    "sample.conductivity",
    "sample.absorptivity",
    "sample.radiating_faces",
    "laser.power",
    "surroundings.convection",
)
# The series that simulate returns beside the probes.
_TAKEN_NAMES = ("time", "radius", "temperature_field", "peak_rise", "diffusivity", "absorbed_power")

Density = Annotated[float, Quantity("kg/m^3", 0, 3e4, True, (25, 3e4), ("g/cm^3",), 1000)]
Grammage = Annotated[float, Quantity("kg/m^2", 0, 1e4, True, (0, 5), ("g/m^2",), 0.08)]
SpecificHeat = Annotated[float, Quantity("J/(kg K)", 0, 1e5, True, (20, 1e5), ("kJ/(kg K)",), 1000)]
Conductivity = Annotated[float, Quantity("W/(m K)", 0, 1e4, True, typical=1)]
Diffusivity = Annotated[float, Quantity("m^2/s", 0, 1, True, (0, 5e-3), ("mm^2/s",), 1e-6)]


def _nested(pulses: object) -> object:
    if isinstance(pulses, list) and not all(isinstance(pulse, list) for pulse in pulses):
        raise ValueError("each pulse needs its own brackets, even a single one. Write [[on, off]].")
    return pulses


def _apart(pulses: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    times = [time for pulse in pulses for time in pulse]
    if times != sorted(times) or any(start == stop for start, stop in pulses):
        raise ValueError("pulses must have a length, be in order, and not overlap. Write [[on, off], [on, off]].")
    return pulses


class Sample(Table):
    thickness: Annotated[float, length(0.05, 1e-4)] = key(UNSET, "The sheet's thickness")
    density: Density = key(UNSET, "The sheet's density, or give its grammage")
    grammage: Grammage = key(UNSET, "Mass per area, in place of `density`")
    specific_heat: SpecificHeat = key(UNSET, "The sheet's specific heat")
    conductivity: Conductivity = key(UNSET, "The conductivity in the sheet's plane")
    absorptivity: PositiveFraction = key(UNSET, "The share of the beam that is absorbed")
    emissivity: Fraction = key(0.9, "For the heat that is radiated, and for counts")
    radiating_faces: Annotated[int, Field(strict=True, ge=1, le=2)] = key(2, "2 for a free sheet; 1 as published")
    radius: Annotated[float, length(0.99, 0.02)] = key(
        UNSET, "Of a disc, with the spot at its centre. Default: unbounded"
    )
    edge: Annotated[Literal["insulated", "clamped"], AnyCase] = key(
        "insulated", "The disc's rim; a clamped one stays at the resting temperature"
    )
    diffusivity: Diffusivity = key(UNSET, "The diffusivity of an unknown sample")

    @property
    def heat_capacity(self) -> float:
        """Per area [J/(m² K)]."""
        return first_given(self.grammage, self.density * self.thickness) * self.specific_heat


class Laser(Table):
    power: Annotated[float, Quantity("W", 0, 1e5, True, typical=0.01)] = key(UNSET, "The beam's power while it is on")
    duty_cycle: PositiveFraction = key(1.0, "Multiplies the power, for pulse-width control")
    profile: Annotated[Literal["gaussian", "tophat"], AnyCase] = key("gaussian", "The beam's shape")
    radius: Annotated[float, length(0.1, 3e-3)] = key(UNSET, "The beam's radius, at 1/e² of the peak for a Gaussian")
    on: (
        Annotated[
            tuple[Interval, ...],
            Field(max_length=MOST_PULSES),
            AfterValidator(_apart),
            BeforeValidator(_nested),
        ]
        | None
    ) = key(
        None,
        "`[[on, off], ...]` on the recording's clock. Default: found in a recording, else on from time 0",
    )
    period: Duration = key(UNSET, "Of regular pulses, in place of `on`")
    on_fraction: PositiveFraction = key(0.5, "The share of each period that is lit")
    start: Time = key(0.0, "When the first period begins")
    cycles: Annotated[int, Field(strict=True, ge=1)] | None = key(None, "The number of periods. Default: no end")
    delay: Time = key(0.0, "Added to all of these times")
    heating_rate: Annotated[float, Quantity("K/s", 0, 1e12, True)] = key(
        UNSET, "How fast the centre of an unknown sample starts to warm"
    )

    @property
    def scheduled(self) -> bool:
        return self.on is not None or given(self.period)


class Surroundings(Table):
    temperature: Temperature = key(293.15, "Of the air. Found in a recording if it is left out")
    wall_temperature: Temperature = key(UNSET, "Of what the sheet radiates to. Default: the air's")
    convection: Annotated[float, Quantity("W/(m^2 K)", 0, 1e6, typical=5)] = key(
        UNSET, "The convection coefficient of both faces together"
    )
    air_conduction: StrictBool = key(
        False, "Conduction into still air. It is not modelled, so only `false` is accepted"
    )
    vacuum: StrictBool = key(False, "No air, and so no convection")
    loss_rate: Annotated[float, Quantity("1/s", 0, 1e9, typical=0.01)] = key(
        UNSET, "All the losses of an unknown sample, over its heat capacity"
    )

    @property
    def walls(self) -> float:
        return first_given(self.wall_temperature, self.temperature)


class Probe(Table):
    name: SeriesName = key(..., "The name of its series")
    radius: Radius = key(..., "Its distance from the centre of the spot")


class PaperConfig(Config):
    sample: Sample = Sample()
    laser: Laser = Laser()
    surroundings: Surroundings = Surroundings()
    simulation: TimeSimulation = TimeSimulation()
    probe: tuple[Probe, ...] = ()

    @property
    def probes(self) -> tuple[Probe, ...]:
        return self.probe or (Probe(name="center", radius=0),)

    def has(self, dotted: str) -> bool:
        """Whether a key in one of the tables has a value of its own."""
        table, name = dotted.split(".")
        return value_at(self, table).states(name)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        self.check_keys(())
        if self.surroundings.air_conduction:
            raise KeyFault(
                "surroundings.air_conduction = true is not modelled. Set it to false; the manual says what that costs."
            )
        if self.surroundings.temperature < 80 and not self.surroundings.vacuum:
            raise KeyFault(
                f"surroundings.temperature is {self.surroundings.temperature:g} K, where air is liquid or frozen. "
                f'Write "{self.surroundings.temperature:g} degC", or set surroundings.vacuum = true.'
            )
        taken = list(_TAKEN_NAMES)
        for index, probe in enumerate(self.probe):
            if probe.name.casefold() in taken:
                raise KeyFault(f"probe.{index}.name: {probe.name} is already the name of a result. Choose another.")
            if probe.radius > self.sample.radius:
                raise KeyFault(f"probe.{index}.radius lies beyond sample.radius. Move the probe onto the sample.")
            taken.append(probe.name.casefold())
        return self

    def check_keys(self, estimated: tuple[str, ...]) -> None:
        """Refuse keys, stated or ``estimated``, that contradict each other or that would be ignored."""

        def used(dotted: str) -> bool:
            return dotted in estimated or self.has(dotted)

        rate, property_ = (next(filter(used, keys), None) for keys in (RATE_KEYS, PROPERTY_KEYS))
        if rate and property_:
            raise KeyFault(
                f"{rate} and {property_} cannot be mixed. Describe a known sample by its properties and the "
                "laser's power, or an unknown one by diffusivity, loss_rate and heating_rate alone."
            )
        for first, second in (("sample.density", "sample.grammage"), ("laser.on", "laser.period")):
            if used(first) and used(second):
                raise KeyFault(f"{first} and {second} say the same thing twice. Keep one.")
        needs = {"sample.edge": "sample.radius"} | dict.fromkeys(
            ("laser.on_fraction", "laser.start", "laser.cycles"), "laser.period"
        )
        for dependent, needed in needs.items():
            # What is estimated by default is never one of these, so fit.estimate itself can be asked.
            if used(dependent) and not used(needed) and needed not in (self.fit.estimate or ()):
                raise KeyFault(f"{dependent} has no effect without {needed}. Add that, or leave this out.")
        if self.surroundings.vacuum and ("surroundings.convection" in estimated or self.surroundings.convection > 0):
            raise KeyFault(
                "surroundings.vacuum leaves no convection. Remove convection, from fit.estimate too, or vacuum."
            )
