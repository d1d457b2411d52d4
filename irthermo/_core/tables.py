"""Tables of named columns: read as loggers and spreadsheets save them, and written safely."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import InputError
from irthermo._core.text import SEPARATORS, is_number, read_lines, separator_of, split_cells, to_number
from irthermo._core.units import read_value, scale_of

_NAME_AND_UNIT = re.compile(r"(.*?)\s*(?:\((.*)\)|\[(.*)\]|\s/\s*(.+))", re.DOTALL)
_CLOCK = re.compile(r"(?:(\S+)[T ]+)?(\d+):(\d\d):(\d\d(?:[.,]\d+)?)\s*([AP]M)?(?:Z|[-+]\d\d:?\d\d)?", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?\d{1,3}(?:[.,' \xa0\u202f]\d{3})+(?:[.,]\d+)?")
_DAY = 86400


@dataclass(frozen=True)
class Column:
    """The cells under one heading, with the line that each came from."""

    source: str
    name: str
    unit: str
    cells: Sequence[str]
    lines: Sequence[int]

    def in_si(self, unit: str, typed: str = "") -> Array:
        """The values in the SI ``unit``, NaN where a cell is no number. ``typed`` overrides the heading's unit."""
        clocks = [_CLOCK.fullmatch(cell) for cell in self.cells] if unit == "s" else []
        if any(clocks):
            return self._elapsed(clocks)
        try:
            scale = scale_of(typed or self.unit, unit)
        except ValueError as error:
            raise InputError(f"{self.source}: column {self.name}: {error}") from None
        self._check_marks()
        values = np.array(
            [
                to_number(cell) * scale.factor + scale.zero if is_number(cell) else _with_unit(cell, unit)
                for cell in self.cells
            ]
        )
        return np.where(np.abs(values) < 1e30, values, np.nan)

    def _check_marks(self) -> None:
        """Refuse thousands separators, which would otherwise pass for decimal marks or for gaps."""
        pointed = any("." in cell and is_number(cell) for cell in self.cells)
        commas = [cell for cell in self.cells if "," in cell and is_number(cell)]
        for cell, line in zip(self.cells, self.lines, strict=True):
            if (_GROUPED.fullmatch(cell) and not is_number(cell)) or (pointed and commas and cell == commas[0]):
                raise InputError(
                    f"{self.source}, line {line}: {cell} in column {self.name} is ambiguous. "
                    "Save the table with one decimal mark and no thousands separators."
                )

    def _elapsed(self, clocks: list[re.Match[str] | None]) -> Array:
        """Times of day as seconds since the first of them, across midnight too."""
        seconds = np.full(len(clocks), np.nan)
        days, last_date, last_time = 0, None, -math.inf
        for row, clock in enumerate(clocks):
            if clock is None:
                continue
            date, hour, minute, second, half = clock.groups()
            hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
            time = 3600 * hours + 60 * int(minute) + to_number(second)
            if date and last_date and date != last_date:
                days += self._days_between(last_date, date, self.lines[row])
            elif not date and time < last_time - _DAY / 2:
                days += 1
            seconds[row], last_date, last_time = days * _DAY + time, date, time
        return seconds - np.nanmin(seconds)

    def _days_between(self, first: str, second: str, line: int) -> int:
        try:
            return (datetime.fromisoformat(second) - datetime.fromisoformat(first)).days
        except ValueError:
            raise InputError(
                f"{self.source}, line {line}: the date changes from {first} to {second}, and the order of day and "
                "month is ambiguous. Write dates as year-month-day, or give the time in seconds."
            ) from None


def _with_unit(cell: str, unit: str) -> float:
    """A cell such as ``22.5 °C``, or NaN."""
    try:
        reading = read_value(cell, unit)
    except ValueError:
        return math.nan
    return math.nan if reading.bare else reading.value


def name_and_unit(heading: str) -> tuple[str, str]:
    """Split ``center (degC)``, ``time [min]`` or ``time / s``."""
    match = _NAME_AND_UNIT.fullmatch(heading)
    return (match[1], (match[2] or match[3] or match[4] or "").strip()) if match else (heading, "")


def read_table(path: Path, heading: str) -> list[Column]:
    """The columns of a text table. Its header is the last row above the numbers that has ``heading``."""
    lines = list(read_lines(path))
    for separator in dict.fromkeys(separator_of(lines[:200] + lines[-200:]) + SEPARATORS):
        rows = [(number, cells) for number, line in enumerate(lines, 1) if any(cells := _cells(line, separator))]
        if (start := _header_row(rows, heading)) is not None:
            break
    else:
        raise InputError(
            f"{path}: no header row has a column named {heading}. Name the columns above the numbers, or say "
            'which is which: recording.columns = { "Its heading" = "time" }.'
        )
    headings = [name_and_unit(cell.lstrip("#' ")) for cell in rows[start][1]]
    body = [(number, cells) for number, cells in rows[start + 1 :] if not cells[0].startswith("#")]
    units = body.pop(0)[1] if body and not any(map(_is_value, body[0][1])) else []
    for number, cells in body:
        if any(map(is_number, cells[len(headings) :])):
            raise InputError(
                f"{path}, line {number}: the row has more values than the header has names. If the comma is both "
                "separator and decimal mark, save the table with semicolons; otherwise name every column."
            )
    numbers = [number for number, _ in body]
    return [
        Column(
            str(path),
            name,
            unit or _bare_unit(_cell(units, place)),
            [_cell(cells, place) for _, cells in body],
            numbers,
        )
        for place, (name, unit) in enumerate(headings)
    ]


def _cells(line: str, separator: str) -> list[str]:
    if separator != " " or '"' in line:
        return split_cells(line, separator)
    # Between spaces, a unit in brackets stays with the name before it.
    return re.findall(r"[^\s(\[]+(?:\s*(?:\([^)]*\)+|\[[^\]]*\]))?|\S+", re.sub(r"^#\s+", "#", line))


def _header_row(rows: list[tuple[int, list[str]]], heading: str) -> int | None:
    found = None
    for index, (_, cells) in enumerate(rows):
        names = [name_and_unit(cell.lstrip("#' "))[0].casefold() for cell in cells]
        if heading.casefold() in names and sum(map(bool, cells)) > 1:
            found = index
        elif found is not None and sum(map(_is_value, cells)) > 1:
            break
    return found


def _is_value(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit, or a time of day."""
    return is_number(cell) or bool(re.match(r"[-+]?\d[\d.,]*\s*[^\d\s/.,]", cell) or _CLOCK.fullmatch(cell))


def _cell(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


def _bare_unit(cell: str) -> str:
    return cell[1:-1].strip() if cell[:1] + cell[-1:] in ("()", "[]") else cell


def write_table(path: Path, headings: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Write CSV in which no text can be taken for a formula, and a missing number is an empty cell."""
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(map(_written, headings))
        writer.writerows(map(_written, row) for row in rows)


def _written(cell: object) -> str:
    if isinstance(cell, float | np.floating):
        return f"{cell:.10g}" if math.isfinite(cell) else ""
    text = str(cell)
    return f"'{text}" if isinstance(cell, str) and text.lstrip().startswith(("=", "+", "-", "@")) else text
