"""The keys of ``model = "rod"``."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import StrictBool, model_validator

from irthermo.modeling import (
    UNSET,
    AnyCase,
    Conductivity,
    Config,
    ConfigError,
    Convection,
    Density,
    Diffusivity,
    Duration,
    Fraction,
    Frequency,
    LossRate,
    Pulses,
    Quantity,
    Section,
    SeriesName,
    SpecificHeat,
    Temperature,
    TimeSimulation,
    first_given,
    given,
    key,
)
from irthermo.physics import Waveform

Width = Annotated[float, Quantity("m", 1e-9, 1, True, (0, 0.2), ("um", "mm"), 1e-3)]

_TAKEN_NAMES = (
    "time",
    "position",
    "temperature",
    "temperature_field",
    "peak_rise",
    "diffusivity",
    "loss_rate",
    "diffusion_length",
    "amplitude",
)
_TWICE = "say the same thing twice. Keep one."
_CLASHES = {
    ("sample.diffusivity", "sample.conductivity"): _TWICE,
    ("sample.diameter", "sample.width"): _TWICE,
    ("sample.diameter", "sample.thickness"): _TWICE,
    ("surroundings.loss_rate", "surroundings.convection"): _TWICE,
    ("source.period", "source.frequency"): _TWICE,
    ("source.on", "source.period"): _TWICE,
    ("source.on", "source.frequency"): _TWICE,
    ("source.power", "source.rise"): _TWICE,
    ("source.on", "source.waveform"): "contradict each other. For a wave, give source.period in place of the pulses.",
    ("surroundings.vacuum", "surroundings.convection"): "contradict each other. Keep one.",
    ("surroundings.vacuum", "surroundings.air_conduction"): "contradict each other. Keep one.",
}


class Sample(Section):
    diffusivity: Diffusivity = key(UNSET, "The diffusivity along the rod")
    conductivity: Conductivity = key(UNSET, "The conductivity, in place of `diffusivity`")
    density: Density = key(UNSET, "The rod's density")
    specific_heat: SpecificHeat = key(UNSET, "The rod's specific heat")
    diameter: Width = key(UNSET, "The diameter of a round rod")
    width: Width = key(UNSET, "The width of a strip")
    thickness: Width = key(UNSET, "The thickness of a strip")
    length: Annotated[float, Quantity("m", 1e-6, 100, True, (0, 3), ("mm", "cm"), 0.3)] = key(
        UNSET, "The distance from the source to the far end. Default: endless"
    )
    end: Annotated[Literal["insulated", "clamped"], AnyCase] = key(
        "insulated", "The far end; a clamped one stays at the temperature of the surroundings"
    )
    emissivity: Fraction = key(
        UNSET, "The emissivity, for counts and for radiation. If it is omitted, `convection` includes the radiation"
    )


class Source(Section):
    period: Duration = key(UNSET, "The period of a wave. Default: found in the data")
    frequency: Frequency = key(UNSET, "Its frequency, in place of `period`")
    waveform: Annotated[Literal["square", "sine"], AnyCase] = key(
        "square", "The shape of each period. A sine is 1 − cos. A fit does not need it"
    )
    on_fraction: Annotated[float, Quantity("", 0, 1, True, (0, 1), ("%",), 0.5)] = key(
        0.5, "The share of each period for which a square wave is on"
    )
    on: Pulses | None = key(None, "`[[on, off], ...]`, in place of a wave. Default: on from time 0")
    power: Annotated[float, Quantity("W", 0, 1e5, True, typical=1)] = key(
        UNSET, "The power that enters the rod's end while the source is on. Of a source in the middle, give half"
    )
    radius: Annotated[float, Quantity("m", 1e-9, 1, True, (0, 0.2), ("um", "mm"), 1e-4)] = key(
        UNSET, "Where a Gaussian source has fallen to 1/e² of its peak. Default: a point, or found in a picture in air"
    )
    rise: Annotated[float, Quantity("K", 0, 1e3, True)] = key(
        1.0, "In place of `power`, for a simulation: the amplitude of the wave at the source, or else its peak rise"
    )

    @property
    def wave(self) -> Waveform | None:
        period = first_given(self.period, 1 / self.frequency)
        return Waveform(period, self.waveform, self.on_fraction) if given(period) else None


class Surroundings(Section):
    temperature: Temperature = key(293.15, "The temperature of the air. A fit finds it if it is left out")
    loss_rate: LossRate = key(UNSET, "The losses from the side over the heat capacity, h P / (ρ c A)")
    convection: Convection = key(UNSET, "The heat transfer coefficient of the side, in place of `loss_rate`")
    air_conduction: StrictBool = key(False, "Conduction into still air; the other losses are then what adds to it")
    vacuum: StrictBool = key(False, "No air, and so no convection")


class Probe(Section):
    name: SeriesName = key(..., "The name of its series")
    position: Annotated[float, Quantity("m", 0, 100, False, (0, 3), ("mm", "cm"), 0.1)] = key(
        ..., "Its distance from the source"
    )


class RodConfig(Config):
    short_key_sections = ("sample", "surroundings", "source")
    main_keys = (
        "source.period",
        "source.frequency",
        "sample.diameter",
        "sample.density",
        "sample.specific_heat",
        "sample.length",
        "recording.pixel_size",
    )
    optional_keys = (
        *(f"recording.{name}" for name in ("pixel_size", "center", "phase")),
        *(f"fit.{name}" for name in ("drift", "lock_in", "window.time", "window.radius", "window.position")),
    )

    sample: Sample = Sample()
    source: Source = Source()
    surroundings: Surroundings = Surroundings()
    simulation: TimeSimulation = TimeSimulation()
    probe: tuple[Probe, ...] = ()

    def scene(self) -> dict[str, float]:
        room = self.stated("surroundings.temperature")
        return {"emissivity": self.sample.emissivity, "reflected_temperature": room, "air_temperature": room}

    def check_keys(self, estimated: Sequence[str]) -> None:
        """Refuse keys that contradict each other, among those that are stated or ``estimated``."""
        surroundings = self.surroundings
        off = {"surroundings.vacuum": surroundings.vacuum, "surroundings.air_conduction": surroundings.air_conduction}
        for pair, cause in _CLASHES.items():
            if all(name in estimated or (self.has(name) and off.get(name, True)) for name in pair):
                raise ConfigError(f"{pair[0]} and {pair[1]} {cause}")

    @model_validator(mode="after")
    def _agree(self) -> Self:
        self.check_keys(())
        if self.has("sample.end") and not self.states_or_estimates("sample.length"):
            raise ConfigError("sample.end has no effect without sample.length. Add that, or leave this out.")
        if self.source.waveform == "sine" and self.has("source.on_fraction"):
            raise ConfigError(
                'source.on_fraction cannot shape a source.waveform that is a "sine". Keep one of the two.'
            )
        taken = list(_TAKEN_NAMES)
        for index, probe in enumerate(self.probe):
            if probe.name.casefold() in taken:
                raise ConfigError(f"probe.{index}.name: {probe.name} is already the name of a result. Choose another.")
            if probe.position > self.sample.length:
                raise ConfigError(f"probe.{index}.position lies beyond sample.length. Move the probe onto the rod.")
            taken.append(probe.name.casefold())
        return self
