"""A thin sheet under a broad lamp, as a model of each pixel: no heat flows in the plane."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from irthermo._config.unknowns import Unknown, estimated_unknowns, require
from irthermo._core.arrays import Array, noise_of_trace
from irthermo._core.errors import ConfigError, FitError
from irthermo._core.unset import first_given, given
from irthermo._measurement.frames.pixel_histories import Survey
from irthermo._models.paper.parameters import has_power, needed_keys, seen_face, spot_parameters, uses_rates
from irthermo._models.paper.schema import PaperConfig
from irthermo._models.paper.validation import RATE_KEYS, check_keys
from irthermo._schema.keys import value_at, with_values
from irthermo.modeling._pixel_model import PixelModel, PixelValues
from irthermo.physics._laplace import Contour, total
from irthermo.physics._spot.transfer_functions import transfer

_CAPACITY_KEYS = ("sample.grammage", "sample.density", "sample.thickness", "sample.specific_heat")
_LAMP_KEYS = ("sample.absorptivity", "laser.power", "laser.heating_rate")
_LOSS_KEYS = ("surroundings.convection", "surroundings.loss_rate")
# These stand in for keys that are not stated and whose values do not matter.
_STAND_INS = {
    "sample.thickness": 1e-4,
    "sample.grammage": 0.08,
    "sample.density": 800.0,
    "sample.specific_heat": 1300.0,
    "sample.conductivity": 0.1,
    "sample.absorptivity": 1.0,
    "sample.diffusivity": 1e-7,
    "laser.power": 1.0,
    "laser.radius": 0.1,
    "laser.heating_rate": 1.0,
    "surroundings.convection": 10.0,
    "surroundings.loss_rate": 0.0,
}


@dataclass(frozen=True)
class _Known:
    """A curve gives only a heating rate and a loss rate, so one of these three must be known to give the others."""

    capacity: bool
    lamp: bool
    losses: bool


def sheet_pixels(stated: PaperConfig, seen: Survey) -> PixelModel:
    if seen.unit != "K":
        raise ConfigError(f"{seen.name} holds counts, not temperatures. Name a camera file in recording.calibration.")
    unknowns = [] if stated.fit.estimate is None else estimated_unknowns(stated, ())
    keys = tuple(item.key for item in unknowns)
    _check(stated, keys)
    known = _what_is_known(stated, keys)
    has_sample = known.capacity or known.lamp or known.losses
    if not has_sample and (
        stated.surroundings.air_conduction or set(keys) & {*_CAPACITY_KEYS, *_LAMP_KEYS[:2], _LOSS_KEYS[0]}
    ):
        raise ConfigError(
            "a pixel gives only a heating rate and a loss rate. State the lamp (laser.power, laser.radius and "
            "sample.absorptivity), the sheet's heat capacity or surroundings.convection, and do not estimate it."
        )
    config, missing = _with_stand_ins(stated, keys, has_sample, float(seen.typical[0]))
    by_area = given(config.sample.grammage)
    size_key = next((key for key in keys if key in _CAPACITY_KEYS), "sample.grammage" if by_area else "sample.density")
    fits_size = has_sample and not known.capacity

    def with_size(trial: PaperConfig, size: float) -> PaperConfig:
        return with_values(trial, {size_key: size}) if fits_size else trial

    def curve(trial: PaperConfig, times: Array, size: float, loss_rate: float) -> Array:
        return _rise(with_size(trial, size), times, None if known.losses else loss_rate)

    size = value_at(config, size_key) if fits_size else 1.0
    for _ in range(3 if fits_size else 1):
        switches, loss_rate, scale = _fit_mean(with_size(config, size), seen)
        if fits_size:
            own_rate = spot_parameters(with_size(config, size), 0.0).loss_rate
            size *= 1 / scale if known.lamp else own_rate / max(loss_rate, 0.02 / np.ptp(seen.times))
    config = with_values(config, switches)
    start = max(float(spot_parameters(config, seen.times[-1]).pulses.min()), seen.times[0] - np.ptp(seen.times))

    def maps(trial: PaperConfig, pixels: PixelValues) -> dict[str, tuple[Array, str]]:
        if not has_sample:
            return _rate_maps(trial, pixels, scale * config.laser.heating_rate)
        return _property_maps(with_size(trial, size), pixels, pixels.size / size, known, unknowns)

    diffusivity = spot_parameters(with_size(config, size), 0.0).diffusivity
    return PixelModel(
        config=config,
        used=np.ones(len(seen.times), bool),
        duration=float(seen.times[-1] - start),
        curve=curve,
        maps=maps,
        sizes=(size / 8, size * 8) if fits_size else (1.0, 1.0),
        fits_loss=not known.losses,
        fits_scale=not known.lamp,
        slopes=bool(config.fit.drift),
        diffusivity=np.nan if {"sample.conductivity", "sample.diffusivity"} & set(missing) else diffusivity,
        found=switches,
        method="Each pixel is a piece of sheet that exchanges no heat with its neighbours. The lamp lights all alike, "
        "with the intensity at the centre of its beam. Losses are in proportion to the rise"
        + (", and heat is conducted into still air." if config.surroundings.air_conduction else "."),
        remarks=[_effect_of_uneven_lamp(known)],
    )


def _with_stand_ins(
    stated: PaperConfig, keys: tuple[str, ...], has_sample: bool, room: float
) -> tuple[PaperConfig, list[str]]:
    """Return the experiment with a value for each key that the physics takes, and the keys that had none."""
    needed = [*needed_keys(stated, keys), *keys] if has_sample else [*RATE_KEYS, "laser.radius"]
    missing = [key for key in needed if not given(value_at(stated, key))]
    matters = [key for key in missing if key not in _STAND_INS]
    if stated.sample.through_thickness:
        matters += ["sample.thickness", "sample.conductivity"]
    if set(keys) & set(_CAPACITY_KEYS):
        matters += [key for key in _CAPACITY_KEYS if key != "sample.thickness" or "sample.grammage" not in needed]
    if has_sample and set(keys) & set(_LAMP_KEYS):
        matters += [*_LAMP_KEYS, "laser.radius"]
    require(stated, [key for key in missing if key in matters and key not in keys], " for this map")
    values = {key: _STAND_INS[key] for key in missing}
    values |= {} if stated.has("surroundings.temperature") else {"surroundings.temperature": room}
    return with_values(stated, values), missing


def _check(config: PaperConfig, keys: tuple[str, ...]) -> None:
    check_keys(config, keys)
    groups = [[key for key in keys if key in group] for group in (_CAPACITY_KEYS, _LAMP_KEYS, _LOSS_KEYS)]
    if sum(map(bool, groups)) < len(keys):
        raise ConfigError(
            "fit.estimate names more than a map of a thin sheet can give. Choose grammage, density, thickness or "
            "specific_heat, with convection or absorptivity; or heating_rate and loss_rate. For the diffusivity of a "
            'flashed plate, use model = "flash".'
        )
    laser = config.laser
    if (
        laser.waveform == "sine"
        or laser.is_line
        or config.sample.initial_profile
        or not isinstance(laser.power_history, float)
    ):
        raise ConfigError(
            "a map needs a broad lamp that is switched on and off. Leave out any sine, line, laser.power_history and "
            "sample.initial_profile. For a wave, use irthermo lockin."
        )


def _what_is_known(config: PaperConfig, keys: tuple[str, ...]) -> _Known:
    if uses_rates(config, keys):
        return _Known(False, False, False)
    sample, is_default = config.sample, config.fit.estimate is None

    def is_known(is_stated: bool, group: tuple[str, ...]) -> bool:
        return is_stated and not set(group) & set(keys)

    has_beam = has_power(config) and (given(config.laser.radius) or config.laser.measured)
    lamp = is_known(has_beam and given(sample.absorptivity), _LAMP_KEYS)
    capacity = is_known(given(_capacity(config)), _CAPACITY_KEYS) and not (is_default and lamp)
    losses = is_known(given(config.surroundings.convection) or config.surroundings.vacuum, _LOSS_KEYS)
    return _Known(capacity, lamp, losses and not (is_default and (lamp or capacity)))


def _capacity(config: PaperConfig) -> float:
    sample = config.sample
    return first_given(sample.grammage, sample.density * sample.thickness) * sample.specific_heat


def _rise(config: PaperConfig, times: Array, loss_rate: float | None) -> Array:
    """Return the rise of a sheet that is lit evenly, with this loss rate or else with its own [K]."""
    spot = spot_parameters(config, times[-1])
    if spot.waveform:
        raise ConfigError("the lamp has too many pulses for a map. Use fewer, or irthermo lockin.")
    spot = spot if loss_rate is None else replace(spot, loss_rate=loss_rate)
    ages = times[:, None] - spot.pulses.ravel()
    longest = max(ages.max(), np.ptp(times))
    contour = Contour(longest / len(times) / 100, longest)
    answer = transfer(spot, contour.nodes, np.zeros(1), np.array([spot.diffusivity])).beam[seen_face(config), 0, 0]
    terms = contour.terms(answer / (1 + contour.nodes * spot.response_time) / (1 + contour.nodes * spot.rise_time))
    steps = np.zeros(ages.shape)
    if (ages > 0).any():
        steps[ages > 0] = total(terms, contour.exponentials(ages[ages > 0]))
    return spot.heating_rate * (steps[:, ::2] - steps[:, 1::2]).sum(axis=1)


def _fit_mean(config: PaperConfig, seen: Survey) -> tuple[dict[str, Any], float, float]:
    """Return any times of the lamp that had to be found, and the loss rate and the scale of a typical cell."""
    times, mean, span = seen.times, seen.typical, float(np.ptp(seen.times))
    peak, change = int(mean.argmax()), mean - mean[0]
    if change[peak] < 10 * max(noise_of_trace(mean), 1e-5):
        raise FitError(
            f"{seen.name}: the sheet does not warm. Check the lamp, recording.region and fit.window.", "no-heating"
        )
    guesses = []
    if not config.laser.scheduled:
        on = times[np.flatnonzero(change[:peak] < 0.05 * change[peak]).max(initial=0)]
        off = times[np.flatnonzero(change > 0.97 * change[peak]).max()]
        # Without a baseline before it, a late start cannot be told from an offset.
        guesses = [on if on > times[2] else np.nan, off if off < times[-1] else np.nan]
    is_free = np.isfinite(guesses)

    def switches(point: Array) -> dict[str, Any]:
        pulse = np.array([min(times[0], 0.0) if times[0] <= span else times[0], times[-1] + span])
        pulse[np.flatnonzero(is_free)] = span * point[1:]
        return {"laser.on": (tuple(map(float, pulse)),)} if guesses else {}

    def linear_fit(point: Array) -> tuple[Array, float]:
        curve = _rise(with_values(config, switches(point)), times, np.sinh(point[0]) / span)
        columns = np.column_stack([curve, np.vander(times - times[0], 1 + bool(config.fit.drift))])
        factors = np.linalg.lstsq(columns, mean)[0]
        return (mean - columns @ factors) / change[peak], float(factors[0])

    starts = [np.append(loss, np.compress(is_free, guesses) / span) for loss in range(5)]
    first = min(starts, key=lambda point: np.sum(linear_fit(point)[0] ** 2))
    bounds = ([-0.4, *[-np.inf] * int(is_free.sum())], [6, *[np.inf] * int(is_free.sum())])
    best = least_squares(
        lambda point: linear_fit(point)[0], first + 1e-3 * (np.arange(len(first)) == 0), bounds=bounds, diff_step=1e-5
    ).x
    if (scale := linear_fit(best)[1]) <= 0:
        raise FitError(f"{seen.name}: the sheet does not warm while the lamp is on. Check laser.on.", "no-heating")
    return switches(best), float(np.sinh(best[0]) / span), scale


def _rate_maps(config: PaperConfig, pixels: PixelValues, mean_rate: float) -> dict[str, tuple[Array, str]]:
    heating_rate = pixels.scale * config.laser.heating_rate
    return {
        "relative_heat_capacity": (mean_rate / heating_rate, ""),
        "heating_rate": (heating_rate, "K/s"),
        "loss_rate": (pixels.loss_rate, "1/s"),
    }


def _property_maps(
    config: PaperConfig, pixels: PixelValues, share: Array, known: _Known, unknowns: list[Unknown]
) -> dict[str, tuple[Array, str]]:
    """Return the maps of a sheet whose pixels have this ``share`` of the config's heat capacity."""
    capacity, maps = _capacity(config), {}
    losses = spot_parameters(config, 0.0).loss_rate * capacity
    radiation = losses - first_given(config.surroundings.convection, 0.0)
    # Radiation grows faster than the rise. The fit sees it at about nine tenths of the peak.
    growth = radiation * 1.5 * 0.9 * pixels.peak_rise / config.surroundings.temperature
    if known.losses and not (known.lamp or known.capacity):
        share = share * (1 + growth / losses)
    if not known.capacity:
        maps["heat_capacity"] = capacity * share, "J/(m^2 K)"
    factors = dict.fromkeys(_CAPACITY_KEYS, share) | dict.fromkeys(_LAMP_KEYS, pixels.scale)
    for item in unknowns:
        if item.key in factors:
            maps[item.name] = value_at(config, item.key) * factors[item.key], item.quantity.unit
    if not known.losses:
        name = next((item.name for item in unknowns if item.key in _LOSS_KEYS), "convection")
        maps[name] = pixels.loss_rate * capacity * share - radiation - growth, "W/(m^2 K)"
        maps["loss_rate"] = pixels.loss_rate, "1/s"
    return maps


def _effect_of_uneven_lamp(known: _Known) -> str:
    if known.capacity:
        return "An uneven lamp does not bias the losses. It shows in peak_rise, and in any map of the absorptivity."
    if known.losses and not known.lamp:
        return (
            "An uneven lamp does not bias the heat capacity, which comes from the stated losses. Uneven losses do: "
            "where they are 10 % higher, it comes out 9 % lower."
        )
    return (
        "An uneven lamp or absorptivity goes straight into the heat capacity and any convection: where the light is "
        "10 % stronger, the capacity and the whole loss come out 9 % lower. It does not bias loss_rate."
    )
