"""Starting values, and the time of the pulse, from the curve alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from irthermo._config.unknowns import Unknown
from irthermo._core.arrays import Array, noise_of_trace
from irthermo._core.errors import FitError
from irthermo._core.unset import given
from irthermo._measurement.correlated_noise import NoiseModel
from irthermo._models.flash.observation import FlashObservation, Trace, observation_of
from irthermo._models.flash.parameters import BIOT, START, plate_of, pulse_length, seen_face
from irthermo._models.flash.schema import FlashConfig
from irthermo._schema.keys import with_values
from irthermo.modeling._model import starting_values
from irthermo.modeling._starts import best_start
from irthermo.physics._plate import PARKER

# The keys through which a start can set the time that heat takes to cross, with the power of each in that time.
_POWERS = {
    "sample.diffusivity": -1.0,
    "sample.conductivity": -1.0,
    "sample.thickness": 2.0,
    "sample.specific_heat": 1.0,
    "sample.density": 1.0,
    "substrate.conductivity": -1.0,
    "coating.conductivity": -1.0,
    "substrate.thickness": 2.0,
    "coating.thickness": 2.0,
    "substrate.contact_resistance": 1.0,
    "coating.contact_resistance": 1.0,
}


@dataclass(frozen=True)
class Outline:
    """The curve in a few numbers, before any fit."""

    start: float  # about when the pulse began [s]
    scale: float  # about how long the change takes [s]
    noise: float


def outline_of(config: FlashConfig, trace: Trace) -> Outline:
    """Refuse a curve with no rise. Running medians hide the flash's spike and any outliers."""
    from scipy.ndimage import median_filter

    times, noise = trace.times, max(noise_of_trace(trace.values), 1e-9 * np.ptp(trace.values), 1e-300)
    width = 2 * (len(times) // 120) + 1
    smooth = median_filter(trace.values, max(width, 3) if seen_face(config) else 1, mode="nearest")
    change = smooth - np.median(smooth[: max(width, 3)])
    straight = np.polyval(np.polyfit(times - times[0], trace.values, 1), times - times[0])
    if not change.any() or (
        np.ptp(median_filter(trace.values - straight, width)) < 5 * noise / np.sqrt(width)
        and np.ptp(straight) < 8 * noise
    ):
        raise no_rise(trace.source)
    stated = config.source.start
    if not seen_face(config) and pulse_length(config) < 3 * np.median(np.diff(times)):
        jumps = np.abs(np.diff(trace.values))
        first = int(np.argmax(jumps > 0.3 * jumps.max()))
        start = (
            stated if given(stated) else 0.0 if first < 2 and times[0] >= 0 else (times[first] + times[first + 1]) / 2
        )
        return Outline(start, (times[-1] - start) / 30, noise)
    peak = int(np.abs(change).argmax())
    share = change[: peak + 1] / change[peak]
    tenth, half = (times[np.flatnonzero(share < level).max(initial=0)] for level in (0.1, 0.5))
    scale = max(1.9 * (half - tenth), 2 * float(np.median(np.diff(times))))  # for an instant pulse, the half-time
    if seen_face(config):
        return Outline(stated if given(stated) else half - scale, scale, noise)
    # The lit face answers at once. It rises as the root of the time at first, and later in a straight line.
    return Outline(stated if given(stated) else tenth - (half - tenth) / 12, scale / 3, noise)


def no_rise(source: str) -> FitError:
    return FitError(
        f"{source}: the signal shows no rise. Check that the lamp fired, which column is the signal, and fit.window.",
        "no-heating",
    )


def without_early_readings(config: FlashConfig, trace: Trace, start: float, length: float) -> Trace:
    """Leave out the readings from just before the pulse until this ``length`` of time after its start."""
    step = float(np.median(np.diff(trace.times)))
    is_early = (trace.times > start - max(0.1 * length, 2 * step)) & (trace.times <= start + length)
    is_early &= (trace.times > start) | (not trace.is_camera or not given(config.source.start))
    return trace.part(~is_early) if length and (~is_early).sum() >= 8 else trace


def chi_square(observation: FlashObservation, values: Mapping[str, Any]) -> float:
    readings = observation.readings
    misfit = readings.misfit(observation.predict(with_values(observation.stated, values)))
    return float(np.nan_to_num(np.sum(readings.whiten(misfit) ** 2), nan=np.inf))


def fitted_values(
    observation: FlashObservation, unknowns: Sequence[Unknown], candidates: Sequence[Mapping[str, float]]
) -> dict[str, float]:
    """Return the end of a short fit from the best of the candidates. Keys that are no unknowns are held."""
    best = dict(
        min(candidates, key=lambda values: chi_square(observation, values)) if len(candidates) > 1 else candidates[0]
    )
    keys, config = [item.key for item in unknowns], with_values(observation.stated, best)
    free = {key: value for key, value in best.items() if key in keys}
    return best | best_start(observation.predict, config, observation.readings, unknowns, [free])


def first_values(
    config: FlashConfig, trace: Trace, outline: Outline, unknowns: Sequence[Unknown], start: float
) -> dict[str, float]:
    """Fit roughly, with the pulse at about this ``start``. It is refined too if it is among the unknowns."""
    clear = without_early_readings(config, trace, start, 0.25 * min(outline.scale, trace.times[-1] - start))
    observation = observation_of(config, clear, NoiseModel(outline.noise**2), start, 4 * outline.scale, slopes=False)
    typical = starting_values(config, unknowns) | {START: start}
    candidates = [typical]
    if key := next((key for key in _POWERS if key in typical), None):
        span, (low, high) = trace.times[-1] - start, next(item.limits for item in unknowns if item.key == key)
        size = typical[key] or next(item.quantity.typical for item in unknowns if item.key == key)
        own = plate_of(with_values(config, typical)).spot.crossing_time
        # Under a long pulse, the rise shows the pulse and only bounds the half-time.
        shares = [0.5, 0.7, 1, 1.4, 2, 4, *([0.01, 0.1] if pulse_length(config) > 0.3 * outline.scale else [])]
        crossings = outline.scale / PARKER * np.array(shares) if seen_face(config) else span * np.geomspace(0.01, 10, 7)
        factors: Array = (
            (crossings / own) ** (1 / _POWERS[key]) if key.startswith("sample") else np.geomspace(1e-3, 1e3, 13)
        )
        stated = candidates if config.has(key) else []
        candidates = stated + [typical | {key: float(np.clip(size * factor, low, high))} for factor in factors]
    if BIOT in typical:
        candidates = [values | {BIOT: biot} for values in candidates for biot in (0.02, 0.6)]
    level = fitted_values(observation, unknowns, candidates)
    if config.fit.drift is False or start - trace.times[0] < 0.05 * np.ptp(trace.times):
        return level
    # A slope can hide the right minimum from a level fit, and can also offer a wrong one.
    sloping = observation.changed(clear, start, slopes=True)
    ends = [fitted_values(sloping, unknowns, starts) for starts in ([level], candidates)]
    return min(ends, key=lambda values: chi_square(sloping, values))
