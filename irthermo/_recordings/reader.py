"""What every format's reader provides, and the plain binary layout that several share."""

import math
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, BinaryIO, ClassVar

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import InputError, Notice

MOST_PIXELS = 4096 * 4096


class Reader(ABC):
    """The frames of one file, in the file's own type, and what the file says about them."""

    file_format: ClassVar[str]

    path: Path | None = None
    shape: tuple[int, int, int]  # frames, rows, columns
    dtype: np.dtype[Any]
    unit: str | None = None
    times: Array | None = None  # seconds since the first frame
    numbers: Array | None = None  # of the frames, from 0, where the file skips some
    stored: tuple[tuple[str, str], ...] = ()  # settings and remarks, for people to read
    notices: tuple[Notice, ...] = ()

    @abstractmethod
    def read(self, start: int, stop: int) -> Array:
        """Frames ``start`` to ``stop``, as (frames, rows, columns)."""

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path or 'The array'}: {cause}")

    def set_layout(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        """Accept a stack of frames, or a single one."""
        if len(shape) not in (2, 3) or min(shape) < 1:
            raise self.refusal(f"its shape is {tuple(shape)}, but a recording is (frames, rows, columns). Save it so.")
        if dtype.kind not in "iuf":
            raise self.refusal(f"it holds {dtype} values. Save temperatures or counts as real numbers.")
        frames, rows, columns = (1, *shape)[-3:]
        if rows * columns > MOST_PIXELS:
            raise self.refusal(f"frames of {rows} x {columns} are over the limit of 4096 x 4096. Crop them.")
        self.shape, self.dtype = (int(frames), int(rows), int(columns)), dtype

    @property
    def frame_bytes(self) -> int:
        return math.prod(self.shape[1:]) * self.dtype.itemsize

    def keep_whole_frames(self, whole: int) -> None:
        """Shorten a recording whose file ends early."""
        if whole < 1:
            raise self.refusal("the file ends before its first frame does. Copy or export it again.")
        if whole < self.shape[0]:
            message = f"{self.path}: the file ends early. Its first {whole} frames are whole, and are used."
            self.notices += (Notice("truncated", message),)
            self.shape = (whole, *self.shape[1:])
            self.times = None if self.times is None else self.times[:whole]

    def read_plain(self, stream: BinaryIO, offset: int, start: int, stop: int) -> Array:
        """Frames that lie end to end from ``offset``. A buffer, since mapped pages would count as memory."""
        frames = np.empty((stop - start, *self.shape[1:]), self.dtype)
        stream.seek(offset + start * self.frame_bytes)
        if stream.readinto(frames.reshape(-1).view(np.uint8)) != frames.nbytes:  # type: ignore[attr-defined]
            raise self.refusal("the file changed while it was read. Wait until it is written, then try again.")
        return frames


class ArrayReader(Reader):
    """Frames in memory, in kelvin."""

    file_format = "array"
    unit = "K"

    def __init__(self, frames: Array) -> None:
        self.set_layout(frames.shape, frames.dtype)
        self._frames = frames.reshape(self.shape)

    def read(self, start: int, stop: int) -> Array:
        return self._frames[start:stop]
