"""A sweep, and its table."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from irthermo._core.display import DisplayUnit, display_unit
from irthermo._report.batch.text import codes_of
from irthermo._report.fit.text import Document
from irthermo._report.text import Rows, plus_minus, shown, with_unit


@dataclass(frozen=True)
class Point:
    content: Document  # the command's own, or its error
    numbers: Mapping[str, tuple[float, str]] = field(default_factory=dict)  # each with its unit
    curves: xr.Dataset = field(default_factory=xr.Dataset)


@dataclass(frozen=True)
class Sweep:
    content: Document
    points: Sequence[Point]  # the last key changes fastest
    axes: Mapping[str, Sequence[float | str]]
    axis_units: Mapping[str, str]

    @property
    def units(self) -> dict[str, str]:
        return {name: unit for point in self.points for name, (_, unit) in point.numbers.items()}

    def axis_unit(self, key: str) -> DisplayUnit:
        numbers = [label for label in self.axes[key] if not isinstance(label, str)]
        return display_unit(self.axis_units[key], _largest(numbers if len(numbers) == len(self.axes[key]) else []), key)

    def table(self) -> list[list[Any]]:
        """Return the headings, and then a row for each run."""
        units = self.units
        rows: list[list[Any]] = [[*self.axes, "status", "warnings", *units]]
        for run, point in zip(self.content["runs"], self.points, strict=True):
            outcome = run["error"].values() if "error" in run else ("ok", codes_of(run))
            numbers = (point.numbers.get(name, (float("nan"),))[0] for name in units)
            rows.append([*map(label_of, run["set"].values()), *outcome, *numbers])
        if any(verdicts := [run.get("quality", {}).get("verdict", "") for run in self.content["runs"]]):
            rows = [[*row, verdict] for row, verdict in zip(rows, ["verdict", *verdicts], strict=True)]
        return rows


def _largest(values: Sequence[float]) -> float:
    return max(filter(math.isfinite, values), key=abs, default=math.nan)


def label_of(value: Any) -> float | str:
    """Return a number as it is, and anything else as text."""
    return value if isinstance(value, int | float) and not isinstance(value, bool) else shown(value)


def sweep_rows(sweep: Sweep) -> Rows:
    """Return the table for people, with each value beside its uncertainty.

    Of many columns, it keeps those that change.
    """
    columns = {name: values for name, *values in zip(*sweep.table(), strict=True)}
    units = {name: display_unit(unit, _largest(columns[name]), name) for name, unit in sweep.units.items()}
    texts = {name: [shown(unit.of(value)) for value in columns[name]] for name, unit in units.items()}
    for name in [name for name in texts if f"{name}_uncertainty" in texts]:
        pairs = zip(columns[name], columns[f"{name}_uncertainty"], strict=True)
        unit = units[name]
        texts[name] = [
            plus_minus(unit.of(value), unit.factor * error) if math.isfinite(value) else "none"
            for value, error in pairs
        ]
        del texts[f"{name}_uncertainty"]
    if len(texts) > 4:
        texts = {name: cells for name, cells in texts.items() if len(set(cells)) > 1} or texts
    units |= {name: sweep.axis_unit(name) for name in sweep.axes}
    settings = {name: [run["set"][name] for run in sweep.content["runs"]] for name in sweep.axes}
    texts = {
        name: [shown(units[name].of(value) if isinstance(value, float) else value) for value in values]
        for name, values in settings.items()
    } | texts
    # A failure's long message goes among the warnings below the table.
    codes = [
        own if status == "ok" else status for status, own in zip(columns["status"], columns["warnings"], strict=True)
    ]
    headings = [with_unit(name, units[name].name) for name in texts]
    if "verdict" in columns:
        headings, texts = [*headings, "verdict"], texts | {"verdict": columns["verdict"]}
    return [[*headings, "warnings"], *zip(*texts.values(), codes, strict=True)]
