"""A camera's view along the rod: where the source is, and which pixels lie clear of it."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from irthermo._models.rod.parameters import Array
from irthermo._models.rod.schema import RodConfig
from irthermo.modeling import ConfigError, first_given

_LEAST_PIXELS = 8


def source_pixel(config: RodConfig, heights: Array, first: int, along: int) -> float:
    """Return the place of the source in a profile that begins at the pixel ``first`` along this axis of the frame."""
    if config.recording.center:
        return config.recording.center[along] - first
    smooth = _smoothed(heights, 1.0)
    peak = int(smooth.argmax())
    if (config.surroundings.air_conduction or config.has("sample.length")) and not 2 <= peak < len(heights) - 2:
        raise ConfigError(
            "the source is not in view, and its place matters for the air and for sample.length. "
            "State it in recording.center, which may lie outside the frame."
        )
    # The middle between the two flanks, over a range of heights.
    middles = []
    for level in smooth[peak] * np.linspace(0.4, 0.85, 10):
        low = np.flatnonzero(smooth < level)
        if (low < peak).any() and (low > peak).any():
            ends = low[low < peak][-1] + np.array([0, 1]), low[low > peak][0] - np.array([0, 1])
            middles.append(np.mean([np.interp(level, smooth[end], end) for end in ends]))
    return float(np.mean(middles)) if middles else float(peak)


def both_sides(values: Array, source: int) -> Array:
    """Fold the last axis at the source into (..., distances, 2), with NaN where one side has ended."""
    count = values.shape[-1]
    steps = np.arange(max(source + 1, count - source))
    pixels = source + np.outer(steps, [-1, 1])
    return np.where((pixels >= 0) & (pixels < count), values[..., np.clip(pixels, 0, count - 1)], np.nan)


def has_window(config: RodConfig) -> bool:
    """Return whether the distances to use are stated. Along a rod, a radius and a position mean the same."""
    return bool(config.fit.window.radius or config.fit.window.position)


def window(config: RodConfig, heights: Array, floor: float) -> Array:
    """Return which distances to use, of ``heights`` (distances, sides) that begin at the source.

    The default begins beyond the source's own width, and ends where the height has fallen to the ``floor``.
    """
    size, is_seen = config.recording.pixel_size, np.isfinite(heights).any(axis=1)
    distances = np.arange(len(heights)) * size
    kept = is_seen & (distances < first_given(config.sample.length, np.inf) - size)
    if has_window(config):
        kept &= config.fit.window.holds("radius", distances) & config.fit.window.holds("position", distances)
    else:
        mean = np.where(is_seen, np.nansum(heights, axis=1) / np.maximum(np.isfinite(heights).sum(axis=1), 1), np.nan)
        inner = 0 if config.surroundings.air_conduction else _clear_of_source(mean)  # in air its width is fitted
        level = max(floor, 0.01 * _smoothed(mean, 1.0)[inner])
        outer = max(np.append(np.flatnonzero(_smoothed(mean, 2.0) < level), len(mean))[0], inner + 2 * _LEAST_PIXELS)
        kept &= (np.arange(len(mean)) >= inner) & (np.arange(len(mean)) <= outer)
    if kept.sum() < _LEAST_PIXELS:
        raise ConfigError(
            f"{kept.sum()} pixels along the rod are usable, and a fit needs {_LEAST_PIXELS} or more. Check "
            "recording.pixel_size, recording.region and fit.window.radius."
        )
    return kept


def rough_radius(config: RodConfig, heights: Array) -> float:
    """Return about the radius of the source [m], from the same ``heights``."""
    return _clear_of_source(np.fmax.reduce(heights, axis=1)) / 3 * config.recording.pixel_size


def _clear_of_source(heights: Array) -> int:
    """Return the first pixel at which the source's width no longer shows.

    Beyond a source the profile is an exponential. Traced back, that overshoots the rounded peak by the slope times the
    source's mean distance from its middle, and five such distances hold all of a Gaussian.
    """
    smooth = np.maximum(_smoothed(heights, 0.5), 1e-300)
    faded = int(np.append(np.flatnonzero(smooth < 0.15 * smooth.max()), len(smooth) * 2 // 3)[0])
    logarithm, span = np.log(smooth[: faded + 1]), max(faded // 4, 1)
    if faded < 4:
        return min(3, len(heights) - 1)
    falls = (logarithm[:-span] - logarithm[span:]) / span
    steepest = int(falls.argmax())
    overshoot = logarithm[steepest] + falls[steepest] * steepest - logarithm.max()
    return int(np.clip(np.ceil(5 * overshoot / max(falls[steepest], 1e-300)), 3, faded))


def _smoothed(values: Array, width: float) -> Array:
    present = np.isfinite(values)
    filled = np.interp(np.arange(len(values)), np.flatnonzero(present), values[present])
    return gaussian_filter1d(filled, max(width, len(values) / 400), mode="mirror")
