"""Files for the browser to download, each as its name and its content."""

import io
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import irthermo
from irthermo._io.recording import Recording
from irthermo._viewer.state.charts import colour_of
from irthermo._viewer.state.pictures import PALETTES, Picture
from irthermo._viewer.state.shapes import MEASURING, Shape

if TYPE_CHECKING:
    from irthermo._workflows.fitting.result import FitResult

Download = tuple[str, bytes]


def traces_csv(stem: str, recording: Recording, shapes: Sequence[Shape]) -> Download:
    """Return the very file that ``irthermo trace`` writes for these places."""
    points, boxes, lines = ([shape for shape in shapes if shape.kind == kind] for kind in MEASURING)
    with tempfile.TemporaryDirectory() as folder:
        irthermo.trace(
            recording,
            points=[shape.box[0][:1] + shape.box[1][:1] for shape in points],
            regions=[shape.box for shape in boxes],
            lines=[shape.ends for shape in lines],
            out=(path := Path(folder, "traces.csv")),
        )
        return f"{stem}-traces.csv", path.read_bytes()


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
