"""One array of a file as a recording, with what its attributes and its neighbours say of it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import InputError, nearest
from irthermo._core.unset import first_given
from irthermo._io.formats.arrays.hdf5 import hdf5_variables
from irthermo._io.formats.arrays.matlab import matlab_variables
from irthermo._io.formats.arrays.missing import Missing
from irthermo._io.formats.arrays.netcdf import netcdf_variables
from irthermo._io.formats.arrays.npy import npy_variables
from irthermo._io.formats.arrays.variable import StoredArray
from irthermo._io.formats.reader import Reader, printable
from irthermo._io.settings import RecordingSettings, known_unit, names_other_quantity

_HDF5 = b"\x89HDF\r\n\x1a\n"
_TIME_NAMES = ("time", "times", "t", "timestamp", "timestamps", "time_s")
_MAP_NAMES = (r"ampl?(itude)?(_?(map|image))?", r"phase(_?(map|image))?")
_SECONDS = {
    r"ns|nanosec\w*": 1e-9,
    r"[uµμ]s|microsec\w*": 1e-6,
    r"ms|msec|millisec\w*": 1e-3,
    r"s|sec\w*": 1.0,
    r"min\w*": 60.0,
    r"h|hr|hours?": 3600.0,
    r"d|days?": 86400.0,
}


def array_format(start: bytes) -> str | None:
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    if start[:4] in (b"CDF\1", b"CDF\2", b"CDF\5"):
        return "netcdf"
    if start.startswith(b"MATLAB") and (start[126:128] in (b"IM", b"MI") or start.startswith(_HDF5, 512)):
        return "mat"
    return "hdf5" if any(start.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048, 4096)) else None


class ArrayFileReader(Reader):
    path: Path

    def __init__(self, path: Path, start: bytes, settings: RecordingSettings) -> None:
        self.path, self.file_format = path, array_format(start) or ""
        with self._guarded():
            variables = self._variables(start)
            self.map_names = _map_names(variables)
            name = self._choose(variables, settings.dataset or next(iter(self.map_names), None))
            # What the file says as a whole is taken to be about the frames, and never about their times.
            chosen = variables[name]
            self._variable = replace(chosen, attributes={**chosen.inherited, **chosen.attributes})
            self._arrange(settings)
            self._read_attributes()
            if name in self.map_names:
                self.other_quantity = name
                self.frequency = self._variable.number("frequency")
            if self._time_axis is not None:
                self._read_times(variables, name)
        if name:
            self.stored = (("Array", printable(name)), *self.stored)
        self._missing = Missing(self._variable, self.file_format == "netcdf", self.scale, self.offset)

    def read(self, start: int, stop: int) -> Array:
        with self._guarded():
            axis = self._time_axis
            values = self._variable.take(*((0, 0, self._variable.shape[0]) if axis is None else (axis, start, stop)))
        return self._missing.as_nan(np.ascontiguousarray(values.transpose(self._order)).reshape(-1, *self.shape[1:]))

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # a damaged file can fail anywhere in a parser or in a codec
            cause = "it ends early" if "truncated file" in str(error) else printable(str(error))[:100]
            raise self.damaged(cause or type(error).__name__) from None

    def _variables(self, start: bytes) -> dict[str, StoredArray]:
        if self.file_format == "hdf5" or start.startswith(_HDF5, 512):
            variables, self.file_format = hdf5_variables(self.path, self.file_format == "mat")
            return variables
        return {"mat": matlab_variables, "npy": npy_variables, "netcdf": netcdf_variables}[self.file_format](self.path)

    def _choose(self, variables: dict[str, StoredArray], wanted: str | None) -> str:
        if self.file_format == "npy":
            return ""
        # Vectors, and the bounds of a coordinate, are no pictures.
        pictures = {name: item for name, item in variables.items() if item.dtype.kind in "iuf" and len(_long(item)) > 1}
        large = [name for name, item in pictures.items() if len(_long(item)) > 2 or min(_long(item)) > 2]
        names = large or list(pictures)
        if wanted:
            spellings = (wanted.strip("/"), wanted.strip("/").replace(".", "/"), wanted.strip("/").replace("/", "."))
            if chosen := next((name for name in spellings if name in variables), None):
                return chosen
        elif len(names) == 1:
            return names[0]
        if not names:
            raise self.refusal("it holds no array of real numbers with rows and columns. Save the frames as one.")
        sizes = (" x ".join(map(str, _as_owned(pictures[name], pictures[name].shape))) for name in names)
        listing = ", ".join(f"{printable(name)} ({size})" for name, size in zip(names[:20], sizes, strict=False))
        best = (wanted and nearest(wanted, names)) or max(names, key=lambda name: len(_long(pictures[name])))
        raise self.refusal(
            f"{f'it has no array {wanted}, but' if wanted else 'it holds several arrays:'} {listing}"
            f"{', and more' if len(names) > 20 else ''}. Choose one, as in --set recording.dataset={printable(best)}."
        )

    def _arrange(self, settings: RecordingSettings) -> None:
        """Find which axes on the disk are time, rows and columns."""
        variable = self._variable
        places = list(_as_owned(variable, tuple(range(len(variable.shape)))))
        spare = [place for place in places if variable.shape[place] == 1][: max(0, len(places) - 3)]
        places = [place for place in places if place not in spare]
        if len(places) not in (2, 3):
            self.set_layout(_as_owned(variable, variable.shape), variable.dtype)
        axes = settings.axes if settings.states("axes") or self.file_format != "mat" else "YXT"
        names = [_last_word(variable.dimensions[place]) for place in places if variable.dimensions]
        if not settings.states("axes") and (timed := [name in _TIME_NAMES for name in names]).count(True) == 1:
            axes = ("TYX", "YTX", "YXT")[timed.index(True)]
        place_of = dict(zip(axes if len(places) == 3 else axes.replace("T", ""), places, strict=True))
        self._time_axis = place_of.get("T")
        kept = [place_of[axis] for axis in "TYX" if axis in place_of]
        self._order = spare + kept
        self.set_layout(tuple(variable.shape[place] for place in kept), variable.dtype)
        whole = variable.whole()
        if self._time_axis == 0:
            self.keep_whole_frames(whole)
        elif whole < variable.shape[0]:
            raise self.refusal("the file ends early, and no frame of it is whole. Copy or save it again.")

    def _read_attributes(self) -> None:
        variable = self._variable
        unit = variable.text("units") or variable.text("unit")
        self.unit, self.unit_text = known_unit(unit), unit
        self.other_quantity = unit if names_other_quantity(unit) else ""
        self.stored = (("Units", unit),) if unit else ()
        self.scale = first_given(variable.number("scale_factor"), 1.0)
        self.offset = first_given(variable.number("add_offset"), 0.0)
        if self.scale != 1 and self.dtype.kind == "f" and variable.inherited.get("scale_factor") is not None:
            self.warn_of_key(
                "recording.scale",
                f"the file as a whole has a scale_factor, and {self.scale:g} is applied to the frames alone. "
                "If they need none, set recording.scale=1.",
            )
        if not self.scale:
            raise self.damaged("its scale_factor is 0")
        if variable.text("_Unsigned").lower() == "true" and self.dtype.kind == "i":
            raise self.refusal("its unsigned integers are stored as signed ones. Save it as NetCDF-4, or as floats.")

    def _read_times(self, variables: dict[str, StoredArray], name: str) -> None:
        """Read the times from the coordinate of the time axis, or from a vector of the right length that is named like
        one.
        """
        assert self._time_axis is not None
        group = name[: len(name) - len(re.split(r"[/.]", name)[-1])]
        dimension = self._variable.dimensions[self._time_axis] if self._variable.dimensions else ""
        # A capital T is a temperature.
        short_names = {other: other.removeprefix(group) for other in variables}
        named = (other for other, short in short_names.items() if short.lower() in _TIME_NAMES and short != "T")
        for other in filter(variables.__contains__, (dimension, *named)):
            clock = variables[other]
            if _long(clock) not in ([self._variable.shape[self._time_axis]], []) or clock.dtype.kind not in "iuf":
                continue
            with suppress(EOFError):
                count = self.shape[0] if clock.shape[0] > 1 else 1
                values = clock.take(0, 0, count).ravel()[: self.shape[0]]
                if len(values) == self.shape[0] and self._take_times(other, clock, values):
                    return
        rate = first_given(*(self._variable.number(key) for key in ("frame_rate", "framerate", "fps")))
        self.times = np.arange(self.shape[0]) / rate if 1e-9 < rate < 1e9 else None

    def _take_times(self, name: str, clock: StoredArray, values: Array) -> bool:
        unit = (clock.text("units") or clock.text("unit") or ("s" if name.endswith("_s") else "")).lower()
        unit = unit.partition(" ")[0]
        factor = next((factor for pattern, factor in _SECONDS.items() if re.fullmatch(pattern, unit)), None)
        with np.errstate(invalid="ignore", over="ignore"):
            elapsed = (values - values[0]).astype(float) * first_given(clock.number("scale_factor"), 1.0)
            if factor is None:
                # With no unit, steps of one are more likely the frames' numbers.
                if _last_word(name) not in _TIME_NAMES or (np.diff(elapsed) == 1).all():
                    return False
                if unit:
                    self.times_warning = f"{printable(name)} is in {unit}, which is no known unit of time."
                    return False
                # Milliseconds, or days since an epoch, would not give a camera's usual pace from near 0.
                if not (1e-3 <= np.median(np.diff(elapsed)) < 1 and abs(values[0]) < 1e4):
                    self.times_warning = (
                        f"{printable(name)} has no unit, and is taken as seconds. If not, state recording.frame_rate."
                    )
            self.times = elapsed * (factor or 1)
        return True


def _map_names(variables: dict[str, StoredArray]) -> tuple[str, ...]:
    """Return the names of an amplitude map and a phase map, if the file holds one of each and no frames."""
    maps = [name for name, item in variables.items() if len(_long(item)) == 2]
    found = [[name for name in maps if re.fullmatch(pattern, _last_word(name))] for pattern in _MAP_NAMES]
    has_frames = any(len(_long(item)) > 2 for item in variables.values())
    return tuple(names[0] for names in found) if all(len(names) == 1 for names in found) and not has_frames else ()


def _long(variable: StoredArray) -> list[int]:
    return [size for size in variable.shape if size > 1]


def _as_owned(variable: StoredArray, items: tuple[int, ...]) -> tuple[int, ...]:
    """Return one item for each axis, in the order in which the program that saved the array shows them."""
    return items[::-1] if variable.fortran else items


def _last_word(name: str) -> str:
    return re.split(r"[/.]", name)[-1].lower()
