"""The figures of a drying run."""

import math
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from irthermo._core.constants import ZERO_CELSIUS
from irthermo._core.drawing import Panel, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _against_time(axes: "Axes", dataset: xr.Dataset, title: str, label: str, lines: dict[str, xr.DataArray]) -> None:
    handles = [
        axes.plot(dataset["time"], values, style)[0] for values, style in zip(lines.values(), ("-", "--"), strict=False)
    ]
    names = list(lines)
    marks = (
        ("dry", float(dataset["drying_time"]), "0.4", ":"),
        ("boils", dataset.attrs.get("boiling_time"), "C3", "-."),
    )
    for name, time, colour, style in marks:
        if time and math.isfinite(time):
            handles.append(axes.axvline(time, color=colour, linestyle=style, linewidth=1))
            names.append(f"{name} at {time:.4g} s")
    legend(axes, names, handles)
    axes.set(xlabel="time (s)", ylabel=label, title=title)


def _mass(axes: "Axes", dataset: xr.Dataset) -> None:
    grams = 1e3 * dataset["mass"]
    _against_time(axes, dataset, "Mass", "mass (g/m²)", {"film": grams, "its water": grams * dataset["water_fraction"]})
    axes.set_ylim(bottom=0)


def _temperature(axes: "Axes", dataset: xr.Dataset) -> None:
    lines = {"surface": dataset["surface_temperature"], "substrate's back": dataset["substrate_temperature"]}
    _against_time(
        axes,
        dataset,
        "Temperature",
        "temperature (°C)",
        {name: values - ZERO_CELSIUS for name, values in lines.items()},
    )


def _drying_rate(axes: "Axes", dataset: xr.Dataset) -> None:
    _against_time(axes, dataset, "Drying rate", "drying rate (g/(m² s))", {"evaporation": 1e3 * dataset["drying_rate"]})


def _water(axes: "Axes", dataset: xr.Dataset) -> None:
    """Draw the water through the depth at even steps of the mass, since the film may be dry or wet
    for most of a run.
    """
    from matplotlib import colormaps

    change = np.cumsum(np.abs(np.diff(dataset["mass"], prepend=dataset["mass"][:1])))
    rows = np.searchsorted(change, change[-1] * np.array([0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.97]))
    chosen = dataset.isel(time=np.unique([*rows, len(change) - 1]))
    depths = chosen["depth_field"].to_numpy()
    lines = [
        axes.plot(1e6 * depth, water, color=colour, marker="o", markevery=[-1], markersize=4)[0]
        for depth, water, colour in zip(
            depths,
            chosen["water_fraction_field"].to_numpy(),
            colormaps["viridis"](np.linspace(0, 0.85, len(depths))),
            strict=True,
        )
    ]
    legend(axes, [f"{time:.4g} s" for time in chosen["time"].to_numpy()], lines)
    axes.set(
        xlabel="depth under the surface (µm)",
        ylabel="water (share of the mass)",
        title="Water through the depth; a dot marks the substrate",
    )
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)


PANELS: dict[str, Panel] = {"mass": _mass, "temperature": _temperature, "drying_rate": _drying_rate, "water": _water}
