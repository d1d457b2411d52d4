"""The signal of a detector's table, or the mean of a recording's region."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import InputError
from irthermo._io.recording import Recording
from irthermo._measurement.measurement import Measurement
from irthermo._measurement.tables.columns import ColumnMatch, as_table
from irthermo._measurement.tables.series import read_series
from irthermo._models.flash.observation import Trace
from irthermo._models.flash.schema import FlashConfig
from irthermo.modeling._model import Data

_NAMES = ("signal", "temperature")
LEAST_READINGS = 12


def read_trace(config: FlashConfig, data: Data) -> tuple[Trace, Measurement]:
    if isinstance(data, Recording):
        from irthermo._measurement.frames.region_mean import region_series

        measurement: Measurement = region_series(config, data, "signal")
        # The scale is fitted, so a lamp that is uneven does no harm.
        notices = [item for item in measurement.notices if item.key != "recording.region"]
        measurement, source = replace(measurement, notices=notices), data.name
    else:
        table, units = as_table(data), {"time": "s"} | dict.fromkeys(_NAMES, "")
        measurement, source = read_series(table, config, units, dict.fromkeys(_NAMES, _as_it_stands)), table.name
    measured = measurement.readings.measured
    if measured.sizes["series"] > 1:
        raise InputError(
            f"{source}: the columns {' and '.join(measured['series'].to_numpy())} could each be the signal. "
            'Name one: recording.columns = { "Its heading" = "signal" }.'
        )
    if len(measured) < LEAST_READINGS:
        raise InputError(f"{source}: {len(measured)} readings are too few for a flash curve. Check it, and fit.window.")
    times, values = measured["time"].to_numpy(), measured.to_numpy()[:, 0]
    return Trace(
        times, values, str(measured["unit"].item()), source, isinstance(data, Recording), measurement.notices
    ), measurement


def _as_it_stands(match: ColumnMatch, rows: Array) -> tuple[str, Array, Mapping[str, Array]]:
    """Any unit will do, since the scale and the offset are fitted. The checks of a thermometer do not apply."""
    unit = match.unit or match.column.unit
    return "kelvin" if unit == "K" else unit, np.asarray(match.column.plain()[rows]), {}
