"""Choosing a reader by a file's content."""

from pathlib import Path

from irthermo._core.errors import InputError
from irthermo._core.files import first_bytes, reading
from irthermo._core.text import encoding_of
from irthermo._recordings.npy import NpyReader
from irthermo._recordings.reader import Reader
from irthermo._recordings.text import TextReader
from irthermo._recordings.tiff import TiffReader


def is_table(path: Path) -> bool:
    """Whether a file is a table of series, and not a recording."""
    start = first_bytes(path)
    return bool(start and encoding_of(start)) and not TextReader.recognises(start)


def open_reader(path: Path, axes: str) -> Reader:
    start = first_bytes(path)
    with reading(path):
        if NpyReader.recognises(start):
            return NpyReader(path, axes)
        if axes != "TYX":
            raise InputError(f"{path}: recording.axes applies only to .npy files. Leave it out.")
        for reader in (TiffReader, TextReader):
            if reader.recognises(start):
                return reader(path)
    cause = "this is not a recording that irthermo can read" if start else "the file is empty"
    raise InputError(f'{path}: {cause}. Export a TIFF stack, a .npy array, or CSV whose frames begin "Frame 1".')
