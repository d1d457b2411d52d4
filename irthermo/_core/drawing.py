"""What every figure shares, whichever layer draws it. Nothing here imports matplotlib."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.display import display_unit, typeset

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

# Draws one figure of a dataset on the axes that it is given.
Panel = Callable[["Axes", "xr.Dataset"], None]

FIGURE_FORMATS = ("png", "pdf", "svg")
figure_format: ContextVar[str] = ContextVar("figure_format", default="png")


def labelled(name: object, unit: str) -> str:
    words = str(name).replace("_", " ")
    return f"{words} ({typeset(unit)})" if unit else words


def stacked(name: object, unit: str) -> str:
    """Return a label with its unit on a line of its own, for a short axis."""
    return labelled(name, unit).replace(" (", "\n(", 1)


def for_axis(values: "xr.DataArray") -> tuple[Array, str]:
    """Return the values in a unit that reads well, and their label."""
    unit = values.attrs.get("units", "")
    if unit == "m" and values.max() < 0.5:
        return values.to_numpy() * 1e3, labelled(values.name, "mm")
    return values.to_numpy(), labelled(values.name, unit)


def displayed_values(values: Any, unit: str, name: object) -> tuple[Array, str]:
    """Return values in the unit in which people read them, and the label of their axis."""
    shown = display_unit(unit, values, name)
    return shown.of(np.asarray(values)), labelled(name, shown.name)


def ink(axes: "Axes") -> Any:
    """Return the colour for guide lines: black, unless the style has a dark background."""
    return axes.xaxis.label.get_color()


def legend(axes: "Axes", labels: Sequence[str], handles: Sequence[Any], title: str | None = None) -> None:
    """Put a legend beside the axes if there is room. It is named outright, since matplotlib drops a label like _a."""
    figure: Any = axes.get_figure(root=True)
    if axes.bbox.width > 5 * figure.dpi and figure.get_layout_engine():
        axes.legend(handles, labels, title=title, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    else:
        axes.legend(handles, labels, title=title, loc="best", ncols=1 + len(labels) // 7)


def is_logarithmic(points: Array) -> bool:
    """Return whether the points of an axis are spread by even ratios over a wide range."""
    if len(points) < 3 or not 0 < 20 * points[0] < points[-1] or (np.diff(points) <= 0).any():
        return False
    ratios, steps = np.diff(np.log(points)), np.diff(points)
    return bool(ratios.std() / ratios.mean() < 0.5 * steps.std() / steps.mean())


def scale_x_for(axes: "Axes", points: Array) -> None:
    if is_logarithmic(points):
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")  # the default needs math text, which our figures turn off
        axes.xaxis.set_minor_formatter("")


def draw_map(axes: "Axes", image: "xr.DataArray", label: str, colours: str) -> None:
    """Draw an array of two dimensions against its coordinates, with its first row at the top."""
    (rows, row_label), (columns, column_label) = (for_axis(image[name]) for name in image.dims)
    axes.figure.colorbar(
        axes.pcolormesh(columns, rows, image.to_numpy(), cmap=colours, shading="nearest"), ax=axes, label=label
    )
    axes.set(xlabel=column_label, ylabel=row_label, aspect=1)
    axes.invert_yaxis()
