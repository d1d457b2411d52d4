"""The warnings about a solution, and the verdict on forming."""

from collections.abc import Collection, Iterator

import numpy as np

from irthermo._config.materials import Typical
from irthermo._core.constants import ZERO_CELSIUS
from irthermo._core.errors import Notice, listed, unlikely_setting
from irthermo._core.unset import given
from irthermo._models.sheet.parameters import layer_of
from irthermo._models.sheet.schema import SIDES, SheetConfig
from irthermo._models.sheet.solver import SheetSolution
from irthermo._models.sheet.validation import is_built_in, keys_without_effect
from irthermo._schema.curves import CurveSetting, skipped_rows
from irthermo.physics._air import AIR_AT_350_K
from irthermo.physics._convection import TURBULENT_REYNOLDS
from irthermo.physics._curves import evaluate
from irthermo.physics._layers import PROPERTIES
from irthermo.physics._polymers import HDPE_RANGES
from irthermo.physics._slab.refinement import MESH_ERROR

_MOST_FROM_ROOM = 50  # [K], over which a polymer's specific heat changes by more than its stated uncertainty
FLAT_PLATE = (
    'The correlation "flat_plate" has the thesis\'s factor of 0.906, which is 36 % above the usual laminar mean of '
    "0.664, and disagreed with the thesis's own measurements. For the usual one, set "
    'surroundings.correlation = "laminar_plate".'
)
_MARGIN = 0.5  # [K] by which data may be left without a word


def _celsius(temperature: float) -> str:
    return f"{temperature - ZERO_CELSIUS:.4g} °C"


def verdict(config: SheetConfig, solution: SheetSolution) -> str:
    """Return when the sheet can be formed, in a sentence or two."""
    (lower, upper), ready, overheat = config.window, solution.ready_time, solution.overheat_time
    end, coldest = solution.boundaries.breaks[-1], solution.series["minimum"]
    if given(overheat) and given(lower) and not ready < overheat:
        late = f"only at {ready:.4g} s" if given(ready) else f"at no time within {end:.4g} s"
        return (
            f"The sheet overheats before it is ready, so it cannot be formed: its hottest point reaches "
            f"{_celsius(upper)} at {overheat:.4g} s, and all of it is above {_celsius(lower)} {late}. "
            "Heat it more gently or more evenly, or let it soak."
        )
    sentences = []
    if given(ready):
        sentences.append(f"The sheet is ready to form at {ready:.4g} s, when all of it has reached {_celsius(lower)}")
        sentences[0] += "; by the end, part of it has cooled below that again." if coldest[-1] < lower else "."
    elif given(lower):
        sentences.append(
            f"The sheet is not ready to form within {end:.4g} s: its coldest point needs {_celsius(lower)}, "
            f"and gets to about {_celsius(coldest.max())}."
        )
    if given(overheat):
        sentences.append(
            f"It overheats at {overheat:.4g} s, when its hottest point reaches {_celsius(upper)}"
            + (f", which leaves {overheat - ready:.3g} s to form it." if given(ready) else ".")
        )
    elif given(upper):
        peak = _celsius(solution.ranges[0, 1])
        sentences.append(f"It does not overheat: its peak is {peak}, and the limit is {_celsius(upper)}.")
    return " ".join(sentences if given(lower) else [text.replace("It", "The sheet", 1) for text in sentences])


def uses_thesis_plate(config: SheetConfig) -> bool:
    air = config.surroundings
    return (
        air.correlation == "flat_plate"
        and given(air.air_speed)
        and "surroundings.air_speed" not in keys_without_effect(config)
    )


def solution_warnings(config: SheetConfig, solution: SheetSolution, estimated: Collection[str] = ()) -> list[Notice]:
    notices = list(skipped_rows(config))
    if estimated and uses_thesis_plate(config):
        notices.append(unlikely_setting("surroundings.correlation", FLAT_PLATE))
    notices += [Notice("out-of-range", text) for text in _beyond_data(config, solution)]
    return [*notices, *_ignored_keys(config, estimated), *_unlikely_settings(config, solution)]


def _ignored_keys(config: SheetConfig, estimated: Collection[str]) -> Iterator[Notice]:
    """Yield one warning for each reason why stated keys have no effect."""
    idle = {key: reason for key, reason in keys_without_effect(config).items() if config.has(key)}
    if any(f"surroundings.convection_{side}" in estimated for side in SIDES):
        idle.pop("surroundings.convection", None)  # it was their guess
    for reason in dict.fromkeys(idle.values()):
        keys = [key for key in idle if idle[key] == reason]
        yield unlikely_setting(keys[0], f"{listed(keys)} {'have' if len(keys) > 1 else 'has'} no effect: {reason}.")


def _beyond_data(config: SheetConfig, solution: SheetSolution) -> Iterator[str]:
    for (table, layer), (lowest, highest) in zip(config.layers.items(), solution.ranges, strict=True):
        for name in PROPERTIES:
            value = getattr(layer, name)
            if not isinstance(value, CurveSetting) or len(value.values) == 1:
                continue
            first, last = HDPE_RANGES[name] if is_built_in(value) else (value.knots[0], value.knots[-1])
            if lowest < first - _MARGIN or highest > last + _MARGIN:
                beyond = "HDPE's built-in curve is a guess" if is_built_in(value) else "it is taken as constant"
                yield (
                    f"The {table} spans {_celsius(lowest)} to {_celsius(highest)}, but {table}.{name} is known from "
                    f"{_celsius(first)} to {_celsius(last)}. Beyond that {beyond}; give a curve that covers the run."
                )
    lowest, highest = solution.ranges[0]
    typical = [f"sample.{name}" for name in PROPERTIES if isinstance(getattr(config.sample, name), Typical)]
    if typical and max(highest - 295, 295 - lowest) > _MOST_FROM_ROOM:
        yield (
            f"The sample spans {_celsius(lowest)} to {_celsius(highest)}, but sample.material gives "
            f"{listed(typical)} only near 22 °C. Give curves that cover the run."
        )
    if solution.ranges.max() > 3000:
        yield f"The temperature reaches {solution.ranges.max():.4g} K, which no sheet survives. Check the heaters."
    end, air = solution.boundaries.breaks[-1], config.surroundings
    for side in SIDES:
        history = getattr(config.surface, f"temperature_{side}")
        if (
            isinstance(history, CurveSetting)
            and history.path
            and max(history.time[0], end - history.time[-1]) > 0.02 * end
        ):
            yield (
                f"surface.temperature_{side} was measured from {history.time[0]:g} to {history.time[-1]:g} s, and the "
                f"run lasts from 0 to {end:g} s. Beyond its ends the face is held constant."
            )
    if air.correlation != "wind_chill" and "surroundings.air_speed" not in keys_without_effect(config):
        if air.air_speed * config.sample.length / AIR_AT_350_K.kinematic_viscosity > TURBULENT_REYNOLDS:
            yield "At surroundings.air_speed the flow is turbulent, and the flat-plate correlation gives too little."
        if air.air_speed < 0.1:
            yield (
                "At surroundings.air_speed the flat-plate correlation gives next to no convection, though still air "
                "carries 5 to 10 W/(m^2 K). State surroundings.convection in its place."
            )


def _unlikely_settings(config: SheetConfig, solution: SheetSolution) -> Iterator[Notice]:
    sample = config.sample
    for side in SIDES:
        first = float(evaluate(getattr(config.surface, f"temperature_{side}"), 0.0))
        measured = isinstance(getattr(config.surface, f"temperature_{side}"), CurveSetting)
        if measured and not sample.states("initial_temperature") and abs(first - sample.initial_temperature) > 2:
            yield unlikely_setting(
                "sample.initial_temperature",
                f"surface.temperature_{side} starts at {_celsius(first)}, but the sheet at its default of "
                f"{_celsius(sample.initial_temperature)}. State sample.initial_temperature.",
            )
    for side, bank in config.banks.items():
        if bank.on and (first := min(start for start, _ in bank.on)) < 0:
            yield unlikely_setting(
                f"heaters.{side}.on",
                f"heaters.{side}.on begins at {first:g} s, but the sheet starts at 0, from its initial temperature, "
                "so the heating before that is left out. Count time from the first switch.",
            )
    spread = np.sqrt(layer_of(sample).diffusivity(sample.initial_temperature) * solution.boundaries.breaks[-1])
    sizes = [size / count for size, count in zip((sample.length, sample.width), sample.zones, strict=True) if count > 1]
    if np.ptp(solution.zone_peaks) > 1 and spread > min(sizes):
        yield unlikely_setting(
            "sample.zones",
            f"Heat spreads {spread * 1e3:.3g} mm along the sheet in this time, which is more than one of sample.zones. "
            "Zones exchange no heat in the model, so it overstates their differences.",
        )
    if solution.plan.shortfall > 5:
        yield unlikely_setting(
            "simulation.layers",
            f"The finest mesh still errs by about {solution.plan.shortfall * MESH_ERROR:.2%} of the rise, at a very "
            "sharp front or just after a sudden change.",
        )
