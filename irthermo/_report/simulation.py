"""A simulation for people: in the console, and as files."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from irthermo._core.arrays import evenly_spaced
from irthermo._core.display import display_unit, typeset
from irthermo._core.drawing import Panel, displayed_values, draw_map, for_axis, labelled, legend, scale_x_for
from irthermo._report.csv_files import write_long_table, write_table
from irthermo._report.document import axis_of, with_dimensions
from irthermo._report.page import Answer, Page, ReportSection, Table, closing_sections, title_of
from irthermo._report.saving import write_result
from irthermo._report.text import Rows, aligned, readable, section, shown, with_unit
from irthermo.modeling._registry import get_model

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from irthermo._report.figures import Drawing


def simulation_text(dataset: xr.Dataset) -> str:
    parts = [*section("Summary", _summary_rows(dataset)), aligned(_series_rows(dataset)), dataset.attrs.get("remarks")]
    return "\n\n".join(filter(None, parts))


def _summary_rows(dataset: xr.Dataset) -> Rows:
    return [
        (name, readable(float(value), value.attrs["units"], name))
        for name, value in with_dimensions(dataset, 0).items()
    ]


def _series_rows(dataset: xr.Dataset) -> Rows:
    """Return the series at about a dozen points."""
    axis = axis_of(dataset)
    series = {axis: dataset[axis]} | with_dimensions(dataset, 1)
    units = {name: display_unit(values.attrs["units"], values, name) for name, values in series.items()}
    rows = [[with_unit(name, unit.name) for name, unit in units.items()]]
    for place in evenly_spaced(dataset.sizes[axis], 13):
        rows.append(
            [f"{units[name].of(values.values[place]):.5g}".replace("nan", "none") for name, values in series.items()]
        )
    return rows


def write_simulation(folder: Path, content: Mapping[str, Any], dataset: xr.Dataset) -> None:
    from irthermo._report.figures import figure_of, saved

    if series := with_dimensions(dataset, 1):
        write_long_table(folder / "series.csv", xr.Dataset(series))
    summary = ([name, float(value), value.attrs["units"]] for name, value in with_dimensions(dataset, 0).items())
    write_table(folder / "summary.csv", ["name", "value", "unit"], summary)
    drawings = simulation_drawings(dataset)
    blocks: list[Any] = [saved(figure_of(drawing), folder / f"{name}.png") for name, drawing in drawings.items()]
    Page(
        title_of("Simulation", content),
        f"{dataset.attrs.get('remarks', '')} These values are simulated, not measured, and take every input as exact.",
        [Answer(name.replace("_", " "), typeset(text)) for name, text in _summary_rows(dataset)],
        content["warnings"],
        [ReportSection("Curves", [*blocks, Table(_series_rows(dataset))]), *closing_sections(content["provenance"])],
    ).write(folder / "report.html")
    write_result(folder, content, dataset)


def simulation_drawings(dataset: xr.Dataset) -> dict[str, "Drawing"]:
    from irthermo._report.figures import bound

    return bound(get_model(dataset.attrs["model"]).figures(dataset) or plain_panels(dataset), dataset)


def plain_panels(dataset: xr.Dataset) -> dict[str, Panel]:
    units = dict.fromkeys(series.attrs["units"] for series in with_dimensions(dataset, 1).values())
    panels: dict[str, Panel] = {
        f"history-{number}".removesuffix("-1"): partial(_series, unit) for number, unit in enumerate(units, 1)
    }
    if "temperature_field" in with_dimensions(dataset, 2):
        panels["field"] = _field
    return panels | {f"map-{number}": partial(_map, name) for number, name in enumerate(with_dimensions(dataset, 3), 1)}


def _series(unit: str, axes: "Axes", dataset: xr.Dataset) -> None:
    points, label = for_axis(dataset[axis_of(dataset)])
    series = {name: values for name, values in with_dimensions(dataset, 1).items() if values.attrs["units"] == unit}
    other = display_unit(unit, list(series.values()), " ".join(series))
    legend(axes, list(series), [axes.plot(points, other.of(values))[0] for values in series.values()])
    quantity = "temperature" if other.zero else " and ".join(series)
    axes.set(xlabel=label, ylabel=labelled(quantity, other.name), title=f"Simulated {quantity}")
    scale_x_for(axes, points)


def _map(name: str, axes: "Axes", dataset: xr.Dataset) -> None:
    """Draw the frame of a field that has the most contrast."""
    field = with_dimensions(dataset, 3)[name]
    frame = field[int(field.std(field.dims[1:]).to_numpy().argmax())]
    values, label = displayed_values(frame, field.attrs["units"], name)
    draw_map(axes, frame.copy(data=values), label, "inferno")
    axis = frame[field.dims[0]]
    axes.set_title(f"Simulated {name.replace('_', ' ')} at {shown(float(axis), axis.attrs['units'])}")


def _field(axes: "Axes", dataset: xr.Dataset) -> None:
    from irthermo._report.figures import warm_count

    field = dataset["temperature_field"]
    axis, across = map(str, field.dims)
    field = field.isel({axis: evenly_spaced(field.sizes[axis], 1200), across: slice(warm_count(field, 0.01))})
    (points, label), (places, place_label) = for_axis(field[axis]), for_axis(field[across])
    values, bar_label = displayed_values(field, "K", "temperature")
    mesh = axes.pcolormesh(points, places, values.T, cmap="inferno", shading="gouraud")
    axes.figure.colorbar(mesh, ax=axes, label=bar_label)
    axes.set(xlabel=label, ylabel=place_label, title=f"Simulated temperature against {axis} and {across}")
