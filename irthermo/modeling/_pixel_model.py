"""What a model provides, so that each pixel of a recording can be fitted alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from irthermo._core.arrays import Array
from irthermo._core.errors import Notice


@dataclass(frozen=True)
class PixelValues:
    """The three numbers by which pixels differ. Each is one value, or an array with one for each pixel."""

    size: Any  # the value of the model's one positive key
    loss_rate: Any  # [1/s]
    scale: Any  # of the curve
    peak_rise: Any = 0.0  # which follows from them [K]


@dataclass(frozen=True, kw_only=True)
class PixelModel:
    config: Any  # with all that the pixels share, such as the time of the pulse
    used: Array  # which frames of the survey to fit
    duration: float  # from the start of the heating to the last frame [s]
    curve: Callable[[Any, Array, float, float], Array]  # of a config, the times, the size and the loss rate
    maps: Callable[[Any, PixelValues], Mapping[str, tuple[Array, str]]]  # the values and the unit of each, by name
    sizes: tuple[float, float]  # the lowest and the highest; equal ones hold it
    fits_loss: bool = True
    fits_scale: bool = True
    slopes: bool = False  # whether the baseline does
    diffusivity: float  # about that in the plane, which sets the resolution; NaN if it is not known
    found: Mapping[str, Any] = field(default_factory=dict)
    start_key: str | None = None  # the time of the heating, if the pixels are to refine it together
    method: str
    remarks: Sequence[str] = ()
    warnings: Sequence[Notice] = ()
