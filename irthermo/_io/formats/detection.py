"""Choosing a reader by a file's content."""

import functools
import threading
from pathlib import Path

from irthermo._core.cache import MEASUREMENTS, version_key
from irthermo._core.errors import InputError
from irthermo._core.files import FileVersion, first_bytes, reading
from irthermo._core.patterns import matching
from irthermo._io.formats.arrays.reader import ArrayFileReader, array_format
from irthermo._io.formats.folder import FolderReader, is_many
from irthermo._io.formats.reader import Reader
from irthermo._io.formats.registry import reader_for
from irthermo._io.formats.text.file import PICTURE_KEYS, TextFile, open_like
from irthermo._io.formats.text.matrices import TextReader
from irthermo._io.formats.tiff import TiffReader
from irthermo._io.formats.unreadable import ORIGINAL, unreadable
from irthermo._io.settings import RecordingSettings
from irthermo._tables.excel import is_workbook
from irthermo._tables.text import is_text

# The keys of [recording] that a reader may look at.
_READING_KEYS = ("scale", "encoding", "dataset", "axes", "columns", "shape", "phase")


def open_unless_table(path: Path, settings: RecordingSettings) -> Reader | None:
    """Return a recording's reader, or None if the file is a table of series. An unchanged file is opened only once."""
    files = [path]
    if is_many(path):
        folders = [path] if path.is_dir() else matching(path.parent)
        with reading(path):
            files = sorted(file for folder in folders if folder.is_dir() for file in folder.iterdir())
    key = path, *map(version_key, files), settings.stated_text(_READING_KEYS), any(map(settings.states, PICTURE_KEYS))
    return MEASUREMENTS.get(key, functools.partial(_open_unless_table, path, settings))


def _open_unless_table(path: Path, settings: RecordingSettings) -> Reader | None:
    if is_many(path) or not _holds_text(path, first_bytes(path)):
        return open_reader(path, settings)
    version, text = FileVersion(path), TextFile(path, settings)
    return None if text.is_table else _checked(text.open(), version, settings)


def open_reader(path: Path, settings: RecordingSettings) -> Reader:
    with reading(path):
        if is_many(path):
            return FolderReader(path, functools.partial(_open_file, settings=settings))
    return _open_file(path, settings=settings)


def _open_file(path: Path, like: Reader | None = None, *, settings: RecordingSettings) -> Reader:
    version = FileVersion(path)
    if isinstance(like, TextReader) and (sibling := open_like(like, path, settings)):
        return _checked(sibling, version, settings)
    start = first_bytes(path)
    with reading(path):
        reader = ArrayFileReader(path, start, settings) if array_format(start) else _open_other(path, start, settings)
    return _checked(reader, version, settings)


def _checked(reader: Reader, version: FileVersion, settings: RecordingSettings) -> Reader:
    reader.versions, reader.lock = [version], threading.Lock()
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
    if _holds_text(path, start):
        return TextFile(path, settings).open()
    cause = "this is not a recording that irthermo can read" if start else "the file is empty"
    raise unreadable(path, start) or InputError(f"{path}: {cause}. Export it as a 32-bit TIFF stack, or as CSV.")


def _holds_text(path: Path, start: bytes) -> bool:
    if is_workbook(path):
        return True
    if not (start and is_text(start)) or reader_for(start) or array_format(start):
        return False
    # An export may have kept the ending of the file that it was made from.
    return unreadable(path.with_suffix(""), start) is None and not (unreadable(path, start) and b"\n" not in start)
