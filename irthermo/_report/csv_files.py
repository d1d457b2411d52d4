"""CSV that is safe to open in a spreadsheet."""

import codecs
import csv
import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from irthermo._report.document import with_complex_parts_split
from irthermo._report.text import with_unit


def write_table(path: Path, headings: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Write CSV in which no text can be taken for a formula, and a missing number is an empty cell."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(map(_written, headings))
        writer.writerows(map(_written, row) for row in rows)
    # Excel reads UTF-8 only after a byte-order mark, which other programs would take for part of the first heading.
    if not (content := path.read_bytes()).isascii():
        path.with_stem(f"{path.stem}-excel").write_bytes(codecs.BOM_UTF8 + content)


def in_ascii(message: str) -> str:
    """Return one of our own messages in ASCII, which every spreadsheet shows correctly."""
    return message.replace("±", "+-").replace("°C", "degC")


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
    # Python's own numbers are quicker to write than NumPy's, but too large to hold all at once.
    parts = ([column[first : first + 4096].tolist() for column in columns] for first in range(0, template.size, 4096))
    write_table(path, map(with_unit, names, units), (row for part in parts for row in zip(*part, strict=True)))
