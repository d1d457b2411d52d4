"""From the values that a file stores to kelvin, with its unit, camera file and scene."""

import itertools
import sys

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.constants import ROOM_TEMPERATURE
from irthermo._core.unset import UNSET, first_given, given
from irthermo._io.camera_file import find_camera, load_camera
from irthermo._io.conversion import Conversion
from irthermo._io.diagnostics import check_keys, check_scene
from irthermo._io.formats.reader import Reader
from irthermo._io.nuc_file import load_nuc
from irthermo._io.settings import RecordingSettings
from irthermo.radiometry._curves import Band, CameraCurve


class Calibration:
    """How the stored values of one file become kelvin, under the settings of ``[recording]``."""

    def __init__(self, reader: Reader, settings: RecordingSettings) -> None:
        self.reader, self.settings = reader, settings
        camera_path = settings.calibration and find_camera(settings.calibration)
        self.camera = camera = load_camera(camera_path) if camera_path else None
        self.nuc = load_nuc(camera.pixels, reader.shape[1:]) if camera and camera.pixels else None
        self.paths = list(filter(None, (camera_path, camera.pixels if camera else None)))
        self.curve = self._curve(0)
        self.unit = settings.unit or reader.unit or ("counts" if self.curve else None)
        check_keys(reader, settings, self.unit, bool(self.curve))
        self.conversion = self._checked_conversion(0)
        self._table: tuple[Conversion, Array] | None = None

    def apply(self, stored: Array, start: int = 0) -> Array:
        """Convert stored frames, of which the first has the number ``start``, to float32. A missing value is NaN."""
        if not self.reader.scenes:
            return self._converted(stored, self.conversion)
        parts, first = [], 0
        for scene, run in itertools.groupby(self.reader.scenes[start : start + len(stored)]):
            same = scene is self.reader.scenes[0]
            conversion = self.conversion if same else self._checked_conversion(start + first)
            parts.append(self._converted(stored[first : first + len(list(run))], conversion))
            first += len(parts[-1])
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    @property
    def kind(self) -> str | None:
        """What ``apply`` returns: "kelvin", "counts", or None while the unit is open."""
        return self.unit and ("counts" if self.unit == "counts" and not self.curve else "kelvin")

    def blackbody_with(self, settings: RecordingSettings) -> CameraCurve | None:
        return self.curve or (Band(*settings.band) if settings.band else None)

    def reflected_with(self, settings: RecordingSettings) -> float:
        own = self.reader.scenes[0].reflected_temperature if self.reader.scenes else ROOM_TEMPERATURE
        return first_given(settings.reflected_temperature, own)

    def conversion_with(self, settings: RecordingSettings, frame: int = 0) -> Conversion:
        return Conversion.of(settings, self.reader, self.unit, self._curve(frame), frame)

    def as_stored(self, temperature: Array) -> Array:
        """Invert ``apply``, without rounding."""
        stored = self.conversion.invert(temperature)
        if not self.nuc:
            return stored
        counts = (self.conversion.values(stored) - self.nuc.offset) / self.nuc.gain
        return (counts - self.conversion.zero) / self.conversion.gain

    @property
    def saturation(self) -> float:
        """The level, as ``apply`` gives it, from which pixels are clipped: as stated, as stored, or ``UNSET``."""
        if given(self.settings.saturation) or not given(self.reader.clipping):
            return self.settings.saturation if self.kind == "kelvin" else UNSET
        # Half a step lower, so that rounding cannot hide a clipped pixel. With maps, the first pixel to clip decides.
        level = np.full(
            self.reader.shape[1:] if self.nuc else 1, self.reader.clipping - (0.5 if self.unit == "counts" else 0.0)
        )
        return float(np.fmin.reduce(self._converted(level, self.conversion), None))

    @property
    def calibrated_range(self) -> tuple[float, float] | None:
        """The surface temperatures [K] whose signal the camera was calibrated for."""
        limits = self.camera.range if self.camera else self.reader.calibrated_range
        if not limits or self.kind != "kelvin":
            return None
        values = np.array(limits)
        low, high = self.conversion.through_scene(self.curve.counts(values) if self.curve else values)
        return first_given(float(low), 0.0), first_given(float(high), np.inf)

    def _curve(self, frame: int) -> CameraCurve | None:
        if self.camera:
            return self.camera.curve
        return self.reader.scenes[frame].curve if self.reader.scenes else None

    def _checked_conversion(self, frame: int) -> Conversion:
        conversion = self.conversion_with(self.settings, frame)
        if conversion.scene:
            check_scene(self.reader, conversion.scene)
        return conversion

    def _converted(self, stored: Array, conversion: Conversion) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            if self.nuc:
                frames = conversion.through_scene(self.nuc.correct(conversion.values(stored)))
            elif stored.dtype.kind == "u" and stored.dtype.itemsize <= 2:
                table = self._table  # another thread may replace it
                if table is None or table[0] != conversion:
                    table = self._table = conversion, _finite(conversion.apply(np.arange(65536.0)))
                return _looked_up(table[1], stored)
            else:
                # Half precision is too coarse for kelvin, and single precision for a scene.
                frames = conversion.apply(stored.astype(float) if conversion.scene or stored.itemsize < 4 else stored)
            return _finite(frames)


def _looked_up(table: Array, counts: Array) -> Array:
    # OpenCV is three times as quick, but one or two frames are not worth importing it for.
    if counts.ndim == 3 and counts.size and (len(counts) > 2 or "cv2" in sys.modules):
        import cv2

        if (cv2.getVersionMajor(), cv2.getVersionMinor()) >= (4, 13):  # older ones look up only 8 bits
            rows = np.ascontiguousarray(counts, np.uint16).reshape(len(counts), -1)
            return cv2.LUT(rows, table).reshape(counts.shape)
    return table.take(counts, mode="wrap")  # the quickest mode; no count can wrap


def _finite(values: Array) -> Array:
    values = values.astype(np.float32, copy=False)
    finite = np.isfinite(values)
    return values if finite.all() else np.where(finite, values, np.float32("nan"))
