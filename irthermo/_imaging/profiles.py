"""Temperature against time and radius, from a recording or an array."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from irthermo._core.arrays import Array
from irthermo._core.errors import FitError, InputError, Notice
from irthermo._core.schema import given
from irthermo._imaging.center import find_center
from irthermo._imaging.mask import bad_pixels, saturated_pixels
from irthermo._imaging.rings import PixelRings
from irthermo._imaging.survey import Survey, survey
from irthermo._recordings.frames import Frames
from irthermo._recordings.settings import Region


def no_heating(source: str) -> FitError:
    return FitError(
        f"{source}: no heated spot was found. Check that the laser was switched during the recording and hit the "
        "sample in view. If the scene changes elsewhere, limit recording.region to the sample.",
        "no-heating",
    )


def extract_profiles(frames: Frames, chosen: slice) -> tuple[xr.Dataset, list[Notice]]:
    """Survey the ``chosen`` frames, mask them, find the centre if it is not stated, and average in rings."""
    frames.require_kelvin()
    settings = frames.settings
    if not given(settings.pixel_size):
        raise frames.reader.refusal(
            'recording.pixel_size is missing. State the width of a pixel on the sample: "0.2 mm".'
        )
    inside = np.zeros(frames.shape[1:], bool)
    rows, columns = _slices(frames, "region", settings.region) if settings.region else (slice(0, None),) * 2
    inside[rows, columns] = True
    for region in settings.exclude:
        inside[_slices(frames, "exclude", region)] = False
    inside, corner = inside[rows, columns], np.array([rows.start, columns.start])
    if min(inside.shape) < 4:
        raise frames.reader.refusal("the frames, or recording.region, are under 4 pixels across. Rings need more.")
    start, stop, _ = chosen.indices(frames.shape[0])

    blank = np.zeros(stop - start, bool)

    def chunks(task: str) -> Iterator[Array]:
        first = 0
        for chunk in frames.chunks(task, start, stop):
            lost = blank[first : first + len(chunk), None, None]
            yield np.where(lost, np.nan, chunk[:, rows, columns]) if lost.any() else chunk[:, rows, columns]
            first += len(chunk)

    seen = survey(chunks("Surveying frames"), (stop - start, *inside.shape))
    if seen.blank.any():
        blank |= seen.blank
        seen = survey(chunks("Surveying again without blank frames"), (stop - start, *inside.shape))
    _check_temperatures(frames, seen)
    usable = inside & ~bad_pixels(seen)
    saturated = saturated_pixels(seen, usable, settings.saturation)
    usable &= ~saturated

    found = find_center(seen.blocks, usable)
    center = np.subtract(settings.center, corner) if settings.center else found
    if center is None:
        raise no_heating(frames.name)
    rings = _rings(usable, (center[0], center[1]), frames.name)
    temperature = rings.average(chunks("Averaging rings"), seen.mean)
    dropped = seen.frozen | np.isnan(temperature).all(axis=1)
    profiles = _labelled(rings, temperature, frames.times, chosen, settings.pixel_size, center + corner)
    profiles.attrs |= {"masked_pixels": int((inside & ~usable).sum()), "start": float(settings.start)}

    notices = [*frames.notices, *_describe_faults(frames.name, seen.highest[saturated], dropped)]
    if found and np.hypot(*np.subtract(found, center)) > 1:
        row, column = found + corner
        message = (
            f"{frames.name}: the spot is at [{row:.2f}, {column:.2f}], not at recording.center. That is [row, column]."
        )
        notices.append(Notice("unlikely-setting", message))
    return profiles.isel(time=~dropped), notices


def average_array(frames: Array, times: Array | None, pixel_size: float, center: tuple[float, float]) -> xr.Dataset:
    """Ring means and nothing else, leaving out NaN."""
    precision = np.result_type(frames.dtype, np.float32).newbyteorder("=")
    usable = ~np.isnan(frames[0])
    if not usable.all():
        usable = ~np.isnan(np.fmin.reduce(frames))
    rings = _rings(usable, center, "The array")
    level = np.nanmedian(frames[0][::8, ::8]) if np.isfinite(frames[0, 0, 0]) else 293.15
    chunks = (frames[first : first + 16] for first in range(0, len(frames), 16))
    temperature = rings.average(chunks, np.full(frames.shape[1:], level, precision))
    return _labelled(rings, temperature, times, slice(None), pixel_size, np.array(center))


def _slices(frames: Frames, name: str, region: Region) -> tuple[slice, slice]:
    (top, bottom), (left, right) = region
    _, rows, columns = frames.shape
    if bottom >= rows or right >= columns:
        raise frames.reader.refusal(
            f"recording.{name} reaches outside the frames, whose last row is {rows - 1} and last column {columns - 1}. "
            "Write [[first row, last row], [first column, last column]]."
        )
    return slice(top, bottom + 1), slice(left, right + 1)


def _check_temperatures(frames: Frames, seen: Survey) -> None:
    present = seen.missing < 0.5
    if not present.any():
        raise frames.reader.refusal(
            "its pixels have no temperatures. Check the file, and recording.calibration if any."
        )
    typical = np.median(seen.mean[present])
    if not 60 < typical < 3500:
        raise frames.reader.refusal(
            f"read like this, the scene is at {typical:.5g} K, which no infrared camera measures. "
            "Check recording.unit, recording.scale and recording.calibration."
        )


def _rings(usable: Array, center: tuple[float, float], source: str) -> PixelRings:
    rings = PixelRings(usable, center)
    if not rings.pixels.size:
        raise InputError(f"{source}: no usable pixel lies near the centre. Check recording.center, [row, column].")
    return rings


def _describe_faults(source: str, clipped: Array, dropped: Array) -> list[Notice]:
    notices = []
    if clipped.size:
        message = (
            f"{source}: {clipped.size} pixels reach the top of the camera's range, near "
            f"{np.median(clipped):.2f} K, and are left out. Use less power or a wider range."
        )
        notices.append(Notice("saturated", message))
    if dropped.any():
        message = f"{source}: {dropped.sum()} frames are blank or only repeat the one before, and are left out."
        notices.append(Notice("dropped-frames", message))
    return notices


def _labelled(
    rings: PixelRings,
    temperature: Array,
    times: Array | None,
    chosen: slice,
    pixel_size: float,
    center: Array,
) -> xr.Dataset:
    time = (
        ("time", np.arange(len(temperature)), {"units": "frame"})
        if times is None
        else ("time", times[chosen], {"units": "s"})
    )
    return xr.Dataset(
        {
            "temperature": (("time", "radius"), temperature, {"units": "K"}),
            "pixels": ("radius", rings.pixels),
            # With these a model can be averaged over the same pixels.
            "radius_spread": ("radius", rings.spread * pixel_size, {"units": "m"}),
            "radius_skewness": ("radius", rings.skewness),
        },
        {"time": time, "radius": ("radius", rings.radius * pixel_size, {"units": "m"})},
        {"center": np.asarray(center, float), "pixel_size": float(pixel_size)},
    )
