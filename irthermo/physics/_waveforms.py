"""A source that repeats. Its response has a closed form, so any number of cycles costs as little as one."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from irthermo._core.arguments import in_range, one_of, positive
from irthermo._core.arrays import Array
from irthermo.physics._laplace import Contour, total


@dataclass(frozen=True)
class Waveform:
    """The power of a periodic source, as a share of its peak. Each period starts as the power begins to rise.

    Parameters
    ----------
    period : float
        The length of a cycle [s].
    shape : {"square", "sine"}
        A square wave is on and then off. A sine is (1 − cos) / 2.
    on_fraction : float
        The part of each period for which a square wave is on.

    Examples
    --------
    >>> Waveform(4.0, "sine")([0, 1, 2]).round(3).tolist()
    [0.0, 0.5, 1.0]
    """

    period: float
    shape: str = "square"
    on_fraction: float = 0.5

    def __call__(self, times: ArrayLike) -> Array:
        turns = np.asarray(times) / self.period
        return np.sin(np.pi * turns) ** 2 if self.shape == "sine" else (turns % 1 < self.on_fraction).astype(float)

    @property
    def mean(self) -> float:
        """The mean over a cycle."""
        return 0.5 if self.shape == "sine" else self.on_fraction

    @property
    def fundamental(self) -> complex:
        """The c with which the first harmonic is the real part of c exp(2πi t / period)."""
        if self.shape == "sine":
            return -0.5 + 0j
        return complex((1 - np.exp(-2j * np.pi * self.on_fraction)) / (1j * np.pi))


def quickest_change(waveform: Waveform) -> float:
    """Return the shortest time over which the power is steady, or that over which a sine changes markedly [s]."""
    shares = (0.125,) if waveform.shape == "sine" else (waveform.on_fraction, 1 - waveform.on_fraction or 1.0)
    return waveform.period * min(shares)


def turning_times(waveform: Waveform, length: float) -> Array:
    """Return the switches of a square wave up to this time, or each quarter of a sine's period [s]."""
    shares = np.arange(4) / 4 if waveform.shape == "sine" else np.array([0, waveform.on_fraction])
    times = waveform.period * np.add.outer(np.arange(math.ceil(length / waveform.period)), shares).ravel()
    return times[times < length]


def wave_factors(waveform: Waveform, contour: Contour, ages: Array) -> Array:
    """Return what multiplies each term of a step response, as (ages, rates), at these times since the wave began."""
    rates, period, ages = contour.rates, waveform.period, np.asarray(ages, float)
    if waveform.shape == "sine":
        speed, since = 2 * np.pi / period, np.maximum(ages, 0)
        swing = speed * np.cos(speed * since)[:, None] + np.outer(np.sin(speed * since), rates)
        return speed / 2 * (speed * contour.exponentials(since) - swing) / (rates**2 + speed**2)

    def steps(ages: Array) -> Array:  # one in each period, which is a geometric series
        whole, part = np.divmod(np.maximum(ages, -period), period)
        return contour.exponentials(part) * np.expm1(np.outer((whole + 1) * period, rates)) / np.expm1(period * rates)

    return steps(ages) - steps(ages - waveform.on_fraction * period)


def periodic_response(transfer_function: Callable[[Array], Array], waveform: Waveform, times: ArrayLike) -> Array:
    """Return the response of a diffusive system to a periodic source that starts at time 0.

    Parameters
    ----------
    transfer_function : function
        G(s), as for ``step_response``.
    waveform : Waveform
    times : array_like
        Times since the source started [s].

    Returns
    -------
    ndarray
        The response at each time, from rest.

    Notes
    -----
    The response to a step is a sum of exponentials, and the convolution of each with the waveform has a closed form.
    So the work does not depend on the number of cycles.

    Examples
    --------
    >>> crest = periodic_response(lambda s: 1 / (1 + s), Waveform(2.0), 1001.0)  # 1 / (1 + exp(−1))
    >>> round(float(crest), 3)
    0.731
    """
    one_of("The waveform's shape", waveform.shape, ("square", "sine"))
    positive("The waveform's period", waveform.period)
    positive("The waveform's on_fraction", in_range("The waveform's on_fraction", waveform.on_fraction, 0, 1))
    times = in_range("times", times, 0)
    contour = Contour(quickest_change(waveform) / 6000, max(times.max(), waveform.period))
    terms = contour.terms(np.asarray(transfer_function(contour.nodes)))
    return total(terms, wave_factors(waveform, contour, times.ravel())).reshape(times.shape + terms.shape[:-1])
