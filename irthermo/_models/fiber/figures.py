"""The figures of a simulated line."""

from typing import TYPE_CHECKING, Any

import xarray as xr

from irthermo._core.constants import ZERO_CELSIUS
from irthermo._core.drawing import Panel, for_axis, ink, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = ("-", "--", "-.")  # so that the lines differ in gray print too


def panels(dataset: xr.Dataset) -> dict[str, Panel]:
    chosen: dict[str, Panel] = {"temperature": _temperature}
    if "evaporation" in dataset:
        chosen |= {"layers": _layers, "convection": _convection}
        if "spray_cooling" in dataset:
            chosen["evaporation"] = _evaporation
    return chosen


def _lines(
    axes: "Axes", dataset: xr.Dataset, labels: dict[str, str], scale: float = 1, zero: float = 0
) -> dict[str, Any]:
    """Draw those of these series that exist, and shade the sprayed stretch. Returns the legend's entries."""
    points, label = for_axis(dataset["position"])
    names = [name for name in labels if name in dataset]
    entries: dict[str, Any] = {
        labels[name]: axes.plot(points, scale * dataset[name] - zero, style)[0]
        for name, style in zip(names, _STYLES, strict=False)
    }
    wet = points[dataset["evaporation"] > 0] if "evaporation" in dataset else points[:0]
    if wet.size:
        entries["droplets evaporate"] = axes.axvspan(wet[0], wet[-1], color="C0", alpha=0.08, linewidth=0)
    axes.set(xlabel=label.replace("position", "distance from the bushing"), xlim=(0, points[-1]))
    return entries


def _temperature(axes: "Axes", dataset: xr.Dataset) -> None:
    sprayed = "dry_temperature" in dataset
    labels = {"temperature": "sprayed" if sprayed else "fiber", "dry_temperature": "dry", "air_temperature": "air"}
    entries = _lines(axes, dataset, labels, zero=ZERO_CELSIUS)
    target, length = dataset.attrs["target_temperature"] - ZERO_CELSIUS, float(dataset["cooling_length"])
    entries[f"coating limit, {target:.4g} °C"] = axes.axhline(target, color=ink(axes), linestyle=":")
    if length > 0:
        scale = axes.get_xlim()[1] / float(dataset["position"][-1])
        entries[f"reached at {length:.3g} m"] = axes.plot(scale * length, target, "o", color=ink(axes))[0]
    legend(axes, list(entries), list(entries.values()))
    axes.set(ylabel="temperature (°C)", title="Temperature along the line")


def _layers(axes: "Axes", dataset: xr.Dataset) -> None:
    labels = {"velocity_layer_thickness": "velocity layer", "thermal_layer_thickness": "thermal layer"}
    entries = _lines(axes, dataset, labels, 1e3)
    legend(axes, list(entries), list(entries.values()))
    # Far down a dry line the thermal layer outgrows any room, and is only a parameter of the profile.
    top = min(axes.get_ylim()[1], 4e3 * float(dataset["velocity_layer_thickness"].max()))
    axes.set(ylabel="thickness (mm)", ylim=(0, top), title="Boundary layers")


def _convection(axes: "Axes", dataset: xr.Dataset) -> None:
    _lines(axes, dataset, {"convection": "convection"})
    axes.set(ylabel="convection (W/(m² K))", ylim=(0, None), title="Convection coefficient")


def _evaporation(axes: "Axes", dataset: xr.Dataset) -> None:
    _lines(axes, dataset, {"evaporation": "heat"})
    water = 1e6 * float(dataset["evaporated_water"])
    axes.set(
        ylabel="heat taken up (W/m)", ylim=(0, None), title=f"Evaporation: {water:.3g} mg/s of water for each fiber"
    )
