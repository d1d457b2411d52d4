"""How a source of heat varies in time. Lasers, lamps and heaters are all described in this way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from irthermo._core.arguments import in_range, of_kind, positive
from irthermo._core.arrays import Array
from irthermo._core.errors import InputError
from irthermo.physics._curves import Varying, check_piecewise_linear, evaluate, knots_of

MOST_PULSES = 5000


@dataclass(frozen=True)
class Source:
    """A source of heat: how strong it is, and when it is on.

    Parameters
    ----------
    strength : float or Curve
        The absorbed power of a beam [W], or the absorbed flux of a lamp [W/m²]. A curve runs against time [s].
    on : array_like, optional
        The times at which each pulse starts and stops [s], as ``[(start, stop), ...]``. Default: on from time 0.

    Examples
    --------
    >>> Source(500, on=[(1, 3)])([0, 2, 4]).tolist()
    [0, 500, 0]
    """

    strength: Varying
    on: Sequence[Sequence[float]] | Array | None = None

    def __call__(self, times: ArrayLike) -> Array:
        return evaluate(self.strength, np.asarray(times)) * is_on(self, np.asarray(times))


def pulses_of(source: Source) -> Array:
    """Return the start and the stop of each pulse, as (pulses, 2)."""
    return np.array([(0, math.inf)] if source.on is None else source.on, float).reshape(-1, 2)


def is_on(source: Source, times: Array) -> Array:
    """Return 1 from the start of each pulse until just before its stop, and 0 at other times."""
    # The switches are sorted because a fit may try times that have passed each other.
    return np.searchsorted(np.sort(pulses_of(source), axis=None), times, "right") % 2


def change_times(source: Source) -> list[float]:
    """Return the times at which the source switches or its curve bends."""
    return [*np.ravel(() if source.on is None else source.on), *knots_of(source.strength)]


def check_source(source: Source) -> None:
    of_kind("A source", source, Source, "a Source, such as Source(1e-3)")
    check_piecewise_linear("The strength of a source", source.strength)
    in_range("The strength of a source", evaluate(source.strength, np.array([0, *knots_of(source.strength)])), 0)
    if not (np.diff(pulses_of(source).ravel()) >= 0).all():
        raise InputError("The pulses of a source overlap or are out of order. Give [(start, stop), ...] in order.")


def periodic_pulses(period: float, end: float, *, on_fraction: float = 0.5, start: float = 0.0) -> Array:
    """Return the switch times of a square wave, for the ``on`` of a source.

    Parameters
    ----------
    period : float
        The time from the start of one pulse to the start of the next [s].
    end : float
        No pulse starts after this time [s].
    on_fraction : float
        The part of each period for which the source is on, from 0 to 1.
    start : float
        When the first pulse starts [s].

    Returns
    -------
    ndarray
        The start and the stop of each pulse [s], as (pulses, 2).

    Notes
    -----
    Pulse n, counted from 0, lasts from start + n × period to start + (n + on_fraction) × period. There may be up to
    5,000 pulses. For faster ones, use a steady source of their mean strength.

    Examples
    --------
    >>> periodic_pulses(2.0, 3.0, on_fraction=0.25).tolist()
    [[0.0, 0.5], [2.0, 2.5]]
    """
    positive("period", period)
    in_range("on_fraction", on_fraction, 0, 1)
    count = np.floor((end - start) / period + 1e-9) + 1  # rounding must not lose a pulse that starts at the end
    if not count <= MOST_PULSES:
        raise InputError(f"A period of {period:g} s gives over {MOST_PULSES} pulses. Use their mean strength.")
    return square_wave(period, count, on_fraction, start)


def square_wave(period: float, count: float, on_fraction: float, start: float) -> Array:
    return start + period * (np.arange(count)[:, None] + [0, on_fraction])
