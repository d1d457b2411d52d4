"""Text files as people save them: their lines, cells and numbers."""

import csv
import io
import logging
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from irthermo._core.errors import InputError
from irthermo._core.files import first_bytes, reading

# In order of trust: a file with semicolons and commas uses the comma as its decimal mark.
SEPARATORS = "\t;|, "
# What a Japanese or Chinese keyboard types for ASCII.
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_LONGEST_LINE = 1 << 20
_BLOCK = 1 << 16
_CONTROL = re.compile(rb"[\x01\x02\x05-\x08\x0e-\x19\x1c-\x1f]")
# Some loggers pad between the sign and the digits.
_NUMBER = re.compile(r"(?:[-+−] *+)?([0-9]++([.,][0-9]*+)?|[.,][0-9]++)([eE][-+−]?[0-9]++)?")

# It would print that it replaced a character, and nothing but the command prints.
logging.getLogger("bs4.dammit").addHandler(logging.NullHandler())


def is_text(start: bytes) -> bool:
    """Return whether a file that begins with these bytes is text.

    Zero bytes alone do not rule that out: UTF-16 has them.
    """
    filled = len(start) - start.count(0)
    return filled == len(start) or len(_CONTROL.findall(start)) < 0.02 * filled


def read_lines(path: Path, encoding: str | None = None) -> Iterator[str]:
    """Yield the lines of a text file, with their ends as ``\\n`` and with no NUL characters."""
    from bs4 import UnicodeDammit

    # A recording may be too large to hold, so the start of the file stands for all of it.
    start = first_bytes(path, _LONGEST_LINE)
    if not is_text(start[:_BLOCK]):
        raise InputError(f"{path}: this is not a text file. Check the path, or save it as UTF-8 text.")
    encoding = encoding or UnicodeDammit(start, user_encodings=["utf-8", "cp1252", "cp932"]).original_encoding
    with reading(path), path.open(encoding=encoding, errors="replace", newline="") as stream:
        rest = ""
        while block := stream.read(_BLOCK):
            text = rest + block.replace("\0", "").replace("\ufeff", "")
            # The \n of a final \r may be in the next block.
            whole = text.removesuffix("\r")
            lines = io.StringIO(whole, newline=None).readlines()
            rest = (lines.pop() if lines and not lines[-1].endswith("\n") else "") + text[len(whole) :]
            yield from lines
            if len(rest) > _LONGEST_LINE:
                raise InputError(
                    f"{path}: a line is over a million characters long. Check that this is the right file."
                )
        if rest:
            yield rest.replace("\r", "\n")


def split_cells(line: str, separator: str) -> list[str]:
    """Return the cells of one line, without quotes and outer spaces."""
    if not line.isascii():
        line = line.translate(_FULL_WIDTH)
    if separator == " ":
        line = " ".join(line.split())
    if '"' in line:
        cells = next(
            csv.reader([line.rstrip("\n")[: csv.field_size_limit()]], delimiter=separator, skipinitialspace=True)
        )
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def separator_of(lines: Sequence[str]) -> str:
    """Return the separator that cuts the most numbers out of these lines."""

    def numbers(separator: str) -> int:
        rows = (split_cells(line, separator) for line in lines)
        return sum(is_number(cell) and cell[-1] != "," for row in rows if len(row) > 1 for cell in row)

    counts = {separator: numbers(separator) for separator in SEPARATORS}
    # Commas also cut "1,5;2,5" into numbers, and spaces cut titles, so a rival need not win outright.
    best = next(separator for separator in SEPARATORS if counts[separator] >= 0.4 * max(counts.values()))
    return " " if best == "," and counts[" "] >= counts[","] else best


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def decimals_of(cell: str) -> int:
    return len(cell.replace(",", ".").partition(".")[2])


def to_number(cell: str) -> float:
    """Return the number in a cell, with either decimal mark, or NaN."""
    return float(cell.replace(",", ".").replace("−", "-").replace(" ", "")) if is_number(cell) else float("nan")
