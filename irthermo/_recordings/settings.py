"""The ``[recording]`` table."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from irthermo._core.schema import (
    UNSET,
    File,
    InOrder,
    PositiveFraction,
    Quantity,
    Table,
    Temperature,
    Time,
    key,
    length,
)

_SPELLINGS = {
    **dict.fromkeys(["k", "kelvin"], "K"),
    **dict.fromkeys(["c", "°c", "℃", "degc", "celsius"], "degC"),
    **dict.fromkeys(["f", "°f", "℉", "degf", "fahrenheit"], "degF"),
    **dict.fromkeys(["count", "counts"], "counts"),
    "ck": "cK",
}


def known_unit(text: object) -> str | None:
    """The name that we use for a recording's unit, however it was spelt."""
    return _SPELLINGS.get(str(text).replace(" ", "").lower())


def _increasing(times: tuple[float, ...]) -> tuple[float, ...]:
    if sorted(set(times)) != list(times):
        raise ValueError("each time must be later than the one before. Put them in order.")
    return times


def _axes(order: str) -> str:
    if sorted(order.upper()) != ["T", "X", "Y"]:
        raise ValueError('give T, Y and X once each, such as "YXT".')
    return order.upper()


def _not_zero(scale: float) -> float:
    if scale == 0:
        raise ValueError("it must not be zero.")
    return scale


Unit = Annotated[Literal["K", "degC", "degF", "cK", "counts"], BeforeValidator(lambda text: known_unit(text) or text)]
Number = Annotated[float, Quantity()]
Span = Annotated[tuple[Annotated[int, Field(ge=0)], Annotated[int, Field(ge=0)]], InOrder]
Region = tuple[Span, Span]


class RecordingSettings(Table):
    """Where the measurement is, and what its file leaves open."""

    path: File | None = key(None, "The recording, or a measured table")
    unit: Unit | None = key(None, "What the stored values are, if the file does not say")
    scale: Annotated[Number, AfterValidator(_not_zero)] = key(1.0, "Applied first: value = stored × scale + offset")
    offset: Number = key(0.0, "See `scale`")
    axes: Annotated[str, AfterValidator(_axes)] = key("TYX", "The order of time, rows and columns in a `.npy` file")
    frame_rate: Annotated[float, Quantity("Hz", 1e-9, 1e9, True)] = key(
        UNSET, "Frames a second, if the file has no timing. It wins over the file's"
    )
    times: Annotated[tuple[Time, ...], AfterValidator(_increasing)] | None = key(
        None, "The time of each frame, in place of `frame_rate`"
    )
    start: Time = key(0.0, "Added to the times: the first frame's time on the model's clock")
    calibration: File | None = key(None, "For counts: a camera file's path, or its name in `calibration/`")
    emissivity: PositiveFraction = key(UNSET, "For counts, in the camera's band. Default: the sample's, else 1")
    reflected_temperature: Temperature = key(UNSET, "For counts. Default: the walls', else 293.15 K")
    saturation: Temperature = key(UNSET, "The temperature at which the camera clips. Default: found")
    pixel_size: Annotated[float, length(0.02, 2e-4)] = key(UNSET, "The width of one pixel on the sample")
    center: tuple[Number, Number] | None = key(
        None, "The spot's `[row, column]`; pixel centres are whole numbers. Default: found"
    )
    region: Region | None = key(None, "`[[first row, last row], [first column, last column]]` to use. Default: all")
    exclude: tuple[Region, ...] = key((), "A list of such regions to leave out")
    columns: dict[str, str] = key(
        {}, 'For a table: which series each column holds, `{ T1 = "center (degC)" }`. Default: by name'
    )
