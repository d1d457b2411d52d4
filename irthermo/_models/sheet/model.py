"""The sheet model, as the rest of the package sees it."""

from collections.abc import Sequence
from dataclasses import replace

import xarray as xr

from irthermo._config.unknowns import Unknown, require
from irthermo._core.drawing import Panel
from irthermo._core.errors import Notice, listed
from irthermo._core.files import bundled
from irthermo._core.unset import given
from irthermo._io.recording import Recording
from irthermo._measurement.measurement import Measurement
from irthermo._models.sheet import estimating
from irthermo._models.sheet.figures import panels
from irthermo._models.sheet.parameters import layer_of
from irthermo._models.sheet.schema import SERIES, SheetConfig
from irthermo._models.sheet.validation import require_all
from irthermo._schema.curves import CurveSetting
from irthermo.modeling._model import Data
from irthermo.modeling._series_model import SeriesModel, SeriesObservation, Solver
from irthermo.physics._layers import PROPERTIES


class SheetModel(SeriesModel[SheetConfig]):
    """The solver is imported only when it is needed, since it loads numba."""

    schema = SheetConfig
    references = (
        "S. A. Khan, Improved mathematical model for sheet reheat phase in thermoforming process, M.A.Sc. thesis, "
        "Concordia University (2009).",
    )
    sample_folder = bundled("samples") / "sheet"
    misfit_causes = (
        "the initial temperature, the probes' depths, the heaters' switch times or a slow warm-up, air that changes "
        "its temperature, properties that change with temperature, or light that is absorbed in depth"
    )

    def simulate(self, config: SheetConfig) -> xr.Dataset:
        require_all(config, " to simulate")
        require(config, ["simulation.duration"], " to simulate")
        times = config.simulation.times()
        from irthermo._models.sheet.simulation import simulated

        return simulated(config, times)

    def units(self, config: SheetConfig) -> dict[str, str]:
        return {"time": "s"} | dict.fromkeys([*SERIES, *(probe.name for probe in config.probe)], "K")

    def _solver(self, config: SheetConfig, names: Sequence[str]) -> Solver:
        estimating.check_start(config)
        from irthermo._models.sheet.solver import SheetSolver

        solve = SheetSolver()
        return lambda trial, times: solve(trial, times).series

    def observe(self, config: SheetConfig, data: Data, unknowns: Sequence[Unknown]) -> SeriesObservation:
        observation = super().observe(config, data, unknowns)
        estimating.check_heating(observation.readings)
        return replace(observation, start=estimating.responsive_start(config, observation.start))

    def default_estimates(self, config: SheetConfig) -> Sequence[str]:
        return estimating.default_estimates(config)

    def _check_estimates(self, config: SheetConfig, keys: Sequence[str]) -> None:
        estimating.check_estimates(config, keys)

    def _guesses(self, config: SheetConfig, keys: Sequence[str]) -> dict[str, float]:
        return estimating.guesses(config, keys)

    def _assumed(self, config: SheetConfig) -> Sequence[str]:
        return estimating.assumed(config)

    def diagnose(self, fitted: SheetConfig, observation: SeriesObservation) -> Sequence[Notice]:
        from irthermo._models.sheet.diagnostics import solution_warnings
        from irthermo._models.sheet.solver import SheetSolver

        points, keys = observation.readings.axis.to_numpy(), [item.key for item in observation.unknowns]
        about_fit = [*estimating.contradictions(fitted), *estimating.late_clock(fitted, points)]
        return [*solution_warnings(fitted, SheetSolver()(fitted, points), keys), *about_fit]

    def _from_recording(self, config: SheetConfig, recording: Recording) -> Measurement:
        from irthermo._measurement.frames.region_mean import region_series

        name, notices = estimating.series_in_view(config)
        measurement = region_series(config, recording, name)
        return measurement.updated(measurement.readings, notices)

    def derived(self, config: SheetConfig) -> dict[str, tuple[float, str]]:
        sample = config.sample
        varies = any(isinstance(getattr(sample, name), CurveSetting) for name in PROPERTIES)
        if varies or given(sample.glass_transition_temperature):
            return {}
        return {"diffusivity": (layer_of(sample).diffusivity(sample.initial_temperature), "m^2/s")}

    def figures(self, dataset: xr.Dataset) -> dict[str, Panel]:
        return panels(dataset)

    def equation(self, config: SheetConfig) -> str:
        return (
            "ρ(T) c(T) ∂T/∂t = ∂/∂z (k(T) ∂T/∂z) + κ Q_top exp(−κ z) + κ Q_bottom exp(−κ (L − z))\n"
            "Q = σ ε_eff Σ F_j (T_j⁴ − T_face⁴) from a bank, with 1/ε_eff = 1/ε_heater + 1/a − 1; or a stated flux\n"
            "Heat into each face: h (T_air − T_face) + σ ε (1 − Σ F_j) (T_wall⁴ − T_face⁴)\n"
            "ρ is the density, c the specific heat, k the conductivity, L the thickness, a the absorptivity, ε the "
            "emissivity, h the convection of one face, and F_j the view factor to heater zone j. κ is the absorption "
            "coefficient. Without one, all of Q enters at the face."
        )

    def method(self, config: SheetConfig) -> str:
        from irthermo._models.sheet.diagnostics import FLAT_PLATE, uses_thesis_plate

        sample, layers, free = config.sample, config.simulation.layers, config.free_sides
        zones = sample.zones[0] * sample.zones[1]
        varying = [
            name.replace("_", " ")
            for name in PROPERTIES
            if isinstance(getattr(sample, name), CurveSetting)
            or (name == "conductivity" and given(sample.glass_transition_temperature))
        ]
        absorbed = "in depth, by Beer and Lambert's law" if given(sample.absorption_coefficient) else "at the face"
        walls = "radiates to the walls" if config.surroundings.radiation else "none with the walls"
        sentences = {
            "The sample is a sheet of fixed thickness that conducts heat through its depth only (Khan, 2009).": True,
            f"Its {zones} zones exchange no heat.": zones > 1,
            f"Temperature changes its {listed(varying)}." if varying else "Its properties are constant.": True,
            "Since its density changes and its thickness does not, its mass is not conserved.": "density" in varying,
            FLAT_PLATE: uses_thesis_plate(config),
            f"The heaters switch instantly, and their radiation is absorbed {absorbed}.": config.banks,
            "It has an opaque coating, whose outer face absorbs, emits and is the surface there.": config.coating,
            "A contact resistance lies between the layers.": any(
                layer and layer.contact_resistance for layer in (config.coating, config.substrate)
            ),
            "It lies on an opaque substrate, whose far face is the bottom face.": config.substrate,
            f"A free face exchanges heat with the air by a constant coefficient, and {walls}.": free,
            "A face with a known temperature follows it exactly.": len(free) < 2,
            f"The depth has {layers} evenly spaced nodes, as stated; the error of that mesh is not checked.": layers,
        }
        return " ".join(sentence for sentence, applies in sentences.items() if applies)


MODEL = SheetModel()
