"""A laser whose power varies while it is on.

The solver follows the switches of a steady laser by itself. This module adds the response to the difference from that.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from irthermo._core.arrays import Array
from irthermo.physics._curves import Curve
from irthermo.physics._laplace import Contour
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._waveforms import Waveform, wave_factors


def relative_power(spot: SpotParameters, times: Array, within: Array | None = None) -> Array:
    """Return the power as a share of the steady one. On a switch, it is that of the side on which ``within`` lies."""
    switches = np.sort(spot.pulses, axis=None)
    if not switches.size:
        return np.zeros_like(times)
    passed = np.searchsorted(switches, times if within is None else within, side="right")
    power = (passed % 2).astype(float)
    if spot.power_history:
        power *= spot.power_history(times)
    if spot.pulse_shape:
        power *= spot.pulse_shape(times - switches[np.maximum(passed - 1, 0)])
    if spot.waveform:
        power *= spot.waveform(times - switches[0])
    return power


def marked_changes(history: Curve | None) -> Array:
    """Return the times between which a measured history changes by a tenth of its peak. They act like switches."""
    if not history:
        return np.array([])
    values = np.asarray(history.values).tolist()
    marks, level, tenth = [], values[0], max(values) / 10
    for index, value in enumerate(values):
        if abs(value - level) > tenth:
            marks += [index - 1, index]
            level = value
    return np.asarray(history.knots)[np.unique(marks).astype(int)]


@dataclass(frozen=True)
class PowerVariation:
    """The power less that of a steady laser, as straight segments, and what each term of a contour keeps of it."""

    contour: Contour
    starts: Array  # of the segments [s]
    slopes: Array
    states: Array  # (segments, rates), just after each start

    @classmethod
    def of(cls, spot: SpotParameters, contour: Contour, switches: Array, end: float) -> "PowerVariation | None":
        if not (spot.power_history or spot.pulse_shape) or not switches.size or switches[0] >= end:
            return None
        bends: list[ArrayLike] = [switches, [end], spot.power_history.knots if spot.power_history else []]
        if spot.pulse_shape:
            bends.append(np.add.outer(switches[::2], spot.pulse_shape.knots).ravel())
        knots = np.unique(np.clip(np.concatenate(bends), switches[0], end))
        lengths, middles = np.diff(knots), (knots[1:] + knots[:-1]) / 2
        steady = np.searchsorted(switches, middles, side="right") % 2
        first, last = (relative_power(spot, ends, middles) - steady for ends in (knots[:-1], knots[1:]))
        slopes, decays = (last - first) / lengths, contour.exponentials(lengths)
        gains = slopes[:, None] * np.expm1(np.multiply.outer(lengths, contour.rates)) / contour.rates
        states = np.repeat((first - np.append(0, last[:-1]))[:, None], len(contour.rates), axis=1).astype(complex)
        for index in range(len(states) - 1):
            states[index + 1] += states[index] * decays[index] + gains[index]
        return cls(contour, knots[:-1], slopes, states)

    def factors(self, times: Array) -> Array:
        """Return what multiplies each term of the step response, as (times, rates)."""
        segment = np.maximum(np.searchsorted(self.starts, times, side="right") - 1, 0)
        ages = np.maximum(times - self.starts[segment], 0)
        levels = self.slopes[segment, None] / self.contour.rates
        return (self.states[segment] + levels) * self.contour.exponentials(ages) - levels


@dataclass(frozen=True)
class Ripple:
    """A periodic power less its mean, for a whole number of cycles or with no end."""

    contour: Contour
    waveform: Waveform
    start: float
    stop: float

    def factors(self, times: Array) -> Array:
        """Return what multiplies each term of the step response, as (times, rates)."""
        factors = self._endless(times - self.start)
        return factors - self._endless(times - self.stop) if times[-1] > self.stop else factors

    def _endless(self, ages: Array) -> Array:
        steady = self.contour.exponentials(np.maximum(ages, 0)) * (ages >= 0)[:, None]
        return wave_factors(self.waveform, self.contour, ages) - self.waveform.mean * steady
