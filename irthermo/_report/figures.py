"""Figures of any simulation or fit, drawn from its dimensions and units."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from irthermo._core.arrays import Array, evenly_spaced
from irthermo._report.document import axis_of, with_dimensions

Panel = Callable[[Axes, xr.Dataset], None]


@contextmanager
def canvas(rows: int = 1, columns: int = 1) -> Iterator[tuple[Figure, list[Axes]]]:
    """A figure that needs no screen, in which a user's names stay text even if they hold a $."""
    style = {
        "text.parse_math": False,
        "axes.formatter.useoffset": False,
        "legend.fontsize": "small",
        "axes.titlelocation": "left",
    }
    with mpl.rc_context(style):  # type: ignore[arg-type]
        figure = Figure((7.0 * columns, 4.2 * rows), dpi=130, layout="constrained")
        yield figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def _for_axis(values: xr.DataArray) -> tuple[Array, str]:
    """Values in a unit that reads well, and their label."""
    unit = values.attrs.get("units", "")
    if unit == "m" and values.max() < 0.5:
        return values.to_numpy() * 1e3, f"{values.name} (mm)"
    return values.to_numpy(), f"{values.name} ({unit})"


def _legend(axes: Axes, labels: list[str], handles: list[Any], title: str | None = None) -> None:
    # Beside the axes, where it hides no data; and named outright, since matplotlib drops a label like "_a".
    axes.legend(handles, labels, title=title, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)


def _compare(axes: Axes, data: xr.Dataset, along: str, chosen: Array) -> None:
    """Measured points, less their offsets, and fitted lines, for the chosen places on the other dimension."""
    other = next(str(name) for name in data["measured"].dims if name != along)
    points, label = _for_axis(data[along])
    if other == "series":
        title, names = None, [str(name) for name in data[other].to_numpy()[chosen]]
    else:
        places, title = _for_axis(data[other])
        names = [f"{place:.3g}" for place in places[chosen]]
    handles: list[Any] = []
    for number, index in enumerate(chosen):
        one = data.isel({other: index})
        dots = axes.plot(
            points,
            one["measured"] - one["offset"],
            "o",
            color=f"C{number}",
            markersize=3.5,
            alpha=0.45,
            markeredgewidth=0,
        )
        handles.append((dots[0], axes.plot(points, one["fitted"], color=f"C{number}", linewidth=1.1)[0]))
    _legend(axes, names, handles, title)
    axes.set(xlabel=label, ylabel="temperature (K)")


def _history(axes: Axes, data: xr.Dataset) -> None:
    axis, channel = map(str, data["measured"].dims)
    chosen = np.arange(data.sizes[channel]) if channel == "series" else evenly_spaced(_warm_count(data["fitted"]), 5)
    _compare(axes, data, axis, chosen)
    axes.set_title("Measured (points, less their offsets) and fitted (lines)")


def _profiles(axes: Axes, data: xr.Dataset) -> None:
    channel = str(data["measured"].dims[1])
    centre = data["fitted"].to_numpy()[:, 0]
    peak, share = int(centre.argmax()), (centre - centre.min()) / np.ptp(centre)
    # Twice on the way up, the peak, and twice on the way down.
    rising = [int(np.argmax(share >= level)) for level in (0.3, 0.7)]
    falling = [peak + int(np.argmax(share[peak:] <= level)) for level in (0.5, 0.15)]
    _compare(
        axes,
        data.isel({channel: slice(2 * _warm_count(data["fitted"]))}),
        channel,
        np.unique([*rising, peak, *falling]),
    )
    axes.set_title("Profiles, measured (points) and fitted (lines)")


def _warm_count(field: xr.DataArray, share: float = 0.03) -> int:
    """How many places along the second dimension take part in the change."""
    swing = np.ptp(field.to_numpy(), axis=0)
    return max(3, int(np.flatnonzero(swing >= share * swing.max())[-1]) + 1)


def _residuals(axes: Axes, data: xr.Dataset) -> None:
    axis, channel = map(str, data["measured"].dims)
    points, label = _for_axis(data[axis])
    scaled = (data["residual"] / data["noise"]).to_numpy()
    axes.set(xlabel=label, title="Residuals: measured less fitted")
    if channel == "series":
        lines = axes.plot(points, scaled, "o", markersize=3, alpha=0.7, markeredgewidth=0)
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set_ylabel("residual / noise")
        _legend(axes, [str(name) for name in data[channel].to_numpy()], list(lines))
        return
    places, place_label = _for_axis(data[channel])
    limit = max(3.0, float(np.nanquantile(np.abs(scaled), 0.995)))
    mesh = axes.pcolormesh(points, places, scaled.T, cmap="RdBu_r", vmin=-limit, vmax=limit, shading="nearest")
    axes.figure.colorbar(mesh, ax=axes, label="residual / noise")
    axes.set_ylabel(place_label)


def fit_panels(data: xr.Dataset) -> dict[str, Panel]:
    """The figures of a fit, by the name of their file."""
    profiles = {} if "series" in data.dims else {"profiles": _profiles}
    return {"history": _history, **profiles, "residuals": _residuals}


def _series(axes: Axes, dataset: xr.Dataset) -> None:
    points, label = _for_axis(dataset[axis_of(dataset)])
    series = with_dimensions(dataset, 1)
    _legend(axes, list(series), [axes.plot(points, values)[0] for values in series.values()])
    axes.set(xlabel=label, ylabel="temperature (K)", title="Simulated")


def _field(axes: Axes, dataset: xr.Dataset) -> None:
    field = dataset["temperature_field"]
    axis, across = map(str, field.dims)
    field = field.isel({axis: evenly_spaced(field.sizes[axis], 1200), across: slice(_warm_count(field, 0.01))})
    (points, label), (places, place_label) = _for_axis(field[axis]), _for_axis(field[across])
    mesh = axes.pcolormesh(points, places, field.to_numpy().T, cmap="inferno", shading="gouraud")
    axes.figure.colorbar(mesh, ax=axes, label="temperature (K)")
    axes.set(xlabel=label, ylabel=place_label, title="Simulated")


def simulation_panels(dataset: xr.Dataset) -> dict[str, Panel]:
    return {"history": _series} | ({"field": _field} if "temperature_field" in dataset else {})


def draw(panels: list[Panel], data: xr.Dataset) -> Figure:
    """One figure, with the panels above each other."""
    with canvas(rows=len(panels)) as (figure, all_axes):
        for panel, axes in zip(panels, all_axes, strict=True):
            panel(axes, data)
    return figure


def draw_overview(
    frame: Array,
    limits: tuple[float, float],
    spot: tuple[int, int],
    clock: tuple[Array, str],
    trace: Array,
    label: str,
) -> Figure:
    """A recording's warmest frame, and the trace of its warmest spot."""
    with canvas(columns=2) as (figure, (picture, history)):
        figure.colorbar(
            picture.imshow(frame, cmap="inferno", clim=limits, interpolation="nearest"),
            ax=picture,
            label=label,
        )
        picture.plot(spot[1], spot[0], "+", color="tab:cyan", markersize=12)
        picture.set(xlabel="column", ylabel="row", title="The warmest frame")
        history.plot(clock[0], trace, marker="." if len(trace) < 100 else "")
        history.set(xlabel=clock[1], ylabel=label, title=f"The warmest spot: row {spot[0]}, column {spot[1]}")
    return figure
