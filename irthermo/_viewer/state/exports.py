"""Files for the browser to download, each as its name and its content."""

import io
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import InputError
from irthermo._io.traces import distances_along
from irthermo._viewer.state.charts import colour_of
from irthermo._viewer.state.pictures import PALETTES, Display, Picture, unit_of
from irthermo._viewer.state.shapes import Shape
from irthermo._viewer.state.traces import STATISTICS, Traces
from irthermo.imaging._tracing import at_places, line_places

if TYPE_CHECKING:
    from irthermo._workflows.fitting.result import FitResult

Download = tuple[str, bytes]

_MOST_VALUES = 50_000_000  # along the lines of one file


def traces_csv(stem: str, traces: Traces, display: Display) -> Download:
    """Return the traces as they are plotted, with every statistic that can be chosen and the values along each line."""
    from irthermo._report.csv_files import write_table

    lines = _along_lines(traces, display)
    traces.read()
    columns = {"frame": traces.numbers}
    if traces.recording.times is not None:
        columns["time (s)"] = traces.recording.times[traces.numbers]
    subtracted = "" if display.reference is None else f" after subtracting frame {display.reference}"
    for name, unit, values in [*_statistics(traces, display), *lines]:
        columns[f"{name}{subtracted} ({unit.strip('()').replace('°C', 'degC')})"] = values
    with tempfile.TemporaryDirectory() as folder:
        write_table(path := Path(folder, "traces.csv"), columns, zip(*columns.values(), strict=True))
        return f"{stem}-traces.csv", path.read_bytes()


def _statistics(traces: Traces, display: Display) -> list[tuple[str, str, Array]]:
    """Return the name, the unit and the values of each trace. They come from the charts, so the two cannot differ."""
    charts = [traces.chart(replace(display, statistic=index)) for index in range(len(STATISTICS))]
    if not traces.values:
        return [(f"Whole picture {curve.label}", charts[0].y_label, curve.y) for curve in charts[0].curves]
    columns = []
    for number, shape in enumerate(traces.values):
        names = [shape.name] if shape.kind == "point" else [f"{shape.name} {name.lower()}" for name in STATISTICS]
        columns += [(name, chart.y_label, chart.curves[number].y) for name, chart in zip(names, charts, strict=False)]
    return columns


def _along_lines(traces: Traces, display: Display) -> list[tuple[str, str, Array]]:
    recording, (unit, zero), names = traces.recording, unit_of(traces.recording, display), []
    lines = {shape.name: line_places(*shape.ends) for shape in traces.values if shape.kind == "line"}
    if not lines:
        return []
    for name, places in lines.items():
        distances, length_unit = distances_along(recording, places)
        factor, length_unit = (1e3, "mm") if length_unit == "m" else (1.0, "pixels")
        names += [f"{name} at {factor * distance:.6g} {length_unit}" for distance in distances]
    if len(recording) * len(names) > _MOST_VALUES:
        raise InputError(f"The lines would hold over {_MOST_VALUES:,} values. Use shorter or fewer ones.")
    places = np.hstack(list(lines.values()))
    values = np.concatenate([at_places(traces.less_reference(chunk), places) for chunk in recording.chunks("Tracing")])
    return [(name, unit, column - zero) for name, column in zip(names, values.T, strict=True)]


def picture_csv(stem: str, picture: Picture) -> Download:
    stream = io.BytesIO()
    unit = picture.unit.replace("°C", "degC").replace("°", "deg")
    np.savetxt(stream, picture.values, "%.7g", ",", header=f"Unit: {unit}")
    return f"{stem}.csv", stream.getvalue()


def picture_png(stem: str, picture: Picture, shapes: Sequence[Shape]) -> Download:
    from irthermo._report.figures import canvas, saved

    with canvas(size=(7, 5.2)) as (figure, (axes,)), tempfile.TemporaryDirectory() as folder:
        low, high = picture.limits
        image = axes.imshow(picture.values, PALETTES[picture.palette], vmin=low, vmax=high, interpolation="nearest")
        figure.colorbar(image, ax=axes, label=picture.unit)
        for shape in shapes:
            rows, columns = shape.outline.T
            colour = colour_of(shape.colour)
            axes.plot(columns, rows, "+" if len(rows) == 1 else "-", color=colour, scalex=False, scaley=False)
            axes.annotate(shape.name, (columns[0], rows[0]), (4, 4), textcoords="offset points", color=colour)
        axes.set(xlabel="column", ylabel="row", facecolor="0.6")
        axes.set_title(picture.caption)
        saved(figure, path := Path(folder, "picture.png"))
        return f"{stem}.png", path.read_bytes()


def report_page(stem: str, result: "FitResult") -> Download:
    with tempfile.TemporaryDirectory() as folder:
        result.save(folder)
        return f"{stem}-report.html", Path(folder, "report.html").read_bytes()
