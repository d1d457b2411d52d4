"""The pictures and the page of a set of maps."""

import re
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from irthermo._core.arrays import Array
from irthermo._core.drawing import labelled, typeset
from irthermo._report.figures import canvas, saved
from irthermo._report.fit.text import Document
from irthermo._report.maps.text import map_rows, peoples_unit, resolution_text, tally
from irthermo._report.page import Answer, Page, ReportSection, Table, closing_sections, title_of
from irthermo._report.saving import write_netcdf, write_result
from irthermo._report.text import key_rows


def write_maps(folder: Path, content: Document, maps: xr.Dataset) -> None:
    write_netcdf(folder / "maps.nc", maps)
    caption = "Grey pixels are not fitted. The colours span the middle 99 % of the pixels."
    pictures = [
        saved(_property(maps, name), folder / f"{re.sub(r'[^a-z0-9_]', '-', name.lower())}.png", caption)
        for name in content["maps"]
    ]
    quality = saved(
        _quality(maps),
        folder / "fit-quality.png",
        "The peak rise shows the lamp. The reduced chi-square is near 1 where the model fits within the noise.",
    )
    answers = []
    for name, item in content["maps"].items():
        factor, unit = peoples_unit(item["unit"])
        answers.append(Answer(name.replace("_", " "), f"{factor * item['median']:.4g} {typeset(unit)}", "the median"))
    found = [Table([("Found in the data", "Value"), *key_rows(content["model"], content["found"])])]
    Page(
        title_of("Maps", content),
        tally(content),
        answers,
        content["warnings"],
        [
            ReportSection("Maps", [Table(map_rows(content)), *pictures]),
            ReportSection("Resolution", [resolution_text(content)]),
            ReportSection("The fit of each pixel", [*content["remarks"], *found * bool(content["found"]), quality]),
            *closing_sections(content["provenance"]),
        ],
    ).write(folder / "report.html")
    write_result(folder, content, maps.median(keep_attrs=True))


def _property(maps: xr.Dataset, name: str) -> Figure:
    factor, unit = peoples_unit(maps[name].attrs["units"])
    values, errors = factor * maps[name].to_numpy(), factor * maps[f"{name}_uncertainty"].to_numpy()
    with canvas(columns=3, size=(4.2, 3.5)) as (figure, (own, uncertainty, histogram)):
        _draw(own, maps, values, labelled(name, unit), "viridis")
        _draw(uncertainty, maps, errors, labelled("standard uncertainty", unit), "cividis")
        low, high = _ends(values)
        histogram.hist(values[np.isfinite(values)], 60, range=(low - 0.15 * (high - low), high + 0.15 * (high - low)))
        histogram.xaxis.set_major_locator(MaxNLocator(5))
        histogram.set(xlabel=labelled(name, unit), ylabel="pixels")
    return figure


def _quality(maps: xr.Dataset) -> Figure:
    with canvas(columns=3, size=(4.2, 3.5)) as (figure, (rise, residual, chi_square)):
        unit = maps["peak_rise"].attrs["units"]
        factor, small_unit = (1e3, "mK") if unit == "K" else (1, unit)
        _draw(rise, maps, maps["peak_rise"].to_numpy(), f"peak rise ({unit})", "inferno")
        _draw(residual, maps, factor * maps["residual_rms"].to_numpy(), f"residual RMS ({small_unit})", "cividis")
        _draw(chi_square, maps, maps["reduced_chi_square"].to_numpy(), "reduced chi-square", "cividis")
    return figure


def _ends(values: Array) -> tuple[float, float]:
    low, high = np.nanquantile(values, [0.005, 0.995])
    margin = max(1e-4 * abs(high) - (high - low), 0) + 1e-30
    return low - margin, high + margin


def _draw(axes: Axes, maps: xr.Dataset, values: Array, title: str, colours: str) -> None:
    rows, columns = maps["row"].to_numpy(), maps["column"].to_numpy()
    half = max(np.diff(rows).max(initial=1), np.diff(columns).max(initial=1)) / 2
    edges = (columns[0] - half, columns[-1] + half, rows[-1] + half, rows[0] - half)
    low, high = _ends(values)
    picture = axes.imshow(values, colours, vmin=low, vmax=high, interpolation="nearest", extent=edges)
    axes.set_aspect("equal" if max(values.shape) < 5 * min(values.shape) else "auto")
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(xlabel="column", ylabel="row", facecolor="0.6")
    axes.set_title(title)
    axes.figure.colorbar(picture, ax=axes)
