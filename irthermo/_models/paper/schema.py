"""The keys of ``model = "paper"``."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, StrictBool, ValidationInfo, model_validator

from irthermo._config.common import AnyCase, Config, Radius, SeriesName, TimeSimulation
from irthermo._config.layers import Coating, LayerSection, layer_defaults
from irthermo._config.materials import MaterialName, unstated_properties
from irthermo._config.quantities import Conductivity, Convection, Density, Diffusivity, LossRate, Pulses, SpecificHeat
from irthermo._core.errors import ConfigError, suggest
from irthermo._core.unset import UNSET, first_given, given
from irthermo._models.paper.radial_tables import read_radial_table
from irthermo._models.paper.validation import check_keys
from irthermo._schema.curves import CurveKey, CurveSetting
from irthermo._schema.keys import with_values
from irthermo._schema.sections import (
    FRACTION,
    Duration,
    File,
    Fraction,
    Frequency,
    PositiveFraction,
    Quantity,
    Section,
    Temperature,
    Time,
    key,
    length,
    locate,
)
from irthermo.physics._beams import BEAM_SHAPES
from irthermo.physics._waveforms import Waveform

# The series that simulate returns beside the probes.
_TAKEN_NAMES = ("time", "radius", "temperature_field", "peak_rise", "diffusivity", "absorbed_power")

# A power meter reads a little under zero in the dark.
_POWER_SHARE = Quantity("", -0.1, 100, usual=(-0.1, 5), spellings=("%",))

Grammage = Annotated[float, Quantity("kg/m^2", 0, 1e4, True, (0, 5), ("g/m^2",), 0.08)]
BeamRadius = Annotated[float, length(0.1, 3e-3)]
Extent = Annotated[float, length(0.99, 0.02)]
Angle = Annotated[
    float,
    Quantity("rad", usual=(-2 * math.pi, 2 * math.pi), spellings=("deg",), period=math.pi, period_center=math.pi / 2),
]


def _beam(raw: object, info: ValidationInfo) -> str | Path:
    if (name := "".join(filter(str.isalnum, str(raw).lower()))) in BEAM_SHAPES:
        return name
    path = locate(raw, info)
    if not path.suffix and not path.exists():
        raise ValueError(f"it is no shape, and no table of radius and intensity. {suggest(name, BEAM_SHAPES)}")
    read_radial_table(path, "intensity")
    return path


def _initial(path: Path) -> Path:
    read_radial_table(path, "temperature")
    return path


class Sample(Section):
    material: MaterialName | None = key(
        None, "Fills in `density`, `specific_heat`, `conductivity` and `emissivity`, with their uncertainties"
    )
    thickness: Annotated[float, length(0.05, 1e-4)] = key(UNSET, "The sheet's thickness")
    density: Density = key(UNSET, "The sheet's density, or give its grammage")
    grammage: Grammage = key(UNSET, "Mass per area, in place of `density`")
    specific_heat: SpecificHeat = key(UNSET, "The sheet's specific heat")
    conductivity: Conductivity = key(UNSET, "The conductivity in the sheet's plane, along any `orientation`")
    conductivity_across: Conductivity = key(UNSET, "The conductivity across the grain of a machine-made sheet")
    conductivity_through: Conductivity = key(UNSET, "The conductivity through the depth. Default: that in the plane")
    orientation: Angle = key(0.0, "The axis of anisotropy, from +column toward +row. A fit finds it if left out")
    absorptivity: PositiveFraction = key(
        UNSET, "The share of the beam that is absorbed. With `absorption_coefficient`, the share that enters"
    )
    through_thickness: StrictBool = key(
        False, "Resolve the depth of a plate or a block. With a layer or `conductivity_through` it always is"
    )
    absorption_coefficient: Annotated[float, Quantity("1/m", 0, 1e10, True, typical=1000)] = key(
        UNSET, "How the light fades with depth. Default: the lit face absorbs it"
    )
    emissivity: Fraction = key(0.9, "The emissivity, for the heat that is radiated and for counts")
    radiating_faces: Annotated[int, Field(strict=True, ge=1, le=2)] = key(
        2, "How many faces radiate: 2, or 1 for the lit one alone"
    )
    radius: Extent = key(UNSET, "The radius of a disc, with the spot at its centre. Default: unbounded")
    edge: Annotated[Literal["insulated", "clamped"], AnyCase] = key(
        "insulated", "The disc's rim; a clamped one stays at the resting temperature"
    )
    initial_profile: Annotated[File, AfterValidator(_initial)] | None = key(
        None, "A table of `radius` and `temperature` at time 0. Default: at rest"
    )
    sorption_slope: Annotated[float, Quantity("", 0, 100, True, (0, 2), ("%",), 0.1)] = key(
        UNSET, "The slope of the sorption isotherm, in kg of water per kg of dry sample and unit of relative humidity"
    )
    sorption_time: Annotated[float, Quantity("s", 0, 1e8, typical=60)] = key(
        UNSET, "The time in which the sample's moisture follows the air beside it"
    )
    diffusivity: Diffusivity = key(UNSET, "The diffusivity of an unknown sample")


class Laser(Section):
    power: Annotated[float, Quantity("W", 0, 1e5, True, typical=0.01)] = key(UNSET, "The beam's power while it is on")
    duty_cycle: PositiveFraction = key(1.0, "Multiplies the power, for pulse-width control")
    profile: Annotated[Literal["gaussian", "tophat", "line"] | Path, PlainValidator(_beam)] = key(
        "gaussian", "The beam's shape, or a measured table of `radius` and `intensity`. A line is Gaussian across"
    )
    radius: BeamRadius = key(
        UNSET, "The beam's radius, at 1/e² of its peak. A measured table gives its own, which this may stretch by 5 %"
    )
    length: Extent = key(UNSET, "The length of a line, over which its power is spread")
    on: Pulses | None = key(
        None,
        "`[[on, off], ...]` on the recording's clock. Default: found in a recording, else on from time 0",
    )
    period: Duration = key(UNSET, "The period of regular pulses, in place of `on`")
    frequency: Frequency = key(UNSET, "Their frequency, in place of `period`")
    waveform: Annotated[Literal["square", "sine"], AnyCase] = key(
        "square", "The shape of each period. A sine is 1 − cos, between 0 and the full power"
    )
    on_fraction: PositiveFraction = key(0.5, "The share of each period for which a square wave is on")
    start: Time = key(0.0, "When the first period begins")
    cycles: Annotated[int, Field(strict=True, ge=1)] | None = key(None, "The number of periods. Default: no end")
    delay: Time = key(0.0, "A delay that is added to all of the laser's times")
    power_history: Annotated[float | CurveSetting, CurveKey("time", _POWER_SHARE)] = key(
        1.0, "The measured power, as a share of `power`. A history that falls to 0 needs no `on`"
    )
    rise_time: Annotated[float, Quantity("s", 0, 1e5, usual=(0, 30), spellings=("ms",), typical=0.05)] = key(
        0.0, "The time constant with which the source rises and falls. Default: 0, or found by `fit.rig`"
    )
    heating_rate: Annotated[float, Quantity("K/s", 0, 1e12, True)] = key(
        UNSET, "How fast the centre of an unknown sample starts to warm"
    )

    @property
    def wave(self) -> Waveform | None:
        period = first_given(self.period, 1 / self.frequency)
        return Waveform(period, self.waveform, self.on_fraction) if given(period) else None

    @property
    def is_line(self) -> bool:
        return self.profile == "line"

    @property
    def scheduled(self) -> bool:
        return self.on is not None or bool(self.wave) or self.follows_history

    @property
    def follows_history(self) -> bool:
        """Whether the measured power is the whole schedule, since it shows the dark times too."""
        history = self.power_history
        if not isinstance(history, CurveSetting) or self.on is not None or self.wave:
            return False
        return min(history.values) < 0.05 * max(history.values)

    @property
    def measured(self) -> bool:
        return isinstance(self.profile, Path)


class Surroundings(Section):
    temperature: Temperature = key(293.15, "The temperature of the air. Found in a recording if it is left out")
    wall_temperature: Temperature = key(UNSET, "The temperature of what the sheet radiates to. Default: the air's")
    convection: Convection = key(UNSET, "The convection coefficient of both faces together")
    air_conduction: StrictBool = key(False, "Conduction into still air; `convection` is then what adds to it")
    air_conductivity_factor: Annotated[float, Quantity("", 0, 20, True, typical=1)] = key(
        1.0, "Multiplies the conductivity of dry air at its temperature, which is 0.0260 W/(m K) at 22 °C"
    )
    vacuum: StrictBool = key(False, "No air, and so no convection")
    gap: Annotated[float, length(0.5, 0.01)] = key(
        UNSET, "The distance to a wall or a table behind the sample. Default: none is near"
    )
    humidity: Annotated[float, replace(FRACTION, typical=0.5)] = key(
        UNSET, "The air's relative humidity, for a sample that gives off water as it warms"
    )
    loss_rate: LossRate = key(UNSET, "All the losses of an unknown sample, over its heat capacity")

    @property
    def walls(self) -> float:
        return first_given(self.wall_temperature, self.temperature)


class Probe(Section):
    name: SeriesName = key(..., "The name of its series")
    radius: Radius = key(..., "Its distance from the centre of the spot")
    angle: Angle = key(0.0, "Its direction on an anisotropic sheet, from +column toward +row")


def _share(lowest: float, highest: float) -> Quantity:
    return Quantity("", lowest, highest, usual=(lowest, highest), spellings=("%",))


class Flaws(Section):
    beam_order: Annotated[float, Quantity("", 1, 20)] = key(
        2.0, "The n of a Gaussian beam that is really exp(−2 (r/w)ⁿ). It is ordinarily 1.8 to 3"
    )
    pedestal: Annotated[float, _share(0, 1)] = key(0.0, "The share of the power in a pedestal 3 times as wide")
    scatter: Annotated[float, _share(0, 1)] = key(0.0, "The share of the image that the lens scatters over 8 pixels")
    overshoot: Annotated[float, _share(-1, 1)] = key(
        0.0, "How much too high the power starts. It settles with a time constant of a fifth of the pulse"
    )
    glare: Annotated[float, _share(0, 1)] = key(0.0, "Laser light that reaches the camera, as a share of the peak rise")


class Simulation(TimeSimulation):
    flaws: Flaws = Flaws()


class PaperConfig(Config):
    short_key_sections = ("sample", "surroundings", "laser")
    main_keys = (
        "sample.material",
        "sample.thickness",
        "sample.density",
        "sample.specific_heat",
        "sample.emissivity",
        "laser.power",
        "laser.radius",
        "laser.frequency",
        "surroundings.air_conduction",
        "recording.pixel_size",
    )
    optional_keys = (
        *(f"recording.{name}" for name in ("pixel_size", "center", "marks", "camera_side", "response_time", "phase")),
        *(f"fit.{name}" for name in ("drift", "rig", "lock_in", "bin", "window.time", "window.radius")),
    )

    sample: Sample = Sample()
    coating: Coating | None = None
    substrate: LayerSection | None = None
    laser: Laser = Laser()
    surroundings: Surroundings = Surroundings()
    simulation: Simulation = Simulation()
    probe: tuple[Probe, ...] = ()

    @property
    def probes(self) -> tuple[Probe, ...]:
        return self.probe or (Probe(name="center", radius=0),)

    @property
    def unlit(self) -> bool:
        """Whether the sample only cools from its initial profile."""
        return self.laser.on == () and self.sample.initial_profile is not None

    @property
    def layers(self) -> dict[str, LayerSection]:
        """The coating and the substrate, by the name of their section."""
        return {name: layer for name in ("coating", "substrate") if (layer := getattr(self, name))}

    def layer_on(self, face: str) -> str | None:
        """Return the name of the section for the layer on the front or the back."""
        if self.coating and self.coating.covers(face):
            return "coating"
        return "substrate" if self.substrate and face == "back" else None

    def emissivity_key(self, face: str) -> str:
        """Return the key that holds the emissivity of the outermost layer on a face."""
        own = f"{self.layer_on(face) or 'sample'}.emissivity"
        return own if self.has(own) else "sample.emissivity"

    def check_start(self, time: float) -> None:
        """Refuse a first reading that comes before the initial profile."""
        if self.sample.initial_profile and time < 0:
            raise ConfigError(
                f"sample.initial_profile is the state at time 0, and the data begin at {time:g} s. "
                "Move them with recording.start, or leave the earlier ones out with fit.window.time."
            )

    def scene(self) -> dict[str, float]:
        return {
            "emissivity": self.stated(self.emissivity_key(self.recording.camera_side)),
            "reflected_temperature": self.stated("surroundings.wall_temperature", "surroundings.temperature"),
            "air_temperature": self.stated("surroundings.temperature"),
        }

    def usual_scene(self) -> dict[str, float]:
        return {"emissivity": self.sample.emissivity, "reflected_temperature": self.surroundings.walls}

    @model_validator(mode="after")
    def _agree(self) -> Self:
        check_keys(self, (), self.named_estimates)
        if self.surroundings.temperature < 80 and not self.surroundings.vacuum:
            raise ConfigError(
                f"surroundings.temperature is {self.surroundings.temperature:g} K, where air is liquid or frozen. "
                f'Write "{self.surroundings.temperature:g} degC", or set surroundings.vacuum = true.'
            )
        taken = list(_TAKEN_NAMES)
        for index, probe in enumerate(self.probe):
            if probe.name.casefold() in taken:
                raise ConfigError(f"probe.{index}.name: {probe.name} is already the name of a result. Choose another.")
            if probe.radius > self.sample.radius:
                raise ConfigError(f"probe.{index}.radius lies beyond sample.radius. Move the probe onto the sample.")
            taken.append(probe.name.casefold())
        values: dict[str, float] = self._from_material()
        for name in self.layers:
            values |= layer_defaults(self, name)
        if self.layers or self.states_or_estimates("sample.conductivity_through"):
            values["sample.through_thickness"] = True
        return with_values(self, values)

    def _from_material(self) -> dict[str, float]:
        if not self.sample.material:
            return {}
        estimated = ["sample.conductivity"] if self.fit.estimate is None else self.named_estimates
        values = unstated_properties(self, self.sample.material, estimated)
        if self.has("sample.grammage") or "sample.grammage" in estimated:
            values.pop("sample.density", None)
        return values
