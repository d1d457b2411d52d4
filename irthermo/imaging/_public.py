"""The public functions, for a stack of frames in memory."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from irthermo._core.arguments import in_range, increasing
from irthermo._core.arrays import Array
from irthermo._core.errors import FitError, InputError
from irthermo._core.unset import UNSET
from irthermo.imaging._bad_pixels import bad_pixels
from irthermo.imaging._center import fit_spot_center
from irthermo.imaging._homography import Projection, projection_from_marks
from irthermo.imaging._nuc_steps import nuc_steps_and_gaps
from irthermo.imaging._pixel_statistics import PixelStatistics, pixel_statistics
from irthermo.imaging._rings import PixelRings, pixels_with_values
from irthermo.imaging._saturation import saturated_pixels
from irthermo.imaging._switch_times import as_pulses, find_switches


class RingMeans(NamedTuple):
    """The means over rings that ``ring_means`` returns.

    Attributes
    ----------
    temperature : ndarray
        The mean of each ring in each frame [K], as (frames, rings).
    radius : ndarray
        The mean radius of each ring's pixels, in pixels.
    pixels : ndarray
        The number of pixels in each ring.
    """

    temperature: Array
    radius: Array
    pixels: Array


def temporal_noise(frames: ArrayLike) -> Array:
    """Return the temporal noise of each pixel. For a uniform, steady scene, its median is the camera's NETD.

    Parameters
    ----------
    frames : array_like
        Two or more frames [K], as (frames, rows, columns).

    Returns
    -------
    ndarray
        The standard deviation of each pixel [K], as (rows, columns).

    Notes
    -----
    σ² = ⟨(T[n + 1] − T[n])²⟩ / 2, which a slow drift does not change. The scene must change by much less than the noise
    from one frame to the next. A camera that averages frames in time has more noise than this shows.

    References
    ----------
    J. von Neumann, R. H. Kent, H. R. Bellinson and B. I. Hart, Ann. Math. Stat. 12 (1941) 153.

    Examples
    --------
    >>> frames = np.random.default_rng(0).normal(295, 0.04, (200, 16, 16))
    >>> round(float(np.median(temporal_noise(frames))), 3)
    0.04
    """
    stack = _stack(frames, 2)
    return np.sqrt(np.ma.masked_invalid(np.diff(stack.astype(float), axis=0) ** 2).mean(axis=0).filled(np.nan) / 2)


def find_bad_pixels(frames: ArrayLike) -> Array:
    """Return the pixels that are dead, stuck or noisy, or that do not follow their neighbours.

    Parameters
    ----------
    frames : array_like
        Two or more frames [K], as (frames, rows, columns).

    Returns
    -------
    ndarray of bool
        True for a bad pixel, as (rows, columns).

    Notes
    -----
    A pixel is bad if it is NaN in over 5 % of the frames, never changes among pixels that do, has over four times the
    noise of its neighbours, or changes in another way than they do. The scene must be smooth over three pixels, or its
    edges are marked too. docs/theory/profiles.md has the method.

    Examples
    --------
    >>> frames = np.random.default_rng(0).normal(295, 0.04, (100, 16, 16))
    >>> frames[:, 3, 5] = 295
    >>> np.argwhere(find_bad_pixels(frames)).tolist()
    [[3, 5]]
    """
    return bad_pixels(_statistics(frames))


def find_saturated_pixels(frames: ArrayLike, level: float | None = None) -> Array:
    """Return the pixels that reach the top of the camera's range in any frame.

    Parameters
    ----------
    frames : array_like
        Two or more frames [K], as (frames, rows, columns).
    level : float, optional
        The temperature at which the camera clips [K], if it is known.

    Returns
    -------
    ndarray of bool
        True for a saturated pixel, as (rows, columns).

    Notes
    -----
    A pixel also counts as saturated if it rests at its highest value for n frames with N pⁿ < 1e-4. Here p is the share
    of pixels that keep their value from frame to frame, and N is the number of pixels. Clipping in only a frame or two
    needs the ``level``. Bad pixels are not counted.

    Examples
    --------
    >>> ramp = np.linspace(295, 305, 100)[:, None, None] + np.random.default_rng(0).normal(0, 0.04, (100, 8, 8))
    >>> int(find_saturated_pixels(ramp).sum()), int(find_saturated_pixels(ramp.clip(max=303)).sum())
    (0, 64)
    """
    statistics = _statistics(frames)
    return saturated_pixels(statistics, ~bad_pixels(statistics), UNSET if level is None else level)


def find_spot_center(frames: ArrayLike, usable: ArrayLike | None = None) -> tuple[float, float]:
    """Return the centre of a round or oval spot that warms or cools during a recording.

    Parameters
    ----------
    frames : array_like
        Two or more frames [K], as (frames, rows, columns).
    usable : array_like of bool, optional
        The pixels to use, as (rows, columns). Default: all but the bad and the saturated ones.

    Returns
    -------
    (float, float)
        The row and the column. The centre of a pixel is a whole number.

    Raises
    ------
    FitError
        If no spot stands out of the noise.

    Notes
    -----
    The spot is a principal component of the changes in time. Its centre is moved until a spline in radius fits it best,
    so the edge of the frame may cut it. It must be at least about three pixels wide.
    docs/theory/profiles.md has the method.

    Examples
    --------
    >>> rows, columns = np.ogrid[:32, :32]
    >>> spot = np.exp(-((rows - 14.3) ** 2 + (columns - 17.6) ** 2) / 30)
    >>> np.round(find_spot_center(295 + np.linspace(0, 2, 20)[:, None, None] * spot), 1).tolist()
    [14.3, 17.6]
    """
    statistics = _statistics(frames)
    if usable is None:
        good = ~bad_pixels(statistics)
        usable = good & ~saturated_pixels(statistics, good, UNSET)
    center = fit_spot_center(statistics.blocks, _mask(usable, statistics.mean.shape), Projection(1.0))
    if center is None:
        raise FitError("No spot warms or cools in these frames. Crop them to the sample, and check them.", "no-heating")
    return center


def ring_means(frames: ArrayLike, center: tuple[float, float], usable: ArrayLike | None = None) -> RingMeans:
    """Average each frame over rings one pixel wide.

    Parameters
    ----------
    frames : array_like
        The frames [K], as (frames, rows, columns). NaN is left out.
    center : (float, float)
        The row and the column of the centre.
    usable : array_like of bool, optional
        The pixels to use, as (rows, columns). Default: all.

    Returns
    -------
    RingMeans
        The ``temperature``, the ``radius`` and the number of ``pixels`` of each ring.

    Notes
    -----
    Ring n holds the pixels whose centres are from n to under n + 1 pixels away. The rings end at half of the frame's
    shorter side. For a tilted camera, use ``irthermo.radial_profiles`` with marks.

    Examples
    --------
    >>> rings = ring_means(np.full((1, 9, 9), 300.0), (4, 4))
    >>> rings.pixels.tolist(), rings.temperature.round().tolist()
    ([1, 8, 16, 20], [[300.0, 300.0, 300.0, 300.0]])
    """
    stack = _stack(frames, 1)
    used = pixels_with_values(stack) & _mask(usable, stack.shape[1:])
    rings = PixelRings(used, Projection(1.0).offsets(used.shape, center))
    if not rings.pixels.size:
        raise InputError("No usable pixel lies near the centre. Give it as (row, column).")
    return RingMeans(rings.average_stack(stack), rings.radius, rings.pixels)


def find_switch_times(times: ArrayLike, rings: RingMeans) -> Array:
    """Return the times at which the heating of a spot went on and off.

    Parameters
    ----------
    times : array_like
        The time of each frame [s].
    rings : RingMeans
        The means around the spot.

    Returns
    -------
    ndarray
        The start and the stop of each pulse [s], as (pulses, 2). A switch outside the recording is NaN.

    Notes
    -----
    A switch is where the contrast between the spot's core and its rim bends. It is placed between frames by a fit of
    the logarithmic rise that follows. A pulse must last for several frames. docs/theory/profiles.md has the method.

    Examples
    --------
    >>> times, radius = np.arange(0, 10, 0.05), np.arange(20.0)
    >>> rise = np.log1p(np.maximum(times - 2, 0))[:, None] * np.exp(-(radius**2) / 30)
    >>> find_switch_times(times, RingMeans(295 + rise, radius, 1 + 6 * radius)).round(1).tolist()
    [[2.0, nan]]
    """
    return as_pulses(find_switches(_times(times, rings), *rings))


def find_nuc_steps(times: ArrayLike, rings: RingMeans) -> Array:
    """Return the frames that follow a non-uniformity correction (NUC), in which a camera's shutter resets its offsets.

    Parameters
    ----------
    times : array_like
        The time of each frame [s].
    rings : RingMeans
        The means around a spot.

    Returns
    -------
    ndarray of int
        The number of the first frame after each step.

    Notes
    -----
    A step is a jump in the level of the outer rings, or in their slope against r², of over six times the noise and over
    1 mK. It needs 25 frames or more. docs/theory/profiles.md has the method.

    Examples
    --------
    >>> times, radius = np.arange(100.0), np.arange(20.0)
    >>> temperature = 295 + 0.02 * times[:, None] * np.exp(-(radius**2) / 30)
    >>> temperature[60:] += 0.1
    >>> find_nuc_steps(times, RingMeans(temperature, radius, 1 + 6 * radius)).tolist()
    [60]
    """
    return nuc_steps_and_gaps(_times(times, rings), *rings)[0]


def distance_map(shape: tuple[int, int], center: tuple[float, float], marks: ArrayLike) -> Array:
    """Return each pixel's distance from a point on a flat sample, which the camera may see at a tilt.

    Parameters
    ----------
    shape : (int, int)
        The rows and the columns of a frame.
    center : (float, float)
        The row and the column of the point.
    marks : array_like
        Known places on the sample, as ``[(row, column, x, y), ...]``, with x and y in metres.

    Returns
    -------
    ndarray
        The distance on the sample [m], as (rows, columns).

    Notes
    -----
    Two marks give a scale, three an affine map, and four or more a homography. The tilt may be up to 75°. The lens's
    distortion is not removed.

    References
    ----------
    R. Hartley and A. Zisserman, Multiple View Geometry in Computer Vision, 2nd edition, section 4.1.

    Examples
    --------
    >>> marks = [(0, 0, 0, 0), (0, 10, 0.01, 0), (5, 0, 0, 0.01)]  # the rows are foreshortened by half
    >>> round(float(distance_map((8, 8), (0, 0), marks)[2, 3]), 6)
    0.005
    """
    table = in_range("marks", marks, -math.inf)
    if table.ndim != 2 or table.shape[1] != 4:
        raise InputError("Each mark must be (row, column, x, y).")
    projection = projection_from_marks(tuple(map(tuple, table.tolist())))
    return np.abs(projection.offsets(shape, center)) * projection.pixel_size


def _stack(frames: Any, least: int) -> Array:
    if "time" in getattr(frames, "dims", ()):  # a DataArray
        frames = frames.transpose("time", ...)
    stack = np.ma.filled(frames.astype(float), np.nan) if np.ma.isMaskedArray(frames) else np.asarray(frames)
    if stack.ndim != 3 or len(stack) < least or not stack.size or stack.dtype.kind not in "iuf":
        raise InputError(f"frames must be {least} or more real frames, as (frames, rows, columns), not {stack.shape}.")
    return stack


def _statistics(frames: ArrayLike) -> PixelStatistics:
    stack = _stack(frames, 2)
    return pixel_statistics(
        (stack[first : first + 16].astype(np.float32) for first in range(0, len(stack), 16)), stack.shape
    )


def _mask(usable: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    mask = np.ones(shape, bool) if usable is None else np.asarray(usable, bool)
    if mask.shape != shape:
        raise InputError(f"usable has the shape {mask.shape}, but a frame has {shape}. Give one value for each pixel.")
    return mask


def _times(times: ArrayLike, rings: RingMeans) -> Array:
    times = increasing("times", times)
    if len(times) != len(rings.temperature) or np.isnan(rings.temperature).any():
        raise InputError("Each frame needs a time, and a value in every ring. Leave out the frames that lack one.")
    return times
