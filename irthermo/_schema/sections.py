"""The building blocks of a schema: sections of keys, and values with a unit and a range."""

import math
import numbers
import os
import re
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainValidator, ValidationInfo
from pydantic_core import CoreSchema, core_schema

from irthermo._core.units import ParsedValue, read_value, scale_of
from irthermo._core.version import FORMAT


def key(default: Any, meaning: str) -> Any:
    """Declare a key of a section, with its default and with its meaning for the manual and for messages."""
    return Field(default, description=meaning)


class Section(BaseModel):
    """One section of an experiment file. It is frozen, holds SI values, and refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    def states(self, name: str) -> bool:
        """Return whether a key has a value of its own, and not only its default."""
        return name in self.model_fields_set

    def stated_text(self, names: Iterable[str]) -> str:
        """Return the stated values of these keys as text, by which a cache can tell whether any has changed."""
        return repr({name: getattr(self, name) for name in sorted(names) if self.states(name)})


class Uncertain(float):
    """A value that was stated with "±"."""

    uncertainty: float


@dataclass(frozen=True)
class Quantity:
    """The unit and range of a numeric key.

    Parameters
    ----------
    unit : str
        The SI unit, such as ``"W s^0.5/(m^2 K)"``. Users may state the key in any multiple of it, and with "±".
    minimum, maximum : float
        The limits of the value, which a fit also keeps to.
    positive : bool
        The value must be above 0, and a fit varies its logarithm.
    usual : (float, float)
        A number with no unit outside this range is refused as a forgotten unit.
    spellings : tuple of str
        The units that such a refusal suggests.
    typical : float
        Where a fit starts if it has nothing better.
    period : float
        For an angle, the period after which it repeats: 2π for a phase, and π for an orientation.
    period_center : float
        The middle of the period in which an estimate of the angle is reported.
    """

    unit: str = ""
    minimum: float = -math.inf
    maximum: float = math.inf
    positive: bool = False
    usual: tuple[float, float] = (-math.inf, math.inf)
    spellings: tuple[str, ...] = ()
    typical: float = 1.0
    period: float = 0.0
    period_center: float = 0.0

    @property
    def limits(self) -> tuple[float, float]:
        return (max(self.minimum, 0.0) if self.positive else self.minimum), self.maximum

    def wrapped(self, value: float, center: float | None = None) -> float:
        """Return an angle within half a period of a centre, by default ``period_center``. Other values stay."""
        if not self.period:
            return value
        return value - self.period * math.floor(
            (value - (self.period_center if center is None else center)) / self.period + 0.5
        )

    def read(self, raw: object) -> float:
        """Return the SI value of what was typed. Raises ValueError with the cause and the remedy."""
        value, uncertainty, bare = self._reading(raw)
        if not (math.isfinite(value) and math.isfinite(uncertainty)):
            raise ValueError("it is not a finite number. Give a number, or leave the key out.")
        unusual = bare and not self.usual[0] <= value <= self.usual[1]
        if unusual and (likely := self._likely_spellings(value)):
            meant = f"{value:g} {self.unit}".strip()
            raise ValueError(f"a bare number is SI, and {meant} looks like a forgotten unit. Write {likely}.")
        self._check_range(value)
        if unusual:
            raise ValueError(f'this is an unusual value. If you mean it, add its unit: "{value:g} {self.unit}".')
        if not uncertainty:
            return value
        stated = Uncertain(value)
        stated.uncertainty = uncertainty
        return stated

    def _reading(self, raw: object) -> ParsedValue:
        if isinstance(raw, str):
            return read_value(raw, self.unit)
        if isinstance(raw, bool) or not isinstance(raw, numbers.Real):
            raise ValueError("it is not a number. Give a number, or a number and its unit in quotes.")
        # Through text, an integer too large for a float becomes infinite and does not raise.
        return ParsedValue(float(str(raw)), getattr(raw, "uncertainty", 0.0))

    def _check_range(self, value: float) -> None:
        if self.positive and value <= 0:
            raise ValueError(f"it must be above {f'0 {self.unit}'.strip()}. Check the value and its unit.")
        if not self.minimum <= value <= self.maximum:
            word, limit = ("least", self.minimum) if value < self.minimum else ("most", self.maximum)
            raise ValueError(f"it must be at {word} {f'{limit:g} {self.unit}'.strip()}. Check the value and its unit.")

    def _likely_spellings(self, number: float) -> str:
        scales = {spelling: scale_of(spelling, self.unit) for spelling in self.spellings}
        low, high = self.usual
        likely = [name for name, scale in scales.items() if low <= number * scale.factor + scale.zero <= high]
        return " or ".join(f'"{number:g} {name}"' for name in likely)

    def __get_pydantic_core_schema__(self, *_: Any) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self.read)


def length(usual_maximum: float, typical: float, *, positive: bool = True) -> Quantity:
    """Return a length that people type in millimetres or micrometres."""
    return Quantity("m", 1e-10 if positive else 0.0, 10.0, positive, (0, usual_maximum), ("um", "mm"), typical)


TEMPERATURE = Quantity("K", 0.0, 1e4, True, (150, 4000), ("degC", "degF"), 293.15)
FRACTION = Quantity("", 0.0, 1.0, usual=(0, 1), spellings=("%",), typical=0.8)
TIME = Quantity("s", -1e10, 1e10)
FREQUENCY = Quantity("Hz", 1e-10, 1e12, True)


def _in_order(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("the first value is above the second. Write [first, last].")
    return pair


def _known_format(number: int) -> int:
    if number != FORMAT:
        raise ValueError(f"this irthermo reads format {FORMAT}. Upgrade it to open a newer file.")
    return number


class OverrideText(str):
    """An override's text, with the folder in which any path in it starts. By default that is the working folder."""

    folder: Path

    def __new__(cls, text: object, folder: Path | None = None) -> "OverrideText":
        typed = super().__new__(cls, text)
        typed.folder = folder or getattr(text, "folder", None) or Path.cwd()
        return typed


# Called with each path that an experiment names, before it is read. It raises ValueError to refuse the path.
path_check: ContextVar[Callable[[Path], None] | None] = ContextVar("path_check", default=None)


def locate(raw: object, info: ValidationInfo) -> Path:
    if not isinstance(raw, str | os.PathLike) or not os.fspath(raw):
        raise ValueError("it is not a path. Give the file's name in quotes.")
    text = os.fspath(raw)
    if re.search(r"[\x00-\x1f]", text):
        raise ValueError("a backslash in double quotes is an escape. Put the path in 'single quotes', or use /.")
    folder = raw.folder if isinstance(raw, OverrideText) else info.context["folder"] if info.context else Path.cwd()
    path = folder / os.path.expanduser(text)  # noqa: PTH111 - Path.expanduser raises on a name like "~$a.csv"
    # A file written on Windows opens elsewhere too.
    if not os.path.lexists(path):
        path = folder / os.path.expanduser(text.replace("\\", "/"))  # noqa: PTH111
    if check := path_check.get():
        check(path)
    return path


InOrder = AfterValidator(_in_order)
Temperature = Annotated[float, TEMPERATURE]
Fraction = Annotated[float, FRACTION]
PositiveFraction = Annotated[float, replace(FRACTION, positive=True)]
Time = Annotated[float, TIME]
Duration = Annotated[float, replace(TIME, minimum=1e-12, positive=True)]
Frequency = Annotated[float, FREQUENCY]
Interval = Annotated[tuple[Time, Time], InOrder]
Format = Annotated[int, Field(strict=True), AfterValidator(_known_format)]
File = Annotated[Path, PlainValidator(locate)]
