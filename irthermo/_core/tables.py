"""Tables of named columns, as loggers and spreadsheets save them."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.clocks import UnclearClock, elapsed, is_clock
from irthermo._core.errors import InputError
from irthermo._core.sheets import is_workbook, read_sheets, several_sheets
from irthermo._core.spellings import with_degree_signs
from irthermo._core.text import SEPARATORS, is_number, read_lines, separator_of, split_cells, to_number
from irthermo._core.units import Scale, read_value, scale_of

_NAME_AND_UNIT = re.compile(
    r"(.*?)\s*(?:\((.*)\)|\[(.*)\]|\s/\s*(.+)"
    r"|(?<=\w)(?:\s+in\s+|,\s*|(?<=[a-z]{4})/)(K|m?s|min|h|[mk]?g|[cmuµ]?m|deg[CF])|(?<=\w)(?:\s+in|[,/_])?\s*([°º][CF]|[℃℉]))",
    re.DOTALL,
)
_GROUPED = re.compile(r"[-+]?\d{1,3}(?:[.,' \xa0\u202f]\d{3})+(?:[.,]\d+)?")
_SPREADSHEET_ERROR = re.compile(r"#(N/?[AVD]|[^\sa-z]+[!?]|###+)")
_BRACKETED = re.compile(r"\(.*\)|\[.*\]|-?")
_DATE_AND_CLOCK = r"\d+[-./]\d+[-./]\d+ +\d+:\S+(?: [AP]M)?"

Rows = list[tuple[int, list[str]]]  # those that have any cell, with their numbers


@dataclass(frozen=True)
class Column:
    """The cells under one heading, with the line that each came from."""

    source: str
    name: str
    unit: str
    cells: Sequence[str]
    lines: Sequence[int]
    heading: str = ""  # as it was typed

    def in_si(self, unit: str, typed: str = "") -> Array:
        """The values in the SI ``unit``, NaN where a cell is no number. ``typed`` overrides the heading's unit."""
        if unit == "s" and any(map(is_clock, self.cells)):
            try:
                return elapsed(self.cells, typed or self.unit)
            except UnclearClock as error:
                raise InputError(f"{self.source}, line {self.lines[error.row]}: {error}") from None
        scale = self._scale(typed or self.unit, unit)
        self._check_marks()
        values = np.array(
            [
                to_number(cell) * scale.factor + scale.zero if is_number(cell) else _with_unit(cell, unit)
                for cell in self.cells
            ]
        )
        values = np.where(np.abs(values) < 1e30, values, np.nan)
        if unit == "s" and not (typed or self.unit):
            self._check_not_days(values[np.isfinite(values)])
        return values

    def _scale(self, typed: str, unit: str) -> Scale:
        try:
            return scale_of(typed, unit)
        except ValueError as error:
            raise InputError(f"{self.source}: column {self.name}: {error}") from None

    def _check_not_days(self, values: Array) -> None:
        """A spreadsheet that loses a column's format shows dates as days since 1900."""
        if values.size > 1 and 36526 < values.min() < 60000 and np.ptp(values) < min(5, 0.01 * values.size):
            raise InputError(
                f"{self.source}: column {self.name}: {values[0]:.10g} may be seconds, or a spreadsheet's count of "
                f"days. Put the unit in the heading: {self.name} (s) or {self.name} (day)."
            )

    def _check_marks(self) -> None:
        """Refuse thousands separators, which would otherwise pass for decimal marks or for gaps."""
        marks = {mark for cell in self.cells if is_number(cell) for mark in ".," if mark in cell}
        for cell, line in zip(self.cells, self.lines, strict=True):
            if _GROUPED.fullmatch(cell) and (len(marks) > 1 or not is_number(cell)):
                raise InputError(
                    f"{self.source}, line {line}: {cell} in column {self.name} is ambiguous. "
                    "Save the table with one decimal mark and no thousands separators."
                )


def _with_unit(cell: str, unit: str) -> float:
    """A cell such as ``22.5 °C``, or NaN."""
    try:
        reading = read_value(cell, unit)
    except ValueError:
        return math.nan
    return math.nan if reading.bare else reading.value


def name_and_unit(heading: str) -> tuple[str, str]:
    """Split ``center (degC)``, ``time [min]``, ``time/s``, ``time in s`` or ``center °C``."""
    match = _NAME_AND_UNIT.fullmatch(with_degree_signs(heading)) if len(heading) < 200 else None
    return (match[1], "".join(match.groups("")[1:]).strip()) if match else (heading, "")


def read_table(path: Path, heading: str | Callable[[str], bool] | None = None) -> list[Column]:
    """The columns of a text table or a workbook.

    In a table of numbers, the header is the last row above them that has the name ``heading``. In a table that may
    hold only text, it is the first row with a name that passes the test ``heading``, or else the first of full width.
    """
    find = (
        functools.partial(_header_named, heading) if isinstance(heading, str) else functools.partial(_header, heading)
    )
    if is_workbook(path):
        sheets = {name: _filled(cells) for name, cells in read_sheets(path).items()}
        tables = {name: table for name, rows in sheets.items() if (table := find(rows))}
        if callable(heading):
            tables = {name: rows for name, rows in tables.items() if any(map(heading, _names(rows[0][1])))} or tables
        if len(tables) > 1:
            raise several_sheets(path, list(tables))
        rows = next(iter(tables.values()), [])
    elif isinstance(heading, str):
        lines = _records(path)
        separators = dict.fromkeys(separator_of(lines[:200] + lines[-200:]) + SEPARATORS)
        rows = next(filter(None, (find(_split(lines, separator)) for separator in separators)), [])
    else:
        rows = _widest(_records(path), heading)
    if not rows:
        if not isinstance(heading, str):
            raise InputError(f"{path}: it has no header row. Name the columns in a row above their values.")
        mapped = f', or say which is which: recording.columns = {{ "Its heading" = "{heading}" }}'
        raise InputError(
            f"{path}: no header row has a column named {heading} beside another. Name the columns above the numbers"
            f"{mapped * (heading in ('time', 'position'))}."
        )
    return _columns(path, rows, numeric=isinstance(heading, str))


def columns_of(content: Mapping[Any, Any], source: str) -> list[Column]:
    """The columns of a dict or a DataFrame."""
    cells = {str(heading): [_as_text(cell) for cell in np.ravel(values)] for heading, values in content.items()}
    if len({len(column) for column in cells.values()}) > 1:
        raise InputError(f"{source}: its columns differ in length. Give each a value, or NaN, in every row.")
    return [
        Column(source, *name_and_unit(heading), column, range(1, len(column) + 1)) for heading, column in cells.items()
    ]


def _as_text(cell: Any) -> str:
    if isinstance(cell, np.timedelta64 | timedelta):
        return f"{np.timedelta64(cell) / np.timedelta64(1, 's')} s"
    return str(cell.astype("datetime64[us]") if isinstance(cell, np.datetime64) else cell)


def _columns(path: Path, rows: Rows, numeric: bool) -> list[Column]:
    """``rows`` begins with the header."""
    headings = [name_and_unit(cell.lstrip("#' ")) for cell in rows[0][1]]
    body = [(number, cells) for number, cells in rows[1:] if not _is_comment(cells, numeric)]
    second, third = ([*(cells for _, cells in body[:2]), [], []])[:2]
    # Among text, a unit is told by its brackets, or by the numbers below it.
    like_units = (_BRACKETED.fullmatch(cell) or is_number(_cell(third, place)) for place, cell in enumerate(second))
    units = body.pop(0)[1] if body and not any(map(_is_value, second)) and (numeric or all(like_units)) else []
    for number, cells in body:
        if any(map(is_number if numeric else bool, cells[len(headings) :])):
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
            rows[0][1][place],
        )
        for place, (name, unit) in enumerate(headings)
    ]


def _is_comment(cells: list[str], numeric: bool) -> bool:
    if not cells[0].startswith("#") or _SPREADSHEET_ERROR.fullmatch(cells[0]):
        return False
    # Among text, "#3" may be a label; a comment is told by its space, or by standing alone.
    return numeric or cells[0].startswith("# ") or not any(cells[1:])


def _records(path: Path) -> list[str]:
    """The lines, where a quoted cell that runs over several is moved into the last of them."""
    lines = list(read_lines(path))
    for first, line in enumerate(lines):
        if line.count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*$', line):
            closing = (last for last in range(first + 1, min(first + 10, len(lines))) if '"' in lines[last])
            if (last := next(closing, None)) and re.match(r'([^"]|"")*"([,;\t|]|$)', lines[last]):
                joined = " ".join(part.rstrip("\n") for part in lines[first : last + 1])
                lines[first : last + 1] = [*["\n"] * (last - first), joined + "\n"]
    return lines


def _filled(rows: Iterable[list[str]]) -> Rows:
    return [(number, cells) for number, cells in enumerate(rows, 1) if any(cells)]


def _split(lines: Sequence[str], separator: str) -> Rows:
    return _filled(_cells(line, separator) for line in lines)


def _cells(line: str, separator: str) -> list[str]:
    if separator != " " or '"' in line:
        return split_cells(line, separator)
    # Between spaces, a unit in brackets stays with the name before it, and a time with its date.
    cell = _DATE_AND_CLOCK + r"|[^\s(\[]+(?:\s*(?:\([^)]{0,40}\)+|\[[^\]]{0,40}\]))?|\S+"
    return re.findall(cell, re.sub(r"^#\s+", "#", " ".join(split_cells(line, " "))))


def _names(cells: list[str]) -> list[str]:
    return [name_and_unit(cell.lstrip("#' "))[0] for cell in cells if cell]


def _header_named(heading: str, rows: Rows) -> Rows:
    """The rows from the header on, or none."""
    found = len(rows)
    for index, (_, cells) in enumerate(rows):
        if len(names := _names(cells)) > 1 and heading.casefold() in map(str.casefold, names):
            found = index
        elif found < len(rows) and sum(map(_is_value, cells)) > 1:
            break
    return rows[found:]


def _header(is_known: Callable[[str], bool] | None, rows: Rows) -> Rows:
    """The same where no name is sure to be there."""
    widths = [sum(map(bool, cells)) for _, cells in rows]
    known = (index for index, (_, cells) in enumerate(rows) if is_known and any(map(is_known, _names(cells))))
    full = (index for index, width in enumerate(widths) if width == max(widths[index : index + 50]))
    first = next(itertools.chain(known, full), len(rows))
    return [] if not rows or all(map(is_number, _names(rows[first][1]))) else rows[first:]


def _widest(lines: list[str], is_known: Callable[[str], bool] | None) -> Rows:
    """The rows from the header on, cut at the separator that fits them best."""
    lines = ["\n" if re.match(r'"?sep=', line) else line for line in lines]

    def merit(separator: str, rows: Rows) -> tuple[bool, bool, int]:
        names = _names(rows[0][1]) if rows else []
        fitting = [len(cells) == len(rows[0][1]) for _, cells in rows[1:]]
        # Spaces are in names and paths too, so they separate only if every row agrees.
        known = bool(is_known and any(map(is_known, names)))
        even = separator != " " or bool(
            fitting and all(fitting) and (known or not "".join(lines[: rows[0][0] - 1]).strip())
        )
        return known, even and len(names) > 1, -SEPARATORS.index(separator)

    tables = {separator: _header(is_known, _split(lines, separator)) for separator in SEPARATORS}
    return max(tables.items(), key=lambda item: merit(*item))[1]


def _is_value(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit, or a time of day."""
    return is_number(cell) or bool(re.match(r"[-+]?\d[\d.,]*\s*[^\d\s/.,]", cell) or is_clock(cell))


def _cell(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


def _bare_unit(cell: str) -> str:
    unit = cell[1:-1].strip() if cell[:1] + cell[-1:] in ("()", "[]") else cell
    return "" if unit == "-" else unit
