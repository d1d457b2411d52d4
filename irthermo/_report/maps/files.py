"""The pictures and the page of a set of maps."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from irthermo._core.arrays import Array
from irthermo._core.display import display_unit
from irthermo._core.drawing import labelled
from irthermo._report.estimates import in_words
from irthermo._report.figures import Drawing, figure_of, saved
from irthermo._report.fit.text import Document
from irthermo._report.maps.text import map_rows, resolution_text, tally
from irthermo._report.page import Answer, Page, Picture, ReportSection, Table, closing_sections, title_of
from irthermo._report.saving import write_netcdf, write_result
from irthermo._report.text import key_rows


def write_maps(folder: Path, content: Document, maps: xr.Dataset) -> None:
    write_netcdf(folder / "maps.nc", maps)
    caption = "Grey pixels are not fitted. The colours span the middle 99 % of the pixels."
    drawings = map_drawings(maps)

    def picture(names: list[str], file: str, caption: str) -> Picture:
        return saved(
            figure_of(*map(drawings.__getitem__, names), size=(4.2, 3.5), side_by_side=True), folder / file, caption
        )

    pictures = [
        picture(
            [name, f"{name}-uncertainty", f"{name}-histogram"],
            f"{re.sub(r'[^a-z0-9_]', '-', name.lower())}.png",
            caption,
        )
        for name in content["maps"]
    ]
    quality = picture(
        ["peak_rise", "residual_rms", "reduced_chi_square"],
        "fit-quality.png",
        "The peak rise shows the lamp. The reduced chi-square is near 1 where the model fits within the noise.",
    )
    answers = []
    for name, item in content["maps"].items():
        unit, factor, _ = display_unit(item["unit"], item["median"])
        answers.append(Answer(in_words(name), f"{factor * item['median']:.4g} {unit}", "the median"))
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


def map_drawings(maps: xr.Dataset) -> dict[str, Drawing]:
    """Return the map of each property, that of its uncertainty and its histogram, and then the measures of fit."""
    drawings: dict[str, Drawing] = {}
    for name in (str(name) for name in maps if f"{name}_uncertainty" in maps):
        unit, factor, _ = display_unit(maps[name].attrs["units"], maps[name].median())
        values, errors = factor * maps[name].to_numpy(), factor * maps[f"{name}_uncertainty"].to_numpy()
        drawings[name] = partial(_draw, maps, values, labelled(in_words(name), unit), "viridis")
        drawings[f"{name}-uncertainty"] = partial(_draw, maps, errors, labelled("uncertainty", unit), "cividis")
        drawings[f"{name}-histogram"] = partial(_histogram, values, labelled(in_words(name), unit))
    unit = maps["peak_rise"].attrs["units"]
    factor, small_unit = (1e3, "mK") if unit == "K" else (1, unit)
    measures = {
        "peak_rise": (1, f"peak rise ({unit})", "inferno"),
        "residual_rms": (factor, f"residual RMS ({small_unit})", "cividis"),
        "reduced_chi_square": (1, "reduced chi-square", "cividis"),
    }
    for name, (scale, title, colours) in measures.items():
        drawings[name] = partial(_draw, maps, scale * maps[name].to_numpy(), title, colours)
    return drawings


def _histogram(values: Array, label: str, axes: Axes) -> None:
    low, high = _ends(values)
    axes.hist(values[np.isfinite(values)], 60, range=(low - 0.15 * (high - low), high + 0.15 * (high - low)))
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.set(xlabel=label, ylabel="pixels")


def _ends(values: Array) -> tuple[float, float]:
    low, high = np.nanquantile(values, [0.005, 0.995])
    margin = max(1e-4 * abs(high) - (high - low), 0) + 1e-30
    return low - margin, high + margin


def _draw(maps: xr.Dataset, values: Array, title: str, colours: str, axes: Axes) -> None:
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
