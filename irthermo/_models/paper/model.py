"""The paper model, as the rest of the package sees it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from irthermo._contract.model import Data, Model, Profiles
from irthermo._contract.observation import Observation
from irthermo._contract.table import TableSource
from irthermo._core.keys import with_values
from irthermo._core.schema import given
from irthermo._experiment.unknowns import Unknown, require
from irthermo._models.paper.schema import PaperConfig
from irthermo._models.paper.solver import solve
from irthermo._models.paper.spot import absorbed_power, needed_keys, spot_of, uses_rates
from irthermo._recordings.frames import Frames
from irthermo._recordings.reader import Reader


class Paper(Model[PaperConfig]):
    """Its imaging and guessing are imported only when data come, since a simulation needs neither."""

    schema = PaperConfig
    misfit_causes = (
        "heat conducted by the air, the beam's shape, the sample's size or thickness, a grain or a tilted camera, "
        "the switch times, a drifting camera, or a reflection"
    )

    def simulate(self, config: PaperConfig) -> xr.Dataset:
        require(config, [*needed_keys(config), "simulation.duration"], " to simulate")
        times = config.simulation.times()
        spot = spot_of(config, times[-1])
        solution = solve(spot, times[-1])
        radii = np.concatenate([[0], solution.radii, [config.sample.radius] if given(config.sample.radius) else []])
        places = np.concatenate([[probe.radius for probe in config.probes], radii])
        temperature = solution.rise(times, solution.modes_at(places))
        # The peak comes at the end of a pulse, which may lie between two output times.
        ends = np.clip(np.append(spot.pulses[:, 1], 0), 0, times[-1])
        peak = max(temperature.max(), solution.rise(ends, solution.modes_at(np.zeros(1))).max())
        temperature += spot.rest_temperature
        kelvin = {"units": "K"}
        return xr.Dataset(
            {
                **{probe.name: ("time", temperature[:, place], kelvin) for place, probe in enumerate(config.probes)},
                "temperature_field": (("time", "radius"), temperature[:, -len(radii) :], kelvin),
                "peak_rise": ((), peak, kelvin),
                "diffusivity": ((), spot.diffusivity, {"units": "m^2/s"}),
                "absorbed_power": ((), absorbed_power(config), {"units": "W"}),
            },
            {"time": ("time", times, {"units": "s"}), "radius": ("radius", radii, {"units": "m"})},
        )

    def default_estimates(self, config: PaperConfig) -> Sequence[str]:
        if uses_rates(config):
            return ("diffusivity", "loss_rate", "heating_rate")
        return ("convection", "conductivity", "absorptivity")[config.surroundings.vacuum :]

    def observe(self, config: PaperConfig, data: Data, unknowns: Sequence[Unknown]) -> Observation:
        from irthermo._models.paper.observe import observe_recording
        from irthermo._models.paper.probes import observe_probes

        keys = tuple(item.key for item in unknowns)
        config.check_keys(keys)
        if isinstance(data, TableSource):
            observation = observe_probes(config, data, unknowns)
        else:
            observation = observe_recording(config, data, unknowns)
        defaults = ["laser.profile"]
        if not uses_rates(config, keys):
            defaults += ["sample.emissivity", "sample.radiating_faces"]
            defaults += [] if config.surroundings.vacuum else ["surroundings.air_conduction"]
        elif config.recording.calibration and not config.has("recording.emissivity"):
            defaults += ["sample.emissivity"]
        assumed = [key for key in defaults if not config.has(key) and key not in keys]
        return replace(observation, assumed=[*assumed, *observation.assumed])

    def derived(self, config: PaperConfig) -> dict[str, tuple[float, str]]:
        if uses_rates(config):
            return {}
        return {
            "diffusivity": (spot_of(config, 0.0).diffusivity, "m^2/s"),
            "convection_per_face": (config.surroundings.convection / 2, "W/(m^2 K)"),
        }

    def profiles(self, config: PaperConfig, reader: Reader) -> Profiles:
        from irthermo._models.paper.camera import camera_settings, found_reflection, profiles_of

        config = with_values(config, found_reflection(config, reader))
        return profiles_of(config, Frames(camera_settings(config), reader))


MODEL = Paper()
