"""Keys that hold either a number or a curve: a property against temperature, or a source against time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationInfo
from pydantic.fields import FieldInfo
from pydantic_core import CoreSchema, core_schema

from irthermo._core.arrays import Array
from irthermo._core.errors import InputError, Notice, suggest, unlikely_setting
from irthermo._schema.sections import TEMPERATURE, TIME, Quantity, Section, locate
from irthermo._tables.column import Column
from irthermo._tables.reading import NoHeader, read_table
from irthermo._tables.text import is_number

Axis = Literal["temperature", "time"]

_AXES = {"temperature": TEMPERATURE, "time": TIME}
_HEADINGS = {"temperature": ("temperature", "temp", "T"), "time": ("time", "t")}
_FACTOR = Quantity("", 1e-9, 1e9, positive=True)


class CurveSetting(Section):
    """A curve in an experiment file.

    It is linear between its points, and constant beyond the ends. With no points, it only scales a built-in curve.
    """

    temperature: tuple[float, ...] = ()
    time: tuple[float, ...] = ()
    values: tuple[float, ...] = ()
    path: Path | None = None
    column: str | None = None
    skipped: tuple[int, ...] = ()  # the table's lines that gave no point
    remarks: tuple[str, ...] = ()  # other doubts about the table
    factor: float = 1.0

    @property
    def knots(self) -> tuple[float, ...]:
        return self.temperature or self.time

    def __call__(self, at: ArrayLike) -> Array:
        return np.asarray(self.factor * np.interp(np.asarray(at), self.knots, self.values))


def skipped_rows(table: Section, prefix: str = "") -> Iterator[Notice]:
    """Yield a warning for each curve under a table whose file has gaps."""
    for name, value in vars(table).items():
        if not isinstance(value, Section):
            continue
        if not isinstance(value, CurveSetting):
            yield from skipped_rows(value, f"{prefix}{name}.")
            continue
        if value.skipped:
            yield Notice(
                "missing-values",
                f"{value.path}: {len(value.skipped)} rows, the first on line {value.skipped[0]}, lack a number for "
                f"{value.column}. The curve runs straight across them.",
            )
        yield from (unlikely_setting(prefix + name, f"{value.path}: {remark}") for remark in value.remarks)


@dataclass(frozen=True)
class CurveKey:
    """Marks a key of type ``float | Curve``. A ``built_in`` one may be given as a ``factor`` alone."""

    axis: Axis
    quantity: Quantity
    built_in: bool = False
    any_unit: bool = False  # only the curve's shape counts, so a table may give it in volts or in watts

    @property
    def fields(self) -> dict[str, FieldInfo]:
        """The keys inside the curve."""
        kinds = {self.axis: _AXES[self.axis], "values": self.quantity, "path": None, "column": None, "factor": _FACTOR}
        return {name: FieldInfo.from_annotation(Annotated[float, kind]) for name, kind in kinds.items()}  # type: ignore[arg-type]

    def read(self, raw: object, info: ValidationInfo) -> float | CurveSetting:
        if isinstance(raw, list) and raw and all(isinstance(pair, list) and len(pair) == 2 for pair in raw):
            raw = {self.axis: [pair[0] for pair in raw], "values": [pair[1] for pair in raw]}
        if isinstance(raw, str) and raw.lower().endswith((".csv", ".txt", ".dat", ".xlsx")):
            raise ValueError(f'a curve from a table is written {{ path = "{Path(raw).name}" }}.')
        if not isinstance(raw, Mapping):
            return self.quantity.read(raw)
        if unknown := sorted(raw.keys() - self.fields.keys()):
            raise ValueError(f"{unknown[0]} is not a key of a curve in {self.axis}. {suggest(unknown[0], self.fields)}")
        parts: dict[str, Any] = {"factor": _item("factor", _FACTOR, raw.get("factor", 1.0))}
        if raw.keys() == {"factor"} and self.built_in:
            return CurveSetting.model_construct(**parts)
        if raw.keys() - {"factor", "column"} == {"path"}:
            path = locate(raw["path"], info)
            axis, column = self._columns(path, raw.get("column"), info.field_name or "")
            if self.any_unit:
                column = replace(column, unit="", hints=(), mentions=())
            knots, values, skipped = self._points(axis, column)
            remarks = (axis.skipped, axis.unit_warning(_AXES[self.axis].unit), column.unit_warning(self.quantity.unit))
            parts |= {"path": path, "column": column.name, "skipped": skipped, "remarks": tuple(filter(None, remarks))}
        elif raw.keys() - {"factor"} == {self.axis, "values"}:
            knots, values = _items(self.axis, _AXES[self.axis], raw), _items("values", self.quantity, raw)
        else:
            raise ValueError(f'a curve is {{ {self.axis} = [...], values = [...] }} or {{ path = "table.csv" }}.')
        if len(knots) != len(values) or not knots:
            raise ValueError(f"it has {len(knots)} of {self.axis} and {len(values)} values. Give one value for each.")
        if (np.diff(knots) <= 0).any():
            raise ValueError(f"each {self.axis} must be above the one before. For a step, put two close together.")
        parts[self.axis], parts["values"] = knots, values
        return CurveSetting.model_construct(**parts)  # validation would turn a value with "±" into a plain float

    def _columns(self, path: Path, wanted: object, key: str) -> tuple[Column, Column]:
        """Return the axis, and the column that is asked for, the only other one, or the one named like the key."""
        try:
            columns = read_table(path, _HEADINGS[self.axis])
        except NoHeader:
            raise InputError(
                f"{path}: no column is headed {self.axis}. Name a curve's columns above the numbers."
            ) from None
        folded = [column.name.casefold() for column in columns]
        heading = next((name for name in _HEADINGS[self.axis] if name.casefold() in folded), self.axis)
        # Exact case first, since t and T may stand side by side.
        axis = min(columns, key=lambda column: (column.name.casefold() != heading.casefold(), column.name != heading))
        columns = [column for column in columns if column is not axis and any(column.cells)]
        names = [column.name for column in columns]
        if not columns:
            raise InputError(f"{path}: there are no values beside {axis.name}. Give the curve a second column.")
        if wanted is not None or len(columns) > 1:
            name = str(key if wanted is None else wanted)
            columns = [column for column in columns if _plain(column.name) == _plain(name)]
            if len(columns) != 1:
                raise InputError(
                    f"{path}: {len(columns) or 'no'} columns are headed {name}. Say which one holds the curve: "
                    f'{{ path = "{path.name}", column = "{names[0]}" }}. {suggest(name, names)}'
                )
        return axis, columns[0]

    def _points(self, axis: Column, column: Column) -> tuple[tuple[float, ...], tuple[float, ...], tuple[int, ...]]:
        """Return the knots in order, their values, and the lines that were skipped."""
        pairs = ((axis, _AXES[self.axis]), (column, self.quantity))
        numbers = np.array([part.in_si(quantity.unit) for part, quantity in pairs])
        present, lines = np.isfinite(numbers), np.array(axis.lines)
        rows = np.flatnonzero(present.all(axis=0))
        if len(rows) < 2:
            raise InputError(f"{axis.source}: a curve needs two rows of numbers in {axis.name} and {column.name}.")
        for (part, quantity), values in zip(pairs, numbers, strict=True):
            # The limits are intervals, so the extremes stand for all.
            for row in (rows[values[rows].argmin()], rows[values[rows].argmax()]):
                place, unit = (
                    f"{part.source}, line {lines[row]}: {part.cells[row]} in column {part.name}",
                    quantity.unit,
                )
                if is_number(part.cells[row]) and not (part.unit_for(unit) or _within(values[row], quantity.usual)):
                    raise InputError(f"{place} may not be in {unit}. Put the unit in the heading, in brackets.")
                try:
                    replace(quantity, usual=(-np.inf, np.inf)).read(values[row])
                except ValueError as error:
                    raise InputError(f"{place}: {error}") from None
        rows = rows if numbers[0, rows[0]] < numbers[0, rows[-1]] else rows[::-1]
        if (against := np.flatnonzero(np.diff(numbers[0, rows]) <= 0)).size:
            row = rows[against[0] + 1]
            raise InputError(
                f"{axis.source}, line {lines[row]}: {axis.name} repeats or turns back at {axis.cells[row]}. Keep one "
                "sweep in a table, with its rows in order. For a step, put two values close together."
            )
        knots, values = numbers[:, rows].tolist()
        return tuple(knots), tuple(values), tuple(lines[present[0] != present[1]].tolist())

    def __get_pydantic_core_schema__(self, *_: Any) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(self.read)


def _plain(heading: str) -> str:
    return heading.casefold().replace(" ", "_")


def _within(value: float, limits: tuple[float, float]) -> bool:
    return limits[0] <= value <= limits[1]


def _items(name: str, quantity: Quantity, curve: Mapping[str, Any]) -> tuple[float, ...]:
    if not isinstance(curve[name], list):
        raise ValueError(f"{name} must be a list, in [brackets].")
    return tuple(_item(f"{name}.{index}", quantity, raw) for index, raw in enumerate(curve[name]))


def _item(name: str, quantity: Quantity, raw: object) -> float:
    try:
        return quantity.read(raw)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def scaled(value: float | CurveSetting, factor: float) -> float | CurveSetting:
    if isinstance(value, CurveSetting):
        return value.model_copy(update={"factor": value.factor * factor})
    return value * factor
