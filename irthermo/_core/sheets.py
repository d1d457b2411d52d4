"""Workbooks, read as the text that a spreadsheet would save."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from irthermo._core.errors import InputError
from irthermo._core.files import first_bytes
from irthermo._core.text import read_lines

_MOST_CELLS = 20_000_000
_MOST_BYTES = 1 << 29
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    start = first_bytes(path, 4)
    if start == _OLD_OFFICE and path.suffix.lower() in (".xls", ".xlsx"):
        raise InputError(f"{path}: this is an old or a locked Excel workbook. Save it as .xlsx with no password.")
    if start != b"PK\3\4":
        return False
    with suppress(Exception), zipfile.ZipFile(path) as archive:  # a damaged archive can fail in many ways
        return "xl/workbook.xml" in archive.namelist()
    return path.suffix.lower() == ".xlsx"


def table_lines(path: Path, encoding: str | None = None) -> Iterator[str]:
    """The lines of a text file, or of a workbook's only sheet."""
    if not is_workbook(path):
        return read_lines(path, encoding)
    sheets = read_sheets(path)
    if len(sheets) > 1:
        raise several_sheets(path, list(sheets))
    return ("\t".join(row) + "\n" for rows in sheets.values() for row in rows)


def several_sheets(path: Path, names: list[str]) -> InputError:
    return InputError(f"{path}: the sheets {', '.join(names[:5])} all hold data. Save the one to use by itself.")


def read_sheets(path: Path) -> dict[str, list[list[str]]]:
    """The cells of each visible sheet that has any, as text."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        _check_size(path)
        with path.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # the library's panics are no Exception
        raise InputError(f"{path}: the workbook is damaged ({str(error)[:100]}). Save it again.") from None
    return {name: [[_text(cell) for cell in row] for row in rows] for name, rows in sheets.items() if rows}


def _check_size(path: Path) -> None:
    """The library would allocate every cell up to the farthest one, and end the process if it could not."""
    with zipfile.ZipFile(path) as archive:
        too_large = sum(item.file_size for item in archive.infolist()) > _MOST_BYTES
        for name in () if too_large else archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+", name):
                content = archive.read(name)
                letters = set(re.findall(rb' r="([A-Za-z]+)\d', content))
                columns = max((26 ** (len(word) - 1) * (word.upper()[0] - 63) for word in letters), default=1)
                too_large |= (
                    columns * max(map(int, re.findall(rb' r="[A-Za-z]*(\d+)"', content)), default=1) > _MOST_CELLS
                )
    if too_large:
        raise InputError(
            f"{path}: a sheet spans over {_MOST_CELLS:,} cells. Delete any stray cells far from the table, or use CSV."
        )


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell).lower() if isinstance(cell, bool) else " ".join(str(cell).split())
