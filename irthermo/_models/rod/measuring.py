"""Which kind of measurement the data are: a wave, a step or a steady profile."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from irthermo import FitError, InputError, Recording, imaging
from irthermo._models.rod.observation import Places, RodObservation
from irthermo._models.rod.parameters import Array
from irthermo._models.rod.profile import both_sides, rough_radius, source_pixel, window
from irthermo._models.rod.schema import RodConfig
from irthermo._models.rod.steady import SteadyObservation, steady_of
from irthermo._models.rod.steps import StepObservation, step_of
from irthermo._models.rod.waves import WaveObservation, wave_of_map, wave_of_probes, with_aliased_harmonic
from irthermo.modeling import (
    UNSET,
    ConfigError,
    MeasuredTable,
    Unknown,
    check_resolved,
    observe_table,
    require,
    strip_means,
    wave_map,
)

_SETTLED_CYCLES = 4.5  # a wave from rest with fewer is fitted in time
_MOST_PLACES = 16  # into which a camera's pixels are joined for a step

_MOST_ROWS, _ROWS_PER_CYCLE = 20_000, 32


def observed(
    config: RodConfig, data: Recording | MeasuredTable | xr.Dataset, unknowns: Sequence[Unknown]
) -> RodObservation:
    is_map = isinstance(data, xr.Dataset) and "phase" in data and data["phase"].ndim == 2
    if not isinstance(data, Recording) and not is_map:
        return started(_from_table(config, data), unknowns)
    require(config, ["recording.pixel_size"], " for frames and maps")
    if isinstance(data, Recording) and not _is_periodic(config):
        means, notices = strip_means(data, config)
        if not _found_wave(config, data.name, means["time"].to_numpy(), means.to_numpy()):
            return started(replace(from_strip(config, data.name, means), warnings=notices), unknowns)
    assert not isinstance(data, MeasuredTable)
    wave = wave_map(data, config, 1 / config.source.wave.period if config.source.wave else UNSET)
    observation = wave_of_map(config, wave).with_start(unknowns, 0.3 * wave.frequency)
    size, diffusivity = config.recording.pixel_size, observation.starting_rod().diffusivity
    notices = [*observation.warnings, *check_resolved(wave.source, diffusivity, wave.frequency, size)]
    return replace(with_aliased_harmonic(observation, wave.alias), warnings=notices).with_slope_method()


def started(observation: RodObservation, unknowns: Sequence[Unknown]) -> RodObservation:
    if isinstance(observation, WaveObservation):
        return observation.with_start(unknowns, 0.3 * observation.frequency).with_slope_method()
    assert isinstance(observation, SteadyObservation | StepObservation)
    return observation.started(unknowns)


def _is_periodic(config: RodConfig) -> bool:
    is_stated = bool(config.source.wave) or config.has("source.waveform")
    return is_stated if config.fit.lock_in is None else config.fit.lock_in


def _found_wave(config: RodConfig, source: str, times: Array, values: Array) -> imaging.Wave | None:
    """Return the wave in (times, places) that is to be fitted, if any. Refuse if one is stated and missing."""
    if config.fit.lock_in is False or (not _is_periodic(config) and (config.source.on or len(times) < 12)):
        return None
    columns = [column for column in values.T if np.isfinite(column).sum() >= 12]
    columns = sorted(columns, key=np.nanstd)[:: -max(1, len(columns) // 16)]
    filled = np.transpose([np.interp(times, times[np.isfinite(item)], item[np.isfinite(item)]) for item in columns])
    if not columns:
        raise InputError(f"{source}: under 12 readings are too few for a wave. Record several cycles.")
    stated = 1 / config.source.wave.period if config.source.wave else None
    if stated:
        try:
            imaging.demodulate(times, filled[:, 0], stated)  # which refuses aliasing, and too few cycles
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    if (wave := imaging.find_wave(times, filled, stated)) or not _is_periodic(config):
        return wave
    if stated and (other := imaging.find_wave(times, filled)):
        cause = (
            f"there is no wave at {stated:.6g} Hz, but there is one at {other.frequency:.5g} Hz, with a period of "
            f"{1 / other.frequency:.5g} s. Correct the period or the data's clock, or leave the period out."
        )
        raise FitError(f"{source}: {cause}", "no-heating")
    raise FitError(f"{source}: there is no wave. Check that the source was modulated, and the columns.", "no-heating")


def _from_table(config: RodConfig, table: MeasuredTable | xr.Dataset) -> RodObservation:
    source = table.name if isinstance(table, MeasuredTable) else "The table"
    if config.fit.drift is not None:
        raise ConfigError("fit.drift is for frames and maps, and these data are a table. Leave it out.")
    is_profile = "time" not in table.dims if isinstance(table, xr.Dataset) else not config.probe
    if is_profile and (_is_periodic(config) or config.source.on):
        raise ConfigError("no [[probe]] is stated. Give the name and the position of each column of the table.")
    if is_profile and config.fit.window.radius:
        raise ConfigError("fit.window.radius has no effect on a table of positions. Use fit.window.position.")
    names = ["temperature"] if is_profile else [probe.name for probe in config.probe]
    units = ({"position": "m"} if is_profile else {"time": "s"}) | dict.fromkeys(names, "K")
    read = observe_table(table, config, units, most_rows=_MOST_ROWS)
    # Means over a long table must still follow the wave.
    cycles = np.ptp(read.readings.axis.to_numpy()) / config.source.wave.period if config.source.wave else 0
    if "rows" in read.readings.measured.attrs and _ROWS_PER_CYCLE * cycles > _MOST_ROWS:
        read = observe_table(table, config, units, most_rows=int(_ROWS_PER_CYCLE * cycles))
    points, values = read.readings.axis.to_numpy(), read.readings.values
    if is_profile:
        if points.min() < 0:
            raise ConfigError("the table has positions below 0. Measure them from the source, or add recording.start.")
        observation: RodObservation = steady_of(Places(config, points), source, np.nanmean(values, axis=1))
    else:
        probes = np.array([names.index(name) for name in read.readings.measured["quantity"].to_numpy()])
        once = np.unique(points, return_index=True)[1]
        observation = from_probes(config, source, points[once], values[once], probes, read.readings.noise[0])
    return replace(observation, warnings=[*read.warnings, *observation.warnings], files=read.files)


def from_probes(
    config: RodConfig,
    source: str,
    times: Array,
    values: Array,
    probes: Array,
    noise: Array,
    *,
    is_planned: bool = False,
) -> RodObservation:
    """The ``values`` are (times, columns), and ``probes`` has the number of the probe in each column."""
    positions = np.array([config.probe[index].position for index in probes])
    inside = config.fit.window.holds("radius", positions) & config.fit.window.holds("position", positions)
    if not inside.any():
        raise ConfigError("fit.window leaves out every probe. Widen it.")
    order = np.flatnonzero(inside)[np.argsort(positions[inside], kind="stable")]
    places, values, noise = Places(config, positions[order], probes[order].tolist()), values[:, order], noise[order]
    if is_planned and config.source.wave and config.fit.lock_in is not False:
        wave = imaging.Wave(1 / config.source.wave.period, times[0], times[-1])
        return wave_of_probes(places, source, times, values, wave, noise)
    if not is_planned and (found := _found_wave(config, source, times, values)):
        cycles = (found.stop - found.start) * found.frequency
        if not _is_settling(times, values[:, 0], found):
            return wave_of_probes(places, source, times, values, found)
        if cycles >= _SETTLED_CYCLES or config.fit.lock_in or (len(order) == 2 and cycles >= 2.9):
            # The first cycles differ from the others, by more than a polynomial can follow.
            skipped = min(0.2 * cycles, 3.0, max(cycles - 3, 0.0)) / found.frequency
            return wave_of_probes(places, source, times, values, found._replace(start=found.start + skipped))
    if not _is_at_steady_state(config, source, values, noise):
        return step_of(places, source, times, values, [config.probe[index].name for index in places.probes], noise)
    means = np.nanmean(values, axis=0)
    if abs(means[0] - means[-1]) < 0.8 * np.abs(np.diff(means)).sum():  # these are only the probes' offsets
        raise _no_heating(source)
    return steady_of(places, source, means, noise.mean() / np.sqrt(len(times)) if is_planned else None)


def _is_settling(times: Array, nearest: Array, wave: imaging.Wave) -> bool:
    """Return whether the mean over the first cycle differs from that over the second, as it does from rest."""
    cycle = np.floor((times - wave.start) * wave.frequency)
    first, second = (nearest[(cycle == number) & np.isfinite(nearest)] for number in (0, 1))
    return bool(first.size and second.size and abs(second.mean() - first.mean()) > 0.05 * np.ptp(second))


def _is_at_steady_state(config: RodConfig, source: str, values: Array, noise: Array) -> bool:
    """Return whether the places differ far more than they change. Refuse data that do neither."""
    parts = np.array(
        [
            np.nanmedian(part, axis=0)
            for part in np.array_split(values, min(10, len(values)))
            if np.isfinite(part).any(axis=0).all()
        ]
    )
    change, spread = np.ptp(parts, axis=0), np.ptp(parts.mean(axis=0))
    is_changing = (change > 8 * noise / np.sqrt(max(len(values) / 10, 1))).any() and change.max() > 0.03 * spread
    if not is_changing and (config.source.on or spread <= 8 * np.median(noise) / np.sqrt(len(values))):
        raise _no_heating(source)
    return not is_changing


def _no_heating(source: str) -> FitError:
    return FitError(f"{source}: no heating shows along the rod. Check the source, and what is measured.", "no-heating")


def from_strip(config: RodConfig, source: str, means: xr.DataArray, noise: float = UNSET) -> RodObservation:
    """Return the step or the steady profile in a camera's means across the rod, whose ``noise`` may be given."""
    times, values, pixels = means["time"].to_numpy(), means.to_numpy(), means[means.dims[1]]
    seen = np.isfinite(values).mean(axis=0) > 0.7
    if seen.sum() < 8:
        raise InputError(f"{source}: under 8 pixels along the rod are usable. Check recording.region.")
    is_planned = not np.isnan(noise)
    if not is_planned:
        bends = np.diff(values[:, seen], 2, axis=int(len(times) < 12))
        noise = max(float(np.nanmedian(np.abs(bends))) / 1.65, 1e-6)  # the median of |second differences| of noise
    is_steady = _is_at_steady_state(config, source, values[:, seen], np.full(seen.sum(), noise))
    parts = np.array([np.nanmean(part, axis=0) for part in np.array_split(values[:, seen], min(10, len(times)))])
    heights = np.full(len(seen), np.nan)
    heights[seen] = parts.mean(axis=0) - parts.mean(axis=0).min() if is_steady else np.ptp(parts, axis=0)
    center = round(source_pixel(config, heights, int(pixels[0]), int(pixels.name == "column")))
    sides, heights = both_sides(np.where(seen, values, np.nan), center), both_sides(heights, center)
    lengths = np.isfinite(heights).sum(axis=0)
    # A mean of both sides cancels an error of the source's place, but only where both are seen.
    chosen = lengths > 0.4 * lengths.max()
    kept = window(
        config,
        heights[:, chosen].mean(axis=1, keepdims=True),
        0.0 if is_steady else 2 * noise / np.sqrt(len(times) / 10),
    )
    distances, values = np.flatnonzero(kept) * config.recording.pixel_size, sides[:, kept][..., chosen].mean(axis=-1)
    noise /= np.sqrt(chosen.sum())
    if is_steady:
        places = Places(config, distances, is_camera=True, source_radius=rough_radius(config, heights))
        return steady_of(
            places, source, np.nanmean(values, axis=0), noise / np.sqrt(len(times)) if is_planned else None
        )
    count = -(-len(distances) // _MOST_PLACES)
    whole = len(distances) // count * count
    distances, values = (
        distances[:whole].reshape(-1, count).mean(axis=1),
        values[:, :whole].reshape(len(times), -1, count).mean(axis=2),
    )
    names = [f"{1e3 * distance:.4g} mm" for distance in distances]
    return step_of(
        Places(config, distances, is_camera=True, source_radius=rough_radius(config, heights)),
        source,
        times,
        values,
        names,
        np.full(len(names), noise / np.sqrt(count)),
    )
