"""Figures of the estimates' uncertainty."""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from irthermo._core.display import display_unit
from irthermo._core.drawing import ink, stacked
from irthermo._report.estimates import column_of, displayed, in_words
from irthermo._report.figures import canvas
from irthermo._report.text import Rows, percent

Estimates = Mapping[str, Mapping[str, Any]]

_MOST_SOURCES = 8


def draw_budget(axes: Axes, estimates: Estimates) -> None:
    """Draw one bar for each estimate, which its sources share as they share its variance."""
    shares = {
        name: {source: (size / (item["uncertainty"] or 1)) ** 2 for source, size in item["budget"].items()}
        for name, item in estimates.items()
    }
    largest = {source: max(own.get(source, 0) for own in shares.values()) for own in shares.values() for source in own}
    sources = sorted((source for source in largest if largest[source] > 0.02), key=lambda source: -largest[source])
    table: dict[str, Any] = {
        source: [own.get(source, 0) for own in shares.values()] for source in sources[:_MOST_SOURCES]
    }
    if (rest := 1 - np.sum([*table.values(), np.zeros(len(shares))], axis=0)).max() > 0.005:
        table["the others"] = rest
    left, bars = np.zeros(len(shares)), []
    for number, (source, widths) in enumerate(table.items()):
        colour = "0.8" if source == "the others" else f"C{number}"
        bars.append(axes.barh(range(len(shares)), 100 * np.array(widths), 0.7, left, color=colour))
        left = left + 100 * np.array(widths)
    axes.set_yticks(
        range(len(shares)), [f"{in_words(name)}\n± {_size(name, item)}" for name, item in estimates.items()]
    )
    axes.set(xlabel="share of the variance (%)", xlim=(0, 100), title="Where the uncertainty comes from")
    # The legend has a row of its own, above the bars, where it hides nothing at any width.
    rows = -(-len(table) // 2)
    axes.set_ylim(len(shares) - 0.5, -0.5 - 0.1 * rows * max(len(shares), 2))
    axes.legend(
        bars, _short_names(list(table)), loc="upper left", ncols=2, frameon=False, fontsize="x-small", columnspacing=0.8
    )


def _short_names(keys: Sequence[str]) -> list[str]:
    """Return keys without the sections that go without saying, if they still differ then."""
    names = [in_words(re.sub(r"^(sample|surroundings|recording)\.", "", key).replace(".", " ")) for key in keys]
    return names if len(set(names)) == len(names) else list(keys)


def budget_size(estimates: Estimates) -> tuple[float, float]:
    return 7, max(4.2, 1.6 + 0.65 * len(estimates))


def budget_rows(estimates: Estimates) -> Rows:
    """Return the standard uncertainty that each source gives to each estimate. Sources of no weight are left out."""
    sources = dict.fromkeys(
        source
        for item in estimates.values()
        for source, size in item["budget"].items()
        if size > 0.02 * item["uncertainty"]
    )
    rows = [[source, *(_size(name, item, source) for name, item in estimates.items())] for source in sources]
    total = ["all together", *(_size(name, item) for name, item in estimates.items())]
    return [["source", *map(in_words, estimates)], *rows, total]


def _size(name: str, stored: Mapping[str, Any], source: str | None = None) -> str:
    """Return an uncertainty in per cent, unless the estimate is near 0 or has no natural 0."""
    item = displayed(name, stored)
    size = item["uncertainty"] if source is None else item["budget"].get(source, 0.0)
    if size < 0.005 * item["uncertainty"]:
        return "0"
    if abs(item["value"]) > item["uncertainty"] and stored["unit"] not in ("K", "rad"):
        return percent(size / abs(item["value"]))
    return f"{size:.2g} {item['unit'].replace('°C', 'K')}".strip()


def draw_corner(draws: xr.DataArray) -> Figure:
    """Draw the posterior of each estimate and of each pair."""
    count, values, labels = draws.sizes["estimate"], [], []
    for name, unit, own in zip(draws["estimate"].values, draws["estimate_unit"].values, draws.values.T, strict=True):
        shown = display_unit(unit, np.median(own), name)
        values.append(shown.of(own))
        labels.append(stacked(name, shown.name))
    side = max(1.8, 7 / max(count, 1.5))
    with canvas(count, count, (side, side)) as (figure, all_axes):
        for axes, (row, column) in zip(all_axes, itertools.product(range(count), repeat=2), strict=True):
            if column > row:
                axes.set_axis_off()
                continue
            if row == column:
                axes.hist(values[row], 30, color="C0")
                axes.set_yticks([])
            else:
                axes.plot(values[column], values[row], "o", markersize=2, alpha=0.25, markeredgewidth=0)
                axes.set(ylabel=labels[row] if column == 0 else "")
                axes.tick_params(labelleft=column == 0)
                axes.yaxis.set_major_locator(MaxNLocator(4))
            axes.set(
                xlabel=labels[column] if row == count - 1 else "", xlim=(values[column].min(), values[column].max())
            )
            axes.xaxis.set_major_locator(MaxNLocator(3))
            axes.tick_params(labelsize="small", labelbottom=row == count - 1)
            axes.tick_params("x", rotation=40)
    return figure


def draw_runs(axes: Axes, name: str, together: Estimates, runs: Sequence[Estimates]) -> None:
    """Draw each run's own value of an estimate against what the runs give together."""
    unit, (shared, *items) = column_of(name, [estimates.get(name) for estimates in (together, *runs)])
    own = [(number, item["value"], item["stderr"]) for number, item in enumerate(items, 1) if item]
    numbers, values, errors = zip(*own, strict=True)
    axes.errorbar(numbers, values, errors, fmt="o", capsize=3)
    if shared:
        axes.axhline(shared["value"], color=ink(axes))
    axes.set(xlabel="run", ylabel=stacked(name, unit), xlim=(0.5, len(runs) + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
