"""HDF5 files, and with them NetCDF-4 and MATLAB's version 7.3."""

import importlib
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import InputError
from irthermo._core.hdf5 import CheckedHdf5
from irthermo._io.formats.arrays.variable import StoredArray
from irthermo._io.formats.reader import printable

_KEPT_BYTES = 1 << 26


def hdf5_variables(path: Path, matlab: bool) -> tuple[dict[str, StoredArray], str]:
    """Return the arrays, and the file's format."""
    import h5py

    variables = {}

    def visit(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or not item.shape or str(name).startswith("#"):
            return
        own = _attributes(item)
        # External and virtual arrays lie in other files, which a result would not record. The others are not numbers.
        if item.external or item.is_virtual or own.get("MATLAB_class") in (b"char", b"logical"):
            return
        if b"not a netCDF variable" in bytes(own["NAME"] if isinstance(own.get("NAME"), bytes) else b""):
            return
        written = item.shape[0] if item.id.get_storage_size() else 0
        variables[str(name)] = StoredArray(
            item.shape,
            item.dtype,
            _Dataset(path, name).take,
            lambda: written,
            matlab or "MATLAB_class" in own,
            own,
            _attributes(item.file) | _attributes(item.parent),
            tuple(axis[0].name.lstrip("/") if len(axis) else axis.label for axis in item.dims),
        )

    # Only the attributes need the check. The frames are read by the library itself, which is quicker.
    with CheckedHdf5(path) as stream, h5py.File(stream, "r") as file:
        file.visititems(visit)
        netcdf = "_NCProperties" in file.attrs or any("_Netcdf4Dimid" in item.attributes for item in variables.values())
    if matlab or any(item.fortran for item in variables.values()):
        return variables, "mat"
    return variables, "netcdf" if netcdf else "hdf5"


class _Dataset:
    """Opens the file for each read, since Windows cannot rename or delete one that is open."""

    def __init__(self, path: Path, name: str) -> None:
        self._path, self._name = path, name
        # A chunk may span many frames. Keeping them unpacks it once, and not for each of them.
        self._axis, self._span, self._values = 0, range(0), np.empty(0)

    def take(self, axis: int, start: int, stop: int) -> Array:
        if axis != self._axis or start not in self._span or stop > self._span.stop:
            self._load(axis, start, stop)
        return self._values[(slice(None),) * axis + (slice(start - self._span.start, stop - self._span.start),)].copy()

    def _load(self, axis: int, start: int, stop: int) -> None:
        import h5py

        self._span, self._values = range(0), np.empty(0)
        with h5py.File(self._path, "r") as file:
            stored = file[self._name]
            self._check_filters(stored.id.get_create_plist())
            room = max(1, _KEPT_BYTES * stored.shape[axis] // max(stored.nbytes, 1))
            step = min(stored.chunks[axis], room) if stored.chunks else max(1, room // 32)
            span = range(start // step * step, math.ceil(stop / step) * step)
            self._values = stored[(slice(None),) * axis + (slice(span.start, span.stop),)]
        self._axis, self._span = axis, span

    def _check_filters(self, properties: Any) -> None:
        from h5py.h5z import filter_avail

        for code, _, _, name in map(properties.get_filter, range(properties.get_nfilters())):
            if not filter_avail(code):
                with suppress(ImportError):
                    importlib.import_module("hdf5plugin")  # which registers its filters
            if not filter_avail(code):
                label = printable(name.decode("latin-1")).partition(";")[0][:40] or "unnamed"
                raise InputError(
                    f"{self._path}: it is compressed with HDF5's filter {code} ({label}), which is not installed. "
                    "Run pip install hdf5plugin, which has the common filters, or save the file with gzip."
                )


def _attributes(item: Any) -> dict[str, Any]:
    attributes = {}
    for name in item.attrs:
        with suppress(OSError, TypeError):  # of a type that h5py cannot read
            attributes[name] = item.attrs[name]
    return attributes
