"""Choosing a reader by a file's content."""

import functools
from pathlib import Path

from irthermo._core.errors import InputError
from irthermo._core.files import first_bytes, reading
from irthermo._core.headings import name_and_unit
from irthermo._core.sheets import is_workbook, read_sheets, table_lines
from irthermo._core.text import is_text
from irthermo._recordings.arrays.reader import ArrayFileReader, array_format
from irthermo._recordings.folder import FolderReader, is_many
from irthermo._recordings.reader import Reader
from irthermo._recordings.settings import RecordingSettings
from irthermo._recordings.signatures import reader_for
from irthermo._recordings.text import TextReader
from irthermo._recordings.text_layout import Layout, find_layout, is_narrow
from irthermo._recordings.tiff import TiffReader
from irthermo._recordings.unreadable import ORIGINAL, unreadable


def is_table(path: Path, settings: RecordingSettings) -> bool:
    """Whether a file is a table of series, and not a recording."""
    if is_many(path):
        return False
    if is_workbook(path):
        if len(read_sheets(path)) != 1:
            return True
    elif not _is_text(path, first_bytes(path)):
        return False
    layout = _layout(path, settings)
    # A few bare columns are a table that lacks its header, unless the settings speak of pictures.
    of_pictures = any(map(settings.states, ("pixel_size", "marks", "frame_rate", "region", "calibration")))
    return layout is None or (is_narrow(layout) and not of_pictures)


def open_reader(path: Path, settings: RecordingSettings) -> Reader:
    with reading(path):
        if is_many(path):
            return FolderReader(path, functools.partial(_open_file, settings=settings))
    return _open_file(path, settings)


def _open_file(path: Path, settings: RecordingSettings) -> Reader:
    start = first_bytes(path)
    with reading(path):
        reader = ArrayFileReader(path, start, settings) if array_format(start) else _open_other(path, start, settings)
    if settings.dataset and reader.file_format not in ("mat", "hdf5", "netcdf"):
        raise reader.refusal("recording.dataset applies only to .mat, HDF5 and NetCDF files. Leave it out.")
    if settings.axes != "TYX" and not isinstance(reader, ArrayFileReader):
        raise reader.refusal("recording.axes applies only to .npy, .mat, HDF5 and NetCDF files. Leave it out.")
    if isinstance(reader, TiffReader) and reader.dtype.itemsize == 1 == reader.scale and not settings.states("scale"):
        raise reader.refusal(
            f"it is an 8-bit picture. {ORIGINAL} If its gray levels are linear in temperature, state recording.scale."
        )
    return reader


def _open_other(path: Path, start: bytes, settings: RecordingSettings) -> Reader:
    if reader := reader_for(start):
        return reader(path)
    if _is_text(path, start) or is_workbook(path):
        if layout := _layout(path, settings):
            return TextReader(path, layout, settings)
        raise unreadable(path, b"") or InputError(
            f"{path}: this is not a recording: it is a table with named columns, or has no rows of numbers. "
            "Give a table to fit or calibrate; export a frame as a bare matrix of temperatures."
        )
    cause = "this is not a recording that irthermo can read" if start else "the file is empty"
    raise unreadable(path, start) or InputError(f"{path}: {cause}. Export it as a 32-bit TIFF stack, or as CSV.")


def _is_text(path: Path, start: bytes) -> bool:
    if not (start and is_text(start)) or reader_for(start) or array_format(start):
        return False
    # An export may have kept the ending of the file that it was made from.
    return unreadable(path.with_suffix(""), start) is None and not (unreadable(path, start) and b"\n" not in start)


def _layout(path: Path, settings: RecordingSettings) -> Layout | None:
    headings = {"time", "position", *(name_and_unit(heading)[0].casefold() for heading in settings.columns)}
    return find_layout(table_lines(path, settings.encoding), headings)
