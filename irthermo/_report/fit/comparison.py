"""Figures of data against the model, drawn from their dimensions and units."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from irthermo._core.arrays import Array, evenly_spaced
from irthermo._core.display import display_unit
from irthermo._core.drawing import Panel, draw_map, for_axis, ink, labelled, legend, scale_x_for
from irthermo._report.figures import warm_count
from irthermo._report.fit.waves import channel_name, wave_channels, wave_panels

COMPARED = ["measured", "fitted", "offset", "residual", "noise"]
_TITLE = "Data (points) and fit (lines)"


def comparison_panels(data: xr.Dataset) -> dict[str, Panel]:
    """Return the figures of one run, by the name of their file."""
    if "slope_line" in data:
        return wave_panels(data) | {"residuals": _residual_points}
    if is_rings(data["measured"]):
        directions = {"directions": _directions} if "cell" in data.dims else {}
        return {"history": _history, "profiles": _profiles, **directions, "residuals": _residual_map}
    if not is_series(data["measured"]):
        return _general_panels(data["measured"])
    units = dict.fromkeys(data["unit"].to_numpy())
    names = ["history", *(f"history-{number}" for number in range(2, len(units) + 1))]
    histories: dict[str, Panel] = {name: partial(_series, unit) for name, unit in zip(names, units, strict=True)}
    return histories | {"residuals": _residual_points}


def is_series(values: xr.DataArray) -> bool:
    return values.dims[1:] == ("series",) and {"unit", "quantity"} <= set(values.coords) and values.dtype.kind != "c"


def is_rings(values: xr.DataArray) -> bool:
    is_in_rings = values.dims in (("time", "radius"), ("time", "cell")) and "radius" in values.coords
    return is_in_rings and values.dtype.kind != "c"


def _general_panels(measured: xr.DataArray) -> dict[str, Panel]:
    parts = ("amplitude", "phase") if measured.dtype.kind == "c" else ("history",)
    panels: dict[str, Panel] = {part: partial(_channels, part) for part in parts}
    return panels | {"residuals": _residual_image if measured.ndim == 3 else _residual_points}


def _by_channel(data: xr.Dataset, most: int) -> dict[str, xr.Dataset]:
    """Return a few channels by name, from where the model changes most to where it changes least."""
    axis, *others = map(str, data["measured"].dims)
    if not others:
        return {"measured": data[COMPARED]}
    change = abs(data["fitted"] - data["fitted"].mean(axis)).mean(axis).to_numpy()
    ranked = np.argsort(-change, axis=None)[: np.isfinite(change).sum()]
    places = (np.unravel_index(index, change.shape) for index in ranked[evenly_spaced(len(ranked), most)])
    indices = (dict(zip(others, place, strict=True)) for place in places)
    return {
        ", ".join(channel_name(name, data[name][at].item()) for name, at in index.items()): data[COMPARED].isel(index)
        for index in indices
    }


def _channels(part: str, axes: Axes, data: xr.Dataset) -> None:
    curves, unit = _by_channel(data, 5), data["measured"].attrs.get("units", "")
    quantity = part if part != "history" else "temperature" if unit == "K" else "reading"
    if part != "history":
        function, unit = (np.abs, unit) if part == "amplitude" else (np.angle, "rad")
        for name, curve in curves.items():
            measured, fitted = (
                values.copy(data=function(values)) for values in (curve["measured"], curve["fitted"] + curve["offset"])
            )
            curves[name] = xr.Dataset({"measured": measured, "fitted": fitted, "offset": 0})
    _compare(axes, curves, str(data["measured"].dims[0]), quantity=quantity, unit=unit)
    axes.set_title(_TITLE)


def _residual_image(axes: Axes, data: xr.Dataset) -> None:
    squares = (data["residual"].real / data["noise"]) ** 2
    draw_map(axes, squares.mean(str(data["measured"].dims[0])) ** 0.5, "RMS residual / noise", "viridis")
    axes.collections[0].set_clim(0, max(2.0, axes.collections[0].get_clim()[1]))
    axes.set_title("Residuals of each pixel, which are near 1 in a good fit")


def _compare(
    axes: Axes,
    curves: dict[str, xr.Dataset],
    along: str,
    title: str | None = None,
    *,
    quantity: str = "temperature",
    unit: str = "K",
) -> None:
    """Draw the points as they were measured, and as lines the model with its fitted offsets."""
    handles: list[Any] = []
    shown = display_unit(unit, np.concatenate([curve["measured"] for curve in curves.values()]), quantity)
    for number, curve in enumerate(curves.values()):
        points, label = for_axis(curve[along])
        present, colour = np.isfinite(curve["measured"].to_numpy()), f"C{number}"
        (dots,) = axes.plot(points, shown.of(curve["measured"]), "o", color=colour, alpha=0.4, markeredgewidth=0)
        places, model = points[present], shown.of(curve["fitted"] + curve["offset"]).to_numpy()[present]
        gaps = _gaps(places) if along == "time" else []
        (line,) = axes.plot(np.insert(places, gaps, places[gaps]), np.insert(model, gaps, np.nan), color=colour)
        handles.append((dots, line))
        axes.set(xlabel=label, ylabel=labelled(quantity, shown.name))
        _scale_x(axes, points)
    if len(curves) > 1 or title:
        legend(axes, list(curves), handles, title)
        return
    ((name, curve),) = curves.items()
    rows = curve["measured"].attrs.get("rows")
    measured = f"{rows:,} readings\nin {curve['measured'].size:,} bins" if rows else "measured"
    legend(axes, [measured, "fitted"], handles[0], None if name in ("measured", quantity) else name)


def _gaps(times: Array) -> list[int]:
    """Return the index of each point that follows a gap, across which a straight line would misrepresent the model."""
    steps = np.diff(times)
    return (np.flatnonzero(steps[1:-1] > 2.5 * np.maximum(steps[:-2], steps[2:])) + 2).tolist()


def _scale_x(axes: Axes, points: Array) -> None:
    scale_x_for(axes, points)
    if axes.get_xscale() == "linear":
        axes.locator_params(axis="x", nbins=6)  # more labels overlap when a legend narrows the axes


def _across(data: xr.Dataset, other: str, chosen: Array) -> tuple[dict[str, xr.Dataset], str]:
    places, title = for_axis(data[other])
    return {f"{places[index]:.3g}": data.isel({other: index}) for index in chosen}, title


def _series(unit: str, axes: Axes, data: xr.Dataset) -> None:
    chosen = data[COMPARED].isel(series=data["unit"].to_numpy() == unit)
    curves = {str(name): chosen.isel(series=index) for index, name in enumerate(chosen["series"].to_numpy())}
    quantity = "temperature" if unit == "K" else " and ".join(dict.fromkeys(chosen["quantity"].to_numpy()))
    _compare(axes, curves, str(data["measured"].dims[0]), quantity=quantity, unit=unit.replace("kelvin", "K"))
    axes.set_title(_TITLE)


def _history(axes: Axes, data: xr.Dataset) -> None:
    rings = sectors_to_rings(data[COMPARED])
    curves, title = _across(rings, "radius", evenly_spaced(min(warm_count(rings["fitted"]), rings.sizes["radius"]), 5))
    _compare(axes, curves, "time", title)
    axes.set_title("Rings: data (points), fit (lines)")


def _profiles(axes: Axes, data: xr.Dataset) -> None:
    rings = sectors_to_rings(data[COMPARED])
    centre = rings["fitted"].to_numpy()[:, 0]
    peak, share = int(centre.argmax()), (centre - centre.min()) / np.ptp(centre)
    # Twice on the way up, the peak, and twice on the way down.
    rising = [int(np.argmax(share >= level)) for level in (0.3, 0.7)]
    falling = [peak + int(np.argmax(share[peak:] <= level)) for level in (0.5, 0.15)]
    warm = rings.isel(radius=slice(2 * warm_count(rings["fitted"])))
    curves, title = _across(warm, "time", np.unique([*rising, peak, *falling]))
    _compare(axes, curves, "radius", title)
    axes.set_title("Profiles: data (points), fit (lines)")


def _directions(axes: Axes, data: xr.Dataset) -> None:
    warmest = data[COMPARED].isel(time=[int(data["fitted"].max("cell").argmax("time"))])
    degrees = np.round(np.degrees(data["angle"].to_numpy()))
    curves = {
        f"{angle:g}": warmest.isel(time=0, cell=degrees == angle).sortby("radius") for angle in np.unique(degrees)
    }
    _compare(axes, curves, "radius", "direction (°)")
    axes.set_title("At the peak: data (points), fit (lines)")


def ring_starts(radius: Array) -> tuple[Array, Array]:
    """Return the order of sectors by their radius, and where in it each ring begins."""
    order = np.argsort(radius)
    return order, np.flatnonzero(np.diff(np.round(30 * radius[order] / radius.max()), prepend=-1))


def sectors_to_rings(data: xr.Dataset) -> xr.Dataset:
    """Join sectors into rings, each by its weight. The ``noise`` becomes that of the mean."""
    if "cell" not in data.dims:
        return data
    (order, starts), weights = ring_starts(data["radius"].to_numpy()), data["noise"] ** -2

    def summed(values: xr.DataArray) -> Array:
        return np.add.reduceat(values.transpose(..., "cell").to_numpy()[..., order], starts, axis=-1)

    means = {name: summed(values * weights) / summed(weights) for name, values in data.data_vars.items()}
    middles = (summed(weights * data["radius"]) / summed(weights))[0]
    return xr.Dataset(
        {name: (("time", "radius"), values) for name, values in (means | {"noise": summed(weights) ** -0.5}).items()},
        {"time": data["time"].variable, "radius": ("radius", middles, {"units": "m"})},
    )


def _residual_points(axes: Axes, data: xr.Dataset) -> None:
    points, label = for_axis(data[data["measured"].dims[0]])
    if is_series(data["measured"]):
        curves = {str(name): data.isel(series=index) for index, name in enumerate(data["series"].to_numpy())}
    else:
        curves = dict(wave_channels(data)) if "slope_line" in data else _by_channel(data, 5)
    lines: dict[str, Any] = {}
    for number, (name, curve) in enumerate(curves.items()):
        scaled, colour = curve["residual"] / curve["noise"], f"C{number}"
        (lines[name],) = axes.plot(points, scaled.real, "o", color=colour, alpha=0.7, markeredgewidth=0)
        if scaled.dtype.kind == "c":
            axes.plot(points, scaled.imag, "+", color=colour, alpha=0.7)
    if data["measured"].dtype.kind == "c":
        lines = lines if len(lines) > 1 else {}
        for name, marker in (("real part", "o"), ("imaginary part", "+")):
            lines[name] = Line2D([], [], linestyle="", marker=marker, color=ink(axes))
    axes.axhline(0, color=ink(axes), linewidth=0.8)
    axes.set(xlabel=label, ylabel="residual / noise", title="Residuals: measured − fitted")
    _scale_x(axes, points)
    legend(axes, list(lines), list(lines.values()))


def _residual_map(axes: Axes, data: xr.Dataset) -> None:
    rings = sectors_to_rings(data[COMPARED])
    (times, label), (radii, radius_label) = for_axis(rings["time"]), for_axis(rings["radius"])
    scaled = (rings["residual"] / rings["noise"]).to_numpy()
    rms = 1e3 * float(np.sqrt((rings["residual"] ** 2).mean()))
    limit = max(3.0, float(np.nanquantile(np.abs(scaled), 0.995)))
    mesh = axes.pcolormesh(times, radii, scaled.T, cmap="RdBu_r", vmin=-limit, vmax=limit, shading="nearest")
    axes.figure.colorbar(mesh, ax=axes, label="residual / noise")
    axes.set(xlabel=label, ylabel=radius_label, title=f"Residuals: measured − fitted, RMS {rms:.3g} mK")
