"""From an experiment's keys to the plate and the pulse that the physics takes."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from irthermo._config.layers import LAYER_KEYS
from irthermo._config.unknowns import require
from irthermo._core.arrays import Array
from irthermo._core.unset import first_given, given
from irthermo._models.flash.schema import FlashConfig
from irthermo._schema.curves import CurveSetting
from irthermo.physics._curves import Curve
from irthermo.physics._plate import PARKER, Plate, Pulse, flash_rise
from irthermo.physics._spot.parameters import OuterLayer

BIOT, START = "surroundings.biot", "source.start"


def check_needed(config: FlashConfig, estimated: Sequence[str], remedy: str) -> None:
    config.check_keys(estimated)
    by_conductivity = "sample.conductivity" in estimated or config.has("sample.conductivity")
    needed = ["sample.thickness", *([] if by_conductivity else ["sample.diffusivity"])]
    if by_conductivity or config.layers:
        needed += ["sample.density", "sample.specific_heat"]
    needed += [f"{section}.{name}" for section in config.layers for name in LAYER_KEYS]
    require(config, [key for key in needed if key not in estimated], remedy)


def plate_of(config: FlashConfig) -> Plate:
    sample = config.sample
    capacity = sample.density * sample.specific_heat

    def layer_on(face: str) -> OuterLayer | None:
        section, room = config.layer_on(face), config.surroundings.temperature
        if section is None:
            return None
        return OuterLayer.of(section.layer, section.contact_resistance, capacity * sample.thickness, room)

    return Plate(
        thickness=sample.thickness,
        diffusivity=first_given(sample.diffusivity, sample.conductivity / capacity),
        biot=first_given(config.surroundings.biot, 0.0),
        radius=first_given(sample.radius, math.inf),
        lit_radius=first_given(config.source.radius, math.inf),
        seen_radius=first_given(config.recording.radius, sample.radius, 0.0),
        absorption_coefficient=sample.absorption_coefficient,
        front_layer=layer_on("front"),
        back_layer=layer_on("back"),
        response_time=config.recording.response_time,
    )


def pulse_of(config: FlashConfig) -> Pulse:
    shape = config.source.shape
    if not isinstance(shape, CurveSetting):
        return Pulse(config.source.duration)
    knots = np.append(0, np.compress(np.greater(shape.time, 0), shape.time))
    return Pulse(
        shape=Curve(knots, np.interp(knots, shape.time, shape.values) * (knots >= shape.time[0]) / max(shape.values))
    )


def pulse_length(config: FlashConfig) -> float:
    """Return the time in which 95 % of the pulse's energy has come [s]."""
    pulse = pulse_of(config)
    if not pulse.shape:
        return pulse.duration
    knots = np.asarray(pulse.shape.knots)
    energy = np.maximum.accumulate(np.cumsum(pulse.shape.values * np.gradient(knots)))
    return float(np.interp(0.95 * energy[-1], energy, knots))


def seen_face(config: FlashConfig) -> int:
    """Return the index of the face that the detector sees. Unlike the camera of a spot, it is the back by default."""
    return 0 if config.has("recording.camera_side") and config.recording.camera_side == "front" else 1


def rise_at(config: FlashConfig, times: Array) -> Array:
    """Return the relative rise at these times on the data's clock."""
    ages = times - first_given(config.source.start, 0.0)
    return flash_rise(plate_of(config), pulse_of(config), ages, seen_face(config))


def rise_times(plate: Plate, pulse: Pulse, shares: Sequence[float]) -> Array:
    """Return the times since the pulse began at which the back reaches these shares of its peak [s]."""
    span = plate.crossing_time + plate.response_time
    ages = np.geomspace(4e-3 * span, 6 * span + pulse.end, 240)
    rise = flash_rise(plate, pulse, ages, 1)
    spline = CubicSpline(np.log(ages), rise)
    peak = max(rise[-1], spline(spline.derivative().roots(extrapolate=False)).max(initial=0))
    return np.exp([np.append(spline.solve(share * peak, extrapolate=False), np.nan)[0] for share in shares])


def ideal_half_time(config: FlashConfig) -> float:
    """Return about the half-time that the sample would have under an instant pulse [s]."""
    return PARKER * plate_of(config).crossing_time


def derived_of(config: FlashConfig) -> dict[str, tuple[float, str]]:
    plate, sample = plate_of(config), config.sample
    values = {}
    if given(sample.conductivity):
        values["diffusivity"] = plate.diffusivity, "m^2/s"
    elif given(conductivity := plate.diffusivity * sample.density * sample.specific_heat):
        values["conductivity"] = conductivity, "W/(m K)"
    # On the front, and under a step, the signal has no half-time. These are then the back's under an instant pulse.
    is_usual = seen_face(config) and pulse_length(config) < 10 * ideal_half_time(config)
    half_time = float(rise_times(plate, pulse_of(config) if is_usual else Pulse(), [0.5])[0])
    whole = plate.thickness + sum(layer.thickness for layer in (plate.front_layer, plate.back_layer) if layer)
    return values | {"half_time": (half_time, "s"), "diffusivity_parker": (PARKER * whole**2 / half_time, "m^2/s")}
