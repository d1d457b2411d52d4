"""The files of a sweep: a table, one labelled dataset, and overlaid curves."""

import itertools
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from irthermo._core.arrays import evenly_spaced
from irthermo._core.display import display_unit
from irthermo._core.drawing import labelled, legend, stacked
from irthermo._report.csv_files import write_table
from irthermo._report.figures import Drawing, figure_of, saved
from irthermo._report.page import Page, ReportSection, Table, closing_sections, title_of
from irthermo._report.saving import write_result
from irthermo._report.sweep.text import Sweep, sweep_rows
from irthermo._report.text import readable

_MOST_LINES, _MOST_PANELS = 12, 8
_MOST_JOINED = 20_000  # points on the axis that the runs' curves are put on


def write_sweep(folder: Path, command: str, sweep: Sweep) -> None:
    headings, *rows = sweep.table()
    write_table(folder / "summary.csv", headings, rows)
    drawings, pictures = sweep_drawings(sweep), []
    if trends := [drawing for name, drawing in drawings.items() if name.startswith("trend-")]:
        pictures.append(saved(figure_of(*trends[:_MOST_PANELS], size=(7, 2.6)), folder / "trends.png"))
    if curves := [drawing for name, drawing in drawings.items() if name.startswith("curves-")]:
        caption = f"{_MOST_LINES} of the runs, evenly chosen." if len(sweep.points) > _MOST_LINES else ""
        pictures.append(saved(figure_of(*curves[:_MOST_PANELS], size=(7, 3.4)), folder / "curves.png", caption))
    table = Table(sweep_rows(sweep), f"{len(rows)} runs" if len(rows) > 60 else "")
    Page(
        title_of("Sweep", sweep.content),
        f"The command {command} ran at {len(rows)} settings of {', '.join(sweep.axes)}.",
        warnings=sweep.content["warnings"],
        sections=[ReportSection("Results", [table, *pictures]), *closing_sections(sweep.content["provenance"])],
    ).write(folder / "report.html")
    write_result(folder, sweep.content, sweep_dataset(sweep))


def sweep_dataset(sweep: Sweep) -> xr.Dataset:
    """Return a dataset with a dimension for each swept key.

    Curves share one axis, and are NaN where a run has no point.
    """
    dimensions, shape = list(sweep.axes), [len(labels) for labels in sweep.axes.values()]
    coordinates: dict[Any, Any] = {
        name: (name, np.array(labels), {"units": sweep.axis_units[name]}) for name, labels in sweep.axes.items()
    }
    variables: dict[Any, Any] = {}
    for name, unit in sweep.units.items():
        numbers = [point.numbers.get(name, (np.nan,))[0] for point in sweep.points]
        # A swept key may be in the summary too.
        variables[f"{name}_result" if name in sweep.axes else name] = (
            dimensions,
            np.reshape(numbers, shape),
            {"units": unit},
        )
    curves = [point.curves for point in sweep.points]
    if any(own.dims for own in curves):
        name, points, attributes = _axis(curves)
        coordinates[name] = name, points, attributes
        for index, own in enumerate(curves):
            for series, values in own.data_vars.items():
                empty = [*dimensions, name], np.full((*shape, len(points)), np.nan), values.attrs
                table = variables.setdefault(series, empty)[1].reshape(len(curves), -1)
                if len(points) < _MOST_JOINED:
                    table[index, np.searchsorted(points, own[name])] = values
                else:
                    table[index] = np.interp(points, own[name], values, np.nan, np.nan)
    return xr.Dataset(variables, coordinates)


def _axis(curves: Sequence[xr.Dataset]) -> tuple[str, Any, Any]:
    own = [curve[name] for curve in curves for name in curve.dims]
    points = np.unique(np.concatenate(own))
    most = max(_MOST_JOINED, *map(len, own))
    return str(own[0].name), points[evenly_spaced(len(points), most)], own[0].attrs


def sweep_drawings(sweep: Sweep) -> dict[str, Drawing]:
    """Return a figure of each result that changes, and one of each curve."""
    dataset = sweep_dataset(sweep)
    moving = [name for name in sweep.units if np.unique(dataset[name].to_numpy().astype("f4")).size > 1]
    moving = [name for name in moving if name.removesuffix("_uncertainty") not in set(moving) - {name}]
    curves = dict.fromkeys(str(name) for point in sweep.points for name in point.curves.data_vars)
    drawings: dict[str, Drawing] = {f"trend-{name}": partial(_trend, sweep, dataset, name) for name in moving}
    return drawings | {f"curves-{name}": partial(_overlay, sweep, name) for name in curves}


def _names(sweep: Sweep, keys: Sequence[str]) -> list[str]:
    """Return a name for each combination of these keys."""
    combinations = itertools.product(*(sweep.axes[key] for key in keys))
    return [
        ", ".join(readable(label, sweep.axis_units[key], key) for key, label in zip(keys, labels, strict=True))
        for labels in combinations
    ]


def _colours(count: int) -> Any:
    return mpl.colormaps["viridis"](np.linspace(0, 0.85, count))


def _trend(sweep: Sweep, dataset: xr.Dataset, name: str, axes: Axes) -> None:
    """Draw a result against the key with the most values, with a line for each setting of the other keys."""
    along = max(sweep.axes, key=lambda key: len(sweep.axes[key]))
    others, along_unit = [key for key in sweep.axes if key != along], sweep.axis_unit(along)
    labels, places = _names(sweep, others), dataset[along].to_numpy()
    is_numeric, chosen = places.dtype.kind != "U", evenly_spaced(len(labels), _MOST_LINES)
    places, order = (along_unit.of(places), np.argsort(places)) if is_numeric else (places, slice(None))
    unit = display_unit(sweep.units[name], abs(dataset[name]).max(), name)

    def lines_of(values: xr.DataArray) -> Any:
        return values.transpose(*others, along).to_numpy().reshape(len(labels), -1)[chosen][:, order]

    errors = unit.factor * dataset.get(f"{name}_uncertainty", 0 * dataset[name])
    lines = zip(lines_of(unit.of(dataset[name])), lines_of(errors), _colours(len(chosen)), strict=True)
    handles = [axes.errorbar(places[order], values, bars, fmt="o-", color=colour) for values, bars, colour in lines]
    axes.set(xlabel=labelled(along, along_unit.name), ylabel=stacked(name, unit.name))
    if others:
        _key(axes, [labels[index] for index in chosen], handles, others)


def _overlay(sweep: Sweep, name: str, axes: Axes) -> None:
    labels, chosen = _names(sweep, list(sweep.axes)), evenly_spaced(len(sweep.points), _MOST_LINES)
    everything = [point.curves[name] for point in sweep.points if name in point.curves]
    axis = everything[0][everything[0].dims[0]]
    unit = display_unit(everything[0].attrs["units"], np.concatenate(everything), name)
    axis_unit, lines = display_unit(axis.attrs["units"], axis), {}
    for index, colour in zip(chosen, _colours(len(chosen)), strict=True):
        if name in (curves := sweep.points[index].curves):
            (lines[labels[index]],) = axes.plot(axis_unit.of(curves[axis.name]), unit.of(curves[name]), color=colour)
    axes.set(xlabel=labelled(axis.name, axis_unit.name), ylabel=labelled(name, unit.name))
    _key(axes, list(lines), list(lines.values()), list(sweep.axes))


def _key(axes: Axes, labels: Sequence[str], handles: Sequence[Any], keys: Sequence[str]) -> None:
    legend(axes, [label[:40] for label in labels], handles, ",\n".join(keys))
