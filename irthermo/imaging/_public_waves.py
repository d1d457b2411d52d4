"""The public functions for periodic heating."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from irthermo._core.arguments import increasing, positive
from irthermo._core.arrays import Array
from irthermo._core.errors import InputError
from irthermo._core.unset import UNSET
from irthermo.imaging._frequency import LEAST_CYCLES, Wave, strongest_wave
from irthermo.imaging._harmonics import HarmonicFit, aliased_harmonic


class Harmonics(NamedTuple):
    """The waves that ``demodulate`` returns.

    Attributes
    ----------
    orders : ndarray
        The number of each harmonic. The fundamental is 1.
    amplitudes : ndarray
        The complex amplitude c of each, as (harmonics, ...). Its wave is the real part of c exp(2πi n f t).
    noise : ndarray
        The standard deviation of the real part of each amplitude, and of its imaginary part.
    noise_gain : float
        What white noise of 1 in the readings would give to each part of the fundamental. It is about √(2 / readings).
    alias : int
        The lowest harmonic that the times cannot tell from the fundamental, or 0 if there is none up to the 63rd.
    """

    orders: Array
    amplitudes: Array
    noise: Array
    noise_gain: float
    alias: int


def find_wave(times: ArrayLike, values: ArrayLike, frequency: float | None = None) -> Wave | None:
    """Find the strongest wave in some traces, or refine a stated frequency.

    Parameters
    ----------
    times : array_like
        Increasing times [s]. They need not be evenly spaced.
    values : array_like
        The readings, with time along the first axis. Traces with NaN are left out.
    frequency : float, optional
        Look only within 2 % of this [Hz], or up to 5 % if there are under ten cycles. It is returned as it is, unless
        the data differ from it beyond their noise.

    Returns
    -------
    Wave or None
        The frequency [Hz], and the times between which the wave is present [s]. None means that there is no wave.

    Notes
    -----
    Peaks of the periodogram are refined by least squares, with a polynomial drift and four more harmonics. A peak
    counts if its amplitude is 8 times the noise at the neighbouring frequencies, or 7 times for a stated frequency. It
    must last 3 cycles, or 2 at a stated frequency.

    Examples
    --------
    >>> times = np.arange(600) / 10
    >>> noise = np.random.default_rng(0).normal(0, 0.1, 600)
    >>> round(find_wave(times, 0.1 * times + np.sin(2.0 * times) + noise).frequency, 3)
    0.318
    """
    times, traces = _traces(times, values)
    near = UNSET if frequency is None else float(positive("frequency", frequency))
    return strongest_wave(times, traces[:, np.isfinite(traces).all(axis=0)], float(np.median(np.diff(times))), near)


def demodulate(times: ArrayLike, values: ArrayLike, frequency: float, harmonics: int = 1) -> Harmonics:
    """Return the complex amplitudes of a wave and of its harmonics, as a lock-in amplifier does.

    Parameters
    ----------
    times : array_like
        Increasing times [s], over at least two cycles. Neither whole cycles nor even spacing are needed.
    values : array_like
        The readings, with time along the first axis. Any NaN makes the result of its trace NaN.
    frequency : float
        The frequency f of the fundamental [Hz].
    harmonics : int
        The highest harmonic. One that the times cannot tell from a lower one is left out.

    Returns
    -------
    Harmonics
        The orders, the complex amplitudes and their noise.

    Notes
    -----
    The harmonics are fitted by least squares, with a polynomial of a degree up to 12 for the drift. The weights fall
    smoothly over the first and last two cycles, or 5 % of the time, so that a start from rest hardly leaks into the
    result. The noise is measured at the neighbouring frequencies, so it may be coloured.

    Examples
    --------
    >>> times = np.arange(500) / 47
    >>> wave = demodulate(times, 295 + 0.02 * times + 0.3 * np.cos(2 * np.pi * times - 1), 1.0).amplitudes[0]
    >>> round(float(abs(wave)), 4), round(float(np.angle(wave)), 4)
    (0.3, -1.0)
    """
    times, traces = _traces(times, values)
    check_sampling(times, float(positive("frequency", frequency)))
    fit = HarmonicFit.at(times, frequency, max(int(positive("harmonics", harmonics)), 5))
    orders, shape = fit.orders[fit.orders <= harmonics], (-1, *np.shape(values)[1:])
    noise = np.array([fit.scatter_beside(traces, order) for order in orders.tolist()])
    amplitudes = fit.amplitudes(traces)[: len(orders)].reshape(shape)
    return Harmonics(orders, amplitudes, noise.reshape(shape), fit.noise_gain, aliased_harmonic(times, frequency))


def check_sampling(times: Array, frequency: float) -> None:
    """Refuse times that are too far apart for this frequency, or that span too few of its cycles."""
    rate, cycles = 1 / np.median(np.diff(times)), frequency * np.ptp(times)
    if frequency > rate / 2 - 1 / np.ptp(times) and cycles >= LEAST_CYCLES:
        alias = abs(frequency - rate * round(frequency / rate))
        raise InputError(
            f"A wave of {frequency:.6g} Hz cannot be followed with {rate:.4g} readings a second: by aliasing it would "
            f"pass for one of {alias:.4g} Hz. Record at over {4 * frequency:.4g} Hz, or lower the frequency."
        )
    if cycles < LEAST_CYCLES - 0.1:
        raise InputError(
            f"The data hold {cycles:.2g} cycles of {frequency:.6g} Hz, and a wave needs {LEAST_CYCLES:g} or more to be "
            "told from a drift. Check the frequency and its unit, or record for longer."
        )


def _traces(times: ArrayLike, values: ArrayLike) -> tuple[Array, Array]:
    times, values = increasing("times", times), np.asarray(values, float)
    if values.shape[:1] != times.shape or len(times) < 12:
        raise InputError(
            f"There are {len(times)} times for values of the shape {values.shape}. "
            "Give 12 readings or more, with time along the first axis."
        )
    return times, values.reshape(len(times), -1)
