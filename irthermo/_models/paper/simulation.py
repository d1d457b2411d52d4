"""The model run forward, as a dataset."""

import numpy as np
import xarray as xr

from irthermo._config.unknowns import require
from irthermo._core.arrays import Array
from irthermo._core.unset import given
from irthermo._models.paper.diagnostics.air import warm_rim
from irthermo._models.paper.parameters import absorbed_power, needed_keys, seen_face, spot_parameters
from irthermo._models.paper.schema import PaperConfig
from irthermo._schema.curves import skipped_rows
from irthermo.physics._spot.field import Places
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._spot.rings import cubic_matrix
from irthermo.physics._spot.solver import MOST_HARMONICS, solve


def probe_places(config: PaperConfig) -> Places:
    radii, angles = np.array([(probe.radius, probe.angle) for probe in config.probes]).T
    return Places.points(radii, angles, MOST_HARMONICS)


def simulated(config: PaperConfig) -> xr.Dataset:
    require(config, [*needed_keys(config), "simulation.duration"], " to simulate")
    times, face = config.simulation.times(), seen_face(config)
    spot = spot_parameters(config, times[-1])
    nodes = times if spot.power_history or spot.waveform else _thinned(times, spot.pulses.ravel())
    # The peak comes at the end of a pulse. That time is not used as a node, since it may nearly equal another.
    clock = np.union1d(nodes, np.clip(_peak_times(spot, times[-1]), 0, times[-1]))
    # Half a millikelvin is far under what a camera sees. In air, less than that moves a fitted conductivity.
    field = solve(spot, clock, slack=0.0 if spot.air_rate else 5e-4)
    radii = np.concatenate([[0], field.radii, [config.sample.radius] if given(config.sample.radius) else []])
    rings = field.at(Places.rings(radii), face)
    peak = (rings if face == 0 else field.at(Places.rings(radii), 0)).max()
    temperature = spot.rest_temperature + np.hstack([field.at(probe_places(config), face), rings])
    temperature = temperature[np.searchsorted(clock, nodes)]
    if len(nodes) < len(times):
        temperature = cubic_matrix(nodes, times) @ temperature
    kelvin = {"units": "K"}
    return xr.Dataset(
        {
            **{probe.name: ("time", temperature[:, place], kelvin) for place, probe in enumerate(config.probes)},
            "temperature_field": (("time", "radius"), temperature[:, -len(radii) :], kelvin),
            "peak_rise": ((), peak, kelvin),
            "diffusivity": ((), spot.diffusivity, {"units": "m^2/s"}),
            "absorbed_power": ((), absorbed_power(config), {"units": "W"}),
            "time": ("time", times, {"units": "s"}),
            "radius": ("radius", radii, {"units": "m"}),
        },
        attrs={"warnings": [*skipped_rows(config), *warm_rim(spot, times[-1])]},
    )


def _peak_times(spot: SpotParameters, end: float) -> Array:
    """Return the end of each pulse, or times throughout the last cycle of a waveform."""
    if not (wave := spot.waveform):
        return spot.pulses[:, 1]
    start, last = spot.pulses[0, 0], min(spot.pulses[0, 1], end)
    shares = np.linspace(0.5, 0.8, 61) if wave.shape == "sine" else np.array([wave.on_fraction])
    return start + wave.period * np.add.outer((last - start) // wave.period - np.array([1, 0]), shares).ravel()


def _thinned(times: Array, switches: Array) -> Array:
    """Return enough of the times for cubics to give the rest within 1e-5: all near a switch, and
    fewer further from it.
    """
    firsts = np.unique(np.append(np.searchsorted(times, switches, side="right"), [0, len(times)]))
    numbers = np.arange(len(times))
    stretch = np.searchsorted(firsts, numbers, side="right")
    marks = np.floor(10 * np.log1p(numbers - firsts[stretch - 1])) + 1000 * stretch
    # With the last two of each stretch, no cubic reaches across a switch.
    return times[(np.diff(marks, prepend=-1) != 0) | (firsts[stretch] - numbers <= 2)]
