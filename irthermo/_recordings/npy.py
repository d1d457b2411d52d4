"""NumPy's ``.npy`` files."""

import math
import tokenize
from pathlib import Path

import numpy as np

from irthermo._core.arrays import Array
from irthermo._recordings.reader import Reader

_SLAB_BYTES = 1 << 24


class NpyReader(Reader):
    file_format = "npy"
    path: Path

    @staticmethod
    def recognises(start: bytes) -> bool:
        return start.startswith(b"\x93NUMPY")

    def __init__(self, path: Path, axes: str) -> None:
        self.path = path
        with path.open("rb") as stream:
            try:
                first_version = np.lib.format.read_magic(stream) == (1, 0)
                read_header = (
                    np.lib.format.read_array_header_1_0 if first_version else np.lib.format.read_array_header_2_0
                )
                shape, fortran, dtype = read_header(stream)
            except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
                raise self.refusal("its header is damaged. Save the array again.") from None
            self._offset = stream.tell()
        if len(shape) == 2:
            shape, axes = (1, *shape), "T" + axes.replace("T", "")
        self.set_layout(tuple(shape[axes.index(axis)] for axis in "TYX") if len(shape) == 3 else shape, dtype)
        # The axes as they lie on the disk, slowest first.
        self._order = ["TYX".index(axis) for axis in (axes[::-1] if fortran else axes)]
        whole = (path.stat().st_size - self._offset) // self.frame_bytes
        if self._order[0] and whole < self.shape[0]:
            raise self.refusal("the file ends early, and no frame of it is whole. Copy or save it again.")
        self.keep_whole_frames(whole)

    def read(self, start: int, stop: int) -> Array:
        if self._order == [0, 1, 2]:
            with self.path.open("rb") as stream:
                return self.read_plain(stream, self._offset, start, stop)
        frames = np.empty((stop - start, *self.shape[1:]), self.dtype)
        target = frames.transpose(self._order)
        on_disk = tuple(self.shape[axis] for axis in self._order)
        wanted = tuple(slice(start, stop) if axis == 0 else slice(None) for axis in self._order)
        # Each frame is spread over the whole file. Mapping it anew for each slab keeps few pages in memory.
        slab = max(1, _SLAB_BYTES // (math.prod(on_disk[1:]) * self.dtype.itemsize))
        for first in range(0, len(target), slab):
            mapped = np.memmap(self.path, self.dtype, "r", self._offset, on_disk)
            target[first : first + slab] = mapped[wanted][first : first + slab]
        return frames
