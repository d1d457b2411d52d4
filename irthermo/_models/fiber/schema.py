"""The keys of ``model = "fiber"``."""

import math
import re
from collections.abc import Collection
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from irthermo._config.common import AnyCase, Config, Position
from irthermo._config.quantities import SPECIFIC_HEAT, Conductivity, Density, PositiveOrZero
from irthermo._config.unknowns import require
from irthermo._core.errors import ConfigError
from irthermo._core.unset import UNSET, first_given, given
from irthermo._io.settings import RecordingSettings
from irthermo._models.fiber.nozzles import NOZZLES, PSI
from irthermo._schema.curves import CurveKey, CurveSetting
from irthermo._schema.keys import value_at
from irthermo._schema.sections import TEMPERATURE, Fraction, Quantity, Section, Temperature, Uncertain, key, length


def _without_gauge_mark(raw: object) -> object:
    """Accept "psig" and "bar (g)", which only a gauge pressure may have."""
    return re.sub(r"(psi|bar|Pa) ?\(?g\b\)?", r"\1", raw) if isinstance(raw, str) else raw


GaugePressure = Annotated[
    float,
    Quantity("Pa", 1, 1e9, True, (5e3, 1e8), ("psi", "kPa", "bar"), 100 * PSI),
    BeforeValidator(_without_gauge_mark),
]
Distance = Annotated[float, Quantity("m", 1e-9, 1e4, True)]
Along = Annotated[float, Quantity("m", 0, 1e4)]
Speed = Annotated[float, Quantity("m/s", 1e-4, 1e4, True, (0, 500), ("m/min",), 30)]
Side = Annotated[float, replace(length(0.99, 0.01), minimum=1e-6, spellings=("mm", "cm"))]


class Sample(Section):
    diameter: Annotated[float, replace(length(5e-3, 1e-5), minimum=1e-7, maximum=0.02)] = key(
        UNSET, "The drawn fiber's diameter"
    )
    speed: Speed = key(UNSET, "The drawing speed")
    initial_temperature: Temperature = key(1500.0, "The temperature at the bushing, where position is 0")
    material: Annotated[Literal["e-glass"], AnyCase] = key(
        "e-glass", "The glass, which gives the next four keys their defaults"
    )
    density: Density = key(2562.0, "The glass's density")
    specific_heat: Annotated[float | CurveSetting, CurveKey("temperature", SPECIFIC_HEAT)] = key(
        1519.0, "The specific heat. The default is that of hot glass; cold glass has less"
    )
    emissivity: Fraction = key(0.3, "The emissivity, for the heat that is radiated and for counts")
    conductivity: Conductivity = key(1.0, "The glass's conductivity. It enters only the Biot number")


class Surroundings(Section):
    # The fit to the air's viscosity turns negative a little below this minimum.
    temperature: Annotated[float, replace(TEMPERATURE, minimum=150)] = key(
        320.0, "The temperature of the still air and the walls"
    )
    convection_factor: Annotated[float, Quantity("", 1e-4, 1e4, True)] = key(
        1.0, "Multiplies the convection that the boundary layers give"
    )
    conductivity_at: Annotated[Literal["surface", "film"], AnyCase] = key(
        "surface", "The temperature at which the air's conductivity is taken: the fiber's, as published, or the film's"
    )
    convection: Annotated[float, PositiveOrZero("W/(m^2 K)", 0, 1e8, True, typical=1000)] = key(
        UNSET, "A fixed coefficient, in place of the boundary layers"
    )


class Spray(Section):
    droplet_diameter: Annotated[float, replace(length(5e-3, 5e-5), minimum=1e-8, maximum=0.01)] = key(
        UNSET, "The droplets' Sauter mean diameter. It wins over the nozzle's"
    )
    nozzle: Annotated[Literal["hago-b37", "hago-b50", "hago-b75"], AnyCase] | None = key(
        None, "Its correlations give the droplets' diameter and speed, and the flow"
    )
    pressure: GaugePressure = key(UNSET, "The nozzle's gauge pressure")
    nozzle_correlation: Annotated[Literal["near", "far"], AnyCase] = key(
        "near", "The droplets on the spray's axis at 5 cm from the nozzle, or at 20 cm"
    )
    number_density: Annotated[float, PositiveOrZero("1/m^3", 0, 1e18, True, typical=5e9)] = key(
        UNSET, "Droplets in a volume of air"
    )
    liquid_fraction: Annotated[float, PositiveOrZero("", 0, 1, True, typical=3e-4)] = key(
        UNSET, "The water's share of the volume, in place of `number_density`"
    )
    start: Along = key(0.0, "Where the spray begins")
    end: Along = key(UNSET, "Where it ends. Default: nowhere")
    evaporation: Annotated[Literal["low-rate", "high-rate"], AnyCase] = key("low-rate", "The theory of mass transfer")
    evaporation_factor: Annotated[float, PositiveOrZero("", 0, 1e6, True)] = key(1.0, "Multiplies the evaporation")

    @property
    def diameter(self) -> float:
        """The diameter of a droplet [m]."""
        if given(self.droplet_diameter) or not self.nozzle:
            return self.droplet_diameter
        # A fit may try a pressure at which the correlation gives no droplets.
        return max(NOZZLES[self.nozzle].droplet_diameter(self.pressure, self.nozzle_correlation), 1e-8)

    @property
    def count(self) -> float:
        """The number of droplets in a volume [1/m³]."""
        return first_given(self.number_density, self.liquid_fraction / (math.pi / 6 * self.diameter**3))

    @property
    def fraction(self) -> float:
        return first_given(self.liquid_fraction, self.number_density * math.pi / 6 * self.diameter**3)

    @property
    def stretch(self) -> tuple[float, float]:
        return self.start, first_given(self.end, math.inf)


class Cell(Section):
    width: Side = key(UNSET, "The width of the air that belongs to one fiber")
    depth: Side = key(UNSET, "The depth of that air")
    air_speed: Annotated[float, Quantity("m/s", 1e-6, 1e4, True)] = key(UNSET, "The air's speed along the fiber")


class Simulation(Section):
    length: Distance = key(1.0, "How far to follow the fiber, from the bushing")
    step: Distance = key(0.01, "The interval of the output; the solver picks its own")
    target_temperature: Temperature = key(367.0, "The limit for applying the coating")


class LineRecording(RecordingSettings):
    start: Position = key(0.0, "Added to the positions: where the region's first pixel lies on the line")

    @property
    def pitch(self) -> float:
        """The size of a pixel on the fiber [m], as stated or from two marks."""
        if not self.marks:
            return self.pixel_size
        first, second = self.marks
        return math.dist(first[2:], second[2:]) / math.dist(first[:2], second[:2])

    def check_marks(self, estimated: Collection[str]) -> None:
        if self.states("pixel_size") or "recording.pixel_size" in estimated:
            raise ConfigError("recording.marks and recording.pixel_size both give the scale. Keep one.")
        if len(self.marks) != 2 or any(self.marks[0][at : at + 2] == self.marks[1][at : at + 2] for at in (0, 2)):
            raise ConfigError(
                "recording.marks needs two different marks for a fiber, each as [row, column, x, y]. A tilt cannot be "
                "removed, since it also changes the fill along the fiber: face the camera squarely."
            )


# The keys that do nothing where a fixed coefficient replaces the boundary layers, with their defaults.
_OF_LAYERS = {
    "surroundings.convection_factor": 1,
    "surroundings.conductivity_at": "surface",
    "spray.evaporation": "low-rate",
    "spray.evaporation_factor": 1,
    "spray.start": None,
    "spray.end": None,
}
# Those that would mislead. The others only choose among theories, and get a warning.
_REFUSED = ("surroundings.convection_factor", "spray.start", "spray.end")


class FiberConfig(Config):
    short_key_sections = ("sample", "surroundings", "spray")
    main_keys = ("sample.diameter", "sample.speed", "surroundings.temperature", "recording.pixel_size")
    optional_keys = ("recording.pixel_size", "recording.marks", "recording.fill", "fit.window.position")

    recording: LineRecording = LineRecording()
    sample: Sample = Sample()
    surroundings: Surroundings = Surroundings()
    spray: Spray | None = None
    cell: Cell | None = None
    simulation: Simulation = Simulation()

    @property
    def layered(self) -> bool:
        """Whether boundary layers give the convection, and not a fixed coefficient."""
        return not given(self.surroundings.convection)

    def is_measured(self, dotted: str) -> bool:
        """Return whether a key has a "±". It is then more than a guess, and settles what a profile leaves open."""
        return isinstance(value_at(self, dotted), Uncertain)

    def scene(self) -> dict[str, float]:
        air = self.stated("surroundings.temperature")
        return {"emissivity": self.stated("sample.emissivity"), "reflected_temperature": air, "air_temperature": air}

    def usual_scene(self) -> dict[str, float]:
        return {"emissivity": self.sample.emissivity, "reflected_temperature": self.surroundings.temperature}

    @model_validator(mode="after")
    def _agree(self) -> Self:
        for dotted in self.named_estimates:
            table = dotted.partition(".")[0]
            if dotted.endswith("absorptivity"):
                raise ConfigError(
                    "fit.estimate: nothing heats a fiber, so it has no absorptivity. Remove it from the list."
                )
            if table in ("spray", "cell") and getattr(self, table) is None:
                raise ConfigError(
                    f"fit.estimate names {dotted}, and there is no [{table}]. Add that table's other keys."
                )
        self.check_keys(self.named_estimates)
        return self

    def check_keys(self, estimated: Collection[str] = ()) -> None:
        """Refuse keys, stated or ``estimated``, that contradict each other or that would be ignored."""
        hot, cold = self.sample.initial_temperature, self.surroundings.temperature
        if hot <= cold:
            raise ConfigError(
                f"sample.initial_temperature ({hot:g} K) is not above surroundings.temperature ({cold:g} K), "
                "so the fiber cannot cool. Check both, and their units."
            )
        if not self.layered or "surroundings.convection" in estimated:
            self._check_fixed_coefficient(estimated)
        elif self.cell:
            raise ConfigError("[cell] needs surroundings.convection, a fixed coefficient. State it, or remove [cell].")
        if self.spray:
            self._check_spray(self.spray, estimated)
        if self.recording.marks:
            self.recording.check_marks(estimated)

    def require_keys(self, estimated: Collection[str], remedy: str) -> None:
        """Refuse an experiment that lacks a key which the equations need and which is not ``estimated``."""
        self.check_keys(estimated)
        needed = ["sample.diameter", "sample.speed"]
        if self.cell:
            needed += ["cell.width", "cell.depth", "cell.air_speed"]
        if self.spray:
            if not any(self._uses(f"spray.{name}", estimated) for name in ("number_density", "liquid_fraction")):
                raise ConfigError(
                    "[spray] needs number_density or liquid_fraction, which no nozzle's correlation gives. "
                    f"State one{remedy}."
                )
            if not (self.spray.nozzle or self._uses("spray.droplet_diameter", estimated)):
                raise ConfigError(f"[spray] needs droplet_diameter, or a nozzle and its pressure. State one{remedy}.")
            needed += ["spray.pressure"] if self.spray.nozzle else []
        require(self, [dotted for dotted in needed if dotted not in estimated], remedy)

    def keys_without_effect(self, estimated: Collection[str] = ()) -> dict[str, str]:
        """Return the keys in use that a fixed coefficient would pass over, each with its message."""
        causes = {
            "spray": "in a [cell], where the spray is everywhere and only adds heat capacity. Leave it out",
            "surroundings": "with surroundings.convection, which replaces the boundary layers. Keep one of the two",
        }
        return {
            dotted: f"{dotted} has no effect {causes[dotted.partition('.')[0]]}."
            for dotted, default in _OF_LAYERS.items()
            if dotted in estimated or (self.has(dotted) and value_at(self, dotted) != default)
        }

    def _uses(self, dotted: str, estimated: Collection[str]) -> bool:
        return dotted in estimated or self.has(dotted)

    def _check_fixed_coefficient(self, estimated: Collection[str]) -> None:
        if self.spray and not self.cell:
            raise ConfigError(
                "[spray] has no effect with surroundings.convection, which replaces the boundary layers where "
                "droplets evaporate. Remove one of the two, or add a [cell], whose air the spray keeps cool."
            )
        for dotted, message in self.keys_without_effect(estimated).items():
            if dotted in estimated or dotted in _REFUSED:
                raise ConfigError(message)

    def _check_spray(self, spray: Spray, estimated: Collection[str]) -> None:
        if self._uses("spray.number_density", estimated) and self._uses("spray.liquid_fraction", estimated):
            raise ConfigError("spray.number_density and spray.liquid_fraction say the same thing twice. Keep one.")
        if spray.end <= spray.start:
            raise ConfigError(f"spray.end ({spray.end:g} m) is not beyond spray.start ({spray.start:g} m). Check both.")
        if not spray.nozzle:
            if self._uses("spray.pressure", estimated) or spray.nozzle_correlation != "near":
                name = "pressure" if self._uses("spray.pressure", estimated) else "nozzle_correlation"
                raise ConfigError(f"spray.{name} has no effect without spray.nozzle. Add that, or leave this out.")
        elif not self._uses("spray.droplet_diameter", estimated):
            diameter = NOZZLES[spray.nozzle].droplet_diameter(spray.pressure, spray.nozzle_correlation)
            if diameter <= 0:
                raise ConfigError(
                    f"at a spray.pressure of {spray.pressure / PSI:.4g} psi, the correlation for {spray.nozzle} gives "
                    f"droplets of {1e6 * diameter:.3g} um. It was tested up to 150 psi: check the pressure, or state "
                    "spray.droplet_diameter."
                )
