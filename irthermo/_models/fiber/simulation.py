"""A line's series and summary."""

import numpy as np
import xarray as xr

from irthermo._config.common import output_points
from irthermo._core.constants import ZERO_CELSIUS
from irthermo._core.errors import unlikely_setting
from irthermo._core.unset import given
from irthermo._models.fiber.diagnostics import about_line, biot_number, reynolds_number
from irthermo._models.fiber.nozzles import NOZZLES
from irthermo._models.fiber.schema import FiberConfig
from irthermo._models.fiber.solver import position_of_temperature, solve
from irthermo._schema.keys import with_values
from irthermo.physics._water import LATENT_HEAT

_UNITS = {
    "K": (
        *("temperature", "dry_temperature", "air_temperature"),
        *("final_temperature", "dry_final_temperature", "final_air_temperature", "spray_cooling"),
    ),
    "m": ("velocity_layer_thickness", "thermal_layer_thickness", "cooling_length", "droplet_diameter"),
    "W/(m^2 K)": ("convection",),
    "W/m": ("evaporation",),
    "W": ("convected_power", "radiated_power"),
    "1/m^3": ("number_density",),
    "kg/s": ("evaporated_water",),
    "m^3/s": ("nozzle_flow_rate",),
    "m/s": ("droplet_speed",),
    "": ("reynolds_number", "biot_number", "liquid_fraction"),
}
_UNIT_OF = {name: unit for unit, names in _UNITS.items() for name in names}


def simulate(config: FiberConfig) -> xr.Dataset:
    config.require_keys((), " to simulate")
    positions = output_points(config.simulation.length, config.simulation.step)
    profile, target = solve(config, positions), config.simulation.target_temperature
    series, final = profile.series, profile.series["temperature"][-1]
    summary = {
        "final_temperature": final,
        "cooling_length": position_of_temperature(config, target, positions, series["temperature"]),
        "convected_power": profile.lost - profile.radiated,
        "radiated_power": profile.radiated,
        "reynolds_number": reynolds_number(config),
        "biot_number": biot_number(config, series["convection"][-1]),
    }
    notices = list(about_line(config, series))
    if spray := config.spray:
        series["dry_temperature"] = dry = solve(with_values(config, {"spray": None}), positions).series["temperature"]
        summary |= {
            "dry_final_temperature": dry[-1],
            "spray_cooling": dry[-1] - final,
            "droplet_diameter": spray.diameter,
            "number_density": spray.count,
            "liquid_fraction": spray.fraction,
            "evaporated_water": max(profile.evaporated, 0.0) / LATENT_HEAT,
        }
        if spray.nozzle:
            summary["nozzle_flow_rate"] = NOZZLES[spray.nozzle].flow_rate(spray.pressure)
            summary["droplet_speed"] = NOZZLES[spray.nozzle].droplet_speed(spray.pressure)
        if spray.start >= positions[-1]:
            message = f"spray.start ({spray.start:g} m) is not before simulation.length, so the line is dry."
            notices.append(unlikely_setting("spray.start", f"{message} Check both, and their units."))
    if config.cell:
        summary["final_air_temperature"] = series["air_temperature"][-1]
    return xr.Dataset(
        {name: ("position", values, {"units": _UNIT_OF[name]}) for name, values in series.items()}
        | {name: ((), np.float64(value), {"units": _UNIT_OF[name]}) for name, value in summary.items()},
        {"position": ("position", positions, {"units": "m"})},
        {"warnings": notices, "remarks": _remarks(config, summary), "target_temperature": float(target)},
    )


def _remarks(config: FiberConfig, summary: dict[str, float]) -> str:
    target, length = config.simulation.target_temperature, config.simulation.length
    limit = f"the coating limit of {target - ZERO_CELSIUS:.4g} °C"
    if given(summary["cooling_length"]):
        return f"The fiber is down to {limit} after {summary['cooling_length']:.3g} m of the line's {length:.4g} m."
    excess = summary["final_temperature"] - target
    missed = f"At {length:.4g} m the fiber is still {excess:.3g} K above {limit}."
    if target <= config.surroundings.temperature:
        return f"{missed} It can never get there, since the air is no cooler than that."
    return f"{missed} A longer simulation.length shows whether and where it gets there."
