"""The mean of a recording's region, as the readings of one series."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from irthermo._config.common import Config
from irthermo._core.arrays import Array, noise_of_trace
from irthermo._core.errors import ConfigError, FitError, Notice, from_source, unlikely_setting
from irthermo._core.unset import first_given
from irthermo._io.recording import Recording
from irthermo._io.recording_checks import (
    file_notices,
    lossy_notices,
    range_notices,
    require_kelvin,
    require_times,
    require_unit,
)
from irthermo._measurement.frames.region import region_of, survey_region
from irthermo._measurement.frames.scene import clock_mapping, to_apparent_temperature
from irthermo._measurement.frames.thermogram import thermogram_dataset
from irthermo._measurement.measurement import Measurement, series_array
from irthermo._measurement.readings import Readings
from irthermo.imaging._bad_pixels import bad_pixels, median_filter
from irthermo.imaging._pixel_statistics import PixelStatistics
from irthermo.imaging._saturation import reaches, saturated_frames, saturated_pixels

_FEW = 0.05  # of the pixels: so many can be left out without moving the mean
_LEAST_NOISE = 1e-5  # [K], what float32 keeps


class _Trace(NamedTuple):
    """A value for each frame, from its usable pixels."""

    mean: Array
    lowest: Array
    highest: Array
    at_lowest: Array  # the share of the pixels that have that very value
    at_highest: Array


@dataclass(frozen=True, kw_only=True)
class CameraMeasurement(Measurement):
    recording: Recording

    def points(self, stated: Config, trial: Config) -> Array:
        pace, shift = clock_mapping(stated, trial)
        return pace * self.readings.axis.to_numpy() + shift

    def as_read(self, trial: Config, values: Array) -> Array:
        return to_apparent_temperature(self.recording, trial, values)


def region_series(config: Config, recording: Recording, name: str, *, takes_counts: bool = False) -> CameraMeasurement:
    """Return the mean temperature of the region in each frame, as the series of this name."""
    if takes_counts:
        require_unit(recording)
    else:
        require_kelvin(recording)
    chosen = np.flatnonzero(config.fit.window.holds("time", require_times(recording)))
    if len(chosen) < 4:
        raise ConfigError("a fit needs 4 frames or more. Check the recording, and fit.window.")
    if not region_of(recording.settings, recording.shape[1:])[1].any():
        raise ConfigError("recording.exclude leaves no pixel to use. Exclude less.")
    span = chosen[0], chosen[-1] + 1
    times, means, notices, thermogram = recording.reduced(
        ("mean", span), partial(_region_mean, recording, slice(*span))
    )
    kept = config.fit.window.holds("time", times)  # the window may exclude stretches within the span
    times, means = times[kept], means[kept]
    measured = series_array("time", times, means[:, None], {"time": "s", name: recording.unit}, [name])
    return CameraMeasurement(
        readings=Readings(measured, max(noise_of_trace(means), _LEAST_NOISE), np.array([_LEAST_NOISE])),
        notices=[
            *file_notices(recording),
            *range_notices(recording, means),
            *lossy_notices(recording, float(np.ptp(means))),
            *(from_source(recording.name, notice) for notice in notices),
        ],
        files=recording.paths,
        thermogram=thermogram if recording.unit == "K" else None,
        recording=recording,
    )


def _region_mean(recording: Recording, chosen: slice) -> tuple[Array, Array, list[Notice], xr.Dataset]:
    """Return the times, the means, the warnings and the thermogram.

    Pixels that cannot be trusted are left out. So are frames that clip, since their other pixels are the cooler ones.
    """
    selected, statistics = survey_region(recording, chosen, takes_counts=True)
    times, level = require_times(recording)[chosen], recording.calibration.saturation
    usable = selected.inside & ~bad_pixels(statistics) & ~_offset_pixels(statistics.mean)
    if not usable.any():
        raise recording.reader.refusal(
            "no pixel of recording.region can be trusted. Choose a larger region, on the sample."
        )
    saturated, notices = saturated_pixels(statistics, usable, level), []
    if 0 < saturated.sum() <= _FEW * usable.sum():  # a reflection, perhaps
        usable &= ~saturated
        notices.append(
            Notice("saturated", f"{saturated.sum()} pixels reach the top of the camera's range, and are left out.")
        )
    trace = _trace(selected.chunks(recording, "Averaging the region"), statistics.mean[usable], usable)
    clipped = saturated_frames(trace.highest, trace.at_highest) | saturated_frames(
        -trace.lowest, trace.at_lowest, abrupt=False
    )
    if (saturated & usable).any():
        clipped |= reaches(trace.highest, first_given(level, np.median(statistics.highest[saturated])))
    dropped = (statistics.frozen | np.isnan(trace.mean)) & ~clipped
    if clipped.any():
        span = f"{clipped.sum()} frames from {times[clipped][0]:.4g} to {times[clipped][-1]:.4g} s"
        notices.append(
            Notice("saturated", f"{span} reach an end of the camera's range, and are left out. Use a wider range.")
        )
    if dropped.any():
        notices.append(
            Notice("dropped-frames", f"{dropped.sum()} frames are blank or only repeat the last, and are left out.")
        )
    kept = ~(clipped | dropped)
    if kept.sum() < 4:
        raise FitError(f"{recording.name}: under 4 frames are left to fit: {notices[-1].message}", notices[-1].code)
    notices += _unevenness(statistics, usable)
    return times[kept], trace.mean[kept], notices, thermogram_dataset(selected, statistics, usable)


def _offset_pixels(levels: Array) -> Array:
    """Return the pixels whose level is kelvins away from their neighbours'. That spoils a temperature, though not a
    rise.
    """
    apart = np.abs(levels - median_filter(levels, 3))
    return apart > 1 + 10 * np.quantile(apart, 0.75)


def _trace(chunks: Iterable[Array], levels: Array, usable: Array) -> _Trace:
    parts = []
    for chunk in chunks:
        pixels = chunk[:, usable]
        count, extremes = np.isfinite(pixels).sum(axis=1), (np.fmin.reduce(pixels, 1), np.fmax.reduce(pixels, 1))
        # Changes from each pixel's own level, so that a gap at a warm or a cold place does not move the mean.
        change = np.nansum(pixels - levels, 1, float) / np.where(2 * count >= len(levels), count, np.nan)
        shares = [(pixels == extreme[:, None]).sum(axis=1) / np.maximum(count, 1) for extreme in extremes]
        parts.append([levels.mean(dtype=float) + change, *extremes, *shares])
    return _Trace(*np.concatenate(parts, axis=1))


def _unevenness(statistics: PixelStatistics, usable: Array) -> Iterator[Notice]:
    """Warn if the region seems to take in a clamp or the background, so that its mean is not the sample's."""
    swing = statistics.blocks[:, usable].std(axis=0)
    apart = np.mean(swing < 0.5 * np.quantile(swing, 0.99))
    if apart > 0.01:
        yield unlikely_setting(
            "recording.region",
            f"{apart:.0%} of the region's pixels change less than half as much as others, so its mean may not be the "
            "sample's. Limit recording.region to the sample, or leave the rest out with recording.exclude.",
        )
