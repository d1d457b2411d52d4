"""Tables of named columns, as loggers and spreadsheets save them."""

import functools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import InputError
from irthermo._core.units import is_unit
from irthermo._tables import rows as table_rows
from irthermo._tables.column import Column
from irthermo._tables.excel import is_workbook, read_sheets, several_sheets
from irthermo._tables.headings import UNIT_WORD, Hint, hints_in_heading, hints_in_line, name_and_unit, without_brackets
from irthermo._tables.last_rows import without_false_end
from irthermo._tables.long_tables import PackedCells
from irthermo._tables.rows import Grid, Rows, bare_heading, is_value, names_in
from irthermo._tables.text import is_number

_SPREADSHEET_ERROR = re.compile(r"#(N/?[AVD]|[^\sa-z]+[!?]|###+)")
_BRACKETED = re.compile(r"\(.*\)|\[.*\]|-?")
_SUBSECONDS = {1e-3: r"m(illi)?s(ec(ond)?s?)?|millitm", 1e-6: r"([uµμ]|micro)s(ec(ond)?s?)?"}
_MOST_REMARKS = 200


class NoHeader(InputError):
    """No row of the table has a heading that was asked for."""


def read_table(
    path: Path, heading: str | Sequence[str] | Callable[[str], bool] | None = None, encoding: str | None = None
) -> list[Column]:
    """Return the columns of a text table or a workbook.

    In a table of numbers, ``heading`` is one or more headings that the header may have. If one of them is the number of
    a column, the table needs no header. In a table that may hold only text, ``heading`` is a test of a name.
    """
    if heading is None or callable(heading):
        return _columns(path, _grid_of_text(path, heading), numeric=False)
    wanted = [heading] if isinstance(heading, str) else heading
    names = [name for name in wanted if not name.isdecimal()]
    finders: list[table_rows.FindHeader] = [functools.partial(table_rows.header_named, names)] if names else []
    if len(names) < len(wanted):
        finders.append(table_rows.header_by_place)
    lines = None if is_workbook(path) else table_rows.read_records(path, encoding)
    for find in finders:
        if grid := _only(path, _sheet_grids(path, find)) if lines is None else table_rows.grid_of_numbers(lines, find):
            return _columns(path, grid, numeric=True)
    raise NoHeader(
        f"{path}: no header row has a column named {wanted[0]} beside another. Name the columns above the numbers."
    )


def columns_of(content: Mapping[Any, Any], source: str) -> list[Column]:
    """Return the columns of a dict or a DataFrame."""
    cells = {str(heading): _as_cells(np.ravel(values)) for heading, values in content.items()}
    if len({len(column) for column in cells.values()}) > 1:
        raise InputError(f"{source}: its columns differ in length. Give each a value, or NaN, in every row.")
    return _with_subseconds(
        [_column(source, heading, "", column, range(1, len(column) + 1)) for heading, column in cells.items()]
    )


def _as_cells(values: Array) -> Sequence[str]:
    if values.dtype.kind in "iu" or values.dtype == float:
        return PackedCells(values)
    return [_as_text(cell) for cell in values]


def _as_text(cell: Any) -> str:
    if isinstance(cell, np.timedelta64 | timedelta):
        return f"{np.timedelta64(cell) / np.timedelta64(1, 's')} s"
    return str(cell.astype("datetime64[us]") if isinstance(cell, np.datetime64) else cell)


def _sheet_grids(path: Path, find: table_rows.FindHeader) -> dict[str, Grid]:
    grids = {name: table_rows.grid_of(table_rows.numbered(cells), find) for name, cells in read_sheets(path).items()}
    return {name: grid for name, grid in grids.items() if grid}


def _only(path: Path, grids: Mapping[str, Grid]) -> Grid | None:
    if len(grids) > 1:
        raise several_sheets(path, list(grids))
    return next(iter(grids.values()), None)


def _grid_of_text(path: Path, is_known: Callable[[str], bool] | None) -> Grid:
    if is_workbook(path):
        grids = _sheet_grids(path, functools.partial(table_rows.header_of_text, is_known))
        known = {name: grid for name, grid in grids.items() if is_known and any(map(is_known, names_in(grid.header)))}
        grid = _only(path, known or grids)
    else:
        grid = table_rows.grid_of_text(table_rows.read_records(path, None), is_known)
    if grid is None:
        raise NoHeader(f"{path}: it has no header row. Name the columns in a row above their values.")
    return grid


def _columns(path: Path, grid: Grid, numeric: bool) -> list[Column]:
    body = [row for row in grid.below if not _is_comment(row[1], numeric)]
    subheadings = _subheadings(body, numeric)
    units = max(reversed(subheadings), key=_count_units, default=[])
    body, skipped = body[len(subheadings) :], ""
    remarks = [*grid.above, *(row for row in grid.below if _is_comment(row[1], numeric))]
    if numeric:
        remarks += _check_text_rows(path, body, grid.header, subheadings)
    _check_widths(path, body, len(grid.header), numeric)
    if numeric and body:
        body, skipped = without_false_end(body, grid.is_unterminated and body[-1] is grid.below[-1])
    # Some programs put the units in a row above the names, and a comment may hold that row.
    aligned = [row for row in remarks if numeric and _is_aligned(row, grid)]
    said = [hints_in_line("\t".join(cells), f"line {number}") for number, cells in remarks[:_MOST_REMARKS]]
    lines: Any = [number for number, _ in body]
    each: Iterable[Sequence[str]] = ([_cell(cells, place) for _, cells in body] for place in range(len(grid.header)))
    if grid.bulk:
        lines, each = grid.bulk.merged_with(body, len(grid.header))
    columns = []
    for place, (heading, own_cells) in enumerate(zip(grid.header, each, strict=True)):
        # A lone row of other names, such as those of the channels, may end in a unit as well.
        below = without_brackets(_cell(units, place))
        column = _column(str(path), heading, below, own_cells, lines)
        beside = [hint for row in aligned for hint in _hints_above(row, place)]
        columns.append(
            replace(
                column,
                name=column.name or (f"column {place + 1}" if numeric else ""),
                hints=[*column.hints, beside, [hint for stated, _ in said for hint in stated]],
                mentions=[*column.mentions, *(hint for _, mentioned in said for hint in mentioned)],
                skipped=skipped,
            )
        )
    return _with_subseconds(columns)


def _column(source: str, heading: str, below: str, cells: Sequence[str], lines: Sequence[int]) -> Column:
    """Return one column. ``below`` is its cell in the row of units."""
    name, unit = name_and_unit(bare_heading(heading))
    stated, possible = hints_in_heading(heading, "its heading")
    nearest = [Hint(unit, "its heading"), Hint(below, "the row below it")]
    hints = [nearest, [*stated, *hints_in_heading(below, "the row below it")[0]]]
    return Column(source, name, unit or below, cells, lines, heading, hints, possible)


def _subheadings(body: Rows, numeric: bool) -> list[list[str]]:
    """Return the rows between the header and the values: units, short names or channels."""
    rows = [cells for _, cells in body[:4]]
    count = next((index for index, cells in enumerate(rows) if any(map(is_value, cells))), len(rows))
    if numeric or not count:
        return rows[: count if count < 4 else 1]
    # Among text, a unit is told by its brackets, or by the numbers below it.
    below = rows[1] if len(rows) > 1 else []
    like_units = (_BRACKETED.fullmatch(cell) or is_number(_cell(below, place)) for place, cell in enumerate(rows[0]))
    return rows[:1] if all(like_units) else []


def _count_units(cells: list[str]) -> int:
    return sum(is_unit(without_brackets(cell)) or is_unit(name_and_unit(cell)[1]) for cell in cells)


def _check_text_rows(path: Path, body: Rows, header: list[str], subheadings: list[list[str]]) -> Rows:
    """Return the rows of text among the values and below them. A second header that differs is refused."""
    text_rows = [index for index, (_, cells) in enumerate(body) if not any(map(is_value, cells))]
    last_values = max(set(range(len(body))).difference(text_rows), default=0)
    names = {name.casefold() for name in names_in(header)}
    for number, cells in (body[index] for index in text_rows if index < last_values):
        is_heading = _count_units(cells) or not names.isdisjoint(name.casefold() for name in names_in(cells))
        if is_heading and sum(map(bool, cells)) > 1 and cells not in (header, *subheadings):
            raise InputError(
                f"{path}, line {number}: a second header, {', '.join(filter(None, cells[:4]))}, differs from the "
                "first. Keep one run in a table, or give all rows the same columns and units."
            )
    return [body[index] for index in text_rows if body[index][1] not in (header, *subheadings)]


def _check_widths(path: Path, body: Rows, width: int, numeric: bool) -> None:
    for number, cells in body:
        if any(map(is_number if numeric else bool, cells[width:])):
            raise InputError(
                f"{path}, line {number}: the row has more values than the header has names. If the comma is both "
                "separator and decimal mark, save the table with semicolons; otherwise name every column."
            )


def _is_aligned(row: tuple[int, list[str]], grid: Grid) -> bool:
    """Return whether a row's cells belong to the columns that they stand above or below."""
    cells = row[1]
    if not any(cells[1:]) or any(cells[len(grid.header) :]) or any(map(is_value, cells)):
        return False
    return row in grid.above[-3:] or row in grid.below[:3] or bool(UNIT_WORD.search(cells[0]))


def _hints_above(row: tuple[int, list[str]], place: int) -> list[Hint]:
    number, cells = row
    # The heading of a group of columns stands above the first of them.
    cell = bare_heading(next(filter(None, reversed(cells[: place + 1])), ""))
    where = f"line {number}"
    return (
        [Hint(without_brackets(cell), where)] if is_unit(without_brackets(cell)) else hints_in_heading(cell, where)[0]
    )


def _with_subseconds(columns: list[Column]) -> list[Column]:
    """Join a column of milliseconds or microseconds to the whole seconds before it, as some loggers need."""
    for place in reversed(range(1, len(columns))):
        column = columns[place]
        for factor, names in _SUBSECONDS.items():
            if re.fullmatch(names, column.name, re.IGNORECASE):
                parts = factor * column.numbers
                parts = parts if column.subseconds is None else parts + column.subseconds
                if not (parts >= 1).any():
                    columns[place - 1] = replace(columns[place - 1], subseconds=parts)
    return columns


def _is_comment(cells: list[str], numeric: bool) -> bool:
    if not cells[0].startswith("#") or _SPREADSHEET_ERROR.fullmatch(cells[0]):
        return False
    # Among text, "#3" may be a label; a comment is told by its space, or by standing alone.
    return numeric or cells[0].startswith("# ") or not any(cells[1:])


def _cell(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""
