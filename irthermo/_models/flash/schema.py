"""The keys of ``model = "flash"``."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Self

from pydantic import model_validator

from irthermo._config.common import Config, TimeSimulation
from irthermo._config.layers import LIGHT_BEHIND_COATING, Coating, LayerSection, check_layers, layer_defaults
from irthermo._config.quantities import Conductivity, Density, Diffusivity, SpecificHeat
from irthermo._core.errors import ConfigError
from irthermo._core.unset import UNSET
from irthermo._schema.curves import CurveKey, CurveSetting
from irthermo._schema.keys import with_values
from irthermo._schema.sections import Quantity, Section, Temperature, Time, key, length

Radius = Annotated[float, length(0.3, 6e-3)]


class Sample(Section):
    thickness: Annotated[float, length(0.1, 2e-3)] = key(UNSET, "The plate's thickness, without any layers")
    diffusivity: Diffusivity = key(UNSET, "The diffusivity through the plate")
    conductivity: Conductivity = key(UNSET, "The conductivity, in place of `diffusivity`")
    density: Density = key(UNSET, "The plate's density, needed for its conductivity and if there are layers")
    specific_heat: SpecificHeat = key(UNSET, "The plate's specific heat, for the same")
    radius: Radius = key(UNSET, "The radius of a disc, which also loses heat at its rim. Default: no rim")
    absorption_coefficient: Annotated[float, Quantity("1/m", 0, 1e10, True, typical=5000)] = key(
        UNSET, "How the light fades with depth. Default: the lit face absorbs it"
    )


class Source(Section):
    start: Time = key(UNSET, "When the pulse begins, on the data's clock. Default: found, or 0 in a simulation")
    duration: Annotated[float, Quantity("s", 0, 1e8, spellings=("ms",), typical=1e-3)] = key(
        0.0, "The length of an even pulse. For a step, give one that outlasts the data"
    )
    shape: Annotated[float | CurveSetting, CurveKey("time", Quantity("", -1e12, 1e12), any_unit=True)] = key(
        UNSET, "The pulse's measured power in any unit, against the time since it began, in place of `duration`"
    )
    radius: Radius = key(UNSET, "The radius of the lit part of the face. Default: all of it")
    rise: Annotated[float, Quantity("K", 0, 1e3, True)] = key(
        1.0, "For a simulation: the rise that the whole pulse would give to the lit plate with no losses"
    )


class Surroundings(Section):
    biot: Annotated[float, Quantity("", 0, 1e3, typical=0.1)] = key(
        UNSET, "The Biot number h L / k of each face. Default: fitted, or 0 in a simulation"
    )
    temperature: Temperature = key(293.15, "The plate's temperature before the pulse. A fit does not use it")


class FlashConfig(Config):
    short_key_sections = ("sample", "surroundings", "source")
    only_to_simulate: ClassVar[tuple[str, ...]] = ("surroundings.temperature", "source.rise")
    main_keys = (
        "sample.thickness",
        "sample.density",
        "sample.specific_heat",
        "source.duration",
        "source.start",
        "recording.camera_side",
    )
    optional_keys = (
        *(f"recording.{name}" for name in ("pixel_size", "camera_side", "response_time", "radius")),
        *(f"fit.{name}" for name in ("drift", "bin", "window.time")),
    )

    sample: Sample = Sample()
    coating: Coating | None = None
    substrate: LayerSection | None = None
    source: Source = Source()
    surroundings: Surroundings = Surroundings()
    simulation: TimeSimulation = TimeSimulation()

    @property
    def layers(self) -> dict[str, LayerSection]:
        """The coating and the substrate, by the name of their section."""
        return {name: layer for name in ("coating", "substrate") if (layer := getattr(self, name))}

    def layer_on(self, face: str) -> LayerSection | None:
        if self.coating and self.coating.covers(face):
            return self.coating
        return self.substrate if face == "back" else None

    def scene(self) -> dict[str, float]:
        room = self.stated("surroundings.temperature")
        return {"reflected_temperature": room, "air_temperature": room}

    def check_keys(self, estimated: Sequence[str]) -> None:
        """Refuse keys that contradict each other, among those that are stated or ``estimated``."""

        def used(dotted: str) -> bool:
            return dotted in estimated or self.has(dotted)

        for first, second in (("sample.diffusivity", "sample.conductivity"), ("source.duration", "source.shape")):
            if used(first) and used(second):
                raise ConfigError(f"{first} and {second} say the same thing twice. Keep one.")
        if self.layer_on("front") and used("sample.absorption_coefficient"):
            raise ConfigError(LIGHT_BEHIND_COATING)
        if used("recording.radius") and not (used("sample.radius") or used("source.radius")):
            raise ConfigError("recording.radius has no effect without sample.radius or source.radius. Leave it out.")

    @model_validator(mode="after")
    def _agree(self) -> Self:
        check_layers(self)
        self.check_keys(self.named_estimates if self.has("recording.radius") else ())
        shape = self.source.shape
        if self.has("source.shape") and not (
            isinstance(shape, CurveSetting) and shape.time[-1] > 0 < max(shape.values)
        ):
            raise ConfigError(
                "source.shape must be a curve that rises above 0 after time 0. Give [[time, power], ...]."
            )
        if self.recording.radius > self.sample.radius:
            raise ConfigError("recording.radius is above sample.radius. Give the part of the sample that is seen.")
        defaults = {name: value for layer in self.layers for name, value in layer_defaults(self, layer).items()}
        return with_values(self, defaults)
