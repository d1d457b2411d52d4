"""FLIR's SEQ, FFF and CSQ files, which are rows of FFF blocks, and its JPEGs, which hold one."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.unset import UNSET
from irthermo._io.formats import fff
from irthermo._io.formats.reader import FileReader, bytes_at, text_in
from irthermo.radiometry._scene import SETTINGS, Scene

_SEARCH_BYTES = 1 << 20
_PADDING = 16  # the bytes that a camera may leave out of its last block
_MARKUP = re.compile(rb".{0,31}<[?!A-Za-z][^\x01-\x08]*>[^\x01-\x08]*\Z", re.DOTALL)


class FlirReader(FileReader):
    file_format = "flir-seq"
    unit = "counts"

    def _open(self, stream: IO[bytes], size: int) -> None:
        self._pictures: list[fff.RawImage] = []
        self._cut = False
        stamps: list[float] = []
        scenes: list[Scene | None] = []
        camera = first_camera = b""
        for block in self._blocks(stream, size):
            camera = block.camera or camera
            first_camera = first_camera or camera
            if block.picture:
                self._pictures.append(block.picture)
                stamps.append(fff.stamp_of(block.camera))
                scenes.append(fff.scene_in(camera))
        if not self._pictures and not self._cut:
            raise self.refusal("it holds no infrared picture. Export the camera's original file again.")
        self._check_alike(scenes)
        self.scenes = [scene for scene in scenes if scene]
        self.lossy_error = max(picture.lossy_error for picture in self._pictures)
        if any(picture.coding == "jpeg-ls" for picture in self._pictures) and type(self) is FlirReader:
            self.file_format = "flir-csq"
        if np.isfinite(stamps).all() and any(stamps):
            # In milliseconds first: beside the seconds since 1970, they would lose digits.
            self.times = (np.array(stamps) - stamps[0] * (len(stamps) > 1)) / 1000
        self._describe(first_camera)

    def read(self, start: int, stop: int) -> Array:
        frames = np.empty((stop - start, *self.shape[1:]), self.dtype)
        with self._stream() as stream:
            for number, (frame, picture) in enumerate(zip(frames, self._pictures[start:stop], strict=True), start):
                if picture.coding == "plain":
                    self.fill(frame, stream, picture.offset)
                    if not np.dtype(picture.order + "u2").isnative:
                        frame.byteswap(inplace=True)
                    continue
                try:
                    frame[:] = fff.decode(bytes_at(stream, picture.offset, picture.length), picture)
                except fff.Damaged as error:
                    raise self.damaged(f"frame {number} cannot be decoded ({error})") from None
        return frames

    def _stream(self) -> IO[bytes]:
        return self.path.open("rb")

    def _blocks(self, stream: IO[bytes], size: int) -> Iterator[fff.Block]:
        start, skipped = 0, 0
        while start < size:
            try:
                block = fff.read_block(stream, start, size)
                self._cut = block.end > size + _PADDING  # though its picture is whole
                if self._cut and _next_block(stream, start + 1, size) < size:
                    raise fff.Damaged("a frame has an impossible size")
                yield block
                start = block.end
            except (fff.Truncated, fff.Damaged) as error:
                following = _next_block(stream, start + 1, size)
                if start == 0 and (following < size or isinstance(error, fff.Damaged)):
                    raise self.damaged(str(error) or "its first frame has an impossible size") from None
                if not self._is_filler(bytes_at(stream, start, min(following - start, 4097)), following == size):
                    skipped += following < size
                    self._cut = following == size
                start = following
        if skipped:
            self.warn("dropped-frames", f"it is damaged in {skipped} places. The frames there are left out.")

    def _is_filler(self, content: bytes, last: bool) -> bool:
        """Return whether what follows a block is padding, or the settings that ResearchIR appends,
        and no lost frame.
        """
        text = content.replace(b"\0", b"")
        if last and not content.startswith(fff.SIGN) and _MARKUP.match(text):
            self.stored = (("Note", "A program has appended its own settings. They are not used."),)
            return True
        # The bytes that fill a block up to a multiple of four may hold anything.
        return len(content) < 4 or (not text and len(content) <= 4096)

    def _check_alike(self, scenes: list[Scene | None]) -> None:
        if not self._pictures:
            self.keep_whole_frames(0)
        first = self._pictures[0]
        self.set_layout((len(self._pictures), first.rows, first.columns), np.dtype(np.uint16))
        for number, (picture, scene) in enumerate(zip(self._pictures, scenes, strict=True)):
            if (picture.rows, picture.columns) != self.shape[1:] or (scene is None) != (scenes[0] is None):
                raise self.damaged(f"frame {number} differs from the first in its size, or in having a calibration")
        self.keep_whole_frames(len(self._pictures), self._cut)

    def _describe(self, camera: bytes) -> None:
        shown = {"Camera": text_in(camera[0xD4:0xF4])}
        if self.scenes:
            scene = self.scenes[0]
            shown |= {label: f"{getattr(scene, name):.5g} {unit}".strip() for name, (label, unit) in SETTINGS.items()}
            if scene.entered_transmission:
                shown["Air transmission"] = f"{scene.entered_transmission:.5g}"
            shown["Curve"] = ", ".join(f"{name} {value:.7g}" for name, value in vars(scene.curve).items())
            highest, lowest, clipped, _ = fff.field(camera, 0x90, "4f")
            if 0 < lowest < highest < 1e4:
                self.calibrated_range = lowest, highest
                shown["Calibrated range"] = f"{lowest:.5g} to {highest:.5g} K"
            least, most = fff.field(camera, 0x310, "HH")
            levels = float(scene.curve.counts(clipped)) if max(highest, 1) <= clipped < 1e4 else UNSET, most
            self.clipping = min((level for level in levels if level > least), default=65535)
        if (rate := fff.field(camera, 0x464, "H")[0]) > 0:
            shown["Nominal frame rate"] = f"{rate:g} Hz (not used)"
        self.stored = (*((name, value) for name, value in shown.items() if value), *self.stored)


class FlirJpegReader(FlirReader):
    file_format = "flir-jpeg"

    def __init__(self, path: Path, segments: list[bytes]) -> None:
        """Join the numbered segments into which the block was cut."""
        self.path = path
        parts = {sum(segment[6:7]): segment[8:] for segment in reversed(segments)}
        if sorted(parts) != list(range(len(parts))):
            raise self.damaged("a part of its infrared picture is missing")
        self._block = b"".join(parts[number] for number in sorted(parts))
        self._open(self._stream(), len(self._block))

    def _stream(self) -> IO[bytes]:
        return io.BytesIO(self._block)


def _next_block(stream: IO[bytes], start: int, size: int) -> int:
    """Return where the next sound block begins, or ``size``. Only damage and padding make us search."""
    for first in range(start, size, _SEARCH_BYTES):
        content, place = bytes_at(stream, first, _SEARCH_BYTES + len(fff.SIGN) - 1), -1
        while (place := content.find(fff.SIGN, place + 1)) >= 0:
            with suppress(fff.Truncated, fff.Damaged):
                if fff.read_block(stream, first + place, size).picture:
                    return first + place
    return size
