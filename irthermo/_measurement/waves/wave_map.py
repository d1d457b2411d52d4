"""The complex amplitude of each pixel, whether it comes from frames or from another program's maps."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
import xarray as xr
from scipy import ndimage

from irthermo._config.common import Config
from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError, InputError, Notice
from irthermo._core.unset import UNSET, first_given, given
from irthermo._io.map_files import kelvin_per_unit
from irthermo._io.recording import Recording
from irthermo._io.recording_checks import require_times
from irthermo._io.settings import RecordingSettings
from irthermo._measurement.frames.region import region_of
from irthermo._measurement.waves.lock_in import lock_in_maps
from irthermo._measurement.waves.search import no_wave, require_wave
from irthermo.imaging._bad_pixels import median_filter

_MOST_PIXELS = 400  # along a side of the maps in a report


@dataclass(frozen=True, kw_only=True)
class WaveMap:
    """A thermal wave as a camera sees it, within ``recording.region``.

    Attributes
    ----------
    values : ndarray
        The complex amplitude of each pixel, whose phase falls with the distance from the source. It is NaN where the
        pixel cannot be used.
    corner : ndarray
        The row and column of the first pixel in the whole frame.
    frequency : float
        The frequency [Hz].
    noise : float
        The standard deviation of the real part of a pixel, and of its imaginary part.
    unit : str
        ``"K"``, or empty if the amplitude is only in proportion to the temperature.
    source : str
        The name of the data, for messages.
    warnings : list of Notice
        What is doubtful about the data.
    mean : ndarray or None
        The mean temperature of each pixel [K], if the map was made from frames of temperatures.
    alias : int
        The lowest harmonic that the frames cannot tell from the fundamental, or 0 if there is none up to the 63rd.
        It shows as its complex conjugate.
    """

    values: Array
    corner: Array
    frequency: float
    noise: float
    unit: str
    source: str
    warnings: Sequence[Notice] = ()
    mean: Array | None = None
    alias: int = 0

    def without_outliers(self, size: tuple[int, int]) -> "WaveMap":
        """Leave out the pixels that are far from the median of this many rows and columns around them."""
        filled = np.nan_to_num(self.values)
        real, imaginary = (ndimage.median_filter(part, size, mode="mirror") for part in (filled.real, filled.imag))
        usual = real + 1j * imaginary
        is_far = np.abs(filled - usual) > 6 * self.noise + 0.3 * np.abs(usual)
        return replace(self, values=np.where(is_far, np.nan, self.values))

    def for_report(self, used: Array) -> xr.Dataset:
        """Return small maps of ``amplitude`` and ``phase``, with the pixels that a fit ``used``."""
        stride, plane = -(-max(used.shape) // _MOST_PIXELS), ("map_row", "map_column")
        every = np.s_[:: stride if len(used) > 4 * stride else 1, ::stride]
        places = zip(plane, self.corner, used.shape, every, strict=True)
        return xr.Dataset(
            {
                "amplitude": (plane, np.abs(self.values[every]), {"units": self.unit}),
                "phase": (plane, np.angle(self.values[every]), {"units": "rad"}),
                "used_in_map": (plane, used[every]),
            },
            {name: first + np.arange(size)[part] for name, first, size, part in places},
        )


def frames_in_window(recording: Recording, config: Config) -> Array:
    times = require_times(recording)
    if not (used := config.fit.window.holds("time", times)).any():
        raise ConfigError(f"fit.window.time holds no frame: they run from {times[0]:g} to {times[-1]:g} s. Move it.")
    return used


def wave_map(data: Recording | xr.Dataset, config: Config, frequency: float = UNSET) -> WaveMap:
    """Return the wave in a recording, or in maps of amplitude and phase in any sign and unit.

    Parameters
    ----------
    data : Recording or xarray.Dataset
        The data that ``observe`` was given.
    config : Config
        The experiment, whose ``recording.region``, ``recording.exclude`` and ``fit.window.time`` are applied.
    frequency : float, optional
        The stated frequency [Hz]. Default: found in the frames, or read from the maps' files.

    Raises
    ------
    FitError
        With the code ``no-heating``, if the data have no wave at that frequency.
    """
    if not isinstance(data, Recording):
        return _from_maps(data, config.recording, frequency, data.encoding.get("source", "The maps"))
    used = frames_in_window(data, config)
    maps = lock_in_maps(data, used, require_wave(data, used, frequency), frequency)
    return _from_maps(maps, config.recording, maps.attrs["frequency"], data.name, is_own=True)


def _from_maps(
    maps: xr.Dataset, settings: RecordingSettings, stated: float, source: str, *, is_own: bool = False
) -> WaveMap:
    own = float(maps.attrs.get("frequency", UNSET))
    if abs(own / stated - 1) > 0.02:
        raise no_wave(source, stated, own)
    if not given(frequency := first_given(own if abs(own / stated - 1) > 1e-3 else UNSET, stated, own)):
        raise ConfigError("the maps do not say at which frequency they were made. State the frequency of the source.")
    if maps["amplitude"].shape != maps["phase"].shape:
        raise InputError(f"{source}: the maps of amplitude and phase differ in size. Give both in the same size.")
    corner, inside = region_of(settings, maps["amplitude"].shape)
    region = np.s_[corner[0] : corner[0] + len(inside), corner[1] : corner[1] + inside.shape[1]]

    def cropped(name: str) -> Array:
        return np.where(inside, maps[name].to_numpy()[region], np.nan)

    # Programs that cannot store NaN mask a pixel with an amplitude of 0.
    amplitude, phase = (np.where(cropped("amplitude") == 0, np.nan, cropped(name)) for name in ("amplitude", "phase"))
    present = np.isfinite(amplitude) & np.isfinite(phase)
    if present.sum() < 16 or np.mean(amplitude[present] < 0) > 0.02:
        raise InputError(
            f"{source}: the amplitudes are missing or below 0, so this is no map of an amplitude. "
            "Name the amplitude in recording.path, and the phase in recording.phase."
        )
    kelvin = kelvin_per_unit(maps["amplitude"])
    phase = phase * _radians_per_unit(amplitude, phase, str(maps["phase"].attrs.get("units", "")), source)
    values = np.where(present, amplitude * (kelvin or 1.0) * np.exp(1j * np.nan_to_num(phase)), np.nan)
    if "noise" in maps:
        values[_is_faulty(cropped("noise"), amplitude)] = np.nan
    notices = [Notice(**item) for item in json.loads(maps.attrs.get("warnings", "[]"))]
    return WaveMap(
        values=values if is_own or _lags_outward(values) else values.conj(),
        corner=corner,
        frequency=frequency,
        noise=_noise_of(values),
        unit="K" if kelvin else "",
        source=source,
        warnings=notices,
        mean=cropped("mean") if "mean" in maps and maps["mean"].attrs.get("units") == "K" else None,
        alias=int(maps.attrs.get("aliased_harmonic", 0)),
    )


def _radians_per_unit(amplitude: Array, phase: Array, spelt: str, source: str) -> float:
    """Return the unit of the phase: as it is spelt, or else from its range.

    While a thermal wave fades tenfold, it turns by under 3 radians.
    """
    if re.match(r"(?i)\W*rad", spelt):
        return 1.0
    if re.match(r"(?i)\W*(°|º|˚|deg|grad)", spelt):
        return np.pi / 180
    low, high = np.nanmin(phase), np.nanmax(phase)
    jumps = [np.abs(np.diff(phase, axis=axis)) > 0.9 * (high - low) for axis in (0, 1)]
    if high > low and sum(jump.sum() for jump in jumps) >= 2:  # it wraps around, so its range is a turn
        for turn in (2 * np.pi, 360, 36000):
            if 0.9 < (high - low) / turn < 1.01:
                return 2 * np.pi / turn
        if not 3 * np.pi < high - low < 300:  # else it was unwrapped, and its noise has run away
            raise InputError(
                f"{source}: the phase wraps around between {low:.4g} and {high:.4g}, which is a turn neither in "
                "degrees nor in radians. Export it in one of those, over a whole turn."
            )
    smooth = median_filter(np.nan_to_num(amplitude), 3)
    strong = phase[(smooth > max(smooth.max() / 10, 3 * np.quantile(smooth, 0.05))) & np.isfinite(phase)]
    spread = np.ptp(np.quantile(strong, [0.01, 0.99])) if strong.size else high - low
    return np.pi / 180 if spread > 2.02 * np.pi else 1.0


def _lags_outward(values: Array) -> bool:
    """Return whether the phase falls where the amplitude does. Heat lags with distance, which settles the sign."""
    agreement, filled = 0.0, np.nan_to_num(values)
    for width in (1.0, 4.0):
        smooth = cv2.GaussianBlur(np.dstack([filled.real, filled.imag]), (0, 0), width) @ [1, 1j]
        for image in (smooth, smooth.T):
            first, second = image[:-1], image[1:]
            turn = np.angle(second * first.conj())
            agreement += np.sum(turn * (np.abs(second) - np.abs(first)) * np.minimum(np.abs(first), np.abs(second)))
    return agreement >= 0


def _is_faulty(noise: Array, amplitude: Array) -> Array:
    """Return the pixels that are stuck, or that flicker far more than their neighbours."""
    usual = median_filter(np.nan_to_num(noise), 5)
    flickers = noise > 4 * np.maximum(usual, np.median(usual)) + 0.1 * amplitude
    return flickers | ((noise == 0) & (usual > 1e-3))


def _noise_of(values: Array) -> float:
    """Return the noise of a map from its second differences, which most of a smooth wave leaves untouched."""
    bends = np.abs(np.diff(values, 2, axis=int(values.shape[1] > len(values))))
    # The median of the modulus of complex noise is √(2 ln 2) standard deviations.
    noise = np.median(bends[np.isfinite(bends)]) / np.sqrt(12 * np.log(2)) if np.isfinite(bends).any() else 0.0
    return float(max(noise, 1e-6 * np.nanmax(np.abs(values))))
