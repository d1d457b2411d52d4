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
    frames_left = (np.searchsorted(block_of, block_of, side="right") - np.arange(count)).tolist()  # of its block
    blocks = np.zeros((block_of[-1] + 1, rows * columns), np.float32)
    squares, missing = np.zeros(rows * columns, np.float32), np.zeros(rows * columns, np.int32)
    grid = np.add.outer(np.linspace(0, rows - 1, 24).astype(int) * columns, np.linspace(0, columns - 1, 4).astype(int))
    samples, repeated = np.empty((count, grid.size), np.float32), np.zeros(count, bool)
    repeat_shares: list[float] = []
    roughness: list[float] = []

    done, change = 0, np.empty(rows * columns, np.float32)
    for frames in _filled(chunks, missing):
        if not done:
            first = previous = frames[0].copy()
            peaks = _Peaks(first)
        part, before = slice(done, done + len(frames)), previous
        for index, frame in enumerate(frames, done):
            # Sums in float32 keep millikelvins only if the first frame is taken away. A block's sum starts as if
            # nothing changed during it, and each change is then added once for every frame that is left of the block.
            np.subtract(frame, previous, out=change)
            block, rest = blocks[block_of[index]], frames_left[index]
            if not index or block_of[index] != block_of[index - 1]:
                block[:] = rest * (previous - first)
            cv2.scaleAdd(change, rest, block, block)
            previous, repeated[index] = frame, not cv2.hasNonZero(change)
            cv2.accumulateSquare(change, squares)
            if len(repeat_shares) <= index * _BLOCKS // count and not repeated[index]:
                repeat_shares.append(np.mean(change == 0))
                roughness.append(np.abs(np.diff(change, 2) if change.size > 2 else change).mean())
        samples[part], done = frames[:, grid.ravel()], part.stop
        peaks.add(before, frames, ~repeated[part])
    repeated[0] = False

    blocks /= np.bincount(block_of)[:, None]
    level = blocks.mean(axis=0)
    blocks -= level
    noisy = bool(roughness and min(roughness) > _NOISELESS)
    return PixelStatistics(
        mean=(first + level).reshape(rows, columns),
        blocks=blocks.reshape(-1, rows, columns),
        block_of=block_of,
        temporal_noise=np.sqrt(squares / max(1, count - 1 - repeated.sum())).reshape(rows, columns),
        highest=peaks.highest.reshape(rows, columns),
        frames_at_highest=peaks.frames_at_highest.reshape(rows, columns),
        ties=peaks.ties.reshape(rows, columns),
        missing=np.divide(missing.reshape(rows, columns), count, dtype=np.float32),
        repeat_share=float(np.median(repeat_shares)) if repeat_shares else 1.0,
        frozen=repeated & noisy,
        blank=blank_frames(samples),
        noisy=noisy,
    )


class _Peaks:
    """The highest value of each pixel so far, and how often the pixel has had it again."""

    def __init__(self, first: Array) -> None:
        self.highest = first.copy()
        self.frames_at_highest, self.ties = np.zeros((2, first.size), np.int32)

    def add(self, before: Array, frames: Array, is_new: Array) -> None:
        """Take in frames (frames, pixels), which follow the one ``before``. Only those that are new count."""
        top = frames.max(axis=0) if len(frames) > 1 else frames[0]
        pixels = np.flatnonzero(top >= self.highest)
        top = top[pixels]
        at_top, is_same = frames.take(pixels, axis=1) == top, top == self.highest[pixels]
        was_at_top, at_top = np.vstack([before[pixels] == top, at_top[:-1]]), at_top & is_new[:, None]
        # A higher value starts the counts anew, and its first frame is not one in which the pixel has it again.
        frames_before = np.where(is_same, self.frames_at_highest[pixels], -1)
        self.frames_at_highest[pixels] = frames_before + at_top.sum(axis=0, dtype=np.int32)
        self.ties[pixels] = self.ties[pixels] * is_same + (at_top & was_at_top).sum(axis=0, dtype=np.int32)
        self.highest[pixels] = top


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
    """Yield each chunk as (frames, pixels), with its gaps counted in ``missing``.

    A gap is filled from the frame before, or from the first picture.
    """
    previous, unseen = None, 0
    for chunk in chunks:
        frames = chunk.reshape(len(chunk), -1)
        if previous is None:
            picture = np.fmin.reduce(frames)
            if np.isnan(picture).all():
                unseen += len(frames)
                continue
            previous = np.nan_to_num(picture, nan=np.nanmedian(picture))
            yield from itertools.repeat(previous[None], unseen)
        if np.isnan(frames.min()):
            frames = frames.copy()
            for frame in frames:
                gaps = np.isnan(frame)
                missing += gaps & ~gaps.all()  # a lost frame is no fault of its pixels
                np.copyto(frame, previous, where=gaps)
                previous = frame
        previous = frames[-1]
        yield frames
    if previous is None:  # there never was a picture
        missing += unseen
        yield from itertools.repeat(np.zeros_like(picture)[None], unseen)
