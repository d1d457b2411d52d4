"""The figures of a simulated sheet. They are in °C, as forming windows are."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from irthermo._core.arrays import evenly_spaced
from irthermo._core.constants import ZERO_CELSIUS
from irthermo._core.drawing import Panel, for_axis, legend
from irthermo._core.unset import given

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABEL = "temperature (°C)"


def panels(dataset: xr.Dataset) -> dict[str, Panel]:
    figures: dict[str, Panel] = {"history": _history, "depth": _depth}
    if "zone_temperature" in dataset:
        figures["zones"] = partial(_zones, "zone_temperature", "Each zone's mean through the depth, at the end")
        figures["zone-peaks"] = partial(
            _zones, "zone_peak_temperature", "The highest temperature that each zone reaches"
        )
    return figures


def _window(axes: "Axes", dataset: xr.Dataset) -> None:
    lower, upper = np.asarray(dataset.attrs["forming_window"]) - ZERO_CELSIUS
    if given(lower) and given(upper):
        axes.axhspan(lower, upper, color="tab:green", alpha=0.13, linewidth=0, label="forming window")
    elif given(lower) or given(upper):
        axes.axhline(np.fmin(lower, upper), color="tab:green", label="forming limit")


def _history(axes: "Axes", dataset: xr.Dataset) -> None:
    times, label = for_axis(dataset["time"])
    series = {str(name): values - ZERO_CELSIUS for name, values in dataset.items() if values.dims == ("time",)}
    _window(axes, dataset)
    axes.fill_between(times, series.pop("minimum"), series.pop("maximum"), color="0.82", label="coldest to hottest")
    for name, style in (("ready", "--"), ("overheat", ":")):
        if given(time := float(dataset.get(f"{name}_time", np.nan))):
            axes.axvline(time, color="0.45", linestyle=style, linewidth=1.8, label=f"{name} at {time:.4g} s")
    handles, names = axes.get_legend_handles_labels()
    del series["mean"]
    for number, (name, values) in enumerate(list(series.items())[:13]):
        style = "-" if number < 3 else "-." if name.startswith("erfc_") else "--"
        handles += axes.plot(times, values, style, linewidth=1.5 if number < 3 else 1)
        names.append(name)
    legend(axes, names, handles)
    axes.set(xlabel=label, ylabel=_LABEL, title="Temperature against time", xlim=(0, times[-1]))


def _depth(axes: "Axes", dataset: xr.Dataset) -> None:
    from matplotlib import colormaps

    depths, label = for_axis(dataset["depth"])
    chosen = np.union1d(evenly_spaced(dataset.sizes["time"], 7), [np.argmax(dataset["maximum"].to_numpy())])
    _window(axes, dataset)
    for index, colour in zip(chosen, colormaps["plasma"](np.linspace(0, 0.85, len(chosen))), strict=True):
        profile = dataset["temperature_field"][index]
        axes.plot(depths, profile - ZERO_CELSIUS, color=colour, label=f"{float(profile['time']):.4g} s")
    handles, names = axes.get_legend_handles_labels()
    legend(axes, names, handles)
    title = "Temperature against depth"
    if "zone_temperature" in dataset:
        title += ", mean of the zones"
    axes.set(xlabel=f"{label}, from the top face", ylabel=_LABEL, title=title, xlim=(0, depths[-1]))


def _zones(name: str, title: str, axes: "Axes", dataset: xr.Dataset) -> None:
    values, (length, width) = dataset[name].to_numpy() - ZERO_CELSIUS, np.asarray(dataset.attrs["size"]) * 1e3
    extent = (-length / 2, length / 2, -width / 2, width / 2)
    image = axes.imshow(
        values, "inferno", origin="lower", extent=extent, aspect=1 if 0.2 < length / width < 5 else "auto"
    )
    axes.figure.colorbar(image, ax=axes, label=_LABEL)
    if max(values.shape) <= 8:
        for (row, column), value in np.ndenumerate(values):
            place = float(dataset["x"][column]) * 1e3, float(dataset["y"][row]) * 1e3
            colour = "black" if value - values.min() > 0.6 * np.ptp(values) else "white"
            axes.text(*place, f"{value:.1f}", color=colour, ha="center", va="center", fontsize="small")
    axes.set(xlabel="x (mm)", ylabel="y (mm)", title=title)
