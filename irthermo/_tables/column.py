"""One column of a table, and its values in SI."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import InputError
from irthermo._core.units import Scale, is_unit, read_value, scale_of
from irthermo._tables.headings import Hint
from irthermo._tables.long_tables import numbers_in, rows_holding
from irthermo._tables.text import to_number
from irthermo._tables.timestamps import UnclearClock, elapsed, is_clock

_GROUPED = re.compile(r"[-+]?\d{1,3}(?:[.,' \xa0\u202f]\d{3})+(?:[.,]\d+)?")


@dataclass(frozen=True)
class Column:
    """The cells under one heading, with the line that each came from."""

    source: str
    name: str
    unit: str  # at the end of the heading, or in the row below it
    cells: Sequence[str]
    lines: Sequence[int]
    heading: str = ""  # as it was typed
    hints: Sequence[Sequence[Hint]] = ()  # the units that the file states for it, from the nearest to the farthest
    mentions: Sequence[Hint] = ()  # those that may be about something else
    subseconds: Array | None = None  # from a column of milliseconds beside it [s]
    skipped: str = ""  # a sentence on rows at the table's end that are no readings

    @cached_property
    def numbers(self) -> Array:
        """The number in each cell, or NaN."""
        return numbers_in(self.cells)

    def in_si(self, unit: str, typed: str = "") -> Array:
        """Return the values in the SI ``unit``, NaN where a cell is no number. ``typed`` overrides the file's unit."""
        with_colons = map(int, np.flatnonzero(rows_holding(self.cells, ":")))
        if unit == "s" and any(is_clock(self.cells[row]) for row in with_colons):
            try:
                seconds = self._with_subseconds(elapsed(self.cells, typed or self.unit))
            except UnclearClock as error:
                raise InputError(f"{self.source}, line {self.lines[error.row]}: {error}") from None
            return seconds - np.nanmin(seconds)
        typed = typed or self.unit_for(unit)
        values = self._numbers(typed, unit)
        if unit == "s" and not typed:
            self._check_not_days(values[np.isfinite(values)])
        return self._with_subseconds(values) if unit == "s" and (np.diff(values) == 0).any() else values

    def plain(self) -> Array:
        """Return the numbers as they stand, whatever the heading calls them."""
        return self._numbers("", "")

    def unit_for(self, unit: str) -> str:
        """Return the unit that the file gives this column, if it holds a quantity with the SI ``unit``."""
        if is_unit(self.unit) and not _scale_or_none(self.unit, unit):
            return self.unit
        for hints in self.hints:
            fitting = {scale: hint for hint in hints if (scale := _scale_or_none(hint.unit, unit))}
            if len(fitting) > 1:
                first, second, *_ = fitting.values()
                raise InputError(
                    f"{self.source}: column {self.name} may be in {first.unit} ({first.place}) or in {second.unit} "
                    f"({second.place}). State one unit for it, in its heading or in recording.columns."
                )
            if fitting:
                return fitting.popitem()[1].unit
        return self.unit

    def unit_warning(self, unit: str) -> str:
        """Return a sentence on a unit that the file mentions, if the column has none and is read as the SI ``unit``."""
        numbers = np.array([to_number(cell) for cell in self.cells[:100]])
        if not np.isfinite(numbers).any() or any(map(is_clock, self.cells[:100])) or self.unit_for(unit):
            return ""
        for hint in self.mentions:
            scale = _scale_or_none(hint.unit, unit)
            # A length or a time with its own number is about something else, unless that is the column's step.
            is_other = np.isfinite(hint.amount) and not np.isclose(np.diff(numbers), hint.amount, rtol=0.1).any()
            if scale and scale != Scale(1.0) and (scale.zero or not is_other):
                return (
                    f"Column {self.name} states no unit and is read as {unit or 'a plain number'}, but {hint.place} "
                    f"has {hint.unit}. Put the right unit in its heading, or in recording.columns."
                )
        return ""

    def check_whole(self) -> None:
        """Refuse a table whose last rows are no readings, where a warning cannot be given."""
        if self.skipped:
            raise InputError(f"{self.source}: {self.skipped}")

    def _numbers(self, typed: str, unit: str) -> Array:
        try:
            scale = scale_of(typed, unit)
        except ValueError as error:
            raise InputError(f"{self.source}: column {self.name}: {error}") from None
        self._check_marks()
        values = self.numbers * scale.factor + scale.zero
        has_bare_cells = not typed and np.isfinite(values).any()
        for row in np.flatnonzero(np.isnan(values)).tolist():
            values[row] = _with_unit(cell := self.cells[row], unit)
            number = re.match(r"[-+]?[\d.,]+", cell)
            if has_bare_cells and unit and number and abs(values[row] - to_number(number[0])) > 1e-9 * abs(values[row]):
                raise InputError(
                    f"{self.source}, line {self.lines[row]}: {cell} has a unit, but other cells of column {self.name} "
                    "have none. Put their unit in the heading."
                )
        return np.where(np.abs(values) < 1e30, values, np.nan)

    def _with_subseconds(self, seconds: Array) -> Array:
        return seconds if self.subseconds is None or (seconds % 1 > 0).any() else seconds + self.subseconds

    def _check_not_days(self, values: Array) -> None:
        """Refuse times that look like days since 1900, as a spreadsheet shows dates when it loses a column's format."""
        if values.size > 1 and 36526 < values.min() < 60000 and np.ptp(values) < min(5, 0.01 * values.size):
            raise InputError(
                f"{self.source}: column {self.name}: {values[0]:.10g} may be seconds, or a spreadsheet's count of "
                f"days. Put the unit in the heading: {self.name} (s) or {self.name} (day)."
            )

    def _check_marks(self) -> None:
        """Refuse thousands separators, which would otherwise pass for decimal marks or for gaps."""
        is_text = np.isnan(self.numbers)
        has_both_marks = all((rows_holding(self.cells, mark) & ~is_text).any() for mark in ".,")
        for row in np.flatnonzero(is_text | has_both_marks).tolist():
            if _GROUPED.fullmatch(cell := self.cells[row]):
                raise InputError(
                    f"{self.source}, line {self.lines[row]}: {cell} in column {self.name} is ambiguous. "
                    "Save the table with one decimal mark and no thousands separators."
                )


def _scale_or_none(typed: str, unit: str) -> Scale | None:
    try:
        return scale_of(typed, unit) if typed else None
    except ValueError:
        return None


@lru_cache(4096)
def _with_unit(cell: str, unit: str) -> float:
    """Return the value of a cell such as ``22.5 °C``, or NaN."""
    try:
        reading = read_value(cell, unit)
    except ValueError:
        return math.nan
    return math.nan if reading.bare else reading.value
