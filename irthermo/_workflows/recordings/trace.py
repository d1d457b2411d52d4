"""Temperature against time at several places of a recording."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from irthermo._core.errors import InputError, warn_caller
from irthermo._core.files import PathLike, writing_file
from irthermo._core.progress import shown_in_notebooks
from irthermo._core.version import FORMAT
from irthermo._io.recording import Recording
from irthermo._io.traces import box_at, traces_of
from irthermo._report.csv_files import write_table
from irthermo._report.saving import write_netcdf
from irthermo._report.text import with_unit
from irthermo._workflows.recordings.opening import as_recording


@shown_in_notebooks
def trace(
    recording: PathLike | Recording,
    *,
    points: Sequence[Sequence[int]] = (),
    regions: Sequence[Sequence[Sequence[int]]] = (),
    lines: Sequence[Sequence[Sequence[float]]] = (),
    out: PathLike | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Return the temperature against time at several places, for which the frames are read only once.

    Parameters
    ----------
    recording : path or Recording
    points : list of (row, column)
        Single pixels, counted from 0.
    regions : list of [[first row, last row], [first column, last column]]
        Boxes, which include their last row and column. With no place at all, ``recording.region`` or the whole frame.
    lines : list of ((row, column), (row, column))
        Each is interpolated linearly, at places that are at most a pixel apart.
    out : path, optional
        A .csv or .nc file to write.
    **settings
        Keys of ``[recording]``, as for ``open_recording``.

    Returns
    -------
    xarray.Dataset
        ``point_1``; ``region_1_mean``, ``region_1_minimum``, ``region_1_maximum`` and ``region_1_std``; ``line_1`` on
        (time, ``line_1_distance``); and so on. The attribute ``place`` of each says where it is.
    """
    if out and Path(out).suffix.lower() not in (".csv", ".nc"):
        raise InputError(f"{out}: traces cannot be written with this ending. Use .csv or .nc.")
    opened = as_recording(recording, settings)
    if not (len(points) or len(regions) or len(lines)):
        regions = [opened.region]
    statistics, profiles = traces_of(opened, [*(box_at(opened, point) for point in points), *regions], lines)
    variables = {}
    for number, (point, values) in enumerate(zip(points, statistics, strict=False), 1):
        variables[f"point_{number}"] = values["mean"].assign_attrs(place="row {:g} column {:g}".format(*point))
    for number, (region, values) in enumerate(zip(regions, statistics[len(points) :], strict=True), 1):
        place = "rows {:g} to {:g} columns {:g} to {:g}".format(*np.ravel(region))
        variables |= {f"region_{number}_{name}": values[name].assign_attrs(place=place) for name in values}
    for number, (line, profile) in enumerate(zip(lines, profiles, strict=True), 1):
        place = "row {:g} column {:g} to row {:g} column {:g}".format(*np.ravel(line))
        own_names = {name: f"line_{number}_{name}" for name in ("distance", "row", "column")}
        variables[f"line_{number}"] = profile.rename(own_names).assign_attrs(place=place)
    traces = xr.Dataset(variables, attrs={"format": FORMAT})
    if out:
        with writing_file(Path(out), opened.paths) as scratch:
            (write_netcdf if scratch.suffix.lower() == ".nc" else _write_csv)(scratch, traces)
    warn_caller(opened.warnings)
    return traces


def _write_csv(path: Path, traces: xr.Dataset) -> None:
    """Write a row for each frame. A line has a column for each distance."""
    headings = [with_unit("time", traces["time"].attrs["units"])]
    for name, values in traces.data_vars.items():
        labels = [f"{name} at {values.attrs['place']}"]
        if values.ndim == 2:
            distance = values[values.dims[1]]
            labels = [f"{name} at {place:.6g} {distance.attrs['units']}" for place in distance.to_numpy()]
        headings += [with_unit(label, values.attrs["units"]) for label in labels]
    write_table(path, headings, np.column_stack([traces["time"], *traces.data_vars.values()]))
