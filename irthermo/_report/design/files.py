"""The files of a design."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from irthermo._core.arrays import Array
from irthermo._core.display import display_unit, typeset
from irthermo._core.drawing import for_axis, is_logarithmic, labelled, legend, scale_x_for
from irthermo._report.csv_files import write_table
from irthermo._report.design.text import Design, design_rows, error_text
from irthermo._report.document import axis_of, with_dimensions
from irthermo._report.estimates import in_words
from irthermo._report.figures import Drawing, bound, figure_of, saved
from irthermo._report.fit.comparison import is_rings, is_series, ring_starts
from irthermo._report.fit.text import correlation_rows
from irthermo._report.fit.uncertainty import budget_rows, draw_budget
from irthermo._report.page import Answer, Page, ReportSection, Table, closing_sections, title_of
from irthermo._report.saving import write_result
from irthermo._report.simulation import plain_panels
from irthermo._report.text import key_rows
from irthermo.modeling._registry import get_model

_PREDICTED = (
    "These figures are predicted, not measured. They take the stated values as the truth and the model as right, and "
    "come from the Jacobian that a fit of the planned data would have. Real data add the misfit of the model."
)
_PROCESS = "This setting comes from a simulation, which takes every input as exact. Leave a margin to each limit."
_SEARCH = "The ranges were scanned coarsely for each choice from the catalogues, and the best points were then refined."
_INFORMATION = (
    "Where the data tell of each estimate, once the other unknowns have taken their part. Readings with little of it "
    "could be left out."
)


def write_design(
    folder: Path, design: Design, simulations: Mapping[str, xr.Dataset], information: xr.DataArray | None
) -> None:
    content, final = design.content, design.final
    stages = {"before": content, "after": final} if content["best"] else {"stated": content}
    settings = {"before": design.stated, "after": final.get("set", {})}
    write_table(
        folder / "design.csv",
        ["name", *stages],
        [
            *([name, *(settings[stage][name] for stage in stages)] for name in final.get("set", ())),
            *(
                [f"{name}_{field}", *(plan["predicted"].get(name, {}).get(field, "") for plan in stages.values())]
                for name in final["predicted"]
                for field in ("stderr", "uncertainty")
            ),
            *([name, *(plan["summary"].get(name, "") for plan in stages.values())] for name in design.units),
        ],
    )
    last, drawings = list(simulations.values())[-1], design_drawings(design, simulations, information)
    pictures = {
        name: saved(figure_of(drawing), folder / f"{name}.png")
        for name, drawing in drawings.items()
        if not name.startswith("information")
    }
    blocks: list[Any] = [Table(design_rows(design)), *filter(None, [pictures.pop("curves", None)])]
    sections = [ReportSection("Before and after" if content["best"] else "The plan", blocks)]
    if information is None:
        sections.append(ReportSection("The process at this setting", list(pictures.values())))
    else:
        figure = figure_of(*(drawing for name, drawing in drawings.items() if name.startswith("information")))
        rows = correlation_rows(final["correlations"])
        sections += [
            ReportSection("Uncertainty budget", [pictures["budget"], Table(budget_rows(final["predicted"]))]),
            ReportSection("Where the information lies", [saved(figure, folder / "information.png", _INFORMATION)]),
            ReportSection("Correlations", [Table(rows)] if rows else []),
        ]
    answers = [
        Answer(name, typeset(text), "the best setting") for name, text in key_rows(content["model"], settings["after"])
    ]
    for name, item in final["predicted"].items():
        note = f"predicted; ± {error_text(item, 'stderr')} from noise alone"
        answers.append(Answer(in_words(name), typeset(f"± {error_text(item, 'uncertainty')}"), typeset(note)))
    lead = f"{last.attrs.get('remarks', '')} {_PROCESS}" if information is None else _PREDICTED
    if content["best"]:
        lead += " The file best.toml holds the experiment with this setting."
    sections += closing_sections(content["provenance"], _SEARCH if content["best"] else "")
    Page(title_of("Design", content), lead, answers, content["warnings"], sections).write(folder / "report.html")
    groups = {} if information is None else {"information": information.to_dataset(name="share")}
    write_result(folder, content, last.drop_attrs(deep=False), groups)


def design_drawings(
    design: Design, simulations: Mapping[str, xr.Dataset], information: xr.DataArray | None
) -> dict[str, Drawing]:
    last, predicted = list(simulations.values())[-1], design.final["predicted"]
    curves = [partial(_curves, simulations)] if with_dimensions(last, 1) else list(plain_panels(last).values())
    drawings = bound(dict(zip(["curves"], curves, strict=False)), last)
    if information is None:
        return drawings | bound(get_model(design.content["model"]).figures(last), last)
    shares: dict[str, Any] = {name: partial(_information, name) for name in predicted}
    drawings |= bound(shares, information.to_dataset(name="share"), "information-")
    return drawings | {"budget": partial(draw_budget, estimates=predicted)}


def _curves(simulations: Mapping[str, xr.Dataset], axes: Axes, last: xr.Dataset) -> None:
    """Draw the first few series, dashed before the search and solid after it."""
    units = {name: series.attrs["units"] for name, series in with_dimensions(last, 1).items()}
    unit = "K" if "K" in units.values() else next(iter(units.values()))
    names = [name for name in units if units[name] == unit][:3]
    lines, labels, shown = (
        [],
        [],
        display_unit(unit, [with_dimensions(last, 1)[name] for name in names], " ".join(names)),
    )
    scale = for_axis(last[axis_of(last)])[0][-1] / float(last[axis_of(last)][-1])
    for stage, dataset in simulations.items():
        series = with_dimensions(dataset, 1)
        for number, name in enumerate(name for name in names if name in series):
            style = "-" if dataset is last else "--"
            lines += axes.plot(scale * dataset[axis_of(last)], shown.of(series[name]), style, color=f"C{number}")
            labels.append(f"{name}, {stage}" if len(simulations) > 1 else name)
    legend(axes, labels, lines)
    points, label = for_axis(last[axis_of(last)])
    quantity = "temperature" if shown.zero else " and ".join(names)
    axes.set(xlabel=label, ylabel=labelled(quantity, shown.name), title="Simulated")
    scale_x_for(axes, points)


def _information(name: str, axes: Axes, data: xr.Dataset) -> None:
    shares = data["share"].sel(estimate=name)
    axis = str(shares.dims[0])
    points, label = for_axis(data[axis])
    # A reading may stand for a longer stretch than its neighbour, so each is spread over its own.
    scale, step = (np.log10(points), "decade") if is_logarithmic(points) else (points, label.rpartition("(")[2][:-1])
    density, unit = 100 * shares.to_numpy().reshape(len(points), -1) / _widths(scale)[:, None], f"% per {step}"
    axes.set(xlabel=label, title=f"Information on {name.replace('_', ' ')}")
    if not is_rings(shares):
        if is_series(shares):
            legend(axes, list(data["series"].to_numpy()), axes.plot(points, density))
        else:
            axes.plot(points, density.sum(axis=1))
        axes.set(ylabel=labelled("share", unit), ylim=0)
        scale_x_for(axes, points)
        return
    radii, radius_label = for_axis(data["radius"])
    order, starts = ring_starts(radii) if "cell" in shares.dims else (np.arange(len(radii)),) * 2
    radii = np.add.reduceat(radii[order], starts) / np.diff(starts, append=len(order))
    density = np.add.reduceat(density[:, order], starts, axis=1) / _widths(radii)
    mesh = axes.pcolormesh(points, radii, density.T, cmap="magma_r", norm="linear", shading="nearest")
    axes.figure.colorbar(mesh, ax=axes, label=labelled("share", f"{unit} and {radius_label.rpartition('(')[2][:-1]}"))
    held = np.cumsum(density.sum(axis=0) * _widths(radii))
    axes.set(ylabel=radius_label, ylim=(0, radii[min(np.searchsorted(held, 0.97 * held[-1]) + 1, len(radii) - 1)]))


def _widths(points: Array) -> Array:
    return np.gradient(points) if len(points) > 1 else np.ones(1)
