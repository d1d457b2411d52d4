"""Frames as text, or in a spreadsheet: a bare matrix, or several with labels, headers or blank lines between."""

import copy
import io
import itertools
import re
import statistics
from array import array
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.files import reading
from irthermo._core.unset import first_given
from irthermo._io.formats.reader import Reader, scratch_file
from irthermo._io.formats.text.header import Header, degrees_in
from irthermo._io.formats.text.layout import Layout, has_split_decimals
from irthermo._tables.text import decimals_of, read_lines, to_number
from irthermo._tables.timestamps import across_midnight

_HEADER_LINES = 2000
_SPLIT_DECIMALS = (
    "the comma seems to be both separator and decimal mark. Export with semicolons, or with a decimal point."
)
_PRIVATE = ("gps", "latitude", "longitude", "altitude")


@dataclass
class _Block:
    """The rows that follow a label or a header."""

    line: int
    number: float
    time: float
    timer: float
    rows: int = 0
    gaps: dict[int, int] = field(default_factory=dict)  # the blank lines above a row, where there are any


def _without_digits(lines: list[str]) -> str:
    return re.sub("[0-9]+", "0", "".join(lines))


class TextReader(Reader):
    """Parses the text once, into a temporary binary file, since a fit reads every frame twice."""

    file_format = "text"
    path: Path

    def __init__(self, path: Path, lines: Iterable[str], layout: Layout, usual_height: int = 0) -> None:
        self.path, self._layout, self._usual_height = path, layout, usual_height
        self._frames = scratch_file(self)
        self._blocks: list[_Block] = []
        self._header = Header([], layout.separator)
        self._cut = self._has_labelled_rows = False
        self._parse(lines)
        heights = self._heights()
        self.set_layout((len(heights), self._header.rows_for(layout.width) or heights[0], layout.width), np.dtype("f4"))
        self._check_heights(heights)
        self.keep_whole_frames(len(heights) - (heights[-1] < self.shape[1]), self._cut)
        self._check_values()
        self._read_clock()

    def read(self, start: int, stop: int) -> Array:
        frames = self.read_plain(self._frames, 0, start, stop)
        frames[~(np.abs(frames) < 1e30)] = np.nan
        return frames

    def _parse(self, lines: Iterable[str]) -> None:
        above: list[str] = []
        blanks, size_line, decimals = 0, "", set[int]()
        short: tuple[int, int] | None = None
        numbered = enumerate(lines, 1)
        ahead: deque[tuple[int, str]] = deque()
        while item := ahead.popleft() if ahead else next(numbered, None):
            place, line = item
            number, cells = self._layout.cells(line)
            values = self._values(cells, not above and bool(self._blocks))
            if values is None or (len(values) == 2 < self._layout.width and line == size_line):
                if not line.strip(' \t\n,;|"\x1a\0'):
                    blanks += 1
                elif len(above) < _HEADER_LINES:
                    above.append(line)
                continue
            if short:
                raise self._wrong_width(*short)
            if above or number is not None or not self._blocks:
                size_line = "".join(above[-1:])  # "columns,rows" may stand above each frame
                self._begin(place, number, above, line)
            elif blanks:
                self._blocks[-1].gaps[self._blocks[-1].rows] = blanks
            above, blanks = [], 0
            if len(values) > self._layout.width:
                raise self._wrong_width(place, len(values))
            if len(decimals) < 2 and len(self._blocks) == 1 and self._blocks[0].rows < 20:
                decimals.update(map(decimals_of, filter(None, cells[:-1])))
            # A file that ends inside its last value gives that fewer decimals than all the others have.
            lost = line[-1] in "0123456789.,-" and len(cells) > 7 and len(decimals) == 1
            lost = lost and bool(cells[-1]) and decimals_of(cells[-1]) < min(decimals)
            if len(values) < self._layout.width or lost:
                short = place, len(values) - lost
            else:
                self._frames.write(values.tobytes())
                self._blocks[-1].rows += 1
                if not ahead and (count := self._rows_to_come()):
                    ahead.extend(itertools.islice(numbered, count))
                    if (rows := self._parsed_at_once([text for _, text in ahead], line)) is not None:
                        self._frames.write(rows.tobytes())
                        self._blocks[-1].rows += len(rows)
                        ahead.clear()
        begun = len(self._blocks) > 1 and np.isfinite(Header(above, self._layout.separator).number)
        self._cut = bool(short or begun)
        if not self._blocks:
            raise self.refusal("it has no whole row of values. Export it again.")
        if short and len(self._heights()) == 1 and not self._header.rows_for(self._layout.width):
            raise self._wrong_width(*short)

    def _rows_to_come(self) -> int:
        """Return how many rows lie between this one and the last of its frame, once a frame has shown their number."""
        first, current = self._blocks[0], self._blocks[-1]
        height = self._usual_height or (first.rows if current is not first else next(iter(first.gaps), 0))
        return height - 2 if height > 3 and current.rows % height == 1 else 0

    def _parsed_at_once(self, lines: list[str], first_row: str) -> Array | None:
        """Parse rows in one call, which is several times as quick. Return None unless all are plain and whole."""
        separator, skip, width = self._layout.separator, self._layout.skip, self._layout.width
        if not (lines and lines[-1].endswith("\n") and lines[0].strip()):
            return None
        if separator != "," and "," in first_row:
            lines = [line.replace(",", ".") for line in lines]
        is_bare = separator == " " or (not skip and not lines[0].rstrip("\n").endswith(separator))
        if not is_bare and any(line.rstrip("\n" + separator).count(separator) != skip + width - 1 for line in lines):
            return None
        try:
            columns = None if is_bare else range(skip, skip + width)
            rows = np.loadtxt(lines, np.float32, None, separator.strip(" ") or None, usecols=columns, ndmin=2)
        except ValueError:
            return None
        rows = rows[:, skip if is_bare else 0 :]
        return rows if rows.shape == (len(lines), width) else None

    def twin(self, path: Path, encoding: str | None) -> "TextReader | None":
        """Read a file that differs from this one only in its numbers, with little work beyond parsing them.

        Return None if it differs in any other way, or has a gap.
        """
        if self.shape[0] > 1 or self.notices or self._has_labelled_rows:
            return None
        (above, _, below), (own_above, lines, own_below) = self._own_parts, self._parts_of(path)
        if _without_digits(own_above + own_below) != _without_digits(above + below) or len(lines) != self.shape[1]:
            return None
        rows = self._parsed_at_once(lines, lines[0])
        if rows is None or not (np.abs(rows) < 1e30).all():
            return None
        twin = copy.copy(self)
        vars(twin).pop("first", None)
        twin.path, twin._frames = path, io.BytesIO(rows.tobytes())
        if own_above != above:
            header = Header(list(itertools.islice(read_lines(path, encoding), len(above))), self._layout.separator)
            twin._blocks = [_Block(len(above) + 1, header.number, header.time, header.timer)]
            twin._read_clock()
        return twin

    @cached_property
    def _own_parts(self) -> tuple[list[str], list[str], list[str]]:
        return self._parts_of(self.path)

    def _parts_of(self, path: Path) -> tuple[list[str], list[str], list[str]]:
        """Return the lines above, in and below the place of this frame. The encoding does not matter here."""
        with reading(path), path.open(encoding="latin-1") as stream:
            lines = stream.readlines(100 * self.frame_bytes + 100_000)
        lines[:1] = [line.removeprefix("\xef\xbb\xbf") for line in lines[:1]]
        first = self._blocks[0].line - 1
        return lines[:first], lines[first : first + self.shape[1]], lines[first + self.shape[1] :]

    def sibling(self, path: Path, lines: Iterable[str]) -> "TextReader":
        """Read another file of the same export, without seeking its layout again."""
        return TextReader(path, lines, self._layout, self.shape[1])

    def _values(self, cells: list[str], started: bool) -> "array[float] | None":
        """Return the numbers in a row, or None if it is no row of a frame."""
        if not ((started and len(cells) == self._layout.width) or self._layout.is_row(cells, started)):
            return None
        try:
            return array("f", [float(cell.replace(",", ".")) for cell in cells])
        except ValueError:
            return array("f", map(to_number, cells)) if self._layout.is_row(cells, started) else None

    def _begin(self, place: int, number: int | None, above: list[str], first_row: str) -> None:
        header = Header(above, self._layout.separator)
        self.other_quantity = self.other_quantity or header.other_quantity or ""
        if not self._blocks:
            self.unit_text, self.frequency = header.unit_text, header.lock_in_frequency
            self._header, self.applied_emissivity = header, header.emissivity
            self.unit = next(iter(degrees_in(first_row)), header.unit)
            shown = (item for item in header.settings.items() if not any(word in item[0].lower() for word in _PRIVATE))
            self.stored = tuple(itertools.islice(shown, 100))
        elif above and header.unit not in (None, self.unit):
            raise self.refusal(f"line {place}: the unit changes to {header.unit}. Export all frames in one unit.")
        self._has_labelled_rows |= number is not None
        counted = first_given(np.nan if number is None else number, header.number)
        block = _Block(place, counted, header.time, header.timer)
        if self._blocks and block.number <= (last := self._blocks[-1].number):
            raise self.refusal(f"line {place}: frame {block.number} follows frame {last}. Export one region, in order.")
        self._blocks.append(block)

    def _heights(self) -> list[int]:
        """Return the rows of each frame. With no labels, blank lines part the frames if they come at even steps."""
        if len(self._blocks) > 1:
            return [block.rows for block in self._blocks]
        rows, gaps = self._blocks[0].rows, self._blocks[0].gaps
        if stated := self._header.rows_for(self._layout.width):
            return [min(stated, rows - first) for first in range(0, max(rows, 1), stated)]
        spacing = min(gaps.values()) if gaps and len(gaps) >= rows - 1 else 0  # some files leave every other line empty
        heights = np.diff([0, *(row for row, blanks in gaps.items() if blanks > spacing), rows]).tolist()
        usual = statistics.mode(heights)
        if usual < 3 or heights.count(usual) < max(2, len(heights) / 2):
            return [rows]
        if len(heights) == 2:
            raise self.refusal(
                f"a blank line parts its rows into two halves of {usual}, which may be one frame or two. "
                'Remove that line, or write "Frame 1" and "Frame 2" above the halves.'
            )
        return heights

    def _check_heights(self, heights: list[int]) -> None:
        for index, height in enumerate(heights):
            if height > self.shape[1] or (height < self.shape[1] and index < len(heights) - 1):
                where = (
                    f"line {self._blocks[index].line}: this frame" if len(self._blocks) > 1 else f"frame {index + 1}"
                )
                raise self.refusal(f"{where} has {height} rows, but the first has {self.shape[1]}. Export it again.")

    def _check_values(self) -> None:
        first = self.read(0, 1)[0]
        if self._layout.separator == "," and has_split_decimals(first):
            raise self.refusal(f"line {self._blocks[0].line}: {_SPLIT_DECIMALS}")
        if np.mean((first > 270) & (first < 320) | (first > 3000)) > 0.5 and self._header.unit_is_hearsay:
            self.unit = None  # they look like kelvin or counts, so the user is asked
        if gaps := sum(np.isnan(self.read(number, number + 1)).sum() for number in range(self.shape[0])):
            self.warn("missing-values", f"{gaps} cells are not numbers, and are skipped.")

    def _wrong_width(self, line: int, count: int) -> Exception:
        commas = ""
        if self._layout.separator == ",":
            commas = " If the comma is both separator and decimal mark, use semicolons."
        return self.refusal(
            f"line {line}: this row has {count} values, but others have {self._layout.width}. Export it again.{commas}"
        )

    def _read_clock(self) -> None:
        blocks = self._blocks[: self.shape[0]]
        numbers, times, timer = np.array([(block.number, block.time, block.timer) for block in blocks], float).T
        if len(blocks) == self.shape[0]:
            self.numbers = numbers if np.isfinite(numbers).all() else None
            self.timer = timer if np.isfinite(timer).all() else None
            stamped = np.isfinite(times).all() and (len(times) == 1 or np.ptp(times) > 0)
            self.times = across_midnight(times) if stamped else None
