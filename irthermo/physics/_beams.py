"""Beams, and measured radial tables. A shape's lengths are in units of its radius, and its peak is 1."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from irthermo._core.arguments import in_range, increasing, positive
from irthermo._core.arrays import Array
from irthermo._core.errors import InputError


@dataclass(frozen=True)
class BeamShape:
    """A round beam or a line, and where it needs the finest rings. A line's rings are pairs of strips beside it."""

    enclosed: Callable[[Array], Array]  # the irradiance integrated over a circle of this radius
    extent: float  # no light falls beyond this
    focus: float  # the rings are finest here
    focus_width: float  # and widen in proportion beyond this distance from it
    detail: float = 1.0  # how much finer the rings must be, to follow a measured table
    dimensions: int = 2  # in which the heat spreads; 1 for a line

    @property
    def area(self) -> float:
        """The whole power over the peak irradiance. For a line it is a width."""
        return float(self.enclosed(np.array(self.extent)))


def _within_gaussian(radii: Array) -> Array:
    return -np.pi / 2 * np.expm1(-2 * radii**2)


def _within_tophat(radii: Array) -> Array:
    return np.pi * np.minimum(radii, 1.0) ** 2


def _within_line(distances: Array) -> Array:
    from scipy.special import erf

    return np.sqrt(np.pi / 2) * erf(np.sqrt(2) * distances)


BEAM_SHAPES = {
    "gaussian": BeamShape(_within_gaussian, extent=4.0, focus=0.0, focus_width=0.6),
    "tophat": BeamShape(_within_tophat, extent=1.0, focus=1.0, focus_width=0.25),
    "line": BeamShape(_within_line, extent=4.0, focus=0.0, focus_width=0.6, dimensions=1),
}


@dataclass(frozen=True)
class RadialTable:
    """Values against radius [m], from 0: linear between the points, and constant beyond the last."""

    radii: Array
    values: Array

    def enclosed(self, radii: Array) -> Array:
        """Return the values integrated over circles of these radii."""

        def between(inner: Array, outer: Array) -> Array:  # Simpson's rule is exact here
            points = (inner, (inner + outer) / 2, outer)
            first, middle, last = (r * np.interp(r, self.radii, self.values) for r in points)
            return np.pi / 3 * (outer - inner) * (first + 4 * middle + last)

        whole = np.append(0, np.cumsum(between(self.radii[:-1], self.radii[1:])))
        below = np.searchsorted(self.radii, radii, side="right") - 1
        return whole[below] + between(self.radii[below], radii)

    @functools.cached_property
    def width(self) -> float:
        """The radius at which the values have fallen to 1/e² of their greatest difference from the last one."""
        return self._edge(np.abs(self.values - self.values[-1]))

    @functools.cached_property
    def beam_radius(self) -> float:
        """The radius at which the values have fallen to 1/e² of their peak, or else the last radius."""
        return self._edge(self.values)

    @functools.cached_property
    def shape(self) -> BeamShape:
        """The table as the shape of a beam, which is dark beyond the last radius."""
        return BeamShape(self._within_beam, self.radii[-1] / self.beam_radius, 0.0, 0.6, detail=2.0)

    def _within_beam(self, radii: Array) -> Array:
        unit = self.beam_radius
        return self.enclosed(np.minimum(radii * unit, self.radii[-1])) / (unit**2 * self.values.max())

    def _edge(self, heights: Array) -> float:
        level = heights.max() * np.exp(-2)
        inside = np.flatnonzero(heights >= level)[-1]
        return float(np.interp(-level, -heights[inside : inside + 2], self.radii[inside : inside + 2]))


@dataclass(frozen=True)
class Beam:
    """A round beam, as ``gaussian_beam``, ``tophat_beam`` or ``measured_beam`` returns it.

    Attributes
    ----------
    radius : float
        Where the irradiance has fallen to 1/e² of its peak, or the edge of a top hat [m].
    """

    _shape: BeamShape = field(repr=False)
    radius: float

    def enclosed_fraction(self, radius: ArrayLike) -> Array:
        """Return the fraction of the power that falls within a radius [m]."""
        return self._shape.enclosed(in_range("radius", radius, 0) / self.radius) / self._shape.area


def gaussian_beam(radius: float) -> Beam:
    """Return a round Gaussian beam.

    Parameters
    ----------
    radius : float
        The radius w at which the irradiance is 1/e² of its peak [m]. It is 0.849 times the full width at half maximum.

    Returns
    -------
    Beam

    Notes
    -----
    For a power P, the irradiance at any radius r is 2 P / (π w²) exp(−2 r² / w²).

    References
    ----------
    ISO 11146-1, whose beam diameter is 2 w.

    Examples
    --------
    >>> round(float(gaussian_beam(3e-3).enclosed_fraction(3e-3)), 4)
    0.8647
    """
    return Beam(BEAM_SHAPES["gaussian"], float(positive("radius", radius)))


def tophat_beam(radius: float) -> Beam:
    """Return a round beam of uniform irradiance.

    Parameters
    ----------
    radius : float
        The radius a of its edge [m].

    Returns
    -------
    Beam

    Notes
    -----
    For a power P, the irradiance is P / (π a²) up to the edge, and 0 beyond it.

    Examples
    --------
    >>> round(float(tophat_beam(2e-3).enclosed_fraction(1e-3)), 4)
    0.25
    """
    return Beam(BEAM_SHAPES["tophat"], float(positive("radius", radius)))


def measured_beam(radii: ArrayLike, intensity: ArrayLike) -> Beam:
    """Return a round beam with a measured profile.

    Parameters
    ----------
    radii : array_like
        Increasing distances from the beam's axis [m].
    intensity : array_like
        The irradiance at each, in any unit, with the background subtracted.

    Returns
    -------
    Beam

    Notes
    -----
    The irradiance is linear between the points, constant from the axis to the first, and 0 beyond the last.

    Examples
    --------
    >>> cone = measured_beam([0, 1e-3], [1, 0])
    >>> round(float(cone.enclosed_fraction(0.5e-3)), 4)
    0.5
    """
    radii = in_range("radii", increasing("radii", radii), 0)
    values = in_range("intensity", intensity, -0.05 * float(positive("The peak intensity", np.max(intensity))))
    if values.shape != radii.shape or len(radii) < 2:
        raise InputError(f"There are {radii.size} radii and {values.size} intensities. Give two or more of each.")
    table = RadialTable(np.append(0, radii), np.append(values[0], values))
    return Beam(table.shape, table.beam_radius)
