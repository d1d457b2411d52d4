"""The first pass over a recording: what each pixel does, in memory that does not grow with its length."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from irthermo._core.arrays import Array, selection

_BLOCKS, _LEAST_BLOCKS = 30, 8
_MOST_BLOCK_VALUES = 10_000_000  # frames above 640 x 512 get fewer blocks, to bound the memory
# No camera has so little noise [K]. A simulation may, and its identical frames do not count as frozen.
_NOISELESS = 5e-4


@dataclass(frozen=True)
class PixelStatistics:
    """What each pixel does during a recording. The maps are (rows, columns), in kelvin unless they count frames."""

    mean: Array
    blocks: Array  # (blocks, rows, columns): means over equal shares of the frames, less ``mean``
    block_of: Array  # for each frame
    temporal_noise: Array  # RMS change from one frame to the next
    highest: Array
    frames_at_highest: Array  # frames in which the pixel was at its highest again
    ties: Array  # those of them that followed such a frame
    missing: Array  # share of the frames in which it had no value
    repeat_share: float  # share of the pixels that keep their value from one frame to the next
    frozen: Array  # for each frame: whether it only repeats the one before
    blank: Array  # for each frame: whether it holds a filler in place of all or part of the picture
    noisy: bool


def pixel_statistics(chunks: Iterable[Array], shape: tuple[int, ...]) -> PixelStatistics:
    count, rows, columns = shape
    block_count = np.clip(_MOST_BLOCK_VALUES // (rows * columns), _LEAST_BLOCKS, _BLOCKS)
    block_of = np.arange(count) * min(block_count, count) // count
    blocks = np.zeros((block_of[-1] + 1, rows, columns), np.float32)
    squares = np.zeros((rows, columns), np.float32)
    frames_at_highest, ties, missing = np.zeros((3, rows * columns), np.int32)
    repeated = np.zeros(count, bool)
    repeat_shares: list[float] = []
    roughness: list[float] = []

    frames = _filled(chunks, missing)
    first = previous = next(frames)
    highest = first.ravel().copy()
    grid = np.ix_(np.linspace(0, rows - 1, 24).astype(int), np.linspace(0, columns - 1, 4).astype(int))
    samples = np.tile(first[grid].ravel(), (count, 1))
    for index, frame in enumerate(frames, 1):
        # Sums in float32 keep millikelvins only if the first frame is taken away.
        cv2.accumulate(frame - first, blocks[block_of[index]])
        samples[index] = frame[grid].ravel()
        change = frame - previous
        previous = frame
        if not cv2.hasNonZero(change):
            repeated[index] = True
            continue
        cv2.accumulateSquare(change, squares)
        top = np.flatnonzero(frame.ravel() >= highest)
        values = frame.ravel()[top]
        again = values == highest[top]
        frames_at_highest[top] = (frames_at_highest[top] + 1) * again
        ties[top] = (ties[top] + (change.ravel()[top] == 0)) * again
        highest[top] = values
        if len(repeat_shares) <= index * _BLOCKS // count:
            repeat_shares.append(np.mean(change == 0))
            roughness.append(np.abs(np.diff(change.ravel(), 2) if change.size > 2 else change).mean())

    blocks /= np.bincount(block_of)[:, None, None]
    level = blocks.mean(axis=0)
    blocks -= level
    noisy = bool(roughness and min(roughness) > _NOISELESS)
    return PixelStatistics(
        mean=first + level,
        blocks=blocks,
        block_of=block_of,
        temporal_noise=np.sqrt(squares / max(1, count - 1 - repeated.sum())),
        highest=highest.reshape(rows, columns),
        frames_at_highest=frames_at_highest.reshape(rows, columns),
        ties=ties.reshape(rows, columns),
        missing=np.divide(missing.reshape(rows, columns), count, dtype=np.float32),
        repeat_share=float(np.median(repeat_shares)) if repeat_shares else 1.0,
        frozen=repeated & noisy,
        blank=blank_frames(samples),
        noisy=noisy,
    )


def blank_frames(samples: Array) -> Array:
    """Return the frames that hold a filler such as 0, which is one value far from all that were measured."""
    samples = samples[:, selection(np.ptp(samples, axis=0) > 0)]
    blank = np.zeros(len(samples), bool)
    for extreme in (samples.min(), samples.max()) if samples.size else ():
        filled = samples == extreme
        frames = filled.sum(axis=1) >= 4
        if not frames.any():
            continue
        # A face that warms quickly also leaves a gap, but goes on changing about as much.
        real = np.flatnonzero(~frames)
        changes = np.median(np.abs(np.diff(samples[real], axis=0)), axis=1)
        beside = np.searchsorted(real, np.flatnonzero(frames))[:, None] + [-2, 0]
        pace = changes[np.clip(beside, 0, len(changes) - 1)].max(initial=0) if changes.size else 0.0
        if np.abs(samples[~filled] - extreme).min() > max(3, 5 * pace):
            blank |= frames
    return blank & (blank.mean() < 0.5)


def _filled(chunks: Iterable[Array], missing: Array) -> Iterator[Array]:
    """Yield each frame, with its gaps counted in ``missing`` and filled from the frame before, or from the first
    picture.
    """
    previous, unseen = None, 0
    for chunk in chunks:
        if previous is None:
            picture = np.fmin.reduce(chunk)
            if np.isnan(picture).all():
                unseen += len(chunk)
                continue
            previous = np.nan_to_num(picture, nan=np.nanmedian(picture))
            yield from itertools.repeat(previous, unseen)
        whole = not np.isnan(chunk.min())
        for frame in chunk:
            if not whole:
                gaps = np.isnan(frame)
                missing += gaps.ravel() & ~gaps.all()  # a lost frame is no fault of its pixels
                frame = np.where(gaps, previous, frame)
            yield (previous := np.ascontiguousarray(frame))
    if previous is None:  # there never was a picture
        missing += unseen
        yield from itertools.repeat(np.zeros_like(picture), unseen)
