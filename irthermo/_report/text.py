"""Results as tables for people."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from irthermo._report.document import axis_of, with_dimensions

if TYPE_CHECKING:
    import xarray as xr

    from irthermo._contract.results import Estimate

Rows = Sequence[Sequence[str]]


def aligned(rows: Rows, indent: str = "") -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def html_table(rows: Rows) -> str:
    """The first row is the heading."""
    lines = (
        "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in zip(["th"] + ["td"] * (len(rows) - 1), rows, strict=True)
    )
    return f"<table>{''.join(lines)}</table>"


def shown(value: Any, unit: str = "") -> str:
    """A value as it would be typed in an experiment file, to five digits."""
    if isinstance(value, list | tuple):
        text = f"[{', '.join(map(shown, value))}]"
    elif isinstance(value, float):
        text = f"{value:.5g}" if math.isfinite(value) else "none"
    else:
        text = str(value).lower() if isinstance(value, bool) else str(value)
    return f"{text} {unit}".strip() if text != "none" else text


def _rounded(value: float, uncertainty: float) -> str:
    """To the second digit of the uncertainty."""
    if not value or not uncertainty > 0:
        return f"{value:.5g}"
    digits = min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(uncertainty)) + 2, 2), 7)
    return f"{value:#.{digits}g}".replace(".e", "e").rstrip(".")


def estimate_rows(estimates: Mapping[str, "Estimate"], derived: Mapping[str, "Estimate"]) -> Rows:
    rows = [("", "value", "uncertainty", "unit", "95 % interval", "stderr", "mostly from")]
    for name, item in {**estimates, **{f"({name})": item for name, item in derived.items()}}.items():
        value, low, high = (_rounded(number, item.uncertainty) for number in (item.value, *item.interval95))
        largest = max(item.budget, key=item.budget.__getitem__)
        rows.append(
            (
                name,
                value,
                f"{item.uncertainty:.2g}",
                item.unit,
                f"{low} to {high}",
                f"{item.stderr:.2g}",
                largest,
            )
        )
    return rows


def section(title: str, values: Iterable[tuple[str, str]]) -> list[str]:
    """A titled list of names and values, or nothing if there are none."""
    rows = list(values)
    return [f"{title}\n{aligned(rows, '  ')}"] if rows else []


def simulation_text(dataset: "xr.Dataset") -> str:
    """The summary, and the series at about a dozen points."""
    axis = axis_of(dataset)
    series = {axis: dataset[axis]} | with_dimensions(dataset, 1)
    last = dataset.sizes[axis] - 1
    places = sorted({round(last * step / 12) for step in range(13)})
    rows = [[f"{name} ({values.attrs['units']})" for name, values in series.items()]]
    rows += [[f"{values.values[place]:.6g}" for values in series.values()] for place in places]
    summary = ((name, shown(float(value), value.attrs["units"])) for name, value in with_dimensions(dataset, 0).items())
    return "\n\n".join([*section("Summary", summary), aligned(rows)])
