"""The keys of ``model = "film"``."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from irthermo._config.common import AnyCase, Config, TimeSimulation
from irthermo._config.quantities import CONVECTION, Conductivity, Convection, Density, Pulses, SpecificHeat
from irthermo._core.errors import ConfigError
from irthermo._core.unset import UNSET, first_given, given
from irthermo._models.film.spectra import read_spectrum
from irthermo._schema.curves import CurveKey, CurveSetting, scaled
from irthermo._schema.sections import FRACTION, TEMPERATURE, File, Fraction, Quantity, Section, Temperature, key, length
from irthermo.physics._curves import evaluate

# The axis, and each series that can be measured.
UNITS = {
    "time": "s",
    "surface_temperature": "K",
    "substrate_temperature": "K",
    "mass": "kg/m^2",
    "thickness": "m",
    "drying_rate": "kg/(m^2 s)",
    "water_fraction": "",
    "surface_water_fraction": "",
    "absorbed_flux": "W/m^2",
}
# The defaults that were fitted to nothing, each with a factor by which a real coating's value may well differ.
PLACEHOLDERS = {
    "sample.mass_diffusivity": 0.1,
    "sample.dry_mass_diffusivity": 0.1,
    "sample.plasticization": 0.5,
    "sample.activation_energy": 1.5,
    "sample.polymer_absorption_coefficient": 0.2,
}
# The paper's mass-transfer coefficient [kg/(m² s Pa)] over its convection coefficient [W/(m² K)].
_MASS_PER_HEAT_TRANSFER = 1.7e-7 / 30
_UNDER_ONE = replace(FRACTION, maximum=0.999999)


def _in_joules(raw: object) -> object:
    if isinstance(raw, int | float) and 1 < raw < 500:
        raise ValueError(f'a bare number is SI, and {raw:g} J/mol looks like a forgotten unit. Write "{raw:g} kJ/mol".')
    return raw


WaterFraction = Annotated[float, replace(_UNDER_ONE, positive=True)]
MassDiffusivity = Annotated[float, Quantity("m^2/s", 0, 1e-2, True, (0, 1e-3), ("um^2/s",), 1e-10)]
Absorption = Annotated[float, Quantity("1/m", 0, 1e12, typical=1e4)]
AirTemperature = Annotated[float | CurveSetting, CurveKey("time", TEMPERATURE)]


class Sample(Section):
    material: Annotated[Literal["pva-water"], AnyCase] = key("pva-water", "Poly(vinyl alcohol) in water: the defaults")
    thickness: Annotated[float, length(0.0199, 2.5e-4)] = key(2.5e-4, "The thickness of the wet film at time 0")
    water_fraction: WaterFraction = key(0.95, "Water's share of the mass at time 0")
    initial_temperature: Temperature = key(
        UNSET, "The temperature of film and substrate at time 0. Default: the air's at time 0"
    )
    water_density: Density = key(997.0, "The density of pure water")
    polymer_density: Density = key(1270.0, "The density of the dry polymer")
    water_specific_heat: SpecificHeat = key(4180.0, "The specific heat of pure water")
    polymer_specific_heat: SpecificHeat = key(1500.0, "The specific heat of the dry polymer")
    water_conductivity: Conductivity = key(0.604, "The conductivity of pure water")
    polymer_conductivity: Conductivity = key(0.169, "The conductivity of the dry polymer")
    latent_heat: Annotated[float, Quantity("J/kg", 0, 1e8, False, (1e4, 1e8), ("kJ/kg", "MJ/kg"), 2.4e6)] = key(
        UNSET, "A constant heat of evaporation. Default: water's, which falls as it warms"
    )
    mass_diffusivity: MassDiffusivity = key(1e-10, "Water's diffusivity in the dilute solution at 25 °C. A placeholder")
    dry_mass_diffusivity: MassDiffusivity = key(1e-14, "Water's diffusivity in the dry polymer at 25 °C. A placeholder")
    plasticization: Annotated[float, Quantity("", 0, 1e6)] = key(
        5.0, "How fast a little water raises the diffusivity. A placeholder"
    )
    activation_energy: Annotated[float, Quantity("J/mol", 0, 5e5, typical=1e4), BeforeValidator(_in_joules)] = key(
        27200.0, "The activation energy of the diffusivity. A placeholder"
    )
    interaction_parameter: Annotated[float, Quantity("", -10, 10, typical=0.5)] = key(
        0.494, "Flory and Huggins's χ, which sets the water's activity"
    )
    absorptivity: Fraction = key(0.906, "The share of the heater's flux that enters the film")
    emissivity: Fraction = key(0.906, "The emissivity of a thick film, for its radiation to the walls and for counts")
    internal_reflectivity: Annotated[float, _UNDER_ONE] = key(
        0.448, "The surface's reflectivity for diffuse light from inside"
    )
    absorption_coefficient: Absorption = key(
        UNSET, "Water's coefficient for the heater's light; not with `\"spectral\"`. Default: the mean of its spectrum"
    )
    emission_coefficient: Absorption = key(
        UNSET,
        "Water's coefficient for the film's own radiation; not with `\"spectral\"`. Default: the mean of its spectrum",
    )
    polymer_absorption_coefficient: Absorption = key(
        5e4, 'The absorption coefficient of the dry polymer; in `"spectral"`, from 2.7 µm up. A placeholder'
    )
    spectrum: File | None = key(
        None, 'A `wavelength`, `absorption_coefficient` table in its place, for `"spectral"` radiation'
    )
    area: Annotated[float, Quantity("m^2", 0, 1e4, True, (0, 2), ("cm^2", "mm^2"), 5e-3)] = key(
        UNSET, "The area of the film on a balance, for a mass that is logged in grams"
    )
    tare: Annotated[float, Quantity("kg", -1e4, 1e4, False, (-1, 1), ("g",), 1e-3)] = key(
        0.0, "What that balance would read without the film"
    )


class Substrate(Section):
    thickness: Annotated[float, length(0.099, 1e-3)] = key(
        1e-3, "The thickness of the opaque plate or web under the film"
    )
    density: Density = key(2707.0, "Its density. The default is aluminium's")
    specific_heat: SpecificHeat = key(896.0, "Its specific heat. The default is aluminium's")
    conductivity: Conductivity = key(204.0, "Its conductivity. The default is aluminium's")
    emissivity: Fraction = key(0.503, "The emissivity of its face under the film; it reflects the rest")
    back_convection: Convection = key(
        0.0, "The heat transfer coefficient from its back to the air, with any radiation included"
    )


class Heater(Section):
    flux: Annotated[float | CurveSetting, CurveKey("time", Quantity("W/m^2", 0, 1e9, typical=1e3))] = key(
        0.0, "The flux that falls on the film while the heater is on, on top of the walls' radiation"
    )
    temperature: Temperature = key(1449.0, "The temperature of the emitter. It sets only the spectrum")
    on: Pulses | None = key(None, "When the heater is on, as `[[start, stop], ...]`. Default: always")


class Surroundings(Section):
    temperature: AirTemperature = key(300.0, "The temperature of the air")
    wall_temperature: AirTemperature = key(UNSET, "The temperature of what the film radiates to. Default: the air's")
    convection: Annotated[float | CurveSetting, CurveKey("time", CONVECTION)] = key(
        30.0, "The convection coefficient at the film's surface"
    )
    mass_transfer_coefficient: Annotated[
        float | CurveSetting, CurveKey("time", Quantity("kg/(m^2 s Pa)", 0, 1, False, (0, 1e-3), typical=2e-8))
    ] = key(UNSET, "Evaporation per difference of vapour pressure. Default: 1.7e-7 × `convection` / 30")
    humidity_ratio: Annotated[
        float | CurveSetting, CurveKey("time", Quantity("", 0, 1e3, False, (0, 2), ("g/kg",), 0.005))
    ] = key(0.0047, 'Mass of vapour per mass of dry air, such as `"8 g/kg"`. Not the relative humidity')
    pressure: Annotated[float, Quantity("Pa", 0, 1e8, True, (2000, 1e8), ("bar", "kPa", "hPa"), 101325)] = key(
        101325.0, "The pressure of the air"
    )

    @property
    def walls(self) -> float | CurveSetting:
        stated = self.wall_temperature
        return stated if isinstance(stated, CurveSetting) or given(stated) else self.temperature

    @property
    def mass_transfer(self) -> float | CurveSetting:
        stated, convection = self.mass_transfer_coefficient, self.convection
        if isinstance(stated, CurveSetting) or given(stated):
            return stated
        return scaled(convection, _MASS_PER_HEAT_TRANSFER)


class Simulation(TimeSimulation):
    radiation: Annotated[Literal["spectral", "effective", "published"], AnyCase] = key(
        "spectral",
        "How radiation is followed: band by band; in two bands with mean coefficients; or in one, as printed",
    )
    target_water_fraction: WaterFraction = key(0.1, "The film counts as dry at this share of water by mass")


class FilmConfig(Config):
    short_key_sections = ("sample", "surroundings")
    main_keys = (
        "sample.thickness",
        "sample.water_fraction",
        "sample.area",
        "sample.tare",
        "heater.flux",
        "heater.on",
        "surroundings.temperature",
        "surroundings.humidity_ratio",
    )
    optional_keys = ("recording.table", "fit.window.time")

    sample: Sample = Sample()
    substrate: Substrate = Substrate()
    heater: Heater = Heater()
    surroundings: Surroundings = Surroundings()
    simulation: Simulation = Simulation()

    @property
    def initial_temperature(self) -> float:
        return first_given(self.sample.initial_temperature, float(evaluate(self.surroundings.temperature, 0.0)))

    def placeholders(self, *, fitting: bool = False) -> list[str]:
        """Return the placeholder keys that are left at their defaults."""
        known = self.states_or_estimates if fitting else self.has
        replaced = ["sample.polymer_absorption_coefficient"] if self.sample.spectrum else []
        return [key for key in PLACEHOLDERS if not known(key) and key not in replaced]

    def scene(self) -> dict[str, float]:
        return {
            "emissivity": self.stated("sample.emissivity"),
            "reflected_temperature": _steady(self.stated("surroundings.wall_temperature", "surroundings.temperature")),
            "air_temperature": _steady(self.stated("surroundings.temperature")),
        }

    def usual_scene(self) -> dict[str, float]:
        return {"emissivity": self.sample.emissivity, "reflected_temperature": _steady(self.surroundings.walls)}

    @model_validator(mode="after")
    def _agree(self) -> Self:
        self._check_keys()
        if self.sample.spectrum:
            read_spectrum(self.sample.spectrum)
        return self

    def _check_keys(self) -> None:
        """Refuse keys that contradict each other or that would be ignored."""
        used, spectral = self.states_or_estimates, self.simulation.radiation == "spectral"
        for mean in ("sample.absorption_coefficient", "sample.emission_coefficient"):
            if spectral and used(mean):
                raise ConfigError(
                    f'{mean} has no effect with simulation.radiation = "spectral", which takes water\'s spectrum. '
                    'Leave it out, or set simulation.radiation = "effective".'
                )
        if self.sample.spectrum and not spectral:
            raise ConfigError('sample.spectrum needs simulation.radiation = "spectral". Set that, or leave this out.')
        if self.sample.spectrum and used("sample.polymer_absorption_coefficient"):
            raise ConfigError("sample.spectrum replaces sample.polymer_absorption_coefficient. Keep one.")
        if used("sample.tare") and not used("sample.area"):
            raise ConfigError("sample.tare has no effect without sample.area. Add that, or leave this out.")


def _steady(value: float | CurveSetting) -> float:
    """Return a constant, or ``UNSET`` for a curve, since a camera's correction takes one temperature for a whole
    recording.
    """
    return UNSET if isinstance(value, CurveSetting) else value
