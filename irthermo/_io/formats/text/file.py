"""What a text file or a workbook holds: a table of series, frames as matrices, or a log with a frame in each row."""

import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from irthermo._core.errors import InputError
from irthermo._io.formats.reader import Reader
from irthermo._io.formats.text.header import FRAME_WORDS
from irthermo._io.formats.text.layout import find_layout, is_narrow, sample_of
from irthermo._io.formats.text.logs import SENSORS, LogReader, find_log
from irthermo._io.formats.text.matrices import TextReader
from irthermo._io.formats.unreadable import unreadable
from irthermo._io.settings import RecordingSettings
from irthermo._tables.excel import Sheets, is_workbook, read_sheets, several_sheets
from irthermo._tables.headings import name_and_unit
from irthermo._tables.rows import is_row_of_values
from irthermo._tables.text import read_lines

PICTURE_KEYS = ("pixel_size", "marks", "frame_rate", "region", "calibration", "phase")
_COLUMNS_BY_NUMBER = 'recording.columns = { 1 = "time", 2 = "its series" }'


class TextFile:
    """Looks at the first lines. A reader then goes on from there, so the file is read once."""

    def __init__(self, path: Path, settings: RecordingSettings) -> None:
        self._path, self._settings = path, settings
        self._headings = {"time", "position", *(name_and_unit(name)[0].casefold() for name in settings.columns)}
        self._sheets = read_sheets(path) if is_workbook(path) else None
        rest = read_lines(path, settings.encoding) if self._sheets is None else self._lines_of(self._sheets)
        rest = _rows_of_lists(_without_statistics(rest))
        sample = sample_of(rest)
        self._lines = itertools.chain(sample, rest)
        self._log = find_log(sample, settings.shape if settings.states("shape") else None)
        self._layout = find_layout(sample, self._headings)

    @property
    def is_table(self) -> bool:
        if self._log and (self._log.shape or not self._settings.columns):
            return False
        if self._layout is None:
            return True
        # A few bare columns are a table that lacks its header, unless the settings speak of pictures.
        if any(map(self._settings.states, PICTURE_KEYS)):
            return False
        return is_narrow(self._layout) or any(map(str.isdecimal, self._settings.columns))

    def open(self) -> Reader:
        if self._log:
            return LogReader(self._path, self._lines, self._log)
        if self._layout is None:
            if self._sheets and len(self._sheets) > 1:
                raise several_sheets(self._path, list(self._sheets))
            raise unreadable(self._path, b"") or InputError(
                f"{self._path}: this is not a recording: it is a table of series, or has no rows of numbers. Give a "
                f"table to fit or calibrate, with {_COLUMNS_BY_NUMBER} if it has no headings. Export a frame as a "
                "bare matrix of temperatures. If each row is a frame, state recording.shape."
            )
        reader = TextReader(self._path, self._lines, self._layout)
        _, rows, columns = reader.shape
        if self.is_table and rows > 20 * columns:
            reader.warn_of_key(
                "recording.columns",
                f"it is read as a picture of {rows} x {columns}, but looks like a table with no headings. "
                f"To fit such a table, number its columns: {_COLUMNS_BY_NUMBER}.",
            )
        # A log of an even scene does not show how its rows fold.
        is_strip = rows > 10 * columns or (columns > max(500, 10 * rows) and rows > 3)
        if columns in SENSORS and is_strip and not self._settings.states("shape"):
            reader.warn_of_key(
                "recording.shape",
                f"it is read as a picture of {rows} x {columns}, but may hold one frame in each row. "
                f"State recording.shape = {list(SENSORS[columns])} if it does, and {[rows, columns]} if it does not.",
            )
        return reader

    def _lines_of(self, sheets: Sheets) -> Iterator[str]:
        """Yield the lines of the only sheet, or of numbered sheets that each hold a frame.

        Other workbooks give none.
        """
        texts = {name: ["\t".join(row) + "\n" for row in rows] for name, rows in sheets.items()}
        if len(texts) == 1:
            yield from itertools.chain(*texts.values())
            return
        layouts = {name: find_layout(sample_of(lines), self._headings) for name, lines in texts.items()}
        frames = [name for name, layout in layouts.items() if layout and not is_narrow(layout)]
        # Sheets such as Amplitude and Phase are no sequence, and neither are sheets that were moved about.
        numbers = [[float(digits) for digits in re.findall(r"\d+(?:\.\d+)?", name)] for name in frames]
        if len({re.sub(r"[\d.]+", "0", name) for name in frames}) != 1 or numbers != sorted(numbers):
            return
        if any(sum(map(is_row_of_values, rows)) > 3 for name, rows in sheets.items() if name not in frames):
            return
        for name in frames:
            yield from (_label(name), *texts[name])


def open_like(first: TextReader, path: Path, settings: RecordingSettings) -> Reader | None:
    """Return the reader of a file that is laid out like the first of its folder, or None if it is not."""
    if path.suffix == first.path.suffix and (twin := first.twin(path, settings.encoding)):
        return twin
    if path.suffix == first.path.suffix and not is_workbook(path):
        with suppress(InputError):
            reader = first.sibling(path, _rows_of_lists(_without_statistics(read_lines(path, settings.encoding))))
            return reader if reader.shape == first.shape and not reader.notices else None
    return None


def _without_statistics(lines: Iterator[str]) -> Iterator[str]:
    """Return the lines without statistics.

    IRBIS lists the statistics of measured areas in a section of their own. Their rows are no pixels.
    """
    in_statistics = False
    for line in lines:
        if section := re.match(r'"?\[([A-Za-z]+)\]', line):
            in_statistics = section[1] == "MeasDefs"
        yield "\n" if in_statistics else line


def _rows_of_lists(lines: Iterator[str]) -> Iterator[str]:
    """Join the lines of each row.

    NumPy prints a long row over several indented lines, and Python a whole frame on one.
    """
    begun = ""
    for line in lines:
        if begun and line.startswith(" "):
            begun, line = "", begun.rstrip("\n") + line
        elif begun:
            yield begun
            begun = ""
        if not re.match(r"(array\()?\s*\[+\s*['\"]?[-\d]", line):
            yield line
        elif "]" not in line:
            begun = line
        elif re.search(r"\], ?\[", line):
            yield from ("Frame\n", *(f"[{row}]\n" for row in re.findall(r"\[([^][]+)\]", line)))
        else:
            yield re.sub(r"^array\(|, dtype=\w+", "", line)
    if begun:
        yield begun


def _label(sheet: str) -> str:
    """Return a sheet's name as a line of a frame's header."""
    if re.match(FRAME_WORDS, sheet, re.IGNORECASE):
        return f"{sheet}\n"
    return f"Time: {sheet}\n" if re.fullmatch(r"[\d.]+ ?m?s", sheet) else f"Sheet: {sheet}\n"
