"""Starting values from the data, so that a fit needs none from its user.

Whatever keys are unknown, a linear sample shows only a few rates and sizes. So those are found first,
by a scan and a short fit, and the unknown keys are then set to give them.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from irthermo._config.unknowns import Unknown, fixed_keys, require, unknown
from irthermo._core.arrays import Array
from irthermo._core.unset import UNSET, first_given, given
from irthermo._measurement.readings import Readings
from irthermo._models.paper.measuring.observation import SpotObservation
from irthermo._models.paper.parameters import spot_parameters
from irthermo._models.paper.schema import PaperConfig
from irthermo._schema.keys import value_at, with_values
from irthermo._schema.sections import Quantity
from irthermo.modeling._model import starting_values
from irthermo.modeling._starts import descend
from irthermo.modeling._variables import Variable
from irthermo.physics._spot.parameters import SpotParameters

# The rise that a spot roughly gives in each reading.
Respond = Callable[[SpotParameters], Array]

_DIFFUSIVITIES = np.geomspace(3e-8, 3e-4, 8)  # from foam to silver
_CLOSE = 0.01  # as a share of the signal; no false minimum has so small a misfit
_FLAWED = 0.04  # likewise; the ordinary flaws of a rig leave less
_SLOW = 0.015  # likewise; under this misfit, the corrections for the rig find a slow rise by themselves
_RATES = ("diffusivity", "diffusivity_across", "diffusivity_through", "loss_rate", "heating_rate", "air_rate")
_SIZES = {
    "laser.radius": "beam_radius",
    "sample.radius": "sheet_radius",
    "sample.thickness": "depth",
    "sample.absorption_coefficient": "absorption_coefficient",
    "sample.orientation": "orientation",
}


@dataclass(frozen=True)
class SpotFit:
    spot: SpotParameters
    chi_square: float


def best_match(
    base: SpotParameters,
    candidates: Mapping[str, Any],
    readings: Readings,
    target: Array,
    respond: Respond,
    *,
    valleys: int = 1,
    steps: int = 12,
) -> SpotFit:
    """Return the spot that comes nearest to the ``target``, with these fields fitted from the best of their candidates.

    The first field's candidates are cut into ``valleys``. Each gets a fit, and then each beam radius in each, until one
    leaves no doubt. The field "pulses" moves the switches together: by a fiftieth of the readings' span for each factor
    of e. The field "last_pulse" multiplies the length of that pulse.
    """
    times, whitened = readings.axis.to_numpy(), readings.whiten(target)
    signal = np.sum(whitened**2)

    def trial(point: Mapping[str, float]) -> tuple[SpotParameters, Array]:
        values: dict[str, Any] = dict(point)
        if "pulses" in values:
            values["pulses"] = base.pulses + np.log(values["pulses"]) * np.ptp(times) / 50 * (base.pulses < times[-1])
        if "last_pulse" in values:
            *earlier, (on, off) = base.pulses
            values["pulses"] = np.array([*earlier, (on, on + (off - on) * values.pop("last_pulse"))])
        spot = replace(base, **values)
        wanted = whitened - readings.whiten(respond(replace(spot, heating_rate=0.0))) if spot.initial else whitened
        response = readings.whiten(respond(replace(spot, heating_rate=1.0, initial=None)))
        # This is readings.fit_linear for one term, without whitening the same target again at every trial.
        heating_rate = max(0.0, float(np.vdot(response, wanted) / (np.vdot(response, response) or 1.0)))
        return replace(spot, heating_rate=heating_rate), heating_rate * response - wanted

    def improved(point: Mapping[str, float]) -> tuple[SpotParameters, Array]:
        variables = [_variable(name, value) for name, value in point.items()]
        end = descend(
            lambda values: trial(values)[1], variables, steps=steps, tolerance=1 / steps**2, difference_step=1e-7
        )
        return trial(end.values)

    grid = [dict(zip(candidates, values, strict=True)) for values in itertools.product(*candidates.values())]
    ranked = np.argsort([np.sum(trial(point)[1] ** 2) for point in grid]) if len(grid) > 1 else np.array([0])
    valley = ranked * valleys // len(grid)
    beam = [grid[index].get("beam_radius", 0.0) for index in ranked]
    matches: list[SpotFit] = []
    for start in dict.fromkeys([*_firsts(valley), *_firsts(np.column_stack([valley, beam]))]):
        spot, residual = improved(grid[ranked[start]])
        matches.append(SpotFit(spot, float(np.sum(residual**2))))
        noise = np.sum(np.diff(residual, axis=0) ** 2) / 2 * len(times) / (len(times) - 1)
        # The search stops at a fit that leaves only noise. It is stricter about that while a valley is untried.
        chance = 5 * noise * np.sqrt(2 / residual.size) * (1 if len(matches) < valleys else -1)
        if matches[-1].chi_square - noise + chance < _CLOSE**2 * signal:
            break
        # A rig's flaws leave more than that. It is enough if every valley was tried, and two starts found the best.
        best, *others = sorted(match.chi_square for match in matches)
        if len(matches) >= max(2, valleys) and others[0] < 1.02 * best and best - noise < _FLAWED**2 * signal:
            break
    return min(matches, key=lambda match: match.chi_square)


def _variable(name: str, value: float) -> Variable:
    reach = math.exp(2.0 if name.endswith("radius") else 4.0)
    return Variable(Unknown(name, name, Quantity(positive=True), (value / reach, value * reach)), value, value)


def _firsts(labels: Array) -> Array:
    return np.sort(np.unique(labels, axis=0, return_index=True)[1])


def scan(
    config: PaperConfig,
    free: Sequence[Unknown],
    readings: Readings,
    times: Array,
    respond: Respond,
    size: float,
    outer: float,
    *,
    hidden_end: bool = False,
) -> SpotParameters | None:
    """Return the linear spot that best explains the readings, or None if no heating does.

    It is of about this ``size``, and is seen at these ``times`` out to the radius ``outer``. A last pulse with a
    ``hidden_end`` may be shorter than it seems.
    """
    span, keys = float(np.ptp(times)), [item.key for item in free]
    typical = with_values(config, starting_values(config, free))
    base = replace(spot_parameters(typical, times[-1]), radiation=0.0, diffusivity_across=UNSET)
    thick = given(base.depth)
    candidates: dict[str, Any] = {
        "diffusivity": _DIFFUSIVITIES,
        # A thin sheet's loss rate is guessed from the recording's length. That does not work for a block.
        "loss_rate": [max(base.loss_rate, 1e-6 / span)] if thick else np.array([2, 20]) / span,
    }
    if "laser.radius" in keys:
        candidates["beam_radius"] = size * np.array([0.3, 0.65, 1.4])
    if "sample.radius" in keys:
        candidates["sheet_radius"] = first_given(config.sample.radius, 2 * outer) * np.array([0.7, 1.5])
    if "sample.absorption_coefficient" in keys:
        candidates["absorption_coefficient"] = np.array([1, 10]) / min(size, base.depth)
    if thick and "sample.thickness" in keys:
        candidates["depth"] = size * np.array([0.2, 1])
    if base.air_rate and any(spot_parameters(_nudged(typical, key), 0.0).air_rate != base.air_rate for key in keys):
        candidates["air_rate"] = base.air_rate * np.array([0.1, 1])
    if "sample.conductivity_through" in keys:
        candidates["diffusivity_through"] = _DIFFUSIVITIES[::2]
    if hidden_end:
        candidates["last_pulse"] = [0.6, 0.9]
    # A small disc that conducts well and a wide sheet that does not are separate valleys, so each gets a try.
    valleys = 3 if thick or np.isfinite(base.sheet_radius) else 2
    match = best_match(base, candidates, readings, readings.values, respond, valleys=valleys)
    # The heating must stand well out of what is left, taken as noise.
    explained = np.sum(readings.whiten(readings.values) ** 2) - match.chi_square
    clear = explained > 36 * match.chi_square / max(1, readings.present.sum() - readings.linear_count)
    return match.spot if clear else None


def _nudged(config: PaperConfig, key: str) -> PaperConfig:
    return config if key == "surroundings.temperature" else with_values(config, {key: 1.01 * value_at(config, key)})


def values_for(spot: SpotParameters, config: PaperConfig, unknowns: Sequence[Unknown]) -> dict[str, float]:
    """Return the values of the unknown keys that come nearest to giving this spot."""
    values = starting_values(config, unknowns)
    sizes = {key: getattr(spot, name) for key, name in _SIZES.items() if key in values and given(getattr(spot, name))}
    config = with_values(config, values := values | sizes)
    keys = [
        item.key
        for item in unknowns
        if item.key not in sizes and item.quantity.limits[0] >= 0 and item.quantity.unit not in ("K", "s")
    ]
    typical = {item.key: item.quantity.typical for item in unknowns}
    start = np.array([values[key] or typical[key] for key in keys])
    rates = [name for name in _RATES if getattr(spot, name) > 0]

    def mismatch(logarithms: Array) -> Array:
        trial = spot_parameters(with_values(config, dict(zip(keys, start * np.exp(logarithms), strict=True))), 0.0)
        ratios = [getattr(trial, name) / getattr(spot, name) for name in rates]
        # A light pull toward the start holds the keys that the rates do not settle.
        return np.concatenate([np.log(np.maximum(ratios, 1e-30)), 0.02 * logarithms])

    if keys:
        values |= zip(keys, start * np.exp(least_squares(mismatch, 0 * start, bounds=(-20, 20)).x), strict=True)
    return {item.key: float(np.clip(values[item.key], *item.limits)) for item in unknowns}


def start_from(spots: Sequence[SpotParameters], config: PaperConfig, observation: SpotObservation) -> dict[str, float]:
    """Return the values that give the best of these spots, unless those that the user stated fit better."""
    starts = [values_for(spot, config, observation.free) for spot in spots]
    stated = starts[0] | {key: value_at(config, key) for key in starts[0] if config.has(key)}
    if stated not in starts:
        starts.append(stated)

    def chi_square(values: dict[str, float]) -> float:
        readings = observation.readings
        return float(np.sum(readings.whiten(readings.misfit(observation.predict(with_values(config, values)))) ** 2))

    return min(starts, key=chi_square) if len(starts) > 1 else starts[0]


def with_refined_keys(config: PaperConfig, unknowns: Sequence[Unknown], *, beam: bool = True) -> list[Unknown]:
    """Return the unknowns, and the nuisance parameters: a grain's direction that is not stated, and the ``beam``'s
    radius.

    An error of 1 % in that radius moves the conductivity by 3 %, and by 7 % in air.
    """
    keys, fixed = [item.key for item in unknowns], fixed_keys(config)
    wanted = {
        "laser.radius": beam and not config.unlit,
        "sample.orientation": has_grain(config, keys) and not config.has("sample.orientation"),
    }
    if wanted["laser.radius"] and "laser.radius" in fixed and not config.laser.measured:
        require(config, ["laser.radius"], ", or remove it from fit.fixed")
    return [*unknowns, *(unknown(config, key) for key in wanted if wanted[key] and key not in (*keys, *fixed))]


def has_grain(config: PaperConfig, estimated: Sequence[str]) -> bool:
    return "sample.conductivity_across" in estimated or config.has("sample.conductivity_across")


def resting_level(readings: Readings, rise: Array) -> float:
    """Return the temperature of the unheated sample: the coolest readings, less what ``rise`` they still have."""
    cool = readings.present & (rise <= np.quantile(rise[readings.present], 0.1))
    return float(
        np.quantile((readings.values - rise)[cool], 0.5, weights=readings.weights[cool], method="inverted_cdf")
    )


def with_slow_rise(spot: SpotParameters, readings: Readings, respond: Respond, *, is_timed: bool) -> SpotParameters:
    """Return the spot with a source that rises slowly, if that explains most of a large misfit.

    A fit with a step would go far astray there. Unless the laser ``is_timed``, its switches move too.
    """
    residual, signal = readings.whiten(respond(spot) - readings.values), np.sum(readings.whiten(readings.values) ** 2)
    noise = np.sum(np.diff(residual, axis=0) ** 2) / 2
    misfit = np.sum(residual**2) - noise
    if misfit < _SLOW**2 * signal + 0.2 * noise or not spot.pulses.size:
        return spot
    times = readings.axis.to_numpy()
    longest = np.diff(np.minimum(spot.pulses, times[-1])).max()
    candidates: dict[str, Any] = {
        "diffusivity": np.append(spot.diffusivity, _DIFFUSIVITIES[::2]),
        "loss_rate": [max(spot.loss_rate, 0.1 / np.ptp(times))],
        "beam_radius": [spot.beam_radius],
        "rise_time": longest * np.array([0.03, 0.15]),
    }
    match = best_match(spot, candidates | ({} if is_timed else {"pulses": [1.0]}), readings, readings.values, respond)
    is_slow = match.chi_square - noise < 0.4 * misfit and match.spot.rise_time > 0.01 * longest
    return match.spot if is_slow else spot
