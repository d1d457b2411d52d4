"""When the laser went on and off, from the contrast between the core of the spot and its rim."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from irthermo._core.arrays import Array, noise_of_trace


@dataclass(frozen=True)
class Switch:
    time: float
    on: bool
    uncertainty: float  # how far off the time may be; infinite for a switch before the first frame


def half_radius(temperature: Array, radius: Array) -> float:
    """Return where the swing of the profiles (times, rings) has fallen to half of its peak."""
    swing = np.array([np.std(ring - temperature[:, -1]) for ring in temperature.T])
    peak = int(swing[: max(3, len(swing) // 2)].argmax())  # a beam may have a dark centre
    return float(radius[peak + np.argmax(swing[peak:] <= swing[peak] / 2)])


def mean_over(rings: Array, temperature: Array, pixels: Array) -> Array:
    """Return the trace of the rings in this mask together."""
    return temperature @ (pixels * rings / pixels[rings].sum())


def find_switches(times: Array, temperature: Array, radius: Array, pixels: Array) -> list[Switch]:
    """Return the switches, alternately on and off, that profiles (times, rings) show. None shown means no heating."""
    if len(times) < 4 or len(radius) < 2:
        return []
    core = radius <= max(radius[0], half_radius(temperature, radius) / 2)
    rim = np.arange(len(radius)) >= 0.75 * (len(radius) - 1)
    core_trace = mean_over(core, temperature, pixels)
    trace = core_trace - mean_over(rim, temperature, pixels)
    noise = noise_of_trace(trace)
    while len(trace) >= 60 and 40 * noise > np.ptp(trace):
        times, trace, core_trace = (
            row[: len(row) // 2 * 2].reshape(-1, 2).mean(axis=1) for row in (times, trace, core_trace)
        )
        noise /= np.sqrt(2)
    # On a few widely spaced frames the curvature passes for noise, so it sets no threshold there.
    threshold = max(0.02 * np.ptp(trace), 10 * noise, 1e-4) if len(trace) >= 25 else max(0.15 * np.ptp(trace), 1e-4)
    turns = _without_false_legs(_turning_points(trace, threshold), trace, core_trace, threshold)
    onsets = [_leg_start(times, trace, first, last) for first, last in pairwise(turns)]
    bounds = [0, *(onset for onset, _ in onsets), len(trace) - 1]
    switches = []
    for number, (onset, width) in enumerate(onsets):
        reach = int(np.clip(3 * width, 6, 150))
        near = slice(max(bounds[number] + (number > 0), onset - reach), min(bounds[number + 2], onset + reach) + 1)
        on = bool(trace[turns[number + 1]] > trace[turns[number]])
        time, uncertainty = (
            _between_frames(times[near], trace[near], times[onset], noise) if onset else (times[0], np.inf)
        )
        switches.append(Switch(float(time), on, float(uncertainty)))
    return switches


def _turning_points(trace: Array, threshold: float) -> list[int]:
    """Return the ends of the legs on which the trace rises or falls by more than ``threshold``."""
    values = trace.tolist()
    turns: list[int] = []
    low = high = direction = 0
    for index, value in enumerate(values):
        low = index if value < values[low] else low
        high = index if value > values[high] else high
        if direction <= 0 and value - values[low] > threshold:
            turns.append(low)
            direction, high = 1, index
        elif direction >= 0 and values[high] - value > threshold:
            turns.append(high)
            direction, low = -1, index
    return [*turns, high if direction > 0 else low] if turns else []


def _without_false_legs(turns: list[int], trace: Array, core_trace: Array, threshold: float) -> list[int]:
    """Drop the lesser legs that are not the laser's doing.

    The core follows a real one, and every switch bends the trace alike, however small the ripple that it leaves.
    """
    lag = 1
    while lag < len(trace) // 4 and np.abs(trace[lag:] - trace[:-lag]).max() < 2 * threshold:
        lag *= 2
    bends = np.pad(trace[2 * lag :] - 2 * trace[lag:-lag] + trace[: -2 * lag], lag)
    while len(turns) > 2:
        legs = np.diff(trace[turns])
        shares = np.abs(legs) / np.ptp(trace)
        sharpest = np.array(
            [(np.sign(leg) * bends[first:last]).max() for leg, (first, last) in zip(legs, pairwise(turns), strict=True)]
        )
        false = (shares < 0.6) & (np.diff(core_trace[turns]) / legs < 0.4)
        false |= (shares < 0.15) & (sharpest < 0.4 * np.abs(bends).max())
        if not false.any():
            break
        leg = int(np.where(false, np.abs(legs), np.inf).argmin())
        # The legs on either side become one. A leg at an end of the trace is simply dropped.
        if leg == 0:
            turns = turns[1:]
        elif leg == len(legs) - 1:
            turns = turns[:-1]
        else:
            turns = turns[:leg] + turns[leg + 2 :]
    return turns


def _leg_start(times: Array, trace: Array, first: int, last: int) -> tuple[int, int]:
    """Return the frame at which a leg sets off, and the frames that it takes for its steepest quarter."""
    clock, leg = (
        times[first : last + 1],
        (trace[first : last + 1] - trace[first]) / (trace[last] - trace[first]),
    )
    width = 1
    while width < len(leg) // 2 and (leg[width:] - leg[:-width]).max() < 0.25:
        width *= 2
    slopes = (leg[width:] - leg[:-width]) / (clock[width:] - clock[:-width])
    steepest = int(slopes.argmax())
    return first + int((leg - slopes[steepest] / 2 * clock)[: steepest + width].argmin()), width


def _between_frames(times: Array, trace: Array, onset: float, noise: float) -> tuple[float, float]:
    """Return the time and its uncertainty, from a parabola that is joined at the switch by a
    spot's logarithmic rise.
    """
    step = np.median(np.diff(times)) if len(times) > 1 else np.inf
    if len(times) < 9:
        return onset, step
    candidates = onset + step * max(1.5, len(times) / 10) * np.linspace(-1, 1, 61)
    span = np.ptp(times)
    ages, clock = np.maximum(times - candidates[:, None], 0) / span, (times - onset) / span

    def without(curves: Array, values: Array) -> Array:
        """Return what is left of values once the best multiple of each curve is taken away."""
        squares = np.vecdot(curves, curves)
        return values - curves * (np.vecdot(curves, values) / np.where(squares > 1e-20, squares, np.inf))[..., None]

    # Each curve is made orthogonal to those before it, so all candidates and time constants are fitted at once.
    parabola = np.linalg.qr(np.vander(clock, 3))[0]
    logarithms = np.log1p(ages / np.geomspace(0.003, 1, 12)[:, None, None])
    residual, ramps, logarithms = (values - values @ parabola @ parabola.T for values in (trace, ages, logarithms))
    residual, logarithms = without(ramps, residual), without(ramps, logarithms)
    residual = without(logarithms, residual)
    squares = np.sum(residual**2, axis=-1).min(axis=0)
    best = candidates[squares.argmin()]
    likely = candidates[squares <= squares.min() + 12 * max(noise**2, squares.min() / (len(times) - 7))]
    return best, np.abs(likely - best).max()


def as_pulses(switches: Sequence[Switch]) -> Array:
    """Return the start and the stop of each pulse, as (pulses, 2). A switch outside the recording is NaN."""
    times = [switch.time if np.isfinite(switch.uncertainty) else np.nan for switch in switches]
    if switches and not switches[0].on:
        times.insert(0, np.nan)
    if len(times) % 2:
        times.append(np.nan)
    return np.reshape(times, (-1, 2))
