"""The film model, as the rest of the package sees it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import xarray as xr

from irthermo._config.unknowns import Unknown, require
from irthermo._core.arrays import Array
from irthermo._core.drawing import Panel
from irthermo._core.errors import ConfigError, Notice, listed
from irthermo._core.files import bundled
from irthermo._core.unset import given
from irthermo._io.recording import Recording
from irthermo._measurement.measurement import Measurement
from irthermo._measurement.tables.columns import MeasuredTable
from irthermo._models.film.figures import PANELS
from irthermo._models.film.measuring import from_plan, from_recording, from_table
from irthermo._models.film.parameters import drying_of, series_solver
from irthermo._models.film.schema import UNITS, FilmConfig
from irthermo._models.film.start import other_minima, searched_start
from irthermo._schema.curves import CurveSetting
from irthermo._schema.keys import value_at, with_values
from irthermo.modeling._model import Data
from irthermo.modeling._observation import BestFit, Refit
from irthermo.modeling._series_model import SeriesModel, SeriesObservation, Solver
from irthermo.physics._curves import evaluate
from irthermo.physics._drying.problem import FITTING

_RADIATION = {
    "spectral": "band by band through the spectrum of water that Hale and Querry measured",
    "effective": "in one band for the heater and one for the film's own radiation, with mean coefficients",
    "published": "in one band and with no walls, as printed",
}


class FilmModel(SeriesModel[FilmConfig]):
    """The film's solver is imported only when it is needed, since it imports numba."""

    schema = FilmConfig
    references = (
        "J. J. Chen and J. D. Lin, A theoretical model for the nongray radiation drying of polyvinylalcohol/water "
        "solutions, Drying Technology 22 (2004) 853, doi:10.1081/DRT-120034267.",
    )
    sample_folder = bundled("samples") / "film"
    misfit_causes = (
        "the diffusivity's constants, the film's thickness and water at the start, the substrate, the air's "
        "temperature and humidity, a heater that warms up or cycles, the clock's zero, or a balance's area and tare"
    )

    def simulate(self, config: FilmConfig) -> xr.Dataset:
        from irthermo._models.film.simulation import simulate

        require(config, ["simulation.duration"], " to simulate")
        _require_flux(config, ())
        return simulate(config)

    def figures(self, dataset: xr.Dataset) -> dict[str, Panel]:
        return PANELS

    def equation(self, config: FilmConfig) -> str:
        return (
            "∂u/∂t = −∂F/∂ξ,   with  F = −D(φ, T) ∂φ/∂ξ\n"
            "(ρ_w c_w u + ρ_p c_p) ∂T/∂t = −∂(H + q)/∂ξ − ρ_w c_w F ∂T/∂ξ,   with  H = −k / (1 + u) ∂T/∂ξ\n"
            "At the surface:  j = h_m (a P_s − P_a),  F = −j / ρ_w  and  H = h (T_air − T) − j L\n"
            "ξ is the volume of polymer per area above a point, u the volume of water (w) per volume of polymer (p), "
            "and φ = u / (1 + u). q is the radiant flux, h the convection, h_m the mass-transfer coefficient, L the "
            "latent heat and a the water's activity. P_s and P_a are the vapour pressures at saturation and in the air."
        )

    def method(self, config: FilmConfig) -> str:
        unknown = config.placeholders(fitting=True)
        return (
            "The sample is a film of polymer and water on an opaque, conducting substrate, after Chen and Lin (2004). "
            "Heat and water move through its depth, and it shrinks as water evaporates into the air. The diffusivity "
            "depends on water and temperature, and the activity is Flory and Huggins's. Radiation is followed by the "
            f"P3 approximation, {_RADIATION[config.simulation.radiation]}. The model is verified against closed forms "
            "and another solver, but has not been checked against a measurement."
            + (f" The values of {listed(unknown)} are placeholders, and were not measured." if unknown else "")
        )

    def default_estimates(self, config: FilmConfig) -> Sequence[str]:
        if config.heater.flux:
            return "convection", "absorptivity", "mass_transfer_coefficient"
        return "convection", "mass_transfer_coefficient"

    def units(self, config: FilmConfig) -> dict[str, str]:
        return dict(UNITS)

    def _solver(self, config: FilmConfig, names: Sequence[str]) -> Solver:
        return series_solver(FITTING, names)

    def _from_recording(self, config: FilmConfig, recording: Recording) -> Measurement:
        return from_recording(config, recording)

    def _from_table(self, config: FilmConfig, table: MeasuredTable) -> Measurement:
        return from_table(config, table)

    def _from_plan(self, config: FilmConfig, points: Array, noise: Mapping[str, object]) -> Measurement:
        return from_plan(config, points, noise)

    def _check_estimates(self, config: FilmConfig, keys: Sequence[str]) -> None:
        _require_flux(config, keys)

    def _guesses(self, config: FilmConfig, keys: Sequence[str]) -> dict[str, float]:
        from irthermo.physics._drying.radiation import water_coefficients

        air, (absorbing, emitting) = config.surroundings, water_coefficients(drying_of(config))
        following = {
            "sample.initial_temperature": config.initial_temperature,
            "sample.absorption_coefficient": absorbing,
            "sample.emission_coefficient": emitting,
            "surroundings.wall_temperature": float(evaluate(air.walls, 0.0)),
            "surroundings.mass_transfer_coefficient": float(evaluate(air.mass_transfer, 0.0)),
        }
        return {
            key: following[key]
            for key in keys
            if key in following and not isinstance(value := value_at(config, key), CurveSetting) and not given(value)
        }

    def _assumed(self, config: FilmConfig) -> Sequence[str]:
        sample = ("thickness", "water_fraction", "interaction_parameter", "emissivity")
        return [
            *(f"sample.{name}" for name in sample),
            *config.placeholders(),
            *(f"substrate.{name}" for name in ("thickness", "density", "specific_heat", "back_convection")),
            *(f"surroundings.{name}" for name in ("temperature", "convection", "humidity_ratio")),
            *(("sample.absorptivity", "heater.temperature") if config.heater.flux else ("heater.flux",)),
            *(("sample.tare",) if given(config.sample.area) else ()),
        ]

    def observe(self, config: FilmConfig, data: Data, unknowns: Sequence[Unknown]) -> SeriesObservation:
        observation = super().observe(config, data, unknowns)
        start = searched_start(with_values(config, observation.start), unknowns, observation.readings)
        return replace(observation, start={**observation.start, **start})

    def diagnose(self, fitted: FilmConfig, observation: SeriesObservation) -> list[Notice]:
        from irthermo._models.film.diagnostics import warnings_until
        from irthermo._models.film.placeholders import in_fit

        keys, readings = observation.stated.placeholders(fitting=True), observation.readings
        notices = warnings_until(fitted, float(readings.axis.max()))
        return notices + in_fit(fitted, keys, readings, partial(self.predict, observation=observation))

    def compare(self, fit: BestFit, observation: SeriesObservation, refit: Refit) -> list[Notice]:
        return other_minima(observation.unknowns, fit, refit)


def _require_flux(config: FilmConfig, estimated: Sequence[str]) -> None:
    if config.has("heater.on") and not config.has("heater.flux") and "heater.flux" not in estimated:
        raise ConfigError("heater.on has no effect without heater.flux. Add that, or leave this out.")


MODEL = FilmModel()
