"""The curves that cannot be fitted, and the checks that laboratories make of those that can."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from irthermo._config.unknowns import Unknown
from irthermo._core.errors import FitError, Notice, unlikely_setting
from irthermo._models.flash.observation import FlashObservation
from irthermo._models.flash.parameters import (
    BIOT,
    START,
    ideal_half_time,
    plate_of,
    pulse_length,
    pulse_of,
    rise_at,
    rise_times,
    seen_face,
)
from irthermo._models.flash.schema import FlashConfig
from irthermo._models.flash.start import chi_square, first_values, no_rise, outline_of
from irthermo._schema.keys import with_values

SHARES = (0.25, 0.5, 0.75)
_INSULATED = np.array([0.092725, 0.138785, 0.210492])  # the times of those shares, in units of L² / D
_LONG_PULSE = 2.0  # half-times


def check_answerable(observation: FlashObservation, config: FlashConfig, unknowns: Sequence[Unknown]) -> None:
    """Refuse a curve with no rise, one that ends too soon, and one that the stated pulse hides or contradicts."""
    readings, trace, source = observation.readings, observation.trace, observation.trace.source
    half_time, length = ideal_half_time(config), pulse_length(config)
    left = chi_square(replace(observation, stated=config), {})
    scatter = max(left / len(readings.values), 1.0)
    if length and (short := _with_instant_pulse(observation, config, unknowns)):
        raise FitError(
            f"{source}: the pulse is stated to last {length:.3g} s, far longer than the half-time, and the curve is "
            f"that of a short pulse with a half-time of {short:.3g} s. Check the unit of source.duration.",
            "model-mismatch",
        )
    # A long pulse with endless losses gives the very curve of a short pulse with none.
    if length > 2 * half_time and config.surroundings.biot > 10 and any(item.key == BIOT for item in unknowns):
        raise FitError(
            f"{source}: the pulse is stated to last {length:.3g} s, far longer than the half-time, and the curve is "
            "that of a short pulse. Check the unit of source.duration.",
            "model-mismatch",
        )
    level, line = (
        replace(readings, patterns=terms) for terms in ((), [readings.axis.to_numpy()[:, None] - config.source.start])
    )
    if np.sum(level.whiten(level.values) ** 2) - left < 60 * scatter:
        raise no_rise(source)
    span = trace.times[-1] - config.source.start
    is_straight = np.sum(line.whiten(line.values) ** 2) - left < 30 * scatter
    if seen_face(config) and span < 1.3 * half_time and not is_straight:
        raise FitError(
            f"{source}: the curve ends {span:.3g} s after the pulse, before or at about the half-time, so the height "
            "of the rise is not known. Record for ten half-times.",
            "not-identifiable",
        )
    if is_straight:
        cause = (
            "which is all that a pulse far longer than the half-time shows"
            if length > span / 2
            else "so it shows no rise, or it ends before the half-time"
        )
        raise FitError(
            f"{source}: the signal is only a straight line, {cause}. Check the pulse, and record for longer."
            + (" Limit recording.region to the sample." if trace.is_camera else ""),
            "no-heating",
        )
    if not seen_face(config) and span < 0.7 * half_time:
        raise FitError(
            f"{source}: the curve ends {span:.3g} s after the pulse, before the half-time, and until then the front "
            "does not feel the back. Record for ten half-times.",
            "not-identifiable",
        )
    if half_time < 0.7 * np.median(np.diff(trace.times)):
        other_side = "front" if seen_face(config) else "back"
        cause = "the pulse is far longer than the half-time, which" if length > 10 * half_time else "the half-time"
        raise FitError(
            f"{source}: {cause} is under the time between two readings. Record faster, or use a thicker sample. "
            f'If the detector sees the {other_side}, set recording.camera_side = "{other_side}".',
            "not-identifiable",
        )


def _with_instant_pulse(observation: FlashObservation, config: FlashConfig, unknowns: Sequence[Unknown]) -> float:
    """Return the half-time, if a short pulse explains the curve and the stated long one does not. Otherwise 0."""
    residual, span = observation.residual(config, observation.trace), np.ptp(observation.trace.times)
    if np.var(residual) < np.var(np.diff(residual)) or pulse_length(config) < min(ideal_half_time(config), span / 10):
        return 0.0
    instant = with_values(observation.stated, {"source.duration": 0.0, "source.shape": np.nan})
    outline = outline_of(instant, observation.trace)
    values = first_values(
        instant,
        observation.trace,
        outline,
        unknowns,
        outline.start if any(item.key == START for item in unknowns) else config.source.start,
    )
    half_time = ideal_half_time(with_values(instant, values))
    is_better = replace(observation, stated=instant).scatter(values) < np.var(residual) / 2
    return half_time if is_better and pulse_length(config) > half_time else 0.0


def doubts_about(fitted: FlashConfig, observation: FlashObservation) -> Iterator[Notice]:
    half_time, length = ideal_half_time(fitted), pulse_length(fitted)
    span = observation.trace.times[-1] - fitted.source.start
    if _LONG_PULSE * half_time < length < span:
        yield unlikely_setting(
            "source.duration",
            f"The pulse lasts {length / half_time:.3g} times the half-time of the sample. The fit allows for that, but "
            "its result then rests on the pulse's exact start and shape. Use a shorter pulse, or a thicker sample.",
        )


def laboratory_checks(fitted: FlashConfig, observation: FlashObservation) -> Iterator[str]:
    """Yield a sentence on the record's length, one on the pulse's, and one on how the parts of the rise agree."""
    plate, trace, length = plate_of(fitted), observation.trace, pulse_length(fitted)
    half_time = float(rise_times(plate, replace(pulse_of(fitted), duration=0.0, shape=None), [0.5])[0])
    span = trace.times[-1] - fitted.source.start
    count = ((observation.whole or trace).times[-1] - fitted.source.start) / half_time
    fitted_part = f" The first {span / half_time:.2g} were fitted." if span / half_time < 0.95 * count else ""
    yield f"The record lasts {count:.3g} half-times{'' if count >= 9.5 else ', and 10 are usual'}.{fitted_part}"
    if length >= span:
        yield "The source is a step, which stays on to the end of the record."
    elif length:
        effect = "the pulse correction is small" if length < 0.02 * half_time else "the fit's pulse correction matters"
        yield f"The pulse lasts {100 * length / half_time:.1f} % of the half-time, so {effect}."
    if not seen_face(fitted) or length > half_time:
        return
    expected, (scale, _) = rise_times(plate, pulse_of(fitted), SHARES), observation.linear_terms(fitted)
    # The measured time of each share is the model's, moved by the residual near it over the slope there.
    residual, ages, measured = observation.residual(fitted, trace), trace.times - fitted.source.start, []
    for time in expected:
        near = np.abs(ages - time) <= max(0.15 * time, np.abs(ages - time).min())
        slope = scale * np.diff(rise_at(fitted, fitted.source.start + time * np.array([0.99, 1.01])))[0] / (0.02 * time)
        measured.append(time - residual[near].mean() / slope)
    if expected[-1] < span and not (plate.front_layer or plate.back_layer):
        plain = ", ".join(f"{1e6 * value:.4g}" for value in _INSULATED * plate.thickness**2 / measured)
        corrected = plate.diffusivity * expected / measured
        yield (
            f"From 25, 50 and 75 % of the rise, Parker's formula gives {plain} mm²/s. Corrected for the losses and "
            f"the pulse, they are {', '.join(f'{1e6 * value:.4g}' for value in corrected)} mm²/s, which agree within "
            f"{100 * np.ptp(corrected) / plate.diffusivity:.1f} %."
        )
