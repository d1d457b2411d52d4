"""The rod model, as the rest of the package sees it."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from irthermo import Notice
from irthermo._core.files import bundled
from irthermo._models.rod.method import method_of
from irthermo._models.rod.parameters import Array, check_needed, cross_section, heat_capacity, radiation, rod_of
from irthermo._models.rod.schema import RodConfig
from irthermo._models.rod.simulation import Camera, simulated
from irthermo.modeling import BestFit, Model, Observation, Refit, Unknown, given, require

if TYPE_CHECKING:
    from irthermo._models.rod.observation import RodObservation


class RodModel(Model[RodConfig]):
    schema = RodConfig
    references = ("A. J. Ångström, Ann. Phys. Chem. 114 (1861) 513.",)
    sample_folder = bundled("samples") / "rod"
    misfit_causes = (
        "the probe positions or the pixel scale and source position, reflection from the far end, conduction into the "
        "air, and that the window begins beyond the source"
    )

    def simulate(self, config: RodConfig) -> xr.Dataset:
        return simulated(config)

    def default_estimates(self, config: RodConfig) -> Sequence[str]:
        sample, surroundings, is_known = config.sample, config.surroundings, given(heat_capacity(config))
        conduction = (
            "conductivity"
            if given(sample.conductivity) or (is_known and not given(sample.diffusivity))
            else "diffusivity"
        )
        if surroundings.vacuum and given(sample.emissivity) and not given(surroundings.loss_rate):
            return [conduction]
        by_area = given(surroundings.convection) or (
            is_known and not (given(surroundings.loss_rate) or surroundings.vacuum)
        )
        return [conduction, "convection" if by_area else "loss_rate"]

    def observe(self, config: RodConfig, data: Any, unknowns: Sequence[Unknown]) -> Observation:
        from irthermo._models.rod.measuring import observed

        keys = [item.key for item in unknowns]
        check_needed(config, keys, ", or add it to fit.estimate")
        require(config, [key for key in keys if key.startswith(("recording.", "source."))], " as a starting guess")
        return observed(config, data, unknowns)

    def plan(self, config: RodConfig, unknowns: Sequence[Unknown]) -> Observation:
        from irthermo._models.rod.planning import planned

        keys = [item.key for item in unknowns]
        config.check_keys(keys)
        require(config, keys, " to plan a measurement")
        return planned(config)

    def predict(self, config: RodConfig, observation: "RodObservation") -> Array:
        return observation.predict(config)

    def diagnose(self, fitted: RodConfig, observation: "RodObservation") -> Iterator[Notice]:
        from irthermo._models.rod.diagnostics import doubts_about

        return doubts_about(observation)

    def compare(self, fit: BestFit, observation: "RodObservation", refit: Refit) -> list[Notice]:
        from irthermo._models.rod.diagnostics import effect_of_air

        return effect_of_air(fit, observation, refit)

    def remarks(self, fitted: RodConfig, observation: "RodObservation") -> list[str]:
        return observation.remarks(fitted)

    def derived(self, config: RodConfig) -> dict[str, tuple[float, str]]:
        rod, sample = rod_of(config), config.sample
        convection = rod.loss_rate * heat_capacity(config) / cross_section(config)[1] - radiation(config)
        values = {
            "diffusivity": (rod.diffusivity, "m^2/s"),
            "conductivity": (rod.diffusivity * sample.density * sample.specific_heat, "W/(m K)"),
            "loss_rate": (rod.loss_rate, "1/s"),
            "convection": (math.nan if config.surroundings.vacuum else convection, "W/(m^2 K)"),
        }
        stated = {name for section in (sample, config.surroundings) for name in values if section.states(name)}
        return {name: item for name, item in values.items() if given(item[0]) and name not in stated}

    def equation(self, config: RodConfig) -> str:
        return (
            "∂T/∂t = D ∂²T/∂x² − m (T − T₀),   with  D = k / (ρ c)  and  m = h P / (ρ c A)\n"
            "D is the diffusivity, m the loss rate, and T₀ the air's temperature. k is the conductivity, ρ the "
            "density, c the specific heat, h the convection, P the perimeter and A the area of the cross-section."
        )

    def method(self, config: RodConfig) -> str:
        return method_of(config)

    def camera_frames(self, config: RodConfig) -> tuple[Array, Iterator[Array]]:
        camera = Camera.of(config)
        pictures = (config.surroundings.temperature + np.outer(camera.covered, rise) for rise in camera.rises(config))
        return camera.times, (picture if camera.along else picture.T for picture in pictures)


MODEL = RodModel()
