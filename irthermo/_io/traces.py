"""Temperature against time, at points, in boxes and along lines."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError
from irthermo._core.unset import given
from irthermo._io.recording_checks import require_kelvin
from irthermo.imaging._homography import Projection, projection_from_marks
from irthermo.imaging._tracing import STATISTICS, at_places, in_box, line_places

if TYPE_CHECKING:
    import xarray as xr

    from irthermo._io.recording import Recording

_MOST_VALUES = 50_000_000  # along the lines of one call


def traces_of(
    recording: "Recording", boxes: Sequence[Any], lines: Sequence[Any]
) -> tuple[list["xr.Dataset"], list["xr.DataArray"]]:
    """Read the frames once, for the statistics of each box and the values along each line."""
    import xarray as xr

    if recording.settings.unit != "counts":
        require_kelvin(recording)
    boxes = [_checked_box(recording, box) for box in boxes]
    places = [line_places(*_checked_line(recording, line)) for line in lines]
    if len(recording) * sum(item.shape[1] for item in places) > _MOST_VALUES:
        raise recording.reader.refusal(f"the lines would hold over {_MOST_VALUES:,} values. Use shorter or fewer ones.")
    parts = [
        [*(in_box(chunk, box) for box in boxes), *(at_places(chunk, item) for item in places)]
        for chunk in recording.chunks("Tracing")
    ]
    values = [np.concatenate(part) for part in zip(*parts, strict=True)]
    time, unit = {"time": time_coordinate(recording)}, {"units": recording.unit}
    statistics = [
        xr.Dataset({name: ("time", column, unit) for name, column in zip(STATISTICS, table.T, strict=True)}, time)
        for table in values[: len(boxes)]
    ]
    profiles = []
    for table, item in zip(values[len(boxes) :], places, strict=True):
        distance, distance_unit = distances_along(recording, item)
        along = {"distance": ("distance", distance, {"units": distance_unit})}
        along |= {"row": ("distance", item[0], {}), "column": ("distance", item[1], {})}
        name = "temperature" if recording.unit == "K" else "counts"
        profiles.append(xr.DataArray(table, time | along, ("time", "distance"), name, unit))
    return statistics, profiles


def time_coordinate(recording: "Recording") -> tuple[str, Array, dict[str, str]]:
    """Return the times as xarray takes them. With no timing, they count the frames."""
    if recording.times is None:
        return "time", np.arange(len(recording)), {"units": "frame"}
    return "time", recording.times.copy(), {"units": "s"}


def distances_along(recording: "Recording", places: Array) -> tuple[Array, str]:
    """Return the distance of each place from the first, and its unit: "m" if the scale is known, or else "pixel"."""
    settings = recording.settings
    try:
        projection = projection_from_marks(settings.marks) if settings.marks else Projection(settings.pixel_size)
    except ConfigError as fault:
        raise recording.reader.refusal(str(fault)) from None
    distances = np.abs(projection.locate(*places) - projection.locate(*places[:, 0]))
    return (distances * projection.pixel_size, "m") if given(projection.pixel_size) else (distances, "pixel")


def box_at(recording: "Recording", point: Any) -> list[list[int]]:
    """Return the box that holds only the pixel at (row, column)."""
    row, column = _numbers(recording, point, (2,), "a point is (row, column)").round().astype(int).tolist()
    _check_inside(recording, f"the point ({row}, {column})", [row], [column])
    return [[row, row], [column, column]]


def _checked_box(recording: "Recording", box: Any) -> list[list[int]]:
    form = "a region is [[first row, last row], [first column, last column]], in whole pixels"
    ends = _numbers(recording, box, (2, 2), form)
    if (ends % 1).any() or (ends[:, 0] > ends[:, 1]).any():
        raise recording.reader.refusal(f"{form}, and {box} is not.")
    _check_inside(recording, f"the region {ends.astype(int).tolist()}", *ends)
    return ends.astype(int).tolist()


def _checked_line(recording: "Recording", line: Any) -> Array:
    ends = _numbers(recording, line, (2, 2), "a line runs from one (row, column) to another")
    _check_inside(recording, "the line from ({:g}, {:g}) to ({:g}, {:g})".format(*ends.ravel()), *ends.T)
    return ends


def _numbers(recording: "Recording", given: Any, shape: tuple[int, ...], form: str) -> Array:
    try:
        numbers = np.array(given, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.shape != shape or not (np.abs(numbers) < 1e9).all():
        raise recording.reader.refusal(f"{form}, and {given} is not.")
    return numbers


def _check_inside(recording: "Recording", what: str, rows: Any, columns: Any) -> None:
    _, height, width = recording.shape
    if min(*rows, *columns) < 0 or max(rows) > height - 1 or max(columns) > width - 1:
        raise recording.reader.refusal(
            f"{what} is not within the frames, whose rows run from 0 to {height - 1} and columns from 0 to "
            f"{width - 1}. Give the row first."
        )
