"""The ``[recording]`` table."""

import re
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from irthermo._core.degree_signs import with_degree_signs
from irthermo._core.units import read_value
from irthermo._core.unset import UNSET
from irthermo._schema.keys import with_values
from irthermo._schema.sections import (
    File,
    Fraction,
    InOrder,
    PositiveFraction,
    Quantity,
    Section,
    Temperature,
    Time,
    key,
    length,
)

_SPELLINGS = {
    **dict.fromkeys(["k", "kelvin"], "K"),
    **dict.fromkeys(["c", "℃", "celsius"], "degC"),
    **dict.fromkeys(["f", "℉", "fahrenheit"], "degF"),
    **dict.fromkeys(["count", "counts", "dl", "adu"], "counts"),
    "ck": "cK",
}
_OTHER_QUANTITY = re.compile(
    r"(?i:amplitud|phase|\bfase|radian|differen|delta|complex|imaginary)|\bmK\b|\bW[/ ]|^(°|deg|degrees?|rad)$"
)


def known_unit(text: object) -> str | None:
    """Return the name that we use for a recording's unit, however it was spelt."""
    spelling = re.sub(r"^(°|º|deg(rees?)?)(?=.)", "", re.sub(r"[ _]", "", with_degree_signs(str(text))).lower())
    return _SPELLINGS.get(spelling)


def names_other_quantity(text: str) -> bool:
    """Return whether the name or unit of a file's values is that of an amplitude, a phase, a
    difference or a radiance.
    """
    return bool(_OTHER_QUANTITY.search(text))


def _increasing(times: tuple[float, ...]) -> tuple[float, ...]:
    if sorted(set(times)) != list(times):
        raise ValueError("each time must be later than the one before. Put them in order.")
    return times


def _or_filename(raw: object, as_list: ValidatorFunctionWrapHandler) -> Any:
    if not isinstance(raw, str):
        return as_list(raw)
    if raw.strip().lower() != "filename":
        raise ValueError('give a list of times, or "filename".')
    return "filename"


def _noise(raw: object, as_number: ValidatorFunctionWrapHandler) -> Any:
    """Read one difference of temperature, or else a table by series, whose units only the model knows."""
    if isinstance(raw, dict):
        return raw
    if isinstance(raw, str):
        raw = f"{read_value(raw, 'K', difference=True).value!r} K"
    return as_number(raw)


def _a_band(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        raise ValueError('give the shortest wavelength and then the longest, such as ["8 um", "14 um"].')
    return ends


def _axes(order: str) -> str:
    if sorted(order.upper()) != ["T", "X", "Y"]:
        raise ValueError('give T, Y and X once each, such as "YXT".')
    return order.upper()


def _an_encoding(name: str) -> str:
    try:
        "".encode(name)
    except (LookupError, ValueError):
        raise ValueError('it is not a known encoding. Give a name such as "cp1251", "gbk" or "utf-16-le".') from None
    return name


def _not_zero(scale: float) -> float:
    if scale == 0:
        raise ValueError("it must not be zero.")
    return scale


Unit = Annotated[Literal["K", "degC", "degF", "cK", "counts"], BeforeValidator(lambda text: known_unit(text) or text)]
Number = Annotated[float, Quantity()]
Place = Annotated[float, Quantity("m", -10, 10, False, (-0.99, 0.99), ("mm",), 0.01)]
Span = Annotated[tuple[Annotated[int, Field(ge=0)], Annotated[int, Field(ge=0)]], InOrder]
Region = tuple[Span, Span]
Side = Annotated[int, Field(strict=True, ge=4, le=4096)]
Wavelength = Annotated[float, Quantity("m", 5e-7, 1e-4, True, (5e-7, 1e-4), ("um", "nm"), 1e-5)]
# A union would put the name of its branch into every message, so these two validate as their commoner form.
_AS_IT_IS = PlainSerializer(lambda value: value)
if TYPE_CHECKING:
    Times = tuple[float, ...] | Literal["filename"]
    Noise = float | dict[str, Any]
else:
    Times = Annotated[tuple[Time, ...], AfterValidator(_increasing), WrapValidator(_or_filename), _AS_IT_IS]
    Noise = Annotated[float, Quantity("K", 0, 100, typical=0.025), WrapValidator(_noise), _AS_IT_IS]


class RecordingSettings(Section):
    """Where the measurement is, and what its file leaves open."""

    path: File | None = key(None, "The recording, or a measured table")
    phase: File | None = key(None, "The phase map, if `path` is the amplitude map of a lock-in measurement")
    unit: Unit | None = key(None, "What the stored values are, if the file does not say")
    scale: Annotated[Number, AfterValidator(_not_zero)] = key(
        1.0, "The factor on the stored values, which is applied first: value = stored × scale + offset"
    )
    offset: Number = key(0.0, "The number that is added to the stored values after `scale`")
    encoding: Annotated[str, AfterValidator(_an_encoding)] | None = key(
        None,
        'The encoding of a text file that is in neither Unicode nor Windows\' Western code page, such as `"cp1251"`',
    )
    dataset: str | None = key(None, "Which array of a `.mat`, HDF5 or NetCDF file, when it has several")
    axes: Annotated[str, AfterValidator(_axes)] = key(
        "TYX", 'The order of time, rows and columns in an array. In a `.mat` file the default is `"YXT"`'
    )
    frame_rate: Annotated[float, Quantity("Hz", 1e-9, 1e9, True)] = key(
        UNSET, "Frames a second, if the file has no timing. It wins over the file's"
    )
    times: Times | None = key(
        None, 'The time of each frame, in place of `frame_rate`; or `"filename"`, for seconds in the files\' names'
    )
    start: Time = key(0.0, "Added to the times: the first frame's time, or a fiber's first pixel's position")
    calibration: File | None = key(None, "For counts: a camera file's path, or its name in `calibration/`")
    emissivity: PositiveFraction = key(
        UNSET,
        "The emissivity in the camera's band. Default for counts: the sample's, then the file's. "
        "Temperatures need `band` too",
    )
    reflected_temperature: Temperature = key(
        UNSET, "The temperature of what the sample reflects. Default: that of the walls, or else the file's value"
    )
    air_temperature: Temperature = key(
        UNSET, "For counts: the temperature of the air on the way. Default: the experiment's, then the file's"
    )
    distance: Annotated[float, Quantity("m", 0, 1e4, usual=(0, 50), spellings=("mm", "cm"))] = key(
        UNSET, "For counts: the path through air. Default: the file's, else 0"
    )
    humidity: Fraction = key(UNSET, "For counts: the air's relative humidity. Default: the file's, else 50 %")
    window_transmission: PositiveFraction = key(
        UNSET, "For counts: the transmission of a window before the lens. Default: the file's, else no window"
    )
    window_temperature: Temperature = key(
        UNSET, "For counts: that window's temperature. Default: the file's, else the air's"
    )
    band: Annotated[tuple[Wavelength, Wavelength], AfterValidator(_a_band)] | None = key(
        None, 'For a file of temperatures: the camera\'s wavelengths, such as `["8 um", "14 um"]`'
    )
    export_emissivity: PositiveFraction = key(1.0, "The emissivity that a file of temperatures was exported with")
    saturation: Temperature = key(UNSET, "The temperature at which the camera clips. Default: the file's, or found")
    pixel_size: Annotated[float, length(0.02, 2e-4)] = key(UNSET, "The width of one pixel on the sample")
    center: tuple[Number, Number] | None = key(
        None, "The spot's `[row, column]`; pixel centres are whole numbers. Default: found"
    )
    marks: tuple[tuple[Number, Number, Place, Place], ...] = key(
        (),
        "`[[row, column, x, y], ...]` on the sample, in place of `pixel_size`. Two give the scale; four remove a tilt",
    )
    camera_side: Literal["front", "back"] = key("front", "The face that the camera sees; the lit one is the front")
    response_time: Annotated[float, Quantity("s", 0, 1e4, usual=(0, 5), spellings=("ms",), typical=0.01)] = key(
        0.0, "The time constant of the detector: some 10 ms for a bolometer"
    )
    radius: Annotated[float, length(0.3, 1e-3, positive=False)] = key(
        UNSET, "The radius of the part of a flashed face that is seen. Default: all of a disc, or else its centre"
    )
    fill: PositiveFraction = key(1.0, "The share of the region's width that the fiber fills")
    region: Region | None = key(
        None, "The region of interest, as `[[first row, last row], [first column, last column]]`. Default: all"
    )
    exclude: tuple[Region, ...] = key((), "A list of such regions to leave out")
    columns: dict[str, str] = key(
        {},
        "For a table: which series each column holds, by heading or by number from 1: "
        '`{ 1 = "time", T1 = "center (degC)" }`. Default: by name',
    )
    table: File | None = key(None, "A table that was measured together with the frames, such as a balance log")
    shape: tuple[Side, Side] = key(
        (120, 160),
        "`[rows, columns]` of a log with a frame in each row; or of a planned camera, by default `[120, 160]`",
    )
    noise: Noise = key(
        0.025,
        'The noise (NETD) of a planned camera; or that of each series of a planned table, `{ surface_top = "0.3 K" }`',
    )
    seed: Annotated[int, Field(strict=True, ge=0)] = key(0, "The seed of the noise in a simulated recording")


# Keys that only make sense together, and so come all from one place.
_GROUPS = (("unit", "scale", "offset", "calibration"), ("frame_rate", "times"))


def merged(weaker: RecordingSettings, stronger: RecordingSettings) -> RecordingSettings:
    names = set(stronger.model_fields_set)
    values = {name: getattr(weaker, name) for name in weaker.model_fields_set}
    for group in _GROUPS:
        if names.intersection(group):
            values = {name: value for name, value in values.items() if name not in group}
    return with_values(RecordingSettings(), values | {name: getattr(stronger, name) for name in names})
