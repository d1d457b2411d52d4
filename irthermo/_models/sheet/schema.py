"""The keys of ``model = "sheet"``."""

import re
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, ValidationInfo, model_validator

from irthermo._config.common import AnyCase, Config, SeriesName, TimeSimulation
from irthermo._config.layers import Coating, ContactResistance, layer_defaults
from irthermo._config.materials import MaterialName, unstated_properties
from irthermo._config.quantities import CONDUCTIVITY, DENSITY, SPECIFIC_HEAT, Convection, PositiveOrZero, Pulses
from irthermo._core.constants import ZERO_CELSIUS
from irthermo._core.errors import suggest
from irthermo._core.unset import UNSET, first_given
from irthermo._models.sheet.forming_windows import FORMING_WINDOWS, OTHER_NAMES
from irthermo._schema.curves import CurveKey, CurveSetting
from irthermo._schema.keys import value_at, with_values
from irthermo._schema.sections import FRACTION, TEMPERATURE, Fraction, Quantity, Section, Temperature, key, length

SIDES = ("top", "bottom")
SERIES = ("surface_top", "midplane", "surface_bottom", "mean", "minimum", "maximum")
MOST_SHEET_ZONES, MOST_HEATER_ZONES, MOST_LAYERS, MOST_PROBES = 10_000, 2500, 5001, 200


@dataclass(frozen=True)
class _Zoned(CurveKey):
    """A heater's temperature, where a list holds its zones and not the points of a curve."""

    def read(self, raw: object, info: ValidationInfo) -> Any:
        if not isinstance(raw, list):
            return super().read(raw, info)
        rows = raw if all(isinstance(row, list) for row in raw) else [raw]
        return tuple(tuple(map(self.quantity.read, row)) for row in rows)


def _polymer(name: str) -> str:
    name = re.sub(r"[\s_/]+", "-", name.strip().lower())
    name = OTHER_NAMES.get(name, name)
    if name not in FORMING_WINDOWS:
        raise ValueError(f"no forming window is known by this name. {suggest(name, FORMING_WINDOWS)}")
    return name


def _pair(raw: object) -> object:
    if not (isinstance(raw, list) and len(raw) == 2 and all(type(item) is int and item >= 1 for item in raw)):
        raise ValueError("give two whole numbers from 1, the first along x and the second along y, such as [3, 2].")
    return raw


def _at_most(most: int) -> AfterValidator:
    def check(zones: tuple[int, int]) -> tuple[int, int]:
        if zones[0] * zones[1] > most:
            raise ValueError(f"the limit is {most:,} zones. Use fewer.")
        return zones

    return AfterValidator(check)


_CONDUCTIVITY = replace(CONDUCTIVITY, typical=0.25)
_SPECIFIC_HEAT = replace(SPECIFIC_HEAT, typical=1800)

Pair = Annotated[tuple[int, int], BeforeValidator(_pair)]
Thickness = Annotated[float, length(0.5, 5e-3)]
Size = Annotated[float, Quantity("m", 1e-4, 1e3, True, (0, 10), ("mm", "cm"), 0.5)]
Gap = Annotated[float, Quantity("m", 1e-6, 100, True, (0, 5), ("mm", "cm"), 0.15)]
Offset = Annotated[float, Quantity("m", -1e3, 1e3, False, (-5, 5), ("mm", "cm"), 0.1)]
Flux = Annotated[float | CurveSetting, CurveKey("time", Quantity("W/m^2", 0, 1e12, typical=5000))]
History = Annotated[float | CurveSetting, CurveKey("time", TEMPERATURE)]
_BUILT_IN = CurveSetting()  # with no points, it stands for the material's own curve


class Sample(Section):
    thickness: Thickness = key(UNSET, "The sheet's thickness")
    material: MaterialName | None = key(
        None, 'Fills in the properties, and any forming window. Only `"hdpe"` has curves in temperature'
    )
    density: Annotated[float | CurveSetting, CurveKey("temperature", DENSITY, True)] = key(
        _BUILT_IN, "The sheet's density"
    )
    specific_heat: Annotated[float | CurveSetting, CurveKey("temperature", _SPECIFIC_HEAT, True)] = key(
        _BUILT_IN, "The sheet's specific heat, with any melting peak"
    )
    conductivity: Annotated[
        float | CurveSetting, CurveKey("temperature", PositiveOrZero(**vars(_CONDUCTIVITY)), True)
    ] = key(_BUILT_IN, "The conductivity through the sheet. 0 needs `simulation.layers`")
    glass_transition_temperature: Annotated[float, replace(TEMPERATURE, typical=370)] = key(
        UNSET, "Gives the law of amorphous polymers, with `conductivity` as the value there"
    )
    initial_temperature: Temperature = key(293.15, "The temperature of the whole sheet at time 0")
    emissivity: Fraction = key(0.9, "The emissivity, for the radiation to the walls and for counts")
    absorptivity: Fraction = key(UNSET, "The absorptivity for the heaters' radiation. Default: the emissivity")
    absorption_coefficient: Annotated[float, Quantity("1/m", 1e-6, 1e12, True, typical=300)] = key(
        UNSET, "The absorption coefficient of a semi-transparent sheet, by Beer and Lambert. Default: opaque"
    )
    length: Size = key(UNSET, "The sheet's size along x")
    width: Size = key(UNSET, "The sheet's size along y")
    zones: Annotated[Pair, _at_most(MOST_SHEET_ZONES)] = key(
        (1, 1), "The number of zones, as `[along x, along y]`. Default: `[1, 1]`"
    )

    @property
    def has_built_in_curves(self) -> bool:
        return self.material == "hdpe"


class Substrate(Section):
    thickness: Thickness = key(UNSET, "The thickness of an opaque layer under the sheet")
    density: Annotated[float | CurveSetting, CurveKey("temperature", DENSITY)] = key(UNSET, "Its density")
    specific_heat: Annotated[float | CurveSetting, CurveKey("temperature", SPECIFIC_HEAT)] = key(
        UNSET, "Its specific heat"
    )
    conductivity: Annotated[float | CurveSetting, CurveKey("temperature", _CONDUCTIVITY)] = key(
        UNSET, "Its conductivity"
    )
    contact_resistance: ContactResistance = key(0.0, "The thermal resistance between it and the sheet")


class Bank(Section):
    temperature: Annotated[
        float | CurveSetting | tuple[tuple[float, ...], ...], _Zoned("time", replace(TEMPERATURE, typical=600))
    ] = key(UNSET, "The heaters' temperature. For zones, a list along x for each row, from the most negative x and y")
    length: Size = key(UNSET, "The bank's size along x")
    width: Size = key(UNSET, "The bank's size along y")
    distance: Gap = key(UNSET, "The gap between the bank and the face")
    zones: Annotated[Pair, _at_most(MOST_HEATER_ZONES)] = key(
        (1, 1), "The number of zones, as `[along x, along y]`. Default: `[1, 1]`"
    )
    x: Offset = key(0.0, "The x of the bank's centre; the sheet's is at 0")
    y: Offset = key(0.0, "The y of the bank's centre. Both banks use the sheet's axes, unmirrored")
    view_factor: Fraction = key(UNSET, "The view factor from the sheet to the bank, in place of the geometry")
    emissivity: Fraction = key(0.9, "The emissivity of the heaters")
    effective_emissivity: Annotated[float, replace(FRACTION, typical=0.7)] = key(
        UNSET, "The effective emissivity, in place of what follows from `emissivity` and `sample.absorptivity`"
    )
    flux: Flux = key(UNSET, "The net flux into the sheet, in place of temperature and geometry")
    incident_flux: Flux = key(UNSET, "As `flux`, but multiplied by `sample.absorptivity`")
    on: Pulses | None = key(None, "When the bank is on, as `[[on, off], ...]`. Default: always")


class Heaters(Section):
    top: Bank | None = None
    bottom: Bank | None = None


class Surroundings(Section):
    temperature: Temperature = key(293.15, "The temperature of the air")
    temperature_top: Temperature = key(UNSET, "The temperature of the air above. Default: `temperature`")
    temperature_bottom: Temperature = key(UNSET, "The temperature of the air below. Default: `temperature`")
    wall_temperature: Temperature = key(
        UNSET, "The temperature of all that a face sees, apart from heaters. Default: `temperature`"
    )
    convection: Convection = key(10.0, "The convection coefficient of each face")
    convection_top: Convection = key(
        UNSET, "The convection coefficient of the top face. It wins over `convection` and `air_speed`"
    )
    convection_bottom: Convection = key(UNSET, "The convection coefficient of the bottom face")
    air_speed: Annotated[float, Quantity("m/s", 0, 340)] = key(
        UNSET, "The air's speed, which gives the convection by `correlation`"
    )
    correlation: Annotated[Literal["wind_chill", "laminar_plate", "flat_plate"], AnyCase] = key(
        "wind_chill", "The correlation from air speed to convection. The plates need `sample.length`"
    )
    radiation: StrictBool = key(True, "Whether the faces radiate to the walls. The thesis leaves that out")

    @property
    def walls(self) -> float:
        return first_given(self.wall_temperature, self.temperature)

    def air(self, side: str) -> float:
        return first_given(getattr(self, f"temperature_{side}"), self.temperature)


class Surface(Section):
    temperature_top: History = key(UNSET, "A temperature that the top face follows, such as a pyrometer's history")
    temperature_bottom: History = key(UNSET, "A temperature that the bottom face follows, or a substrate's far face")


class Forming(Section):
    polymer: Annotated[str, AfterValidator(_polymer)] | None = key(
        None, "Takes the window from the thesis's table. Default: `sample.material`"
    )
    lower_temperature: Temperature = key(UNSET, "The sheet is ready once all of it has reached this")
    upper_temperature: Temperature = key(UNSET, "It overheats once any of it reaches this")


class Simulation(TimeSimulation):
    layers: Annotated[int, Field(strict=True, ge=2, le=MOST_LAYERS)] | None = key(
        None, "This many evenly spaced nodes, one on each face; the thesis has 5. Default: a converged mesh"
    )
    compare_erfc: StrictBool = key(False, "Adds the thesis's erfc model as `erfc_surface_top` and `erfc_midplane`")


class Probe(Section):
    name: SeriesName = key(..., "The name of its series")
    depth: Annotated[float, length(0.5, 1e-3, positive=False)] = key(UNSET, "Its depth under the top face")
    zone: Pair | None = key(None, "`[column, row]`, from 1. Default: the mean over all zones")
    x: Offset = key(UNSET, "With `y`, picks the zone that holds this point")
    y: Offset = key(UNSET, "With `x`, picks the zone that holds this point")


class SheetConfig(Config):
    short_key_sections = ("sample", "surroundings")
    main_keys = (
        "sample.material",
        "sample.thickness",
        "sample.initial_temperature",
        "heaters.top.incident_flux",
        "heaters.top.on",
        "surroundings.temperature",
    )
    optional_keys = ("recording.camera_side", "fit.window.time")

    sample: Sample = Sample()
    heaters: Heaters = Heaters()
    coating: Coating | None = None
    substrate: Substrate | None = None
    surroundings: Surroundings = Surroundings()
    surface: Surface = Surface()
    forming: Forming = Forming()
    simulation: Simulation = Simulation()
    probe: Annotated[tuple[Probe, ...], Field(max_length=MOST_PROBES)] = ()

    @property
    def banks(self) -> dict[str, Bank]:
        return {side: bank for side in SIDES if (bank := getattr(self.heaters, side))}

    @property
    def layers(self) -> dict[str, Sample | Substrate]:
        return {"sample": self.sample, "substrate": self.substrate} if self.substrate else {"sample": self.sample}

    @property
    def free_sides(self) -> list[str]:
        """The faces whose temperature is not given."""
        return [side for side in SIDES if not self.surface.states(f"temperature_{side}")]

    @property
    def window(self) -> tuple[float, float]:
        """The lower and upper forming temperature, each ``UNSET`` if there is none."""
        lower, upper = FORMING_WINDOWS.get(self.forming.polymer or self.sample.material or "", (UNSET, UNSET))
        return (
            first_given(self.forming.lower_temperature, lower + ZERO_CELSIUS),
            first_given(self.forming.upper_temperature, upper + ZERO_CELSIUS),
        )

    def is_coated(self, side: str) -> bool:
        """Return whether a face has the coating. The sheet's front is its top."""
        return bool(self.coating and self.coating.covers("front" if side == "top" else "back"))

    def emissivity_key(self, side: str) -> str:
        return "coating.emissivity" if self.is_coated(side) and self.has("coating.emissivity") else "sample.emissivity"

    def emissivity(self, side: str) -> float:
        return float(value_at(self, self.emissivity_key(side)))

    def absorptivity(self, side: str) -> float:
        return first_given(self.sample.absorptivity, self.emissivity(side))

    @property
    def side_in_view(self) -> str:
        """The face that a camera sees. If the frames stand for a probe, it is the face nearest to that probe."""
        region = self.recording.columns.get("region", "").casefold()
        lower = [probe.name.casefold() for probe in self.probe if probe.depth > self.sample.thickness / 2]
        return "bottom" if self.recording.camera_side == "back" or region in ("surface_bottom", *lower) else "top"

    def scene(self) -> dict[str, float]:
        side = self.side_in_view
        return {
            "emissivity": self.stated(self.emissivity_key(side)),
            "reflected_temperature": self.stated("surroundings.wall_temperature", "surroundings.temperature"),
            "air_temperature": self.stated(f"surroundings.temperature_{side}", "surroundings.temperature"),
        }

    def usual_scene(self) -> dict[str, float]:
        return {"emissivity": self.sample.emissivity, "reflected_temperature": self.surroundings.walls}

    @model_validator(mode="after")
    def _agree(self) -> Self:
        from irthermo._models.sheet.validation import check_consistency  # which imports this module

        filled = with_values(self, layer_defaults(self, "coating")) if self.coating else self
        if self.sample.material and not self.sample.has_built_in_curves:
            estimated = ["sample.conductivity"] if self.fit.estimate is None else self.named_estimates
            filled = with_values(filled, unstated_properties(self, self.sample.material, estimated))
        check_consistency(filled)
        return filled
