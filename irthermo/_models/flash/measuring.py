"""From a measured curve to an observation: the pulse, the spike, the outliers, the noise and the baseline."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from irthermo._config.unknowns import Unknown, fixed_keys, unknown
from irthermo._core.arrays import Array
from irthermo._core.unset import given
from irthermo._measurement.correlated_noise import NoiseModel
from irthermo._models.flash.checks import check_answerable
from irthermo._models.flash.observation import FlashObservation, Trace, observation_of
from irthermo._models.flash.parameters import BIOT, START, ideal_half_time, pulse_length, seen_face
from irthermo._models.flash.reading import LEAST_READINGS
from irthermo._models.flash.schema import FlashConfig
from irthermo._models.flash.start import (
    Outline,
    chi_square,
    first_values,
    fitted_values,
    outline_of,
    without_early_readings,
)
from irthermo._schema.keys import with_values

Values = dict[str, float]

_CHANCE = 16.0  # a gain in chi-square that noise does not give to one more unknown
_MOST_DRIFT = 0.1  # of the rise, over the whole record
_SPIKE_ZONE = 0.3  # of the half-time; the back is still at rest then


def observe_trace(config: FlashConfig, trace: Trace, estimates: Sequence[Unknown]) -> FlashObservation:
    keys = [item.key for item in estimates]
    refined = [] if BIOT in keys or given(config.surroundings.biot) else [BIOT]
    unknowns, outline = [*estimates, *(unknown(config, key) for key in refined)], outline_of(config, trace)
    values, is_free = _with_pulse_found(config, trace, outline, unknowns)
    if is_free and START not in keys:
        refined.append(START)
        unknowns.append(unknown(config, START))

    # The early readings are judged by a fit without them.
    half_time, start = _time_scale(config, values, trace), values[START]
    later = without_early_readings(config, trace, start, _zone(config, half_time, trace))
    observation, values = _fitted(config, later, unknowns, values, half_time)
    check_answerable(observation, with_values(config, values), unknowns)
    residual, start = observation.residual(with_values(config, values), trace), values[START]
    spike = _spike_length(config, trace, residual, observation.noise_model, start, half_time)
    outliers = _outliers(residual, trace, start, half_time)
    whole = without_early_readings(config, trace.part(~outliers), start, spike)
    observation, values = _fitted(config, whole, unknowns, values, half_time, observation)

    remarks = []
    if spike:
        what = "hold a spike from the flash, and " if seen_face(config) else ""
        remarks.append(f"The readings of the first {1e3 * spike:.3g} ms {what}are left out.")
    if count := int(outliers.sum()):
        remarks.append(f"Outliers are left out: {count} of {len(outliers)} readings.")
    if sloping := _with_needed_slope(observation, unknowns, values, half_time):
        observation, values = sloping
    if shorter := _without_late_misfit(observation, unknowns, values, half_time):
        observation, values = shorter
        remarks.append(
            f"The fit ends {observation.trace.times[-1] - start:.3g} s after the pulse. Later readings deviate from "
            "the model, as they do when heat spreads sideways. Give sample.radius and source.radius to model radial "
            "heat flow."
        )
    if not observation.readings.patterns and config.fit.drift is None:
        remarks.append("The baseline is taken as level, since too few readings before the pulse show its slope.")
        observation = replace(observation, possible_slope=_possible_slope(observation, unknowns, values))
    if START in refined and seen_face(config) and pulse_length(config) > observation.trace.times[-1] - start:
        remarks.append("The start of the step is fitted. Stating source.start would narrow the interval.")
    found = [key for key in (START, BIOT) if key in values and key not in keys and not config.has(key)]
    return replace(observation, start=values, refined=refined, found=found, remarks=remarks, whole=whole)


def _with_needed_slope(
    level: FlashObservation, unknowns: Sequence[Unknown], values: Values, half_time: float
) -> tuple[FlashObservation, Values] | None:
    """Fit a slope that no baseline shows, if it alone makes the fit clean. Otherwise it would only imitate a loss."""
    config, count = level.stated, len(level.readings.values)
    if level.readings.patterns or config.fit.drift is False:
        return None
    sloping = level.changed(level.trace, values[START], slopes=True)
    other = fitted_values(sloping, unknowns, [values])
    left = chi_square(sloping, other)
    is_cure = chi_square(level, values) - left > 2 * _CHANCE and left < count + 2 * np.sqrt(2 * count)
    if not (is_cure or sloping.scatter(other) < 0.7 * level.scatter(values)):
        return None
    return _fitted(config, level.trace, unknowns, other, half_time, sloping)


def _possible_slope(level: FlashObservation, unknowns: Sequence[Unknown], values: Values) -> float:
    """Return the slope that the curve favours beyond its noise, but no more than a detector is likely to drift."""
    sloping = level.changed(level.trace, values[START], slopes=True)
    other = fitted_values(sloping, unknowns, [values])
    if chi_square(level, values) - chi_square(sloping, other) < 4:
        return 0.0
    baseline = sloping.linear_terms(with_values(level.stated, other))[1]
    most = _MOST_DRIFT * np.ptp(level.readings.values) / np.ptp(level.trace.times)
    return float(np.clip(baseline.deriv()(0.0), -most, most))


def _without_late_misfit(
    whole: FlashObservation, unknowns: Sequence[Unknown], values: Values, half_time: float
) -> tuple[FlashObservation, Values] | None:
    """End the window after the rise, if that halves the residuals' variance. The errors of a slab grow with time."""
    config, trace, fitted = whole.stated, whole.trace, with_values(whole.stated, values)
    end = values[START] + pulse_length(fitted) + 5 * half_time
    early = trace.part(trace.times < end)
    if config.has("fit.window.time") or not seen_face(config) or trace.times[-1] < end + 2 * half_time:
        return None
    residual = whole.residual(fitted, trace)
    if len(early.times) < 60 or np.var(residual) < np.var(np.diff(residual)):
        return None
    shorter = whole.changed(early, values[START])
    other = fitted_values(shorter, unknowns, [values])
    if shorter.scatter(other) > np.var(residual) / 2.5:
        return None
    return _fitted(config, early, unknowns, other, half_time, shorter)


def _time_scale(config: FlashConfig, values: Values, trace: Trace) -> float:
    """Return about the half-time, but no less than the readings resolve and no more than they span [s]."""
    step, span = float(np.median(np.diff(trace.times))), trace.times[-1] - values[START]
    return float(np.clip(ideal_half_time(with_values(config, values)), step, max(span / 2, step)))


def _zone(config: FlashConfig, half_time: float, trace: Trace) -> float:
    """Return the time after the start within which a spike is sought [s]."""
    return _SPIKE_ZONE * half_time if seen_face(config) else max(0.1 * half_time, _first_on_front(config, trace))


def _first_on_front(config: FlashConfig, trace: Trace) -> float:
    """The lit face is singular as an instant pulse strikes it, and the time of that is known only to a reading."""
    step, length = float(np.median(np.diff(trace.times))), pulse_length(config)
    return length + 2.5 * step if length < 5 * step else 0.0


def _with_pulse_found(
    config: FlashConfig, trace: Trace, outline: Outline, unknowns: Sequence[Unknown]
) -> tuple[Values, bool]:
    """Return rough values with the time of the pulse, and whether that time is to be fitted.

    An instrument's clock starts with its pulse, so 0 is kept unless the curve clearly says otherwise. The lit face
    shows the start sharply, and a step's result rests on it, so there it is always fitted if readings come before it.
    """
    if given(config.source.start) or any(item.key == START for item in unknowns):
        return first_values(config, trace, outline, unknowns, outline.start), False
    if START in fixed_keys(config):
        return first_values(config, trace, outline, unknowns, 0.0), False
    with_start = [*unknowns, unknown(config, START)]
    is_step = pulse_length(config) > trace.times[-1] - outline.start
    has_baseline = trace.times[2] < (0.0 if seen_face(config) else outline.start)
    if has_baseline and (is_step or not seen_face(config)):
        free = first_values(config, trace, outline, with_start, outline.start)
        return first_values(config, trace, outline, with_start, free[START]), True
    may_be_zero = (
        trace.times[-1] > 0
        and trace.times[0] < 0.5 * np.ptp(trace.times)
        and abs(outline.start) < 6 * outline.scale + pulse_length(config)
    )
    at_zero = first_values(config, trace, outline, unknowns, 0.0) if may_be_zero else None
    is_near = at_zero is not None and abs(outline.start) < 0.5 * outline.scale
    free = at_zero if at_zero and is_near else first_values(config, trace, outline, with_start, outline.start)
    half_time = _time_scale(config, free, trace)
    later = without_early_readings(config, trace, free[START], _zone(config, half_time, trace))
    observation, free = _fitted(config, later, with_start, free, half_time)
    flash = _time_of_spike(trace, observation.residual(with_values(config, free), trace), free[START], half_time)
    step = float(np.median(np.diff(trace.times)))
    if at_zero and not abs(flash) > 3 * step:
        if free[START] < 0 <= trace.times[0] and not trace.is_camera:
            return at_zero, False
        at_zero = fitted_values(observation, unknowns, [at_zero, free | {START: 0.0}])
        if sloping := _with_needed_slope(observation, unknowns, at_zero, half_time):
            observation, at_zero = sloping
            free = fitted_values(observation, with_start, [free, at_zero])
        own, other = chi_square(observation, free), chi_square(observation, at_zero)
        count = len(observation.readings.values)
        is_clean = own < count + 4 * np.sqrt(2 * count)
        # Beside a misfit, a free start only imitates its cause, unless it is far from 0.
        if (
            other - own < _CHANCE * max(1, own / count)
            or (not is_clean and abs(free[START]) < 0.15 * half_time)
            or given(flash)
        ):
            return at_zero, False
    if given(flash) and step < 0.01 * half_time:
        return free | {START: flash}, False
    return free, True


def _time_of_spike(trace: Trace, residual: Array, start: float, half_time: float) -> float:
    """Return when a spike near the fitted start begins, if there are quiet readings before it, or else NaN."""
    near = np.flatnonzero(np.abs(trace.times - start) < 0.25 * half_time)
    before = residual[trace.times < start - 0.05 * half_time]
    if len(near) < 3 or len(before) < 5:
        return np.nan
    heights = np.abs(residual[near] - np.median(before))
    noise = max(float(before.std()), trace.rounding, 1e-4 * np.ptp(trace.values))
    first = near[np.argmax(heights > max(5 * noise, 0.1 * heights.max()))]
    is_abrupt = np.abs(np.diff(residual[near])).max() > max(6 * noise, 0.1 * heights.max())
    is_spike = first and is_abrupt and heights.max() > 8 * noise
    return float(trace.times[first - 1 : first + 1].mean()) if is_spike else np.nan


def _fitted(
    config: FlashConfig,
    trace: Trace,
    unknowns: Sequence[Unknown],
    values: Values,
    half_time: float,
    earlier: FlashObservation | None = None,
) -> tuple[FlashObservation, Values]:
    """Measure the noise about the curve that these values give, and fit again with it."""
    start = values[START]
    slopes = bool(earlier.readings.patterns) if earlier else has_sloping_baseline(config, trace, start, half_time)
    if earlier is None:
        earlier = observation_of(config, trace, NoiseModel(1.0), start, half_time, slopes=slopes)
        values = fitted_values(earlier, unknowns, [values])
    after = trace.part(trace.times > start) if (trace.times > start).sum() > len(trace.times) / 2 else trace
    residual, step = earlier.residual(with_values(config, values), after), float(np.median(np.diff(after.times)))
    if len(residual) > 150:  # what is as smooth as the curve itself is a misfit, and must not pass for noise
        places = np.arcsinh((after.times - start) / half_time)
        residual = residual - np.polynomial.Legendre.fit(places, residual, 9)(places)
    noise = NoiseModel.of(residual, step, max(half_time / 2, 8 * step))
    noise = replace(noise, white=max(noise.white, trace.rounding**2, (1e-6 * np.ptp(trace.values)) ** 2))
    scale = half_time if seen_face(config) else half_time / 3
    observation = observation_of(config, trace, noise, start, scale, slopes=slopes)
    return observation, fitted_values(observation, unknowns, [values])


def has_sloping_baseline(config: FlashConfig, trace: Trace, start: float, half_time: float) -> bool:
    """Unless the experiment says, a slope is fitted when there is a baseline before the pulse to show it."""
    before = trace.times[trace.times < start]
    return len(before) >= 5 and np.ptp(before) > 0.4 * half_time if config.fit.drift is None else config.fit.drift


def _spike_length(
    config: FlashConfig, trace: Trace, residual: Array, noise: NoiseModel, start: float, half_time: float
) -> float:
    """Return how long after the start the flash disturbs the signal: twice as long as that stands out [s]."""
    ages, step, length = trace.times - start, float(np.median(np.diff(trace.times))), 0.0
    inside = np.flatnonzero((ages > -2 * step) & (ages <= _zone(config, half_time, trace)))
    if inside.size:
        # Without a baseline before the pulse, the fit knows the level of these readings poorly.
        if seen_face(config) and (ages < 0).sum() < 5:
            residual = residual - np.mean(residual[inside[len(inside) // 3 :]])
        starts = np.unique(np.append(0, np.geomspace(1, len(inside), 14)[:-1]).astype(int))
        starts = starts[starts < len(inside)]
        counts = np.diff(starts, append=len(inside))
        errors = np.sqrt(np.diag(noise.of_means(trace.times[inside], starts)))
        heights = np.abs(np.add.reduceat(residual[inside], starts) / counts)
        is_off = heights > np.maximum(4 * errors, 3e-4 * np.ptp(trace.values))
        # A spike begins with the pulse, and fades. Anything else is a misfit.
        latest = max(0.05 * half_time, pulse_length(config), 2 * step, ages[inside[0]] + step)
        if is_off.any() and ages[inside[starts[is_off.argmax()]]] < latest and heights[is_off].max() > 2 * heights[-1]:
            last = ages[inside[(starts + counts - 1)[np.flatnonzero(is_off)[-1]]]]
            longest = 1.3 if (ages < 0).sum() >= 5 else 0.35  # the rest is then the only baseline
            length = min(max(2 * last, step), longest * _zone(config, half_time, trace))
    return length if seen_face(config) else max(length, _first_on_front(config, trace))


def _outliers(residual: Array, trace: Trace, start: float, half_time: float) -> Array:
    """Return the single readings that leave their neighbours by far more than the noise."""
    from scipy.ndimage import median_filter

    apart = np.abs(residual - median_filter(residual, 7, mode="mirror"))
    is_early = np.abs(trace.times - start) < _SPIKE_ZONE * half_time
    # The standard deviation, and not the median, serves a coarsely rounded signal too.
    usual = np.sqrt(np.mean(np.sort(apart)[: -1 - len(apart) // 100] ** 2))
    return (apart > max(7 * usual, 2e-3 * np.ptp(trace.values))) & ~is_early


def alternatives(fitted: FlashConfig, observation: FlashObservation) -> dict[str, FlashObservation]:
    """Return the same curve with another window, baseline or start, each of which a laboratory might have chosen."""
    trace, start, half_time = observation.trace, fitted.source.start, ideal_half_time(fitted)
    ages = trace.times - start
    windows = {
        "the whole record": observation.whole,
        "the end of the window": trace.part(ages < pulse_length(fitted) + 3 * half_time),
        "its start": trace.part((ages < 0.2 * half_time * seen_face(fitted)) | (ages > 0.7 * half_time)),
    }
    others = {
        name: observation.changed(other, start)
        for name, other in windows.items()
        if other and LEAST_READINGS <= len(other.times) != len(ages)
    }
    if START in observation.found and START not in observation.refined and trace.times[0] < start:
        others[START] = replace(observation, refined=[*observation.refined, START])
    if observation.possible_slope:
        others["fit.drift"] = observation.changed(
            replace(trace, values=trace.values - observation.possible_slope * ages), start
        )
    return others
