"""The ``[design]`` table, and the keys that it varies."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from irthermo._config.lists import Names, flattened
from irthermo._core.errors import ConfigError
from irthermo._core.units import read_value
from irthermo._schema.sections import Section, key


def _ranges(table: Any) -> Any:
    flat = flattened(table)
    if not isinstance(flat, Mapping):
        return flat
    return {
        name.removesuffix(".choices"): {"choices": raw} if name.endswith(".choices") else raw
        for name, raw in flat.items()
    }


class DesignSettings(Section):
    vary: Annotated[dict[str, Any], BeforeValidator(_ranges)] = key(
        {}, 'Ranges or catalogues: `{ "laser.radius" = ["1 mm", "8 mm"], "laser.power" = { choices = [1, 5] } }`'
    )
    target: Names | None = key(None, "The estimates whose relative uncertainties to make least. Default: all")
    minimize: str | None = key(None, "For a process: the name in the summary, or the varied key, to make least")
    maximize: str | None = key(None, "For a process: the name in the summary, or the varied key, to make greatest")
    require: dict[str, Any] = key({}, 'Limits on the summary: `{ final_temperature = { max = "94 degC" } }`')
    max_rise: Any = key(None, "The highest allowed temperature rise; short for a `max` on `peak_rise`")

    @property
    def goal(self) -> str | None:
        """What a process makes least or most."""
        return self.minimize or self.maximize

    @model_validator(mode="after")
    def _agree(self) -> Self:
        aims = [name for name in ("target", "minimize", "maximize") if self.states(name)]
        if len(aims) > 1:
            raise ConfigError(f"design.{aims[0]} and design.{aims[1]} are two aims. Keep one.")
        for name, raw in self.vary.items():
            choices = raw.get("choices") if isinstance(raw, dict) else None
            if not (isinstance(choices, list) and choices) and not (isinstance(raw, list) and len(raw) == 2):
                raise ConfigError(f"design.vary.{name}: write [lowest, highest], or {{ choices = [...] }}.")
        for name, raw in self.require.items():
            if not (isinstance(raw, dict) and raw and raw.keys() <= {"min", "max"}):
                raise ConfigError(f"design.require.{name}: write {{ min = ... }}, {{ max = ... }} or both.")
        if self.max_rise is not None:
            read_limit("design.max_rise", self.max_rise, "K", difference=True)
        return self


def read_limit(name: str, raw: object, unit: str, *, difference: bool) -> float:
    """Read a number whose unit only the model knows, such as a limit on its summary."""
    try:
        value = read_value(str(raw), unit, difference=difference).value
    except ValueError as error:
        raise ConfigError(f"{name} = {raw}: {error}") from None
    if not math.isfinite(value):
        raise ConfigError(f"{name} = {raw}: it is not a finite number. Give a number, or leave it out.")
    return value


def read_noise(name: str, raw: object, unit: str) -> float:
    """Return the noise that ``recording.noise`` gives for the series of this name, in its SI unit."""
    if (noise := read_limit(f"recording.noise.{name}", raw, unit, difference=True)) <= 0:
        raise ConfigError("recording.noise must be above 0 for each series. Give the scatter of one reading.")
    return noise
