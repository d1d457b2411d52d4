"""What the size of the pixels and the rate of the frames do to a wave."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import FitError, Notice
from irthermo._measurement.readings import Readings

_LEAST_PIXELS, _ENOUGH_PIXELS = 1.0, 2.0  # in a diffusion length


def check_resolved(source: str, diffusivity: float, frequency: float, pixel_size: float) -> list[Notice]:
    """Refuse a wave that fades within a pixel, and warn of one that does so within two.

    Parameters
    ----------
    source : str
        The name of the data, for the message.
    diffusivity, frequency, pixel_size : float
        In SI. The wave falls to 1/e over its diffusion length, √(D / (π f)).
    """
    pixels = math.sqrt(diffusivity / (math.pi * frequency)) / pixel_size
    if pixels >= _ENOUGH_PIXELS:
        return []
    remedy = "Lower the frequency, or use a closer lens. Check recording.pixel_size too."
    if pixels < _LEAST_PIXELS:
        raise FitError(
            f"{source}: the wave is too short for the camera. At {frequency:.4g} Hz its diffusion length is under one "
            f"pixel of {1e3 * pixel_size:.3g} mm, and it should span three or more. {remedy}",
            "not-identifiable",
        )
    message = (
        f"{source}: the wave is short for the camera. Its diffusion length is only {pixels:.1f} pixels, so the blur of "
        f"the lens can bias the result. {remedy}"
    )
    return [Notice("not-identifiable", message)]


def with_aliases(readings: Readings, alias: int, wave_at: Callable[[int], Array]) -> Readings:
    """Allow for the harmonics of a square wave that aliasing puts on the fundamental, with unknown factors.

    Parameters
    ----------
    readings : Readings
        The complex amplitudes of the fundamental.
    alias : int
        The lowest such harmonic, as ``WaveMap`` and ``imaging.demodulate`` give it. With 0, nothing is changed.
    wave_at : function
        From the number of a harmonic to the model's response at that frequency, in the shape of the readings.
    """
    if not alias:
        return readings
    size = np.abs(replace(readings, unknown_scale=True).factor(wave_at(1)))
    for multiple, side in itertools.product((1, 2, 4), (-1, 1)):
        harmonic = multiple * (alias + 1) + side
        wave = size * (wave_at(harmonic) if side > 0 else wave_at(harmonic).conj()) / harmonic
        if np.sum(readings.whiten(readings.flat(wave)) ** 2) > 4:  # else it is lost in the noise
            parts = [wave * own for own in np.eye(wave.shape[-1])] if readings.separate_scales else [wave]
            readings = replace(readings, patterns=[*readings.patterns, *parts, *(1j * part for part in parts)])
    return readings
