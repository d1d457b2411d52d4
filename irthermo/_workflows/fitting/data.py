"""The many forms in which data can be handed over, made into the three that a model takes."""

import os
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from irthermo._config.common import Config
from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError, InputError
from irthermo._core.units import scale_of
from irthermo._io.formats.detection import open_unless_table
from irthermo._io.formats.reader import ArrayReader
from irthermo._io.map_files import holds_maps, kelvin_per_unit, phase_named_like, read_maps
from irthermo._io.recording import Recording
from irthermo._io.settings import RecordingSettings, known_unit, merged
from irthermo._measurement.frames.scene import seen_by
from irthermo._measurement.tables.columns import MeasuredTable
from irthermo._schema.keys import with_values
from irthermo.modeling._model import Data


def resolve_data(config: Config, data: Any) -> tuple[Config, Data]:
    """Return the experiment with any settings that came with the data, and the data in one of a model's three forms."""
    if data is None:
        data = config.recording.path
    if data is None:
        raise ConfigError("recording.path is missing. Name the recording or the measured table there, or with --data.")
    if isinstance(data, str | os.PathLike):
        reader = open_unless_table(Path(data), config.recording)
        if config.recording.phase and not reader:
            raise InputError(f"{data}: this is a table, and recording.phase goes with a map of the amplitude.")
        is_picture = reader and reader.shape[0] == 1 and not reader.map_names and config.uses("recording.phase")
        if is_picture and not config.recording.phase and (phase := phase_named_like(Path(data))):
            config = with_values(config, {"recording.phase": phase})
        if reader and (config.recording.phase or (reader.map_names and config.uses("recording.phase"))):
            return resolve_data(config, read_maps(reader, config.recording))
        return config, seen_by(config, reader) if reader else MeasuredTable(Path(data))
    if isinstance(data, xr.DataArray):
        if data.ndim != 3 or np.iscomplexobj(data) or data.dims[0] in ("frequency", "position"):
            return config, data.to_dataset(name=data.name or "temperature")
        data = recording_of(data, config.recording)
    if isinstance(data, Recording):
        config = with_values(config, {"recording": merged(config.recording, data.settings)})
        return config, seen_by(config, data.reader)
    if isinstance(data, np.ndarray):
        return config, seen_by(config, ArrayReader(data))
    if isinstance(data, xr.Dataset):
        # An amplitude with no known unit is only in proportion to the temperature, as counts are.
        is_relative = holds_maps(data) and not kelvin_per_unit(data["amplitude"])
        return with_values(config, {"recording.unit": "counts", "fit.lock_in": True} if is_relative else {}), data
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        axis = getattr(getattr(data, "index", None), "name", None)  # a DataFrame may have its axis as its index
        return config, MeasuredTable(dict(data.reset_index()) if axis and axis not in data else data)
    raise InputError(f"The data must be a path, a recording, an array or a table, not {type(data).__name__}.")


def time_dimension(array: xr.DataArray) -> Hashable | None:
    return next((name for name in array.dims if str(name).lower() in ("time", "t", "frame")), None)


def recording_of(array: xr.DataArray, stated: RecordingSettings) -> Recording:
    """Return labelled frames as a recording, with the unit and the times that they carry."""
    if (axis := time_dimension(array)) is None:
        raise InputError(f"The array has the dimensions {array.dims}. Name the one that counts the frames time.")
    others = [name for name in array.dims if name != axis]
    if str(others[0]).lower() in ("x", "column"):
        others.reverse()
    reader, own = ArrayReader(array.transpose(axis, *others).to_numpy()), dict[str, Any]()
    if unit := array.attrs.get("units"):
        if not (known := known_unit(unit)):
            raise InputError(f"The array's units are {unit}. Give frames in K, degC, degF or counts.")
        # Counts keep the experiment's calibration. Temperatures need none, whatever the file in recording.path holds.
        if known != "counts":
            own["unit"] = known
        reader.unit = known
    reader.times = _seconds(array[axis])
    if reader.times is not None and not stated.states("start"):
        own["start"] = float(reader.times[0])
    return Recording(reader, with_values(RecordingSettings(), own))


def _seconds(coordinate: xr.DataArray) -> Array | None:
    values, unit = coordinate.to_numpy(), coordinate.attrs.get("units", "")
    if values.dtype.kind in "mM":
        return (values - values[0] if values.dtype.kind == "M" else values) / np.timedelta64(1, "s")
    if (
        unit == "frame"
        or coordinate.name == "frame"
        or (not unit and np.array_equal(values, np.arange(len(values))) and values.dtype.kind == "i")
    ):
        return None
    try:
        return values * scale_of(unit, "s").factor
    except ValueError as error:
        raise InputError(f"The array's {coordinate.name}: {error}") from None
