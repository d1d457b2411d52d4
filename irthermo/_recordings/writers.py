"""Calibrated frames written to a file, a few at a time."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import tifffile

from irthermo._core.arrays import Array
from irthermo._core.errors import InputError
from irthermo._core.files import writing_file
from irthermo._core.version import FORMAT
from irthermo._recordings.frames import Frames


def write_frames(frames: Frames, path: Path) -> None:
    """Write float32 kelvin, or counts if there is no calibration, in the format that the ending names."""
    write = _WRITERS.get(path.suffix.lower())
    if write is None:
        raise InputError(f"{path}: frames cannot be written with this ending. Use .tif, .npy or .nc.")
    frames.require_unit()
    with writing_file(path, frames.paths) as scratch:
        write(scratch, frames.chunks("Converting frames"), frames, "K" if frames.kind == "kelvin" else "counts")


def tiff_description(unit: str, times: Array | None, note: str | None = None) -> dict[str, object]:
    """What our own TIFF files say about themselves."""
    stamps = None if times is None else times.tolist()
    return {"axes": "TYX", "irthermo": {"format": FORMAT, "unit": unit, "times": stamps, "note": note}}


def _write_tiff(path: Path, chunks: Iterator[Array], frames: Frames, unit: str) -> None:
    tifffile.imwrite(
        path,
        (frame for chunk in chunks for frame in chunk),
        shape=frames.shape,
        dtype=np.float32,
        photometric="minisblack",
        bigtiff=4 * math.prod(frames.shape) + 400 * frames.shape[0] > 4e9,
        metadata=tiff_description(unit, frames.times, dict(frames.reader.stored).get("Note")),
    )


def _write_npy(path: Path, chunks: Iterator[Array], frames: Frames, unit: str) -> None:
    with path.open("wb") as stream:
        np.lib.format.write_array_header_1_0(stream, {"descr": "<f4", "fortran_order": False, "shape": frames.shape})
        for chunk in chunks:
            stream.write(chunk.astype("<f4", copy=False).tobytes())


def _write_netcdf(path: Path, chunks: Iterator[Array], frames: Frames, unit: str) -> None:
    import h5netcdf

    with h5netcdf.File(path, "w") as file:
        file.attrs["format"] = FORMAT
        file.dimensions = dict(zip(("time", "row", "column"), frames.shape, strict=True))
        if frames.times is not None:
            file.create_variable("time", ("time",), data=frames.times).attrs["units"] = "s"
        name = "temperature" if unit == "K" else "counts"
        variable = file.create_variable(name, ("time", "row", "column"), np.float32)
        variable.attrs["units"] = unit
        first = 0
        for chunk in chunks:
            variable[first : first + len(chunk)] = chunk
            first += len(chunk)


_WRITERS: dict[str, Callable[[Path, Iterator[Array], Frames, str], None]] = {
    ".tif": _write_tiff,
    ".tiff": _write_tiff,
    ".npy": _write_npy,
    ".nc": _write_netcdf,
}
