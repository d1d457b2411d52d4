"""CSV that is safe to open in a spreadsheet."""

import codecs
import csv
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np
import xarray as xr

from irthermo._report.document import with_complex_parts_split
from irthermo._report.text import with_unit

_NUMBER = "%.10g"
_ROWS_AT_ONCE = 4096  # as Python's own numbers, all rows would take too much memory


def write_table(path: Path, headings: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Write CSV in which no text can be taken for a formula, and a missing number is an empty cell."""
    with _table(path, headings) as stream:
        _write_rows(stream, rows)


@contextmanager
def _table(path: Path, headings: Iterable[str]) -> Iterator[TextIO]:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
        _write_rows(stream, [headings])
        yield stream
    # Excel reads UTF-8 only after a byte-order mark, which other programs would take for part of the first heading.
    if not (content := path.read_bytes()).isascii():
        path.with_stem(f"{path.stem}-excel").write_bytes(codecs.BOM_UTF8 + content)


def _write_rows(stream: TextIO, rows: Iterable[Iterable[object]]) -> None:
    csv.writer(stream).writerows(map(_written, row) for row in rows)


def in_ascii(message: str) -> str:
    """Return one of our own messages in ASCII, which every spreadsheet shows correctly."""
    return message.replace("±", "+-").replace("°C", "degC")


def _written(cell: object) -> str:
    if isinstance(cell, (float, np.floating)):
        return _NUMBER % cell if math.isfinite(cell) else ""
    text = str(cell)
    return f"'{text}" if isinstance(cell, str) and text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_long_table(path: Path, dataset: xr.Dataset) -> None:
    """Write a row for each point and a column for each coordinate and variable, with units in the headings."""
    dataset = with_complex_parts_split(dataset)
    template = next(iter(dataset.data_vars.values()))
    names = [
        *template.dims,
        *(name for name in dataset.coords if name not in template.dims),
        *dataset.data_vars,
    ]
    units = (dataset[name].attrs.get("units") for name in names)
    columns = [np.ravel(dataset[name].broadcast_like(template).transpose(*template.dims)) for name in names]
    line = ",".join([_NUMBER] * len(columns)) + csv.excel.lineterminator
    with _table(path, map(with_unit, names, units)) as stream:
        for first in range(0, template.size, _ROWS_AT_ONCE):
            parts = [column[first : first + _ROWS_AT_ONCE] for column in columns]
            rows = zip(*(part.tolist() for part in parts), strict=True)
            if all(part.dtype.kind == "f" and np.isfinite(part).all() for part in parts):
                stream.writelines(line % row for row in rows)  # three times as quick as a look at each cell
            else:
                _write_rows(stream, rows)
