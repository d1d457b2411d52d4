"""The rows of a table, from its text: finding the separator and the header."""

import itertools
import re
import statistics
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from irthermo._core.degree_signs import garbled_forms
from irthermo._core.errors import InputError
from irthermo._core.files import reading
from irthermo._tables.headings import name_and_unit
from irthermo._tables.long_tables import Bulk, packed
from irthermo._tables.text import SEPARATORS, is_number, read_lines, separator_of, split_cells, to_number
from irthermo._tables.timestamps import is_clock

_DATE_AND_CLOCK = r"\d+[-./]\d+[-./]\d+ +\d+:\S+(?: [AP]M)?"
_UNIT_AFTER_VALUE = re.compile(r"(?<=\d) [^\s\d,;|]{1,5}(?=[,;\t|]|$)")
_SEARCHED_LINES, _LAST_LINES, _LONG = 3000, 100, 6000
_MOST_LINES, _MOST_BYTES = 5_000_000, 500_000_000

Rows = list[tuple[int, list[str]]]  # those that have any cell, with their numbers
FindHeader = Callable[[Rows], int | None]


class Grid(NamedTuple):
    above: Rows
    header: list[str]
    below: Rows
    is_unterminated: bool = False  # no line break follows the last row
    bulk: Bulk | None = None  # of a long table: the rows that are not in ``below``


def grid_of(rows: Rows, find: FindHeader) -> Grid | None:
    index = find(rows[:_SEARCHED_LINES])
    if index is None:
        return None
    if is_row_of_values(rows[index][1]) and not any(map(str.isalpha, rows[index][1][0][:1])):
        return Grid(rows[:index], [""] * len(rows[index][1]), rows[index:])
    return Grid(rows[:index], rows[index][1], rows[index + 1 :])


def grid_of_numbers(lines: list[str], find: FindHeader) -> Grid | None:
    """Return the rows, cut at the likeliest separator that gives a header."""
    bare = [_UNIT_AFTER_VALUE.sub("", line) for line in lines[:200] + lines[-200:]]
    for separator in dict.fromkeys(separator_of(bare) + SEPARATORS):
        start = _split(lines[:_SEARCHED_LINES], separator)
        if find(start) is not None and (grid := _grid_of_lines(lines, separator, start, find)):
            grid = _with_row_names(_with_split_decimals_joined(grid), lines)
            is_last = bool(grid.below) and grid.below[-1][0] == len(lines)
            return grid._replace(is_unterminated=is_last and not lines[-1].endswith(("\n", '"')))
    return None


def _grid_of_lines(lines: list[str], separator: str, start: Rows, find: FindHeader) -> Grid | None:
    """Return the grid. Of a long table, the rows that are like those in its ``start`` are packed."""
    if len(lines) > _LONG and (grid := grid_of(start, find)) and len(grid.below) > _LAST_LINES:
        count, width = statistics.mode(len(cells) for _, cells in grid.below), len(grid.header)
        number, cells = next(row for row in reversed(grid.below) if len(row[1]) == count)
        is_plainly_split = len(lines[number - 1].split(separator.strip(" ") or None)) == count
        if is_plainly_split and not any(cells[width:]):
            span = range(_SEARCHED_LINES, len(lines) - _LAST_LINES)
            bulk, others = packed(lines, span, separator, count, width)
            rest = ((index + 1, _cells(lines[index], separator)) for index in [*others, *range(span.stop, len(lines))])
            return grid._replace(below=[*grid.below, *(row for row in rest if any(row[1]))], bulk=bulk)
    return grid_of(_split(lines, separator), find)


def grid_of_text(lines: list[str], is_known: Callable[[str], bool] | None) -> Grid | None:
    """Return the same for a table that may hold no numbers, cut at the separator that fits it best."""
    lines = ["\n" if re.match(r'"?sep=', line) else line for line in lines]

    def merit(separator: str, grid: Grid | None) -> tuple[bool, bool, int]:
        if grid is None:
            return False, False, -SEPARATORS.index(separator)
        names = names_in(grid.header)
        fitting = [len(cells) == len(grid.header) for _, cells in grid.below]
        # Spaces are in names and paths too, so they separate only if every row agrees.
        known = bool(is_known and any(map(is_known, names)))
        even = separator != " " or bool(fitting and all(fitting) and (known or not grid.above))
        return known, even and len(names) > 1, -SEPARATORS.index(separator)

    grids = {mark: grid_of(_split(lines, mark), lambda rows: header_of_text(is_known, rows)) for mark in SEPARATORS}
    return max(grids.items(), key=lambda item: merit(*item))[1]


def header_named(wanted: Collection[str], rows: Rows) -> int | None:
    """Return the last row above the values, among the rows with most of the wanted headings."""
    spellings = [{form.casefold() for form in spellings_of(heading)} for heading in wanted]

    def count(cells: list[str]) -> int:
        if len(cells) < 2 or all(is_value(cell) for cell in cells if cell):
            return 0
        names = {name.casefold() for name in (*names_in(cells), *cells) if name}
        if len(names_in(cells)) < 2 and "" not in wanted:
            return 0
        return sum(not names.isdisjoint(forms) for forms in spellings)

    counts = [count(cells) for _, cells in rows]
    most, found = max(counts, default=0), None
    for index, (_, cells) in enumerate(rows if most else ()):
        if counts[index] == most:
            found = index
        elif found is not None and sum(map(is_value, cells)) > 1:
            # A setting, such as "Time, 12:30", is no header if another follows.
            is_setting = any(map(is_value, rows[found][1])) and most in counts[index:]
            if not is_setting:
                break
    return found


def header_by_place(rows: Rows) -> int | None:
    """Return the row of names just above the values, or else the first row of values."""
    widths = [len(cells) if is_row_of_values(cells) else 0 for _, cells in rows]
    if not any(widths):
        return None
    first = widths.index(statistics.mode(filter(None, widths)))
    # Some columns may be shorter than others. Earlier rows of another width belong to the table if its times go on.
    start = [[_place_in_order(cell) for cell in cells] for _, cells in rows[first : first + 5]]
    rising = (place for place, column in enumerate(zip(*start, strict=False)) if _rises(column))
    if (place := next(rising, None)) is not None:
        for index in reversed([index for index in range(first) if widths[index] > place]):
            if not _rises([_place_in_order(rows[row][1][place]) for row in (index, first)]):
                break
            if not all(is_value(cells[0]) for _, cells in rows[index:first]):
                break
            first = index
    width = widths[first]
    while first and len(rows[first - 1][1]) == width and not any(map(is_value, rows[first - 1][1])):
        first -= 1
    return first


def _place_in_order(cell: str) -> tuple[float, str]:
    """Return a key that sorts numbers by their value, and times of day by their text."""
    return (0.0, cell) if is_clock(cell) else (to_number(cell), "")


def _rises(keys: Sequence[tuple[float, str]]) -> bool:
    return all(earlier < later for earlier, later in itertools.pairwise(keys))


def header_of_text(is_known: Callable[[str], bool] | None, rows: Rows) -> int | None:
    """Return the first row with a name that is known, or else the first of full width."""
    widths = [sum(map(bool, cells)) for _, cells in rows]
    known = (index for index, (_, cells) in enumerate(rows) if is_known and any(map(is_known, names_in(cells))))
    full = (index for index, width in enumerate(widths) if width == max(widths[index : index + 50]))
    first = next(itertools.chain(known, full), None)
    return None if first is None or all(map(is_number, names_in(rows[first][1]))) else first


def spellings_of(heading: str) -> set[str]:
    """Return a heading that the user typed, and its name, as they may be read from the file."""
    forms = {heading, name_and_unit(heading)[0]}
    return forms.union(*(garbled_forms(form) for form in forms if not form.isascii()))


def bare_heading(cell: str) -> str:
    return cell.lstrip("#' ") or cell


def names_in(cells: list[str]) -> list[str]:
    return [name_and_unit(bare_heading(cell))[0] for cell in cells if cell]


def is_value(cell: str) -> bool:
    """Return whether a cell is a number, with or without a unit, or a time of day."""
    return is_number(cell) or bool(re.match(r"[-+]?\d[\d.,]*\s*[^\d\s/.,]", cell) or is_clock(cell))


def is_row_of_values(cells: list[str]) -> bool:
    return sum(is_number(cell) or is_clock(cell) for cell in cells) > max(1, sum(map(bool, cells)) / 2)


def numbered(rows: Iterable[list[str]]) -> Rows:
    return [(number, cells) for number, cells in enumerate(rows, 1) if any(cells)]


def read_records(path: Path, encoding: str | None) -> list[str]:
    """Return the lines, where a quoted cell that runs over several is moved into the last of them."""
    too_long = InputError(
        f"{path}: a table may have up to {_MOST_LINES:,} lines and {_MOST_BYTES // 10**6} MB, and this one has more. "
        "Keep only the part to be fitted, or log less often."
    )
    with reading(path):
        if path.stat().st_size > _MOST_BYTES:
            raise too_long
    if len(lines := list(itertools.islice(read_lines(path, encoding), _MOST_LINES + 1))) > _MOST_LINES:
        raise too_long
    for first in [index for index, line in enumerate(lines) if '"' in line]:
        if lines[first].count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*$', lines[first]):
            closing = (last for last in range(first + 1, min(first + 10, len(lines))) if '"' in lines[last])
            if (last := next(closing, None)) and re.match(r'([^"]|"")*"([,;\t|]|$)', lines[last]):
                joined = " ".join(part.rstrip("\n") for part in lines[first : last + 1])
                lines[first : last + 1] = [*["\n"] * (last - first), joined + "\n"]
    return lines


def _split(lines: Sequence[str], separator: str) -> Rows:
    return numbered(_cells(line, separator) for line in lines)


def _cells(line: str, separator: str) -> list[str]:
    if separator != " " or '"' in line:
        return split_cells(line, separator)
    # Between spaces, a unit in brackets stays with the name before it, and a time with its date.
    cell = _DATE_AND_CLOCK + r"|[^\s(\[]+(?:\s*(?:\([^)]{0,40}\)+|\[[^\]]{0,40}\]))?|\S+"
    return re.findall(cell, re.sub(r"^#\s+", "#", " ".join(split_cells(line, " "))))


def _with_split_decimals_joined(grid: Grid) -> Grid:
    """Join numbers that a decimal comma has split.

    Optris's PIX Connect may use the comma as separator and decimal mark. Its count of the values settles that.
    """
    width = len(names_in(grid.header))
    if not any(cells[:2] == ["Values:", str(width - 1)] for _, cells in grid.above):
        return grid
    if not grid.below or sum(map(bool, grid.below[0][1])) != 2 * width:
        return grid
    joined = [(number, list(map(".".join, zip(cells[::2], cells[1::2], strict=False)))) for number, cells in grid.below]
    return grid._replace(below=[(number, cells) for number, cells in joined if cells])


def _with_row_names(grid: Grid, lines: list[str]) -> Grid:
    """Add a heading for the names of the rows.

    R's write.table puts a quoted name before each row, and no heading above those.
    """
    named = (
        len(cells) == len(grid.header) + 1 and re.match(r'"[^"]*"[ \t,;][^"]', lines[number - 1])
        for number, cells in grid.below[:-1]
    )
    return grid._replace(header=["", *grid.header]) if len(grid.below) > 1 and all(named) else grid
