"""A measured table as readings of a model's series."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from irthermo._config.common import Config
from irthermo._core.arrays import Array, noise_of_trace
from irthermo._core.errors import ConfigError, InputError, Notice, from_source, listed, unlikely_setting
from irthermo._measurement.measurement import Measurement
from irthermo._measurement.readings import Readings
from irthermo._measurement.tables.averaging import averaged_where_smooth
from irthermo._measurement.tables.columns import ColumnMatch, MeasuredTable, match_columns
from irthermo._measurement.tables.sensor_faults import is_noisy, outliers
from irthermo._tables.column import Column
from irthermo._tables.text import is_number
from irthermo.imaging._saturation import resting_readings
from irthermo.radiometry._scene import SETTINGS

_LEAST_READINGS = 4
# Keys of [recording] that change the values of frames.
_FOR_FRAMES = ("scale", "offset", *SETTINGS, "export_emissivity", "saturation", "fill")

# Reads a column in a model's own way. It gets the rows that are used, in order along the axis, and gives the SI unit,
# the values in those rows, and which of them are faulty, by the cause.
Special = Callable[[ColumnMatch, Array], tuple[str, Array, Mapping[str, Array]]]


def read_series(
    table: MeasuredTable,
    config: Config,
    units: Mapping[str, str],
    special: Mapping[str, Special] | None = None,
    average: Callable[[Readings], Readings] = averaged_where_smooth,
) -> Measurement:
    """Read the columns that hold a model's series. ``units`` gives each series' SI unit, with the axis first.

    The readings have the coordinates ``series``, the column's heading; ``quantity``, the series that it holds; and its
    ``unit``. ``average`` shortens a long table.
    """
    axis, matches = match_columns(table, config.recording, list(units))
    points = axis.column.in_si(units[axis.name], axis.unit) + config.recording.start
    if units[axis.name] == "s":
        _check_order(axis.column, points)
    rows = np.flatnonzero(config.fit.window.holds(axis.name, points))
    rows = rows[np.argsort(points[rows], kind="stable")]

    unplaced = np.isnan(points) & np.isfinite([match.column.numbers for match in matches]).any(axis=0)
    faults = [*_skipped(axis.column, np.flatnonzero(unplaced), "not a number"), *filter(None, [axis.column.skipped])]
    columns, column_units, clipping = [], [], list[str]()
    for match in matches:
        if special and match.name in special:
            unit, values, faulty = special[match.name](match, rows)
        else:
            unit, values, faulty = _values(match, units[match.name], rows, config)
        for cause, chosen in {"not a number": np.isnan(values), **faulty}.items():
            faults += _skipped(match.column, rows[chosen], cause)
            values = np.where(chosen, np.nan, values)
        # A flux or a rate can jump, and a balance can come to rest.
        if unit in ("K", "kg", "kg/m^2"):
            faults += _skipped(
                match.column, rows[chosen := outliers(values, points[rows])], "far from the readings on either side"
            )
            values = np.where(chosen, np.nan, values)
        if unit == "K":
            clipped, frozen = resting_readings(values)
            clipping += _skipped(match.column, rows[clipped], "where the sensor seems to clip")
            faults += _skipped(match.column, rows[frozen], "repeated with no noise, as by a frozen sensor")
            values = np.where(clipped | frozen, np.nan, values)
        columns.append(values)
        column_units.append(unit)

    usable, unusable = _usable_columns(columns, [match.column.name for match in matches])
    if not usable:
        raise InputError(
            f"{table.name}: no series has {_LEAST_READINGS} values or more to fit. Check the table, and fit.window. "
            f"{' '.join(faults)}".strip()
        )
    used = np.any([np.isfinite(columns[index]) for index in usable], axis=0)
    values = np.column_stack([columns[index][used] for index in usable])
    del columns  # a long table is not held twice
    measured = xr.DataArray(
        values,
        dims=(axis.name, "series"),
        coords={
            axis.name: (axis.name, points[rows[used]], {"units": units[axis.name]}),
            "series": [matches[index].column.name for index in usable],
            "quantity": ("series", [matches[index].name for index in usable]),
            "unit": ("series", [column_units[index] for index in usable]),
        },
    )
    rounding = np.array([_rounding(column[np.isfinite(column)]) for column in values.T])
    noise = np.maximum([noise_of_trace(column) for column in values.T], rounding)
    read_as = zip([axis, *matches], [units[axis.name], *column_units], strict=True)
    unit_warnings = [
        unit_warning for match, unit in read_as if not match.unit and (unit_warning := match.column.unit_warning(unit))
    ]
    remarks = {
        "missing-values": [*faults, *unusable],
        "saturated": clipping,
        "timing": _repeated_times(axis.column, points) if units[axis.name] == "s" else [],
    }
    notices = [Notice(code, f"{table.name}: {' '.join(said)}") for code, said in remarks.items() if said]
    if unit_warnings:
        notices.append(unlikely_setting("recording.columns", f"{table.name}: {' '.join(unit_warnings)}"))
    notices += [from_source(table.name, notice) for notice in _unused(config, axis, units[axis.name])]
    # A phase that spans more than a turn has been unwrapped, and is compared as it is.
    is_phase = np.equal(measured["unit"].to_numpy(), "rad") & (
        np.nanmax(values, 0) - np.nanmin(values, 0) < 2.01 * np.pi
    )
    readings = average(Readings(measured, noise, rounding, period=2 * np.pi * is_phase))
    return Measurement(readings=readings, notices=notices, files=table.paths)


def without_readings(readings: Readings, faulty: Array, cause: str) -> tuple[Readings, list[Notice]]:
    """Leave out the readings that a model cannot predict. ``faulty`` is shaped like them, or like one column."""
    faulty = faulty.reshape(len(readings.values), -1) & readings.present
    if not faulty.any():
        return readings, []
    axis = readings.axis
    first, last = axis.to_numpy()[faulty.any(axis=1)][[0, -1]]
    span = f"{first:g} to {last:g}" if last > first else f"{first:g}"
    where = f"{axis.name} {span} {axis.attrs['units']}"
    left = readings.present & ~faulty
    columns = left.sum(axis=0) >= _LEAST_READINGS
    if not columns.any():
        raise ConfigError(f"the readings at {where} {cause}, and too few are left to fit. Check recording.start.")
    rows = left[:, columns].any(axis=1)
    kept = replace(
        readings,
        measured=readings.measured.where(left)[rows, columns],
        noise=readings.noise[rows][:, columns],
        least_noise=np.broadcast_to(readings.least_noise, len(columns))[columns],
        period=np.broadcast_to(readings.period, len(columns))[columns],
    )
    return kept, [Notice("missing-values", f"The readings at {where} {cause}, and are skipped.")]


def join_readings(parts: Sequence[Readings]) -> Readings:
    """Return the series of several instruments side by side. Each keeps its own noise, and rows of its own."""
    axis = parts[0].measured.dims[0]
    shape = np.sum([part.values.shape for part in parts], axis=0)
    values, noise, row, column = np.full(shape, np.nan), np.empty(shape), 0, 0
    for part in parts:
        rows, columns = slice(row, row + len(part.values)), slice(column, column + part.values.shape[1])
        noise[:, columns] = np.median(part.noise, axis=0)
        values[rows, columns], noise[rows, columns], row, column = part.values, part.noise, rows.stop, columns.stop

    def chained(name: object) -> Array:
        return np.concatenate([part.measured[name].to_numpy() for part in parts])

    names = chained("series").tolist()
    coordinates: dict[Hashable, object] = {
        axis: (axis, chained(axis), parts[0].measured[axis].attrs),
        "series": [f"{name} ({place + 1})" if name in names[:place] else name for place, name in enumerate(names)],
        **{name: ("series", chained(name)) for name in ("quantity", "unit")},
    }
    order = np.argsort(chained(axis), kind="stable")
    least = np.concatenate([np.broadcast_to(part.least_noise, part.values.shape[1]) for part in parts])
    return Readings(xr.DataArray(values, coordinates, (axis, "series"))[order], noise[order], least)


def _repeated_times(column: Column, times: Array) -> list[str]:
    repeats = np.flatnonzero(np.diff(times) == 0) + 1
    if len(repeats) < max(3, 0.1 * len(times)):
        return []
    return [
        f"In {column.name}, {len(repeats)} rows repeat the time above them, the first on line "
        f"{column.lines[repeats[0]]}. If the stamps are coarser than the readings, save them with more digits."
    ]


def _unused(config: Config, axis: ColumnMatch, unit: str) -> list[Notice]:
    """Warn of keys that apply only to frames.

    They are not refused, since the experiment may also serve a camera's file.
    """
    counted = not axis.unit_for(unit) and axis.column.name.casefold() != axis.name  # such as the numbers of frames
    names = (*_FOR_FRAMES, "frame_rate", "times", "pixel_size") if counted else _FOR_FRAMES
    keys = [f"recording.{name}" for name in names if config.recording.states(name)]
    if not keys or config.recording.table:
        return []
    message = (
        f"a table is used as it is, so it is not corrected by {listed(keys)}. Correct its values, if they need it."
    )
    return [unlikely_setting(keys[0], message)]


def _skipped(column: Column, rows: Array, cause: str) -> Iterator[str]:
    """Yield a sentence that names the lines of these rows, if there are any."""
    if not rows.size:
        return
    rows = np.sort(rows)
    runs = np.split(np.asarray(column.lines)[rows], np.flatnonzero(np.diff(rows) > 1) + 1)
    lines = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:5])
    cell = column.cells[rows[0]][:20] or "an empty cell"
    if rows.size == 1:
        yield f"In {column.name}, line {lines} is skipped: {cell} is {cause}."
    else:
        more = ", ..." if len(runs) > 5 else ""
        yield f"In {column.name}, lines {lines}{more} are skipped: {cell}, the first of {rows.size}, is {cause}."


def _usable_columns(columns: Sequence[Array], names: Sequence[str]) -> tuple[list[int], list[str]]:
    """Return the columns that can be fitted, and what to say of the others."""
    enough = [index for index, column in enumerate(columns) if np.isfinite(column).sum() >= _LEAST_READINGS]
    changing = [index for index in enough if np.nanmax(columns[index]) > np.nanmin(columns[index])]
    short = [name for index, name in enumerate(names) if index not in enough]
    remarks = [f"That leaves too little of {', '.join(short)} to use."] if short else []
    # A column that never changes has no noise by which to weigh it. Beside noisy ones, it is a dead sensor.
    stuck = [names[index] for index in enough if index not in changing]
    if stuck and any(is_noisy(columns[index]) for index in changing):
        remarks.append(f"The readings of {', '.join(stuck)} never change, and are left out.")
    return changing or enough, remarks


def _rounding(values: Array) -> float:
    """Return the error of a logger's last digit. It lasts from row to row, so successive differences miss it."""
    levels = np.unique(values)
    step = np.diff(levels).min() if 1 < len(levels) < 0.8 * len(values) else 0.0
    return max(step / np.sqrt(12), 1e-9 * np.abs(levels).max(), 1e-100)


def _check_order(column: Column, points: Array) -> None:
    """Refuse a time that turns back, which means two runs in one table, or a clock that was misread."""
    rows = np.flatnonzero(np.isfinite(points))
    steps = np.diff(points[rows])
    against = np.flatnonzero(steps * np.sign(np.sign(steps).sum() + 0.5) < 0)
    if against.size:
        row = rows[against[0] + 1]
        raise InputError(
            f"{column.source}, line {column.lines[row]}: {column.name} turns back to {column.cells[row]}. "
            "Keep one run in a table, with its rows in order."
        )


def _values(match: ColumnMatch, unit: str, rows: Array, config: Config) -> tuple[str, Array, Mapping[str, Array]]:
    column = match.column
    values = column.in_si(unit, match.unit)[rows]
    if unit != "K" or not np.isfinite(values).any():
        return unit, values, {}
    if np.nanmin(values) == np.nanmax(values) and not 150 <= np.nanmin(values) <= 5000:
        return unit, values, {"in every row, as from a dead sensor": np.isfinite(values)}
    # recording.unit may be meant for a camera's file, so it is neither applied to a table nor passed over.
    bare = not match.unit_for(unit) and any(map(is_number, column.cells))
    if bare and (np.nanquantile(values, 0.05) < 150 or config.recording.unit in ("degC", "degF")):
        raise InputError(
            f"{column.source}: column {column.name} states no unit, and its {np.nanmin(values):g} may not be kelvin. "
            f"Put the unit in its heading, {column.name} (degC) or (K), or in recording.columns."
        )
    impossible = rows[(values <= 0) | (values > 5000)]
    if impossible.size:
        row = impossible.min()
        raise InputError(
            f"{column.source}, line {column.lines[row]}: {column.cells[row]} in column {column.name} "
            "is not a possible temperature. If it marks a failed reading, empty the cell."
        )
    return unit, values, {}
