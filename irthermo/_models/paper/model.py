"""The paper model, as the rest of the package sees it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import xarray as xr

from irthermo._config.unknowns import Unknown
from irthermo._core.arrays import Array
from irthermo._core.errors import Notice
from irthermo._core.files import bundled
from irthermo._core.unset import given
from irthermo._io.recording import Recording
from irthermo._models.paper.diagnostics.air import hot_air, warm_rim
from irthermo._models.paper.diagnostics.residual_checks import detect_radial_offset_step
from irthermo._models.paper.diagnostics.settings import doubtful_history, unlikely_values
from irthermo._models.paper.method import equation_of, method_of
from irthermo._models.paper.parameters import has_power, spot_parameters, uses_rates
from irthermo._models.paper.schema import PaperConfig
from irthermo._models.paper.simulation import simulated
from irthermo._models.paper.validation import check_keys
from irthermo._schema.curves import skipped_rows
from irthermo.modeling._model import Data, Model
from irthermo.modeling._observation import BestFit, Observation, Refit, Remedy

if TYPE_CHECKING:
    from irthermo._models.paper.measuring.observation import SpotObservation

if TYPE_CHECKING:
    from irthermo._measurement.frames.pixel_histories import Survey
    from irthermo.modeling._pixel_model import PixelModel


class PaperModel(Model[PaperConfig]):
    """The modules that read data are imported only when data come, since a simulation needs none of them."""

    schema = PaperConfig
    references = (
        "D. Banerjee, S. Zhao and S. Schabel, Heat transfer in thin porous fibrous material: mathematical modelling "
        "and experimental validation using active thermography.",
    )
    sample_folder = bundled("samples") / "paper"
    misfit_causes = "the other warnings, the residuals in the report, and whether the sample is even and flat"
    flicker_advice = (
        "If the laser is pulsed, state laser.period, or laser.duty_cycle if the frames cannot follow it: "
        "otherwise its power is overstated."
    )

    def simulate(self, config: PaperConfig) -> xr.Dataset:
        check_keys(config, ())
        return simulated(config)

    def default_estimates(self, config: PaperConfig) -> Sequence[str]:
        # Other programs differ in what they call an amplitude, so only the shape of their wave is used.
        settings = config.recording
        has_size = not (config.unlit or settings.phase or (settings.unit == "counts" and config.fit.lock_in))
        if uses_rates(config):
            keys = ["diffusivity", "loss_rate"]
            return [*keys, "heating_rate"] if has_size else keys
        keys = ["conductivity"] if config.surroundings.vacuum else ["convection", "conductivity"]
        return [*keys, "absorptivity"] if has_size and has_power(config) else keys

    def observe(self, config: PaperConfig, data: Data, unknowns: Sequence[Unknown]) -> Observation:
        from irthermo._models.paper.observing import observed

        keys = tuple(item.key for item in unknowns)
        check_keys(config, keys)
        observation = observed(config, data, unknowns)
        return replace(observation, assumed=[*_assumed(config, keys), *observation.assumed])

    def plan(self, config: PaperConfig, unknowns: Sequence[Unknown]) -> Observation:
        from irthermo._models.paper.measuring.planning import planned

        return planned(config, unknowns)

    def predict(self, config: PaperConfig, observation: "SpotObservation") -> Array:
        return observation.predict(config)

    def diagnose(self, fitted: PaperConfig, observation: "SpotObservation") -> Iterator[Notice]:
        from irthermo._models.paper.diagnostics.thick_sample import thickness_notices
        from irthermo._models.paper.rig.checks import gross_flaws

        if not given(observation.resting_level):  # a plan has no data to check
            return
        end = float(observation.times[-1])
        keys, spot = [item.key for item in observation.estimates], spot_parameters(fitted, end)
        # A wave is fitted on a warm sample, which tells nothing of its temperature at rest.
        level = spot.rest_temperature if fitted.fit.lock_in else observation.resting_level
        yield from unlikely_values(observation.source, fitted, keys, level)
        yield from doubtful_history(fitted, observation.times)
        yield from skipped_rows(fitted)
        yield from observation.diagnose(fitted)
        yield from warm_rim(spot, end, observation.wave_frequency)
        yield from hot_air(spot, observation.peak_rise)
        yield from thickness_notices(fitted, observation)
        yield from gross_flaws(fitted, observation)

    def compare(self, fit: BestFit, observation: "SpotObservation", refit: Refit) -> list[Notice]:
        from irthermo._models.paper.diagnostics.model_comparison import ModelComparison

        notices = ModelComparison(observation).notices(fit, refit)
        if notices or not {"time", "radius"} <= set(fit.readings.measured.coords):
            return notices
        return detect_radial_offset_step(observation.source, fit)

    def _with_corrections(self, fitted: PaperConfig, observation: Any, weights: Array | None) -> Observation:
        from irthermo._models.paper.lock_in.corrections import with_wave_corrections
        from irthermo._models.paper.rig.corrections import with_corrections

        correct = with_wave_corrections if fitted.fit.lock_in else with_corrections
        return observation if fitted.unlit else correct(fitted, observation, weights)

    def remarks(self, fitted: PaperConfig, observation: Any) -> list[str]:
        from irthermo._models.paper.lock_in.slope import slope_remarks

        return slope_remarks(fitted, observation) if fitted.fit.lock_in else []

    def _remedies(self, fitted: PaperConfig, observation: "SpotObservation", share: float) -> Iterator[Remedy]:
        from irthermo._models.paper.rig.remedies import remedies

        return remedies(fitted, observation, share)

    def canonical(self, fitted: PaperConfig, observation: "SpotObservation") -> dict[str, float]:
        from irthermo._models.paper.diagnostics.anisotropy import with_greater_along_grain

        return with_greater_along_grain(fitted, [item.key for item in observation.free])

    def _pixel_model(self, config: PaperConfig, seen: "Survey") -> "PixelModel":
        from irthermo._models.paper.pixels import sheet_pixels

        return sheet_pixels(config, seen)

    def equation(self, config: PaperConfig) -> str:
        return equation_of(config)

    def method(self, config: PaperConfig) -> str:
        return method_of(config)

    def derived(self, config: PaperConfig) -> dict[str, tuple[float, str]]:
        if uses_rates(config):
            return {}
        spot, sample = spot_parameters(config, 0.0), config.sample
        derived = {"diffusivity": (spot.diffusivity, "m^2/s")}
        if given(sample.conductivity_across):
            derived["diffusivity_across"] = (spot.diffusivity_across, "m^2/s")
            derived["conductivity_ratio"] = (sample.conductivity / sample.conductivity_across, "")
        if given(sample.conductivity_through):
            derived["diffusivity_through"] = (spot.diffusivity_through, "m^2/s")
        return derived | {"convection_per_face": (config.surroundings.convection / 2, "W/(m^2 K)")}

    def camera_frames(self, config: PaperConfig) -> tuple[Array, Iterator[Array]]:
        from irthermo._models.paper.measuring.planning import recorded

        return recorded(config)

    def profiles(
        self, config: PaperConfig, recording: Recording
    ) -> tuple[xr.Dataset, Sequence[Notice], dict[str, Any]]:
        from irthermo._models.paper.measuring.profiles import profiles_of_recording
        from irthermo.imaging._switch_times import as_pulses, find_switches

        profiles = profiles_of_recording(config, recording)
        whole = profiles.dataset.dropna("time")
        switches = find_switches(*(whole[name].to_numpy() for name in ("time", "temperature", "radius", "pixels")))
        return (
            profiles.dataset,
            profiles.notices,
            {"recording.center": whole.attrs["center"], "laser.on": as_pulses(switches)},
        )


def _assumed(config: PaperConfig, estimated: tuple[str, ...]) -> list[str]:
    keys = [] if config.unlit else ["laser.profile"]
    if not uses_rates(config, estimated):
        keys += [*dict.fromkeys(map(config.emissivity_key, ("front", "back"))), "sample.radiating_faces"]
        if not config.surroundings.vacuum:
            keys.append("surroundings.air_conduction")
        if config.surroundings.air_conduction:
            keys.append("surroundings.air_conductivity_factor")
    elif config.recording.calibration and not config.has("recording.emissivity"):
        keys.append("sample.emissivity")
    return [key for key in keys if not config.has(key) and key not in estimated]


MODEL = PaperModel()
