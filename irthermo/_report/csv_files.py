"""CSV that is safe to open in a spreadsheet."""

import codecs
import csv
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np
import xarray as xr

from irthermo._core.arrays import Array
from irthermo._report.document import with_complex_parts_split
from irthermo._report.text import with_unit


def write_table(path: Path, headings: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Write CSV in which no text can be taken for a formula, and a missing number is an empty cell."""
    with _table_file(path, headings) as stream:
        _write_rows(stream, rows)


@contextmanager
def _table_file(path: Path, headings: Iterable[str]) -> Iterator[TextIO]:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
        _write_rows(stream, [headings])
        yield stream
    # Excel reads UTF-8 only after a byte-order mark, which other programs would take for part of the first heading.
    if not (content := path.read_bytes()).isascii():
        path.with_stem(f"{path.stem}-excel").write_bytes(codecs.BOM_UTF8 + content)


def in_ascii(message: str) -> str:
    """Return one of our own messages in ASCII, which every spreadsheet shows correctly."""
    return message.replace("±", "+-").replace("°C", "degC")


def _write_rows(stream: TextIO, rows: Iterable[Iterable[object]]) -> None:
    csv.writer(stream).writerows(map(_written, row) for row in rows)


def _write_numbers(stream: TextIO, numbers: Array) -> None:
    """Write the same text as ``_write_rows`` does, but format all the rows in one call, which is far quicker."""
    line = ",".join(["%.10g"] * numbers.shape[1]) + "\r\n"
    text = line * len(numbers) % tuple(numbers.ravel().tolist())
    stream.write(text if np.isfinite(numbers).all() else re.sub("nan|-?inf", "", text))


def _written(cell: object) -> str:
    if isinstance(cell, (float, np.floating)):
        return f"{cell:.10g}" if math.isfinite(cell) else ""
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
    with _table_file(path, map(with_unit, names, units)) as stream:
        # Python's own numbers are quicker to write than NumPy's, but too large to hold all at once.
        for first in range(0, template.size, 4096):
            part = [column[first : first + 4096] for column in columns]
            if len(part) > 1 and all(column.dtype.kind == "f" for column in part):
                _write_numbers(stream, np.column_stack(part))
            else:
                _write_rows(stream, zip(*(column.tolist() for column in part), strict=True))
