"""The body of a long table, split into columns many lines at a time.

A million rows are too many to hold as lists of cells. So the rows that are like their neighbours are packed into
arrays, and only the first, the last and any odd ones go through the checks that a short table gets.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.progress import announce
from irthermo._tables.text import to_number

_BLOCK = 20_000  # lines
_LONGEST_LINE_PER_CELL = 40  # an array is as wide as its longest cell


class PackedCells(Sequence[str]):
    """The cells of a column, as an array of UTF-8 bytes or of numbers."""

    def __init__(self, array: Array) -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[row] for row in range(len(self))[index]]
        return self.array[index].decode("utf-8", "replace") if self.array.dtype.kind == "S" else str(self.array[index])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PackedCells) and np.array_equal(self.array, other.array)


def numbers_in(cells: Sequence[str]) -> Array:
    """Return the number in each cell, or NaN."""
    if not isinstance(cells, PackedCells):
        return np.array([to_number(cell) for cell in cells], float)
    if cells.array.dtype.kind != "S":
        return np.where(np.isfinite(cells.array), cells.array, np.nan)
    numbers = np.full(len(cells), np.nan)
    is_numeral = np.isin(np.arange(256), list(b"0123456789+-.,eE\0"))
    for first in range(0, len(cells), _BLOCK):
        block = cells.array[first : first + _BLOCK].copy()
        signs = block.view(np.uint8).reshape(len(block), -1)
        signs[signs == ord(",")] = ord(".")
        is_plain = signs[:, 0] != 0
        if not (is_allowed := is_numeral[signs]).all():
            is_plain &= is_allowed.all(axis=1)
        try:
            numbers[first : first + _BLOCK][is_plain] = block[is_plain].astype(float)
        except ValueError:  # a cell such as "-" or "1.2.3"
            is_plain[:] = False
        for row in np.flatnonzero(~is_plain & (signs[:, 0] != 0) & ~(signs == ord(":")).any(axis=1)).tolist():
            numbers[first + row] = to_number(cells[first + row])
    return numbers


def rows_holding(cells: Sequence[str], sign: str) -> Array:
    """Return which cells hold this character."""
    if not isinstance(cells, PackedCells):
        return np.array([sign in cell for cell in cells], bool)
    if cells.array.dtype.kind != "S":
        return np.zeros(len(cells), bool)
    return np.strings.find(cells.array, sign.encode()) >= 0


@dataclass(frozen=True)
class Bulk:
    """The rows that were packed: the number of each one's line, and an array for each column."""

    lines: Array
    columns: list[Array]

    def merged_with(self, rows: Sequence[tuple[int, list[str]]], width: int) -> tuple[Array, Iterator[PackedCells]]:
        """Return the lines and the columns of these rows and the packed ones together, in the order of the file."""
        lines = np.concatenate([self.lines, np.array([number for number, _ in rows], int)])
        order = np.argsort(lines, kind="stable")

        def column(place: int) -> PackedCells:
            packed = self.columns[place] if place < len(self.columns) else np.zeros(len(self.lines), "S1")
            others = [cells[place][:64].encode("utf-8", "replace") if place < len(cells) else b"" for _, cells in rows]
            return PackedCells(np.concatenate([packed, np.array(others, "S")])[order])

        return lines[order], map(column, range(width))


def packed(lines: list[str], span: range, separator: str, count: int, width: int) -> tuple[Bulk, list[int]]:
    """Pack the lines in ``span`` that hold values in ``count`` cells, of which any beyond ``width`` are empty.

    Return them, and the indices of the other lines.
    """
    mark = re.escape(separator)
    has_value = re.compile(rf'(?!#)(?:.*?{mark})?[ \t"]*[-+]?\.?\d').match
    numbers, columns, others = [], [list[Array]() for _ in range(count)], []
    for first in span[::_BLOCK]:
        announce("Reading the table", first, len(lines))
        block = lines[first : min(first + _BLOCK, span.stop)]
        if separator == " ":
            block = [" ".join(line.split()) + "\n" for line in block]
        is_usual = np.fromiter(map(str.count, block, repeat(separator)), int) == count - 1
        is_usual &= ["0" <= line[0] <= "9" or bool(has_value(line)) for line in block]
        is_usual &= np.fromiter(map(len, block), int) <= _LONGEST_LINE_PER_CELL * count
        if count > width:
            is_usual &= [line.rstrip("\n").endswith(separator * (count - width)) for line in block]
        others += (first + np.flatnonzero(~is_usual)).tolist()
        text = "".join(block if is_usual.all() else [line for line, kept in zip(block, is_usual, strict=True) if kept])
        cells = text.replace('"', "").replace("\n", separator).encode("utf-8", "replace").split(separator.encode())[:-1]
        numbers.append(first + 1 + np.flatnonzero(is_usual))
        for place, column in enumerate(columns[:width]):
            column.append(np.strings.strip(np.array(cells[place::count], "S")))
    return Bulk(np.concatenate(numbers), [np.concatenate(column) for column in columns[:width]]), others
