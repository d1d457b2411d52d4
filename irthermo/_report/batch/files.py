"""The summary and the overview of a batch."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from irthermo._core.arrays import Array
from irthermo._core.display import DisplayUnit, display_unit
from irthermo._core.drawing import labelled, stacked
from irthermo._report.batch.repeats import average, column_with_repeats, describes_specimen
from irthermo._report.batch.text import batch_rows, codes_of, tally, units_of
from irthermo._report.csv_files import in_ascii, write_table
from irthermo._report.estimates import in_words
from irthermo._report.figures import Drawing, canvas, figure_of, saved
from irthermo._report.fit.text import Document
from irthermo._report.page import Answer, Link, Page, ReportSection, Table, closing_sections, title_of
from irthermo._report.saving import write_result
from irthermo._report.text import for_print, plus_minus, shortened, with_unit
from irthermo._tables.headings import name_and_unit
from irthermo._tables.text import is_number, to_number

_MOST_NAMES = 45  # along an axis
_SOUGHT = ("conductivity", "diffusivity")  # averaged too where they are only derived


def write_batch(folder: Path, content: Document, cells: Sequence[Mapping[str, str]]) -> None:
    """Write the files of a batch. ``cells`` holds each run's row of the table of runs."""
    runs, units = content["runs"], units_of(content)
    numbers = _numbers(runs, units)
    taken = {"file", "status", "warnings", "verdict", *numbers}
    write_table(
        folder / "summary.csv",
        [
            "file",
            *(f"{name} (label)" if name.casefold() in taken else name for name in cells[0]),
            "status",
            "warnings",
            *numbers,
            "verdict",
        ],
        (
            [
                run["file"],
                *map(_cell, row.values()),
                run["status"],
                in_ascii(run["message"] or "") or codes_of(run),
                *values,
                run["verdict"] or "",
            ]
            for run, row, *values in zip(runs, cells, *numbers.values(), strict=True)
        ),
    )
    headings, *rows = batch_rows(content)
    linked = [
        [Link(run["file"], f"{run['folder']}/report.html") if run["folder"] else run["file"], *row[1:]]
        for run, row in zip(runs, rows, strict=True)
    ]
    columns = _columns_to_plot(runs, cells)
    failures = [(run["file"], run["message"]) for run in runs if run["message"]]
    Page(
        title_of("Batch", content),
        f"{tally(content)} Each was fitted alone, and its name leads to its own report.",
        [_spread(name, unit, numbers[name]) for name, unit in units.items()],
        content["warnings"],
        [
            ReportSection("Estimates", _pictures(folder, runs, columns, units, numbers) if units else []),
            ReportSection("Repeats averaged", _averages(folder, runs, columns, units)),
            ReportSection("Runs", [Table([headings, *linked])]),
            ReportSection("Runs that failed", [Table([("file", "cause"), *failures])] if failures else []),
            *closing_sections(content["provenance"]),
        ],
    ).write(folder / "report.html")
    variables = {
        name: ("run", values, {"units": units[name.removesuffix("_uncertainty")]}) for name, values in numbers.items()
    }
    files = [run["file"].encode("utf-8", "replace").decode() for run in runs]
    write_result(folder, content, xr.Dataset(variables, {"file": ("run", files)}))


def _cell(text: str) -> str | float:
    """Return a number with a sign or a decimal comma as a number. A name such as 007 stays text."""
    return to_number(text) if is_number(text) and not text.replace(".", "").isdecimal() else text


def _spread(name: str, unit: str, values: Array) -> Answer:
    shown = _display_unit(name, unit, values)
    values = shown.of(values[np.isfinite(values)])
    ends = for_print("{} to {}", (values.min(), values.max()), np.ptp(values) or 1e-3 * abs(values[0]))
    return Answer(in_words(name), f"{ends} {shown.name}", f"the lowest and highest of {len(values)} runs")


def _columns_to_plot(runs: Sequence[Document], cells: Sequence[Mapping[str, str]]) -> dict[str, list[str]]:
    """Return the labels, and the keys whose numbers or specimens differ between runs. Columns of numbers come first."""
    columns = {}
    for name in cells[0]:
        is_label = name in runs[0]["labels"]
        texts = [row[name] if is_label else _without_uncertainty(row[name]) for row in cells]
        heading, texts = _without_unit(name, texts)
        if is_label or (len(set(texts)) > 1 and (all(map(is_number, texts)) or describes_specimen(name))):
            columns[heading] = texts
    return dict(sorted(columns.items(), key=lambda column: not all(map(is_number, column[1]))))


def _without_uncertainty(text: str) -> str:
    """Return 2 mm for both "2 ± 0.1 mm" and "2 mm ± 5 %"."""
    value, *rest = (part.strip() for part in re.split(r"±|\+/?-", text, maxsplit=1))
    return f"{value} {re.sub(r'^[-+.,0-9]+ *%?', '', rest[0])}".strip() if rest and is_number(value) else value


def _pictures(
    folder: Path,
    runs: Sequence[Document],
    columns: Mapping[str, list[str]],
    units: Mapping[str, str],
    numbers: Mapping[str, Array],
) -> list[Any]:
    labels = dict(columns)
    axes = {name_and_unit(heading)[0].casefold(): heading for heading in labels}
    pictures = []
    if {"x", "y"} <= axes.keys() and all(is_number(text) for axis in "xy" for text in labels[axes[axis]]):
        places = {axes[axis]: np.array([to_number(text) for text in labels.pop(axes[axis])]) for axis in "xy"}
        caption = "Each estimate at its place. A cross is a run that failed."
        pictures.append(saved(_map(places, units, numbers), folder / "map.png", caption))
    elif not labels:
        labels = {"file": [Path(run["file"]).name for run in runs]}
    for number, (heading, texts) in enumerate(list(labels.items())[:4], 1):
        caption = (
            f"Each estimate by {heading}, with its standard uncertainty. Errors that the runs share move all alike."
        )
        pictures.append(saved(_by_label(heading, texts, units, numbers), folder / f"estimates-{number}.png", caption))
    return pictures


def _without_unit(heading: str, texts: list[str]) -> tuple[str, list[str]]:
    """Move a unit that follows the number in every cell to the heading."""
    matches = [re.fullmatch(r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?+) ?([^\d\s.,±][^±]*)", text) for text in texts]
    units = {match and match[2] for match in matches}
    if len(units) > 1 or None in units or name_and_unit(heading)[1]:
        return heading, texts
    return f"{heading} ({units.pop()})", [match[1] for match in matches if match]


def _averages(
    folder: Path, runs: Sequence[Document], columns: Mapping[str, list[str]], units: Mapping[str, str]
) -> list[Any]:
    """Write and draw the averages along the first column of numbers in which runs repeat, if there is one."""
    chosen = column_with_repeats(columns)
    if not (chosen and units):
        return []
    heading, places, groups = chosen
    units = {
        **units,
        **{name: item["unit"] for run in runs for name, item in run["derived"].items() if name in _SOUGHT},
    }
    is_sound = [run["status"] == "ok" and run["verdict"] != "unreliable" for run in runs]
    groups = [kept for group in groups if (kept := [index for index in group if is_sound[index]])]
    if not groups:
        return []
    where = np.array([places[group].mean() for group in groups])
    numbers, rows = {}, [[f"{place:.6g}", str(len(group))] for place, group in zip(where, groups, strict=True)]
    headings = [heading, "runs"]
    for name in units:
        means = [
            average([(runs[index]["derived"] | runs[index]["estimates"]).get(name) for index in group])
            for group in groups
        ]
        numbers[name], numbers[f"{name}_uncertainty"], numbers[f"{name}_scatter"] = np.transpose(means)
        shown = _display_unit(name, units[name], numbers[name])
        headings.append(with_unit(name, shown.name))
        for row, (value, uncertainty, _) in zip(rows, means, strict=True):
            row.append(
                plus_minus(shown.of(value), shown.factor * uncertainty) if np.isfinite(value + uncertainty) else ""
            )
    write_table(
        folder / "averages.csv",
        [heading, "runs", *numbers],
        zip(where, map(len, groups), *numbers.values(), strict=True),
    )
    caption = f"The mean of the repeats at each {heading}, with its standard uncertainty."
    return [
        "Repeats average out their noise, and not the errors that they share. If they scatter by more than their "
        "noise, the uncertainty uses that scatter. Runs that failed or are unreliable are left out. These numbers "
        "are in averages.csv, in SI.",
        Table([headings, *rows]),
        saved(_by_label(heading, list(map(str, where)), units, numbers), folder / "averages.png", caption),
    ]


def _by_label(heading: str, texts: Sequence[str], units: Mapping[str, str], numbers: Mapping[str, Array]) -> Figure:
    figure = figure_of(*_drawings(heading, texts, units, numbers).values(), size=(7, 2.3 + 0.8 / len(units)))
    for axes in figure.axes:
        axes.label_outer()
    return figure


def _drawings(
    heading: str, texts: Sequence[str], units: Mapping[str, str], numbers: Mapping[str, Array]
) -> dict[str, Drawing]:
    """Return a figure of each estimate against one column of the runs."""
    numeric, groups = all(map(is_number, texts)), {text: place for place, text in enumerate(dict.fromkeys(texts))}
    places = np.array([to_number(text) if numeric else float(groups[text]) for text in texts])
    if not numeric:  # runs with one label stand side by side
        for place in groups.values():
            same = np.flatnonzero(places == place)
            places[same] += 0.5 * ((np.arange(len(same)) + 0.5) / len(same) - 0.5)

    def draw(name: str, axes: Axes) -> None:
        unit = _display_unit(name, units[name], numbers[name])
        axes.errorbar(places, unit.of(numbers[name]), unit.factor * numbers[f"{name}_uncertainty"], fmt="o", capsize=2)
        is_named = numeric or len(groups) <= _MOST_NAMES
        axes.set(
            xlabel=heading if is_named else f"{heading}, in the table's order",
            ylabel=stacked(in_words(name), unit.name),
        )
        if is_named and not numeric:
            names = [shortened(text, 22) for text in groups]
            axes.set_xticks(list(groups.values()), names, rotation=90 if sum(map(len, names)) > 50 else 0, size="small")
            axes.set_xlim(-0.5, len(groups) - 0.5)

    return {name: partial(draw, name) for name in units}


def batch_drawings(content: Document) -> dict[str, Drawing]:
    """Return a figure of each estimate against the first label, or else against the files."""
    runs, units = content["runs"], units_of(content)
    columns = _columns_to_plot(runs, [run["labels"] for run in runs])
    heading, texts = next(iter(columns.items()), ("file", [Path(run["file"]).name for run in runs]))
    return _drawings(heading, texts, units, _numbers(runs, units))


def _numbers(runs: Sequence[Document], units: Mapping[str, str]) -> dict[str, Array]:
    return {
        f"{name}{ending}": np.array([run["estimates"].get(name, {}).get(field, np.nan) for run in runs])
        for name in units
        for field, ending in (("value", ""), ("uncertainty", "_uncertainty"))
    }


def _display_unit(name: str, unit: str, values: Array) -> DisplayUnit:
    return display_unit(unit, np.fmax.reduce(np.abs(values)), name)


def _map(places: Mapping[str, Array], units: Mapping[str, str], numbers: Mapping[str, Array]) -> Figure:
    (x_label, x), (y_label, y) = places.items()
    columns, rows = np.unique(x), np.unique(y)
    on_grid = (
        min(len(columns), len(rows)) > 1 and len(set(zip(x, y, strict=True))) == len(x) >= len(columns) * len(rows) / 2
    )
    with canvas(len(units), size=(7, 3.6)) as (figure, all_axes):
        for axes, (name, unit) in zip(all_axes, units.items(), strict=True):
            shown = _display_unit(name, unit, numbers[name])
            values = shown.of(numbers[name])
            grid = np.full((len(rows), len(columns)) if on_grid else (), np.nan)
            if on_grid:
                grid[np.searchsorted(rows, y), np.searchsorted(columns, x)] = values
            drawn = (
                axes.pcolormesh(columns, rows, grid, shading="nearest") if on_grid else axes.scatter(x, y, 160, values)
            )
            axes.plot(x[np.isnan(values)], y[np.isnan(values)], "x", color="black")
            figure.colorbar(drawn, ax=axes, label=labelled(in_words(name), shown.name))
            axes.set(xlabel=x_label, ylabel=y_label)
    return figure
