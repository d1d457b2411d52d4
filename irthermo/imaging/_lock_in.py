"""Amplitude and phase of every pixel, in one pass over the frames and in bounded memory."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from irthermo._core.arrays import Array
from irthermo.imaging._harmonics import HarmonicFit, drift_basis, phasors
from irthermo.imaging._pixel_statistics import blank_frames

HARMONICS = 7  # that are fitted beside the fundamental, so that they do not leak into it
_NOISE_FRAMES, _NOISE_GROUPS = 16, 24


@dataclass(frozen=True)
class PixelWaves:
    """The maps are (rows, columns), in the unit of the frames."""

    noise_gain: float  # from the noise of a frame to that of each part of the amplitude
    lost: Array  # for each frame: whether it is blank, or only repeats the one before
    amplitude: Array  # complex
    mean: Array
    noise: Array  # of one frame
    highest: Array
    missing: Array  # the share of the frames in which the pixel had no value


def pixel_waves(chunks: Iterable[Array], times: Array, used: Array, frequency: float) -> PixelWaves:
    """Demodulate the frames that are ``used``. If some of those turn out to be ``lost``, call this again without them.

    The least-squares weights are known beforehand, so each frame costs three products however many columns are fitted.
    """
    fit = HarmonicFit.at(times[used], frequency, HARMONICS)
    rows = np.zeros((3, len(times)), np.float32)
    rows[:2, used], rows[2, used] = fit.wave_rows[:2], 1 / used.sum()
    noise, first = _Noise(times, used, frequency), 0
    samples, repeated = [], np.zeros(len(times), bool)
    for chunk in chunks:
        frames, part = chunk.reshape(len(chunk), -1), slice(first, first + len(chunk))
        if not first:
            sums, missing = np.zeros((3, frames.shape[1])), np.zeros(frames.shape[1])
            highest, previous = np.full((2, frames.shape[1]), np.nan, np.float32)
            grid = np.linspace(0, frames.shape[1] - 1, 97).astype(int)
        samples.append(frames[:, grid])
        for index in np.flatnonzero(_is_unchanged(np.diff(samples[-1], axis=0, prepend=previous[None, grid]))):
            repeated[first + index] = _is_unchanged(frames[index] - (frames[index - 1] if index else previous))
        own = _product(rows[:, part], frames)
        if np.isnan(own[2].sum()):
            gaps = np.isnan(frames)
            repeated[part] |= gaps.all(axis=1)
            missing += gaps[~gaps.all(axis=1) & used[part]].sum(axis=0)
            frames = _with_gaps_filled(frames, gaps, previous)
            own = _product(rows[:, part], frames)
        sums += own
        # A pixel that clips does so in every cycle, so a quarter of the frames, unevenly spread, show it.
        if used[part].any() and (len(samples) < 32 or len(samples) * 0.618 % 1 < 0.25):
            np.fmax(highest, (frames if used[part].all() else frames[used[part]]).max(axis=0), out=highest)
        noise.add(frames, first)
        previous, first = frames[-1], first + len(chunk)
    lost = repeated | blank_frames(np.nan_to_num(np.concatenate(samples)))
    maps = sums[0] + 1j * sums[1], sums[2], noise.result(len(missing)), highest, missing / used.sum()
    return PixelWaves(fit.noise_gain, lost, *(item.reshape(chunk.shape[1:]) for item in maps))


def _is_unchanged(changes: Array) -> Array:
    return np.asarray(np.fmax.reduce(np.abs(changes), axis=-1) == 0)


def _product(weights: Array, frames: Array) -> Array:
    """Multiply in pieces that fit the processor's cache, which is nearly twice as quick."""
    return np.hstack([weights @ frames[:, first : first + 4096] for first in range(0, frames.shape[1], 4096)])


def _with_gaps_filled(frames: Array, gaps: Array, previous: Array) -> Array:
    """Give each gap the pixel's last value, or else its lowest one in these frames, or 0."""
    frames, last = frames.copy(), np.where(np.isnan(previous), np.nan_to_num(np.fmin.reduce(frames)), previous)
    for frame, empty in zip(frames, gaps, strict=True):
        np.copyto(frame, last, where=empty)
        last = frame
    return frames


class _Noise:
    """Measures each pixel's noise in short groups of frames, as what a wave on a sloping line leaves of them.

    So slow drift does not count as noise, however it bends.
    """

    def __init__(self, times: Array, used: Array, frequency: float) -> None:
        self._times, self._used, self._frequency = times, used, frequency
        self._spacing = max(len(times) // _NOISE_GROUPS, _NOISE_FRAMES)
        self._squares: Array | float = 0.0
        self._freedom = self._next = 0

    def add(self, frames: Array, first: int) -> None:
        while (start := max(self._next - first, 0)) + min(_NOISE_FRAMES, max(len(frames), 6)) <= len(frames):
            group = frames[start : start + _NOISE_FRAMES]
            part = slice(first + start, first + start + len(group))
            self._next = part.start + self._spacing
            if self._used[part].all():
                times = self._times[part] - self._times[part.start]
                orders = np.arange(1, 4 if len(group) >= 12 else 2)
                basis = np.hstack([drift_basis(times, 1), phasors(times, self._frequency * orders)])
                left = null_space(basis.T, 1e-4).T.astype(np.float32) @ (group - group[0])
                self._squares += np.einsum("kp,kp->p", left, left)
                self._freedom += len(left)

    def result(self, pixels: int) -> Array:
        return np.sqrt(np.divide(self._squares, self._freedom)) if self._freedom else np.full(pixels, np.nan)
