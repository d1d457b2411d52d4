"""The fiber model, as the rest of the package sees it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import xarray as xr

from irthermo._config.unknowns import Unknown
from irthermo._core.drawing import Panel
from irthermo._core.errors import FitError, Notice
from irthermo._core.files import bundled
from irthermo._io.recording import Recording
from irthermo._measurement.frames.scene import is_radiometric
from irthermo._measurement.measurement import Measurement
from irthermo._measurement.tables.columns import MeasuredTable
from irthermo._models.fiber import measuring
from irthermo._models.fiber.diagnostics import about_fit, about_line
from irthermo._models.fiber.figures import panels
from irthermo._models.fiber.identifiability import (
    check_emissivity,
    check_estimates_can_be_measured,
    check_profile,
    without_ceiling,
)
from irthermo._models.fiber.one_sided_bounds import one_sided_bounds
from irthermo._models.fiber.schema import FiberConfig
from irthermo._models.fiber.simulation import simulate
from irthermo._models.fiber.solver import solve
from irthermo._models.fiber.start import searched_start
from irthermo._schema.curves import CurveSetting
from irthermo._schema.keys import with_values
from irthermo.modeling._model import Data
from irthermo.modeling._observation import BestFit, Refit
from irthermo.modeling._series_model import SeriesModel, SeriesObservation, Solver


class FiberModel(SeriesModel[FiberConfig]):
    schema = FiberConfig
    references = (
        "M. Sweetland, Nozzle analysis and heat transfer model for spray cooling of glass fibers, S.M. thesis, MIT "
        "(1998).",
    )
    sample_folder = bundled("samples") / "fiber"
    difference_step = 1e-4
    misfit_causes = (
        "where the positions start, the air's temperature, a specific heat that falls as the glass cools, where the "
        "spray begins and ends, a draught, or a picture's fill, emissivity and background"
    )

    def simulate(self, config: FiberConfig) -> xr.Dataset:
        return simulate(config)

    def figures(self, dataset: xr.Dataset) -> dict[str, Panel]:
        return panels(dataset)

    def default_estimates(self, config: FiberConfig) -> Sequence[str]:
        return ("convection_factor" if config.layered else "convection", "initial_temperature")

    def units(self, config: FiberConfig) -> dict[str, str]:
        return {"position": "m", "temperature": "K"} | ({"air_temperature": "K"} if config.cell else {})

    def _solver(self, config: FiberConfig, names: Sequence[str]) -> Solver:
        return lambda trial, positions: solve(trial, positions).series

    def _check_estimates(self, config: FiberConfig, keys: Sequence[str]) -> None:
        fixed = "surroundings.convection" in keys and config.layered
        check_estimates_can_be_measured(
            with_values(config, {"surroundings.convection": 1.0}) if fixed else config, keys
        )
        config.require_keys(keys, ", or name it in fit.estimate")

    def _from_table(self, config: FiberConfig, table: MeasuredTable) -> Measurement:
        measurement = super()._from_table(config, table)
        measurement = measurement.updated(*without_ceiling(measurement.readings))
        check_profile(measurement.readings, table.name)
        return measurement

    def _from_recording(self, config: FiberConfig, recording: Recording) -> Measurement:
        measurement = measuring.measure(config, recording.reader)
        check_profile(measurement.readings, recording.name)
        return measurement

    def observe(self, config: FiberConfig, data: Data, unknowns: Sequence[Unknown]) -> SeriesObservation:
        reader = data.reader if isinstance(data, Recording) else None
        if reader:
            config = measuring.with_starts(config, reader, [item.key for item in unknowns])
        observation = super().observe(config, data, unknowns)
        start = searched_start(partial(self.predict, observation=observation), observation)
        if reader and measuring.is_taken_as_black(config, reader):
            start["recording.emissivity"] = 1.0
            observation = replace(observation, assumed=[*observation.assumed, "recording.emissivity"])
        # Counts show the emissivity directly, unless the camera has one of its own.
        if not (reader and is_radiometric(config, reader)) or config.has("recording.emissivity"):
            check_emissivity(config, start, observation.readings)
        return replace(observation, start=start)

    def compare(self, fit: BestFit, observation: SeriesObservation, refit: Refit) -> list[Notice]:
        return one_sided_bounds(observation.stated, observation.unknowns, fit, refit)

    def plan(self, config: FiberConfig, unknowns: Sequence[Unknown]) -> SeriesObservation:
        observation = super().plan(config, unknowns)
        check_emissivity(config, observation.start, observation.readings)
        return observation

    def _assumed(self, config: FiberConfig) -> Sequence[str]:
        keys = [f"sample.{name}" for name in ("initial_temperature", "density", "specific_heat", "emissivity")]
        keys.append("surroundings.temperature")
        if config.layered and "surroundings.convection" not in config.named_estimates:
            keys += ["surroundings.convection_factor", "surroundings.conductivity_at"]
            keys += ["spray.start", "spray.evaporation"] if config.spray else []
        return keys

    def diagnose(self, fitted: FiberConfig, observation: SeriesObservation) -> Sequence[Notice]:
        if fitted.sample.initial_temperature <= fitted.surroundings.temperature:
            raise FitError(
                "the best fit has a fiber that is no hotter than the air. Check surroundings.temperature, and the "
                "unit of the readings.",
                "no-heating",
            )
        points, keys = observation.readings.axis.to_numpy(), [item.key for item in observation.unknowns]
        return [*about_line(fitted, solve(fitted, points).series), *about_fit(fitted, points, keys)]

    def equation(self, config: FiberConfig) -> str:
        return (
            "ρ c a U dT/dx = −2 h (T − T_air) − 2 ε σ (T⁴ − T_air⁴)\n"
            "ρ is the fiber's density, c its specific heat, a its radius, U its speed and ε its emissivity. "
            + (
                "h = f k_air / (a β), where f is the convection factor and a (e^β − 1) is the thickness of the thermal "
                "layer, from eq. 4.37 and 4.38 of the thesis."
                if config.layered
                else "h is the convection."
            )
        )

    def method(self, config: FiberConfig) -> str:
        curve = isinstance(config.sample.specific_heat, CurveSetting)
        parts = [
            "The fiber moves steadily from the bushing, with one diameter and one temperature across it "
            f"(Sweetland, 1998). Its specific heat {'follows a curve in temperature' if curve else 'is constant'}, and "
            "it radiates as a gray body to walls at the air's temperature."
        ]
        if config.layered:
            parts.append(
                "Convection follows from laminar velocity and thermal boundary layers in still air, by the "
                "Karman-Pohlhausen method with local air properties; the air's conductivity is taken at the "
                f"{config.surroundings.conductivity_at} temperature."
            )
            if config.spray:
                parts.append(
                    f"Droplets evaporate in the layers by {config.spray.evaporation} theory. They keep their size, "
                    "never touch the glass, and leave the air dry."
                )
        else:
            air = "that flows with the fiber through a cell, and warms" if config.cell else "of constant temperature"
            parts.append(f"Convection has a fixed coefficient, to air {air}.")
            parts += ["The spray only adds to that air's heat capacity."] if config.spray else []
        return " ".join([*parts, "The model has not been checked against a measurement."])


MODEL = FiberModel()
