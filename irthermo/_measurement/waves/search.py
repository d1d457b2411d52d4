"""Looking for a wave in a recording, from a small sample of its frames."""

from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import FitError, InputError
from irthermo._core.unset import UNSET, given
from irthermo._io.recording import Recording
from irthermo._io.recording_checks import require_times, require_unit
from irthermo._measurement.frames.region import check_pixel_count, region_of
from irthermo.imaging._bad_pixels import median_filter
from irthermo.imaging._frequency import Wave, strongest_wave
from irthermo.imaging._harmonics import HarmonicFit, drift_basis
from irthermo.imaging._pixel_statistics import blank_frames
from irthermo.imaging._public_waves import check_sampling

# Frames at random times show a wave of any frequency that the whole recording does, with no aliasing.
_SAMPLED_FRAMES = 192
_CELLS, _COMPONENTS = 32, 8  # along a side; and the principal components that are searched
_MOST_VALUES = 10**7  # that are kept when all frames are searched


@dataclass(frozen=True)
class RecordedWave:
    wave: Wave
    phase: float  # at time 0, where the wave is strongest [rad]
    begins_at_rest: bool
    shape: str  # "sine", "square", "uneven" if it is on for more or less than half, or empty if the noise hides that


@dataclass(frozen=True)
class _Traces:
    times: Array
    cells: Array  # (times, rows, columns): means over blocks of pixels
    first: Array  # the same for the first frame, without its stuck pixels
    coverage: Array  # the share of each block whose pixels are used


def search_recording(
    recording: Recording, used: Array, near: float = UNSET, *, thorough: bool, may_be_uniform: bool = False
) -> RecordedWave | None:
    """Return the strongest wave in the ``used`` frames, or the one ``near`` a frequency.

    A ``thorough`` search reads every frame if a sample of them shows no wave. Unless the wave ``may_be_uniform``, a
    swing of the whole picture does not count, since it comes from the camera or the room and not from a beam.
    """
    require_unit(recording)
    frames, times = np.flatnonzero(used), require_times(recording)
    if len(frames) < 12:
        return None
    step, is_short = float(np.median(np.diff(times[frames]))), len(frames) <= 1.5 * _SAMPLED_FRAMES
    for whole in (True,) if is_short else (False, True) if thorough else (False,):
        traces = recording.reduced(("traces", used.tobytes(), whole), partial(_traces, recording, frames, whole))
        searched = _searched(traces, with_cells=whole and thorough, may_be_uniform=may_be_uniform)
        if wave := strongest_wave(traces.times, searched, step, near):
            return _described(wave, traces)
    return None


def require_wave(
    recording: Recording, used: Array, near: float = UNSET, *, may_be_uniform: bool = False
) -> RecordedWave:
    """Return the wave, or refuse with the frequency that the recording has instead."""
    times = require_times(recording)[used]
    check_pixel_count(region_of(recording.settings, recording.shape[1:])[1].size, "State a smaller recording.region.")
    if len(times) < 12:
        raise recording.reader.refusal(f"{len(times)} frames are too few for lock-in. Record several cycles.")
    if given(near):
        try:
            check_sampling(times, near)
        except InputError as error:
            raise recording.reader.refusal(f"{str(error)[0].lower()}{str(error)[1:]}") from None
    if found := search_recording(recording, used, near, thorough=True, may_be_uniform=may_be_uniform):
        return found
    other = search_recording(recording, used, thorough=True, may_be_uniform=may_be_uniform) if given(near) else None
    raise no_wave(recording.name, near, other.wave.frequency if other else UNSET)


def no_wave(source: str, stated: float, found: float) -> FitError:
    if given(found):
        message = (
            f"there is no wave at {stated:.6g} Hz, but there is one at {found:.5g} Hz, with a period of "
            f"{1 / found:.5g} s. Correct the frequency or the data's clock, or leave the frequency out."
        )
    else:
        where = f"at {stated:.6g} Hz, or at any other frequency" if given(stated) else "of 3 cycles or more"
        message = f"there is no wave {where}. Check that the source was modulated, and that it heats what is in view."
    return FitError(f"{source}: {message}", "no-heating")


def _traces(recording: Recording, frames: Array, whole: bool) -> _Traces:
    (top, left), inside = region_of(recording.settings, recording.shape[1:])
    side = int(np.clip(np.sqrt(_MOST_VALUES / len(frames)), 2, _CELLS)) if whole else _CELLS
    blocks = [-(-size // side) for size in inside.shape]
    rows, columns = (size // block for size, block in zip(inside.shape, blocks, strict=True))
    region = np.s_[top : top + rows * blocks[0], left : left + columns * blocks[1]]
    weights, reference = inside[: rows * blocks[0], : columns * blocks[1]], np.nan_to_num(recording.first[region])
    is_masked = not weights.all()

    def binned(frame: Array) -> Array:
        part = frame[region] * weights if is_masked else frame[region]
        cells = cv2.resize(part, (columns, rows), interpolation=cv2.INTER_AREA)
        if np.isnan(cells).any() and not np.isnan(part).all():
            filled = np.where(np.isnan(part), reference * weights, part)
            return cv2.resize(filled, (columns, rows), interpolation=cv2.INTER_AREA)
        return cells

    if whole:
        chunks = recording.chunks("Seeking the frequency", frames[0], frames[-1] + 1)
        cells = np.array([binned(frame) for chunk in chunks for frame in chunk])[frames - frames[0]]
    else:
        edges = np.linspace(1, len(frames), _SAMPLED_FRAMES).astype(int)
        frames = frames[np.append(0, np.random.default_rng(0).integers(edges[:-1], edges[1:]))]
        cells = np.array([binned(recording.read(number, number + 1)[0]) for number in frames.tolist()])
    flat = cells.reshape(len(cells), -1)
    kept = ~np.isnan(flat).any(axis=1)
    if kept.any():
        kept[kept] = ~blank_frames(flat[kept])
    number = int(frames[kept.argmax()])
    first = recording.read(number, number + 1)[0]
    coverage = binned(np.isfinite(first).astype(np.float32))
    return _Traces(require_times(recording)[frames[kept]], cells[kept], binned(median_filter(first, 3)), coverage)


def _searched(traces: _Traces, *, with_cells: bool, may_be_uniform: bool) -> Array:
    """Return the principal components of the cells. A faint wave is clearer in cells, or in groups of them."""
    if len(traces.times) < 12:
        return np.zeros((len(traces.times), 0))
    cells, drift = traces.cells.reshape(len(traces.times), -1), drift_basis(traces.times, 2)
    cells = (cells - cells[0]).astype(float)
    cells -= drift @ (np.linalg.pinv(drift) @ cells)
    if not may_be_uniform:
        level = traces.coverage.reshape(1, -1).astype(float)
        cells -= (cells @ np.linalg.pinv(level)) @ level
    if len(cells) <= cells.shape[1]:
        squares, courses = np.linalg.eigh(cells @ cells.T)
        components = courses[:, -_COMPONENTS:] * np.sqrt(np.abs(squares[-_COMPONENTS:]))
    else:
        components = cells @ np.linalg.eigh(cells.T @ cells)[1][:, -_COMPONENTS:]
    if not with_cells:
        return components
    pictures, groups = cells.reshape(traces.cells.shape), []
    for size in (3, 8):
        rows, columns = (np.arange(0, count, size) for count in pictures.shape[1:])
        groups.append(np.add.reduceat(np.add.reduceat(pictures, rows, 1), columns, 2).reshape(len(cells), -1) / size)
    return np.hstack([components, cells, *groups])


def _described(wave: Wave, traces: _Traces) -> RecordedWave:
    """Add the wave's phase, and whether the first frame is free of the heat that goes with the wave."""
    cells = traces.cells.reshape(len(traces.times), -1).astype(float)
    during = (traces.times >= wave.start) & (traces.times <= wave.stop)
    fit = HarmonicFit.at(traces.times[during], wave.frequency, 5)
    amplitudes = fit.amplitudes(cells[during])[0]
    strongest, size = int(np.abs(amplitudes).argmax()), np.abs(amplitudes).max()

    rows, columns = np.indices(traces.cells.shape[1:]).reshape(2, -1)
    shapes = np.column_stack([np.abs(amplitudes), np.ones(len(rows)), rows, columns])
    inverse = np.linalg.pinv(shapes)
    weights = inverse @ traces.first.ravel()
    shows_spot = weights[0] > 0.1 + 3 * np.std(traces.first.ravel() - shapes @ weights) * np.linalg.norm(inverse[0])
    # An export may have had its first frame subtracted, but from rest no later frame is cooler than that one.
    rise = cells[:, strongest] - np.median(cells, axis=1)
    noise = np.median(np.abs(np.diff(cells - np.median(cells, axis=1)[:, None], axis=0)))
    is_coolest = rise[0] < rise.min() + 0.05 * size + 5 * noise
    shape = _shape(fit, cells[during, strongest])
    return RecordedWave(wave, float(np.angle(amplitudes[strongest])), bool(is_coolest and not shows_spot), shape)


def _shape(fit: HarmonicFit, trace: Array) -> str:
    """Tell the waveform from its harmonics. On the lit face, a square wave's third is over 0.11 of the first."""
    if fit.orders[:3].tolist() != [1, 2, 3]:
        return ""
    first, second, third = np.abs(fit.amplitudes(trace)[:3])
    margin = 3.5 * float(fit.scatter_beside(trace, 3))
    if second > 0.05 * first + margin:
        return "uneven"
    if third > 0.04 * first + margin:
        return "square"
    return "sine" if third < min(0.1 * first - margin, 0.03 * first + margin) else ""
