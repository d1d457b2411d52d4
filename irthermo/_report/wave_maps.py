"""Pictures of a thermal wave's amplitude and phase."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from irthermo._core.arrays import Array
from irthermo._report.figures import Drawing, bound, figure_of

_OUTLINE = " (outline: fitted pixels)"


def draw_maps(maps: xr.Dataset) -> Figure:
    return figure_of(*wave_drawings(maps).values(), size=(5.6, 4.2), side_by_side=True)


def draw_amplitude(axes: Axes, maps: xr.Dataset) -> None:
    values, unit = maps["amplitude"].to_numpy(), maps["amplitude"].attrs.get("units") or "as stored"
    if unit == "K":
        values, unit = 1e3 * values, "mK"
    highest = np.nanmax(values)
    # A wave fades exponentially, so a linear scale would show only its source.
    norm = LogNorm(np.clip(np.nanquantile(values, 0.1), 1e-3 * highest, 0.5 * highest), highest, clip=True)
    bar = _draw(axes, maps, np.maximum(values, 1e-9 * highest), norm, "inferno", f"amplitude ({unit})")
    bar.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    bar.yaxis.set_major_formatter("{x:g}")
    bar.yaxis.set_minor_formatter(NullFormatter())
    axes.set_title(f"Amplitude at {_frequency(maps):.6g} Hz{_OUTLINE if _has_outline(maps) else ''}")


def draw_phase(axes: Axes, maps: xr.Dataset) -> None:
    bar = _draw(axes, maps, np.degrees(maps["phase"].to_numpy()), Normalize(-180, 180), "twilight", "phase (°)")
    bar.set_yticks([-180, -90, 0, 90, 180])
    axes.set_title(f"Phase at {_frequency(maps):.6g} Hz{_OUTLINE if _has_outline(maps) else ''}")


def _has_outline(maps: xr.Dataset) -> bool:
    return "used_in_map" in maps and min(maps["amplitude"].shape) > 1 and bool(0 < maps["used_in_map"].mean() < 1)


def _frequency(maps: xr.Dataset) -> float:
    return float(maps["frequency"] if "frequency" in maps else maps.attrs["frequency"])


def _draw(axes: Axes, maps: xr.Dataset, values: Array, norm: Normalize, colours: str, label: str) -> Axes:
    """Draw a map, with the outline of any pixels that a fit used. Return the axes of its colour bar."""
    rows, columns = (maps[name].to_numpy() for name in maps["amplitude"].dims)
    edges = (columns[0] - 0.5, columns[-1] + 0.5, rows[-1] + 0.5, rows[0] - 0.5)
    sides = np.abs(np.diff(np.reshape(edges, (2, 2)))).ravel()
    picture = axes.imshow(values, colours, norm, interpolation="nearest", extent=edges)
    axes.set_aspect("equal" if sides.max() < 5 * sides.min() else "auto")
    axes.yaxis.set_major_locator(MaxNLocator(7, integer=True))
    axes.set(xlabel="column", ylabel="row", facecolor="0.6")
    if _has_outline(maps):
        axes.contour(columns, rows, maps["used_in_map"].to_numpy(), [0.5], colors="tab:cyan", linewidths=1)
    return axes.figure.colorbar(picture, ax=axes, label=label).ax


def wave_drawings(maps: xr.Dataset) -> dict[str, Drawing]:
    return bound({"amplitude": draw_amplitude, "phase": draw_phase}, maps)
