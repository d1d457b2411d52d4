"""The sections that every model's experiment has."""

import re
from contextlib import suppress
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from irthermo._config.design import DesignSettings
from irthermo._config.lists import Names, flattened
from irthermo._config.names import full_key
from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError
from irthermo._core.unset import UNSET, given
from irthermo._core.version import FORMAT
from irthermo._io.settings import RecordingSettings
from irthermo._schema.keys import value_at
from irthermo._schema.sections import Duration, Format, InOrder, Interval, Quantity, Section, key, length

MOST_OUTPUT_POINTS = 250_000


def _plain_name(name: str) -> str:
    if not re.fullmatch(r"[^/\x00-\x1f]*[^/\s]", name) or name != name.strip():
        raise ValueError("a name cannot be empty, hold a slash, or begin or end with a space. Choose another.")
    return name


SeriesName = Annotated[str, AfterValidator(_plain_name)]
AnyCase = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)
Radius = Annotated[float, length(0.5, 1e-3, positive=False)]
Frequency = Annotated[float, Quantity("Hz", 0, 1e15)]
Position = Annotated[float, Quantity("m", -1e4, 1e4)]

# Keys of the common tables that mean something to some models only.
_OPTIONAL_KEYS = (
    *(f"recording.{name}" for name in ("pixel_size", "center", "marks", "camera_side", "fill", "table")),
    "recording.response_time",
    "recording.phase",
    "recording.radius",
    "fit.bin",
    "fit.rig",
    "fit.lock_in",
    *(f"fit.{name}" for name in ("drift", "window.time", "window.radius", "window.position", "window.frequency")),
)


class Window(Section):
    time: Interval | None = key(None, "`[first, last]`: other data are not used, even as a baseline")
    exclude: tuple[Interval, ...] = key(
        (), "`[[first, last], ...]`: times to leave out, as when something blocked the view"
    )
    radius: Annotated[tuple[Radius, Radius], InOrder] | None = key(None, "`[first, last]`: the rings or probes to use")
    position: Annotated[tuple[Position, Position], InOrder] | None = key(None, "`[first, last]`: the stretch to use")
    frequency: Annotated[tuple[Frequency, Frequency], InOrder] | None = key(
        None, "`[first, last]`: the frequencies to use"
    )

    def holds(self, axis: str, values: Array) -> Array:
        """Return which of these values along an axis are inside. Ends are included, whatever their rounding."""
        first, last = getattr(self, axis, None) or (-np.inf, np.inf)
        inside = _between(values, first, last)
        for interval in self.exclude if axis == "time" else ():
            inside &= ~_between(values, *interval)
        return inside


def _between(values: Array, first: float, last: float) -> Array:
    return (values >= first - 1e-12 * abs(first)) & (values <= last + 1e-12 * abs(last))


class FitSettings(Section):
    estimate: Names | None = key(None, "The keys to estimate. Default: the model's")
    fixed: Names = key((), "Keys to hold as stated that would otherwise be refined")
    separate: Names = key((), "Estimates that differ between runs. It has no effect on one run")
    bounds: Annotated[dict[str, tuple[Any, Any]], BeforeValidator(flattened)] = key(
        {}, "Limits on estimates: `{ conductivity = [0.01, 10] }`"
    )
    window: Window = Window()
    drift: StrictBool | None = key(
        None, "Whether each frame has an unknown offset, as from a drifting camera. Default: found"
    )
    rig: Annotated[Literal["auto", "free", "ideal"], AnyCase] = key(
        "auto",
        "Whether to fit the flaws of the laser and the lens: `auto` if the data show any, `free` always, `ideal` never",
    )
    lock_in: StrictBool | None = key(
        None, "Whether to fit the amplitude and phase at the heating frequency, and not the history. Default: found"
    )
    bin: Annotated[int, Field(strict=True, ge=1, le=256)] = key(1, "For a map: join this many pixels along each side")
    method: Annotated[Literal["least_squares", "mcmc"], AnyCase] = key(
        "least_squares", "How to find the uncertainties; `mcmc` also samples the posterior"
    )
    seed: Annotated[int, Field(strict=True, ge=0)] = key(0, "The seed of the random numbers that `mcmc` draws")


def output_points(end: float, step: float) -> Array:
    """Return the points from 0 in whole steps, and then the end."""
    steps = end / step if given(step) else 600
    if steps > MOST_OUTPUT_POINTS:
        raise ConfigError(
            f"simulation.step gives {steps:.3g} points, and the limit is {MOST_OUTPUT_POINTS:,}. Use a longer step."
        )
    whole = np.arange(max(1, np.ceil(steps - 1e-6))) * (end / steps)
    # Rounded, so that the third step of 0.1 s can be selected as 0.3.
    return np.append(np.round(whole, 11 - int(np.log10(end))), end)


class TimeSimulation(Section):
    """A ``[simulation]`` section for a model in time, with a ``duration`` and a ``step``."""

    duration: Duration = key(UNSET, "How long to simulate, from time 0")
    step: Duration = key(UNSET, "The interval of the output; the solver picks its own. Default: duration / 600")

    def times(self) -> Array:
        """Return the times of the output [s]."""
        return output_points(self.duration, self.step)


class Config(Section):
    """An experiment's values, in SI. A model's schema derives from this, and adds its own sections.

    Attributes
    ----------
    optional_keys : tuple of str
        The common keys that only some models use, and that this one does, such as ``"fit.window.frequency"``.
    short_key_sections : tuple of str
        The sections in which a single word, such as ``conductivity`` in ``fit.estimate``, is sought, in order.
        Default: all of the model's own.
    main_keys : tuple of str
        The few dotted keys that most fits need, which the viewer's form shows first. Default: the first twelve.
    """

    optional_keys: ClassVar[tuple[str, ...]] = ()
    short_key_sections: ClassVar[tuple[str, ...]] = ()
    main_keys: ClassVar[tuple[str, ...]] = ()

    format: Format = key(FORMAT, "The version of the file's format")
    model: str = key(..., "The model's name")
    recording: RecordingSettings = RecordingSettings()
    fit: FitSettings = FitSettings()
    design: DesignSettings = DesignSettings()

    @classmethod
    def uses(cls, dotted: str) -> bool:
        dotted = "fit.window.time" if dotted == "fit.window.exclude" else dotted
        return dotted in cls.optional_keys or dotted not in _OPTIONAL_KEYS

    def has(self, dotted: str) -> bool:
        """Return whether a dotted key has a value of its own, and not only its default."""
        path, _, name = dotted.rpartition(".")
        table = value_at(self, path) if "." in path else getattr(self, path)
        return isinstance(table, Section) and table.states(name)

    @property
    def named_estimates(self) -> list[str]:
        """The keys in ``fit.estimate``."""
        keys = []
        for name in self.fit.estimate or ():
            with suppress(ConfigError):  # a fit explains it
                keys.append(full_key(name, type(self)))
        return keys

    def states_or_estimates(self, dotted: str) -> bool:
        """Return whether a dotted key is stated, or is named in ``fit.estimate``."""
        return self.has(dotted) or dotted in self.named_estimates

    def stated(self, *keys: str) -> float:
        """Return the first of these keys that has a value of its own, or ``UNSET``."""
        return next((value_at(self, dotted) for dotted in keys if self.has(dotted)), UNSET)

    def scene(self) -> dict[str, float]:
        """Return what the experiment states of a camera's emissivity, reflected_temperature and air_temperature.

        ``[recording]`` wins over these, and they win over a file's own. One that is not stated is ``UNSET``.
        """
        return {}

    def usual_scene(self) -> dict[str, float]:
        """Return the model's defaults for the same keys.

        They apply to counts if neither the experiment nor the file gives one.
        """
        return {}

    @model_validator(mode="after")
    def _uses_every_key(self) -> Self:
        for dotted in (*_OPTIONAL_KEYS, "fit.window.exclude"):
            if self.has(dotted) and not self.uses(dotted):
                raise ConfigError(f"{dotted} has no meaning in the {self.model} model. Leave it out.")
        return self
