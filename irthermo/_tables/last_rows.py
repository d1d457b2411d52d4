"""Rows at the end of a table that are no readings: a summary, or a line that was cut as it was written."""

import itertools

import numpy as np

from irthermo._core.arrays import Array
from irthermo._tables.rows import Rows
from irthermo._tables.text import decimals_of, is_number, to_number

_MOST_SUMMARY_ROWS = 6
_LARGEST = 1e100


def without_false_end(rows: Rows, is_unterminated: bool) -> tuple[Rows, str]:
    """Return the rows that are readings, and a sentence on the others."""
    if is_unterminated and _is_cut(rows):
        return rows[:-1], (
            f"Line {rows[-1][0]} cannot be used: the file seems to end inside its last value, {rows[-1][1][-1]}. "
            "Remove the line, or if it is whole, add a line break after it."
        )
    for first in range(max(len(rows) - _MOST_SUMMARY_ROWS, 5), len(rows)):
        if _is_summary(rows, first):
            return rows[:first], (
                f"From line {rows[first][0]} on, the table cannot be used: it seems to be a summary of the rows above, "
                "such as their mean. Remove the summary."
            )
    return rows, ""


def _is_cut(rows: Rows) -> bool:
    place, last = len(rows[-1][1]) - 1, rows[-1][1][-1]
    above = [cells[place] for _, cells in rows[-31:-1] if place < len(cells) and is_number(cells[place])]
    if len(above) < 5 or not is_number(last):
        return False
    if place < min(len(cells) for _, cells in rows[-6:-1]) - 1 and len(last) < min(map(len, above[-5:])):
        return True
    # A program writes a fixed number of decimals, or else a value that has lost digits is far too small.
    if len(above) >= 10 and len(set(map(decimals_of, above))) == 1 and decimals_of(last) < decimals_of(above[0]):
        return True
    values = _numbers([[cell] for cell in above[-5:]], [0])[:, 0]
    has_lost_digits = len(last) < min(map(len, above[-5:])) and abs(to_number(last)) < 0.2 * np.abs(values).min()
    is_unlike = abs(to_number(last) - values[-1]) > 5 * np.abs(np.diff(values)).max()
    return bool(is_unlike and (has_lost_digits or all("e" in cell.lower() for cell in above) > ("e" in last.lower())))


def _is_summary(rows: Rows, first: int) -> bool:
    """Return whether this row holds the means or the sums of those above, or turns back after a blank row."""
    cells = rows[first][1]
    places = [place for place, cell in enumerate(cells) if is_number(cell)]
    if len(places) < 2:
        return False
    row, before = (_numbers([line], places)[0] for line in (cells, rows[first - 1][1]))
    recent = _numbers([line for _, line in rows[max(first - 6, 0) : first]], places)
    # Nearly every table goes on as it ran, and then the whole of it need not be looked at.
    if abs(row[0] - before[0] - (step := before[0] - recent[-2, 0])) < 0.5 * abs(step):
        return False
    above = _numbers([line for _, line in rows[:first]], places)
    above = above[np.isfinite(above).all(axis=1)]
    if len(above) < 5:
        return False
    rounding = 0.51 * 10.0 ** -np.array([decimals_of(cells[place]) for place in places])
    steps = np.diff(above[:, 0])
    turns_back = (steps * (row[0] - above[-1, 0]) <= 0).all() and steps.all()
    gaps = [later - earlier > 1 for (earlier, _), (later, _) in itertools.pairwise(rows[: first + 1])]
    is_mean, is_sum = ((np.abs(row - whole) <= rounding).all() for whole in (above.mean(axis=0), above.sum(axis=0)))
    is_apart = gaps[-1] and not any(gaps[:-1]) and first > 3 * (len(rows) - first)
    return bool((turns_back and (is_mean or is_apart)) or (gaps[-1] and is_mean) or (is_sum and len(above) > 7))


def _numbers(rows: list[list[str]], places: list[int]) -> Array:
    """Return the values at these places. One that is missing, or too large to calculate with, is NaN."""
    values = [[to_number(cells[place]) if place < len(cells) else np.nan for place in places] for cells in rows]
    return np.where(np.abs(values) < _LARGEST, values, np.nan)
