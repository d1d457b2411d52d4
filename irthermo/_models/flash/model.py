"""The flash model, as the rest of the package sees it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from irthermo._config.design import read_noise
from irthermo._config.unknowns import Unknown
from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError, Notice
from irthermo._core.files import bundled
from irthermo._core.unset import first_given, given
from irthermo._measurement.correlated_noise import NoiseModel
from irthermo._models.flash.checks import doubts_about, laboratory_checks
from irthermo._models.flash.measuring import alternatives, has_sloping_baseline, observe_trace
from irthermo._models.flash.method import equation_of, method_of
from irthermo._models.flash.observation import FlashObservation, Trace, observation_of
from irthermo._models.flash.parameters import BIOT, START, check_needed, derived_of, ideal_half_time, pulse_of, rise_at
from irthermo._models.flash.reading import LEAST_READINGS, read_trace
from irthermo._models.flash.remedies import remedies
from irthermo._models.flash.schema import FlashConfig
from irthermo._schema.curves import skipped_rows
from irthermo._schema.keys import with_values
from irthermo.modeling._model import Data, Model
from irthermo.modeling._observation import Observation, Remedy

if TYPE_CHECKING:
    from irthermo._measurement.frames.pixel_histories import Survey
    from irthermo.modeling._pixel_model import PixelModel


class FlashModel(Model[FlashConfig]):
    schema = FlashConfig
    references = ("W. J. Parker, R. J. Jenkins, C. P. Butler and G. L. Abbott, J. Appl. Phys. 32 (1961) 1679.",)
    sample_folder = bundled("samples") / "flash"
    misfit_causes = "the pulse, the rim, any coating, and whether the detector is linear"

    def simulate(self, config: FlashConfig) -> xr.Dataset:
        times = _output_times(config)
        signal = config.source.rise * rise_at(config, times)
        summary = {"peak_rise": (signal.max(), "K")} | derived_of(config)
        return xr.Dataset(
            {"signal": ("time", signal, {"units": "K"})}
            | {name: ((), value, {"units": unit}) for name, (value, unit) in summary.items()},
            {"time": ("time", times, {"units": "s"})},
            {"warnings": list(skipped_rows(config))},
        )

    def default_estimates(self, config: FlashConfig) -> Sequence[str]:
        return ["conductivity" if config.has("sample.conductivity") else "diffusivity", "biot"]

    def observe(self, config: FlashConfig, data: Data, unknowns: Sequence[Unknown]) -> Observation:
        check_needed(config, [item.key for item in unknowns], ", or add it to fit.estimate")
        trace, measurement = read_trace(config, data)
        observation = observe_trace(config, trace, unknowns)
        assumed = [] if config.has("source.shape") or config.has("source.duration") else ["source.duration"]
        return replace(observation, assumed=assumed, thermogram=measurement.thermogram, files=measurement.files)

    def plan(self, config: FlashConfig, unknowns: Sequence[Unknown]) -> Observation:
        keys = [item.key for item in unknowns]
        config.check_keys(keys)
        start = {START: first_given(config.source.start, 0.0), BIOT: first_given(config.surroundings.biot, 0.0)}
        times = _output_times(config) + config.recording.start
        times = times[config.fit.window.holds("time", times) & (np.abs(times - start[START]) > 1e-9 * np.ptp(times))]
        if len(times) < LEAST_READINGS:
            raise ConfigError("the plan has under 12 readings. Shorten simulation.step, or widen fit.window.")
        stated = config.recording.noise
        noise = read_noise("signal", stated.get("signal", 0) if isinstance(stated, dict) else stated, "K")
        trace = Trace(times, config.source.rise * rise_at(config, times), "K", "The plan")
        half_time = ideal_half_time(config)
        slopes = has_sloping_baseline(config, trace, start[START], half_time)
        observation = observation_of(config, trace, NoiseModel(noise**2), start[START], half_time, slopes=slopes)
        return replace(observation, start=start, refined=[] if BIOT in keys or config.has(BIOT) else [BIOT])

    def predict(self, config: FlashConfig, observation: FlashObservation) -> Array:
        return observation.predict(config)

    def diagnose(self, fitted: FlashConfig, observation: FlashObservation) -> Iterator[Notice]:
        yield from skipped_rows(fitted)
        yield from doubts_about(fitted, observation)

    def remarks(self, fitted: FlashConfig, observation: FlashObservation) -> list[str]:
        return [*observation.remarks, *laboratory_checks(fitted, observation)]

    def _alternatives(self, fitted: FlashConfig, observation: FlashObservation) -> Mapping[str, Observation]:
        return alternatives(fitted, observation)

    def _remedies(self, fitted: FlashConfig, observation: FlashObservation, share: float) -> Iterator[Remedy]:
        return remedies(fitted, observation, share)

    def derived(self, config: FlashConfig) -> dict[str, tuple[float, str]]:
        return derived_of(config)

    def equation(self, config: FlashConfig) -> str:
        return equation_of(config)

    def method(self, config: FlashConfig) -> str:
        return method_of(config)

    def camera_frames(self, config: FlashConfig) -> tuple[Array, Iterator[Array]]:
        times, rate = _output_times(config), config.recording.frame_rate
        if given(rate):
            if times[-1] * rate > 250_000:
                raise ConfigError("recording.frame_rate gives over 250,000 frames. Plan for fewer.")
            times = np.arange(int(times[-1] * rate + 1e-6) + 1) / rate
        times = times + config.recording.start
        temperatures = config.surroundings.temperature + config.source.rise * rise_at(config, times)
        return times, (np.full(config.recording.shape, temperature) for temperature in temperatures)

    def _pixel_model(self, config: FlashConfig, seen: "Survey") -> "PixelModel":
        from irthermo._models.flash.pixels import flash_pixels

        return flash_pixels(config, seen)


def _output_times(config: FlashConfig) -> Array:
    """Without a duration, a simulation lasts for the pulse and twelve half-times."""
    check_needed(config, (), " to simulate")
    if given(config.simulation.duration):
        return config.simulation.times()
    length = first_given(config.source.start, 0.0) + pulse_of(config).end + 12 * ideal_half_time(config)
    return with_values(config, {"simulation.duration": float(f"{length:.2g}")}).simulation.times()


MODEL = FlashModel()
