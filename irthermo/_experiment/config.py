"""The tables that every model's experiment has."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, StrictBool

from irthermo._core.arrays import Array
from irthermo._core.errors import KeyFault
from irthermo._core.schema import UNSET, Duration, Format, InOrder, Interval, Table, given, key, length
from irthermo._core.version import FORMAT
from irthermo._recordings.settings import RecordingSettings

MOST_OUTPUT_POINTS = 250_000


def flattened(table: Any, prefix: str = "") -> Any:
    """TOML reads ``{ laser.radius = ... }`` as a table in a table; this gives it back as one dotted key."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, Any] = {}
    for name, value in table.items():
        flat.update(flattened(value, f"{prefix}{name}.") if isinstance(value, Mapping) else {f"{prefix}{name}": value})
    return flat


def _as_list(names: Any) -> Any:
    """On a command line, brackets and quotes get lost: take ``a,b`` and ``[a, b]`` for lists too."""
    return re.findall(r"[^\s,\[\]'\"]+", names) if isinstance(names, str) else names


def _plain_name(name: str) -> str:
    if not re.fullmatch(r"[^/\x00-\x1f]*[^/\s]", name) or name != name.strip():
        raise ValueError("a name cannot be empty, hold a slash, or begin or end with a space. Choose another.")
    return name


Names = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
SeriesName = Annotated[str, AfterValidator(_plain_name)]
AnyCase = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)
Radius = Annotated[float, length(0.5, 1e-3, positive=False)]


class Window(Table):
    time: Interval | None = key(None, "`[first, last]`: other data are not used, even as a baseline")
    radius: Annotated[tuple[Radius, Radius], InOrder] | None = key(None, "`[first, last]`: the rings or probes to use")

    def holds(self, axis: str, values: Array) -> Array:
        """Which of these values along an axis are inside. Ends are included, whatever their rounding."""
        first, last = getattr(self, axis) or (-np.inf, np.inf)
        return (values >= first - 1e-12 * abs(first)) & (values <= last + 1e-12 * abs(last))


class FitSettings(Table):
    estimate: Names | None = key(None, "The keys to estimate. Default: the model's")
    fixed: Names = key((), "Keys to hold as stated that would otherwise be refined")
    separate: Names = key((), "Estimates that differ between runs. It has no effect on one run")
    bounds: Annotated[dict[str, tuple[Any, Any]], BeforeValidator(flattened)] = key(
        {}, "Limits on estimates: `{ conductivity = [0.01, 10] }`"
    )
    window: Window = Window()
    drift: StrictBool | None = key(None, "An unknown offset for each frame. Default: found")
    method: Literal["least_squares"] = key("least_squares", "How the best fit is found")


class TimeSimulation(Table):
    duration: Duration = key(UNSET, "How long to simulate, from time 0")
    step: Duration = key(UNSET, "The interval of the output; the solver picks its own. Default: duration / 600")

    def times(self) -> Array:
        """From 0 in whole steps, and the end."""
        steps = self.duration / self.step if given(self.step) else 600
        if steps > MOST_OUTPUT_POINTS:
            raise KeyFault(
                f"simulation.step gives {steps:.3g} points, and the limit is {MOST_OUTPUT_POINTS:,}. Use a longer step."
            )
        whole = np.arange(max(1, np.ceil(steps - 1e-6))) * (self.duration / steps)
        # Rounded, so that the third step of 0.1 s can be selected as 0.3.
        return np.append(np.round(whole, 11 - int(np.log10(self.duration))), self.duration)


class Config(Table):
    """An experiment's values, in SI. Each model adds its own tables."""

    format: Format = key(FORMAT, "The version of the file's format")
    model: str = key(..., "The model's name")
    recording: RecordingSettings = RecordingSettings()
    fit: FitSettings = FitSettings()
