"""What every format's reader provides, and the plain binary layout that several share."""

import functools
import math
import tempfile
import weakref
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import IO, Any

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.cache import Cache
from irthermo._core.errors import InputError, Notice, unlikely_setting
from irthermo._core.files import FileVersion
from irthermo._core.unset import UNSET
from irthermo.radiometry._scene import Scene

MOST_PIXELS = 4096 * 4096
MOST_FRAMES = 10_000_000


class Reader(ABC):
    """The frames of one file, in the file's own type, and what the file says about them."""

    file_format: str
    path: Path | None = None
    companions: Sequence[Path] = ()  # other files that were read
    shape: tuple[int, int, int]  # frames, rows, columns
    dtype: np.dtype[Any]

    unit: str | None = None
    other_quantity = ""  # what the file calls its values, if they are neither temperatures nor counts
    unit_text = ""  # the unit as the file spells it, whatever the quantity
    frequency = UNSET  # of a lock-in map [Hz]
    map_names: tuple[str, ...] = ()  # of the arrays of amplitude and phase, in a file that holds both
    scale, offset = 1.0, 0.0  # from the stored values to that unit
    scenes: Sequence[Scene] = ()  # for counts: each frame's own curve and settings
    applied_emissivity = UNSET  # for temperatures: what the file says that they were worked out with
    calibrated_range: tuple[float, float] | None = None  # of a blackbody [K]
    clipping = UNSET  # the stored value at which the camera clips
    lossy_error = 0.0  # the most by which compression changed a stored value
    conditions: Mapping[str, float] = {}  # housing_temperature and integration_time, on which counts depend

    times: Array | None = None  # [s] on any clock
    timer: Array | None = None  # [s], beside a clock that has only whole seconds
    times_warning = ""  # why the times may be wrong, or are not used
    steps_warning = ""  # why even steps, at a stated rate, may be wrong too
    numbers: Array | None = None  # of the frames, where the file counts them

    stored: tuple[tuple[str, str], ...] = ()  # settings and remarks, for people to read
    notices: tuple[Notice, ...] = ()

    is_closed = False
    versions: Sequence[FileVersion] = ()  # of its one file, or of each frame's
    lock: AbstractContextManager[object] = nullcontext()  # readers keep their place in a file, and buffers

    @abstractmethod
    def read(self, start: int, stop: int) -> Array:
        """Return frames ``start`` to ``stop``, as (frames, rows, columns)."""

    def read_safely(self, start: int, stop: int) -> Array:
        """Read from any thread, and refuse if the file is no longer the one that was opened."""
        if self.is_closed:
            raise self.refusal("the recording is closed. Open it again to read its frames.")
        try:
            with self.lock:
                return self.read(start, stop)
        except OSError as error:
            raise self.refusal(f"reading failed ({error.strerror}). Check the drive, and try again.") from None
        finally:
            for version in self.versions[start:stop] if len(self.versions) > 1 else self.versions:
                version.check()

    @functools.cached_property
    def first(self) -> Array:
        """The first frame as it is stored, as (1, rows, columns)."""
        return self.read_safely(0, 1)

    @functools.cached_property
    def reductions(self) -> Cache:
        """What the latest fits made of these frames."""
        return Cache(6)

    @property
    def name(self) -> str:
        return str(self.path or "The array")

    @property
    def paths(self) -> list[Path]:
        return [path for path in (self.path, *self.companions) if path and path.is_file()]

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.name}: {cause}")

    def damaged(self, cause: str) -> InputError:
        return self.refusal(f"the file is damaged: {cause}. Copy or export it again.")

    def warn(self, code: str, message: str) -> None:
        self.notices += (Notice(code, f"{self.name}: {message}"),)

    def warn_of_key(self, key: str, message: str) -> None:
        self.notices += (unlikely_setting(key, f"{self.name}: {message}"),)

    def set_layout(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        """Accept a stack of frames, or a single one."""
        if len(shape) not in (2, 3) or min(shape) < 1:
            raise self.refusal(f"its shape is {tuple(shape)}, but a recording is (frames, rows, columns). Save it so.")
        if dtype.kind not in "iuf":
            raise self.refusal(f"it holds {dtype} values. Save temperatures or counts as real numbers.")
        frames, rows, columns = map(int, (1, *shape)[-3:])
        if rows * columns > MOST_PIXELS or frames > MOST_FRAMES:
            raise self.refusal(
                f"it claims {frames} frames of {rows} x {columns}, over the limit of {MOST_FRAMES:,} frames of "
                "4096 x 4096. If the file is not damaged, crop or split it."
            )
        self.shape, self.dtype = (frames, rows, columns), dtype

    @property
    def frame_bytes(self) -> int:
        return math.prod(self.shape[1:]) * self.dtype.itemsize

    def keep_whole_frames(self, whole: int, ended_early: bool = False) -> None:
        """Shorten a recording whose file ends early."""
        if whole < 1:
            raise self.refusal("the file ends before its first frame does. Copy or export it again.")
        if whole < self.shape[0] or ended_early:
            self.warn("truncated", f"the file ends early. Its first {whole} frames are whole, and are used.")
            self.shape = (whole, *self.shape[1:])
            self.times = None if self.times is None else self.times[:whole]

    def fill(self, target: Array, stream: IO[bytes], offset: int) -> None:
        """Read into a buffer, since mapped pages would count as memory."""
        stream.seek(offset)
        if stream.readinto(target.reshape(-1).view(np.uint8)) != target.nbytes:  # type: ignore[attr-defined]
            raise self.refusal("the file changed while it was read. Wait until it is written, then try again.")

    def read_plain(self, stream: IO[bytes], offset: int, start: int, stop: int, gap: int = 0) -> Array:
        """Read frames that follow each other from ``offset``, with ``gap`` bytes between them."""
        frames = np.empty((stop - start, *self.shape[1:]), self.dtype)
        for number, part in enumerate(frames if gap else [frames], start):
            self.fill(part, stream, offset + number * (self.frame_bytes + gap))
        return frames


class FileReader(Reader):
    """A format that needs nothing but its path."""

    path: Path

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as stream:
            self._open(stream, path.stat().st_size)

    @abstractmethod
    def _open(self, stream: IO[bytes], size: int) -> None:
        """Read what the file says about its frames."""


class ArrayReader(Reader):
    """Reads frames that are in memory, in kelvin."""

    file_format = "array"
    unit = "K"

    def __init__(self, frames: Array) -> None:
        self.set_layout(frames.shape, frames.dtype)
        self._frames = frames.reshape(self.shape)

    def read(self, start: int, stop: int) -> Array:
        frames = self._frames[start:stop]
        return np.ma.filled(frames.astype(float), np.nan) if np.ma.isMaskedArray(frames) else frames


def scratch_file(owner: object) -> IO[bytes]:
    """Return a temporary file that lives as long as its owner, for frames that are slow to decode
    and are read twice.
    """
    stream = tempfile.TemporaryFile()  # noqa: SIM115
    weakref.finalize(owner, stream.close)
    return stream


def bytes_at(stream: IO[bytes], offset: int, count: int) -> bytes:
    stream.seek(offset)
    return stream.read(count)


def text_in(field: bytes) -> str:
    """Return a text of fixed length in a header."""
    return printable(field.partition(b"\0")[0].decode("latin-1"))


def printable(text: str) -> str:
    return "".join(filter(str.isprintable, text[:200])).strip()
