"""Text exports with many frames, each a block of rows that begins ``Frame N``."""

import itertools
import re
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import Notice
from irthermo._core.text import encoding_of, is_number, read_lines, separator_of, split_cells, to_number
from irthermo._recordings.reader import Reader

_LABEL = re.compile(r'\s*"?(?:frame|bild|image|imagen|fotogramma|quadro)\s*(\d{1,9})"?\s*(?:[,;\t|]|$)', re.IGNORECASE)
_DEGREES = re.compile(r"(?:[°º]\s*|\bdeg\s*)([CF])\b|(℃)|(℉)")
_HEADER_LINES = 500

Block = list[tuple[int, str]]  # the lines of a frame, with their numbers


class TextReader(Reader):
    """Parses the text once, into a temporary binary file, since a fit reads every frame twice."""

    file_format = "text"
    path: Path

    @staticmethod
    def recognises(start: bytes) -> bool:
        encoding = encoding_of(start)
        lines = start.decode(encoding, "replace").splitlines() if encoding else []
        return any(map(_LABEL.match, lines[:_HEADER_LINES]))

    def __init__(self, path: Path) -> None:
        self.path = path
        self._frames = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the reader
        weakref.finalize(self, self._frames.close)
        blocks = _blocks(read_lines(path))
        header, first = next(blocks), next(blocks, [])
        self._separator = separator_of([line for _, line in first[:20]])
        self._read_header(header)
        numbers: list[int] = []
        ended_early, gaps = False, 0
        for block, following in itertools.pairwise(itertools.chain([first], blocks, [[]])):
            rows = self._rows(block)
            if not numbers:
                self.set_layout((len(rows), len(rows[0][1]) if rows else 0), np.dtype(np.float32))
            if numbers and not following and self._is_cut(rows, block[-1][1]):
                ended_early = True
                break
            numbers.append(self._number(block, numbers))
            values = self._values(rows, block[0][0])
            gaps += np.isnan(values).sum()
            self._frames.write(values.tobytes())
        self.shape = (len(numbers) + ended_early, *self.shape[1:])
        self.keep_whole_frames(len(numbers))
        self.numbers = np.array(numbers) - numbers[0]
        if gaps:
            self.notices += (Notice("missing-values", f"{path}: {gaps} cells are not numbers, and are skipped."),)
        if skipped := self.numbers[-1] + 1 - len(numbers):
            message = f"{path}: the frame numbers skip {skipped} frames. The times follow the numbers."
            self.notices += (Notice("dropped-frames", message),)

    def read(self, start: int, stop: int) -> Array:
        return self.read_plain(self._frames, 0, start, stop)

    def _read_header(self, header: Block) -> None:
        text = "".join(line for _, line in header)
        units = {"degC" if letter == "C" or celsius else "degF" for letter, celsius, _ in _DEGREES.findall(text)}
        self.unit = units.pop() if len(units) == 1 else None
        rows = ([cell for cell in split_cells(line, self._separator) if cell] for _, line in header)
        for line, cells in self._rows(header):
            if len(cells) > 3 and all(map(is_number, cells)):
                raise self.refusal(f'line {line}: these values come before any "Frame N" label. Export the file again.')
        settings = [(row[-2].rstrip(":"), row[-1]) for row in rows if len(row) > 1 and row[-2].endswith(":")]
        self.stored = tuple(dict.fromkeys(settings))

    def _rows(self, block: Block) -> list[tuple[int, list[str]]]:
        rows = []
        for number, line in block:
            cells = split_cells(line, self._separator)[1:]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((number, cells))
        return rows

    def _is_cut(self, rows: list[tuple[int, list[str]]], last_line: str) -> bool:
        if len(rows) != self.shape[1] or len(rows[-1][1]) < self.shape[2]:
            return len(rows) <= self.shape[1]
        # A line with no end may have lost digits of its last value.
        return last_line[-1].isdigit() and len(rows[-1][1][-1]) < min(map(len, rows[0][1]))

    def _number(self, block: Block, earlier: list[int]) -> int:
        line, text = block[0]
        number = int(_LABEL.findall(text)[0])
        if earlier and number <= earlier[-1]:
            raise self.refusal(f"line {line}: frame {number} follows frame {earlier[-1]}. Export one region, in order.")
        return number

    def _values(self, rows: list[tuple[int, list[str]]], first_line: int) -> Array:
        height, width = self.shape[1:]
        if len(rows) != height:
            raise self.refusal(
                f"line {first_line}: this frame has {len(rows)} rows, but the first has {height}. Export it again."
            )
        for line, cells in rows:
            if len(cells) != width:
                raise self.refusal(
                    f"line {line}: this row has {len(cells)} values, but the first has {width}. Export it again."
                )
        cells = [cell for _, row in rows for cell in row]
        if self._separator == "," and _alternate(rows[0][1]):
            raise self.refusal(
                f"line {first_line}: the comma seems to be both separator and decimal mark. "
                "Export with semicolons, or with a decimal point."
            )
        try:
            values = np.array(cells, float)
        except ValueError:
            values = np.array([to_number(cell) for cell in cells])
        return np.where(np.abs(values) < 1e30, values, np.nan).astype(np.float32)


def _blocks(lines: Iterable[str]) -> Iterator[Block]:
    """The header, and then each frame."""
    block: Block = []
    for number, line in enumerate(lines, 1):
        if _LABEL.match(line):
            yield block
            block = []
        block.append((number, line))
    yield block


def _alternate(cells: list[str]) -> bool:
    """Whether whole numbers jump from cell to cell, as degrees and their decimals would."""
    if (
        len(cells) < 6
        or len(cells) % 2
        or not all(is_number(cell) and "." not in cell and "," not in cell for cell in cells)
    ):
        return False
    values = np.array([to_number(cell) for cell in cells])
    return bool(
        np.median(np.abs(np.diff(values))) > 5 * np.median(np.abs(np.diff(values[::2]))) + 2
        and values[1::2].max() < 1000
    )
