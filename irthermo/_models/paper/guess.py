"""Starting values from the data, so that a fit needs none from its user.

Whatever keys are unknown, a linear sheet shows only three rates and its sizes. So those are found first,
by a scan and a short fit, and the unknown keys are then set to give them.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from irthermo._contract.observation import Readings
from irthermo._core.arrays import Array
from irthermo._core.keys import value_at, with_values
from irthermo._core.schema import first_given, given
from irthermo._experiment.unknowns import Unknown, fixed_keys, require, unknown
from irthermo._models.paper.beams import SHAPES
from irthermo._models.paper.schema import PaperConfig
from irthermo._models.paper.solver import Spot
from irthermo._models.paper.spot import pulses_of, spot_of

# The rise that a spot gives in each reading, solved with this refinement.
Respond = Callable[[Spot, float], Array]

_COARSE = 0.3
_DIFFUSIVITIES = np.geomspace(3e-8, 3e-4, 12)  # from foam to silver


def scan(
    config: PaperConfig,
    readings: Readings,
    respond: Respond,
    beam_radii: Sequence[float],
    sheet_radii: Sequence[float],
) -> Spot | None:
    """The linear spot that best explains the readings, or None if no heating does.

    A radius with several candidates is fitted; one with a single candidate is held.
    """
    times = readings.measured["time"].to_numpy()
    span = float(np.ptp(times))
    pulses = pulses_of(config.laser, times[-1])
    base = Spot(1.0, 1.0, 1.0, SHAPES[config.laser.profile], 1.0, pulses, clamped=config.sample.edge == "clamped")
    candidates = {
        "diffusivity": _DIFFUSIVITIES,
        "loss_rate": np.array([2, 20]) / span,
        "beam_radius": np.array(beam_radii),
        "sheet_radius": np.array(sheet_radii),
    }
    base = replace(base, **{name: values[0] for name, values in candidates.items()})
    free = {name: np.log(values) for name, values in candidates.items() if len(values) > 1}
    target = readings.whiten(readings.values).ravel()

    def trial(logarithms: Array) -> tuple[Spot, Array]:
        spot = replace(base, **dict(zip(free, np.exp(logarithms), strict=True)))
        response = readings.whiten(respond(spot, _COARSE)).ravel()
        heating_rate = max(0.0, float(response @ target / (response @ response + 1e-200)))
        return replace(spot, heating_rate=heating_rate), heating_rate * response - target

    def improved(points: Array) -> tuple[Spot, Array]:
        best = min(points, key=lambda point: np.sum(trial(point)[1] ** 2))
        if not trial(best)[0].heating_rate:
            return trial(best)
        reach = np.array([2.0 if name.endswith("radius") else 4.0 for name in free])
        step = least_squares(lambda x: trial(best + x)[1], 0 * best, bounds=(-reach, reach), ftol=1e-2, max_nfev=12)
        return trial(best + step.x)

    # A small disc that conducts well and a wide sheet that does not are separate valleys, so each gets a try.
    grid = np.array(list(itertools.product(*free.values())))
    valleys = np.array_split(grid, 3 if np.isfinite(sheet_radii[0]) else 2)
    spot, residual = min(map(improved, valleys), key=lambda found: found[1] @ found[1])
    # The heating must stand well out of what is left, taken as noise.
    explained = target @ target - residual @ residual
    return (
        spot
        if explained > 36 * (residual @ residual) / max(1, readings.present.sum() - readings.offset_count)
        else None
    )


def values_for(spot: Spot, config: PaperConfig, unknowns: Sequence[Unknown]) -> dict[str, float]:
    """The values of the unknown keys that come nearest to giving this spot."""
    values = {item.key: first_given(value_at(config, item.key), item.quantity.typical) for item in unknowns}
    sizes = {"laser.radius": spot.beam_radius, "sample.radius": spot.sheet_radius}
    values |= {key: size for key, size in sizes.items() if key in values}
    config = with_values(config, values)
    sought = [
        item
        for item in unknowns
        if item.key not in sizes
        and item.quantity.limits[0] >= 0
        and item.quantity.unit not in ("K", "s")
        and values[item.key] > 0
    ]
    keys, start = [item.key for item in sought], np.array([values[item.key] for item in sought])

    def mismatch(logarithms: Array) -> Array:
        trial = spot_of(with_values(config, dict(zip(keys, start * np.exp(logarithms), strict=True))), 0.0)
        ratios = [getattr(trial, name) / getattr(spot, name) for name in ("diffusivity", "loss_rate", "heating_rate")]
        # A light pull toward the start holds the keys that the rates do not settle.
        return np.concatenate([np.log(np.maximum(ratios, 1e-30)), 0.02 * logarithms])

    if sought:
        values |= zip(keys, start * np.exp(least_squares(mismatch, 0 * start, bounds=(-20, 20)).x), strict=True)
    return {item.key: float(np.clip(values[item.key], *item.limits)) for item in unknowns}


def better_start(
    config: PaperConfig,
    guessed: dict[str, float],
    readings: Readings,
    predict: Callable[[PaperConfig], Array],
) -> dict[str, float]:
    """The guessed values, unless those that the user stated fit better."""
    stated = {key: value_at(config, key) if given(value_at(config, key)) else value for key, value in guessed.items()}

    def cost(values: dict[str, float]) -> float:
        return float(np.sum(readings.whiten(predict(with_values(config, values)) - readings.values) ** 2))

    return guessed if stated == guessed else min(guessed, stated, key=cost)


def with_beam_radius(config: PaperConfig, unknowns: Sequence[Unknown]) -> list[Unknown]:
    """The unknowns, and the beam's radius unless it is held: an error of 1 % in it moves the conductivity by 3 %."""
    if "laser.radius" in fixed_keys(config):
        require(config, ["laser.radius"], ", or remove it from fit.fixed")
        return list(unknowns)
    listed = any(item.key == "laser.radius" for item in unknowns)
    return [*unknowns, *([] if listed else [unknown(config, "laser.radius")])]


def candidates(
    config: PaperConfig, free: Sequence[Unknown], size: float, outer: float
) -> tuple[list[float], list[float]]:
    """The radii of beam and sheet to scan, for a spot of about this ``size`` that is seen out to ``outer``."""
    keys = [item.key for item in free]
    beam = [0.3 * size, 0.65 * size, 1.4 * size] if "laser.radius" in keys else [config.laser.radius]
    sheet = first_given(config.sample.radius, 2 * outer if "sample.radius" in keys else np.inf)
    return beam, [0.7 * sheet, 1.5 * sheet] if "sample.radius" in keys else [sheet]


def resting_level(readings: Readings, rise: Array) -> float:
    """The temperature of the unheated sample: the coolest readings, less what ``rise`` they still have."""
    cool = readings.present & (rise <= np.quantile(rise[readings.present], 0.1))
    return float(
        np.quantile((readings.values - rise)[cool], 0.5, weights=readings.weights[cool], method="inverted_cdf")
    )
