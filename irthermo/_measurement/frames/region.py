"""The region of interest of a recording, and the first pass over it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError
from irthermo._core.read_ahead import read_ahead
from irthermo._core.unset import given
from irthermo._io.pixel_checks import NO_TEMPERATURES, implausible_scene
from irthermo._io.recording import Recording
from irthermo._io.recording_checks import require_kelvin
from irthermo._io.settings import RecordingSettings, Region
from irthermo.imaging._homography import Projection, projection_from_marks
from irthermo.imaging._pixel_statistics import PixelStatistics, pixel_statistics

_MOST_MAP_PIXELS = 2_500_000


@dataclass(frozen=True)
class Selection:
    """The frames and the pixels of a recording that an experiment uses."""

    frames: range
    times: Array | None  # of those frames
    corner: Array  # the first (row, column) of the region
    inside: Array  # which of the region's pixels are not excluded
    blank: Array  # which frames hold no picture

    def chunks(self, recording: Recording, task: str, least: int = 1) -> Iterator[Array]:
        """Yield the chosen frames, ``least`` or more at a time, cropped to the region, with blank ones as NaN."""
        (top, left), (rows, columns), first = self.corner, self.inside.shape, 0
        for chunk in read_ahead(recording.chunks(task, self.frames.start, self.frames.stop, least)):
            part, lost = chunk[:, top : top + rows, left : left + columns], self.blank[first : first + len(chunk)]
            yield np.where(lost[:, None, None], np.nan, part) if lost.any() else part
            first += len(chunk)


def region_of(settings: RecordingSettings, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Return the region's first (row, column) in frames of this shape, and which of its pixels are not excluded."""

    def slices(name: str, region: Region) -> tuple[slice, slice]:
        (top, bottom), (left, right) = region
        if bottom >= shape[0] or right >= shape[1]:
            raise ConfigError(
                f"recording.{name} reaches outside the frames, whose last row is {shape[0] - 1} and last column "
                f"{shape[1] - 1}. Write [[first row, last row], [first column, last column]]."
            )
        return slice(top, bottom + 1), slice(left, right + 1)

    inside = np.ones(shape, bool)
    for region in settings.exclude:
        inside[slices("exclude", region)] = False
    rows, columns = slices("region", settings.region) if settings.region else (slice(0, None),) * 2
    return np.array([rows.start, columns.start]), inside[rows, columns]


def check_pixel_count(count: int, remedy: str) -> None:
    """Refuse a map whose pixels would take gigabytes."""
    if count > _MOST_MAP_PIXELS:
        raise ConfigError(
            f"a map may have up to {_MOST_MAP_PIXELS:,} pixels, and this one would have {count:,}. {remedy}"
        )


def survey_region(
    recording: Recording, chosen: slice, *, takes_counts: bool = False
) -> tuple[Selection, PixelStatistics]:
    """Make the first pass over the chosen frames, which finds what each pixel of the region does."""
    if not takes_counts:
        require_kelvin(recording)
    numbers, times = range(len(recording))[chosen], None if recording.times is None else recording.times[chosen]
    corner, inside = region_of(recording.settings, recording.shape[1:])
    used, shape = Selection(numbers, times, corner, inside, np.zeros(len(numbers), bool)), (len(numbers), *inside.shape)
    statistics = pixel_statistics(used.chunks(recording, "Surveying frames"), shape)
    if statistics.blank.any():
        used = replace(used, blank=statistics.blank)
        statistics = pixel_statistics(used.chunks(recording, "Surveying again without blank frames"), shape)
    present = statistics.missing < 0.5
    if not present.any():
        raise recording.reader.refusal(NO_TEMPERATURES)
    if recording.unit == "K" and (cause := implausible_scene(statistics.mean[present])):
        raise recording.reader.refusal(cause)
    return used, statistics


def projection_of(settings: RecordingSettings) -> Projection:
    if settings.marks and given(settings.pixel_size):
        raise ConfigError("recording.marks and recording.pixel_size both give the scale. Keep one.")
    if settings.marks:
        return projection_from_marks(settings.marks)
    if not given(settings.pixel_size):
        raise ConfigError(
            'recording.pixel_size is missing. State the width of a pixel on the sample, "0.2 mm", or recording.marks.'
        )
    return Projection(settings.pixel_size)
