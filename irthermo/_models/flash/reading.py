"""The signal of a detector's table, or the mean of a recording's region."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import FitError, InputError, Notice
from irthermo._io.recording import Recording
from irthermo._measurement.measurement import Measurement
from irthermo._measurement.tables.averaging import averaged_evenly
from irthermo._measurement.tables.columns import ColumnMatch, as_table
from irthermo._measurement.tables.series import read_series
from irthermo._models.flash.observation import Trace
from irthermo._models.flash.schema import FlashConfig
from irthermo.imaging._saturation import resting_readings
from irthermo.modeling._model import Data

_NAMES = ("signal", "temperature")
LEAST_READINGS, _MOST_READINGS = 12, 30_000


def read_trace(config: FlashConfig, data: Data) -> tuple[Trace, Measurement]:
    if isinstance(data, Recording):
        from irthermo._measurement.frames.region_mean import region_series

        measurement: Measurement = region_series(config, data, "signal", takes_counts=True)
        # The scale is fitted, so a lamp that is uneven does no harm.
        notices = [item for item in measurement.notices if item.key != "recording.region"]
        measurement, source = replace(measurement, notices=notices), data.name
    else:
        table, units = as_table(data), {"time": "s"} | dict.fromkeys(_NAMES, "")
        special, average = dict.fromkeys(_NAMES, _as_it_stands), partial(averaged_evenly, most=_MOST_READINGS)
        measurement, source = read_series(table, config, units, special, average), table.name
    measured = measurement.readings.measured
    if measured.sizes["series"] > 1:
        raise InputError(
            f"{source}: the columns {' and '.join(measured['series'].to_numpy())} could each be the signal. "
            'Name one: recording.columns = { "Its heading" = "signal" }.'
        )
    if len(measured) < LEAST_READINGS:
        raise InputError(f"{source}: {len(measured)} readings are too few for a flash curve. Check it, and fit.window.")
    times, values = measured["time"].to_numpy(), measured.to_numpy()[:, 0]
    trace = Trace(times, values, str(measured["unit"].item()), source, isinstance(data, Recording), measurement.notices)
    rounding = float(np.max(measurement.readings.least_noise))
    return _without_clipping(replace(trace, rounding=rounding)), measurement


def _without_clipping(trace: Trace) -> Trace:
    """Leave out the time in which the detector rests at the end of its range. A clipped spike is left out anyway."""
    clipped = resting_readings(10 * (trace.values - trace.values.min()) / (np.ptp(trace.values) or 1))[0]
    clipped &= np.abs(trace.values - np.median(trace.values[:5])) > 0.5 * np.ptp(trace.values)
    if not clipped.any():
        return trace
    first, last = trace.times[clipped][[0, -1]]
    kept = trace.part((trace.times < first) | (trace.times > last))
    message = f"{trace.source}: the signal rests at the end of the detector's range from {first:.4g} to {last:.4g} s"
    if (kept.times > last).sum() < LEAST_READINGS:
        raise FitError(f"{message}, so the height of the rise is not known. Lower the gain.", "saturated")
    if last - first < 0.01 * np.ptp(trace.times):
        return kept
    notice = Notice("saturated", f"{message}, and those readings are left out. Lower the gain.")
    return replace(kept, notices=[*trace.notices, notice])


def _as_it_stands(match: ColumnMatch, rows: Array) -> tuple[str, Array, Mapping[str, Array]]:
    """Any unit will do, since the scale and the offset are fitted. The checks of a thermometer do not apply."""
    unit = match.unit or match.column.unit
    return "kelvin" if unit == "K" else unit, np.asarray(match.column.plain()[rows]), {}
