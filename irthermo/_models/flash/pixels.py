"""A flashed plate, as a model of each pixel: heat flows only through the depth."""

import math
from dataclasses import replace

import numpy as np

from irthermo._config.unknowns import Unknown, estimated_unknowns, fixed_keys, unknown
from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError
from irthermo._core.unset import UNSET, given
from irthermo._measurement.frames.pixel_histories import Survey
from irthermo._models.flash.checks import doubts_about
from irthermo._models.flash.measuring import observe_trace
from irthermo._models.flash.observation import FlashObservation, Trace, observation_of
from irthermo._models.flash.parameters import BIOT, START, check_needed, ideal_half_time, plate_of, pulse_of, seen_face
from irthermo._models.flash.schema import FlashConfig
from irthermo._models.flash.start import chi_square, fitted_values
from irthermo._schema.keys import with_values
from irthermo.modeling._pixel_model import PixelModel, PixelValues
from irthermo.physics._plate import flash_rise

_RADII = ("sample.radius", "source.radius", "recording.radius")


def flash_pixels(config: FlashConfig, seen: Survey) -> PixelModel:
    unknowns = estimated_unknowns(config, _default_estimates(config))
    mapped = [item for item in unknowns if item.key not in (BIOT, START)]
    if len(mapped) != 1 or not mapped[0].key.startswith(("sample.", *config.layers)) or mapped[0].key in _RADII:
        raise ConfigError(
            "fit.estimate must name one property of the plate for a map, such as diffusivity or thickness, and may "
            "add biot. One pixel cannot tell two apart."
        )
    (item,), keys = mapped, [item.key for item in unknowns]
    check_needed(config, keys, ", or add it to fit.estimate")
    remarks = [f"{key} is not used, since a pixel has no rim." for key in _RADII if config.has(key)]
    config = with_values(config, {key: UNSET for key in _RADII if config.has(key)})
    observation = observe_trace(config, Trace(seen.times, seen.typical, seen.unit, seen.name, is_camera=True), unknowns)
    fits_loss, values = BIOT in observation.start, dict(observation.start)
    own = [item, *([unknown(config, BIOT)] if fits_loss else [])]
    used = np.isin(seen.times, (observation.whole or observation.trace).times)
    slopes = _baseline_slopes(observation, seen, used, own)
    finds_start = START in keys or not (given(config.source.start) or START in fixed_keys(config))
    fitted = with_values(config, values)
    duration = float(seen.times[used][-1] - fitted.source.start)

    def curve(trial: FlashConfig, times: Array, size: float, loss_rate: float) -> Array:
        plate = plate_of(with_values(trial, {item.key: size}))
        if fits_loss:
            plate = replace(plate, biot=loss_rate * plate.thickness**2 / (2 * plate.diffusivity))
        return flash_rise(plate, pulse_of(trial), times - trial.source.start, seen_face(trial))

    def maps(trial: FlashConfig, pixels: PixelValues) -> dict[str, tuple[Array, str]]:
        # The plate's thickness and diffusivity are each a power of the mapped key.
        first, second = (plate_of(with_values(trial, {item.key: size})) for size in (1.0, math.e))
        thickness = first.thickness * pixels.size ** math.log(second.thickness / first.thickness)
        diffusivity = first.diffusivity * pixels.size ** math.log(second.diffusivity / first.diffusivity)
        results = {item.name: (pixels.size, item.quantity.unit)}
        if item.key == "sample.conductivity":
            results["diffusivity"] = diffusivity, "m^2/s"
        elif item.key == "sample.diffusivity" and given(capacity := trial.sample.density * trial.sample.specific_heat):
            results["conductivity"] = diffusivity * capacity, "W/(m K)"
        return results | ({"biot": (pixels.loss_rate * thickness**2 / (2 * diffusivity), "")} if fits_loss else {})

    if not used.all():
        remarks.append(f"{np.sum(~used)} frames hold the flash or are outliers, and are left out.")
    remarks.append(
        f"An uneven lamp or coating does not bias {item.name}, since each pixel has its own scale. It shows in "
        "peak_rise. It also moves heat sideways, which shows as a loss or a gain in biot."
    )
    return PixelModel(
        config=fitted,
        used=used,
        duration=duration,
        curve=curve,
        maps=maps,
        sizes=_sizes(fitted, item, values[item.key], float(np.median(np.diff(seen.times))), duration),
        fits_loss=fits_loss,
        slopes=slopes,
        diffusivity=plate_of(fitted).diffusivity,
        found={START: float(values[START])} if finds_start else {},
        start_key=START if finds_start else None,
        method="Each pixel is a wide plate, in which heat flows only through the depth, and whose faces lose heat "
        f"with one Biot number. The camera sees the {'back' if seen_face(config) else 'front'}. Each pixel has its own "
        f"scale and {'sloping' if slopes else 'level'} baseline, and all share the time of the pulse.",
        remarks=remarks,
        warnings=list(doubts_about(fitted, observation)),
    )


def _default_estimates(config: FlashConfig) -> list[str]:
    if not config.has("sample.thickness") and (config.has("sample.diffusivity") or config.has("sample.conductivity")):
        return ["thickness", "biot"]
    return ["conductivity" if config.has("sample.conductivity") else "diffusivity", "biot"]


def _observed(typical: FlashObservation, seen: Survey, used: Array, cell: Array, slopes: bool) -> FlashObservation:
    trace = replace(typical.trace, times=seen.times[used], values=cell[used])
    return observation_of(
        typical.stated, trace, typical.noise_model, typical.start[START], typical.scale, slopes=slopes
    )


def _baseline_slopes(typical: FlashObservation, seen: Survey, used: Array, unknowns: list[Unknown]) -> bool:
    """A slope makes each pixel less certain, so it is fitted only if the mean of many shows one."""
    if typical.stated.fit.drift is not None or not typical.readings.patterns:
        return bool(typical.readings.patterns)
    level, sloping = (_observed(typical, seen, used, seen.typical, slopes) for slopes in (False, True))
    first, second = (chi_square(item, fitted_values(item, unknowns, [typical.start])) for item in (level, sloping))
    return first - second > 9


def _sizes(fitted: FlashConfig, item: Unknown, typical: float, step: float, duration: float) -> tuple[float, float]:
    """Return the range of the mapped key, within which the frames resolve the half-time."""
    sizes = np.clip(typical * np.geomspace(1 / 30, 30, 61), *item.limits)
    half_times = np.array([ideal_half_time(with_values(fitted, {item.key: size})) for size in sizes])
    kept = np.append(sizes[(half_times > 0.7 * step) & (half_times < duration)], [typical / 1.1, typical * 1.1])
    return float(kept.min()), float(kept.max())
