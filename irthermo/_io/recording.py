"""A recording: the one object through which all frames are read."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.cache import version_key
from irthermo._core.errors import Notice
from irthermo._core.progress import announce, shown_in_notebooks
from irthermo._core.unset import first_given
from irthermo._io.calibration import Calibration
from irthermo._io.formats.detection import open_reader
from irthermo._io.formats.reader import Reader
from irthermo._io.frame_times import settle_times
from irthermo._io.indexing import LazyFrames
from irthermo._io.pixel_checks import PixelCount
from irthermo._io.recording_checks import (
    file_notices,
    ignored_keys,
    lossy_notices,
    pixel_notices,
    require_frames,
    require_kelvin,
)
from irthermo._io.settings import RecordingSettings
from irthermo._io.traces import box_at, time_coordinate, traces_of
from irthermo.radiometry._scene import SETTINGS

if TYPE_CHECKING:
    import xarray as xr

Reduced = TypeVar("Reduced")

_CHUNK_PIXELS = 1 << 19
# The keys of [recording] that change neither the frames nor which pixels are used.
_OTHER_KEYS = {"path", "table", "columns", "noise", "seed", "fill", "camera_side", "response_time", "phase", "radius"}


class Recording:
    """Frames in kelvin, which are read from the file only when they are indexed: ``recording[10:20]``.

    Any index works as it does in NumPy, from any thread. A file with no calibration gives its counts if it is opened
    with ``unit="counts"``. A ``with`` block closes the recording at its end.

    Attributes
    ----------
    shape : tuple of int
        The numbers of frames, rows and columns.
    times : ndarray or None
        The time of each frame [s], if the file or the settings give it.
    frame_rate : float or None
        The mean frame rate [Hz].
    counts : array_like
        The camera's raw counts, which are indexed in the same way. A file of temperatures has none.
    metadata : dict
        The ``file_format``, ``stored_type``, ``stored_unit`` and ``frame_rate``; the ``settings`` that the file stores,
        as text; and in SI the ``emissivity`` and other values with which its counts are converted.
    warnings : tuple of Notice
        What is doubtful about the file.
    """

    def __init__(self, reader: Reader, settings: RecordingSettings) -> None:
        self.reader, self.settings, self.shape, self.name = reader, settings, reader.shape, reader.name
        require_frames(reader)
        self.calibration = Calibration(reader, settings)
        self.times, self.timing_notices = settle_times(reader, settings)

    @property
    def frame_rate(self) -> float | None:
        if self.times is None or len(self.times) < 2:
            return None
        return first_given(self.settings.frame_rate, (len(self.times) - 1) / float(np.ptp(self.times)))

    @property
    def counts(self) -> LazyFrames:
        if self.calibration.unit not in ("counts", None):
            raise self.reader.refusal("it holds temperatures, and no counts. Index the recording itself.")
        line = self.calibration.conversion.values
        return LazyFrames(self.shape, line(self.reader.first).dtype, lambda *span: line(self.reader.read_safely(*span)))

    @property
    def metadata(self) -> dict[str, Any]:
        scene = self.calibration.conversion.scene
        return {
            "file_format": self.reader.file_format,
            "stored_type": self.reader.dtype.name,
            "stored_unit": self.calibration.unit,
            "frame_rate": self.frame_rate,
            "settings": dict(self.reader.stored),
            **self.reader.conditions,
            **{name: float(getattr(scene, name)) for name in SETTINGS if scene},
        }

    @cached_property
    def warnings(self) -> tuple[Notice, ...]:
        pixels = PixelCount(self.shape[1:])
        pixels.add(self.first[None])
        return *file_notices(self), *lossy_notices(self), *pixel_notices(self, pixels), *ignored_keys(self)

    def to_xarray(self) -> "xr.DataArray":
        """Read all frames into memory, as an array of (time, row, column). With no timing, time counts the frames."""
        import xarray as xr

        coordinates = {
            "time": time_coordinate(self),
            "row": range(self.shape[1]),
            "column": range(self.shape[2]),
        }
        name = "temperature" if self.unit == "K" else "counts"
        return xr.DataArray(self[:], coordinates, ("time", "row", "column"), name, {"units": self.unit})

    @shown_in_notebooks
    def trace(
        self, region: Sequence[Sequence[int]] | None = None, *, point: Sequence[int] | None = None
    ) -> "xr.Dataset":
        """Return the ``mean``, ``minimum``, ``maximum`` and ``std`` of a region's pixels against time.

        The region is [[first row, last row], [first column, last column]], ends included, or else one ``point``
        (row, column). The default is ``recording.region``, or the whole frame. Missing pixels are left out.
        """
        if region is not None and point is not None:
            raise self.reader.refusal("a trace is of a region or of a point. Give one of them.")
        box = box_at(self, point) if point is not None else self.region if region is None else region
        return traces_of(self, [box], [])[0][0]

    @shown_in_notebooks
    def line(self, start: Sequence[float], end: Sequence[float]) -> "xr.DataArray":
        """Return the temperature from one (row, column) to another, against time and distance.

        It is interpolated linearly. The distance is in metres if ``pixel_size`` or ``marks`` give a scale, and
        otherwise in pixels.
        """
        return traces_of(self, [], [(start, end)])[1][0]

    def close(self) -> None:
        """Free the file, and what fits have kept of its frames. No frame can be read afterwards."""
        self.reader.is_closed = True
        self.reader.reductions.clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Array:
        if self.settings.unit != "counts":
            require_kelvin(self)
        return LazyFrames(self.shape, np.dtype(np.float32), self.read)[index]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[:], dtype)

    def __repr__(self) -> str:
        return "<Recording {}: {} frames of {} x {}>".format(self.name, *self.shape)

    def __reduce__(self) -> tuple[Any, ...]:
        if self.reader.path is None:
            return Recording, (self.reader, self.settings)
        return open_file, (self.reader.path, self.settings)  # a worker opens it itself

    # The rest is for irthermo's own use.

    @property
    def paths(self) -> list[Path]:
        """Every file that was read."""
        return [*self.reader.paths, *self.calibration.paths]

    @property
    def region(self) -> Sequence[Sequence[int]]:
        return self.settings.region or ((0, self.shape[1] - 1), (0, self.shape[2] - 1))

    @property
    def unit(self) -> str:
        """The unit of the frames as they are read."""
        return "counts" if self.calibration.kind == "counts" else "K"

    @cached_property
    def first(self) -> Array:
        return self.calibration.apply(self.reader.first)[0]

    def read(self, start: int, stop: int) -> Array:
        return self.calibration.apply(self.reader.read_safely(start, stop), start)

    def chunks(self, task: str, start: int = 0, stop: int | None = None, least: int = 1) -> Iterator[Array]:
        """Yield a few frames at a time, so that memory does not grow with the recording."""
        stop = self.shape[0] if stop is None else stop
        size = int(np.clip(_CHUNK_PIXELS // (self.shape[1] * self.shape[2]), least, 256))
        for first in range(start, stop, size):
            yield self.read(first, min(first + size, stop))
            announce(task, min(first + size, stop) - start, stop - start)

    def reduced(self, key: Hashable, reduce: Callable[[], Reduced]) -> Reduced:
        """Return what ``reduce`` makes of the frames. It runs again only for another key or other settings."""
        names = self.settings.model_fields_set - _OTHER_KEYS
        if not self.calibration.conversion.scene:
            names.discard("reflected_temperature")
        for version in self.reader.versions:
            version.check()
        whole_key = key, self.settings.stated_text(names), *map(version_key, self.calibration.paths)
        return self.reader.reductions.get(whole_key, reduce)


def open_file(path: Path, settings: RecordingSettings) -> Recording:
    return Recording(open_reader(path, settings), settings)
