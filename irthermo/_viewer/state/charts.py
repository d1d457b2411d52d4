"""Curves to draw, as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.constants import ZERO_CELSIUS

# They stay apart on a thermogram and on white.
COLOURS = ("#00a6d6", "#2fb344", "#e0489b", "#f08c00", "#7c6cf0", "#0ca69a", "#d6453d", "#8a9a1b", "#1f5fd1", "#8b7355")
_MOST_POINTS = 2000
_GAP = 1.75  # times the longer of the two neighbouring steps; one point that is left out doubles a step


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    x: Array
    y: Array
    colour: int  # an index into COLOURS
    is_points: bool = False

    def thinned(self) -> tuple[Array, Array]:
        """Return no more points than a screen can show. The lowest and the highest of each stretch are kept."""
        if len(self.x) <= _MOST_POINTS:
            return self.x, self.y
        size = -(-2 * len(self.x) // _MOST_POINTS)
        rows = np.minimum(np.arange(0, len(self.x), size)[:, None] + np.arange(size), len(self.x) - 1)
        values = self.y[rows]
        ends = np.nan_to_num(values, nan=np.inf).argmin(axis=1), np.nan_to_num(values, nan=-np.inf).argmax(axis=1)
        kept = np.unique([rows[np.arange(len(rows)), end] for end in ends])
        return self.x[kept], self.y[kept]


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]

    def in_kelvin(self) -> "Chart":
        if not self.y_label.endswith("(°C)"):
            return self
        curves = [replace(curve, y=curve.y + ZERO_CELSIUS) for curve in self.curves]
        return replace(self, y_label=self.y_label.replace("(°C)", "(K)"), curves=curves)


def gaps_in(points: Array) -> Array:
    """Return the index of each point that follows a stretch with no data. A change of spacing is no gap."""
    steps = np.pad(np.abs(np.diff(points)).astype(float), 1, constant_values=np.inf)
    return np.flatnonzero(steps[1:-1] > _GAP * np.maximum(steps[:-2], steps[2:])) + 1


def colour_of(index: int) -> str:
    return COLOURS[index % len(COLOURS)]
