"""Finding a wave in a few traces: its frequency, and the time for which it lasts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len, rfft

from irthermo._core.arrays import Array
from irthermo._core.unset import UNSET, given
from irthermo.imaging._harmonics import HarmonicFit, drift_basis

LEAST_CYCLES = 2.0  # at a stated frequency
SETTLED_CYCLES = 4.5  # a wave from rest needs this many
_LEAST_FOUND_CYCLES = 3.0
_TOLERANCE = 0.02  # of a stated frequency
_MOST_CANDIDATES = 6
_MOST_GRID = 2**22


class Wave(NamedTuple):
    """A wave that ``find_wave`` has found.

    Attributes
    ----------
    frequency : float
        Its frequency [Hz].
    start, stop : float
        The first and the last time at which it is present [s].
    """

    frequency: float
    start: float
    stop: float


def strongest_wave(times: Array, traces: Array, step: float, near: float = UNSET) -> Wave | None:
    """Return the strongest wave in traces of (times, traces), or the one ``near`` a frequency, or None.

    The times may be a sample of those of a recording, whose usual ``step`` sets the highest frequency.
    """
    if len(times) < 12 or not traces.size:
        return None
    traces = traces - traces.mean(axis=0)
    for frequency, trace in _candidates(times, traces, step, near):
        wave = _verified(times, traces[:, trace], frequency, near)
        if wave and wave.frequency < 0.5 / step and not abs(wave.frequency - near) > _reach(near, np.ptp(times)):
            return wave
    return None


def _reach(frequency: float, span: float) -> float:
    """Return how far a wave may be from a stated frequency [Hz]."""
    return max(_TOLERANCE * frequency, min(0.2 / span, 0.05 * frequency))


def _candidates(times: Array, traces: Array, step: float, near: float) -> Iterator[tuple[float, int]]:
    """Yield the frequency and the trace of the highest peaks, and of those that stand out most, strongest first."""
    span, slots = np.ptp(times), (times - times[0]) / step
    grid = step if np.abs(slots - np.round(slots)).max() < 0.1 else step / 4
    grid = max(grid, span / _MOST_GRID)
    slots = np.round((times - times[0]) / grid).astype(int)
    size = next_fast_len(3 * (slots[-1] + 1), real=True)
    frequencies = np.arange(min(size // 2, int(0.5 * size * grid / step))) / (size * grid)
    sought = frequencies * span > _LEAST_FOUND_CYCLES - 0.5
    if given(near):
        sought = np.abs(frequencies - near) < _reach(near, span) + 0.2 / span
    # A start from rest is a drift that only a high degree removes, and that would remove a slow wave too.
    degree = min(12, len(times) // 8)
    is_quick, peaks = frequencies * span > 1.5 * degree, []
    for part, drift in ((~is_quick, drift_basis(times, 2)), (is_quick, drift_basis(times, degree))):
        if not (sought & part).any():
            continue
        for index, trace in enumerate((traces - drift @ np.linalg.lstsq(drift, traces)[0]).T):
            power = np.abs(rfft(np.bincount(slots, trace).astype(np.float32), size)[: len(frequencies)]) ** 2
            contrast = power / _background(power)
            # The spectrum of the rate of change favours a wave over the warming that comes with it.
            scores = power, contrast, power * frequencies**2
            for peak in {int(np.argmax(score * (sought & part))) for score in scores}:
                peaks.append((*(score[peak] for score in scores), frequencies[peak], index))
    best = {peak for kind in range(3) for peak in sorted(peaks, key=lambda peak: -peak[kind])[:_MOST_CANDIDATES]}
    tried: list[float] = []
    for *_, frequency, index in sorted(best, reverse=True):
        if sum(abs(frequency - other) < 1 / span for other in tried) < 2:
            tried.append(frequency)
            yield float(frequency), index


def _background(power: Array) -> Array:
    """Return the mean power in each octave."""
    starts = np.append(0, 2 ** np.arange(6, np.log2(max(len(power) / 1.5, 2))).astype(int))
    counts = np.diff(starts, append=len(power))
    return np.repeat(np.add.reduceat(power, starts) / counts, counts) + 1e-30


def _verified(times: Array, trace: Array, frequency: float, near: float) -> Wave | None:
    """Refine a peak, and return it if it stands far above what is left beside it. That of a single pulse does not."""
    whole = len(times)
    stretch = _stretch(times, trace, frequency)
    times, trace = times[stretch], trace[stretch]
    least = LEAST_CYCLES if given(near) and len(times) == whole else _LEAST_FOUND_CYCLES
    span = float(np.ptp(times))
    if len(times) < 12 or frequency * span < least - 0.6:
        return None
    for attempt in range(12):
        fit = HarmonicFit.at(times, frequency, 5, tapered=False)
        if not attempt and abs(fit.amplitudes(trace)[0]) < 3.5 * fit.scatter_beside(trace, count=2):
            return None  # refining would not make a wave of it
        # A taper keeps a start from rest out of the step, if there are cycles to spare.
        change = _frequency_step(HarmonicFit.at(times, frequency, 5) if frequency * span > 4 else fit, trace)
        if abs(change) * span < 1e-6:
            break
        frequency += float(np.clip(change, -0.2 / span, 0.2 / span))
    if frequency * span < least - 0.1 or abs(change) * span > 0.01:
        return None
    amplitude = abs(fit.amplitudes(trace)[0])
    noise = max(float(fit.scatter_beside(trace, count=count)) for count in (2, 12))
    # More is asked where more was searched.
    if amplitude <= noise * (7 if given(near) else 8) * (1 if len(times) == whole else 1.3):
        return None
    stderr = np.sqrt(12) * noise / amplitude / (2 * np.pi * span)
    # A wave that is still settling seems to change its frequency, by this much.
    allowance = 4 * stderr + 0.3 / (frequency * span**2)
    return Wave(near if abs(frequency - near) < allowance else frequency, float(times[0]), float(times[-1]))


def _frequency_step(fit: HarmonicFit, trace: Array) -> float:
    """Return the Gauss-Newton step of the frequency [Hz]."""
    turned = 1j * fit.orders * fit.amplitudes(trace)
    slope = 2 * np.pi * (fit.times - fit.times.mean()) * (fit.basis[:, -2 * len(turned) :] @ turned.view(float))
    slope = fit.residual(slope)
    return float((slope * fit.weights) @ trace / max((slope * fit.weights) @ slope, 1e-300))


def _stretch(times: Array, trace: Array, frequency: float) -> slice:
    """Return the readings during which the wave is present, since a source may start late or stop early."""
    fit = HarmonicFit.at(times, frequency, 1, tapered=False)
    left = fit.residual(trace)
    swing = left + fit.basis[:, -2:] @ (fit.wave_rows @ trace)
    edges = np.unique(np.linspace(0, len(times), 201).round().astype(int))
    sums = np.append(0, np.cumsum(swing * np.exp(-2j * np.pi * frequency * times)))[edges]
    counts = edges - edges[:, None]
    explained = 2 * np.abs(sums - sums[:, None]) ** 2 / np.maximum(counts, 1) * (counts > 0)
    first, last = np.unravel_index(explained.argmax(), explained.shape)
    is_trimmed = len(times) - counts[first, last] > len(times) / (frequency * np.ptp(times))  # by over a cycle
    # Between few readings, the wave's own swing acts as noise too.
    variance = np.median(left**2) / 0.455 + explained[first, last] / max(counts[first, last], 1) / 2
    if is_trimmed and explained[first, last] > 1.005 * explained[0, -1] + 15 * variance:
        return slice(edges[first], edges[last])
    return slice(None)
