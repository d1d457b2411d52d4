"""A reader with its settings applied: unit, calibration and clock."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import InputError, Notice
from irthermo._core.progress import announce
from irthermo._core.schema import first_given, given
from irthermo._radiometry.camera import find_camera, load_camera
from irthermo._recordings.conversion import Conversion, likely_unit
from irthermo._recordings.formats import open_reader
from irthermo._recordings.reader import ArrayReader, Reader
from irthermo._recordings.settings import RecordingSettings

_CHUNK_PIXELS = 1 << 20


class Frames:
    """The inside of a ``Recording``."""

    def __init__(self, settings: RecordingSettings, reader: Reader | None = None) -> None:
        if reader is None:
            assert settings.path is not None
            reader = open_reader(settings.path, settings.axes)
        self.reader, self.settings, self.shape = reader, settings, reader.shape
        self.name = str(reader.path or "The array")
        self.notices = reader.notices
        self.camera_path = settings.calibration and find_camera(settings.calibration)
        self.curve = load_camera(self.camera_path).planck if self.camera_path else None
        self.unit = self._settle_unit()
        self.conversion = self.conversion_with(settings)
        self.times = self._settle_times()

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker opens the file itself.
        return Frames, (self.settings, self.reader if isinstance(self.reader, ArrayReader) else None)

    @property
    def kind(self) -> str | None:
        """What ``read`` returns: "kelvin", "counts", or None while the unit is open."""
        return self.unit and ("counts" if self.unit == "counts" and not self.curve else "kelvin")

    @property
    def frame_rate(self) -> float | None:
        """The mean over the recording [Hz]."""
        if self.times is None or len(self.times) < 2:
            return None
        return first_given(self.settings.frame_rate, (len(self.times) - 1) / float(np.ptp(self.times)))

    @property
    def paths(self) -> list[Path]:
        return [path for path in (self.reader.path, self.camera_path) if path]

    def conversion_with(self, settings: RecordingSettings) -> Conversion:
        return Conversion.of(settings, self.unit, self.curve)

    def read(self, start: int, stop: int) -> Array:
        """Frames as float32, NaN where a pixel has no value."""
        try:
            stored = self.reader.read(start, stop)
        except OSError as error:
            raise self.reader.refusal(f"reading failed ({error.strerror}). Check the drive, and try again.") from None
        if stored.dtype.kind == "u" and stored.dtype.itemsize <= 2:
            return self._lookup.take(stored)
        with np.errstate(over="ignore", invalid="ignore"):
            frames = self.conversion.apply(stored).astype(np.float32, copy=False)
        finite = np.isfinite(frames)
        return frames if finite.all() else np.where(finite, frames, np.float32("nan"))

    def chunks(self, task: str, start: int = 0, stop: int | None = None) -> Iterator[Array]:
        """A few frames at a time, so that memory does not grow with the recording."""
        stop = self.shape[0] if stop is None else stop
        size = int(np.clip(_CHUNK_PIXELS // (self.shape[1] * self.shape[2]), 1, 256))
        for first in range(start, stop, size):
            yield self.read(first, min(first + size, stop))
            announce(task, min(first + size, stop) - start, stop - start)

    def require_unit(self) -> None:
        if self.unit is None:
            first = self.read(0, 1)
            typical = float(np.median(first[np.isfinite(first)])) if np.isfinite(first).any() else 0.0
            raise self.reader.refusal(
                "the file does not say what its values are. Set recording.unit to K, degC, degF, cK or counts. "
                f"They are near {typical:.5g}, which suggests --set recording.unit={likely_unit(typical)}."
            )

    def require_kelvin(self) -> None:
        self.require_unit()
        if self.kind == "counts":
            raise self.reader.refusal("it holds counts, not temperatures. Name a camera file in recording.calibration.")

    def require_times(self) -> Array:
        if self.times is None:
            raise self.reader.refusal('the file has no timing. State recording.frame_rate, such as "30 Hz".')
        return self.times

    @functools.cached_property
    def _lookup(self) -> Array:
        return self.conversion.apply(np.arange(65536.0)).astype(np.float32)

    def _settle_unit(self) -> str | None:
        stated, own = self.settings.unit, self.reader.unit
        unit = stated or own or ("counts" if self.curve else None)
        if self.curve and unit != "counts":
            raise self.reader.refusal(
                f"recording.calibration is for counts, but the values are in {unit}. "
                "Leave it out, or set recording.unit=counts."
            )
        for name in ("emissivity", "reflected_temperature"):
            if not self.curve and given(getattr(self.settings, name)):
                raise self.reader.refusal(
                    f"recording.{name} applies only to counts with recording.calibration; "
                    "a file of temperatures is used as it is. Leave it out."
                )
        if stated and own and stated != own and self.reader.path:
            message = f"{self.name}: the file says {own}, but recording.unit says {stated}, and wins."
            self.notices += (Notice("unlikely-setting", message),)
        return unit

    def _settle_times(self) -> Array | None:
        settings, own = self.settings, self.reader.times
        if settings.times is not None:
            if given(settings.frame_rate):
                raise self.reader.refusal("recording.times and recording.frame_rate are both given. Keep one.")
            if len(settings.times) != self.shape[0]:
                raise self.reader.refusal(
                    f"recording.times has {len(settings.times)} values for {self.shape[0]} frames. Give one for each."
                )
            return np.array(settings.times) + settings.start
        if not given(settings.frame_rate):
            if own is not None and not (np.diff(own) > 0).all():
                raise InputError(f"{self.name}: its times do not increase. State recording.frame_rate.")
            return None if own is None else own + settings.start
        numbers = np.arange(self.shape[0]) if self.reader.numbers is None else self.reader.numbers
        times = numbers / settings.frame_rate
        if own is not None and np.abs(own - times).max() > max(0.002 * times[-1], 0.5 / settings.frame_rate):
            message = (
                f"{self.name}: by its own times the file lasts {own[-1]:.4g} s, but at recording.frame_rate it lasts "
                f"{times[-1]:.4g} s, with even steps. The stated rate is used; leave it out to use the file's times."
            )
            self.notices += (Notice("timing", message),)
        return times + settings.start
