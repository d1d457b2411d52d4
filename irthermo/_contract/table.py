"""A measured table as readings of a model's series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from irthermo._contract.observation import Readings
from irthermo._core.arrays import Array, trace_noise
from irthermo._core.errors import InputError, KeyFault, Notice, suggest
from irthermo._core.tables import Column, name_and_unit, read_table
from irthermo._core.text import is_number
from irthermo._experiment.config import Config


@dataclass(frozen=True)
class TableSource:
    """A table's file, or its columns by heading."""

    content: Path | Mapping[Any, Any]

    @property
    def name(self) -> str:
        return str(self.content) if isinstance(self.content, Path) else "The table"

    def columns(self, axis_heading: str) -> list[Column]:
        if isinstance(self.content, Path):
            return read_table(self.content, axis_heading)
        cells = {str(heading): [str(cell) for cell in np.ravel(values)] for heading, values in self.content.items()}
        if len({len(column) for column in cells.values()}) > 1:
            raise InputError(f"{self.name}: its columns differ in length. Give each a value, or NaN, in every row.")
        return [
            Column(self.name, *name_and_unit(heading), column, range(1, len(column) + 1))
            for heading, column in cells.items()
        ]


def read_series(table: TableSource, config: Config, units: Mapping[str, str]) -> tuple[Readings, list[Notice]]:
    """The columns that hold a model's series. ``units`` gives each series' SI unit, the axis first.

    The readings have the coordinates ``series``, the column's heading, and ``quantity``, the series that it holds.
    """
    axis = next(iter(units))
    matched = _match(table, config, list(units))
    axes = [(column, typed) for column, name, typed in matched if name == axis]
    series = [(column, name, typed) for column, name, typed in matched if name != axis]
    if len(axes) != 1:
        raise InputError(
            f"{table.name}: {len(axes)} columns are named {axis}, and one is needed. Correct recording.columns."
        )
    points = axes[0][0].in_si(units[axis], axes[0][1])
    _check_order(axes[0][0], points)
    inside = config.fit.window.holds(axis, points + config.recording.start)
    values = np.column_stack(
        [_values(column, units[name], typed, inside, config.recording.unit) for column, name, typed in series]
    )

    gaps = np.isnan(values[inside]).sum() + (np.isnan(points) & np.isfinite(values).any(axis=1)).sum()
    alive = np.isfinite(values[inside]).sum(axis=0) >= 4
    if not alive.any():
        raise InputError(f"{table.name}: no series has 4 values or more to fit. Check the table, and fit.window.")
    faults = [f"{gaps} cells are not numbers, and are skipped."] * bool(gaps)
    names = np.array([column.name for column, _, _ in series])
    if not alive.all():
        faults.append(f"That leaves too little of {', '.join(names[~alive])} to use.")
    # A column that never changes has no noise by which to weigh it. Beside noisy ones, it is a dead sensor.
    stuck = alive & (np.fmax.reduce(values[inside]) == np.fmin.reduce(values[inside]))
    if stuck.any() and (alive & ~stuck).any():
        alive &= ~stuck
        if any(map(_is_noisy, values[inside][:, alive].T)):
            faults.append(f"The readings of {', '.join(names[stuck])} never change, and are left out.")
    notices = [Notice("missing-values", f"{table.name}: {' '.join(faults)}")] if faults else []

    rows = np.flatnonzero(inside & np.isfinite(values[:, alive]).any(axis=1))
    rows = rows[np.argsort(points[rows], kind="stable")]
    values, series = values[rows][:, alive], [item for item, kept in zip(series, alive, strict=True) if kept]
    measured = xr.DataArray(
        values,
        dims=(axis, "series"),
        coords={
            axis: (axis, points[rows] + config.recording.start, {"units": units[axis]}),
            "series": [column.name for column, _, _ in series],
            "quantity": ("series", [name for _, name, _ in series]),
            "unit": ("series", [units[name] for _, name, _ in series]),
        },
    )
    rounding = np.array([_rounding(column[np.isfinite(column)]) for column in values.T])
    noise = np.maximum([trace_noise(column) for column in values.T], rounding)
    return Readings(measured, np.broadcast_to(noise, values.shape), rounding), notices


def _is_noisy(values: Array) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool(np.sum(np.diff(np.sign(steps[steps != 0])) != 0) > 0.1 * len(steps))


def _rounding(values: Array) -> float:
    """The error of a logger's last digit. It lasts from row to row, so successive differences miss it."""
    levels = np.unique(values)
    step = np.diff(levels).min() if 1 < len(levels) < 0.8 * len(values) else 0.0
    return max(step / np.sqrt(12), 1e-9 * np.abs(levels).max(), 1e-100)


def _match(table: TableSource, config: Config, names: Sequence[str]) -> list[tuple[Column, str, str]]:
    """Each column that is used, the series that it holds, and the unit that ``recording.columns`` gives it."""
    known = {name.casefold(): name for name in names}
    wanted = {}
    for heading, target in config.recording.columns.items():
        name, typed = (target, "") if target.casefold() in known else name_and_unit(target)
        if name.casefold() not in known:
            raise KeyFault(f"recording.columns: {name} is not a series of this experiment. {suggest(name, names)}")
        wanted[name_and_unit(heading)[0].casefold()] = (known[name.casefold()], typed)
    stated = list(wanted)
    # Stated columns leave the others out; but the axis, or all the series, may still go by name.
    for group in (names[:1], names[1:]):
        if not any(name in group for name, _ in wanted.values()):
            wanted = {name.casefold(): (name, "") for name in group} | wanted

    columns = table.columns(next(heading for heading, (name, _) in wanted.items() if name == names[0]))
    headings = [column.name.casefold() for column in columns]
    for heading in stated:
        if heading not in headings:
            offer = suggest(heading, (column.name for column in columns))
            raise InputError(
                f"{table.name}: recording.columns names {heading}, but no column has that heading. {offer}"
            )
    matched = [
        (column, *wanted[heading]) for column, heading in zip(columns, headings, strict=True) if heading in wanted
    ]
    for column, _, _ in matched:
        if headings.count(column.name.casefold()) > 1:
            raise InputError(f"{table.name}: several columns are headed {column.name}. Give each its own heading.")
    if all(name == names[0] for _, name, _ in matched):
        raise InputError(
            f"{table.name}: no column is named like a series ({', '.join(names[1:])}). Rename the columns, or "
            f'say which is which: recording.columns = {{ "Its heading" = "{names[1]}" }}.'
        )
    return matched


def _check_order(column: Column, points: Array) -> None:
    """An axis that turns back is two runs in one table, or a clock that was misread."""
    rows = np.flatnonzero(np.isfinite(points))
    steps = np.diff(points[rows])
    against = np.flatnonzero(steps * np.sign(np.sign(steps).sum() + 0.5) < 0)
    if against.size:
        row = rows[against[0] + 1]
        raise InputError(
            f"{column.source}, line {column.lines[row]}: {column.name} turns back to {column.cells[row]}. "
            "Keep one run in a table, with its rows in order."
        )


def _values(column: Column, unit: str, typed: str, inside: Array, stated: str | None) -> Array:
    values = column.in_si(unit, typed)
    used = values[inside & np.isfinite(values)]
    if unit != "K" or not used.size:
        return values
    # recording.unit may be meant for a camera's file, so it is neither applied to a table nor passed over.
    bare = not (typed or column.unit) and any(map(is_number, column.cells))
    if bare and (np.quantile(used, 0.05) < 150 or stated in ("degC", "degF")):
        raise InputError(
            f"{column.source}: column {column.name} states no unit, and its {used.min():g} may not be kelvin. "
            f"Put the unit in its heading, {column.name} (degC) or (K), or in recording.columns."
        )
    impossible = np.flatnonzero(inside & ((values <= 0) | (values > 5000)))
    if impossible.size:
        row = impossible[0]
        raise InputError(
            f"{column.source}, line {column.lines[row]}: {column.cells[row]} in column {column.name} "
            "is not a possible temperature. If it marks a failed reading, empty the cell."
        )
    return values
