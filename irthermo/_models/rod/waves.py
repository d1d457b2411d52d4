"""A thermal wave along the rod, from probes (Ångström's method) or from a camera's map."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

from irthermo import FitError, Notice, imaging
from irthermo._models.rod.observation import Places, RodObservation
from irthermo._models.rod.parameters import LOSS_KEYS, Array, response, rod_of
from irthermo._models.rod.profile import both_sides, has_window, rough_radius, source_pixel, window
from irthermo._models.rod.schema import RodConfig
from irthermo.modeling import ConfigError, Readings, SlopeMethod, WaveMap, given, with_aliases, with_values

_HARMONICS = 7
# In standard deviations. A faint harmonic adds little, and is easily disturbed by pick-up from the heater.
_CLEAR, _CLEAR_HARMONIC = 4.0, 10.0


@dataclass(frozen=True, kw_only=True)
class WaveObservation(RodObservation):
    orders: Array  # the harmonic in each channel
    frequency: float  # on the data's own clock [Hz]
    slope_method: SlopeMethod | None = None
    may_be_tilted: bool = False
    shifts: Array | float = 0.0  # of each side's distances, since the source lies between two pixels [m]

    def predict(self, trial: RodConfig) -> Array:
        assert trial.source.wave
        frequency = 1 / (trial.source.wave.period * self.places.pace(trial))
        rod, positions, s = rod_of(trial), self.places.positions(trial), 2j * np.pi * frequency * self.orders
        if not np.any(self.shifts):
            return response(rod, positions, s)
        return response(rod, np.add.outer(positions, self.shifts).ravel(), s[0]).reshape(len(positions), -1)

    def with_slope_method(self) -> "WaveObservation":
        readings, fundamental = self.readings, self.orders == 1
        misfit = readings.misfit(self.predict(with_values(self.places.stated, self.start)))
        starting = self.starting_rod()
        background = readings.labelled(readings.without_offsets(misfit) - misfit)
        wave, noise = (readings.measured - background).to_numpy(), readings.labelled(readings.noise).to_numpy().real
        is_whole = self.places.is_camera and not has_window(self.places.stated)
        first = 2 * starting.source_radius if is_whole else 0.0  # if the fit includes the source
        method = SlopeMethod(
            self.places.distances,
            wave[:, fundamental],
            noise[:, fundamental],
            self.frequency,
            (first, math.inf),
            errors=self.places.errors(),
        )
        extras = method.extras().merge(self.extras or xr.Dataset())
        return replace(self, slope_method=method, derived=method.derived(), extras=extras)

    def remarks(self, fitted: RodConfig) -> list[str]:
        assert self.slope_method
        rod, s = rod_of(fitted), 2j * np.pi * self.frequency * self.orders[self.orders == 1]
        simpler = {
            "the heat that the air carries": replace(rod, air=None),
            "the wave that the far end reflects": replace(rod, length=math.inf),
        }
        without = {cause: response(item, self.places.distances, s) for cause, item in simpler.items()}
        return self.slope_method.remarks(rod.diffusivity, response(rod, self.places.distances, s), without)


def found_frequency(config: RodConfig, frequency: float) -> dict[str, Any]:
    """Return the key that states the frequency, unless it has this value already."""
    if config.source.wave and math.isclose(config.source.wave.period * frequency, 1, rel_tol=1e-12):
        return {}
    return {"source.period": 1 / frequency} if given(config.source.period) else {"source.frequency": frequency}


def wave_of_probes(
    places: Places, source: str, times: Array, values: Array, wave: imaging.Wave, noise: Array | None = None
) -> WaveObservation:
    """The ``values`` are (times, probes). The ``noise`` of each probe's readings is measured, unless it is given."""
    during = (times >= wave.start) & (times <= wave.stop)
    each = [
        imaging.demodulate(times[rows], column[rows], wave.frequency, _HARMONICS)
        for column, rows in zip(values.T, (during[:, None] & np.isfinite(values)).T, strict=True)
    ]
    orders = np.array(sorted(set.intersection(*(set(item.orders.tolist()) for item in each))))
    amplitudes = np.array([item.amplitudes[np.isin(item.orders, orders)] for item in each])
    scatter = np.array([item.noise[np.isin(item.orders, orders)] for item in each])
    if noise is not None:
        scatter = np.outer(noise * [item.noise_gain for item in each], np.ones(len(orders)))
    scatter = np.maximum(scatter, 1e-5 * np.abs(amplitudes).max())
    # A harmonic that only one place shows tells nothing, since its size is unknown.
    kept = np.array(
        [
            len(set(places.distances[clear])) > 1
            for clear in (np.abs(amplitudes) > np.where(orders == 1, _CLEAR, _CLEAR_HARMONIC) * scatter).T
        ]
    )
    if not kept[0]:
        raise FitError(
            f"{source}: the wave of {wave.frequency:.4g} Hz stands out of the noise at under two positions, so its "
            "speed cannot be seen. Use a longer period, more power, or probes nearer the source.",
            "not-identifiable",
        )
    coordinates = {"position": ("position", places.distances, {"units": "m"}), "harmonic": orders[kept]}
    measured = xr.DataArray(amplitudes[:, kept], coordinates, list(coordinates), attrs={"units": "K"})
    found = found_frequency(places.stated, wave.frequency)
    return WaveObservation(
        readings=Readings(
            measured, scatter[:, kept], known_noise=True, unknown_scale=True, unknown_phase=True, separate_scales=True
        ),
        start=found | {"fit.lock_in": True},
        found=list(found),
        warnings=_timing_notices(places.stated, source, wave.frequency, each[0].alias),
        secondary=LOSS_KEYS,
        source=source,
        places=places,
        orders=orders[kept],
        frequency=wave.frequency,
    )


def _timing_notices(config: RodConfig, source: str, frequency: float, alias: int) -> list[Notice]:
    messages = []
    if config.source.wave and abs(config.source.wave.period * frequency - 1) > 0.005:
        messages.append(
            f"the wave has a period of {1 / frequency:.5g} s, and not {config.source.wave.period:.5g} s. The first is "
            "used. If the second is right, the logger's clock is wrong by the same share, and so is the diffusivity."
        )
    if 0 < alias <= 5 and config.source.waveform != "sine":
        messages.append(
            f"with exactly {alias + 1} readings in a cycle, aliasing puts harmonic {alias} on the fundamental, which "
            "biases the result. Read the probes more often."
        )
    return [Notice("timing", f"{source}: {message}") for message in messages]


def wave_of_map(config: RodConfig, wave: WaveMap) -> WaveObservation:
    along = _direction(wave)
    # Each pixel is judged by its neighbours along the rod, since the rod may be only one pixel wide.
    wave = wave.without_outliers((1, 5) if along else (5, 1))
    strips = wave.values if along else wave.values.T
    profile, first = _mean_across(strips), int(wave.corner[along])
    noise = wave.noise / math.sqrt(np.isfinite(strips).any(axis=1).sum())
    source = source_pixel(config, np.abs(profile), first, along)
    observation = wave_of_profile(
        config, wave.source, profile, source, wave.frequency, noise, wave.unit, is_down_rows=not along
    )
    steps = np.round(observation.places.distances / config.recording.pixel_size)
    used = np.isin(np.abs(np.arange(len(profile)) - round(source)), steps) & np.isfinite(strips)
    found = {} if config.recording.center else {"recording.center": _center(wave, strips, source, along)}
    return replace(
        observation,
        start={**observation.start, **found},
        found=[*observation.found, *found],
        warnings=wave.warnings,
        extras=wave.for_report(used if along else used.T),
    )


def wave_of_profile(
    config: RodConfig,
    source: str,
    profile: Array,
    center: float,
    frequency: float,
    noise: float,
    unit: str,
    *,
    is_down_rows: bool = False,
) -> WaveObservation:
    """Each pixel of the ``profile`` has this ``noise``, and the source is at the pixel ``center``."""
    sides = both_sides(profile, round(center))
    sides[0, 0] = np.nan  # the pixel at the source belongs to one side only
    if np.nanmax(np.abs(sides)) < 10 * noise:
        raise FitError(
            f"{source}: no wave runs along the rod at {frequency:.6g} Hz. Check recording.region.", "no-heating"
        )
    kept = window(config, np.abs(sides), 2 * noise)
    distances, values = np.flatnonzero(kept) * config.recording.pixel_size, sides[kept]
    values[np.isnan(values)] = complex(np.nan, np.nan)
    is_seen = np.isfinite(values).sum(axis=0) >= 6
    if is_down_rows and is_seen.all():
        values = _without_readout_lag(distances, values)
    coordinates = {"distance": ("distance", distances, {"units": "m"}), "side": np.array([1, 2])[is_seen]}
    measured = xr.DataArray(values[:, is_seen], coordinates, list(coordinates), attrs={"units": unit})
    found = found_frequency(config, frequency)
    return WaveObservation(
        readings=Readings(
            measured,
            noise,
            shared_noise=True,
            # A camera's drift has a part at the frequency, which is alike in all pixels.
            patterns=[np.full(measured.shape, part) for part in (1 + 0j, 1j)] if config.fit.drift is not False else [],
            unknown_scale=True,
            unknown_phase=True,
            separate_scales=True,
        ),
        start=found | {"fit.lock_in": True},
        found=list(found),
        secondary=LOSS_KEYS,
        source=source,
        places=Places(config, distances, is_camera=True, source_radius=rough_radius(config, np.abs(sides))),
        shifts=(center - round(center)) * config.recording.pixel_size * np.array([1, -1])[is_seen],
        orders=np.ones(is_seen.sum(), int),
        frequency=frequency,
        may_be_tilted=is_down_rows and not is_seen.all(),
    )


def with_aliased_harmonic(observation: WaveObservation, alias: int) -> WaveObservation:
    config = with_values(observation.places.stated, observation.start)
    if config.source.waveform == "sine":
        return observation

    def wave_at(harmonic: int) -> Array:
        return replace(observation, orders=harmonic * observation.orders).predict(config)

    return replace(observation, readings=with_aliases(observation.readings, alias, wave_at))


def _direction(wave: WaveMap) -> int:
    """Return the axis along which the rod runs: the longer side, or in a square that along which the phase changes."""
    rows, columns = wave.values.shape
    smooth = gaussian_filter(np.nan_to_num(wave.values), 1.5)
    # Across the rod the phase is the same, however the amplitude changes.
    turns = [np.abs((lines[1:] * lines[:-1].conj()).imag.sum(axis=1)).sum() for lines in (smooth, smooth.T)]
    along = int(turns[1] > turns[0]) if rows == columns else int(columns > rows)
    if turns[1 - along] > 3 * turns[along] and np.abs(smooth).max() > 20 * wave.noise:
        raise ConfigError(
            "the wave runs along the shorter side of the picture. "
            "Set recording.region to a strip whose longer side lies along the rod."
        )
    return along


def _mean_across(strips: Array) -> Array:
    """Return the mean of (across, along). A short gap is filled from its own line of pixels, since the lines differ."""
    lines, pixels = strips[np.isfinite(strips).mean(axis=1) > 0.3], np.arange(strips.shape[1])
    filled = [np.interp(pixels, pixels[np.isfinite(line)], line[np.isfinite(line)]) for line in lines]
    gaps = np.isnan(lines)
    is_lost = (gaps[:, :-2] & gaps[:, 1:-1] & gaps[:, 2:]).any(axis=0)
    return np.where((np.convolve(is_lost, np.ones(3)) > 0) | gaps.all(axis=0), np.nan, np.mean(filled, axis=0))


def _center(wave: WaveMap, strips: Array, source: float, along: int) -> Sequence[float]:
    pixel = int(np.nansum(np.abs(strips), axis=1).argmax()), source
    return tuple(np.add(pixel if along else pixel[::-1], wave.corner).astype(float).tolist())


def _without_readout_lag(distances: Array, sides: Array) -> Array:
    """Remove the tilt of the phase that a camera gives which reads row after row. It is opposite on the two sides."""
    product = sides[:, 1] * sides[:, 0].conj()
    both = np.abs(product) > 0
    if both.sum() < 6:
        return sides
    turn = np.angle(product[both] * product[both].sum().conj())
    tilt = np.polyfit(distances[both], turn, 1, w=np.sqrt(np.abs(product[both])))[0] / 2
    return sides * np.exp(1j * tilt * np.outer(distances, [1, -1]))
