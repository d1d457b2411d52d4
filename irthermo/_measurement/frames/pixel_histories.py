"""The history of each pixel, reduced to a few numbers while the frames stream past."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dgemm

from irthermo._config.common import Config
from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError
from irthermo._io.recording import Recording
from irthermo._io.recording_checks import require_times, require_unit
from irthermo._measurement.frames.region import check_pixel_count, region_of

LEAST_FRAMES = 12
_CHUNK_FRAMES = 16  # fewer would spend the time on adding up the sums


@dataclass(frozen=True)
class Survey:
    """A first look at the region: the mean temperature in each of about 8 by 8 cells, against time."""

    name: str
    unit: str  # K, or counts
    frames: Array  # the numbers of the frames that hold a new picture
    times: Array
    cells: Array  # (frames, cells), for the cells that change most
    corner: Array  # the first (row, column) of the region
    inside: Array  # which of its pixels are not excluded

    @property
    def typical(self) -> Array:
        """The history of a cell that changes more than most, but is not a glint."""
        return self.cells[:, np.argsort(_swing(self.times, self.cells))[2 * self.cells.shape[1] // 3]]


@dataclass(frozen=True)
class Histories:
    """Each pixel's history less its first value. NaN marks a pixel that lacks a frame."""

    components: Array  # along each curve of a basis, (pixels, curves)
    squares: Array  # the sum of its squares
    highest: Array  # the highest temperature of any pixel that was joined into it
    frames_at_highest: Array
    is_excluded: Array
    rows: Array  # where each pixel lies in the frames
    columns: Array


def survey(config: Config, recording: Recording) -> Survey:
    require_unit(recording)
    chosen = np.flatnonzero(config.fit.window.holds("time", require_times(recording)))
    corner, inside = region_of(recording.settings, recording.shape[1:])
    if not inside.any():
        raise ConfigError("recording.exclude leaves no pixel to use. Exclude less.")
    if config.fit.bin > min(inside.shape):
        raise ConfigError(f"fit.bin is more than the {min(inside.shape)} pixels across the region. Use a smaller one.")
    check_pixel_count(inside.size // config.fit.bin**2, "Raise fit.bin, or state a smaller recording.region.")
    rows, columns = (np.linspace(0, size, np.clip(size // 6, 1, 8), endpoint=False, dtype=int) for size in inside.shape)

    def in_cells(values: Array) -> Array:
        return np.add.reduceat(np.add.reduceat(values, columns, 2, np.float32), rows, 1).reshape(len(values), -1)

    means, is_new, first, last, level = [], [], None, None, 0.0
    for chunk in _chunks(recording, chosen, corner, inside.shape, "Surveying frames"):
        for frame in chunk:
            present = np.isfinite(frame) & inside
            is_blank = not (present & (frame > 1)).any()
            is_new.append(not is_blank and (last is None or not np.array_equal(frame, last, equal_nan=True)))
            if first is None and not is_blank:
                first, level = frame.copy(), float(np.median(frame[present]))
            change = frame - (frame if first is None else first)
            present = (present & np.isfinite(change))[None]
            means.append(in_cells(np.where(present, change, 0))[0] / np.maximum(in_cells(present)[0], 1))
            if is_blank:
                means[-1] = np.nan * means[-1]
            last = frame
    cells = np.array(means, float).reshape(len(chosen), len(rows) * len(columns))
    # A camera repeats a frame only now and then. A simulation with no noise does so whenever nothing changes.
    kept = np.isfinite(cells[:, 0]) & (np.array(is_new, bool) | _has_no_noise(cells))
    if kept.sum() < LEAST_FRAMES:
        raise ConfigError(f"a map needs {LEAST_FRAMES} frames or more. Check the recording, and fit.window.")
    times = require_times(recording)[chosen[kept]]
    swing = _swing(times, cells[kept])
    cells = level + cells[kept][:, swing >= 0.4 * np.quantile(swing, 0.98)]
    return Survey(recording.name, recording.unit, chosen[kept], times, cells, corner, inside)


def _swing(times: Array, cells: Array) -> Array:
    """Return how much each cell changes about a straight line, so that a holder which warms steadily does not count."""
    line = np.vander(times - times.mean(), 2)
    return np.std(cells - line @ np.linalg.lstsq(line, cells)[0], axis=0)


def _has_no_noise(cells: Array) -> bool:
    steps = np.diff(cells[np.isfinite(cells[:, 0])].mean(axis=1))
    steps = steps[steps != 0]
    return len(steps) > 3 and np.mean(np.diff(np.sign(np.diff(steps))) != 0) < 0.2


def pixel_histories(recording: Recording, seen: Survey, used: Array, basis: Array, side: int) -> Histories:
    """Project the ``used`` frames of the survey on a basis, (frames, curves). Pixels are joined ``side`` × ``side``."""
    rows, columns = (size // side for size in seen.inside.shape)
    inside = seen.inside[: rows * side, : columns * side]
    components, squares = np.zeros((basis.shape[1], rows * columns), order="F"), np.zeros(rows * columns)
    highest, ties, done = np.full(inside.shape, -np.inf, np.float32), np.zeros(inside.shape, np.int32), 0

    def blocks(values: Array) -> Array:
        return values.reshape(*values.shape[:-2], rows, side, columns, side)

    for chunk in _chunks(recording, seen.frames[used], seen.corner, inside.shape, "Reading the pixels"):
        if not done:
            first = chunk[0].copy()
            usable = inside & np.isfinite(first)
            counts = blocks(usable).sum(axis=(1, 3))
        top = np.fmax(highest, chunk.max(axis=0))
        highest, ties = top, ties * (top == highest) + (chunk == top).sum(axis=0, dtype=np.int32)
        change = np.subtract(chunk, first, dtype=float)
        if side > 1:
            change = blocks(np.where(usable, change, 0)).sum(axis=(2, 4)) / np.where(counts, counts, np.nan)
        change = change.reshape(len(chunk), -1)
        part = basis[done : done + len(chunk)]
        components = dgemm(1.0, part.T, change.T, 1.0, components, trans_b=True, overwrite_c=True)
        squares += np.einsum("ij,ij->j", change, change)
        done += len(chunk)
    highest = np.where(usable, highest, -np.inf)
    joined = blocks(highest).max(axis=(1, 3))
    ties = (blocks(ties) * (blocks(highest) == joined[:, None, :, None])).max(axis=(1, 3))
    middles = (
        start + side * np.arange(count) + (side - 1) / 2
        for start, count in zip(seen.corner, (rows, columns), strict=True)
    )
    is_excluded = ~blocks(inside).any(axis=(1, 3))
    return Histories(components.T, squares, joined.ravel(), ties.ravel(), is_excluded.ravel(), *middles)


def _chunks(recording: Recording, numbers: Array, corner: Array, shape: tuple[int, ...], task: str) -> Iterator[Array]:
    """Yield the frames with these numbers, a few at a time, cropped."""
    if not len(numbers):
        return
    (top, left), first = corner, int(numbers[0])
    for chunk in recording.chunks(task, first, int(numbers[-1]) + 1, _CHUNK_FRAMES):
        kept = np.isin(np.arange(first, first + len(chunk)), numbers)
        first += len(chunk)
        if kept.any():
            part = chunk[:, top : top + shape[0], left : left + shape[1]]
            yield part if kept.all() else part[kept]
