"""Locating a spot in a recording: which pixels and frames can be used, and where its centre is."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError, FitError, Notice, unlikely_setting
from irthermo._io.recording import Recording
from irthermo._io.recording_checks import file_notices
from irthermo._io.settings import RecordingSettings
from irthermo._measurement.frames.region import Selection, projection_of, region_of, survey_region
from irthermo._measurement.frames.thermogram import thermogram_dataset
from irthermo.imaging._bad_pixels import bad_pixels
from irthermo.imaging._center import fit_spot_center
from irthermo.imaging._homography import Projection
from irthermo.imaging._line import fit_line
from irthermo.imaging._pixel_statistics import PixelStatistics
from irthermo.imaging._saturation import saturated_pixels

_ENOUGH_PIXELS = 640 * 512


def no_heating(source: str) -> FitError:
    return FitError(
        f"{source}: no heated spot was found. Check that the laser was switched during the recording and hit the "
        "sample in view. If the scene changes elsewhere, limit recording.region to the sample. "
        "If the laser pulses every few frames, state laser.period.",
        "no-heating",
    )


@dataclass(frozen=True)
class LocatedSpot:
    """The result of the first pass over a recording of a spot. Its maps cover the region."""

    selected: Selection
    statistics: PixelStatistics
    usable: Array
    projection: Projection
    center: Array  # (row, column) in the whole frame
    offsets: Array  # of each pixel from the centre, as in ``Projection``
    notices: list[Notice]

    @property
    def sampled(self) -> Array:
        """The usable pixels, thinned in a large frame to as many as the checks of the spot's shape need."""
        stride = math.ceil(math.sqrt(self.usable.size / _ENOUGH_PIXELS))
        rows, columns = np.ogrid[: self.usable.shape[0], : self.usable.shape[1]]
        return np.asarray(self.usable & (rows % stride == 0) & (columns % stride == 0))

    def thermogram(self, inner: float, outer: float) -> xr.Dataset:
        """Return the thermogram for the report of a fit that used the rings between these radii [m]."""
        radii, size = np.abs(self.offsets), self.projection.pixel_size
        used = self.usable & (radii.astype(int) >= inner // size) & (radii.astype(int) <= outer // size)
        return thermogram_dataset(self.selected, self.statistics, used, radii * size).assign_attrs(center=self.center)


def check_room(inside: Array) -> None:
    if min(inside.shape) < 4:
        raise ConfigError("the frames, or recording.region, are under 4 pixels across. Rings need more.")


@dataclass(frozen=True)
class BeamPlace:
    center: Array  # (row, column) in the whole frame
    offsets: (
        Array  # of each pixel of the region from the centre, as in ``Projection``; or its real distance from a line
    )
    usable: Array
    notices: list[Notice]


def locate_beam(
    blocks: Array, usable: Array, settings: RecordingSettings, corner: Array, source: str, *, is_line: bool
) -> BeamPlace | None:
    """Find the centre of a spot, unless it is stated, or the position and the direction of a line."""
    projection = projection_of(settings).cropped(corner)
    line = fit_line(blocks, usable, projection) if is_line else None
    if is_line and not line:
        message = f"{source}: no long, straight heated line was found. Check laser.profile and recording.region."
        raise FitError(message, "no-heating")
    found = line.center if line else fit_spot_center(blocks, usable, projection)
    center = np.subtract(settings.center, corner) if settings.center else found
    if center is None:
        return None
    offsets, notices = projection.offsets(usable.shape, (center[0], center[1])), []
    miss = np.hypot(*np.subtract(found, center)) if found else 0.0
    if line:
        offsets, usable = (offsets / line.across).real, usable & line.even
        miss = abs(((projection.locate(*line.center) - projection.locate(*center)) / line.across).real)
    if found and miss > 1:
        row, column = found + corner
        message = f"the spot is at [{row:.2f}, {column:.2f}], not at recording.center. That is [row, column]."
        notices.append(unlikely_setting("recording.center", f"{source}: {message}"))
    return BeamPlace(center + corner, offsets, usable, notices)


def survey_spot(recording: Recording, chosen: slice, is_line: bool = False) -> LocatedSpot:
    """Survey the ``chosen`` frames, mask them, and find the centre if it is not stated."""
    settings = recording.settings
    try:
        projection = projection_of(settings)
        corner, inside = region_of(settings, recording.shape[1:])
        check_room(inside)
    except ConfigError as fault:
        raise recording.reader.refusal(str(fault)) from None
    projection = projection.cropped(corner)
    selected, statistics = survey_region(recording, chosen)
    usable = inside & ~bad_pixels(statistics)
    saturated = saturated_pixels(statistics, usable, recording.calibration.saturation)
    usable &= ~saturated

    place = locate_beam(statistics.blocks, usable, settings, corner, recording.name, is_line=is_line)
    if place is None:
        raise no_heating(recording.name)
    notices = list(file_notices(recording))
    if saturated.any():
        message = (
            f"{recording.name}: {saturated.sum()} pixels reach the top of the camera's range, near "
            f"{np.median(statistics.highest[saturated]):.2f} K, and are left out. Use less power or a wider range."
        )
        notices.append(Notice("saturated", message))
    return LocatedSpot(
        selected, statistics, place.usable, projection, place.center, place.offsets, notices + place.notices
    )
