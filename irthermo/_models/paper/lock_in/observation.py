"""The complex amplitude in rings as readings, and the model sampled just as they were."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from irthermo._core.arrays import Array
from irthermo._core.errors import Notice
from irthermo._core.unset import given
from irthermo._io.recording import Recording
from irthermo._measurement.frames.region import projection_of
from irthermo._measurement.frames.scene import clock_mapping, to_apparent_temperature, to_true_temperature
from irthermo._measurement.readings import Readings
from irthermo._measurement.waves.resolution import with_aliases
from irthermo._measurement.waves.slope_method import SlopeMethod
from irthermo._models.paper.diagnostics.anisotropy import TRIAL_GRAIN, Grain, anisotropy, fitted_grain, grain_parts
from irthermo._models.paper.measuring.observation import SpotObservation
from irthermo._models.paper.measuring.sampling import blur_of, places_of
from irthermo._models.paper.schema import PaperConfig
from irthermo.physics._spot.field import Places
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._spot.solver import irradiance, solve_wave


@dataclass(frozen=True)
class WaveRings:
    """Means of the wave in rings, or in sectors of them. The ``temperature`` of ``cells`` is complex, with one time."""

    cells: xr.Dataset
    face: int

    @cached_property
    def places(self) -> Places:
        return places_of(self.cells)

    @cached_property
    def _slots(self) -> tuple[Array, ...]:
        """The ring of each cell, and any sector, as indices into the readings."""
        if "cell" not in self.cells.dims:
            return (np.arange(self.cells.sizes["radius"]),)
        return tuple(np.unique(self.cells[name], return_inverse=True)[1] for name in ("ring", "angle"))

    def arranged(self, values: Array, fill: float = np.nan) -> Array:
        """Return a value for each cell in the shape of the readings."""
        arranged = np.full([slots.max() + 1 for slots in self._slots], fill, values.dtype)
        arranged[self._slots] = values
        return arranged

    def of_each_cell(self, arranged: Array) -> Array:
        """Invert ``arranged``."""
        return arranged[self._slots]

    def readings(self, noise: float, *, is_absolute: bool, drift: bool) -> Readings:
        """The ``noise`` is that of a pixel. A camera's ``drift`` has a part at the frequency, alike in all pixels."""
        pixels, ring = self.cells["pixels"].to_numpy(), self._slots[0]
        radius = np.bincount(ring, pixels * self.cells["radius"].to_numpy()) / np.bincount(ring, pixels)
        coordinates = {"radius": ("radius", radius, {"units": "m"})}
        if "cell" in self.cells.dims:
            coordinates["angle"] = ("angle", np.unique(self.cells["angle"]), {"units": "rad"})
        values = self.arranged(self.cells["temperature"].to_numpy()[0])
        values[np.isnan(values)] = complex(np.nan, np.nan)
        return Readings(
            xr.DataArray(values, coordinates, list(coordinates), attrs=self.cells["temperature"].attrs),
            self.arranged(noise / np.sqrt(pixels), noise),
            shared_noise=True,
            patterns=[np.full(values.shape, part) for part in (1 + 0j, 1j)] if drift else [],
            unknown_scale=not is_absolute,
            unknown_phase=True,
        )

    def waves(
        self, spot: SpotParameters, frequency: float, beams: Sequence[SpotParameters], zoom: float = 1.0
    ) -> Iterator[Array]:
        """Yield the wave under each beam, if the pixels are ``zoom`` times as large."""
        places = replace(self.places, radii=zoom * self.places.radii)
        for field in solve_wave(spot, frequency, beams, blur=zoom * self.blur):
            yield self.arranged(field.at(places, self.face)[0], 0)

    def light(self, spot: SpotParameters, zoom: float) -> Array:
        places = replace(self.places, radii=zoom * self.places.radii)
        return self.arranged(irradiance(spot, blur=zoom * self.blur).at(places, 0)[0], 0)

    @property
    def blur(self) -> float:
        return blur_of(self.cells.attrs["pixel_size"])


@dataclass(frozen=True, kw_only=True)
class WaveObservation(SpotObservation):
    rings: WaveRings
    frequency: float  # as the data's own clock gives it [Hz]
    sectors: xr.Dataset | None = None  # the same pixels, which show a grain that the fit leaves out
    recording: Recording | None = None
    mean_rise: float = 0.0  # at the centre [K]
    glare: float = 0.0  # at the centre, per heating rate [s]
    slope_method: SlopeMethod | None = None

    @property
    def times(self) -> Array:
        """A wave tells about as much as a few cycles from rest would."""
        return np.array([0, 10 / self.frequency])

    @property
    def outer_radius(self) -> float:
        return float(self.readings.axis.max())

    @property
    def peak_rise(self) -> float:
        return self.mean_rise

    @property
    def wave_frequency(self) -> float:
        return self.frequency

    @property
    def blur(self) -> float:
        return self.rings.blur

    def predict(self, trial: PaperConfig) -> Array:
        spot = self.rig.on(self.stated_spot(trial)) if self.rig else self.stated_spot(trial)
        return next(self.waves(trial, spot, [spot], self.glare))

    def waves(
        self, trial: PaperConfig, spot: SpotParameters, beams: Sequence[SpotParameters], glare: float
    ) -> Iterator[Array]:
        """Yield what the readings would show under each beam, apart from the phase of the source."""
        assert trial.laser.wave
        zoom = projection_of(trial.recording).pixel_size / projection_of(self.stated.recording).pixel_size
        frequency = 1 / (trial.laser.wave.period * (clock_mapping(self.stated, trial)[0] if self.recording else 1))
        size, turn = abs(trial.laser.wave.fundamental) * self._gain(trial), 2j * np.pi * frequency
        light = glare * spot.heating_rate / (1 + turn * spot.rise_time) / (1 + turn * spot.response_time)
        for beam, wave in zip(beams, self.rings.waves(spot, frequency, beams, zoom), strict=True):
            yield size * (wave + light * self.rings.light(beam, zoom) if glare else wave)

    def _gain(self, trial: PaperConfig) -> float:
        """Return the apparent amplitude per true one, if the trial's emissivity and scene are the true ones."""
        if not self.recording or self.readings.unknown_scale:
            return 1.0
        level = to_true_temperature(self.recording, trial, np.array(self.resting_level))
        return float(np.diff(to_apparent_temperature(self.recording, trial, level + np.array([-0.5, 0.5])))[0])

    def coarse_rise(self, spot: SpotParameters) -> Array:
        assert self.stated.laser.wave
        wave = abs(self.stated.laser.wave.fundamental) * next(self.rings.waves(spot, self.frequency, [spot]))
        return self.readings.flat(wave * np.exp(1j * np.angle(self.readings.factor(wave))))

    def coarse_target(self, spot: SpotParameters, misfit: Array) -> Array:
        return self.readings.values

    def with_aliased_harmonics(self, spot: SpotParameters, alias: int) -> "WaveObservation":
        if self.stated.laser.waveform == "sine":
            return self
        lit = replace(spot, heating_rate=1.0)

        def wave_at(harmonic: int) -> Array:
            return next(self.rings.waves(lit, harmonic * self.frequency, [lit]))

        return replace(self, readings=with_aliases(self.readings, alias, wave_at))

    def grain(self, spot: SpotParameters) -> Grain:
        """Estimate the anisotropy, to first order about a round spot."""
        assert self.sectors is not None
        trial = TRIAL_GRAIN.on(spot)
        (field,) = solve_wave(trial, self.frequency, [trial], blur=self.blur)
        parts = grain_parts(self.sectors, field, self.rings.face)[:, 0]
        measured, weights = self.sectors["temperature"].to_numpy()[0], self.sectors["pixels"].to_numpy()
        parts *= np.sum(weights * parts[0].conj() * measured) / np.sum(weights * np.abs(parts[0]) ** 2)
        parts[0] = measured - parts[0]
        return fitted_grain(self.sectors, np.stack([parts.real, parts.imag], axis=1))

    def diagnose(self, fitted: PaperConfig) -> Iterator[Notice]:
        spot = self.stated_spot(fitted)
        if self.sectors is not None and not given(spot.diffusivity_across):
            yield from anisotropy(self.source, self.grain(spot), fitted)
